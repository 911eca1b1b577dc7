"""Choosing the method that suits a connected graph, and putting its modes in reading order."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from interactome.diagram.geometry import Array, bounds
from interactome.diagram.layout import shapes
from interactome.diagram.layout.canonical import Colouring
from interactome.diagram.layout.frame import Frame
from interactome.diagram.layout.graph import Graph
from interactome.diagram.layout.polish import orient
from interactome.diagram.layout.rows import in_rows
from interactome.diagram.layout.score import crossings, spread_needed
from interactome.diagram.layout.search import search

WIRE_LENGTH = 1.22  # in centimetres, before the picture is spread to make room
_BOW = 0.28  # how far a diameter bows, as a share of the radius
_WORTH_A_BOW = 1.25  # and how much larger the picture may grow for that
_MOST_SPREAD = 40  # rows that need more have a node on a wire


@dataclass(frozen=True)
class Placement:
    """A point for each node. The shortest wires are about 1 long."""

    points: Array
    shape: str  # "tree", "lattice", "cycle", "planar", "tangle" or "pinned"
    legs: Array | None = None  # in a picture of rows: where each node's open leg should point, or 0

    @property
    def is_regular(self) -> bool:
        return self.shape in ("tree", "lattice", "cycle")

    def mirrored(self) -> Placement:
        return Placement(-self.points.conj(), self.shape, None if self.legs is None else -self.legs.conj())

    def renumbered(self, order: Array) -> Placement:
        return Placement(self.points[order], self.shape, None if self.legs is None else self.legs[order])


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
    colours, cyclic, frame = Colouring(graph).colours, graph.without_trees(), Frame(graph)
    bent = Frame(graph, loose=graph.ties)  # rows may turn a corner at any node
    for rows in in_rows(graph):
        if spread_needed(bent, rows.points) < _MOST_SPREAD:
            shape = "tangle" if crossings(bent, rows.points) else "lattice" if cyclic else "tree"
            return Placement(rows.points, shape, rows.legs)
    if not cyclic:
        points = orient(frame, shapes.tree(graph, colours))
        return Placement(points, "tree", np.full(len(graph), 1j) if np.ptp(points.imag) < 1e-6 else None)
    if len(graph.wires) == len(graph):
        return Placement(shapes.cycle_with_trees(graph, colours, cyclic), "cycle")
    points = search(graph, colours, cyclic, _around_the_factors(graph))
    if not crossings(frame, points):
        return Placement(points * spread_needed(frame, points) * 0.9, "planar")
    spread, bowed = spread_needed(frame, points), _with_bowed_diameters(frame, points)
    if spread_needed(bent, bowed) < _WORTH_A_BOW * spread:
        points, spread = bowed, spread_needed(bent, bowed)
    return Placement(points * spread * 0.9, "tangle")


def _with_bowed_diameters(frame: Frame, points: Array) -> Array:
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
