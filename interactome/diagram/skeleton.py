"""From models to the placed graph that their views share."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from interactome._errors import ArgumentError, InteractomeError
from interactome.diagram.casting import Cast, Squares, united
from interactome.diagram.layout import Graph, Placement, Stage, place_stages
from interactome.diagram.options import Options, target_text
from interactome.model import Model, Term
from interactome.model.text import quote

MAX_WIRES = 1000
MAX_WIRES_AT_A_NODE = 100
MAX_TANGLED_LINES = 100  # when there are more than _LINES_A_MODE for each mode
_LINES_A_MODE = 4


@dataclass(frozen=True)
class Part:
    """A connected piece of the graph, or all the pieces that have a pinned node."""

    graph: Graph
    terms: list[Term]  # the modes of each node
    tensor_nodes: dict[int, int]  # the node of each tensor, by its index in `Model.tensor_axes`
    placement: Placement
    anchor: complex = 0j  # stays in place when the part is spread

    @cached_property
    def mode_nodes(self) -> dict[int, int]:
        """The node of each axis."""
        return {self.terms[node][0]: node for node in self.graph.modes}

    @cached_property
    def tensor_wires(self) -> list[tuple[int, int]]:
        return [wire for wire in self.graph.wires if self.graph.kinds[wire[0]] == "factor"]

    @cached_property
    def holders(self) -> dict[int, list[int]]:
        """For each mode's node, the nodes of the tensors that have it."""
        found: dict[int, list[int]] = {mode: [] for mode in self.graph.modes}
        for tensor, mode in self.tensor_wires:
            found[mode].append(tensor)
        return found

    @cached_property
    def shared(self) -> set[int]:
        """The visible modes that are in several tensors, which become copy tensors with an open leg."""
        return {mode for mode in self.graph.visible if len(self.holders[mode]) > 1}

    @cached_property
    def bonds(self) -> list[int]:
        """The hidden modes that are in two tensors, which become plain wires."""
        return [mode for mode in self.graph.hidden if len(self.holders[mode]) == 2]

    @cached_property
    def copies(self) -> set[int]:
        return self.shared.union(self.graph.hidden).difference(self.bonds)


def placed_parts(
    models: Sequence[Model], options: Sequence[Options], *, markov: bool
) -> list[dict[int, Part]]:
    """The models' graphs in parts: the pinned one first, then the others from the largest down.

    Each part is given for each stage that has some of it, and a node has the same point in all of them.
    """
    casts = [*map(_markov_cast if markov else _cast, models, options)]
    union, places = united(casts)
    pins = _pins(casts, places, options)

    def in_stages(nodes: list[int]) -> dict[int, Part]:
        numbers = {node: number for number, node in enumerate(nodes)}
        held = {numbers[node]: point for node, point in pins.items() if node in numbers}
        owns = {
            stage: [n for n, place in enumerate(own) if place in numbers] for stage, own in enumerate(places)
        }
        stages = {
            stage: Stage(casts[stage].graph.subgraph(own), [numbers[places[stage][node]] for node in own])
            for stage, own in owns.items()
            if own
        }
        placements = place_stages(union.subgraph(nodes), [*stages.values()], held)
        return {
            stage: _part(casts[stage], owns[stage], placement, next(iter(held.values()), 0j))
            for stage, placement in zip(stages, placements, strict=True)
        }

    components = sorted(union.components(), key=lambda nodes: _rank(union, nodes))
    pinned = sorted(node for nodes in components if not pins.keys().isdisjoint(nodes) for node in nodes)
    return [in_stages(nodes) for nodes in (pinned, *filter(pins.keys().isdisjoint, components)) if nodes]


def _cast(model: Model, options: Options) -> Cast:
    squares = [(tuple(sorted(axes)), "factor") for axes in model.tensor_axes]
    _check_density(model, squares, all_terms=False)
    squares += [(term, "removed") for term in model.removed_axes]
    _check_density(model, squares, all_terms=False)
    if options.all_terms:
        drawn = {term for term, _ in squares}
        squares += [(term, "term") for term in model.term_axes if len(term) > 1 and term not in drawn]
        _check_density(model, squares, all_terms=True)
    return Cast(model, squares)


def _markov_cast(model: Model, options: Options) -> Cast:
    """A pair for any two modes that share a factor."""
    for target in options.pins:
        if isinstance(target, int) or len(target) > 1:
            raise ArgumentError(
                f"cannot pin {target_text(model, target)}: the markov view has modes only. Pin a mode."
            )
    pairs = sorted({pair for factor in model.factor_axes for pair in combinations(factor, 2)})
    squares = [(pair, "factor") for pair in pairs]
    _check_density(model, squares, all_terms=False)
    # With no visible mode the graph would be read as a network of bonds, which has tensors at its corners.
    return Cast(model, squares, hidden="hidden" if model.modes else "mode")


def _pins(casts: Sequence[Cast], places: list[list[int]], options: Sequence[Options]) -> dict[int, complex]:
    """By the nodes of the union. A term need not have a square in every stage."""
    pins, refusals = {}, {}
    for cast, own, chosen in zip(casts, places, options, strict=True):
        for target, point in chosen.pins.items():
            if isinstance(target, int):
                pins[own[len(cast.model.all_modes) + target]] = point
            elif target in cast.terms:
                pins[own[cast.terms.index(target)]] = point
            else:
                refusals[point] = target_text(cast.model, target)
    for point in (point for point in refusals if point not in pins.values()):
        raise ArgumentError(
            f"cannot pin {refusals[point]}: the diagram has no square for it. Pin a mode or a factor."
        )
    if len(set(pins.values())) < len(pins):
        raise ArgumentError("positions puts two nodes of different specs at one point. Move one, or name it.")
    return pins


def _part(cast: Cast, nodes: list[int], placement: Placement, anchor: complex) -> Part:
    count, kinds = len(cast.model.all_modes), cast.graph.kinds
    tensors = {node - count: number for number, node in enumerate(nodes) if kinds[node] == "factor"}
    return Part(cast.graph.subgraph(nodes), [cast.terms[node] for node in nodes], tensors, placement, anchor)


def _rank(graph: Graph, nodes: list[int]) -> tuple[int, list[tuple[str, list[int]]]]:
    """Orders components by their structure, so that names decide only between like ones."""
    degrees = [
        (graph.kinds[node], sorted(len(graph.neighbours[other]) for other in graph.neighbours[node]))
        for node in nodes
    ]
    return -len(nodes), sorted(degrees)


def _check_density(model: Model, squares: Squares, *, all_terms: bool) -> None:
    terms, modes = [term for term, _ in squares], model.all_modes
    wires = sum(len(term) for term in terms if len(term) > 1)
    # The two wires of a pair make one straight line, which is easier to follow.
    lines = sum(len(term) if len(term) > 2 else len(term) - 1 for term in terms)
    if wires > MAX_WIRES or lines > max(MAX_TANGLED_LINES, _LINES_A_MODE * len(modes)):
        raise too_dense(
            f"it has {wires:,} wires between {len(modes):,} modes and their terms", all_terms=all_terms
        )
    for axis, count in Counter(axis for term in terms for axis in term).most_common(1):
        if count > MAX_WIRES_AT_A_NODE:
            raise too_dense(f"{count:,} wires meet at the mode {quote(modes[axis])}", all_terms=all_terms)


def too_dense(cause: str, *, all_terms: bool) -> InteractomeError:
    advice = (
        'Draw only the maximal terms (terms="maximal").'
        if all_terms
        else "Draw the same pattern on fewer modes, or list the terms with `interactome explain`."
    )
    return InteractomeError(f"this diagram would be too dense to read: {cause}. {advice}")
