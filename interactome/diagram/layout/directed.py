"""Rows for a directed model: chains in time run level, and else parents stand above their children.

What no pattern places is put in layers by the longest path, and improved by a local search over the cells.
The same search keeps other nodes out of plates.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations, pairwise

import networkx as nx
import numpy as np

from interactome.diagram.geometry import Array, distance_to_segment, first_least, scaled, segments_cross
from interactome.diagram.layout.graph import CellRange, Graph, Link, Mosaic, cell
from interactome.diagram.layout.rows import spaced
from interactome.diagram.layout.sites import Sites, series_cells


def directed_rows(graph: Graph, given: Mosaic | None) -> Mosaic:
    """A cell for every mode. The modes must be the graph's first nodes."""
    if given and len(given.blocks) == len(graph.modes):
        return given
    arrows = nx.DiGraph()
    arrows.add_nodes_from(graph.modes)
    arrows.add_edges_from(graph.arrows)
    plates = [[node for node in plate if graph.is_mode(node)] for plate in graph.plates]
    blocks = (
        given.blocks
        if given
        else _time_slices(graph, arrows) or _under_a_class(graph, arrows) or _along_a_chain(arrows)
    )
    # A parameter of all time slices may stand below them, if its arrows would else cross the chain.
    search = _CellSearch(
        arrows, graph.arrows, plates, upwards=_CROSSING / 2 if blocks and not given else _UPWARDS
    )
    found = search.best(_in_half_columns(blocks))
    if blocks and not given and search.intrusions(found[None])[0]:
        found = _CellSearch(arrows, graph.arrows, plates, upwards=_UPWARDS).best({})
    return _mosaic(graph.modes, found)


def rows_for_plates(graph: Graph) -> Mosaic:
    """Rows of an undirected graph, in which each plate can hold its members alone."""
    links = Sites(graph, tensors=graph.is_network, kept={n for plate in graph.plates for n in plate}).links
    members = {node for plate in graph.plates for node in plate}
    nodes = [
        site for site in sorted(links) if site in members or len(links[site]) != 1 or graph.is_mode(site)
    ]
    links = nx.relabel_nodes(links.subgraph(nodes), {node: k for k, node in enumerate(nodes)})
    starts = [max(sorted(part), key=links.degree) for part in nx.connected_components(links)]
    depth = {site: k for k, layer in enumerate(nx.bfs_layers(links, starts)) for site in layer}
    downwards = nx.DiGraph()
    downwards.add_nodes_from(range(len(nodes)))
    downwards.add_edges_from(
        sorted(link, key=depth.__getitem__) for link in links.edges if len({*map(depth.get, link)}) > 1
    )
    plates = [[*map(nodes.index, plate)] for plate in graph.plates]
    return _mosaic(nodes, _CellSearch(downwards, [*links.edges], plates, upwards=0).best({}))


def plates_are_clear(graph: Graph, points: Array) -> bool:
    """Whether no site lies in the box around a plate's members, unless it is one."""
    for plate in graph.plates:
        others = [
            node
            for node, near in enumerate(graph.neighbours)
            if node not in plate
            and not (node in graph.ties and not set(near).isdisjoint(plate))
            and (graph.is_mode(node) or not set(near) <= set(plate))
        ]
        if _inside(points[None, others], points[None, list(plate)], 0.6 + 0.6j).any():
            return False
    return True


def _mosaic(nodes: Sequence[int], found: Array) -> Mosaic:
    return Mosaic.covering(
        {n: cell(round(at.imag), round(at.real)) for n, at in zip(nodes, found, strict=True)}
    )


# Chains in time.


def _time_slices(graph: Graph, arrows: nx.DiGraph) -> Mapping[int, CellRange]:
    """Time slices, by the numbers in the names, if no arrow then leads back in time."""
    blocks = series_cells(graph, graph.modes, graph.arrows, directed=True)
    steps = [(blocks[a], blocks[b]) for a, b in arrows.edges if a in blocks and b in blocks]
    is_onward = all((a.left, a.top) < (b.left, b.top) for a, b in steps)
    if not is_onward or 2 * len(blocks) < len(arrows):
        return {}
    # Two rows with no children, such as observations and rewards, share one, so that no arrow passes a node.
    last = max(block.top for block in blocks.values())
    lowest = [node for node, block in blocks.items() if block.top >= last - 1]
    if last > 1 and not any(arrows.succ[node] for node in lowest):
        far = {
            blocks[n].top for n in lowest for p in arrows.pred[n] if p in blocks and blocks[p].top < last - 2
        }
        aside = max(far, default=last)
        blocks |= {n: cell(last - 1, blocks[n].left + 0.5 * (blocks[n].top == aside)) for n in lowest}
    return blocks


def _under_a_class(graph: Graph, arrows: nx.DiGraph) -> Mapping[int, CellRange]:
    """A parent of all above a series of features, even if some of those depend on others."""
    root = max(arrows, key=arrows.out_degree)
    features = sorted(arrows.succ[root], key=lambda node: graph.series(node)[1] or 0)
    stems = {graph.series(node)[0] for node in features}
    if not 2 < len(features) == len(arrows) - 1 or len(stems) > 1 or graph.series(root)[0] in stems:
        return {}
    return Mosaic.of([root], features).blocks


def _along_a_chain(arrows: nx.DiGraph) -> Mapping[int, CellRange]:
    """Whatever the names: a bare chain, one in which all that went before count, and one with like leaves."""
    count, order = len(arrows), list(nx.topological_sort(arrows))
    is_full = count > 3 and len(arrows.edges) == count * (count - 1) // 2
    if count > 2 and all(arrows.has_edge(*step) for step in pairwise(order)):
        return (
            {node: cell(0, k) for k, node in enumerate(order)} if is_full or len(arrows.edges) < count else {}
        )
    spine = [node for node in order if arrows.degree(node) > 1]
    if len(spine) < 3 or not all(arrows.has_edge(*step) for step in pairwise(spine)):
        return {}
    blocks = {node: cell(1, k) for k, node in enumerate(spine)}
    for row, side in ((0, arrows.pred), (2, arrows.succ)):
        leaves = [[other for other in side[node] if other not in spine] for node in spine]
        if all(len(own) == 1 for own in leaves):
            blocks |= {own[0]: cell(row, k) for k, own in enumerate(leaves)}
    starts = [node for node in arrows.pred[spine[0]] if node not in blocks]
    blocks |= {node: cell(1, -1) for node in starts[:1]}
    return blocks if len(blocks) == count else {}


# The search. A cell is a complex number: the column, in halves of the usual step, and the row from the top.

_ROW = 1.7  # a row's height in half columns
_MOVES = np.array([1, -1, 2, -2, 3, -3, 4, -4, 1j, -1j, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j, 3j])
_EFFORT = 6e6  # about how many pairs of nodes and links may be compared for each kind of move
_MOST_STARTS, _MOST_STEPS = 8, 40
_COLLISION, _INTRUSION, _UPWARDS, _BLOCKED, _CROSSING = 200, 40, 30, 5, 3


def _in_half_columns(blocks: Mapping[int, CellRange]) -> dict[int, complex]:
    """The middles of the blocks, with at least two columns between neighbours."""
    cells = {
        node: complex(left + right, (top + bottom) // 2)
        for node, (top, bottom, left, right) in blocks.items()
    }
    first = min((at.real for at in cells.values()), default=0)
    gaps = [abs(a - b) for a, b in combinations(cells.values(), 2) if a.imag == b.imag]
    step = 2 if min(gaps, default=2) >= 4 and all((at.real - first) % 2 == 0 for at in cells.values()) else 1
    return {node: complex((at.real - first) / step, at.imag) for node, at in cells.items()}


def _inside(points: Array, members: Array, margin: complex) -> Array:
    """For each row of points, which of them lie in the box around that row of members."""

    def between(own: Array, held: Array, room: float) -> Array:
        low, high = held.min(axis=1, keepdims=True), held.max(axis=1, keepdims=True)
        return (own > low - room) & (own < high + room)

    return between(points.real, members.real, margin.real) & between(points.imag, members.imag, margin.imag)


def _gap(one: Array, other: Array) -> Array:
    """For each row, the distance between the ranges of its values in the two arrays."""
    return np.maximum(one.min(axis=1) - other.max(axis=1), other.min(axis=1) - one.max(axis=1))


class _CellSearch:
    """The `arrows` give the first layers, and `upwards` is the cost of a link that does not lead down."""

    def __init__(
        self, arrows: nx.DiGraph, links: Sequence[Link], plates: Sequence[Sequence[int]], *, upwards: float
    ) -> None:
        self._arrows, self._count, self._upwards = arrows, len(arrows), upwards
        self._starts, self._ends = np.array(links, dtype=int).reshape(-1, 2).T
        self._plates = [list(plate) for plate in plates if plate]
        numbers = np.arange(self._count)[:, None]
        self._foreign = (numbers != self._starts) & (numbers != self._ends)
        # Each row gives how far a node is from the middle of the children, or parents, that are its alone.
        self._off_centre = np.reshape(
            [
                (numbers.ravel() == node) - np.isin(numbers.ravel(), [*side[node]]) / len(side[node])
                for side, back in ((arrows.succ, arrows.pred), (arrows.pred, arrows.succ))
                for node in arrows
                if len(side[node]) > 1 and all(len(back[other]) == 1 for other in side[node])
            ],
            (-1, self._count),
        )

    def best(self, fixed: Mapping[int, complex]) -> Array:
        """The cheapest cells that a few starts lead to. The first start follows the written order."""
        arrows, free = self._arrows, [node for node in range(self._count) if node not in fixed]
        rows, rng = _longest_path_layers(arrows, fixed), np.random.default_rng(0)
        starts = []
        for k in range(_MOST_STARTS if free else 1):
            order, step = rng.permutation(free).tolist() if k else free, 4 if self._plates and k % 2 else 2
            starts.append(_by_barycentres(arrows, rows, fixed, order, step))
        found = np.array(
            [*{(cells - cells.real.min() * (not fixed)).tobytes(): cells for cells in starts}.values()]
        )
        found = found[np.argsort(self._costs(found).round(6), kind="stable")]
        # The effort depends on the size and never on the clock, so the result is repeatable.
        steps = int(min(_EFFORT / (len(free) * (len(self._starts) + self._count) ** 2 + 1), _MOST_STEPS))
        for cells in found if free and steps else ():
            groups = _groups(arrows, free, self._plates)
            while (steps := steps - 1) >= 0:
                options = np.concatenate([cells[None], self._neighbours(cells, free, groups)])
                if not (best := first_least(self._costs(options))):
                    break
                cells[:] = options[best]
        found = found if fixed else np.concatenate([found, -found.conj()])
        return found[first_least(self._costs(found))]

    def _neighbours(self, cells: Array, free: list[int], groups: Array) -> Array:
        """One node moved, two of a row swapped, or a group or the rest of a row shifted."""
        alone = np.eye(self._count)[free]
        is_free = alone.any(axis=0)
        level = (cells.imag == cells.imag[free, None]) & is_free
        rests = [level & (side * cells.real >= side * cells.real[free, None]) for side in (1, -1)]
        shifted = np.concatenate([groups, *rests])
        steps = _MOVES if self._plates or len(free) < self._count else _MOVES[_MOVES.imag == 0]
        moves = [alone * steps[:, None, None], shifted * _MOVES[:4, None, None]]
        swaps = [
            (alone[j] - alone[k]) * (cells[free[k]] - cells[free[j]])
            for j, k in zip(*np.nonzero(np.triu(level[:, free], 1)), strict=True)
        ]
        return cells + np.concatenate([np.reshape(move, (-1, self._count)) for move in (*moves, swaps)])

    def _costs(self, cells: Array) -> Array:
        steps = cells[:, self._ends] - cells[:, self._starts]
        return (
            self._clashes(cells)
            + _INTRUSION * self.intrusions(cells)
            + self._upwards * (steps.imag < 1).sum(axis=1)
            + (self._plate_costs(cells) if self._plates else self._asymmetry(cells))
            + (0.1 * steps.real**2 + 0.3 * steps.imag**2).sum(axis=1)
            + 0.04 * np.ptp(cells.real, axis=1)
            + 0.3 * np.ptp(cells.imag, axis=1)
        )

    def _clashes(self, cells: Array) -> Array:
        """Of nodes with nodes, nodes with links, and links with links. Far rows are not compared."""
        points = scaled(cells, complex(1, _ROW))
        first, last = cells.imag.min(axis=0), cells.imag.max(axis=0)
        starts, ends = points[:, self._starts], points[:, self._ends]
        top = np.minimum(first[self._starts], first[self._ends])
        bottom = np.maximum(last[self._starts], last[self._ends])
        one, other = np.nonzero(np.triu((first[:, None] <= last) & (first <= last[:, None]), 1))
        apart = cells[:, one] - cells[:, other]
        is_level = apart.imag == 0
        costs = _COLLISION * (is_level & (np.abs(apart.real) < 2)).sum(axis=1)
        costs = costs + 0.01 * (is_level & (apart.real > 0)).sum(axis=1)  # against the written order
        node, link = np.nonzero(self._foreign & (first[:, None] <= bottom) & (top <= last[:, None]))
        off = distance_to_segment(points[:, node], starts[:, link], ends[:, link])
        costs += _BLOCKED * np.clip((0.85 - off) / 0.4, 0, 1).sum(axis=1)
        one, other = np.nonzero(np.triu((top[:, None] < bottom) & (top < bottom[:, None]), 1))
        crossed = segments_cross(starts[:, one], ends[:, one], starts[:, other], ends[:, other]).sum(axis=1)
        return costs + _CROSSING * crossed**0.7

    def _asymmetry(self, cells: Array) -> Array:
        return 0.5 * ((cells.real @ self._off_centre.T) ** 2).sum(axis=1)

    def _plate_costs(self, cells: Array) -> Array:
        """The cost of plates' widths, and of links that pass through a plate with neither end in it."""
        costs = np.zeros(len(cells))
        for plate in self._plates:
            is_foreign = ~np.isin(self._starts, plate) & ~np.isin(self._ends, plate)
            starts, ends = cells[:, self._starts[is_foreign]], cells[:, self._ends[is_foreign]]
            inside = [
                _inside(starts + (ends - starts) * share, cells[:, plate], 0.9 + 0.4j)
                for share in (0.25, 0.5, 0.75)
            ]
            width = np.ptp(cells[:, plate].real, axis=1)
            costs += _CROSSING * np.any(inside, axis=0).sum(axis=1) + 0.25 * width
        return costs

    def intrusions(self, cells: Array) -> Array:
        """How many nodes lie in a plate that is not theirs, and how many plates overlap with no cause."""
        count = np.zeros(len(cells))
        for plate in self._plates:
            count += _inside(np.delete(cells, plate, axis=1), cells[:, plate], 1.5 + 0.5j).sum(axis=1)
        for one, other in combinations(self._plates, 2):
            if set(one).isdisjoint(other):
                across, up = (_gap(at[:, one], at[:, other]) for at in (cells.real, cells.imag))
                count += (across < 2) & (up < 1)
        return count


def _longest_path_layers(arrows: nx.DiGraph, fixed: Mapping[int, complex]) -> dict[int, float]:
    """Each node below its parents, and then, unless it has more parents than children, just above those."""
    order = list(nx.topological_sort(arrows))
    rows = {node: at.imag for node, at in fixed.items()}
    top = min(rows.values(), default=0) - len(arrows) * bool(fixed)
    for node in order:
        rows.setdefault(node, max((rows[parent] + 1 for parent in arrows.pred[node]), default=top))
    above = {ancestor for node in fixed for ancestor in nx.ancestors(arrows, node)}
    for node in reversed(order):
        is_drawn_down = len(arrows.succ[node]) > len(arrows.pred[node]) or node in above
        if node not in fixed and is_drawn_down:
            rows[node] = min(rows[child] - 1 for child in arrows.succ[node])
    for node in (node for node in order if fixed and node not in fixed and node not in above):
        rows[node] = max(
            (rows[parent] + 1 for parent in arrows.pred[node]), default=max(rows[node], top + len(arrows) - 1)
        )
    return rows


def _by_barycentres(
    arrows: nx.DiGraph,
    rows: Mapping[int, float],
    fixed: Mapping[int, complex],
    order: Sequence[int],
    step: int,
) -> Array:
    """Row by row, down and up, each free node as near the middle of its neighbours as there is room."""
    x = {node: at.real for node, at in fixed.items()}
    layers = [[node for node in order if rows[node] == row] for row in sorted({rows[node] for node in order})]
    x |= {node: 2.0 * k - len(layer) + 1 for layer in layers for k, node in enumerate(layer)}
    for side, sweep in ((arrows.pred, layers), (arrows.succ, layers[::-1]), (arrows.pred, layers)):
        for layer in sweep:
            wishes = {n: np.mean([x[other] for other in side[n]]) if side[n] else x[n] for n in layer}
            ranked = sorted(layer, key=lambda node: (wishes[node], x[node]))
            taken = [at.real for at in fixed.values() if at.imag == rows[layer[0]]]
            for node, place in zip(ranked, spaced(np.array([*map(wishes.get, ranked)]), step), strict=True):
                x[node] = np.floor(place + 0.5)
                while any(abs(x[node] - other) < 2 for other in taken):
                    x[node] += 1
                taken.append(x[node])
    return np.array([complex(x[node], rows[node]) for node in range(len(arrows))])


def _groups(arrows: nx.DiGraph, free: Collection[int], plates: Sequence[Sequence[int]]) -> Array:
    """Free nodes that may move together: a plate, a node's descendants or ancestors, or an arrow's bypass."""
    below, above = ({node: find(arrows, node) for node in arrows} for find in (nx.descendants, nx.ancestors))
    groups = [*map(set, plates), *({node, *side[node]} for node in free for side in (below, above))]
    groups += [below[parent] & above[child] for parent, child in arrows.edges]
    kept = sorted({tuple(sorted(group.intersection(free))) for group in groups})
    masks = [np.isin(range(len(arrows)), group) for group in kept if len(group) > 1]
    return np.reshape(masks, (-1, len(arrows)))
