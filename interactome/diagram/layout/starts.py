"""First placements for the search: planar, symmetric and random ones."""

from collections.abc import Iterator
from itertools import islice

import networkx as nx
import numpy as np

from interactome.diagram.geometry import Array, heading
from interactome.diagram.layout.canonical import Colouring
from interactome.diagram.layout.frame import Frame


def scattered(frame: Frame, count: int, rng: np.random.Generator) -> Array:
    """Random projections of the graph's distances, which keep far nodes apart from the outset."""
    steps = frame.graph.distances
    squared = np.where(np.isfinite(steps), steps, 0) ** 2
    squared -= squared.mean(axis=0)
    points = _noise(rng, count, len(squared)) @ (squared - squared.mean(axis=1, keepdims=True))
    points /= np.abs(points).mean(axis=1, keepdims=True) + 1e-9
    return frame.tie(points * 2 + _noise(rng, count, len(squared)) * np.linspace(0.1, 2, count)[:, None])


def planar(frame: Frame, count: int, rng: np.random.Generator) -> list[Array]:
    """Placements with no crossing, from a few embeddings and their longest faces; none if there is none."""
    links = list(zip(frame.starts.tolist(), frame.ends.tolist(), strict=True))
    options: dict[tuple[frozenset[int], tuple[int, ...]], tuple[list[list[int]], int]] = {}
    for _ in range(max(1, count // 3)):
        is_planar, embedding = nx.check_planarity(nx.Graph([links[k] for k in rng.permutation(len(links))]))
        if not is_planar:
            return []
        seen: set[tuple[int, int]] = set()
        faces = [embedding.traverse_face(*side, seen) for side in sorted(embedding.edges) if side not in seen]
        for outer, face in enumerate(faces):
            options.setdefault((frozenset(face), tuple(sorted(map(len, faces)))), (faces, outer))
    longest = sorted(options, key=lambda key: -len(key[0]))[:count]
    return [_rubber_sheet(frame, *options[key]) for key in longest]


def _rubber_sheet(frame: Frame, faces: list[list[int]], outer: int) -> Array:
    """Tutte's drawing: pin one face to a circle and put each other node at its neighbours' mean.

    That needs a triangulation, so each face is lined with a ring of helper nodes around a hub.
    """
    size = len(frame.graph)
    links = list(zip(frame.starts, frame.ends, strict=True))
    for index, face in enumerate(faces):
        ring, hub = range(size, size + len(face)), size + len(face)
        size = hub + 1
        for k, helper in enumerate(ring):
            links += [(helper, face[k]), (helper, face[k - 1]), (helper, ring[k - 1]), (helper, hub)]
        if index == outer:
            rim = list(ring)
    first, second = np.array(links).T
    system = np.zeros((size, size))
    system[first, second] = system[second, first] = -1
    system[rim] = 0
    system[np.diag_indices(size)] = np.maximum(-system.sum(axis=1), 1)
    pins = np.zeros(size, dtype=complex)
    pins[rim] = heading(2 * np.pi * np.arange(len(rim)) / len(rim))
    points = np.linalg.solve(system, pins)[: len(frame.graph)]
    return frame.tie(points / np.abs(points).max() * np.sqrt(len(points)))


def symmetric(frame: Frame, count: int, rng: np.random.Generator) -> list[Array]:
    """Random placements in which an automorphism of the graph is a rotation or a reflection."""
    found = sorted(_drawable_symmetries(frame, rng), key=lambda powers: -len(powers))
    starts = []
    for powers in islice(found * count, count if len(found) else 0):
        points = scattered(frame, 2, rng)[1]
        if len(powers) == 2 and (rng.random() < 0.7 or np.sum((powers[0] == powers[1])[frame.joints]) > 1):
            points = (points - points[powers[1]].conj()) / 2
        else:
            turns = heading(-2 * np.pi * np.arange(len(powers)) / len(powers))
            points = turns @ points[powers] / np.sqrt(len(powers))
        starts.append(points)
    return starts


def _drawable_symmetries(frame: Frame, rng: np.random.Generator) -> Iterator[Array]:
    """The powers of some automorphisms, one for each order and number of nodes left in place."""
    colouring, size = Colouring(frame.graph), len(frame.graph)
    if len(set(colouring.colours.tolist())) == size:
        return
    seen = set()
    for _ in range(12 if size < 100 else 3):
        powers = _powers(colouring.symmetry(range(size), rng.permutation(size).tolist()))
        for stride in (k for k in range(1, len(powers)) if len(powers) % k == 0):
            still = (powers[stride::stride] == powers[0]).any(axis=0)[frame.joints]
            order, fixed = len(powers) // stride, int(still.sum())
            if (order == 2 or fixed <= 1) and (order, fixed) not in seen:
                seen.add((order, fixed))
                yield powers[::stride]


def _powers(mapping: Array) -> Array:
    powers = [np.arange(len(mapping))]
    while not np.array_equal(following := mapping[powers[-1]], powers[0]):
        powers.append(following)
    return np.array(powers)


def on_a_circle(frame: Frame, points: Array) -> Array:
    """The modes on a regular polygon, in the order in which they lie around this placement."""
    modes = np.array(frame.graph.modes)
    order = modes[np.argsort(np.angle(points[modes] - points.mean()).round(6), kind="stable")]
    circle = np.zeros_like(points)
    circle[order] = heading(2 * np.pi * np.arange(len(modes)) / len(modes)) / np.sin(np.pi / len(modes))
    return frame.tie(circle)


def _noise(rng: np.random.Generator, *shape: int) -> Array:
    return (rng.random(shape) + 1j * rng.random(shape) - (0.5 + 0.5j)) * 3
