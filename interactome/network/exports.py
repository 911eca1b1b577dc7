"""A network's numbers: dense cores, the contracted tensor, and the forms that tensorly and quimb use."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np
import opt_einsum
from numpy.typing import NDArray

from interactome._util.errors import DataError, SpecError, require
from interactome._util.memory import check_memory
from interactome.model import Model, Term
from interactome.model.model import mark_axes
from interactome.model.notations import unused_prefix
from interactome.model.structure import holders
from interactome.network.coarse_graining import Grouping

# The numbers of a network: dense cores and the contracted tensor.

Array = NDArray[np.float64]
Factor = tuple[Term, Array]

_MOST_AXES = 64  # numpy's limit


def dense_core(factors: Sequence[Factor], indices: Sequence[Term], shape: Sequence[int]) -> Array:
    """The product of the factors, with one array axis for each index, summed over the modes in no index.

    An index is some modes, fused. Where a mode is in several indices the core is zero off their diagonal.
    """
    sizes = [math.prod(shape[axis] for axis in index) for index in indices]
    _check_size(
        sizes, "this core", "The factors hold the same numbers without the zeros of the copy tensors."
    )
    axes = sorted({axis for index in indices for axis in index if shape[axis] > 1})
    levels = dict(zip(axes, np.indices([shape[axis] for axis in axes], sparse=True), strict=True))
    values = _product(factors, axes, shape)
    offsets = np.zeros(values.shape, dtype=np.intp)
    for axis in (axis for index in indices for axis in index):
        offsets = offsets * shape[axis] + levels.get(axis, 0)
    core = np.zeros(math.prod(sizes))
    core[offsets] = values
    return core.reshape(sizes)


def contract(factors: Sequence[Factor], output: Sequence[int], shape: Sequence[int]) -> Array:
    """Multiply the factors out; a copy tensor is an index that several of them share."""
    sizes = [shape[axis] for axis in output]
    _check_size(sizes, "the contracted tensor", "Ask the fit for a margin, or for its values at some cells.")
    return _product(factors, [axis for axis in output if shape[axis] > 1], shape).reshape(sizes)


def _product(factors: Sequence[Factor], output: Sequence[int], shape: Sequence[int]) -> Array:
    """A new array over the output axes, which have more than one level, summed over all others."""
    # Axes of one level are dropped, as einsum has only 52 letters for each step.
    operands = [(array.squeeze(), [axis for axis in term if shape[axis] > 1]) for term, array in factors]
    held = {axis for _, axes in operands for axis in axes}
    operands += [(np.ones(shape[axis]), [axis]) for axis in output if axis not in held]
    arguments = [part for operand in operands or [(np.ones(()), [])] for part in operand]
    path, cost = opt_einsum.contract_path(*arguments, output, optimize="greedy")
    check_memory(8 * int(cost.largest_intermediate), "this contraction", "Use smaller hidden modes.")
    return np.array(opt_einsum.contract(*arguments, output, optimize=path), order="C")


def _check_size(sizes: Sequence[int], what: str, advice: str) -> None:
    check_memory(8 * math.prod(sizes), what, advice)
    if len(sizes) > _MOST_AXES:
        raise DataError(f"{what} would have {len(sizes)} axes, and numpy allows {_MOST_AXES}. {advice}")


# Tensors and cores in the forms that tensorly and quimb take.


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
    """The tensors as written, or else the factors; quimb's hyper-indices are the copy tensors.

    The conditionals of a Bayesian network come with one more factor, of no axis: the total.
    """
    quimb = require("quimb.tensor")
    unused: defaultdict[Term, list[Array]] = defaultdict(list)
    for term, array in factors:
        unused[term].append(array)
    tensors = []
    for number, axes in enumerate(model.tensor_axes):
        term = tuple(sorted(axes))
        array = unused[term].pop(0) if unused[term] else np.ones([shape[axis] for axis in term])
        name = model.tensors[number][0] if model.tensors else None
        tags = [*filter(None, [name]), f"tensor{number}"]
        tensors.append(
            quimb.Tensor(array.transpose([*map(term.index, axes)]).copy(), model.names_of(axes), tags)
        )
    tensors += [quimb.Tensor(total.copy(), (), "total") for total in unused[()]]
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


# The model of a quimb network.

_RANDOM_NAME = re.compile(r"_[0-9a-f]{6}[A-Za-z]{5,}[\w,]*")  # as quimb names a bond that the user did not


def is_quimb(source: object) -> bool:
    """Whether this is a quimb network or tensor, found without importing quimb."""
    classes = (base for base in type(source).__mro__ if base.__module__.startswith("quimb."))
    return any(base.__name__ in ("TensorNetwork", "Tensor") for base in classes)


def from_quimb(network: Any) -> Model:
    """An index that stands once is visible, and any other hidden. A tensor's name is a tag of its own."""
    import networkx as nx

    from interactome.model.graph import from_graph

    tensors = [tensor for tensor in getattr(network, "tensors", [network]) if tensor.inds]
    if not tensors:
        raise SpecError("this quimb network has no index. Add a tensor that has one.")
    uses = Counter(index for tensor in tensors for index in tensor.inds)
    tags = Counter(tag for tensor in tensors for tag in tensor.tags)
    names = _mode_names(uses)
    graph = nx.Graph(formula="P", ordered=True)
    for number, tensor in enumerate(tensors):
        own = next((str(tag) for tag in tensor.tags if tags[tag] == 1), None)
        graph.add_node(("tensor", number), kind="factor", name=own)
        for index, size in zip(tensor.inds, tensor.shape, strict=True):
            graph.add_node(names[index], kind="mode", size=size, hidden=uses[index] > 1)
        mark_axes(graph, ("tensor", number), [names[index] for index in tensor.inds])
    return from_graph(graph)


def _mode_names(uses: Counter[str]) -> dict[str, str]:
    """Each index's own name or, in place of a random one, r1, r2, … for a bond and i1, i2, … for a leg."""

    def unused(stem: str) -> Iterator[str]:
        return (name for k in count(1) if (name := f"{stem}{k}") not in uses)

    bonds, legs = unused("r"), unused("i")
    return {
        index: next(bonds if times > 1 else legs) if _RANDOM_NAME.fullmatch(str(index)) else str(index)
        for index, times in uses.items()
    }
