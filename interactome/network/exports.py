"""Tensors and cores in the forms that tensorly and quimb take."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from interactome._extras import require
from interactome.model import Model, Term
from interactome.model.notations import unused_prefix
from interactome.network.arrays import Array, Factor, dense_core
from interactome.network.grouping import Grouping


def tensorly_cores(grouping: Grouping, factors: Sequence[Factor], order: Sequence[int], shape: Term) -> Any:
    """A ring or a train whose k-th core has the open leg order[k]."""
    tensorly = require("tensorly")
    is_ring = grouping.kind == "ring"
    held = {core.site: [factors[index] for index in core.factors] for core in grouping.cores}
    right = _carried(grouping, order, wrap=is_ring)
    cores = [
        tensorly.tensor(dense_core(held[axis], [right[place - 1], (axis,), right[place]], shape))
        for place, axis in enumerate(order)
    ]
    return tensorly.tr_tensor.TRTensor(cores) if is_ring else tensorly.tt_tensor.TTTensor(cores)


def _carried(grouping: Grouping, order: Sequence[int], *, wrap: bool) -> list[Term]:
    """The modes on the bond to the right of each place.

    A mode travels from its own core to the core that holds its factor, through the cores between them.
    When `order` follows the ring or train, that is one step.
    """
    count = len(order)
    place = {axis: index for index, axis in enumerate(order)}
    carried: list[set[int]] = [set() for _ in order]
    for bond in grouping.bonds:
        left, right = sorted(place[grouping.cores[end].legs[0]] for end in bond.ends)
        around = wrap and 2 * (right - left) > count
        for index in range(right, left + count) if around else range(left, right):
            carried[index % count].update(bond.axes)
    return [tuple(sorted(axes)) for axes in carried]


def quimb_factors(model: Model, factors: Sequence[Factor]) -> Any:
    """One tensor a factor; quimb's hyper-indices are the copy tensors."""
    named = [(array.copy(), names) for (_, array), names in zip(factors, model.factors, strict=True)]
    return _quimb_network(named, "tensor")


def quimb_cores(model: Model, grouping: Grouping, factors: Sequence[Factor], shape: Term) -> Any:
    prefix = unused_prefix("bond", model)
    bonds_at: defaultdict[int, dict[str, Term]] = defaultdict(dict)
    for number, bond in enumerate(grouping.bonds):
        for end in bond.ends:
            bonds_at[end][f"{prefix}{number}"] = bond.axes
    named = []
    for number, core in enumerate(grouping.cores):
        indices = {model.modes[axis]: (axis,) for axis in core.legs} | bonds_at[number]
        held = [factors[index] for index in core.factors]
        named.append((dense_core(held, list(indices.values()), shape), tuple(indices)))
    return _quimb_network(named, "core")


def _quimb_network(named: Sequence[tuple[Array, tuple[str, ...]]], tag: str) -> Any:
    quimb = require("quimb.tensor")
    return quimb.TensorNetwork(
        [
            quimb.Tensor(array, inds=names, tags=f"{tag}{number}")
            for number, (array, names) in enumerate(named)
        ]
    )
