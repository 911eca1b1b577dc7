"""`fit`: from data and a spec to the best approximation."""

from typing import Any, Literal

from interactome._errors import DataError
from interactome.data import Dataset
from interactome.model import Model
from interactome.solver.binding import bind
from interactome.solver.margins.reading import read_margins
from interactome.solver.methods.observed.direct import fit_observed
from interactome.solver.methods.planned import solve
from interactome.solver.methods.record_gaps import fit_around_gaps, has_few_gaps
from interactome.solver.methods.reference import fit_by_newton
from interactome.solver.planning.plan import make_plan
from interactome.solver.results.fit import Fit, data_order
from interactome.solver.stopping import MAX_ITER, check_settings, warn_unconverged


def fit(
    data: Any,
    spec: str | Model,
    *,
    modes: Any = None,
    method: Literal["auto", "newton"] = "auto",
    tol: float = 1e-8,
    max_iter: int = MAX_ITER,
    value: str | Literal[False] | None = None,
    absent: Literal["zero", "missing"] = "zero",
    missing: Any = None,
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
            constrained margins on any factor.
        max_iter: the most sweeps and Newton steps. A fit that stops short of `tol` warns.
        value: a table's value column, or False if each row counts one.
        absent: whether a combination of levels with no row in a table is "zero" or "missing".
        missing: a boolean array that marks further cells as missing.
    """
    check_settings(tol, max_iter)
    if method not in ("auto", "newton"):
        raise DataError(f'unknown method {method!r}. Use "auto" or "newton".')
    model, dataset = bind(data, spec, modes=modes, value=value, absent=absent, missing=missing)
    solver = fit_by_newton if method == "newton" else fit_by_plan
    result = solver(model, dataset, tol=tol, max_iter=max_iter)
    if not result.converged:
        warn_unconverged(result.margin_error, result.iterations, tol, max_iter)
    return result


def fit_by_plan(model: Model, dataset: Dataset, *, tol: float = 1e-8, max_iter: int = MAX_ITER) -> Fit:
    """The default method on data that `bind` has lined up. It does not warn."""
    plan = make_plan(model)
    plan.check_memory()
    order = data_order(model, dataset.axes)
    margins = read_margins(dataset, [[order[axis] for axis in block.axes] for block in plan.blocks])
    if margins is None:
        if has_few_gaps(dataset):
            return fit_around_gaps(plan, dataset, tol=tol, max_iter=max_iter)
        return fit_observed(model, dataset, tol=tol, max_iter=max_iter)
    solution = solve(plan, margins, tol=tol, max_iter=max_iter)
    return Fit(model, dataset.axes, solution, converged=solution.error <= tol)
