"""From models to the placed graph that their views share. A node that several have keeps one place."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, combinations

from interactome._util.errors import ArgumentError, InteractomeError
from interactome.diagram.layout import Graph, Mosaic, Placement, Stage, place_stages
from interactome.diagram.options import Enclosure, Options, target_text
from interactome.diagram.row_text import read_rows, rows_text
from interactome.model import Model, Term
from interactome.model.hypergraph import quote
from interactome.model.text import items_text

# Which nodes of several models' graphs are one and the same, and so keep one place.

Squares = Sequence[tuple[Term, str]]  # each term that gets a node, with its kind; the tensors come first
_Square = tuple[frozenset[int], int]  # the numbers of its modes, and how many before it have them too


@dataclass(frozen=True)
class ModelNodes:
    """The nodes of one model: its modes, then its squares."""

    model: Model
    squares: Squares
    hidden: str = "hidden"  # the kind of node that a hidden mode is placed as
    are_tensors: bool = True  # or else the squares are the edges of a view that has modes only
    plates: Sequence[Enclosure] = ()
    legs_in_a_row: bool = False

    @cached_property
    def terms(self) -> list[Term]:
        return [*((axis,) for axis in range(len(self.model.all_modes))), *(term for term, _ in self.squares)]

    @cached_property
    def graph(self) -> Graph:
        model, terms = self.model, self.terms
        kinds = ["mode"] * len(model.modes) + [self.hidden] * len(model.hidden)
        wires = [(node, axis) for node in range(len(kinds), len(terms)) for axis in terms[node]]
        tensors = model.tensors if self.are_tensors else ()
        blanks = len(self.squares) - len(tensors)
        return Graph(
            (*kinds, *(kind for _, kind in self.squares)),
            tuple(wires),
            (*model.all_modes, *(name or "" for name, _ in tensors), *[""] * blanks),
            (*[()] * len(kinds), *model.tensor_axes, *[()] * blanks) if tensors else (),
            tuple(arrows_of(model)),
            tuple(self.nodes_of(plate) for plate in self.plates),
            self.legs_in_a_row,
        )

    def nodes_of(self, enclosure: Enclosure) -> tuple[int, ...]:
        """Its members that this view has."""
        count = len(self.model.all_modes)
        members = (member for member in enclosure.members if self.are_tensors or not isinstance(member, int))
        return tuple(count + member if isinstance(member, int) else member[0] for member in members)


def mode_numbers(models: Sequence[Model]) -> list[list[int]]:
    """For each model, a number from 0 for each axis. A mode is known by its name; visible ones come first.

    Only `tucker` and `tt` or `tr` give the same names to different things, their ranks.
    """
    words = [items_text(model).partition("(")[0] if len(models) > 1 else "" for model in models]
    apart = [word == "tucker" and not {"tt", "tr"}.isdisjoint(words) for word in words]
    keys = [
        [(name, is_apart and name in model.hidden) for name in model.all_modes]
        for model, is_apart in zip(models, apart, strict=True)
    ]
    fullest = sorted(range(len(models)), key=lambda stage: -len(models[stage].modes))
    visible = [key for stage in fullest for key in keys[stage][: len(models[stage].modes)]]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(chain(visible, *keys)))}
    return [[numbers[key] for key in own] for own in keys]


def union_graph(node_sets: Sequence[ModelNodes]) -> tuple[Graph, list[list[int]]]:
    """The graph that has the nodes and wires of all, and for each stage the number there of each node."""
    modes = mode_numbers([node_set.model for node_set in node_sets])
    squares = [*map(_squares, node_sets, modes)]
    successors, count = _successor_squares(node_sets, modes, squares), 1 + max(chain(*modes))
    numbers = {
        successor: number for number, successor in enumerate(dict.fromkeys(successors.values()), count)
    }
    places = [
        own + [numbers[successors[key]] for key in keys] for own, keys in zip(modes, squares, strict=True)
    ]
    kinds, wires = [""] * (count + len(numbers)), set()
    for node_set, own in zip(node_sets, places, strict=True):
        wires |= {(own[square], own[mode]) for square, mode in node_set.graph.wires}
        for place, kind in zip(own, node_set.graph.kinds, strict=True):
            if kinds[place] not in ("mode", "factor"):
                kinds[place] = kind
    arrows: dict[tuple[int, int], None] = {}
    plates: dict[tuple[int, ...], None] = {}
    names = [""] * len(kinds)
    for node_set, own in zip(node_sets, places, strict=True):
        arrows |= {(own[parent], own[child]): None for parent, child in node_set.graph.arrows}
        plates |= {tuple(own[node] for node in plate): None for plate in node_set.graph.plates}
        for place, name in zip(own, node_set.graph.names, strict=True):
            names[place] = name
    union = Graph(tuple(kinds), tuple(sorted(wires)), tuple(names), (), tuple(arrows), tuple(plates))
    is_alike = all(own == [*range(len(union))] for own in places) and len({n.graph for n in node_sets}) == 1
    return node_sets[0].graph if is_alike else union, places


def _squares(node_set: ModelNodes, modes: list[int]) -> list[_Square]:
    keys, seen = [], Counter[Term]()
    for term, _ in node_set.squares:
        keys.append((frozenset(modes[axis] for axis in term), seen[term]))
        seen[term] += 1
    return keys


def _successor_squares(
    node_sets: Sequence[ModelNodes], modes: list[list[int]], squares: list[list[_Square]]
) -> dict[_Square, _Square]:
    """For each square, the one whose place it takes: itself, or the same tensor with more or other legs."""
    stages: dict[_Square, set[int]] = defaultdict(set)
    names: dict[_Square, set[str]] = defaultdict(set)
    for stage, (node_set, keys) in enumerate(zip(node_sets, squares, strict=True)):
        for key in keys:
            stages[key].add(stage)
        for key, (name, _) in zip(keys, node_set.model.tensors, strict=False):
            names[key] |= {name} if name else set()
    successors = {key: key for key in stages}
    taken: dict[_Square, set[int]] = {}  # the stages in which a place is in use
    for key in sorted(stages, key=lambda key: -len(key[0])) if len(node_sets) > 1 else ():
        present = {mode for stage in stages[key] for mode in modes[stage]}
        for successor in (successor for successor in taken if taken[successor].isdisjoint(stages[key])):
            has_grown = len(key[0]) > 1 and successor[0] & present == key[0]
            if has_grown or (names[successor] & names[key] and successor[0] & key[0]):
                successors[key] = successor
                break
        taken.setdefault(successors[key], set()).update(stages[key])
    return successors


# From models to the placed graph that their views share.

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
    repeated: tuple[tuple[int, int], ...] = ()  # a wire once more for each time that its index is repeated
    rows: str | None = None  # the text that gives this placement

    @cached_property
    def mode_nodes(self) -> dict[int, int]:
        """The node of each axis."""
        return {self.terms[node][0]: node for node in self.graph.modes}

    @cached_property
    def tensor_wires(self) -> list[tuple[int, int]]:
        return [wire for wire in self.graph.wires if self.graph.kinds[wire[0]] == "factor"]

    @cached_property
    def holders(self) -> dict[int, list[int]]:
        """For each mode's node, the nodes of the tensors that have it, as often as they do."""
        found: dict[int, list[int]] = {mode: [] for mode in self.graph.modes}
        for tensor, mode in (*self.tensor_wires, *self.repeated):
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
    models: Sequence[Model],
    options: Sequence[Options],
    *,
    markov: bool,
    directed: bool = False,
    others: Sequence[Model] = (),
    in_order: bool = False,
) -> list[dict[int, Part]]:
    """The models' graphs in parts: the pinned one first, then the others from the largest down.

    Each part is given for each stage that has some of it, and a node has the same point in all of them.
    `others` are the models of the figure that are placed apart from these. With `in_order` the legs
    rather stand in one row, as those of an equation's left side do.
    """
    if _are_unrelated(models) and not any(own.pins for own in options):
        how = {"markov": markov, "directed": directed, "in_order": in_order}
        return [
            {stage: replace(part[0], rows=None)}
            for stage, (model, own) in enumerate(zip(models, options, strict=True))
            for part in placed_parts([model], [own], others=[*models, *others], **how)
        ]
    nodes_of = _directed_nodes if directed else _markov_nodes if markov else _model_nodes
    node_sets = [
        replace(nodes_of(model, own), plates=own.plates, legs_in_a_row=in_order)
        for model, own in zip(models, options, strict=True)
    ]
    mosaics = [
        _mosaic(node_set, own, [*models, *others]) for node_set, own in zip(node_sets, options, strict=True)
    ]
    union, places = union_graph(node_sets)
    pins = _pins(node_sets, places, options)
    named = {
        own[node] for own, mosaic in zip(places, mosaics, strict=True) if mosaic for node in mosaic.blocks
    }
    if named and pins:
        raise ArgumentError("rows and positions both say where nodes go. Give one of the two.")
    held_together = [
        {own[node] for node in node_set.nodes_of(enclosure)}
        for node_set, own, chosen in zip(node_sets, places, options, strict=True)
        for enclosure in (*chosen.groups, *chosen.plates)
    ]
    pieces = _pieces(union, named or {*pins}, held_together)
    return [_placed_piece(union, nodes, node_sets, places, mosaics, pins) for nodes in pieces]


def _placed_piece(
    union: Graph,
    nodes: list[int],
    node_sets: Sequence[ModelNodes],
    places: list[list[int]],
    mosaics: list[Mosaic | None],
    pins: dict[int, complex],
) -> dict[int, Part]:
    """These nodes of the union, as a part of each stage that has some of them."""
    numbers = {node: number for number, node in enumerate(nodes)}
    held = {numbers[node]: point for node, point in pins.items() if node in numbers}
    owns, stages = {}, []
    for stage, node_set in enumerate(node_sets):
        if own := [node for node, place in enumerate(places[stage]) if place in numbers]:
            owns[stage], in_piece = own, [numbers[places[stage][node]] for node in own]
            stages.append(Stage(node_set.graph.subgraph(own), in_piece, _within(mosaics[stage], own)))
    placements, anchor = place_stages(union.subgraph(nodes), stages, held), next(iter(held.values()), 0j)
    return {
        stage: _part(node_sets[stage], own, placement, anchor)
        for (stage, own), placement in zip(owns.items(), placements, strict=True)
    }


def _are_unrelated(models: Sequence[Model]) -> bool:
    """Whether these are formulas for different things, which share no more than some letters."""
    has_copies = any(
        count > 1 for m in models for a, count in Counter(chain(*m.tensor_axes)).items() if a < len(m.modes)
    )
    results = {model.result_name for model in models if model.tensors}
    return (
        len(results) == len(models)
        and len({frozenset(model.modes) for model in models}) > 1
        and not has_copies
    )


def _pieces(union: Graph, first: set[int], held_together: list[set[int]]) -> list[list[int]]:
    """The components, joined where they share one of these sets. The piece that has `first` leads."""
    pieces = union.components()
    for members in filter(None, (first, *held_together)):
        joined = sorted(node for nodes in pieces if not members.isdisjoint(nodes) for node in nodes)
        pieces = [joined, *filter(members.isdisjoint, pieces)]
    return sorted(pieces, key=lambda nodes: (first.isdisjoint(nodes), _rank(union, nodes)))


def _mosaic(node_set: ModelNodes, options: Options, all_models: Sequence[Model]) -> Mosaic | None:
    """The rows that were asked for. In a view of modes alone, the cells of tensors stay empty."""
    if options.rows is None:
        return None
    mosaic = read_rows(options.rows, node_set.model, all_models)
    return mosaic if node_set.are_tensors else _within(mosaic, node_set.graph.modes)


def _within(mosaic: Mosaic | None, nodes: list[int]) -> Mosaic | None:
    """For the subgraph of these nodes; None if the rows name none of them."""
    own = mosaic and mosaic.renumbered({node: number for number, node in enumerate(nodes)})
    return own if own and own.blocks else None


def _model_nodes(model: Model, options: Options) -> ModelNodes:
    squares = [(tuple(sorted(set(axes))), "factor") for axes in model.tensor_axes]
    _check_density(model, squares, all_terms=False)
    squares += [(term, "removed") for term in model.removed_axes]
    _check_density(model, squares, all_terms=False)
    if options.all_terms:
        drawn = {term for term, _ in squares}
        squares += [(term, "term") for term in model.term_axes if len(term) > 1 and term not in drawn]
        _check_density(model, squares, all_terms=True)
    return ModelNodes(model, squares)


def _markov_nodes(model: Model, options: Options) -> ModelNodes:
    return _pair_nodes(model, options, markov_edges(model), "markov")


def _directed_nodes(model: Model, options: Options) -> ModelNodes:
    """A pair for each arrow. An undirected model of a list is shown as its Markov graph."""
    if not model.is_directed:
        return _markov_nodes(model, options)
    return _pair_nodes(model, options, {(min(arrow), max(arrow)) for arrow in arrows_of(model)}, "directed")


def markov_edges(model: Model) -> set[tuple[int, int]]:
    return {pair for factor in model.factor_axes for pair in combinations(factor, 2)}


def arrows_of(model: Model) -> list[tuple[int, int]]:
    return [(parent, child) for child, own in enumerate(model.parent_axes) for parent in own]


def _pair_nodes(model: Model, options: Options, pairs: set[tuple[int, int]], view: str) -> ModelNodes:
    for target in options.pins:
        if isinstance(target, int) or len(target) > 1:
            raise ArgumentError(
                f"cannot pin {target_text(model, target)}: the {view} view has modes only. Pin a mode."
            )
    squares = [(pair, "factor") for pair in sorted(pairs)]
    _check_density(model, squares, all_terms=False)
    # With no visible mode the graph would be read as a network of bonds, which has tensors at its corners.
    return ModelNodes(model, squares, hidden="hidden" if model.modes else "mode", are_tensors=False)


def _pins(
    node_sets: Sequence[ModelNodes], places: list[list[int]], options: Sequence[Options]
) -> dict[int, complex]:
    """By the nodes of the union. A term need not have a square in every stage."""
    pins, refusals = {}, {}
    for node_set, own, chosen in zip(node_sets, places, options, strict=True):
        for target, point in chosen.pins.items():
            if isinstance(target, int):
                pins[own[len(node_set.model.all_modes) + target]] = point
            elif target in node_set.terms:
                pins[own[node_set.terms.index(target)]] = point
            else:
                refusals[point] = target_text(node_set.model, target)
    for point in (point for point in refusals if point not in pins.values()):
        raise ArgumentError(
            f"cannot pin {refusals[point]}: the diagram has no square for it. Pin a mode or a factor."
        )
    if len(set(pins.values())) < len(pins):
        raise ArgumentError("positions puts two nodes of different specs at one point. Move one, or name it.")
    return pins


def _part(node_set: ModelNodes, nodes: list[int], placement: Placement, anchor: complex) -> Part:
    count, kinds = len(node_set.model.all_modes), node_set.graph.kinds
    tensors = {node - count: number for number, node in enumerate(nodes) if kinds[node] == "factor"}
    repeated = tuple(
        (tensors[index], nodes.index(axis))
        for index, axes in enumerate(node_set.model.tensor_axes if node_set.are_tensors else ())
        for axis in (Counter(axes) - Counter(set(axes))).elements()
        if index in tensors
    )
    terms = [node_set.terms[node] for node in nodes]
    mosaic, graph = placement.mosaic, node_set.graph.subgraph(nodes)
    has_names = mosaic and (node_set.are_tensors or all(map(graph.is_mode, mosaic.blocks)))
    rows = rows_text(mosaic, node_set.model, dict(enumerate(nodes))) if mosaic and has_names else None
    return Part(graph, terms, tensors, placement, anchor, repeated, rows)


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
