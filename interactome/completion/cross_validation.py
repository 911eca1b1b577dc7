"""Cross-validation: holding out cells in the shapes of the real gaps, and judging recipes on them."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import kl_div

from interactome.completion.estimators import Result, rough_fit, side_by_side
from interactome.completion.kriging import Kriging, Tuning, interpolating_settings, tune, usual_settings
from interactome.completion.result import HeldOutError
from interactome.completion.scaling import UNSCALED, Scales, level_scales
from interactome.model import Model
from interactome.solver.arrays import Array, Box
from interactome.solver.iteration import Bar
from interactome.solver.methods.poisson import Mask, Objective, ShrinkagePath

# Choosing observed cells to hold out, in the shapes of the real gaps.

# Choosing observed cells to hold out, in the shapes of the real gaps.
#
# The model sees no difference between a gap and the same gap with the levels of each mode shuffled:
# a day's outage of one lane becomes another day's outage of another lane.

_LEAST_SHARE, _MOST_SHARE = 0.1, 0.35  # of the observed cells
_MOST_TRIES = 50  # each try doubles or squares the share


def held_out_cells(values: Array, seen: Mask, count: int, seed: int) -> Iterator[Mask]:
    """Give `count` sets of seen cells. Reordering the data's levels or modes reorders them alike."""
    levels, axes = _order_by_content(values, seen)
    ordered = seen[np.ix_(*levels)].transpose(axes)
    back = np.ix_(*map(np.argsort, levels))
    rng = np.random.default_rng(seed)
    for _ in range(count):
        held = _shaped_like_gaps(ordered, rng)
        yield np.ascontiguousarray(held.transpose(np.argsort(axes))[back])


def _shaped_like_gaps(seen: Mask, rng: np.random.Generator) -> Mask:
    gaps = _shuffled(~seen, rng)
    for _ in range(_MOST_TRIES):
        share = np.count_nonzero(gaps & seen) / np.count_nonzero(seen)
        if _LEAST_SHARE <= share <= _MOST_SHARE:
            return gaps & seen
        if not gaps.any():
            gaps = _shuffled(~seen, rng)
        elif share < _LEAST_SHARE:
            gaps |= _shuffled(gaps, rng)
        else:
            gaps &= _shuffled(gaps, rng)
    # No number of such gaps has the right size, as when one of only two slices is missing.
    return seen & (rng.random(seen.shape) < (_LEAST_SHARE + _MOST_SHARE) / 2)


def _shuffled(cells: Mask, rng: np.random.Generator) -> Mask:
    for axis, size in enumerate(cells.shape):
        cells = cells.take(rng.permutation(size), axis)
    return cells


def _order_by_content(values: Array, seen: Mask) -> tuple[list[NDArray[np.intp]], list[int]]:
    """An order of each mode's levels, and of the modes, that follows from the data and not its layout."""
    # Sums of ranks are exact, so neither the unit of the data nor the order of addition changes them.
    ranks = (
        np.unique(np.where(seen, values, -1), return_inverse=True)[1].reshape(seen.shape).astype(np.uint64)
    )
    totals = _level_totals(ranks)
    marks = totals
    for _ in range(3):  # levels with equal totals differ in which levels of other modes they meet
        if all(len(np.unique(mark)) == len(mark) for mark in marks):
            break
        marks = _level_totals(_scrambled(ranks + reduce(np.add.outer, map(_scrambled, marks))))
    levels = [np.lexsort((mark, total)) for mark, total in zip(marks, totals, strict=True)]
    return levels, sorted(range(seen.ndim), key=lambda axis: sorted(totals[axis].tolist()))


def _level_totals(cells: NDArray[np.uint64]) -> list[NDArray[np.uint64]]:
    return [np.einsum(cells, list(range(cells.ndim)), [axis]) for axis in range(cells.ndim)]


def _scrambled(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """A hash, so that different collections of numbers have different sums."""
    for _ in range(2):
        numbers = (numbers ^ numbers >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    return numbers


# Folds of held-out cells that keep the runs of the real gaps.
#
# Once neighbouring levels inform a gap, its length matters, so the levels cannot be shuffled as in
# `held_out_cells`. Copies of whole gaps are slid to other places instead.

_SHARE, _MOST_FOLD_SHARE = 0.12, 0.3  # of the observed cells, in one fold
_MOST_COPIES = 30
_LEAST_ROOM = 1000  # observed cells; fewer would give too unsteady a choice
_IN_RUNS = 0.3  # the correlation between gaps at neighbouring levels
_UNEVEN = 0.25  # the total variation between the gaps' levels and the observed cells' levels


def shifted_gap_folds(seen: Mask, count: int, seed: int) -> Iterator[Mask]:
    """Give `count` sets of seen cells, which overlap as little as they can. There must be a gap."""
    rng = np.random.default_rng(seed)
    moving = _moving_axes(seen)
    room = _room(seen, moving)
    pieces = _multiplied(_cut(_pieces(~seen), room), moving, _SHARE * room, rng)
    unused = seen.copy()
    for _ in range(count):
        if np.count_nonzero(seen & ~unused) > (1 - 2 * _SHARE) * room:
            unused = seen.copy()
        held = _gather(pieces, moving, unused, room, rng)
        unused &= ~held
        yield held


def _gather(
    pieces: NDArray[np.intp], moving: list[int], free: Mask, room: float, rng: np.random.Generator
) -> Mask:
    """Take pieces from slid copies of the gaps, in random order, until they cover a fold's share."""
    held, wanted = np.zeros_like(free), max(1, round(_SHARE * room))
    for _ in range(_MOST_COPIES):
        if (short := wanted - np.count_nonzero(held)) <= 0:
            break
        slid = _slid(pieces, moving, rng)
        slid *= free & ~held
        sizes = np.bincount(slid.ravel())
        order = 1 + rng.permutation(len(sizes) - 1)
        order = order[sizes[order] <= short + (_MOST_FOLD_SHARE - _SHARE) * room]
        held |= np.isin(slid, order[: np.searchsorted(sizes[order].cumsum(), short) + 1])
    if not held.any():  # in a tiny table, every copy can miss
        held.flat[rng.permutation(np.flatnonzero(free))[:wanted]] = True
    return held


def _cut(pieces: NDArray[np.intp], room: float) -> NDArray[np.intp]:
    """Cut a gap that is too large for a fold, such as a grid of lost rows and columns, into slabs."""
    cells = np.flatnonzero((np.bincount(pieces.ravel()) > _MOST_FOLD_SHARE * room)[pieces] & (pieces > 0))
    pieces.flat[cells] = pieces.max() + 1 + np.arange(len(cells)) // max(1, int(_SHARE * room))
    return pieces


def _multiplied(
    pieces: NDArray[np.intp], moving: list[int], wanted: float, rng: np.random.Generator
) -> NDArray[np.intp]:
    """Double a few gaps until one copy of them all is about enough for a fold."""
    for _ in range(int(np.log2(max(wanted / np.count_nonzero(pieces), 1)))):
        slid = _slid(pieces, moving, rng)
        pieces = np.where((pieces == 0) & (slid > 0), slid + pieces.max(), pieces)
    return pieces


def _slid(pieces: NDArray[np.intp], moving: list[int], rng: np.random.Generator) -> NDArray[np.intp]:
    return np.roll(pieces, [rng.integers(pieces.shape[axis]) for axis in moving], moving)


def _pieces(gaps: Mask) -> NDArray[np.intp]:
    """Number the gaps from 1. Cells are joined only along modes where they meet more than by chance."""
    numbers = np.cumsum(gaps).reshape(gaps.shape) - 1
    count = int(np.count_nonzero(gaps))
    links = [np.zeros((2, 0), dtype=np.intp)]
    for axis in range(gaps.ndim):
        lined_up, names = np.moveaxis(gaps, axis, 0), np.moveaxis(numbers, axis, 0)
        both = lined_up[1:] & lined_up[:-1]
        share = count / gaps.size
        if both.any() and both.mean() - share**2 > _IN_RUNS * share * (1 - share):
            links.append(np.stack([names[1:][both], names[:-1][both]]))
    first, second = np.concatenate(links, axis=1)
    graph = sparse.coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    pieces = np.zeros(gaps.shape, dtype=np.intp)
    pieces[gaps] = 1 + sparse.csgraph.connected_components(graph, directed=False)[1]
    return pieces


def _moving_axes(seen: Mask) -> list[int]:
    """Gaps that favour some levels of a mode, such as one faulty lane, stay there if that leaves room."""
    gaps, moving = ~seen, list(range(seen.ndim))
    for axis in sorted(moving, key=seen.shape.__getitem__):
        unevenness = np.abs(_level_shares(gaps, axis) - _level_shares(seen, axis)).sum() / 2
        by_chance = np.sqrt(seen.shape[axis] / np.count_nonzero(gaps))
        if unevenness > _UNEVEN + by_chance:
            others = [other for other in moving if other != axis]
            density = gaps.mean(axis=tuple(others))
            lands_on_seen = (density * (1 - density)).sum() > 0.5 * density.sum()
            if lands_on_seen and _room(seen, others) >= _LEAST_ROOM:
                moving = others
    return moving


def _room(seen: Mask, moving: list[int]) -> float:
    """How many seen cells the copies can reach. Where they seldom land counts for less."""
    gaps, cells = (~seen).sum(axis=tuple(moving)), seen.sum(axis=tuple(moving))
    gaps = gaps * (cells > 0)
    return float(gaps.sum() ** 2 / (gaps**2 / np.maximum(cells, 1)).sum() if gaps.any() else cells.sum())


def _level_shares(cells: Mask, axis: int) -> Array:
    counts = cells.sum(axis=tuple(other for other in range(cells.ndim) if other != axis))
    return counts / counts.sum()


# Cross-validation: judging a strength of shrinkage, or a whole recipe, on held-out cells.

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
