"""How good a placement would look, and the last touches that improve it: symmetry and alignment."""

from collections.abc import Iterator
from itertools import product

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

# How good a placement would look once it is drawn. Lower is better.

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


# The last touches that make a placement look drawn by hand: exact symmetry, level lines, alignment.

_TOO_NARROW = np.radians(5)
_NUDGES = 15
_RING_MOVES = (1, complex(heading(np.radians(9.5))), 1.15)  # stay, twist or widen
_MOST_RINGS = 3

Symmetry = tuple[complex, bool, Array]  # z ↦ turn · (conj z if mirrored else z), and where each node goes


def symmetries(frame: LinkGraph, points: Array, tolerance: float) -> list[Symmetry]:
    """The rotations and reflections about the joints' centre that nearly map the drawing to itself."""
    joints = frame.joints
    at = points[joints] - points[joints].mean()
    far = first_least(-np.abs(at))
    peers = at[np.abs(np.abs(at) - abs(at[far])) < tolerance]
    links = np.zeros((len(points), len(points)))
    looks = np.ones(len(frame.starts))
    looks[: len(frame.tied)] = [2 + (frame.graph.kinds[square] == "removed") for square in frame.tied]
    links[frame.starts, frame.ends] = links[frame.ends, frame.starts] = looks
    links = links[np.ix_(joints, joints)]
    found = []
    for mirrored, source in ((False, at), (True, at.conj())):
        for turn in unit(peers * source[far].conjugate()):
            misses = np.abs(turn * source[:, None] - at)
            image = misses.argmin(axis=1)
            fits = misses.min(axis=1).max() < tolerance and len(set(image.tolist())) == len(image)
            if fits and np.array_equal(links[np.ix_(image, image)], links):
                found.append((complex(unit(np.vdot(source, at[image]))), mirrored, image))
    return found


def symmetrise(frame: LinkGraph, points: Array, tolerance: float) -> tuple[Array, float]:
    """Make near symmetries exact, and count them. One that swaps circles and squares counts for less."""
    points = points - points[frame.joints].mean()
    found: list[Symmetry] = []
    for _ in range(3):
        found = symmetries(frame, points, tolerance)
        if len(found) < 2:
            break
        at = points[frame.joints]
        images = [
            (at[image] / turn).conj() if mirrored else at[image] / turn for turn, mirrored, image in found
        ]
        points[frame.joints] = np.mean(images, axis=0)
    kinds = np.array(frame.graph.kinds)[frame.joints]
    faithful = sum(np.array_equal(kinds[image], kinds) for _, _, image in found)
    return frame.tie(points), max(faithful**0.7 * len(found) ** 0.3, 1)


def orient(frame: LinkGraph, points: Array) -> Array:
    """Turn the drawing so that a mirror line and many links are level or upright, and it lies flat."""
    points = points - points[frame.joints].mean()
    links = points[frame.ends] - points[frame.starts]
    mirrors = [np.sqrt(turn) for turn, mirrored, _ in symmetries(frame, points, 0.01) if mirrored]
    guides = np.array(mirrors) if mirrors else unit(links)
    turns = (guides.conj()[:, None] * heading(np.arange(4) * np.pi / 2)).ravel()
    return best_turn(frame, points, turns)


def best_turn(frame: LinkGraph, points: Array, turns: Array) -> Array:
    links = points[frame.ends] - points[frame.starts]
    return points * turns[first_least(_tilts(points * turns[:, None], links * turns[:, None]))]


def _tilts(points: Array, links: Array) -> Array:
    """How badly each row of points sits on the page."""
    squareness = np.exp(-((np.sin(2 * np.angle(links)) / 0.2) ** 2)) * np.where(
        abs(links.real) > abs(links.imag), 1, 0.8
    )
    x, y = points.real, points.imag
    width, height = np.ptp(x, axis=1) + 2, np.ptp(y, axis=1) + 2
    # Of a figure and its upside-down twin, the one with its weight low looks steady.
    top_heavy = (y.mean(axis=1) - (y.min(axis=1) + y.max(axis=1)) / 2) / height
    level = (squareness * np.abs(links)).sum(axis=1) / (np.abs(links).sum(axis=1) + TINY)
    return 0.9 * np.log(height / width) + 0.5 * np.log(width * height) - level + 0.5 * top_heavy


def align(frame: LinkGraph, points: Array) -> Array:
    """Give nodes that are nearly in a row or a column the same height or breadth, if it does no harm."""
    limit = score(frame, points) + 0.06
    for axis in (1j, 1):
        for tolerance in (0.45, 0.3, 0.15):
            values = (points[frame.joints] / axis).real
            moved = points.copy()
            moved[frame.joints] += axis * (_clustered(values, tolerance) - values)
            if score(frame, moved := frame.tie(moved)) <= limit:
                points = moved
                break
    return points


def part_false_junctions(frame: LinkGraph, points: Array) -> Array:
    """Where three links cross in one point, give up as little symmetry as will part them."""
    spread = spread_needed(frame, slide(frame, points))
    doubt = false_junction(frame, points * spread)
    # In a regular polygon every mode lies alike, which is worth more.
    turns = sum(not mirrored for _, mirrored, _ in symmetries(frame, points, 0.01))
    if doubt < 0.75 or turns == len(frame.joints):
        return points
    options = [
        option
        for option in map(frame.tie, _less_symmetric(frame, points - points[frame.joints].mean()))
        if false_junction(frame, option * spread) < doubt - 0.4
    ]
    costs = [
        score(frame, slide(frame, option), len(symmetries(frame, option, 0.01)))
        + 2 * false_junction(frame, option * spread)
        for option in options
    ]
    # The given placement gets no credit for its symmetry, as that is what is at fault.
    if min(costs, default=np.inf) > score(frame, slide(frame, points)) + 2 * doubt:
        return points
    return orient(frame, options[first_least(costs)])


def _less_symmetric(frame: LinkGraph, points: Array) -> Iterator[Array]:
    """The figure closed a little, like a fan, and with its rings of nodes moved against each other."""
    angles, count = np.angle(points * -1j * heading(1e-6)), len(frame.graph.modes)
    yield np.abs(points) * heading(angles * count / (count + 1))
    # Under a half turn, links through the centre would stay there. So keep the turns of odd order only.
    order = sum(not mirrored for _, mirrored, _ in symmetries(frame, points, 0.01))
    while order % 2 == 0 and order:
        order //= 2
    if order > 1:
        powers = (np.abs(points) * unit(points) ** order)[frame.joints]
        rings = np.unique((np.abs(powers[:, None] - powers) < 0.05).argmax(axis=1), return_inverse=True)[1]
        for moves in product(_RING_MOVES, repeat=min(rings.max() + 1, _MOST_RINGS)):
            moved = points.copy()
            moved[frame.joints] *= np.array(moves)[rings % _MOST_RINGS]
            yield moved


def open_narrow_angles(frame: LinkGraph, points: Array) -> Array:
    """Nudge the ends of links that run almost together, until they are easy to tell apart."""
    rng = np.random.default_rng(0)
    for _ in range(_NUDGES):
        angle, links = narrowest_angle(frame, points)
        if angle > _TOO_NARROW:
            break
        nodes = np.append(frame.starts[links], frame.ends[links])
        trials = np.tile(points, (12, 1))
        trials[np.arange(12), np.tile(nodes, 3)] += (
            frame.movable[np.tile(nodes, 3)] * 0.7 * rng.random(12) * heading(7 * rng.random(12))
        )
        options = [points, *frame.tie(trials)]
        costs = [
            score(frame, slide(frame, option))
            - np.log(min(narrowest_angle(frame, option)[0], _TOO_NARROW) + TINY)
            for option in options
        ]
        points = options[first_least(costs)]
    return points


def _clustered(values: Array, tolerance: float) -> Array:
    """Each run of close values replaced by its mean, after splitting runs that are too wide."""
    order = np.argsort(values, kind="stable")
    result, runs = values.copy(), [order]
    while runs:
        run = runs.pop()
        if np.ptp(values[run]) <= tolerance:
            result[run] = values[run].mean()
        else:
            steps = np.diff(values[run])
            runs += np.split(run, np.flatnonzero(steps > steps.max() - 1e-6) + 1)
    return result
