"""Our fit beside R's loglin, ipfn, humanleague and the paper's Newton method, at one margin error."""

import json
import math
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from cases import Case
from contender import margin
from measuring import duration, table

import interactome as ia

HERE = Path(__file__).parent
TOLERANCE = 1e-8
PEERS = {"loglin": "R loglin", "ipfn": "ipfn", "humanleague": "humanleague", "newton": '`method="newton"`'}
REPEAT_SECONDS = 1.5


class Outcome(NamedTuple):
    seconds: float = math.inf
    memory: int | None = None  # bytes beyond the program and its input
    capped: bool = False
    failure: str = ""

    def time_text(self) -> str:
        return self.failure or "> " * self.capped + duration(self.seconds)

    def memory_text(self) -> str:
        if self.failure or self.memory is None:
            return "–"
        return "> " * self.capped + f"{self.memory / 1e6:,.{int(self.memory < 1e7)}f}"


def compare(cases: Sequence[Case], peers: Sequence[str], cap: float) -> str:
    times, memory = [], []
    for case in cases:
        for spec, outcomes in _race(case, ["interactome", *peers], cap):
            label = [case.name, f"`{spec}`"]
            times.append([*label, *(outcome.time_text() for outcome in outcomes), _ratio(*outcomes)])
            memory.append([*label, *(outcome.memory_text() for outcome in outcomes)])
            print(" | ".join(times[-1]), file=sys.stderr)
    header = ["data", "spec", "interactome", *(PEERS[peer] for peer in peers)]
    return "\n".join(
        [
            table("Time for `fit` and `to_dense()`", [*header, "times faster"], times),
            table("Peak memory beyond the input, in MB", header, memory),
        ]
    )


def _ratio(ours: Outcome, *peers: Outcome) -> str:
    fastest = min(peers, key=lambda outcome: outcome.seconds, default=Outcome())
    if math.inf in (ours.seconds, fastest.seconds):
        return "–"
    ratio = fastest.seconds / ours.seconds
    return "> " * fastest.capped + f"**{ratio:.{int(ratio < 20)}f}**"


def _race(case: Case, names: Sequence[str], cap: float) -> Iterator[tuple[str, list[Outcome]]]:
    data = np.ascontiguousarray(case.load())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.npy")
        np.save(path, data)
        data.T.tofile(path.with_suffix(".bin"))
        for spec in case.specs:
            factors = ia.parse(spec, modes=case.modes, shape=data.shape).factor_axes
            job = {"path": str(path), "spec": spec, "factors": factors, "budget": REPEAT_SECONDS}
            job |= {"modes": case.modes, **_stopping_point(data, factors)}
            commands = [_command(name, job, data.shape) for name in names]
            yield spec, [_run(c, cap) if c else Outcome(failure="not installed") for c in commands]


def _stopping_point(data: np.ndarray, factors: Sequence[Sequence[int]]) -> dict:
    """The fewest sweeps of plain scaling that reach the tolerance, so that no peer does more.

    The threshold lies between the largest errors of a margin's cell before and after the last sweep.
    """
    wanted = [margin(data, axes) for axes in factors]
    fitted, largest = np.ones(data.shape), [data.sum()]
    while True:
        for axes, target in zip(factors, wanted, strict=True):
            ratio = np.divide(target, margin(fitted, axes), out=np.zeros(target.shape), where=target > 0)
            fitted *= np.expand_dims(ratio, [axis for axis in range(data.ndim) if axis not in axes])
        errors = [np.abs(margin(fitted, axes) - target) for axes, target in zip(factors, wanted, strict=True)]
        largest.append(max(error.max() for error in errors))
        if max(error.sum() for error in errors) <= TOLERANCE * data.sum():
            return {"sweeps": len(largest) - 1, "threshold": math.sqrt(largest[-1] * largest[-2]) or 1e-8}


def _command(name: str, job: dict, shape: Sequence[int]) -> list[str] | None:
    if name != "loglin":
        installed = name in ("interactome", "newton") or find_spec(name)
        return [sys.executable, str(HERE / "contender.py"), name, json.dumps(job)] if installed else None
    factors = ";".join(",".join(str(axis + 1) for axis in axes) for axes in job["factors"])
    path = Path(job["path"]).with_suffix(".bin")
    arguments = [HERE / "loglin.R", path, ",".join(map(str, shape)), factors, job["sweeps"], job["budget"]]
    return ["Rscript", *map(str, arguments)] if shutil.which("Rscript") else None


def _run(command: list[str], cap: float) -> Outcome:
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        if not _await(process, "ready"):
            return Outcome(failure="failed")
        before = _memory(process.pid, "VmRSS")
        listener = threading.Thread(target=_await, args=(process, "done"))
        listener.start()
        listener.join(cap)
        peak = _memory(process.pid, "VmHWM")
        memory = None if before is None or peak is None else max(peak - before, 0)
        if listener.is_alive():
            process.kill()
            listener.join()
            return Outcome(cap, memory, capped=True)
        output, _ = process.communicate("\n")
    if process.returncode:
        return Outcome(failure="failed")
    seconds, error = map(float, output.split()[-2:])
    return Outcome(seconds, memory) if error <= TOLERANCE else Outcome(failure=f"stopped at {error:.0e}")


def _await(process: subprocess.Popen, word: str) -> bool:
    return any(line.strip() == word for line in process.stdout)


def _memory(pid: int, field: str) -> int | None:
    """A process's resident or peak memory, where the system is Linux."""
    with suppress(OSError):
        for line in Path(f"/proc/{pid}/status").read_text().splitlines():
            if line.startswith(field):
                return int(line.split()[1]) * 1024
    return None
