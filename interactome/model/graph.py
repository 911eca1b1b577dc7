"""The model of a networkx graph: the inverse of `Model.graph`."""

import json
import math
import warnings
from collections.abc import Hashable, Iterable, Mapping
from itertools import count
from numbers import Integral
from typing import Any

import networkx as nx

from interactome._util.errors import InteractomeWarning, SpecError
from interactome.model.hypergraph import check_mode_names
from interactome.model.model import Model
from interactome.model.terms import MAX_TERMS, Term, closure
from interactome.model.text import is_subscript

_Tensor = tuple[str | None, tuple[int, ...]]


def from_graph(graph: nx.Graph) -> Model:
    """Return the `Model` of a networkx graph.

    >>> import networkx as nx
    >>> from_graph(nx.cycle_graph("abcd"))
    Model('modes a, b, c, d; cyc(a,b,c,d)')

    A node with `kind="factor"`, or that is the tuple of its neighbours, joins them in one term. Every
    other node is a mode, with an optional `size` and `hidden`, and an edge between two modes is a
    two-body term. `graph.graph["removed"]` lists terms to take out.
    """
    if not isinstance(graph, nx.Graph):
        raise SpecError(
            f"from_graph takes a networkx graph, not {type(graph).__name__}. For text, use parse."
        )
    if graph.is_directed() and any(not graph.has_edge(head, tail) for tail, head in graph.edges()):
        _warn_of_arrows(graph)
    graph = nx.Graph(graph)  # direction and repeated edges mean nothing here
    nodes = _mode_nodes(graph)
    hidden = {node: str(node) for node in nodes if _is_hidden(graph, node)}
    visible, ordered = _mode_names(graph, [node for node in nodes if node not in hidden], hidden.values())
    names = visible | hidden
    check_mode_names(list(names.values()))
    axis_of = {node: axis for axis, node in enumerate(names)}
    listed = list(_listed_terms(graph, axis_of))
    terms = {tuple(sorted(axes)) for _, axes in listed}
    # A user who adds a factor on a removed term's modes wants that term back.
    removed = set(_removed_terms(graph, names)) - terms
    is_formula = "formula" in graph.graph or not visible
    model = Model(
        visible.values(),
        closure(terms) - removed,
        _sizes(graph, visible),
        ordered=ordered,
        hidden={name: graph.nodes[node].get("size") for node, name in hidden.items()},
        tensors=_tensors(listed, list(names.values())) if is_formula else (),
        result_name=graph.graph.get("formula", "P"),
    )
    if (hidden or is_formula) and not model.is_hierarchical:
        raise SpecError(
            f"{model.removed[0]!r} is removed while a larger term has its modes, which a formula or a model "
            'with hidden modes does not allow. Take it out of graph.graph["removed"].'
        )
    return model


def _warn_of_arrows(graph: nx.DiGraph) -> None:
    modes = set(_mode_nodes(nx.Graph(graph)))
    if any(tail in modes and head in modes for tail, head in graph.edges()):
        warnings.warn(
            "the arrows of this directed graph are dropped, and each becomes a two-body term, so the model's "
            "independences are not those of a Bayesian network. For one, pass nx.moral_graph(graph), which "
            "also joins the parents of each node; or pass graph.to_undirected() to mean just these pairs.",
            InteractomeWarning,
            stacklevel=3,
        )


def _mode_nodes(graph: nx.Graph) -> list[Hashable]:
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
    return nodes


def _is_hidden(graph: nx.Graph, node: Hashable) -> bool:
    hidden = graph.nodes[node].get("hidden")
    if hidden not in (True, False, None):
        raise SpecError(f"node {node!r} has hidden={hidden!r}. Use hidden=True or hidden=False.")
    return bool(hidden)


def _mode_names(graph: nx.Graph, nodes: list[Any], taken: Iterable[str]) -> tuple[dict[Hashable, str], bool]:
    """Each visible mode's node with its name, in order, and whether that order may bind to unnamed axes."""
    positions = [str(position) for position in range(1, len(nodes) + 1)]
    numbered = all(isinstance(node, Integral) for node in nodes) and set(positions).isdisjoint(taken)
    if numbered and set(nodes) in (set(range(len(nodes))), set(range(1, len(nodes) + 1))):
        return dict(zip(sorted(nodes), positions, strict=True)), True
    if set(nodes) == set(positions):
        return {node: node for node in positions}, True
    # Nodes come in the order in which edges first met them, which says nothing about axes.
    return {node: str(node) for node in nodes}, bool(graph.graph.get("ordered", False))


def _is_named_as_a_factor(graph: nx.Graph, node: Hashable) -> bool:
    """Whether the node is the tuple of its neighbours, as the factors of a model's graph are."""
    return isinstance(node, tuple) and bool(node) and set(node) == set(graph[node])


def _listed_terms(graph: nx.Graph, axis_of: Mapping[Hashable, int]) -> Iterable[_Tensor]:
    """Each factor, and each edge between modes, with its name if it has one."""
    if graph.number_of_edges() > 20 * MAX_TERMS:
        raise SpecError(f"the graph has more than {MAX_TERMS:,} terms, the limit. Use fewer factors.")
    for node, neighbours in graph.adjacency():
        if node in neighbours:
            raise SpecError(f"node {node!r} has an edge to itself. Remove that edge.")
        if node in axis_of:
            later = (axis_of[n] for n in neighbours if axis_of.get(n, -1) > axis_of[node])
            yield from ((None, (axis_of[node], axis)) for axis in later)
        elif other := [n for n in neighbours if n not in axis_of]:
            raise SpecError(
                f"an edge joins the factors {node!r} and {other[0]!r}. Join factors to modes only."
            )
        elif neighbours:
            places = sorted((_place(edge), axis_of[n]) for n, edge in neighbours.items())
            yield graph.nodes[node].get("name"), tuple(axis for _, axis in places)


def _place(edge: Mapping[str, Any]) -> float:
    """Where an edge's mode stands in its tensor; last, if the edge does not say."""
    return edge["axis"] if isinstance(edge.get("axis"), Integral) else math.inf


def _tensors(listed: list[_Tensor], modes: list[str]) -> list[_Tensor]:
    """The tensors of a formula, with what an edit has left out filled in: a lone mode's vector, or a name."""
    used = {axis for _, axes in listed for axis in axes}
    tensors = listed + [(None, (axis,)) for axis in range(len(modes)) if axis not in used]
    if all(name is None for name, _ in tensors) and all(map(is_subscript, modes)):
        return tensors
    taken = {str(name) for name, _ in tensors}
    spare = (name for number in count(1) if (name := f"T{number}") not in taken)
    return [(next(spare) if name is None else name, axes) for name, axes in tensors]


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
