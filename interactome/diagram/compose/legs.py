"""Open legs: finding free space for them, and leaving their ends bare."""

from dataclasses import replace

import numpy as np

from interactome.diagram.compose.nodes import NodeMaker
from interactome.diagram.compose.sheet import CLEARANCE, Attempt, Sheet
from interactome.diagram.compose.wires import border, direct, straight
from interactome.diagram.geometry import (
    Array,
    angular_gaps,
    clipped,
    distance_to_side,
    heading,
    larger,
    unit,
)
from interactome.diagram.scene import Edge, Label, Node, Panel
from interactome.diagram.text.typeset import POINT, Text, typeset

# Finding free space for an open leg.

CROSSING = 4.0  # the cost of one crossing, against turning or lengthening a leg
_LENGTH = 1.04
_SHORTER = (-0.15, -0.3)  # a copy tensor is small enough for these
_MOST_GAPS = 8
_DIRECTIONS = np.arange(24) * np.pi / 12
_OPPOSITE, _ELSEWHERE = 1.0, 1.5  # the cost of a leg that points against the others of its row, or elsewhere


def candidates(
    attempt: Attempt, sheet: Sheet, root: Node, axis: int, outwards: complex
) -> tuple[Array, Array]:
    """Places for the end of a mode's leg, and the cost of each. If in doubt, it points `outwards`."""
    maker = attempt.maker
    angles, turned = _directions(attempt, sheet, root, outwards)
    if usual := _usual_direction(attempt, root):
        angles, turned = (
            np.append(np.angle([usual, -usual]), angles),
            np.append([0, _OPPOSITE], turned + _ELSEWHERE),
        )
    shortest = _shortest(angles, maker.mode_halves[axis] + maker.tensor_half)[:, None]
    stretch = np.append(attempt.stretch, _SHORTER if root.kind == "copy" else [])
    if (spokes := len(sheet.directions(root))) > _MOST_GAPS:  # the gaps between them open only far out
        stretch = np.append(stretch, spokes * np.array([0.18, 0.22, 0.27, 0.33, 0.4, 0.5, 0.65]))
    places = (root.at + heading(angles)[:, None] * (shortest + stretch)).ravel()
    costs = (
        turned[:, None]
        + 0.7 * np.minimum(_length_cost(attempt, stretch), 2 + 0.05 * stretch)
        + 0.1 * (shortest - _LENGTH)
    ).ravel()
    return places, costs + clashes(sheet, root, maker.mode(axis, 0j)[0], places)


def parallel_offsets(attempt: Attempt, direction: complex, axes: list[int]) -> tuple[Array, Array]:
    """Offsets in one direction for the ends of all these modes' legs, and the cost of their length."""
    maker = attempt.maker
    widest = max((maker.mode_halves[axis] for axis in axes), key=abs)
    stretch = np.array([*_SHORTER, 0, 0.15, 0.35, 0.6])
    lengths = _shortest(np.angle([direction]), widest + maker.tensor_half) + stretch
    return unit(direction) * lengths, 0.7 * len(axes) * _length_cost(attempt, stretch)


def _length_cost(attempt: Attempt, stretch: Array) -> Array:
    """How far from the usual length a leg is. A bare one is short, unless a core will need the room."""
    extra = stretch - _SHORTER[-1] * (attempt.maker.options.legs == "bare" and "cores" not in attempt.views)
    return np.maximum(extra, -2 * extra)


def clashes(sheet: Sheet, root: Node, end: Node, places: Array) -> Array:
    """What a leg from the root to each place would cross and crowd; infinite where it cannot go."""
    costs = np.full(len(places), np.inf)
    room = sheet.box_room(places, end.half)
    fits = np.flatnonzero(room >= CLEARANCE * 0.7)
    if len(fits):
        lines = straight(root, end, places[fits])
        blocked = sheet.wire_room(lines, [root.id]) < CLEARANCE
        crowding = 1.5 * np.maximum(0.16 - room[fits], 0)
        crossings, alongside = sheet.crossings_and_overlaps(lines)
        costs[fits] = np.where(blocked, np.inf, CROSSING * crossings + 0.3 * alongside + crowding)
    return costs


def _usual_direction(attempt: Attempt, root: Node) -> complex:
    """Where the leg of a node in a row points; 0 if it is in none."""
    usual = attempt.part.placement.legs
    if usual is None or attempt.maker.model.is_directed:  # whose rows are made for arrows, and not for legs
        return 0j
    return complex(usual[np.abs(attempt.points - root.at).argmin()])


def _directions(attempt: Attempt, sheet: Sheet, root: Node, outwards: complex) -> tuple[Array, Array]:
    """Angles, and how far each is from the ideal: halving the widest gap between wires, outwards."""
    wish = unit(outwards)
    middles, widths = angular_gaps(sheet.directions(root))
    best = np.lexsort((np.abs(heading(middles) - wish).round(6), -widths.round(6)))[:_MOST_GAPS]
    middles, widths = middles[best], widths[best]
    angles = np.concatenate([middles, middles + widths / 6, middles - widths / 6, _DIRECTIONS])
    off_middle = np.abs(np.angle(heading(angles[:, None] - middles)))
    turned = (0.9 * (widths.max() - widths) / widths.max() + 0.8 * off_middle).min(axis=1)
    if not attempt.part.placement.is_regular:
        turned += 0.12 * (np.abs(np.sin(4 * angles)) > 1e-6)  # rather level or diagonal than nearly so
    return angles, turned + 0.12 * np.abs(heading(angles) - wish)


def _shortest(angles: Array, halves: complex) -> Array:
    """The length at which the end clears a core in the root's place; `halves` is their half-sizes' sum."""
    gap = 0.12 + 0.2 * np.abs(np.cos(2 * angles))
    return np.maximum(distance_to_side(halves + gap * (1 + 1j), heading(angles)), _LENGTH)


# Bare legs. They are drawn as circled ones first, so that both kinds leave every node in the same place.

_AROUND_A_NAME = 0.08 + 0.06j
_BARE_HEIGHT = 0.23  # half of it. It holds any letter with a subscript, so that legs in a row end level
_BEYOND_A_DOT, _AROUND_A_DOT = 0.42, 0.22
_AXIS = 0.27 * POINT  # how far the middle of a line of type is above its baseline, for each point of its size


def _bare_end(node: Node, text: Text) -> tuple[Node, complex]:
    """A leg's end with no circle, and the place of its name, which shares a baseline with those beside it."""
    ink = typeset(text)
    lift = ink.lift if text.is_words else -ink.origin.imag - _AXIS * text.size
    lift *= ink.half.imag + abs(lift) + _AROUND_A_NAME.imag <= node.half.imag
    half = larger(ink.half + 1j * abs(lift) + _AROUND_A_NAME, complex(0.12, _BARE_HEIGHT))
    bare = replace(node, half=half + node.span, radius=0.12, shape="none", fill=None)
    return bare, node.at + 1j * lift


def _extended_to(edge: Edge, end: Node) -> Edge:
    """A leg whose end has become smaller, drawn on to it. It takes over the highlight of that end."""
    tip = border(end, unit(edge.points[-1] - end.at))
    controls = None if edge.controls is None else np.append(edge.controls[:-1], tip)
    points = np.append(edge.points[:-1], tip)
    return replace(edge, points=points, controls=controls, highlighted=edge.highlighted or end.highlighted)


def _with_the_identity_shown(panel: Panel, maker: NodeMaker) -> Panel:
    """A train's first core is the identity on a leg. With no circle to outline, it is shown as a dot."""
    cores = {group.members: k for k, group in enumerate(panel.groups) if group.kind == "core"}
    for end in (node for node in panel.nodes if node.kind == "mode" and (node.id,) in cores):
        (wire,) = (edge for edge in panel.edges if edge.target == end.id)
        (tensor,) = (node for node in panel.nodes if node.id == wire.source)
        dot, _ = maker.copy(maker.model.modes.index(end.modes[0]), end.at)
        way = complex(unit(end.at - tensor.at))
        moved = replace(end, at=complex(border(end, way) + _BEYOND_A_DOT * way))
        groups, number = [*panel.groups], cores[end.id,]
        ring = dot.at + _AROUND_A_DOT * heading(_DIRECTIONS)
        groups[number] = replace(groups[number], members=(dot.id,), outline=ring)
        edges = [
            direct(*ends, end.modes, highlighted=wire.highlighted) for ends in ((tensor, dot), (dot, moved))
        ]
        return replace(
            panel,
            nodes=[dot, *(moved if node is end else node for node in panel.nodes)],
            edges=[*edges, *(edge for edge in panel.edges if edge is not wire)],
            labels=[
                replace(x, at=x.at + moved.at - end.at) if x.inside == end.id else x for x in panel.labels
            ],
            groups=groups,
        )
    return panel


def with_legs_as_asked(panel: Panel, maker: NodeMaker) -> Panel:
    """If legs are to be bare, an end loses its circle, unless the caller gave it a style."""
    if maker.options.legs != "bare":
        return panel
    if "interactions" not in maker.views and not (maker.options.pins or maker.options.sizes):
        panel = _with_the_identity_shown(panel, maker)
    modes, texts = maker.model.modes, {label.inside: label.text for label in panel.labels}
    bare = {
        node.id: _bare_end(node, texts[node.id])
        for node in panel.nodes
        if node.kind == "mode" and (modes.index(node.modes[0]),) not in maker.options.styles
    }
    shrunk = {(node.id,): (node, bare[node.id][0]) for node in panel.nodes if node.id in bare}

    def moved(label: Label) -> Label:
        if label.of in shrunk:  # a size stays beside its name
            was, now = shrunk[label.of]
            return replace(label, at=label.at - complex(clipped(label.at - was.at, was.half - now.half)))
        return replace(label, at=bare[label.inside][1]) if label.inside in bare else label

    return replace(
        panel,
        nodes=[bare[node.id][0] if node.id in bare else node for node in panel.nodes],
        edges=[_extended_to(e, bare[e.target][0]) if e.target in bare else e for e in panel.edges],
        labels=[*map(moved, panel.labels)],
    )
