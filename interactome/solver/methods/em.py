"""EM: fill in what is not observed from the current fit, refit, and repeat."""

import math
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from interactome.data import Dataset, Records
from interactome.data.dataset import is_small
from interactome.solver.arrays import Array, Packing, sizes_of
from interactome.solver.cells import check_cells
from interactome.solver.contraction.product import Product, Solution
from interactome.solver.contraction.rows import RowSums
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
) -> Solution:
    """Repeat a round until its error is at most `tol`, or the iterations or rounds are spent.

    A round takes the filling and the iterations left. It gives its fit, whose error says how far the
    filling is from settled, and the filling that this fit implies.
    """
    iterations = 0
    with Progress(tol) as progress:
        for _ in range(rounds):
            solution, filling = refit(filling, max_iter - iterations)
            iterations += max(solution.iterations, 1)
            progress.update(solution.error)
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


def fit_unanswered(plan: Plan, dataset: Dataset, *, tol: float, max_iter: int, smoothing: float) -> Fit:
    """Fit rows with unanswered items, by sharing each among its cells as the model does until this settles.

    An iteration is one such round, and the error is how far the last one moved a margin.
    """
    check_cells(dataset)
    model, scopes = plan.model, [block.axes for block in plan.blocks]
    order = data_order(model, dataset.axes)
    impossible = dataset.impossible and dataset.impossible.on(order)
    unit = max(float(dataset.cells.values.max()), smoothing)
    listed = replace(dataset.cells, values=dataset.cells.values / unit).merged(dataset.axes.shape)
    codes, values, is_open = listed.codes[list(order)], listed.values, listed.incomplete & (listed.values > 0)
    complete = Records(codes[:, ~listed.incomplete], values[~listed.incomplete], False)
    known, total = record_margins(complete, plan.shape, scopes), values.sum() + smoothing / unit
    for margin, even in zip(known, even_margins(scopes, plan.shape, impossible), strict=True):
        margin += smoothing / unit * even
    # The blocks are factors of ones, whose expected margins are those that the solver is to meet.
    fixed = [] if impossible is None else [impossible.axes]
    everything = [*scopes, *model.factor_axes, *fixed]
    rows, packing = RowSums(everything, plan.shape, codes[:, is_open]), Packing(m.shape for m in known)

    def expected(product: Product) -> Array:
        logs = np.concatenate([np.zeros(packing.size), *product.zero_in(impossible).logs], axis=None)
        return rows.expected(logs, values[is_open])[1][: packing.size] + np.concatenate(known, axis=None)

    def refit(last: tuple[Array, Product], _: int) -> tuple[Solution, tuple[Array, Product]]:
        wanted, near = last
        solver = Solver(plan, Margins(packing.split(wanted), math.log(unit)), impossible)
        found = solver.solve(tol=tol / 2, max_iter=max_iter, near=near if model.is_hierarchical else None)
        new = expected(found.product)
        moved = np.add.reduceat(np.abs(new - wanted), packing.starts).max() / total
        # A solver that has spent all its sweeps ends the rounds too.
        spent = 1 if found.error <= tol / 2 else max_iter
        return Solution(found.product, found.error + moved, spent), (new, found.product)

    uniform = Product(
        [np.zeros(sizes_of(s, plan.shape)) for s in model.factor_axes], model.factor_axes, plan.shape
    )
    solution = fill_and_refit(refit, (expected(uniform), uniform), tol=tol, max_iter=max_iter)
    return Fit(model, dataset.axes, solution, converged=solution.error <= tol)
