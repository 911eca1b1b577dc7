"""The views of one connected part in each stage, at the least scale that has room for everything."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from interactome._util.errors import ArgumentError
from interactome.diagram.compose import labels, wires
from interactome.diagram.compose.cores import CoresView
from interactome.diagram.compose.network import NetworkView, tensor_margin
from interactome.diagram.compose.nodes import COPY_HALF, SQUARE_HALF, NodeMaker
from interactome.diagram.compose.sheet import CLEARANCE, Attempt, NoRoom, Sheet
from interactome.diagram.geometry import TINY, Array, angular_gaps, foot, reach, separations, unit
from interactome.diagram.layout.placement import WIRE_LENGTH
from interactome.diagram.options import STEPS, Target
from interactome.diagram.scene import COPY_MARGIN, TAPER, Node, Panel
from interactome.diagram.skeleton import Part, too_dense

# The views of modes: with a square for each term, or joined by plain edges.


def interactions_view(attempt: Attempt) -> Sheet:
    part, maker, graph = attempt.part, attempt.maker, attempt.part.graph
    sheet = Sheet("interactions")
    nodes = _with_modes(sheet, attempt)
    targets: dict[int, Target] = {node: part.terms[node] for node in graph.squares}
    targets |= {node: index for index, node in part.tensor_nodes.items()}
    for node, target in targets.items():
        if len(part.terms[node]) > 1 or maker.model.tensors:  # a one-body term shows only if it was written
            square = maker.square(target, attempt.points[node], removed=graph.kinds[node] == "removed")
            nodes[node] = sheet.add_node(*square)
    for node, mode in (wire for wire in graph.wires if wire[0] in nodes):
        highlighted = maker.is_highlighted(targets[node], part.terms[mode][0])
        sheet.add_edge(wires.direct(nodes[node], nodes[mode], nodes[mode].modes, highlighted=highlighted))
    for node, (a, b) in graph.ties.items():
        if not graph.is_mode(node) and part.placement.legs is None:  # in rows, a corner is meant
            wires.smooth_corner(sheet, nodes[node], nodes[a], nodes[b])
    if maker.options.factor_labels or any(name for name, _ in maker.model.tensors):
        for index, node in part.tensor_nodes.items():
            if node in nodes:
                labels.label_node(attempt, sheet, nodes[node], maker.naming.factor(index), "factor")
    return sheet


def markov_view(attempt: Attempt) -> Sheet:
    part, maker = attempt.part, attempt.maker
    sheet = Sheet("markov")
    nodes = _with_modes(sheet, attempt)
    lit = [set(maker.axes(target)) for target in maker.options.highlight]
    for pair in part.graph.squares:
        first, second = (nodes[mode] for mode in part.graph.neighbours[pair])
        term = part.terms[pair]
        # In a tangle a pair bends only for the sake of its square.
        way = (first.at + second.at) / 2 if part.placement.shape == "tangle" else attempt.points[pair]
        edge = wires.by_way_of(sheet, first, way, second, maker.names(term))
        sheet.add_edge(replace(edge, highlighted=any(axes.issuperset(term) for axes in lit)))
    return sheet


def _with_modes(sheet: Sheet, attempt: Attempt) -> dict[int, Node]:
    return {
        node: sheet.add_node(*attempt.maker.mode(axis, attempt.points[node]))
        for axis, node in attempt.part.mode_nodes.items()
    }


# The least scale at which a placement has room for its nodes, wires and outlines.
#
# Distances grow with the scale and nodes do not, so each clearance gives a lower bound on it.

_BETWEEN_NODES = 0.26
_SHORTEST_EDGE = 0.12  # more than that, between two modes of the markov view
_BESIDE_WIRES = 0.14
_AREA_A_WIRE = 2.0  # in square centimetres


def least_scale(part: Part, maker: NodeMaker, views: Collection[str]) -> float:
    points, kinds, nodes = part.placement.points, np.array(part.graph.kinds), np.arange(len(part.graph))
    is_mode, is_tensor = np.isin(nodes, part.graph.modes), kinds == "factor"
    mode_halves = np.array([maker.mode_halves[term[0]] if term else 0 for term in part.terms])
    if "markov" in views:
        return max(
            _between_nodes(points[is_mode], mode_halves[is_mode] + _SHORTEST_EDGE / 2 * (1 + 1j)),
            _beside_wires(points, mode_halves, part.graph.wires, is_mode),
        )
    squares = np.where(is_mode, mode_halves, SQUARE_HALF)
    needed = [_between_nodes(points, squares), _beside_wires(points, squares, part.graph.wires, nodes >= 0)]
    if set(views) == {"interactions"}:
        return max(needed)
    is_copy = np.isin(nodes, list(part.copies))
    in_network = (is_mode | is_tensor) & ~np.isin(nodes, part.bonds)
    tensors = np.where(is_tensor, maker.tensor_half, np.where(is_copy, COPY_HALF, mode_halves))
    needed += [
        _between_nodes(points[in_network], tensors[in_network]),
        _beside_wires(points, tensors, part.tensor_wires, in_network),
    ]
    if maker.outlined:
        margin = tensor_margin(maker.tensor_half)
        margins = np.where(is_tensor, margin, COPY_MARGIN * is_copy)
        needed.append(_beside_outlines(part, tensors, in_network, margins, margin))
    if "cores" in views:
        cores = np.where(is_copy, maker.tensor_half, tensors)
        needed += [
            _around_hubs(part),
            _in_a_tangle(part),
            _between_nodes(points[in_network], cores[in_network]),
        ]
    return max(needed)


def _around_hubs(part: Part) -> float:
    """Where three or more bonds meet, they need the length to carry their ranks."""
    wires, points = np.array(part.tensor_wires, dtype=int).reshape(-1, 2), part.placement.points
    spokes = np.bincount(wires[:, 1])[wires[:, 1]]
    needed = np.where(spokes > 2, np.minimum(0.9 + 0.15 * spokes, 1.7), 0) / np.abs(
        np.diff(points[wires]).ravel()
    )
    return (
        float(needed.max(initial=0))
        if part.placement.shape == "tree" and part.placement.legs is None
        else 0.0
    )


def _in_a_tangle(part: Part) -> float:
    """Where wires cross, the gaps between them must hold legs and ranks."""
    points = part.placement.points
    if part.placement.shape != "tangle" or part.placement.legs is not None:
        return 0.0
    return float(np.sqrt(_AREA_A_WIRE * len(part.tensor_wires) / (np.ptp(points.real) * np.ptp(points.imag))))


def _between_nodes(points: Array, halves: Array) -> float:
    apart, both = points[:, None] - points, halves[:, None] + halves
    across = (both.real + _BETWEEN_NODES) / (np.abs(apart.real) + TINY)
    up = (both.imag + _BETWEEN_NODES) / (np.abs(apart.imag) + TINY)
    # Corner to corner, boxes that are nearer than that still look well apart.
    slanting = (reach(both, unit(apart)) + CLEARANCE) / (np.abs(apart) + TINY)
    needed = np.minimum(np.minimum(across, up), np.maximum(slanting, np.minimum(across, up) * 0.85))
    return float(np.triu(needed, 1).max())


def _beside_wires(points: Array, halves: Array, ends: Sequence[tuple[int, int]], shown: Array) -> float:
    wires = np.array(ends, dtype=int).reshape(-1, 2)
    axes = separations(points[:, None], halves[:, None], *points[wires].T)
    needed = np.min([(extent + _BESIDE_WIRES) / np.maximum(apart, TINY) for apart, extent in axes], axis=0)
    return float(needed[_foreign(wires, shown)].max(initial=0))


def _beside_outlines(part: Part, halves: Array, shown: Array, margins: Array, tensor_radius: float) -> float:
    """Room for an outline along every wire to a copy tensor, so the scale does not hang on the grouping."""
    wires = np.array([wire for wire in part.tensor_wires if wire[1] in part.shared], dtype=int).reshape(-1, 2)
    points = part.placement.points
    share, away = foot(points[:, None], *points[wires].T)
    distance, length = np.abs(away) + TINY, np.abs(np.diff(points[wires]).ravel())
    other = np.maximum(reach(halves[:, None], unit(away)) + CLEARANCE / 2, margins[:, None]) + CLEARANCE / 2
    # The outline narrows in step with the wire if that is short, and otherwise within TAPER.
    narrowing, widest = 1.06 * (tensor_radius - COPY_MARGIN), 1.06 * tensor_radius + other
    sloping = np.minimum(
        (widest - narrowing * share) / distance, widest / (distance + narrowing * share * length / TAPER)
    )
    needed = np.maximum(
        np.where(share > 0, sloping, (tensor_radius + other) / distance), (COPY_MARGIN + other) / distance
    )
    return float(needed[_foreign(wires, shown)].max(initial=0))


def _foreign(wires: Array, shown: Array) -> Array:
    nodes = np.arange(len(shown))[:, None]
    return (nodes != wires[:, 0]) & (nodes != wires[:, 1]) & shown[:, None]


# The views of one part in each stage, at the least scale that has room for all of them.

COLUMN = 8.5  # centimetres: the width of a column of a two-column page
_WIDEST_SHARED = 12  # a part wider than this leaves no room for the steps that are not shown
_PLAIN_EDGE = 1.8  # the usual length of an edge in the markov view
_ATTEMPTS = 28
_SMALL = 7.5  # centimetres; a picture may grow to this width for the sake of its legs
_WIDEST_SPREAD = 300
_NARROWEST_GAP = np.radians(7)  # in less, a leg lies on the wires beside it

Stages = Sequence[tuple[Part, NodeMaker]]


def drawn_views(stages: Stages, views: Sequence[str], *, in_a_list: bool) -> list[list[Panel]]:
    """For each stage at least these views, in the order of the steps."""
    order = np.argsort([-len(part.graph.wires) for part, _ in stages], kind="stable")
    stages = [stages[number] for number in order]  # the fullest chooses first where legs and labels go
    part, maker = stages[0]
    made = _to_make(part, maker, views, in_a_list=in_a_list)
    if "network" in made and not all(_has_a_way_out(own, node) for own, _ in stages for node in own.shared):
        raise too_dense("the wires at one mode leave no gap for its open leg", all_terms=False)
    for attempts in _attempts(stages, made):
        with suppress(NoRoom):
            drawn = _drawn(attempts, made)
            return [drawn[number] for number in np.argsort(order)]
    if part.placement.shape == "pinned":
        raise ArgumentError(
            "these positions leave no clear drawing: a pinned node lies on a wire or next to another node. "
            "Move it, or pin fewer nodes."
        )
    raise too_dense("its wires and labels cannot be kept apart", all_terms=maker.options.all_terms)


def _to_make(part: Part, maker: NodeMaker, views: Sequence[str], *, in_a_list: bool) -> Sequence[str]:
    """All three steps, so that a node's place does not hang on which are shown, unless that is too wide.

    A list has no room to spare for views that it does not show.
    """
    if "markov" in views:
        return views
    is_free = part.placement.shape != "pinned"
    if in_a_list or (is_free and _width(part) * least_scale(part, maker, STEPS) > _WIDEST_SHARED):
        return STEPS[: 1 + max(map(STEPS.index, views))]
    return STEPS


def _width(part: Part) -> float:
    return float(np.ptp(part.placement.points.real))


def _has_a_way_out(part: Part, mode: int) -> bool:
    """Whether a leg can leave between the mode's wires. Enlarging the picture widens no angle."""
    points = part.placement.points
    return bool(angular_gaps(points[part.holders[mode]] - points[mode])[1].max() > _NARROWEST_GAP)


def _usual_scale(part: Part, views: Sequence[str]) -> float:
    """Wires are shorter in a picture that would be wider than a column, to keep its labels legible there."""
    if part.placement.shape == "pinned":
        return WIRE_LENGTH
    usual = WIRE_LENGTH
    if "markov" in views and part.graph.ties:
        points, modes = part.placement.points, part.graph.modes
        if part.placement.shape == "tangle":  # its edges are long, so the gaps between its modes count
            length = np.sort(np.abs(points[modes, None] - points[modes]))[:, 1].min() / 0.85
        else:
            length = np.median(np.abs(np.diff(points[np.array(list(part.graph.ties.values()))])))
        usual = _PLAIN_EDGE / float(length)
    return min(usual, (COLUMN - 1) / (_width(part) + TINY))


def _attempts(stages: Stages, views: Sequence[str]) -> Iterator[list[Attempt]]:
    """Ever larger scales: first while that may spare every leg a crossing, then again allowing them."""
    needed = [least_scale(part, maker, views) for part, maker in stages]
    least = max(_usual_scale(stages[0][0], views), *needed) / WIRE_LENGTH
    offsets = [(part.placement.points * WIRE_LENGTH - part.anchor) * least for part, _ in stages]
    growth = (1.05 + 0.002 * np.arange(_ATTEMPTS)) ** np.arange(_ATTEMPTS)
    growth = growth[growth * least < _WIDEST_SPREAD]
    worth_it = {"planar": max(1.45, _SMALL / (np.ptp(offsets[0].real) + 0.1)), "tangle": 0, "pinned": 1}
    tidy = growth[growth <= min(worth_it.get(part.placement.shape, np.inf) for part, _ in stages)]
    for may_cross, factors in ((False, tidy), (True, growth)):
        for failures, factor in enumerate(factors):
            earlier: list[Panel] = []
            yield [
                Attempt(part, maker, part.anchor + own * factor, failures, may_cross, earlier)
                for (part, maker), own in zip(stages, offsets, strict=True)
            ]


def _drawn(attempts: list[Attempt], views: Sequence[str]) -> list[list[Panel]]:
    later = (
        _later_steps(attempts, with_cores="cores" in views) if "network" in views else [[]] * len(attempts)
    )
    stages = []
    for attempt, others in zip(attempts, later, strict=True):
        first = markov_view(attempt) if "markov" in views else interactions_view(attempt)
        attempt.earlier.append(first.panel)
        for sheet in [first, *others] if attempt.maker.options.sizes else ():
            _label_sizes(sheet, attempt)
        stages.append([sheet.panel for sheet in (first, *others)])
    return stages


def _later_steps(attempts: list[Attempt], *, with_cores: bool) -> list[list[Sheet]]:
    """Each stage's network and cores. The stages share their legs, so all those come before any label."""
    networks = [*map(NetworkView, attempts)]
    cores = [CoresView(attempt) if with_cores else None for attempt in attempts]
    for network in networks:
        network.peers = networks
    legs = [*map(NetworkView.draw_legs, networks, cores)]
    stages = []
    for attempt, network, own_cores, own_legs in zip(attempts, networks, cores, legs, strict=True):
        network.label_hidden_modes()
        stages.append([network.sheet, own_cores.finished(own_legs)] if own_cores else [network.sheet])
        attempt.earlier.extend(sheet.panel for sheet in stages[-1])
    return stages


def _label_sizes(sheet: Sheet, attempt: Attempt) -> None:
    model = attempt.maker.model
    for node in sheet.panel.nodes:
        if node.kind in ("mode", "hidden") and model.all_sizes[axis := model.all_modes.index(node.modes[0])]:
            labels.label_node(attempt, sheet, node, attempt.maker.naming.size(axis), "size")
