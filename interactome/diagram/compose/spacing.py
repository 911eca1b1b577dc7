"""The least scale at which a placement has room for its nodes, wires and outlines.

Distances grow with the scale and nodes do not, so each clearance gives a lower bound on it.
"""

from collections.abc import Collection, Sequence

import numpy as np

from interactome.diagram.compose.measures import COPY_HALF, SQUARE_HALF
from interactome.diagram.compose.nodes import NodeMaker
from interactome.diagram.compose.outlines import tensor_margin
from interactome.diagram.compose.sheet import CLEARANCE
from interactome.diagram.geometry import TINY, Array, foot, reach, separations, unit
from interactome.diagram.scene import COPY_MARGIN, TAPER
from interactome.diagram.skeleton import Part

_BETWEEN_NODES = 0.26
_SHORTEST_EDGE = 0.12  # more than that, between two modes of the markov view
_BESIDE_WIRES = 0.14
_AREA_A_WIRE = 2.0  # in square centimetres


def least_scale(part: Part, maker: NodeMaker, views: Collection[str]) -> float:
    points, kinds, nodes = part.placement.points, np.array(part.graph.kinds), np.arange(len(part.graph))
    is_mode, is_tensor = np.isin(nodes, part.graph.modes), kinds == "factor"
    mode_halves = np.array([maker.mode_halves[term[0]] if term else 0 for term in part.terms])
    if "markov" in views:
        return max(
            _between_nodes(points[is_mode], mode_halves[is_mode] + _SHORTEST_EDGE / 2 * (1 + 1j)),
            _beside_wires(points, mode_halves, part.graph.wires, is_mode),
        )
    squares = np.where(is_mode, mode_halves, SQUARE_HALF)
    needed = [_between_nodes(points, squares), _beside_wires(points, squares, part.graph.wires, nodes >= 0)]
    if set(views) == {"interactions"}:
        return max(needed)
    is_copy = np.isin(nodes, list(part.copies))
    in_network = (is_mode | is_tensor) & ~np.isin(nodes, part.bonds)
    tensors = np.where(is_tensor, maker.tensor_half, np.where(is_copy, COPY_HALF, mode_halves))
    needed += [
        _between_nodes(points[in_network], tensors[in_network]),
        _beside_wires(points, tensors, part.tensor_wires, in_network),
    ]
    if maker.outlined:
        margin = tensor_margin(maker.tensor_half)
        margins = np.where(is_tensor, margin, COPY_MARGIN * is_copy)
        needed.append(_beside_outlines(part, tensors, in_network, margins, margin))
    if "cores" in views:
        cores = np.where(is_copy, maker.tensor_half, tensors)
        needed += [
            _around_hubs(part),
            _in_a_tangle(part),
            _between_nodes(points[in_network], cores[in_network]),
        ]
    return max(needed)


def _around_hubs(part: Part) -> float:
    """Where three or more bonds meet, they need the length to carry their ranks."""
    wires, points = np.array(part.tensor_wires, dtype=int).reshape(-1, 2), part.placement.points
    spokes = np.bincount(wires[:, 1])[wires[:, 1]]
    needed = np.where(spokes > 2, np.minimum(0.9 + 0.15 * spokes, 1.7), 0) / np.abs(
        np.diff(points[wires]).ravel()
    )
    return (
        float(needed.max(initial=0))
        if part.placement.shape == "tree" and part.placement.legs is None
        else 0.0
    )


def _in_a_tangle(part: Part) -> float:
    """Where wires cross, the gaps between them must hold legs and ranks."""
    points = part.placement.points
    if part.placement.shape != "tangle" or part.placement.legs is not None:
        return 0.0
    return float(np.sqrt(_AREA_A_WIRE * len(part.tensor_wires) / (np.ptp(points.real) * np.ptp(points.imag))))


def _between_nodes(points: Array, halves: Array) -> float:
    apart, both = points[:, None] - points, halves[:, None] + halves
    across = (both.real + _BETWEEN_NODES) / (np.abs(apart.real) + TINY)
    up = (both.imag + _BETWEEN_NODES) / (np.abs(apart.imag) + TINY)
    # Corner to corner, boxes that are nearer than that still look well apart.
    slanting = (reach(both, unit(apart)) + CLEARANCE) / (np.abs(apart) + TINY)
    needed = np.minimum(np.minimum(across, up), np.maximum(slanting, np.minimum(across, up) * 0.85))
    return float(np.triu(needed, 1).max())


def _beside_wires(points: Array, halves: Array, ends: Sequence[tuple[int, int]], shown: Array) -> float:
    wires = np.array(ends, dtype=int).reshape(-1, 2)
    axes = separations(points[:, None], halves[:, None], *points[wires].T)
    needed = np.min([(extent + _BESIDE_WIRES) / np.maximum(apart, TINY) for apart, extent in axes], axis=0)
    return float(needed[_foreign(wires, shown)].max(initial=0))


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
    return float(needed[_foreign(wires, shown)].max(initial=0))


def _foreign(wires: Array, shown: Array) -> Array:
    nodes = np.arange(len(shown))[:, None]
    return (nodes != wires[:, 0]) & (nodes != wires[:, 1]) & shown[:, None]
