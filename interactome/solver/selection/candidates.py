"""The terms that a search could add next, the most promising first."""

import heapq
import math
from collections.abc import Iterator
from itertools import combinations

from interactome.model import Term
from interactome.model.structure import neighbourhoods
from interactome.solver.arrays import sizes_of
from interactome.solver.selection.evidence import Evidence, Trial

_LARGEST_MARGIN = 2**22  # cells
# What a whole family of candidates may cost in numbers read, and what any one margin costs at least.
_MOST_READING, _LEAST_READING = 2**29, 2**16
_FEW = 100  # candidates; so many can all be estimated afresh at each step


class Candidates:
    """Promise is the estimated fall in KL for each parameter added.

    With many candidates an estimate is renewed only when it comes to the top, or when the model
    changes near it.
    """

    def __init__(self, evidence: Evidence, max_params: float) -> None:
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
