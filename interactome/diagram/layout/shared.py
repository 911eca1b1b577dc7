"""One place for each node of several graphs, which are shown one after another."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from interactome.diagram.geometry import Array, distance_to_segment, first_least, heading
from interactome.diagram.layout.frame import Frame
from interactome.diagram.layout.graph import Graph
from interactome.diagram.layout.moves import clashes
from interactome.diagram.layout.pinned import place_around_pins
from interactome.diagram.layout.placement import WIRE_LENGTH, Placement, place
from interactome.diagram.layout.polish import symmetries
from interactome.diagram.layout.score import ANY_CROSSING, crossings, score, spread_needed
from interactome.diagram.layout.shapes import polygon

_MOST_WIRES = 150  # a larger union is slow to place, and is a last resort
_LARGEST_POLYGON = 12
_ROOMIER = 1.45  # the second size at which a placement is offered to the squares that it lacks
_AROUND = (np.array([[0.3], [0.6], [0.95], [1.4], [2.1], [3.2]]) * heading(np.arange(16) * np.pi / 8)).ravel()
_ALONG = np.array([0, *(sign * step for step in range(1, 9) for sign in (-1, 1))]) / 24
_BELOW = -0.9j  # where a tensor of one mode would rather hang


@dataclass(frozen=True)
class Stage:
    graph: Graph
    places: list[int]  # for each of its nodes, the node of the union


def place_stages(union: Graph, stages: Sequence[Stage], pins: Mapping[int, complex]) -> list[Placement]:
    """The placement of each stage. Several seeds place the modes, and that which suits all stages wins."""
    if all(stage.graph == union and stage.places == [*range(len(union))] for stage in stages):
        return [_placed(union, [*range(len(union))], pins)] * len(stages)
    options = [
        _completed(union, stages, nodes, replace(seed, points=seed.points * size))
        for nodes, seed in _seeds(union, stages, pins)
        for size in (1, _ROOMIER)[: 1 + (len(nodes) < len(union) and len(pins) < 2)]
    ]
    best = options[first_least([_cost(stages, option.points) for option in options])]
    for node, pin in [*pins.items()][:1]:
        best = replace(best, points=best.points - best.points[node] + pin / WIRE_LENGTH)
    return [_of_stage(stage, best) for stage in stages]


def _placed(union: Graph, nodes: list[int], pins: Mapping[int, complex]) -> Placement:
    own = {nodes.index(node): point for node, point in pins.items()}
    return place_around_pins(union.subgraph(nodes), own) if own else place(union.subgraph(nodes))


def _seeds(
    union: Graph, stages: Sequence[Stage], pins: Mapping[int, complex]
) -> Iterator[tuple[list[int], Placement]]:
    """Some nodes, all modes among them, and their placement: a stage's own, the union's, or a polygon."""
    whole = [
        stage
        for stage in sorted(stages, key=lambda stage: -len(stage.graph.wires))
        if len(stage.graph.modes) == len(union.modes) and len(stage.graph.components()) == 1
    ]
    if len(pins) < 2:
        yield from ((stage.places, place(stage.graph)) for stage in whole)
    seen = [sorted(stage.places) for stage in whole if len(pins) < 2]
    passing = _passing(union, stages).difference(pins)
    for left_out in (passing, {node for node in passing if len(union.neighbours[node]) == 1}):
        nodes = [node for node in range(len(union)) if node not in left_out]
        if nodes not in seen and (not seen or len(union.subgraph(nodes).wires) <= _MOST_WIRES):
            seen.append(nodes)
            yield nodes, _placed(union, nodes, pins)
    if len(pins) < 2 and 2 < len(union.visible) <= _LARGEST_POLYGON and len(union.hidden) < 2:
        points = np.append(polygon(len(union.visible)), [0] * len(union.hidden))
        yield union.visible + union.hidden, Placement(points, "planar")


def _passing(union: Graph, stages: Sequence[Stage]) -> set[int]:
    """The squares whose modes are all in a larger one, which takes over from them in other stages."""
    modes = {square: set(union.neighbours[square]) for square in union.squares}
    shown = [set(stage.places) for stage in stages]
    return {
        square
        for square in modes
        for other in union.neighbours[union.neighbours[square][0]]
        if modes[square] < modes[other] and not any({square, other} <= nodes for nodes in shown)
    }


def _completed(union: Graph, stages: Sequence[Stage], nodes: list[int], seed: Placement) -> Placement:
    """The seed with each further square as near the middle of its modes as its stages have room for."""
    points, legs = np.zeros((2, len(union)), dtype=complex)
    points[nodes], legs[nodes] = seed.points, 0 if seed.legs is None else seed.legs
    places = {
        square: _places(points[union.neighbours[square]])
        for square in sorted(set(union.squares).difference(nodes), key=lambda n: -len(union.neighbours[n]))
    }
    points[list(places)] = [options[first_least(costs)] for options, costs in places.values()]
    frames = [(stage.places, _bent(stage.graph)) for stage in stages]
    for square in [*places, *places]:
        options, costs = places[square]
        trouble = [
            clashes(frame, points[None, shown], shown.index(square), options[None])[0]
            + _on_top(options, points[[node for node in shown if node != square]])
            for shown, frame in frames
            if square in shown
        ]
        points[square] = options[first_least(costs + np.max(trouble, axis=0))]
    shape = "planar" if seed.is_regular and any(len(union.neighbours[n]) > 1 for n in places) else seed.shape
    return Placement(points, shape, None if seed.legs is None else legs)


def _places(modes: Array) -> tuple[Array, Array]:
    """Where the square of these modes may stand, and the cost of each place."""
    middle = modes.mean()
    if len(modes) == 1:
        offsets = _BELOW / 0.95 * _AROUND
        return middle + offsets, 0.15 * np.abs(offsets - _BELOW)
    if len(modes) > 2:
        return middle + np.append(0, _AROUND), 0.3 * np.abs(np.append(0, _AROUND))
    line = modes[1] - modes[0]
    offsets = np.append(line * _ALONG, _AROUND * line / abs(line))
    return middle + offsets, np.append(0.4 * np.abs(_ALONG), 0.8 + 0.3 * np.abs(_AROUND))


def _on_top(options: Array, others: Array) -> Array:
    """No scale can part two nodes that are at one point."""
    return 10 * (np.abs(options[:, None] - others).min(axis=1) < 0.2)


def _bent(graph: Graph) -> Frame:
    return Frame(graph, loose=graph.ties)


def _cost(stages: Sequence[Stage], points: Array) -> float:
    """The stages' scores at the one scale that has room for all of them."""
    wired = [(stage.graph, points[stage.places]) for stage in stages if stage.graph.wires]
    spreads = np.array([spread_needed(_bent(graph), at) for graph, at in wired])
    cost = 1.6 * np.log(spreads.max() / spreads).sum()
    for graph, at in wired:
        frame = Frame(graph, loose=(corners := _corners(graph, at)))
        cost += score(frame, at, max(len(symmetries(frame, at, 0.01)), 1)) + 0.5 * len(corners)
        cost -= 0.6 * ANY_CROSSING * bool(crossings(frame, at))  # it should not cost the others their shape
    return float(cost)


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
