"""What the views share that add marks to a drawn model: more room for them, and free places."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from interactome.diagram.compose import StagedScene, compose
from interactome.diagram.compose.nodes import node_makers
from interactome.diagram.compose.sheet import CLEARANCE, NoRoom, Sheet
from interactome.diagram.geometry import Array, first_least, unit
from interactome.diagram.options import Options
from interactome.diagram.scene import Edge, Node
from interactome.diagram.themes import Theme
from interactome.model import Model

_SPREADS = (1, 1.2, 1.45, 1.8, 2.3, 3, 4.5, 7)


def at_growing_scales(
    models: Sequence[Model],
    view: str,
    options: Sequence[Options],
    theme: Theme,
    title: str | None,
    headings: list[str],
) -> Iterator[StagedScene]:
    """The view at growing scales, for the caller to take the first that has room."""
    for spread in _SPREADS:
        yield compose(
            models, (view,), [replace(own, spread=spread) for own in options], theme, title, headings
        )


def tensor_ids(models: Sequence[Model], options: Sequence[Options]) -> list[list[str]]:
    """For each model, the id of the node of each tensor."""
    return [
        [maker.id_of(index) for index in range(len(maker.model.tensor_axes))]
        for maker in node_makers(models, options, ("network",), crowded=True)
    ]


def sheet_of(view: str, nodes: Sequence[Node], edges: Sequence[Edge]) -> Sheet:
    """These nodes, and those of the wires that run between them."""
    sheet, ids = Sheet(view), {node.id for node in nodes}
    for node in nodes:
        sheet.add_node(node, None)
    for edge in edges:
        if {edge.source, edge.target} <= ids:
            sheet.add_edge(edge)
    return sheet


def along(edge: Edge, shares: Array) -> tuple[Array, Array]:
    """The points at these shares of a wire's length, and its direction at each."""
    way = np.append(0, np.cumsum(np.abs(np.diff(edge.points))))
    before, at, after = (np.interp(shares + step, way / way[-1], edge.points) for step in (-0.01, 0, 0.01))
    return at, unit(after - before)


def cheapest_place(sheet: Sheet, half: complex, places: Array, costs: Array) -> complex:
    """Of those at which a box touches nothing."""
    room = sheet.box_room(places, half)
    costs = np.where(room >= CLEARANCE + 0.01, costs, np.inf)
    if np.isinf(costs.min()):
        raise NoRoom
    return complex(places[first_least(costs)])
