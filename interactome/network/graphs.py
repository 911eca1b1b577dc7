"""A tensor network as a networkx graph, before and after coarse-graining."""

import math

import networkx as nx

from interactome.model import Model, Term
from interactome.model.structure import holders
from interactome.network.grouping import Grouping


def network_graph(model: Model) -> nx.Graph:
    """Nodes ("tensor", k) for the k-th factor, ("copy", name), and each mode's name at its open leg."""
    graph = _open_ends(model)
    for index, factor in enumerate(model.factors):
        graph.add_node(("tensor", index), kind="tensor", modes=factor)
    for axis, indices in holders(model.factor_axes).items():
        name = model.modes[axis]
        ends = [name, *(("tensor", index) for index in indices)]
        if len(indices) == 1:
            graph.add_edge(*ends, **_wire(model, (axis,)))
        else:
            graph.add_node(("copy", name), kind="copy", modes=(name,))
            graph.add_edges_from(((("copy", name), end) for end in ends), **_wire(model, (axis,)))
    return graph


def cores_graph(model: Model, grouping: Grouping) -> nx.Graph:
    """Nodes ("core", k), and each mode's name at its open leg."""
    graph = _open_ends(model)
    for index, core in enumerate(grouping.cores):
        graph.add_node(
            ("core", index),
            kind="core",
            modes=tuple(model.modes[axis] for axis in core.legs),
            factors=tuple(model.factors[factor] for factor in core.factors),
        )
        for axis in core.legs:
            graph.add_edge(("core", index), model.modes[axis], **_wire(model, (axis,)))
    for bond in grouping.bonds:
        graph.add_edge(*(("core", end) for end in bond.ends), **_wire(model, bond.axes))
    return graph


def _open_ends(model: Model) -> nx.Graph:
    graph = nx.Graph()
    graph.add_nodes_from(model.modes, kind="mode")
    return graph


def _wire(model: Model, axes: Term) -> dict[str, object]:
    size = None if model.shape is None else math.prod(model.shape[axis] for axis in axes)
    return {"modes": tuple(model.modes[axis] for axis in axes), "size": size}
