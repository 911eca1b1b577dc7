"""Choosing observed cells to hold out, in the shapes of the real gaps.

The model sees no difference between a gap and the same gap with the levels of each mode shuffled:
a day's outage of one lane becomes another day's outage of another lane.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from interactome.solver.arrays import Array
from interactome.solver.methods.observed.design import Mask

_LEAST_SHARE, _MOST_SHARE = 0.1, 0.35  # of the observed cells
_MOST_TRIES = 50  # each try doubles or squares the share


def held_out_cells(values: Array, seen: Mask, count: int, seed: int) -> Iterator[Mask]:
    """Give `count` sets of seen cells. Reordering the data's levels or modes reorders them alike."""
    levels, axes = _order_by_content(values, seen)
    ordered = seen[np.ix_(*levels)].transpose(axes)
    back = np.ix_(*map(np.argsort, levels))
    rng = np.random.default_rng(seed)
    for _ in range(count):
        held = _shaped_like_gaps(ordered, rng)
        yield np.ascontiguousarray(held.transpose(np.argsort(axes))[back])


def _shaped_like_gaps(seen: Mask, rng: np.random.Generator) -> Mask:
    gaps = _shuffled(~seen, rng)
    for _ in range(_MOST_TRIES):
        share = np.count_nonzero(gaps & seen) / np.count_nonzero(seen)
        if _LEAST_SHARE <= share <= _MOST_SHARE:
            return gaps & seen
        if not gaps.any():
            gaps = _shuffled(~seen, rng)
        elif share < _LEAST_SHARE:
            gaps |= _shuffled(gaps, rng)
        else:
            gaps &= _shuffled(gaps, rng)
    # No number of such gaps has the right size, as when one of only two slices is missing.
    return seen & (rng.random(seen.shape) < (_LEAST_SHARE + _MOST_SHARE) / 2)


def _shuffled(cells: Mask, rng: np.random.Generator) -> Mask:
    for axis, size in enumerate(cells.shape):
        cells = cells.take(rng.permutation(size), axis)
    return cells


def _order_by_content(values: Array, seen: Mask) -> tuple[list[NDArray[np.intp]], list[int]]:
    """An order of each mode's levels, and of the modes, that follows from the data and not its layout."""
    # Sums of ranks are exact, so neither the unit of the data nor the order of addition changes them.
    ranks = (
        np.unique(np.where(seen, values, -1), return_inverse=True)[1].reshape(seen.shape).astype(np.uint64)
    )
    totals = _level_totals(ranks)
    marks = totals
    for _ in range(3):  # levels with equal totals differ in which levels of other modes they meet
        if all(len(np.unique(mark)) == len(mark) for mark in marks):
            break
        marks = _level_totals(_scrambled(ranks + reduce(np.add.outer, map(_scrambled, marks))))
    levels = [np.lexsort((mark, total)) for mark, total in zip(marks, totals, strict=True)]
    return levels, sorted(range(seen.ndim), key=lambda axis: sorted(totals[axis].tolist()))


def _level_totals(cells: NDArray[np.uint64]) -> list[NDArray[np.uint64]]:
    return [np.einsum(cells, list(range(cells.ndim)), [axis]) for axis in range(cells.ndim)]


def _scrambled(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """A hash, so that different collections of numbers have different sums."""
    for _ in range(2):
        numbers = (numbers ^ numbers >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    return numbers
