"""The views of modes: with a square for each term, or joined by plain edges."""

from dataclasses import replace

from interactome.diagram.compose import labels, wires
from interactome.diagram.compose.attempt import Attempt
from interactome.diagram.compose.sheet import Sheet
from interactome.diagram.options import Target
from interactome.diagram.scene import Node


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
