"""The error of a model on cells that its fit has not seen."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from interactome.data import Dataset
from interactome.data.excluding import as_missing
from interactome.model import Model
from interactome.solver.arrays import Array
from interactome.solver.contraction.product import Product, Solution
from interactome.solver.fitting import fit_by_plan
from interactome.solver.methods.em import fill_and_refit
from interactome.solver.selection.evidence import MAX_ITER, TOL, Trial

_FOLDS = 8
_ENOUGH_CELLS = 30_000  # held out in all folds together; more would only cost time
_MANY_CELLS = 2**19
_MOST_REFILLS, _SETTLED = 30, 0.005
_ACCURACY = 1e-3  # of these fits, relative to the model's own error


class HeldOut:
    """Cross-validation over random cells, the same for every model.

    Errors are taken between square roots. That weighs cells as KL does, yet stays finite at a zero.
    """

    def __init__(self, dataset: Dataset, seed: int) -> None:
        cells = dataset.dense()
        cells /= np.nanmax(cells)
        self._dataset = replace(dataset, cells=cells, mask=None)
        self._flat = cells.reshape(-1)
        observed = np.flatnonzero(~np.isnan(as_missing(self._dataset).dense()))
        chosen = np.random.default_rng(seed).choice(
            observed, min(len(observed), _ENOUGH_CELLS), replace=False
        )
        self._folds = np.array_split(chosen, math.ceil(_FOLDS * len(chosen) / len(observed)))
        self._truth = self._flat[chosen]
        self._refills = len(observed) + dataset.n_impossible == cells.size > _MANY_CELLS
        self._losses: dict[Model, Array] = {}

    def losses(self, trial: Trial) -> Array:
        """The squared error in each held-out cell, as a share of their squared norm."""
        if trial.model not in self._losses:
            errors = np.sqrt(np.concatenate([self._predict(trial, fold) for fold in self._folds]))
            errors -= np.sqrt(self._truth)
            self._losses[trial.model] = errors**2 / (self._truth.sum() or 1.0)
        return self._losses[trial.model]

    def _predict(self, trial: Trial, fold: NDArray[np.intp]) -> Array:
        truth = self._flat[fold]
        try:
            if self._refills:
                return self._refilled(trial, fold, truth)
            self._flat[fold] = np.nan
            return self._at(self._fitted(trial), fold) if (self._flat > 0).any() else np.zeros(len(fold))
        finally:
            self._flat[fold] = truth

    def _refilled(self, trial: Trial, fold: NDArray[np.intp], truth: Array) -> Array:
        """Fit and refill in turn, until the cells have forgotten their true values.

        This ends where a fit with gaps does, and is much quicker for a few gaps in a large tensor.
        """

        def refit(before: Array, _: int) -> tuple[Solution, Array]:
            self._flat[fold] = before
            after = self._at(product := self._fitted(trial), fold)
            moved, wrong = np.abs(after - before).sum(), np.abs(after - truth).sum()
            return Solution(product, moved / max(wrong, np.finfo(float).tiny), 1), after

        return self._at(fill_and_refit(refit, truth, tol=_SETTLED, max_iter=_MOST_REFILLS).product, fold)

    def _fitted(self, trial: Trial) -> Product:
        tol = max(_ACCURACY * math.sqrt(trial.kl), TOL)
        return fit_by_plan(trial.model, self._dataset, tol=tol, max_iter=MAX_ITER).product

    def _at(self, product: Product, fold: NDArray[np.intp]) -> Array:
        logs = product.log_at(np.array(np.unravel_index(fold, product.shape)))
        return np.exp(np.minimum(logs, 0.0))  # no higher than the largest cell, which is one
