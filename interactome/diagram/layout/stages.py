"""One place for each node of several graphs, which are shown one after another."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np

from interactome.diagram.geometry import Array, distance_to_segment, first_least, heading, unit
from interactome.diagram.layout.directed import directed_rows
from interactome.diagram.layout.graph import Graph, LinkGraph, Mosaic, Placement
from interactome.diagram.layout.placement import WIRE_LENGTH, moved_onto, place, place_around_pins, with_loops
from interactome.diagram.layout.rows import Blocks, place_around, place_rows
from interactome.diagram.layout.score import (
    ANY_CROSSING,
    crossings,
    oblique_share,
    score,
    spread_needed,
    symmetries,
)
from interactome.diagram.layout.search import clashes
from interactome.diagram.layout.sites import Places
from interactome.diagram.layout.trees import polygon

_MOST_WIRES = 150  # a larger union is slow to place, and is a last resort
_LARGEST_POLYGON = 12
_ROOMIER = 1.45  # the second size at which a placement is offered to the squares that it lacks
_AROUND = (np.array([[0.3], [0.6], [0.95], [1.4], [2.1], [3.2]]) * heading(np.arange(16) * np.pi / 8)).ravel()
_ALONG = np.array([0, *(sign * step for step in range(1, 9) for sign in (-1, 1))]) / 24
_CORNER = 1.0  # the cost of a pair or bond that is not straight
_BELOW = -0.9j  # where a tensor of one mode would rather hang


@dataclass(frozen=True)
class Stage:
    graph: Graph
    places: list[int]  # for each of its nodes, the node of the union
    mosaic: Mosaic | None = None  # the rows that were asked for, in its own numbers


def place_stages(union: Graph, stages: Sequence[Stage], pins: Mapping[int, complex]) -> list[Placement]:
    """The placement of each stage. Several seeds place the modes, and that which suits all stages wins."""
    first = stages[0]
    if all(stage == first for stage in stages) and first.places == [*range(len(union))]:
        return [place_around_pins(union, pins) if pins else place(union, first.mosaic)] * len(stages)
    if not pins and (placements := _in_rows(union, stages)):
        return placements
    seeds = _seeds(union, stages, pins)
    options = [option for nodes, seed in seeds for option in _completions(union, stages, nodes, seed)]
    costs = [_cost(union, stages, option.points) for option in options] if union.wires else [0.0]
    best = options[first_least(costs)]
    for node, pin in [*pins.items()][:1]:
        best = replace(best, points=best.points - best.points[node] + pin / WIRE_LENGTH)
    return [_of_stage(stage, best) for stage in stages]


def _in_rows(union: Graph, stages: Sequence[Stage]) -> list[Placement]:
    """If rows are given, or arrows or spanning boxes need them: one spacing, and each stage around that."""
    if any(stage.mosaic for stage in stages):
        mosaics = [(stage.places, stage.mosaic) for stage in stages]
    elif union.arrows:
        if not nx.is_directed_acyclic_graph(nx.DiGraph(union.arrows)):
            return [place(stage.graph) for stage in stages]  # no one order has all parents above
        mosaics = [([*range(len(union))], directed_rows(union, None))]
    else:
        fullest = _fullest_first(stages)[0]
        own = place(fullest.graph)
        mosaics = [(fullest.places, own.mosaic)] if own.spans is not None or own.arcs else []
    blocks = {
        places[node]: block for places, mosaic in mosaics if mosaic for node, block in mosaic.blocks.items()
    }
    if not blocks or any(blocks.keys().isdisjoint(nodes) for nodes in union.components()):
        return [place(stage.graph, stage.mosaic) for stage in stages] if blocks else []
    points, spans = _spaced(union, stages, blocks)
    placements, arcs = {}, set[int]()
    for stage in _fullest_first(stages):
        placed = _around(stage, points, spans)
        points = dict(zip(stage.places, placed.points.tolist(), strict=True)) | points
        arcs |= {stage.places[node] for node in placed.arcs}
        bent = frozenset(node for node in stage.graph.ties if stage.places[node] in arcs)
        placements[id(stage)] = replace(placed, arcs=placed.arcs | bent, mosaic=stage.mosaic)
    return [placements[id(stage)] for stage in stages]


def _spaced(union: Graph, stages: Sequence[Stage], blocks: Blocks) -> tuple[Places, Places]:
    """The blocks' points and spans: as the fullest stage has them, if that has all, or else the union."""
    fullest, graph, places = _fullest_first(stages)[0], union, [*range(len(union))]
    if union.arrows and blocks.keys() == set(union.modes):
        graph = union.of_arrows()
    elif blocks.keys() <= set(fullest.places) and len(fullest.graph.components()) == 1:
        graph, places = fullest.graph, fullest.places
    nodes = {place: places.index(place) for place in blocks}
    spaced = place_rows(graph, {nodes[place]: block for place, block in blocks.items()})
    spans = np.zeros(len(graph)) if spaced.spans is None else spaced.spans
    return (
        {place: complex(spaced.points[node]) for place, node in nodes.items()},
        {place: complex(spans[node]) for place, node in nodes.items() if spans[node]},
    )


def _around(stage: Stage, points: Places, spans: Places) -> Placement:
    """A stage around those of its nodes that have a place. If a component has none, it is placed alone."""

    def placer(graph: Graph, numbers: Mapping[int, int]) -> Placement:
        own = {new: stage.places[old] for old, new in numbers.items() if stage.places[old] in points}
        if any(own.keys().isdisjoint(nodes) for nodes in graph.components()):
            return place(graph)
        boxes = {node: spans[place] for node, place in own.items() if place in spans}
        return place_around(graph, {node: points[place] for node, place in own.items()}, boxes)

    return with_loops(stage.graph, placer)


def _placed(union: Graph, nodes: list[int], pins: Mapping[int, complex]) -> Placement:
    own = {nodes.index(node): point for node, point in pins.items()}
    return place_around_pins(union.subgraph(nodes), own) if own else place(union.subgraph(nodes))


def _seeds(
    union: Graph, stages: Sequence[Stage], pins: Mapping[int, complex]
) -> Iterator[tuple[list[int], Placement]]:
    """Some nodes and their placement: a stage's own, the union's, or a polygon of the modes."""
    seen: list[set[tuple[int, int]]] = []
    for stage in _fullest_first(stages) if len(pins) < 2 else ():
        wires = {(stage.places[square], stage.places[mode]) for square, mode in stage.graph.wires}
        is_whole = set(union.visible) <= set(stage.places) and len(stage.graph.components()) == 1
        if is_whole and wires not in seen:
            seen.append(wires)
            yield stage.places, place(stage.graph)
    passing = _absorbed_squares(union, stages).difference(pins)
    for left_out in (passing, {node for node in passing if len(union.neighbours[node]) == 1}):
        nodes = [node for node in range(len(union)) if node not in left_out]
        wires = {wire for wire in union.wires if wire[0] not in left_out}
        if wires not in seen and (not seen or len(wires) <= _MOST_WIRES):
            seen.append(wires)
            yield nodes, _placed(union, nodes, pins)
    if len(pins) < 2 and 2 < len(union.visible) <= _LARGEST_POLYGON:
        yield union.visible, Placement(polygon(len(union.visible)), "planar")


def _fullest_first(stages: Sequence[Stage]) -> list[Stage]:
    return sorted(stages, key=lambda stage: -len(stage.graph.wires))


def _absorbed_squares(union: Graph, stages: Sequence[Stage]) -> set[int]:
    """The squares whose modes are all in a larger one, which takes over from them in other stages."""
    modes = {square: set(union.neighbours[square]) for square in union.squares}
    shown = [set(stage.places) for stage in stages]
    return {
        square
        for square in modes
        for other in union.neighbours[union.neighbours[square][0]]
        if modes[square] < modes[other] and not any({square, other} <= nodes for nodes in shown)
    }


def _completions(
    union: Graph, stages: Sequence[Stage], nodes: list[int], seed: Placement
) -> Iterator[Placement]:
    """Ways to add the nodes that a seed lacks: left where they land, evened out, or moved clear."""
    points, legs = np.full(len(union), complex("nan")), np.zeros(len(union), dtype=complex)
    points[nodes], legs[nodes] = seed.points, 0 if seed.legs is None else seed.legs
    added = sorted(set(range(len(union))).difference(nodes), key=lambda node: -len(union.neighbours[node]))
    is_changed = any(len(union.neighbours[node]) > 1 for node in added)
    shape = "planar" if seed.is_regular and is_changed else seed.shape
    for stage in _fullest_first(stages) * len(stages):  # one may be reached only through a later one
        _add_modes(stage, points)
    # The squares that came with those modes stay, and the others start amid theirs.
    amid = [node for node in added if np.isnan(points[node])]
    points[amid] = [points[union.neighbours[square]].mean() for square in amid]
    small = [square for square in amid if len(union.neighbours[square]) < 3]
    ways = [(points, small), (points, added)] if small != added else [(points, small)]
    ways += [(_evened(union, points, added), small)] if amid != added else []
    for size in (1, _ROOMIER) if is_changed and shape != "pinned" else (1,):
        for start, moving in ways:
            moved = _moved(union, stages, start * size, moving)
            yield Placement(moved, shape, None if seed.legs is None else legs)


def _evened(union: Graph, points: Array, nodes: list[int]) -> Array:
    """Each of these nodes amid its neighbours."""
    points, wires = points.copy(), union.distances[nodes] == 1
    for _ in range(200):
        points[nodes] += 0.7 * (wires @ points / wires.sum(axis=1) - points[nodes])
    return points


def _add_modes(stage: Stage, points: Array) -> None:
    """Where a stage has modes with no place yet, fit its own picture to the nodes that have one."""
    for nodes in stage.graph.components():
        graph, places = stage.graph.subgraph(nodes), np.array(stage.places)[nodes]
        known = ~np.isnan(points[places])
        if known.any() and not known[graph.modes].all():
            own, fixed = place(graph).points, np.flatnonzero(known).tolist()
            fits = [moved_onto(graph, image, fixed, points[places[known]]) for image in (own, -own.conj())]
            points[places] = fits[first_least([score(_bent(graph), fit) for fit in fits])]


def _moved(union: Graph, stages: Sequence[Stage], points: Array, nodes: list[int]) -> Array:
    """Each of these nodes as near its place as its stages have room for."""
    points = points.copy()
    places = {node: _places(points[node], points[union.neighbours[node]]) for node in nodes}
    frames = [(stage.places, _bent(stage.graph)) for stage in stages]
    for node in nodes * 2:
        options, costs = places[node]
        trouble = [
            clashes(frame, points[None, shown], shown.index(node), options[None])[0]
            + _on_top(options, points[[other for other in shown if other != node]])
            for shown, frame in frames
            if node in shown
        ]
        points[node] = options[first_least(costs + np.max(trouble, axis=0))]
    return points


def _places(at: complex, near: Array) -> tuple[Array, Array]:
    """Where a node with these neighbours may stand, and the cost of each place."""
    if len(near) == 1:
        offsets = _BELOW / 0.95 * _AROUND
        return near + offsets, 0.15 * np.abs(offsets - _BELOW)
    if len(near) > 2:
        return at + np.append(0, _AROUND), 0.5 * np.abs(np.append(0, _AROUND))
    line = near[1] - near[0]
    offsets = np.append(line * _ALONG, _AROUND * unit(line))
    return near.mean() + offsets, np.append(0.4 * np.abs(_ALONG), 0.8 + 0.3 * np.abs(_AROUND))


def _on_top(options: Array, others: Array) -> Array:
    """No scale can part two nodes that are at one point."""
    return 10 * (np.abs(options[:, None] - others).min(axis=1) < 0.2)


def _bent(graph: Graph) -> LinkGraph:
    return LinkGraph(graph, loose=graph.ties)


def _cost(union: Graph, stages: Sequence[Stage], points: Array) -> float:
    """The stages' scores at the one scale, and on the one page, that has room for all of them."""
    wired = [(stage.graph, points[stage.places]) for stage in stages if stage.graph.wires]
    spreads = np.array([spread_needed(_bent(graph), at) for graph, at in wired])
    overhang = _extent(np.concatenate([at for _, at in wired])) / _extent(points[union.modes])
    cost = 1.6 * np.log(spreads.max() / spreads).sum() + len(wired) * np.log(overhang)
    for graph, at in wired:
        frame = LinkGraph(graph, loose=(corners := _corners(graph, at)))
        cost += score(frame, at, max(len(symmetries(frame, at, 0.01)), 1))
        cost += _CORNER * len(corners) + 0.5 * oblique_share(frame, at)
        cost -= 0.75 * ANY_CROSSING * bool(crossings(frame, at))  # it should not cost the others their shape
    return float(cost)


def _extent(points: Array) -> float:
    return float(np.abs(points[:, None] - points).max() + 2)


def _corners(graph: Graph, points: Array) -> list[int]:
    """The pairs and bonds that are not straight."""
    return [
        node
        for node, ends in graph.ties.items()
        if distance_to_segment(points[node], *points[list(ends)]) > 0.01
    ]


def _of_stage(stage: Stage, union: Placement) -> Placement:
    placed = union.renumbered(np.array(stage.places))
    if placed.shape == "pinned":
        return placed
    if crossings(_bent(stage.graph), placed.points):
        return replace(placed, shape="tangle")
    return replace(placed, shape="planar") if placed.shape == "tangle" else placed
