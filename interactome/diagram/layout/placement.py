"""Choosing the method that suits a connected graph, and placing it around the user's pins."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from interactome.diagram.geometry import TINY, Array, bounds, distance_to_segment, first_least, scaled, unit
from interactome.diagram.layout import trees
from interactome.diagram.layout.directed import directed_rows, plates_are_clear, rows_for_plates
from interactome.diagram.layout.graph import Colouring, Graph, LinkGraph, Mosaic, Placement
from interactome.diagram.layout.patterns import found_rows
from interactome.diagram.layout.rows import place_around, place_rows
from interactome.diagram.layout.score import NODE_ROOM, crossings, orient, score, slide, spread_needed
from interactome.diagram.layout.search import relax, search, unfold, untangle

# Choosing the method that suits a connected graph, and putting its modes in reading order.

WIRE_LENGTH = 1.22  # in centimetres, before the picture is spread to make room
_BOW = 0.28  # how far a diameter bows, as a share of the radius
_WORTH_A_BOW = 1.25  # and how much larger the picture may grow for that
_MOST_SPREAD = 40  # rows that need more have a node on a wire
_BETWEEN_COMPONENTS = 1.7
_LOOP_SIDES = np.array([1j, -1j, -1, 1, *(1j ** np.arange(0.5, 4))])


@lru_cache(maxsize=64)
def place(graph: Graph, mosaic: Mosaic | None = None) -> Placement:
    """In the given rows, or else in those that are found, or else freely."""
    if graph.loops:
        return with_loops(graph, lambda rest, numbers: place(rest, mosaic and mosaic.renumbered(numbers)))
    if graph.arrows and (mosaic is None or all(map(graph.is_mode, mosaic.blocks))):
        mosaic = directed_rows(graph, mosaic)
        points = place_rows(graph.of_arrows(), mosaic.blocks).points[graph.modes].tolist()
        return replace(place_around(graph, dict(enumerate(points)), {}), mosaic=mosaic)
    components = graph.components()
    if mosaic is not None and not any(mosaic.blocks.keys().isdisjoint(nodes) for nodes in components):
        return replace(place_rows(graph, mosaic.blocks), mosaic=mosaic)
    placed = _side_by_side(graph, mosaic) if len(components) > 1 else _place_connected(graph)
    if mosaic is None and not plates_are_clear(graph, placed.points):
        return place(graph, rows_for_plates(graph))
    return placed


def with_loops(graph: Graph, placer: Callable[[Graph, dict[int, int]], Placement]) -> Placement:
    """The rest as the placer has it, and then the mode of each trace on a free side, rather above."""
    rest = [node for node in range(len(graph)) if node not in graph.loops]
    placed = _joined([(rest, placer(graph.subgraph(rest), {n: k for k, n in enumerate(rest)}))], len(graph))
    points, done = placed.points, set(rest)
    for loop in graph.loops:
        (tensor,) = graph.neighbours[loop]
        taken = unit(points[[n for n in graph.neighbours[tensor] if n in done]] - points[tensor])
        nearness = (_LOOP_SIDES[:, None] * taken.conj()).real.max(axis=1, initial=0)
        span = 0j if placed.spans is None else placed.spans[tensor]
        places = points[tensor] + _LOOP_SIDES + scaled(_LOOP_SIDES, span)
        room = np.abs(places[:, None] - points[[*done]]).min(axis=1)
        points[loop] = places[first_least(np.maximum(nearness, 0.55) - np.minimum(room, 0.7))]
        done.add(loop)
    return placed


def _side_by_side(graph: Graph, mosaic: Mosaic | None) -> Placement:
    """The components that the rows name, and then each of the others."""
    components, named = graph.components(), mosaic.blocks.keys() if mosaic else set()
    together = sorted(node for nodes in components if not named.isdisjoint(nodes) for node in nodes)
    pieces, edge = [], None
    for nodes in filter(None, (together, *filter(named.isdisjoint, components))):
        own = mosaic.renumbered({n: k for k, n in enumerate(nodes)}) if mosaic and nodes is together else None
        placed = place(replace(graph.subgraph(nodes), plates=()), own)
        low, high = bounds(placed.points, 0 if placed.spans is None else placed.spans)
        edge = complex(low.real, (low + high).imag / 2) if edge is None else edge
        pieces.append(
            (nodes, replace(placed, points=placed.points + edge - low.real - 0.5j * (low + high).imag))
        )
        edge += (high - low).real + _BETWEEN_COMPONENTS
    return replace(_joined(pieces, len(graph)), mosaic=mosaic)


def _joined(pieces: list[tuple[list[int], Placement]], count: int) -> Placement:
    """Placements of some nodes each, as one. It has the shape of the first, unless another is a tangle."""
    points, legs, spans = np.zeros((3, count), dtype=complex)
    for nodes, piece in pieces:
        points[nodes] = piece.points
        legs[nodes] = 0 if piece.legs is None else piece.legs
        spans[nodes] = 0 if piece.spans is None else piece.spans
    nodes, first = pieces[0]
    return Placement(
        points,
        "tangle" if any(piece.shape == "tangle" for _, piece in pieces) else first.shape,
        None if first.legs is None else legs,
        spans if spans.any() else None,
        frozenset(own[node] for own, piece in pieces for node in piece.arcs),
        first.mosaic and first.mosaic.renumbered(dict(enumerate(nodes))),
    )


def _place_connected(graph: Graph) -> Placement:
    if len(graph) <= 2:  # a mode that interacts with none, above its one-body factor; or a vector
        return Placement(np.array([0, 0.9j if graph.indices else -0.9j])[: len(graph)], "tree")
    for mosaic in found_rows(graph):
        placed = place_rows(graph, mosaic.blocks)
        bent = LinkGraph(graph, loose=graph.ties)  # rows may turn a corner at any node
        if placed.spans is not None or spread_needed(bent, placed.points) < _MOST_SPREAD:
            return replace(placed, mosaic=mosaic)
    colouring = Colouring(graph)
    order = colouring.canonical_order()
    placed = _place_canonical(graph.subgraph(order).bare()).renumbered(np.argsort(order))
    low, high = bounds(placed.points)
    if placed.points.real.mean() > (low + high).real / 2 + 1e-6:  # heavy on the right
        placed = replace(placed, points=-placed.points.conj())
    # Nodes that play the same part swap places.
    placed = placed.renumbered(
        colouring.symmetry(graph.visible + graph.squares, _reading_order(graph, placed))
    )
    x = placed.points.real.round(6)
    is_backwards = (
        graph.indices and len({*x[graph.visible]}) == 1 and x[graph.squares[0]] > x[graph.squares[-1]]
    )
    return replace(placed, points=-placed.points.conj()) if is_backwards else placed


@lru_cache(maxsize=64)
def _place_canonical(graph: Graph) -> Placement:
    colours, cyclic, frame = Colouring(graph).colours, graph.without_trees(), LinkGraph(graph)
    if not cyclic:
        return Placement(orient(frame, trees.tree(graph, colours)), "tree")
    if len(graph.wires) == len(graph):
        return Placement(trees.cycle_with_trees(graph, colours, cyclic), "cycle")
    points = search(graph, colours, cyclic, _around_the_factors(graph))
    if not crossings(frame, points):
        return Placement(points * spread_needed(frame, points) * 0.9, "planar")
    bent = LinkGraph(graph, loose=graph.ties)
    spread, bowed = spread_needed(frame, points), _with_bowed_diameters(frame, points)
    if spread_needed(bent, bowed) < _WORTH_A_BOW * spread:
        points, spread = bowed, spread_needed(bent, bowed)
    return Placement(points * spread * 0.9, "tangle")


def _with_bowed_diameters(frame: LinkGraph, points: Array) -> Array:
    """If three pairs cross in the centre, they bow around it, so that every square can be midway."""
    at = frame.tie(points) - points[frame.joints].mean()
    central = np.flatnonzero(np.abs(at[frame.tied]) < 1e-2)
    if len(central) != 3:
        return points
    sideways = 1j * at[frame.starts[central]]
    at[frame.tied[central]] = _BOW * sideways * np.sign((sideways**3 / sideways[0] ** 3).real)
    return at


def _around_the_factors(graph: Graph) -> list[Array]:
    """If there are squares besides the factors': the factors' own picture, with those amid their modes."""
    kept = [node for node, kind in enumerate(graph.kinds) if kind in ("mode", "hidden", "factor")]
    if len(kept) == len(graph):
        return []
    points = np.zeros(len(graph), dtype=complex)
    points[kept] = place(graph.subgraph(kept)).points
    for square in sorted(set(range(len(graph))).difference(kept)):
        points[square] = points[graph.neighbours[square]].mean()
    return [points]


def _reading_order(graph: Graph, placed: Placement) -> list[int]:
    """Left to right in a long drawing, else clockwise from the top left."""
    points = placed.points
    low, high = bounds(points)
    at = points - points.mean()
    x, y = at.real.round(3), at.imag.round(3)
    if (high - low).real > 1.6 * (high - low).imag:
        return np.lexsort((-y, x)).tolist()
    radius = np.abs(at)
    top = min(graph.visible or graph.squares, key=lambda node: (-y[node], x[node]))
    clockwise = (np.angle(at[top] * at.conj()) + 1e-3) % (2 * np.pi)
    return np.lexsort((-radius.round(3), clockwise.round(3), radius < 0.55 * radius.max())).tolist()


# Placing the rest of a graph around the nodes that the user pinned.

_ALIKE = 0.95  # the correlation of two placements that read as one picture


def place_around_pins(graph: Graph, pins: Mapping[int, complex]) -> Placement:
    """The pins are in centimetres. They are kept exactly, and `Placement.points` are in wire lengths."""
    nodes, targets = list(pins), np.array(list(pins.values())) / WIRE_LENGTH
    if len(pins) == 1:  # it only says where the picture lies
        placed = place(graph)
        return replace(placed, points=placed.points - placed.points[nodes] + targets, mosaic=None)
    if not graph.wires:  # lone modes, so all are pinned
        return Placement(targets[np.argsort(nodes)], "pinned")
    free = np.zeros(len(graph), dtype=complex)
    for component in graph.components():
        free[component] = place(graph.subgraph(component)).points
    zoom = _zoom(graph, nodes, targets)  # the search works where wires are about 1 long
    targets = targets / zoom
    starts = np.array([moved_onto(graph, image, nodes, targets) for image in (free, -free.conj())])
    frame = LinkGraph(graph, loose=_blocked_pairs(graph, nodes, targets), fixed=nodes)
    rng = np.random.default_rng(0)
    noise = rng.random((2, 4, *starts.shape)) - 0.5
    shaken = starts + frame.movable * (noise[0] + 1j * noise[1]) * np.array([0.2, 1, 3, 6])[:, None, None]
    unfolded = unfold(frame, frame.tie(shaken.reshape(-1, len(graph))[: max(1, 1000 // len(graph) // 4)]), 30)
    untangled = untangle(frame, unfolded, 3, rng) if len(graph) < 100 else unfolded
    searched = [*unfolded, *untangled, *relax(frame, np.concatenate([unfolded, untangled]), 70)]
    options = [slide(frame, points) for points in (*frame.tie(starts), *searched)]
    costs = [
        # Spreading the picture would move the pins, so it counts for much.
        score(frame, points)
        + 3 * np.log(max(spread_needed(frame, points), zoom * NODE_ROOM))
        + 0.15 * (index > 1)
        for index, points in enumerate(options)
    ]
    points = options[first_least(costs)]
    return Placement(points * zoom, "pinned", _kept_legs(graph, free, points))


def _kept_legs(graph: Graph, free: Array, points: Array) -> Array | None:
    """Where pins only adjust a picture of rows, its legs stay parallel."""
    was, now = free - free.mean(), points - points.mean()
    is_alike = np.vdot(was, now).real > _ALIKE * np.linalg.norm(was) * np.linalg.norm(now)
    return place(graph).legs if is_alike and len(graph.components()) == 1 else None


def _zoom(graph: Graph, nodes: list[int], targets: Array) -> float:
    """How long a wire is between near pins."""
    steps = graph.distances[np.ix_(nodes, nodes)]
    joined = np.isfinite(steps) & (steps > 0)
    if not joined.any():
        return 1.0
    near = joined & (steps <= steps[joined].min() + 1)
    return float(np.median(np.abs(targets[:, None] - targets)[near] / steps[near]))


def moved_onto(graph: Graph, free: Array, nodes: list[int], targets: Array) -> Array:
    """The free placement of each component, turned and scaled to come nearest to its pins."""
    points = free.copy()
    for component in graph.components():
        own = np.isin(nodes, component)
        source, target = free[nodes][own], targets[own]
        turn = np.vdot(source - source.mean(), target - target.mean()) / (own.sum() * source.var() + TINY)
        points[component] = (free[component] - source.mean()) * (
            turn if abs(turn) > 0.1 else 1
        ) + target.mean()
    points[nodes] = targets
    return points


def _blocked_pairs(graph: Graph, nodes: list[int], targets: Array) -> set[int]:
    """The pairs whose straight line would pass over a pinned node."""
    pinned = dict(zip(nodes, targets, strict=True))
    return {
        square
        for square, (a, b) in graph.ties.items()
        if a in pinned
        and b in pinned
        and np.sum(distance_to_segment(targets, pinned[a], pinned[b]) < 0.35) > 2  # the ends are two
    }
