"""`complete`: from data with gaps to data without them."""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, Literal

from interactome._errors import DataError
from interactome.data.excluding import as_missing
from interactome.data.options import Absent, DateOrder, DecimalMark, Layout, Na, Totals, reading_keywords
from interactome.model import Model
from interactome.model.text import items_text
from interactome.solver.binding import bind
from interactome.solver.completion.estimating import Request, estimate, in_gaps
from interactome.solver.completion.filling import fill, warn_of_empty_slices, warn_of_outliers
from interactome.solver.completion.result import Arrays, Choices, Completion
from interactome.solver.completion.trials import Recipe
from interactome.solver.completion.undetermined import undetermined_cells
from interactome.solver.margins.checks import check_cells
from interactome.solver.methods.observed.observations import check_size, observe
from interactome.solver.results.exclusion import around
from interactome.solver.results.lookup import find_modes
from interactome.solver.stopping import Settings, warn_unconverged

Method = Literal["auto", "kriging", "em"]

ANY_SPEC = "body(1)"  # reads and lines up the data while the model is still to be chosen
_STRONGEST = 1e6  # no interaction is left long before this


def complete(
    data: Any,
    spec: str | Model | None = None,
    *,
    modes: Any = None,
    missing: Any = None,
    impossible: Any = None,
    along: str | int | Iterable[str | int] | None = None,
    method: Method = "auto",
    shrinkage: float | None = None,
    seed: int = 0,
    starts: int | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    value: str | Literal[False] | None = None,
    absent: Absent = "missing",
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
    """Fill the missing cells of `data` from the observed ones, and return the `Completion`.

    >>> done = complete([[1, 2, 3], [2, 4, 6], [3, 6, None]])
    >>> done.filled[2].round(4).tolist(), done.spec, bool(done.undetermined.any())
    ([3.0, 6.0, 9.0], 'body(1)', False)

    Args:
        data: a non-negative array, table or file. NaN and masked cells are missing.
        spec: the interactions, as text or a model. Without one, the model, its shrinkage, the method and
            `along` are chosen by holding out observed cells in the shapes of the real gaps.
        modes: names for the axes of an array that has none.
        missing: a boolean array that marks further cells as missing.
        impossible: likewise for cells that cannot occur. They are zero, and tell nothing of the others.
        along: the modes whose neighbouring levels are close, by name or by position from 1.
            Naming any selects "kriging".
        method: "auto" fills in the fit to the observed cells, or with hidden modes the mean over starts;
            "kriging" corrects that by the residuals of nearby and similar cells; "em" is the paper's LBTC.
        shrinkage: how strongly the factors are pulled towards flat ones. By default it is chosen
            by holding out observed cells; 0 switches it off.
        seed: picks the cells to hold out, and the starts.
        starts: how many fits with hidden modes to average (5).
        tol: as in `fit` (1e-8, or 0.01 with hidden modes); for "em", the relative change in one round (1e-5).
        max_iter: the most Newton steps, sweeps or rounds (1,000). A fit that stops short of `tol` warns.
        value: a table's value column, or False if each row counts one.
        absent: whether a combination of levels with no row in a table is "missing", "zero" or "impossible".

    The other arguments say how to read the data, as for `fit`.
    """
    _check_choices(spec, method, shrinkage)
    settings = Settings(tol=tol, max_iter=max_iter, seed=seed, starts=starts).checked()
    model, given = bind(
        data, ANY_SPEC if spec is None else spec, impossible=impossible, **reading_keywords(locals())
    )
    ordered = _ordered_axes(along, model)
    request = Request(spec is not None, _method(method, model, ordered), shrinkage, ordered, settings)
    check_size(model)
    check_cells(dataset := as_missing(given))
    observations = observe(model, dataset)
    found = estimate(observations, dataset, request)
    fit, choices = found.fit, _choices(found.recipe, request)
    if not fit.converged:
        warn_unconverged(fit.margin_error, fit.iterations, *request.limits(has_hidden=bool(fit.model.hidden)))
    gaps = observations.in_data_order(~observations.seen)
    warn_of_empty_slices(gaps, dataset.axes, choices.along)
    undetermined = observations.in_data_order(undetermined_cells(fit.model, observations.seen))
    filled = fill(dataset, gaps, in_gaps(found, observations))
    if given.impossible is not None:
        possible = ~given.impossible.dense(gaps.shape)
        filled[~possible], gaps, undetermined = 0, gaps & possible, undetermined & possible
        fit = around(fit, given, as_missing=True)
    warn_of_outliers(filled, gaps, dataset.axes)
    return Completion(fit, Arrays(filled, gaps, undetermined), choices, found.error)


def _check_choices(spec: str | Model | None, method: str, shrinkage: float | None) -> None:
    if method not in ("auto", "kriging", "em"):
        raise DataError(f'unknown method {method!r}. Use "auto", "kriging" or "em".')
    is_number = isinstance(shrinkage, Real) and not isinstance(shrinkage, bool)
    if shrinkage is not None and not (is_number and 0 <= shrinkage <= _STRONGEST):
        raise DataError(
            f"shrinkage is {shrinkage!r}. Give a number from 0 (none) to {_STRONGEST:,.0f}, "
            "or leave it out to have it chosen."
        )
    if method == "em" and shrinkage:
        raise DataError('method "em" has no shrinkage. Leave out one of the two.')
    if spec is None and method == "em":
        raise DataError('method "em" does not choose a model. Give a spec, or leave out the method.')
    if spec is None and shrinkage is not None:
        raise DataError("a shrinkage suits one model only. Give a spec too, or leave both to be chosen.")


def _ordered_axes(along: Any, model: Model) -> tuple[int, ...] | None:
    if along is None:
        return None
    names = list(along) if isinstance(along, Iterable) and not isinstance(along, str) else [along]
    return tuple(sorted(find_modes(names, model.modes)))


def _method(method: str, model: Model, ordered: tuple[int, ...] | None) -> str:
    if method == "em" and ordered:
        raise DataError('method "em" takes no account of neighbouring levels. Leave out it or along.')
    if method == "em" and model.hidden:
        raise DataError('method "em" is for specs with no hidden modes. Leave out the method.')
    return "kriging" if ordered else method


def _choices(recipe: Recipe, request: Request) -> Choices:
    model, shrinkage, along = recipe
    method = "em" if request.method == "em" else "auto" if along is None else "kriging"
    spec = str(model) if request.has_spec else items_text(model)
    return Choices(spec, method, model.names_of(along or ()), float(shrinkage))
