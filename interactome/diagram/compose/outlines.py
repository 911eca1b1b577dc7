"""The dotted outline around the tensors that merge into one core."""

import numpy as np

from interactome.diagram.geometry import TINY, Array, cross, heading

COPY_MARGIN = 0.19  # the outline's radius around a copy tensor
_ARC_STEP = np.radians(15)


def tensor_margin(half: complex) -> float:
    """The outline's radius around a tensor."""
    return abs(half) + 0.05


def drop(hub: complex, hub_radius: float, tip: complex, tip_radius: float, step: float = _ARC_STEP) -> Array:
    """The convex hull of two discs, anticlockwise."""
    axis = np.angle(tip - hub)
    opening = np.arccos(np.clip((hub_radius - tip_radius) / abs(tip - hub), -1, 1))
    around_tip = tip + tip_radius * _arc(axis - opening, axis + opening, step)
    return np.append(around_tip, hub + hub_radius * _arc(axis + opening, axis + 2 * np.pi - opening, step))


def outline(hub: complex, hub_radius: float, tips: list[complex], tip_radius: float) -> Array:
    """The border of the union of drops from one hub. All of it can be seen from the hub."""
    if not tips:
        return hub + hub_radius * _arc(0, 2 * np.pi, _ARC_STEP)[:-1]
    drops = [drop(hub, hub_radius, tip, tip_radius) for tip in tips]
    if len(drops) == 1:
        return drops[0]
    meetings = [_meetings(one, other) for index, one in enumerate(drops) for other in drops[:index]]
    points = np.concatenate(drops + meetings)
    # Chords cut a little inside their arcs, hence the tolerance.
    points = points[np.all([_depth(points, shape) < 0.006 for shape in drops], axis=0)]
    _, order = np.unique(np.angle(points - hub).round(3), return_index=True)
    return points[order]


def _arc(start: float, stop: float, step: float) -> Array:
    return heading(np.linspace(start, stop, int(np.ceil((stop - start) / step)) + 1))


def _depth(points: Array, convex: Array) -> Array:
    """How far inside a convex polygon each point is."""
    sides = np.roll(convex, -1) - convex
    return (cross(sides, points[:, None] - convex) / (np.abs(sides) + TINY)).min(axis=1)


def _meetings(one: Array, other: Array) -> Array:
    """The points where the borders of two polygons cross at a clear angle."""
    start, along, across = one[:, None], (np.roll(one, -1) - one)[:, None], np.roll(other, -1) - other
    turn = cross(along, across)
    turn = np.where(np.abs(turn) > 0.15 * np.abs(along * across), turn, np.nan)
    first, second = cross(other - start, across) / turn, cross(other - start, along) / turn
    return (start + first * along)[(first >= 0) & (first <= 1) & (second >= 0) & (second <= 1)]
