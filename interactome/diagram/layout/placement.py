"""Choosing the method that suits a connected graph, and placing it around the user's pins."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from interactome.diagram.geometry import TINY, Array, bounds, distance_to_segment, first_least
from interactome.diagram.layout import trees
from interactome.diagram.layout.canonical import Colouring
from interactome.diagram.layout.graph import Graph, LinkGraph, Placement
from interactome.diagram.layout.polish import orient
from interactome.diagram.layout.rows import in_rows
from interactome.diagram.layout.score import NODE_ROOM, crossings, score, slide, spread_needed
from interactome.diagram.layout.search import relax, search, unfold, untangle

# Choosing the method that suits a connected graph, and putting its modes in reading order.

WIRE_LENGTH = 1.22  # in centimetres, before the picture is spread to make room
_BOW = 0.28  # how far a diameter bows, as a share of the radius
_WORTH_A_BOW = 1.25  # and how much larger the picture may grow for that
_MOST_SPREAD = 40  # rows that need more have a node on a wire


def place(graph: Graph) -> Placement:
    if len(graph) <= 2:  # a mode that interacts with none, above its one-body factor
        return Placement(np.array([0, -0.9j])[: len(graph)], "tree")
    colouring = Colouring(graph)
    order = colouring.canonical_order()
    placed = _place_canonical(graph.subgraph(order)).renumbered(np.argsort(order))

    def in_reading_order(placed: Placement) -> Placement:
        """Nodes that play the same part swap places."""
        return placed.renumbered(
            colouring.symmetry(graph.visible + graph.squares, _reading_order(graph, placed))
        )

    if placed.legs is None:
        low, high = bounds(placed.points)
        is_heavy_on_the_right = placed.points.real.mean() > (low + high).real / 2 + 1e-6
        return in_reading_order(placed.mirrored() if is_heavy_on_the_right else placed)
    placed = in_reading_order(placed)
    x = placed.points[graph.visible].real
    if len(set(x.round(6))) < 2:
        x = placed.points[graph.squares].real
    return in_reading_order(placed.mirrored()) if x[0] > x[-1] + 1e-6 else placed


@lru_cache(maxsize=64)
def _place_canonical(graph: Graph) -> Placement:
    colours, cyclic, frame = Colouring(graph).colours, graph.without_trees(), LinkGraph(graph)
    bent = LinkGraph(graph, loose=graph.ties)  # rows may turn a corner at any node
    for rows in in_rows(graph):
        if spread_needed(bent, rows.points) < _MOST_SPREAD:
            shape = "tangle" if crossings(bent, rows.points) else "lattice" if cyclic else "tree"
            return Placement(rows.points, shape, rows.legs)
    if not cyclic:
        points = orient(frame, trees.tree(graph, colours))
        return Placement(points, "tree", np.full(len(graph), 1j) if np.ptp(points.imag) < 1e-6 else None)
    if len(graph.wires) == len(graph):
        return Placement(trees.cycle_with_trees(graph, colours, cyclic), "cycle")
    points = search(graph, colours, cyclic, _around_the_factors(graph))
    if not crossings(frame, points):
        return Placement(points * spread_needed(frame, points) * 0.9, "planar")
    spread, bowed = spread_needed(frame, points), _with_bowed_diameters(frame, points)
    if spread_needed(bent, bowed) < _WORTH_A_BOW * spread:
        points, spread = bowed, spread_needed(bent, bowed)
    return Placement(points * spread * 0.9, "tangle")


def _with_bowed_diameters(frame: LinkGraph, points: Array) -> Array:
    """If three pairs cross in the centre, they bow around it, so that every square can be midway."""
    at = frame.tie(points) - points[frame.joints].mean()
    central = np.flatnonzero(np.abs(at[frame.tied]) < 1e-2)
    if len(central) != 3:
        return points
    sideways = 1j * at[frame.starts[central]]
    at[frame.tied[central]] = _BOW * sideways * np.sign((sideways**3 / sideways[0] ** 3).real)
    return at


def _around_the_factors(graph: Graph) -> list[Array]:
    """If there are squares besides the factors': the factors' own picture, with those amid their modes."""
    kept = [node for node, kind in enumerate(graph.kinds) if kind in ("mode", "hidden", "factor")]
    if len(kept) == len(graph):
        return []
    points = np.zeros(len(graph), dtype=complex)
    points[kept] = place(graph.subgraph(kept)).points
    for square in sorted(set(range(len(graph))).difference(kept)):
        points[square] = points[graph.neighbours[square]].mean()
    return [points]


def _reading_order(graph: Graph, placed: Placement) -> list[int]:
    """Row by row in layers, left to right in a long drawing, else clockwise from the top left."""
    points = placed.points
    low, high = bounds(points)
    at = points - points.mean()
    x, y = at.real.round(3), at.imag.round(3)
    if placed.legs is not None and placed.shape != "tree":
        return np.lexsort((x, -y)).tolist()
    if placed.legs is not None or (high - low).real > 1.6 * (high - low).imag:
        return np.lexsort((-y, x)).tolist()
    radius = np.abs(at)
    top = min(graph.visible or graph.squares, key=lambda node: (-y[node], x[node]))
    clockwise = (np.angle(at[top] * at.conj()) + 1e-3) % (2 * np.pi)
    return np.lexsort((-radius.round(3), clockwise.round(3), radius < 0.55 * radius.max())).tolist()


# Placing the rest of a graph around the nodes that the user pinned.

_ALIKE = 0.95  # the correlation of two placements that read as one picture


def place_around_pins(graph: Graph, pins: Mapping[int, complex]) -> Placement:
    """The pins are in centimetres. They are kept exactly, and `Placement.points` are in wire lengths."""
    nodes, targets = list(pins), np.array(list(pins.values())) / WIRE_LENGTH
    if len(pins) == 1:  # it only says where the picture lies
        placed = place(graph)
        return replace(placed, points=placed.points - placed.points[nodes] + targets)
    if not graph.wires:  # lone modes, so all are pinned
        return Placement(targets[np.argsort(nodes)], "pinned")
    free = np.zeros(len(graph), dtype=complex)
    for component in graph.components():
        free[component] = place(graph.subgraph(component)).points
    zoom = _zoom(graph, nodes, targets)  # the search works where wires are about 1 long
    targets = targets / zoom
    starts = np.array([moved_onto(graph, image, nodes, targets) for image in (free, -free.conj())])
    frame = LinkGraph(graph, loose=_blocked_pairs(graph, nodes, targets), fixed=nodes)
    rng = np.random.default_rng(0)
    noise = rng.random((2, 4, *starts.shape)) - 0.5
    shaken = starts + frame.movable * (noise[0] + 1j * noise[1]) * np.array([0.2, 1, 3, 6])[:, None, None]
    unfolded = unfold(frame, frame.tie(shaken.reshape(-1, len(graph))[: max(1, 1000 // len(graph) // 4)]), 30)
    untangled = untangle(frame, unfolded, 3, rng) if len(graph) < 100 else unfolded
    searched = [*unfolded, *untangled, *relax(frame, np.concatenate([unfolded, untangled]), 70)]
    options = [slide(frame, points) for points in (*frame.tie(starts), *searched)]
    costs = [
        # Spreading the picture would move the pins, so it counts for much.
        score(frame, points)
        + 3 * np.log(max(spread_needed(frame, points), zoom * NODE_ROOM))
        + 0.15 * (index > 1)
        for index, points in enumerate(options)
    ]
    points = options[first_least(costs)]
    return Placement(points * zoom, "pinned", _kept_legs(graph, free, points))


def _kept_legs(graph: Graph, free: Array, points: Array) -> Array | None:
    """Where pins only adjust a picture of rows, its legs stay parallel."""
    was, now = free - free.mean(), points - points.mean()
    is_alike = np.vdot(was, now).real > _ALIKE * np.linalg.norm(was) * np.linalg.norm(now)
    return place(graph).legs if is_alike and len(graph.components()) == 1 else None


def _zoom(graph: Graph, nodes: list[int], targets: Array) -> float:
    """How long a wire is between near pins."""
    steps = graph.distances[np.ix_(nodes, nodes)]
    joined = np.isfinite(steps) & (steps > 0)
    if not joined.any():
        return 1.0
    near = joined & (steps <= steps[joined].min() + 1)
    return float(np.median(np.abs(targets[:, None] - targets)[near] / steps[near]))


def moved_onto(graph: Graph, free: Array, nodes: list[int], targets: Array) -> Array:
    """The free placement of each component, turned and scaled to come nearest to its pins."""
    points = free.copy()
    for component in graph.components():
        own = np.isin(nodes, component)
        source, target = free[nodes][own], targets[own]
        turn = np.vdot(source - source.mean(), target - target.mean()) / (own.sum() * source.var() + TINY)
        points[component] = (free[component] - source.mean()) * (
            turn if abs(turn) > 0.1 else 1
        ) + target.mean()
    points[nodes] = targets
    return points


def _blocked_pairs(graph: Graph, nodes: list[int], targets: Array) -> set[int]:
    """The pairs whose straight line would pass over a pinned node."""
    pinned = dict(zip(nodes, targets, strict=True))
    return {
        square
        for square, (a, b) in graph.ties.items()
        if a in pinned
        and b in pinned
        and np.sum(distance_to_segment(targets, pinned[a], pinned[b]) < 0.35) > 2  # the ends are two
    }
