"""How good a placement would look once it is drawn. Lower is better."""

import numpy as np

from interactome.diagram.geometry import (
    TINY,
    Array,
    cross,
    distance_to_segment,
    first_least,
    heading,
    segments_cross,
    unit,
)
from interactome.diagram.layout.graph import LinkGraph

# The room that the drawn nodes need, in wire lengths.
NODE_ROOM = 0.95
LINK_ROOM = 0.6
_LEG_ROOM = 0.45
_LEG_ENDS = (np.array([[0.8], [1.1]]) * heading(np.arange(16) * np.pi / 8)).ravel()

ANY_CROSSING = 2.5  # so a picture that can be planar is, unless that makes it several times as large
_JUNCTION_ROOM = 0.3
_NARROW = np.radians(16)
_SLIDES = np.array([0, *(sign * step for step in range(1, 15) for sign in (1, -1))]) / 36


def crossings(frame: LinkGraph, points: Array) -> Array:
    """The number of crossings in one or many placements."""
    a, b = points[..., frame.starts, None], points[..., frame.ends, None]
    return segments_cross(a, b, a.swapaxes(-1, -2), b.swapaxes(-1, -2)).sum(axis=(-1, -2)) // 2


def spread_needed(frame: LinkGraph, points: Array) -> float:
    """By how much the placement must be enlarged (or may shrink) for its nodes to have room."""
    apart = np.abs(points[:, None] - points)
    np.fill_diagonal(apart, np.inf)
    off = distance_to_segment(points[:, None], points[frame.starts], points[frame.ends])
    return float(
        max(NODE_ROOM / (apart.min() + TINY), LINK_ROOM / (off[frame.foreign].min(initial=np.inf) + TINY))
    )


def obliqueness(links: Array, triangular: Array | bool) -> Array:
    """0 for a link at a multiple of 90° (or 60°), a little at half of those, and 1 at any other angle."""
    phase = np.angle(links) * np.where(triangular, 3, 2)
    return 1 - np.exp(-((np.sin(2 * phase) / 0.25) ** 2)) * np.where(np.abs(np.cos(phase)) > 0.5, 1, 0.8)


def oblique_share(frame: LinkGraph, points: Array) -> float:
    """The share of links at angles that a draughtsman would not choose."""
    links = points[frame.ends] - points[frame.starts]
    return float(
        min(
            obliqueness(links, False).mean(),
            obliqueness(links, True).mean() + 0.05,
            obliqueness(1j * links, True).mean() + 0.05,
        )
    )


def score(frame: LinkGraph, points: Array, symmetries: float = 1) -> float:
    spread = spread_needed(frame, points)
    lengths = np.abs(points[frame.starts] - points[frame.ends]) * spread / frame.lengths + TINY
    crossed = int(crossings(frame, points))
    extent = np.abs(points[:, None] - points).max() * spread + 2
    return float(
        (ANY_CROSSING + 1.0 * np.log1p(crossed) + 0.004 * crossed if crossed else 0)
        + (0.5 * false_junction(frame, points * spread) if crossed > 2 else 0)
        + np.log(lengths.mean())
        + 0.6 * np.log(extent)
        + 0.8 * np.log(lengths).std()
        + 0.5 * max(0, np.log(_NARROW / (narrowest_angle(frame, points)[0] + TINY)))
        + 0.15 * np.minimum(3 * np.abs(np.diff(unit(np.diff(points[frame.tails])))), 1).sum()
        + 0.5 * _cramped_legs(frame, points * spread)
        - 0.75 * np.log(symmetries)
    )


def false_junction(frame: LinkGraph, points: Array) -> float:
    """1 if three links cross in one point, which reads as a junction, down to 0 as their crossings part."""
    a, b = points[frame.starts, None], points[frame.ends, None]
    crossed = segments_cross(a, b, a.T, b.T)
    share = cross(a.T - a, (b - a).T) / np.where(crossed, cross(b - a, (b - a).T), np.nan)
    apart = np.diff(np.sort(share, axis=1)) * np.abs(b - a)
    return float(1 - np.nanmin(apart, initial=_JUNCTION_ROOM) / _JUNCTION_ROOM)


def slide(frame: LinkGraph, points: Array) -> Array:
    """Move each tied square along its link, no further than it must, out of the way of crossings."""
    if not len(frame.tied) or not crossings(frame, points):
        return points
    points = points.copy()
    starts, ends = points[frame.starts], points[frame.ends]
    # Ties are settled clockwise, which keeps a rotational symmetry.
    centre = points[frame.joints].mean()
    turning = cross(starts - centre, ends - starts)
    if (
        through := np.abs(turning) < 1e-6
    ).any():  # around the centre, the squares of these take every other end
        spokes = unit(starts - ends)[through]
        turning[through] = np.real((spokes / spokes[0]) ** len(spokes))
    sense = np.where(turning > 0, -1, 1)
    links = np.arange(len(frame.tied))
    stops = points[frame.tied, None] + (sense * (ends - starts))[links, None] * _SLIDES
    off = distance_to_segment(stops[:, :, None], starts, ends)
    rooms = np.where(frame.foreign[frame.tied, None], off, np.inf).min(axis=2) / LINK_ROOM
    # The tightest link sets the scale, so the others need no more room than it can have.
    enough = min(1, rooms.max(axis=1).min()) + TINY
    crossed = segments_cross(starts[links, None], ends[links, None], starts, ends).any(axis=1)
    for link in np.tile(links[crossed], 2):
        square = frame.tied[link]
        apart = np.abs(stops[link, :, None] - np.delete(points, square)).min(axis=1)
        room = np.minimum(np.minimum(rooms[link], apart / NODE_ROOM) / enough, 1)
        points[square] = stops[link, first_least(0.08 * (_SLIDES != 0) + 0.3 * np.abs(_SLIDES) - room)]
    return points


def narrowest_angle(frame: LinkGraph, points: Array) -> tuple[float, Array]:
    """About the least angle at which two links meet or cross, and those links."""
    a, b = points[frame.starts, None], points[frame.ends, None]
    turns = unit(b - a) * unit(b - a).T.conj()
    alike = (frame.starts[:, None] == frame.starts) | (frame.ends[:, None] == frame.ends)
    angles = np.where(frame.touching, np.abs(np.angle(np.where(alike, turns, -turns))), np.pi)
    angles = np.where(segments_cross(a, b, a.T, b.T), 0.7 * np.abs(turns.imag), angles)
    np.fill_diagonal(angles, np.pi)
    return float(angles.min()), np.array(divmod(first_least(angles.ravel()), len(angles)))


def _cramped_legs(frame: LinkGraph, points: Array) -> float:
    """How much room the most hemmed-in mode lacks for its open leg, from 0 to 1."""
    tips = (points[frame.graph.visible][:, None] + _LEG_ENDS)[..., None]
    if tips.size * len(frame.starts) > 100_000:  # too slow, and one leg matters little in so large a picture
        return 0.0
    room = distance_to_segment(tips, points[frame.starts], points[frame.ends]).min(axis=2).max(axis=1)
    return float(max(0, 1 - room.min(initial=_LEG_ROOM) / _LEG_ROOM))
