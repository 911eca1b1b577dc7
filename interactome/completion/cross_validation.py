"""Cross-validation: judging a strength of shrinkage, or a whole recipe, on held-out cells."""

import math
from collections.abc import Callable, Iterable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import kl_div

from interactome.completion.estimators import Result, rough_fit, side_by_side
from interactome.completion.holdout import held_out_cells, shifted_gap_folds
from interactome.completion.kriging import Kriging, Tuning, interpolating_settings, tune, usual_settings
from interactome.completion.result import HeldOutError
from interactome.completion.scaling import UNSCALED, Scales, level_scales
from interactome.model import Model
from interactome.solver.arrays import Array, Box
from interactome.solver.iteration import Bar
from interactome.solver.methods.poisson import Mask, Objective, ShrinkagePath

# Choosing the strength of shrinkage, by cross-validation.

WEAKEST = 1e-12
STRENGTHS = [float(f"{digit}e{power}") for power in range(2, -9, -1) for digit in (3, 1)]
USUAL = 0.03  # where the search starts
_NEGLIGIBLE = 1e-6  # a cell or a misfit this small, beside the mean, is no evidence
_MOST_SHRINKAGE_FOLDS = 8
_CELLS_IN_SHRINKAGE_FOLDS = 100_000  # a large tensor needs few folds for a steady choice
_CELLS_A_BLOCK = 1000  # what handling one more block costs


def choose_shrinkage(path: ShrinkagePath, seed: int) -> float:
    """The strength that best predicts held-out cells, or next to none if the data has no noise."""
    return WEAKEST if is_exact(path) else _cross_validate(path.objective, seed)


def is_exact(path: ShrinkagePath) -> bool:
    """Whether the model reproduces the seen cells although they outnumber its parameters.

    Holding out cannot tell, for its loss is then ruled by the cells that it leaves undetermined.
    """
    objective = path.objective
    if np.count_nonzero(objective.values > _NEGLIGIBLE) <= objective.design.model.n_params:
        return False
    start, misfit = path.weights, np.inf
    for shrinkage in (1e-2, 1e-4, 1e-6, 1e-8, 1e-10):
        previous = misfit
        misfit = np.abs(objective.fitted(path.move_to(shrinkage)) - objective.values).sum() / objective.total
        if misfit < _NEGLIGIBLE:
            return True
        if misfit > previous / 2:
            break
    path.weights = start
    return False


def _cross_validate(objective: Objective, seed: int) -> float:
    cost = objective.seen.size + _CELLS_A_BLOCK * len(objective.design.blocks)
    count = int(np.clip(_CELLS_IN_SHRINKAGE_FOLDS // cost, 1, _MOST_SHRINKAGE_FOLDS))
    folds = []
    for held in held_out_cells(objective.values, objective.seen, count, seed):
        rest = objective.on(objective.seen & ~held)
        if held.any() and rest.total > 0:
            folds.append((ShrinkagePath(rest), held))
    if not folds:
        return USUAL  # too few cells to hold any out
    return _best_strength(
        lambda s: sum(_divergence(objective, path.move_to(s), held) for path, held in folds)
    )


def line_search(
    count: int,
    start: int,
    is_better: Callable[[int, int], bool],
    stride: int,
    patience: int,
    *,
    both_ways: bool,
) -> int:
    """The best of `count` places, found by stepping from `start` until `patience` steps bring nothing.

    The search then turns round, if `both_ways` says so or the first way brought nothing at all.
    """
    best = start
    for step in (stride, -stride):
        place = start + step
        while 0 <= place < count and abs(place - best) <= patience * abs(stride):
            if is_better(place, best):
                best = place
            place += step
        if best != start and not both_ways:
            break
    return best


def _best_strength(loss: Callable[[float], float]) -> float:
    usual = STRENGTHS.index(USUAL)
    losses = {usual: loss(USUAL)}

    def is_better(place: int, best: int) -> bool:
        bar.show(len(losses) / (len(losses) + 2), f"{STRENGTHS[place]:g}")
        losses[place] = loss(STRENGTHS[place])
        return losses[place] < losses[best] * (1 - 1e-3)

    with Bar("choosing the shrinkage") as bar:
        return STRENGTHS[line_search(len(STRENGTHS), usual, is_better, -1, 2, both_ways=True)]


def _divergence(objective: Objective, weights: Array, cells: Mask) -> float:
    """The generalised KL divergence from the data to the model on these cells."""
    values, logs = objective.values[cells], objective.design.expand(weights)[cells]
    own_logs = np.log(values, out=np.zeros_like(values), where=values > 0)
    with np.errstate(over="ignore"):
        return float((np.exp(logs) - values + values * (own_logs - logs)).sum())


# Judging a way to fill the gaps by how it fills cells that were held out.

_MOST_FOLDS = 8
_CELLS_IN_ALL_FOLDS = 130_000  # a large tensor needs few folds for a steady choice
_CELLS_A_PAIR = 1000  # what each pair of modes costs, however small the tensor
_WINDOW = 300_000  # cells; the choices for a larger tensor are made on a part of it
_STARTS = 2
_ROUNDS = 3  # of tuning
_TINY = 1e-9  # of the mean cell; it keeps the divergence finite


class Recipe(NamedTuple):
    """All that there is to choose."""

    model: Model
    shrinkage: float
    along: tuple[int, ...] | None  # the model's ordered axes for kriging, or None for no kriging


class Fold(NamedTuple):
    values: Array
    rest: Mask
    held: Mask


class CrossValidator:
    """One set of folds to choose by, and a second to measure the choice on, which has not flattered it."""

    def __init__(self, values: Array, seen: Mask, seed: int, scales: Scales = UNSCALED) -> None:
        """`values` have been divided by the `scales`."""
        cost = seen.size + _CELLS_A_PAIR * math.comb(seen.ndim, 2)
        count = int(np.clip(_CELLS_IN_ALL_FOLDS // cost, 1, _MOST_FOLDS))
        folds = [Fold(values, seen & ~held, held) for held in shifted_gap_folds(seen, 2 * count, seed)]
        self.folds = [fold for fold in map(_window, folds[:count]) if _is_usable(fold)]
        self.scales, given = scales, values * scales.cells() if scales.by_axis else values
        self._fresh = [fold._replace(values=given) for fold in folds[count:] if _is_usable(fold)]
        self.n_held = min(sum(int(fold.held.sum()) for fold in self.folds), int(seen.sum()))
        self.are_cheap = count == _MOST_FOLDS
        self.seed, self._usual = seed, Tuning((), [usual_settings(seen.ndim)])
        self._fits: dict[tuple[Model, float], list[Array]] = {}
        self._tunings: dict[Recipe, Tuning] = {}
        self._adapted: dict[tuple[Recipe, Recipe], Array] = {}

    def loss(self, recipe: Recipe, tuning: Tuning | None = None) -> Array:
        """The KL divergence in each held-out cell, of the bare fit if there is no tuning."""
        if tuning is None:
            return self._divergence(self._fitted(recipe))
        return self._divergence(
            kriging.predict(tuning.schedule) for kriging, _ in self._krigings(recipe, tuning)
        )

    def adapted_loss(self, recipe: Recipe, first: Recipe) -> Array:
        """The same, for the tuning that was made for a `first` recipe, with its last round done again."""
        if (recipe, first) not in self._adapted:
            tuning = self.tuning(first)
            krigings = self._krigings(recipe, tuning)
            for (kriging, _), settings in product(krigings, tuning.schedule[:-2]):
                kriging.measure_again(settings)
            last = tune(krigings, tuning.schedule, rounds=1)[-1:]
            self._adapted[recipe, first] = self._divergence(kriging.predict(last) for kriging, _ in krigings)
        return self._adapted[recipe, first]

    def side_by_side(self, *tasks: Callable[[], Result]) -> list[Result]:
        """What the tasks find is kept, so they can work ahead. Two must not need the same new fit."""
        return side_by_side(tasks, self.folds[0].held.size)

    def tuning(self, recipe: Recipe) -> Tuning:
        """That with which kriging best predicts the held-out cells."""
        if self.folds and recipe not in self._tunings:
            start = self._best_start(recipe)
            schedule = tune(self._krigings(recipe, start), start.schedule, _ROUNDS)
            self._tunings[recipe] = start._replace(schedule=schedule)
        return self._tunings.get(recipe, self._usual)

    def refined(self, recipe: Recipe, values: Array, seen: Mask, fitted: Array) -> Array:
        """A fit to the seen cells, kriged if the recipe says so."""
        if recipe.along is None:
            return fitted
        blurred, schedule = self.tuning(recipe)
        return Kriging(values, seen, fitted, recipe.along, blurred).predict(schedule)

    def error(self, recipe: Recipe, unit: float) -> HeldOutError | None:
        """What to expect in the real gaps, if there are cells enough to tell."""
        if not self._fresh:
            return None
        truth, guesses = _held_cells(self._fresh, (self._filled(recipe, fold) for fold in self._fresh))
        misses, positive = np.abs(guesses - truth), truth > 0
        mape = 100 * float((misses[positive] / truth[positive]).mean()) if positive.any() else None
        n_cells = int(np.count_nonzero(np.any([fold.held for fold in self._fresh], axis=0)))
        return HeldOutError(unit * math.sqrt((misses**2).mean()), mape, n_cells)

    def _filled(self, recipe: Recipe, fold: Fold) -> Array:
        """The scales too are found without the held-out cells."""
        scales = level_scales(fold.values, fold.rest, self.scales.by_axis)
        divisors = scales.cells(recipe.along or ())
        if scales.by_axis:
            divisors *= (fold.values / divisors)[fold.rest].mean()
            fold = fold._replace(values=fold.values / divisors)
        return divisors * self.refined(recipe, fold.values, fold.rest, self._fit(recipe, fold))

    def _best_start(self, recipe: Recipe) -> Tuning:
        """Blur each ordered mode where that helps, and then see whether plain interpolation does."""
        best, along = self._usual, recipe.along or ()
        least = self.loss(recipe, best).mean() if along else 0
        for axis in along:
            other = best._replace(blurred=(*best.blurred, axis))
            if (loss := self.loss(recipe, other).mean()) < least:
                best, least = other, loss
        other = best._replace(schedule=[interpolating_settings(len(recipe.model.modes), best.blurred)])
        return other if best.blurred and self.loss(recipe, other).mean() < least else best

    def _divergence(self, predictions: Iterable[Array]) -> Array:
        truth, guesses = _held_cells(self.folds, predictions)
        return kl_div(truth + _TINY, guesses + _TINY)

    def _fitted(self, recipe: Recipe) -> list[Array]:
        if recipe[:2] not in self._fits:
            self._fits[recipe[:2]] = [self._fit(recipe, fold) for fold in self.folds]
        return self._fits[recipe[:2]]

    def _fit(self, recipe: Recipe, fold: Fold) -> Array:
        return rough_fit(
            recipe.model, fold.values, fold.rest, recipe.shrinkage, starts=_STARTS, seed=self.seed
        )

    def _krigings(self, recipe: Recipe, tuning: Tuning) -> list[tuple[Kriging, Mask]]:
        pairs = zip(self.folds, self._fitted(recipe), strict=True)
        return [
            (Kriging(fold.values, fold.rest, fitted, recipe.along or (), tuning.blurred), fold.held)
            for fold, fitted in pairs
        ]


def _held_cells(folds: list[Fold], predictions: Iterable[Array]) -> tuple[Array, Array]:
    guesses = [cells[fold.held] for fold, cells in zip(folds, predictions, strict=True)]
    return np.concatenate([fold.values[fold.held] for fold in folds]), np.concatenate(guesses)


def _is_usable(fold: Fold) -> bool:
    return bool(fold.held.any() and fold.values[fold.rest].any())


def _window(fold: Fold) -> Fold:
    if fold.held.size <= _WINDOW or not fold.held.any():
        return fold
    box = _box_around(fold.held)
    return Fold(fold.values[box].copy(), fold.rest[box].copy(), fold.held[box].copy())


def _box_around(held: Mask) -> Box:
    """Shorten the longest modes, around the held-out cell that is nearest the middle."""
    sides, shape = np.array(held.shape), np.array(held.shape)
    while math.prod(sides.tolist()) > _WINDOW:
        sides[sides.argmax()] = sides.max() * 9 // 10
    cells = np.argwhere(held)
    middle = cells[np.abs(cells / shape - 0.5).max(axis=1).argmin()]
    corner = np.clip(middle - sides // 2, 0, shape - sides)
    return tuple(map(slice, corner, corner + sides))
