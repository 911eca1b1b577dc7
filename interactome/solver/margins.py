"""Many margins of an array in one pass, by matrix-vector products on tiles that stay in cache."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome.solver.arrays import Array, Scope, Shape, ascending, boxes, sizes_of

_TILE = 170_000  # cells


class _Sum(NamedTuple):
    """View an earlier result as (before, length, after) and sum over the middle."""

    source: int
    view: Shape
    length: int
    is_last: bool  # nothing comes after the summed axes


class _Recipe(NamedTuple):
    sums: list[_Sum]  # result 0 is the tile itself, and sum k gives result k + 1
    outputs: list[tuple[int, Shape]]  # for each scope, its result and shape


def array_margins(array: NDArray[Any], scopes: Sequence[Scope]) -> list[Array]:
    """The array summed down to each scope, in double precision whatever its type and layout."""
    return scan(array, scopes, check=False)[0]


def scan(
    array: NDArray[Any],
    scopes: Sequence[Scope],
    *,
    check: bool = True,
    report: Callable[[float], None] | None = None,
) -> tuple[list[Array], bool]:
    """The margins, and whether no cell is negative or NaN. If one is, the margins are unfinished."""
    order = sorted(range(array.ndim), key=lambda axis: -abs(array.strides[axis]))
    stored = np.asarray(array).transpose(order)
    places = tuple(tuple(sorted(map(order.index, scope))) for scope in scopes)
    totals = [np.zeros(sizes_of(place, stored.shape)) for place in places]
    buffer = np.empty(min(_TILE, stored.size))
    check = check and stored.dtype.kind not in "bu"
    done = 0
    with np.errstate(all="ignore"):  # an infinite total is for the caller to explain
        for box in boxes(stored.shape, _TILE):
            tile = stored[box]
            values = _as_doubles(tile, buffer)
            # numpy's minimum is slow on half precision and on strided views.
            if check and not (tile if tile.itemsize == 4 and tile.flags.forc else values).min() >= 0:
                return totals, False
            for total, place, part in zip(totals, places, _tile_margins(values, places), strict=True):
                total[tuple(box[axis] for axis in place)] += part
            done += tile.size
            if report is not None:
                report(done / stored.size)
    named = ([order[axis] for axis in place] for place in places)
    return [ascending(total, axes)[0] for total, axes in zip(totals, named, strict=True)], True


def _as_doubles(tile: NDArray[Any], buffer: Array) -> Array:
    if tile.dtype == np.float64 and tile.flags.c_contiguous:
        return tile
    values = buffer[: tile.size].reshape(tile.shape)
    np.copyto(values, tile, casting="unsafe")
    return values


def _tile_margins(tile: Array, scopes: tuple[Scope, ...]) -> list[Array]:
    sums, outputs = _recipe(tile.shape, scopes)
    results = [tile]
    for source, view, length, is_last in sums:
        values = results[source].reshape(view)
        results.append(values @ _ones(length) if is_last else _ones(length) @ values)
    return [results[index].reshape(shape) for index, shape in outputs]


@lru_cache(maxsize=64)
def _ones(length: int) -> Array:
    return np.ones(length)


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
            before, length, after = map(math.prod, (sizes[:start], sizes[start:stop], sizes[stop:]))
            view = (before, length) if after == 1 else (before, length, after)
            sums.append(_Sum(source, view, length, after == 1))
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
        cost = 1 + 4 / length + (12 / length if after == 1 else 300 / (length * after))
        if len(served) / cost > best[0]:
            best = (len(served) / cost, start, stop, served)
    return best[1:]
