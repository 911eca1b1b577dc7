"""Which of its members' places a core takes."""

import numpy as np

from interactome.diagram.compose.attempt import Attempt
from interactome.diagram.compose.nodes import NodeMaker
from interactome.diagram.compose.sheet import CLEARANCE
from interactome.diagram.geometry import Array, first_least, segment_gap, segments_cross
from interactome.diagram.skeleton import Part
from interactome.network.grouping import Core

_BLOCKED = 1.6  # the cost of a wire that must bend around a node, against 1 for a crossing
_LONG = 0.008  # and of its squared length
_SHORT = 1.6  # a bond shorter than this has little room for its rank
_HUB = 3  # a copy tensor with more wires than this holds its core
_ALONE = 0.7  # the gain for which one core moves without the others, at the price of symmetry
_SECOND_CHOICE = 1.2  # and for which they all move


def homes(attempt: Attempt) -> dict[int, complex]:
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
