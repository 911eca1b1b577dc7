"""Comparing recipes on held-out cells, with as few trials as will do."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from interactome.solver.arrays import Array
from interactome.solver.completion.shrinkage import STRENGTHS
from interactome.solver.completion.trials import Recipe, Trials
from interactome.solver.progress import Bar

GAIN = 0.005  # the share of the loss that a step must save
_KRIGING_PARAMS = 10  # about how many settings the tuning really frees


class Tried(NamedTuple):
    recipe: Recipe
    losses: Array

    def mean(self) -> float:
        return float(self.losses.mean())


class RecipeSearch:
    """Losses of recipes, each found once. All kriging sets out from one tuning, to be fair to all."""

    def __init__(self, trials: Trials, first: Recipe, bar: Bar, *, must_krige: bool) -> None:
        self._trials, self._bar, self._must_krige = trials, bar, must_krige
        self._first = first
        self._tried: dict[Recipe, Tried] = {}
        # Where trials are cheap they are also noisy, so take small steps and look further.
        self._stride, self._patience = (1, 2) if trials.are_cheap else (2, 1)
        self.tried(first)

    def tried(self, recipe: Recipe) -> Tried:
        """The recipe loses its kriging unless that is of use or was asked for."""
        if recipe not in self._tried:
            self._bar.show(len(self._tried) / (len(self._tried) + 5))
            best = min(self._tried.values(), key=Tried.mean, default=None)
            ways = [] if self._must_krige and recipe.along is not None else [recipe._replace(along=None)]
            if recipe.along is not None and (best is None or best.recipe.along is not None):
                ways.append(recipe)
            self._tried[recipe] = min(map(self._try, ways), key=Tried.mean)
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
        best = start = steps.index(first)
        for stride in (self._stride, -self._stride):
            place = start + stride
            while 0 <= place < len(steps) and abs(place - best) <= self._patience * self._stride:
                if self.is_better(steps[place], steps[best]):
                    best = place
                place += stride
            if best != start:
                break
        return steps[best]

    def with_best_shrinkage(self, recipe: Recipe) -> Recipe:
        return self.walk([recipe._replace(shrinkage=strength) for strength in STRENGTHS], recipe)

    def _try(self, recipe: Recipe) -> Tried:
        if recipe.along is None:
            return Tried(recipe, self._trials.loss(recipe))
        # Kriging is tuned on the very cells that judge it. This is Akaike's allowance for that.
        allowance = GAIN + 2 * _KRIGING_PARAMS / self._trials.n_held
        return Tried(
            recipe, self._trials.adapted_loss(recipe, self._trials.tuning(self._first)) * (1 + allowance)
        )
