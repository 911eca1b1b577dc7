"""Finding free space for an open leg."""

import numpy as np

from interactome.diagram.compose.attempt import Attempt
from interactome.diagram.compose.sheet import CLEARANCE, Sheet
from interactome.diagram.compose.wires import straight
from interactome.diagram.geometry import TINY, Array, angular_gaps, heading, unit
from interactome.diagram.scene import Node

CROSSING = 4.0  # the cost of one crossing, against turning or lengthening a leg
_LENGTH = 1.04
_SHORTER = (-0.15, -0.3)  # a copy tensor is small enough for these
_MOST_GAPS = 8
_COMPASS = np.arange(24) * np.pi / 12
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
    angles = np.concatenate([middles, middles + widths / 6, middles - widths / 6, _COMPASS])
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
