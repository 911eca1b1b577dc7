"""The one pass over the data, whatever holds it: from a dataset to its margins."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from interactome._extras import require
from interactome.data import Dataset, Records
from interactome.solver.arrays import Array, Box, Scope, arranged, sizes_of
from interactome.solver.margins.checks import check_cells
from interactome.solver.margins.chunks import is_lazy, lazy_blocks, map_chunks, plain
from interactome.solver.margins.tiles import array_margins, scan
from interactome.solver.progress import Bar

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
