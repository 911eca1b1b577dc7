"""`fit`: from data and a spec to the best approximation."""

from collections.abc import Sequence
from typing import Any, Literal

from interactome._util.errors import ArgumentError, DataError
from interactome.data import Dataset, reading_keywords
from interactome.data.masks import as_missing
from interactome.data.options import Absent, DateOrder, DecimalMark, Layout, Na, Negative, Totals
from interactome.model import Model
from interactome.solver.binding import bind
from interactome.solver.cells import check_cells, looks_like_counts
from interactome.solver.constraints import Constraints, data_order, factor_scopes, is_many_body, level_orders
from interactome.solver.iteration import MAX_ITER, TOL, Settings, warn_unconverged
from interactome.solver.margins import read_margins
from interactome.solver.methods.em import fit_around_gaps, fit_unanswered, has_few_gaps
from interactome.solver.methods.hidden.starts import fit_hidden
from interactome.solver.methods.newton import fit_by_newton
from interactome.solver.methods.planned import (
    Solver,
    even_margins,
    smoothed_cells,
    smoothed_margins,
    solve_conditionals,
)
from interactome.solver.methods.poisson import check_size, fit_observed
from interactome.solver.planning import DirectedPlan, check_parameter_count, make_plan
from interactome.solver.results.fit import Fit
from interactome.solver.results.freedom import freedom_notes
from interactome.solver.results.zeros import empty_level_notes, with_structural_zeros


def fit(
    data: Any,
    spec: str | Model,
    *,
    modes: Any = None,
    method: Literal["auto", "newton"] = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    seed: int = 0,
    starts: int | None = None,
    smoothing: float = 0.0,
    value: str | Literal[False] | None = None,
    absent: Absent = "zero",
    missing: Any = None,
    impossible: Any = None,
    reshape: Sequence[int] | None = None,
    negative: Negative | None = None,
    na: Na | None = None,
    totals: Totals | None = None,
    layout: Layout | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
    header: bool = True,
    header_line: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
) -> Fit:
    """Return the `Fit`: the tensor nearest to `data`, in KL divergence, with only the spec's interactions.

    >>> import numpy as np
    >>> data = np.arange(1, 25).reshape(2, 3, 4)
    >>> ring = fit(data, "cyc(1..D)")
    >>> ring.converged, np.allclose(ring.margin("1", "3"), data.sum(axis=1))
    (True, True)

    Args:
        data: a non-negative array, table or file. NaN and masked cells are left out.
        spec: the interactions, as text or a model.
        modes: names for the axes of an array that has none.
        method: "auto" is a closed form or iterative proportional fitting; "newton" is the paper's, and slow.
        tol: the largest L1 distance, relative to the total, between the fit's and the data's
            constrained margins on any factor (1e-8). With hidden modes, the share of the KL that
            twenty sweeps of EM may still gain (1e-4).
        max_iter: the most sweeps and Newton steps (1,000, or 10,000 a start with hidden modes).
            A fit that stops short of `tol` warns.
        seed, starts: with hidden modes, what picks the random starts, and how many to try (5).
        smoothing: imaginary observations to add, spread evenly, so that no possible cell is fitted as zero.
        value: a table's value column, or False if each row counts one.
        absent: whether a combination of levels with no row in a table is "zero", "missing" or "impossible".
        missing: a boolean array that marks further cells as missing.
        impossible: likewise for cells that cannot occur, or a frame that lists them. The fit is zero there.
        reshape: new, unnamed modes to lay the cells out over, in C order.
        negative: "zero" or "missing", for values below zero, which are otherwise refused.
        na: for a table's rows with an unanswered mode: "missing" sums over that mode, "drop" leaves such
            rows out, as it does those with no value, and "keep" makes NA a level.
        totals: whether to "drop" or "keep" levels that look like totals.
        layout, decimal, date_order: settle what a table leaves open, as the command's flags do.
        sheet, header, header_line, encoding, delimiter: likewise for a file; `header=False` is --no-header.

    `Fit.notes` says how the data was read, and a guess that could change the result warns.
    """
    settings = Settings(tol, max_iter, seed, starts, smoothing).checked()
    if method not in ("auto", "newton"):
        raise DataError(f'unknown method {method!r}. Use "auto" or "newton".')
    model, dataset = bind(data, spec, impossible=impossible, **reading_keywords(locals()))
    result = fit_model(model, dataset, settings, method)
    result.of_counts = looks_like_counts(dataset)
    order = data_order(model, dataset.axes)
    result.notes += empty_level_notes([model], dataset) + freedom_notes(model, order, dataset)
    if not result.converged:
        limits = _for_em(model, settings).limits(has_hidden=not is_many_body(model))
        warn_unconverged(result.margin_error, result.iterations, *limits)
    return result


def fit_model(model: Model, dataset: Dataset, settings: Settings, method: str = "auto") -> Fit:
    """Any model, on data that `bind` has lined up. It does not warn if it fails to converge."""
    _check_request(model, dataset, method)
    tol, max_iter = settings.limits(has_hidden=False)
    if not is_many_body(model):
        result = _fit_conditionals(model, dataset, settings.smoothing) or _fit_by_em(model, dataset, settings)
    elif method == "newton":
        check_cells(dataset)  # before smoothing can hide a negative one
        cells = smoothed_cells(as_missing(dataset), settings.smoothing)
        result = with_structural_zeros(
            fit_by_newton(model, cells, tol=tol, max_iter=max_iter), dataset, as_missing=True
        )
    else:
        result = fit_by_plan(model, dataset, tol=tol, max_iter=max_iter, smoothing=settings.smoothing)
    result.smoothing = float(settings.smoothing)
    return result


def _check_request(model: Model, dataset: Dataset, method: str) -> None:
    if method == "newton" and not is_many_body(model):
        kind = (
            "hidden modes" if model.hidden else "conditional terms" if model.is_directed else "tied tensors"
        )
        raise ArgumentError(f'method "newton" works on θ, which a model with {kind} lacks. Leave it out.')
    if method == "newton":
        dataset.require_answers('method "newton"')
    if model.is_directed and dataset.impossible is not None:
        raise ArgumentError(
            "a Bayesian network cannot have impossible cells, as its conditionals would no longer sum "
            "to one. Leave them as zeros, which a conditional on their modes fits exactly, or write terms "
            "with no bar."
        )
    check_parameter_count(model)


def _fit_conditionals(model: Model, dataset: Dataset, smoothing: float) -> Fit | None:
    """A Bayesian network in closed form, or None if anything is hidden, missing or unanswered."""
    if not model.is_directed or model.hidden or dataset.has_unanswered:
        return None
    DirectedPlan(model).check_memory()
    order, scopes, shape = data_order(model, dataset.axes), factor_scopes(model), model.known_sizes("a fit")
    margins = read_margins(dataset, [[order[axis] for axis in scope] for scope in scopes])
    if margins is None:
        return None
    if smoothing:
        margins = smoothed_margins(margins, even_margins(scopes, shape, None), smoothing)
    solution, notes = solve_conditionals(
        Constraints(model, shape, level_orders(model, dataset.axes)), margins
    )
    result = Fit(model, dataset.axes, solution, converged=True)
    result.notes += notes
    return result


def _fit_by_em(model: Model, dataset: Dataset, settings: Settings) -> Fit:
    result = fit_hidden(model, as_missing(dataset), _for_em(model, settings))
    if not model.hidden:
        result.starts = None
    return with_structural_zeros(result, dataset, as_missing=True)


def _for_em(model: Model, settings: Settings) -> Settings:
    """With nothing hidden, all starts would be the same, and the last digits come quickly."""
    return settings if model.hidden else settings._replace(tol=settings.tol or TOL, starts=1)


def fit_by_plan(
    model: Model, dataset: Dataset, *, tol: float = TOL, max_iter: int = MAX_ITER, smoothing: float = 0.0
) -> Fit:
    """The default method for a log-linear model."""
    assert is_many_body(model)  # any other would be fitted as its moral graph, or untied
    order = data_order(model, dataset.axes)
    impossible = dataset.impossible and dataset.impossible.on(order)
    plan = make_plan(model, impossible.axes if impossible else ())
    plan.check_memory()
    scopes = [block.axes for block in plan.blocks]
    if dataset.has_unanswered:
        found = fit_unanswered(plan, dataset, tol=tol, max_iter=max_iter, smoothing=smoothing)
        return with_structural_zeros(found, dataset)
    margins = read_margins(dataset, [[order[axis] for axis in scope] for scope in scopes])
    if margins is None and has_few_gaps(dataset):
        return with_structural_zeros(
            fit_around_gaps(plan, dataset, tol=tol, max_iter=max_iter, smoothing=smoothing), dataset
        )
    if margins is None:
        check_size(model)
        cells = smoothed_cells(as_missing(dataset), smoothing)
        return with_structural_zeros(
            fit_observed(model, cells, tol=tol, max_iter=max_iter), dataset, as_missing=True
        )
    if smoothing:
        margins = smoothed_margins(margins, even_margins(scopes, plan.shape, impossible), smoothing)
    solution = Solver(plan, margins, impossible).solve(tol=tol, max_iter=max_iter)
    return with_structural_zeros(Fit(model, dataset.axes, solution, converged=solution.error <= tol), dataset)
