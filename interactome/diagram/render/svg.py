"""The scene as SVG, with a named group for each node and its labels."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from html import escape
from itertools import groupby

import numpy as np
from matplotlib.path import Path

from interactome.diagram import themes
from interactome.diagram.geometry import Array
from interactome.diagram.scene import (
    ARROW_HEAD,
    MESSAGE_HEAD,
    Group,
    Label,
    Node,
    Scene,
    arrow_parts,
    with_unique_ids,
)
from interactome.diagram.text.mathematics import ACCENTS, FUNCTIONS, SYMBOLS, Formula, Piece
from interactome.diagram.text.typeset import LINE_HEIGHT, POINT, RISE, SCALE, SCRIPT_SIZE, Run, Text, typeset
from interactome.diagram.themes import Theme

# A label as real SVG text, which an editor can change.

# Any other font is scaled to the x-height of Times, so that it fits the nodes too.
FONT = 'font-family="STIX Two Text, STIXGeneral, Times New Roman, Times, serif" font-size-adjust="0.45"'
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ITALIC = ' font-style="italic"'
_BOLD = ' font-weight="bold"'
# The attributes of letters, and of other characters.
_FACES = {
    "": (_ITALIC, ""),
    r"\mathit": (_ITALIC, _ITALIC),
    r"\mathrm": ("", ""),
    r"\operatorname": ("", ""),
    r"\mathbf": (_BOLD, _BOLD),
    r"\boldsymbol": (_BOLD + _ITALIC, _BOLD),
    r"\mathsf": (' font-family="sans-serif"',) * 2,
    r"\mathtt": (' font-family="monospace"',) * 2,
}
_ALPHABETS = {r"\mathcal": "SCRIPT", r"\mathbb": "DOUBLE-STRUCK", r"\mathfrak": "FRAKTUR"}
_LEVELS = {"_": "sub", "^": "sup"}


class _NotALine(Exception):
    """A fraction, a root or a wide accent, which text cannot show."""


@dataclass(frozen=True)
class _Span:
    text: str = ""
    face: str = ""
    scale: float = 1
    rise: float = 0  # in ems of the label, as is `back`
    back: float = 0  # how far the pen returns first, to set one script over another

    def shifted(self, level: str) -> "_Span":
        scale = self.scale * SCALE[level]
        return _Span(scale=scale, rise=self.rise + RISE[level] * self.scale)


def tspans(text: Text) -> str | None:
    """The content of a <text> that is anchored at the middle of its first baseline, if text can show it."""
    try:
        lines = (
            [[*_formula_spans(text.formula, _Span(), "")]] if text.formula else map(_run_spans, text.lines)
        )
    except _NotALine:
        return None
    return "".join(_line(spans, row, text.size) for row, spans in enumerate(lines))


def escaped(text: str) -> str:
    return escape(_NOT_IN_XML.sub("\ufffd", text))


def _line(spans: list[_Span], row: int, size: float) -> str:
    pieces, rise = [], 0.0
    for span, alike in groupby(spans, lambda span: replace(span, text="")):
        lengths = {"dx": -span.back, "dy": rise - span.rise, "font-size": span.scale * (span.scale != 1)}
        attributes = span.face + "".join(f' {name}="{em * size:.3g}"' for name, em in lengths.items() if em)
        content, rise = escaped("".join(span.text for span in alike)), span.rise
        pieces.append(f"<tspan{attributes}>{content}</tspan>" if attributes else content)
    line = "".join(pieces)
    return f'<tspan x="0" y="{row * LINE_HEIGHT * size:.4g}">{line}</tspan>' if row else line


def _run_spans(line: tuple[Run, ...]) -> list[_Span]:
    return [
        replace(_Span().shifted(run.level), text=character, face=_ITALIC * (run.math and character.isalpha()))
        for run in line
        for character in run.text
    ]


def _formula_spans(formula: Formula, place: _Span, font: str) -> Iterator[_Span]:
    for before, piece in zip((Piece(""), *formula), formula, strict=False):
        if piece.name in _LEVELS:
            # The font's prime is raised already.
            is_primes = all(inner.name == r"\prime" for inner in piece.arguments[0])
            raised = place if is_primes else place.shifted(_LEVELS[piece.name])
            spans = [*_formula_spans(piece.arguments[0], raised, font)]
            if spans and before.name in _LEVELS:
                spans[0] = replace(spans[0], back=_width(before.arguments[0]) * SCRIPT_SIZE * place.scale)
            yield from spans
        elif piece.name in _FACES or piece.name in _ALPHABETS:
            yield from _formula_spans(piece.arguments[0], place, piece.name or font)
        elif piece.name in ACCENTS:
            spans = [*_formula_spans(piece.arguments[0], place, font)]
            if len(spans) != 1:
                raise _NotALine
            yield replace(spans[0], text=unicodedata.normalize("NFC", spans[0].text + ACCENTS[piece.name]))
        elif piece.arguments:
            raise _NotALine
        else:
            yield _span(piece, place, font)


def _span(piece: Piece, place: _Span, font: str) -> _Span:
    if piece.words or piece.name in FUNCTIONS:
        return replace(place, text=piece.words or f"{piece.name[1:]}\u2009")
    character = SYMBOLS.get(piece.name, piece.name.replace("-", "−"))
    if font in _ALPHABETS:
        return replace(place, text=_in_alphabet(character, _ALPHABETS[font]))
    slants = character.islower() or (character.isascii() and character.isalpha())
    return replace(place, text=character, face=_FACES[font][not slants])


def _in_alphabet(letter: str, alphabet: str) -> str:
    name = f"{'CAPITAL' if letter.isupper() else 'SMALL'} {letter.upper()}"
    try:
        return unicodedata.lookup(f"MATHEMATICAL {alphabet} {name}")
    except KeyError:  # Unicode had a few, such as ℝ, before the rest
        return unicodedata.lookup(f"{alphabet.replace('FRAKTUR', 'BLACK-LETTER')} {name}")


def _width(formula: Formula) -> float:
    """In ems."""
    return 2 * typeset(Text("", (), 1, formula)).half.real / POINT


# The scene as SVG, with a named group for each node and its labels.
#
# Labels are outlines, so they look the same everywhere, and keep their text as a title.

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
    for edge in page.edges:
        stroke = f'stroke-width="{themes.line_width(edge)}"{_dashes(themes.DASHES) * edge.dashed}'
        yield from _line_of(edge.points, "wire", theme.edge_colour(edge), stroke, ARROW_HEAD * edge.arrow)
    for message in page.messages:
        stroke = f'stroke-width="{themes.LINE_WIDTH}"'
        yield from _line_of(message.points, "message", theme.accent, stroke, MESSAGE_HEAD)
    for node in page.nodes:
        name = next((label.text.plain for label in labels[node.id] if label.inside), ", ".join(node.modes))
        yield f'<g id="{node.id}" data-name="{escaped(name)}">'
        if node.is_drawn:
            yield _node(node, theme)
        yield from (_label(label, theme, editable) for label in labels[node.id])
        yield "</g>"
    yield from (_label(label, theme, editable) for label in labels[None])


def _group(group: Group, theme: Theme) -> str:
    if group.kind == "plate":
        return (
            f'<polygon class="plate" points="{_points(group.outline)}" fill="none" stroke="{theme.muted}" '
            f'stroke-width="{themes.PLATE_WIDTH}" stroke-linejoin="round"/>'
        )
    colour = theme.tint(group.tint)
    return (
        f'<polygon class="region" points="{_points(group.outline)}" fill="{colour}" '
        f'fill-opacity="{themes.REGION_OPACITY}" stroke="{colour}" '
        f'stroke-width="{themes.OUTLINE_WIDTH}"{_dashes(themes.DOTS)}/>'
    )


def _line_of(points: Array, name: str, colour: str, stroke: str, head: complex) -> Iterator[str]:
    """A wire, or with a head an arrow."""
    shaft, corners = arrow_parts(points, head) if head else (points, None)
    yield f'<polyline class="{name}" points="{_points(shaft)}" fill="none" stroke="{colour}" {stroke}/>'
    if corners is not None:
        yield f'<polygon class="arrow" points="{_points(corners)}" fill="{colour}"/>'


def _node(node: Node, theme: Theme) -> str:
    fill, stroke = theme.node_colours(node)
    dashes = _dashes(themes.DASHES) if themes.is_dashed(node) else ""
    paint = f'fill="{fill}" stroke="{stroke}" stroke-width="{themes.line_width(node)}"{dashes}'
    if node.is_polygon:
        return f'<polygon class="{node.kind}" points="{_points(node.outline())}" {paint}/>'
    return (
        f'<rect class="{node.kind}" x="{_length(node.at.real - node.half.real)}" '
        f'y="{_length(-node.at.imag - node.half.imag)}" width="{_length(2 * node.half.real)}" '
        f'height="{_length(2 * node.half.imag)}" rx="{_length(node.radius)}" {paint}/>'
    )


def _label(label: Label, theme: Theme, editable: bool) -> str:
    if editable and (content := tspans(label.text)) is not None:
        return (
            f'<text class="{label.role}" fill="{theme.label_colour(label.role, label.tint)}" '
            f'transform="translate({_points([label.at + typeset(label.text).origin])})" text-anchor="middle" '
            f'{FONT} font-size="{label.text.size:g}" xml:space="preserve">{content}</text>'
        )
    return (
        f'<path class="{label.role}" fill="{theme.label_colour(label.role, label.tint)}" '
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
