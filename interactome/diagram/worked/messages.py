"""Sum-product on a factor graph that is a tree: the round of each message, and its arrow."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import networkx as nx
import numpy as np

from interactome._util.errors import ArgumentError
from interactome._util.wording import listed
from interactome.diagram.compose import StagedScene
from interactome.diagram.compose.sheet import CLEARANCE, NoRoom, Sheet
from interactome.diagram.geometry import reach, scaled
from interactome.diagram.options import Options
from interactome.diagram.scene import Edge, Label, Message, Node, Panel
from interactome.diagram.skeleton import too_dense
from interactome.diagram.text.typeset import Run, Text, typeset
from interactome.diagram.themes import Theme
from interactome.diagram.worked.annotating import (
    along,
    at_growing_scales,
    cheapest_place,
    sheet_of,
    tensor_ids,
)
from interactome.model import Model

_ASIDE = 0.17  # centimetres from a wire to its arrows
_SHORTEST, _LONGEST = 0.36, 0.6  # of an arrow
_SHARES = np.array([0.5, 0.42, 0.58, 0.33, 0.67, 0.25, 0.75])  # of a wire, where an arrow's middle may be
_UP_AND_RIGHT = 0.1 + 1j


def messages_view(
    models: Sequence[Model], options: Sequence[Options], theme: Theme, title: str | None, headings: list[str]
) -> StagedScene:
    for model in models:
        _check_tree(model)
    options = [replace(own, all_terms=False) for own in options]
    stages = [*zip(models, options, tensor_ids(models, options), strict=True)]
    for staged in at_growing_scales(models, "interactions", options, theme, title, headings):
        with suppress(NoRoom):
            panels = [
                [_with_messages(panel, _root(panel, *stage))]
                for (panel,), stage in zip(staged.panels, stages, strict=True)
            ]
            description = f"messages of sum-product on {', then '.join(map(str, models))}"
            return replace(staged, panels=panels, description=description)
    raise too_dense("its wires leave no room for the messages", all_terms=False)


def round_by_round(staged: StagedScene) -> StagedScene:
    """A stage for each round of one model's messages, with all that were sent so far."""
    panel = staged.panels[0][0]
    rounds = range(1, max((sent.round for sent in panel.messages), default=1) + 1)
    panels = [
        replace(
            panel,
            messages=[sent for sent in panel.messages if sent.round <= last],
            labels=[
                label for label in panel.labels if label.role != "round" or int(label.text.plain) <= last
            ],
        )
        for last in rounds
    ]
    captions = [[f"round {last} of {len(rounds)}"] for last in rounds]
    return replace(
        staged, panels=[[own] for own in panels], captions=captions, headings=staged.headings * len(rounds)
    )


def _check_tree(model: Model) -> None:
    count = len(model.all_modes)
    graph = nx.Graph((axis, count + index) for index, axes in enumerate(model.tensor_axes) for axis in axes)
    with suppress(nx.NetworkXNoCycle):
        names = [model.all_modes[node] for node, _ in nx.find_cycle(graph) if node < count]
        raise ArgumentError(
            f"the factor graph has a loop through {listed(names)}, and sum-product is exact only on a tree. "
            'Draw the view "cliques" for the junction tree, along which messages can be sent.'
        )


def _root(panel: Panel, model: Model, options: Options, ids: list[str]) -> str | None:
    root = options.root
    if root is None:
        return None
    if isinstance(root, int) and any(node.id == ids[root] for node in panel.nodes):
        return ids[root]
    names = model.names_of(model.tensor_axes[root] if isinstance(root, int) else root)
    return next(node.id for node in panel.nodes if node.kind in ("mode", "hidden") and node.modes == names)


def _rounds(wires: Iterable[tuple[str, str]], root: str | None) -> dict[tuple[str, str], int]:
    """A node sends to a neighbour in the round after it has heard from all its others."""
    neighbours: dict[str, list[str]] = defaultdict(list)
    for one, other in wires:
        neighbours[one].append(other)
        neighbours[other].append(one)
    waiting = [(source, target) for source in neighbours for target in neighbours[source]]
    if root is not None:
        waiting = [(source, root) for source in neighbours[root]]
        for target, onwards in waiting:
            waiting += [(source, target) for source in neighbours[target] if source != onwards]
    rounds: dict[tuple[str, str], int] = {}
    number = 0
    while waiting := [message for message in waiting if message not in rounds]:
        ready = [
            (source, target)
            for source, target in waiting
            if all((other, source) in rounds for other in neighbours[source] if other != target)
        ]
        rounds.update(dict.fromkeys(ready, number := number + 1))
    return rounds


def _with_messages(panel: Panel, root: str | None) -> Panel:
    edges = {(edge.source, edge.target): edge for edge in panel.edges if not edge.dashed}
    marked = [replace(node, highlighted=node.highlighted or node.id == root) for node in panel.nodes]
    rounds, sheet = _rounds(edges, root), sheet_of("messages", marked, panel.edges)
    movable = [label for label in panel.labels if label.role in ("factor", "size") and len(label.of) == 1]
    for label in (label for label in panel.labels if label not in movable):
        sheet.add_label(label)
    messages = []
    for (source, target), number in rounds.items():
        edge = edges.get((source, target)) or edges[target, source]
        arrows = _arrows(edge, is_forwards=edge.source == source, has_reply=(target, source) in rounds)
        messages.append(Message(source, target, number, _first_clear(sheet, arrows, number)))
    for group in panel.groups:  # only now, as an outline keeps its distance from a wire at any scale
        sheet.add_outline(group.outline)
    nodes = {node.id: node for node in panel.nodes}
    for label in movable:
        sheet.add_label(_beside(sheet, label, nodes[label.of[0]]))
    return replace(sheet.panel, groups=panel.groups, messages=messages)


def _arrows(edge: Edge, *, is_forwards: bool, has_reply: bool) -> Iterator[tuple[np.ndarray, complex]]:
    """Places for an arrow, each with the side that it is on. With a reply, each keeps to its left."""
    length = min(0.75 * np.abs(np.diff(edge.points)).sum(), _LONGEST)
    if length < _SHORTEST:
        raise NoRoom
    for at, direction in zip(*along(edge, _SHARES), strict=True):
        direction *= 1 if is_forwards else -1
        sides = sorted([1j * direction, -1j * direction], key=lambda side: -(side / _UP_AND_RIGHT).real)
        for side in [1j * direction] if has_reply else sides:
            yield at + _ASIDE * side + length / 2 * direction * np.array([-1, 1]), side


def _first_clear(sheet: Sheet, arrows: Iterable[tuple[np.ndarray, complex]], number: int) -> np.ndarray:
    """Take the first arrow that has room, with its number beyond it."""
    text = Text(str(number), ((Run(str(number), math=True),),), 8.5)
    half = typeset(text).half
    for points, side in arrows:
        at = points.mean() + side * (reach(half, side) + CLEARANCE)
        on_arrow = sheet.box_room(np.linspace(points[0], points[1], 9), 0j).min()
        if on_arrow >= CLEARANCE and sheet.has_room(at, half):
            sheet.add_outline(points)
            sheet.add_label(Label(text, complex(at), "round"))
            return points
    raise NoRoom


def _beside(sheet: Sheet, label: Label, node: Node) -> Label:
    """Where it stood if that is still free, else on another side of its node."""
    sides = np.array([-1j, -1, 1j, 1, -1 - 1j, 1 - 1j, -1 + 1j, 1 + 1j])
    apart = node.half + label.half + (CLEARANCE + 0.015) * (1 + 1j)
    places = np.append(label.at, node.at + scaled(sides, apart))
    crowding = np.maximum(0.3 - sheet.gaps(places, label.half), 0).sum(axis=1)
    return replace(
        label, at=cheapest_place(sheet, label.half, places, crowding + 0.01 * np.arange(len(places)))
    )
