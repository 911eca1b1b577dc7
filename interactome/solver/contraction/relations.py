"""Lists of cells, and their join: the cells that lie in all of several lists."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome.data.dataset import cell_keys, code_type
from interactome.solver.arrays import Scope, Shape, sizes_of

Index = NDArray[np.intp]
Mask = NDArray[np.bool_]
Codes = NDArray[np.integer]  # a row for each mode, and a column for each cell

_FEW_KEYS = 4096  # a table of so many costs less than sorting the keys that are in use
_FLAGS_A_CELL = 64  # testing so many candidates costs about as much as listing and using one cell
_PROBES = 4096
_FLAGS = 2**24  # the most candidate cells that are tested at a time


class Relation(NamedTuple):
    """Some of the cells on a few modes, each listed once."""

    axes: Scope  # in any order
    codes: Codes

    @property
    def n_cells(self) -> int:
        return self.codes.shape[1]

    def on(self, axes: Sequence[int]) -> Codes:
        return self.codes[[self.axes.index(axis) for axis in axes]]

    def only(self, places: Index) -> "Relation":
        return Relation(self.axes, self.codes.take(places, axis=1))

    def projected(self, axes: Scope, shape: Shape) -> tuple["Relation", Index]:
        """The distinct cells on fewer modes, and for each of its own cells which of them it is."""
        codes = self.on(axes)
        places, count = numbered(codes, sizes_of(axes, shape))
        return Relation(axes, codes).only(one_of_each(places, count)), places

    def found_in(self, other: "Relation", shape: Shape) -> Index:
        """For each cell, its place in a relation on some of the same modes, or -1."""
        keys, own, count = _shared_keys(other.codes, self.on(other.axes), sizes_of(other.axes, shape))
        places = np.full(count, -1)
        places[keys] = np.arange(len(keys))
        return places[own]


ONE_CELL = Relation((), np.empty((0, 1), dtype=np.int8))


def cells_where(flags: Mask, axes: Scope) -> Relation:
    """The true cells of an array, in C order."""
    return Relation(axes, np.argwhere(flags).T.astype(code_type(max(flags.shape, default=1)), order="C"))


def numbered(codes: Codes | Sequence[Codes], sizes: Shape) -> tuple[Index, int]:
    """For each cell, its rank among the distinct ones, and how many those are."""
    keys, bound = _keys(codes, sizes)
    ranks, count = renumbered(keys, bound)
    return ranks[keys], count


def renumbered(keys: Index, bound: int) -> tuple[Index, int]:
    """For each number below the bound its rank among the keys, or -1, and the count of distinct keys."""
    present = np.zeros(bound, dtype=bool)
    present[keys] = True
    used = np.flatnonzero(present)
    ranks = np.full(bound, -1)
    ranks[used] = np.arange(len(used))
    return ranks, len(used)


def one_of_each(places: Index, count: int) -> Index:
    """For each number below `count`, an entry of `places` that has it."""
    chosen = np.empty(count, dtype=np.intp)
    chosen[places] = np.arange(len(places))
    return chosen


def join(axes: Scope, relations: Sequence[Relation], shape: Shape, limit: float) -> Relation | None:
    """The cells on `axes` that agree with a cell of each relation.

    Modes are added one at a time, the most tightly bound first, and the cells are counted before
    they are listed. The result is None as soon as there are more than `limit`.
    """
    cells, is_probed = ONE_CELL, False
    for axis in (order := _joining_order(axes, relations, shape)):
        if cells.n_cells > 4 * _PROBES and not is_probed:
            if not _may_stay_within(cells, order[len(cells.axes) :], relations, shape, 2 * limit):
                return None
            is_probed = True
        if (wider := _extended(cells, axis, relations, shape, limit)) is None:
            return None
        cells = wider
    return cells


def _may_stay_within(
    cells: Relation, rest: Scope, relations: Sequence[Relation], shape: Shape, limit: float
) -> bool:
    """Follow a sample of the cells through the other modes, which tells of a huge join at little cost."""
    rng = np.random.default_rng(0)
    for axis in rest:
        if cells.n_cells > _PROBES:
            limit *= _PROBES / cells.n_cells
            cells = cells.only(rng.integers(cells.n_cells, size=_PROBES))
        if (wider := _extended(cells, axis, relations, shape, limit)) is None:
            return False
        cells = wider
    return True


def _joining_order(axes: Scope, relations: Sequence[Relation], shape: Shape) -> Scope:
    """Next comes the mode that would add fewest cells, were the relations unrelated."""
    growth = {axis: float(shape[axis]) for axis in axes}
    open_relations = [(set(other.axes), _density(other, shape)) for other in relations]
    order: list[int] = []
    while growth:
        for modes, density in open_relations:
            if len(modes) == 1 and (last := modes.pop()) in growth:
                growth[last] *= density
        order.append(axis := min(growth, key=growth.__getitem__))
        del growth[axis]
        open_relations = [(modes - {axis}, density) for modes, density in open_relations if modes]
    return tuple(order)


def _density(relation: Relation, shape: Shape) -> float:
    return relation.n_cells / math.prod(sizes_of(relation.axes, shape))


def _extended(
    cells: Relation, axis: int, relations: Sequence[Relation], shape: Shape, limit: float
) -> Relation | None:
    size = shape[axis]
    if cells.n_cells * size > _FLAGS_A_CELL * limit:
        return None
    tables = [_allowed_levels(cells, axis, other, shape) for other in relations if axis in other.axes]
    step, count, found = max(_FLAGS // size, 1), 0, []
    for first in range(0, max(cells.n_cells, 1), step):
        allowed = np.ones((min(step, cells.n_cells - first), size), dtype=bool)
        for table, rows in tables:
            allowed &= table.take(rows[first : first + step], axis=0)
        count += int(np.count_nonzero(allowed))
        if count > limit:
            return None
        found.append(np.flatnonzero(allowed) + first * size)
    rows, levels = np.divmod(np.concatenate(found), size)
    codes = np.vstack([cells.only(rows).codes, levels.astype(code_type(size))])
    return Relation((*cells.axes, axis), codes)


def _allowed_levels(cells: Relation, axis: int, other: Relation, shape: Shape) -> tuple[Mask, Index]:
    """A table whose rows say which levels of a further mode a relation allows, and each cell's row."""
    shared = [mode for mode in other.axes if mode in cells.axes]
    keys, rows, count = _shared_keys(other.on(shared), cells.on(shared), sizes_of(shared, shape))
    table = np.zeros((count, shape[axis]), dtype=bool)
    table[keys, other.codes[other.axes.index(axis)]] = True
    return table, rows


def _shared_keys(first: Codes, second: Codes, sizes: Shape) -> tuple[Index, Index, int]:
    keys, count = _keys(np.hstack([first, second]), sizes)
    return keys[: first.shape[1]], keys[first.shape[1] :], count


def _keys(codes: Codes | Sequence[Codes], sizes: Shape) -> tuple[Index, int]:
    """A number for each cell that only equal cells share, and a bound on them that is never huge."""
    if not sizes:
        return np.zeros(np.shape(codes)[1], dtype=np.intp), 1
    keys, count = cell_keys(codes, sizes), math.prod(sizes)
    if count <= 4 * len(keys) + _FEW_KEYS:
        return keys, count
    distinct, ranks = np.unique(keys, return_inverse=True)
    return ranks, len(distinct)
