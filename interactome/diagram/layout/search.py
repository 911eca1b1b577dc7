"""Graphs of no known shape: relax many first placements and keep the one that scores best.

The effort depends on the size of the graph and never on the clock, so the result is repeatable.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from interactome.diagram.geometry import Array, angular_gaps, heading
from interactome.diagram.layout import starts
from interactome.diagram.layout.forces import relax, unfold
from interactome.diagram.layout.frame import Frame
from interactome.diagram.layout.graph import Graph
from interactome.diagram.layout.hanging import with_trees
from interactome.diagram.layout.moves import SQUARE, TRIANGULAR, snap, untangle
from interactome.diagram.layout.polish import (
    align,
    open_narrow_angles,
    orient,
    part_false_junctions,
    symmetries,
    symmetrise,
)
from interactome.diagram.layout.score import (
    ANY_CROSSING,
    crossings,
    score,
    slide,
    spread_needed,
    untidiness,
)
from interactome.diagram.layout.trees import Forest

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
    frame, inner = Frame(graph), Frame(graph.subgraph(cyclic))
    forest = Forest(graph, colours, cyclic)
    roots = [index for index, node in enumerate(cyclic) if forest.children[node]]
    best = _ranked(inner, _placements(inner), roots=roots)
    if roots:
        bases = [orient(inner, option.points) for option in best[: _effort(frame, 4)]]
        bases += [option.points for option in _tidied(inner, best, roots)[:3]]
        hung = [with_trees(frame, forest, cyclic, _roomy(inner, points)) for points in bases]
        best = _ranked(frame, [*hung, *relax(frame, np.array(hung), _STEPS)])
    elif frame.joints.tolist() == graph.modes:  # pairs only
        suggested = [*suggested, starts.on_a_circle(frame, best[0].points)]
    offered = [Candidate(option.cost - _FAMILIAR, option.points) for option in _ranked(frame, suggested)]
    points = _tidied(frame, sorted(best + offered, key=lambda option: option.cost), [])[0].points
    points = part_false_junctions(frame, points)
    return slide(frame, open_narrow_angles(frame, points) if len(graph) < _MOST_LINKS_MOVED else points)


def _tidied(frame: Frame, best: list[Candidate], roots: list[int]) -> list[Candidate]:
    """The leading candidates turned upright, and their likenesses on lattices. Best first."""
    upright = [Candidate(option.cost, orient(frame, option.points)) for option in best[: _effort(frame, 4)]]
    found = [Candidate(option.cost, align(frame, option.points)) for option in upright]
    is_rosette = len(symmetries(frame, best[0].points, 0.01)) >= 6  # a lattice would only spoil it
    if len(frame.starts) < _MOST_LINKS_MOVED and not is_rosette:
        snapped = _on_lattices(frame, [option.points for option in upright[: _effort(frame, 2)]])
        found += _ranked(frame, snapped, roots=roots, exact=True)
    return sorted(found, key=lambda option: _final_cost(frame, option))


def _roomy(frame: Frame, points: Array) -> Array:
    return points * min(spread_needed(frame, slide(frame, points)), 10)


def _final_cost(frame: Frame, option: Candidate) -> float:
    tall = np.log((np.ptp(option.points.imag) + 2) / (np.ptp(option.points.real) + 2))
    return round(option.cost + _TIDINESS * untidiness(frame, option.points) + 0.25 * max(tall, -0.4), 6)


def _on_lattices(frame: Frame, placements: list[Array]) -> list[Array]:
    """Each placement at a few sizes and turns, snapped to a square and to a triangular lattice."""
    trials = [
        (_roomy(frame, points) * size * heading(turn), step)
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


def _ranked(
    frame: Frame, options: list[Array], *, roots: Sequence[int] = (), exact: bool = False
) -> list[Candidate]:
    """Best first, without repeats and without those that have no chance. `roots` will bear trees."""
    crossed = crossings(frame, np.reshape(options, (-1, len(frame.graph))))
    found: dict[float, Candidate] = {}
    for index in np.argsort(crossed, kind="stable"):
        if crossed[index] and min(found, default=np.inf) < ANY_CROSSING:
            break
        points, count = symmetrise(frame, options[index], 0.01 if exact else 0.3)
        if crossings(frame, points) > crossed[index] and not crossed[index]:
            points, count = options[index], 1
        cost = score(frame, slide(frame, points), count)
        cost += 0.2 * sum(_is_enclosed(points, root) for root in roots)
        found.setdefault(round(cost, 2), Candidate(cost, points))
    return [found[cost] for cost in sorted(found)]


def _is_enclosed(points: Array, node: int) -> bool:
    return bool(angular_gaps(np.delete(points, node) - points[node])[1].max() < 0.8 * np.pi)
