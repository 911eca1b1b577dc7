"""A spec before its grammar: pasted text made plain, its tokens, and what surrounds a mistake."""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from interactome.language.mistakes import LINE_BREAKS, MAX_BRACE_DEPTH, MAX_BRACKET_DEPTH, PastLimit, Span

# Text pasted from a slide or a PDF, made plain without losing the way back to the original.

_DOUBLE_QUOTES = "“”„‟«»″＂「」『』"
_SINGLE_QUOTES = "‘’‚‛‹›′＇"
_SPACES = "\xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_INVISIBLE = "\ufeff\xad\u200b\u200e\u200f\u2060\u202a\u202b\u202c\u2066\u2067\u2068\u2069"
_DASHES = "‐‑‒–—―−﹘﹣"
# Full-width ASCII, small punctuation, ligatures, dot leaders, and the italic letters of an equation editor.
_COMPATIBLE = [
    *range(0xFF01, 0xFF5F),
    *range(0xFE50, 0xFE67),
    *range(0xFB00, 0xFB07),
    *range(0x2024, 0x2027),
    *range(0x1D400, 0x1D800),
    0x210E,
]
_PLAIN = {chr(code): unicodedata.normalize("NFKC", chr(code)) for code in _COMPATIBLE} | {
    character: plain
    for characters, plain in [
        (_DOUBLE_QUOTES, '"'),
        (_SINGLE_QUOTES, "'"),
        (_SPACES, " "),
        (_INVISIBLE, ""),
        (_DASHES, "-"),
        (LINE_BREAKS, "\n"),
        ("、､﹑،", ","),
        ("∗⁎", "*"),
        ("∶", ":"),
        ("∣│", "|"),
    ]
    for character in characters
}
_TO_PLAIN = str.maketrans(_PLAIN)
_TO_PLAIN_IN_QUOTES = str.maketrans(
    dict.fromkeys(_SPACES, " ") | dict.fromkeys(_INVISIBLE, "") | {c: _PLAIN[c] for c in "ﬀﬁﬂﬃﬄ"}
)

_PASTED_PIECE = re.compile(
    rf"""
      (?P<comment> [#＃][^{LINE_BREAKS}]* )
    | (?P<verbatim> "(?:[^"{LINE_BREAKS}]|"")*+" | '(?:[^'{LINE_BREAKS}]|'')*+' )
    | (?P<curly> ["{_DOUBLE_QUOTES}] [^{LINE_BREAKS}]*? ["{_DOUBLE_QUOTES}]
               | ['{_SINGLE_QUOTES}] [^{LINE_BREAKS}]*? ['{_SINGLE_QUOTES}] (?!\w) )
    | (?P<unclosed> ["'{_DOUBLE_QUOTES}{_SINGLE_QUOTES}] [^{LINE_BREAKS}]* )
    | [^\x00-\x0a\x0d-\x7f]
    """,
    re.VERBOSE,
)


class PlainText:
    """A spec in plain punctuation. Comments and names in straight quotes are left as they are."""

    def __init__(self, original: str) -> None:
        self._length = len(original)
        # Wherever a replacement has another length: its span here, and that of what it replaced.
        self._edits: list[tuple[Span, Span]] = []
        self._shift = 0
        already_plain = original.isascii() and "\v" not in original and "\f" not in original
        self.text = original if already_plain else _PASTED_PIECE.sub(self._replace, original)

    def original_span(self, span: Span) -> Span:
        start = self._origin(span[0])[0]
        end = self._origin(span[1] - 1)[1] if span[1] > span[0] else start
        return min(start, self._length), min(end, self._length)

    def _origin(self, offset: int) -> Span:
        """What the character at this offset came from."""
        index = bisect_right(self._edits, offset, key=lambda edit: edit[0][0])
        if index:
            here, there = self._edits[index - 1]
            if offset < here[1]:
                return there
            offset += there[1] - here[1]
        return offset, offset + 1

    def _replace(self, match: re.Match[str]) -> str:
        plain = _plain_piece(match[0], match.lastgroup)
        if len(plain) != len(match[0]):
            start = match.start() + self._shift
            self._edits.append(((start, start + len(plain)), match.span()))
            self._shift += len(plain) - len(match[0])
        return plain


def _plain_piece(piece: str, kind: str | None) -> str:
    if kind == "verbatim":
        return piece
    if kind == "curly":
        name = piece[1:-1].translate(_TO_PLAIN_IN_QUOTES)
        name = name.strip() if piece[0] in "«‹" else name  # French sets spaces inside its quotes
        return '"' + name.replace('"', '""') + '"'
    return piece[0].translate(_TO_PLAIN) + piece[1:]


def loose(name: str) -> str:
    """A key shared by spellings of a name that differ only as pasted text does."""
    return unicodedata.normalize("NFKC", name.translate(_TO_PLAIN))


# A rough reading of a spec that needs no grammar: its tokens, and what surrounds a mistake.

# A rough reading of a spec that needs no grammar, for limits and for explaining what does not parse.

QUOTED = r""""(?:[^"\r\n]|"")*+"|'(?:[^'\r\n]|'')*+'"""
WORD = r"[^\x00-\x2f\x3a-\x40\x5b-\x5e\x60\x7b-\x7f]+"
COMMENT = r"#[^\r\n]*"
_QUOTED_OR_COMMENT = re.compile(f"{QUOTED}|{COMMENT}")
_BRACKET = re.compile(r"[(){}[\]]")
_SMALL_TERM = re.compile(r"[-\s+,;]*\(((?:[\w ]+,){0,3}[\w ]+)\)")

DIGEST_LENGTH = 64_000  # characters, which the grammar reads in a fraction of a second


def masked(text: str) -> str:
    """The text at its own length, comments blanked and quoted names filled in, so that neither is syntax."""

    def mask(match: re.Match[str]) -> str:
        return (" " if match[0][0] == "#" else "_") * len(match[0])

    return _QUOTED_OR_COMMENT.sub(mask, text)


def brackets(masked_text: str) -> Iterator[tuple[int, list[int]]]:
    """The offset after each bracket, with the offsets of those still open there (one list, reused)."""
    opened: list[int] = []
    braces = 0
    for match in _BRACKET.finditer(masked_text):
        if match[0] in "({[":
            opened.append(match.start())
            braces += match[0] == "{"
            if braces > MAX_BRACE_DEPTH:
                problem = f"braces are nested deeper than the limit of {MAX_BRACE_DEPTH}"
                raise PastLimit(problem, match.span(), "use fewer loops, or a generator such as body(3).")
            if len(opened) - braces > MAX_BRACKET_DEPTH:
                problem = f"brackets are nested deeper than the limit of {MAX_BRACKET_DEPTH}"
                raise PastLimit(problem, match.span(), "a term has one pair of brackets, as in (a,b).")
        elif opened:
            braces -= masked_text[opened.pop()] == "{"
        yield match.end(), opened


def item_ends(masked_text: str) -> list[int]:
    """The offsets at which top-level items end. Refuses nesting that is too deep."""
    return [offset for offset, opened in brackets(masked_text) if not opened]


def digest(text: str, ends: list[int]) -> str:
    """A long spec cut down to the first of the items that can take it past a limit, at their own offsets.

    Items that are repeats, or small terms of modes already met, are blanked. Leaving out items never
    raises a count, so if the digest is past a limit then so is the spec.
    """
    pieces: list[str] = []
    items: set[str] = set()
    modes: set[str] = set()
    room = DIGEST_LENGTH
    for start, end in pairwise([0, *ends]):
        item = text[start:end]
        small = _SMALL_TERM.fullmatch(item)
        if item in items or (small and modes.issuperset(small[1].split(","))):
            pieces.append(" " * len(item))
            continue
        if len(item) > room:
            return "".join(pieces) + _cut_short(item, room)
        items.add(item)
        modes.update(small[1].split(",") if small else ())
        pieces.append(item)
        room -= len(item)
    return "".join(pieces)


def _cut_short(item: str, room: int) -> str:
    """The first entries of a long list or modes line, closed."""
    mask = masked(item)
    cut = max(0, mask.rfind(",", 0, room))
    closers = (right * (mask.count(left, 0, cut) - mask.count(right, 0, cut)) for left, right in ("()", "[]"))
    return item[:cut] + "".join(closers) if "{" not in mask else ""


# The place at which a spec stopped making sense, and what surrounds it.

NEARBY = 200  # characters looked at on each side of the place
_PIECE = re.compile(rf"{WORD}|\.+|[^ \t]")
_WORD = re.compile(WORD)
_KEYWORD = re.compile(rf"\s*((?>{WORD}))(?!\[)")
_END_OF_MODES_LINE = re.compile(r";|(?<=[^,\s])[ \t]*[\r\n]")


@dataclass(frozen=True)
class ErrorContext:
    text: str
    mask: str  # the text with comments and quoted names masked
    start: int
    found: str  # the word or symbol there; empty at the end
    opened: tuple[int, ...]  # the offsets of the open brackets, outermost first
    item_start: int  # where the current item or modes line begins
    line: str  # "modes" or "hidden" inside such a line, and else empty
    body_start: int  # where the items or the formula begin

    @property
    def span(self) -> Span:
        return (self.start, self.start + len(self.found)) if self.found.strip() else self.previous_span

    @property
    def previous_span(self) -> Span:
        end = len(self.mask[: self.start].rstrip())
        pieces = _PIECE.findall(self.mask, max(0, end - NEARBY), end)
        return (end - len(pieces[-1]) if pieces else end), end

    @property
    def previous(self) -> str:
        return self.mask[slice(*self.previous_span)]

    @property
    def inside(self) -> str:
        """The innermost open bracket, if any."""
        return self.mask[self.opened[-1]] if self.opened else ""

    @property
    def first_word(self) -> re.Match[str] | None:
        """The unquoted word with which the current item begins."""
        return _WORD.match(self.text, self.item_start)

    def entry(self, stops: str) -> tuple[str, Span]:
        """The text around the place, as far as any of these symbols on each side."""
        start = max(self.mask.rfind(stop, 0, self.start) for stop in stops + "\r\n") + 1
        start = max(start, self.item_start + len(self.line))
        ends = [self.mask.find(stop, self.start) for stop in stops + "\r\n"]
        end = min((end for end in ends if end >= 0), default=len(self.mask))
        piece = self.mask[start:end]
        span = (end - len(piece.lstrip()), start + len(piece.rstrip())) if piece.strip() else self.span
        return self.text[slice(*span)], span


def place_at(text: str, offset: int) -> ErrorContext:
    mask, offset = masked(text), min(offset, len(text))
    opened: list[int] = []
    item_start = 0
    for end, opened in brackets(mask[:offset]):
        item_start = item_start if opened else end
    line, body_start = _lines(mask, offset)
    item_start = body_start if line else max(item_start, body_start)
    item_start = len(mask) - len(mask[item_start:].lstrip(" \t\r\n,;+-"))
    found = _PIECE.match(mask, offset)
    return ErrorContext(
        text, mask, offset, found[0] if found else "", tuple(opened), item_start, line, body_start
    )


def _lines(mask: str, offset: int) -> tuple[str, int]:
    """The keyword and start of the line that holds the offset, or no keyword and where those lines end."""
    start, keywords = 0, {"modes", "hidden"}
    while (first := _KEYWORD.match(mask, start)) and first[1] in keywords:
        line_end = _END_OF_MODES_LINE.search(mask, first.start(1), offset)
        if line_end is None:
            return first[1], first.start(1)
        keywords.remove(first[1])
        start = line_end.end()
    return "", start


def is_word(piece: str) -> bool:
    return _WORD.fullmatch(piece) is not None
