"""Stepwise search over hierarchical models: add terms while that helps, drop any that no longer do."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from interactome.model import Model, Term, closure
from interactome.solver.selection.candidates import Candidates
from interactome.solver.selection.criteria import Criterion
from interactome.solver.selection.evidence import NO_GAIN, TOL, Evidence, Trial

_BATCH = 3  # candidates that are fitted and compared at a time
_DETOUR_PACE = 0.93  # a detour goes on while KL shrinks by this factor a step, on average
_FEW_FACTORS = 12  # so many can all be tried for removal afresh each time
_FEW_PARAMS = 200  # a model with no more is quick to fit exactly
_TIGHTENING = 30  # how many times the error of a fit is cut when it is too rough to judge
_DEAREST_SWEEP = 2**22  # multiplications, or as many as a few passes over the data


class Move(NamedTuple):
    term: Term
    adds: bool
    result: Trial


class StepwiseSearch:
    """Candidates are fitted roughly, and further only while that could change the verdict."""

    def __init__(
        self, evidence: Evidence, criterion: Criterion, max_params: float, on_fit: Callable[[], None]
    ) -> None:
        self._evidence, self._criterion, self._on_fit = evidence, criterion, on_fit
        self._candidates = Candidates(evidence, max_params)
        self._visited = {evidence.start.model}
        self._current = evidence.start
        self._merits: dict[Term, float] = {}  # of factors, when their removal was last tried
        self.too_dear: set[Term] = set()  # promising terms that would have made fits too slow

    def advances(self) -> Iterator[list[Move]]:
        """Runs of moves, each of which ends at a better model than any before."""
        changed: Term = ()
        while moves := self._addition(changed) or self._removal() or self._detour():
            changed, self._current = moves[-1].term, moves[-1].result
            self._visited.add(self._current.model)
            yield moves
            self._evidence.follow(self._current)

    def _addition(self, changed: Term) -> list[Move]:
        moves = self._best_additions(self._current, changed, self._criterion.patience)
        return self._first(moves, lambda trial: self._criterion.is_worth(trial, self._current))

    def _removal(self) -> list[Move]:
        factors = [factor for factor in self._current.model.factor_axes if len(factor) > 1]
        known = sorted(set(factors).intersection(self._merits), key=lambda term: (self._merits[term], term))
        moves = self._try(
            self._current, (term for term in factors if term not in known[_FEW_FACTORS:]), adds=False
        )
        self._merits.update((move.term, _kl_for_each_parameter(self._current, move.result)) for move in moves)
        return self._first(moves[:_BATCH], lambda trial: not self._criterion.is_worth(self._current, trial))

    def _first(self, moves: Iterable[Move], is_better: Callable[[Trial], bool]) -> list[Move]:
        """The first move whose fit proves better than the current one, if there is any."""
        for move in moves:
            trial = move.result
            tol = self._criterion.tol if trial.model.n_params > _FEW_PARAMS else TOL
            while trial.solver and trial.error > tol and is_better(trial.hoped_for):
                goal = tol if is_better(trial) else max(tol, trial.error / _TIGHTENING)
                trial = self._evidence.refined(trial, goal)
                self._on_fit()
            if is_better(trial):
                return [move._replace(result=trial)]
        return []

    def _detour(self) -> list[Move]:
        """Several additions that are worth making together, though the first alone is not."""
        moves: list[Move] = []
        last = self._current
        while self._criterion.looks_ahead and (move := next(self._best_additions(last, (), 1), None)):
            last = self._evidence.refined(move.result)
            moves.append(move._replace(result=last))
            if last.kl > self._current.kl * _DETOUR_PACE ** len(moves):
                break
            if self._criterion.is_worth(last, self._current):
                return moves
        return []

    def _best_additions(self, base: Trial, changed: Term, n_batches: int) -> Iterator[Move]:
        if base.kl > NO_GAIN:
            terms = self._candidates.ranked(base, changed, self.too_dear)
            for _ in range(n_batches):
                yield from reversed(self._try(base, islice(terms, _BATCH), adds=True))

    def _try(self, base: Trial, terms: Iterable[Term], *, adds: bool) -> list[Move]:
        """The moves, sketched, in ascending order of the KL that each of the term's parameters explains."""
        moves, active = [], set(base.model.term_axes)
        dearest = max(_DEAREST_SWEEP, 4 * self._evidence.pass_cost)
        for term in terms:
            model = Model(
                base.model.modes, active | closure([term]) if adds else active - {term}, base.model.shape
            )
            if model in self._visited:
                continue
            # A removal can free many cells that were zero, and so it too may be slow.
            if trial := self._evidence.sketch(
                model, base if adds else None, dearest if adds else 8 * dearest
            ):
                moves.append(Move(term, adds, trial))
            elif adds:
                self.too_dear.add(term)
            self._on_fit()
        return sorted(moves, key=lambda move: _kl_for_each_parameter(base, move.result))


def _kl_for_each_parameter(one: Trial, other: Trial) -> float:
    return (one.kl - other.kl) / (other.model.n_params - one.model.n_params)
