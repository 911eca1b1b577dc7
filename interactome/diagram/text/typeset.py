"""Setting a label as glyph outlines.

A name is never parsed, so it cannot turn into mathematics, and the box that the layout
reserves is the box of the very outlines that are drawn.
"""

import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, groupby
from typing import Literal

import numpy as np
from matplotlib.font_manager import FontProperties, get_font
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from interactome.diagram.geometry import Array, bounds
from interactome.diagram.text.fonts import bundled, drawable, font_for, has_glyph
from interactome.diagram.text.mathematics import (
    SYMBOLS,
    BadMathematics,
    Formula,
    Piece,
    name_formula,
    read_formula,
    spelled,
)

INCH = 2.54  # in centimetres, the unit of a scene
POINT = INCH / 72.27
SCRIPT_SIZE = 0.7
RISE = {"base": 0.0, "sub": -0.17, "sup": 0.41, "sub-sub": -0.29, "sup-sub": 0.29}
SCALE = {"base": 1.0, "sub": SCRIPT_SIZE, "sup": SCRIPT_SIZE, "sub-sub": 0.5, "sup-sub": 0.5}
LINE_HEIGHT = 1.15
_CHI_IN_CMMI = "\xc2"


@dataclass(frozen=True)
class Run:
    """A piece of a label: mathematics (letters in italics) or upright words."""

    text: str
    math: bool = False
    level: Literal["base", "sub", "sup", "sub-sub", "sup-sub"] = "base"


@dataclass(frozen=True)
class Text:
    plain: str
    lines: tuple[tuple[Run, ...], ...]
    size: float = 10  # in points
    formula: Formula = ()  # the caller's mathematics, in place of lines

    @property
    def is_words(self) -> bool:
        return not self.formula and not any(run.math for line in self.lines for run in line)


@dataclass(frozen=True)
class Ink:
    """Outlines around the centre of their box."""

    vertices: Array
    codes: Array
    half: complex
    lift: float  # how far above a node's centre to put this centre, so that words share a baseline
    origin: complex  # the middle of the first line's baseline


def words(text: str, size: float = 10, width: int = 16) -> Text:
    """Upright text, broken where it has line ends and where a line has more than `width` letters."""
    lines = (line for paragraph in text.splitlines() for line in _wrapped(paragraph, width))
    return Text(text, tuple((Run(line),) for line in lines), size)


def joined_texts(texts: Sequence[Text], separator: str, width: float) -> Text:
    """One after the other, going on in a new line where one would be wider than so many centimetres."""
    plain = separator.join(text.plain for text in texts)
    if any(text.formula for text in texts):  # which cannot be broken
        between = read_formula(separator.strip() or r"\ " * len(separator))
        pieces = [piece for text in texts for piece in (*between, Piece("", (_as_formula(text),)))]
        return Text(plain, (), formula=tuple(pieces[len(between) :]))
    lines: list[tuple[Run, ...]] = []
    for text in texts:
        first, *rest = text.lines or ((),)
        if not lines:
            lines.append(first)
        elif 2 * typeset(Text("", (line := (*lines[-1], Run(separator), *first),))).half.real <= width:
            lines[-1] = line
        else:
            lines[-1:] = (*lines[-1], Run(separator.rstrip())), first
        lines += rest
    return Text(plain, tuple(tuple(run for run in line if run.text) for line in lines))


def _as_formula(text: Text) -> Formula:
    """Our own label, to stand beside the caller's mathematics."""
    pieces: list[Piece] = []
    for level, runs in groupby(chain(*text.lines), lambda run: run.level.removesuffix("-sub")):
        own = tuple(piece for run in runs for piece in _run_formula(run))
        pieces += own if level == "base" else [Piece("_" if level == "sub" else "^", (own,))]
    return text.formula or tuple(pieces)


def _run_formula(run: Run) -> Formula:
    try:
        own = read_formula(run.text) if run.math else name_formula(run.text)
    except BadMathematics:
        own = name_formula(run.text)
    return (Piece("_", (own,)),) if run.level.endswith("-sub") else own


def _wrapped(text: str, width: int) -> list[str]:
    """Lines of similar length. Very long text gets longer lines, so that it does not become a column."""
    breadth = sum(1.8 if unicodedata.east_asian_width(c) == "W" else 1 for c in text)
    limit = max(int(width * len(text) / max(breadth, 1)), int(np.sqrt(3 * len(text))))
    if len(text) <= limit or text.isspace():
        return [text]
    longest_word = max(map(len, text.split()))
    if longest_word <= 1.5 * limit:  # rather a long line than a broken word
        limit = max(limit, longest_word)
    count = len(textwrap.wrap(text, limit))
    wrappings = (textwrap.wrap(text, columns) for columns in range(min(limit, longest_word), limit + 1))
    return next(lines for lines in wrappings if len(lines) <= count)


@lru_cache(maxsize=4096)
def typeset(text: Text) -> Ink:
    vertices, codes = [np.zeros(0, dtype=complex)], [np.zeros(0, dtype=np.uint8)]
    if text.formula:
        source = f"${spelled(text.formula, _as_in_tex)}$"
        outline, steps = _glyphs(FontProperties(math_fontfamily="cm"), source, is_math=True)
        vertices.append(outline - (sum(bounds(outline)).real / 2 if len(outline) else 0))
        codes.append(steps)
    for row, line in enumerate(text.lines):
        pen, first = 0.0, len(vertices)
        for run in line:
            scale = SCALE[run.level]
            for path, piece in _pieces(run):
                outline, steps, advance = _outline(path, piece)
                vertices.append(outline * scale + pen + 1j * (RISE[run.level] - row * LINE_HEIGHT))
                codes.append(steps)
                pen += advance * scale
        vertices[first:] = [outline - pen / 2 for outline in vertices[first:]]
    em = text.size * POINT
    points = np.concatenate(vertices) * em
    low, high = bounds(points) if len(points) else (0j, 0j)
    centre = (low + high) / 2
    middle = (0.27 - (len(text.lines) - 1) * LINE_HEIGHT / 2) * em
    lift = (centre.imag - middle) * text.is_words
    return Ink(points - centre, np.concatenate(codes), (high - low) / 2, lift, -centre)


def _as_in_tex(piece: Piece, depth: int) -> str | None:
    """matplotlib would slant blackboard letters, put limits under a sum, and space the signs in a script."""
    if piece.name == r"\mathbb":
        return rf"\mathrm{{{spelled((piece,))}}}"
    if piece.name == r"\boldsymbol":
        return f"{{{spelled(piece.arguments[0], _in_bold, depth)}}}"
    is_large = piece.name in (r"\sum", r"\prod", r"\bigotimes", r"\bigoplus")
    is_sign = piece.name in SYMBOLS or piece.name in ("+", "-", "*", "=", "<", ">", ",", ":")
    return f"{{{piece.name}}}" if is_large or (depth and is_sign) else None


def _in_bold(piece: Piece, depth: int) -> str | None:
    """matplotlib's \\boldsymbol takes bare characters only."""
    if SYMBOLS.get(piece.name, piece.name).isalnum():
        return rf"{{\boldsymbol{{{piece.name}}}}}"
    return _as_in_tex(piece, depth)


def _pieces(run: Run) -> Iterator[tuple[str, str]]:
    """The run in stretches of one font."""
    if run.math:
        yield from map(_math_glyph, drawable(run.text))
        return
    for path, characters in groupby(drawable(run.text), font_for):
        yield str(path), "".join(characters)


def _math_glyph(character: str) -> tuple[str, str]:
    if character.isascii():
        return bundled("cmmi10" if character.isalpha() else "cmr10"), character
    if character == "χ":
        return bundled("cmmi10"), _CHI_IN_CMMI
    italic = bundled("STIXGeneralItalic")
    return italic if has_glyph(italic, character) else str(font_for(character)), character


@lru_cache(maxsize=4096)
def _outline(path: str, piece: str) -> tuple[Array, Array, float]:
    """The outline of a piece of text and the pen's advance, in ems."""
    size = text_to_path.FONT_SCALE
    font = get_font(path)
    font.set_size(size, text_to_path.DPI)
    advance = sum(font.load_char(ord(character)).linearHoriAdvance for character in piece) / 65536
    if piece.isspace():
        return np.zeros(0, dtype=complex), np.zeros(0, dtype=np.uint8), advance / size
    return *_glyphs(FontProperties(fname=path), piece, is_math=False), advance / size


def _glyphs(font: FontProperties, text: str, *, is_math: bool) -> tuple[Array, Array]:
    xy, steps = text_to_path.get_text_path(font, text, ismath=is_math)
    points, codes = np.reshape(xy, (-1, 2)) @ np.array([1, 1j]), np.array(steps, dtype=np.uint8)
    closing = np.flatnonzero(codes == Path.CLOSEPOLY)
    points[closing] = points[closing - 1]  # these vertices mean nothing, and must not widen the box
    return points / text_to_path.FONT_SCALE, codes
