"""Working through an array of any size, in memory, on disk or in dask, one piece at a time."""

from collections.abc import Callable, Iterator
from itertools import accumulate, pairwise, product
from typing import Any, TypeVar

import numpy as np

from interactome._extras import require
from interactome.data import Dataset
from interactome.solver.arrays import Array, Box, boxes, within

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
