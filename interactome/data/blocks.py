"""Arrays that come in blocks: dask's, and those on disk that are too large to read at once."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError, MissingExtraError, require
from interactome._util.memory import check_memory, memory_limit
from interactome._util.wording import big_number, shape_text

_MOST_BYTES_AT_ONCE = 2**28
_BLOCK_CELLS = 2**22
_MOST_BLOCKS = 10**5


def is_sparse(array: Any) -> bool:
    """Tell whether this is a sparse array of scipy's or of pydata's."""
    return type(array).__module__.startswith(("scipy.sparse", "sparse.")) and hasattr(array, "nnz")


def sparse_entries(array: Any) -> tuple[NDArray[np.integer], NDArray[np.float64], float]:
    """Return a sparse array's stored cells (a row for each axis), their values, and that of the rest."""
    entries = array.asformat("coo")
    # A cell may be listed twice. Records add up such rows, which for these is not what the array means.
    if hasattr(entries, "sum_duplicates") and (entries.dtype == bool or (entries.data < 0).any()):
        entries = entries.copy()
        entries.sum_duplicates()
    rest = float(getattr(array, "fill_value", 0))
    return np.array(entries.coords), entries.data.astype(np.float64, copy=False), rest


def lazy_sparse_entries(array: Any) -> tuple[NDArray[np.integer], NDArray[np.float64], float]:
    """Return the same for a dask array of sparse blocks, none of which is made dense."""
    dask = require("dask")
    rest = float(getattr(array._meta, "fill_value", 0))
    starts = [np.cumsum((0, *sizes)) for sizes in array.chunks]
    tasks = [
        dask.delayed(_block_entries)(block, [start[i] for start, i in zip(starts, place, strict=True)], rest)
        for place, block in np.ndenumerate(array.to_delayed())
    ]
    codes, values = zip(*dask.compute(*tasks), strict=True)
    return np.concatenate(codes, axis=1), np.concatenate(values), rest


def _block_entries(block: Any, corner: list[int], rest: float) -> tuple[NDArray[np.integer], NDArray[Any]]:
    if is_sparse(block) and np.array_equal(getattr(block, "fill_value", 0), rest, equal_nan=True):
        codes, values, _ = sparse_entries(block)
    else:
        cells = with_nan(dense_block(block))
        codes = np.array(np.nonzero(~np.isnan(cells) if math.isnan(rest) else cells != rest))
        values = cells[tuple(codes)]
    return codes.astype(np.intp) + np.array(corner)[:, None], values


def dense_block(block: Any) -> Any:
    """Return a block as a numpy array, which may be masked."""
    if not is_sparse(block):
        return block
    what = f"a sparse block of {shape_text(block.shape)} cells, made dense,"
    check_memory(8 * math.prod(block.shape), what, "Give it to dask in smaller chunks.")
    return block.toarray() if hasattr(block, "toarray") else block.todense()


def with_nan(array: Any) -> Any:
    """Return a numpy or dask array in double precision, with NaN where it or any of its blocks is masked."""
    if hasattr(array, "map_blocks"):
        return array.map_blocks(with_nan, meta=np.empty((0,) * array.ndim))
    values = array.astype(np.float64, copy=False)
    return values.filled(np.nan) if hasattr(values, "filled") else values


def masking(block: Any, reserved: NDArray[Any]) -> Any:
    """Return a block with these values masked."""
    found = np.isin(block, reserved)
    return np.ma.masked_where(found, block) if found.any() else block


class _Slices:
    """A variable in a file, as something whose slices are numpy arrays."""

    def __init__(self, variable: Any) -> None:
        self._variable = variable
        self.shape = tuple(variable.shape or ())
        self.ndim = len(self.shape)

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        return self[(slice(0, 1),) * self.ndim].dtype  # netCDF unpacks what it declares as integers

    def __getitem__(self, box: Any) -> Any:
        return np.asanyarray(self._variable[box])


def stored_array(variable: Any) -> Any:
    """Return a variable of an HDF5 or netCDF file as a numpy array or, if it is large, as a dask array."""
    stored, shape = _Slices(variable), tuple(variable.shape or ())
    if 8 * math.prod(shape) <= min(_MOST_BYTES_AT_ONCE, memory_limit() // 2):
        return stored[...]
    try:
        dask_array = require("dask.array")
    except MissingExtraError as error:
        check_memory(8 * math.prod(shape), f"the array of {shape_text(shape)} cells", f"In pieces, {error}")
        return stored[...]
    if math.prod(shape) > _MOST_BLOCKS * _BLOCK_CELLS:
        raise DataError(
            f"the array has {big_number(math.prod(shape))} cells, which would take hours to read. "
            "Fit a part of it or, to read it all, pass dask.array.from_array(data)."
        )
    own = variable.chunking() if hasattr(variable, "chunking") else getattr(variable, "chunks", None)
    chunks = dask_array.core.normalize_chunks(
        "auto",
        shape,
        limit=8 * min(_BLOCK_CELLS, memory_limit() // 256),
        dtype=np.float64,
        previous_chunks=tuple(own) if isinstance(own, list | tuple) else None,
    )
    meta = np.empty((0,) * len(shape), stored.dtype)
    # Neither library may be entered by two threads at once. A name would be a hash of the contents.
    return dask_array.from_array(stored, chunks, name=False, lock=True, asarray=False, meta=meta)
