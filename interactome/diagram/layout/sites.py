"""A graph as sites, straight links between them and hanging trees, and the sites' numbered series."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from itertools import islice, pairwise, permutations

import networkx as nx

from interactome.diagram.layout.graph import CellRange, Graph, Mosaic, cell

# A graph reduced to sites, straight links between them, and trees that hang from them.

UP, DOWN, LEFT, RIGHT, SLANT = 1j, complex(0, -1), complex(-1), complex(1), (1 + 1j) / 2**0.5
PITCH = 0.9  # between leaves that lie side by side

Shape = tuple[str, float, tuple["Shape", ...]]  # of a branch: its first site's kind and link, and the rest
Places = dict[int, complex]


class Sites:
    """A node between two others is a tie of their link. With `tensors`, modes give way first, else squares.

    The `kept` nodes are sites in any case. A link has several ties where bonds run side by side.
    """

    def __init__(self, graph: Graph, *, tensors: bool, kept: Collection[int] = ()) -> None:
        self.graph, self.tensors = graph, tensors
        near = graph.neighbours
        between = [node for node in range(len(graph)) if len(near[node]) == 2 and node not in kept]
        held = [node for node in between if all(other in kept for other in near[node])]
        bonds = [node for node in between if tensors and graph.kinds[node] == "hidden"]
        self.ties = {node: (near[node][0], near[node][1]) for node in held}
        for nodes in (graph.modes, graph.squares) if tensors else (graph.squares,):
            for node, ends in graph.ties_among(sorted(set(nodes).intersection(between))).items():
                if self.ties.keys().isdisjoint(ends):
                    self.ties[node] = ends
            self.ties |= {n: (near[n][0], near[n][1]) for n in bonds if self.ties.keys().isdisjoint(near[n])}
        self.links: nx.Graph = nx.Graph()
        self.links.add_nodes_from(node for node in range(len(graph)) if node not in self.ties)
        self.links.add_edges_from(
            (wire for wire in graph.wires if self.ties.keys().isdisjoint(wire)), length=1.0, ties=()
        )
        for node, ends in sorted(self.ties.items()):
            beside = self.links.get_edge_data(*ends, default={"ties": ()})["ties"]
            self.links.add_edge(*ends, length=graph.span(node), ties=(*beside, node))
        self._shapes: dict[tuple[int, int], Shape] = {}

    @cached_property
    def cyclic(self) -> nx.Graph:
        """The links that remain without the hanging trees."""
        return nx.k_core(self.links, 2)

    @property
    def is_branched(self) -> bool:
        """Whether it has more than a lone cycle, which is a ring."""
        return len(self.cyclic.edges) > len(self.cyclic)

    @cached_property
    def longest_path(self) -> list[int]:
        """Of a tree."""
        far = list(nx.single_source_shortest_path_length(self.links, min(self.links)))[-1]
        return list(list(nx.single_source_shortest_path(self.links, far).values())[-1])

    def is_leg(self, site: int) -> bool:
        return self.graph.kinds[site] == "mode" and len(self.links[site]) == 1

    def is_leg_end(self, site: int) -> bool:
        """Whether this is the mode at the end of a tensor's own wire, and not one of a pair."""
        return self.is_leg(site) and self.graph.neighbours[site][0] not in self.ties

    def length(self, site: int, other: int) -> float:
        return float(self.links[site][other]["length"])

    def ties_of(self, site: int, other: int) -> tuple[int, ...]:
        return tuple(self.links[site][other]["ties"])

    def position(self, tensor: int, other: int) -> float:
        """Where a link stands among the tensor's written indices, from 0 to 1. With no formula, 0.5."""
        written, mode = self.graph.written(tensor), (*self.ties_of(tensor, other), other)[0]
        return written.index(mode) / (len(written) - 1) if mode in written and len(written) > 1 else 0.5

    def first_leg(self, site: int) -> int | None:
        """The site if it is a visible mode, or else the first of those that end at it."""
        if self.graph.kinds[site] == "mode":
            return site
        return min(filter(self.is_leg, self.links[site]), default=None)

    def forwards(self, path: Sequence[int]) -> list[int]:
        """The path or its reverse: as its visible modes were written, or else its tensors."""
        legs = list(dict.fromkeys(leg for leg in map(self.first_leg, path) if leg is not None))
        tensors = [site for site in path if not self.graph.is_mode(site)]
        order = next((nodes for nodes in (legs, tensors) if len(nodes) > 1), path)
        return list(path if order[0] <= order[-1] else path[::-1])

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
        found = sorted(other for other in self.links[site] if other not in without)
        return sorted(found, key=lambda other: self.shape(site, other)) if len(found) > 1 else found

    def hung(self, root: int, branches: Iterable[int], direction: complex) -> Places:
        """Branches side by side in reading order, growing from a root at the origin."""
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
        across = direction * (1j if direction in (DOWN, LEFT) else -1j)
        middle = (leaves - 1) * PITCH / 2
        return {site: at.real * direction + (at.imag - middle) * across for site, at in places.items()}


def as_path(path: nx.Graph) -> list[int] | None:
    """The nodes from end to end, if the graph is one path."""
    ends = [node for node, degree in path.degree if degree < 2]
    if not ends or not nx.is_tree(path) or len(ends) > 2:
        return None
    return list(nx.dfs_preorder_nodes(path, min(ends)))


# Rows from numbered names: a row for each series, such as z1, z2, z3, and a column for each number.

_MOST_ORDERS = 720
_MOST_UNNUMBERED = 2


def by_series(sites: Sites) -> Mosaic | None:
    """If one series is a chain, and most links then join neighbouring cells. One that closes is a ring."""
    graph, links, cyclic = sites.graph, sites.links, sites.cyclic
    nodes = [site for site in links if graph.is_mode(site) != sites.tensors]
    blocks = series_cells(graph, nodes, [*links.edges], directed=False)
    others = [node for node in nodes if node not in blocks]
    if len(nodes) < 4 or len(others) > _MOST_UNNUMBERED or not all(graph.series(n)[0] for n in blocks):
        return None
    steps = [(blocks[a], blocks[b]) for a, b in links.edges if a in blocks and b in blocks]
    far = sum(abs(a.top - b.top) > 1 or abs(a.left - b.left) > 1 for a, b in steps)
    rows = {block.top for block in blocks.values()}
    is_ring = (
        len(cyclic) == len(cyclic.edges)
        and len({blocks[n].top if n in blocks else -n - 1 for n in cyclic}) == 1
    )
    if is_ring or len(rows) + len(others) < 2 or not 3 * far <= len(steps) > 0:
        return None
    for tensor in others[:1] if sites.tensors else ():  # one that has a bond to each of several spans them
        below = [blocks[other] for other in links[tensor] if other in blocks]
        if len(below) > 1 and not any(block.top for block in below):
            blocks[tensor] = CellRange(-1, -1, min(below).left, max(below).left)
    return Mosaic.covering(blocks)


def series_cells(
    graph: Graph, nodes: Iterable[int], links: Collection[tuple[int, int]], *, directed: bool
) -> dict[int, CellRange]:
    """The cells of the nodes that are in a series; none unless one series is a chain of links."""
    found: dict[str, dict[int, int]] = defaultdict(dict)
    for node in nodes:
        stem, number = graph.series(node)
        if number is not None and found[stem].setdefault(number, node) != node:
            return {}
    joined = {*links, *(() if directed else (link[::-1] for link in links))}
    series = [dict(sorted(own.items())) for own in found.values() if len(own) > 1]
    chains = [own for own in series if all(step in joined for step in pairwise(own.values()))]
    if not chains or (len(series) == 1 and len(chains[0]) < 3):
        return {}
    series += [own for own in found.values() if len(own) == 1 and own.keys() <= chains[0].keys()]
    columns = {number: k for k, number in enumerate(sorted({number for own in series for number in own}))}
    places = {node: (k, columns[number]) for k, own in enumerate(series) for number, node in own.items()}
    steps = [(*places[a], *places[b]) for a, b in links if a in places and b in places]

    def cost(rows: tuple[int, ...]) -> tuple[int, ...]:
        """Arrows that point up within a column, and then anywhere; lengths; and chains that lie low."""
        drops = [(rows[second] - rows[first], x == y) for first, x, second, y in steps]
        upwards = [is_upright for drop, is_upright in drops if directed and drop < 0]
        low = sum(rows[k] for k, own in enumerate(series) if own in chains)
        return sum(upwards), len(upwards), sum(drop**2 * (1 + is_upright) for drop, is_upright in drops), low

    rows = min(islice(permutations(range(len(series))), _MOST_ORDERS), key=cost)
    return {node: cell(rows[k], column) for node, (k, column) in places.items()}
