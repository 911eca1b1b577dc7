"""The bare graph that is laid out, its placement, and its canonical numbering and symmetries."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from math import gcd
from typing import NamedTuple

import numpy as np

from interactome.diagram.geometry import Array

# The bare graph that is laid out: modes, the squares of terms and wires, and the same as straight links.

# The bare graph that is laid out: modes, the squares of terms, and the wires between them.

Link = tuple[int, int]

KINDS = ("mode", "factor", "term", "removed", "hidden")
_BOND = 1.5  # the length of a bond, whose mode has no box in a network
_NUMBERED = re.compile(r"(?P<stem>.*?)_?(?P<number>[0-9]{1,9})(?P<primes>['′*]*)")
_TIMED = re.compile(r"(?P<stem>.+)_\{?t(?P<number>[+-][0-9]{1,9})?\}?(?P<primes>)")


@dataclass(frozen=True)
class Graph:
    """Nodes are numbered from 0 as they were written, and a wire is (square, mode).

    The other fields say how the model was written, which decides what the wires leave open.
    """

    kinds: tuple[str, ...]
    wires: tuple[tuple[int, int], ...]
    names: tuple[str, ...] = ()
    indices: tuple[tuple[int, ...], ...] = ()  # for each node that is a formula's tensor, its modes
    arrows: tuple[tuple[int, int], ...] = ()  # from parent to child
    plates: tuple[tuple[int, ...], ...] = ()  # the members of each
    legs_in_a_row: bool = False  # is wished for, as beside the left side of an equation

    def __len__(self) -> int:
        return len(self.kinds)

    @cached_property
    def neighbours(self) -> list[list[int]]:
        near: list[list[int]] = [[] for _ in self.kinds]
        for square, mode in self.wires:
            near[square].append(mode)
            near[mode].append(square)
        return [sorted(nodes) for nodes in near]

    def is_mode(self, node: int) -> bool:
        return self.kinds[node] in ("mode", "hidden")

    @cached_property
    def modes(self) -> list[int]:
        """The hidden ones included."""
        return [node for node in range(len(self)) if self.is_mode(node)]

    @cached_property
    def visible(self) -> list[int]:
        return [node for node in self.modes if self.kinds[node] == "mode"]

    @cached_property
    def hidden(self) -> list[int]:
        return [node for node in self.modes if self.kinds[node] == "hidden"]

    @cached_property
    def squares(self) -> list[int]:
        return [node for node in range(len(self)) if not self.is_mode(node)]

    @cached_property
    def loops(self) -> list[int]:
        """The modes of traces."""
        lone = (mode for mode in self.hidden if len(self.neighbours[mode]) == 1)
        return [mode for mode in lone if self.written(self.neighbours[mode][0]).count(mode) > 1]

    def written(self, node: int) -> tuple[int, ...]:
        """A tensor's modes in the order of its formula; nothing if there is no formula."""
        return self.indices[node] if self.indices else ()

    def series(self, node: int) -> tuple[str, int | None]:
        """A name's stem and number: ("x", 3) for x3, ("x", 1) for x_{t+1}, and ("x", None) for x."""
        name = self.names[node] if self.names else ""
        if found := _TIMED.fullmatch(name) or _NUMBERED.fullmatch(name):
            return found["stem"] + found["primes"], int(found["number"] or 0)
        return name, None

    @cached_property
    def is_network(self) -> bool:
        """Whether it reads as tensors joined by bonds, rather than as modes joined by terms."""
        forks = [node for node, near in enumerate(self.neighbours) if len(near) > 2]
        if not self.hidden or not forks:
            return bool(self.hidden) and all(len(self.neighbours[mode]) == 1 for mode in self.visible)
        return 3 * sum(map(self.is_mode, forks)) < len(forks)

    @cached_property
    def ties(self) -> dict[int, tuple[int, int]]:
        """The squares of pairs and the modes of bonds that sit on a straight line, with its two ends."""
        groups = (self.hidden, self.squares)
        return self.ties_among(*(groups if self.is_network else groups[::-1]))

    def ties_among(self, *groups: Sequence[int]) -> dict[int, tuple[int, int]]:
        """The nodes that alone join their two neighbours. Of two side by side, the earlier group's wins."""
        joining = Counter(tuple(near) for near in self.neighbours)
        ties: dict[int, tuple[int, int]] = {}
        for node in chain(*groups):
            near = self.neighbours[node]
            if len(near) == 2 and joining[tuple(near)] == 1 and ties.keys().isdisjoint(near):
                ties[node] = near[0], near[1]
        return ties

    def span(self, tie: int) -> float:
        """The usual length of the line that a tied node sits on."""
        return _BOND if self.kinds[tie] == "hidden" else 2.0

    @cached_property
    def distances(self) -> Array:
        """The number of wires between any two nodes; infinite if there is no way."""
        steps = np.full((len(self), len(self)), np.inf)
        for start in range(len(self)):
            reached = self.steps_from(start)
            steps[start, list(reached)] = list(reached.values())
        return steps

    def steps_from(self, start: int) -> dict[int, int]:
        """The nodes that can be reached, nearest first, with their distances."""
        steps, queue = {start: 0}, [start]
        for node in queue:
            for other in self.neighbours[node]:
                if other not in steps:
                    steps[other] = steps[node] + 1
                    queue.append(other)
        return steps

    def components(self) -> list[list[int]]:
        found: list[list[int]] = []
        seen: set[int] = set()
        for node in range(len(self)):
            if node not in seen:
                found.append(sorted(self.steps_from(node)))
                seen.update(found[-1])
        return found

    def without_trees(self) -> list[int]:
        """The nodes that remain when leaves are removed until there is none."""
        return sorted(pruned(dict(enumerate(self.neighbours))))

    def subgraph(self, nodes: Sequence[int]) -> Graph:
        """Only these nodes, numbered in this order."""
        number = {node: index for index, node in enumerate(nodes)}

        def kept(members: Iterable[int]) -> tuple[int, ...]:
            return tuple(number[node] for node in members if node in number)

        def kept_pairs(pairs: Iterable[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
            return tuple((number[a], number[b]) for a, b in pairs if a in number and b in number)

        return Graph(
            tuple(self.kinds[node] for node in nodes),
            tuple(sorted(kept_pairs(self.wires))),
            tuple(self.names[node] for node in nodes if self.names),
            tuple(kept(self.indices[node]) for node in nodes if self.indices),
            kept_pairs(self.arrows),
            tuple(filter(None, map(kept, self.plates))),
            self.legs_in_a_row,
        )

    def of_arrows(self) -> Graph:
        """The modes, which must be the first nodes, and a pair for each arrow."""
        count = len(self.modes)
        wires = tuple((count + k, mode) for k, arrow in enumerate(self.arrows) for mode in arrow)
        return Graph(("mode",) * count + ("factor",) * len(self.arrows), wires, arrows=self.arrows)

    def bare(self) -> Graph:
        """The structure alone."""
        return Graph(self.kinds, self.wires)


def pruned(neighbours: Mapping[int, Collection[int]]) -> set[int]:
    """The keys that remain when leaves are removed until there is none. A node that is no key stays."""
    degree = {node: len(near) for node, near in neighbours.items()}
    leaves = [node for node in degree if degree[node] <= 1]
    for node in leaves:
        for other in filter(degree.__contains__, neighbours[node]):
            degree[other] -= 1
            if degree[other] == 1:
                leaves.append(other)
    return degree.keys() - set(leaves)


class CellRange(NamedTuple):
    """The cells that a node covers. Rows count from the top, and columns from the middle."""

    top: int
    bottom: int
    left: float
    right: float


def cell(row: int, column: float) -> CellRange:
    return CellRange(row, row, column, column)


@dataclass(frozen=True)
class Mosaic:
    """Nodes in rows. None leaves a cell empty, a short row is centred, and a node spans all its cells."""

    rows: tuple[tuple[int | None, ...], ...]

    @classmethod
    def of(cls, *rows: Iterable[int | None]) -> Mosaic:
        return cls(tuple(map(tuple, rows)))

    @classmethod
    def covering(cls, blocks: Mapping[int, CellRange]) -> Mosaic:
        """The plainest mosaic that has these blocks, whose columns are any whole numbers."""
        first = min(block.left for block in blocks.values())
        step = gcd(*(int(side - first) for block in blocks.values() for side in block[2:])) or 1
        width = int(max(block.right for block in blocks.values()) - first) // step + 1
        used = sorted({row for block in blocks.values() for row in range(block.top, block.bottom + 1)})
        rows: dict[int, list[int | None]] = {row: [None] * width for row in used}
        for node, (top, bottom, left, right) in blocks.items():
            for row in range(top, bottom + 1):
                for column in range(int(left - first) // step, int(right - first) // step + 1):
                    rows[row][column] = node
        centred = [[node for node in row if node is not None] for row in rows.values()]
        short, full = cls.of(*centred), cls.of(*rows.values())
        is_alike = all(2 * block.left == full.blocks[node].left for node, block in short.blocks.items())
        return short if is_alike and sum(map(len, centred)) == len(blocks) else full

    @cached_property
    def blocks(self) -> dict[int, CellRange]:
        found: dict[int, CellRange] = {}
        for row, nodes in enumerate(self.rows):
            for index, node in enumerate(nodes):
                if node is not None:
                    column = index - (len(nodes) - 1) / 2
                    top, _, left, right = found.get(node, cell(row, column))
                    found[node] = CellRange(top, row, min(left, column), max(right, column))
        return found

    def renumbered(self, numbers: Mapping[int, int]) -> Mosaic:
        """A node that has no new number leaves its cells empty."""
        return Mosaic.of(
            *([None if node is None else numbers.get(node) for node in row] for row in self.rows)
        )


@dataclass(frozen=True)
class Placement:
    """A point for each node. The shortest wires are about 1 long."""

    points: Array
    shape: str  # "tree", "lattice", "cycle", "planar", "tangle" or "pinned"
    legs: Array | None = None  # in a picture of rows: where each node's open leg should point, or 0
    spans: Array | None = None  # from each node's point to the middle of the top right cell that it spans
    arcs: frozenset[int] = frozenset()  # the pairs and bonds that stand at the top of an arc
    mosaic: Mosaic | None = None  # the rows that give this placement

    @property
    def is_regular(self) -> bool:
        return self.shape in ("tree", "lattice", "cycle")

    def renumbered(self, order: Array) -> Placement:
        legs, spans = (None if values is None else values[order] for values in (self.legs, self.spans))
        arcs = frozenset(new for new, old in enumerate(order.tolist()) if old in self.arcs)
        mosaic = self.mosaic and self.mosaic.renumbered({old: new for new, old in enumerate(order.tolist())})
        return Placement(self.points[order], self.shape, legs, spans, arcs, mosaic)


# A graph as the search sees it: each pair or bond is one straight link with its node tied to the middle.


class LinkGraph:
    """`loose` pairs may bend at their square, and `fixed` nodes never move."""

    def __init__(self, graph: Graph, *, loose: Collection[int] = (), fixed: Collection[int] = ()) -> None:
        self.graph = graph
        ties = {node: ends for node, ends in graph.ties.items() if node not in loose and node not in fixed}
        wires = [wire for wire in graph.wires if ties.keys().isdisjoint(wire)]
        self.tied = np.array(list(ties), dtype=int)
        self.joints = np.array([node for node in range(len(graph)) if node not in ties])
        self.movable = np.array([node not in fixed for node in range(len(graph))])
        # The links of the tied squares come first, in the order of `tied`.
        self.starts, self.ends = np.array([*ties.values(), *wires], dtype=int).reshape(-1, 2).T
        self.lengths = np.array([2.0] * len(ties) + [1.0] * len(wires))

    def tie(self, points: Array) -> Array:
        """A copy of one or many placements, with every tied square in the middle of its link."""
        count = len(self.tied)
        points = points.copy()
        points[..., self.tied] = (points[..., self.starts[:count]] + points[..., self.ends[:count]]) / 2
        return points

    def near(self, node: int) -> Array:
        """The other ends of a joint's links."""
        return (self.starts + self.ends - node)[~self.foreign[node]]

    @cached_property
    def foreign(self) -> Array:
        """For each node and link, whether the node must keep off the link."""
        nodes = np.arange(len(self.graph))[:, None]
        foreign = (nodes != self.starts) & (nodes != self.ends)
        foreign[self.tied, np.arange(len(self.tied))] = False
        return foreign

    @cached_property
    def touching(self) -> Array:
        """For any two links, whether they have an end in common."""
        return ~(self.foreign[self.starts] & self.foreign[self.ends])

    @cached_property
    def tails(self) -> Array:
        """Rows of (before, node, after) along the unbranched stretches of hanging trees."""
        cyclic, near = set(self.graph.without_trees()), self.graph.neighbours
        rows = [(near[n][0], n, near[n][1]) for n in self.joints if n not in cyclic and len(near[n]) == 2]
        return np.array(rows, dtype=int).reshape(-1, 3)

    @cached_property
    def shares(self) -> Array:
        """The matrix that hands a force on a tied square to its two modes."""
        return self.tie(np.eye(len(self.graph))).T


# Numbering a graph by its structure alone, and finding its symmetries.
#
# All of it rests on colour refinement: a node's colour is a hash of its own and its neighbours'
# colours, repeated until no class splits. Nodes that still tie are singled out one at a time.


class Colouring:
    """Colour refinement on a connected graph of two or more nodes."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._near = np.concatenate(graph.neighbours)
        self._starts = np.cumsum([0, *map(len, graph.neighbours[:-1])])
        kinds = np.array([[KINDS.index(kind) for kind in graph.kinds]], dtype=np.uint64)
        self.colours = self._refined(kinds)[0]

    def canonical_order(self) -> list[int]:
        """The nodes in an order that isomorphic graphs share, kind by kind."""
        colours = self.colours
        while len(tied := _smallest_tie(colours)):
            options = self._singled_out(colours, tied)
            colours = options[np.argmin(_signatures(options))]
        return np.lexsort((colours, [KINDS.index(kind) for kind in self._graph.kinds])).tolist()

    def symmetry(self, nodes: Sequence[int], targets: Sequence[int]) -> Array:
        """An automorphism that sends each of `nodes` in turn to the earliest target it can have.

        `targets` lists every node. The identity is the answer when refinement misleads.
        """
        source = image = self.colours
        identity, order = np.arange(len(source)), np.asarray(targets)
        for node in (*nodes, *identity):
            tied = order[image[order] == source[node]]
            if len(tied) > 1:
                source = self._singled_out(source, np.array([node]))[0]
                options = (self._singled_out(image, tied[[index]])[0] for index in range(len(tied)))
                matching = next((row for row in options if _signatures(row) == _signatures(source)), None)
                if matching is None:
                    return identity
                image = matching
        mapping = np.argsort(image)[np.argsort(np.argsort(source))]
        return mapping if is_automorphism(self._graph, mapping) else identity

    def _singled_out(self, colours: Array, nodes: Array) -> Array:
        """For each node, the colours once that node is told apart from its class."""
        rows = np.tile(colours, (len(nodes), 1))
        rows[np.arange(len(nodes)), nodes] += np.uint64(1)
        return self._refined(rows)

    def _refined(self, rows: Array) -> Array:
        classes = 0
        while (now := _count_classes(rows)) > classes:
            classes = now
            mixed = _mix(rows)
            rows = _mix(mixed) + np.add.reduceat(mixed[:, self._near], self._starts, axis=1)
        return rows


def is_automorphism(graph: Graph, mapping: Array) -> bool:
    image = mapping.tolist()
    return all(graph.kinds[image[node]] == kind for node, kind in enumerate(graph.kinds)) and {
        (image[square], image[mode]) for square, mode in graph.wires
    } == set(graph.wires)


def _smallest_tie(colours: Array) -> Array:
    values, counts = np.unique(colours, return_counts=True)
    if counts.max() == 1:
        return np.empty(0, dtype=int)
    return np.flatnonzero(colours == values[np.argmin(np.where(counts > 1, counts, len(colours) + 1))])


def _count_classes(rows: Array) -> int:
    return len(rows) + int(np.count_nonzero(np.diff(np.sort(rows, axis=1))))


def _signatures(rows: Array) -> Array:
    return _mix(rows).sum(axis=-1)


def _mix(values: Array) -> Array:
    """Scramble 64-bit integers, the same way in every process."""
    values = (values + np.uint64(0x9E3779B97F4A7C15)) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(29))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(32))
