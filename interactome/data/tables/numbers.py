"""Numbers as people write them: with a decimal point or comma, in groups, or not at all."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Entry = str | int | float  # one cell of a table; "" when it is empty

_MISSING = {"", "na", "n/a", "n.a.", "nan", "null", "none", "#n/a", "<na>", "missing", ".", "..", ":", "?"}
_GROUPED = r"[1-9]\d{{0,2}}(?:(?:{0}\d\d)*{0}\d{{3}}|(?:{0}\d{{3}})+|(?:[ '’]\d{{3}})+)"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:{_GROUPED.format(re.escape(group))}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
_READS_BOTH_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_UNGROUPED_THOUSANDS = re.compile(r"[+-]?\d{4,}")


@dataclass(frozen=True)
class Numbers:
    """The entries of a column, read as numbers."""

    values: NDArray[np.float64]  # NaN where an entry is missing or bad
    bad: NDArray[np.bool_]  # entries that are neither a number nor a mark for a missing one
    decimal: str | None  # the decimal mark, if the entries or the caller settle it
    doubtful: int | None = None  # an entry, such as 1.234, whose value depends on an unsettled mark


def rise_evenly(numbers: NDArray[np.float64]) -> bool:
    """Tell whether numbers rise in equal steps, as levels do and values do not. Two must be neighbours."""
    with np.errstate(all="ignore"):
        steps = np.diff(numbers)
        return bool(steps[0] > 0 and np.allclose(steps, steps[0])) if steps[1:].size else list(steps) == [1]


def is_missing(entry: Entry) -> bool:
    """Tell whether an entry stands for a missing value."""
    return isinstance(entry, str) and entry.lower() in _MISSING


def is_number(entry: Entry) -> bool:
    """Tell whether an entry is a number under either decimal mark."""
    return not isinstance(entry, str) or _number(entry, ".") is not None or _number(entry, ",") is not None


def read_numbers(entries: Sequence[Entry], decimal: str | None = None) -> Numbers:
    """Read entries with the given decimal mark, or else with the one that suits more of them."""
    if decimal is not None:
        return Numbers(*_read_with(entries, decimal), decimal)
    marked = [e for e in entries if isinstance(e, str) and ("." in e or "," in e)]
    values, bad = _read_with(entries, ".")
    if not marked:
        return Numbers(values, bad, None)
    if bad.any():
        other_values, other_bad = _read_with(entries, ",")
        if other_bad.sum() < bad.sum():
            return Numbers(other_values, other_bad, ",")
    if any(is_number(entry) and not _READS_BOTH_WAYS.fullmatch(entry) for entry in marked):
        return Numbers(values, bad, ".")
    doubtful = next((entry for entry in marked if _READS_BOTH_WAYS.fullmatch(entry)), None)
    if doubtful is None:
        return Numbers(values, bad, None)
    if any(isinstance(entry, str) and _UNGROUPED_THOUSANDS.fullmatch(entry) for entry in entries):
        return read_numbers(entries, doubtful[-4])  # beside 3000, 1.234 is no group of thousands
    return Numbers(values, bad, None, entries.index(doubtful))


def _read_with(entries: Sequence[Entry], decimal: str) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    plain = _read_plain(entries, decimal)
    if plain is not None:
        return plain, np.zeros(len(entries), dtype=bool)
    numbers = [np.nan if is_missing(entry) else _number(entry, decimal) for entry in entries]
    return np.array(numbers, dtype=np.float64), np.array([n is None for n in numbers], dtype=bool)


def _read_plain(entries: Sequence[Entry], decimal: str) -> NDArray[np.float64] | None:
    """Read a column that has no thousands separators, five times as fast as entry by entry."""
    texts = "".join([entry for entry in entries if isinstance(entry, str)])
    if "_" in texts or ("," if decimal == "." else ".") in texts:
        return None
    if texts and decimal == ",":
        entries = [e.replace(",", ".") if isinstance(e, str) else e for e in entries]
    try:
        if not texts and "" not in entries:  # a frame's numbers
            return np.array(entries, dtype=np.float64)
        return np.array([np.nan if is_missing(e) else float(e) for e in entries], dtype=np.float64)
    except (ValueError, OverflowError):
        return None


def _number(entry: Entry, decimal: str) -> float | None:
    if not isinstance(entry, str):
        return float(entry) if abs(entry) < 2**1024 else np.inf
    if not entry.isascii():  # full-width digits, no-break spaces, the minus sign
        narrow = (unicodedata.normalize("NFKC", c) if c >= "\uff00" or c.isspace() else c for c in entry)
        entry = "".join(narrow).replace("−", "-")
    if _NUMBER[decimal].fullmatch(entry):
        return float(entry.translate(_TO_PLAIN[decimal]))
    return float(entry) if entry.isascii() and _INFINITY.fullmatch(entry) else None
