"""A rough reading of a spec that needs no grammar: its tokens, and what surrounds a mistake."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from interactome.language.mistakes import MAX_BRACE_DEPTH, MAX_BRACKET_DEPTH, PastLimit, Span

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
