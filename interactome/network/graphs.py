"""A tensor network as a networkx graph, before and after coarse-graining."""

from collections.abc import Hashable, Sequence

import networkx as nx

from interactome.model import Model, Term
from interactome.model.naming import tensor_names
from interactome.model.structure import holders
from interactome.network.coarse_graining import Grouping, bond_size, copy_axes


def network_graph(model: Model) -> nx.Graph:
    """Nodes ("tensor", k) for the k-th tensor, ("copy", name), and a visible mode's name at its leg."""
    graph = _open_ends(model)
    for index, (symbol, axes) in enumerate(zip(tensor_names(model), model.tensor_axes, strict=True)):
        graph.add_node(("tensor", index), kind="tensor", modes=model.names_of(axes), name=symbol.text)
    copies = copy_axes(model)
    for axis, indices in holders(model.tensor_axes).items():
        name, is_hidden = model.all_modes[axis], axis in model.hidden_axes
        ends: list[Hashable] = [*([] if is_hidden else [name]), *(("tensor", index) for index in indices)]
        if axis in copies:
            graph.add_node(("copy", name), kind="copy", modes=(name,), hidden=is_hidden)
        for pair in [(("copy", name), end) for end in ends] if axis in copies else [ends]:
            _join(graph, model, pair, (axis,))
    return graph


def cores_graph(model: Model, grouping: Grouping) -> nx.Graph:
    """Nodes ("core", k), and each mode's name at its open leg."""
    graph = _open_ends(model)
    for index, core in enumerate(grouping.cores):
        graph.add_node(
            ("core", index),
            kind="core",
            modes=model.names_of(core.legs),
            factors=tuple(model.factors[factor] for factor in core.factors),
        )
        for axis in core.legs:
            _join(graph, model, [("core", index), model.modes[axis]], (axis,))
    for bond in grouping.bonds:
        _join(graph, model, [("core", end) for end in bond.ends], bond.axes)
    return graph


def _open_ends(model: Model) -> nx.Graph:
    graph = nx.Graph()
    graph.add_nodes_from(model.modes, kind="mode")
    return graph


def _join(graph: nx.Graph, model: Model, ends: Sequence[Hashable], axes: Term) -> None:
    """Add a wire, fused with any that joins these two nodes already."""
    before = graph.get_edge_data(*ends, default={"modes": (), "size": 1})
    size = bond_size(model, axes)
    graph.add_edge(
        *ends,
        modes=before["modes"] + model.names_of(axes),
        size=size and before["size"] and size * before["size"],
    )
