"""Folding in: EM on new levels of one mode, with every factor that lacks that mode held fixed."""

import math
import warnings
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from interactome._util.errors import ArgumentError, InteractomeWarning
from interactome._util.wording import listed, quoted
from interactome.data import Axes, Dataset, Records, as_dataset
from interactome.data.aligning import align
from interactome.data.axes import Form
from interactome.data.masks import as_missing, with_impossible
from interactome.model import Model
from interactome.model.model import resized
from interactome.solver.arrays import Array, ascending, log, sizes_of
from interactome.solver.constraints import data_order, factor_scopes, tied_axes
from interactome.solver.contraction.product import Product
from interactome.solver.iteration import EM_MAX_ITER, Settings, warn_unconverged
from interactome.solver.methods.hidden.likelihood import FLOOR, Likelihood, Prior
from interactome.solver.methods.hidden.starts import Start, run_em
from interactome.solver.planning import HiddenPlan
from interactome.solver.results.factors import factor_arrays, split_tensors
from interactome.solver.results.fit import Fit

_TOL = 1e-6  # tighter than a fit's, as the problem is easier and each level is read on its own
_LOG_LEAST = -200.0  # stands in for a zero, since EM works on positive numbers


def fold_in(fit: Fit, data: Any, axis: int, settings: Settings, reading: dict[str, Any]) -> Fit:
    """`axis` is the model's."""
    _check_mode(fit, axis)
    dataset = _read(fit, data, axis, reading)
    order = data_order(fit.model, dataset.axes)
    model = resized(fit.model, sizes_of(order, dataset.axes.shape))
    HiddenPlan(model).check_memory()
    old, sizes = _each_tensor(fit), model.known_sizes("a fit")
    scopes = old.scopes
    fixed = {k: logs for k, logs in enumerate(old.logs) if axis not in scopes[k]}
    logs = [fixed[k] if k in fixed else np.zeros(sizes_of(scope, sizes)) for k, scope in enumerate(scopes)]
    given = old._replace(logs=logs, shape=sizes[: len(order)])
    likelihood = Likelihood(model, as_missing(_without_unseen(dataset, given.moved(order))), fixed)
    _warn_of_unobserved(likelihood, axis, dataset.axes.select([order[axis]]))
    tol, max_iter = settings.tol or _TOL, settings.max_iter or EM_MAX_ITER
    start = Start(likelihood, _first_point(likelihood, given, set(fixed)), Prior())
    ended = run_em(start, math.inf, tol, max_iter, lambda _: None)
    if ended.error > tol:
        warn_unconverged(ended.error, ended.iterations, tol, max_iter)
    result = Fit(
        model,
        dataset.axes,
        ended._replace(product=_with_fixed(ended.product, fixed, model)),
        converged=ended.error <= tol,
        n_missing=likelihood.data.n_missing - dataset.n_impossible,
        impossible=fit.impossible,
    )
    result.of_counts, result._keeps_gauge = fit.of_counts, True
    return result


def _each_tensor(fit: Fit) -> Product:
    """The fit with a factor for each tensor, so that weights such as CP's stay fixed as well."""
    model, scopes = fit.model, factor_scopes(fit.model, apart=True)
    if fit._holds_tensors:
        return fit._unmasked
    logs = dict(zip(fit._gauged.scopes, fit._gauged.logs, strict=True))
    if len(scopes) == len(logs):
        return fit._gauged._replace(logs=[logs[scope] for scope in scopes], scopes=scopes)
    tensors = split_tensors(model, factor_arrays(fit._gauged, None))
    return fit._gauged._replace(logs=[ascending(log(t.array), t.axes)[0] for t in tensors], scopes=scopes)


def _check_mode(fit: Fit, axis: int) -> None:
    model, reason = fit.model, None
    if any(axis in group for group in tied_axes(model)) or any(
        len({axis in model.tensor_axes[k] for k in copies}) > 1 for copies in model.ties
    ):
        reason = "a tied tensor makes it share its levels with another mode"
    elif fit.impossible is not None and axis in fit.impossible.axes:
        reason = "which cells are impossible depends on it"
    elif not model.is_hierarchical:
        reason = "a spec with a removed term measures its factors from the first levels"
    if reason:
        raise ArgumentError(
            f"new levels of {quoted(model.modes[axis])} cannot be folded in, as {reason}. "
            "Fit the old and the new data together."
        )


def _read(fit: Fit, data: Any, axis: int, reading: dict[str, Any]) -> Dataset:
    """The data with its own levels of this mode, and the fit's of the others."""
    old, order = fit.axes, data_order(fit.model, fit.axes)
    dataset = as_dataset(data, like=old, lines_up=False, **reading)
    new, place = dataset.axes, order[axis]
    shape, levels = list(old.shape), list(old.levels)
    own = dataset.axis_of(old.modes[place]) if old.modes and new.modes else place
    if own < len(new.shape):
        shape[place], levels[place] = new.shape[own], new.levels[own]
    like = Axes(old.modes, tuple(shape), tuple(levels), new.form)
    if replace(new, modes=new.modes and old.modes and new.modes) not in (like, replace(like, modes=None)):
        kind = "series" if new.form.kind == "wide frame" and len(shape) != 2 else new.form.kind
        like = replace(like, form=Form(kind, new.form.value))
    dataset = replace(align(dataset, like), axes=like)
    return with_impossible(dataset, fit.impossible and fit.impossible.on(np.argsort(order).tolist()))


def _without_unseen(dataset: Dataset, given: Product) -> Dataset:
    """Counts where the fixed factors are zero say nothing about the others."""
    if all(logs.min() > -np.inf for logs in given.logs):
        return dataset
    rows = dataset.cells if isinstance(dataset.cells, Records) else None
    values = dataset.dense() if rows is None else rows.values
    logs = (
        given.log_dense(tuple(slice(0, n) for n in given.shape)) if rows is None else given.log_at(rows.codes)
    )
    if not (is_unseen := (logs == -np.inf) & (values > 0)).any():
        return dataset
    message = (
        f"a total of {values[is_unseen].sum():g} in the new data lies where the fit is zero, and is left "
        "out. To give every possible cell a chance, fit with smoothing=1."
    )
    warnings.warn(message, InteractomeWarning, stacklevel=5)
    values = np.where(is_unseen, 0.0, values)
    return replace(dataset, cells=values if rows is None else replace(rows, values=values))


def _warn_of_unobserved(likelihood: Likelihood, axis: int, new: Axes) -> None:
    if not likelihood.data.n_missing:
        return
    layout = likelihood.layout
    k = next(k for k, scope in enumerate(layout.scopes) if axis in scope)
    shares = np.moveaxis(layout.split(likelihood.even)[k], layout.scopes[k].index(axis), 0)
    if (is_unobserved := shares.reshape(len(shares), -1).sum(axis=1) < FLOOR).any():
        levels = listed(compress(new.labels(0), is_unobserved))
        message = (
            f"the new data has no observed cell at {levels}, so the fit there is arbitrary. Leave it out."
        )
        warnings.warn(message, InteractomeWarning, stacklevel=4)


def _first_point(likelihood: Likelihood, given: Product, fixed: set[int]) -> Array:
    """Each fixed factor is scaled as the uniform one is, which keeps every partial sum in range."""
    point = likelihood.uniform.copy()
    for k, factor in enumerate(likelihood.layout.split(point)):
        if k in fixed:
            values = np.exp(np.maximum(given.logs[k] - given.logs[k].max(), _LOG_LEAST))
            factor *= values / values.mean()
    return likelihood.layout.constrained(point)


def _with_fixed(found: Product, fixed: dict[int, Array], model: Model) -> Product:
    """The same tensor with the fixed factors exactly as they were. EM held each times a constant."""
    logs = [fixed.get(k, values) for k, values in enumerate(found.logs)]
    lost = sum(float(found.logs[k].max() - values.max()) for k, values in fixed.items())
    free = min(set(range(len(logs))).difference(fixed))
    carriers = (0,) if model.is_directed else next((c for c in model.ties if free in c), (free,))
    for k in carriers:
        logs[k] = logs[k] + lost / len(carriers)
    return found._replace(logs=logs)
