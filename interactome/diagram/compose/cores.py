"""The cores view: a box for each core in one of its members' places, its open legs, and the bonds."""

import numpy as np

from interactome.diagram.compose import labels, legs, wires
from interactome.diagram.compose.nodes import NodeMaker
from interactome.diagram.compose.sheet import CLEARANCE, Attempt, NoRoom, Sheet
from interactome.diagram.geometry import (
    Array,
    box_gap,
    distance_to_segment,
    first_least,
    reach,
    segment_gap,
    segments_cross,
    unit,
)
from interactome.diagram.scene import Edge, Node
from interactome.diagram.skeleton import Part
from interactome.diagram.text.typeset import Text, typeset
from interactome.model import Term
from interactome.network.coarse_graining import Core

# Which of its members' places a core takes.

_BLOCKED = 1.6  # the cost of a wire that must bend around a node, against 1 for a crossing
_LONG = 0.008  # and of its squared length
_SHORT = 1.6  # a bond shorter than this has little room for its rank
_HUB = 3  # a copy tensor with more wires than this holds its core
_ALONE = 0.7  # the gain for which one core moves without the others, at the price of symmetry
_SECOND_CHOICE = 1.2  # and for which they all move


def core_positions(attempt: Attempt) -> dict[int, complex]:
    """Where each core of the part stands, so that bonds are short and cross and pass little."""
    part, maker = attempt.part, attempt.maker
    found = (_choices(part, maker, core) for core in maker.grouping.cores)
    choices = {index: attempt.points[nodes] for index, nodes in enumerate(found) if nodes}
    if part.placement.shape == "tree":
        return {index: complex(places[0]) for index, places in choices.items()}
    boxes = {index: box for box, index in enumerate(choices)}
    bonds = np.array(
        [[boxes[end] for end in b.ends] for b in maker.grouping.bonds if b.ends[0] in boxes], dtype=int
    ).reshape(-1, 2)
    cores = [maker.grouping.cores[index] for index in choices]
    usual = np.array([places[0] for places in choices.values()])
    on_tensors = usual.copy()
    for box, (core, places) in enumerate(zip(cores, choices.values(), strict=True)):
        if len(places) > 1:
            on_tensors[box] = attempt.points[_main_tensor(part, core)]
    # Cores that stand alike keep the figure's symmetry. One with two copy tensors is best on its tensor.
    starts = [on_tensors, usual] if any(len(core.copies) > 1 for core in cores) else [usual, on_tensors]
    results = [_settled(list(choices.values()), start, maker.tensor_half, bonds) for start in starts]
    centres, _ = results[first_least([results[0][1], results[1][1] + _SECOND_CHOICE])]
    return dict(zip(choices, centres.tolist(), strict=True))


def _settled(choices: list[Array], start: Array, half: complex, bonds: Array) -> tuple[Array, float]:
    """The cores' places once none gains by moving, and their cost."""
    centres = start.copy()
    for _ in range(3):
        before, total = centres.copy(), 0.0
        for box, places in enumerate(choices):
            if len(places) > 1:
                costs = _costs(centres, half, bonds, box, places) + _ALONE * (places != start[box])
                centres[box] = places[first_least(costs)]
                total += costs.min()
        if np.array_equal(before, centres):
            break
    return centres, total


def _choices(part: Part, maker: NodeMaker, core: Core) -> list[int]:
    """The nodes whose place a core may take, the usual one first; none if it is in another part."""
    model = maker.model
    if core.site is not None and len(model.factor_axes[0]) > 1:  # the factors of a product have one mode
        return [part.mode_nodes[core.site]] if core.site in part.mode_nodes else []
    if core.tensors[0] not in part.tensor_nodes:
        return []
    factor = model.factor_axes[core.factors[0]]
    tensor, copies = _main_tensor(part, core), [part.mode_nodes[axis] for axis in core.copies]
    if maker.grouping.kind == "tree" and part.placement.legs is not None:  # like cores stay in one row
        return copies if len(copies) == 1 and len(factor) == 2 else [tensor]
    # On its copy tensor, a core keeps that one's leg, and its bonds run along the wires that they replace.
    if len(copies) == 1:
        wires = len(part.holders[copies[0]])
        if wires > _HUB or (wires == _HUB and part.placement.legs is not None):
            return copies
        between_copies = sum(part.mode_nodes[axis] in part.copies for axis in factor) > 1
        if wires > 2 or (between_copies and (len(factor) == 2 or part.placement.shape != "tree")):
            return [copies[0], tensor]
    return [tensor, *copies]


def _main_tensor(part: Part, core: Core) -> int:
    return max((part.tensor_nodes[index] for index in core.tensors), key=lambda node: len(part.terms[node]))


def _costs(centres: Array, half: complex, bonds: Array, box: int, places: Array) -> Array:
    own = (bonds == box).any(axis=1)
    near, rest = bonds[own].sum(axis=1) - box, np.delete(np.arange(len(centres)), box)
    starts, ends = centres[bonds[~own]].T
    here, there = places[:, None, None], centres[near][:, None]
    passed = (segment_gap(centres[rest], half, here, there) < CLEARANCE) & (near[:, None] != rest)
    in_the_way = segment_gap(places[:, None], half, starts, ends) < CLEARANCE
    lengths = np.abs(here - there)[:, :, 0]
    return (
        segments_cross(here, there, starts, ends).sum(axis=(1, 2))
        + _BLOCKED * (passed.sum(axis=(1, 2)) + in_the_way.sum(axis=1))
        + (_LONG * lengths**2 + np.maximum(_SHORT - lengths, 0)).sum(axis=1)
    )


# The cores view: one box for each core, its open legs, and the bonds with their ranks.

_SCALES_TO_TRY = 12  # how many scales are tried to keep the wires of a tree from crossing
_HARMLESS = 0.8  # a leg whose clashes cost less than this stays as it is
_LEAST_STUB, _USUAL_STUB = 0.17, 0.5  # how much of a leg shows between its core and its end
_LEAST_BOND = 0.45  # and of a bond between its cores
_AROUND_A_RANK = 0.3
_MOVING = 1.0  # the cost of moving a leg although its core stands where the leg began
_BENDING = 2.5  # and of making a bond bend around it


class CoresView:
    """While the legs are placed, a draft with straight wires shows where the free space is."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt, self._part, self._maker = attempt, attempt.part, attempt.maker
        self._draft = Sheet("cores")
        self._boxes: list[tuple[Node, Text | None]] = []
        self._wires: list[tuple[Node, Node, Term]] = []
        grouping = self._maker.grouping
        nodes = {
            index: self._add_box(*attempt.spanning(self._maker.core(index, at)))
            for index, at in core_positions(attempt).items()
        }
        self._owners = {axis: node for index, node in nodes.items() for axis in grouping.cores[index].legs}
        for bond in grouping.bonds:
            if bond.ends[0] in nodes:
                self._add_wire(nodes[bond.ends[0]], nodes[bond.ends[1]], bond.axes)

    def leg_costs(self, axis: int, root: complex, places: Array) -> Array:
        """What it would cost this view if a mode's leg in the network view ended at each of these places."""
        if root != self._owners[axis].at:
            return np.zeros(len(places))
        costs = legs.clashes(self._draft, self._owners[axis], self._maker.mode(axis, 0j)[0], places)
        return np.minimum(costs, _MOVING) * (costs > 0.15)

    def finished(self, network_legs: dict[int, tuple[Node, Node]]) -> Sheet:
        """A leg stays as in the network view if it can run as it did there, and else follows its core."""
        moving = []
        for axis, (root, end) in network_legs.items():
            if self._can_stay(self._owners[axis], root, end):
                self._add_leg(axis, end)
            else:
                moving.append(axis)
        for axis in moving:
            self._add_leg(axis, self._best_end(axis, network_legs[axis][1]))
        try:
            return self._drawn(ranks_first=False)
        except NoRoom:
            return self._drawn(ranks_first=True)

    def _can_stay(self, core: Node, root: Node, end: Node) -> bool:
        # Around the hub of a tree, a leaf keeps its place among its like, though its leg grows longer.
        is_hub = self._part.placement.shape == "tree" and len(self._draft.directions(core)) > 2
        may_grow = root.kind == "tensor" and is_hub
        in_line = may_grow and distance_to_segment(root.at, core.at, end.at) < 1e-6
        if not (in_line or root.at == core.at) or (
            root.kind == "copy" and _leg_length(core, end) < _LEAST_STUB
        ):
            return False
        return bool(legs.clashes(self._draft, core, end, np.array([end.at]))[0] < _HARMLESS)

    def _best_end(self, axis: int, old: Node) -> Node:
        core = self._owners[axis]
        places, costs = legs.candidates(self._attempt, self._draft, core, axis, old.at - core.at)
        staying = np.inf
        if box_gap(old.at, old.half, *self._draft.boxes).min() >= CLEARANCE * 0.7:
            clash = legs.clashes(self._draft, core, old, np.array([old.at]))[0]
            staying = (_BENDING if np.isinf(clash) else clash) + min(
                2 * abs(_leg_length(core, old) - _USUAL_STUB), 3
            )
        if np.isinf(min(staying, costs.min())):
            raise NoRoom
        if staying <= costs.min():
            return old
        return self._maker.mode(axis, places[first_least(costs)], "end")[0]

    def _add_leg(self, axis: int, end: Node) -> None:
        self._add_wire(self._owners[axis], self._add_box(end, self._maker.naming.mode(axis)), (axis,))

    def _add_box(self, node: Node, text: Text | None) -> Node:
        self._boxes.append((node, text))
        return self._draft.add_node(node, None)

    def _add_wire(self, source: Node, target: Node, axes: Term) -> None:
        self._wires.append((source, target, axes))
        self._draft.add_edge(wires.direct(source, target, ()))

    def _drawn(self, *, ranks_first: bool) -> Sheet:
        """With `ranks_first`, each bond gets its rank at once, and later wires bend around that."""
        sheet, unlabelled = Sheet("cores"), []
        for node, text in self._boxes:
            sheet.add_node(node, text)
        # Short wires go first, as long ones bend more gracefully.
        for source, target, axes in sorted(self._wires, key=lambda w: round(abs(w[0].at - w[1].at), 6)):
            edge, crosses = wires.route(sheet, source, target, self._maker.names(axes))
            if crosses and self._part.placement.shape == "tree" and self._attempt.failures < _SCALES_TO_TRY:
                raise NoRoom
            if target.kind == "core" and self._is_cramped(source, target, axes):
                raise NoRoom
            sheet.add_edge(edge)
            if target.kind == "core" and ranks_first:
                self._label(sheet, edge, axes)
            elif target.kind == "core":
                unlabelled.append((edge, axes))
        for edge, axes in unlabelled:
            self._label(sheet, edge, axes)
        return sheet

    def _is_cramped(self, source: Node, target: Node, axes: Term) -> bool:
        """Whether a bond asks for a larger picture. In a tree, it is worth being longer than its rank."""
        if self._part.placement.shape == "pinned":  # the pins are worth more
            return False
        least = _LEAST_BOND
        if self._maker.grouping.kind == "tree":
            extent = 2 * reach(typeset(self._maker.naming.rank(axes)).half, unit(target.at - source.at))
            least = max(least, float(extent) + _AROUND_A_RANK)
        return _leg_length(source, target) < least and self._attempt.failures < _SCALES_TO_TRY

    def _label(self, sheet: Sheet, bond: Edge, axes: Term) -> None:
        labels.label_wire(self._attempt, sheet, bond, self._maker.naming.rank(axes))


def _leg_length(core: Node, end: Node) -> float:
    return float(np.abs(np.diff(wires.straight(core, end)))[0])
