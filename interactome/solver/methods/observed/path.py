"""Fits at changing strengths of shrinkage."""

import numpy as np

from interactome.solver.arrays import Array
from interactome.solver.methods.observed.objective import Objective

# However strong the shrinkage, the modes keep their own profiles.
_ONE_BODY_LIMIT = 1.0
_MOST_STEPS = 50


class ShrinkagePath:
    """Rough fits to one set of cells, each starting from the one before."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        parts = objective.parts
        # A first fit treats all interactions alike, to learn how large each term is.
        alike = parts.by_term(one_body=0.01, interaction=0.3)
        start = np.zeros(objective.design.size)
        self.weights = objective.minimise(alike, start, tol=1e-4, max_steps=_MOST_STEPS).logs
        self._variances = parts.variances(self.weights)

    def strengths(self, shrinkage: float) -> Array:
        """A term that is small in the data is shrunk more than a large one."""
        one_body = min(shrinkage, _ONE_BODY_LIMIT)
        return self.objective.parts.by_term(one_body=one_body, interaction=shrinkage) / self._variances

    def move_to(self, shrinkage: float) -> Array:
        tol = float(np.clip(shrinkage / 10_000, 1e-10, 1e-5))
        strengths = self.strengths(shrinkage)
        self.weights = self.objective.minimise(strengths, self.weights, tol=tol, max_steps=_MOST_STEPS).logs
        return self.weights

    def approach(self, shrinkage: float) -> None:
        """Settle the undetermined cells while the penalty is still strong enough to be felt."""
        for stage in (1e-2, 1e-4):
            if stage > shrinkage:
                self.move_to(stage)
