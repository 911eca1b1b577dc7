"""A label as real SVG text, which an editor can change."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from html import escape
from itertools import groupby

from interactome.diagram.text.mathematics import ACCENTS, FUNCTIONS, SYMBOLS, Formula, Piece
from interactome.diagram.text.typeset import LINE_HEIGHT, POINT, RISE, SCRIPT_SIZE, Run, Text, typeset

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
        scale = self.scale * (1 if level == "base" else SCRIPT_SIZE)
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
