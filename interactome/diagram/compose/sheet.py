"""A panel in the making, which can say how much room there is for the next thing."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from interactome.diagram.compose.nodes import NodeMaker, label_place
from interactome.diagram.geometry import (
    TINY,
    Array,
    bounds,
    box_between,
    box_gap,
    clipped,
    cross,
    distance_to_segment,
    is_square,
    segment_gap,
    segments_cross,
    unit,
)
from interactome.diagram.layout.placement import WIRE_LENGTH
from interactome.diagram.scene import Edge, Label, Node, Panel
from interactome.diagram.skeleton import Part
from interactome.diagram.text.typeset import Text

# One try at drawing a part.

_UP_AND_RIGHT = 0.02 + 0.05j  # settles the side where neither is further out


@dataclass(frozen=True)
class Attempt:
    part: Part
    maker: NodeMaker
    views: Sequence[str]  # those that are made, which may be more than are shown
    spread: float  # by how much the placement is enlarged about its anchor
    failures: int  # how many smaller scales had no room
    may_cross: bool  # whether an open leg may cross a wire
    earlier: list[Panel] = field(default_factory=list)  # of other stages, whose labels' places are kept

    @cached_property
    def points(self) -> Array:
        """Of the part's nodes, in centimetres."""
        return self.part.anchor + (self.part.placement.points * WIRE_LENGTH - self.part.anchor) * self.spread

    @cached_property
    def spans(self) -> Array:
        spans = self.part.placement.spans
        return np.zeros(len(self.points)) if spans is None else spans * WIRE_LENGTH * self.spread

    @cached_property
    def centre(self) -> complex:
        return complex(self.points.mean())

    def spanning(self, made: tuple[Node, Text | None]) -> tuple[Node, Text | None]:
        """A node and its label, grown over the cells that belong to its place."""
        node, text = made
        if self.part.placement.spans is None or node.shape in ("dot", "wire"):
            return made
        span = complex(self.spans[np.abs(self.points - node.at).argmin()])
        return replace(node, half=node.half + span, span=span), text

    def label_side(self, at: complex) -> complex:
        """Where a label would rather stand: away from the centre or from slanting legs, and in rows above."""
        if self._slant:
            return -self._slant
        return complex(unit(_UP_AND_RIGHT + (0 if self.part.placement.mosaic else at - self.centre)))

    @cached_property
    def _slant(self) -> complex:
        """The direction of a lattice's legs or leaves, if they slant."""
        part, legs = self.part, self.part.placement.legs
        if legs is None or part.placement.shape != "lattice":
            return 0j
        ways = [
            legs[mode] if mode in part.shared else self.points[mode] - self.points[near[0]]
            for mode in part.graph.visible
            if (near := part.graph.neighbours[mode]) and (mode in part.shared or not self.spans[near[0]])
        ]
        return next((complex(unit(way)) for way in ways if not is_square(way)), 0j)

    @cached_property
    def stretch(self) -> Array:
        """How much longer than usual a leg may be."""
        return np.array([0, 0.15, 0.35, 0.6, *(0.9 * 1.35 ** np.arange(min(self.failures + 2, 12)))])


CLEARANCE = 0.09  # the least gap between any two things that must not touch
_MERGED, _LONGEST_MERGE = 0.032, 0.46  # two wires may be so near for so long, as they cross or part
_IN_SIGHT = 0.3  # nothing further off than this is looked at


class NoRoom(Exception):
    """Something does not fit, so the picture must be spread. It may name the hint that is to blame."""


class Sheet:
    def __init__(self, view: str) -> None:
        self.panel = Panel(view)
        self.unlabelled: list[tuple[Node, Text]] = []  # the dots, whose names must stand beside them
        self._box_numbers: dict[str, int] = {}
        self._wire_ends: dict[str, list[complex]] = defaultdict(list)
        # Two rows each: the centres and half-sizes of boxes, and the two ends of segments.
        self._boxes = self._wires = self._outlines = np.zeros((2, 0), dtype=complex)
        self._wire_numbers = np.zeros(0, dtype=int)  # the edge that each segment of a wire belongs to

    def add_node(self, node: Node, text: Text | None) -> Node:
        self.panel.nodes.append(node)
        self._box_numbers[node.id] = self._boxes.shape[1]
        self._boxes = np.append(self._boxes, [[node.at], [node.half]], axis=1)
        if text is not None and node.shape == "dot":
            self.unlabelled.append((node, text))
        elif text is not None and node.shape != "wire":
            self.panel.labels.append(Label(text, label_place(node, text), "name", node.id))
        return node

    def add_edge(self, edge: Edge) -> None:
        self._wire_numbers = np.append(self._wire_numbers, [len(self.panel.edges)] * (len(edge.points) - 1))
        self.panel.edges.append(edge)
        self._wire_ends[edge.source].append(edge.points[0])
        self._wire_ends[edge.target].append(edge.points[-1])
        self._wires = np.append(self._wires, [edge.points[:-1], edge.points[1:]], axis=1)

    def remove_edge(self, one: str, other: str) -> Edge:
        edges, self.panel.edges = self.panel.edges, []
        self._wires, self._wire_numbers = self._wires[:, :0], self._wire_numbers[:0]
        self._wire_ends.clear()
        removed = edges.pop([{edge.source, edge.target} for edge in edges].index({one, other}))
        for edge in edges:
            self.add_edge(edge)
        return removed

    def add_label(self, label: Label) -> None:
        self.panel.labels.append(label)
        self._boxes = np.append(self._boxes, [[label.at], [label.half]], axis=1)

    def add_outline(self, ring: Array) -> None:
        """A closed line that boxes keep off but wires may cross."""
        self._outlines = np.append(self._outlines, [ring, np.roll(ring, -1)], axis=1)

    @property
    def boxes(self) -> Array:
        """The centres and the half-sizes of all nodes and labels, as two rows."""
        return self._boxes

    def directions(self, node: Node) -> Array:
        """The unit vectors along which wires leave a node."""
        ends = np.array(self._wire_ends[node.id], dtype=complex) - node.at
        return unit(ends - clipped(ends, node.span) if node.span else ends)

    def blocked(self, edges: Sequence[Edge]) -> Array:
        """For each straight wire, whether it passes a box other than its own ends."""
        ends = np.array([edge.points for edge in edges]).reshape(-1, 2, 1)
        gaps = segment_gap(self._boxes[0], self._boxes[1], ends[:, 0], ends[:, 1])
        for row, edge in zip(gaps, edges, strict=True):
            row[self._box_numbers[edge.source]] = row[self._box_numbers[edge.target]] = np.inf
        return gaps.min(axis=1, initial=np.inf) < 0.7 * CLEARANCE

    def gaps(self, centres: Array, half: complex) -> Array:
        """For a box at each of these places, the gap to each thing nearby."""
        view = bounds(centres, half)
        lines = np.append(self._wires, self._outlines, axis=1)
        starts, ends = lines[:, _in_sight(lines, *view)]
        # Most lines are far from most places, and a rough test for that is much cheaper.
        apart = np.abs(centres[:, None] - (starts + ends) / 2)
        place, line = np.nonzero(apart < np.abs(ends - starts) / 2 + abs(half) + _IN_SIGHT)
        to_lines = np.full(apart.shape, _IN_SIGHT)
        to_lines[place, line] = segment_gap(centres[place], half, starts[line], ends[line])
        return np.append(box_gap(centres[:, None], half, *_boxes_in(self._boxes, *view)), to_lines, axis=1)

    def box_room(self, centres: Array, half: complex) -> Array:
        """For a box at each of these places, the gap to the nearest thing."""
        return self.gaps(centres, half).min(axis=1, initial=np.inf)

    def has_room(self, at: complex, half: complex, gap: float = CLEARANCE) -> bool:
        return bool(self.box_room(np.array([at]), half)[0] >= gap)

    def wire_room(self, lines: Array, ends: Collection[str]) -> Array:
        """For each row of points, the gap to the nearest box other than the wire's own ends."""
        foreign = np.delete(self._boxes, [self._box_numbers[end] for end in ends], axis=1)
        centres, halves = _boxes_in(foreign, *bounds(lines))
        gaps = segment_gap(centres, halves, lines[:, :-1, None], lines[:, 1:, None])
        return gaps.min(axis=(1, 2), initial=_IN_SIGHT)

    def crossings_and_overlaps(self, lines: Array) -> tuple[Array, Array]:
        """For each row of points: how many wires it crosses, and how badly it runs alongside one."""
        near = _in_sight(self._wires, *bounds(lines))
        (c, d), owners = self._wires[:, near], self._wire_numbers[near]
        a, b = lines[:, :-1, None], lines[:, 1:, None]
        crossed = segments_cross(a, b, c, d)
        sines = np.abs(cross(unit(b - a), unit(d - c)))
        row, step, wire = shallow = np.nonzero(sines < 0.25)
        a, b, c, d, sine = lines[row, step], lines[row, step + 1], c[wire], d[wire], sines[shallow]
        apart = distance_to_segment(np.array([a, b, c, d]), np.array([c, c, a, a]), np.array([d, d, b, b]))
        gap = np.where(crossed[shallow], 0, apart.min(axis=0))
        alongside = np.zeros(len(lines))
        np.maximum.at(alongside, row, np.where(gap < 2 * _MERGED, 2 - 8 * sine, 0))
        # For how long two segments run so near that they look like one, summed for each two wires.
        stretch = (_MERGED - gap).clip(0) * (1 + crossed[shallow]) / (sine + TINY)
        merged = np.zeros((len(lines), max(len(self.panel.edges), 1)))
        np.add.at(merged, (row, owners[wire]), np.minimum(stretch, np.minimum(abs(b - a), abs(d - c))))
        alongside[merged.max(axis=1) > _LONGEST_MERGE] = np.inf
        return crossed.sum(axis=(1, 2)), alongside


def _boxes_in(boxes: Array, low: complex, high: complex) -> Array:
    return boxes[:, box_gap(*box_between(low, high), *boxes) < _IN_SIGHT]


def _in_sight(lines: Array, low: complex, high: complex) -> Array:
    return segment_gap(*box_between(low, high), *lines) < _IN_SIGHT
