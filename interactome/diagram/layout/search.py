"""Graphs of no known shape: force-directed layout and local search from many first placements."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import networkx as nx
import numpy as np

from interactome.diagram.geometry import (
    TINY,
    Array,
    angular_gaps,
    distance_to_segment,
    foot,
    heading,
    segments_cross,
)
from interactome.diagram.layout.graph import Colouring, Graph, LinkGraph
from interactome.diagram.layout.score import (
    ANY_CROSSING,
    LINK_ROOM,
    NODE_ROOM,
    align,
    crossings,
    oblique_share,
    obliqueness,
    open_narrow_angles,
    orient,
    part_false_junctions,
    score,
    slide,
    spread_needed,
    symmetries,
    symmetrise,
)
from interactome.diagram.layout.trees import Forest, with_trees

# Improving many placements at once. Each function takes and gives an array of (placement, node).

_CLEARANCE = 0.95  # a link pushes away the nodes that are nearer than this
_PUSH = 2.5


def unfold(frame: LinkGraph, points: Array, steps: int) -> Array:
    """Lower the stress: bring the distances on the page near to those in the graph."""
    ideal, weights = _springs(frame)
    free = frame.shares[:, frame.joints[frame.movable[frame.joints]]]
    stiffness = free.T @ (np.diag(weights.sum(axis=1)) - weights) @ free
    # The small addition holds the drawing in place, as nothing else resists moving all of it.
    response = (free @ np.linalg.solve(stiffness + 1e-3 * np.eye(len(stiffness)), free.T)).astype(complex)
    for _ in range(steps):
        points = points + 1.6 * _spring_force(points, ideal, weights) @ response
    return points


def relax(frame: LinkGraph, points: Array, steps: int) -> Array:
    """Lower the stress while links push nodes away. No node passes a link, so no crossing is made."""
    ideal, weights = _springs(frame)
    repelled = frame.foreign.copy()
    # A tied square can slide out of a crossing later; here it only opens the angles at its modes.
    repelled[frame.tied] &= frame.touching[: len(frame.tied)]
    at_start, at_end = np.eye(len(frame.graph))[[frame.starts, frame.ends]]
    at_either, ignored = at_start + at_end, np.where(repelled, TINY, np.inf)
    ends_of = (at_either.T == 0) * 1e9
    move = np.zeros_like(points)
    for _ in range(steps):
        share, away = foot(points[:, :, None], points[:, None, frame.starts], points[:, None, frame.ends])
        gap = np.abs(away) + ignored
        pressure = _PUSH * np.maximum(_CLEARANCE / gap - 1, 0) / gap
        push = pressure * away
        on_end = (push * share).sum(axis=1)
        force = _spring_force(points, ideal, weights) + push.sum(axis=2)
        force -= (push.sum(axis=1) - on_end) @ at_start + on_end @ at_end
        stiffness = weights.sum(axis=1) + 2 * pressure.sum(axis=2) + pressure.sum(axis=1) @ at_either
        move = 0.75 * move + frame.movable * (force @ frame.shares) / ((stiffness + 2) @ frame.shares + TINY)
        room = np.minimum(gap.min(axis=2), (gap.min(axis=1)[:, None, :] + ends_of).min(axis=2))
        move *= np.minimum(1, 0.45 * room / (np.abs(move) + TINY))
        points = frame.tie(points + move)
    return points


def _springs(frame: LinkGraph) -> tuple[Array, Array]:
    steps = frame.graph.distances
    joined = np.isfinite(steps) & (steps > 0)
    ideal = np.where(joined, steps, 1)
    return ideal, joined / ideal**2


def _spring_force(points: Array, ideal: Array, weights: Array) -> Array:
    apart = points[:, :, None] - points[:, None, :]
    return (apart * (weights * (ideal / (np.abs(apart) + TINY) - 1))).sum(axis=2)


# Improving many placements at once by moving one node at a time to the best of some places.

_PLACES_A_SIDE = 9
_AROUND = np.array(
    [complex(x, y) for x in range(-2, 3) for y in range(-2, 3) if abs(x) + abs(y) <= 2 + (x * y < 0)]
)

SQUARE, TRIANGULAR = 1j, complex(heading(np.pi / 3))  # the second step of a lattice whose first is 1


def untangle(frame: LinkGraph, points: Array, sweeps: int, rng: np.random.Generator) -> Array:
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


def snap(frame: LinkGraph, points: Array, steps: Array, sweeps: int, rng: np.random.Generator) -> Array:
    """Put each placement on its lattice, and shuffle the nodes along it towards links at tidy angles."""
    points, steps = points.copy(), steps[:, None]
    for sweep in range(sweeps):
        for node in rng.permutation(frame.joints):
            here = points[:, node, None]
            rows = np.round(here.imag / steps.imag)
            places = np.round(here.real - rows * steps.real) + _AROUND.real + (rows + _AROUND.imag) * steps
            near = points[:, None, frame.near(node)] - places[:, :, None]
            lengths = _lengths(frame, points, node, places)
            untidy = obliqueness(near, steps[:, :, None] != SQUARE) * min(sweep, 1)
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


def _lengths(frame: LinkGraph, points: Array, node: int, places: Array) -> Array:
    """Of the node's links, relative to their usual length."""
    return (
        np.abs(places[:, :, None] - points[:, None, frame.near(node)]) / frame.lengths[~frame.foreign[node]]
    )


def _cramped(points: Array, node: int, places: Array) -> Array:
    return (1 / (np.abs(places[:, :, None] - np.delete(points, node, axis=1)[:, None]) + 0.3) ** 2).sum(
        axis=2
    ) * 10


def clashes(frame: LinkGraph, points: Array, node: int, places: Array) -> Array:
    """The crossings and the lack of room if the node were at each place."""
    # The axes are: placement, place, link of the node, and other link or joint.
    other, near, rest = frame.foreign[node], frame.near(node), frame.joints[frame.joints != node]
    starts, ends = points[:, None, None, frame.starts[other]], points[:, None, None, frame.ends[other]]
    here, there, others = places[:, :, None, None], points[:, None, near, None], points[:, None, None, rest]
    grazed = _crowding_penalty(distance_to_segment(others, here, there), LINK_ROOM) * (near[:, None] != rest)
    on_link = _crowding_penalty(distance_to_segment(here, starts, ends), LINK_ROOM)
    on_node = _crowding_penalty(np.abs(here - others), NODE_ROOM)
    lacking = sum(lack.sum(axis=(2, 3)) for lack in (grazed, on_link, on_node))
    return segments_cross(here, there, starts, ends).sum(axis=(2, 3)) + 2 * lacking


def _crowding_penalty(distance: Array, room: float) -> Array:
    return np.maximum(1 - distance / room, 0) ** 1.5


# First placements for the search: planar, symmetric and random ones.


def scattered(frame: LinkGraph, count: int, rng: np.random.Generator) -> Array:
    """Random projections of the graph's distances, which keep far nodes apart from the outset."""
    steps = frame.graph.distances
    squared = np.where(np.isfinite(steps), steps, 0) ** 2
    squared -= squared.mean(axis=0)
    points = _noise(rng, count, len(squared)) @ (squared - squared.mean(axis=1, keepdims=True))
    points /= np.abs(points).mean(axis=1, keepdims=True) + 1e-9
    return frame.tie(points * 2 + _noise(rng, count, len(squared)) * np.linspace(0.1, 2, count)[:, None])


def planar(frame: LinkGraph, count: int, rng: np.random.Generator) -> list[Array]:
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
    return [_tutte_embedding(frame, *options[key]) for key in longest]


def _tutte_embedding(frame: LinkGraph, faces: list[list[int]], outer: int) -> Array:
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


def symmetric(frame: LinkGraph, count: int, rng: np.random.Generator) -> list[Array]:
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


def _drawable_symmetries(frame: LinkGraph, rng: np.random.Generator) -> Iterator[Array]:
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


def on_a_circle(frame: LinkGraph, points: Array) -> Array:
    """The modes on a regular polygon, in the order in which they lie around this placement."""
    modes = np.array(frame.graph.modes)
    order = modes[np.argsort(np.angle(points[modes] - points.mean()).round(6), kind="stable")]
    circle = np.zeros_like(points)
    circle[order] = heading(2 * np.pi * np.arange(len(modes)) / len(modes)) / np.sin(np.pi / len(modes))
    return frame.tie(circle)


def _noise(rng: np.random.Generator, *shape: int) -> Array:
    return (rng.random(shape) + 1j * rng.random(shape) - (0.5 + 0.5j)) * 3


# Graphs of no known shape: relax many first placements and keep the one that scores best.
#
# The effort depends on the size of the graph and never on the clock, so the result is repeatable.

_STEPS = 70
_MOST_LINKS_MOVED = 60  # moving nodes one by one is too slow beyond this
_TIDINESS = 0.7
_FAMILIAR = 0.35  # the head start of a suggested placement


@dataclass(frozen=True)
class Candidate:
    cost: float
    points: Array  # with the tied squares in the middle of their links


def search(graph: Graph, colours: Array, cyclic: list[int], suggested: list[Array]) -> Array:
    """Place the `cyclic` nodes first, then hang the trees from the best few of their placements."""
    frame, inner = LinkGraph(graph), LinkGraph(graph.subgraph(cyclic))
    forest = Forest(graph, colours, cyclic)
    roots = [index for index, node in enumerate(cyclic) if forest.children[node]]
    best = _ranked(inner, _placements(inner), roots=roots)
    if roots:
        bases = [orient(inner, option.points) for option in best[: _effort(frame, 4)]]
        bases += [option.points for option in _tidied(inner, best, roots)[:3]]
        hung = [with_trees(frame, forest, cyclic, _roomy(inner, points)) for points in bases]
        best = _ranked(frame, [*hung, *relax(frame, np.array(hung), _STEPS)])
    elif frame.joints.tolist() == graph.modes:  # pairs only
        suggested = [*suggested, on_a_circle(frame, best[0].points)]
    offered = [Candidate(option.cost - _FAMILIAR, option.points) for option in _ranked(frame, suggested)]
    points = _tidied(frame, sorted(best + offered, key=lambda option: option.cost), [])[0].points
    points = part_false_junctions(frame, points)
    return slide(frame, open_narrow_angles(frame, points) if len(graph) < _MOST_LINKS_MOVED else points)


def _tidied(frame: LinkGraph, best: list[Candidate], roots: list[int]) -> list[Candidate]:
    """The leading candidates turned upright, and their nearest placements on lattices. Best first."""
    upright = [Candidate(option.cost, orient(frame, option.points)) for option in best[: _effort(frame, 4)]]
    found = [Candidate(option.cost, align(frame, option.points)) for option in upright]
    is_rosette = len(symmetries(frame, best[0].points, 0.01)) >= 6  # a lattice would only spoil it
    if len(frame.starts) < _MOST_LINKS_MOVED and not is_rosette:
        snapped = _on_lattices(frame, [option.points for option in upright[: _effort(frame, 2)]])
        found += _ranked(frame, snapped, roots=roots, exact=True)
    return sorted(found, key=lambda option: _final_cost(frame, option))


def _roomy(frame: LinkGraph, points: Array) -> Array:
    return points * min(spread_needed(frame, slide(frame, points)), 10)


def _final_cost(frame: LinkGraph, option: Candidate) -> float:
    tall = np.log((np.ptp(option.points.imag) + 2) / (np.ptp(option.points.real) + 2))
    return round(option.cost + _TIDINESS * oblique_share(frame, option.points) + 0.25 * max(tall, -0.4), 6)


def _on_lattices(frame: LinkGraph, placements: list[Array]) -> list[Array]:
    """Each placement at a few sizes and turns, snapped to a square and to a triangular lattice."""
    trials = [
        (_roomy(frame, points) * size * heading(turn), step)
        for points in placements
        for step, turns in ((SQUARE, (0, np.pi / 4)), (TRIANGULAR, (0, np.pi / 6)))
        for turn in turns
        for size in (1.0, 1.3)
    ]
    turned, steps = map(np.array, zip(*trials, strict=True))
    snapped = snap(frame, turned, steps, 4, np.random.default_rng(0))
    return [orient(frame, points) for points in snapped]


def _effort(frame: LinkGraph, most: int) -> int:
    """How many placements to try: fewer for a large graph."""
    return int(np.clip(most * 1000 // (len(frame.graph) * len(frame.starts)), 1, most))


def _placements(frame: LinkGraph) -> list[Array]:
    rng = np.random.default_rng(0)
    unfolded = unfold(
        frame,
        scattered(frame, max(2 * _effort(frame, 12), min(12, 200_000 // len(frame.graph) ** 2)), rng),
        40,
    )
    unfolded = unfolded[np.argsort(crossings(frame, unfolded), kind="stable")]
    options = [*unfolded[: _effort(frame, 3)], *planar(frame, max(2, _effort(frame, 9)), rng)]
    if crossings(frame, unfolded[0]) and len(frame.starts) < _MOST_LINKS_MOVED:
        options += list(untangle(frame, 1.3 * unfolded[: 2 * _effort(frame, 4) : 2], 2, rng))
    if mirrored := symmetric(frame, _effort(frame, 16), rng):
        options += list(unfold(frame, np.array(mirrored), 12))
    return list(relax(frame, np.array(options), _STEPS))


def _ranked(
    frame: LinkGraph, options: list[Array], *, roots: Sequence[int] = (), exact: bool = False
) -> list[Candidate]:
    """Best first, without repeats and without those that have no chance. `roots` will bear trees."""
    crossed = crossings(frame, np.reshape(options, (-1, len(frame.graph))))
    found: dict[float, Candidate] = {}
    for index in np.argsort(crossed, kind="stable"):
        if crossed[index] and min(found, default=np.inf) < ANY_CROSSING:
            break
        points, count = symmetrise(frame, options[index], 0.01 if exact else 0.3)
        if crossings(frame, points) > crossed[index] and not crossed[index]:
            points, count = options[index], 1
        cost = score(frame, slide(frame, points), count)
        cost += 0.2 * sum(_is_enclosed(points, root) for root in roots)
        found.setdefault(round(cost, 2), Candidate(cost, points))
    return [found[cost] for cost in sorted(found)]


def _is_enclosed(points: Array, node: int) -> bool:
    return bool(angular_gaps(np.delete(points, node) - points[node])[1].max() < 0.8 * np.pi)
