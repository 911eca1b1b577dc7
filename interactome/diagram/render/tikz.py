"""The scene as TikZ to keep editing: styles at the top, named nodes, and wires that follow them."""

import textwrap
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from interactome._errors import InteractomeError, InteractomeWarning
from interactome._tex import beyond_pdflatex
from interactome.diagram import themes
from interactome.diagram.render.tex_text import to_tex
from interactome.diagram.render.tikz_styles import (
    COLOURS,
    label_style,
    length,
    node_style,
    number,
    point,
    style_lines,
)
from interactome.diagram.scene import Edge, Group, Label, Node, Panel, Scene
from interactome.diagram.text.fonts import describe
from interactome.diagram.text.typeset import typeset

_LARGEST = 570  # centimetres; TeX cannot measure more
_LIBRARIES = r"\usetikzlibrary{backgrounds, calc}%"
_UNICODE_TEXT = r"""% pdflatex has no font for the text in \unicodetext and prints a box.
% With LuaLaTeX or XeLaTeX and fontspec, define it in the preamble:
%   \newfontfamily\otherfont{Noto Serif CJK JP} \newcommand\unicodetext[1]{{\otherfont #1}}
\providecommand\unicodetext[1]{\framebox[0.7em]{\rule{0pt}{0.2ex}}}%"""


def to_tikz(scene: Scene, *, standalone: bool) -> str:
    if max(scene.size.real, scene.size.imag) > _LARGEST:
        raise InteractomeError(
            f"this diagram is over {_LARGEST} cm across, too large for TeX. Save it as .pdf."
        )
    if standalone:
        top = [r"\documentclass{standalone}", r"\usepackage{tikz}", _LIBRARIES, r"\begin{document}"]
    else:
        top = [r"% Needs \usepackage{tikz} in the preamble.", _LIBRARIES]
    return "\n".join([*top, *_picture(scene), *[r"\end{document}"] * standalone]) + "\n"


def _picture(scene: Scene) -> Iterator[str]:
    page = scene.flattened()
    if foreign := list(dict.fromkeys(beyond_pdflatex("".join(label.text.plain for label in page.labels)))):
        warnings.warn(
            f"pdflatex has no font for {describe(foreign)} and will print a box. "
            r"Define \unicodetext as the top of the TikZ file says, or save as .pdf.",
            InteractomeWarning,
            stacklevel=5,
        )
        yield _UNICODE_TEXT
    for name in COLOURS:
        yield rf"\definecolor{{ia{name}}}{{HTML}}{{{getattr(scene.theme, name)[1:].upper()}}}%"
    yield from (r"\begin{tikzpicture}[", *style_lines(page), "]")
    if scene.theme.name == "dark":
        yield rf"  \scoped[on background layer] \fill[iapaper] (0,0) rectangle {point(scene.size)};"
    else:
        yield rf"  \path (0,0) rectangle {point(scene.size)}; % the margin"
    for panel in scene.panels:
        yield from _panel(_prefixed(panel) if len(scene.panels) > 1 else panel)
    if scene.title:
        yield rf"  \node[title] at {point(scene.title.at)} {{{to_tex(scene.title.text)}}};"
    yield r"\end{tikzpicture}%"


def _prefixed(panel: Panel) -> Panel:
    """The view's initial before each id. TikZ's own `name prefix` sends bent wires to a node's centre."""

    def name(id_: str) -> str:
        return f"{panel.view[0]}-{id_}"

    return replace(
        panel,
        nodes=[replace(node, id=name(node.id)) for node in panel.nodes],
        edges=[replace(edge, source=name(edge.source), target=name(edge.target)) for edge in panel.edges],
        labels=[
            replace(label, inside=label.inside and name(label.inside), of=tuple(map(name, label.of)))
            for label in panel.labels
        ],
        groups=[replace(group, members=tuple(map(name, group.members))) for group in panel.groups],
    )


def _panel(panel: Panel) -> Iterator[str]:
    nodes = {node.id: node for node in panel.nodes}
    inside = {label.inside: label for label in panel.labels}
    beside = {label.of: label for label in panel.labels}
    yield f"  % {panel.view}"
    yield rf"  \begin{{scope}}[shift={{{point(panel.offset)}}}]"
    yield from (f"    {_node(node, inside.get(node.id))}" for node in panel.nodes)
    yield from (f"    {_edge(edge, nodes, beside.get((edge.source, edge.target)))}" for edge in panel.edges)
    for label in panel.labels:
        if label.inside is None and len(label.of) < 2:
            at = point(label.at - 1j * typeset(label.text).lift)
            if label.of:
                at = f"([shift={{{point(label.at - nodes[label.of[0]].at)}}}]{label.of[0]}.center)"
            yield rf"    \node[{label_style(label)}] at {at} {{{to_tex(label.text)}}};"
    if panel.groups:
        yield r"    \begin{scope}[on background layer, line width=" + f"{themes.OUTLINE_WIDTH}pt]"
        yield from (textwrap.indent(_group(group), " " * 6) for group in panel.groups)
        yield r"    \end{scope}"
    yield r"  \end{scope}"


def _node(node: Node, label: Label | None) -> str:
    styles = [node_style(node)]
    if styles == ["wide mode"]:
        styles = [f"wide mode={length(2 * node.half.real)}"]
        styles += [f"minimum height={length(2 * node.half.imag)}"] * (node.half.imag > node.radius)
    styles += ["words"] * bool(label and label.text.is_words)
    if node.highlighted:
        styles += ["highlighted"] + ["fill=iahighlight"] * (node.kind in ("factor", "copy"))
    text = to_tex(label.text) if label else ""
    return rf"\node[{', '.join(styles)}] ({node.id}) at {point(node.at)} {{{text}}};"


def _edge(edge: Edge, nodes: dict[str, Node], label: Label | None) -> str:
    style = ("removed wire" if edge.dashed else "wire") + (", highlighted" if edge.highlighted else "")
    way = "--"
    if edge.angles:
        chord = np.angle(nodes[edge.target].at - nodes[edge.source].at)
        bend, back = (
            round(np.degrees(edge.angles[0] - chord)),
            round(np.degrees(chord + np.pi - edge.angles[1])),
        )
        way = f"to[bend {'left' if bend > 0 else 'right'}={abs(bend)}]"
        if bend != back:
            way = "to[out={:.0f}, in={:.0f}]".format(*np.degrees(edge.angles))
    if label:
        shift = label.at - (edge.points[(len(edge.points) - 1) // 2] + edge.points[len(edge.points) // 2]) / 2
        way += f" node[rank, shift={{{point(shift)}}}] {{{to_tex(label.text)}}}"
    return rf"\draw[{style}] ({edge.source}) {way} ({edge.target});"


def _group(group: Group) -> str:
    hub, *tips = group.members
    if not tips:
        return rf"\draw[region] ({hub}) circle ({number(np.ptp(group.outline.real) / 2)});"
    if len(tips) == 1:
        return rf"\draw[region] ({hub}) to[around] ({tips[0]});"
    corners = textwrap.fill(
        " ".join(map(point, group.outline)), 100, initial_indent="  ", subsequent_indent="  "
    )
    return f"\\draw[region] plot coordinates {{ % around {', '.join(group.members)}\n{corners}}} -- cycle;"
