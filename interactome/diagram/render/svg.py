"""The scene as SVG, with a named group for each node and its labels.

Labels are outlines, so they look the same everywhere, and keep their text as a title.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from matplotlib.path import Path

from interactome.diagram import themes
from interactome.diagram.geometry import Array
from interactome.diagram.render.names import with_unique_ids
from interactome.diagram.render.svg_text import FONT, escaped, tspans
from interactome.diagram.scene import Edge, Group, Label, Node, Scene
from interactome.diagram.text.typeset import POINT, Text, typeset
from interactome.diagram.themes import Theme

_COMMANDS = {
    int(Path.MOVETO): ("M", 1),
    int(Path.LINETO): ("L", 1),
    int(Path.CURVE3): ("Q", 2),
    int(Path.CURVE4): ("C", 3),
}


def to_svg(scene: Scene, *, editable: bool, transparent: bool) -> str:
    """One user unit is a point, and y is negated, as it points down in SVG."""
    width, height = _length(scene.size.real), _length(scene.size.imag)
    paper = (
        f'<rect class="paper" y="-{height}" width="{width}" height="{height}" fill="{scene.theme.paper}"/>'
    )
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt" '
        f'viewBox="0 -{height} {width} {height}" role="img" aria-label="{escaped(scene.description)}">',
        *[paper] * (not transparent),
        *_elements(scene, editable),
        "</svg>",
    ]
    return "\n".join(lines) + "\n"


def inlined(svg: str) -> str:
    """The SVG to stand inside HTML: it fits the column, and shares no id or class with the page."""
    svg = re.sub(r'(<\w+) id="[^"]*"', r"\1", svg)
    svg = re.sub(r'(<\w+) class="', r'\1 class="ia-', svg)
    return svg.replace("<svg ", '<svg style="max-width:100%;height:auto" ', 1).replace(">\n", ">")


def _elements(scene: Scene, editable: bool) -> Iterator[str]:
    page, theme = with_unique_ids(scene).flattened(), scene.theme
    labels = defaultdict(list)
    for label in page.labels:
        labels[label.inside or (label.of[0] if len(label.of) == 1 else None)].append(label)
    yield from (_group(group, theme) for group in page.groups)
    yield from (_edge(edge, theme) for edge in page.edges)
    for node in page.nodes:
        name = next((label.text.plain for label in labels[node.id] if label.inside), ", ".join(node.modes))
        yield f'<g id="{node.id}" data-name="{escaped(name)}">'
        yield _node(node, theme)
        yield from (_label(label, theme, editable) for label in labels[node.id])
        yield "</g>"
    yield from (_label(label, theme, editable) for label in labels[None])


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
    dashes = _dashes(themes.DASHES) if themes.is_dashed(node) else ""
    return (
        f'<rect class="{node.kind}" x="{_length(node.at.real - node.half.real)}" '
        f'y="{_length(-node.at.imag - node.half.imag)}" width="{_length(2 * node.half.real)}" '
        f'height="{_length(2 * node.half.imag)}" rx="{_length(node.radius)}" '
        f'fill="{fill}" stroke="{stroke}" stroke-width="{themes.line_width(node)}"{dashes}/>'
    )


def _label(label: Label, theme: Theme, editable: bool) -> str:
    if editable and (content := tspans(label.text)) is not None:
        return (
            f'<text class="{label.role}" fill="{theme.label_colour(label)}" '
            f'transform="translate({_points([label.at + typeset(label.text).origin])})" text-anchor="middle" '
            f'{FONT} font-size="{label.text.size:g}" xml:space="preserve">{content}</text>'
        )
    return (
        f'<path class="{label.role}" fill="{theme.label_colour(label)}" '
        f'transform="translate({_points([label.at])})" d="{_glyphs(label.text)}">'
        f"<title>{escaped(label.text.plain)}</title></path>"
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
