"""Levels that are dates or times."""

import re
from collections.abc import Sequence
from datetime import datetime

from interactome.data.moments import nanoseconds, read_iso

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
