"""A model laid out once: its views as pictures apart, and the nodes that the user may pin."""

import warnings
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from interactome._util.errors import ArgumentError, InteractomeWarning, one_of
from interactome.diagram.drawing import Diagram, draw, restyled
from interactome.diagram.layout import Graph
from interactome.diagram.options import VIEWS
from interactome.diagram.scene import Node, Panel, Scene
from interactome.diagram.themes import theme_named
from interactome.model import Model
from interactome.model.text import mode_text
from interactome.playground.questions import Pins

# The names by which the page, its links and `--pin` know the nodes of a model.

Target = str | tuple[str, ...]  # what `positions` takes for a node


def positions(model: Model, view: str, pins: Pins) -> dict[Target, tuple[float, float]]:
    targets = pin_targets(model, view)
    return {targets[name]: point for name, point in pins}


def pin_targets(model: Model, view: str) -> dict[str, Target]:
    """What can be pinned, by its name in `--pin`."""
    squares = [] if view == "markov" else _square_names(model)
    targets: dict[str, Target] = {name: target for _, name, target in squares if name}
    return targets | {mode: mode for mode in model.all_modes}


def pin_names(model: Model, panel: Panel) -> dict[int, str]:
    """By their numbers in a view of modes, which has squares on the same modes in the model's order."""
    waiting: dict[frozenset[str], list[str]] = {}
    for modes, name, _ in _square_names(model):
        waiting.setdefault(modes, []).append(name)
    names = [
        node.modes[0] if node.kind in ("mode", "hidden") else waiting[frozenset(node.modes)].pop(0)
        for node in panel.nodes
    ]
    return {number: name for number, name in enumerate(names) if name}


def _square_names(model: Model) -> list[tuple[frozenset[str], str, Target]]:
    """Each square's modes, name and target. It goes by its own name if unique, or else by its modes."""
    written = [name for name, _ in model.tensors]
    terms = [tuple(sorted(axes)) for axes in (*model.tensor_axes, *model.removed_axes)]
    uses = Counter([*model.all_modes, *written, *terms])
    squares: list[tuple[frozenset[str], str, Target]] = []
    for index, term in enumerate(terms):
        modes = model.names_of(term)
        if index < len(written) and (name := written[index]) and uses[name] == 1:
            squares.append((frozenset(modes), name, name))
        else:
            # Sorted by name, so that an edit which reorders the modes keeps the pin.
            entries = sorted((mode_text(model, axis) for axis in term), key=lambda text: (len(text), text))
            name = f"({','.join(entries)})"
            is_plain = len(term) > 1 and uses[term] == 1 and name not in uses
            squares.append((frozenset(modes), name if is_plain else "", modes))
    return squares


# A model laid out once: its views as pictures apart, and the nodes in them that can be dragged.

_MARGIN = 0.15 + 0.15j
_SAME_PLACE = 1e-4
# Only the interaction view has every node. These views add it, and leave the geometry as it is.
_WITH_INTERACTIONS = {"network": "both", "cores": "steps"}


@dataclass(frozen=True)
class PlacedModel:
    model: Model
    view: str
    pins: Pins  # those in use
    scene: Scene
    warnings: list[str]
    pins_refused: bool = False

    def panels(self) -> dict[str, Panel]:
        """Where no tensors merge, `steps` leaves out the cores, which are the network again."""
        made = {panel.view: panel for panel in self.scene.panels}
        if self.view == "cores":
            return {"cores": made.get("cores") or made["network"]}
        return {view: made[view] for view in VIEWS[self.view] if view in made}

    def diagram(self, theme: str) -> Diagram:
        """What `interactome draw` would write."""
        if self.view in _WITH_INTERACTIONS:
            return draw(
                self.model, self.view, theme=theme, positions=positions(self.model, self.view, self.pins)
            )
        return restyled(Diagram(self.scene), theme=theme_named(theme))


def laid_out(model: Model, view: str, pins: Pins) -> PlacedModel:
    """Pins of nodes that the model lacks are passed over, and all of them if they leave no clear drawing."""
    targets = pin_targets(model, one_of(view, VIEWS, "the view"))
    if usable := tuple(pin for pin in pins if pin[0] in targets):
        try:
            return _laid_out(model, view, usable)
        except ArgumentError:
            return replace(_laid_out(model, view, ()), pins_refused=True)
    return _laid_out(model, view, ())


@lru_cache(maxsize=16)
def _laid_out(model: Model, view: str, pins: Pins) -> PlacedModel:
    with warnings.catch_warnings(record=True, action="always", category=InteractomeWarning) as caught:
        diagram = draw(model, _WITH_INTERACTIONS.get(view, view), positions=positions(model, view, pins))
    return PlacedModel(
        model, view, pins, diagram._scene, sorted({str(warning.message) for warning in caught})
    )


def picture(layout: PlacedModel, view: str, panel: Panel, theme: str) -> tuple[str, dict[str, float]]:
    """One panel as SVG, and the box that this covers in the coordinates of pins."""
    bare = replace(panel, labels=[label for label in panel.labels if label.role != "caption"])
    low, high = bare.bounds()
    low, high = low - _MARGIN, high + _MARGIN
    scene = Scene(
        [replace(bare, offset=-low)], high - low, None, theme_named(theme), f"{view} of {layout.model}"
    )
    return Diagram(scene).to_bytes("svg").decode(), _box((low + high) / 2, (high - low) / 2)


def nodes(layout: PlacedModel) -> dict[str, dict[str, Any]]:
    """For each node that can be pinned: its place, its neighbours, and how it behaves in a drag.

    One pin alone would only shift the whole picture, so a drag holds the other nodes too. A node that
    `follows` is left free, as it sits halfway along a line, and a tensor `carries` the ends of its legs.
    """
    panel = layout.scene.panels[0]
    numbers = {node.id: number for number, node in enumerate(panel.nodes)}
    wires = tuple((numbers[edge.source], numbers[edge.target]) for edge in panel.edges)
    graph = Graph(tuple(node.kind for node in panel.nodes), wires)
    ties = {} if panel.view == "markov" else graph.ties
    names, points = pin_names(layout.model, panel), [node.at for node in panel.nodes]

    def entry(node: int) -> dict[str, Any]:
        near = [other for other in graph.neighbours[node] if other in names]
        ends = [other for other in near if len(graph.neighbours[other]) == 1]
        is_halfway = (
            node in ties and abs(sum(points[end] for end in ties[node]) / 2 - points[node]) < _SAME_PLACE
        )
        return {
            "at": (round(points[node].real, 4), round(points[node].imag, 4)),
            "near": [names[other] for other in near],
            "follows": is_halfway,
            "carries": [] if is_halfway or graph.is_mode(node) else [names[end] for end in ends],
        }

    return {name: entry(node) for node, name in names.items()}


def handles(layout: PlacedModel, panel: Panel) -> list[dict[str, Any]]:
    """Each box of a panel that moves a node: the one in whose place it stands, or the mode that it names."""
    first = layout.scene.panels[0]
    places = {name: first.nodes[node].at for node, name in pin_names(layout.model, first).items()}

    def moved_by(node: Node) -> str | None:
        own = node.modes[0] if node.kind in ("mode", "hidden") else None
        return own or next((name for name, at in places.items() if abs(at - node.at) < _SAME_PLACE), None)

    return [
        {"node": name, **_box(node.at, node.half), "radius": node.radius}
        for node in panel.nodes
        if (name := moved_by(node))
    ]


def _box(centre: complex, half: complex) -> dict[str, float]:
    sizes = {"x": centre.real, "y": centre.imag, "width": 2 * half.real, "height": 2 * half.imag}
    return {name: round(size, 4) for name, size in sizes.items()}
