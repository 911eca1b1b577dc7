"""The network view: tensors, copy tensors with their open legs, and an outline for each core."""

import numpy as np

from interactome.diagram.compose import legs, wires
from interactome.diagram.compose.attempt import Attempt
from interactome.diagram.compose.cores import CoresView
from interactome.diagram.compose.outlines import drop, outline, tensor_margin
from interactome.diagram.compose.sheet import CLEARANCE, NoRoom, Sheet
from interactome.diagram.geometry import first_least
from interactome.diagram.scene import Group, Node
from interactome.network.grouping import Core


class NetworkView:
    def __init__(self, attempt: Attempt) -> None:
        self._attempt, self._part, self._maker = attempt, attempt.part, attempt.maker
        self._margin = tensor_margin(self._maker.tensor_half)
        self._nodes: dict[int, Node] = {}
        self.sheet = Sheet("network")
        self._draw_nodes()
        self._draw_wires()

    def draw_legs(self, cores: CoresView) -> None:
        """Each leg ends where it suits this view and the cores view alike."""
        # Hemmed-in modes choose first. The order depends on places only, not on names.
        away = {node: self._attempt.points[node] - self._attempt.centre for node in self._part.shared}
        for node in sorted(
            away, key=lambda n: (round(abs(away[n]), 4), round(away[n].real, 4), away[n].imag)
        ):
            copy, axis = self._nodes[node], self._part.terms[node][0]
            places, costs = legs.candidates(self._attempt, self.sheet, copy, axis)
            hopeful = np.flatnonzero(costs <= costs.min() + legs.CROSSING)
            if costs.min() >= (np.inf if self._attempt.may_cross else legs.CROSSING):
                raise NoRoom
            both = costs[hopeful] + cores.leg_costs(axis, places[hopeful])
            if np.isinf(both.min()):
                raise NoRoom
            at = places[hopeful[first_least(both)]]
            end = self.sheet.add_node(*self._maker.mode(axis, at, "leg"))
            self.sheet.add_edge(wires.direct(copy, end, end.modes))
            cores.add_leg(axis, at, "leg")

    def draw_outlines(self, cores: list[Core]) -> None:
        factors = self._maker.model.factor_axes
        for core in cores:
            tensors = [self._nodes[self._part.factor_nodes[factors[index]]] for index in core.factors]
            copies = [self._nodes[self._part.mode_nodes[axis]] for axis in core.copies]
            if copies or (tensors and self._maker.grouping.kind == "train"):
                border = outline([node.at for node in tensors], self._margin, [node.at for node in copies])
                self.sheet.panel.groups.append(
                    Group(tuple(node.id for node in tensors + copies), border, self._margin)
                )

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
            if end.kind == "copy":
                self._fence(tensor, end)

    def _fence(self, tensor: Node, copy: Node) -> None:
        """Keep nodes out of every outline that there could be, so that legs lie symmetrically."""
        ring = drop(tensor.at, self._margin, copy.at, step=0.4)
        if self.sheet.wire_room(np.append(ring, ring[0])[None], (tensor.id, copy.id))[0] < CLEARANCE / 2:
            raise NoRoom
        self.sheet.add_fence(ring)
