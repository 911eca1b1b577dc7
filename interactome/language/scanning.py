"""A rough reading of a spec that needs no grammar, for limits and for explaining what does not parse."""

import re
from collections.abc import Iterator
from itertools import pairwise

from interactome.language.limits import MAX_BRACE_DEPTH, MAX_BRACKET_DEPTH, PastLimit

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
