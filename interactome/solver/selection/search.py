"""Stepwise search over hierarchical models: add terms while that helps, drop any that no longer do."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from interactome._memory import memory_limit
from interactome.model import Model, Term, closure
from interactome.solver.plan import make_plan
from interactome.solver.selection.candidates import Candidates
from interactome.solver.selection.criteria import Criterion
from interactome.solver.selection.evidence import NO_GAIN, Evidence, Trial

_BATCH = 3  # candidates that are fitted and compared at a time
_PATIENCE = 8  # batches with nothing worth adding before the search gives up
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
        while move := self._addition(changed) or self._removal():
            changed, self.current = move.term, move.result
            self._visited.add(self.current.model)
            self._evidence.follow(self.current)
            yield move

    def _addition(self, changed: Term) -> Move | None:
        if self.current.kl <= NO_GAIN:
            return None
        ranked = self._candidates.ranked(self.current, changed)
        terms = (term for term in ranked if term not in self.too_dear)
        for _ in range(_PATIENCE):
            moves = self._try(islice(terms, _BATCH), adds=True)
            for move in sorted(moves, key=self._kl_for_each_parameter, reverse=True):
                if self._criterion.is_worth(move.result, self.current):
                    return move
        return None

    def _removal(self) -> Move | None:
        moves = self._try(
            (factor for factor in self.current.model.factor_axes if len(factor) > 1), adds=False
        )
        for move in sorted(moves, key=self._kl_for_each_parameter):
            if not self._criterion.is_worth(self.current, move.result):
                return move
        return None

    def _try(self, terms: Iterable[Term], *, adds: bool) -> Iterator[Move]:
        now = self.current.model
        for term in terms:
            active = closure([term]).union(now.term_axes) if adds else set(now.term_axes) - {term}
            model = Model(now.modes, active, now.shape)
            if model in self._visited:
                continue
            if adds and not self._is_affordable(model):
                self.too_dear.add(term)
                continue
            yield Move(term, adds, self._evidence.fit(model))

    def _is_affordable(self, model: Model) -> bool:
        plan = make_plan(model)
        if plan.memory > memory_limit():
            return False
        cost = plan.sweep_cost if plan.iterated else (0,)
        return cost is not None and cost[0] <= max(_DEAREST_SWEEP, 4 * self._evidence.pass_cost)

    def _kl_for_each_parameter(self, move: Move) -> float:
        return (self.current.kl - move.result.kl) / (move.result.model.n_params - self.current.model.n_params)
