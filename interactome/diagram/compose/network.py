"""The network view: tensors, copy tensors with their open legs, and an outline around each core."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from interactome.diagram.compose import labels, legs, wires
from interactome.diagram.compose.cores import CoresView
from interactome.diagram.compose.sheet import CLEARANCE, Attempt, NoRoom, Sheet
from interactome.diagram.geometry import (
    TINY,
    Array,
    bezier,
    cross,
    first_least,
    heading,
    is_square,
    nearest_side,
    reach,
    segment_gap,
    unsigned,
)
from interactome.diagram.scene import COPY_MARGIN, TAPER, Edge, Group, Node
from interactome.network.coarse_graining import Core

# The dotted outline around the tensors that merge into one core.

_ARC_STEP = np.radians(15)


def tensor_margin(half: complex) -> float:
    """The outline's radius around a tensor."""
    return abs(half) + 0.045


def _tapered_outline(tensor: complex, margin: float, copy: complex) -> Array:
    """An outline that narrows from a tensor along its wire, and ends around a copy tensor. Anticlockwise."""
    axis, length = np.angle(copy - tensor), abs(copy - tensor)
    opening = np.arccos(min((margin - COPY_MARGIN) / min(length, TAPER), 1))
    body = tensor + margin * _arc(axis + opening, axis + 2 * np.pi - opening)
    if length <= TAPER:
        return np.append(body, copy + COPY_MARGIN * _arc(axis - opening, axis + opening))
    # Round the waist, where the narrowing sides meet the straight sleeve.
    waist = TAPER + COPY_MARGIN * np.tan((np.pi / 2 - opening) / 2) + 1j * COPY_MARGIN
    radius = min(0.5, max(length - waist.real, 0))
    side = bezier(waist + radius * 1j * heading(opening), waist, waist + radius, 4)
    tip = length + COPY_MARGIN * _arc(-np.pi / 2, np.pi / 2)
    neck = np.concatenate([side.conj(), tip, side[::-1]]) if radius > 0.05 else tip
    return np.append(body, tensor + heading(axis) * neck)


def outline(tensors: list[complex], margin: float, copies: list[complex]) -> Array:
    """The border around one tensor and its copy tensors, or one copy tensor and its tensors."""
    hub = tensors[0] if len(tensors) == 1 else copies[0]
    drops = [_tapered_outline(tensor, margin, copy) for tensor in tensors for copy in copies]
    if not drops:
        return hub + (margin if tensors else COPY_MARGIN) * _arc(0, 2 * np.pi)[:-1]
    if len(drops) == 1:
        return drops[0]
    # Each drop gives the border up to halfway to the next one.
    axes = np.angle(np.array(copies if len(tensors) == 1 else tensors) - hub)
    order = np.argsort(axes)
    halfway = np.diff(axes[order], append=axes[order[0]] + 2 * np.pi) / 2
    pieces = [_within(drops[k], hub, axes[k], halfway[n - 1], halfway[n]) for n, k in enumerate(order)]
    corners = [(piece[0] + pieces[n - 1][-1]) / 2 for n, piece in enumerate(pieces)]
    return np.concatenate([[corner, *piece[1:-1]] for corner, piece in zip(corners, pieces, strict=True)])


def _within(shape: Array, hub: complex, axis: float, before: float, after: float) -> Array:
    """The part of a border between the angles `axis - before` and `axis + after` at the hub."""
    angles = np.angle((shape - hub) * heading(-axis))
    first = int(np.argmin(angles))
    shape, angles = np.roll(shape, -first), np.roll(angles, -first)
    kept = np.flatnonzero((angles > 1e-3 - before) & (angles < after - 1e-3))
    cuts = []
    for inner, outer, angle in (
        (kept[0], kept[0] - 1, -before),
        (kept[-1], (kept[-1] + 1) % len(shape), after),
    ):
        ray, side = heading(axis + angle), shape[outer] - shape[inner]
        cuts.append(shape[inner] + side * cross(ray, hub - shape[inner]) / cross(ray, side))
    return np.concatenate([cuts[:1], shape[kept[0] : kept[-1] + 1], cuts[1:]])


def _arc(start: float, stop: float) -> Array:
    return heading(np.linspace(start, stop, int(np.ceil((stop - start) / _ARC_STEP - 1e-6)) + 1))


# The network view: tensors, copy tensors with their open legs, and an outline for each core.

_SCALES_TO_TRY = 6  # how many scales are tried to keep the legs of a row alike
_SMALL = 30  # nodes
_MOST_NAMED_BONDS = 12
_AHEAD_OF_A_TIP = 0.45
_FOR_A_LOOP = 0.15
_AROUND_AN_END, _END_CORNER = 0.09, 0.29


class NetworkView:
    def __init__(self, attempt: Attempt) -> None:
        self._attempt, self._part, self._maker = attempt, attempt.part, attempt.maker
        self._nodes: dict[int, Node] = {}
        self._bonds: dict[int, Edge] = {}
        self._indices = {node: index for index, node in self._part.tensor_nodes.items()}
        self._legs: dict[int, Node] = {}  # the end of each copy tensor's leg
        self.peers = [self]  # the views of all stages, in which a mode has one and the same leg
        self.sheet = Sheet("network")
        self._draw_nodes()
        self._draw_wires()
        self._draw_bonds()
        if any(node.shape == "wire" for node in self._nodes.values()):
            self._smooth_identities()
        for core in self._maker.grouping.cores:
            if self._maker.outlined and core.legs and core.legs[0] in self._part.mode_nodes:
                self._draw_outline(core)

    def draw_legs(self, cores: CoresView | None) -> dict[int, tuple[Node, Node]]:
        """The root and the end of each mode's leg, which suits this view and the cores view alike."""
        part, centre = self._part, self._attempt.centre
        found = {
            part.terms[mode][0]: (self._nodes[tensor], self._nodes[mode])
            for tensor, mode in part.tensor_wires
            if part.graph.kinds[mode] == "mode" and mode not in part.shared
        }
        away = {node: self._attempt.points[node] - centre for node in part.shared}
        # Hemmed-in modes choose first. The order depends on places only, not on names.
        order = sorted(away, key=lambda n: (round(abs(away[n]), 4), round(away[n].real, 4), away[n].imag))
        alike = self._legs_alike([node for node in order if node not in self._legs], cores)
        for node in order:
            copy, axis = self._nodes[node], part.terms[node][0]
            if node not in self._legs:
                at = alike.get(node)
                if at is None or self._clashes(axis, np.array([at]))[0] >= legs.CROSSING:
                    at = self._best_end(copy, axis, away[node] + 0.6j, cores)
                for view, own in self._copies_of(axis):
                    view._add_leg(own, at)
            found[axis] = copy, self._legs[node]
        return found

    def _copies_of(self, axis: int) -> Iterator[tuple[NetworkView, int]]:
        """The stages in which this mode has a copy tensor with a leg in this place, each with its node."""
        name = self._maker.model.all_modes[axis]
        for view in self.peers:
            if name in view._maker.model.modes:
                node = view._part.mode_nodes[view._maker.model.modes.index(name)]
                if (
                    node in view._part.shared
                    and view._nodes[node].at == self._nodes[self._part.mode_nodes[axis]].at
                ):
                    yield view, node

    def _add_leg(self, node: int, at: complex) -> None:
        end = self._legs[node] = self.sheet.add_node(*self._maker.mode(self._part.terms[node][0], at, "leg"))
        self.sheet.add_edge(wires.direct(self._nodes[node], end, end.modes))

    def _clashes(self, axis: int, places: Array, *, here: bool = True) -> Array:
        """Of a mode's leg to each of these places, in the stage where they are worst."""
        end, _ = self._maker.mode(axis, 0j)
        copies = [(view, node) for view, node in self._copies_of(axis) if here or view is not self]
        costs = [legs.clashes(view.sheet, view._nodes[node], end, places) for view, node in copies]
        return np.max([np.zeros(len(places)), *costs], axis=0)

    def _legs_alike(self, nodes: list[int], cores: CoresView | None) -> dict[int, complex]:
        """The ends of the legs of each row, all of the length that suits the row best."""
        directions = self._part.placement.legs
        if directions is None or self._maker.model.is_directed:
            return {}
        ends: dict[int, complex] = {}
        for direction in dict.fromkeys(filter(None, directions[nodes].tolist())):
            row = {node: self._part.terms[node][0] for node in nodes if directions[node] == direction}
            offsets, costs = legs.parallel_offsets(self._attempt, direction, list(row.values()))
            for node, axis in row.items():
                copy = self._nodes[node]
                costs += self._clashes(axis, copy.at + offsets)
                costs += cores.leg_costs(axis, copy.at, copy.at + offsets) if cores else 0
            if np.isfinite(costs.min()):
                ends |= {node: self._nodes[node].at + offsets[first_least(costs)] for node in row}
            elif self._attempt.failures < _SCALES_TO_TRY and not self._attempt.may_cross:
                raise NoRoom
        return ends

    def _best_end(self, copy: Node, axis: int, outwards: complex, cores: CoresView | None) -> complex:
        places, costs = legs.candidates(self._attempt, self.sheet, copy, axis, outwards)
        costs += self._clashes(axis, places, here=False)
        if costs.min() >= self._worst_leg():
            raise NoRoom
        hopeful = np.flatnonzero(costs <= costs.min() + 1)
        both = costs[hopeful] + (cores.leg_costs(axis, copy.at, places[hopeful]) if cores else 0)
        return complex(places[hopeful[first_least(both)]])

    def _worst_leg(self) -> float:
        """The cost at which a leg asks for a larger picture. A little more size is worth a shapely leg."""
        if self._attempt.may_cross:
            return np.inf
        if self._part.placement.shape == "planar" and len(self._part.graph) < _SMALL:
            return min(0.55 * 1.35**self._attempt.failures, legs.CROSSING)
        return legs.CROSSING

    def label_hidden_modes(self) -> None:
        attempt, naming = self._attempt, self._maker.naming
        # Between gates the wires are plain lines of the circuit, and their names would only be in the way.
        is_circuit = attempt.spans.any() and len(self._bonds) > _MOST_NAMED_BONDS
        for node, bond in self._bonds.items():
            if is_circuit and ("mode", self._part.terms[node][0]) not in self._maker.options.labels:
                continue
            labels.label_wire(attempt, self.sheet, bond, naming.bond(self._part.terms[node][0]))
        for node in sorted(self._part.copies - self._part.shared):
            if (copy := self._nodes[node]).shape == "dot":
                labels.label_node(attempt, self.sheet, copy, naming.bond(self._part.terms[node][0]), "rank")

    def _draw_nodes(self) -> None:
        attempt, part, maker, points = self._attempt, self._part, self._maker, self._attempt.points
        for axis, node in part.mode_nodes.items():
            if node in part.copies:
                self._nodes[node] = self.sheet.add_node(*maker.copy(axis, points[node]))
            elif node not in part.bonds:
                self._nodes[node] = self.sheet.add_node(*attempt.spanning(maker.mode(axis, points[node])))
        for index, node in part.tensor_nodes.items():
            tensor, text = attempt.spanning(maker.tensor(index, points[node]))
            self._nodes[node] = self.sheet.add_node(self._with_room_for_loops(node, tensor), text)

    def _with_room_for_loops(self, node: int, tensor: Node) -> Node:
        """A box is longer if a loop and another wire leave the same side."""
        near = self._part.graph.neighbours[node]
        loops = [mode for mode in near if mode in self._part.bonds and self._part.holders[mode] == [node] * 2]
        if loops and len(loops) < len(near) and tensor.shape == "box" and not tensor.span:
            side = nearest_side(self._attempt.points[loops[0]] - tensor.at)
            return replace(tensor, half=tensor.half + _FOR_A_LOOP * complex(unsigned(side)))
        return tensor

    def _draw_wires(self) -> None:
        part, nodes = self._part, self._nodes
        edges = {
            (tensor, mode): wires.direct(
                nodes[tensor], end, end.modes, highlighted=self._is_highlighted(tensor, mode)
            )
            for tensor, mode in part.tensor_wires
            if (end := nodes.get(mode))
        }
        wires.connect(
            self.sheet,
            [edge for ends, edge in edges.items() if ends not in part.repeated],
            self._attempt.failures,
        )
        for tensor, mode in (ends for ends in edges if ends in part.repeated):
            count = part.holders[mode].count(tensor)
            for edge in wires.doubled(self.sheet, edges[tensor, mode], nodes[tensor], nodes[mode], count):
                self.sheet.add_edge(edge)
        for node in part.placement.arcs & self._nodes.keys():
            ends = [self._nodes.get(other) for other in part.graph.neighbours[node]]
            if ends[0] and ends[1]:
                wires.smooth_corner(self.sheet, self._nodes[node], ends[0], ends[1])

    def _is_highlighted(self, tensor: int, mode: int) -> bool:
        return self._maker.is_highlighted(self._indices[tensor], self._part.terms[mode][0])

    def _draw_bonds(self) -> None:
        part, maker = self._part, self._maker
        for mode in sorted(part.bonds, key=self._routing_order):
            ends, term = part.holders[mode], part.terms[mode]
            lit = maker.is_highlighted(term) or any(self._is_highlighted(end, mode) for end in ends)
            self._bonds[mode] = replace(self._bond(mode), highlighted=lit)
            self.sheet.add_edge(self._bonds[mode])

    def _way(self, mode: int) -> tuple[Node, complex, Node]:
        first, second = self._part.holders[mode]
        source, target = self._as_an_end(first, second), self._as_an_end(second, first)
        way = complex(self._attempt.points[mode])
        if source is not target and any(wires.is_beyond_the_tip(end, way) for end in (source, target)):
            way = complex(wires.straight(source, target).mean())
        return source, way, target

    def _as_an_end(self, tensor: int, other: int) -> Node:
        """A lone slanting bond ahead of a triangle leaves its tip, as if the triangle spanned cells."""
        node, points = self._nodes[tensor], self._attempt.points
        if not node.direction or node.span or is_square(way := points[other] - node.at):
            return node
        ahead = ((points[self._part.graph.neighbours[tensor]] - node.at) / node.direction).real > 0.1
        is_clear = (way / node.direction).real > reach(node.half, node.direction) + _AHEAD_OF_A_TIP
        return replace(node, span=complex(TINY)) if is_clear and ahead.sum() == 1 else node

    def _routing_order(self, mode: int) -> tuple[bool, bool, float]:
        """Straight bonds have no choice, so they go first; then arcs from the shortest, then loops."""
        source, way, target = self._way(mode)
        is_arc = mode in self._part.placement.arcs
        return source is target, wires.is_corner(way, source, target), is_arc * abs(source.at - target.at)

    def _bond(self, mode: int) -> Edge:
        part, sheet, (source, way, target) = self._part, self.sheet, self._way(mode)
        ends, names = part.holders[mode], self._maker.names(part.terms[mode])
        if source is target:
            return wires.loop(sheet, source, way, names)
        is_arc, is_corner = mode in part.placement.arcs, wires.is_corner(way, source, target)
        if part.placement.legs is not None:
            is_blocked = not is_corner and sheet.blocked([wires.direct(source, target, names)])[0]
            is_arc = is_arc and not self._is_in_a_bowed_pair(mode)
            if (is_arc or is_blocked) and (bond := wires.beside_the_row(sheet, source, way, target, names)):
                return bond
            # In rows a curve would cut across the next column, unless it is one of a bundle.
            is_alone = sum(part.holders[other] == ends for other in part.graph.neighbours[ends[0]]) == 1
            if is_corner and not is_arc and (is_alone or source.span or target.span):
                bond = wires.elbow(source, way, target, names)
                if wires.is_clear(sheet, bond, source, target):
                    return bond
        return wires.by_way_of(sheet, source, way, target, names, is_top=is_arc)

    def _is_in_a_bowed_pair(self, mode: int) -> bool:
        """Whether it is one of two bonds that bow apart between neighbours in a row."""
        part, (source, _, target) = self._part, self._way(mode)
        bundle = {other for other in part.bonds if part.holders[other] == part.holders[mode]}
        is_open = not self.sheet.blocked([wires.direct(source, target, ())])[0]
        is_level = abs((source.at - target.at).imag) < 0.01
        return len(bundle) == 2 and bundle <= part.placement.arcs and is_open and is_level

    def _smooth_identities(self) -> None:
        for node, identity in self._nodes.items():
            own = [edge for edge in self.sheet.panel.edges if identity.id in (edge.source, edge.target)]
            others = [edge.target if edge.source == identity.id else edge.source for edge in own]
            if identity.shape != "wire" or len(set(others)) != 2:
                continue
            ends = [next(end for end in self._nodes.values() if end.id == id_) for id_ in others]
            halves = wires.through(identity, own, ends)
            if all(
                self.sheet.wire_room(e.points[None], (e.source, e.target))[0] >= CLEARANCE for e in halves
            ):
                for id_, half in zip(others, halves, strict=True):
                    self.sheet.remove_edge(identity.id, id_)
                    self.sheet.add_edge(half)
                    self._bonds |= {
                        mode: half for mode in self._part.graph.neighbours[node] if self._is_bond(mode, half)
                    }

    def _is_bond(self, mode: int, edge: Edge) -> bool:
        return mode in self._bonds and self._bonds[mode].modes == edge.modes

    def _draw_outline(self, core: Core) -> None:
        tensors = [self._nodes[self._part.tensor_nodes[index]] for index in core.tensors]
        copies = [self._nodes[self._part.mode_nodes[axis]] for axis in core.copies]
        is_train = self._maker.grouping.kind == "train" and not self._maker.model.tensors
        if is_train and not tensors and not copies:  # the first core is the identity on its open leg
            end = self._nodes[self._part.mode_nodes[core.legs[0]]]
            border = replace(end, half=end.half + _AROUND_AN_END * (1 + 1j), radius=_END_CORNER).outline()
            self._add_outline(Group((end.id,), border, tensor_margin(self._maker.tensor_half)))
        elif copies or (tensors and is_train):
            margin, members = tensor_margin(self._maker.tensor_half), [node.id for node in tensors + copies]
            border = outline([node.at for node in tensors], margin, [node.at for node in copies])
            if any(segment_gap(node.at, node.half, border, np.roll(border, 1)).min() < 0 for node in tensors):
                raise NoRoom  # two of them lie in nearly one direction from their copy tensor
            self._add_outline(Group(tuple(members), border, margin))

    def _add_outline(self, group: Group) -> None:
        border = group.outline
        if self.sheet.wire_room(np.append(border, border[0])[None], group.members)[0] < CLEARANCE / 2:
            raise NoRoom
        self.sheet.add_outline(border)
        self.sheet.panel.groups.append(group)
