"""The `missing=` argument: a mask that has labels is matched to the data by them."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._errors import DataError
from interactome._wording import counted, listed, quoted
from interactome.data import arrays, blocks
from interactome.data.aligning import find_levels
from interactome.data.axes import Axes
from interactome.data.dataset import Dataset
from interactome.data.options import ReadOptions
from interactome.data.records import Records, cell_keys

BY_POSITION = "To match by position, pass the mask as a numpy array."


def is_pandas(value: Any) -> bool:
    return hasattr(value, "iloc")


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
        return dataset.with_missing(flags_of(mask))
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
