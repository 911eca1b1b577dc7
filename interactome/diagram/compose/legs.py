"""Finding free space for an open leg."""

import numpy as np

from interactome.diagram.compose.sheet import CLEARANCE, Sheet
from interactome.diagram.compose.wires import straight
from interactome.diagram.geometry import TINY, Array, angular_gaps, heading, unit
from interactome.diagram.scene import Node

CROSSING = 4.0  # the cost of one crossing, against turning or lengthening a leg
_LENGTH = 1.04
_COMPASS = np.arange(24) * np.pi / 12


def leg_places(
    root: Node, wires: Array, halves: complex, wish: complex, stretch: Array
) -> tuple[Array, Array]:
    """Places for the end of a leg, and how much each departs from the ideal.

    The ideal halves the widest angle between the `wires` that leave the root, and of equal angles
    the one nearest the direction `wish`. `halves` is the half-size of the end and of a core together.
    """
    middles, widths = angular_gaps(wires) if len(wires) else (np.array([np.pi / 2]), np.array([2 * np.pi]))
    angles = np.concatenate([middles, middles + widths / 6, middles - widths / 6, _COMPASS])
    off_middle = np.abs(np.angle(heading(angles[:, None] - middles)))
    turned = (0.9 * (widths.max() - widths) / widths.max() + 0.8 * off_middle).min(axis=1)
    directions = heading(angles)
    turned += 0.12 * np.abs(directions - unit(wish))
    gap = 0.08 + 0.24 * np.abs(np.cos(2 * angles))
    x, y = np.abs(directions.real) + TINY, np.abs(directions.imag) + TINY
    shortest = np.maximum(np.minimum((halves.real + gap) / x, (halves.imag + gap) / y), _LENGTH)
    places = root.at + directions[:, None] * (shortest[:, None] + stretch)
    costs = turned[:, None] + 0.7 * np.abs(stretch) + 0.1 * (shortest[:, None] - _LENGTH)
    return places.ravel(), costs.ravel()


def leg_costs(sheet: Sheet, root: Node, end: Node, places: Array) -> Array:
    """What a leg from the root to each place would cross and crowd; infinite where it cannot go."""
    costs = np.full(len(places), np.inf)
    room = sheet.gaps(places, end.half).min(axis=1, initial=np.inf)
    fits = np.flatnonzero(room >= CLEARANCE * 0.7)
    if len(fits):
        lines = straight(root, end, places[fits])
        blocked = sheet.wire_room(lines, [root.id]) < CLEARANCE
        crowding = 1.5 * np.maximum(0.16 - room[fits], 0)
        costs[fits] = np.where(blocked, np.inf, CROSSING * sheet.tangle(lines) + crowding)
    return costs
