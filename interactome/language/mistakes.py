"""Mistakes in a spec, the limits on its size, and how both are shown: the line, carets and the fix."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

from interactome._util.errors import SpecError
from interactome.model import MAX_MODES, MAX_TERMS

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


MAX_BYTES = 1_000_000
MAX_BRACE_DEPTH = 8
MAX_BRACKET_DEPTH = 32
MAX_STEPS = 2**20
MAX_DIGITS = 18  # so that every number fits in 64 bits

_TERM_LIMIT = f"{MAX_TERMS:,} (2^20)"


class PastLimit(Mistake):
    """A refusal that no further text could lift."""


def too_long() -> PastLimit:
    advice = "write it shorter with ranges, generators and loops, as in { (k,k+1) for k in 1..D-1 }."
    return PastLimit("the spec is longer than the limit of 1 MB", None, advice)


def too_many_modes(span: Span | None, what: str = "there are more modes than") -> PastLimit:
    return PastLimit(f"{what} the limit of {MAX_MODES:,} modes", span, "use fewer modes, or merge some.")


def too_many_terms(span: Span, what: str = "the spec has") -> PastLimit:
    advice = (
        "a term of n modes brings 2^n - 1 terms with it. Use smaller terms, as in body(2), or fewer modes."
    )
    return PastLimit(f"{what} more terms than the limit of {_TERM_LIMIT}", span, advice)


def too_many_steps(span: Span) -> PastLimit:
    problem = f"the loops take more steps than the limit of {MAX_STEPS:,} (2^20)"
    return PastLimit(problem, span, "use shorter ranges, or a generator such as body(2) or chain(1..D).")


def too_large(span: Span) -> PastLimit:
    advice = f"use a smaller one. A spec has at most {MAX_MODES:,} modes and {MAX_STEPS:,} loop steps."
    return PastLimit(f"this number is past the limit of {MAX_DIGITS} digits", span, advice)


class Budget:
    """Bounds the work of a spec that keeps within each limit but goes over the same terms again and again."""

    _NUMBERS_PER_TERM = 32  # listing one term takes about as long as working out this many numbers
    _REPEATS = 4

    def __init__(self) -> None:
        self._left = self._REPEATS * MAX_TERMS * self._NUMBERS_PER_TERM

    def spend_terms(self, count: int, span: Span) -> None:
        self.spend_numbers(count * self._NUMBERS_PER_TERM, span)

    def spend_numbers(self, count: int, span: Span) -> None:
        self._left -= count
        if self._left < 0:
            problem = f"with its repeats, the spec is past the limit of {_TERM_LIMIT} terms or loop steps"
            raise PastLimit(problem, span, "list each term once, or use fewer modes.")
