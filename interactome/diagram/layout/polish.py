"""The last touches that make a placement look drawn by hand: exact symmetry, level lines, alignment."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from interactome.diagram.geometry import TINY, Array, first_least, heading, unit
from interactome.diagram.layout.graph import LinkGraph
from interactome.diagram.layout.score import false_junction, narrowest_angle, score, slide, spread_needed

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
