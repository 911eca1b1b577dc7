"""A finished picture as plain geometry: all that a renderer needs, in centimetres."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from interactome.diagram.geometry import Array, bounds, heading, scaled, unit
from interactome.diagram.text.typeset import Text, typeset
from interactome.diagram.themes import Theme

Names = tuple[str, ...]

COPY_MARGIN = 0.17  # the radius of an outline around a copy tensor and along its wire
TAPER = 1.3  # how far from a tensor its outline has narrowed to that
ELBOW = 0.3  # how far before a corner a wire starts to turn
ARROW_HEAD = 0.2 + 0.075j  # its length, and half its width
MESSAGE_HEAD = 0.14 + 0.05j

_CORNERS = {"diamond": np.array([1, 1j, -1, -1j]), "triangle": np.array([1, -1 + 1j, -1 - 1j])}
_CURVE_STEPS = 16


def usual_shape(kind: str) -> str:
    return {"mode": "circle", "hidden": "circle", "copy": "dot"}.get(kind, "box")


@dataclass(frozen=True)
class Node:
    """A shape that fills the box `at` ± `half`. A circle is a box whose corners' radius is half its side."""

    id: str
    kind: str  # mode, hidden, factor, removed, tensor, copy, core, clique or separator
    at: complex
    half: complex
    radius: float
    style: str  # its kind, but a core that took in nothing still looks like a tensor
    modes: Names
    highlighted: bool = False
    shape: str = ""  # box, circle, diamond, triangle, dot, wire or none; by default as is usual for its kind
    direction: complex = 0j  # in which a triangle points: 1, 1j, -1 or -1j
    fill: str | None = None  # one of `themes.FILLS`, in place of the colour of its style
    span: complex = 0j  # half the way between the middles of the outermost cells that it spans

    def __post_init__(self) -> None:
        if not self.shape:
            object.__setattr__(self, "shape", usual_shape(self.kind))

    @property
    def is_drawn(self) -> bool:
        return self.shape not in ("none", "wire")

    @property
    def is_polygon(self) -> bool:
        return self.shape in _CORNERS

    def outline(self) -> Array:
        """The corners of its border, anticlockwise. A rounded corner has several."""
        if self.is_polygon:
            corners = _CORNERS[self.shape] * (self.direction or 1)
            return self.at + scaled(corners, self.half)
        inner = self.half - complex(self.radius, self.radius)
        centres = np.array([inner, -inner.conjugate(), -inner, inner.conjugate()])
        turns = np.arange(4)[:, None] + np.linspace(0, 1, 9 if self.radius else 1)
        return self.at + (centres[:, None] + self.radius * heading(turns * np.pi / 2)).ravel()


@dataclass(frozen=True)
class Edge:
    """A wire from the border of one node to the border of another, or of the same."""

    source: str
    target: str
    points: Array
    modes: Names
    angles: tuple[float, float] | None = None  # of a curve: the directions in which it leaves each end
    dashed: bool = False
    highlighted: bool = False
    corner: complex | None = None  # where two straight stretches meet, rounded by ELBOW
    arrow: bool = False  # whether it points at `target`; the tip is the last of `points`
    controls: Array | None = None  # of any other curve, as `curve_points` takes them

    def moved(self, shift: complex) -> Edge:
        return replace(
            self,
            points=self.points + shift,
            corner=None if self.corner is None else self.corner + shift,
            controls=None if self.controls is None else self.controls + shift,
        )


def curve_points(controls: Array) -> Array:
    """Points along a chain of cubic Bézier curves: its start, then two controls and an end for each."""
    t = np.linspace(0, 1, _CURVE_STEPS + 1)[1:]
    weights = np.array([(1 - t) ** 3, 3 * (1 - t) ** 2 * t, 3 * (1 - t) * t**2, t**3])
    pieces = [controls[start : start + 4] @ weights for start in range(0, len(controls) - 1, 3)]
    return np.concatenate([controls[:1], *pieces])


def arrow_parts(points: Array, head: complex = ARROW_HEAD) -> tuple[Array, Array]:
    """A line as an arrow: its shaft, which ends inside the head, and the head's three corners."""
    left = np.append(np.cumsum(np.abs(np.diff(points))[::-1])[::-1], 0)  # the way from each point to the tip
    back = unit(np.interp(-head.real, -left, points) - points[-1])
    shaft = np.append(
        points[:-1][left[:-1] > min(head.real, left[0] / 2)], points[-1] + 0.9 * head.real * back
    )
    return shaft, points[-1] + back * np.array([0, head, head.conjugate()])


@dataclass(frozen=True)
class Message:
    """A message of sum-product, drawn as a short arrow beside its wire."""

    source: str
    target: str
    round: int
    points: Array


@dataclass(frozen=True)
class Label:
    text: Text
    at: complex
    role: str  # name, rank, size, factor, group, plate, round, sign, caption, heading or title
    inside: str | None = None
    of: Names = ()  # the node or the two ends of the wire that it stands beside, or a group's members
    tint: int = 0  # that of its group

    @property
    def half(self) -> complex:
        return typeset(self.text).half


@dataclass(frozen=True)
class Group:
    members: Names  # tensors first
    outline: Array
    margin: float  # the radius of the outline around a tensor
    kind: str = "core"  # or group or plate, whose label is among the panel's, with that role
    tint: int = 0  # which of the theme's colours for groups it has


@dataclass
class Panel:
    """One view. Its coordinates are its own, and `offset` carries them to the page."""

    view: str
    nodes: list[Node] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    offset: complex = 0j
    stage: int = 1  # which spec of a list it shows
    messages: list[Message] = field(default_factory=list)
    cost: int | None = None  # the multiplications of a step of a contraction

    def take(self, other: Panel, shift: complex) -> None:
        """Add all that another panel holds, moved by `shift`."""
        self.nodes += [replace(node, at=node.at + shift) for node in other.nodes]
        self.edges += [edge.moved(shift) for edge in other.edges]
        self.messages += [replace(message, points=message.points + shift) for message in other.messages]
        self.labels += [replace(label, at=label.at + shift) for label in other.labels]
        self.groups += [replace(group, outline=group.outline + shift) for group in other.groups]

    def renamed(self, name: Callable[[str], str]) -> Panel:
        """The same with other ids."""
        return replace(
            self,
            nodes=[replace(node, id=name(node.id)) for node in self.nodes],
            edges=[replace(edge, source=name(edge.source), target=name(edge.target)) for edge in self.edges],
            labels=[
                replace(label, inside=label.inside and name(label.inside), of=tuple(map(name, label.of)))
                for label in self.labels
            ],
            groups=[replace(group, members=tuple(map(name, group.members))) for group in self.groups],
            messages=[
                replace(sent, source=name(sent.source), target=name(sent.target)) for sent in self.messages
            ],
        )

    def bounds(self) -> tuple[complex, complex]:
        boxes: list[Node | Label] = [*self.nodes, *self.labels]
        corners = [np.array([box.at - box.half, box.at + box.half]) for box in boxes]
        lines = [*(edge.points for edge in self.edges), *(group.outline for group in self.groups)]
        return bounds(np.concatenate([*corners, *lines, *(message.points for message in self.messages)]))


@dataclass(frozen=True)
class Scene:
    """Panels on a page whose lower left corner is the origin."""

    panels: list[Panel]
    size: complex
    title: Label | None
    theme: Theme
    description: str
    headings: dict[int, Label] = field(default_factory=dict)  # by stage, in the page's coordinates
    signs: list[Label] = field(default_factory=list)  # between the stages, likewise

    def pages(self) -> list[Scene]:
        """Each stage alone on the page."""
        return [
            replace(
                self,
                panels=[panel for panel in self.panels if panel.stage == stage],
                headings={stage: self.headings[stage]} if stage in self.headings else {},
                signs=[],
            )
            for stage in range(1, self.panels[-1].stage + 1)
        ]

    def flattened(self) -> Panel:
        """Everything on the page, in the page's coordinates."""
        page = Panel("page", labels=[*filter(None, [self.title]), *self.headings.values(), *self.signs])
        for panel in self.panels:
            page.take(panel, panel.offset)
        return page


def with_unique_ids(scene: Scene) -> Scene:
    """With several panels, each id starts with its view's initial, and its stage if there are several."""
    if len(scene.panels) == 1:
        return scene
    numbered = len({panel.stage for panel in scene.panels}) > 1

    def prefixed(panel: Panel) -> Panel:
        # TikZ's own `name prefix` would send bent wires to a node's centre.
        return panel.renamed(lambda id_: f"{panel.view[0]}{panel.stage if numbered else ''}-{id_}")

    return replace(scene, panels=[*map(prefixed, scene.panels)])
