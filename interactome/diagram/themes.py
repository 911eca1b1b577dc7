"""The colours and line widths of a picture."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from interactome._util.errors import one_of


class Mark(Protocol):
    """A node or a wire of the scene."""

    @property
    def highlighted(self) -> bool: ...


class NodeMark(Mark, Protocol):
    @property
    def style(self) -> str: ...

    @property
    def shape(self) -> str: ...

    @property
    def fill(self) -> str | None: ...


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
PLATE_WIDTH = 0.6

FILLS = ("blue", "orange", "green", "red", "purple", "grey", "white")
_USUAL_FILLS = {"tensor": "tensor", "core": "core", "separator": "core"}


@dataclass(frozen=True)
class Theme:
    name: str
    paper: str
    ink: str
    muted: str  # removed terms, sizes and plates
    tensor: str
    core: str
    accent: str  # outlines, messages, and the labels of bonds
    highlight: str
    fills: tuple[str, ...]  # green, red, purple and grey
    tints: tuple[str, ...]  # of groups after the first, which has the accent

    @cached_property
    def colours(self) -> dict[str, str]:
        """By the names that TikZ knows them by, after `ia`."""
        own = ("paper", "ink", "muted", "tensor", "core", "accent", "highlight")
        return {
            **{name: getattr(self, name) for name in own},
            **dict(zip(FILLS, (self.tensor, self.core, *self.fills, self.paper), strict=True)),
            **{f"accent{number}": tint for number, tint in enumerate(self.tints, 2)},
        }

    def tint_name(self, tint: int) -> str:
        number = tint % (len(self.tints) + 1)
        return f"accent{number + 1}" if number else "accent"

    def tint(self, tint: int) -> str:
        return self.colours[self.tint_name(tint)]

    def node_colours(self, node: NodeMark) -> tuple[str, str]:
        """Inside and border."""
        return self.colours[fill_name(node)], self.highlight if node.highlighted else self.ink

    def edge_colour(self, edge: WireMark) -> str:
        return self.highlight if edge.highlighted else self.muted if edge.dashed else self.ink

    def label_colour(self, role: str, tint: int = 0) -> str:
        if role in ("rank", "round", "group"):
            return self.tint(tint)
        return self.muted if role == "size" else self.ink


def fill_name(node: NodeMark) -> str:
    """The name of the colour inside a node."""
    if node.fill:
        return node.fill
    if node.shape == "dot" or node.style in ("factor", "copy"):
        return "highlight" if node.highlighted else "ink"
    return _USUAL_FILLS.get(node.style, "paper")


THEMES = {
    "colour": Theme(
        "colour",
        *("#ffffff", "#1b1e23", "#6b7078", "#d9e8f6", "#fde2bf", "#c2570c", "#c8102e"),
        fills=("#d8eed3", "#f9d0d0", "#e4d9f3", "#d4d6db"),
        tints=("#2166ac", "#2b7d3b", "#7b4bb3"),
    ),
    "grey": Theme(
        "grey",
        *("#ffffff", "#1c1c1c", "#6e6e6e", "#f0f0f0", "#cfcfcf", "#4d4d4d", "#000000"),
        fills=("#dfdfdf", "#9f9f9f", "#afafaf", "#bfbfbf"),
        tints=("#4d4d4d",) * 3,
    ),
    "dark": Theme(
        "dark",
        *("#15181d", "#e9ebee", "#9aa1ab", "#24415f", "#6b431a", "#f5a54a", "#ff6b81"),
        fills=("#27512f", "#6e2a30", "#493672", "#4a4f58"),
        tints=("#6fb1f2", "#72cc84", "#bd9cf0"),
    ),
}
# For SVG inside a web page, light or dark: its own ink, and colours that let its ground show through.
PAGE = Theme(
    "page",
    *("none", "currentColor", "#80868f", "#1e90ff38", "#f7941d4d", "#d66a14", "#e5354f"),
    fills=("#3cb0433d", "#f0303a3d", "#9155e53d", "#80868f59"),
    tints=("#3584d6", "#35984a", "#9566d6"),
)
_SPELLINGS = {"color": "colour", "gray": "grey", "greyscale": "grey", "grayscale": "grey"}


def theme_named(name: str) -> Theme:
    return THEMES[one_of(_SPELLINGS.get(str(name), name), THEMES, "the theme")]


def line_width(item: Mark) -> float:
    return BOLD_WIDTH if item.highlighted else LINE_WIDTH


def is_dashed(node: NodeMark) -> bool:
    return node.style == "hidden"
