"""Helpers for arrays that span only some of a tensor's modes, and for sharing a pass among threads."""

import math
import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from itertools import accumulate, pairwise, product, repeat
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Scope = tuple[int, ...]  # the axes that an array spans, ascending
Shape = tuple[int, ...]
Box = tuple[slice, ...]

LOG_RANGE = 690.0  # exp(±LOG_RANGE) is a normal float, with room for a few sums

# glibc returns freed memory to the system at once until it has seen one large block freed. Without this
# block, which is never touched, the benchmark's smallest fit takes 1.6 to 2 times as long.
np.empty(2**20)


class Packing:
    """Arrays of these shapes, end to end in one vector."""

    def __init__(self, shapes: Iterable[Shape]) -> None:
        self.shapes = list(shapes)
        *self.starts, self.size = bounds = [0, *accumulate(map(math.prod, self.shapes))]
        self.places = [slice(*ends) for ends in pairwise(bounds)]

    def split(self, vector: NDArray[Any]) -> list[NDArray[Any]]:
        """A view for each array."""
        return [vector[place].reshape(shape) for place, shape in zip(self.places, self.shapes, strict=True)]


def sizes_of(scope: Sequence[int], shape: Sequence[int]) -> Shape:
    return tuple([shape[axis] for axis in scope])  # a list is built twice as fast, and this is hot


def spread(array: Array, scope: Sequence[int], over: Sequence[int]) -> Array:
    """A view of an array on `scope` that broadcasts against one on `over`."""
    sizes = dict(zip(scope, array.shape, strict=True))
    return array.reshape([sizes.get(axis, 1) for axis in over])


def ascending(array: Array, axes: Sequence[int]) -> tuple[Array, Scope]:
    """Transpose an array over `axes` so that they ascend."""
    return array.transpose(sorted(range(len(axes)), key=axes.__getitem__)), tuple(sorted(axes))


def arranged(array: Array, scope: Sequence[int], axes: Sequence[int]) -> Array:
    """Transpose an array over `scope` to the order of `axes`."""
    return array.transpose([scope.index(axis) for axis in axes])


def log(array: Array) -> Array:
    """The logarithm, with -inf for zero and no warning."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(array))


def dot(left: Array, right: Array) -> float:
    """The inner product of two arrays of one shape.

    BLAS would wake its threads for this, which on a busy machine takes far longer than the sum.
    """
    return float(np.einsum("i,i->", left.ravel(), right.ravel()))


def box_shape(shape: Sequence[int], limit: int) -> Shape:
    """A box of at most `limit` cells that is whole on the last axes and divides the others evenly."""
    steps, room = [], limit
    for size in reversed(shape):
        steps.append(math.ceil(size / math.ceil(size / max(room, 1))))
        room //= size
    return tuple(reversed(steps))


def boxes(shape: Sequence[int], limit: int) -> Iterator[Box]:
    """Cut a tensor into such boxes, in C order."""
    return tiled(shape, box_shape(shape, limit))


def tiled(shape: Sequence[int], sides: Sequence[int]) -> Iterator[Box]:
    """Cut a tensor into boxes with at most these sides, in C order."""
    cuts = [
        [slice(start, min(start + step, size)) for start in range(0, size, step)]
        for size, step in zip(shape, sides, strict=True)
    ]
    return product(*cuts)


def extents(box: Box) -> Shape:
    return tuple(cut.stop - cut.start for cut in box)


def inside(box: Box, scope: Scope) -> Box:
    """The index of a factor's part in a box. Hidden modes, whose axes come after the box's, stay whole."""
    return tuple([box[axis] for axis in scope if axis < len(box)])


def within(place: Box, box: Box) -> Box:
    """Where a box of a block lies in the whole tensor, given the block's own place."""
    return tuple(slice(p.start + b.start, p.start + b.stop) for p, b in zip(place, box, strict=True))


def storage_order(array: np.ndarray) -> list[int]:
    """The axes from the slowest to the fastest, as the array lies in memory."""
    return sorted(range(array.ndim), key=lambda axis: -abs(array.strides[axis]))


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


def on_threads(
    work: Callable[[Share, threading.Event], Result], shares: Iterable[Share], threads: int
) -> Generator[Result, None, None]:
    """The result for each share, in order. Closing the generator sets the event, for work to give up."""
    stop = threading.Event()
    if threads == 1:
        yield from (work(share, stop) for share in shares)
        return
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(work, shares, repeat(stop))
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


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
