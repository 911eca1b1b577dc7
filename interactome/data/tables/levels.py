"""From the entries of a mode's column to its levels, in order: numbers, dates or text."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError
from interactome._util.wording import quoted
from interactome.data.axes import Label
from interactome.data.dataset import code_type
from interactome.data.options import Doubt
from interactome.data.tables.numbers import Entry, is_missing, is_number
from interactome.data.tables.table import Column, Table, folded
from interactome.data.times import nanoseconds, read_iso

# Levels that are dates or times.

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: i + 1 for i, name in enumerate(_MONTH_NAMES.split()) for n in (3, 4, 9)}
_TIME = r"(?P<H>\d\d?):(?P<M>\d\d)(?::(?P<S>\d\d))? ?(?P<half>[ap]m)?"
_DAYS = [
    re.compile(rf"{day}(?:,? {_TIME})?", re.ASCII | re.IGNORECASE)
    for day in (
        r"(?P<y>\d{4})[-/.年](?P<m>\d\d?)[-/.月](?P<d>\d\d?)日?",
        r"(?P<d>\d\d?)\.?[- ]?(?P<m>[a-z]{3,9})\.?,?[- ]?(?P<y>\d{4}|\d\d)",
        r"(?P<m>[a-z]{3,9})\.? (?P<d>\d\d?),? (?P<y>\d{4})",
        r"(?P<d>\d\d?)\. ?(?P<m>\d\d?)\. ?(?P<y>\d{4})",
        # In these, which number is the day depends on the country.
        r"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/](?P<third>\d{4})",
        r"(?P<first>\d\d?)/(?P<second>\d\d?)/(?P<third>\d\d)",
    )
]
_PERIODS = [
    re.compile(period, re.ASCII | re.IGNORECASE)
    for period in (
        r"(?P<y>\d{4})[-/](?P<m>\d\d?)",
        r"(?P<m>\d\d?|[a-z]{3,9})[-/ ](?P<y>\d{4})",
        r"(?P<y>\d{4})[- ]?Q(?P<m>[1-4])",
        r"Q(?P<m>[1-4])[- ](?P<y>\d{4})",
        _TIME,
    )
]
_DAY = 86_400 * 10**9  # nanoseconds
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:.*)?", re.ASCII)


def read_days(texts: Sequence[str], order: str) -> list[datetime] | None:
    """Return the dates, with any time of day, or None unless every text is one."""
    return _read_all(texts, _DAYS, order)


def read_periods(texts: Sequence[str]) -> list[datetime] | None:
    """Return something to sort months, quarters or times of day by, or None for other texts."""
    return _read_all(texts, _PERIODS, "ymd")


def iso_labels(moments: Sequence[datetime]) -> list[str]:
    """Write dates as ISO text, with the time of day unless all are at midnight."""
    if all(moment.tzinfo is None and nanoseconds(moment) % _DAY == 0 for moment in moments):
        return [moment.date().isoformat() for moment in moments]
    return [moment.isoformat() for moment in moments]


def _read_all(texts: Sequence[str], patterns: list[re.Pattern[str]], order: str) -> list[datetime] | None:
    try:
        return [_read(text, patterns, order) for text in texts]
    except ValueError:
        return None


def _read(text: str, patterns: list[re.Pattern[str]], order: str) -> datetime:
    if _ISO.fullmatch(text):
        return read_iso(text)
    match = next(filter(None, (pattern.fullmatch(text) for pattern in patterns)), None)
    if match is None:
        raise ValueError(text)
    part = {name: found for name, found in match.groupdict().items() if found}
    if "first" in part:
        part.update(zip(order, (part["first"], part["second"], part["third"]), strict=True))
    year, month, hour = int(part.get("y", 2000)), part.get("m", "1"), int(part.get("H", 0))
    if year < 100:
        year += 2000 if year < 69 else 1900  # the POSIX rule
    if "half" in part:
        hour = hour % 12 + 12 * (part["half"].lower() == "pm")
    day, minute, second = int(part.get("d", 1)), int(part.get("M", 0)), int(part.get("S", 0))
    return datetime(year, _MONTHS.get(month.lower()) or int(month), day, hour, minute, second)


# As a number, a label such as 007, +49 or 1E3 would be lost.
_PLAIN_NUMBER = re.compile(r"-?(?![0０]\d)\d{1,15}([.,]\d+)?([eE][+-]\d\d)?")


@dataclass(frozen=True)
class Levels:
    """A mode's labels in order, and each row's level."""

    labels: tuple[Label, ...]
    codes: NDArray[np.integer]
    index: Any  # pandas' own index of the levels, if the column came from pandas


def levels_of(table: Table, column: Column) -> Levels:
    """Sort numbers and dates as such; leave other levels in their order of appearance."""
    labels: list[Label] = [str(entry) if isinstance(entry, bool) else entry for entry in column.entries]
    keys = [0.0] * len(labels)
    # A level such as NA is kept, after the numbers or dates.
    known = [i for i, label in enumerate(labels) if not is_missing(label)]
    if known and not column.ordered:
        reading = _as_numbers(table, column, known) or _as_dates(table, column, known)
        if reading:
            keys = [math.inf] * len(labels)
            for i, label, key in zip(known, *reading, strict=True):
                labels[i], keys[i] = label, key
    entry_of: dict[Label, int] = {}
    for i in sorted(range(len(labels)), key=keys.__getitem__):
        entry_of.setdefault(labels[i], i)
    level_of = {label: level for level, label in enumerate(entry_of)}
    recode = np.array([level_of[label] for label in labels], dtype=code_type(len(level_of)))
    index = None if column.index is None else column.index.take(list(entry_of.values()))
    return Levels(tuple(entry_of), recode[column.codes], index)


def lookalikes(mode: str, labels: Sequence[Label]) -> list[str]:
    """Point out levels that are probably one, typed in two ways. They stay apart: Aa is not aa."""
    seen: dict[str, str] = {}
    for label in labels:
        if isinstance(label, str) and len(label) > 2:
            first = seen.setdefault(folded(label).rstrip("."), label)
            if first != label:
                message = (
                    f"mode {quoted(mode)} has both {quoted(first)} and {quoted(label)}, which count as two "
                    "levels. If they are one, spell them alike."
                )
                return [Doubt(message)]
    return []


def labels_of(values: Iterable[Any]) -> tuple[Label, ...]:
    """Turn the coordinates of xarray or pandas into text and numbers."""
    values = list(values)
    if values and all(isinstance(value, datetime) and value == value for value in values):
        return tuple(iso_labels(values))
    return tuple(str(value) if isinstance(value, bool) else entry_of(value) for value in values)


def entry_of(value: Any) -> Entry:
    """Turn any Python value into a table entry."""
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    if isinstance(value, str | int | float):
        return value
    return value.isoformat() if isinstance(value, date) else str(value)


Reading = tuple[Sequence[Label], Sequence[float]]  # the labels, and what to sort them by


def _as_numbers(table: Table, column: Column, known: list[int]) -> Reading | None:
    entries = [column.entries[i] for i in known]
    if not is_number(entries[0]) or (numbers := table.numbers(column)).bad.any():
        return None
    keys = numbers.values[known].tolist()
    if any(isinstance(entry, bool) for entry in entries):
        return [str(entry) for entry in entries], keys
    texts = [entry for entry in entries if isinstance(entry, str)]
    if not all(map(_PLAIN_NUMBER.fullmatch, texts)) or _is_doubtful(table, texts, numbers.doubtful):
        return entries, keys
    if all(key.is_integer() for key in keys):
        return [int(k if isinstance(e, str) else e) for e, k in zip(entries, keys, strict=True)], keys
    fractions = [key for key in keys if not key.is_integer()]
    # 1.1 and 1.10 are two versions or sections, not one number.
    return (keys if len(set(fractions)) == len(fractions) else entries), keys


def _is_doubtful(table: Table, texts: list[str], doubtful: int | None) -> bool:
    """Tell whether labels such as 1.234 are best left as they were written."""
    has_commas = table.dialect is not None and table.dialect.delimiter == ","
    return doubtful is not None and not (has_commas and "," not in "".join(texts))


def _as_dates(table: Table, column: Column, known: list[int]) -> Reading | None:
    texts = [str(column.entries[i]) for i in known]
    orders = [table.options.date_order] if table.options.date_order else ["dmy", "mdy"]
    readings = [days for order in orders if (days := read_days(texts, order))]
    if not readings:
        _refuse_mixed_orders(table, column, texts)
        periods = read_periods(texts)
        return None if periods is None else (texts, [nanoseconds(period) for period in periods])
    keys = [nanoseconds(day) for day in readings[0]]
    if readings[0] == readings[-1]:
        return iso_labels(readings[0]), keys
    if len(texts) == 1:  # such as the date of a download, which needs no order
        return None
    i = next(i for i, day in enumerate(readings[0]) if day != readings[1][i])
    day_first, month_first = (table.options.spell("date_order", order) for order in orders)
    raise DataError(
        f"{table.place(column.first_row(known[i]))}: {quoted(texts[i])} in column {quoted(column.name)} "
        f"could be {readings[0][i].date()} or {readings[1][i].date()}. "
        f"Add {day_first} or {month_first}."
    )


def _refuse_mixed_orders(table: Table, column: Column, texts: list[str]) -> None:
    """Refuse a column of dates that no one order of day and month fits."""
    if all(read_days([text], "dmy") or read_days([text], "mdy") for text in texts):
        order = table.options.date_order or "dmy"
        odd = next(text for text in texts if not read_days([text], order))
        raise DataError(
            f"{table.place(column.first_row(column.entries.index(odd)))}: {quoted(odd)} in column "
            f"{quoted(column.name)} is not a date in the order {order}. "
            "Write all its dates in one order, best as 2024-01-31."
        )
