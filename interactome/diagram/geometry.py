"""Plane geometry on arrays. A point is a complex number, and so is a box's half-size.

Every function broadcasts, so one call compares many candidates with many obstacles.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Points = Any  # one complex number or an array of them

TINY = 1e-9


def cross(u: Points, v: Points) -> Array:
    return np.imag(np.conj(u) * v)


def unit(vector: Points) -> Array:
    return vector / (abs(vector) + TINY)


def heading(angle: Array | float) -> Array:
    """The unit vector at this angle."""
    return np.exp(1j * np.asarray(angle))


def foot(point: Points, start: Points, end: Points) -> tuple[Array, Array]:
    """How far along a segment its nearest point is (0 to 1), and the vector from there to `point`."""
    along, offset = end - start, point - start
    share = np.real(offset * (np.conj(along) / (np.abs(along) ** 2 + TINY)))
    share = np.minimum(np.maximum(share, 0), 1)
    return share, offset - share * along


def distance_to_segment(point: Points, start: Points, end: Points) -> Array:
    return np.abs(foot(point, start, end)[1])


def segments_cross(a: Points, b: Points, c: Points, d: Points) -> Array:
    """Whether ab and cd cross at a point that is an end of neither."""
    ab, cd, ac = b - a, d - c, c - a
    turn, first, second = cross(ab, cd), cross(ab, ac), cross(cd, ac)
    return (first * (first + turn) < -TINY) & (second * (second + turn) < -TINY)


def are_crossed(starts: Array, ends: Array) -> Array:
    """For each of these segments, whether another crosses it."""
    return np.any(segments_cross(starts[:, None], ends[:, None], starts, ends), axis=1)


def reach(half: Points, direction: Points) -> Array:
    """How far a box extends from its centre along a unit vector."""
    return np.real(half) * np.abs(np.real(direction)) + np.imag(half) * np.abs(np.imag(direction))


def distance_to_side(half: Points, direction: Points) -> Array:
    """How far it is from the centre of a box to its border in this direction, in lengths of that vector."""
    return np.minimum(half.real / (abs(direction.real) + TINY), half.imag / (abs(direction.imag) + TINY))


def scaled(point: Points, factors: Points) -> Points:
    """With x multiplied by the real part of the factors, and y by the imaginary part."""
    return point.real * factors.real + 1j * (point.imag * factors.imag)


def clipped(point: Points, half: Points) -> Array:
    """The nearest point of a box around the origin."""
    x, y = np.real(half), np.imag(half)
    return np.minimum(np.maximum(np.real(point), -x), x) + 1j * np.minimum(np.maximum(np.imag(point), -y), y)


def unsigned(vector: Points) -> Array:
    """The half-size of the box that has this vector from its centre to a corner."""
    return np.abs(np.real(vector)) + 1j * np.abs(np.imag(vector))


def larger(half: complex, other: complex) -> complex:
    """The half-size of the least box that holds both."""
    return complex(max(half.real, other.real), max(half.imag, other.imag))


def is_square(vector: Points) -> Array:
    """Whether it is level or upright."""
    return np.abs(np.real(unit(vector)) * np.imag(unit(vector))) < 1e-3


def nearest_side(vector: complex) -> complex:
    """The nearest of 1, 1j, -1 and -1j. A diagonal counts as upright."""
    is_level = abs(vector.real) > abs(vector.imag) + 1e-6
    return complex(np.sign(vector.real)) if is_level else 1j if vector.imag > 0 else -1j


def box_gap(centre: Points, half: Points, other: Points, other_half: Points) -> Array:
    """The wider of the horizontal and vertical gaps between two boxes; negative if they overlap."""
    apart, both = centre - other, half + other_half
    return np.maximum(np.abs(np.real(apart)) - np.real(both), np.abs(np.imag(apart)) - np.imag(both))


def separations(centre: Points, half: Points, start: Points, end: Points) -> list[tuple[Array, Array]]:
    """On each axis that can part a box from a segment: their distance, and the box's reach."""
    along, apart = (end - start) / 2, centre - (start + end) / 2
    normal = 1j * unit(along)
    return [
        (np.abs(np.real(apart)) - np.abs(np.real(along)), np.real(half)),
        (np.abs(np.imag(apart)) - np.abs(np.imag(along)), np.imag(half)),
        (np.abs(np.real(np.conj(normal) * apart)), reach(half, normal)),
    ]


def segment_gap(centre: Points, half: Points, start: Points, end: Points) -> Array:
    """A lower bound on the gap between a box and a segment; negative only if they meet."""
    x, y, normal = (apart - extent for apart, extent in separations(centre, half, start, end))
    return np.maximum(np.maximum(x, y), normal)


def bounds(centres: Array, halves: Points = 0) -> tuple[complex, complex]:
    """The lower left and upper right corners around points or boxes."""
    low, high = centres - halves, centres + halves
    return complex(low.real.min(), low.imag.min()), complex(high.real.max(), high.imag.max())


def box_between(low: complex, high: complex) -> tuple[complex, complex]:
    """The centre and the half-size of the box with these corners."""
    return (low + high) / 2, (high - low) / 2


def angular_gaps(directions: Array) -> tuple[Array, Array]:
    """The middle and the width of each angle between neighbouring directions."""
    angles = np.sort(np.angle(directions if len(directions) else [-1j]))  # with none, the middle is up
    widths = np.diff(angles, append=angles[0] + 2 * np.pi)
    return angles + widths / 2, widths


def bezier(start: Points, control: Points, end: Points, steps: int = 16) -> Array:
    """Points along a quadratic curve, in a new last axis."""
    t = np.linspace(0, 1, steps + 1)
    first, middle, last = (np.asarray(point)[..., None] for point in (start, control, end))
    return (1 - t) ** 2 * first + 2 * t * (1 - t) * middle + t**2 * last


def first_least(costs: Array | list[float]) -> int:
    """The index of the least cost. Rounding errors do not break ties, so symmetry is kept."""
    values = np.asarray(costs)
    return int(np.argmax(values <= values.min() + 1e-6))
