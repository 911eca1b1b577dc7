"""The factor graph: from a model, and back to one."""

import json
from collections.abc import Hashable, Iterable, Mapping
from numbers import Integral
from typing import Any

import networkx as nx

from interactome._errors import SpecError
from interactome.model.model import Model
from interactome.model.terms import MAX_TERMS, Term, closure


def to_graph(model: Model) -> nx.Graph:
    """A mode's node is its name; a factor's node is the tuple of its modes' names."""
    graph = nx.Graph(removed=list(model.removed), ordered=model.ordered)
    for axis, name in enumerate(model.modes):
        graph.add_node(name, kind="mode", **({} if model.shape is None else {"size": model.shape[axis]}))
    for factor in model.factors:
        graph.add_node(factor, kind="factor")
        graph.add_edges_from((name, factor) for name in factor)
    return graph


def from_graph(graph: nx.Graph) -> Model:
    """Return the `Model` of a networkx graph.

    >>> import networkx as nx
    >>> from_graph(nx.cycle_graph("abcd"))
    Model('modes a, b, c, d; cyc(a,b,c,d)')

    A node with `kind="factor"`, or that is the tuple of its neighbours, joins them in one term. Every
    other node is a mode, with an optional `size`, and an edge between two modes is a two-body term.
    `graph.graph["removed"]` lists terms to take out.
    """
    if not isinstance(graph, nx.Graph):
        raise SpecError(
            f"from_graph takes a networkx graph, not {type(graph).__name__}. For text, use parse."
        )
    graph = nx.Graph(graph)  # direction and repeated edges mean nothing here
    names, ordered = _mode_names(graph)
    axis_of = {node: axis for axis, node in enumerate(names)}
    listed = set(_listed_terms(graph, axis_of))
    # A user who adds a factor on a removed term's modes wants that term back.
    removed = set(_removed_terms(graph, names)) - listed
    return Model(names.values(), closure(listed) - removed, _sizes(graph, names), ordered=ordered)


def _mode_names(graph: nx.Graph) -> tuple[dict[Hashable, str], bool]:
    """Each mode's node with its name, in mode order, and whether that order may bind to unnamed axes."""
    nodes = []
    for node, kind in graph.nodes(data="kind"):
        if kind is None:
            kind = "factor" if _is_named_as_a_factor(graph, node) else "mode"
        if kind not in ("mode", "factor"):
            raise SpecError(f'node {node!r} has kind={kind!r}. Use kind="mode" or kind="factor".')
        if kind == "mode":
            nodes.append(node)
    if not nodes:
        raise SpecError("the graph has no modes. Add a node for each mode.")
    numbered = all(isinstance(node, Integral) for node in nodes)
    if numbered and set(nodes) in (set(range(len(nodes))), set(range(1, len(nodes) + 1))):
        return {node: str(position) for position, node in enumerate(sorted(nodes), 1)}, True
    if set(nodes) == {str(position) for position in range(1, len(nodes) + 1)}:
        return {node: node for node in sorted(nodes, key=int)}, True
    # Nodes come in the order in which edges first met them, which says nothing about axes.
    return {node: str(node) for node in nodes}, bool(graph.graph.get("ordered", False))


def _is_named_as_a_factor(graph: nx.Graph, node: Hashable) -> bool:
    """Whether the node is the tuple of its neighbours, as the factors of a model's graph are."""
    return isinstance(node, tuple) and bool(node) and set(node) == set(graph[node])


def _listed_terms(graph: nx.Graph, axis_of: Mapping[Hashable, int]) -> Iterable[Term]:
    if graph.number_of_edges() > 20 * MAX_TERMS:
        raise SpecError(f"the graph has more than {MAX_TERMS:,} terms, the limit. Use fewer factors.")
    for node, neighbours in graph.adjacency():
        if node in neighbours:
            raise SpecError(f"node {node!r} has an edge to itself. Remove that edge.")
        if node in axis_of:
            yield from (tuple(sorted((axis_of[node], axis_of[n]))) for n in neighbours if n in axis_of)
        elif other := [n for n in neighbours if n not in axis_of]:
            raise SpecError(
                f"an edge joins the factors {node!r} and {other[0]!r}. Join factors to modes only."
            )
        elif neighbours:
            yield tuple(sorted(axis_of[n] for n in neighbours))


def _removed_terms(graph: nx.Graph, names: Mapping[Hashable, str]) -> Iterable[Term]:
    axis_of: dict[Hashable, int] = {name: axis for axis, name in enumerate(names.values())}
    axis_of.update((node, axis) for axis, node in enumerate(names))
    for term in _removed_list(graph.graph.get("removed", ())):
        if unknown := [mode for mode in term if mode not in axis_of]:
            raise SpecError(
                f"the removed term {term!r} has {unknown[0]!r}, which is not a mode of the graph. "
                'Rename it in graph.graph["removed"], or take the term out of that list.'
            )
        axes = tuple(sorted({axis_of[mode] for mode in term}))
        if len(axes) < 2:
            raise SpecError(f"{term!r} cannot be removed: one-body terms always stay.")
        yield axes


def _removed_list(removed: Any) -> list[tuple[Hashable, ...]]:
    try:
        terms = json.loads(removed) if isinstance(removed, str) else removed  # GraphML holds only text
        return [tuple(dict.fromkeys(term)) for term in terms]
    except (ValueError, TypeError) as error:
        raise SpecError('graph.graph["removed"] must be a list of terms, such as [("a", "b")].') from error


def _sizes(graph: nx.Graph, names: Mapping[Hashable, str]) -> list[int] | None:
    sizes = [graph.nodes[node].get("size") for node in names]
    unsized = [node for node, size in zip(names, sizes, strict=True) if size is None]
    if unsized and len(unsized) < len(sizes):
        raise SpecError(
            f'mode {unsized[0]!r} has no "size", while others do. Give all modes a size, or none.'
        )
    return None if unsized else sizes
