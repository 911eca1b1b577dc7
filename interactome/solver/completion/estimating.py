"""From observations and a caller's choices to a value for every cell."""

import math
from typing import NamedTuple

import numpy as np

from interactome._memory import check_memory
from interactome.data import Dataset
from interactome.solver.arrays import Array
from interactome.solver.completion.choosing import choose, with_chosen_shrinkage
from interactome.solver.completion.fits import HIDDEN_TOL, mean_over_starts
from interactome.solver.completion.kriging import BYTES_A_CELL
from interactome.solver.completion.lbtc import fit_by_lbtc
from interactome.solver.completion.result import HeldOutError
from interactome.solver.completion.shrinkage import choose_shrinkage
from interactome.solver.completion.trials import Recipe, Trials
from interactome.solver.fitting import fit_by_plan
from interactome.solver.methods.hidden.multistart import STARTS
from interactome.solver.methods.observed.direct import fit_directly, start_path
from interactome.solver.methods.observed.observations import Observations
from interactome.solver.planning.hidden import HiddenPlan
from interactome.solver.results.fit import Fit
from interactome.solver.stopping import MAX_ITER, TOL, Settings

_LBTC_TOL = 1e-5


class Request(NamedTuple):
    """What the caller asked for. None leaves a thing to be chosen."""

    has_spec: bool
    method: str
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


def estimate(data: Observations, dataset: Dataset, request: Request) -> Estimate:
    if data.model.hidden:
        HiddenPlan(data.model).check_memory()
    if not data.n_missing:
        return _with_no_gaps(data, dataset, request)
    if request.has_spec and request.method != "kriging" and not data.model.hidden:
        return _convex(data, request)
    check_memory(
        BYTES_A_CELL * data.seen.size,
        "trying fits on held-out cells",
        "Give a spec with no hidden modes and no along, or complete the data in parts.",
    )
    trials = Trials(data.values, data.seen, request.settings.seed)
    recipe = _recipe(data, trials, request)
    fit, cells = _follow(recipe, data, request)
    if recipe.along is not None:
        cells = fit.product.scaled(-data.log_unit).dense() if cells is None else cells
        cells = trials.refined(recipe, data.values, data.seen, cells)
    return Estimate(recipe, fit, cells, trials.error(recipe, math.exp(data.log_unit)))


def _recipe(data: Observations, trials: Trials, request: Request) -> Recipe:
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
