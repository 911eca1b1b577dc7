"""A model laid out once: its views as pictures apart, and the nodes that the user may pin."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import click

from interactome._util.errors import ArgumentError, InteractomeError, one_of
from interactome.cli.draw import drawn
from interactome.diagram.drawing import Diagram
from interactome.diagram.layout import Graph
from interactome.diagram.options import VIEWS
from interactome.diagram.render.axes import house_style
from interactome.diagram.scene import Node, Panel, Scene
from interactome.diagram.stages import TitledModel
from interactome.diagram.themes import theme_named
from interactome.model import Model
from interactome.model.text import mode_text
from interactome.playground.questions import FLAGS, GIVEN_ONCE, Fields, Pins, in_page_terms, recorded_warnings

# The names by which the page, its links and `--pin` know the nodes of a model.

_WITHOUT_SQUARES = ("markov", "directed")


def pinnable(model: Model, view: str) -> set[str]:
    squares = [] if view in _WITHOUT_SQUARES else _square_names(model)
    return {*model.all_modes, *(name for _, name in squares if name)}


def pin_names(model: Model, panel: Panel) -> dict[int, str]:
    """By their numbers in a view of modes, which has squares on the same modes in the model's order."""
    waiting: dict[frozenset[str], list[str]] = {}
    for modes, name in _square_names(model):
        waiting.setdefault(modes, []).append(name)
    names = [
        node.modes[0] if node.kind in ("mode", "hidden") else waiting[frozenset(node.modes)].pop(0)
        for node in panel.nodes
    ]
    return {number: name for number, name in enumerate(names) if name}


def _square_names(model: Model) -> list[tuple[frozenset[str], str]]:
    """Each square's modes and name. It goes by its own name if unique, or else by its modes."""
    written = [name for name, _ in model.tensors]
    terms = [tuple(sorted(axes)) for axes in (*model.tensor_axes, *model.removed_axes)]
    uses = Counter([*model.all_modes, *written, *terms])
    squares: list[tuple[frozenset[str], str]] = []
    for index, term in enumerate(terms):
        modes = model.names_of(term)
        if index < len(written) and (name := written[index]) and uses[name] == 1:
            squares.append((frozenset(modes), name))
        else:
            # Sorted by name, so that an edit which reorders the modes keeps the pin.
            entries = sorted((mode_text(model, axis) for axis in term), key=lambda text: (len(text), text))
            name = f"({','.join(entries)})"
            is_plain = len(term) > 1 and uses[term] == 1 and name not in uses
            squares.append((frozenset(modes), name if is_plain else ""))
    return squares


# A model laid out once: its views as pictures apart, and the nodes in them that can be dragged.

_MARGIN = 0.15 + 0.15j
_SAME_PLACE = 1e-4
# Only the interaction view has every node. One of these adds it and leaves the geometry as it is; which one
# depends on whether a large figure is folded.
_WITH_INTERACTIONS = {"network": ("both", "interactions"), "cores": ("steps", "both")}
_WHOLE = ("equation", "cliques", "contraction", "messages")  # shown as one picture, with nothing to drag


@dataclass(frozen=True)
class DrawingRequest:
    """What `interactome draw` is told, in the command's own words, so that both draw the same."""

    model: Model
    spec: str  # since equal models may differ in the left side of their formula
    view: str
    options: Fields = ()
    pins: Pins = ()

    def typed(self) -> dict[str, Any]:
        options = {
            name: text if name in GIVEN_ONCE else [*filter(None, map(str.strip, text.splitlines()))]
            for name, text in self.options
        }
        return options | {"positions": [f"{name}={x:.15g},{y:.15g}" for name, (x, y) in self.pins]}

    def flags(self) -> list[str]:
        return [
            word
            for name, given in self.typed().items()
            for text in ([given] if name in GIVEN_ONCE else given)
            for word in (FLAGS.get(name, "--pin"), text)
        ]

    def draw(self, theme: str = "colour") -> Diagram:
        stages = [TitledModel(self.model, "")]
        try:
            return drawn(stages, title=(), view=self.view, theme=theme, **self.typed())
        except click.BadParameter as error:
            raise ArgumentError(error.message) from None


@dataclass(frozen=True)
class PlacedModel:
    request: DrawingRequest  # with the options and pins that are in use
    diagram: Diagram
    warnings: list[str]
    mistakes: dict[str, str] = field(default_factory=dict)  # by option
    pins_refused: bool = False

    def panels(self) -> dict[str, Panel]:
        return {} if self.request.view in _WHOLE else {own.view: own for own in self.diagram._scene.panels}

    def pinned_panel(self) -> Panel | None:
        """The panel that has all nodes that can be dragged, if any can."""
        request, panels = self.request, self.panels()
        if not panels or "rows" in dict(request.options):
            return None
        if request.view not in _WITH_INTERACTIONS:
            return panels.get("interactions") or next(iter(panels.values()))
        tensors = [node for own in panels.values() for node in own.nodes if node.kind in ("tensor", "core")]
        found = None
        for view in _WITH_INTERACTIONS[request.view]:
            with suppress(InteractomeError):
                found = _drawn(replace(request, view=view)).panels().get("interactions") or found
            if found and all(any(_coincide(node, own) for node in found.nodes) for own in tensors):
                break
        return found  # separate parts may lie otherwise, but a drag still moves the mode that is held

    def stages(self) -> list[Scene]:
        """The steps of a contraction, or the rounds of messages."""
        staged = self.diagram._staged
        if staged is None or len(staged.panels) == 1:
            return []
        with house_style():
            return staged.overlaid().pages()


def _coincide(first: Node, second: Node) -> bool:
    return abs(first.at - second.at) < _SAME_PLACE


def laid_out(model: Model, view: str, options: Fields, pins: Pins) -> PlacedModel:
    """Pins of nodes that the model lacks are passed over, and all of them if they leave no clear drawing."""
    names = pinnable(model, one_of(view, VIEWS, "the view"))
    request = DrawingRequest(
        model, _text(model), view, options, tuple(pin for pin in pins if pin[0] in names)
    )
    with suppress(InteractomeError):
        return _drawn(request)
    placed = _without_mistakes(replace(request, pins=()))
    if not request.pins:
        return placed
    try:
        return replace(_drawn(replace(placed.request, pins=request.pins)), mistakes=placed.mistakes)
    except ArgumentError:
        return replace(placed, pins_refused=True)


def _text(model: Model) -> str:
    """`str` writes every formula with =, but the view "equation" draws the sign that was typed."""
    sign = " ≈ " if model.is_approximate else " = "
    return re.sub('("[^"]*")| = ', lambda found: found[1] or sign, str(model))


def _without_mistakes(request: DrawingRequest) -> PlacedModel:
    """An error does not say which option caused it, so they are added one at a time."""
    sound, mistakes = replace(request, options=()), {}
    for name, text in request.options:
        try:
            sound = _drawn(replace(sound, options=(*sound.options, (name, text)))).request
        except InteractomeError as error:
            mistakes[name] = in_page_terms(str(error))[0]
    return replace(_drawn(sound), mistakes=mistakes)


@lru_cache(maxsize=32)
def _drawn(request: DrawingRequest) -> PlacedModel:
    with recorded_warnings() as cautions:
        diagram = request.draw()
    return PlacedModel(request, diagram, cautions)


def picture(scene: Scene, theme: str) -> tuple[str, dict[str, float]]:
    """The SVG, and the box that it covers in the coordinates of its first panel, which are those of pins."""
    svg = Diagram(replace(scene, theme=theme_named(theme))).to_bytes("svg").decode()
    return svg, _box(scene.size / 2 - scene.panels[0].offset, scene.size / 2)


def alone(scene: Scene, panel: Panel) -> Scene:
    """One panel without its caption, which the page sets."""
    bare = replace(panel, labels=[label for label in panel.labels if label.role != "caption"])
    low, high = bare.bounds()
    low, high = low - _MARGIN, high + _MARGIN
    return replace(scene, panels=[replace(bare, offset=-low)], size=high - low)


def nodes(model: Model, panel: Panel) -> dict[str, dict[str, Any]]:
    """For each node that can be pinned: its place, its neighbours, and how it behaves in a drag.

    One pin alone would only shift the whole picture, so a drag holds the other nodes too. A node that
    `follows` is left free, as it sits halfway along a line, and a tensor `carries` the ends of its legs.
    """
    numbers = {node.id: number for number, node in enumerate(panel.nodes)}
    wires = tuple((numbers[edge.source], numbers[edge.target]) for edge in panel.edges)
    graph = Graph(tuple(node.kind for node in panel.nodes), wires)
    ties = {} if panel.view in _WITHOUT_SQUARES else graph.ties
    names, points = pin_names(model, panel), [node.at for node in panel.nodes]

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


def handles(model: Model, pinned: Panel, panel: Panel) -> list[dict[str, Any]]:
    """Each box of a panel that moves a node: the one in whose place it stands, or the mode that it names."""
    places = {name: pinned.nodes[node] for node, name in pin_names(model, pinned).items()}

    def moved_by(node: Node) -> str | None:
        own = node.modes[0] if node.kind in ("mode", "hidden") else None
        return own or next((name for name, other in places.items() if _coincide(other, node)), None)

    return [
        {"node": name, **_box(node.at, node.half), "radius": node.radius}
        for node in panel.nodes
        if (name := moved_by(node))
    ]


def _box(centre: complex, half: complex) -> dict[str, float]:
    sizes = {"x": centre.real, "y": centre.imag, "width": 2 * half.real, "height": 2 * half.imag}
    return {name: round(size, 4) for name, size in sizes.items()}
