"""Sharing passes over large arrays among a few threads. numpy lets go of the interpreter for them."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

_MOST_THREADS = 4  # these passes are limited by memory, not by arithmetic
_FEWEST_CELLS = 2**23
_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count(n_cells: int) -> int:
    """How many threads a pass over so many cells should use."""
    # Off the main thread, dask or the user is already running things side by side.
    if n_cells < _FEWEST_CELLS or threading.current_thread() is not threading.main_thread():
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = [int(text) for name in _LIMITS if (text := os.environ.get(name, "")).isdecimal()]
    return max(1, min(_MOST_THREADS, cores, *limits))


def map_in_order(function: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    """Like `map`, with only a few results in hand at once, so that it can be stopped at any time."""
    if threads == 1:
        yield from map(function, items)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[Result]] = deque()
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        yield from (future.result() for future in running)
