"""Trees, alone or hanging from a cycle or from the rest of a graph."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from interactome.diagram.geometry import (
    Array,
    angular_gaps,
    distance_to_segment,
    first_least,
    heading,
    segments_cross,
    unit,
)
from interactome.diagram.layout.graph import Graph, LinkGraph
from interactome.diagram.layout.score import (
    LINK_ROOM,
    best_turn,
    crossings,
    oblique_share,
    score,
    spread_needed,
)

# Trees, alone or hanging from the rest of a graph.
#
# Each branch keeps to its own sector as seen from its parent, so no two wires can cross.

_MANY = 30  # so many branches leave a slot free for the open leg
FANS = (2 * np.pi / 3, np.pi / 2, np.pi / 3)  # the widest angles between siblings that are tried


@dataclass(frozen=True)
class Branch:
    """A subtree, with its root at the origin and its parent somewhere to the left."""

    nodes: list[int]
    points: Array
    height: int
    colour: int

    @property
    def is_straight(self) -> bool:
        return len(self.nodes) == self.height + 1


class Forest:
    """The nodes of a graph outside `roots`, as trees. Branches of one colour have one shape."""

    def __init__(self, graph: Graph, colours: Array, roots: Collection[int]) -> None:
        self._colours = colours
        self._bonds = {node: graph.span(node) / 2 for node in graph.ties if graph.is_mode(node)}
        self.children: dict[int, list[int]] = {root: [] for root in roots}
        queue = list(roots)
        for node in queue:
            for other in graph.neighbours[node]:
                if other not in self.children:
                    self.children[other] = []
                    self.children[node].append(other)
                    queue.append(other)
        self._upwards = queue[len(roots) :][::-1]
        self._grown: dict[float, dict[int, Branch]] = {}

    def hang(self, root: int, fan: float, opening: float) -> Branch:
        """All that hangs from a root, pointing right, within an angle of `opening`."""
        branches = _tallest_in_the_middle(self._branches(root, fan))
        step = min(fan, opening / (len(branches) + 0.6))
        return self._join(root, branches, _fanned(len(branches), step), opening / 2)

    def surround(self, root: int, fan: float) -> Branch:
        """The whole tree, spread all around its root."""
        branches = sorted(self._branches(root, fan), key=_rank)
        count = len(branches)
        tallest = sum(branch.height == branches[0].height for branch in branches)
        if tallest == 2:  # mirror the left half of the spine, so that all side branches start on one side
            branches[0] = replace(branches[0], points=branches[0].points.conj())
        if tallest == 2 and count > 2:  # a spine: keep it straight
            above, below = branches[2::2], branches[3::2]
            branches = [branches[0], *above, branches[1], *below]
            angles = (
                np.pi
                - np.concatenate(
                    [
                        np.arange(len(side) + 1) / (len(side) + 1) + half
                        for half, side in enumerate([above, below])
                    ]
                )
                * np.pi
            )
        else:
            branches = _interleaved(branches)
            angles = _first_corner(count) - 2 * np.pi * np.arange(count) / (count + (count > _MANY))
        return self._join(root, branches, angles, None)

    def _branches(self, root: int, fan: float) -> list[Branch]:
        if fan not in self._grown:
            grown = self._grown[fan] = {}
            for node in self._upwards:
                branches = _tallest_in_the_middle([grown[child] for child in self.children[node]])
                grown[node] = self._join(node, branches, _angles(branches, fan), 0.85 * np.pi)
        return [self._grown[fan][child] for child in self.children[root]]

    def _join(self, node: int, branches: Sequence[Branch], angles: Array, limit: float | None) -> Branch:
        """Put branches at these descending angles, within ±limit, each far enough out to fit."""
        lengths: dict[int, float] = {}
        for index, branch in enumerate(branches):
            needed = [
                _length(branch, side, *border) for side, border in _borders(branches, angles, index, limit)
            ]
            usual = self._bonds.get(node) or self._bonds.get(branch.nodes[0], 1.0)
            lengths[branch.colour] = max(lengths.get(branch.colour, usual), *needed)
        parts = [
            (branch.points + lengths[branch.colour]) * heading(angle)
            for branch, angle in zip(branches, angles, strict=True)
        ]
        return Branch(
            [node, *(other for branch in branches for other in branch.nodes)],
            np.concatenate([[0j], *parts]),
            max((branch.height + 1 for branch in branches), default=0),
            int(self._colours[node]),
        )


def tree_placements(graph: Graph, colours: Array) -> Iterator[Array]:
    root = _centre(graph, colours)
    forest = Forest(graph, colours, [root])
    for fan in FANS:
        tree = forest.surround(root, fan)
        yield tree.points[np.argsort(tree.nodes)]
    if max(map(len, graph.neighbours)) <= _MANY:
        yield _in_circles(forest, tree.nodes)


def _in_circles(forest: Forest, preorder: list[int]) -> Array:
    """Leaves at equal angles and each depth on its own circle, which suits large, bushy trees."""
    leaves = [node for node in preorder if not forest.children[node]]
    angle, depth = np.zeros(len(preorder)), np.zeros(len(preorder), dtype=int)
    angle[leaves] = np.pi - 2 * np.pi * (np.arange(len(leaves)) + 0.5) / len(leaves)
    for node in preorder:
        depth[forest.children[node]] = depth[node] + 1
    for node in reversed(preorder):
        if below := forest.children[node]:
            angle[node] = (angle[below].min() + angle[below].max()) / 2
    radii = [0.0]
    for level in range(1, depth.max() + 1):
        closest = np.diff(np.sort(angle[depth == level])).min(initial=np.pi)
        radii.append(max(radii[-1] + 1, 1 / closest))
    evenly = np.maximum(radii, np.linspace(0, radii[-1], len(radii)))
    return evenly[depth] * heading(angle)


def _centre(graph: Graph, colours: Array) -> int:
    far = list(graph.steps_from(0))[-1]
    one_way = graph.steps_from(far)
    other_way = graph.steps_from(list(one_way)[-1])
    return min(one_way, key=lambda node: (max(one_way[node], other_way[node]), colours[node]))


def _rank(branch: Branch) -> tuple[int, int, int]:
    return -branch.height, -len(branch.nodes), branch.colour


def _tallest_in_the_middle(branches: list[Branch]) -> list[Branch]:
    ranked = sorted(branches, key=_rank)
    return ranked[1::2][::-1] + ranked[::2]


def _interleaved(ranked: list[Branch]) -> list[Branch]:
    """Each shape of branch spread evenly around the circle."""
    shapes = [list(alike) for _, alike in groupby(ranked, key=_rank)]
    turns = [
        (index + 0.5 * (shape is not shapes[0])) / len(shape)
        for shape in shapes
        for index in range(len(shape))
    ]
    return [ranked[index] for index in np.argsort(turns, kind="stable")]


def _first_corner(count: int) -> float:
    return np.pi if count == 2 else np.pi / 2


def _fanned(count: int, step: float) -> Array:
    return ((count - 1) / 2 - np.arange(count)) * step


def _angles(branches: list[Branch], fan: float) -> Array:
    """An even fan, but a branch that is taller than all others goes straight on."""
    spare = 2 * (len(branches) > _MANY)
    heights = [branch.height for branch in branches]
    if len(branches) % 2 or heights.count(max(heights, default=0)) != 1:
        return _fanned(len(branches), min(fan, 2 * np.pi / (len(branches) + 1 + spare)))
    return _fanned(len(branches) + 1, min(fan, 2 * np.pi / (len(branches) + 2 + spare)))[:-1]


def _borders(
    branches: Sequence[Branch], angles: Array, index: int, limit: float | None
) -> Iterator[tuple[int, tuple[float, float]]]:
    """For each side of a branch: the angle to its sector's border, and the margin to leave there."""
    for side in (1, -1):
        other = index - side
        if limit is not None and not 0 <= other < len(branches):
            yield side, (limit - side * angles[index], 0.4)
            continue
        other %= len(branches)
        angle = (side * (angles[other] - angles[index])) % (2 * np.pi) or 2 * np.pi
        # Beside a straight branch, a bushy one can have all the room between them.
        lone = branches[other].is_straight and not branches[index].is_straight
        yield side, ((angle, 0.95) if lone else (angle / 2, 0.48))


def _length(branch: Branch, side: int, angle: float, margin: float) -> float:
    angle = min(angle, np.pi / 2)
    return float(
        ((side * branch.points.imag * np.cos(angle) + margin) / np.sin(angle) - branch.points.real).max()
    )


# Hanging trees from the placed cycles of a graph.

_TIDY = heading(np.radians([angle for angle in range(0, 360, 15) if angle % 30 == 0 or angle % 45 == 0]))


def with_trees(frame: LinkGraph, forest: Forest, cyclic: list[int], placed: Array) -> Array:
    """Each tree goes into the angle at its root that has most room."""
    graph = frame.graph
    points = np.full(len(graph), np.nan, dtype=complex)
    points[cyclic] = placed
    for root in (node for node in cyclic if forest.children[node]):
        around = points[graph.neighbours[root]] - points[root]
        gaps = zip(*angular_gaps(around[~np.isnan(around)]), strict=True)
        options = [_in_gap(np.array(graph.wires), forest, points, root, *gap) for gap in gaps]
        points = max(options, key=lambda option: option[0])[1]
    return frame.tie(points)


def _in_gap(
    wires: Array, forest: Forest, points: Array, root: int, middle: float, width: float
) -> tuple[float, Array]:
    """How well a tree fits in a gap, and the points with it there, shrunk until it crosses nothing."""
    direction = heading(middle)
    if width > 2:
        direction = _TIDY[first_least(np.abs(_TIDY - direction))]
    tree = forest.hang(root, FANS[1], min(max(width, 0.1), 1.2 * np.pi))
    drawn = points[wires[~np.isnan(points[wires]).any(axis=1)]].T
    own = wires[np.isin(wires, tree.nodes).all(axis=1)]
    trial = points.copy()
    for size in (1, 0.5, 0.2, 0.05, 0.005):
        trial[tree.nodes] = points[root] + tree.points * size * direction
        if not segments_cross(*trial[own].T[:, :, None], *drawn).any():
            break
    room = distance_to_segment(trial[tree.nodes[1:], None], *drawn).min()
    return round(min(room, LINK_ROOM) * size + 0.05 * width, 6), trial


# Graphs whose best picture is known: trees, and a cycle with trees hanging from it.

_PLAINER = 0.12  # what a later, less regular way to draw a tree must gain in score


def tree(graph: Graph, colours: Array) -> Array:
    frame = LinkGraph(graph)
    options = [_tied(frame, points) for points in tree_placements(graph, colours)]
    return options[
        first_least([score(frame, points) + _PLAINER * rank for rank, points in enumerate(options)])
    ]


def _tied(frame: LinkGraph, points: Array) -> Array:
    """Each pair straight, its square in the middle; but on a long spoke to a leaf, out by the leaf."""
    points = frame.tie(points)
    for square, ends in frame.graph.ties.items():
        leaf, hub = sorted(ends, key=lambda mode: len(frame.graph.neighbours[mode]))
        spoke = points[hub] - points[leaf]
        if len(frame.graph.neighbours[leaf]) == 1 and abs(spoke) > 2.5:
            points[square] = points[leaf] + unit(spoke)
    return points


def polygon(count: int) -> Array:
    """The corners of a regular polygon with sides of 2, clockwise, standing on a side."""
    first = np.pi / 2 + (0 if count % 2 else np.pi / count)
    return heading(first - 2 * np.pi * np.arange(count) / count) / np.sin(np.pi / count)


def cycle_with_trees(graph: Graph, colours: Array, cycle: list[int]) -> Array:
    """A regular polygon, with the trees pointing away from it. It grows until they have room."""
    around = _once_around(graph, cycle)
    corners = polygon(len(around) // 2)
    if len(corners) == 2:
        ring = (
            np.array([1j, 1, -1j, -1]) * 0.85
            if len(cycle) < len(graph) or not graph.hidden
            else np.array([-1, 0.6j, 1, -0.6j])
        )
    else:
        ring = np.stack([corners, (corners + np.roll(corners, -1)) / 2], axis=1).ravel()
    frame, forest = LinkGraph(graph), Forest(graph, colours, around)
    options, costs = [], []
    for size in 1.2 ** np.arange(40):
        for rank, fan in enumerate(FANS[1:] if len(cycle) < len(graph) else FANS[:1]):
            points = np.zeros(len(graph), dtype=complex)
            for root, place in zip(around, ring * size, strict=True):
                hanging = forest.hang(root, fan, 1.3 * np.pi)
                points[hanging.nodes] = place + hanging.points * unit(place)
            options.append(frame.tie(points))
            costs.append(
                score(frame, options[-1]) + 0.5 * oblique_share(frame, options[-1]) + _PLAINER * rank
            )
        best = options[first_least(costs)]
        if (not crossings(frame, best) and spread_needed(frame, options[-1]) < 1.05) or size > 50:
            break
    if len(cycle) == len(graph):
        return best
    sides = 4 if len(corners) == 2 else len(corners)
    turns = heading(2 * np.pi * np.arange(sides) / sides)  # these leave it standing on a side
    far = best[first_least(-np.abs(best))]
    if abs(far) > abs(best[around[0]]) + 3:  # a long tail may lie level instead
        turns = np.append(turns, unit(far.conjugate()))
    return best_turn(frame, best, turns)


def _once_around(graph: Graph, cycle: list[int]) -> list[int]:
    on_cycle = set(cycle)
    # The corners are tensors in a network, and else modes.
    walk = {next(node for node in cycle if graph.is_mode(node) != graph.is_network): None}
    while len(walk) < len(cycle):
        here = next(reversed(walk))
        walk[next(node for node in graph.neighbours[here] if node in on_cycle and node not in walk)] = None
    return list(walk)
