"""The cores view: one box for each core, its open legs, and the bonds with their ranks."""

from dataclasses import replace

import numpy as np

from interactome.diagram.compose import labels, legs, wires
from interactome.diagram.compose.attempt import Attempt
from interactome.diagram.compose.homes import homes, untangled
from interactome.diagram.compose.sheet import CLEARANCE, NoRoom, Sheet
from interactome.diagram.geometry import Array, box_gap, first_least
from interactome.diagram.scene import Edge, Node
from interactome.diagram.text.typeset import Text
from interactome.model import Term

_PATIENCE = 12  # how many scales are tried to keep the wires of a tree from crossing


class CoresView:
    """While the legs are placed, a draft with straight wires shows where the free space is."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt, self._part, self._maker = attempt, attempt.part, attempt.maker
        self._draft = Sheet("cores")
        self._boxes: list[tuple[Node, Text | None]] = []
        self._wires: list[tuple[int, int, Term]] = []  # between boxes
        grouping = self._maker.grouping
        found = {
            index: homes(self._part, self._maker.model, core) for index, core in enumerate(grouping.cores)
        }
        boxes = {
            index: self._add_box(*self._maker.core(index, complex(attempt.points[nodes[0]])))
            for index, nodes in found.items()
            if nodes
        }
        self.cores = [grouping.cores[index] for index in boxes]
        self._choices = {
            box: attempt.points[found[index]] for index, box in boxes.items() if len(found[index]) > 1
        }
        self._owners = {axis: box for index, box in boxes.items() for axis in grouping.cores[index].legs}
        for bond in grouping.bonds:
            if bond.ends[0] in boxes:
                self._add_wire(boxes[bond.ends[0]], boxes[bond.ends[1]], bond.axes)
        leaves = {axis: node for axis, node in self._part.mode_nodes.items() if node not in self._part.shared}
        # The core at the end of a train takes the place of its mode, which must move out.
        self._displaced = list(leaves) if grouping.kind == "train" else []
        for axis in (axis for axis in leaves if axis not in self._displaced):
            self.add_leg(axis, attempt.points[leaves[axis]], "m")

    def leg_costs(self, axis: int, places: Array) -> Array:
        """What it would cost this view to end a mode's leg at each of these places."""
        end = self._maker.mode(axis, 0j)[0]
        overlaps = box_gap(places[:, None], end.half, *self._draft.boxes) < CLEARANCE * 0.7
        if not self._part.placement.is_regular:  # cores will move and wires bend to suit the legs
            return np.where(np.delete(overlaps, list(self._choices), axis=1).any(axis=1), np.inf, 0)
        costs = legs.clashes(self._draft, self._boxes[self._owners[axis]][0], end, places)
        return np.where(overlaps.any(axis=1), np.inf, np.minimum(costs, legs.CROSSING) * (costs > 0.15))

    def add_leg(self, axis: int, at: complex, prefix: str) -> None:
        self._add_wire(self._owners[axis], self._add_box(*self._maker.mode(axis, at, prefix)), (axis,))

    def finished(self) -> Sheet:
        for axis in self._displaced:
            places, costs = legs.candidates(
                self._attempt, self._draft, self._boxes[self._owners[axis]][0], axis
            )
            if np.isinf(costs.min()):
                raise NoRoom
            self.add_leg(axis, places[first_least(costs)], "leg")
        places = self._final_places()
        try:
            return self._drawn(places, ranks_first=False)
        except NoRoom:
            return self._drawn(places, ranks_first=True)

    def _add_box(self, node: Node, text: Text | None) -> int:
        self._boxes.append((self._draft.add_node(node, None), text))
        return len(self._boxes) - 1

    def _add_wire(self, source: int, target: int, axes: Term) -> None:
        self._wires.append((source, target, axes))
        self._draft.add_edge(wires.direct(self._boxes[source][0], self._boxes[target][0], ()))

    def _final_places(self) -> Array:
        centres, halves = self._draft.boxes
        if self._part.placement.shape == "tree":
            return centres
        return untangled(
            centres, halves, np.array([wire[:2] for wire in self._wires]), len(self.cores), self._choices
        )

    def _drawn(self, places: Array, *, ranks_first: bool) -> Sheet:
        """With `ranks_first`, each bond gets its rank at once, and later wires bend around that."""
        sheet, unlabelled = Sheet("cores"), []
        nodes = [
            sheet.add_node(replace(node, at=complex(at)), text)
            for (node, text), at in zip(self._boxes, places, strict=True)
        ]
        # Short wires go first, as long ones bend more gracefully.
        for a, b, axes in sorted(
            self._wires, key=lambda wire: round(abs(places[wire[0]] - places[wire[1]]), 6)
        ):
            edge, crosses = wires.route(sheet, nodes[a], nodes[b], self._maker.names(axes))
            if crosses and self._part.placement.shape == "tree" and self._attempt.failures < _PATIENCE:
                raise NoRoom
            sheet.add_edge(edge)
            if nodes[b].kind == "core" and ranks_first:
                self._label(sheet, edge, axes)
            elif nodes[b].kind == "core":
                unlabelled.append((edge, axes))
        for edge, axes in unlabelled:
            self._label(sheet, edge, axes)
        return sheet

    def _label(self, sheet: Sheet, bond: Edge, axes: Term) -> None:
        try:
            sheet.add_label(
                labels.beside_wire(sheet, bond, self._maker.naming.rank(axes), self._attempt.centre)
            )
        except NoRoom:
            if not self._maker.crowded:  # else a bond with no room goes without
                raise
