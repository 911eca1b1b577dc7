"""Sharing a pass over a large array among a few threads. numpy lets go of the interpreter for it."""

import os
import threading
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any, TypeVar

from interactome.solver.arrays import Box

_MOST_THREADS = 4  # the work is limited by memory, not by arithmetic
THREADED_CELLS = 2**23
_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

Share = TypeVar("Share")
Result = TypeVar("Result")


def thread_count(n_cells: int) -> int:
    # Off the main thread, dask or the user is already running things side by side.
    if n_cells < THREADED_CELLS or threading.current_thread() is not threading.main_thread():
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = [int(text) for name in _LIMITS if (text := os.environ.get(name, "")).isdecimal()]
    return max(1, min(_MOST_THREADS, cores, *limits))


def one_blas_thread() -> AbstractContextManager[object]:
    """For many small products. BLAS's threads gain little there, and spin while a core is busy."""
    if threading.current_thread() is not threading.main_thread():  # the setting belongs to the whole process
        return nullcontext()
    return _libraries().limit(limits=1, user_api="blas")


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def for_each(function: Callable[[Box], None], boxes: Iterable[Box], n_cells: int) -> None:
    """Call a function on each box of an array of so many cells."""
    threads = thread_count(n_cells)
    if threads == 1:
        list(map(function, boxes))
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(function, boxes))


def in_two(
    work: Callable[[Share, threading.Event], Result], first: Share, second: Share, n_cells: int
) -> tuple[Result, Result]:
    """Do two shares of some work, the first on this thread. The event tells the work to give up."""
    stop = threading.Event()
    if thread_count(n_cells) == 1:
        return work(first, stop), work(second, stop)
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as pool:
        try:
            other = pool.submit(work, second, stop)
            return work(first, stop), other.result()
        finally:
            stop.set()  # so that Ctrl-C does not wait for the other share
