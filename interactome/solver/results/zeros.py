"""Cells that a fit leaves at zero: levels with no observation, and impossible cells."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from interactome._util.wording import counted, listed, quoted
from interactome.data import Axes, Dataset, Records
from interactome.data.dataset import is_small
from interactome.model import Model
from interactome.model.model import resized
from interactome.solver.arrays import sizes_of
from interactome.solver.constraints import data_order, is_many_body, tied_axes
from interactome.solver.contraction.product import Solution
from interactome.solver.results.factors import by_weight
from interactome.solver.results.fit import Fit
from interactome.solver.results.freedom import count_params

_TABLES = ("long", "two-way", "frame", "wide frame", "series")


def empty_level_notes(models: Sequence[Model], dataset: Dataset) -> tuple[str, ...]:
    """Say what the degrees of freedom of a table of counts would be without such levels."""
    axes = dataset.axes
    is_table = (
        axes.form.kind in _TABLES
        and is_small(axes.shape)
        and not (dataset.impossible or dataset.has_unanswered)
    )
    if not (is_table and all(map(is_many_body, models))):
        return ()
    used = _used_levels(dataset)
    if all(levels.all() for levels in used) or (np.nan_to_num(cells := dataset.dense()) % 1).any():
        return ()
    before, after = (
        [_freedom(model, data_order(model, axes), part) for model in models]
        for part in (cells, cells[np.ix_(*used)])
    )
    empty = " or ".join(
        f"{listed(compress(axes.labels(axis), ~levels))} of mode {quoted(axes.names[axis])}"
        for axis, levels in enumerate(used)
        if not levels.all()
    )
    figures = [f"{df:,}" for df in after[:-1]] + [counted(after[-1], "degree")]
    note = (
        f"There is no observation at {empty}. Such a level counts, as in R; without it G² would have "
        f"{'; '.join(figures)} of freedom instead of {'; '.join(f'{df:,}' for df in before)}."
    )
    return (note,) if after != before else ()


def _used_levels(dataset: Dataset) -> list[np.ndarray]:
    cells, shape = dataset.cells, dataset.axes.shape
    if isinstance(cells, Records):
        is_positive = cells.values > 0
        return [np.bincount(c, is_positive, size) > 0 for c, size in zip(cells.codes, shape, strict=True)]
    positive = np.nonzero(dataset.dense() > 0)
    return [np.bincount(codes, minlength=size) > 0 for codes, size in zip(positive, shape, strict=True)]


def _freedom(model: Model, order: tuple[int, ...], cells: np.ndarray) -> int:
    model, n_missing = resized(model, sizes_of(order, cells.shape)), int(np.isnan(cells).sum())
    dataset = Dataset(Axes(None, cells.shape, (None,) * cells.ndim), cells)
    return cells.size - n_missing - count_params(model, order, dataset, n_missing).number


def with_structural_zeros(fit: Fit, dataset: Dataset, *, as_missing: bool = False) -> Fit:
    """The same fit, but zero in those cells. `as_missing` says that its method counted them as missing."""
    if dataset.impossible is None:
        return fit
    impossible, product = dataset.impossible.on(data_order(fit.model, fit.axes)), fit.product
    if product.hidden:  # those cells must not count towards a component's weight
        product = product._replace(
            logs=by_weight(product.zero_in(impossible), tied_axes(fit.model)).logs[:-1]
        )
    return Fit(
        fit.model,
        fit.axes,
        Solution(product, fit.margin_error, fit.iterations),
        converged=fit.converged,
        n_missing=fit.n_missing - dataset.n_impossible * as_missing,
        starts=fit.starts,
        impossible=impossible,
    )
