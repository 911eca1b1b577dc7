"""Choosing what the caller left open, in as few trials as will do: the model, its rank and the shrinkage."""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from interactome.completion.cross_validation import (
    STRENGTHS,
    USUAL,
    WEAKEST,
    CrossValidator,
    Recipe,
    choose_shrinkage,
    is_exact,
    line_search,
)
from interactome.completion.kriging import other_axes, unfolded
from interactome.completion.scaling import Scales
from interactome.language import parse_for_data
from interactome.model import Model
from interactome.solver.arrays import Array
from interactome.solver.iteration import Bar
from interactome.solver.methods.poisson import Mask, Observations, start_path

# Comparing recipes on held-out cells, with as few trials as will do.

GAIN = 0.005  # the share of the loss that a step must save
_TIE, _STEEP_FALL = 0.03, 2 / 3  # a share of the kriged loss, and a ratio of unkriged ones
_KRIGING_PARAMS = 10  # about how many settings the tuning really frees


class RecipeLoss(NamedTuple):
    recipe: Recipe
    losses: Array

    def mean(self) -> float:
        return float(self.losses.mean())


def _stride_and_patience(trials: CrossValidator) -> tuple[int, int]:
    """Where trials are cheap they are also noisy, so take small steps and look further."""
    return (1, 2) if trials.are_cheap else (2, 1)


class RecipeSearch:
    """Losses of recipes, each found once. All kriging sets out from one tuning, to be fair to all."""

    def __init__(
        self,
        trials: CrossValidator,
        first: Recipe,
        bar: Bar,
        *,
        must_krige: bool,
        rivals: Sequence[Recipe] = (),
    ) -> None:
        """The `rivals` are sure to be tried, so they are worked on beside the first recipe."""
        self._trials, self._bar, self._must_krige = trials, bar, must_krige
        self._first = first
        self._tried: dict[Recipe, RecipeLoss] = {}
        self._stride, self._patience = _stride_and_patience(trials)
        if first.along is not None:
            trials.loss(first)
            fits = (partial(trials.loss, rival) for rival in rivals)
            trials.side_by_side(partial(self._try, first), *fits)
        if self.tried(first).recipe.along is not None:
            trials.side_by_side(*(partial(self._try, rival) for rival in rivals))

    def tried(self, recipe: Recipe) -> RecipeLoss:
        """The recipe loses its kriging unless that is of use or was asked for."""
        if recipe not in self._tried:
            self._bar.show(len(self._tried) / (len(self._tried) + 5))
            best = min(self._tried.values(), key=RecipeLoss.mean, default=None)
            ways = [] if self._must_krige and recipe.along is not None else [recipe._replace(along=None)]
            if recipe.along is not None and (best is None or best.recipe.along is not None):
                ways.append(recipe)
            self._tried[recipe] = min(map(self._try, ways), key=RecipeLoss.mean)
        return self._tried[recipe]

    def is_better(self, recipe: Recipe, rival: Recipe, errors: float = 0) -> bool:
        """Whether it saves more than a trifle, and more than so many standard errors."""
        theirs = self.tried(rival).losses
        gains = theirs - self.tried(recipe).losses
        return bool(
            gains.mean() > max(GAIN * theirs.mean(), errors * gains.std() / math.sqrt(self._trials.n_held))
        )

    def walk(self, steps: Sequence[Recipe], first: Recipe) -> Recipe:
        """Go along the steps while the loss falls: forwards or, if that brings nothing, backwards."""

        def is_better(place: int, best: int) -> bool:
            return self.is_better(steps[place], steps[best])

        start = steps.index(first)
        return steps[line_search(len(steps), start, is_better, self._stride, self._patience, both_ways=False)]

    def best_rank(self, ranks: Sequence[Recipe], first: Recipe) -> Recipe:
        """Kriging can level two ranks by chance. Look past such a tie while the fit itself gains much."""
        best = self.walk(ranks, first)
        beyond = ranks[ranks.index(best) :: self._stride][1:3]
        if len(beyond) < 2 or self.tried(best).recipe.along is None:
            return best
        is_tied = self.tried(beyond[0]).mean() < (1 + _TIE) * self.tried(best).mean()
        now, then = (self._trials.loss(recipe._replace(along=None)).mean() for recipe in (best, beyond[0]))
        if is_tied and then < _STEEP_FALL * now and self.is_better(beyond[1], best):
            return self.walk(ranks, beyond[1])
        return best

    def with_best_shrinkage(self, recipe: Recipe) -> Recipe:
        return self.walk([recipe._replace(shrinkage=strength) for strength in STRENGTHS], recipe)

    def _try(self, recipe: Recipe) -> RecipeLoss:
        if recipe.along is None:
            return RecipeLoss(recipe, self._trials.loss(recipe))
        # Kriging is tuned on the very cells that judge it. This is Akaike's allowance for that.
        allowance = GAIN + 2 * _KRIGING_PARAMS / self._trials.n_held
        return RecipeLoss(recipe, self._trials.adapted_loss(recipe, self._first) * (1 + allowance))


# Choosing what the caller left open: the model and its rank, the shrinkage, and the ordered modes.

_RANKS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
_FIRST_RANK = 4
_MOST_TERMS = 50  # of a body(m) that is worth its time
_FEWEST_TO_KRIGE, _FEW = 12, 100  # held-out cells
_FEWEST_ORDERED = 5  # levels
_SHUFFLES = 20
# Roughness must be so many standard deviations below that of shuffled levels, and within this share of it.
_SEEMINGLY, _PLAINLY = (1.5, 1.0), (2.0, 0.5)


def with_chosen_shrinkage(
    data: Observations, trials: CrossValidator, along: tuple[int, ...] | None
) -> Recipe:
    """For a spec that the caller gave."""
    if not data.model.hidden and is_exact(start_path(data)):
        return Recipe(data.model, WEAKEST, along)
    if not trials.folds:
        return Recipe(data.model, USUAL, along)
    first = Recipe(data.model, _first_count(data, trials) if data.model.hidden else USUAL, along)
    with Bar("choosing the shrinkage") as bar:
        return RecipeSearch(trials, first, bar, must_krige=True).with_best_shrinkage(first)


def choose(
    data: Observations, trials: CrossValidator, along: tuple[int, ...] | None, *, must_krige: bool
) -> Recipe:
    """With no spec. `along` is None unless the caller named the ordered modes."""
    paths = {model: start_path(data._replace(model=model)) for model in _bodies(data)}
    needed = _needing_order(data.values, data.seen, trials.scales) if along is None else ()
    must_krige = must_krige or bool(needed)
    asked = (along or needed) if must_krige else None
    for model, path in paths.items():
        if is_exact(path):
            return Recipe(model, WEAKEST, asked)
    if not trials.folds:
        return Recipe(data.model, USUAL, asked)
    ordered = (
        tuple(sorted({*needed, *_seemingly_ordered(data.values, data.seen)})) if along is None else along
    )
    kriging = ordered if must_krige or trials.n_held >= _FEWEST_TO_KRIGE else None
    convex = [
        Recipe(model, choose_shrinkage(path, trials.seed) if trials.are_cheap else USUAL, kriging)
        for model, path in paths.items()
    ]
    count = _first_count(data, trials)
    low_rank = [Recipe(model, count, kriging) for model in _cp_models(data)]
    first = low_rank[: _RANKS.index(_FIRST_RANK) + 1][-1] if low_rank else convex[0]
    with Bar("choosing the model") as bar:
        next_rank = low_rank[_RANKS.index(_FIRST_RANK) + _stride_and_patience(trials)[0] :][:1]
        rivals = [recipe for recipe in (*next_rank, *convex) if recipe != first]
        search = RecipeSearch(trials, first, bar, must_krige=must_krige, rivals=rivals)
        candidates = [*convex, search.best_rank(low_rank, first)] if low_rank else convex
        best = _best_of(search, candidates, trials.n_held, usual=convex[:2][-1])
        if best.model.hidden:
            best = _with_best_count(search, best, low_rank)
        elif not trials.are_cheap or search.tried(best).recipe.along is not None:
            best = search.with_best_shrinkage(best)
        best = search.tried(best).recipe
    return _without_idle_modes(trials, best, needed) if along is None and best.along else best


def _best_of(search: RecipeSearch, candidates: list[Recipe], n_held: int, usual: Recipe) -> Recipe:
    """The simplest come first. A model can win by luck, so one that is richer than usual must win clearly."""
    simplest, richer = candidates[0], candidates[candidates.index(usual) + 1 :]
    if n_held < _FEW:  # here even the simplest must
        best, rivals, errors = usual, [simplest, *richer], 2
    else:
        best, rivals, errors = usual if search.is_better(usual, simplest) else simplest, richer, 1
    for recipe in rivals:
        if search.is_better(recipe, best) and search.is_better(recipe, usual, errors):
            best = recipe
    return best


def _with_best_count(search: RecipeSearch, recipe: Recipe, low_rank: list[Recipe]) -> Recipe:
    shrunk = search.with_best_shrinkage(recipe)
    if shrunk.shrinkage <= recipe.shrinkage:
        return shrunk
    ladder = [step._replace(shrinkage=shrunk.shrinkage) for step in low_rank]  # it may now bear a higher rank
    return search.walk(ladder, shrunk)


def _without_idle_modes(trials: CrossValidator, recipe: Recipe, needed: tuple[int, ...]) -> Recipe:
    """Keep a mode as ordered only if the held-out cells suffer when its order is ignored."""
    tuning = trials.tuning(recipe)

    @cache
    def loss(along: tuple[int, ...]) -> float:
        return float(trials.loss(recipe._replace(along=along), tuning).mean())

    def without(axis: int) -> tuple[int, ...]:
        return tuple(other for other in kept if other != axis)

    kept = every = recipe.along or ()
    if doubtful := [axis for axis in every if axis not in needed]:
        trials.side_by_side(partial(loss, every), partial(loss, without(doubtful[0])))
    for axis in doubtful:
        if loss(without(axis)) <= loss(every) * (1 + GAIN / 2):
            kept = without(axis)
    return recipe._replace(along=kept)


def _bodies(data: Observations) -> list[Model]:
    """The convex candidates. One that has every interaction could not fill a cell."""
    n_modes = sum(size > 1 for size in data.seen.shape)
    orders = [
        order for order in (2, 3) if order < n_modes and math.comb(data.seen.ndim, order) <= _MOST_TERMS
    ]
    return [_model(data, f"body({order})") for order in (1, *orders)]


def _cp_models(data: Observations) -> list[Model]:
    """Those with fewer parameters than there are observations."""
    if sum(size > 1 for size in data.seen.shape) < 2:
        return []
    models = [_model(data, f"cp({rank})") for rank in _RANKS]
    return [model for model in models if model.n_params < np.count_nonzero(data.seen)]


def _model(data: Observations, spec: str) -> Model:
    return parse_for_data(spec, data.model.modes if data.model.is_named else None, data.seen.shape)


def _first_count(data: Observations, trials: CrossValidator) -> float:
    """A first shrinkage for hidden modes: noisier data needs more imaginary counts."""
    wanted = max(trials.loss(Recipe(_model(data, "body(1)"), USUAL, None)).mean(), 1e-12) / 5
    return min(STRENGTHS, key=lambda strength: abs(math.log(strength / wanted)))


def _seemingly_ordered(values: Array, seen: Mask) -> tuple[int, ...]:
    return tuple(axis for axis in range(seen.ndim) if _is_smooth(values, seen, axis, _SEEMINGLY))


def _needing_order(values: Array, seen: Mask, scales: Scales) -> tuple[int, ...]:
    """Plainly ordered modes with an empty level. Only their order can fill it, whatever the folds show."""
    return tuple(
        axis
        for axis in range(seen.ndim)
        if not seen.any(axis=other_axes(axis, seen.ndim)).all()
        and _is_smooth(values * scales.by_axis.get(axis, 1), seen, axis, _PLAINLY)
    )


def _is_smooth(values: Array, seen: Mask, axis: int, standard: tuple[float, float]) -> bool:
    """Whether neighbouring levels differ less than they do once the levels are shuffled."""
    rows = unfolded(np.where(seen, np.sqrt(values), np.nan), axis)
    rows, rng = rows[~np.isnan(rows).all(axis=1)], np.random.default_rng(0)
    if len(rows) < _FEWEST_ORDERED:
        return False
    shuffled, (errors, share) = [_roughness(rng.permutation(rows)) for _ in range(_SHUFFLES)], standard
    return bool(
        _roughness(rows) < min(np.mean(shuffled) - errors * np.std(shuffled), share * np.mean(shuffled))
    )


def _roughness(rows: Array) -> float:
    steps = np.abs(np.diff(rows, axis=0))
    return float(np.nansum(steps) / max(np.count_nonzero(~np.isnan(steps)), 1))
