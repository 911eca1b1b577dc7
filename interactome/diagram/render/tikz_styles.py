"""The styles at the top of a TikZ picture, and numbers as TikZ takes them."""

from collections.abc import Iterator
from string import Template

from interactome.diagram import themes
from interactome.diagram.scene import COPY_MARGIN, TAPER, Label, Node, Panel

COLOURS = ("paper", "ink", "muted", "tensor", "core", "accent", "highlight")
_STYLES = {
    "wire": "draw=iaink",
    "removed wire": "draw=iamuted, dash pattern=on ${dash}pt off ${space}pt",
    "mode": "circle, draw=iaink, fill=iapaper, minimum size=$mode",
    "wide mode": "draw=iaink, fill=iapaper, rounded corners=$corner, minimum height=$mode, minimum width=#1",
    "factor": "draw=iaink, fill=iaink, minimum size=$factor",
    "removed": "draw=iaink, fill=iapaper, minimum size=$removed",
    "copy": "circle, draw=iaink, fill=iaink, minimum size=$copy",
    "box": "draw=iaink, rounded corners=0.07cm, minimum width=$width, minimum height=$height, scale=$scale",
    "tensor": "box, fill=iatensor",
    "core": "box, fill=iacore",
    "highlighted": "draw=iahighlight, line width=${bold}pt",
    "region": "draw=iaaccent, fill=iaaccent, fill opacity=$opacity, dash pattern=on ${dot}pt off ${gap}pt",
    "words": r"font=\fontsize{9}{11.5}\selectfont, align=center, "
    r"text depth=0.45ex, execute at begin node=\vphantom{l}",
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
        \n2={scalar(min($taper,veclen(\x1/1cm,\y1/1cm)))}, \n3={acos(($wide-$narrow)/\n2)},
        \p2=($$(\tikztostart.center)+(\n1:\n2)$$) in
    ($$(\tikztostart.center)+(\n1+\n3:$wide)$$) arc (\n1+\n3:\n1-\n3+360:$wide) --
    ($$(\p2)+(\n1-\n3:$narrow)$$) -- ($$(\tikztotarget.center)+(\n1-\n3:$narrow)$$)
    arc (\n1-\n3:\n1+\n3:$narrow) -- ($$(\p2)+(\n1+\n3:$narrow)$$) -- cycle}},"""
)


def style_lines(page: Panel) -> Iterator[str]:
    """The styles that this picture uses."""
    used = {"wire", "words", *map(node_style, page.nodes), *map(label_style, page.labels)}
    used |= {"removed wire" for edge in page.edges if edge.dashed} | {"region" for _ in page.groups}
    used |= {"highlighted" for node in page.nodes if node.highlighted}
    used |= {"box" for _ in used & {"tensor", "core"}}
    values = _values(page)
    yield rf"  line width={themes.LINE_WIDTH}pt, text=iaink, inner sep=0pt, outer sep=0pt,"
    yield r"  font=\fontsize{10}{12}\selectfont,"
    for name in (name for name in _STYLES if name in used):
        yield f"  {name}/.style={{{Template(_STYLES[name]).substitute(values)}}},"
    if any(len(group.members) == 2 for group in page.groups):
        yield _AROUND.substitute(wide=number(page.groups[0].margin), narrow=COPY_MARGIN, taper=TAPER)


def _values(page: Panel) -> dict[str, object]:
    circle = min(node.radius for node in page.nodes if node.kind == "mode")
    box = next((node.half for node in page.nodes if node.kind in ("tensor", "core")), 0j)
    # Small type is shrunk from 10 pt, since TeX's own small fonts are too wide for the boxes.
    type_size = min((label.text.size for label in page.labels if label.inside), default=10)
    scale = 0.095 * type_size
    return {
        **{node.kind: length(2 * node.half.imag) for node in page.nodes},
        "mode": length(2 * circle),
        "corner": length(circle - 0.01),
        "width": length(2 * box.real / scale),
        "height": length(2 * box.imag / scale),
        "scale": number(scale),
        "bold": themes.BOLD_WIDTH,
        "opacity": themes.REGION_OPACITY,
        **dict(zip(("dash", "space", "dot", "gap"), themes.DASHES + themes.DOTS, strict=True)),
    }


def node_style(node: Node) -> str:
    is_round = node.half == complex(node.radius, node.radius)
    return "wide mode" if node.kind == "mode" and not is_round else node.style


def label_style(label: Label) -> str:
    return "factor label" if label.role == "factor" else label.role


def point(at: complex) -> str:
    return f"({number(at.real)},{number(at.imag)})"


def length(centimetres: float) -> str:
    return f"{number(centimetres)}cm"


def number(value: float) -> str:
    return f"{round(float(value) + 1e-7, 2) + 0.0:g}"
