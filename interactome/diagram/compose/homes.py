"""Which of its members' places a core takes."""

import numpy as np

from interactome.diagram.compose.sheet import CLEARANCE
from interactome.diagram.geometry import Array, box_gap, first_least, segment_gap, segments_cross
from interactome.diagram.skeleton import Part
from interactome.model import Model
from interactome.network.grouping import Core

_BLOCKED = 1.6  # the cost of a wire that must bend around a node, against 1 for a crossing
_BOND, _LEG = 0.008, 0.07  # and of their squared lengths
_SHORT = 1.6  # a bond shorter than this has little room for its rank


def homes(part: Part, model: Model, core: Core) -> list[int]:
    """The nodes whose place a core may take, the usual one first; none if it is in another part."""
    if core.site is not None and len(model.factor_axes[0]) > 1:  # the factors of a product have one mode
        return [part.mode_nodes[core.site]]
    factor = model.factor_axes[core.factors[0]]
    if factor not in part.factor_nodes:
        return []
    tensor, copies = part.factor_nodes[factor], [part.mode_nodes[axis] for axis in core.copies]
    if len(copies) == 1:
        # On the copy tensor, its bonds run along the wires that they replace.
        between_copies = len(factor) == 2 and len(core.legs) == 1
        if between_copies or sum(mode == copies[0] for _, mode in part.tensor_wires) > 2:
            return [copies[0], tensor]
    return [tensor, *copies]


def untangled(centres: Array, halves: Array, wires: Array, cores: int, choices: dict[int, Array]) -> Array:
    """Move boxes among their choices, the first if in doubt, for short wires that cross and pass little.

    The first `cores` boxes are cores, and the rest are the ends of legs.
    """
    results, totals = [], []
    for start in (0, -1):  # moving one at a time can get stuck, so also start from the last choices
        moved = centres.copy()
        moved[list(choices)] = [places[start] for places in choices.values()]
        for _ in range(3):
            before, total = moved.copy(), 0.0
            for box, places in choices.items():
                costs = _costs(moved, halves, wires, cores, box, places) + 0.25 * (np.arange(len(places)) > 0)
                moved[box] = places[first_least(costs)]
                total += costs.min()
            if np.array_equal(before, moved):
                break
        results.append(moved)
        totals.append(total)
    return results[first_least(totals)]


def _costs(centres: Array, halves: Array, wires: Array, cores: int, box: int, places: Array) -> Array:
    own = (wires == box).any(axis=1)
    near, rest = wires[own].sum(axis=1) - box, np.delete(np.arange(len(centres)), box)
    starts, ends = centres[wires[~own]].T
    here, there = places[:, None, None], centres[near][:, None]
    passed = (segment_gap(centres[rest], halves[rest], here, there) < CLEARANCE) & (near[:, None] != rest)
    in_the_way = segment_gap(places[:, None], halves[box], starts, ends) < CLEARANCE
    lengths = np.abs(here - there)[:, :, 0]
    room = box_gap(places[:, None], halves[box], centres[rest], halves[rest]).min(axis=1)
    return (
        segments_cross(here, there, starts, ends).sum(axis=(1, 2))
        + _BLOCKED * (passed.sum(axis=(1, 2)) + in_the_way.sum(axis=1))
        + np.where(
            near < cores, _BOND * lengths**2 + 2 * np.maximum(_SHORT - lengths, 0), _LEG * lengths**2
        ).sum(axis=1)
        + 4 * np.maximum(1 - lengths, 0).sum(axis=1)
        + 100 * (room < CLEARANCE * 0.7)
    )
