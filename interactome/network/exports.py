"""Tensors and cores in the forms that tensorly and quimb take."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from interactome._extras import require
from interactome.model import Model, Term
from interactome.model.notations import unused_prefix
from interactome.model.structure import holders
from interactome.network.arrays import Factor, dense_core
from interactome.network.grouping import Grouping


def tensorly_tensor(grouping: Grouping, factors: Sequence[Factor], order: Sequence[int], shape: Term) -> Any:
    """A CP or Tucker tensor, a ring or a train whose k-th matrix or core has the open leg order[k]."""
    tensorly = require("tensorly")
    if grouping.kind in ("cp", "tucker"):
        # The k-th factor is the k-th mode's matrix, and Tucker's core comes last.
        matrices = [tensorly.tensor(factors[axis][1].copy()) for axis in order]
        if grouping.kind == "cp":
            return tensorly.cp_tensor.CPTensor((tensorly.ones(shape[-1]), matrices))
        core = dense_core(factors[-1:], [factors[axis][0][1:] for axis in order], shape)
        return tensorly.tucker_tensor.TuckerTensor((tensorly.tensor(core), matrices))
    is_ring = grouping.kind == "ring"
    held = {core.legs[0]: [factors[index] for index in core.factors] for core in grouping.cores}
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
        ends = [place[grouping.cores[end].legs[0]] for end in bond.ends]
        left, right = sorted(ends)
        # In a ring of two, the ways are equally long and each bond takes its own.
        around = wrap and (ends[0] > ends[1] if count == 2 else 2 * (right - left) > count)
        for index in range(right, left + count) if around else range(left, right):
            carried[index % count].update(bond.axes)
    return [tuple(sorted(axes)) for axes in carried]


def quimb_tensors(model: Model, factors: Sequence[Factor], shape: Term) -> Any:
    """The tensors as written, or else the factors; quimb's hyper-indices are the copy tensors."""
    quimb = require("quimb.tensor")
    unused = dict(factors)
    tensors = []
    for number, axes in enumerate(model.tensor_axes):
        term = tuple(sorted(axes))
        array = unused.pop(term) if term in unused else np.ones([shape[axis] for axis in term])
        name = model.tensors[number][0] if model.tensors else None
        tags = [*filter(None, [name]), f"tensor{number}"]
        tensors.append(
            quimb.Tensor(array.transpose([*map(term.index, axes)]).copy(), model.names_of(axes), tags)
        )
    for axis, indices in holders(model.tensor_axes).items():
        if axis in model.hidden_axes and len(indices) == 1:  # alone, quimb would take it for an open leg
            tensors.append(quimb.Tensor(np.ones(shape[axis]), model.names_of([axis]), "sum"))
    return quimb.TensorNetwork(tensors)


def quimb_cores(model: Model, grouping: Grouping, factors: Sequence[Factor], shape: Term) -> Any:
    quimb = require("quimb.tensor")
    prefix = unused_prefix("bond", model)
    bonds_at: defaultdict[int, dict[str, Term]] = defaultdict(dict)
    for number, bond in enumerate(grouping.bonds):
        for end in bond.ends:
            bonds_at[end][f"{prefix}{number}"] = bond.axes
    tensors = []
    for number, core in enumerate(grouping.cores):
        indices = {model.modes[axis]: (axis,) for axis in core.legs} | bonds_at[number]
        held = [factors[index] for index in core.factors]
        array = dense_core(held, list(indices.values()), shape)
        tensors.append(quimb.Tensor(array, tuple(indices), f"core{number}"))
    return quimb.TensorNetwork(tensors)
