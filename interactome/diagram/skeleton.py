"""From a model to the placed graph that all three views share."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from interactome._errors import ArgumentError, InteractomeError
from interactome.diagram.layout import Graph, Placement, place, place_around_pins
from interactome.diagram.options import Options
from interactome.model import Model, Term
from interactome.model.text import quote, term_text

MAX_WIRES = 1000
MAX_WIRES_AT_A_NODE = 100
MAX_TANGLED_LINES = 100  # when there are more than _LINES_A_MODE for each mode
_LINES_A_MODE = 4


@dataclass(frozen=True)
class Part:
    """A connected piece of the graph, or all the pieces that have a pinned node."""

    graph: Graph
    terms: list[Term]  # the modes of each node
    placement: Placement
    anchor: complex = 0j  # stays in place when the part is spread

    @cached_property
    def mode_nodes(self) -> dict[int, int]:
        """The node of each axis."""
        return {self.terms[node][0]: node for node in self.graph.modes}

    @cached_property
    def factor_nodes(self) -> dict[Term, int]:
        return {self.terms[node]: node for node, kind in enumerate(self.graph.kinds) if kind == "factor"}

    @cached_property
    def tensor_wires(self) -> list[tuple[int, int]]:
        return [wire for wire in self.graph.wires if self.graph.kinds[wire[0]] == "factor"]

    @cached_property
    def shared(self) -> set[int]:
        """The nodes of the modes that are in several factors, which become copy tensors."""
        counts = np.bincount([mode for _, mode in self.tensor_wires])
        return set(np.flatnonzero(counts > 1).tolist())


def placed_parts(model: Model, options: Options) -> list[Part]:
    """The pinned part first, then the others from the largest down."""
    squares = _squares(model, options.all_terms)
    terms = [*((axis,) for axis in range(len(model.modes))), *squares]
    kinds = ("mode",) * len(model.modes) + tuple(squares.values())
    wires = [(node, axis) for node, term in enumerate(squares, len(model.modes)) for axis in term]
    graph = Graph(kinds, tuple(wires))
    pins = {_node_of(model, terms, term): point for term, point in options.pins.items()}
    components = sorted(graph.components(), key=lambda nodes: _rank(graph, nodes))
    parts = []
    if pins:
        nodes = sorted(node for nodes in components if not pins.keys().isdisjoint(nodes) for node in nodes)
        pinned, local = graph.subgraph(nodes), {nodes.index(node): point for node, point in pins.items()}
        anchor = next(iter(pins.values()))
        parts.append(Part(pinned, [terms[node] for node in nodes], place_around_pins(pinned, local), anchor))
    for nodes in (nodes for nodes in components if pins.keys().isdisjoint(nodes)):
        component = graph.subgraph(nodes)
        parts.append(Part(component, [terms[node] for node in nodes], place(component)))
    return parts


def _rank(graph: Graph, nodes: list[int]) -> tuple[int, list[tuple[str, list[int]]]]:
    """Orders components by their structure, so that names decide only between like ones."""
    degrees = [
        (graph.kinds[node], sorted(len(graph.neighbours[other]) for other in graph.neighbours[node]))
        for node in nodes
    ]
    return -len(nodes), sorted(degrees)


def _squares(model: Model, all_terms: bool) -> dict[Term, str]:
    """Each term that gets a node, with its kind."""
    squares = dict.fromkeys(model.factor_axes, "factor")
    _check_density(model, squares, all_terms=False)
    squares.update(dict.fromkeys(model.removed_axes, "removed"))
    _check_density(model, squares, all_terms=False)
    if all_terms:
        squares.update({term: "term" for term in model.term_axes if len(term) > 1 and term not in squares})
        _check_density(model, squares, all_terms=True)
    return squares


def _check_density(model: Model, squares: Collection[Term], *, all_terms: bool) -> None:
    wires = sum(len(term) for term in squares if len(term) > 1)
    # The two wires of a pair make one straight line, which is easier to follow.
    lines = sum(len(term) if len(term) > 2 else len(term) - 1 for term in squares)
    if wires > MAX_WIRES or lines > max(MAX_TANGLED_LINES, _LINES_A_MODE * len(model.modes)):
        raise too_dense(
            f"it has {wires:,} wires between {len(model.modes):,} modes and their terms", all_terms=all_terms
        )
    axis, count = Counter(axis for term in squares for axis in term).most_common(1)[0]
    if count > MAX_WIRES_AT_A_NODE:
        raise too_dense(f"{count:,} wires meet at the mode {quote(model.modes[axis])}", all_terms=all_terms)


def too_dense(cause: str, *, all_terms: bool) -> InteractomeError:
    advice = (
        'Draw only the maximal terms (terms="maximal").'
        if all_terms
        else "Draw the same pattern on fewer modes, or list the terms with `interactome explain`."
    )
    return InteractomeError(f"this diagram would be too dense to read: {cause}. {advice}")


def _node_of(model: Model, terms: list[Term], term: Term) -> int:
    if term not in terms:
        raise ArgumentError(
            f"cannot pin {term_text(model, term)}: the diagram has no square for it. Pin a mode or a factor."
        )
    return terms.index(term)
