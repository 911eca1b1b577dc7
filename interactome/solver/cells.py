"""The data's cells, chunk by chunk: refusing those that cannot be fitted, and telling counts from
measurements.
"""

import math
from collections.abc import Callable, Iterator
from itertools import accumulate, pairwise, product
from typing import Any, NamedTuple, TypeVar

import numpy as np

from interactome._util.errors import DataError, require
from interactome.data import Dataset, Records
from interactome.solver.arrays import Array, Box, boxes, within

# Working through an array of any size, in memory, on disk or in dask, one piece at a time.

_CHUNK = 2**17  # cells

Result = TypeVar("Result")


def is_lazy(cells: Any) -> bool:
    return hasattr(cells, "__dask_graph__")


def lazy_blocks(array: Any) -> Iterator[tuple[Box, Any]]:
    """Each block of a dask array that has cells, with its place."""
    cuts = [[slice(*ends) for ends in pairwise([0, *accumulate(sizes)])] for sizes in array.chunks]
    for box, block in zip(product(*cuts), array.to_delayed().ravel(), strict=True):
        if all(cut.stop > cut.start for cut in box):
            yield box, block


def map_chunks(function: Callable[[Array, Box], Result], dataset: Dataset) -> list[Result]:
    """Call a function on every chunk, given in double precision with NaN where missing, and its place."""
    cells, mask = dataset.cells, dataset.mask
    if not is_lazy(cells):
        return _map_block(function, cells, mask, tuple(slice(0, size) for size in cells.shape))
    dask = require("dask")
    shared = dask.delayed(function, traverse=False)  # sent to the workers once
    tasks = [
        dask.delayed(_map_block)(shared, block, None if mask is None else mask[box], box)
        for box, block in lazy_blocks(cells)
    ]
    return [result for results in dask.compute(*tasks) for result in results]


def _map_block(function: Callable[[Array, Box], Result], block: Any, mask: Any, place: Box) -> list[Result]:
    results = []
    for box in boxes(block.shape, _CHUNK):
        values = plain(block[box]).astype(np.float64, order="C", copy=False)
        if mask is not None:
            values = np.where(mask[box], np.nan, values)
        results.append(function(values, within(place, box)))
    return results


def plain(block: Any) -> np.ndarray:
    """A block as an ordinary array; dask's may be masked."""
    if type(block).__name__ == "MaskedArray":  # by name, since importing numpy.ma is slow
        return block.astype(np.float64).filled(np.nan)
    return np.asarray(block)


# Refusing cells that cannot be fitted, with the cause.


class CellCheck(NamedTuple):
    """What one look at some cells found."""

    first_bad: tuple[tuple[int, ...], float] | None  # the index and the value
    n_missing: int
    largest: float  # or zero


def check_cells(dataset: Dataset) -> int:
    """Refuse negative, infinite and all-zero data. Return the number of missing cells."""
    if isinstance(dataset.cells, Records):
        return raise_first_fault([_inspect_records(dataset.cells, dataset.axes.shape)], dataset)
    return raise_first_fault(map_chunks(inspect, dataset), dataset)


def inspect(values: Array, box: Box) -> CellCheck:
    lowest, highest = values.min(), values.max()
    if lowest >= 0 and highest < np.inf:
        return CellCheck(None, 0, float(highest))
    bad, first_bad = (values < 0) | (values == np.inf), None
    if bad.any():
        index = np.unravel_index(bad.argmax(), bad.shape)
        cell = tuple(cut.start + int(level) for cut, level in zip(box, index, strict=True))
        first_bad = (cell, float(values[index]))
    return CellCheck(first_bad, int(np.isnan(values).sum()), _largest(values))


def _largest(values: Array) -> float:
    return float(np.fmax.reduce(values, None, initial=0))


def raise_first_fault(findings: list[CellCheck], dataset: Dataset) -> int:
    """Raise on the first fault found, or return the number of missing cells."""
    if faults := [found.first_bad for found in findings if found.first_bad is not None]:
        index, value = min(faults)
        cell = f"cell {dataset.axes.cell_name(index)}"
        if math.isinf(value):
            raise DataError(f"{cell} is infinite. Give it a finite value, or NaN if it is missing.")
        raise DataError(
            f"{cell} is negative ({value:g}). The data must be non-negative; use NaN for a missing cell, "
            'or negative="missing" (--negative missing). For noise below zero, use negative="zero".'
        )
    n_missing = sum(found.n_missing for found in findings)
    if n_missing == math.prod(dataset.axes.shape):
        raise DataError("every cell is missing. The data needs at least one positive cell.")
    if not any(found.largest for found in findings):
        which = "observed cell" if n_missing else "cell"
        raise DataError(f"every {which} is zero. The data needs at least one positive cell.")
    return n_missing


def _inspect_records(records: Records, shape: tuple[int, ...]) -> CellCheck:
    if not len(records.values):
        return CellCheck(None, math.prod(shape) * records.absent_is_missing, 0.0)
    found = inspect(records.values, (slice(0, None),))
    if found.first_bad is not None:
        (row,), value = found.first_bad
        return found._replace(first_bad=(tuple(records.codes[:, row].tolist()), value))
    if not found.n_missing and not records.absent_is_missing:
        return found
    values = records.merged(shape).values
    n_absent = math.prod(shape) - len(values) if records.absent_is_missing else 0
    return CellCheck(None, n_absent + int(np.isnan(values).sum()), _largest(values))


# Telling counts from measurements. Tests and information criteria hold only for counts.

_LARGEST_COUNT = 2**40  # far past any census; floats much larger are all whole, whatever they measure
_GLANCE = 256  # cells


def why_not_counts(dataset: Dataset) -> str | None:
    """Why the values are taken for measurements, or None if they pass for counts."""
    cells = dataset.cells
    if reason := _why_pixels(dataset):
        return reason
    if isinstance(cells, Records):
        return _why_not_whole(cells.values)
    return next(filter(None, map_chunks(_why_not_whole, dataset)), None) if cells.dtype.kind == "f" else None


def looks_like_counts(dataset: Dataset) -> bool:
    """A guess from a few cells, which costs a fit next to nothing. Lazy floats are not looked at."""
    values = dataset.cells.values if isinstance(dataset.cells, Records) else dataset.cells
    if _why_pixels(dataset):
        return False
    if values.dtype.kind != "f" or is_lazy(values):
        return bool(values.dtype.kind != "f")
    if not values.size or 0 < values.item(0) % 1 < 1:  # the first cell gives most measurements away
        return False
    seen = values.flat[:: values.size // _GLANCE + 1]
    seen = seen[seen > 0]
    return bool(seen.size and (np.rint(seen) == seen).all() and float(seen.max()) <= _LARGEST_COUNT)


def _why_pixels(dataset: Dataset) -> str | None:
    cells = dataset.cells
    if (dataset.axes.reshaped_from or dataset.axes).form.kind == "images":
        return "the values are pixels"
    if not isinstance(cells, Records) and cells.dtype in (np.uint8, np.uint16):
        return f"the values are {cells.dtype}, as pixels are"
    return None


def _why_not_whole(values: Any, _place: object = None) -> str | None:
    if (np.rint(values) != values)[~np.isnan(values)].any():
        return "the values are not whole numbers"
    return "the values are too large for counts" if (values > _LARGEST_COUNT).any() else None
