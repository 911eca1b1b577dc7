"""The problem behind a fit, on only the cells that the zeros of its margins leave."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate, pairwise

import numpy as np

from interactome.solver.arrays import Array, dot
from interactome.solver.contraction.junction import JunctionTree
from interactome.solver.contraction.propagation import Propagation, filled_in, group_sums
from interactome.solver.contraction.relations import Index
from interactome.solver.methods.problem import Survey, Sweep

_LEAST_SHARE = 1e-100  # of its target, that a margin is taken to have, so that no ratio overflows
_NEGLIGIBLE = 1e-2  # a clique's lightest cells, with this share of the error in all, add no curvature


class SparseProblem:
    """The counterpart of `DenseProblem` on a junction tree. Its vector leaves out the factors' zeros."""

    can_survey = True

    def __init__(self, tree: JunctionTree, log_margins: Sequence[Array]) -> None:
        self._tree = tree
        self._positive = [margin != -np.inf for margin in log_margins]
        log_target = self._vector(log_margins)
        self._free = ~np.isnan(log_target)
        self.target = np.where(self._free, np.exp(log_target), 0.0)
        bounds = [0, *accumulate(int(np.count_nonzero(cells)) for cells in self._positive)]
        self._starts = np.array(bounds[:-1])
        self._spans = [slice(*ends) for ends in pairwise(bounds)]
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

    def survey(self, logs: Array) -> Survey:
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

        return Survey(logs, margins, gradient, error, total, lambda step: heavy().derivative(step) * weights)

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
