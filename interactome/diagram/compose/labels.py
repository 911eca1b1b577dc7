"""Finding free space for a label beside a node or a wire."""

from collections import defaultdict

import numpy as np

from interactome.diagram.compose.sheet import CLEARANCE, Attempt, NoRoom, Sheet
from interactome.diagram.geometry import (
    Array,
    angular_gaps,
    distance_to_side,
    first_least,
    heading,
    reach,
    unit,
)
from interactome.diagram.scene import Edge, Label, Names, Node, Panel
from interactome.diagram.text.typeset import Text, typeset

_GAP = CLEARANCE + 0.015
_ALONG = 0.5 + 0.06 * np.array([0, *(sign * step for step in range(1, 9) for sign in (-1, 1))])
_FURTHER = np.array([0, 0.04, 0.12, 0.24, 0.36])  # from a short bond, to clear the cores at its ends
_ROUND = 0.3  # a wire that bulges more than this has its label outside
_SIDES = np.array([1j, 1, -1j, -1])
_DIRECTIONS = np.arange(16) * np.pi / 8


def label_nodes(attempt: Attempt, sheet: Sheet, named: list[tuple[Node, Text]], role: str) -> None:
    """In a picture of rows, the labels of one row stand on one side if they can."""
    rows = defaultdict(list)
    for node, text in named:
        rows[round(node.at.imag, 3)].append((node, text))
    for row in rows.values():
        side = _common_side(sheet, row) if attempt.part.placement.legs is not None and len(row) > 1 else None
        for node, text in row:
            if side is not None and np.isfinite(_costs(sheet, text, places := _beside(node, text, side))[0]):
                sheet.add_label(Label(text, complex(places[0]), role, of=(node.id,)))
            else:
                label_node(attempt, sheet, node, text, role)


def _common_side(sheet: Sheet, row: list[tuple[Node, Text]]) -> Array:
    """The side that is free for most, as an array of one."""
    costs = np.array([_costs(sheet, text, _beside(node, text, _SIDES)) for node, text in row])
    return _SIDES[[first_least(np.minimum(costs, 5).sum(axis=0) + 0.05 * np.arange(len(_SIDES)))]]


def _beside(node: Node, text: Text, sides: Array) -> Array:
    return node.at + sides * (reach(node.half + typeset(text).half, sides) + _GAP)


def label_node(attempt: Attempt, sheet: Sheet, node: Node, text: Text, role: str) -> None:
    """Put a label in the widest angle between the node's wires."""
    stretch = attempt.stretch / 2
    wires, half = sheet.directions(node), node.half + typeset(text).half + _GAP * (1 + 1j)
    middles, widths = angular_gaps(wires)
    directions = heading(np.append(middles, _DIRECTIONS))
    turned = 0.4 * (widths.max() - widths + np.abs(directions[:, None] - heading(middles))).min(axis=1)
    turned += 0.1 * np.abs(directions - attempt.label_side(node.at))
    # Off a corner it would seem far from a round node, and off an end far from a wide one.
    turned += 1.2 * np.abs(directions.real * directions.imag) + 0.3 * node.half.real * np.abs(directions.real)
    places = node.at + directions[:, None] * (distance_to_side(half, directions)[:, None] + stretch)
    at = _kept(attempt, sheet, text, role, (node.id,))
    if at is None:
        at = _best(sheet, text, places.ravel(), (turned[:, None] + 6 * stretch).ravel())
    sheet.add_label(Label(text, at, role, of=(node.id,)))


def label_wire(attempt: Attempt, sheet: Sheet, edge: Edge, text: Text) -> None:
    ends = edge.source, edge.target
    at = _kept(attempt, sheet, text, "rank", ends)
    try:
        sheet.add_label(
            Label(text, _beside_wire(attempt, sheet, edge, text) if at is None else at, "rank", of=ends)
        )
    except NoRoom:
        if not attempt.maker.measures.crowded:  # else a bond with no room goes without
            raise


def _kept(attempt: Attempt, sheet: Sheet, text: Text, role: str, of: Names) -> complex | None:
    """Where the label stands in another stage, if that place is free here."""

    def owners(panel: Panel, ids: Names) -> set[complex]:
        return {node.at for node in panel.nodes if node.id in ids}

    for panel in attempt.earlier:
        for label in panel.labels if panel.view == sheet.panel.view else ():
            is_same = label.text == text and label.role == role
            is_same = is_same and owners(panel, label.of) == owners(sheet.panel, of)
            if is_same and sheet.has_room(label.at, label.half):
                return label.at
    return None


def _beside_wire(attempt: Attempt, sheet: Sheet, edge: Edge, text: Text) -> complex:
    """A place near the middle of the wire, on its outer side."""
    steps = np.linspace(0, 1, len(edge.points))
    on_wire = np.interp(_ALONG, steps, edge.points)
    normals = 1j * unit(np.interp(_ALONG + 0.01, steps, edge.points) - on_wire)[:, None] * np.array([1, -1])
    offsets = (reach(typeset(text).half, normals) + _GAP + (0.02 if edge.angles else 0))[..., None] + _FURTHER
    bulge = on_wire[0] - (edge.points[0] + edge.points[-1]) / 2
    outward = np.real(
        normals.conj() * (3 * unit(bulge) if abs(bulge) > _ROUND else attempt.label_side(on_wire[0]))
    )
    costs = (2 * np.abs(_ALONG - 0.5)[:, None] - 0.1 * outward)[..., None] + 12 * _FURTHER
    if len(edge.points) > 2:  # each piece of its own curve counts as a doubt, and would push it away
        costs *= 4 if edge.controls is None else 16
    return _best(sheet, text, (on_wire[:, None, None] + normals[..., None] * offsets).ravel(), costs.ravel())


def _costs(sheet: Sheet, text: Text, places: Array) -> Array:
    gaps = sheet.gaps(places, typeset(text).half)
    # Whatever else is nearly as close as its own node or wire leaves a doubt whose label it is.
    doubt = 3 * np.maximum(0.3 - gaps, 0).sum(axis=1)
    return np.where(gaps.min(axis=1, initial=np.inf) >= CLEARANCE, doubt, np.inf)


def _best(sheet: Sheet, text: Text, places: Array, costs: Array) -> complex:
    costs = costs + _costs(sheet, text, places)
    best = first_least(costs)
    if np.isinf(costs[best]):
        raise NoRoom
    return complex(places[best])
