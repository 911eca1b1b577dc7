"""Many margins of an array in one pass, by matrix-vector products on tiles that stay in cache."""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome.solver.arrays import (
    Array,
    Box,
    Scope,
    Shape,
    ascending,
    boxes,
    inside,
    sizes_of,
    storage_order,
)
from interactome.solver.threads import THREADED_CELLS, in_two

# In cells. From 460,800 on, OpenBLAS would start threads of its own for each tile.
_TILE, _SMALLEST_TILE = 450_000, 65_000
_BUFFER_SHARE = 16  # the input is this many times larger than the tiles being converted
_SHORT_ROW = 64  # up to here, a call to BLAS for each row costs more than the sum
_SHORT_LOOP = 8  # below this, so does einsum's inner loop
_FEW_TERMS = 3  # up to here, multiplying by stacked identities wastes little


class _Sum(NamedTuple):
    """View an earlier result as (before, length, after) and sum over the middle."""

    source: int
    length: int
    after: int


class _Recipe(NamedTuple):
    sums: list[_Sum]  # result 0 is the tile itself, and sum k gives result k + 1
    outputs: list[tuple[int, Shape]]  # for each scope, its result and shape


def array_margins(array: NDArray[Any], scopes: Sequence[Scope]) -> list[Array]:
    """The array summed down to each scope, in double precision whatever its type and layout."""
    margins = scan(array, scopes, check=False)
    assert margins is not None
    return margins


def scan(
    array: NDArray[Any],
    scopes: Sequence[Scope],
    *,
    check: bool = True,
    report: Callable[[float], None] | None = None,
) -> list[Array] | None:
    """The margins, or None if the check finds a negative or NaN cell."""
    order = storage_order(array)
    stored = np.asarray(array).transpose(order)
    places = tuple(tuple(sorted(map(order.index, scope))) for scope in scopes)
    with np.errstate(all="ignore"):  # an infinite total is for the caller to explain
        if stored.size <= _SMALLEST_TILE:
            totals = _reduce(stored, places, check=check)
        else:
            totals = _reduce_in_tiles(stored, places, check, report)
    if totals is None:
        return None
    named = ([order[axis] for axis in place] for place in places)
    return [ascending(total, axes)[0] for total, axes in zip(totals, named, strict=True)]


def _reduce_in_tiles(
    array: NDArray[Any], scopes: tuple[Scope, ...], check: bool, report: Callable[[float], None] | None
) -> list[Array] | None:
    """Two halves of a large array keep totals of their own, so threads do not change the rounding."""
    shapes = [sizes_of(scope, array.shape) for scope in scopes]
    halves, limit = _tiling(array, sum(map(math.prod, shapes)))
    tiles = list(boxes(array.shape, limit))

    def add_up(share: list[Box], stop: Event) -> list[Array] | None:
        totals = [np.zeros(shape) for shape in shapes]
        with np.errstate(all="ignore"):  # each thread has its own setting
            for done, box in enumerate(share, 1):
                if stop.is_set() or (parts := _reduce(array[box], scopes, check=check)) is None:
                    stop.set()
                    return None
                for total, scope, part in zip(totals, scopes, parts, strict=True):
                    total[inside(box, scope)] += part
                if report is not None and share[0] is tiles[0]:
                    report(done / len(share))
        return totals

    if halves == 1:
        return add_up(tiles, Event())
    first, second = in_two(add_up, tiles[: len(tiles) // 2], tiles[len(tiles) // 2 :], array.size)
    return None if first is None or second is None else list(map(np.add, first, second))


def _tiling(array: NDArray[Any], margin_cells: int) -> tuple[int, int]:
    """How many halves to sum side by side, and the most cells in a tile, within the share for buffers."""
    room = array.nbytes // (8 * _BUFFER_SHARE)
    halves = 2 if array.size >= THREADED_CELLS and 4 * margin_cells <= room else 1
    if array.dtype == np.float64 and array.flags.c_contiguous:  # no tile needs a converted copy
        return halves, _TILE
    if room < _TILE:  # on smaller tiles, threads would mostly wait for each other
        halves = 1
    return halves, min(max(room // halves, _SMALLEST_TILE), _TILE)


def _reduce(tile: NDArray[Any], scopes: tuple[Scope, ...], *, check: bool) -> list[Array] | None:
    """The margins of one tile. It is checked last, when that costs least: by then it is in cache."""
    is_contiguous = tile.flags.c_contiguous
    if is_contiguous and tile.dtype in (np.int64, np.uint64):  # converting takes longer than summing
        margins = _tile_margins(tile, scopes)
        if tile.view(np.uint64).max() < 2**63 // _TILE:  # so none is negative, and no sum wrapped
            return margins
    values = np.ascontiguousarray(tile, dtype=np.float64)
    margins = _tile_margins(values, scopes)
    if not check or tile.dtype.kind in "bu":
        return margins
    # numpy's minimum is slow on half precision and on strided views.
    quickest = tile if is_contiguous and tile.dtype != np.float16 else values
    return margins if quickest.min() >= 0 else None


def _tile_margins(tile: NDArray[Any], scopes: tuple[Scope, ...]) -> list[Array]:
    sums, outputs = _recipe(tile.shape, scopes)
    results = [tile]
    for source, length, after in sums:
        results.append(_sum_middle(results[source], length, after))
    margins, taken = [], {0}  # no margin may share memory with the data, or with another
    for index, shape in outputs:
        margins.append(results[index].astype(np.float64, copy=index in taken).reshape(shape))
        taken.add(index)
    return margins


def _sum_middle(values: NDArray[Any], length: int, after: int) -> Array:
    if values.dtype != np.float64 and after > _SHORT_ROW:
        return values.reshape(-1, length, after).sum(axis=1).astype(np.float64)
    is_short = after > 1 and length * after <= _SHORT_ROW
    if values.dtype != np.float64 or (is_short and after >= _SHORT_LOOP and length > _FEW_TERMS):
        return np.einsum("ijk->ik", values.reshape(-1, length, after)).astype(np.float64, copy=False)
    if is_short:
        return values.reshape(-1, length * after) @ _stacked_identities(length, after)
    if after == 1:
        return values.reshape(-1, length) @ _ones(length)
    return _ones(length) @ values.reshape(-1, length, after)


@lru_cache(maxsize=64)
def _ones(length: int) -> Array:
    return np.ones(length)


@cache
def _stacked_identities(count: int, size: int) -> Array:
    return np.tile(np.eye(size), (count, 1))


@lru_cache(maxsize=256)
def _recipe(shape: Shape, scopes: tuple[Scope, ...]) -> _Recipe:
    """A tree of sums in which each result serves as many of the margins as it can."""
    sums: list[_Sum] = []
    result_of: dict[Scope, int] = {}
    pending = [(0, [axis for axis, size in enumerate(shape) if size > 1], list(dict.fromkeys(scopes)))]
    while pending:
        source, axes, wanted = pending.pop()
        result_of.update(dict.fromkeys(wanted, source))  # until a smaller result serves the scope
        wanted = [scope for scope in wanted if not set(axes).issubset(scope)]
        sizes = sizes_of(axes, shape)
        while wanted:
            start, stop, served = _best_run(axes, sizes, wanted)
            sums.append(_Sum(source, math.prod(sizes[start:stop]), math.prod(sizes[stop:])))
            pending.append((len(sums), axes[:start] + axes[stop:], served))
            wanted = [scope for scope in wanted if not set(scope).isdisjoint(axes[start:stop])]
    return _Recipe(sums, [(result_of[scope], sizes_of(scope, shape)) for scope in scopes])


def _best_run(axes: list[int], sizes: Shape, wanted: list[Scope]) -> tuple[int, int, list[Scope]]:
    """The run of neighbouring axes to sum out next, and the scopes that do without it."""
    best: tuple[float, int, int, list[Scope]] = (0.0, 0, 0, [])
    for place, axis in enumerate(axes):
        served = [scope for scope in wanted if axis not in scope]
        if not served:
            continue
        needed = set().union(*served)
        start, stop = place, place + 1
        while start > 0 and axes[start - 1] not in needed:
            start -= 1
        while stop < len(axes) and axes[stop] not in needed:
            stop += 1
        length, after = math.prod(sizes[start:stop]), math.prod(sizes[stop:])
        # For each cell: reading it, the work left on the result, and BLAS's cost for each short call.
        cost = 1 + 4 / length + (12 / length if after == 1 else min(300 / (length * after), 5))
        if len(served) / cost > best[0]:
            best = (len(served) / cost, start, stop, served)
    return best[1:]
