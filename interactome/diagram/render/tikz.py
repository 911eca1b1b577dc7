"""The scene as TikZ to keep editing: styles at the top, named nodes, and wires between them."""

import textwrap
import warnings
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from string import Template

import numpy as np

from interactome._util.errors import InteractomeError, InteractomeWarning
from interactome._util.tex import GREEK, beyond_pdflatex, tex_words
from interactome.diagram import themes
from interactome.diagram.scene import (
    COPY_MARGIN,
    ELBOW,
    TAPER,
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
from interactome.diagram.text.typeset import Run, Text, typeset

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
    for level, alike in groupby(runs, lambda run: run.level):
        pieces.append(marks[level].format(" ".join(_in_formula(run, script) for run in alike)))
    return f"${''.join(pieces)}$"


def _in_formula(run: Run, script: str) -> str:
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


# The styles at the top of a TikZ picture, and numbers as TikZ takes them.

COLOURS = ("paper", "ink", "muted", "tensor", "core", "accent", "highlight")
_ROUND, _BOXES = ("mode", "hidden"), ("tensor", "core")
# These are the picture's own, whatever the document means by such common words.
_HELPERS = {
    "box": "draw=iaink, rounded corners=0.07cm, minimum width=$width, minimum height=$height, scale=$scale",
    "wide": "rectangle, rounded corners=$corner",
    "words": r"node font=$words, align=center, text depth=0.45ex, execute at begin node=\vphantom{l}",
}
# Each of these goes before the document's style of the same name, if it has one.
_STYLES = {
    "wire": "draw=iaink",
    "removed wire": "draw=iamuted, dash pattern=on ${dash}pt off ${space}pt",
    "mode": "circle, draw=iaink, fill=iapaper, minimum size=$mode",
    "hidden": "mode, dash pattern=on ${dash}pt off ${space}pt",
    "factor": "draw=iaink, fill=iaink, minimum size=$factor",
    "removed": "draw=iaink, fill=iapaper, minimum size=$removed",
    "copy": "circle, draw=iaink, fill=iaink, minimum size=$copy",
    "tensor": "box, fill=iatensor",
    "core": "box, fill=iacore",
    "highlighted": "draw=iahighlight, line width=${bold}pt",
    "region": "draw=iaaccent, fill=iaaccent, fill opacity=$opacity, line width=${outline}pt, "
    "dash pattern=on ${dot}pt off ${gap}pt",
    "rank": "text=iaaccent, node font=$rank_font",
    "size": "text=iamuted, node font=$size_font",
    "factor label": "node font=$factor_font",
    "caption": "words, node font=$caption_font",
    "heading": "words, node font=$heading_font",
    "title": "node font=$title_font, align=center",
}
_AROUND = Template(
    r"""  % (tensor) to[around] (copy) outlines the two, and follows them when they move.
  around/.style={to path={\pgfextra{
      \pgfpointdiff{\pgfpointanchor{\tikztostart}{center}}{\pgfpointanchor{\tikztotarget}{center}}
      \pgfgetlastxy{\iax}{\iay} \pgfmathsetmacro\iaaxis{atan2(\iay,\iax)}
      \pgfmathsetmacro\iawaist{min($taper,veclen(\iax/1cm,\iay/1cm))}
      \pgfmathsetmacro\ialeft{\iaaxis+acos(($wide-$narrow)/\iawaist)}
      \pgfmathsetmacro\iaright{2*\iaaxis-\ialeft}}
    ([shift={(\ialeft:$wide)}]\tikztostart.center) arc (\ialeft:\iaright+360:$wide) --
    ([shift={(\iaaxis:\iawaist)}, shift={(\iaright:$narrow)}]\tikztostart.center) --
    ([shift={(\iaright:$narrow)}]\tikztotarget.center) arc (\iaright:\ialeft:$narrow) --
    ([shift={(\iaaxis:\iawaist)}, shift={(\ialeft:$narrow)}]\tikztostart.center) -- cycle}},"""
)
# TeX's small type is wider than ours, so labels take its usual sizes a step below.
_TYPE_SIZES = {8.5: 8, 10: 9, 12: 10.95}


class Styles:
    """The styles that one picture uses."""

    def __init__(self, page: Panel) -> None:
        self._page = page
        self._circle = min((node.radius for node in page.nodes if node.style in _ROUND), default=0)
        boxes = {node.id: node.half for node in page.nodes if node.style in _BOXES}
        self._box = min(boxes.values(), key=abs, default=0j)
        # Small type is shrunk from 10 pt, since TeX's own small fonts are too wide for the boxes.
        self._scale = 0.095 * min((label.text.size for label in page.labels if label.inside), default=10)

    def of(self, node: Node, label: Label | None) -> list[str]:
        """A node's options: its styles, and its size where that is not theirs."""
        options = [node.style]
        if node.style in _ROUND and node.half != complex(self._circle, self._circle):
            options += ["wide", *_size(node.half, complex(self._circle, self._circle))]
        elif node.style in _BOXES:
            options += _size(node.half / self._scale, self._box / self._scale)
        options += ["words"] * bool(label and label.text.is_words)
        if node.highlighted:
            options += ["highlighted"] + ["fill=iahighlight"] * (node.kind in ("factor", "copy"))
        return options

    def lines(self) -> Iterator[str]:
        page, used, values = self._page, self._used(), self._values()
        yield rf"  line width={themes.LINE_WIDTH}pt, text=iaink, inner sep=0pt, outer sep=0pt,"
        yield r"  node font=\fontsize{10}{12}\selectfont,"
        for styles, handler in ((_HELPERS, "style"), (_STYLES, "prefix style")):
            for name in (name for name in styles if name in used):
                yield f"  {name}/.{handler}={{{Template(styles[name]).substitute(values)}}},"
        if any(len(group.members) == 2 for group in page.groups):
            yield _AROUND.substitute(wide=number(page.groups[0].margin), narrow=COPY_MARGIN, taper=TAPER)
        yield "  interactome/.try"

    def _used(self) -> set[str]:
        page = self._page
        used = {"wire", "words", *map(label_style, page.labels)}
        used |= {option for node in page.nodes for option in self.of(node, None)}
        used |= {"removed wire" for edge in page.edges if edge.dashed} | {"region" for _ in page.groups}
        used |= {"highlighted" for edge in page.edges if edge.highlighted}
        return used | {"box" for _ in used & {*_BOXES}} | {"mode" for _ in used & {*_ROUND}}

    def _values(self) -> dict[str, object]:
        return {
            **{node.kind: length(2 * node.half.imag) for node in self._page.nodes},
            **{f"{label.role}_font": _font(label.text.size) for label in self._page.labels},
            "words": _font(10),
            "mode": length(2 * self._circle),
            "corner": length(self._circle - 0.01),
            "width": length(2 * self._box.real / self._scale),
            "height": length(2 * self._box.imag / self._scale),
            "scale": number(self._scale),
            "bold": themes.BOLD_WIDTH,
            "outline": themes.OUTLINE_WIDTH,
            "opacity": themes.REGION_OPACITY,
            **dict(zip(("dash", "space", "dot", "gap"), themes.DASHES + themes.DOTS, strict=True)),
        }


def _size(half: complex, usual: complex) -> list[str]:
    sides = (("width", half.real, usual.real), ("height", half.imag, usual.imag))
    return [f"minimum {name}={length(2 * side)}" for name, side, other in sides if side > other + 0.002]


def _font(size: float) -> str:
    points = _TYPE_SIZES.get(size, round(0.92 * size))
    return rf"\fontsize{{{points}}}{{{number(1.27 * points)}}}\selectfont"


def label_style(label: Label) -> str:
    return "factor label" if label.role == "factor" else label.role


def point(at: complex) -> str:
    return f"({number(at.real)},{number(at.imag)})"


def length(centimetres: float) -> str:
    return f"{number(centimetres)}cm"


def number(value: float) -> str:
    return f"{round(float(value) + 1e-7, 2) + 0.0:g}"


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
