"""The order in which to sum out modes or to contract tensors, and triangulation. Sets are bit masks here."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import combinations
from operator import or_
from typing import NamedTuple


class Order(NamedTuple):
    work: int  # the cells of all the tensors met on the way
    widest: int  # the cells of the largest result
    modes: list[int]


class CellCounts(dict[int, int]):
    """The number of cells of each set of modes, remembered."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes, self._of_size = sizes, dict.fromkeys(sizes, 0)
        for mode, size in enumerate(sizes):
            self._of_size[size] |= 1 << mode

    def __missing__(self, mask: int) -> int:
        powers = [size ** (mask & modes).bit_count() for size, modes in self._of_size.items()]
        self[mask] = count = math.prod(powers)
        return count


def mask_of(modes: Iterable[int]) -> int:
    return sum(1 << mode for mode in modes)


def members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def best_order(scopes: Sequence[int], cells: CellCounts, written: Sequence[int]) -> Order:
    """The cheaper of a greedy order of the modes in `written` and that order itself.

    Greed is best on trees and rings. It does badly on lattices, whose modes usually come row by row.
    """
    neighbours = _neighbours(scopes, len(cells.sizes))
    greedy = _follow(_eliminate(neighbours.copy(), cells, written, greedy=True), math.inf)
    if len(written) < 9:  # no lattice smaller than 3 × 3 can mislead it
        return greedy
    return min(greedy, _follow(_eliminate(neighbours, cells, written, greedy=False), greedy.work))


def _neighbours(scopes: Iterable[int], count: int) -> list[int]:
    """For each mode, itself and those that share a scope with it."""
    neighbours = [0] * count
    for scope in scopes:
        for mode in members(scope):
            neighbours[mode] |= scope
    return neighbours


def _follow(steps: Iterator[tuple[int, int, int]], limit: float) -> Order:
    """Add up the cost of an order, giving up once it is past the limit."""
    work, widest, modes = 0, 1, []
    for mode, joined, result in steps:
        work, widest = work + joined, max(widest, result)
        modes.append(mode)
        if work > limit:
            break
    return Order(work, widest, modes)


def _eliminate(
    neighbours: list[int], cells: CellCounts, modes: Sequence[int], *, greedy: bool
) -> Iterator[tuple[int, int, int]]:
    """Each mode in turn, with the cells of all that holds it before and after it is summed out."""
    results = {mode: cells[neighbours[mode]] // cells.sizes[mode] for mode in modes}
    while results:
        mode = min(results, key=results.__getitem__) if greedy else next(iter(results))
        yield mode, cells[neighbours[mode]], results.pop(mode)
        for other in members(neighbours[mode] & ~(1 << mode)):
            neighbours[other] = (neighbours[other] | neighbours[mode]) & ~(1 << mode)
            if other in results:
                results[other] = cells[neighbours[other]] // cells.sizes[other]


# Triangulation: edges to add so that the maximal cliques form a junction tree.

_MOST_EXACT_MODES = 11


class Triangulation(NamedTuple):
    cliques: list[tuple[int, ...]]  # the maximal ones, ascending
    added: list[tuple[int, int]]


def triangulation(factors: Iterable[Iterable[int]], sizes: Sequence[int | None]) -> Triangulation:
    """The largest clique gets few cells, and then few edges are added: none if the graph is chordal.

    Both are the least possible if at most 11 modes are left once the simplicial ones are gone.
    """
    cells = CellCounts([max(size or 2, 2) for size in sizes])
    given = _neighbours(map(mask_of, map(set, factors)), len(sizes))
    graph, cliques = {mode: near | 1 << mode for mode, near in enumerate(given)}, []
    waiting = set(graph)
    while waiting:
        if not _missing_edges(graph, mode := waiting.pop()):
            cliques.append(graph[mode])
            waiting.update(members(graph[mode] & ~(1 << mode)))
            _remove(graph, mode)
    if len(graph) <= _MOST_EXACT_MODES:
        cliques += _best_cliques(graph, cells)
    else:
        orders = None, iter(best_order(_edges(graph), cells, [*graph]).modes)
        tried = [_cliques_in_order(dict(graph), order) for order in orders]
        cliques += min(
            tried, key=lambda own: (max(map(cells.__getitem__, own)), sum(map(int.bit_count, own)))
        )
    maximal: list[int] = []
    for clique in cliques:  # only an earlier clique can hold a later one
        maximal += [clique] * all(clique & ~other for other in maximal)
    filled = _neighbours(maximal, len(sizes))
    added = [(a, b) for a, near in enumerate(filled) for b in members(near & ~given[a]) if a < b]
    return Triangulation(sorted(tuple(members(clique)) for clique in maximal), added)


def _edges(graph: dict[int, int]) -> list[int]:
    return [1 << mode | 1 << other for mode, near in graph.items() for other in members(near) if mode < other]


def _missing_edges(graph: dict[int, int], mode: int) -> int:
    """Twice the number that summing out this mode would add. A mode with none is simplicial."""
    return sum((graph[mode] & ~graph[other]).bit_count() for other in members(graph[mode]))


def _remove(graph: dict[int, int], mode: int) -> None:
    """Sum out a mode, which joins its neighbours."""
    clique = graph.pop(mode)
    for other in members(clique & ~(1 << mode)):
        graph[other] = (graph[other] | clique) & ~(1 << mode)


def _cliques_in_order(graph: dict[int, int], order: Iterator[int] | None) -> list[int]:
    """With no order, the next mode is always that which adds fewest edges (min-fill)."""
    cliques = []
    while graph:
        mode = next(order) if order else min(graph, key=lambda mode: _missing_edges(graph, mode))
        cliques.append(graph[mode])
        _remove(graph, mode)
    return cliques


def _best_cliques(graph: dict[int, int], cells: CellCounts) -> list[int]:
    """Dynamic programming over the sets of modes that are gone: what is left does not hang on their order."""
    graphs, widths = {0: graph}, {0: 0}
    queue = [0]
    for gone in queue:
        for mode, clique in graphs[gone].items():
            after, width = gone | 1 << mode, max(widths[gone], cells[clique])
            if after not in graphs:
                graphs[after] = dict(graphs[gone])
                _remove(graphs[after], mode)
                queue.append(after)
            widths[after] = min(width, widths.get(after, width))
    best: dict[int, tuple[int, list[int]]] = {0: (0, [])}  # the cliques' sizes add up to the edges and modes
    for gone in filter(best.__contains__, queue):
        for mode, clique in graphs[gone].items():
            after, count = gone | 1 << mode, best[gone][0] + clique.bit_count()
            if cells[clique] <= widths[queue[-1]] and (after not in best or count < best[after][0]):
                best[after] = count, [*best[gone][1], clique]
    return best[queue[-1]][1]


# Contracting a network two tensors at a time.

MOST_EXACT_TENSORS = 12


class PairwiseStep(NamedTuple):
    """One step. Each of its two operands is the set of the given tensors that it is made of."""

    first: int
    second: int
    modes: int  # those of either, whose cells are the step's multiplications
    result: int  # those that are not summed out

    @property
    def summed(self) -> int:
        return self.modes & ~self.result


class _Network:
    def __init__(self, scopes: Sequence[int], kept: int, cells: CellCounts) -> None:
        self.scopes, self.kept, self.cells = scopes, kept, cells

    def legs(self, tensors: int) -> int:
        """The modes of the product of these tensors."""
        sides = [0, self.kept if tensors & (tensors - 1) else -1]
        for index, scope in enumerate(self.scopes):
            sides[not tensors >> index & 1] |= scope
        return sides[0] & sides[1]

    def step(self, first: int, second: int) -> PairwiseStep:
        first, second = sorted((first, second), key=lambda tensors: tensors & -tensors)
        return PairwiseStep(first, second, self.legs(first) | self.legs(second), self.legs(first | second))

    def cost(self, steps: Iterable[PairwiseStep]) -> int:
        return sum(self.cells[step.modes] for step in steps)


def contraction_order(scopes: Sequence[int], kept: int, cells: CellCounts) -> list[PairwiseStep]:
    """Steps with few multiplications in all, and for at most 12 tensors the fewest. `kept` are not summed."""
    network, tensors = _Network(scopes, kept, cells), [1 << index for index in range(len(scopes))]
    if len(tensors) <= MOST_EXACT_TENSORS:
        return _cheapest_steps(network, tensors)
    summed = [*members(reduce(or_, scopes) & ~kept)]
    orders: list[list[int]] = [best_order(scopes, cells, summed).modes, summed, []]
    steps = min((_steps_by_modes(network, tensors, order) for order in orders), key=network.cost)
    early = steps[: len(tensors) - MOST_EXACT_TENSORS]  # the last steps cost most, and can be made exact
    for step in early:
        tensors = _after(tensors, step)
    return early + _cheapest_steps(network, sorted(tensors, key=lambda own: own & -own))


def _after(tensors: list[int], step: PairwiseStep) -> list[int]:
    return [*(own for own in tensors if own not in (step.first, step.second)), step.first | step.second]


def _steps_by_modes(network: _Network, tensors: list[int], order: Sequence[int]) -> list[PairwiseStep]:
    """Variable elimination: join all that hold each mode in turn, and then the rest, greedily."""
    steps, cells, legs = [], network.cells, {own: network.legs(own) for own in tensors}

    def growth(pair: tuple[int, int]) -> tuple[bool, int]:
        first, second = legs[pair[0]], legs[pair[1]]
        return not first & second, cells[network.legs(pair[0] | pair[1])] - cells[first] - cells[second]

    for mode in [*order, None]:
        while len(holding := [own for own in tensors if mode is None or legs[own] >> mode & 1]) > 1:
            steps.append(step := network.step(*min(combinations(holding, 2), key=growth)))
            tensors, legs[step.first | step.second] = _after(tensors, step), step.result
    return steps


def _cheapest_steps(network: _Network, tensors: list[int]) -> list[PairwiseStep]:
    """Dynamic programming over all ways to split each subset in two, outer products included."""
    count, cells = 1 << len(tensors), network.cells
    whole = [sum(tensors[index] for index in members(subset)) for subset in range(count)]
    legs, costs, splits = [*map(network.legs, whole)], [0] * count, [0] * count
    for subset in (subset for subset in range(count) if subset & (subset - 1)):
        part = rest = subset ^ 1 << subset.bit_length() - 1
        while part:  # of equal ways the first wins, which goes from left to right
            other = subset ^ part
            cost = costs[part] + costs[other] + cells[legs[part] | legs[other]]
            if part == rest or cost < costs[subset]:
                costs[subset], splits[subset] = cost, part
            part = (part - 1) & rest

    def steps(subset: int) -> list[PairwiseStep]:
        if not (part := splits[subset]):
            return []
        return [*steps(part), *steps(subset ^ part), network.step(whole[part], whole[subset ^ part])]

    return steps(count - 1)
