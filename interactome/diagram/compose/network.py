"""The network view: tensors, copy tensors with their open legs, and an outline for each core."""

import numpy as np

from interactome.diagram.compose import legs, wires
from interactome.diagram.compose.attempt import Attempt
from interactome.diagram.compose.cores import CoresView
from interactome.diagram.compose.outlines import outline, tensor_margin
from interactome.diagram.compose.sheet import CLEARANCE, NoRoom, Sheet
from interactome.diagram.geometry import first_least
from interactome.diagram.scene import Group, Node
from interactome.network.grouping import Core

_SMALL = 30  # nodes


class NetworkView:
    def __init__(self, attempt: Attempt) -> None:
        self._attempt, self._part, self._maker = attempt, attempt.part, attempt.maker
        self._nodes: dict[int, Node] = {}
        self.sheet = Sheet("network")
        self._draw_nodes()
        self._draw_wires()
        for core in self._maker.grouping.cores:
            if core.legs and core.legs[0] in self._part.mode_nodes:
                self._draw_outline(core)

    def draw_legs(self, cores: CoresView) -> dict[int, tuple[Node, Node]]:
        """The root and the end of each mode's leg, which suits this view and the cores view alike."""
        part, centre = self._part, self._attempt.centre
        found = {
            part.terms[mode][0]: (self._nodes[tensor], self._nodes[mode])
            for tensor, mode in part.tensor_wires
            if mode not in part.shared
        }
        # Hemmed-in modes choose first. The order depends on places only, not on names.
        away = {node: self._attempt.points[node] - centre for node in part.shared}
        for node in sorted(
            away, key=lambda n: (round(abs(away[n]), 4), round(away[n].real, 4), away[n].imag)
        ):
            copy, axis = self._nodes[node], part.terms[node][0]
            places, costs = legs.candidates(self._attempt, self.sheet, copy, axis, away[node] + 0.6j)
            if costs.min() >= self._worst_leg():
                raise NoRoom
            hopeful = np.flatnonzero(costs <= costs.min() + 1)
            both = costs[hopeful] + cores.leg_costs(axis, copy.at, places[hopeful])
            end = self.sheet.add_node(*self._maker.mode(axis, places[hopeful[first_least(both)]], "leg"))
            self.sheet.add_edge(wires.direct(copy, end, end.modes))
            found[axis] = copy, end
        return found

    def _worst_leg(self) -> float:
        """The cost at which a leg asks for a larger picture. A little more size is worth a shapely leg."""
        if self._attempt.may_cross:
            return np.inf
        if self._part.placement.shape == "planar" and len(self._part.graph) < _SMALL:
            return min(0.55 * 1.35**self._attempt.failures, legs.CROSSING)
        return legs.CROSSING

    def _draw_nodes(self) -> None:
        part, maker = self._part, self._maker
        for node, (kind, term, at) in enumerate(
            zip(part.graph.kinds, part.terms, self._attempt.points, strict=True)
        ):
            if kind == "factor":
                self._nodes[node] = self.sheet.add_node(*maker.tensor(term, at))
            elif node in part.shared:
                self._nodes[node] = self.sheet.add_node(*maker.copy(term[0], at))
            elif kind == "mode":
                self._nodes[node] = self.sheet.add_node(*maker.mode(term[0], at))

    def _draw_wires(self) -> None:
        for square, mode in self._part.tensor_wires:
            tensor, end = self._nodes[square], self._nodes[mode]
            highlighted = self._maker.is_highlighted(self._part.terms[square], self._part.terms[mode][0])
            self.sheet.add_edge(wires.direct(tensor, end, end.modes, highlighted=highlighted))

    def _draw_outline(self, core: Core) -> None:
        factors = self._maker.model.factor_axes
        tensors = [self._nodes[self._part.factor_nodes[factors[index]]] for index in core.factors]
        copies = [self._nodes[self._part.mode_nodes[axis]] for axis in core.copies]
        if copies or (tensors and self._maker.grouping.kind == "train"):
            margin, members = tensor_margin(self._maker.tensor_half), [node.id for node in tensors + copies]
            border = outline([node.at for node in tensors], margin, [node.at for node in copies])
            if self.sheet.wire_room(np.append(border, border[0])[None], members)[0] < CLEARANCE / 2:
                raise NoRoom
            self.sheet.add_fence(border)
            self.sheet.panel.groups.append(Group(tuple(members), border, margin))
