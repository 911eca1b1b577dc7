"""What makes one model better than another."""

import math
from abc import ABC, abstractmethod
from functools import cache

import numpy as np

from interactome.solver.selection.evidence import NO_GAIN, TOL, Evidence, Trial
from interactome.solver.selection.held_out import HeldOut

_STANDARD_ERRORS = 3


class Criterion(ABC):
    patience = 8  # batches of candidates with nothing worth adding before the search gives up
    looks_ahead = False  # whether terms may be worth adding together that are not so one by one
    tol = TOL  # a margin error that is too small to sway a verdict

    @abstractmethod
    def value(self, trial: Trial) -> float:
        """The figure that the search lowers."""

    @abstractmethod
    def is_worth(self, larger: Trial, smaller: Trial) -> bool:
        """Whether the larger of two nested models earns its further parameters."""


class Information(Criterion):
    """AIC or BIC: G² and a price for each parameter that the observed cells determine."""

    def __init__(self, evidence: Evidence, price: float) -> None:
        self._total, self._price = evidence.total, price
        self._n_params = cache(evidence.determined_params)
        self.tol = float(np.clip(price / (2 * self._total) / 100, TOL, 1e-5))

    def value(self, trial: Trial) -> float:
        return 2 * self._total * trial.kl + self._price * self._n_params(trial.model)

    def is_worth(self, larger: Trial, smaller: Trial) -> bool:
        return smaller.kl - larger.kl > NO_GAIN and self.value(larger) < self.value(smaller)


class Closeness(Criterion):
    """KL alone, for a search that a budget stops."""

    def value(self, trial: Trial) -> float:
        return trial.kl

    def is_worth(self, larger: Trial, smaller: Trial) -> bool:
        return smaller.kl - larger.kl > NO_GAIN


class CrossValidation(Criterion):
    """Held-out error, which has to fall by more than chance would have it."""

    patience = 2  # each judgement takes several fits
    looks_ahead = True  # what missing terms would explain passes for noise, and hides the others

    def __init__(self, evidence: Evidence, seed: int) -> None:
        self._n_observed = evidence.n_observed
        self._held_out = HeldOut(evidence.dataset, seed)

    def value(self, trial: Trial) -> float:
        return math.sqrt(self._held_out.losses(trial).sum())

    def is_worth(self, larger: Trial, smaller: Trial) -> bool:
        if not self._may_predict_better(larger, smaller):
            return False
        before, after = self._held_out.losses(smaller), self._held_out.losses(larger)
        # Each cell's fall is taken relative to its own errors, so that a few noisy cells cannot decide.
        falls = (before - after) / np.maximum(before + after, np.finfo(float).tiny)
        standard_error = falls.std() / math.sqrt(len(falls))
        return bool(after.sum() < before.sum() and falls.mean() > _STANDARD_ERRORS * standard_error)

    def _may_predict_better(self, larger: Trial, smaller: Trial) -> bool:
        """Mallows's rule, which spares most refits: a parameter must explain twice what noise would."""
        gain, added = smaller.kl - larger.kl, larger.model.n_params - smaller.model.n_params
        spare = self._n_observed - larger.model.n_params
        return gain > NO_GAIN and spare > 0 and gain / added > 2 * larger.kl / spare
