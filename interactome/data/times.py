"""Dates and durations, whichever library or text they come from, and as a saved fit keeps them."""

import re
import warnings
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from interactome._util.errors import InteractomeWarning, require
from interactome._util.wording import quoted

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d.*)?", re.ASCII)
_PAST_MICROSECONDS = re.compile(r"[.,]\d{6}(\d*[1-9])")
# As pandas and Python print a duration: "-1 days +23:00:00.5" and "2 days, 0:30:00".
_DURATION = re.compile(r"(?:(-?\d+) days?,? \+?)?(\d\d?):(\d\d):(\d\d)(?:\.(\d{1,9}))?", re.ASCII)


class _FineMoment(datetime):
    """A datetime that keeps its nanoseconds, as pandas' Timestamp does."""

    nanosecond = 0

    def isoformat(self, sep: str = "T", timespec: str = "auto") -> str:
        text, end = super().isoformat(sep, "microseconds"), len("2024-01-31T09:30:00.000000")
        return f"{text[:end]}{self.nanosecond:03}{text[end:]}"


def read_iso(text: str) -> datetime:
    """Read an ISO date with every digit of its seconds, or raise ValueError."""
    finer = _PAST_MICROSECONDS.search(text)
    if finer is None:
        return datetime.fromisoformat(text)
    if len(finer[1]) > 3:
        raise ValueError(f"{text} is finer than a nanosecond")
    moment = _FineMoment.fromisoformat(text)
    moment.nanosecond = int(finer[1].ljust(3, "0"))
    return moment


def nanoseconds(moment: datetime) -> int:
    """Count from 1970, taking a date without a time zone for UTC and not for this machine's zone."""
    fields = moment.timetuple()[:6]
    clock = datetime(*fields, moment.microsecond, UTC) - _EPOCH - (moment.utcoffset() or timedelta())
    return 1000 * (clock // _MICROSECOND) + getattr(moment, "nanosecond", 0)


def from_numpy(value: Any) -> Any:
    """Return one of numpy's dates as a datetime, where item() would give a count of nanoseconds."""
    try:
        return read_iso(str(value.astype(np.result_type(value, "datetime64[s]"))))
    except ValueError:
        return str(value)


def time_key(value: Any) -> tuple[str, int] | None:
    """Return what all ways to write one date or duration have in common; None for anything else.

    Python's own comparison will not do: it takes the two 02:30 of an autumn night for one.
    """
    if isinstance(value, np.datetime64 | np.timedelta64) and np.isnat(value):
        return None
    if isinstance(value, np.timedelta64):
        return "duration", int(value.astype("timedelta64[ns]").astype(np.int64))
    if isinstance(value, timedelta):
        whole = timedelta(value.days, value.seconds, value.microseconds) // _MICROSECOND
        return "duration", 1000 * whole + getattr(value, "nanoseconds", 0)
    if isinstance(value, np.datetime64):
        value = from_numpy(value)
    if isinstance(value, datetime) and value == value:
        return "clock" if value.tzinfo is None else "instant", nanoseconds(value)
    return _text_key(str(value)) if isinstance(value, str | date) else None


def _text_key(text: str) -> tuple[str, int] | None:
    if found := _DURATION.fullmatch(text):
        days, hours, minutes, seconds = (int(part or 0) for part in found.groups()[:4])
        seconds += 60 * (minutes + 60 * (hours + 24 * days))
        return "duration", 10**9 * seconds + int((found[5] or "").ljust(9, "0"))
    try:
        return time_key(read_iso(text)) if _ISO_DAY.fullmatch(text) else None
    except ValueError:
        return None


def describe_times(names: tuple[str, ...], indexes: tuple[Any, ...]) -> dict[str, dict[str, str]]:
    """Return the numpy type of each of pandas' indexes that holds times, and the zone of any that has one."""
    pairs = zip(names, map(_as_times, indexes), strict=True)
    timed = {name: index for name, index in pairs if hasattr(index, "as_unit")}
    return {
        "date_types": {
            name: str(np.dtype(f"{index.dtype.kind}8[{index.unit}]")) for name, index in timed.items()
        },
        "time_zones": {
            name: _zone_name(index.tz) for name, index in timed.items() if getattr(index, "tz", None)
        },
    }


def _as_times(index: Any) -> Any:
    """Let pandas recognise times that are held as categories, as objects or by Arrow."""
    if (
        hasattr(index, "as_unit")
        or not hasattr(index, "names")
        or not isinstance(index[0], datetime | timedelta)
    ):
        return index
    return require("pandas").Index(index.tolist())


def time_index(labels: Any, numpy_type: str, zone: str | None) -> Any:
    """Return the index whose entries were written as these labels."""
    pandas, dtype = require("pandas"), np.dtype(numpy_type)
    if dtype.kind == "m":  # a label such as NA was no time, and becomes NaT
        return pandas.to_timedelta(list(labels), errors="coerce").astype(dtype)
    moments = pandas.to_datetime(list(labels), format="ISO8601", errors="coerce", utc=zone is not None)
    moments = moments.as_unit(np.datetime_data(dtype)[0])
    return moments if zone is None else moments.tz_convert(_zone(zone))


def _zone_name(zone: tzinfo) -> str:
    """Name a zone of zoneinfo, pytz or dateutil, or else give its offset, as in +0530."""
    file = re.search(r"zoneinfo/([^']+)'", repr(zone))
    name = getattr(zone, "key", None) or getattr(zone, "zone", None) or (file and file[1])
    offset = zone.utcoffset(None)
    return name or (datetime(2000, 1, 1, tzinfo=timezone(offset)).strftime("%z") if offset else "UTC")


def _zone(name: str) -> tzinfo | None:
    try:
        if name.startswith(("+", "-")):
            return datetime.strptime(name, "%z").tzinfo
        return UTC if name == "UTC" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        message = f"this machine does not know the time zone {quoted(name)}, so its dates are given in UTC."
        warnings.warn(message, InteractomeWarning, stacklevel=2)
        return UTC
