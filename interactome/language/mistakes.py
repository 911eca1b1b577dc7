"""Mistakes in a spec, and how they are shown: the line, carets under the cause, what to write instead."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

from interactome._errors import SpecError

Span = tuple[int, int]

LINE_BREAKS = "\n\r\v\f\x85\u2028\u2029"
_LINE_BREAK = re.compile(f"\r\n|[{LINE_BREAKS}]")
_CONTEXT = 36  # characters shown on each side of the cause when the line is long
_LONGEST_LINE = 100
_LONGEST_QUOTATION = 60
_MOST_NAMES_LISTED = 12


class Mistake(Exception):
    """Raised inside this package, where only the span is at hand; `parse` turns it into a SpecError."""

    def __init__(self, problem: str, span: Span | None, advice: str) -> None:
        super().__init__(problem, span, advice)  # all three, as dask pickles an error with its context
        self.problem, self.span, self.advice = problem, span, advice


def spec_error(problem: str, advice: str, text: str, span: Span | None) -> SpecError:
    """The error for the user, `span` being offsets into their own `text`."""
    problem, advice = _printable(problem), _printable(advice)
    if span is None:
        return SpecError(f"{problem}\n{advice}")
    start, end = span
    breaks = list(_LINE_BREAK.finditer(text, 0, start))
    line_start = breaks[-1].end() if breaks else min(start, text.startswith("\ufeff"))
    next_break = _LINE_BREAK.search(text, start)
    line = text[line_start : next_break.start() if next_break else len(text)]
    number, column = len(breaks) + 1, start - line_start + 1
    picture = _underlined(line, start - line_start, end - line_start)
    error = SpecError(f"{problem} (line {number}, column {column})\n{picture}\n{advice}")
    error.line, error.column, error.start, error.end = number, column, start, end
    return error


def _underlined(line: str, start: int, end: int) -> str:
    before, cause, after = line[:start], line[start:end], line[end:]
    if len(line) > _LONGEST_LINE:
        before = before if len(before) <= _CONTEXT else "..." + before[-_CONTEXT:]
        after = after if len(after) <= _CONTEXT else after[:_CONTEXT] + "..."
        cause = shortened(cause)
    before, cause, after = map(_printable, (before, cause, after))
    return f"  {before}{cause}{after}".rstrip() + f"\n  {' ' * _width(before)}{'^' * max(1, _width(cause))}"


def _printable(text: str) -> str:
    """Text that takes up a known width and cannot steer a terminal."""
    return text if text.isprintable() else "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    category = unicodedata.category(character)
    if character.isspace():
        return character if category == "Zs" else " "
    return {"Cf": "", "Cc": "\ufffd", "Cs": "\ufffd"}.get(category, character)


def _width(text: str) -> int:
    """Terminal columns: two for a wide character, none for a mark that joins the one before."""
    spacing = (c for c in unicodedata.normalize("NFC", text) if unicodedata.category(c) not in {"Mn", "Me"})
    return sum(2 if unicodedata.east_asian_width(c) in {"W", "F"} else 1 for c in spacing)


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_QUOTATION else text[: _LONGEST_QUOTATION - 3] + "..."


def quoted(name: str) -> str:
    return f'"{shortened(name)}"'


def listing(names: Sequence[str]) -> str:
    """Names with commas between them, the middle left out of a long list."""
    if len(names) > _MOST_NAMES_LISTED:
        names = [*names[: _MOST_NAMES_LISTED - 2], "...", names[-1]]
    return ", ".join(map(shortened, names))


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` most likely misspells, letter case aside."""
    by_key = {shortened(choice).casefold(): choice for choice in choices}
    key = shortened(word).casefold()
    matches = difflib.get_close_matches(key, by_key, n=1) or [k for k in by_key if sorted(k) == sorted(key)]
    return by_key[matches[0]] if matches else None
