"""`impossible=` and `absent="impossible"`: finding those cells, and making sure that they hold nothing."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from interactome._errors import ArgumentError, DataError
from interactome._memory import check_memory
from interactome._wording import big_number, counted, listed, quoted, shape_text
from interactome.data.axes import Axes
from interactome.data.dataset import Dataset, check_mode_count
from interactome.data.impossible import Impossible, impossible_cells
from interactome.data.masks import aligned_flags, flags_of, is_pandas, labelled_axes, marked_levels
from interactome.data.options import ReadOptions
from interactome.data.records import Records
from interactome.data.table_masks import entry_flags

_BYTES_A_FLAG = 64  # the solver makes a factor of them, and keeps it several times over


def with_impossible(dataset: Dataset, cells: Impossible | None) -> Dataset:
    """Return the data with these as its impossible cells. Each is then an observed zero, never missing."""
    if cells is None:
        return replace(dataset, impossible=None)
    values, shape = dataset.cells, dataset.axes.shape
    if isinstance(values, Records) and not values.absent_is_missing:
        inside = cells.at(values.codes)
        if (wrong := inside & (np.abs(values.values) > 0)).any():
            raise _count_error(dataset.axes, values.codes[:, wrong.argmax()], values.values[wrong.argmax()])
        rows = replace(values, values=np.where(inside, 0.0, values.values))
        return replace(dataset, cells=rows, impossible=cells)
    values = dataset.dense() if isinstance(values, Records) else values
    flags, mask = cells.dense(shape), dataset.mask
    if (values[flags] if isinstance(values, np.ndarray) else (values != 0) & flags).any():
        wrong = (abs(values) > 0) & (flags if mask is None else flags & ~mask)
        if wrong.any():
            index = np.unravel_index(int(wrong.argmax()), shape)
            raise _count_error(dataset.axes, index, float(values[index]))
        values = np.where(flags, 0, values)
    return replace(dataset, cells=values, mask=None if mask is None else mask & ~flags, impossible=cells)


def as_missing(dataset: Dataset) -> Dataset:
    """Return the data with its impossible cells missing. The best fit to the other cells is the same."""
    if dataset.impossible is None:
        return dataset
    shape = dataset.axes.shape
    if isinstance(dataset.cells, Records):
        what = "with hidden modes or missing cells, impossible cells need the dense tensor, which"
        check_memory(8 * math.prod(shape), what, "Use fewer modes, or leave out the impossible cells.")
        check_mode_count(shape)
    return replace(dataset, impossible=None).with_missing(dataset.impossible.dense(shape))


def absent_as_impossible(dataset: Dataset, *, keeps_mask: bool = False) -> Dataset:
    """Take the combinations with no row for impossible or, where there are no rows, the empty cells.

    Masked cells are empty too, unless the mask is the caller's own choice of missing cells.
    """
    cells, shape = dataset.cells, dataset.axes.shape
    _check_size(shape, "Give impossible= a mask on only the modes that decide it.")
    if isinstance(cells, Records):
        flags = np.ones(shape, dtype=bool)
        flags[tuple(cells.codes)] = False
        dataset = replace(dataset, cells=replace(cells, absent_is_missing=False))
    else:
        flags = np.asarray(np.isnan(cells))
        if dataset.mask is not None:
            flags = flags & ~dataset.mask if keeps_mask else flags | dataset.mask
    return with_impossible(dataset, impossible_cells(range(len(shape)), flags))


def masked_as_impossible(dataset: Dataset, data: Any, mask: Any, options: ReadOptions) -> Dataset:
    """Take what a mask marks for impossible. It is matched to the data as one of missing cells is."""
    try:
        found = _marked(dataset.axes, data, mask, options)
    except DataError as error:
        raise DataError(str(error).replace("mask of missing cells", "mask of impossible cells")) from None
    if found is not None and dataset.impossible is not None:
        shape = dataset.axes.shape
        found = impossible_cells(range(len(shape)), found.dense(shape) | dataset.impossible.dense(shape))
    return with_impossible(dataset, found or dataset.impossible)


def _marked(axes: Axes, data: Any, mask: Any, options: ReadOptions) -> Impossible | None:
    if isinstance(mask, str | dict):
        raise ArgumentError(
            f"impossible= cannot be a {type(mask).__name__}. "
            "Give a boolean array, or a data frame that lists the cells."
        )
    mask = _with_levels(axes, data, mask)
    named = labelled_axes(axes, mask, options)
    if named is None:
        flags = flags_of(mask)
        if flags.ndim != len(axes.shape) or any(
            n not in (1, m) for n, m in zip(flags.shape, axes.shape, strict=True)
        ):
            raise DataError(
                f"the mask of impossible cells has shape {shape_text(flags.shape) or '()'}, but the data has "
                f"shape {shape_text(axes.shape)}. Give it that shape, with 1 for a mode that plays no part."
            )
        return impossible_cells(range(flags.ndim), flags)
    if not is_pandas(mask):
        return impossible_cells(*aligned_flags(mask, named, np.all))
    scope, codes, n_summed = marked_levels(mask, named)
    if n_summed:
        raise DataError(
            f"the mask of impossible cells has {counted(n_summed, 'mode')} that the table was summed over. "
            f"Give it no modes but {listed(axes.names)}."
        )
    _check_size(sizes := [axes.shape[axis] for axis in scope], "Give it only the modes that decide it.")
    flags = np.zeros(sizes, dtype=bool)
    flags[tuple(codes)] = True
    return impossible_cells(scope, flags)


def _with_levels(axes: Axes, data: Any, mask: Any) -> Any:
    """Return a list of cells, or flags over a frame's own entries, as a mask that has the levels."""
    flag = "_".join(axes.names) + "?"
    if is_pandas(mask) and mask.ndim == 2 and not any(mask.index.names) and axes.modes:
        others = [name for name in mask.columns if str(name) not in axes.modes]
        if not others:
            return mask.reset_index(drop=True).assign(**{flag: True})
        if texts := [name for name in others if any(isinstance(entry, str) for entry in mask[name])]:
            raise DataError(
                f"the list of impossible cells has the column {quoted(str(texts[0]))}, but the fitted modes "
                f"are {listed(axes.names)}. Give it only columns of those."
            )
    flags = entry_flags(data, mask) if is_pandas(data) else None
    if flags is None:
        return mask
    if data.ndim == 1:
        return type(data)(flags, data.index)
    if axes.form.kind == "wide frame":
        return type(data)(flags, data.index, data.columns) if flags.ndim == 2 else mask
    if flags.ndim == 2:
        return mask
    rows = data.reset_index() if any(str(name) in axes.names for name in data.index.names) else data
    rows = rows.rename(columns=str)[list(axes.names)].reset_index(drop=True).assign(**{flag: flags})
    return rows.groupby(list(axes.names), observed=True, dropna=False)[flag].all()


def _check_size(sizes: Any, advice: str) -> None:
    n_cells = math.prod(sizes)
    check_memory(
        _BYTES_A_FLAG * n_cells, f"marking the impossible ones among {big_number(n_cells)} cells", advice
    )
    check_mode_count(sizes)


def _count_error(axes: Axes, cell: Any, value: float) -> DataError:
    return DataError(
        f"cell {axes.cell_name([int(level) for level in cell])} is impossible, but its value is {value:g}. "
        "Set it to zero, or do not mark it as impossible."
    )
