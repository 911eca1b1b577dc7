"""What a saved fit keeps so that labels come back as the dates or durations that they were."""

import re
import warnings
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from interactome._errors import InteractomeWarning
from interactome._extras import require
from interactome._wording import quoted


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
