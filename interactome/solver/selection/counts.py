"""When the χ² test of a fit to counts can be trusted."""

import math

from interactome.solver.results.fit import Fit
from interactome.solver.results.score import Score

SMALLEST_P = 1e-4  # a report shows none below this


def p_value(fit: Fit, score: Score) -> float | None:
    """Of the χ² test against the saturated model, or None where that does not apply."""
    # With less than one count a cell, G² is nowhere near χ².
    n_cells = math.prod(fit.axes.shape) - fit.n_impossible
    if score.df <= 0 or not fit.converged or fit.margin() * (1 + 1e-6) < n_cells:
        return None
    return score.p
