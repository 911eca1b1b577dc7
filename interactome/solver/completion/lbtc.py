"""The paper's low-body tensor completion (LBTC): fit, put the observed cells back, and repeat."""

import math

import numpy as np

from interactome.data import as_dataset
from interactome.solver.fitting import fit_by_plan
from interactome.solver.methods.observed.observations import Observations
from interactome.solver.progress import Progress
from interactome.solver.results.fit import Fit

# The paper starts speeds from a normal with mean 50 and variance 10. This is that spread at mean one.
_START_SPREAD = math.sqrt(10) / 50


def fit_by_em(data: Observations, *, tol: float, max_iter: int, seed: int) -> Fit:
    """Stop when a round changes the filled tensor by at most `tol` of its Frobenius norm."""
    filled = data.values.copy()
    missing = ~data.seen
    filled[missing] = np.abs(np.random.default_rng(seed).normal(1, _START_SPREAD, data.n_missing))
    rounds, change = 0, math.inf
    with Progress(tol) as progress:
        while change > tol and rounds < max_iter:
            fit = fit_by_plan(data.model, as_dataset(filled), tol=max(tol / 100, 1e-12))
            estimates = fit.to_dense()[missing]
            change = float(np.linalg.norm(estimates - filled[missing]) / np.linalg.norm(filled))
            filled[missing] = estimates
            rounds += 1
            progress.update(change)
    return data.fit(fit._log_factors, tol=tol, error=max(change, fit.margin_error), iterations=rounds)
