"""Improving many placements at once by moving one node at a time to the best of some places."""

import numpy as np

from interactome.diagram.geometry import Array, distance_to_segment, heading, segments_cross
from interactome.diagram.layout.frame import Frame
from interactome.diagram.layout.score import LINK_ROOM, NODE_ROOM, askew

_PLACES_A_SIDE = 9
_AROUND = np.array(
    [complex(x, y) for x in range(-2, 3) for y in range(-2, 3) if abs(x) + abs(y) <= 2 + (x * y < 0)]
)

SQUARE, TRIANGULAR = 1j, complex(heading(np.pi / 3))  # the second step of a lattice whose first is 1


def untangle(frame: Frame, points: Array, sweeps: int, rng: np.random.Generator) -> Array:
    """Remove crossings: a node may jump to anywhere on the page."""
    points = points.copy()
    for _ in range(sweeps):
        # Shift the places each time, so that a narrow face is hit sooner or later.
        shares = (np.arange(_PLACES_A_SIDE) + rng.random((2, 1))) / _PLACES_A_SIDE
        x, y = (
            along.min(axis=1)[:, None] - 0.8 + (np.ptp(along, axis=1)[:, None] + 1.6) * share
            for along, share in zip((points.real, points.imag), shares, strict=True)
        )
        page = (x[:, :, None] + 1j * y[:, None, :]).reshape(len(points), -1)
        for node in rng.permutation(frame.joints[frame.movable[frame.joints]]):
            places = np.column_stack([points[:, node], page])
            _move(
                points,
                node,
                places,
                clashes(frame, points, node, places)
                + 0.25 * _lengths(frame, points, node, places).sum(axis=2),
            )
    return frame.tie(points)


def snap(frame: Frame, points: Array, steps: Array, sweeps: int, rng: np.random.Generator) -> Array:
    """Put each placement on its lattice, and shuffle the nodes along it towards links at tidy angles."""
    points, steps = points.copy(), steps[:, None]
    for sweep in range(sweeps):
        for node in rng.permutation(frame.joints):
            here = points[:, node, None]
            rows = np.round(here.imag / steps.imag)
            places = np.round(here.real - rows * steps.real) + _AROUND.real + (rows + _AROUND.imag) * steps
            near = points[:, None, frame.near(node)] - places[:, :, None]
            lengths = _lengths(frame, points, node, places)
            untidy = askew(near, steps[:, :, None] != SQUARE) * min(sweep, 1)
            costs = 4 * clashes(frame, points, node, places) + (0.5 * untidy + 0.2 * (lengths - 1) ** 2).sum(
                axis=2
            )
            # At first stay near the given shape; the other nodes are not on the lattice yet.
            costs += (2 * np.abs(places - here) ** 2 if sweep == 0 else 0) + 0.03 * _cramped(
                points, node, places
            )
            _move(points, node, places, costs)
    return frame.tie(points)


def _move(points: Array, node: int, places: Array, costs: Array) -> None:
    points[:, node] = places[np.arange(len(points)), costs.round(6).argmin(axis=1)]


def _lengths(frame: Frame, points: Array, node: int, places: Array) -> Array:
    """Of the node's links, relative to their usual length."""
    return (
        np.abs(places[:, :, None] - points[:, None, frame.near(node)]) / frame.lengths[~frame.foreign[node]]
    )


def _cramped(points: Array, node: int, places: Array) -> Array:
    return (1 / (np.abs(places[:, :, None] - np.delete(points, node, axis=1)[:, None]) + 0.3) ** 2).sum(
        axis=2
    ) * 10


def clashes(frame: Frame, points: Array, node: int, places: Array) -> Array:
    """The crossings and the lack of room if the node were at each place."""
    # The axes are: placement, place, link of the node, and other link or joint.
    other, near, rest = frame.foreign[node], frame.near(node), frame.joints[frame.joints != node]
    starts, ends = points[:, None, None, frame.starts[other]], points[:, None, None, frame.ends[other]]
    here, there, others = places[:, :, None, None], points[:, None, near, None], points[:, None, None, rest]
    grazed = _lack(distance_to_segment(others, here, there), LINK_ROOM) * (near[:, None] != rest)
    on_link = _lack(distance_to_segment(here, starts, ends), LINK_ROOM)
    on_node = _lack(np.abs(here - others), NODE_ROOM)
    lacking = sum(lack.sum(axis=(2, 3)) for lack in (grazed, on_link, on_node))
    return segments_cross(here, there, starts, ends).sum(axis=(2, 3)) + 2 * lacking


def _lack(distance: Array, room: float) -> Array:
    return np.maximum(1 - distance / room, 0) ** 1.5
