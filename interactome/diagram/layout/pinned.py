"""Placing the rest of a graph around the nodes that the user pinned."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from interactome.diagram.geometry import TINY, Array, distance_to_segment, first_least
from interactome.diagram.layout.forces import relax, unfold
from interactome.diagram.layout.frame import Frame
from interactome.diagram.layout.graph import Graph
from interactome.diagram.layout.moves import untangle
from interactome.diagram.layout.placement import WIRE_LENGTH, Placement, place
from interactome.diagram.layout.score import NODE_ROOM, score, slide, spread_needed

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
    frame = Frame(graph, loose=_blocked_pairs(graph, nodes, targets), fixed=nodes)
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
