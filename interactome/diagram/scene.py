"""A finished picture as plain geometry: all that a renderer needs, in centimetres."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from interactome.diagram.geometry import Array, bounds
from interactome.diagram.text.typeset import Text, typeset
from interactome.diagram.themes import Theme

Names = tuple[str, ...]

COPY_MARGIN = 0.17  # the radius of an outline around a copy tensor and along its wire
TAPER = 1.3  # how far from a tensor its outline has narrowed to that
ELBOW = 0.3  # how far before a corner a wire starts to turn


@dataclass(frozen=True)
class Node:
    """A box with rounded corners. A circle is one whose radius is half its side."""

    id: str
    kind: str  # mode, hidden, factor, removed, tensor, copy or core
    at: complex
    half: complex
    radius: float
    style: str  # its kind, but a core that took in nothing still looks like a tensor
    modes: Names
    highlighted: bool = False


@dataclass(frozen=True)
class Edge:
    """A wire from the border of one node to the border of another."""

    source: str
    target: str
    points: Array
    modes: Names
    angles: tuple[float, float] | None = None  # of a curve: the directions in which it leaves each end
    dashed: bool = False
    highlighted: bool = False
    corner: complex | None = None  # where two straight stretches meet, rounded by ELBOW


@dataclass(frozen=True)
class Label:
    text: Text
    at: complex
    role: str  # name, rank, size, factor, caption, heading or title
    inside: str | None = None
    of: Names = ()  # the node or the two ends of the wire that it stands beside

    @property
    def half(self) -> complex:
        return typeset(self.text).half


@dataclass(frozen=True)
class Group:
    members: Names  # tensors first
    outline: Array
    margin: float  # the radius of the outline around a tensor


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

    def take(self, other: Panel, shift: complex) -> None:
        """Add all that another panel holds, moved by `shift`."""
        self.nodes += [replace(node, at=node.at + shift) for node in other.nodes]
        self.edges += [
            replace(
                edge, points=edge.points + shift, corner=None if edge.corner is None else edge.corner + shift
            )
            for edge in other.edges
        ]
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
        )

    def bounds(self) -> tuple[complex, complex]:
        boxes: list[Node | Label] = [*self.nodes, *self.labels]
        corners = [np.array([box.at - box.half, box.at + box.half]) for box in boxes]
        lines = [*(edge.points for edge in self.edges), *(group.outline for group in self.groups)]
        return bounds(np.concatenate(corners + lines))


@dataclass(frozen=True)
class Scene:
    """Panels on a page whose lower left corner is the origin."""

    panels: list[Panel]
    size: complex
    title: Label | None
    theme: Theme
    description: str
    headings: dict[int, Label] = field(default_factory=dict)  # by stage, in the page's coordinates

    def pages(self) -> list[Scene]:
        """Each stage alone on the page."""
        return [
            replace(
                self,
                panels=[panel for panel in self.panels if panel.stage == stage],
                headings={stage: self.headings[stage]} if stage in self.headings else {},
            )
            for stage in range(1, self.panels[-1].stage + 1)
        ]

    def flattened(self) -> Panel:
        """Everything on the page, in the page's coordinates."""
        page = Panel("page", labels=[*filter(None, [self.title]), *self.headings.values()])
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
