"""`complete`: from data with gaps and a spec to data without them."""

import math
import warnings
from collections.abc import Sequence
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from interactome._arguments import check_whole
from interactome._errors import DataError, InteractomeWarning
from interactome._wording import listed, quoted
from interactome.data import Axes, Dataset, Records
from interactome.data.options import DateOrder, DecimalMark, Layout, Na, Totals, reading_keywords
from interactome.model import Model
from interactome.solver.binding import bind
from interactome.solver.completion.lbtc import fit_by_lbtc
from interactome.solver.completion.result import Arrays, Completion
from interactome.solver.completion.shrinkage import choose_shrinkage
from interactome.solver.completion.undetermined import undetermined_cells
from interactome.solver.fitting import fit_by_plan
from interactome.solver.margins.checks import check_cells
from interactome.solver.methods.observed.design import Mask
from interactome.solver.methods.observed.direct import fit_directly, start_path
from interactome.solver.methods.observed.observations import check_size, observe
from interactome.solver.results.fit import Fit
from interactome.solver.stopping import MAX_ITER, check_settings, warn_unconverged

_TOLERANCES = {"auto": 1e-8, "em": 1e-5}
_OUTLYING = 1000
_STRONGEST = 1e6  # no interaction is left long before this


def complete(
    data: Any,
    spec: str | Model,
    *,
    modes: Any = None,
    missing: Any = None,
    method: Literal["auto", "em"] = "auto",
    shrinkage: float | None = None,
    seed: int = 0,
    tol: float | None = None,
    max_iter: int | None = None,
    value: str | Literal[False] | None = None,
    absent: Literal["zero", "missing"] = "missing",
    reshape: Sequence[int] | None = None,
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
) -> Completion:
    """Fill the missing cells of `data` from the spec's interactions, and return the `Completion`.

    >>> done = complete([[1, 2, 3], [2, 4, 6], [3, 6, None]], "body(1)")
    >>> done.filled[2].round(4).tolist(), bool(done.undetermined.any())
    ([3.0, 6.0, 9.0], False)

    Args:
        data: a non-negative array, table or file. NaN and masked cells are missing.
        spec: the interactions, as text or a model.
        modes: names for the axes of an array that has none.
        missing: a boolean array that marks further cells as missing.
        method: "auto" fits the observed cells directly; "em" is the paper's LBTC.
        shrinkage: how strongly "auto" pulls the interactions towards none. By default it is chosen
            by holding out observed cells; 0 switches it off.
        seed: picks the cells to hold out, or the start of "em".
        tol: for "auto", as in `fit` (1e-8); for "em", the relative change in one round (1e-5).
        max_iter: the most Newton steps, or rounds of "em". A fit that stops short of `tol` warns.
        value: a table's value column, or False if each row counts one.
        absent: whether a combination of levels with no row in a table is "missing" or "zero".

    The other arguments say how to read the data, as for `fit`.
    """
    _check_choices(method, shrinkage, seed)
    tol = _TOLERANCES[method] if tol is None else tol
    max_iter = MAX_ITER if max_iter is None else max_iter
    check_settings(tol, max_iter)
    model, dataset = bind(data, spec, **reading_keywords(locals()))
    if model.hidden:
        raise DataError("complete takes no hidden modes. Use fit, which leaves missing cells out.")
    check_size(model)
    n_missing = check_cells(dataset)
    observations = observe(model, dataset)
    if not n_missing and not shrinkage:
        fit, shrinkage = fit_by_plan(model, dataset, tol=tol, max_iter=max_iter), 0
    elif method == "em":
        fit, shrinkage = fit_by_lbtc(observations, tol=tol, max_iter=max_iter, seed=seed), 0
    else:
        path = start_path(observations)
        shrinkage = choose_shrinkage(path, seed) if shrinkage is None else shrinkage
        fit = observations.fit(fit_directly(path, shrinkage, tol=tol, max_iter=max_iter), tol)
    if not fit.converged:
        warn_unconverged(fit.margin_error, fit.iterations, tol, max_iter)
    gaps = observations.in_data_order(~observations.seen)
    _warn_of_empty_slices(gaps, dataset.axes)
    undetermined = observations.in_data_order(undetermined_cells(model, observations.seen))
    filled = _fill(dataset, gaps, fit)
    _warn_of_outliers(filled, gaps, dataset.axes)
    return Completion(fit, float(shrinkage), Arrays(filled, gaps, undetermined))


def _check_choices(method: str, shrinkage: float | None, seed: int) -> None:
    if method not in ("auto", "em"):
        raise DataError(f'unknown method {method!r}. Use "auto" or "em".')
    is_number = isinstance(shrinkage, Real) and not isinstance(shrinkage, bool)
    if shrinkage is not None and not (is_number and 0 <= shrinkage <= _STRONGEST):
        raise DataError(
            f"shrinkage is {shrinkage!r}. Give a number from 0 (none) to {_STRONGEST:,.0f}, "
            "or leave it out to have it chosen."
        )
    if method == "em" and shrinkage:
        raise DataError('method "em" has no shrinkage. Leave out one of the two.')
    check_whole("seed", seed, least=0)


def _warn_of_empty_slices(gaps: Mask, axes: Axes) -> None:
    slices = []
    for axis, mode in enumerate(axes.names):
        empty = np.flatnonzero(gaps.all(axis=tuple(other for other in range(gaps.ndim) if other != axis)))
        if len(empty):
            labels = listed((axes.labels(axis)[level] for level in empty.tolist()), limit=6)
            slices.append(f"level{'s' * (len(empty) > 1)} {labels} of mode {quoted(mode)}")
    if slices:
        message = (
            f"every cell is missing at {' and at '.join(slices)}. "
            "The values filled in there are only those of a typical level."
        )
        warnings.warn(message, InteractomeWarning, stacklevel=3)


def _warn_of_outliers(filled: NDArray[Any], gaps: Mask, axes: Axes) -> None:
    """Beside observed zeros, the best unshrunk fit can lie at infinity in a missing cell."""
    if float(filled.max()) > _OUTLYING * float(filled[~gaps].max()):
        cell = axes.cell_name([int(level) for level in np.unravel_index(filled.argmax(), filled.shape)])
        message = (
            f"the value filled in at {cell} is over {_OUTLYING:,} times the largest observed one. "
            "If that is not plausible, give a larger shrinkage or a spec with fewer interactions."
        )
        warnings.warn(message, InteractomeWarning, stacklevel=3)


def _fill(dataset: Dataset, gaps: Mask, fit: Fit) -> NDArray[Any]:
    """A copy of the data with the fit in its gaps, in a type that keeps every observed cell as it is."""
    filled = dataset.dense() if isinstance(dataset.cells, Records) else np.array(dataset.cells, order="C")
    with np.errstate(over="ignore"):
        estimates = np.asarray(fit.to_dense())[gaps]
    if filled.dtype.kind != "f" and int(filled[~gaps].max()) <= 2**53:
        filled = filled.astype(np.float64)
    if filled.dtype.kind == "f":
        filled[gaps] = np.minimum(estimates, np.finfo(filled.dtype).max)
    else:  # integers that a float cannot hold
        filled[gaps] = np.minimum(estimates.round(), math.nextafter(np.iinfo(filled.dtype.name).max, 0))
    return filled
