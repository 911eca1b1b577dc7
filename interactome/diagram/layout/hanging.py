"""Hanging trees from the placed cycles of a graph."""

import numpy as np

from interactome.diagram.geometry import (
    Array,
    angular_gaps,
    distance_to_segment,
    first_least,
    heading,
    segments_cross,
)
from interactome.diagram.layout.frame import Frame
from interactome.diagram.layout.score import LINK_ROOM
from interactome.diagram.layout.trees import FANS, Forest

_TIDY = heading(np.radians([angle for angle in range(0, 360, 15) if angle % 30 == 0 or angle % 45 == 0]))


def with_trees(frame: Frame, forest: Forest, cyclic: list[int], placed: Array) -> Array:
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
