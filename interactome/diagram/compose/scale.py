"""The least scale at which a placement has room for its nodes, wires and outlines.

Distances grow with the scale and nodes do not, so each clearance gives a lower bound on it.
"""

from collections.abc import Collection, Sequence

import numpy as np

from interactome.diagram.compose.enclosures import PLATE_PADDING
from interactome.diagram.compose.network import tensor_margin
from interactome.diagram.compose.nodes import COPY_HALF, SQUARE_HALF, NodeMaker
from interactome.diagram.compose.sheet import CLEARANCE
from interactome.diagram.geometry import (
    TINY,
    Array,
    clipped,
    distance_to_segment,
    distance_to_side,
    foot,
    reach,
    separations,
    unit,
    unsigned,
)
from interactome.diagram.scene import COPY_MARGIN, TAPER
from interactome.diagram.skeleton import Part, arrows_of, markov_edges

_BETWEEN_NODES = 0.26
_SHORTEST_EDGE = 0.12  # more than that, between two modes of the markov view
_SHORTEST_ARROW = 0.3
_BESIDE_WIRES = 0.14
_ON_THE_WIRE, _BY_THE_WIRE = 0.02, 0.12  # in wire lengths; a wire goes round a node that is so near
_TO_SPARE_AN_ARC = {"arrow": 1.3, "rows": 2.0}  # how much larger a picture may grow
_LARGEST_FOR_A_PLATE = 20
_AREA_A_WIRE = 2.0  # in square centimetres


def least_scale(part: Part, maker: NodeMaker, views: Collection[str]) -> float:
    kinds, nodes = np.array(part.graph.kinds), np.arange(len(part.graph))
    is_mode, is_tensor = np.isin(nodes, part.graph.modes), kinds == "factor"
    mode_halves = np.array([maker.mode_halves[term[0]] if term else 0 for term in part.terms])
    room, needed = _Room(part, maker), []
    if "markov" in views:
        needed.append(room.needed(mode_halves, part.graph.wires, is_mode, _SHORTEST_EDGE))
    if "directed" in views:
        needed.append(room.needed(mode_halves, arrows(part, maker), is_mode, _SHORTEST_ARROW))
    if maker.options.plates and {"directed", "markov"} & {*views}:
        needed.append(_beside_plates(part, maker, mode_halves))
    if "interactions" in views:
        squares = np.where(is_mode, mode_halves, SQUARE_HALF)
        for index, node in part.tensor_nodes.items() if maker.options.styles else ():
            squares[node] = maker.square(index, 0j)[0].half
        needed.append(room.needed(squares, part.graph.wires, nodes >= 0))
    if "network" not in views:
        return max(needed)
    is_copy = np.isin(nodes, list(part.copies))
    in_network = (is_mode | is_tensor) & ~np.isin(nodes, part.bonds)
    tensors = np.where(is_tensor, maker.tensor_half, np.where(is_copy, COPY_HALF, mode_halves))
    for index, node in part.tensor_nodes.items() if maker.options.styles else ():
        tensors[node] = maker.tensor(index, 0j)[0].half
    for node in part.copies if maker.options.styles else ():
        tensors[node] = maker.copy(part.terms[node][0], 0j)[0].half
    needed.append(room.needed(tensors, part.tensor_wires, in_network))
    if maker.outlined:
        margin = tensor_margin(maker.tensor_half)
        margins = np.where(is_tensor, margin, COPY_MARGIN * is_copy)
        needed.append(_beside_outlines(part, tensors, in_network, margins, margin))
    if "cores" in views:
        cores = np.where(is_copy, maker.tensor_half, tensors)
        needed += [_around_hubs(part), _in_a_tangle(part), room.between_nodes(cores, in_network)]
    return max(needed)


def has_detours(part: Part) -> bool:
    """Whether its rows have spans, arcs or a node on a wire, which no outline of a core could follow."""
    placement, wires = part.placement, np.array(part.graph.wires, dtype=int).reshape(-1, 2)
    if placement.mosaic is None:
        return False
    distances = distance_to_segment(placement.points[:, None], *placement.points[wires].T)
    is_blocked = (distances[_must_avoid(wires, np.ones(len(distances), dtype=bool))] < _BY_THE_WIRE).any()
    return bool(is_blocked or placement.arcs or (placement.spans is not None and placement.spans.any()))


def arrows(part: Part, maker: NodeMaker) -> list[tuple[int, int]]:
    """The nodes of each parent and child; in an undirected model, of any two that share a factor."""
    nodes, model = part.mode_nodes, maker.model
    pairs = arrows_of(model) or sorted(markov_edges(model))
    return [(nodes[first], nodes[second]) for first, second in pairs if first in nodes]


def _beside_plates(part: Part, maker: NodeMaker, halves: Array) -> float:
    """Room for the sides of each plate, and of those in it, between its modes and the others."""
    points, needed = part.placement.points, 0.0
    plates = [
        {
            part.mode_nodes[axis]
            for target in plate.members
            for axis in maker.axes(target)
            if axis in part.mode_nodes
        }
        for plate in maker.options.plates
    ]
    for plate in filter(None, plates):
        inside, others = [*plate], [node for node in part.graph.modes if node not in plate]
        paddings = np.array([sum(node in other for other in plates if other <= plate) for node in inside])
        both = halves[others, None] + halves[inside] + (PLATE_PADDING * paddings + _BETWEEN_NODES) * (1 + 1j)
        apart = points[others, None] - points[inside]
        by_side = [
            (reach(both, side) / np.maximum((apart / side).real, TINY)).max(axis=1)
            for side in (1, 1j, -1, -1j)
        ]
        scales = np.min(by_side, axis=0)
        # If more is needed, the plate says who is in its way.
        needed = max(needed, scales[scales < _LARGEST_FOR_A_PLATE].max(initial=0))
    return needed


class _Room:
    """The scale that boxes of given half-sizes need, of those that are `shown`. One may span cells too."""

    def __init__(self, part: Part, maker: NodeMaker) -> None:
        self._points, spans = part.placement.points, part.placement.spans
        self._spans = np.zeros_like(self._points) if spans is None else spans
        is_strict = part.placement.shape == "pinned" and "directed" not in maker.views
        self._nearest = -np.inf if is_strict else _ON_THE_WIRE
        kind = "arrow" if "directed" in maker.views else "rows" if part.placement.mosaic else ""
        self._growth = np.inf if maker.options.pins else _TO_SPARE_AN_ARC.get(kind, np.inf)

    def needed(self, halves: Array, ends: Sequence[tuple[int, int]], shown: Array, apart: float = 0) -> float:
        """For the nodes, kept further `apart` than usual, and for the wires between these ends."""
        scale = self.between_nodes(halves + apart / 2 * (1 + 1j), shown)
        beside = self._beside_wires(halves, ends, shown)
        return float(beside[beside < self._growth * max(scale, 1)].max(initial=scale))

    def between_nodes(self, halves: Array, shown: Array) -> float:
        points, spans, halves = self._points[shown], self._spans[shown], halves[shown]
        apart, both = unsigned(points[:, None] - points), halves[:, None] + halves
        if spans.any():
            apart -= clipped(apart, spans[:, None] + spans)
        squarely = distance_to_side(both + _BETWEEN_NODES * (1 + 1j), apart)
        # Corner to corner, boxes that are nearer than that still look well apart.
        slanting = (reach(both, unit(apart)) + CLEARANCE) / (np.abs(apart) + TINY)
        needed = np.minimum(squarely, np.maximum(slanting, squarely * 0.85))
        return float(np.triu(needed, 1).max())

    def _beside_wires(self, halves: Array, ends: Sequence[tuple[int, int]], shown: Array) -> Array:
        wires, points, spans = np.array(ends, dtype=int).reshape(-1, 2), self._points, self._spans
        (starts, stops), (first, second) = points[wires].T, spans[wires].T
        starts = starts + clipped(stops - starts, first)
        stops = stops + clipped(starts - stops, second)

        def on_each_axis(sizes: Array) -> Array:
            return np.array(separations(points[:, None], sizes[:, None] + 0 * starts, starts, stops))

        gaps, extents = on_each_axis(halves).swapaxes(0, 1)
        if spans.any():
            gaps -= on_each_axis(spans)[:, 1]
        needed = ((extents + _BESIDE_WIRES) / np.maximum(gaps, TINY)).min(axis=0)
        return needed[_must_avoid(wires, shown) & (gaps.max(axis=0) > self._nearest)]


def _around_hubs(part: Part) -> float:
    """Where three or more bonds meet, they need the length to carry their ranks."""
    if part.placement.shape != "tree" or part.placement.legs is not None:
        return 0.0
    wires, points = np.array(part.tensor_wires, dtype=int).reshape(-1, 2), part.placement.points
    spokes, lengths = np.bincount(wires[:, 1])[wires[:, 1]], np.abs(np.diff(points[wires]).ravel())
    needed = np.where(spokes > 2, np.minimum(0.9 + 0.15 * spokes, 1.7), 0) / lengths
    return float(needed.max(initial=0))


def _in_a_tangle(part: Part) -> float:
    """Where wires cross, the gaps between them must hold legs and ranks."""
    points = part.placement.points
    if part.placement.shape != "tangle" or part.placement.legs is not None:
        return 0.0
    return float(np.sqrt(_AREA_A_WIRE * len(part.tensor_wires) / (np.ptp(points.real) * np.ptp(points.imag))))


def _beside_outlines(part: Part, halves: Array, shown: Array, margins: Array, tensor_radius: float) -> float:
    """Room for an outline along every wire to a copy tensor, so the scale does not hang on the grouping."""
    wires = np.array([wire for wire in part.tensor_wires if wire[1] in part.shared], dtype=int).reshape(-1, 2)
    points = part.placement.points
    share, away = foot(points[:, None], *points[wires].T)
    distance, length = np.abs(away) + TINY, np.abs(np.diff(points[wires]).ravel())
    other = np.maximum(reach(halves[:, None], unit(away)) + CLEARANCE / 2, margins[:, None]) + CLEARANCE / 2
    # The outline narrows in step with the wire if that is short, and otherwise within TAPER.
    narrowing, widest = 1.06 * (tensor_radius - COPY_MARGIN), 1.06 * tensor_radius + other
    sloping = np.minimum(
        (widest - narrowing * share) / distance, widest / (distance + narrowing * share * length / TAPER)
    )
    needed = np.maximum(
        np.where(share > 0, sloping, (tensor_radius + other) / distance), (COPY_MARGIN + other) / distance
    )
    is_passed = (distance > _ON_THE_WIRE) | (part.placement.shape == "pinned")
    return float(needed[_must_avoid(wires, shown) & is_passed].max(initial=0))


def _must_avoid(wires: Array, shown: Array) -> Array:
    nodes = np.arange(len(shown))[:, None]
    return (nodes != wires[:, 0]) & (nodes != wires[:, 1]) & shown[:, None]
