"""`complete`: from data with gaps and the caller's choices to data without gaps."""

import math
import warnings
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from numbers import Real
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError, InteractomeWarning, SpecError
from interactome._util.memory import check_memory
from interactome._util.wording import listed, quoted
from interactome.completion.cross_validation import CrossValidator, Recipe, choose_shrinkage
from interactome.completion.estimators import HIDDEN_TOL, fit_by_lbtc, mean_over_starts, side_by_side
from interactome.completion.kriging import BYTES_A_CELL
from interactome.completion.model_choice import choose, with_chosen_shrinkage
from interactome.completion.result import Arrays, Choices, Completion, HeldOutError
from interactome.completion.scaling import UNSCALED, Scales, wide_scales
from interactome.data import Axes, Dataset, Records, reading_keywords
from interactome.data.masks import as_missing
from interactome.data.options import Absent, DateOrder, DecimalMark, Layout, Na, Negative, Totals
from interactome.model import Model
from interactome.model.text import items_text
from interactome.solver.arrays import Array, one_blas_thread
from interactome.solver.binding import bind
from interactome.solver.cells import check_cells
from interactome.solver.contraction.product import Solution, combine
from interactome.solver.fitting import fit_by_plan
from interactome.solver.iteration import MAX_ITER, TOL, Settings, warn_unconverged
from interactome.solver.margins import array_margins
from interactome.solver.methods.cg import conjugate_gradients
from interactome.solver.methods.hidden.starts import STARTS
from interactome.solver.methods.poisson import (
    Design,
    Mask,
    Observations,
    check_size,
    fit_directly,
    observe,
    start_path,
)
from interactome.solver.planning import HiddenPlan
from interactome.solver.results.factors import by_weight
from interactome.solver.results.fit import Fit
from interactome.solver.results.queries import find_modes
from interactome.solver.results.zeros import with_structural_zeros

# Finding the missing cells whose value does not follow from the observed ones.

_LEFT_ON_SEEN = 1e-10
_LEFT_ON_UNDETERMINED = 1e-7
_MOST_STEPS = 2000
_CELLS_IN_ALL_STEPS = 500_000_000


def undetermined_cells(model: Model, seen: Mask) -> Mask:
    """The cells in a factor cell with no observation, and those that can change while no seen cell does."""
    if model.hidden:
        model = _visible_part(model)
    counts = array_margins(seen, model.factor_axes)
    unobserved = combine(np.add, [(count == 0) * 1.0 for count in counts], model.factor_axes, seen.shape) > 0
    if (unobserved | seen).all():
        return unobserved
    return unobserved | _free_cells(Design(model), seen)


def _visible_part(model: Model) -> Model:
    """The model with one level in each hidden mode. What that leaves open, more levels leave open too."""
    terms = {tuple(axis for axis in term if axis not in model.hidden_axes) for term in model.term_axes}
    return Model(model.modes, terms - {()}, model.shape)


def _free_cells(design: Design, seen: Mask) -> Mask:
    """Take from a random log tensor of the model another that agrees with it on the seen cells.

    What is left is zero in each determined cell and, with probability one, in no other. If the two cannot
    be made to agree in the steps allowed, what is left proves nothing, and no cell is marked.
    """
    inverse = design.free / np.maximum(design.margins(seen), 1)

    def product(weights: np.ndarray) -> np.ndarray:
        cells = design.expand(weights)
        cells *= seen
        return design.margins(cells)

    steps = int(np.clip(_CELLS_IN_ALL_STEPS // seen.size, 100, _MOST_STEPS))
    weights = np.random.default_rng(0).standard_normal(design.size) * design.free
    for _ in range(3):  # starting again clears the rounding that the recurrence gathers
        weights -= conjugate_gradients(product, product(weights), inverse.__mul__, rtol=1e-7, max_steps=steps)
        left = np.abs(design.expand(weights))
        if left[seen].max() < _LEFT_ON_SEEN:
            return left > _LEFT_ON_UNDETERMINED
    return np.zeros_like(seen)


# Putting the estimates in the gaps, and warning of those that should not be trusted.

_OUTLYING = 1000


def fill(dataset: Dataset, gaps: Mask, estimates: Array) -> NDArray[Any]:
    """A copy of the data with the estimates in its gaps, in a type that keeps each observed cell whole."""
    filled = dataset.dense() if isinstance(dataset.cells, Records) else np.array(dataset.cells, order="C")
    if filled.dtype.kind != "f" and int(filled[~gaps].max()) <= 2**53:
        filled = filled.astype(np.float64)
    if filled.dtype.kind == "f":
        filled[gaps] = np.minimum(estimates, np.finfo(filled.dtype).max)
    else:  # integers that a float cannot hold
        filled[gaps] = np.minimum(estimates.round(), math.nextafter(np.iinfo(filled.dtype.name).max, 0))
    return filled


def warn_of_empty_slices(gaps: Mask, axes: Axes, along: Collection[str]) -> None:
    """Along an ordered mode, an empty level is a gap like any other."""
    slices = []
    for axis, mode in enumerate(axes.names):
        empty = np.flatnonzero(gaps.all(axis=tuple(other for other in range(gaps.ndim) if other != axis)))
        if len(empty) and mode not in along:
            labels = listed((axes.labels(axis)[level] for level in empty.tolist()), limit=6)
            slices.append(f"level{'s' * (len(empty) > 1)} {labels} of mode {quoted(mode)}")
    if slices:
        message = (
            f"every cell is missing at {' and at '.join(slices)}. "
            "The values filled in there are only those of a typical level."
        )
        warnings.warn(message, InteractomeWarning, stacklevel=3)


def warn_of_outliers(filled: NDArray[Any], gaps: Mask, axes: Axes) -> None:
    """Beside observed zeros, the best unshrunk fit can lie at infinity in a missing cell."""
    if float(filled.max()) > _OUTLYING * float(filled[~gaps].max()):
        cell = axes.cell_name([int(level) for level in np.unravel_index(filled.argmax(), filled.shape)])
        message = (
            f"the value filled in at {cell} is over {_OUTLYING:,} times the largest observed one. "
            "If that is not plausible, give a larger shrinkage or a spec with fewer interactions."
        )
        warnings.warn(message, InteractomeWarning, stacklevel=3)


# From observations and a caller's choices to a value for every cell.

_LBTC_TOL = 1e-5


class Request(NamedTuple):
    """What the caller asked for. None leaves a thing to be chosen."""

    has_spec: bool
    method: str  # "auto", "kriging" or "em"
    may_scale: bool
    shrinkage: float | None
    along: tuple[int, ...] | None  # axes of the model
    settings: Settings

    def limits(self, *, has_hidden: bool) -> tuple[float, int]:
        usual = _LBTC_TOL if self.method == "em" else HIDDEN_TOL if has_hidden else TOL
        return self.settings.tol or usual, self.settings.max_iter or MAX_ITER


class Estimate(NamedTuple):
    recipe: Recipe
    fit: Fit
    cells: Array | None = None  # in the observations' order and unit; None if they are the fit's own
    error: HeldOutError | None = None
    is_scaled: bool = False


def estimate(data: Observations, dataset: Dataset, request: Request) -> Estimate:
    if data.model.hidden:
        HiddenPlan(data.model).check_memory()
    if not data.n_missing:
        return _with_no_gaps(data, dataset, request)
    scales = wide_scales(data.values, data.seen) if request.may_scale else UNSCALED
    if not scales.by_axis:
        return _estimate(data, request, scales)
    values = data.values / scales.cells()
    mean = values[data.seen].mean()
    found = _estimate(
        data._replace(values=values / mean, log_unit=data.log_unit + math.log(mean)), request, scales
    )
    fit, along = found.fit, found.recipe.along or ()
    product = scales.times(fit.product, along)
    solution = Solution(by_weight(product) if product.hidden else product, fit.margin_error, fit.iterations)
    fit = Fit(fit.model, fit.axes, solution, converged=fit.converged, n_missing=fit.n_missing)
    cells = None if found.cells is None else found.cells * mean * scales.cells(along)
    return found._replace(fit=fit, cells=cells, is_scaled=True)


def _estimate(data: Observations, request: Request, scales: Scales) -> Estimate:
    """For data that has been divided by the scales."""
    if request.has_spec and request.method != "kriging" and not data.model.hidden:
        return _convex(data, request)
    check_memory(
        BYTES_A_CELL * data.seen.size,
        "trying fits on held-out cells",
        "Give a spec with no hidden modes and no along, or complete the data in parts.",
    )
    trials = CrossValidator(data.values, data.seen, request.settings.seed, scales)
    recipe = _recipe(data, trials, request)
    tasks: list[Callable[[], Any]] = [
        partial(_follow, recipe, data, request),
        partial(trials.error, recipe, math.exp(data.log_unit)),
    ]
    (fit, cells), error = side_by_side(tasks, data.seen.size)
    if recipe.along is not None:
        cells = fit.product.scaled(-data.log_unit).dense() if cells is None else cells
        cells = trials.refined(recipe, data.values, data.seen, cells)
    return Estimate(recipe, fit, cells, error)


def _recipe(data: Observations, trials: CrossValidator, request: Request) -> Recipe:
    must_krige = request.method == "kriging"
    if not request.has_spec:
        return choose(data, trials, request.along, must_krige=must_krige)
    along = (request.along or ()) if must_krige else None
    if request.shrinkage is None:
        return with_chosen_shrinkage(data, trials, along)
    return Recipe(data.model, float(request.shrinkage), along)


def _follow(recipe: Recipe, data: Observations, request: Request) -> tuple[Fit, Array | None]:
    """The fit to all observed cells and, with hidden modes, the mean over its starts."""
    data, (model, shrinkage, _) = data._replace(model=recipe.model), recipe
    tol, max_iter = request.limits(has_hidden=bool(model.hidden))
    if not model.hidden:
        return data.fit(fit_directly(start_path(data), shrinkage, tol=tol, max_iter=max_iter), tol), None
    starts, seed = request.settings.starts or STARTS, request.settings.seed
    mean = mean_over_starts(
        model, data.values, data.seen, shrinkage, starts=starts, seed=seed, tol=tol, max_iter=max_iter
    )
    return data.fit(mean.best, tol), mean.cells


def _convex(data: Observations, request: Request) -> Estimate:
    (tol, max_iter), seed = request.limits(has_hidden=False), request.settings.seed
    if request.method == "em":
        return Estimate(Recipe(data.model, 0, None), fit_by_lbtc(data, tol=tol, max_iter=max_iter, seed=seed))
    path = start_path(data)
    shrinkage = choose_shrinkage(path, seed) if request.shrinkage is None else request.shrinkage
    fit = data.fit(fit_directly(path, shrinkage, tol=tol, max_iter=max_iter), tol)
    return Estimate(Recipe(data.model, shrinkage, None), fit)


def _with_no_gaps(data: Observations, dataset: Dataset, request: Request) -> Estimate:
    recipe = Recipe(data.model, request.shrinkage or 0, None)
    if recipe.shrinkage or data.model.hidden:
        return Estimate(recipe, *_follow(recipe, data, request))
    tol, max_iter = request.limits(has_hidden=False)
    return Estimate(recipe, fit_by_plan(data.model, dataset, tol=tol, max_iter=max_iter))


def in_gaps(found: Estimate, data: Observations) -> Array:
    """The estimates for the missing cells, in the data's order and unit."""
    with np.errstate(over="ignore"):
        if found.cells is None:
            return np.asarray(found.fit.to_dense())[data.in_data_order(~data.seen)]
        return data.in_data_order(found.cells)[data.in_data_order(~data.seen)] * math.exp(data.log_unit)


# `complete`: from data with gaps to data without them.

Method = Literal["auto", "kriging", "em", "scaled", "scaled-kriging"]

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
            If levels differ widely in size and the shrinkage is left to be chosen, the first two divide each
            level by its own scale. "scaled" and "scaled-kriging" do so with a given shrinkage too.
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
    _check_model(model)
    given.require_answers("complete")
    ordered = _ordered_axes(along, model)
    may_scale = method.startswith("scaled") or (shrinkage is None and method != "em")
    request = Request(
        spec is not None, _method(method, model, ordered), may_scale, shrinkage, ordered, settings
    )
    check_size(model)
    check_cells(dataset := as_missing(given))
    observations = observe(model, dataset)
    with one_blas_thread():
        found = estimate(observations, dataset, request)
    fit, choices = found.fit, _choices(found, request)
    if not fit.converged:
        warn_unconverged(fit.margin_error, fit.iterations, *request.limits(has_hidden=bool(fit.model.hidden)))
    gaps = observations.in_data_order(~observations.seen)
    warn_of_empty_slices(gaps, dataset.axes, choices.along)
    undetermined = observations.in_data_order(undetermined_cells(fit.model, observations.seen))
    filled = fill(dataset, gaps, in_gaps(found, observations))
    if given.impossible is not None:
        possible = ~given.impossible.dense(gaps.shape)
        filled[~possible], gaps, undetermined = 0, gaps & possible, undetermined & possible
        fit = with_structural_zeros(fit, given, as_missing=True)
    warn_of_outliers(filled, gaps, dataset.axes)
    return Completion(fit, Arrays(filled, gaps, undetermined), choices, found.error)


def _check_choices(spec: str | Model | None, method: str, shrinkage: float | None) -> None:
    if method not in get_args(Method):
        raise DataError(
            f'unknown method {method!r}. Use "auto", "kriging" or "em"; or, for levels that differ widely '
            'in size, "scaled" or "scaled-kriging".'
        )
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


def _check_model(model: Model) -> None:
    """The shrinkage pulls each factor on its own, which would break these constraints."""
    if model.is_directed:
        kind, change = "conditional terms", "Write the terms with no bar, which is in general a larger model"
    elif model.ties:
        kind, change = "tied tensors", "Give each tensor its own name, which is a larger model"
    else:
        return
    raise SpecError(
        f"complete cannot take {kind}. {change}. Or use fit, which takes missing cells too: "
        "its approximation has a value in each gap, with no shrinkage."
    )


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
    return "kriging" if ordered or method.endswith("kriging") else "em" if method == "em" else "auto"


def _choices(found: Estimate, request: Request) -> Choices:
    model, shrinkage, along = found.recipe
    plain, kriged = ("scaled", "scaled-kriging") if found.is_scaled else ("auto", "kriging")
    method = "em" if request.method == "em" else plain if along is None else kriged
    spec = str(model) if request.has_spec else items_text(model)
    return Choices(spec, method, model.names_of(along or ()), float(shrinkage))
