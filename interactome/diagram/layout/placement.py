"""Choosing the method that suits a connected graph, and putting its modes in reading order."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from interactome.diagram.geometry import Array, bounds
from interactome.diagram.layout import shapes
from interactome.diagram.layout.canonical import Colouring
from interactome.diagram.layout.frame import Frame
from interactome.diagram.layout.graph import Graph
from interactome.diagram.layout.polish import orient
from interactome.diagram.layout.score import crossings, spread_needed
from interactome.diagram.layout.search import search

WIRE_LENGTH = 1.22  # in centimetres, before the picture is spread to make room


@dataclass(frozen=True)
class Placement:
    """A point for each node. The shortest wires are about 1 long."""

    points: Array
    shape: str  # "tree", "lattice", "cycle", "planar", "tangle" or "pinned"

    @property
    def is_regular(self) -> bool:
        return self.shape in ("tree", "lattice", "cycle")


def place(graph: Graph) -> Placement:
    if len(graph) == 2:  # a mode that interacts with none, above its one-body factor
        return Placement(np.array([0, -0.9j]), "tree")
    colouring = Colouring(graph)
    order = colouring.canonical_order()
    placed = _place_canonical(graph.subgraph(order))
    points = placed.points[np.argsort(order)]
    low, high = bounds(points)
    if points.real.mean() > (low + high).real / 2 + 1e-6:  # the heavier end goes on the left
        points = -points.conj()
    # Modes that play the same part swap places, to come in reading order.
    return Placement(
        points[colouring.symmetry(graph.modes, _reading_order(graph, points, placed.shape))], placed.shape
    )


@lru_cache(maxsize=64)
def _place_canonical(graph: Graph) -> Placement:
    colours, cyclic, frame = Colouring(graph).colours, graph.without_trees(), Frame(graph)
    if not cyclic:
        return Placement(orient(frame, shapes.tree(graph, colours)), "tree")
    if len(graph.wires) == len(graph):
        return Placement(shapes.cycle_with_trees(graph, colours, cyclic), "cycle")
    if (sites := shapes.lattice(graph)) is not None:
        return Placement(sites, "lattice")
    points = search(graph, colours, cyclic, _around_the_factors(graph))
    return Placement(
        points * spread_needed(frame, points) * 0.9, "tangle" if crossings(frame, points) else "planar"
    )


def _around_the_factors(graph: Graph) -> list[Array]:
    """If there are squares besides the factors': the factors' own picture, with those amid their modes."""
    kept = [node for node, kind in enumerate(graph.kinds) if kind in ("mode", "factor")]
    if len(kept) == len(graph):
        return []
    points = np.zeros(len(graph), dtype=complex)
    points[kept] = place(graph.subgraph(kept)).points
    for square in sorted(set(range(len(graph))).difference(kept)):
        points[square] = points[graph.neighbours[square]].mean()
    return [points]


def _reading_order(graph: Graph, points: Array, shape: str) -> list[int]:
    """Row by row in a lattice, left to right in a long drawing, else clockwise from the top left."""
    low, high = bounds(points)
    at = points - points.mean()
    x, y = at.real.round(3), at.imag.round(3)
    if shape == "lattice":
        return np.lexsort((x, -y)).tolist()
    if (high - low).real > 1.6 * (high - low).imag:
        return np.lexsort((-y, x)).tolist()
    radius = np.abs(at)
    top = min(graph.modes, key=lambda mode: (-y[mode], x[mode]))
    clockwise = (np.angle(at[top] * at.conj()) + 1e-3) % (2 * np.pi)
    return np.lexsort((-radius.round(3), clockwise.round(3), radius < 0.55 * radius.max())).tolist()
