"""Graphs whose best picture is known: trees, and a cycle with trees hanging from it."""

import numpy as np

from interactome.diagram.geometry import Array, first_least, heading, unit
from interactome.diagram.layout.frame import Frame
from interactome.diagram.layout.graph import Graph
from interactome.diagram.layout.polish import best_turn
from interactome.diagram.layout.score import crossings, score, spread_needed, untidiness
from interactome.diagram.layout.trees import FANS, Forest, tree_placements

_PLAINER = 0.12  # what a later, less regular way to draw a tree must gain in score


def tree(graph: Graph, colours: Array) -> Array:
    frame = Frame(graph)
    options = [_tied(frame, points) for points in tree_placements(graph, colours)]
    return options[
        first_least([score(frame, points) + _PLAINER * rank for rank, points in enumerate(options)])
    ]


def _tied(frame: Frame, points: Array) -> Array:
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
    frame, forest = Frame(graph), Forest(graph, colours, around)
    options, costs = [], []
    for size in 1.2 ** np.arange(40):
        for rank, fan in enumerate(FANS[1:] if len(cycle) < len(graph) else FANS[:1]):
            points = np.zeros(len(graph), dtype=complex)
            for root, place in zip(around, ring * size, strict=True):
                hanging = forest.hang(root, fan, 1.3 * np.pi)
                points[hanging.nodes] = place + hanging.points * unit(place)
            options.append(frame.tie(points))
            costs.append(score(frame, options[-1]) + 0.5 * untidiness(frame, options[-1]) + _PLAINER * rank)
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
