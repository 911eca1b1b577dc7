"""Which levels could add up to a given one. Whether they do is for sums.py to judge."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]  # a row for each cell of the other modes, and a column for each level
Levels = NDArray[np.intp]
Guess = tuple[Levels, int]  # a set of levels, and the number of sets that it was picked from

PRINTED = 1e-5  # the relative error of a number that has six digits
MOST_EXCEPTIONS = 1 / 3  # of the cells: typing mistakes, revisions, or parts that have no row
_MOST_ENUMERATED, _MOST_MATCHED, _MOST_SOLVED, _MOST_SCANNED = 10, 32, 64, 256  # levels


def likely_parts(cells: Array, level: int, is_free: NDArray[np.bool_], unit: float) -> Iterator[Guess]:
    """Yield sets of the free levels, the plainest first. `unit` is what the values were rounded to."""
    total, is_other = cells[:, level], is_free & cells.any(axis=0)
    is_other[level] = False
    others = np.flatnonzero(is_other)
    is_above = (cells > (total * (1 + PRINTED) + unit)[:, None]) & is_other
    if len(others) > 1 and np.count_nonzero(is_above.any(axis=1)) <= MOST_EXCEPTIONS * len(cells):
        yield others, 1
    fits = is_other & ~is_above.any(axis=0)
    for side in (others[others < level][::-1], others[others > level]):  # just before it, or just after
        if len(side) and fits[side[0]]:
            yield _first_few(cells, total, side[np.logical_and.accumulate(fits[side])]), 4
    smaller = np.flatnonzero(fits)
    if len(smaller) < 2:
        return
    if len(smaller) > _MOST_ENUMERATED and len(is_free) <= _MOST_SCANNED:
        yield from _any_run(cells, total, smaller)
        by_size = smaller[np.argsort(cells[:, smaller].sum(axis=0))]
        yield _first_few(cells, total, by_size), len(smaller)  # all but other aggregates
    chosen = smaller[_any_subset(cells[:, smaller], total, unit if len(is_free) <= _MOST_SOLVED else 0)]
    if len(chosen) > 1:
        n = len(smaller)
        yield chosen, min(2**n, n * math.comb(n, len(chosen)))


def _first_few(cells: Array, total: Array, levels: Levels) -> Levels:
    misses = np.abs(cells[:, levels].cumsum(axis=1) - total[:, None]).sum(axis=0)
    return levels[: misses.argmin() + 1]


def _any_run(cells: Array, total: Array, levels: Levels) -> Iterator[Guess]:
    """Yield the neighbours that come nearest, wherever they stand: the years of an age band."""
    sums = np.pad(cells[:, levels], ((0, 0), (1, 0))).cumsum(axis=1)
    overall = sums.sum(axis=0)
    ends = np.searchsorted((overall[:-1] + overall[1:]) / 2, overall + total.sum())
    start = np.abs(sums[:, ends] - sums - total[:, None]).sum(axis=0).argmin()
    if ends[start] - start > 1:
        yield levels[start : ends[start]], len(levels) ** 2 // 2


def _any_subset(parts: Array, total: Array, unit: float) -> NDArray[np.bool_]:
    """Mark the parts that come nearest, if there are few enough to search: the members of a union."""
    n_cells, n_parts = parts.shape
    if n_parts <= min(n_cells, _MOST_SOLVED):
        return np.linalg.lstsq(parts, total)[0] > 0.5
    if n_parts <= _MOST_ENUMERATED:
        subsets = np.arange(2**n_parts)[:, None] >> np.arange(n_parts) & 1
        return subsets[np.abs(subsets @ parts.T - total).sum(axis=1).argmin()] > 0
    # Among so many subsets, only an exact sum in several cells can be told from luck.
    if unit and n_parts <= _MOST_MATCHED and np.log2(4 * np.pi * total / unit).sum() > 2 * n_parts:
        return _exact_subset(np.round(parts / unit), np.round(total / unit))
    return np.zeros(n_parts, dtype=bool)


def _exact_subset(parts: Array, total: Array) -> NDArray[np.bool_]:
    """Solve subset sum by meeting in the middle, on a hash of the cells that adds up as they do."""
    weights = np.random.default_rng(0).integers(2**64, size=len(total), dtype=np.uint64)
    hashes, half = weights @ parts.astype(np.uint64), parts.shape[1] // 2
    made, lacking = (
        _subset_sums(hashes[:half]),
        weights @ total.astype(np.uint64) - _subset_sums(hashes[half:]),
    )
    both = np.sort(np.concatenate([made << 1, lacking << 1 | 1]))  # the last bit tells the halves apart
    matches = both[:-1][np.diff(both) == 1]
    if not len(matches):
        return np.zeros(len(hashes), dtype=bool)
    low, high = (int((sums << 1 == matches[0]).argmax()) for sums in (made, lacking))
    return (high << half | low) >> np.arange(len(hashes)) & 1 > 0


def _subset_sums(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Return the sum of each subset, at the index whose bits are its members."""
    sums = np.zeros(1, np.uint64)
    for number in numbers:
        sums = np.concatenate([sums, sums + number])
    return sums
