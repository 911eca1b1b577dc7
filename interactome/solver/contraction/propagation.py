"""Passing messages along a junction tree: a product's total and its margins."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from interactome._memory import check_memory
from interactome.solver.arrays import Array, Scope, Shape, ascending, log, sizes_of
from interactome.solver.contraction.cliques import junction_tree
from interactome.solver.contraction.junction import JunctionTree
from interactome.solver.contraction.relations import Index, Mask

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

        cliques, homes = self._tree.cliques, self._homes(keep)
        carried: dict[int, tuple[Scope, Array]] = {}  # for each cell, a distribution over kept modes below
        for k in reversed(range(len(cliques))):
            if k not in carried and k not in homes:
                continue
            clique, own = cliques[k], homes.get(k, ())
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

    def _homes(self, keep: Scope) -> dict[int, Scope]:
        """Few, small cliques that hold the kept modes between them."""
        homes, rest = {}, set(keep)
        while rest:
            held = [rest.intersection(clique.cells.axes) for clique in self._tree.cliques]
            best = max(range(len(held)), key=lambda k: (len(held[k]), -self._tree.cliques[k].cells.n_cells))
            homes[best] = tuple(sorted(held[best]))
            rest -= held[best]
        return homes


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
