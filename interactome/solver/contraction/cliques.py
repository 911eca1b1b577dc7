"""Growing a junction tree: triangulate the factors' graph, and list what each clique can hold."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from interactome._memory import memory_limit
from interactome.solver.arrays import Scope, Shape
from interactome.solver.contraction.elimination import CellCounts, best_order, mask_of
from interactome.solver.contraction.junction import CLIQUE_COST, Clique, JunctionTree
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

_BYTES_AN_ENTRY = 128
_TOO_FULL = 0.5  # the share of cells left, were the factors' zeros unrelated, above which none are listed
_FEW_CELLS = 1024  # a clique with fewer is not worth bundling
_BUNDLE_SHARE = 8  # a bundle has at least so many times fewer cells than its clique
_LEAST_BUNDLE = 3  # factors


@dataclass
class _Draft:
    """A clique in the making. `shared` is its separator."""

    axes: set[int]
    factors: list[int] = field(default_factory=list)
    children: list["_Draft"] = field(default_factory=list)
    cells: Relation = ONE_CELL
    shared: Relation = ONE_CELL
    up: Index = field(default_factory=lambda: np.zeros(1, dtype=np.intp))
    down: Index = field(default_factory=lambda: np.zeros(1, dtype=np.intp))


def junction_tree(
    positive: Sequence[Mask], scopes: Sequence[Scope], shape: Shape, budget: float
) -> JunctionTree | None:
    """The tree for factors that are positive in these cells, or None if its `cost` is past the budget."""
    budget = min(budget, memory_limit() / _BYTES_AN_ENTRY)
    counts = list(map(np.count_nonzero, positive))
    share = math.prod(count / cells.size for count, cells in zip(counts, positive, strict=True))
    if not all(counts) or share > _TOO_FULL or sum(counts) + 2 * CLIQUE_COST > budget:
        return None
    factors = list(map(cells_where, positive, scopes))
    root = _triangulate(scopes, shape)
    order = list(_downwards(root))
    left = budget - CLIQUE_COST * len(order)
    for draft, parent in reversed(order[1:]):
        if not _list_cells(draft, order[parent][0], factors, shape, left / 2):
            return None
        left -= 2 * draft.cells.n_cells
    for draft, parent in order[1:]:
        _link(draft, order[parent][0], shape)
        _bundle(draft, factors, shape)
    tree = _finished(root, factors, shape)
    return tree if tree.cost <= budget else None


def _triangulate(scopes: Sequence[Scope], shape: Shape) -> _Draft:
    """Sum out one mode after another; all that holds a mode by then makes a clique."""
    modes = best_order(list(map(mask_of, scopes)), CellCounts(shape), sorted(set().union(*scopes))).modes
    turn = {mode: place for place, mode in enumerate(modes)}
    drafts = [_Draft(set()) for _ in range(len(modes) + 1)]

    def first(axes: Iterable[int]) -> _Draft:
        return drafts[min(map(turn.__getitem__, axes), default=-1)]

    for index, scope in enumerate(scopes):
        first(scope).factors.append(index)
        first(scope).axes.update(scope)
    for place, draft in enumerate(drafts[:-1]):
        later = {axis for axis in draft.axes if turn[axis] > place}
        if whole := next((child for child in draft.children if draft.axes <= child.axes), None):
            draft.children.remove(whole)
            draft = _Draft(whole.axes, whole.factors + draft.factors, whole.children + draft.children)
        first(later).children.append(draft)
        first(later).axes.update(later)
    return drafts[-1]


def _downwards(root: _Draft) -> Iterator[tuple[_Draft, int]]:
    """Each draft, depth first, with the place of its parent."""
    pending, place = [(root, 0)], 0
    while pending:
        draft, parent = pending.pop()
        yield draft, parent
        pending += [(child, place) for child in draft.children]
        place += 1


def _list_cells(
    draft: _Draft, parent: _Draft, factors: Sequence[Relation], shape: Shape, limit: float
) -> bool:
    """Join what the children allow with every factor that reaches the clique, if that gives few cells."""
    relations = [child.shared for child in draft.children]
    relations += [part for part in factors if len(draft.axes & set(part.axes)) >= min(2, len(part.axes))]
    cells = join(tuple(sorted(draft.axes)), relations, shape, limit)
    if cells is not None:
        draft.cells = cells
        draft.shared, draft.up = cells.projected(tuple(sorted(draft.axes & parent.axes)), shape)
    return cells is not None


def _link(draft: _Draft, parent: _Draft, shape: Shape) -> None:
    """Drop the cells that the parent has ruled out."""
    down = parent.cells.found_in(draft.shared, shape)
    ranks, _ = renumbered(down, draft.shared.n_cells)
    kept = np.flatnonzero(ranks[draft.up] >= 0)
    draft.cells, draft.up, draft.down = draft.cells.only(kept), ranks[draft.up[kept]], ranks[down]


def _bundle(draft: _Draft, factors: Sequence[Relation], shape: Shape) -> None:
    """Hand groups of factors to children on fewer modes, so that a long list is read once for each group."""
    waiting = draft.factors if draft.cells.n_cells >= _FEW_CELLS else []
    while len(waiting) >= _LEAST_BUNDLE:
        axes, down, count = _widest_projection(draft.cells, [factors[index].axes for index in waiting], shape)
        inside = [index for index in waiting if set(axes).issuperset(factors[index].axes)]
        if len(inside) < _LEAST_BUNDLE:
            waiting = waiting[1:]
            continue
        cells = Relation(axes, draft.cells.on(axes)).only(one_of_each(down, count))
        draft.children.append(child := _Draft(set(axes), inside, [], cells, cells, np.arange(count), down))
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


def _finished(root: _Draft, factors: Sequence[Relation], shape: Shape) -> JunctionTree:
    starts = [0, *accumulate(factor.n_cells for factor in factors)]
    cliques = []
    for draft, parent in _downwards(root):
        rows = np.empty((len(draft.factors), draft.cells.n_cells), dtype=np.intp)
        for row, index in zip(rows, draft.factors, strict=True):
            row[:] = starts[index] + draft.cells.found_in(factors[index], shape)
        n_shared = int(draft.up.max(initial=-1)) + 1
        cliques.append(Clique(draft.cells, rows, parent, draft.up, draft.down, n_shared))
    return JunctionTree(cliques, starts[-1])
