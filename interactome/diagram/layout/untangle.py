"""Removing crossings by moving one node at a time to the best place on the page."""

import numpy as np

from interactome.diagram.geometry import Array, bounds, distance_to_segment, first_least, segments_cross
from interactome.diagram.layout.frame import Frame
from interactome.diagram.layout.score import LINK_ROOM, NODE_ROOM

_PLACES_A_SIDE = 11


def untangle(frame: Frame, points: Array, sweeps: int, rng: np.random.Generator) -> Array:
    points = points.copy()
    for _ in range(sweeps):
        low, high = bounds(points, 0.8 + 0.8j)
        # Shift the places each time, so that a narrow face is hit sooner or later.
        x, y = (np.arange(_PLACES_A_SIDE) + rng.random((2, 1))) / _PLACES_A_SIDE
        page = (low + (high - low).real * x[:, None] + 1j * (high - low).imag * y).ravel()
        for node in rng.permutation(frame.joints[frame.movable[frame.joints]]):
            places = np.append(points[node], page)
            points[node] = places[first_least(_costs(frame, points, node, places))]
    return frame.tie(points)


def _costs(frame: Frame, points: Array, node: int, places: Array) -> Array:
    """What it would cost to have the node at each of the places."""
    other = frame.foreign[node]
    near = (frame.starts + frame.ends - node)[~other]
    rest = frame.joints[frame.joints != node]
    starts, ends = points[frame.starts[other]], points[frame.ends[other]]
    here, there = places[:, None, None], points[near][:, None]
    crossed = segments_cross(here, there, starts, ends).sum(axis=(1, 2))
    grazed = _lack(distance_to_segment(points[rest], here, there), LINK_ROOM) * (near[:, None] != rest)
    on_link = _lack(distance_to_segment(places[:, None], starts, ends), LINK_ROOM)
    on_node = _lack(np.abs(places[:, None] - points[rest]), NODE_ROOM)
    length = np.abs(places[:, None] - points[near]) / frame.lengths[~other]
    return (
        crossed
        + 2 * (grazed.sum(axis=(1, 2)) + on_link.sum(axis=1) + on_node.sum(axis=1))
        + 0.25 * length.sum(axis=1)
    )


def _lack(distance: Array, room: float) -> Array:
    return np.maximum(1 - distance / room, 0) ** 2
