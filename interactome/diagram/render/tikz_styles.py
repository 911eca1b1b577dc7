"""The styles at the top of a TikZ picture, and numbers as TikZ takes them."""

from collections.abc import Iterator
from string import Template

from interactome.diagram import themes
from interactome.diagram.scene import COPY_MARGIN, TAPER, Label, Node, Panel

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
