"""Clocks, memory gauges and Markdown tables for the benchmarks."""

import math
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from interactome.language import parsing
from interactome.solver import margins, planning
from interactome.solver.contraction import pairwise


def best_time(run: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The shortest of several wall-clock times, and the last result."""
    best, result = math.inf, None
    for _ in range(repeats):
        del result
        start = time.perf_counter()
        result = run()
        best = min(best, time.perf_counter() - start)
    return best, result


def extra_memory(run: Callable[[], Any]) -> int:
    """The most bytes that Python and numpy hold at once during a call, beyond what they held before."""
    tracemalloc.start()
    try:
        run()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def forget_plans() -> None:
    """Make the next fit parse and plan its work afresh, as it must for a spec that it has not met."""
    for cached in (parsing._read_short, planning.make_plan, pairwise.pairwise, margins._recipe):
        cached.cache_clear()


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return f"### {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)
