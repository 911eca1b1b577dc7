"""The scene as SVG. Labels are outlines, so they look the same everywhere; their text is kept as a title."""

import re
from functools import lru_cache
from html import escape

import numpy as np
from matplotlib.path import Path

from interactome.diagram import themes
from interactome.diagram.geometry import Array
from interactome.diagram.scene import Edge, Group, Label, Node, Scene
from interactome.diagram.text.typeset import POINT, Text, typeset
from interactome.diagram.themes import Theme

_COMMANDS = {
    int(Path.MOVETO): ("M", 1),
    int(Path.LINETO): ("L", 1),
    int(Path.CURVE3): ("Q", 2),
    int(Path.CURVE4): ("C", 3),
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def to_svg(scene: Scene) -> str:
    """One user unit is a point, and y is negated, as it points down in SVG."""
    page, theme = scene.flattened(), scene.theme
    width, height = _length(scene.size.real), _length(scene.size.imag)
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt" '
        f'viewBox="0 -{height} {width} {height}" role="img" aria-label="{_escaped(scene.description)}">',
        f'<rect class="paper" y="-{height}" width="{width}" height="{height}" fill="{theme.paper}"/>',
        *(_group(group, theme) for group in page.groups),
        *(_edge(edge, theme) for edge in page.edges),
        *(_node(node, theme) for node in page.nodes),
        *(_label(label, theme) for label in page.labels),
        "</svg>",
    ]
    return "\n".join(lines) + "\n"


def _group(group: Group, theme: Theme) -> str:
    return (
        f'<polygon class="region" points="{_points(group.outline)}" fill="{theme.accent}" '
        f'fill-opacity="{themes.REGION_OPACITY}" stroke="{theme.accent}" '
        f'stroke-width="{themes.OUTLINE_WIDTH}"{_dashes(themes.DOTS)}/>'
    )


def _edge(edge: Edge, theme: Theme) -> str:
    dashes = _dashes(themes.DASHES) if edge.dashed else ""
    return (
        f'<polyline class="wire" points="{_points(edge.points)}" fill="none" '
        f'stroke="{theme.edge_colour(edge)}" stroke-width="{themes.line_width(edge)}"{dashes}/>'
    )


def _node(node: Node, theme: Theme) -> str:
    fill, stroke = theme.node_colours(node)
    return (
        f'<rect class="{node.kind}" x="{_length(node.at.real - node.half.real)}" '
        f'y="{_length(-node.at.imag - node.half.imag)}" width="{_length(2 * node.half.real)}" '
        f'height="{_length(2 * node.half.imag)}" rx="{_length(node.radius)}" '
        f'fill="{fill}" stroke="{stroke}" stroke-width="{themes.line_width(node)}"/>'
    )


def _label(label: Label, theme: Theme) -> str:
    return (
        f'<path class="{label.role}" fill="{theme.label_colour(label)}" '
        f'transform="translate({_points([label.at])})" d="{_glyphs(label.text)}">'
        f"<title>{_escaped(label.text.plain)}</title></path>"
    )


@lru_cache(maxsize=4096)
def _glyphs(text: Text) -> str:
    ink = typeset(text)
    points, codes = _points(ink.vertices).split(), ink.codes.tolist()
    steps, index = [], 0
    while index < len(codes):
        letter, count = _COMMANDS.get(codes[index], ("Z", 0))
        steps.append(letter + " ".join(points[index : index + count]))
        index += max(count, 1)
    return "".join(steps)


def _dashes(pattern: tuple[float, float]) -> str:
    return f' stroke-dasharray="{pattern[0]} {pattern[1]}"'


def _points(points: Array | list[complex]) -> str:
    rounded = (np.conj(points) / POINT + 1e-7 * (1 + 1j)).round(2) + 0.0
    return " ".join(
        f"{x:.10g},{y:.10g}" for x, y in zip(rounded.real.tolist(), rounded.imag.tolist(), strict=True)
    )


def _length(centimetres: float) -> str:
    return f"{round(centimetres / POINT + 1e-7, 2) + 0.0:.10g}"


def _escaped(text: str) -> str:
    return escape(_NOT_IN_XML.sub("\ufffd", text))
