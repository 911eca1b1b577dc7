"""Records with a few missing values, in a tensor too large to be worth making dense."""

import math

import numpy as np

from interactome.data import Dataset, Records
from interactome.data.dataset import is_small
from interactome.solver.arrays import Array
from interactome.solver.contraction.product import Solution
from interactome.solver.margins.reading import Margins, record_margins
from interactome.solver.methods.em import fill_and_refit
from interactome.solver.methods.planned import solve
from interactome.solver.planning.plan import Plan
from interactome.solver.results.fit import Fit, data_order

_CELLS_A_ROW = 8
_MOST_ROUNDS = 100


def has_few_gaps(dataset: Dataset) -> bool:
    """Whether the missing cells are listed rows of a large, mostly empty tensor."""
    records = dataset.cells
    if not isinstance(records, Records) or records.absent_is_missing:
        return False
    shape = dataset.axes.shape
    return not is_small(shape) and math.prod(shape) > _CELLS_A_ROW * len(records.values)


def fit_around_gaps(plan: Plan, dataset: Dataset, *, tol: float, max_iter: int) -> Fit:
    """Fit the observed cells, by giving the missing ones the model's values until these settle."""
    model, scopes = plan.model, [block.axes for block in plan.blocks]
    listed = dataset.cells.merged(dataset.axes.shape)
    codes, gaps = listed.codes[list(data_order(model, dataset.axes))], np.isnan(listed.values)
    unit = float(np.nanmax(listed.values))
    known = record_margins(Records(codes[:, ~gaps], listed.values[~gaps] / unit, False), plan.shape, scopes)
    total, gap_codes = float(known[0].sum()), codes[:, gaps]

    def refit(guesses: Array, iterations_left: int) -> tuple[Solution, Array]:
        guessed = record_margins(Records(gap_codes, guesses, False), plan.shape, scopes)
        margins = Margins([a + b for a, b in zip(known, guessed, strict=True)], math.log(unit))
        growth = 1 + guesses.sum() / total
        found = solve(plan, margins, tol=tol / (2 * growth), max_iter=iterations_left)
        values = np.exp(found.product.log_at(gap_codes) - margins.log_unit)
        return found._replace(error=found.error * growth + np.abs(values - guesses).sum() / total), values

    solution = fill_and_refit(refit, np.zeros(gaps.sum()), tol=tol, max_iter=max_iter, rounds=_MOST_ROUNDS)
    return Fit(model, dataset.axes, solution, converged=solution.error <= tol, n_missing=gaps.sum())
