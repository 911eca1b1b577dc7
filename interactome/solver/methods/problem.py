"""The convex problem behind a fit, on all cells or on those that the zeros of its margins leave."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from interactome._util.memory import memory_limit
from interactome.solver.arrays import LOG_RANGE, Array, Packing, arranged, ascending, dot
from interactome.solver.contraction.junction import JunctionTree, Propagation, filled_in, group_sums
from interactome.solver.contraction.pairwise import (
    Contract,
    Pairwise,
    Visit,
    Weights,
    on_logs,
    on_numbers,
    run,
)
from interactome.solver.contraction.relations import Index
from interactome.solver.contraction.tree import Tree
from interactome.solver.planning import ConstraintBlock

# The convex problem behind a fit: find log-factors whose product has the wanted margins.
#
# The log-factors of all blocks lie end to end in one vector. It is always finite: a cell whose
# wanted margin is zero is an exact zero of its factor, and is kept apart in a mask. A cell whose wanted
# margin is NaN is not constrained, and its factor stays at one.

_EVALUATION_COPIES = 4


class Iterate(NamedTuple):
    logs: Array
    error: float
    iterations: int


class Sweep(NamedTuple):
    logs: Array
    error: float  # a bound on the margin error of `logs`
    loss: float


class Evaluation(NamedTuple):
    """The exact state at one point."""

    logs: Array
    margins: Array
    gradient: Array
    error: float
    total: float
    hessian: Callable[[Array], Array]


class DenseProblem:
    """Minimise the model's total less the inner product of the log-factors and the wanted margins."""

    def __init__(self, tree: Tree, blocks: Sequence[ConstraintBlock], log_margins: Sequence[Array]) -> None:
        self._tree, self._blocks = tree, blocks
        self._orders = [tree.axes_of(index) for index in range(len(blocks))]
        pieces = self._in_tree_order(log_margins)
        packing = Packing(piece.shape for piece in pieces)
        self._starts, self._places, self._split = np.array(packing.starts), packing.places, packing.split
        self._log_target = np.concatenate(pieces, axis=None)
        self._zeros = np.flatnonzero(self._log_target == -np.inf)
        self.free = self._log_target > -np.inf
        self._fixed = np.flatnonzero(~self.free)
        self.target = np.exp(self._log_target)
        self.target[self._fixed] = 0
        self._where: list[Any] = [True if part.all() else part for part in self._split(self.free)]
        self._first = self._places[next(step.factor for step in tree.sweep if isinstance(step, Visit))]
        self._log_cells = math.log(tree.n_cells)
        # Buffers that every sweep reuses.
        self._factors, self._outward = np.empty(packing.size), np.empty(packing.size)
        self._factor_parts, self._outward_parts = self._split(self._factors), self._split(self._outward)
        self._target_parts = self._split(self.target)

    def start(self, log_factors: Sequence[Array] | None = None) -> Array:
        """These factors, or the uniform distribution."""
        if log_factors is None:
            logs = np.zeros(len(self.target))
            whole = next(index for index, block in enumerate(self._blocks) if not block.anchored)
            logs[self._places[whole]] = -self._log_cells
        else:
            logs = np.concatenate(self._in_tree_order(log_factors), axis=None)
        logs[self._fixed] = 0
        return logs

    def log_factors(self, logs: Array) -> list[Array]:
        """One array for each block, with -inf for its zeros."""
        parts = self._split(self._with_zeros(logs))
        return [ascending(part, order)[0] for part, order in zip(parts, self._orders, strict=True)]

    def sweep(self, logs: Array) -> Sweep:
        """One sweep of IPF: scale each factor in turn so that its margin is met."""
        result = self._sweep_numbers(logs)
        if not self._in_range(logs, result[0]):
            result = self._sweep_logs(logs)
        scaled, margins, total = result
        # Scaling a factor moves the tensor, and so any margin, by exactly that factor's error.
        # The errors met after a factor's turn therefore bound what is left of its own.
        residual = self._residual(margins, out=margins)
        residual[self._first] = 0
        error = float(np.abs(residual, out=residual).sum())
        return Sweep(scaled, error, total - dot(scaled, self.target))

    def evaluate(self, logs: Array) -> Evaluation:
        """Compute every margin, and prepare products with the Hessian."""
        factors = self._with_zeros(logs)
        weights: list[Weights | None] = []

        def remembering(contraction: Pairwise, left: Array, right: Array) -> Array:
            result, weight = contraction.run_on_logs(left, right)
            weights.append(weight)
            return result

        margins = np.exp(factors + self._all_outward(factors, remembering))
        free_margins = margins * self.free

        def hessian(direction: Array) -> Array:
            remaining = iter(weights)
            change = self._all_outward(direction, lambda step, *pair: step.derivative(next(remaining), *pair))
            return free_margins * (direction + change)

        gradient = self._residual(margins)
        error = float(np.add.reduceat(np.abs(gradient), self._starts).max())
        return Evaluation(logs, free_margins, gradient, error, float(margins[self._places[0]].sum()), hessian)

    @cached_property
    def can_evaluate(self) -> bool:
        """Whether there is memory for `evaluate`, which keeps every message several times over."""
        return 8 * _EVALUATION_COPIES * self._tree.cost(self._tree.all_messages).cells <= memory_limit()

    def _sweep_numbers(self, logs: Array) -> tuple[Array, Array, float]:
        """New log-factors, each margin just before its turn, and the new total."""
        before = np.exp(logs)
        before[self._zeros] = 0
        self._factors[:] = before
        factors, outward = self._factor_parts, self._outward_parts
        for k, message in run(self._tree.sweep, _slots(factors, 1.0), on_numbers):
            outward[k][...] = message
            np.divide(self._target_parts[k], outward[k], out=factors[k], where=self._where[k])
        total = dot(factors[k], outward[k])
        self._factors[self._zeros] = 1
        return np.log(self._factors), np.multiply(before, self._outward, out=before), total

    def _sweep_logs(self, logs: Array) -> tuple[Array, Array, float]:
        """The same on logarithms: several times slower, but nothing can overflow."""
        before = self._with_zeros(logs)
        self._factors[:] = before
        factors, outward, targets = self._factor_parts, self._outward_parts, self._split(self._log_target)
        for k, message in run(self._tree.sweep, _slots(factors, 0.0), on_logs):
            outward[k][...] = message
            np.subtract(targets[k], outward[k], out=factors[k], where=self._where[k])
        total = float(np.exp(factors[k] + outward[k]).sum())
        self._factors[self._zeros] = 0
        return self._factors.copy(), np.exp(before + self._outward), total

    def _in_range(self, old: Array, new: Array) -> bool:
        """Whether every partial product of old and new factors is safely a float."""
        reach = max(-new.min(), new.max(), -old.min(), old.max())  # NaN, which only `new` can hold, wins
        if reach * len(self._blocks) + self._log_cells < LOG_RANGE:
            return True
        lowest, highest = np.minimum(old, new), np.maximum(old, new)
        low = np.minimum(np.minimum.reduceat(lowest, self._starts), 0).sum()
        high = np.maximum(np.maximum.reduceat(highest, self._starts), 0).sum()
        return bool(low > -LOG_RANGE and high + self._log_cells < LOG_RANGE)

    def _all_outward(self, logs: Array, contract: Contract) -> Array:
        for k, message in run(self._tree.all_messages, _slots(self._split(logs), 0.0), contract):
            self._outward_parts[k][...] = message
        return self._outward

    def _residual(self, margins: Array, out: Array | None = None) -> Array:
        residual = np.subtract(margins, self.target, out=out)
        residual[self._fixed] = 0
        return residual

    def _with_zeros(self, logs: Array) -> Array:
        factors = logs.copy()
        factors[self._zeros] = -np.inf
        return factors

    def _in_tree_order(self, arrays: Sequence[Array]) -> list[Array]:
        triples = zip(arrays, self._blocks, self._orders, strict=True)
        return [arranged(array, block.axes, order) for array, block, order in triples]


def _slots(factors: list[Array], one: float) -> dict[int, Array]:
    return dict(enumerate([*factors, np.array(one)]))


# The problem behind a fit, on only the cells that the zeros of its margins leave.

_LEAST_SHARE = 1e-100  # of its target, that a margin is taken to have, so that no ratio overflows
_NEGLIGIBLE = 1e-2  # a clique's lightest cells, with this share of the error in all, add no curvature


class SparseProblem:
    """The counterpart of `DenseProblem` on a junction tree. Its vector leaves out the factors' zeros."""

    can_evaluate = True

    def __init__(self, tree: JunctionTree, log_margins: Sequence[Array]) -> None:
        self._tree = tree
        self._positive = [margin != -np.inf for margin in log_margins]
        log_target = self._vector(log_margins)
        self._free = ~np.isnan(log_target)
        self.target = np.where(self._free, np.exp(log_target), 0.0)
        packing = Packing((int(np.count_nonzero(cells)),) for cells in self._positive)
        self._starts, self._spans = np.array(packing.starts), packing.places
        self._turns = [[self._turn(rows) for rows in clique.rows] for clique in tree.cliques]

    def start(self, log_factors: Sequence[Array] | None = None) -> Array:
        """The distribution with these factors, or the uniform one."""
        logs = np.zeros(len(self.target)) if log_factors is None else self._vector(log_factors)
        whole = next(span for span in self._spans if self._free[span].all())
        logs[whole] -= Propagation(self._tree, logs).log_total
        return logs

    def log_factors(self, logs: Array) -> list[Array]:
        """One array for each block, with -inf for its zeros."""
        return filled_in(logs, self._positive)

    def sweep(self, logs: Array) -> Sweep:
        """One sweep of IPF. It walks round the tree, and carries the margin on each separator along."""
        state = Propagation(self._tree, logs)
        margins, ratios = np.zeros(len(logs)), np.ones(len(logs))
        floor = np.maximum(self.target * _LEAST_SHARE, np.finfo(float).tiny)
        scalable = self.target > 0
        masses = {0: np.exp([state.log_total])}
        before: dict[int, Array] = {}
        for k, is_entering in self._walk():
            _, _, parent, up, down, n_shared = self._tree.cliques[k]
            if not is_entering:
                after = group_sums(up, masses.pop(k), n_shared)
                masses[parent] *= np.divide(after, before[k], out=after, where=before[k] > 0).take(down)
                continue
            before[k] = group_sums(down, masses[parent], n_shared)
            masses[k] = state.conditionals[k] * before[k].take(up)
            for span, rows in self._turns[k]:
                margins[span] = group_sums(rows, masses[k], span.stop - span.start)
                least = np.maximum(margins[span], floor[span])
                np.divide(self.target[span], least, out=ratios[span], where=scalable[span])
                masses[k] *= ratios[span].take(rows)
        scaled = logs + np.log(ratios)
        error = float(np.abs(margins - self.target).sum(where=self._free))
        return Sweep(scaled, error, float(masses[0][0]) - dot(scaled, self.target))

    def evaluate(self, logs: Array) -> Evaluation:
        """Compute every margin, and prepare products with the Hessian."""
        state = Propagation(self._tree, logs)
        total = float(np.exp(state.log_total))
        weights = total * self._free
        margins = state.margins() * weights
        gradient = margins - self.target
        error = float(np.add.reduceat(np.abs(gradient), self._starts).max())

        @cache
        def heavy() -> Propagation:
            # Near the boundary most cells are vanishing. Only the step's direction ignores them.
            kept = [masses * len(masses) > _NEGLIGIBLE * min(error, 1) for masses in state.masses]
            return Propagation(self._tree.restricted(kept), logs)

        return Evaluation(
            logs, margins, gradient, error, total, lambda step: heavy().derivative(step) * weights
        )

    def _turn(self, rows: Index) -> tuple[slice, Index]:
        """The span of the factor that these places lie in, and the places within it."""
        span = self._spans[int(np.searchsorted(self._starts, rows[0], "right")) - 1]
        return span, rows - span.start

    def _walk(self) -> Iterator[tuple[int, bool]]:
        """Each clique but the first, as the walk enters it and as it leaves."""
        path = [0]
        for k, clique in enumerate(self._tree.cliques[1:], 1):
            while path[-1] != clique.parent:
                yield path.pop(), False
            path.append(k)
            yield k, True
        yield from ((k, False) for k in reversed(path[1:]))

    def _vector(self, arrays: Sequence[Array]) -> Array:
        return np.concatenate(list(map(np.extract, self._positive, arrays)))
