"""The interaction view: modes, and a square for each term."""

from interactome.diagram.compose import wires
from interactome.diagram.compose.attempt import Attempt
from interactome.diagram.compose.sheet import Sheet
from interactome.diagram.scene import Node


def interactions_view(attempt: Attempt) -> Sheet:
    part, maker = attempt.part, attempt.maker
    sheet = Sheet("interactions")
    nodes: dict[int, Node] = {}
    for node, (kind, term, at) in enumerate(zip(part.graph.kinds, part.terms, attempt.points, strict=True)):
        if kind == "mode":
            nodes[node] = sheet.add_node(*maker.mode(term[0], at))
        elif len(term) > 1:
            nodes[node] = sheet.add_node(*maker.square(term, at, removed=kind == "removed"))
    drawn = [(square, mode) for square, mode in part.graph.wires if square in nodes]
    for square, mode in drawn:
        highlighted = maker.is_highlighted(part.terms[square], part.terms[mode][0])
        sheet.add_edge(wires.direct(nodes[square], nodes[mode], nodes[mode].modes, highlighted=highlighted))
    for square, (a, b) in part.graph.pairs.items():
        if square in nodes:
            wires.smooth_corner(sheet, nodes[square], nodes[a], nodes[b])
    return sheet
