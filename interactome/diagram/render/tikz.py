"""The scene as TikZ to keep editing: styles at the top, named nodes, and wires that follow them."""

import textwrap
import warnings
from collections.abc import Iterator
from string import Template

import numpy as np

from interactome._errors import InteractomeError, InteractomeWarning
from interactome._tex import beyond_pdflatex
from interactome.diagram import themes
from interactome.diagram.render.tex_text import to_tex
from interactome.diagram.scene import COPY_MARGIN, TAPER, Edge, Group, Label, Node, Panel, Scene
from interactome.diagram.text.fonts import describe
from interactome.diagram.text.typeset import typeset

_LARGEST = 570  # centimetres; TeX cannot measure more
_COLOURS = ("paper", "ink", "muted", "tensor", "core", "accent", "highlight")
_STYLES = {
    "wire": "draw=iaink",
    "removed wire": "draw=iamuted, dash pattern=on ${dash}pt off ${space}pt",
    "mode": "circle, draw=iaink, fill=iapaper, minimum size=$mode",
    "wide mode": "draw=iaink, fill=iapaper, rounded corners=$corner, minimum height=$mode, minimum width=#1",
    "factor": "draw=iaink, fill=iaink, minimum size=$factor",
    "removed": "draw=iaink, fill=iapaper, minimum size=$removed",
    "copy": "circle, draw=iaink, fill=iaink, minimum size=$copy",
    "tensor": "draw=iaink, fill=iatensor, rounded corners=0.07cm, minimum width=$width, minimum height=$height",
    "core": "draw=iaink, fill=iacore, rounded corners=0.07cm, minimum width=$width, minimum height=$height",
    "highlighted": "draw=iahighlight, line width=${bold}pt",
    "region": "draw=iaaccent, fill=iaaccent, fill opacity=$opacity, dash pattern=on ${dot}pt off ${gap}pt",
    "words": r"font=\fontsize{9}{11.5}\selectfont, align=center, text depth=0.45ex, execute at begin node=\vphantom{l}",
    "rank": r"text=iaaccent, font=\fontsize{8}{10}\selectfont",
    "size": r"text=iamuted, font=\fontsize{8}{10}\selectfont",
    "factor label": r"font=\fontsize{8}{10}\selectfont",
    "caption": "words",
    "title": r"font=\fontsize{10.95}{13.8}\selectfont, align=center",
}
_AROUND = Template(
    r"""  % (tensor) to[around] (copy) outlines the two, and follows them when they move.
  around/.style={to path={
    let \p1=($$(\tikztotarget.center)-(\tikztostart.center)$$), \n1={atan2(\y1,\x1)},
        \n2={min($taper,veclen(\x1/1cm,\y1/1cm))}, \n3={acos(($wide-$narrow)/\n2)},
        \p2=($$(\tikztostart.center)+(\n1:\n2)$$) in
    ($$(\tikztostart.center)+(\n1+\n3:$wide)$$) arc (\n1+\n3:\n1-\n3+360:$wide) --
    ($$(\p2)+(\n1-\n3:$narrow)$$) -- ($$(\tikztotarget.center)+(\n1-\n3:$narrow)$$)
    arc (\n1-\n3:\n1+\n3:$narrow) -- ($$(\p2)+(\n1+\n3:$narrow)$$) -- cycle}},"""
)
_UNICODE_TEXT = r"""% pdflatex has no font for the text in \unicodetext and prints a box. With LuaLaTeX or XeLaTeX,
% define it first, as in \newfontfamily\cjk{Noto Serif CJK JP}\newcommand\unicodetext[1]{{\cjk #1}}.
\providecommand\unicodetext[1]{\framebox[0.8em]{\rule{0pt}{0.4ex}}}"""


def to_tikz(scene: Scene, *, standalone: bool) -> str:
    if max(scene.size.real, scene.size.imag) > _LARGEST:
        raise InteractomeError(
            f"this diagram is over {_LARGEST} cm across, which TeX cannot set. Save it as .pdf."
        )
    page = scene.flattened()
    foreign = list(dict.fromkeys(c for label in page.labels for c in beyond_pdflatex(label.text.plain)))
    if foreign:
        warnings.warn(
            f"pdflatex has no font for {describe(foreign)} and will print a box. "
            r"Define \unicodetext as the top of the TikZ file says, or save as .pdf.",
            InteractomeWarning,
            stacklevel=4,
        )
    body = [line for panel in scene.panels for line in _panel(panel, prefixed=len(scene.panels) > 1)]
    if scene.title:
        body.append(rf"  \node[title] at {_point(scene.title.at)} {{{to_tex(scene.title.text)}}};")
    ground = rf"  \{'fill[iapaper]' if scene.theme.name == 'dark' else 'path'} (0,0) rectangle {_point(scene.size)};"
    picture = [
        *([_UNICODE_TEXT] if foreign else []),
        *(
            rf"\definecolor{{ia{name}}}{{HTML}}{{{getattr(scene.theme, name)[1:].upper()}}}"
            for name in _COLOURS
        ),
        r"\begin{tikzpicture}[",
        rf"  line width={themes.LINE_WIDTH}pt, text=iaink, inner sep=0pt, outer sep=0pt, font=\fontsize{{10}}{{12}}\selectfont,",
        *_styles(page),
        "]",
        rf"  \scoped[on background layer] {ground.strip()}",
        *body,
        r"\end{tikzpicture}",
    ]
    preamble = [r"\usepackage{tikz}", r"\usetikzlibrary{backgrounds, calc}"]
    if standalone:
        lines = [r"\documentclass{standalone}", *preamble, r"\begin{document}", *picture, r"\end{document}"]
    else:
        # Libraries can be loaded here too, so the fragment needs only TikZ itself.
        lines = [rf"% Needs {preamble[0]} in the preamble.", preamble[1], *picture]
    return (
        "\n".join(
            line + "%" if line.startswith((r"\define", r"\usetikz", r"\end{tikz")) else line for line in lines
        )
        + "\n"
    )


def _styles(page: Panel) -> Iterator[str]:
    """The styles that this picture uses."""
    used = {"wire", "words", *map(_node_style, page.nodes), *map(_label_style, page.labels)}
    used |= {"removed wire" for edge in page.edges if edge.dashed} | {"region" for _ in page.groups}
    used |= {"highlighted" for node in page.nodes if node.highlighted}
    sides = {node.kind: _length(2 * node.half.imag) for node in page.nodes}
    circle = min(node.radius for node in page.nodes if node.kind == "mode")
    box = next((node.half for node in page.nodes if node.kind in ("tensor", "core")), 0j)
    values = sides | {
        "mode": _length(2 * circle),
        "corner": _length(circle - 0.005),
        "width": _length(2 * box.real),
        "height": _length(2 * box.imag),
        "bold": themes.BOLD_WIDTH,
        "opacity": themes.REGION_OPACITY,
        **dict(zip(("dash", "space", "dot", "gap"), themes.DASHES + themes.DOTS, strict=True)),
    }
    yield from (
        f"  {name}/.style={{{Template(style).substitute(values)}}},"
        for name, style in _STYLES.items()
        if name in used
    )
    if any(len(group.members) == 2 for group in page.groups):
        yield _AROUND.substitute(wide=_number(page.groups[0].margin), narrow=COPY_MARGIN, taper=TAPER)


def _panel(panel: Panel, *, prefixed: bool) -> Iterator[str]:
    nodes = {node.id: node for node in panel.nodes}
    inside = {label.inside: label for label in panel.labels}
    beside = {label.of: label for label in panel.labels}
    prefix = f", name prefix={panel.view}-" if prefixed else ""
    yield f"  % {panel.view}"
    yield rf"  \begin{{scope}}[shift={{{_point(panel.offset)}}}{prefix}]"
    yield from (f"    {_node(node, inside.get(node.id))}" for node in panel.nodes)
    yield from (f"    {_edge(edge, nodes, beside.get((edge.source, edge.target)))}" for edge in panel.edges)
    for label in panel.labels:
        if label.inside is None and len(label.of) < 2:
            at = _point(label.at - 1j * typeset(label.text).lift)
            if label.of:
                at = f"([shift={{{_point(label.at - nodes[label.of[0]].at)}}}]{label.of[0]}.center)"
            yield rf"    \node[{_label_style(label)}] at {at} {{{to_tex(label.text)}}};"
    if panel.groups:
        yield r"    \begin{scope}[on background layer, line width=" + f"{themes.OUTLINE_WIDTH}pt]"
        yield from (textwrap.indent(_group(group), " " * 6) for group in panel.groups)
        yield r"    \end{scope}"
    yield r"  \end{scope}"


def _node_style(node: Node) -> str:
    return (
        "wide mode" if node.kind == "mode" and node.half != complex(node.radius, node.radius) else node.style
    )


def _label_style(label: Label) -> str:
    return "factor label" if label.role == "factor" else label.role


def _node(node: Node, label: Label | None) -> str:
    styles = [_node_style(node)]
    if styles == ["wide mode"]:
        styles = [f"wide mode={_length(2 * node.half.real)}"]
        styles += [f"minimum height={_length(2 * node.half.imag)}"] * (node.half.imag > node.radius)
    styles += ["words"] * bool(label and label.text.is_words)
    if node.highlighted:
        styles += ["highlighted"] + ["fill=iahighlight"] * (node.kind in ("factor", "copy"))
    return rf"\node[{', '.join(styles)}] ({node.id}) at {_point(node.at)} {{{to_tex(label.text) if label else ''}}};"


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
        way += f" node[rank, shift={{{_point(shift)}}}] {{{to_tex(label.text)}}}"
    return rf"\draw[{style}] ({edge.source}) {way} ({edge.target});"


def _group(group: Group) -> str:
    hub, *tips = group.members
    if not tips:
        return rf"\draw[region] ({hub}) circle ({_number(np.ptp(group.outline.real) / 2)});"
    if len(tips) == 1:
        return rf"\draw[region] ({hub}) to[around] ({tips[0]});"
    corners = textwrap.fill(
        " ".join(map(_point, group.outline)), 100, initial_indent="  ", subsequent_indent="  "
    )
    return f"\\draw[region] plot coordinates {{ % around {', '.join(group.members)}\n{corners}}} -- cycle;"


def _point(point: complex) -> str:
    return f"({_number(point.real)},{_number(point.imag)})"


def _length(centimetres: float) -> str:
    return f"{_number(centimetres)}cm"


def _number(value: float) -> str:
    return f"{round(float(value) + 1e-7, 2) + 0.0:g}"
