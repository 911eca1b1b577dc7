"""Recognising the tensor networks of textbooks: trains, transfer matrices, environments and circuits."""

from collections import Counter
from collections.abc import Collection, Iterator
from itertools import pairwise

import networkx as nx
import numpy as np

from interactome.diagram.layout.graph import CellRange, Graph, Mosaic, cell
from interactome.diagram.layout.layers import Layers, longest_directions, orderings
from interactome.diagram.layout.sites import Sites, as_path


def _tensors(sites: Sites) -> nx.Graph:
    """The tensors and their links, or nothing unless every mode is a plain leg or bond."""
    graph = sites.graph
    is_plain = all(mode in sites.ties for mode in graph.hidden) and all(
        len(graph.neighbours[mode]) == 1 for mode in graph.visible
    )
    is_network = sites.tensors and graph.hidden and is_plain
    return sites.links.subgraph(graph.squares).copy() if is_network else nx.Graph()


def _legs(sites: Sites, tensor: int) -> list[int]:
    return [other for other in sites.graph.neighbours[tensor] if other not in sites.ties]


def _is_a_state(sites: Sites) -> bool:
    """Whether each tensor has one leg, so that none is a gate or an environment."""
    return all(len(_legs(sites, tensor)) == 1 for tensor in sites.graph.squares)


# Tensors in one path.


def train(sites: Sites) -> Mosaic | None:
    """In a row, or as a transfer matrix in a column, or as an operator between two environments."""
    tensors, graph = _tensors(sites), sites.graph
    if graph.indices and len(graph.squares) == 1 and len(graph.modes) > 2:
        return _with_wide_sites(sites, graph.squares) or (
            Mosaic.of(graph.squares) if len(graph.modes) < 5 else None
        )
    path = as_path(tensors) if len(tensors) > 1 else None
    if path is None:
        return None
    counts = [len(_legs(sites, tensor)) for tensor in path]
    is_rooted = counts[0] == counts[-1] == 2 and counts[1:-1].count(0) == 1 and 2 not in counts[1:-1]
    if is_rooted and path != sorted(path):  # a tree, with a matrix at its root
        return None
    if (wide := _with_wide_sites(sites, sites.forwards(path))) or max(counts) > 3:
        return wide
    if graph.indices and _is_column(sites, path, counts):
        return Mosaic.of(*([tensor] for tensor in path))
    path = sites.forwards(path)
    first, *inner, last = path
    is_enclosed = sites.position(first, path[1]) == sites.position(last, path[-2]) == 0.5
    if graph.indices and inner and set(counts) == {2} and is_enclosed and not _are_a_series(graph, path[:2]):
        empty = [None] * len(inner)
        return Mosaic.of([first, *empty, last], path, [first, *empty, last])
    return Mosaic.of(path)


def _with_wide_sites(sites: Sites, path: list[int]) -> Mosaic | None:
    """If a tensor has several legs of the train's one series, as midway in a sweep of SVDs, it spans them."""
    graph = sites.graph
    legs = [(leg, tensor) for tensor in path for leg in _legs(sites, tensor)]
    stems = Counter(stem for stem, number in map(graph.series, graph.visible) if number is not None)
    if len(stems) == 1:
        legs = [(leg, tensor) for leg, tensor in legs if graph.series(leg)[0] in stems]
    elif stems or len(path) < 2 or sorted(Counter(tensor for _, tensor in legs).values())[-2:] < [1, 3]:
        return None
    counts = Counter(tensor for _, tensor in legs)
    is_in_order = legs == sorted(legs) and len(legs) >= len(graph.visible) - 2
    if (
        not is_in_order
        or len(counts) == len(legs)
        or (not stems and [*counts.values()].count(1) < len(counts) - 1)
    ):
        return None
    top = [tensor for tensor in path for _ in range(counts[tensor] or 1)]
    waiting = (leg for leg, _ in legs)
    return Mosaic.of(top, (next(waiting) if counts[tensor] else None for tensor in top))


def _are_a_series(graph: Graph, tensors: list[int]) -> bool:
    stems, numbers = zip(*map(graph.series, tensors), strict=True)
    return len(set(stems)) == 1 and None not in numbers and len(set(numbers)) > 1


def _is_column(sites: Sites, path: list[int], counts: list[int]) -> bool:
    """Whether the two ends are written alike, as a tensor and its conjugate are, and are no two sites."""
    graph, (top, *inner, bottom) = sites.graph, path
    if len(set(counts)) > 1 or len(inner) > 2 or _are_a_series(graph, path[:2]) or counts[0] > 2:
        return False
    forms = [[mode in sites.ties for mode in graph.written(end)] for end in (top, bottom)]
    is_passed_through = any(
        {sites.position(t, n) for n in path if n in sites.links[t]} == {0, 1} for t in inner
    )
    return forms[0] == forms[1] and len(forms[0]) > 2 and not is_passed_through


# Trains one above another, closed at one end or both by a tensor that has a bond to each.


def environments(sites: Sites) -> Mosaic | None:
    tensors = _tensors(sites)
    sides = [tensor for tensor in tensors if _may_be_an_environment(sites.graph, tensors, tensor)]
    positions = {side: [sites.position(other, side) for other in tensors[side]] for side in sides}

    def rank(side: int) -> tuple[bool, bool, bool, int]:
        """An environment's bonds are rather the first index of each rail, or the last of each."""
        return len(tensors[side]) > 3, {*positions[side]} not in ({0}, {1}), bool(_legs(sites, side)), side

    sides.sort(key=rank)
    for first in sides[:4] if not _is_a_state(sites) else ():
        for last in [*(other for other in sides if other not in (first, *tensors[first])), None]:
            if (blocks := _swept(sites, tensors, first, last)) and _joins_neighbours_only(tensors, blocks):
                rows = _enclosed(sites, blocks, first, last).rows
                is_on_the_right = np.mean(positions[first]) > (
                    0.5 if last is None else np.mean(positions[last])
                )
                return Mosaic.of(*(row[::-1] if is_on_the_right else row for row in rows))
    return None


def _may_be_an_environment(graph: Graph, tensors: nx.Graph, tensor: int) -> bool:
    """Numbered names show the sites of one train, which lie in a row and not in a column."""
    near = [*tensors[tensor]]
    if not _column(tensors, near, tensor) or (len(near) > 2 and _are_a_series(graph, near)):
        return False
    return not any(_are_a_series(graph, [tensor, other]) for other in near)


def _column(tensors: nx.Graph, members: list[int], side: int) -> list[int] | None:
    """These tensors in order, if rungs join them, or if they are two with an operator between."""
    if not 2 <= len(members) <= 4:
        return None
    shared = set(tensors[members[0]]) & set(tensors[members[1]]) - {side}
    is_parted = (
        len(members) == 2 and any(len(tensors[other]) in (2, 4) for other in shared) and len(tensors) > 4
    )
    return as_path(tensors.subgraph(members)) or (members if is_parted else None)


def _swept(sites: Sites, tensors: nx.Graph, left: int, right: int | None) -> dict[int, CellRange]:
    """Column by column from the left. Rails are on the even rows, and a rail that has ended stretches."""
    column = _column(tensors, sorted(tensors[left]), left) or []
    if sites.position(left, column[0]) > sites.position(left, column[-1]):
        column.reverse()
    blocks = {tensor: cell(2 * row, 0) for row, tensor in enumerate(column)}
    for x in range(len(tensors)):
        ahead = [{n for n in tensors[t] if n not in blocks and n not in (left, right)} for t in column]
        has_ended = [right in tensors[tensor] for tensor in column]
        for row, (upper, lower) in enumerate(pairwise(ahead)):
            if not has_ended[row] and not has_ended[row + 1]:  # an operator on this rung
                for operator in sorted(upper & lower)[:1]:
                    width = len(tensors[operator]) // 2
                    blocks[operator] = CellRange(2 * row + 1, 2 * row + 1, x, x + width - 1)
        moves = {row: own - blocks.keys() for row, own in enumerate(ahead) if not has_ended[row]}
        if not any(moves.values()):
            break
        if any(len(own) != 1 for own in moves.values()):
            return {}
        column = [min(moves.get(row, {tensor})) for row, tensor in enumerate(column)]
        for row, tensor in enumerate(column):
            blocks[tensor] = blocks.get(tensor, cell(2 * row, x + 1))._replace(right=x + 1)
    is_whole = len(blocks) == len(tensors) - 1 - (right is not None)
    is_closed = right is None or set(tensors[right]) == set(column)
    is_ring = len(tensors) == 3 and (_legs(sites, left) or not sites.graph.visible)
    return blocks if is_whole and is_closed and not is_ring else {}


def _joins_neighbours_only(tensors: nx.Graph, blocks: dict[int, CellRange]) -> bool:
    """Whether every link joins neighbours in a row or in a column."""
    for one, other in ((blocks[a], blocks[b]) for a, b in tensors.edges if a in blocks and b in blocks):
        run = max(one.left - other.right, other.left - one.right)
        if not (run == 1 if one.top == other.top else run <= 0 and abs(one.top - other.top) <= 2):
            return False
    return True


def _enclosed(sites: Sites, blocks: dict[int, CellRange], left: int, right: int | None) -> Mosaic:
    """With the environments. A leg of theirs gets a row, on the side where the rails have legs."""
    top, bottom = 0, max(block.bottom for block in blocks.values())
    legged = {block.top for tensor, block in blocks.items() if _legs(sites, tensor)}
    if count := len(_legs(sites, left)):
        is_above = legged == {0} or (not legged and sites.position(left, _legs(sites, left)[0]) == 0)
        top, bottom = top - (count > 1 or is_above), bottom + (count > 1 or not is_above)
    width = max(block.right for block in blocks.values())
    sides = {left: CellRange(top, bottom, -1, -1)}
    sides |= {} if right is None else {right: CellRange(top, bottom, width + 1, width + 1)}
    rows = Mosaic.covering(blocks | sides).rows
    is_used = [k in (0, len(rows) - 1) or not blocks.keys().isdisjoint(row) for k, row in enumerate(rows)]
    return Mosaic.of(*(row for row, used in zip(rows, is_used, strict=True) if used))


# Gates and isometries that span straight wires: circuits, brick walls and MERA.


def circuit(sites: Sites) -> Mosaic | None:
    """Stacked from one row of legs, up to another, or to states, a train or a top tensor."""
    tensors, graph = _tensors(sites), sites.graph
    if not any(len(graph.neighbours[tensor]) >= 4 for tensor in tensors) or len(graph.visible) < 2:
        return None
    counts = [len(_legs(sites, tensor)) for tensor in tensors]
    if _is_a_state(sites) or (len(tensors) == 2 and graph.indices and _is_column(sites, [*tensors], counts)):
        return None
    stacks = [_Stack(sites, legs) for legs in _written_legs(sites)]
    found = [
        ((stack.narrows, stack.has_wide_cores), mosaic) for stack in stacks if (mosaic := stack.mosaic())
    ]
    if found:  # a core with a leg to the side could be read as an isometry
        return min(found, key=lambda option: option[0])[1]
    layered = (_Stack(sites, legs) for legs in _layered_legs(sites)) if sites.cyclic else ()
    return next(filter(None, (stack.mosaic() for stack in layered)), None)


def closed_circuit(sites: Sites) -> Mosaic | None:
    """An amplitude or an expectation: gates between two rows of states."""
    if len(_tensors(sites)) < 3 or sites.graph.visible:
        return None
    return next(filter(None, (_Stack(sites, states).mosaic() for states in _last_states(sites.graph))), None)


def _last_states(graph: Graph) -> Iterator[list[int]]:
    """Guesses at the lowest row of a network with no legs: the later vectors, or the last tensor."""
    vectors = [tensor for tensor in graph.squares if len(graph.neighbours[tensor]) == 1]
    if len(vectors) > 3:
        yield vectors[len(vectors) // 2 :]
    if len(graph.neighbours[graph.squares[-1]]) > 1:
        yield graph.squares[-1:]


def _written_legs(sites: Sites) -> Iterator[list[int]]:
    """Guesses at the lowest row, from how the legs were written."""
    graph, legs = sites.graph, sites.graph.visible
    stems = {leg: graph.series(leg)[0] for leg in legs}
    series = [[leg for leg in legs if stems[leg] == stems[end]] for end in (legs[-1], legs[len(legs) // 2])]
    guesses = [legs, *series]
    # With no cycle these would read an operator's train as a staircase of gates.
    if sites.cyclic or (len(graph.squares) == 2 and len(graph.hidden) > 1):
        guesses += [legs[len(legs) // 2 :], legs[1::2], legs[1:-1], legs[2:], legs[:-2]]
    yield from (list(guess) for guess in dict.fromkeys(map(tuple, guesses)) if len(guess) > 1)


def _layered_legs(sites: Sites) -> Iterator[list[int]]:
    """Guesses at the lowest row, from the graph's shape."""
    graph, links, legs = sites.graph, sites.links, sites.graph.visible
    layerings = [_gates_under_a_train(links, legs)]
    for x in longest_directions(links) if len({len(links[site]) for site in graph.squares}) == 1 else ():
        upper, lower = (half.tolist() for half in np.array_split(sorted(legs, key=x.__getitem__), 2))
        if found := _peeled(links, lower, without=upper):
            layerings.append([*found, upper])
    for found in filter(None, [*layerings, _peeled(links, legs)]):
        yield from (sites.forwards(order[0]) for order in orderings(links, found))


def _gates_under_a_train(links: nx.Graph, legs: list[int]) -> Layers:
    """From the legs up, the tensors that take two wires and pass two on; then a core for each leg."""
    found, rest = [legs], links.copy()
    while found[-1]:
        rest.remove_nodes_from(found[-1])
        found.append([site for site in rest if (len(links[site]), len(rest[site])) == (4, 2)])
    cores = as_path(rest) if len(rest) == len(legs) else None
    return [*found[:-1], cores] if cores else []


def _peeled(links: nx.Graph, legs: list[int], *, without: Collection[int] = ()) -> Layers:
    """From the legs up, the tensors that have half their wires below them; nothing if some never do."""
    found, below = [legs], set(legs)
    while waiting := [site for site in links if site not in below and site not in without]:
        done = {site: len(below.intersection(links[site])) for site in waiting}
        ready = [site for site in waiting if 2 * done[site] >= len(links[site])]
        # Of two neighbours, the lower is the one that feeds more of the tensors begun so far.
        fed = {site: sum(bool(done.get(other)) for other in links[site]) for site in ready}
        found.append([site for site in ready if all(fed[site] >= fed.get(other, 0) for other in links[site])])
        if not found[-1]:
            return []
        below.update(found[-1])
    return found


class _Stack:
    """Tensors put one by one on the wires that reach the top so far."""

    def __init__(self, sites: Sites, lowest: list[int]) -> None:
        """The lowest row has legs, or tensors whose wires all lead up."""
        graph = sites.graph
        self._sites, self._near, self._lowest = sites, graph.neighbours, lowest
        self._wires: list[int] = []
        self._source: dict[int, int] = {}  # what is below each wire; those of one source may change places
        self._spans: dict[int, tuple[int, int]] = {}
        for node in lowest:
            wires = [node] if graph.is_mode(node) else self._upper(node)
            self._spans[node] = 2 * len(self._wires), 2 * (len(self._wires) + len(wires) - 1)
            self._wires += wires
            self._source |= dict.fromkeys(wires, node)
        self._columns = [2 * k for k in range(len(self._wires))]
        self._waiting = set(graph.squares).difference(lowest)
        self._below: dict[int, list[int]] = {node: [] for node in lowest}
        self._has_a_gate = len(lowest) == 1 and len(self._wires) > 2  # then one on a single wire is enough
        self.narrows = self.has_wide_cores = False
        # The end of a train looks like a gate on one wire, but is the first that its core is linked to.
        self._ends: set[int] = set()
        for core in (t for t in self._waiting if len(self._near[t]) == 3 and len(lowest) > 1):
            sizes = {other: len(self._near[other]) for other in sorted(sites.links[core])}
            self._ends.update([n for n in sizes if sizes[n] == 2][: max(2 - [*sizes.values()].count(3), 0)])

    def mosaic(self) -> Mosaic | None:
        while not (tops := self._tops() if self._has_a_gate else []):
            if (tensor := self._next()) is None or not self._put(tensor):
                return None
        # With no cycle, what looks like isometries is a train that has a tensor for two sites.
        return self._in_rows(tops) if self._sites.cyclic or not self.narrows else None

    def _lower(self, tensor: int) -> list[int]:
        return [wire for wire in self._near[tensor] if wire in self._wires]

    def _upper(self, tensor: int) -> list[int]:
        written = self._sites.graph.written(tensor) or self._near[tensor]
        return [wire for wire in dict.fromkeys(written) if wire not in self._wires]

    def _next(self) -> int | None:
        """A tensor with half its wires below it: a gate on one wire, or that which feeds most others."""
        links = self._sites.links
        begun = {tensor for wire in self._wires for tensor in self._near[wire]} & self._waiting
        ready = [
            tensor for tensor in sorted(begun) if 0 < len(self._upper(tensor)) <= len(self._lower(tensor))
        ]
        return max(
            (tensor for tensor in ready if tensor not in self._ends),
            key=lambda tensor: (len(self._near[tensor]) == 2, len(begun.intersection(links[tensor]))),
            default=None,
        )

    def _put(self, tensor: int) -> bool:
        lower, upper, wires = self._lower(tensor), self._upper(tensor), self._wires
        wanted, first = Counter(self._source[wire] for wire in lower), min(map(wires.index, lower))
        for start in sorted(range(len(wires) - len(lower) + 1), key=lambda start: abs(start - first)):
            stop = start + len(lower)
            if Counter(self._source[wire] for wire in wires[start:stop]) == wanted:
                break
        else:
            return False
        for wire in (wire for wire in lower if wire not in wires[start:stop]):
            sibling = next(
                w for w in wires[start:stop] if w not in lower and self._source[w] == self._source[wire]
            )
            one, other = wires.index(wire), wires.index(sibling)
            wires[one], wires[other] = sibling, wire
        left, right = self._spans[tensor] = self._columns[start], self._columns[stop - 1]
        self._below[tensor] = [self._source[wire] for wire in lower]
        if len(upper) < len(lower):
            spread = np.linspace(left, right, len(upper)) if len(upper) != 1 else [(left + right) / 2]
            self._columns[start:stop] = map(int, spread)
        wires[start:stop] = upper
        self._source |= dict.fromkeys(upper, tensor)
        self._waiting.remove(tensor)
        self._has_a_gate |= len(lower) == len(upper) > 1
        self.narrows |= 0 < len(upper) < len(lower)
        return True

    def _tops(self) -> list[int]:
        """What makes the top row, if nothing else is left: open legs and states, or the cores of a train."""
        inputs = [wire for wire in self._wires if wire not in self._sites.ties and wire not in self._lowest]
        rest = sorted(self._waiting)
        if not all(map(self._lower, rest)):
            return []
        if any(map(self._upper, rest)):
            cores = as_path(self._sites.links.subgraph(rest))
            is_a_gate = any(len(self._upper(core)) == len(self._lower(core)) > 1 for core in rest)
            is_a_train = cores and not (is_a_gate or self.narrows) and len(self._lowest) > 1
            return cores if cores and is_a_train and self._fits(cores) else []
        for wire in inputs:
            self._spans[wire] = (self._columns[self._wires.index(wire)],) * 2
            self._below[wire] = [self._source[wire]]
        return [*inputs, *rest] if all(map(self._put, rest)) else []

    def _fits(self, cores: list[int]) -> bool:
        """Put a train on top, if the wires reach its cores in their order."""
        for path in (cores, cores[::-1]):
            lowers = [sorted(self._lower(core), key=self._wires.index) for core in path]
            sources = [self._source[wire] for lower in lowers for wire in lower]
            if len(path) > 1 and sources == [self._source[wire] for wire in self._wires]:
                self.has_wide_cores = len(path) < len(self._wires)
                columns = iter(self._columns)
                for core, lower in zip(path, lowers, strict=True):
                    own = [next(columns) for _ in lower]
                    self._spans[core], self._below[core] = (own[0], own[-1]), [self._source[w] for w in lower]
                return True
        return False

    def _in_rows(self, tops: list[int]) -> Mosaic:
        """Each gate as early as it can be. Where isometries narrow the stack, layers count from the legs."""
        heights: dict[int, int] = {}
        for node, below in self._below.items():
            heights[node] = max((heights[other] + 1 for other in below), default=0)
        top = max(heights.values())
        rows = {node: 0 if node in tops else top - height for node, height in heights.items()}
        if not self.narrows:
            rows = dict.fromkeys(self._below, 0)
            for node, below in reversed(self._below.items()):
                rows |= {other: max(rows[other], rows[node] + 1) for other in below}
            rows |= dict.fromkeys(self._lowest, top)
        return Mosaic.covering({node: CellRange(row, row, *self._spans[node]) for node, row in rows.items()})
