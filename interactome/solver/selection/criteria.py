"""What makes one model better than another."""

import math
from typing import Protocol

from interactome.solver.selection.evidence import NO_GAIN, Evidence, Trial
from interactome.solver.selection.held_out import HeldOut


class Criterion(Protocol):
    def value(self, trial: Trial) -> float:
        """The figure that the search lowers."""

    def is_worth(self, larger: Trial, smaller: Trial) -> bool:
        """Whether the larger of two nested models earns its further parameters."""


class Information:
    """AIC or BIC: G² and a price for each parameter."""

    def __init__(self, total: float, price: float) -> None:
        self._total, self._price = total, price

    def value(self, trial: Trial) -> float:
        return 2 * self._total * trial.kl + self._price * trial.model.n_params

    def is_worth(self, larger: Trial, smaller: Trial) -> bool:
        return smaller.kl - larger.kl > NO_GAIN and self.value(larger) < self.value(smaller)


class Closeness:
    """KL alone, for a search that a budget stops."""

    def value(self, trial: Trial) -> float:
        return trial.kl

    def is_worth(self, larger: Trial, smaller: Trial) -> bool:
        return smaller.kl - larger.kl > NO_GAIN


class CrossValidation:
    """Held-out error, which has to fall by more than its standard error."""

    def __init__(self, evidence: Evidence, seed: int) -> None:
        self._n_observed = evidence.n_observed
        self._held_out = HeldOut(evidence.dataset, seed)

    def value(self, trial: Trial) -> float:
        return math.sqrt(self._held_out.losses(trial.model).sum())

    def is_worth(self, larger: Trial, smaller: Trial) -> bool:
        if not self._may_predict_better(larger, smaller):
            return False
        falls = self._held_out.losses(smaller.model) - self._held_out.losses(larger.model)
        return bool(falls.mean() > falls.std() / math.sqrt(len(falls)))

    def _may_predict_better(self, larger: Trial, smaller: Trial) -> bool:
        """Mallows's rule, which spares most refits: a parameter must explain twice what noise would."""
        gain, added = smaller.kl - larger.kl, larger.model.n_params - smaller.model.n_params
        spare = self._n_observed - larger.model.n_params
        return gain > NO_GAIN and spare > 0 and gain / added > 2 * larger.kl / spare
