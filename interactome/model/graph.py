"""The model of a networkx graph: the inverse of `Model.graph`."""

import json
import math
import warnings
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from itertools import count
from numbers import Integral
from typing import Any, NamedTuple

import networkx as nx

from interactome._util.errors import InteractomeWarning, SpecError
from interactome._util.wording import abridged, listed, quoted
from interactome.model.hypergraph import PROBABILITY, check_mode_names
from interactome.model.model import Model
from interactome.model.structure import directed_cycle
from interactome.model.terms import MAX_TERMS, Term, closure
from interactome.model.text import einsum_text, is_subscript


class _Listed(NamedTuple):
    """A factor, or an edge between two modes."""

    axes: tuple[int, ...]
    name: str | None = None
    has_child: bool = False  # its first axis, of which it is the conditional distribution


def from_graph(graph: nx.Graph) -> Model:
    """Return the `Model` of a networkx graph.

    >>> import networkx as nx
    >>> from_graph(nx.cycle_graph("abcd"))
    Model('modes a, b, c, d; cyc(a,b,c,d)')

    A node with `kind="factor"`, or that is the tuple of its neighbours, joins them in one term. Every
    other node is a mode, with an optional `size` and `hidden`, and an edge between two modes is a
    two-body term. `graph.graph["removed"]` lists terms to take out. In a Bayesian network, each factor
    has `child=True` on the edge to the mode whose distribution it is.
    """
    if not isinstance(graph, nx.Graph):
        raise SpecError(
            f"from_graph takes a networkx graph, not {type(graph).__name__}. For text, use parse."
        )
    plain = nx.Graph(graph)  # direction and repeated edges mean nothing here
    nodes = _mode_nodes(plain, _pgmpy_factors(graph))
    hidden = {node: str(node) for node in nodes if _is_hidden(plain, node)}
    visible, ordered = _mode_names(plain, [node for node in nodes if node not in hidden], hidden.values())
    names = visible | hidden
    check_mode_names(list(names.values()))
    axis_of = {node: axis for axis, node in enumerate(names)}
    factors = list(_listed_terms(plain, axis_of))
    parent_axes = _parent_axes(factors, list(names.values()))
    terms = {tuple(sorted(set(factor.axes))) for factor in factors}
    is_einsum = "einsum" in graph.graph and _reads_as_einsum(factors, list(names.values()), len(visible))
    # A user who adds a factor on a removed term's modes wants that term back.
    removed = set(_removed_terms(plain, names)) - terms
    is_formula = "formula" in graph.graph or not visible
    model = Model(
        visible.values(),
        closure(terms) - removed,
        _sizes(plain, visible),
        ordered=ordered,
        hidden={name: graph.nodes[node].get("size") for node, name in hidden.items()},
        tensors=_tensors(factors, list(names.values()), is_einsum) if is_formula else (),
        result_name=graph.graph.get("formula", "P"),
        parent_axes=parent_axes,
    )
    if (hidden or is_formula or model.is_directed) and not model.is_hierarchical:
        which = "a Bayesian network" if model.is_directed else "a formula or a model with hidden modes"
        raise SpecError(
            f"{model.removed[0]!r} is removed while a larger term has its modes, which {which} "
            'does not allow. Take it out of graph.graph["removed"].'
        )
    for doubt in filter(None, [_dropped_arrows(graph, axis_of, model), _unmarked_side(plain, nodes)]):
        warnings.warn(doubt, InteractomeWarning, stacklevel=2)
    return model


def _dropped_arrows(graph: nx.Graph, axis_of: Mapping[Hashable, int], model: Model) -> str | None:
    if not graph.is_directed() or all(graph.has_edge(head, tail) for tail, head in graph.edges()):
        return None
    parent_axes = [sorted(axis_of[n] for n in graph.pred[node] if n in axis_of) for node in axis_of]
    if not any(parent_axes):
        return None
    doubt = (
        "the arrows of this directed graph are dropped, and each becomes a two-body term, so the model's "
        "independences are not those of a Bayesian network. "
    )
    if not directed_cycle(parent_axes):
        # Only its text is needed, for which the terms, perhaps too many, can be left out.
        directed = Model(model.modes, (), model.shape, hidden=model.hidden, parent_axes=parent_axes)
        doubt += f"For that network, parse the spec `{directed}`. "
    return doubt + (
        "Pass nx.moral_graph(graph) to join the parents of each node too, "
        "or graph.to_undirected() to mean just these pairs."
    )


def _unmarked_side(graph: nx.Graph, modes: list[Hashable]) -> str | None:
    """networkx's attribute tells two sides apart, but not whether either holds factors."""
    sides = list(dict.fromkeys(repr(side) for _, side in graph.nodes(data="bipartite") if side is not None))
    if len(sides) < 2 or len(modes) < len(graph) or any(kind for _, kind in graph.nodes(data="kind")):
        return None
    return (
        "the nodes on both sides of this bipartite graph are taken for modes. If one side holds factors, "
        "mark them: nx.set_node_attributes(graph, {node: 'factor' for node, side in graph.nodes("
        f"data='bipartite') if side == {sides[-1]}}}, 'kind'). If all are modes, give them kind='mode'."
    )


def _pgmpy_factors(graph: nx.Graph) -> set[Hashable]:
    """In pgmpy's FactorGraph, a factor's node is the factor itself, or a name that is in no scope."""
    factors = {node for node in graph if callable(getattr(node, "scope", None))}
    if hasattr(graph, "get_factor_nodes") and getattr(graph, "factors", None):
        variables = {variable for factor in graph.factors for variable in factor.scope()}
        factors.update(n for n in graph if n not in variables and not variables.isdisjoint(graph[n]))
    return factors


def _mode_nodes(graph: nx.Graph, factors: set[Hashable]) -> list[Hashable]:
    nodes = []
    for node, kind in graph.nodes(data="kind"):
        if kind is None:
            is_marked = node in factors or graph.nodes[node].get("bipartite") == "factor"
            kind = "factor" if is_marked or _is_named_as_a_factor(graph, node) else "mode"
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


def _listed_terms(graph: nx.Graph, axis_of: Mapping[Hashable, int]) -> Iterable[_Listed]:
    if graph.number_of_edges() > 20 * MAX_TERMS:
        raise SpecError(f"the graph has more than {MAX_TERMS:,} terms, the limit. Use fewer factors.")
    for node, neighbours in graph.adjacency():
        if node in neighbours:
            raise SpecError(f"node {node!r} has an edge to itself. Remove that edge.")
        if node in axis_of:
            later = (axis_of[n] for n in neighbours if axis_of.get(n, -1) > axis_of[node])
            yield from (_Listed((axis_of[node], axis)) for axis in later)
        elif other := [n for n in neighbours if n not in axis_of]:
            raise SpecError(
                f"an edge joins the factors {node!r} and {other[0]!r}. Join factors to modes only."
            )
        elif neighbours:
            children = [n for n, edge in neighbours.items() if edge.get("child")]
            if len(children) > 1:
                raise SpecError(f"the factor {node!r} has child=True on several edges. Keep it on one.")
            places = sorted(
                (n not in children, place, axis_of[n])
                for n, edge in neighbours.items()
                for place in _places(edge)
            )
            yield _Listed(tuple(axis for *_, axis in places), graph.nodes[node].get("name"), bool(children))


def _places(edge: Mapping[str, Any]) -> list[float]:
    """Where an edge's mode stands in its tensor; last, if the edge does not say."""
    if "axes" not in edge:
        return [edge["axis"] if isinstance(edge.get("axis"), Integral) else math.inf]
    with suppress(ValueError, TypeError):
        if places := [*map(float, _from_text(edge["axes"]))]:
            return places
    raise SpecError(f"an edge has axes={edge['axes']!r}. Give a list of its mode's places, such as [0, 1].")


def _from_text(value: Any) -> Any:
    return json.loads(value) if isinstance(value, str) else value  # GraphML holds no lists


def _is_directed(factors: list[_Listed]) -> bool:
    return any(factor.has_child and len(factor.axes) > 1 for factor in factors)


def _parent_axes(factors: list[_Listed], modes: list[str]) -> list[Term]:
    if not _is_directed(factors):
        return []
    parents: dict[int, Term] = {}
    for axes, _, has_child in factors:
        if len(axes) > 1 and not has_child:
            raise SpecError(
                f"this graph is a Bayesian network, and what joins {listed(modes[axis] for axis in axes)} "
                "has no direction. To add a parent, join it to the factor of its child."
            )
        if len(set(axes)) < len(axes):
            raise SpecError(
                f"a mode stands twice in the factor of {quoted(modes[axes[0]])}. Remove its axes."
            )
        if axes[0] in parents:
            raise SpecError(
                f"{quoted(modes[axes[0]])} is the child of two factors. Join all its parents to one."
            )
        parents[axes[0]] = axes[1:]
    parent_axes = [parents.get(axis, ()) for axis in range(len(modes))]
    if cycle := directed_cycle(parent_axes):
        path = abridged([quoted(modes[axis]) for axis in [*cycle, cycle[0]]], " → ")
        raise SpecError(f"the arrows form a cycle: {path}. Remove one of them.")
    return parent_axes


def _reads_as_einsum(factors: list[_Listed], modes: list[str], n_visible: int) -> bool:
    return bool(einsum_text([[modes[axis] for axis in factor.axes] for factor in factors], modes[:n_visible]))


def _tensors(factors: list[_Listed], modes: list[str], is_einsum: bool) -> list[tuple[str | None, Term]]:
    """The tensors of a formula, with what an edit has left out filled in: a lone mode's vector, or a name."""
    if _is_directed(factors):
        return [(PROBABILITY if name is None else name, axes) for axes, name, _ in factors]
    used = {axis for factor in factors for axis in factor.axes}
    tensors = [(name, axes) for axes, name, _ in factors]
    tensors += [(None, (axis,)) for axis in range(len(modes)) if axis not in used]
    if all(name is None for name, _ in tensors) and (is_einsum or all(map(is_subscript, modes))):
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
        return [tuple(dict.fromkeys(term)) for term in _from_text(removed)]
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
