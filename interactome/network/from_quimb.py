"""The model of a quimb network."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import count
from typing import Any

from interactome._errors import SpecError
from interactome._wording import quoted
from interactome.model import Model

_RANDOM_NAME = re.compile(r"_[0-9a-f]{6}[A-Za-z]{5,}[\w,]*")  # as quimb names a bond that the user did not


def is_quimb(source: object) -> bool:
    """Whether this is a quimb network or tensor, found without importing quimb."""
    classes = (base for base in type(source).__mro__ if base.__module__.startswith("quimb."))
    return any(base.__name__ in ("TensorNetwork", "Tensor") for base in classes)


def from_quimb(network: Any) -> Model:
    """An index in one tensor is visible, and any other hidden. A tensor's name is a tag that it alone has."""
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
        for axis, (index, size) in enumerate(zip(tensor.inds, tensor.shape, strict=True)):
            if index in tensor.inds[:axis]:
                raise SpecError(
                    f"the index {quoted(index)} is in one tensor twice, which a model cannot say. "
                    "Take that trace or diagonal first, as with tensor.collapse_repeated()."
                )
            graph.add_node(names[index], kind="mode", size=size, hidden=uses[index] > 1)
            graph.add_edge(("tensor", number), names[index], axis=axis)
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
