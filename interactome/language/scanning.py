"""A rough reading of a spec that needs no grammar, for limits and for explaining what does not parse."""

import re
from collections.abc import Iterator

from interactome.language.limits import MAX_BRACE_DEPTH, MAX_BRACKET_DEPTH, PastLimit

QUOTED = r""""(?:[^"\r\n]|"")*+"|'(?:[^'\r\n]|'')*+'"""
WORD = r"[^\x00-\x2f\x3a-\x40\x5b-\x5e\x60\x7b-\x7f]+"
COMMENT = r"#[^\r\n]*"
_QUOTED_OR_COMMENT = re.compile(f"{QUOTED}|{COMMENT}")
_BRACKET = re.compile(r"[(){}]")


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
        if match[0] in "({":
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


def item_ends(text: str) -> list[int]:
    """The offsets at which top-level items end. Refuses nesting that is too deep."""
    return [offset for offset, opened in brackets(masked(text)) if not opened]
