"""The views of one connected part in each stage, at the least scale that has room for everything."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from interactome._util.errors import ArgumentError
from interactome.diagram.compose import labels, wires
from interactome.diagram.compose.cores import CoresView
from interactome.diagram.compose.enclosures import enclose
from interactome.diagram.compose.network import NetworkView
from interactome.diagram.compose.nodes import NodeMaker
from interactome.diagram.compose.scale import arrows, least_scale
from interactome.diagram.compose.sheet import Attempt, NoRoom, Sheet
from interactome.diagram.geometry import TINY, angular_gaps, scaled
from interactome.diagram.layout.placement import WIRE_LENGTH
from interactome.diagram.options import STEPS, Target
from interactome.diagram.scene import Node, Panel
from interactome.diagram.skeleton import Part, too_dense

# The views of modes: with a square for each term, or joined by plain edges or by arrows.


def interactions_view(attempt: Attempt) -> Sheet:
    part, maker, graph = attempt.part, attempt.maker, attempt.part.graph
    sheet = Sheet("interactions")
    nodes = _with_modes(sheet, attempt)
    targets: dict[int, Target] = {node: part.terms[node] for node in graph.squares}
    targets |= {node: index for index, node in part.tensor_nodes.items()}
    shows_all = maker.model.tensors or maker.model.is_directed  # else a one-body term goes without saying
    for node, target in targets.items():
        if len(part.terms[node]) > 1 or shows_all:
            square = maker.square(target, attempt.points[node], removed=graph.kinds[node] == "removed")
            nodes[node] = sheet.add_node(*attempt.spanning(square))
    shown = [wire for wire in graph.wires if wire[0] in nodes]
    lit = [maker.is_highlighted(targets[node], part.terms[mode][0]) for node, mode in shown]
    edges = [
        wires.direct(nodes[a], nodes[b], nodes[b].modes, highlighted=on)
        for (a, b), on in zip(shown, lit, strict=True)
    ]
    wires.connect(sheet, edges, attempt.failures)
    # In rows a corner is meant, unless it is the top of an arc.
    bent = [node for node in graph.ties if not graph.is_mode(node)] if part.placement.legs is None else []
    for node in dict.fromkeys([*bent, *sorted(part.placement.arcs)]):
        wires.smooth_corner(sheet, nodes[node], *(nodes[end] for end in graph.neighbours[node]))
    if maker.options.factor_labels or any(name for name, _ in maker.model.tensors):
        squares = {index: nodes[node] for index, node in part.tensor_nodes.items() if node in nodes}
        named = [(node, maker.naming.factor(k)) for k, node in squares.items() if node.style == "factor"]
        labels.label_nodes(attempt, sheet, named, "factor")
    return sheet


def markov_view(attempt: Attempt) -> Sheet:
    part, maker = attempt.part, attempt.maker
    sheet = Sheet("markov")
    nodes = _with_modes(sheet, attempt)
    arcs = part.placement.arcs
    for pair in sorted(part.graph.squares, key=arcs.__contains__):
        first, second = (nodes[mode] for mode in part.graph.neighbours[pair])
        term = part.terms[pair]
        # In a tangle a pair bends only for the sake of its square.
        is_straight = part.placement.shape == "tangle" and pair not in arcs
        way = (first.at + second.at) / 2 if is_straight else attempt.points[pair]
        edge = wires.by_way_of(sheet, first, way, second, maker.names(term), is_top=pair in arcs)
        sheet.add_edge(replace(edge, highlighted=maker.is_in_a_highlight(term)))
    return sheet


def directed_view(attempt: Attempt) -> Sheet:
    """Where some modes are hidden, those that are seen are shaded."""
    part, maker = attempt.part, attempt.maker
    sheet, nodes = Sheet("directed"), {}
    for axis, number in part.mode_nodes.items():
        node, text = attempt.spanning(maker.mode(axis, attempt.points[number]))
        is_shaded = maker.model.hidden and node.kind == "mode" and node.shape != "dot"
        node = replace(node, style="mode", fill=node.fill or ("grey" if is_shaded else None))
        nodes[number] = sheet.add_node(node, text)
    edges = []
    for parent, child in arrows(part, maker):
        term = tuple(sorted(part.terms[parent] + part.terms[child]))
        is_lit = maker.is_in_a_highlight(term)
        edges.append(wires.direct(nodes[parent], nodes[child], maker.names(term), highlighted=is_lit))
    wires.connect(sheet, [replace(edge, arrow=maker.model.is_directed) for edge in edges], attempt.failures)
    return sheet


def _with_modes(sheet: Sheet, attempt: Attempt) -> dict[int, Node]:
    return {
        node: sheet.add_node(*attempt.spanning(attempt.maker.mode(axis, attempt.points[node])))
        for axis, node in attempt.part.mode_nodes.items()
    }


_OF_MODES = {"directed": directed_view, "markov": markov_view, "interactions": interactions_view}

# The views of one part in each stage, at the least scale that has room for all of them.

COLUMN = 8.5  # centimetres: the width of a column of a two-column page
_WIDEST_SHARED = 12  # a part wider than this leaves no room for the steps that are not shown
_PLAIN_EDGE = 1.8  # the usual length of an edge in the markov view
_ARROW = 1.65  # and the usual distance between near modes of the directed view
_COMPACT = 1.02  # the usual length of a wire where there are no outlines to make room for
_WITHOUT_TENSORS = 0.86  # and where there are squares in place of tensors
_LONGEST_LINE = 12.5  # a longer chain is folded; three folded views are tall, so they wait longer
_MARGINS, _BESIDE_LEGS = 0.6, 2.6  # the width that the margins take, alone and with a level leg at each side
_ATTEMPTS = 28
_SMALL = 7.5  # centimetres; a picture may grow to this width for the sake of its legs
_WIDEST_SPREAD = 300
_NARROWEST_GAP = np.radians(7)  # in less, a leg lies on the wires beside it

Stages = Sequence[tuple[Part, NodeMaker]]


def drawn_views(stages: Stages, views: Sequence[str], *, is_tight: bool) -> list[list[Panel]]:
    """For each stage at least these views, in the order of the steps."""
    order = np.argsort([-len(part.graph.wires) for part, _ in stages], kind="stable")
    stages = [stages[number] for number in order]  # the fullest chooses first where legs and labels go
    part, maker = stages[0]
    made = _to_make(part, maker, views, is_tight=is_tight)
    if "network" in made and not all(_has_leg_room(own, node) for own, _ in stages for node in own.shared):
        raise too_dense("the wires at one mode leave no gap for its open leg", all_terms=False)
    refusal = ""
    for attempts in _attempts(stages, made):
        try:
            drawn = _drawn(attempts, made)
            return [drawn[number] for number in np.argsort(order)]
        except NoRoom as failure:
            refusal = str(failure)
    if refusal:
        raise ArgumentError(refusal)
    if maker.options.rows:
        raise ArgumentError(
            "these rows leave no clear drawing: a wire finds no way round the nodes, or a label no room. "
            "Leave a cell empty with a dot, or name fewer nodes."
        )
    if part.placement.shape == "pinned":
        raise ArgumentError(
            "these positions leave no clear drawing: a pinned node lies on a wire or next to another node. "
            "Move it, or pin fewer nodes."
        )
    raise too_dense("its wires and labels cannot be kept apart", all_terms=maker.options.all_terms)


def _to_make(part: Part, maker: NodeMaker, views: Sequence[str], *, is_tight: bool) -> Sequence[str]:
    """All three steps, so that a node's place does not hang on which are shown, unless that is too wide.

    A list or a folded chain `is_tight`: it has no room to spare for views that it does not show.
    """
    if maker.is_arranged or not set(views) <= set(STEPS):
        return [*views] + ["network"] * ("cores" in views and "network" not in views)
    is_free = part.placement.shape != "pinned"
    widest = _WIDEST_SHARED if part.placement.legs is None else COLUMN  # rows are followed at any scale
    if is_tight or (is_free and _width(part) * least_scale(part, maker, STEPS) > widest):
        return STEPS[: 1 + max(map(STEPS.index, views))]
    return STEPS


def _width(part: Part) -> float:
    return float(np.ptp(part.placement.points.real))


def folded(part: Part, maker: NodeMaker, views: Sequence[str]) -> Part:
    """A level chain that is far too long for a column, in rows that run to and fro."""
    points, graph = part.placement.points, part.graph
    order = np.argsort(points.real)
    is_path = max(map(len, graph.neighbours)) == 2 and np.ptp(points.imag) < 1e-6 and graph.is_mode(order[0])
    if not is_path or maker.options.rows or maker.options.pins or maker.is_arranged:
        return part
    views = _to_make(part, maker, views, is_tight=False)
    link = least_scale(part, maker, views) * 2 * _width(part) / (len(graph) - 1)
    if link * (len(graph) - 1) / 2 <= _LONGEST_LINE * (1.6 if len(maker.views) > 2 else 1):
        return part
    modes = len(graph.modes)
    most = max(int((COLUMN - (_BESIDE_LEGS if "network" in views else 1.4)) / link) + 1, 3)
    columns = -(-modes // -(-modes // most))  # as few as give the same number of rows
    row, step = np.divmod(np.argsort(order), 2 * columns)
    along = np.minimum(step, 2 * columns - 2)
    points = np.where(row % 2, 2 * columns - 2 - along, along) - 1.15j * (2 * row + step - along)
    legs = np.where((step == 0) & (row > 0), np.where(row % 2, 1, -1), 1j)
    return replace(part, placement=replace(part.placement, points=points, legs=legs), rows=None)


def _has_leg_room(part: Part, mode: int) -> bool:
    """Whether a leg can leave between the mode's wires. Enlarging the picture widens no angle."""
    points = part.placement.points
    return bool(angular_gaps(points[part.holders[mode]] - points[mode])[1].max() > _NARROWEST_GAP)


def _usual_scale(part: Part, maker: NodeMaker, views: Sequence[str]) -> float:
    if part.placement.shape == "pinned":
        return WIRE_LENGTH
    model, points, modes = maker.model, part.placement.points, part.graph.modes
    is_compact = model.hidden or model.tensors or maker.is_arranged
    usual = _COMPACT if is_compact and not maker.options.pins else WIRE_LENGTH
    nearest = np.sort(np.abs(points[modes, None] - points[modes]))[:, 1:2]  # to each mode from another
    if (views == ["directed"] or ("markov" in views and part.placement.mosaic)) and len(modes) > 1:
        usual = _ARROW / float(np.median(nearest))
    elif "network" not in views and "markov" not in views and maker.is_arranged and not maker.options.pins:
        usual = _WITHOUT_TENSORS
    elif "markov" in views and part.graph.ties:
        if part.placement.shape == "tangle":  # its edges are long, so the gaps between its modes count
            length = nearest.min() / 0.85
        else:
            length = np.median(np.abs(np.diff(points[np.array(list(part.graph.ties.values()))])))
        usual = _PLAIN_EDGE / float(length)
    return usual


def _scale_in_a_column(part: Part, maker: NodeMaker, views: Sequence[str]) -> float:
    """Wires are shorter in a picture that would be wider than a column, to keep its labels legible there."""
    if part.placement.shape == "pinned":
        return np.inf
    legs = part.placement.legs
    has_level_legs = (
        legs is not None
        and "network" in views
        and any(legs[node].imag == 0 != legs[node] for node in part.shared)
    )
    beside = _BESIDE_LEGS if has_level_legs else _MARGINS + 2 * maker.measures.radius
    return (COLUMN - beside) / (_width(part) + TINY)


def _squeezed(stages: Stages, views: Sequence[str], share: float, scale: float) -> Stages:
    """Rows need not be far apart because their nodes are wide, nor columns because they are tall."""
    part, maker = stages[0]
    is_in_rows = part.placement.mosaic and (part.placement.shape == "tree" or maker.is_arranged)
    if share > 0.9 or maker.options.pins or not (is_in_rows or maker.model.is_directed):
        return stages

    def narrowed(part: Part, factors: complex) -> Part:
        points, spans = scaled(part.placement.points, factors), part.placement.spans
        spans = None if spans is None else scaled(spans, factors)
        return replace(part, placement=replace(part.placement, points=points, spans=spans))

    for factors in (1 + 1j * share, share + 1j, 1 + 1j * share**0.5, share**0.5 + 1j):
        squeezed = [(narrowed(part, factors), maker) for part, maker in stages]
        if all(least_scale(*stage, views) <= scale + 1e-6 for stage in squeezed):
            return squeezed
    return stages


def _attempts(stages: Stages, views: Sequence[str]) -> Iterator[list[Attempt]]:
    """Ever larger scales: first while that may spare every leg a crossing, then again allowing them."""
    usual = _usual_scale(*stages[0], views)
    needed = max(least_scale(part, maker, views) for part, maker in stages)
    least = max(min(usual, _scale_in_a_column(*stages[0], views)), needed)
    stages = _squeezed(stages, views, usual / least, least)
    least *= stages[0][1].options.spread / WIRE_LENGTH
    width = _width(stages[0][0]) * WIRE_LENGTH * least
    growth = (1.05 + 0.002 * np.arange(_ATTEMPTS)) ** np.arange(_ATTEMPTS)
    growth = growth[growth * least < _WIDEST_SPREAD]
    most_growth = {"planar": max(1.45, _SMALL / (width + 0.1)), "tangle": 0, "pinned": 1}
    tidy = growth[growth <= min(most_growth.get(part.placement.shape, np.inf) for part, _ in stages)]
    for may_cross, factors in ((False, tidy), (True, growth)):
        for failures, factor in enumerate(factors):
            earlier: list[Panel] = []
            yield [Attempt(*stage, views, least * factor, failures, may_cross, earlier) for stage in stages]


def _drawn(attempts: list[Attempt], views: Sequence[str]) -> list[list[Panel]]:
    later = (
        _later_steps(attempts, with_cores="cores" in views) if "network" in views else [[]] * len(attempts)
    )
    stages = []
    for attempt, others in zip(attempts, later, strict=True):
        first = [_OF_MODES[view](attempt) for view in views if view in _OF_MODES]
        for sheet in first:
            _finish(attempt, sheet)
            attempt.earlier.append(sheet.panel)
        for sheet in others[1:]:
            _finish(attempt, sheet)
        stages.append([sheet.panel for sheet in (*first, *others)])
    return stages


def _finish(attempt: Attempt, sheet: Sheet) -> None:
    """The labels beside nodes, and then the outlines that hold them too."""
    labels.label_nodes(attempt, sheet, sheet.unlabelled, "name")
    if attempt.maker.options.sizes:
        _label_sizes(sheet, attempt)
    view, shown = sheet.panel.view, attempt.maker.views
    if view in shown and (view != "cores" or len(shown) == 1):  # elsewhere its members can be seen
        enclose(attempt, sheet)


def _later_steps(attempts: list[Attempt], *, with_cores: bool) -> list[list[Sheet]]:
    """Each stage's network and cores. The stages share their legs, so all those come before any label."""
    networks = [*map(NetworkView, attempts)]
    cores = [CoresView(attempt) if with_cores else None for attempt in attempts]
    for network in networks:
        network.peers = networks
    legs = [*map(NetworkView.draw_legs, networks, cores)]
    stages = []
    for attempt, network, own_cores, own_legs in zip(attempts, networks, cores, legs, strict=True):
        _finish(attempt, network.sheet)
        network.label_hidden_modes()
        stages.append([network.sheet, own_cores.finished(own_legs)] if own_cores else [network.sheet])
        attempt.earlier.extend(sheet.panel for sheet in stages[-1])
    return stages


def _label_sizes(sheet: Sheet, attempt: Attempt) -> None:
    model = attempt.maker.model
    for node in sheet.panel.nodes:
        if node.kind in ("mode", "hidden") and model.all_sizes[axis := model.all_modes.index(node.modes[0])]:
            labels.label_node(attempt, sheet, node, attempt.maker.naming.size(axis), "size")
