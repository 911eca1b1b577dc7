"""The dense tensor of a set of factors, written in as few passes as possible."""

import math
from collections.abc import Sequence

import numpy as np

from interactome.solver.arrays import LOG_RANGE, Array, Box, Scope, boxes, sizes_of, spread
from interactome.solver.threads import for_each

_LONG_RUN = 128  # numpy broadcasts at full speed once its innermost loop is this long
_GROUP_SHARE = 8  # a group of factors is at most this many times smaller than the result
_CACHED = 2**17  # up to this many cells, one more pass costs little
_SLAB = 2**20  # the most cells that a thread writes at a time
_SMALL = 8192  # below this many cells, grouping costs more than it saves


def combine(
    operation: np.ufunc, arrays: Sequence[Array], scopes: Sequence[Scope], shape: Sequence[int]
) -> Array:
    """Add or multiply arrays, each over its own axes, into a new dense tensor."""
    everything = range(len(shape))
    parts = [spread(array, scope, everything) for array, scope in zip(arrays, scopes, strict=True)]
    return _merge(operation, parts, shape)


def exponentiate(logs: Sequence[Array], scopes: Sequence[Scope], shape: Sequence[int]) -> Array:
    """The dense product of factors given by their logarithms."""
    if sum(map(_reach, logs)) < LOG_RANGE:
        return combine(np.multiply, [np.exp(values) for values in logs], scopes, shape)
    # A partial product could leave the range of floats.
    total = combine(np.add, logs, scopes, shape)
    with np.errstate(under="ignore"):
        return np.exp(total, out=total)


def _reach(logs: Array) -> float:
    lowest = logs.min()
    if lowest == -np.inf:
        lowest = logs.min(where=logs > -np.inf, initial=0)
    return float(max(logs.max(), -lowest))


def _merge(operation: np.ufunc, parts: list[Array], shape: Sequence[int]) -> Array:
    n_cells = math.prod(shape)
    if len(parts) > 1 and n_cells > _SMALL:
        groups = _groups(parts, shape)
        if len(groups) > 1:
            parts = [_merge(operation, members, sizes) for sizes, members in groups]
    if len(parts) > 1 and n_cells > _CACHED:
        return _in_slabs(operation, parts, shape)
    # Repeating is quicker than broadcasting over short runs, so start with the part that has those.
    first, *others = sorted(parts, key=lambda part: part.shape[::-1])
    result = _repeated(first, shape)
    for part in others:
        operation(result, part, out=result)
    return result


def _repeated(part: Array, shape: Sequence[int]) -> Array:
    result = part
    for axis in reversed(range(len(shape))):
        if part.shape[axis] < shape[axis]:
            result = result.repeat(shape[axis], axis)
    return part.copy() if result is part else result


def _in_slabs(operation: np.ufunc, parts: list[Array], shape: Sequence[int]) -> Array:
    """Write a large result straight from two parts, since each pass over it costs."""
    result = np.empty(shape)
    first, second, *others = (np.broadcast_to(part, shape) for part in parts)

    def fill(box: Box) -> None:
        with np.errstate():  # which restores the buffer size
            np.setbufsize(_LONG_RUN)  # else numpy copies even long runs into a buffer first
            slab = operation(first[box], second[box], out=result[box])
            for part in others:
                operation(slab, part[box], out=slab)

    for_each(fill, boxes(shape, _SLAB), result.size)
    return result


def _groups(parts: list[Array], shape: Sequence[int]) -> list[tuple[list[int], list[Array]]]:
    """Pack the factors into a few small groups: each group's shape and its members.

    A group spans all of the last axes or none of them, which keeps numpy's inner loops long.
    """
    limit = math.prod(shape) // _GROUP_SHARE
    start = len(shape)
    while start > 0 and math.prod(shape[start:]) < _LONG_RUN and math.prod(shape[start - 1 :]) <= limit:
        start -= 1
    tail = set(range(start, len(shape)))

    def size(axes: set[int]) -> int:
        return math.prod(sizes_of(tuple(axes), shape))

    groups: list[tuple[set[int], list[Array]]] = []
    for part in sorted(parts, key=lambda part: part.shape[::-1], reverse=True):
        axes = {axis for axis, size in enumerate(part.shape) if size > 1}
        if axes & tail and size(axes | tail) <= limit:
            axes |= tail
        fitting = [group for group in groups if size(group[0] | axes) <= max(limit, size(group[0]))]
        if fitting:
            spanned, members = min(fitting, key=lambda group: size(axes - group[0]))
            spanned |= axes
            members.append(part)
        else:
            groups.append((axes, [part]))
    return [([n if axis in axes else 1 for axis, n in enumerate(shape)], members) for axes, members in groups]
