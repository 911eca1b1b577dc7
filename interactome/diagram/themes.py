"""The colours and line widths of a picture."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from interactome._util.errors import one_of


class Mark(Protocol):
    """A node or a wire of the scene."""

    @property
    def highlighted(self) -> bool: ...


class NodeMark(Mark, Protocol):
    @property
    def style(self) -> str: ...


class WireMark(Mark, Protocol):
    @property
    def dashed(self) -> bool: ...


# In points.
LINE_WIDTH = 0.8
BOLD_WIDTH = 1.6
OUTLINE_WIDTH = 0.8
DASHES = (2.6, 2.0)
DOTS = (1.0, 1.6)
REGION_OPACITY = 0.13


@dataclass(frozen=True)
class Theme:
    name: str
    paper: str
    ink: str
    muted: str  # removed terms and sizes
    tensor: str
    core: str
    accent: str  # outlines, and the labels of bonds
    highlight: str

    def fill(self, node: NodeMark) -> str:
        """The name of the colour inside a node."""
        solid = "highlight" if node.highlighted else "ink"
        return {"factor": solid, "copy": solid, "tensor": "tensor", "core": "core"}.get(node.style, "paper")

    def node_colours(self, node: NodeMark) -> tuple[str, str]:
        """Inside and border."""
        return getattr(self, self.fill(node)), self.highlight if node.highlighted else self.ink

    def edge_colour(self, edge: WireMark) -> str:
        return self.highlight if edge.highlighted else self.muted if edge.dashed else self.ink

    def label_colour(self, role: str) -> str:
        return {"rank": self.accent, "size": self.muted}.get(role, self.ink)


THEMES = {
    theme.name: theme
    for theme in (
        Theme("colour", "#ffffff", "#1b1e23", "#6b7078", "#d9e8f6", "#fde2bf", "#c2570c", "#c8102e"),
        Theme("grey", "#ffffff", "#1c1c1c", "#6e6e6e", "#f0f0f0", "#cfcfcf", "#4d4d4d", "#000000"),
        Theme("dark", "#15181d", "#e9ebee", "#9aa1ab", "#24415f", "#6b431a", "#f5a54a", "#ff6b81"),
    )
}
# For SVG inside a web page, light or dark: its own ink, and colours that let its ground show through.
PAGE = Theme("page", "none", "currentColor", "#80868f", "#1e90ff38", "#f7941d4d", "#d66a14", "#e5354f")
_SPELLINGS = {"color": "colour", "gray": "grey", "greyscale": "grey", "grayscale": "grey"}


def theme_named(name: str) -> Theme:
    return THEMES[one_of(_SPELLINGS.get(str(name), name), THEMES, "the theme")]


def line_width(item: Mark) -> float:
    return BOLD_WIDTH if item.highlighted else LINE_WIDTH


def is_dashed(node: NodeMark) -> bool:
    return node.style == "hidden"
