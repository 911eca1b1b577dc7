"""A graph as a draughtsman reads it: sites, straight links between them, and trees that hang from them."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np

from interactome.diagram.geometry import Array, unit
from interactome.diagram.layout.graph import Graph

UP, DOWN, SLANT = 1j, -1j, (1 + 1j) / 2**0.5
PITCH = 0.9  # between leaves that lie side by side
_FLATTEST = 0.3  # the least slope of a link between two rows

Shape = tuple[str, float, tuple["Shape", ...]]  # of a branch: its first site's kind and link, and the rest
Places = dict[int, complex]


@dataclass(frozen=True)
class RowPlacement:
    points: Array
    legs: Array  # for each node, the direction of the open leg that it may need; 0 where any will do


class Sites:
    """A node between two others is part of their link. With `tensors`, modes give way first, else squares."""

    def __init__(self, graph: Graph, *, tensors: bool) -> None:
        self.graph, self.tensors = graph, tensors
        self.ties = (
            graph.ties_among(graph.modes, graph.squares) if tensors else graph.ties_among(graph.squares)
        )
        self._bundles: dict[tuple[int, int], list[int]] = {}  # the bonds that run side by side, as one link
        for mode in graph.hidden if tensors else ():
            if len(near := graph.neighbours[mode]) == 2 and mode not in self.ties:
                self.ties[mode] = near[0], near[1]
                self._bundles.setdefault(self.ties[mode], []).append(mode)
        self.links: nx.Graph = nx.Graph()
        self.links.add_nodes_from(node for node in range(len(graph)) if node not in self.ties)
        self.links.add_edges_from(
            (wire for wire in graph.wires if self.ties.keys().isdisjoint(wire)), length=1.0
        )
        for node, ends in self.ties.items():
            self.links.add_edge(*ends, length=graph.span(node))
        self._shapes: dict[tuple[int, int], Shape] = {}

    @cached_property
    def cyclic(self) -> nx.Graph:
        """The links that remain without the hanging trees."""
        return nx.k_core(self.links, 2)

    @cached_property
    def longest_path(self) -> list[int]:
        """Of a tree."""
        far = list(nx.single_source_shortest_path_length(self.links, min(self.links)))[-1]
        return list(list(nx.single_source_shortest_path(self.links, far).values())[-1])

    def is_leg(self, site: int) -> bool:
        return self.graph.kinds[site] == "mode" and len(self.links[site]) == 1

    def length(self, site: int, other: int) -> float:
        return float(self.links[site][other]["length"])

    def shape(self, parent: int, site: int) -> Shape:
        """Equal for branches that look alike."""
        if (parent, site) not in self._shapes:
            # Leaves first, as a long chain would be too deep for recursion.
            steps = [(parent, site)]
            for above, here in steps:
                onward = ((here, below) for below in self.links[here] if below != above)
                steps += [step for step in onward if step not in self._shapes]
            for above, here in reversed(steps):
                rest = sorted(self._shapes[here, below] for below in self.links[here] if below != above)
                self._shapes[above, here] = (self.graph.kinds[here], self.length(above, here), tuple(rest))
        return self._shapes[parent, site]

    def branches(self, site: int, without: Collection[int]) -> list[int]:
        """The first sites of the trees that hang from a site, in the order of their shapes."""
        found = [other for other in self.links[site] if other not in without]
        return sorted(found, key=lambda other: self.shape(site, other)) if len(found) > 1 else found

    def hung(self, root: int, branches: Iterable[int], direction: complex) -> Places:
        """Branches side by side, growing from a root at the origin."""
        places: Places = {}
        leaves = 0
        steps = [(root, site, 0.0) for site in branches][::-1]
        parents = []
        while steps:
            parent, site, depth = steps.pop()
            depth += self.length(parent, site)
            below = self.branches(site, [parent])
            places[site] = complex(depth, leaves * PITCH)
            leaves += not below
            parents += [(site, below)] * bool(below)
            steps += [(site, other, depth) for other in reversed(below)]
        for site, below in reversed(parents):
            places[site] = complex(places[site].real, (places[below[0]] + places[below[-1]]).imag / 2)
        return {site: (at - 0.5j * (leaves - 1) * PITCH) * direction for site, at in places.items()}

    def teeth(self, root: int, branches: list[int], direction: complex) -> Places:
        """Every other branch in this direction, and the rest opposite."""
        return self.hung(root, branches[::2], direction) | self.hung(root, branches[1::2], -direction)

    def rows(self, places: Mapping[int, complex], legs: Mapping[int, complex]) -> RowPlacement:
        """The sites at these places, and each other node in the middle of its link."""
        points, directions = np.zeros((2, len(self.graph)), dtype=complex)
        points[list(places)] = list(places.values())
        for node, ends in self.ties.items():
            points[node] = points[list(ends)].mean()
        for (start, end), bonds in self._bundles.items():
            points[bonds] += (
                1j
                * unit(points[end] - points[start])
                * PITCH
                * (np.arange(len(bonds)) - (len(bonds) - 1) / 2)
            )
        directions[list(legs)] = list(legs.values())
        return RowPlacement(points, directions)


def with_trees(places: Places, trees: Mapping[int, Places]) -> Places:
    return places | {site: places[root] + at for root, tree in trees.items() for site, at in tree.items()}


def breadth(trees: Iterable[Places]) -> float:
    """How far apart upright trees must stand."""
    return max((2 * abs(at.real) + 1.2 * PITCH for tree in trees for at in tree.values()), default=0)


def rise(length: float, run: float) -> float:
    """How far apart two rows must be for a link of this usual length, with this much sideways run."""
    return max(0.85 * length, 1, _FLATTEST * run)


def along(path: nx.Graph) -> list[int] | None:
    """The nodes from end to end, if the graph is one path."""
    ends = [node for node, degree in path.degree if degree < 2]
    if not ends or not nx.is_tree(path) or len(ends) > 2:
        return None
    return list(nx.dfs_preorder_nodes(path, min(ends)))
