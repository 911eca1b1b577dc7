"""A junction tree over the cells that can be positive: triangulation, and sum-product along it."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from interactome._util.elimination import CellCounts, best_order, mask_of
from interactome._util.errors import DataError
from interactome._util.memory import check_memory, memory_limit
from interactome.solver.arrays import Array, Packing, Scope, Shape, ascending, log, sizes_of
from interactome.solver.contraction.relations import (
    ONE_CELL,
    Index,
    Mask,
    Relation,
    cells_where,
    join,
    numbered,
    one_of_each,
    renumbered,
)

# A junction tree over the cells that can be positive.
#
# A product is zero wherever one of its factors is. Each clique of the tree lists only the cells on its
# modes that no factor rules out, so the cost is set by those lists and not by the cliques' sizes.

CLIQUE_COST = 2000  # what handling one more clique costs, in entries


class Clique(NamedTuple):
    """Its separator is the modes that it shares with its parent. Their cells are numbered from 0."""

    cells: Relation
    rows: Index  # for each factor that it holds and each cell, a place among all the factors' cells
    parent: int
    up: Index  # for each cell, that of the separator
    down: Index  # for each of the parent's cells, that of the separator
    n_shared: int


class JunctionTree:
    """Cliques in depth-first order. The first has no mode and one cell."""

    def __init__(self, cliques: Sequence[Clique], n_factor_cells: int) -> None:
        self.cliques, self._n_factor_cells = cliques, n_factor_cells
        self.split = Packing((clique.cells.n_cells,) for clique in cliques).split

    @property
    def cost(self) -> int:
        """The entries that one pass through the tree reads."""
        return sum(part.rows.size + len(part.up) + len(part.down) + CLIQUE_COST for part in self.cliques)

    @cached_property
    def design(self) -> Any:
        """The sparse 0/1 matrix from the factors' cells to those of the cliques that hold them."""
        from scipy.sparse import csr_array

        columns = np.concatenate([clique.rows.T for clique in self.cliques], axis=None)
        lengths = np.repeat(*np.transpose([clique.rows.shape for clique in self.cliques]))
        starts = np.concatenate([[0], np.cumsum(lengths)])
        return csr_array((np.ones(len(columns)), columns, starts), shape=(len(lengths), self._n_factor_cells))

    @cached_property
    def transposed(self) -> Any:
        return self.design.T

    def restricted(self, kept: Sequence[Mask]) -> "JunctionTree":
        """The tree on some of each clique's cells."""
        cliques, places = [self.cliques[0]], [np.zeros(1, dtype=np.intp)]
        for clique, wanted in zip(self.cliques[1:], kept[1:], strict=True):
            down = clique.down[places[clique.parent]]
            ranks, n_shared = renumbered(down, clique.n_shared)
            places.append(own := np.flatnonzero(wanted & (ranks[clique.up] >= 0)))
            cells, rows = clique.cells.only(own), clique.rows.take(own, axis=1)
            cliques.append(Clique(cells, rows, clique.parent, ranks[clique.up[own]], ranks[down], n_shared))
        return JunctionTree(cliques, self._n_factor_cells)


# Growing a junction tree: triangulate the factors' graph, and list what each clique can hold.

_BYTES_AN_ENTRY = 128
_TOO_FULL = 0.5  # the share of cells left, were the factors' zeros unrelated, above which none are listed
_FEW_CELLS = 1024  # a clique with fewer is not worth bundling
_BUNDLE_SHARE = 8  # a bundle has at least so many times fewer cells than its clique
_LEAST_BUNDLE = 3  # factors


@dataclass
class _CliqueDraft:
    """A clique in the making. `shared` is its separator."""

    axes: set[int]
    factors: list[int] = field(default_factory=list)
    children: list["_CliqueDraft"] = field(default_factory=list)
    cells: Relation = ONE_CELL
    shared: Relation = ONE_CELL
    up: Index = field(default_factory=lambda: np.zeros(1, dtype=np.intp))
    down: Index = field(default_factory=lambda: np.zeros(1, dtype=np.intp))


class NoPositiveCell(DataError):
    def __init__(self) -> None:
        super().__init__("the factors are zero in every cell.")


def junction_tree(
    positive: Sequence[Mask], scopes: Sequence[Scope], shape: Shape, budget: float
) -> JunctionTree | None:
    """The tree for factors that are positive in these cells, or None if its `cost` is past the budget."""
    budget = min(budget, memory_limit() / _BYTES_AN_ENTRY)
    counts = list(map(np.count_nonzero, positive))
    share = math.prod(count / cells.size for count, cells in zip(counts, positive, strict=True))
    if not all(counts):
        raise NoPositiveCell
    if share > _TOO_FULL or sum(counts) + 2 * CLIQUE_COST > budget:
        return None
    factors = list(map(cells_where, positive, scopes))
    root = _triangulate(scopes, shape)
    order = list(_downwards(root))
    left = budget - CLIQUE_COST * len(order)
    for draft, parent in reversed(order[1:]):
        if not _list_cells(draft, order[parent][0], factors, shape, left / 2):
            return None
        if not draft.cells.n_cells:
            raise NoPositiveCell
        left -= 2 * draft.cells.n_cells
    for draft, parent in order[1:]:
        _link(draft, order[parent][0], shape)
        _bundle(draft, factors, shape)
    tree = _finished(root, factors, shape)
    return tree if tree.cost <= budget else None


def _triangulate(scopes: Sequence[Scope], shape: Shape) -> _CliqueDraft:
    """Sum out one mode after another; all that holds a mode by then makes a clique."""
    modes = best_order(list(map(mask_of, scopes)), CellCounts(shape), sorted(set().union(*scopes))).modes
    turn = {mode: place for place, mode in enumerate(modes)}
    drafts = [_CliqueDraft(set()) for _ in range(len(modes) + 1)]

    def first(axes: Iterable[int]) -> _CliqueDraft:
        return drafts[min(map(turn.__getitem__, axes), default=-1)]

    for index, scope in enumerate(scopes):
        first(scope).factors.append(index)
        first(scope).axes.update(scope)
    for place, draft in enumerate(drafts[:-1]):
        later = {axis for axis in draft.axes if turn[axis] > place}
        if whole := next((child for child in draft.children if draft.axes <= child.axes), None):
            draft.children.remove(whole)
            draft = _CliqueDraft(whole.axes, whole.factors + draft.factors, whole.children + draft.children)
        first(later).children.append(draft)
        first(later).axes.update(later)
    return drafts[-1]


def _downwards(root: _CliqueDraft) -> Iterator[tuple[_CliqueDraft, int]]:
    """Each draft, depth first, with the place of its parent."""
    pending, place = [(root, 0)], 0
    while pending:
        draft, parent = pending.pop()
        yield draft, parent
        pending += [(child, place) for child in draft.children]
        place += 1


def _list_cells(
    draft: _CliqueDraft, parent: _CliqueDraft, factors: Sequence[Relation], shape: Shape, limit: float
) -> bool:
    """Join what the children allow with every factor that reaches the clique, if that gives few cells."""
    relations = [child.shared for child in draft.children]
    relations += [part for part in factors if len(draft.axes & set(part.axes)) >= min(2, len(part.axes))]
    cells = join(tuple(sorted(draft.axes)), relations, shape, limit)
    if cells is not None:
        draft.cells = cells
        draft.shared, draft.up = cells.projected(tuple(sorted(draft.axes & parent.axes)), shape)
    return cells is not None


def _link(draft: _CliqueDraft, parent: _CliqueDraft, shape: Shape) -> None:
    """Drop the cells that the parent has ruled out."""
    down = parent.cells.found_in(draft.shared, shape)
    ranks, _ = renumbered(down, draft.shared.n_cells)
    kept = np.flatnonzero(ranks[draft.up] >= 0)
    draft.cells, draft.up, draft.down = draft.cells.only(kept), ranks[draft.up[kept]], ranks[down]


def _bundle(draft: _CliqueDraft, factors: Sequence[Relation], shape: Shape) -> None:
    """Hand groups of factors to children on fewer modes, so that a long list is read once for each group."""
    waiting = draft.factors if draft.cells.n_cells >= _FEW_CELLS else []
    while len(waiting) >= _LEAST_BUNDLE:
        axes, down, count = _widest_projection(draft.cells, [factors[index].axes for index in waiting], shape)
        inside = [index for index in waiting if set(axes).issuperset(factors[index].axes)]
        if len(inside) < _LEAST_BUNDLE:
            waiting = waiting[1:]
            continue
        cells = Relation(axes, draft.cells.on(axes)).only(one_of_each(down, count))
        draft.children.append(
            child := _CliqueDraft(set(axes), inside, [], cells, cells, np.arange(count), down)
        )
        draft.factors = [index for index in draft.factors if index not in inside]
        waiting = [index for index in waiting if index not in inside]
        _bundle(child, factors, shape)


def _widest_projection(cells: Relation, scopes: Sequence[Scope], shape: Shape) -> tuple[Scope, Index, int]:
    """From the first scope on, take the modes that complete most others while the cells stay few."""
    axes: Scope = ()
    places, count = np.zeros(cells.n_cells, dtype=np.intp), 1
    while lacking := [rest for scope in scopes if (rest := set(scope).difference(axes))]:
        votes: Counter[int] = Counter()
        for rest in lacking if set(axes).issuperset(scopes[0]) else lacking[:1]:
            votes.update(dict.fromkeys(rest, len(scopes) if len(rest) == 1 else 1))
        axis = max(sorted(votes), key=votes.__getitem__)
        wider, more = numbered([places, *cells.on([axis])], (count, shape[axis]))
        if more * _BUNDLE_SHARE > cells.n_cells:
            break
        axes, places, count = (*axes, axis), wider, more
    return axes, places, count


def _finished(root: _CliqueDraft, factors: Sequence[Relation], shape: Shape) -> JunctionTree:
    starts = [0, *accumulate(factor.n_cells for factor in factors)]
    cliques = []
    for draft, parent in _downwards(root):
        rows = np.empty((len(draft.factors), draft.cells.n_cells), dtype=np.intp)
        for row, index in zip(rows, draft.factors, strict=True):
            row[:] = starts[index] + draft.cells.found_in(factors[index], shape)
        n_shared = int(draft.up.max(initial=-1)) + 1
        cliques.append(Clique(draft.cells, rows, parent, draft.up, draft.down, n_shared))
    return JunctionTree(cliques, starts[-1])


# Passing messages along a junction tree: a product's total and its margins.

_NO_SHIFT = -1e300  # stands for the largest of nothing


class Propagation:
    """A product of factors as a chain of conditional distributions, which no range of values can overflow.

    Vectors run over the positive cells of all the factors, end to end.
    """

    def __init__(self, tree: JunctionTree, logs: Array) -> None:
        self._tree, cliques = tree, tree.cliques
        self.conditionals = cells = tree.split(tree.design @ logs)  # of each clique, given its separator
        for k in reversed(range(1, len(cliques))):
            clique = cliques[k]
            cells[k], message = _conditional(cells[k], clique.up, clique.n_shared)
            cells[clique.parent] += message.take(clique.down)
        self.log_total = float(cells[0][0])

    @cached_property
    def masses(self) -> list[Array]:
        """The normalised product's margin on each clique."""
        masses = [np.ones(1)]
        for clique, conditional in zip(self._tree.cliques[1:], self.conditionals[1:], strict=True):
            shared = group_sums(clique.down, masses[clique.parent], clique.n_shared)
            masses.append(conditional * shared.take(clique.up))
        return masses

    def margins(self) -> Array:
        """The normalised product's margin on each factor."""
        return self._tree.transposed @ np.concatenate(self.masses)

    def draw(self, n: int, n_modes: int, rng: np.random.Generator) -> Index:
        """Cells at random, with a row of levels for each mode."""
        codes, drawn = np.zeros((n_modes, n), dtype=np.intp), [np.zeros(n, dtype=np.intp)]
        for clique, conditional in zip(self._tree.cliques[1:], self.conditionals[1:], strict=True):
            # In the separator's order, the shares of each of its cells fill one stretch of a running sum.
            cells = np.flatnonzero(conditional)
            cells = cells[np.argsort(clique.up[cells], kind="stable")]
            sums, given = np.cumsum(conditional[cells]), clique.down[drawn[clique.parent]]
            first, end = (np.searchsorted(clique.up[cells], given, side) for side in ("left", "right"))
            marks = sums[end - 1] - rng.random(n)
            drawn.append(cells[np.clip(np.searchsorted(sums, marks), first, end - 1)])
            codes[list(clique.cells.axes)] = clique.cells.only(drawn[-1]).codes
        return codes

    def derivative(self, direction: Array) -> Array:
        """How the margins change, relative to the total, as the log-factors move in a direction."""
        cliques, cells = self._tree.cliques, self._tree.split(changes := self._tree.design @ direction)
        means: list[Array] = [np.empty(0)] * len(cliques)
        for k in reversed(range(1, len(cliques))):
            clique = cliques[k]
            means[k] = group_sums(clique.up, self.conditionals[k] * cells[k], clique.n_shared)
            cells[clique.parent] += means[k].take(clique.down)
        for k, clique in enumerate(cliques[1:], 1):
            shared = group_sums(clique.down, cells[clique.parent], clique.n_shared)
            cells[k] -= means[k].take(clique.up)
            cells[k] *= self.masses[k]
            cells[k] += self.conditionals[k] * shared.take(clique.up)
        return self._tree.transposed @ changes

    def log_margin(self, keep: Scope, shape: Shape) -> Array:
        """The logarithm of the margin on any modes, which need not share a clique."""
        from scipy.sparse import csc_array

        cliques, hosts = self._tree.cliques, self._hosts(keep)
        carried: dict[int, tuple[Scope, Array]] = {}  # for each cell, a distribution over kept modes below
        for k in reversed(range(len(cliques))):
            if k not in carried and k not in hosts:
                continue
            clique, own = cliques[k], hosts.get(k, ())
            below, values = carried.pop(k, ((), np.ones((clique.cells.n_cells, 1))))
            is_last = len(own) + len(below) == len(keep)
            rows, height = (np.zeros_like(clique.up), 1) if is_last else (clique.up, clique.n_shared)
            for axis, levels in zip(own, clique.cells.on(own), strict=True):
                rows = rows * shape[axis] + levels
            width = math.prod(sizes_of((*own, *below), shape))
            _check_size(width * (1 if is_last else len(clique.down)))
            weights = (self.masses if is_last else self.conditionals)[k]
            size = (height * width // values.shape[1], len(rows))
            gather = csc_array((weights, rows, np.arange(len(rows) + 1)), shape=size)
            sums = (gather @ values).reshape(height, width)
            if is_last:
                axes = (*own, *below)
                return ascending(log(sums).reshape(sizes_of(axes, shape)), axes)[0] + self.log_total
            carried[clique.parent] = _outer(carried.get(clique.parent), (*own, *below), sums[clique.down])
        return np.array(self.log_total)

    def _hosts(self, keep: Scope) -> dict[int, Scope]:
        """Few, small cliques that hold the kept modes between them."""
        hosts, rest = {}, set(keep)
        while rest:
            held = [rest.intersection(clique.cells.axes) for clique in self._tree.cliques]
            best = max(range(len(held)), key=lambda k: (len(held[k]), -self._tree.cliques[k].cells.n_cells))
            hosts[best] = tuple(sorted(held[best]))
            rest -= held[best]
        return hosts


def propagate(
    logs: Sequence[Array], scopes: Sequence[Scope], shape: Shape, budget: float
) -> Propagation | None:
    """A product of factors on its positive cells, if a pass over those costs no more than the budget."""
    positive = [values > -np.inf for values in logs]
    tree = junction_tree(positive, scopes, shape, budget)
    return None if tree is None else Propagation(tree, np.concatenate(list(map(np.extract, positive, logs))))


def group_sums(groups: Index, values: Array, count: int) -> Array:
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def filled_in(logs: Array, positive: Sequence[Mask]) -> list[Array]:
    """An array for each factor, from a vector over their positive cells, with -inf in the others."""
    arrays, start = [np.full(cells.shape, -np.inf) for cells in positive], 0
    for array, cells in zip(arrays, positive, strict=True):
        array[cells] = logs[start : (start := start + int(np.count_nonzero(cells)))]
    return arrays


def _conditional(logs: Array, groups: Index, count: int) -> tuple[Array, Array]:
    """Each cell's share of its group, and the logarithm of each group's total."""
    shifts = np.full(count, _NO_SHIFT)
    np.maximum.at(shifts, groups, logs)
    shares = np.exp(logs - shifts.take(groups))
    totals = group_sums(groups, shares, count)
    shares /= np.maximum(totals, 1).take(groups)
    return shares, log(totals) + shifts


def _outer(known: tuple[Scope, Array] | None, axes: Scope, values: Array) -> tuple[Scope, Array]:
    if known is None:
        return axes, values
    _check_size(known[1].shape[1] * values.size)
    return (*known[0], *axes), (known[1][:, :, None] * values[:, None, :]).reshape(len(values), -1)


def _check_size(n_cells: int) -> None:
    check_memory(3 * 8 * n_cells, "computing this margin", "Ask for a margin on fewer modes.")
