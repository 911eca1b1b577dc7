"""Wrap arrays (numpy, masked, dask, xarray, sparse, HDF5, netCDF) without copying or scanning them."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from interactome._util.errors import DataError, require
from interactome._util.wording import listed, shape_text
from interactome.data import blocks
from interactome.data.axes import Axes, Form
from interactome.data.dataset import Dataset, Records
from interactome.data.options import ReadOptions
from interactome.data.tables.levels import labels_of

_STORED = ("h5py.", "h5netcdf.", "netCDF4.", "scipy.io.")  # whose arrays are read by slicing
_NEVER_WRITTEN = 9.969209968386869e36  # netCDF's fill value for floats, where a variable declares none
_SCALARS = {int, float, bool, str, type(None)}


def from_any(data: Any, options: ReadOptions) -> Dataset:
    """Wrap an array of any library that has no names for its axes."""
    library = type(data).__module__
    if blocks.is_sparse(data):
        return from_sparse(data, options)
    if library.startswith("zarr.") and hasattr(data, "shape"):
        return _from_dask(require("dask.array").from_zarr(data), options)
    if _is_dask(data):
        return _from_dask(data, options)
    if library.startswith(_STORED):
        return _from_stored(data, options)
    return from_array(data)


def from_array(data: Any) -> Dataset:
    """Wrap a numpy array, a masked array, or nested lists of numbers or of such arrays."""
    array, mask = _real_array(data), None
    if hasattr(array, "filled") and array.mask is not np.ma.nomask:
        mask = np.ma.getmaskarray(array)
    return Dataset(_plain_axes(array.shape), np.asarray(array), mask)


def _is_dask(data: Any) -> bool:
    return hasattr(type(data), "to_delayed") and hasattr(type(data), "chunks")


def _from_dask(array: Any, options: ReadOptions) -> Dataset:
    """Wrap a dask array, leaving it lazy. Its blocks may be masked or sparse without its saying so."""
    _check_dtype(array.dtype)
    if any(np.isnan(size) for size in array.shape):
        raise DataError("the dask array's shape is unknown. Call its compute_chunk_sizes() first.")
    axes = _plain_axes(array.shape)
    if blocks.is_sparse(array._meta) and _is_zero_or_nan(array._meta):
        return from_entries(axes, *blocks.lazy_sparse_entries(array), options)
    return Dataset(axes, array.map_blocks(blocks.dense_block, meta=np.empty((0,) * array.ndim, array.dtype)))


def from_sparse(array: Any, options: ReadOptions) -> Dataset:
    """Take the stored entries of a sparse array as records."""
    _check_dtype(array.dtype)
    if not _is_zero_or_nan(array):
        return from_array(blocks.dense_block(array))
    return from_entries(_plain_axes(array.shape), *blocks.sparse_entries(array), options)


def _is_zero_or_nan(sparse: Any) -> bool:
    """Tell whether records can stand for the cells that a sparse array does not store."""
    return not abs(getattr(sparse, "fill_value", 0)) > 0


def from_entries(axes: Axes, codes: Any, values: Any, rest: float, options: ReadOptions) -> Dataset:
    """Take listed cells as records. `rest` is the value of all others: zero or NaN."""
    bad = np.flatnonzero((values < 0) | np.isinf(values))
    if len(bad) and not options.masked_later:
        raise DataError(
            f"cell {axes.cell_name(codes[:, bad[0]].tolist())} is {values[bad[0]]:g}. The data must be "
            f"finite and non-negative; for noise below zero, use {options.spell('negative', 'zero')}."
        )
    if codes.dtype.kind == "u":  # numpy adds these to signed integers as floats
        codes = codes.astype(np.intp)
    return Dataset(axes, Records(codes, values, options.absent == "missing" or math.isnan(rest)))


def _from_stored(variable: Any, options: ReadOptions) -> Dataset:
    try:
        if not hasattr(variable, "shape"):
            raise DataError('the data is a whole file or group. Pass one of its arrays, as in file["name"].')
        cells = blocks.stored_array(variable)
    except (OSError, RuntimeError) as error:
        raise DataError(f"cannot read the array from its file ({error}). Is the file still open?") from error
    attributes = getattr(variable, "attrs", None) or getattr(variable, "_attributes", {})
    return _without_fill_values(from_any(cells, options), attributes, is_from_file=True)


def _without_fill_values(dataset: Dataset, attributes: Mapping[str, Any], *, is_from_file: bool) -> Dataset:
    """Take the numbers that netCDF reserves for gaps as missing, where its reader has not."""
    cells = dataset.cells
    if isinstance(cells, Records):
        return dataset
    given = [np.ravel(attributes[name]) for name in ("_FillValue", "missing_value") if name in attributes]
    fills = [fill for found in given if found.dtype.kind in "iuf" for fill in found.tolist() if fill == fill]
    is_float = cells.dtype.kind == "f" and cells.dtype.itemsize > 2
    reserved = np.array(
        fills + [_NEVER_WRITTEN] * (is_from_file and is_float), cells.dtype if is_float else None
    )
    if not reserved.size:
        return dataset
    note = "Took the cells that hold netCDF's fill value as missing."
    if isinstance(cells, np.ndarray):
        is_fill = np.isin(cells, reserved)
        return dataset.with_missing(is_fill).noting(note) if is_fill.any() else dataset
    masked = cells.map_blocks(blocks.masking, reserved, meta=cells._meta)
    return replace(dataset, cells=masked).noting(*[note] * bool(fills))


def from_xarray(data: Any, options: ReadOptions) -> Dataset:
    """Wrap a DataArray, or one variable of an xarray Dataset, with its coordinates."""
    array = variable_of(data, options.value) if hasattr(data, "data_vars") else data
    modes = tuple(str(dim) for dim in array.dims)
    if len(set(modes)) < len(modes):
        raise DataError(f"the dimensions {listed(modes)} repeat a name. Rename one of them.")
    is_on_disk = type(array.variable._data).__module__ == "xarray.core.indexing"  # where .data would load it
    cells = blocks.stored_array(array.variable) if is_on_disk else array.data
    plain = _without_fill_values(
        from_any(cells, options), array.attrs, is_from_file="source" in array.encoding
    )
    indexes = tuple(array.indexes.get(dim) for dim in array.dims)
    levels = tuple(None if index is None else labels_of(index.tolist()) for index in indexes)
    details = {
        "dims": dict(zip(modes, array.dims, strict=True)),
        "coords": array.coords.to_dataset(),
        "attrs": dict(array.attrs),
    }
    form = Form("xarray", None if array.name is None else str(array.name), indexes, details=details)
    return replace(plain, axes=Axes(modes, plain.axes.shape, levels, form))


def variable_of(variables: Any, value: object) -> Any:
    """Return the variable of an xarray Dataset that has this name, or else its only one."""
    names = list(variables.data_vars)
    if value is None and len(names) == 1:
        value = names[0]
    if value not in names:
        raise DataError(f"choose one of the variables {listed(names)} with value=.")
    return variables[value]


def _stacked(data: Any) -> Any:
    """Make an array that keeps the masks of what is nested in it, as numpy's own functions do not."""
    if _is_dask(data):
        return np.asarray(blocks.with_nan(data))
    is_nested = isinstance(data, list | tuple | deque) or (
        isinstance(data, np.ndarray) and data.dtype == object and data.ndim and not hasattr(data, "filled")
    )
    if not is_nested or _holds_only_scalars(data):
        return np.asanyarray(blocks.dense_block(data))
    parts = [_stacked(part) for part in data]
    return np.ma.stack(parts) if any(hasattr(part, "filled") for part in parts) else np.array(parts)


def _holds_only_scalars(items: Any) -> bool:
    while (kinds := set(map(type, items))) and kinds <= {list, tuple}:
        items = list(chain.from_iterable(items))
    return all(kind in _SCALARS or issubclass(kind, np.generic) for kind in kinds)


def _real_array(data: Any) -> Any:
    try:
        array = _stacked(data)
        if array.dtype == object and array.ndim:  # such as lists with None for a missing cell
            array = array.astype(np.float64)
    except DataError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise DataError(
            "the data is not an array of numbers: its rows differ in length or hold other "
            "things. Pass a table of labels as a pandas DataFrame."
        ) from None
    if array.dtype == object:
        raise DataError(
            f"cannot read data from a {type(data).__name__}. Pass an array, a DataArray, "
            "a DataFrame, a Series or the path of a file."
        )
    _check_dtype(array.dtype)
    return array


def _check_dtype(dtype: np.dtype[Any]) -> None:
    if dtype.kind == "c":
        raise DataError("the data is complex. Pass its absolute values or its real part.")
    if dtype.kind not in "biuf":
        raise DataError(
            f"the data must be numbers, but its type is {dtype}. "
            "Pass a table of labels as a pandas DataFrame or a CSV file."
        )


def _plain_axes(shape: tuple[int, ...]) -> Axes:
    if not shape:
        raise DataError("the data is a single number. A tensor needs at least one mode.")
    if 0 in shape:
        raise DataError(f"the data has no cells: its shape is {shape_text(shape)}.")
    return Axes(None, tuple(map(int, shape)), (None,) * len(shape))
