"""Refusing, before it starts, work that would not fit in memory."""

import ctypes
import math
import mmap
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

from interactome._util.errors import DataError

_ASSUMED_MEMORY = 16 * 2**30  # where the system does not say
_NEGLIGIBLE = 2**20  # bytes; asking the system for its limits would slow the smallest fits
_PROCESS = Path("/proc/self")
_CGROUPS = Path("/sys/fs/cgroup")
_UNITS = ("bytes", "kB", "MB", "GB", "TB", "PB", "EB")


def memory_limit() -> int:
    """The most that one request may take: half of what the machine, its cgroups and ulimit allow."""
    return min([_machine_memory(), *(_room_under(*limit) for limit in _process_limits())]) // 2


def _process_limits() -> list[tuple[int, int]]:
    """Each of `ulimit -v` and `ulimit -d` that is set, with the field of statm that counts against it."""
    if sys.platform == "win32":
        return []
    import resource

    limits = [
        (resource.getrlimit(resource.RLIMIT_AS)[0], 0),
        (resource.getrlimit(resource.RLIMIT_DATA)[0], 5),
    ]
    return [(limit, field) for limit, field in limits if limit != resource.RLIM_INFINITY]


@cache  # measured once, so that work which was allowed is not refused when half done
def _room_under(limit: int, field: int) -> int:
    """What Python and its libraries leave of a limit; they alone map hundreds of megabytes."""
    pages = _text(_PROCESS / "statm").split()
    return max(limit - int(pages[field]) * mmap.PAGESIZE, 0) if pages else limit


@cache
def _machine_memory() -> int:
    limits = [_text(file).strip() for file in _cgroup_limit_files()]
    return min([_physical_memory(), *(int(limit) for limit in limits if limit.isdigit())])


def _physical_memory() -> int:
    with suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(KeyError, OSError):  # Windows has no sysconf
        # MEMORYSTATUSEX: its own length and the load in the first eight bytes, then the total.
        status = (ctypes.c_uint64 * 8)(64)
        if vars(ctypes)["windll"].kernel32.GlobalMemoryStatusEx(status):
            return int(status[1])
    return _ASSUMED_MEMORY


def _cgroup_limit_files() -> Iterator[Path]:
    """The limits of our cgroup and of each one above it, as a batch job or a systemd unit has them."""
    groups = {}
    for line in _text(_PROCESS / "cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        groups.update(dict.fromkeys(controllers.split(","), path))
    for controller, root, mount in _cgroup_mounts():
        group = PurePosixPath(groups.get(controller, root))
        below = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
        for folder in (below, *below.parents):
            yield mount / folder / ("memory.limit_in_bytes" if controller else "memory.max")


def _cgroup_mounts() -> list[tuple[str, str, Path]]:
    """Each hierarchy's controller ("" in version 2), the group at its top, and its folder."""
    mounts = []
    for fields in map(str.split, _text(_PROCESS / "mountinfo").splitlines()):
        if "cgroup2" in fields[-3:]:
            mounts.append(("", fields[3], Path(fields[4])))
        elif "cgroup" in fields[-3:] and "memory" in fields[-1].split(","):
            mounts.append(("memory", fields[3], Path(fields[4])))
    return [*mounts, ("", "/", _CGROUPS), ("memory", "/", _CGROUPS / "memory")]


def _text(file: Path) -> str:
    try:
        return file.read_text()
    except (OSError, ValueError):
        return ""


def fits_in_memory(n_bytes: float) -> bool:
    return n_bytes <= _NEGLIGIBLE or n_bytes <= memory_limit()


def check_memory(n_bytes: float, what: str, advice: str) -> None:
    if not fits_in_memory(n_bytes):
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
