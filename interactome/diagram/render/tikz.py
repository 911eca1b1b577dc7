"""The scene as TikZ to keep editing: styles at the top, named nodes, and wires that follow them.

A fragment may stand anywhere, any number of times. So it loads no library, which works only once inside a
group; it keeps its definitions to itself; and it has no #, which a Beamer frame would take for its own.
"""

import textwrap
import warnings
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from interactome._errors import InteractomeError, InteractomeWarning
from interactome._tex import beyond_pdflatex
from interactome.diagram.render.names import with_unique_ids
from interactome.diagram.render.tex_text import to_tex
from interactome.diagram.render.tikz_styles import COLOURS, Styles, label_style, number, point
from interactome.diagram.scene import ELBOW, Edge, Group, Label, Node, Panel, Scene
from interactome.diagram.text.fonts import describe
from interactome.diagram.text.typeset import typeset

_LARGEST = 570  # centimetres; TeX cannot measure more
_HEADING = r"""% Needs \usepackage{tikz} in the preamble. Colours and styles that you define there win:
%   \colorlet{iatensor}{green!20} \tikzset{wire/.style={very thick}}"""
_UNICODE_TEXT = r"""% pdflatex has no font for the text in \unicodetext and prints a box.
% With LuaLaTeX or XeLaTeX and fontspec, define it in the preamble:
%   \newfontfamily\otherfont{Noto Serif CJK JP} \newcommand\unicodetext[1]{{\otherfont #1}}
\providecommand\unicodetext[1]{\framebox[0.7em]{\rule{0pt}{0.2ex}}}%"""
_OVERLAYS = (
    r"% In Beamer the stages take a slide each, from the current \pause on. Anywhere else this one is shown:"
)


def to_tikz(scene: Scene, *, standalone: bool, transparent: bool, overlays: bool) -> str:
    if max(scene.size.real, scene.size.imag) > _LARGEST:
        raise InteractomeError(
            f"this diagram is over {_LARGEST} cm across, too large for TeX. Save it as .pdf."
        )
    pages = scene.pages() if overlays else [scene]
    picture = [*_picture(scene, pages, transparent)]
    if overlays and standalone:
        picture = [rf"\foreach \iastage in {{1,...,{len(pages)}}} {{%", *picture, "}%"]
    elif overlays:
        picture = [*_stage_of_slide(len(pages)), *picture]
    top = [rf"\documentclass{'[tikz]' * overlays}{{standalone}}", r"\usepackage{tikz}", r"\begin{document}"]
    lines = [*(top if standalone else [_HEADING]), r"\begingroup", *picture, r"\endgroup"]
    return "\n".join([*lines, *[r"\end{document}"] * standalone]) + "\n"


def _stage_of_slide(count: int) -> Iterator[str]:
    """The picture counts as one pause less than it has stages, so that a later pause follows the last."""
    yield from (_OVERLAYS, rf"\providecommand\iastage{{{count}}}%", r"\ifcsname c@beamerpauses\endcsname")
    for stage in range(1, count + 1):
        slides = f"{'-' * (stage == 1)}.({stage}){'-' * (stage == count)}"
        yield rf"  \only<{slides}|handout:0|trans:0|article:0>{{\def\iastage{{{stage}}}}}%"
    yield from (rf"  \addtocounter{{beamerpauses}}{{{count - 1}}}%", r"\fi")


def _picture(scene: Scene, pages: list[Scene], transparent: bool) -> Iterator[str]:
    page = scene.flattened()
    runs = (run.text for label in page.labels for line in label.text.lines for run in line)
    if foreign := list(dict.fromkeys(beyond_pdflatex(" ".join(runs)))):
        warnings.warn(
            f"pdflatex has no font for {describe(foreign)} and will print a box. "
            r"Define \unicodetext as the top of the TikZ file says, or save as .pdf.",
            InteractomeWarning,
            stacklevel=5,
        )
        yield _UNICODE_TEXT
    for name in COLOURS:
        yield rf"\providecolor{{ia{name}}}{{HTML}}{{{getattr(scene.theme, name)[1:].upper()}}}%"
    styles = Styles(page)
    yield from (r"\begin{tikzpicture}[", *styles.lines(), "]")
    if page.groups:
        yield r"  \pgfdeclarelayer{background} \pgfsetlayers{background,main}"
    sheet = f"(0,0) rectangle {point(scene.size)};"
    if transparent or scene.theme.name != "dark":
        yield rf"  \path {sheet} % the margin"
    elif page.groups:
        yield rf"  \begin{{pgfonlayer}}{{background}} \fill[iapaper] {sheet} \end{{pgfonlayer}}"
    else:
        yield rf"  \fill[iapaper] {sheet}"
    if len(pages) == 1:
        yield from _page(scene, styles)
    else:
        yield rf"  \useasboundingbox {sheet} % the same for all stages, however they are restyled"
        for stage, own in enumerate(pages, 1):
            yield from (rf"  \ifnum\iastage={stage}\relax", *_page(own, styles), r"  \fi")
    if scene.title:
        yield rf"  \node[title] at {point(scene.title.at)} {{{to_tex(scene.title.text)}}};"
    yield r"\end{tikzpicture}%"


def _page(scene: Scene, styles: Styles) -> Iterator[str]:
    for panel in with_unique_ids(scene).panels:
        yield from _panel(panel, styles)
    for label in scene.headings.values():
        at = point(label.at - 1j * typeset(label.text).lift)
        yield rf"  \node[heading] at {at} {{{to_tex(label.text)}}};"


def _panel(panel: Panel, styles: Styles) -> Iterator[str]:
    nodes = {node.id: node for node in panel.nodes}
    inside = {label.inside: label for label in panel.labels}
    beside = _labels_of_wires(panel)
    yield f"  % {panel.view}"
    yield rf"  \begin{{scope}}[shift={{{point(panel.offset)}}}]"
    yield from (f"    {_node(node, inside.get(node.id), styles)}" for node in panel.nodes)
    yield from (f"    {_edge(edge, nodes, beside[index])}" for index, edge in enumerate(panel.edges))
    for label in panel.labels:
        if label.inside is None and len(label.of) < 2:
            at = point(label.at - 1j * typeset(label.text).lift)
            if label.of:
                at = f"([shift={{{point(label.at - nodes[label.of[0]].at)}}}]{label.of[0]}.center)"
            yield rf"    \node[{label_style(label)}] at {at} {{{to_tex(label.text)}}};"
    if panel.groups:
        yield r"    \begin{pgfonlayer}{background}"
        yield from (textwrap.indent(_group(group), " " * 6) for group in panel.groups)
        yield r"    \end{pgfonlayer}"
    yield r"  \end{scope}"


def _labels_of_wires(panel: Panel) -> list[list[Label]]:
    """For each wire, the labels beside it. Of several wires between two nodes, the nearest takes a label."""
    found: list[list[Label]] = [[] for _ in panel.edges]
    between = defaultdict(list)
    for index, edge in enumerate(panel.edges):
        between[edge.source, edge.target].append((index, _middle(edge)))
    for label in (label for label in panel.labels if len(label.of) == 2):
        _, index = min((abs(middle - label.at), index) for index, middle in between[label.of[0], label.of[1]])
        found[index].append(label)
    return found


def _middle(edge: Edge) -> complex:
    return (edge.points[(len(edge.points) - 1) // 2] + edge.points[len(edge.points) // 2]) / 2


def _node(node: Node, label: Label | None, styles: Styles) -> str:
    text = to_tex(label.text) if label else ""
    return rf"\node[{', '.join(styles.of(node, label))}] ({node.id}) at {point(node.at)} {{{text}}};"


def _edge(edge: Edge, nodes: dict[str, Node], labels: list[Label]) -> str:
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
    if edge.corner is not None:
        style, way = f"{style}, rounded corners={ELBOW}cm", f"-- {point(edge.corner)}"
    for label in labels:
        shift = point(label.at - (_middle(edge) if edge.corner is None else edge.corner))
        way += f" node[{label_style(label)}, shift={{{shift}}}] {{{to_tex(label.text)}}}"
    if edge.corner is not None:
        way += " --"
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
