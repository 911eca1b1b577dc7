"""Stepwise search over hierarchical models: add terms while that helps, drop any that no longer do."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from interactome._memory import memory_limit
from interactome.model import Model, Term, closure
from interactome.solver.planning.plan import make_plan
from interactome.solver.selection.candidates import Candidates
from interactome.solver.selection.criteria import Criterion
from interactome.solver.selection.evidence import NO_GAIN, Evidence, Trial

_BATCH = 3  # candidates that are fitted and compared at a time
_DETOUR_PACE = 0.93  # a detour goes on while KL shrinks by this factor a step, on average
_DEAREST_SWEEP = 2**22  # multiplications, or as many as a few passes over the data


class Move(NamedTuple):
    term: Term
    adds: bool
    result: Trial


class Search:
    def __init__(self, evidence: Evidence, criterion: Criterion, max_params: float) -> None:
        self._evidence, self._criterion = evidence, criterion
        self._candidates = Candidates(evidence, max_params)
        self._visited = {evidence.start.model}
        self.current = evidence.start
        self.too_dear: set[Term] = set()  # promising terms that would have made fits too slow

    def moves(self) -> Iterator[Move]:
        changed: Term = ()
        while moves := self._addition(changed) or self._removal() or self._detour():
            changed, self.current = moves[-1].term, moves[-1].result
            self._visited.add(self.current.model)
            self._evidence.follow(self.current)
            yield from moves

    def _addition(self, changed: Term) -> list[Move]:
        for move in self._best_additions(self.current, changed, self._criterion.patience):
            if self._criterion.is_worth(move.result, self.current):
                return [move]
        return []

    def _removal(self) -> list[Move]:
        interactions = (factor for factor in self.current.model.factor_axes if len(factor) > 1)
        for move in self._try(self.current, interactions, adds=False)[:_BATCH]:
            if not self._criterion.is_worth(self.current, move.result):
                return [move]
        return []

    def _detour(self) -> list[Move]:
        """Several additions that are worth making together, though the first alone is not."""
        moves: list[Move] = []
        last = self.current
        while self._criterion.looks_ahead and (move := next(self._best_additions(last, (), 1), None)):
            moves.append(move)
            last = move.result
            if last.kl > self.current.kl * _DETOUR_PACE ** len(moves):
                break
            if self._criterion.is_worth(last, self.current):
                return moves
        return []

    def _best_additions(self, base: Trial, changed: Term, n_batches: int) -> Iterator[Move]:
        if base.kl > NO_GAIN:
            terms = self._candidates.ranked(base, changed, self.too_dear)
            for _ in range(n_batches):
                yield from reversed(self._try(base, islice(terms, _BATCH), adds=True))

    def _try(self, base: Trial, terms: Iterable[Term], *, adds: bool) -> list[Move]:
        """The moves, fitted, in ascending order of the KL that each of the term's parameters explains."""
        moves = []
        for term in terms:
            active = (
                closure([term]).union(base.model.term_axes) if adds else set(base.model.term_axes) - {term}
            )
            model = Model(base.model.modes, active, base.model.shape)
            if adds and not self._is_affordable(model):
                self.too_dear.add(term)
            elif model not in self._visited:
                moves.append(Move(term, adds, self._evidence.fit(model)))
        return sorted(moves, key=lambda move: _kl_for_each_parameter(base, move.result))

    def _is_affordable(self, model: Model) -> bool:
        plan = make_plan(model)
        if plan.memory > memory_limit():
            return False
        if not plan.iterated:
            return True
        dearest = max(_DEAREST_SWEEP, 4 * self._evidence.pass_cost)
        return plan.sweep_cost is not None and plan.sweep_cost.multiplications <= dearest


def _kl_for_each_parameter(one: Trial, other: Trial) -> float:
    return (one.kl - other.kl) / (other.model.n_params - one.model.n_params)
