"""Routing wires from border to border, and open legs into free space."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from interactome.diagram.compose.sheet import CLEARANCE, Attempt, NoRoom, Sheet
from interactome.diagram.geometry import (
    TINY,
    Array,
    Points,
    angular_gaps,
    bezier,
    distance_to_segment,
    first_least,
    heading,
    unit,
)
from interactome.diagram.scene import ELBOW, Edge, Names, Node

# Wires from border to border: straight if they can be, else bent around what is in the way.

# By how much a wire may turn aside at its two ends. A lopsided curve is the last resort.
_ARCS = np.radians([(angle, angle) for size in (8, 15, 22, 30, 40, 52, 65, 80) for angle in (size, -size)]).T
_LOPSIDED = np.radians(list(permutations((-70, -45, -25, -10, 0, 10, 25, 45, 70), 2))).T
_STEEPEST = np.radians(80)
_ANY_BEND = 0.6  # its cost, against 1 for a crossing
_TIKZ_TENSION = 0.3915  # so that TikZ's `bend left` draws the very same curve
_STEPS = np.linspace(0, 1, 17)


def border(half: complex, radius: float, direction: Points) -> Array:
    """The point, relative to the centre, where a ray leaves a box with rounded corners."""
    x, y = np.abs(np.real(direction)) + TINY, np.abs(np.imag(direction)) + TINY
    to_side = np.minimum(half.real / x, half.imag / y)
    corner = half - complex(radius, radius)
    along = corner.real * x + corner.imag * y
    to_arc = along + np.sqrt(np.maximum(along**2 - abs(corner) ** 2 + radius**2, 0))
    in_corner = (to_side * x > corner.real) & (to_side * y > corner.imag)
    # A hair inside, so that the wire still meets its node after rounding.
    return (np.where(in_corner, to_arc, to_side) - 0.002) * direction


def straight(source: Node, target: Node, at: Points | None = None) -> Array:
    """The two ends of a straight wire; one row for each place, if the target is tried at several."""
    end = target.at if at is None else at
    direction = unit(end - source.at)
    first = source.at + border(source.half, source.radius, direction)
    return np.stack([first, end - border(target.half, target.radius, direction)], axis=-1)


def curved(source: Node, target: Node, leaving: Array, arriving: Array) -> Array:
    """One curve for each pair of angles at which it leaves its two ends."""
    start = source.at + border(source.half, source.radius, heading(leaving))
    end = target.at + border(target.half, target.radius, heading(arriving))
    pull = _TIKZ_TENSION * np.abs(end - start)
    controls = np.stack(
        [start, start + pull * heading(leaving), end + pull * heading(arriving), end], axis=-1
    )
    t, s = _STEPS, 1 - _STEPS
    return controls @ np.array([s**3, 3 * s * s * t, 3 * s * t * t, t**3])


def direct(source: Node, target: Node, modes: Names, *, highlighted: bool = False) -> Edge:
    dashed = source.kind == "removed"
    return Edge(source.id, target.id, straight(source, target), modes, None, dashed, highlighted)


def route(sheet: Sheet, source: Node, target: Node, modes: Names) -> tuple[Edge, bool]:
    """The least crossed and least bent wire that passes no node, and whether it crosses another."""
    ends, edge = (source.id, target.id), direct(source, target, modes)
    cost = _costs(sheet, edge.points[None], ends)[0]
    chord, length = np.angle(target.at - source.at), abs(target.at - source.at)
    for (first, second), tolerated in ((_ARCS, _ANY_BEND), (_LOPSIDED, np.finfo(float).max)):
        if cost <= tolerated:
            break
        leaving, arriving = chord + first, chord + np.pi - second
        curves = curved(source, target, leaving, arriving)
        costs = _costs(sheet, curves, ends) + _ANY_BEND + (abs(first) + abs(second)) * (0.25 + 0.15 * length)
        best = first_least(costs)
        if costs[best] < cost:
            edge, cost = Edge(*ends, curves[best], modes, (leaving[best], arriving[best])), costs[best]
    if np.isinf(cost):
        raise NoRoom
    return edge, bool(cost >= 1 and sheet.tangle(edge.points[None])[0].any())


def by_way_of(sheet: Sheet, source: Node, way: complex, target: Node, modes: Names) -> Edge:
    """One wire in place of two that met at `way`: straight if they were in line, else a curve."""
    edge = direct(source, target, modes)
    if is_corner(way, source.at, target.at):
        chord = target.at - source.at
        turns = np.clip(
            np.angle([(way - source.at) / chord, (target.at - way) / chord]), -_STEEPEST, _STEEPEST
        )
        leaving, arriving = np.angle(chord) + turns + [0, np.pi]
        edge = replace(edge, points=curved(source, target, leaving, arriving), angles=(leaving, arriving))
        if np.isinf(_costs(sheet, edge.points[None], (source.id, target.id))[0]):
            edge, _ = route(sheet, source, target, modes)
    return edge


def elbow(source: Node, corner: complex, target: Node, modes: Names) -> Edge:
    """One wire that runs just as two did that met at the corner."""
    first, last = unit(corner - source.at), unit(corner - target.at)
    start = source.at + border(source.half, source.radius, first)
    end = target.at + border(target.half, target.radius, last)
    turn = bezier(corner - ELBOW * first, corner, corner - ELBOW * last, 6)
    return Edge(source.id, target.id, np.array([start, *turn, end]), modes, corner=corner)


def is_corner(way: complex, start: complex, end: complex) -> bool:
    return bool(distance_to_segment(way, start, end) > 0.01)


def smooth_corner(sheet: Sheet, square: Node, first: Node, second: Node) -> None:
    """Where a pair's wires make a corner at its square, redraw them as one arc if there is room."""
    to_first, to_second = first.at - square.at, second.at - square.at
    tangent = unit(unit(to_first) - unit(to_second))
    bend = float(np.angle(tangent / to_first))
    if not np.radians(2) < abs(bend) < np.radians(50):
        return
    old = [sheet.remove_edge(square.id, mode.id) for mode in (first, second)]
    new = []
    for edge, mode, turn in zip(old, (first, second), (bend, -bend), strict=True):
        chord = np.angle(mode.at - square.at)
        angles = (float(chord + turn), float(chord + np.pi - turn))
        new.append(replace(edge, points=curved(square, mode, *np.array(angles)), angles=angles))
    before, after = (
        sum(_costs(sheet, e.points[None], (e.source, e.target))[0] for e in pair) for pair in (old, new)
    )
    for edge in new if after <= before + 0.3 else old:
        sheet.add_edge(edge)


def _costs(sheet: Sheet, lines: Array, ends: tuple[str, str]) -> Array:
    room = sheet.wire_room(lines, ends)
    costs, fits = np.full(len(lines), np.inf), room >= CLEARANCE
    if fits.any():
        crossings, alongside = sheet.tangle(lines[fits])
        # In a tangle, one crossing fewer is not worth a detour.
        costs[fits] = np.log2(1 + crossings) + alongside + 2 * np.maximum(0.25 - room[fits], 0)
    return costs


# Finding free space for an open leg.

CROSSING = 4.0  # the cost of one crossing, against turning or lengthening a leg
_LENGTH = 1.04
_SHORTER = (-0.15, -0.3)  # a copy tensor is small enough for these
_MOST_GAPS = 8
_DIRECTIONS = np.arange(24) * np.pi / 12
_OPPOSITE, _ASTRAY = 1.0, 1.5  # the cost of a leg that points against the others of its row, or elsewhere


def candidates(
    attempt: Attempt, sheet: Sheet, root: Node, axis: int, outwards: complex
) -> tuple[Array, Array]:
    """Places for the end of a mode's leg, and the cost of each. If in doubt, it points `outwards`."""
    maker = attempt.maker
    angles, turned = _directions(attempt, sheet, root, outwards)
    if usual := _usual_direction(attempt, root):
        angles, turned = (
            np.append(np.angle([usual, -usual]), angles),
            np.append([0, _OPPOSITE], turned + _ASTRAY),
        )
    shortest = _shortest(angles, maker.mode_halves[axis] + maker.tensor_half)[:, None]
    stretch = np.append(attempt.stretch, _SHORTER if root.kind == "copy" else [])
    if (spokes := len(sheet.directions(root))) > _MOST_GAPS:  # the gaps between them open only far out
        stretch = np.append(stretch, spokes * np.array([0.18, 0.22, 0.27, 0.33, 0.4, 0.5, 0.65]))
    places = (root.at + heading(angles)[:, None] * (shortest + stretch)).ravel()
    costs = (
        turned[:, None]
        + 0.7 * np.minimum(np.maximum(stretch, -2 * stretch), 2 + 0.05 * stretch)
        + 0.1 * (shortest - _LENGTH)
    ).ravel()
    return places, costs + clashes(sheet, root, maker.mode(axis, 0j)[0], places)


def along(attempt: Attempt, direction: complex, axes: list[int]) -> tuple[Array, Array]:
    """Offsets in one direction for the ends of all these modes' legs, and the cost of their length."""
    maker = attempt.maker
    widest = max((maker.mode_halves[axis] for axis in axes), key=abs)
    stretch = np.array([*_SHORTER, 0, 0.15, 0.35, 0.6])
    lengths = _shortest(np.angle([direction]), widest + maker.tensor_half) + stretch
    return unit(direction) * lengths, 0.7 * len(axes) * np.maximum(stretch, -2 * stretch)


def clashes(sheet: Sheet, root: Node, end: Node, places: Array) -> Array:
    """What a leg from the root to each place would cross and crowd; infinite where it cannot go."""
    costs = np.full(len(places), np.inf)
    room = sheet.gaps(places, end.half).min(axis=1, initial=np.inf)
    fits = np.flatnonzero(room >= CLEARANCE * 0.7)
    if len(fits):
        lines = straight(root, end, places[fits])
        blocked = sheet.wire_room(lines, [root.id]) < CLEARANCE
        crowding = 1.5 * np.maximum(0.16 - room[fits], 0)
        crossings, alongside = sheet.tangle(lines)
        costs[fits] = np.where(blocked, np.inf, CROSSING * crossings + 0.3 * alongside + crowding)
    return costs


def _usual_direction(attempt: Attempt, root: Node) -> complex:
    """Where the leg of a node in a row points; 0 if it is in none."""
    usual = attempt.part.placement.legs
    return 0j if usual is None else complex(usual[np.abs(attempt.points - root.at).argmin()])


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
    across = (halves.real + gap) / (np.abs(np.cos(angles)) + TINY)
    up = (halves.imag + gap) / (np.abs(np.sin(angles)) + TINY)
    return np.maximum(np.minimum(across, up), _LENGTH)
