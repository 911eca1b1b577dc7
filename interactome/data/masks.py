"""`missing=` and `impossible=`: masks, and how they are matched to the data's cells."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import ArgumentError, DataError, require
from interactome._util.memory import check_memory
from interactome._util.wording import big_number, counted, listed, quoted, shape_text
from interactome.data import arrays, blocks
from interactome.data.aligning import find_levels
from interactome.data.axes import Axes
from interactome.data.dataset import (
    Dataset,
    Impossible,
    Records,
    cell_keys,
    check_mode_count,
    impossible_cells,
)
from interactome.data.libraries import columns_by_name, frame_kind, is_pandas
from interactome.data.options import Doubt, ReadOptions

# The `missing=` argument: a mask that has labels is matched to the data by them.

BY_POSITION = "To match by position, pass the mask as a numpy array."


def flags_of(mask: Any) -> NDArray[np.bool_]:
    """Return a mask as booleans. Comparing a missing value gives no answer, and that marks nothing."""
    if is_pandas(mask) and (flags := mask.to_numpy()).dtype == object:
        mask = np.where(mask.isna(), False, flags).tolist()
    try:
        flags = np.asarray(blocks.dense_block(mask))
    except ValueError:
        raise DataError(
            "the rows of the mask of missing cells differ in length. Give it the data's shape."
        ) from None
    if flags.dtype == object and flags.ndim:  # with nulls, as polars and Arrow give it
        flags = np.array(np.where(np.equal(flags, np.array(None)), False, flags).tolist())
    if flags.dtype != bool and not (flags.dtype.kind in "iuf" and np.isin(flags, (0, 1)).all()):
        raise DataError("the mask of missing cells must be True at those cells, and False elsewhere.")
    return flags.astype(bool, copy=False)


def with_mask(dataset: Dataset, mask: Any, options: ReadOptions) -> Dataset:
    """Mark more cells as missing. Modes go by name and levels by label, where both sides have them."""
    axes = dataset.axes
    if blocks.is_sparse(mask) and mask.shape == axes.shape:
        codes, values, rest = blocks.sparse_entries(mask)
        if rest == 0:
            return _with_gaps(dataset, codes[:, flags_of(values)])
    if hasattr(mask, "data_vars"):
        mask = arrays.variable_of(mask, axes.form.value if len(mask.data_vars) > 1 else None)
    named = labelled_axes(axes, mask, options)
    if named is None:
        flags = flags_of(mask)
        _check_level_orders(axes, flags)
        return dataset.with_missing(flags)
    if is_pandas(mask):
        scope, codes, _ = marked_levels(mask, named)
        if lacking := [name for axis, name in enumerate(named.names) if axis not in scope]:
            raise DataError(
                f"the mask of missing cells has no levels of {listed(lacking)}. Give it every mode."
            )
        return _with_gaps(dataset, codes)
    scope, flags = aligned_flags(mask, named, np.any)
    shape = [size if axis in scope else 1 for axis, size in enumerate(axes.shape)]
    return dataset.with_missing(np.broadcast_to(flags.reshape(shape), axes.shape))


def _check_level_orders(axes: Axes, flags: NDArray[np.bool_], what: str = "missing") -> None:
    """A long table's levels come in the order of its rows, so two modes may have the same ones in two orders.

    A bare array that takes them for one order, as `np.eye` does, would mark the wrong cells.
    """
    if axes.form.kind not in ("long", "frame", "series") or flags.ndim != len(axes.shape):
        return
    for first, second in combinations(range(flags.ndim), 2):
        ours, theirs = axes.levels[first] or (), axes.levels[second] or ()
        if (
            ours == theirs
            or set(ours) != set(theirs)
            or not flags.shape[first] == flags.shape[second] == len(ours)
        ):
            continue
        square = np.moveaxis(flags, (first, second), (-2, -1))
        place = {label: number for number, label in enumerate(theirs)}
        by_label = square[..., [place[label] for label in ours]]
        if _follows_the_diagonal(by_label) or np.array_equal(square, by_label):
            continue
        message = (
            f"the mask of {what} cells goes by position, but {quoted(axes.names[first])} has its levels in "
            f"the order {listed(ours)} and {quoted(axes.names[second])} in the order {listed(theirs)}. "
            "Give the mask as a data frame with labels, or make both columns categorical with one order."
        )
        if _follows_the_diagonal(square):
            raise DataError(message)
        Doubt(message).warn()
        return


def _follows_the_diagonal(square: NDArray[np.bool_]) -> bool:
    """Whether the flags make a band around the diagonal, or a triangle on one side of it."""
    is_banded = np.array_equal(square[..., 1:, 1:], square[..., :-1, :-1])
    is_around = square[..., 0, 0].all() and np.array_equal(square, square.swapaxes(-1, -2))
    return is_banded and bool(is_around or not np.triu(square, 1).any() or not np.tril(square, -1).any())


def labelled_axes(axes: Axes, mask: Any, options: ReadOptions) -> Axes | None:
    """Return the axes to match a mask to, or None if it can only go by position."""
    names = _names_of(mask)
    given = options.modes or options.keep or ()
    if axes.modes is None and len(given) == len(axes.shape) and set(given) == set(names):
        axes = replace(axes, modes=given)
    return None if not names or (axes.modes is None and not any(axes.levels)) else axes


def _names_of(mask: Any) -> list[str | None]:
    """Return the name of each of a mask's modes; none for a bare array."""
    if not is_pandas(mask):
        return [str(dim) for dim in mask.dims] if hasattr(mask, "coords") and hasattr(mask, "dims") else []
    return [None if name is None else str(name) for index in mask.axes for name in index.names]


def _with_gaps(dataset: Dataset, codes: NDArray[np.integer]) -> Dataset:
    cells = dataset.cells
    if isinstance(cells, Records):  # a row without a value makes its cell missing, and nothing gets dense
        rows = np.hstack([cells.codes, codes])
        keys = cell_keys(rows, dataset.axes.shape)
        values = np.concatenate([cells.values, np.zeros(codes.shape[1])])
        values[np.isin(keys, keys[len(cells.values) :])] = np.nan
        return replace(dataset, cells=replace(cells, codes=rows, values=values))
    mask = np.zeros(dataset.axes.shape, dtype=bool)
    mask[tuple(codes)] = True
    return dataset.with_missing(mask)


def aligned_flags(mask: Any, axes: Axes, over_parts: Any) -> tuple[list[int], NDArray[np.bool_]]:
    """Return the data's axes that a DataArray has, and its flags laid out as the data is.

    As in xarray, they hold for every level of the other modes. `over_parts` gives the flag of a sum.
    """
    labels = [mask.indexes.get(dim) for dim in mask.dims]
    sources = _match_modes(_names_of(mask), labels, axes)
    flags = flags_of(mask.data)
    flags = np.asarray(
        over_parts(flags, axis=tuple(set(range(flags.ndim)) - set(sources.values())), keepdims=True)
    )
    for axis, source in sources.items():
        places = _places(labels[source], flags.shape[source], axes, axis, is_whole=True)
        flags = flags.take(np.argsort(places)[np.count_nonzero(places < 0) :], axis=source)
    flags = np.moveaxis(flags, list(sources.values()), range(len(sources)))
    return list(sources), flags.reshape(flags.shape[: len(sources)])


def marked_levels(mask: Any, axes: Axes) -> tuple[list[int], NDArray[np.intp], int]:
    """Read a series, a long frame or a pivot.

    Return the data's axes that it has, the marked cells with a row for each, and its count of other modes.
    """
    if mask.ndim == 2:
        columns = [name for name in mask.columns if str(name) in (axes.modes or ())]
        if columns and len(columns) == mask.shape[1] - 1:
            mask = mask.set_index(columns, append=any(mask.index.names)).iloc[:, 0]
        elif mask.shape[1] == 1 and mask.index.nlevels >= len(axes.shape):
            mask = mask.iloc[:, 0]
    sides: list[tuple[Any, ...]] = [
        (side, *index.get_level_values(level).factorize(use_na_sentinel=False))
        for side, index in enumerate(mask.axes)
        for level in range(index.nlevels)
    ]
    labels = [None if is_default(mask.axes[side]) else found for side, _, found in sides]
    sources = _match_modes(_names_of(mask), labels, axes)
    if mask.ndim == 2 and (mask.index.has_duplicates or mask.columns.has_duplicates):
        raise DataError(f"the mask of missing cells repeats a row or a column. {BY_POSITION}")
    marked, cells = np.nonzero(flags_of(mask)), []
    for axis, source in sources.items():
        side, codes, found = sides[source]
        is_numbered = labels[source] is None and (find_levels(axes, axis, found) < 0).any()
        places = _places(None if is_numbered else found, len(found), axes, axis, is_whole=mask.ndim == 2)
        cells.append(places[codes[marked[side]]])
    found_cells = np.array(cells)
    return list(sources), found_cells[:, (found_cells >= 0).all(axis=0)], len(sides) - len(sources)


def is_default(index: Any) -> bool:
    """Tell whether pandas made this index up, for want of labels."""
    return index.names == [None] and index.dtype.kind in "iu" and np.array_equal(index, range(len(index)))


def _match_modes(names: list[str | None], labels: list[Any], axes: Axes) -> dict[int, int]:
    """For each of the data's axes that the mask has, in order, return its place in the mask."""
    sources = {axes.modes.index(name): i for i, name in enumerate(names) if axes.modes and name in axes.modes}
    for source in [i for i in range(len(names)) if i not in sources.values()]:
        free = [axis for axis in range(len(axes.shape)) if axis not in sources]
        if not free:  # a mode that the table was summed over: a sum with a missing part is missing
            break
        alike = [axis for axis in free if _has_levels(labels[source], axes, axis)]
        if not alike and names[source] is not None and axes.modes is not None:
            raise DataError(
                f"the mask of missing cells has the mode {quoted(names[source])}, but the data's modes are "
                f"{listed(axes.names)}. Rename it. {BY_POSITION}"
            )
        sources[(alike or free)[0]] = source
    if None in [name for i, name in enumerate(names) if i not in sources.values()]:
        raise DataError(
            f"the mask of missing cells has {counted(len(names), 'mode')}, but the data has "
            f"{len(axes.shape)}: {listed(axes.names)}. Give it the data's own labels."
        )
    return dict(sorted(sources.items()))


def _has_levels(labels: Any, axes: Axes, axis: int) -> bool:
    if labels is None or axes.levels[axis] is None:
        return False
    return len(set(find_levels(axes, axis, labels).tolist()) - {-1}) == axes.shape[axis]


def _places(labels: Any, size: int, axes: Axes, axis: int, *, is_whole: bool) -> NDArray[np.intp]:
    """Return the level that each of a mask's labels means, or -1 for one beyond the data's."""
    mode, n_levels = quoted(axes.names[axis]), axes.shape[axis]
    if labels is None or (axes.levels[axis] is None and size == n_levels and not _are_numbers(labels, size)):
        if size != n_levels:
            raise DataError(
                f"the mask of missing cells has {counted(size, 'level')} of mode {mode}, "
                f"but the data has {n_levels:,}."
            )
        return np.arange(size)
    if size == n_levels and axes.form.indexes and labels.equals(axes.form.indexes[axis]):
        return np.arange(size)  # even if they repeat, as xarray's may
    places = find_levels(axes, axis, labels)
    counts = np.bincount(places[places >= 0], minlength=n_levels)
    if counts.min() == 0 and (places < 0).any():
        fault = f"has the level {quoted(labels[int(places.argmin())])} of mode {mode}, which the data lacks"
    elif is_whole and (counts != 1).any():
        level = int((counts != 1).argmax())
        verb = "repeats" if counts[level] else "lacks"
        fault = f"{verb} the level {quoted(axes.labels(axis)[level])} of mode {mode}"
    else:
        return places
    raise DataError(
        f"the mask of missing cells {fault}. Give it the levels {listed(axes.labels(axis))}. {BY_POSITION}"
    )


def _are_numbers(labels: Any, size: int) -> bool:
    """Tell whether labels are 0, 1, … in some order, as those of a mode without labels are."""
    return set(labels) == set(range(size))


# A mask over a frame's own rows and columns, such as `frame == 999`, whose order is not the tensor's.

Reader = Callable[[Any, ReadOptions], Dataset]


def read_masked(read: Reader, data: Any, mask: Any, options: ReadOptions) -> Dataset:
    """Read any data with its mask."""
    is_frame = frame_kind(data) is not None and hasattr(data, "shape")
    mask = _as_pandas(mask) if hasattr(mask, "columns") and not _holds_only_flags(mask) else mask
    flags = entry_flags(data, mask) if is_frame else None
    if flags is None:
        return with_mask(read(data, replace(options, masked_later=True)), mask, options)
    if flags.ndim == 2 and not hasattr(mask, "columns"):
        with suppress(DataError):  # a long frame's tensor may happen to have the frame's shape
            dataset = read(data, options)
            if dataset.axes.shape == flags.shape and isinstance(dataset.cells, Records):
                return with_mask(dataset, flags, options)
    return read(data, replace(options, masked=flags))


def _as_pandas(table: Any) -> Any:
    if is_pandas(table):
        return table
    return require("pandas").DataFrame(columns_by_name(table))


def entry_flags(data: Any, mask: Any) -> NDArray[np.bool_] | None:
    """Return a flag for each entry, or each row, in the data's order; None if the mask is not over those."""
    if not (is_pandas(data) and is_pandas(mask)):
        is_labelled = (
            hasattr(mask, "coords") or hasattr(mask, "nnz") or (is_pandas(mask) and not _is_by_row(mask))
        )
        flags = None if is_labelled else flags_of(mask)
        return flags if flags is not None and flags.shape in (data.shape, data.shape[:1]) else None
    if mask.ndim == 2 and mask.shape[1] == 1 and data.shape[1:] != (1,):  # as from frame[["n"]] == 999
        mask = mask.iloc[:, 0]
    if mask.ndim > data.ndim or not _holds_only_flags(mask):
        return None
    for may_count in (False, True):
        for turned in (mask, mask.T):
            pairs = zip(data.axes, turned.axes, strict=False)
            places = [_index_places(index, labels, may_count=may_count) for index, labels in pairs]
            if all(found is not None for found in places):
                return flags_of(turned.iloc[tuple(places)])
    return None


def _is_by_row(mask: Any) -> bool:
    return mask.ndim == 1 and is_default(mask.index)


def _holds_only_flags(mask: Any) -> bool:
    """Tell `frame == 999` from a long table of flags, in which some columns are levels."""
    try:
        flags_of(mask)
    except DataError:
        return False
    return not is_pandas(mask) or mask.ndim == 1 or len({dtype.kind == "b" for dtype in mask.dtypes}) == 1


def _index_places(index: Any, labels: Any, *, may_count: bool) -> Any:
    """Return where each of the data's rows, or columns, is among the mask's; None if one is not."""
    if index.nlevels != labels.nlevels:
        return None
    if set(index.names) == set(labels.names) and len(set(index.names)) == index.nlevels > 1:
        labels = labels.reorder_levels(index.names)
    elif any(None not in pair and pair[0] != pair[1] for pair in zip(index.names, labels.names, strict=True)):
        return None
    if is_default(index) and any(labels.names):  # the levels of a mode, not the numbers of rows
        return None
    if index.equals(labels):
        return np.arange(len(index))
    if labels.is_unique and ((places := labels.get_indexer(index)) >= 0).all():
        return places
    return np.arange(len(index)) if may_count and is_default(labels) and len(labels) == len(index) else None


# `impossible=` and `absent="impossible"`: finding those cells, and making sure that they hold nothing.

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
    dataset.require_answers('absent="impossible"')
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
        _check_level_orders(axes, flags, "impossible")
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
