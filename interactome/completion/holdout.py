"""Choosing observed cells to hold out, in the shapes of the real gaps."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from interactome.solver.arrays import Array
from interactome.solver.methods.poisson import Mask

# Choosing observed cells to hold out, in the shapes of the real gaps.
#
# The model sees no difference between a gap and the same gap with the levels of each mode shuffled:
# a day's outage of one lane becomes another day's outage of another lane.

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


# Folds of held-out cells that keep the runs of the real gaps.
#
# Once neighbouring levels inform a gap, its length matters, so the levels cannot be shuffled as in
# `holdout.py`. Copies of whole gaps are slid to other places instead.

_SHARE, _MOST_FOLD_SHARE = 0.12, 0.3  # of the observed cells, in one fold
_MOST_COPIES = 30
_LEAST_ROOM = 1000  # observed cells; fewer would give too unsteady a choice
_IN_RUNS = 0.3  # the correlation between gaps at neighbouring levels
_UNEVEN = 0.25  # the total variation between the gaps' levels and the observed cells' levels


def shifted_gap_folds(seen: Mask, count: int, seed: int) -> Iterator[Mask]:
    """Give `count` sets of seen cells, which overlap as little as they can. There must be a gap."""
    rng = np.random.default_rng(seed)
    moving = _moving_axes(seen)
    room = _room(seen, moving)
    pieces = _multiplied(_cut(_pieces(~seen), room), moving, _SHARE * room, rng)
    unused = seen.copy()
    for _ in range(count):
        if np.count_nonzero(seen & ~unused) > (1 - 2 * _SHARE) * room:
            unused = seen.copy()
        held = _gather(pieces, moving, unused, room, rng)
        unused &= ~held
        yield held


def _gather(
    pieces: NDArray[np.intp], moving: list[int], free: Mask, room: float, rng: np.random.Generator
) -> Mask:
    """Take pieces from slid copies of the gaps, in random order, until they cover a fold's share."""
    held, wanted = np.zeros_like(free), max(1, round(_SHARE * room))
    for _ in range(_MOST_COPIES):
        if (short := wanted - np.count_nonzero(held)) <= 0:
            break
        slid = _slid(pieces, moving, rng)
        slid *= free & ~held
        sizes = np.bincount(slid.ravel())
        order = 1 + rng.permutation(len(sizes) - 1)
        order = order[sizes[order] <= short + (_MOST_FOLD_SHARE - _SHARE) * room]
        held |= np.isin(slid, order[: np.searchsorted(sizes[order].cumsum(), short) + 1])
    if not held.any():  # in a tiny table, every copy can miss
        held.flat[rng.permutation(np.flatnonzero(free))[:wanted]] = True
    return held


def _cut(pieces: NDArray[np.intp], room: float) -> NDArray[np.intp]:
    """Cut a gap that is too large for a fold, such as a grid of lost rows and columns, into slabs."""
    cells = np.flatnonzero((np.bincount(pieces.ravel()) > _MOST_FOLD_SHARE * room)[pieces] & (pieces > 0))
    pieces.flat[cells] = pieces.max() + 1 + np.arange(len(cells)) // max(1, int(_SHARE * room))
    return pieces


def _multiplied(
    pieces: NDArray[np.intp], moving: list[int], wanted: float, rng: np.random.Generator
) -> NDArray[np.intp]:
    """Double a few gaps until one copy of them all is about enough for a fold."""
    for _ in range(int(np.log2(max(wanted / np.count_nonzero(pieces), 1)))):
        slid = _slid(pieces, moving, rng)
        pieces = np.where((pieces == 0) & (slid > 0), slid + pieces.max(), pieces)
    return pieces


def _slid(pieces: NDArray[np.intp], moving: list[int], rng: np.random.Generator) -> NDArray[np.intp]:
    return np.roll(pieces, [rng.integers(pieces.shape[axis]) for axis in moving], moving)


def _pieces(gaps: Mask) -> NDArray[np.intp]:
    """Number the gaps from 1. Cells are joined only along modes where they meet more than by chance."""
    numbers = np.cumsum(gaps).reshape(gaps.shape) - 1
    count = int(np.count_nonzero(gaps))
    links = [np.zeros((2, 0), dtype=np.intp)]
    for axis in range(gaps.ndim):
        lined_up, names = np.moveaxis(gaps, axis, 0), np.moveaxis(numbers, axis, 0)
        both = lined_up[1:] & lined_up[:-1]
        share = count / gaps.size
        if both.any() and both.mean() - share**2 > _IN_RUNS * share * (1 - share):
            links.append(np.stack([names[1:][both], names[:-1][both]]))
    first, second = np.concatenate(links, axis=1)
    graph = sparse.coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    pieces = np.zeros(gaps.shape, dtype=np.intp)
    pieces[gaps] = 1 + sparse.csgraph.connected_components(graph, directed=False)[1]
    return pieces


def _moving_axes(seen: Mask) -> list[int]:
    """Gaps that favour some levels of a mode, such as one faulty lane, stay there if that leaves room."""
    gaps, moving = ~seen, list(range(seen.ndim))
    for axis in sorted(moving, key=seen.shape.__getitem__):
        unevenness = np.abs(_level_shares(gaps, axis) - _level_shares(seen, axis)).sum() / 2
        by_chance = np.sqrt(seen.shape[axis] / np.count_nonzero(gaps))
        if unevenness > _UNEVEN + by_chance:
            others = [other for other in moving if other != axis]
            density = gaps.mean(axis=tuple(others))
            lands_on_seen = (density * (1 - density)).sum() > 0.5 * density.sum()
            if lands_on_seen and _room(seen, others) >= _LEAST_ROOM:
                moving = others
    return moving


def _room(seen: Mask, moving: list[int]) -> float:
    """How many seen cells the copies can reach. Where they seldom land counts for less."""
    gaps, cells = (~seen).sum(axis=tuple(moving)), seen.sum(axis=tuple(moving))
    gaps = gaps * (cells > 0)
    return float(gaps.sum() ** 2 / (gaps**2 / np.maximum(cells, 1)).sum() if gaps.any() else cells.sum())


def _level_shares(cells: Mask, axis: int) -> Array:
    counts = cells.sum(axis=tuple(other for other in range(cells.ndim) if other != axis))
    return counts / counts.sum()
