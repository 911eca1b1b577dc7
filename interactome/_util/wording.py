"""Small pieces of the sentences in messages and reports."""

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from difflib import get_close_matches

MOST_LISTED = 12
_LONGEST_QUOTE = 40


def quoted(entry: object) -> str:
    """Quote a user's text for a message."""
    return f'"{printable(entry)}"'


def printable(entry: object) -> str:
    """Shorten a user's text, and spell out characters that a terminal would obey."""
    text = str(entry)
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - 1] + "…"
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs") else c for c in text)


def listed(entries: Iterable[object], limit: int = MOST_LISTED) -> str:
    """Quote the entries, leaving out the middle of a long list."""
    return abridged([quoted(entry) for entry in entries], limit=limit)


def abridged(texts: Sequence[str], separator: str = ", ", *, limit: int = MOST_LISTED) -> str:
    """Join the texts, leaving out the middle of a long list."""
    return separator.join(texts if len(texts) <= limit else [*texts[: limit - 2], "…", texts[-1]])


def joined(words: Sequence[str]) -> str:
    """Return "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def suggestion(name: str, choices: Sequence[str]) -> str:
    """Return ' Did you mean …?' if one of the choices is close to the name."""
    close = get_close_matches(name, choices, n=1)
    return f" Did you mean {quoted(close[0])}?" if close else ""


def big_number(number: int) -> str:
    """Write a count of cells, which may be too large even for a float."""
    if number < 10**15:
        return f"{number:,}"
    return f"{Decimal(number):.2e}".replace("e+", "e")


def counted(number: int, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{big_number(number)} {noun}{'' if number == 1 else 's'}"


def shape_text(shape: Sequence[int]) -> str:
    """Return "4 × 4 × 2", or "4^30" for many modes of one size."""
    if len(shape) > 6 and len(set(shape)) == 1:
        return f"{shape[0]}^{len(shape)}"
    return " × ".join(map(str, shape))


def text_table(rows: Sequence[Sequence[str]], pad: Callable[[str, int], str] = str.ljust) -> list[str]:
    """Line up the columns. The last is not padded, so its text may be long or in any script."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)][:-1]
    return ["  ".join([*map(pad, row, widths), row[-1]]) for row in rows]
