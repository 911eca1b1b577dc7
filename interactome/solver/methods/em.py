"""EM: fill in what is not observed from the current fit, refit, and repeat."""

import math
import sys
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from interactome.data import Dataset, Records
from interactome.data.dataset import is_small
from interactome.solver.arrays import Array
from interactome.solver.contraction.product import Solution
from interactome.solver.iteration import Progress
from interactome.solver.margins import Margins, record_margins
from interactome.solver.methods.planned import Solver, even_margins
from interactome.solver.planning import Plan
from interactome.solver.results.fit import Fit, data_order

Filling = TypeVar("Filling")


def fill_and_refit(
    refit: Callable[[Filling, int], tuple[Solution, Filling]],
    filling: Filling,
    *,
    tol: float,
    max_iter: int,
    rounds: int = sys.maxsize,
    report: Callable[[float], None] | None = None,
) -> Solution:
    """Repeat a round until its error is at most `tol`, or the iterations or rounds are spent.

    A round takes the filling and the iterations left. It gives its fit, whose error says how far the
    filling is from settled, and the filling that this fit implies.
    `report` takes each error in place of a progress bar.
    """
    iterations = 0
    with Progress(tol) as progress:
        for _ in range(rounds):
            solution, filling = refit(filling, max_iter - iterations)
            iterations += max(solution.iterations, 1)
            (report or progress.update)(solution.error)
            if solution.error <= tol or iterations >= max_iter:
                break
    return solution._replace(iterations=iterations)


_CELLS_A_ROW = 8
_MOST_ROUNDS = 100


def has_few_gaps(dataset: Dataset) -> bool:
    """Whether the missing cells are listed rows of a large, mostly empty tensor."""
    records = dataset.cells
    if not isinstance(records, Records) or records.absent_is_missing:
        return False
    shape = dataset.axes.shape
    return not is_small(shape) and math.prod(shape) > _CELLS_A_ROW * len(records.values)


def fit_around_gaps(plan: Plan, dataset: Dataset, *, tol: float, max_iter: int, smoothing: float) -> Fit:
    """Fit the observed cells, by giving the missing ones the model's values until these settle."""
    model, scopes = plan.model, [block.axes for block in plan.blocks]
    order = data_order(model, dataset.axes)
    impossible = dataset.impossible and dataset.impossible.on(order)
    listed = dataset.cells.merged(dataset.axes.shape)
    codes, gaps = listed.codes[list(order)], np.isnan(listed.values)
    unit = max(float(np.nanmax(listed.values)), smoothing)
    known = record_margins(Records(codes[:, ~gaps], listed.values[~gaps] / unit, False), plan.shape, scopes)
    gap_codes = codes[:, gaps]
    if smoothing:
        # What an even spread over all possible cells would put in the gaps goes to the others.
        n_possible, n_gaps = math.prod(plan.shape) - dataset.n_impossible, gap_codes.shape[1]
        lost = record_margins(Records(gap_codes, np.full(n_gaps, 1 / n_possible), False), plan.shape, scopes)
        for margin, even, part in zip(known, even_margins(scopes, plan.shape, impossible), lost, strict=True):
            margin += smoothing / unit * np.maximum(even - part, 0) / (1 - n_gaps / n_possible)
    total = float(known[0].sum())

    def refit(guesses: Array, iterations_left: int) -> tuple[Solution, Array]:
        guessed = record_margins(Records(gap_codes, guesses, False), plan.shape, scopes)
        margins = Margins([a + b for a, b in zip(known, guessed, strict=True)], math.log(unit))
        growth = 1 + guesses.sum() / total
        found = Solver(plan, margins, impossible).solve(tol=tol / (2 * growth), max_iter=iterations_left)
        values = np.exp(found.product.log_at(gap_codes) - margins.log_unit)
        return found._replace(error=found.error * growth + np.abs(values - guesses).sum() / total), values

    solution = fill_and_refit(refit, np.zeros(gaps.sum()), tol=tol, max_iter=max_iter, rounds=_MOST_ROUNDS)
    return Fit(model, dataset.axes, solution, converged=solution.error <= tol, n_missing=gaps.sum())
