"""The scene as TikZ to keep editing: styles at the top, named nodes, and wires between them."""

import textwrap
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from interactome._util.errors import InteractomeError, InteractomeWarning
from interactome._util.tex import GREEK, beyond_pdflatex, tex_words
from interactome.diagram.geometry import bounds, distance_to_segment
from interactome.diagram.render.tikz_styles import (
    Styles,
    centre_of_text,
    label_style,
    number,
    point,
    size_options,
    wire_options,
)
from interactome.diagram.scene import (
    ELBOW,
    Edge,
    Group,
    Label,
    Node,
    Panel,
    Scene,
    with_unique_ids,
)
from interactome.diagram.text.fonts import describe
from interactome.diagram.text.mathematics import Piece, spelled
from interactome.diagram.text.typeset import Run, Text

# A label as TeX.

_WRAPPER = "unicodetext"
_AMS_FONTS = {r"\mathbb": "msb", r"\mathfrak": "euf"}


def to_tex(text: Text) -> str:
    script = r"\scriptsize" if text.size >= 10 else r"\tiny"
    if text.formula:
        return f"${spelled(text.formula, partial(_without_packages, script))}$"
    lines = ("".join(_stretch(runs, script) for runs in _stretches(line)) for line in text.lines)
    return r"\\".join(line.strip() or "~" for line in lines)  # an empty line still needs something on it


def _stretches(line: tuple[Run, ...]) -> list[list[Run]]:
    return [list(runs) for _, runs in groupby(line, lambda run: run.math or run.level != "base")]


def _stretch(runs: list[Run], script: str) -> str:
    if not runs[0].math and runs[0].level == "base":
        return tex_words("".join(run.text for run in runs), wrapper=_WRAPPER)
    marks = {"base": "{}", "sub": "_{{{}}}", "sup": "^{{{}}}"}
    pieces = []
    for level, alike in groupby(runs, lambda run: run.level.removesuffix("-sub")):
        pieces.append(marks[level].format(" ".join(_in_formula(run, script) for run in alike)))
    return f"${''.join(pieces)}$"


def _in_formula(run: Run, script: str) -> str:
    if run.level.endswith("-sub"):
        return f"_{{{_in_formula(replace(run, level='sub'), script)}}}"
    if run.math and all(c in GREEK or (c.isascii() and (c.isalnum() or c in "(),")) for c in run.text):
        return "".join(GREEK.get(c, c) for c in run.text).strip()
    return _box(
        script * (run.level != "base") + r"\itshape" * run.math, tex_words(run.text, wrapper=_WRAPPER)
    )


def _without_packages(script: str, piece: Piece, depth: int) -> str | None:
    """The commands of amsmath and amssymb in LaTeX's own, as a fragment can load no package."""
    size = ("", script, r"\tiny")[min(depth, 2)]
    if piece.name == r"\text":
        return _box(size, tex_words(piece.words))
    if piece.name in _AMS_FONTS:
        return _box(
            rf"{size}\usefont{{U}}{{{_AMS_FONTS[piece.name]}}}{{m}}{{n}}", spelled(piece.arguments[0])
        )
    if piece.name == r"\operatorname":
        return rf"\mathop{{{{}}\mathrm{{{spelled(piece.arguments[0])}}}}}"
    if piece.name == r"\boldsymbol":
        style = ("", r"\scriptstyle ", r"\scriptscriptstyle ")[min(depth, 2)]
        inner = spelled(piece.arguments[0], partial(_without_packages, script), depth)
        return _box(r"\boldmath", f"${style}{inner}$")
    return None


def _box(font: str, tex: str) -> str:
    return rf"\mbox{{{font}{' ' * font[-1:].isalpha()}{tex}}}"


# The scene as TikZ to keep editing: styles at the top, named nodes, and wires that follow them.
#
# A fragment may stand anywhere, any number of times. So it loads no library, which works only once inside a
# group; it keeps its definitions to itself; and it has no #, which a Beamer frame would take for its own.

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
    elif overlays:  # without the braces, a frame would cut it at each \end, in the middle of an \ifnum
        picture = [*_stage_of_slide(len(pages)), "{%", *picture, "}%"]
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
    page = with_unique_ids(scene).flattened()
    runs = (run.text for label in page.labels for line in label.text.lines for run in line)
    if foreign := list(dict.fromkeys(beyond_pdflatex(" ".join(runs)))):
        warnings.warn(
            f"pdflatex has no font for {describe(foreign)} and will print a box. "
            r"Define \unicodetext as the top of the TikZ file says, or save as .pdf.",
            InteractomeWarning,
            stacklevel=5,
        )
        yield _UNICODE_TEXT
    styles = Styles(page, scene.theme)
    yield from (*styles.definitions(), r"\begin{tikzpicture}[", *styles.lines(), "]")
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
    for label in (*scene.headings.values(), *scene.signs):
        at = point(centre_of_text(label))
        yield rf"  \node[{label.role}] at {at} {{{to_tex(label.text)}}};"


def _panel(panel: Panel, styles: Styles) -> Iterator[str]:
    nodes = {node.id: node for node in panel.nodes}
    inside = {label.inside: label for label in panel.labels}
    beside = _labels_of_wires(panel)
    yield f"  % {panel.view}"
    yield rf"  \begin{{scope}}[shift={{{point(panel.offset)}}}]"
    yield from (f"    {_node(node, inside.get(node.id), styles)}" for node in panel.nodes)
    yield from (f"    {_edge(edge, nodes, beside[index])}" for index, edge in enumerate(panel.edges))
    for sent in panel.messages:
        way = " -- ".join(_near(nodes[sent.source], at) for at in sent.points)
        yield rf"    \draw[message] {way}; % to {sent.target}"
    for label in panel.labels:
        if label.inside is None and not _is_of_wire(label):
            at = point(centre_of_text(label))
            if len(label.of) == 1:
                at = _near(nodes[label.of[0]], label.at)
            style = styles.tinted(label_style(label), label.tint * (label.role == "group"), "text")
            yield rf"    \node[{style}] at {at} {{{to_tex(label.text)}}};"
    if panel.groups:
        yield r"    \begin{pgfonlayer}{background}"
        yield from (textwrap.indent(_group(group, styles), " " * 6) for group in panel.groups)
        yield r"    \end{pgfonlayer}"
    yield r"  \end{scope}"


def _near(node: Node, at: complex) -> str:
    """A point that moves with the node."""
    return f"([shift={{{point(at - node.at)}}}]{node.id}.center)"


def _is_of_wire(label: Label) -> bool:
    return len(label.of) == 2 and label.role not in ("group", "plate", "round")


def _labels_of_wires(panel: Panel) -> list[list[Label]]:
    """For each wire, the labels beside it. Of several wires between two nodes, the nearest takes a label."""
    found: list[list[Label]] = [[] for _ in panel.edges]
    between = defaultdict(list)
    for index, edge in enumerate(panel.edges):
        between[edge.source, edge.target].append((index, _middle(edge)))
    for label in filter(_is_of_wire, panel.labels):
        _, index = min((abs(middle - label.at), index) for index, middle in between[label.of[0], label.of[1]])
        found[index].append(label)
    return found


def _middle(edge: Edge) -> complex:
    return (edge.points[(len(edge.points) - 1) // 2] + edge.points[len(edge.points) // 2]) / 2


def _node(node: Node, label: Label | None, styles: Styles) -> str:
    if node.shape == "wire":
        return rf"\coordinate ({node.id}) at {point(node.at)};"
    text = to_tex(label.text) if label else ""
    return rf"\node[{', '.join(styles.of(node, label))}] ({node.id}) at {point(node.at)} {{{text}}};"


def _edge(edge: Edge, nodes: dict[str, Node], labels: list[Label]) -> str:
    style, way = ", ".join(wire_options(edge)), "--"
    source, target = nodes[edge.source], nodes[edge.target]
    ends = f"({source.id})", f"({target.id})"
    is_bent = edge.angles and not (source.is_polygon or target.is_polygon)
    if edge.controls is not None or not (is_bent or edge.corner is not None):
        if len(edge.points) > 2:
            return rf"\draw[{style}] {_curve(edge, source, target, labels)};"
        ends = _end(source, *edge.points), _end(target, *edge.points[::-1])
    elif edge.angles:
        chord = np.angle(target.at - source.at)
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
    return rf"\draw[{style}] {ends[0]} {way} {ends[1]};"


def _end(node: Node, at: complex, other: complex) -> str:
    """The node itself if the wire aims at its centre, so that TikZ finds its border."""
    is_aimed = distance_to_segment(at, node.at, other) < 0.01
    return f"({node.id})" if is_aimed else _near(node, at)


def _curve(edge: Edge, source: Node, target: Node, labels: list[Label]) -> str:
    """Each half moves with the node at its end."""
    points = edge.points if edge.controls is None else edge.controls
    places = [_near(source if 2 * index < len(points) else target, at) for index, at in enumerate(points)]
    if edge.controls is None:
        steps = [f"-- {place}" for place in places[1:]]
    else:
        steps = [".. controls {} and {} .. {}".format(*places[k : k + 3]) for k in range(1, len(places), 3)]
    for label in labels:
        steps.append(f"node[{label_style(label)}] at {_near(source, label.at)} {{{to_tex(label.text)}}}")
    return "\n      ".join([places[0], *steps])


def _group(group: Group, styles: Styles) -> str:
    hub, *tips = group.members
    around = f"% around {', '.join(group.members)}"
    if group.kind == "plate":
        low, high = bounds(group.outline)
        size = ", ".join(size_options((high - low) / 2, 0j))
        return rf"\node[plate, {size}] at {point((low + high) / 2)} {{}}; {around}"
    if group.kind == "core" and not tips:
        return rf"\draw[region] ({hub}) circle ({number(np.ptp(group.outline.real) / 2)});"
    if group.kind == "core" and len(tips) == 1:
        return rf"\draw[region] ({hub}) to[around] ({tips[0]});"
    style = "region" if group.kind == "core" else styles.tinted("group", group.tint, "draw", "fill")
    corners = textwrap.fill(
        " ".join(map(point, group.outline)), 100, initial_indent="  ", subsequent_indent="  "
    )
    return f"\\draw[{style}] plot coordinates {{ {around}\n{corners}}} -- cycle;"
