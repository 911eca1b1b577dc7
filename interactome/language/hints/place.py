"""The place at which a spec stopped making sense, and what surrounds it."""

import re
from dataclasses import dataclass

from interactome.language.mistakes import Span
from interactome.language.scanning import WORD, brackets, masked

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
