"""Wrap arrays (numpy, masked, dask, xarray, scipy sparse) without copying or scanning them."""

from dataclasses import replace
from typing import Any

import numpy as np

from interactome._errors import DataError
from interactome._wording import listed, shape_text
from interactome.data.axes import Axes, Form
from interactome.data.dataset import Dataset
from interactome.data.options import ReadOptions
from interactome.data.records import Records
from interactome.data.tables.levels import labels_of


def from_array(data: Any) -> Dataset:
    """Wrap a numpy array, a masked array or nested lists."""
    mask = None
    if isinstance(data, np.ma.MaskedArray):
        mask = None if data.mask is np.ma.nomask else np.ma.getmaskarray(data)
        data = data.data
    array = _real_array(data)
    return Dataset(_plain_axes(array.shape), array, mask)


def from_dask(array: Any) -> Dataset:
    """Wrap a dask array, leaving it lazy."""
    _check_dtype(array.dtype)
    if any(np.isnan(size) for size in array.shape):
        raise DataError("the dask array's shape is unknown. Call its compute_chunk_sizes() first.")
    if isinstance(array._meta, np.ma.MaskedArray):
        array = array.astype(float).map_blocks(np.ma.filled, np.nan, meta=np.empty(0))
    return Dataset(_plain_axes(array.shape), array)


def from_sparse(matrix: Any, options: ReadOptions) -> Dataset:
    """Take the stored entries of a scipy sparse array as records."""
    _check_dtype(matrix.dtype)
    entries = matrix.tocoo()
    values = entries.data.astype(np.float64, copy=False)
    records = Records(np.array(entries.coords), values, options.absent == "missing")
    dataset = Dataset(_plain_axes(matrix.shape), records)
    bad = np.flatnonzero((values < 0) | np.isinf(values))
    if len(bad):
        raise DataError(
            f"cell {dataset.axes.cell_name(records.codes[:, bad[0]].tolist())} is "
            f"{values[bad[0]]:g}. The data must be finite and non-negative."
        )
    return dataset


def from_xarray(data: Any, options: ReadOptions) -> Dataset:
    """Wrap a DataArray, or one variable of an xarray Dataset, with its coordinates."""
    array = _variable(data, options.value) if hasattr(data, "data_vars") else data
    modes = tuple(str(dim) for dim in array.dims)
    if len(set(modes)) < len(modes):
        raise DataError(f"the dimensions {listed(modes)} repeat a name. Rename one of them.")
    plain = from_array(array.values) if array.chunks is None else from_dask(array.data)
    levels = tuple(
        labels_of(array.indexes[dim].tolist()) if dim in array.indexes else None for dim in array.dims
    )
    details = {
        "dims": dict(zip(modes, array.dims, strict=True)),
        "coords": array.coords.to_dataset(),
        "date_types": {str(dim): str(array[dim].dtype) for dim in array.dims if _holds_dates(array[dim])},
        "attrs": dict(array.attrs),
    }
    form = Form("xarray", None if array.name is None else str(array.name), details=details)
    return replace(plain, axes=Axes(modes, plain.axes.shape, levels, form))


def _holds_dates(coordinate: Any) -> bool:
    return isinstance(coordinate.dtype, np.dtype) and coordinate.dtype.kind == "M"


def _variable(variables: Any, value: object) -> Any:
    names = list(variables.data_vars)
    if value is None and len(names) == 1:
        value = names[0]
    if value not in names:
        raise DataError(f"choose one of the variables {listed(names)} with value=.")
    return variables[value]


def _real_array(data: Any) -> Any:
    try:
        array = np.asarray(data)
        if array.dtype == object and array.ndim:  # such as lists with None for a missing cell
            array = array.astype(np.float64)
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
