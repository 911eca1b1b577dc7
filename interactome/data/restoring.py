"""Turn a result back into the kind of Python object that the data was."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import require
from interactome.data.axes import Axes
from interactome.data.dataset import cell_keys
from interactome.data.times import describe_times, time_index


def with_coordinates(axes: Axes, array: Any, chosen: Sequence[int] | None = None) -> Any:
    """Give an array over the chosen axes its coordinates, if the data came from xarray."""
    if axes.form.kind != "xarray":
        return array
    return data_array(axes if chosen is None else axes.select(chosen), array)


def restore(axes: Axes, array: Any) -> Any:
    """Return a full array in the form, and the shape, that the data came in."""
    if axes.reshaped_from is not None:
        return restore(axes.reshaped_from, array.reshape(axes.reshaped_from.shape))
    match axes.form.kind:
        case "xarray":
            return data_array(axes, array)
        case "series":
            return _series(axes, np.asarray(array))
        case "frame":
            return _long_frame(axes, np.asarray(array))
        case "wide frame":
            return _wide_frame(axes, np.asarray(array))
        case "long" if "native" in axes.form.details:
            return _native_frame(axes, np.asarray(array))
        case _:
            return array


def data_array(axes: Axes, array: Any) -> Any:
    """Return a DataArray with the dimensions and coordinates that the data had."""
    details = axes.form.details
    dims = [details.get("dims", {}).get(name, name) for name in axes.names]
    result = require("xarray").DataArray(array, dims=dims, name=axes.form.value)
    if "coords" not in details:  # a saved fit has only the labels
        for axis, (dim, levels) in enumerate(zip(dims, axes.levels, strict=True)):
            if levels is not None:
                times = _saved_times(axes, axis)
                result[dim] = label_array(levels) if times is None else times
        return result
    coords = details["coords"]
    result = result.assign_coords(coords.drop_dims(set(coords.dims) - set(dims)).coords)
    return result.assign_attrs(details["attrs"]) if len(dims) == len(details["dims"]) else result


def time_types(axes: Axes) -> dict[str, Any]:
    """Return what a saved fit needs, besides the labels, to give dates and durations back as such."""
    if axes.form.indexes is not None:
        return describe_times(axes.names, axes.form.indexes)
    return {key: axes.form.details.get(key, {}) for key in ("date_types", "time_zones")}


def _saved_times(axes: Axes, axis: int) -> Any:
    name, (types, zones) = axes.names[axis], time_types(axes).values()
    return time_index(axes.labels(axis), types[name], zones.get(name)).rename(name) if name in types else None


def label_array(levels: tuple[Any, ...]) -> NDArray[Any]:
    """Return labels as an array, without turning numbers into text."""
    mixed = len({isinstance(level, str) for level in levels}) > 1
    return np.array(levels, dtype=object if mixed else None)


def row_order(axes: Axes) -> NDArray[np.intp]:
    """Return every cell's flat index: first those that had a row, in the table's order."""
    n_cells = int(np.prod(axes.shape))
    if axes.form.rows is None:
        return np.arange(n_cells)
    cells = np.ravel_multi_index(tuple(axes.form.rows), axes.shape)
    first_row = np.full(n_cells, len(cells))
    np.minimum.at(first_row, cells, np.arange(len(cells)))
    return np.argsort(first_row, kind="stable")


def value_name(axes: Axes) -> str:
    """Return a heading for the values that no mode has."""
    name = axes.form.value or ("value" if axes.form.value_position is None else "count")
    while name in axes.names:
        name += "_"
    return name


def is_from_pandas(axes: Axes) -> bool:
    return axes.form.kind in ("series", "frame", "wide frame")


def listed_cells(axes: Axes, codes: Any, values: NDArray[Any] | None = None) -> Any:
    """Return a frame with the labels of some cells, and their values if given. `codes` has a row a mode."""
    levels = [index.take(c) for index, c in zip(_indexes(axes), codes, strict=True)]
    names = [
        name if level.name is None else level.name for name, level in zip(axes.names, levels, strict=True)
    ]
    frame = require("pandas").DataFrame(dict(zip(names, levels, strict=True)))
    if values is not None:
        position = axes.form.value_position
        frame.insert(len(levels) if position is None else position, value_name(axes), values)
    return frame


def _series(axes: Axes, array: NDArray[Any]) -> Any:
    codes = np.unravel_index(row_order(axes), axes.shape)
    levels = [index.take(c) for index, c in zip(_indexes(axes), codes, strict=True)]
    return require("pandas").Series(array[codes], _joined(levels), name=axes.form.value)


def _long_frame(axes: Axes, array: NDArray[Any]) -> Any:
    codes = np.unravel_index(row_order(axes), axes.shape)
    frame = listed_cells(axes, codes, array[codes])
    in_index = [name for name in axes.form.details.get("in_index", ()) if name in frame]
    return frame.set_index(in_index) if in_index else frame


def _native_frame(axes: Axes, array: NDArray[Any]) -> Any:
    """Return a long table of the library, such as polars, that the data came from."""
    narwhals, (backend, originals) = require("narwhals"), axes.form.details["native"]
    codes = np.unravel_index(row_order(axes), axes.shape)

    def column(name: str, levels: NDArray[np.intp]) -> Any:
        labels, dtype = originals[name]
        if isinstance(dtype, narwhals.dtypes.DType):
            return narwhals.new_series(name, labels.take(levels).tolist(), dtype, backend=backend)
        return narwhals.from_native(_arrow_column(labels, levels, dtype), series_only=True).alias(name)

    columns = list(map(column, axes.names, codes))
    position = len(columns) if axes.form.value_position is None else axes.form.value_position
    columns.insert(position, narwhals.new_series(value_name(axes), array[codes], backend=backend))
    return narwhals.from_dict({column.name: column for column in columns}).to_native()


def _arrow_column(labels: NDArray[Any], levels: NDArray[np.intp], dtype: Any) -> Any:
    """A dictionary keeps every level, in its order."""
    pyarrow = require("pyarrow")
    if not pyarrow.types.is_dictionary(dtype):
        return pyarrow.chunked_array([pyarrow.array(labels.take(levels).tolist(), dtype)])
    is_null = np.equal(labels, np.array(None))
    indices = pyarrow.array((np.cumsum(~is_null) - 1)[levels], mask=is_null[levels]).cast(dtype.index_type)
    dictionary = pyarrow.array(labels[~is_null].tolist(), dtype.value_type)
    return pyarrow.chunked_array(
        [pyarrow.DictionaryArray.from_arrays(indices, dictionary, ordered=dtype.ordered)]
    )


def wide_layout(axes: Axes) -> tuple[NDArray[np.integer], NDArray[np.integer]]:
    """Return the levels of a two-way table's rows and of its columns, each in the order it had."""
    if axes.form.rows is None:
        return np.arange(axes.shape[0])[None], np.arange(axes.shape[1])[None]
    split = axes.form.details["n_row_modes"]
    sides = []
    for side in (slice(None, split), slice(split, None)):
        codes = axes.form.rows[side]
        _, first = np.unique(cell_keys(codes, axes.shape[side]), return_index=True)
        sides.append(codes[:, np.sort(first)])
    return sides[0], sides[1]


def _wide_frame(axes: Axes, array: NDArray[Any]) -> Any:
    rows, columns = wide_layout(axes)
    levels = [index.take(c) for index, c in zip(_indexes(axes), [*rows, *columns], strict=True)]
    cells = array[(*rows[:, :, None], *columns[:, None, :])]
    return require("pandas").DataFrame(cells, _joined(levels[: len(rows)]), _joined(levels[len(rows) :]))


def _indexes(axes: Axes) -> Sequence[Any]:
    if axes.form.indexes:
        return axes.form.indexes
    index = require("pandas").Index
    return [
        index(axes.labels(axis), name=name) if (times := _saved_times(axes, axis)) is None else times
        for axis, name in enumerate(axes.names)
    ]


def _joined(levels: list[Any]) -> Any:
    return levels[0] if len(levels) == 1 else require("pandas").MultiIndex.from_arrays(levels)
