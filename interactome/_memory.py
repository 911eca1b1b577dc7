"""Refusing, before it starts, work that would not fit in memory."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from interactome._errors import DataError

_ASSUMED_MEMORY = 16 * 2**30  # where the system does not say
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_UNITS = ("bytes", "kB", "MB", "GB", "TB", "PB", "EB")


@cache
def memory_limit() -> int:
    """The most that one request may take: half of the machine's, or the container's, memory."""
    total = _ASSUMED_MEMORY
    with suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            total = min(total, int(Path(path).read_text()))
    return total // 2


def check_memory(n_bytes: float, what: str, advice: str) -> None:
    if n_bytes > memory_limit():
        raise DataError(
            f"{what} would take {format_bytes(n_bytes)} of memory, "
            f"and the limit on this machine is {format_bytes(memory_limit())}. {advice}"
        )


def format_bytes(n_bytes: float) -> str:
    if n_bytes >= 1000 ** len(_UNITS):
        return f"about 10^{math.log10(n_bytes):.0f} bytes"
    power = int(math.log10(max(n_bytes, 1) * 1.0005)) // 3  # 999,999 rounds to 1 MB
    power = min(power, len(_UNITS) - 1)
    return f"{n_bytes / 1000**power:.3g} {_UNITS[power]}"
