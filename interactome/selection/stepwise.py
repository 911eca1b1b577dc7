"""Stepwise search over hierarchical models: add terms while a criterion improves, and drop those that fail
it.
"""

import heapq
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from interactome.model import Model, Term, closure
from interactome.model.structure import neighbourhoods
from interactome.selection.evidence import NO_GAIN, TOL, HeldOut, SearchData, Trial
from interactome.solver.arrays import sizes_of

# The terms that a search could add next, the most promising first.

_LARGEST_MARGIN = 2**22  # cells
# What a whole family of candidates may cost in numbers read, and what any one margin costs at least.
_MOST_READING, _LEAST_READING = 2**29, 2**16
_FEW = 100  # candidates; so many can all be estimated afresh at each step


class Candidates:
    """Promise is the estimated fall in KL for each parameter added.

    With many candidates an estimate is renewed only when it comes to the top, or when the model
    changes near it.
    """

    def __init__(self, evidence: SearchData, max_params: float) -> None:
        self._evidence, self._max_params = evidence, max_params
        self._axes = [axis for axis, size in enumerate(evidence.shape) if size > 1]
        self._affordable = max(_MOST_READING // max(evidence.pass_cost, _LEAST_READING), 4 * _FEW)
        self._gains: dict[Term, float] = {}
        self._subsets: dict[Term, list[tuple[Term, int]]] = {}  # each with its number of parameters

    def ranked(self, current: Trial, changed: Term, barred: set[Term]) -> Iterator[Term]:
        active = set(current.model.term_axes)
        neighbours = neighbourhoods(current.model.factor_axes)
        room = self._max_params - current.model.n_params
        prices = {
            term: self._price(term, active) for term in self._terms(current, neighbours) - active - barred
        }
        prices = {term: price for term, price in sorted(prices.items()) if price <= room}
        if len(prices) <= _FEW:
            self._evidence.margins(prices)  # in one pass
            self._gains.update(dict.fromkeys(prices, math.inf))
        new = [term for term in prices if term not in self._gains]
        self._gains.update(zip(new, self._evidence.weakest_links(new), strict=True))
        near = set().union(*(neighbours[axis] for axis in changed))
        self._gains.update((term, math.inf) for term in prices if len(term) == 2 and near.issuperset(term))
        queue = [(-self._gains[term] / price, True, term) for term, price in prices.items()]
        heapq.heapify(queue)
        while queue:
            _, is_stale, term = heapq.heappop(queue)
            if is_stale:
                self._gains[term] = self._evidence.least_gain(term, current)
                heapq.heappush(queue, (-self._gains[term] / prices[term], False, term))
            else:
                yield term

    def _terms(self, current: Trial, neighbours: list[set[int]]) -> set[Term]:
        """Every pair, and each factor with one more mode.

        Where the data is quick to read, every triple too: three modes can interact while no two do.
        """
        terms: set[Term] = set(combinations(self._axes, 2))
        if math.comb(len(self._axes), 3) <= self._affordable:
            terms.update(combinations(self._axes, 3))
        factors = [factor for factor in current.model.factor_axes if len(factor) > 1]
        reaches_all = 4 * len(self._axes) ** 2 <= self._affordable
        for factor in factors:
            others = self._axes if reaches_all else set().union(*(neighbours[axis] for axis in factor))
            terms.update(tuple(sorted((*factor, axis))) for axis in others if axis not in factor)
        return {term for term in terms if math.prod(sizes_of(term, self._evidence.shape)) <= _LARGEST_MARGIN}

    def _price(self, term: Term, active: set[Term]) -> int:
        """The parameters that a term and its missing subsets bring."""
        if term not in self._subsets:
            subsets = (subset for size in range(2, len(term) + 1) for subset in combinations(term, size))
            shape = self._evidence.shape
            self._subsets[term] = [(s, math.prod(shape[axis] - 1 for axis in s)) for s in subsets]
        return sum(count for subset, count in self._subsets[term] if subset not in active)


# What makes one model better than another.

_STANDARD_ERRORS = 3


class Criterion(ABC):
    patience = 8  # batches of candidates with nothing worth adding before the search gives up
    looks_ahead = False  # whether terms may be worth adding together that are not so one by one
    tol = TOL  # a margin error that is too small to sway a verdict

    @abstractmethod
    def value(self, trial: Trial) -> float:
        """The figure that the search lowers."""

    @abstractmethod
    def is_worth(self, larger: Trial, smaller: Trial) -> bool:
        """Whether the larger of two nested models earns its further parameters."""


class InformationCriterion(Criterion):
    """AIC or BIC: G² and a price for each parameter that the observed cells determine."""

    def __init__(self, evidence: SearchData, price: float) -> None:
        self._total, self._price = evidence.total, price
        self._n_params = cache(evidence.determined_params)
        self.tol = float(np.clip(price / (2 * self._total) / 100, TOL, 1e-5))

    def value(self, trial: Trial) -> float:
        return 2 * self._total * trial.kl + self._price * self._n_params(trial.model)

    def is_worth(self, larger: Trial, smaller: Trial) -> bool:
        return smaller.kl - larger.kl > NO_GAIN and self.value(larger) < self.value(smaller)


class KLCriterion(Criterion):
    """KL alone, for a search that a budget stops."""

    def value(self, trial: Trial) -> float:
        return trial.kl

    def is_worth(self, larger: Trial, smaller: Trial) -> bool:
        return smaller.kl - larger.kl > NO_GAIN


class CrossValidation(Criterion):
    """Held-out error, which has to fall by more than chance would have it."""

    patience = 2  # each judgement takes several fits
    looks_ahead = True  # what missing terms would explain passes for noise, and hides the others

    def __init__(self, evidence: SearchData, seed: int) -> None:
        self._n_observed = evidence.n_observed
        self._held_out = HeldOut(evidence.dataset, seed)

    def value(self, trial: Trial) -> float:
        return math.sqrt(self._held_out.losses(trial).sum())

    def is_worth(self, larger: Trial, smaller: Trial) -> bool:
        if not self._may_predict_better(larger, smaller):
            return False
        before, after = self._held_out.losses(smaller), self._held_out.losses(larger)
        # Each cell's fall is taken relative to its own errors, so that a few noisy cells cannot decide.
        falls = (before - after) / np.maximum(before + after, np.finfo(float).tiny)
        standard_error = falls.std() / math.sqrt(len(falls))
        return bool(after.sum() < before.sum() and falls.mean() > _STANDARD_ERRORS * standard_error)

    def _may_predict_better(self, larger: Trial, smaller: Trial) -> bool:
        """Mallows's rule, which spares most refits: a parameter must explain twice what noise would."""
        gain, added = smaller.kl - larger.kl, larger.model.n_params - smaller.model.n_params
        spare = self._n_observed - larger.model.n_params
        return gain > NO_GAIN and spare > 0 and gain / added > 2 * larger.kl / spare


# Stepwise search over hierarchical models: add terms while that helps, drop any that no longer do.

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
        self, evidence: SearchData, criterion: Criterion, max_params: float, on_fit: Callable[[], None]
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
