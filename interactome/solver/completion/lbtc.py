"""The paper's low-body tensor completion (LBTC): fit, put the observed cells back, and repeat."""

import math

import numpy as np

from interactome.data import as_dataset
from interactome.solver.arrays import Array
from interactome.solver.contraction.product import Solution
from interactome.solver.fitting import fit_by_plan
from interactome.solver.methods.em import fill_and_refit
from interactome.solver.methods.observed.observations import Observations
from interactome.solver.results.fit import Fit

# The paper starts speeds from a normal with mean 50 and variance 10. This is that spread at mean one.
_START_SPREAD = math.sqrt(10) / 50


def fit_by_lbtc(data: Observations, *, tol: float, max_iter: int, seed: int) -> Fit:
    """Stop when a round changes the filled tensor by at most `tol` of its Frobenius norm."""
    filled, missing = data.values.copy(), ~data.seen

    def refit(guesses: Array, _: int) -> tuple[Solution, Array]:
        filled[missing] = guesses
        fit = fit_by_plan(data.model, as_dataset(filled), tol=max(tol / 100, 1e-12))
        estimates = fit.to_dense()[missing]
        change = float(np.linalg.norm(estimates - guesses) / np.linalg.norm(filled))
        return Solution(fit.product, max(change, fit.margin_error), 1), estimates

    start = np.abs(np.random.default_rng(seed).normal(1, _START_SPREAD, data.n_missing))
    return data.fit(fill_and_refit(refit, start, tol=tol, max_iter=max_iter), tol)
