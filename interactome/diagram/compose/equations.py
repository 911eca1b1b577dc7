"""Diagrams as the sides of an equation: one tensor with the legs of a network, and sides that line up."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from interactome.diagram.compose import wires
from interactome.diagram.compose.nodes import NodeMaker
from interactome.diagram.compose.sheet import Sheet
from interactome.diagram.geometry import (
    angular_gaps,
    bounds,
    is_square,
    nearest_side,
    reach,
    unit,
    unsigned,
)
from interactome.diagram.options import SIGN_SIZE
from interactome.diagram.scene import Label, Node, Panel
from interactome.diagram.text.mathematics import read_formula
from interactome.diagram.text.typeset import Text, typeset

AROUND_A_SIGN = 0.42
_LEG = (0.3, 0.55)  # the least and the most that shows of a leg, between its tensor and the circle of its end
_BETWEEN_LEGS = 0.1
_NARROWEST = np.radians(25)  # legs that point more alike than this are drawn parallel


@dataclass(frozen=True)
class _Leg:
    axis: int
    end: Node
    direction: complex
    length: float


def _legs(panel: Panel, modes: Sequence[str]) -> list[_Leg]:
    """A network's open legs, in the order of the modes."""
    ends = {node.id: node for node in panel.nodes if node.kind == "mode" and node.modes[0] in modes}
    legs = [
        _Leg(modes.index(edge.modes[0]), ends[edge.target], complex(unit(step)), abs(step))
        for edge in panel.edges
        if edge.target in ends
        for step in np.diff(edge.points[-2:])
    ]
    return sorted(legs, key=lambda leg: leg.axis)


def _level(panel: Panel) -> float:
    """The height of the middle of a network's tensors, at which a sign stands beside it."""
    nodes = [node for node in panel.nodes if node.kind != "mode"] if are_placed_apart([panel.view]) else []
    return sum(bounds(np.array([node.at for node in nodes or panel.nodes]))).imag / 2


def lone_tensor(maker: NodeMaker, made: tuple[Node, Text | None], network: Panel, prefix: str) -> Panel:
    """One tensor at the height of the network, whose legs point the same ways in the same order."""
    (tensor, text), legs = made, _legs(network, maker.model.modes)
    legs = [replace(leg, end=maker.mode(leg.axis, leg.end.at, prefix)[0]) for leg in legs]
    tensor = replace(tensor, at=1j * _level(network))
    directions = np.array([leg.direction for leg in legs])
    if len(legs) > 1 and not is_square(directions).all() and angular_gaps(directions)[1].min() > _NARROWEST:
        places = _radiating(tensor, legs)
    else:
        tensor, places = _in_rows(tensor, legs)
    sheet = Sheet(network.view)
    sheet.add_node(tensor, text)
    ends = [sheet.add_node(*maker.mode(leg.axis, places[leg.axis], prefix)) for leg in legs]
    edges = [wires.direct(tensor, end, end.modes, highlighted=tensor.highlighted) for end in ends]
    sheet.panel.edges = (
        wires.through(tensor, edges, ends) if tensor.shape == "wire" and len(ends) == 2 else edges
    )
    return sheet.panel


def _radiating(tensor: Node, legs: list[_Leg]) -> dict[int, complex]:
    size = max(abs(leg.end.half) for leg in legs)
    narrowest = angular_gaps(np.array([leg.direction for leg in legs]))[1].min()
    length = max(abs(tensor.half) + size + 0.2, (size + _BETWEEN_LEGS / 2) / np.sin(narrowest / 2))
    return {leg.axis: tensor.at + length * leg.direction for leg in legs}


def _in_rows(tensor: Node, legs: list[_Leg]) -> tuple[Node, dict[int, complex]]:
    """The tensor, grown to carry a row of legs on each side, and the end of each leg."""
    sides = defaultdict(list)
    is_regular = all(is_square(leg.direction) for leg in legs)
    is_parallel = (
        len({(round(abs(leg.direction.real), 2), round(abs(leg.direction.imag), 2)) for leg in legs}) == 1
    )
    for leg in legs:
        upright = 1j if is_parallel and leg.direction.imag > 0 else -1j
        sides[nearest_side(leg.direction) if is_regular else upright].append(leg)
    level = [leg.end.at.imag for side in sides if side.real for leg in sides[side]]
    tensor = replace(tensor, at=1j * (min(level) + max(level)) / 2) if level else tensor
    offsets = {side: _along_a_side(row, side, tensor.at, is_regular) for side, row in sides.items()}
    span = bounds(unsigned(np.array([0j, *(at for row in offsets.values() for at in row.values())])))[1]
    if tensor.shape not in ("wire", "dot"):
        tensor = replace(tensor, half=tensor.half + span, span=span)
    length = float(np.clip(min((leg.length for leg in legs), default=0), *_LEG))
    places: dict[int, complex] = {}
    for side, row in sides.items():
        # An identity has no size, and turns round.
        depth = float(reach(tensor.half, side)) or max(float(reach(span, 1j * side)), 0.2)
        out = side * (depth + length + max(float(reach(leg.end.half, side)) for leg in row))
        places |= {axis: tensor.at + out + offset for axis, offset in offsets[side].items()}
    return tensor, places


def _along_a_side(row: list[_Leg], side: complex, middle: complex, is_regular: bool) -> dict[int, complex]:
    """How far from the middle each leg leaves. Level legs stay at their heights, if there is room."""
    along = -1j if side.real else 1
    pitch = 2 * max(reach(leg.end.half, along) for leg in row) + _BETWEEN_LEGS
    at = {leg.axis: float(np.real((leg.end.at - middle) / along)) for leg in row}
    is_a_row = is_regular or np.ptp([leg.end.at.imag for leg in row]) < 0.01
    order = sorted(at, key=lambda axis: round(at[axis], 3) * is_a_row)
    if side.real and (np.diff([at[axis] for axis in order]) >= pitch).all():
        return {axis: at[axis] * along for axis in order}
    return {axis: (k - (len(order) - 1) / 2) * pitch * along for k, axis in enumerate(order)}


def equated(maker: NodeMaker, left: Panel, right: Panel) -> Panel:
    """One panel. Unless nodes are pinned its sign is at the origin, so that equations line up."""
    model = maker.model
    character, source = ("≈", r"\approx") if model.is_approximate or not model.tensors else ("=", "=")
    sign = Text(character, (), SIGN_SIZE, read_formula(source))
    half, panel = typeset(sign).half, Panel("equation")
    at = complex(right.bounds()[0].real - AROUND_A_SIGN - half.real, left.nodes[0].at.imag)
    shift = 0j if maker.options.pins else -at
    panel.take(left, shift + at.real - half.real - AROUND_A_SIGN - left.bounds()[1].real)
    panel.take(right, shift)
    panel.labels.append(Label(sign, shift + at, "sign"))
    return panel


def are_placed_apart(views: Sequence[str]) -> bool:
    """Networks are, as each has tensors of its own. Graphs of the same modes keep them in the same places."""
    return views[0] in ("network", "cores", "equation")


def in_a_line(
    sides: Sequence[Panel], signs: Sequence[Text | None], *, apart: bool
) -> tuple[list[Panel], list[Label]]:
    """The sides from left to right about the height 0, with the signs between them."""
    panels, labels, edge = [replace(sides[0], offset=-1j * _level(sides[0]))], [], sides[0].bounds()[1].real
    for side, sign in zip(sides[1:], signs, strict=True):
        half = typeset(sign).half.real if sign else 0
        labels += [Label(sign, complex(edge + AROUND_A_SIGN + half), "sign")] if sign else []
        low, high = side.bounds()
        left = edge + 2 * (AROUND_A_SIGN + half)
        rise = _rise(side, panels[-1]) if apart else panels[-1].offset.imag
        panels.append(replace(side, offset=complex(left - low.real, rise)))
        edge = left + (high - low).real
    return panels, labels


def _rise(side: Panel, before: Panel) -> float:
    """Level legs that both have line up, or else their middles."""
    if side.view == "equation":
        return -_level(side)
    modes = [node.modes[0] for node in side.nodes if node.kind == "mode"]
    heights = [
        {leg.axis: leg.end.at.imag for leg in _legs(panel, modes) if abs(leg.direction.imag) < 1e-3}
        for panel in (before, side)
    ]
    apart = [heights[0][axis] - heights[1][axis] for axis in heights[0].keys() & heights[1].keys()]
    return before.offset.imag + float(np.mean(apart)) if apart else -_level(side)
