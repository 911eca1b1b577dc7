"""The one pass over the data, whatever holds it: many margins at once, by matrix-vector products on tiles."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import require
from interactome.data import Dataset, Records
from interactome.solver.arrays import (
    THREADED_CELLS,
    Array,
    Box,
    Scope,
    Shape,
    arranged,
    ascending,
    boxes,
    in_two,
    inside,
    sizes_of,
    storage_order,
)
from interactome.solver.cells import check_cells, is_lazy, lazy_blocks, map_chunks, plain
from interactome.solver.iteration import Bar

# Many margins of an array in one pass, by matrix-vector products on tiles that stay in cache.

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


# The one pass over the data, whatever holds it: from a dataset to its margins.

_FAN_IN = 8  # how many dask results one task adds up
_SHRINK = 2.0**-128  # brings any sum of finite floats back into range, without rounding

# Pieces of margins, by the margin's number and the piece's first cell. None once a cell is bad.
Pieces = dict[tuple[int, tuple[int, ...]], Array] | None


class Margins(NamedTuple):
    arrays: list[Array]
    log_unit: float  # the data is exp(log_unit) times what was summed


def read_margins(dataset: Dataset, scopes: Sequence[Sequence[int]]) -> Margins | None:
    """The margins on these axes, in any order, or None if cells are missing. Bad data is refused."""
    ascending = [tuple(sorted(scope)) for scope in scopes]
    lacks_rows = isinstance(dataset.cells, Records) and dataset.cells.absent_is_missing
    if (dataset.mask is not None or lacks_rows) and check_cells(dataset):
        return None
    margins, unit = _sum(dataset, ascending), 1.0
    if margins is None or not 0 < _total(margins) < math.inf:
        # The quick pass only tells that something is amiss. A careful one says what.
        if check_cells(dataset):
            return None
        margins, unit = _sum_shrunk(dataset, ascending), _SHRINK
    return Margins(
        [arranged(*triple) for triple in zip(margins, ascending, scopes, strict=True)], -math.log(unit)
    )


def _total(margins: list[Array]) -> float:
    with np.errstate(all="ignore"):
        return float(margins[0].sum())


def _sum(dataset: Dataset, scopes: list[Scope]) -> list[Array] | None:
    """The margins, or None if a cell is negative or NaN."""
    cells, shape = dataset.cells, dataset.axes.shape
    if isinstance(cells, Records):
        return record_margins(cells, shape, scopes) if cells.values.min(initial=0) >= 0 else None
    if is_lazy(cells):
        pieces = _sum_lazily(cells, scopes)
        return None if pieces is None else _assemble(pieces, shape, scopes)
    with Bar("reading") as bar:
        return scan(cells, scopes, report=bar.show)


def _sum_shrunk(dataset: Dataset, scopes: list[Scope]) -> list[Array]:
    """The margins of data whose total overflows."""
    cells, shape = dataset.cells, dataset.axes.shape
    if isinstance(cells, Records):
        return record_margins(replace(cells, values=cells.values * _SHRINK), shape, scopes)
    parts = map_chunks(
        lambda values, box: _placed(array_margins(values * _SHRINK, scopes), box, scopes), dataset
    )
    return _assemble(_add(*parts) or {}, shape, scopes)


def record_margins(records: Records, shape: Sequence[int], scopes: Sequence[Scope]) -> list[Array]:
    records.require_answers("a method that works on the table's margins")
    margins = []
    with Bar("reading") as bar:
        for scope in scopes:
            cells = np.zeros(len(records.values), dtype=np.intp)
            for axis in scope:
                cells *= shape[axis]
                cells += records.codes[axis]
            sizes = sizes_of(scope, shape)
            margins.append(np.bincount(cells, records.values, math.prod(sizes)).reshape(sizes) * 1.0)
            bar.show(len(margins) / len(scopes))
    return [np.asarray(margin) for margin in margins]


def _sum_lazily(array: Any, scopes: list[Scope]) -> Pieces:
    """One task for each block, and a tree of sums, on whichever scheduler is active."""
    delayed = require("dask").delayed
    shared = delayed(scopes, traverse=False)
    tasks = [delayed(_block_pieces)(block, box, shared) for box, block in lazy_blocks(array)]
    while len(tasks) > 1:
        tasks = [delayed(_add)(*tasks[start : start + _FAN_IN]) for start in range(0, len(tasks), _FAN_IN)]
    return tasks[0].compute()


def _block_pieces(block: Any, box: Box, scopes: list[Scope]) -> Pieces:
    margins = scan(plain(block), scopes)
    return None if margins is None else _placed(margins, box, scopes)


def _placed(margins: list[Array], box: Box, scopes: list[Scope]) -> Pieces:
    corners = (tuple(box[axis].start for axis in scope) for scope in scopes)
    return dict(zip(enumerate(corners), margins, strict=True))


def _add(*parts: Pieces) -> Pieces:
    total: dict[tuple[int, tuple[int, ...]], Array] = {}
    for part in parts:
        if part is None:
            return None
        for key, piece in part.items():
            with np.errstate(all="ignore"):
                total[key] = total[key] + piece if key in total else piece
    return total


def _assemble(
    pieces: dict[tuple[int, tuple[int, ...]], Array], shape: Sequence[int], scopes: list[Scope]
) -> list[Array]:
    margins = [np.zeros(sizes_of(scope, shape)) for scope in scopes]
    for (index, corner), piece in pieces.items():
        box = tuple(slice(start, start + size) for start, size in zip(corner, piece.shape, strict=True))
        margins[index][box] += piece
    return margins
