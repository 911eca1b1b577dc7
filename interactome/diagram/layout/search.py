"""Graphs of no known shape: relax many first placements and keep the one that scores best.

The effort depends on the size of the graph and never on the clock, so the result is repeatable.
"""

from dataclasses import dataclass

import numpy as np

from interactome.diagram.geometry import Array, angular_gaps, distance_to_segment, heading, segments_cross
from interactome.diagram.layout import starts
from interactome.diagram.layout.forces import relax, unfold
from interactome.diagram.layout.frame import Frame
from interactome.diagram.layout.graph import Graph
from interactome.diagram.layout.moves import SQUARE, TRIANGULAR, snap, untangle
from interactome.diagram.layout.polish import align, orient, symmetrise
from interactome.diagram.layout.score import (
    ANY_CROSSING,
    LINK_ROOM,
    crossings,
    score,
    slide,
    spread_needed,
    untidiness,
)
from interactome.diagram.layout.trees import FANS, Forest

_STEPS = 70
_MOST_LINKS_MOVED = 60  # moving nodes one by one is too slow beyond this
_TIDINESS = 0.7
_FAMILIAR = 0.35  # the head start of a suggested placement


@dataclass(frozen=True)
class Candidate:
    cost: float
    points: Array  # with the tied squares in the middle of their links


def search(graph: Graph, colours: Array, cyclic: list[int], suggested: list[Array]) -> Array:
    """Place the `cyclic` nodes first, then hang the trees from the best few of their placements."""
    frame = Frame(graph.subgraph(cyclic))
    best = _ranked(frame, _placements(frame))
    if len(cyclic) < len(graph):
        frame, forest = Frame(graph), Forest(graph, colours, cyclic)
        hung = [_with_trees(frame, forest, cyclic, option.points) for option in best[: _effort(frame, 5)]]
        best = _ranked(frame, [*hung, *relax(frame, np.array(hung), _STEPS)])
    if len(frame.joints) == len(graph.modes) and len(cyclic) == len(graph):  # pairs only
        suggested = [*suggested, starts.on_a_circle(frame, best[0].points)]
    offered = [Candidate(option.cost - _FAMILIAR, option.points) for option in _ranked(frame, suggested)]
    best = sorted(best + offered, key=lambda option: option.cost)[: _effort(frame, 2)]
    best = [Candidate(option.cost, orient(frame, option.points)) for option in best]
    finalists = [Candidate(option.cost, align(frame, option.points)) for option in best]
    if len(frame.starts) < _MOST_LINKS_MOVED:
        finalists += _ranked(frame, _on_lattices(frame, [option.points for option in best]), exact=True)
    return slide(frame, min(finalists, key=lambda option: _final_cost(frame, option)).points)


def _final_cost(frame: Frame, option: Candidate) -> float:
    tall = np.log((np.ptp(option.points.imag) + 2) / (np.ptp(option.points.real) + 2))
    return round(option.cost + _TIDINESS * untidiness(frame, option.points) + 0.25 * max(tall, -0.4), 6)


def _on_lattices(frame: Frame, placements: list[Array]) -> list[Array]:
    """Each placement at a few sizes and turns, snapped to a square and to a triangular lattice."""
    trials = [
        (points * spread_needed(frame, points) * size * heading(turn), step)
        for points in placements
        for step, turns in ((SQUARE, (0, np.pi / 4)), (TRIANGULAR, (0, np.pi / 6)))
        for turn in turns
        for size in (1.0, 1.3)
    ]
    turned, steps = map(np.array, zip(*trials, strict=True))
    snapped = snap(frame, turned, steps, 4, np.random.default_rng(0))
    return [orient(frame, points) for points in snapped]


def _effort(frame: Frame, most: int) -> int:
    """How many placements to try: fewer for a large graph."""
    return int(np.clip(most * 1000 // (len(frame.graph) * len(frame.starts)), 1, most))


def _placements(frame: Frame) -> list[Array]:
    rng = np.random.default_rng(0)
    unfolded = unfold(
        frame,
        starts.scattered(frame, max(2 * _effort(frame, 12), min(12, 200_000 // len(frame.graph) ** 2)), rng),
        40,
    )
    unfolded = unfolded[np.argsort(crossings(frame, unfolded), kind="stable")]
    options = [*unfolded[: _effort(frame, 3)], *starts.planar(frame, max(2, _effort(frame, 9)), rng)]
    if crossings(frame, unfolded[0]) and len(frame.starts) < _MOST_LINKS_MOVED:
        options += list(untangle(frame, 1.3 * unfolded[: 2 * _effort(frame, 4) : 2], 2, rng))
    if mirrored := starts.symmetric(frame, _effort(frame, 16), rng):
        options += list(unfold(frame, np.array(mirrored), 12))
    return list(relax(frame, np.array(options), _STEPS))


def _ranked(frame: Frame, options: list[Array], *, exact: bool = False) -> list[Candidate]:
    """Best first, without repeats and without those that have no chance."""
    crossed = crossings(frame, np.reshape(options, (-1, len(frame.graph))))
    found: dict[float, Candidate] = {}
    for index in np.argsort(crossed, kind="stable"):
        if crossed[index] and min(found, default=np.inf) < ANY_CROSSING:
            break
        points, count = symmetrise(frame, options[index], 0.01 if exact else 0.3)
        if crossings(frame, points) > crossed[index] and not crossed[index]:
            points, count = options[index], 1
        cost = score(frame, slide(frame, points), count)
        found.setdefault(round(cost, 2), Candidate(cost, points))
    return [found[cost] for cost in sorted(found)]


def _with_trees(frame: Frame, forest: Forest, cyclic: list[int], placed: Array) -> Array:
    """Hang each tree in the angle at its root that has most room, shrunk until it crosses nothing."""
    graph = frame.graph
    points = np.full(len(graph), np.nan, dtype=complex)
    points[cyclic] = placed
    wires = np.array(graph.wires)
    for root in (node for node in cyclic if forest.children[node]):
        drawn = points[wires[~np.isnan(points[wires]).any(axis=1)]]
        around = points[graph.neighbours[root]] - points[root]
        options = []
        for angle, width in zip(*angular_gaps(around[~np.isnan(around)]), strict=True):
            tree = forest.hang(root, FANS[1], min(max(width, 0.1), 1.2 * np.pi))
            own = wires[np.isin(wires, tree.nodes).all(axis=1)]
            for size in (1, 0.5, 0.2, 0.05, 0.005):
                trial = points.copy()
                trial[tree.nodes] = points[root] + tree.points * size * heading(angle)
                if not segments_cross(*trial[own].T[:, :, None], *drawn.T).any():
                    break
            room = distance_to_segment(trial[tree.nodes[1:], None], *drawn.T).min()
            options.append((round(min(room, LINK_ROOM) * size + 0.05 * width, 6), trial))
        points = max(options, key=lambda option: option[0])[1]
    return frame.tie(points)
