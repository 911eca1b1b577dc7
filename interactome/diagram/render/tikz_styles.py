"""The colours, shapes and styles at the top of a TikZ picture, and numbers as TikZ takes them."""

from collections.abc import Iterator
from string import Template

from interactome.diagram import themes
from interactome.diagram.scene import (
    COPY_MARGIN,
    TAPER,
    Edge,
    Label,
    Node,
    Panel,
    usual_shape,
)
from interactome.diagram.text.typeset import typeset
from interactome.diagram.themes import Theme

COLOURS = ("paper", "ink", "muted", "tensor", "core", "accent", "highlight")
_ROUND, _BOXES = ("mode", "hidden"), ("tensor", "core")
# These are the picture's own, whatever the document means by such common words.
_HELPERS = {
    "box": "draw=iaink, rounded corners=0.07cm, minimum width=$width, minimum height=$height, scale=$scale",
    "wide": "rectangle, rounded corners=$corner",
    "words": r"node font=$words, align=center, text depth=0.45ex, execute at begin node=\vphantom{l}",
}
# How many times as far out as the border the point (\iau, \iav) is, where a node's box runs from -1 to 1.
_POLYGONS = {
    "diamond": r"abs(\iau)+abs(\iav)",
    "triangle right": r"-\iau,\iau+2*abs(\iav)",
    "triangle left": r"\iau,2*abs(\iav)-\iau",
    "triangle up": r"-\iav,\iav+2*abs(\iau)",
    "triangle down": r"\iav,2*abs(\iau)-\iav",
}
_POLYGON = Template(
    r"""\pgfdeclareshape{ia$name}{\inheritsavedanchors[from=rectangle]%
  \inheritanchor[from=rectangle]{center}\inheritanchor[from=rectangle]{base}%
  \inheritanchor[from=rectangle]{north}\inheritanchor[from=rectangle]{south}%
  \inheritanchor[from=rectangle]{east}\inheritanchor[from=rectangle]{west}%
  \anchor{text}{$measure\pgfpoint{$text_x*\iaw}{$text_y*\iah}}%
  \anchorborder{\pgfgetlastxy\iax\iay$measure%
    \pgfmathsetmacro\iau{2*\iax/\iaw}\pgfmathsetmacro\iav{2*\iay/\iah}\pgfmathsetmacro\iat{max($far,0.01)}%
    \pgfpointadd{\pgfpointlineattime{0.5}{\southwest}{\northeast}}{\pgfpoint{\iax/\iat}{\iay/\iat}}}%
  \backgroundpath{{$measure\pgftransformshift{\pgfpointlineattime{0.5}{\southwest}{\northeast}}%
$path\pgfpathclose}}}%"""
)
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
    "clique": "draw=iaink, fill=iapaper, rounded corners=$clique_corner",
    "separator": "draw=iaink, fill=iacore, rounded corners=0.04cm, node font=$words",
    "leg": "rectangle",
    "dot": "circle, fill=iaink",
    **{name: f"shape=ia{name}, sharp corners" for name in _POLYGONS},
    "arrow": "-latex",
    "message": "draw=iaaccent, -latex",
    "highlighted": "draw=iahighlight, line width=${bold}pt",
    "region": "draw=iaaccent, fill=iaaccent, fill opacity=$opacity, line width=${outline}pt, "
    "dash pattern=on ${dot}pt off ${gap}pt",
    "group": "region",
    "plate": "draw=iamuted, line width=${plate}pt, rounded corners=0.06cm",
    "rank": "text=iaaccent, node font=$rank_font",
    "size": "text=iamuted, node font=$size_font",
    "factor label": "node font=$factor_font",
    "node label": "node font=$name_font",
    "group label": "text=iaaccent, node font=$group_font",
    "plate label": "node font=$plate_font",
    "round label": "text=iaaccent, node font=$round_font",
    "sign": "node font=$sign_font",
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

    def __init__(self, page: Panel, theme: Theme) -> None:
        self._page, self._theme = page, theme
        self._usual: dict[str, complex] = {}  # the least node of each style that has its usual shape
        for node in sorted(page.nodes, key=lambda node: (_shape_options(node) != [], abs(node.half))):
            self._usual.setdefault(_family(node), node.half)
        circles = (node.radius for node in page.nodes if node.style in _ROUND and node.shape == "circle")
        self._usual["mode"] = min(circles, default=0.3) * (1 + 1j)
        # Small type is shrunk from 10 pt, since TeX's own small fonts are too wide for the boxes.
        boxes = {node.id for node in page.nodes if node.style in _BOXES}
        sizes = (label.text.size for label in page.labels if label.inside in boxes)
        self._scale = 0.095 * min(sizes, default=10)

    def of(self, node: Node, label: Label | None) -> list[str]:
        """A node's options: its styles, and its size where that is not theirs."""
        usual, scale = self._usual[_family(node)], self._scale if node.style in _BOXES else 1
        options = [node.style, *_shape_options(node)]
        if node.shape == "none":
            options, usual, scale = ["leg"], 0j, 1
        elif node.style in ("clique", "separator"):
            usual = 0j
        elif node.style in _ROUND and node.shape == "circle" and node.half.real != node.radius:
            options = [node.style, "wide"]
        options += size_options(node.half / scale, usual / scale)
        options += ["words"] * bool(label and label.text.is_words)
        options += [f"fill=ia{node.fill}"] * bool(node.fill and node.is_drawn)
        if node.highlighted and node.is_drawn:
            options += ["highlighted"] + ["fill=iahighlight"] * (themes.fill_name(node) == "highlight")
        return options

    def tinted(self, style: str, tint: int, *keys: str) -> str:
        """The style of a group or its label, in that group's colour."""
        name = self._theme.tint_name(tint)
        return ", ".join([style, *(f"{key}=ia{name}" for key in keys if name != "accent")])

    def definitions(self) -> Iterator[str]:
        """The colours and shapes, which go before the picture."""
        page, theme = self._page, self._theme
        fills = [node.fill for node in page.nodes if node.fill]
        for name in dict.fromkeys(
            [*COLOURS, *fills, *(theme.tint_name(group.tint) for group in page.groups)]
        ):
            yield rf"\providecolor{{ia{name}}}{{HTML}}{{{theme.colours[name][1:].upper()}}}%"
        places = {label.inside: centre_of_text(label) for label in page.labels}
        polygons = sorted(
            (node for node in page.nodes if node.is_polygon), key=lambda node: node.id in places
        )
        for node in {_shape_name(node): node for node in polygons}.values():
            yield _declared_shape(node, places.get(node.id, node.at))

    def lines(self) -> Iterator[str]:
        used, values = self._used(), self._values()
        yield rf"  line width={themes.LINE_WIDTH}pt, text=iaink, inner sep=0pt, outer sep=0pt,"
        yield r"  node font=\fontsize{10}{12}\selectfont,"
        for styles, handler in ((_HELPERS, "style"), (_STYLES, "prefix style")):
            for name in (name for name in styles if name in used):
                yield f"  {name}/.{handler}={{{Template(styles[name]).substitute(values)}}},"
        if "plate" in used:
            yield "  plate/.default=(0:0), % bayesnet's style of this name needs an argument"
        cores = [group for group in self._page.groups if group.kind == "core"]
        if any(len(group.members) == 2 for group in cores):
            yield _AROUND.substitute(wide=number(cores[0].margin), narrow=COPY_MARGIN, taper=TAPER)
        yield "  interactome/.try"

    def _used(self) -> set[str]:
        page = self._page
        used = {"wire", "words", *(label_style(label) for label in page.labels if not label.inside)}
        used |= {"mode" for node in page.nodes if node.kind == "mode"}  # so a bare leg can be circled by hand
        used |= {option for node in page.nodes for option in self.of(node, None)}
        used |= {option for edge in page.edges for option in wire_options(edge)}
        used |= {group.kind for group in page.groups if group.kind != "core"}
        used |= {"region" for group in page.groups if group.kind != "plate"}
        used |= {"message" for _ in page.messages}
        return used | {"box" for _ in used & {*_BOXES}} | {"mode" for _ in used & {*_ROUND}}

    def _values(self) -> dict[str, object]:
        page, box = self._page, self._usual.get("tensor", 0j)
        cliques = (node.radius for node in page.nodes if node.kind == "clique")
        return {
            **{style: length(2 * half.imag) for style, half in self._usual.items()},
            **{f"{label.role}_font": _font(label.text.size) for label in page.labels},
            "words": _font(10),
            "corner": length(self._usual["mode"].real - 0.01),
            "clique_corner": length(min(cliques, default=0) - 0.01),
            "width": length(2 * box.real / self._scale),
            "height": length(2 * box.imag / self._scale),
            "scale": number(self._scale),
            "bold": themes.BOLD_WIDTH,
            "outline": themes.OUTLINE_WIDTH,
            "plate": themes.PLATE_WIDTH,
            "opacity": themes.REGION_OPACITY,
            **dict(zip(("dash", "space", "dot", "gap"), themes.DASHES + themes.DOTS, strict=True)),
        }


def _family(node: Node) -> str:
    """Styles that share their usual size."""
    return {"hidden": "mode", "core": "tensor"}.get(node.style, node.style)


def _shape_name(node: Node) -> str:
    sides = {1: " right", 1j: " up", -1: " left", -1j: " down"}
    return node.shape + (sides[node.direction or 1] if node.shape == "triangle" else "")


def _shape_options(node: Node) -> list[str]:
    """What gives a node a shape that its style does not have."""
    if node.shape == usual_shape(node.style):
        return []
    if node.shape not in ("box", "circle") or (node.shape == "circle" and node.half.real == node.half.imag):
        return [_shape_name(node)]
    return ["rectangle", f"rounded corners={length(max(node.radius - 0.01, 0))}"]


def _declared_shape(node: Node, label_at: complex) -> str:
    """TikZ has these only in a library. Ours fill their box, so they take any width and height."""

    def shares(at: complex) -> tuple[str, str]:
        half_way = (at - node.at) / 2
        return number(half_way.real / node.half.real), number(half_way.imag / node.half.imag)

    steps = (
        rf"    \pgfpath{'line' if index else 'move'}to{{\pgfpoint{{{x}*\iaw}}{{{y}*\iah}}}}"
        for index, (x, y) in enumerate(map(shares, node.outline()))
    )
    return _POLYGON.substitute(
        dict(zip(("text_x", "text_y"), shares(label_at), strict=True)),
        name=_shape_name(node),
        far=_POLYGONS[_shape_name(node)],
        measure=r"\pgfpointdiff{\southwest}{\northeast}\pgfgetlastxy\iaw\iah",
        path="%\n".join(steps),
    )


def wire_options(edge: Edge) -> list[str]:
    style = "removed wire" if edge.dashed else "wire"
    return [style, *["arrow"] * edge.arrow, *["highlighted"] * edge.highlighted]


def size_options(half: complex, usual: complex) -> list[str]:
    sides = (("width", half.real, usual.real), ("height", half.imag, usual.imag))
    return [f"minimum {name}={length(2 * side)}" for name, side, other in sides if abs(side - other) > 0.002]


def _font(size: float) -> str:
    points = _TYPE_SIZES.get(size, round(0.92 * size))
    return rf"\fontsize{{{points}}}{{{number(1.27 * points)}}}\selectfont"


def label_style(label: Label) -> str:
    if label.role == "name":
        return "node label"
    return f"{label.role} label" if label.role in ("factor", "group", "plate", "round") else label.role


def centre_of_text(label: Label) -> complex:
    """Where TeX must centre the line of type, for its ink to lie at the label's place."""
    return label.at - 1j * typeset(label.text).lift


def point(at: complex) -> str:
    return f"({number(at.real)},{number(at.imag)})"


def length(centimetres: float) -> str:
    return f"{number(centimetres)}cm"


def number(value: float) -> str:
    return f"{round(float(value) + 1e-7, 2) + 0.0:g}"
