"""A product of factors as one value, and as a dense or a dask array."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache, partial
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError, require
from interactome._util.memory import check_memory
from interactome._util.wording import big_number
from interactome.data.dataset import Impossible
from interactome.solver.arrays import (
    LOG_RANGE,
    Array,
    Box,
    Scope,
    Shape,
    ascending,
    box_shape,
    boxes,
    extents,
    for_each,
    inside,
    log,
    sizes_of,
    spread,
    tiled,
)
from interactome.solver.contraction.junction import (
    CLIQUE_COST,
    NoPositiveCell,
    Propagation,
    filled_in,
    propagate,
)
from interactome.solver.contraction.pairwise import on_logs, run
from interactome.solver.contraction.rows import RowSums
from interactome.solver.contraction.tree import Tree, tile_shape

# A product of factors as one value, and its dense tensor in as few passes as possible.

# The dense tensor of a set of factors, written in as few passes as possible.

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


# A product of factors as one value.

_TILE = 2**19  # cells
_LISTING_COST = 100  # of an entry of a junction tree, in multiplications


class Product(NamedTuple):
    """A tensor held as the logarithms of its factors. Only their sum has meaning.

    The axes of hidden modes follow those of `shape`, and the tensor is the sum over them.
    """

    logs: Sequence[Array]
    scopes: Sequence[Scope]
    shape: Shape
    hidden: Shape = ()

    @property
    def sizes(self) -> Shape:
        return self.shape + self.hidden

    def dense(self) -> Array:
        if not self.hidden:
            return exponentiate(self.logs, self.scopes, self.shape)
        logs = self._summed_by_tiles()
        with np.errstate(under="ignore"):
            return np.exp(logs, out=logs)

    def log_dense(self, box: Box) -> Array:
        """The logarithm of the part of the tensor that lies in a box."""
        part = self._cut(box)
        return part._summed_by_tiles() if self.hidden else combine(np.add, part.logs, self.scopes, part.shape)

    def log_at(self, codes: NDArray[np.integer]) -> Array:
        """The logarithm at each cell; `codes` has a row for each mode. An unanswered one is summed over."""
        if self.hidden or codes.min(initial=0) < 0:
            return self.log_margin_at(codes)
        total = np.zeros(codes.shape[1])
        for values, scope in self._factors():
            total += values[tuple(codes[axis] for axis in scope)]
        return total

    def log_margin_at(self, codes: NDArray[np.integer], keep: Scope = ()) -> Array:
        """For each row, the logarithm of the margin on `keep` at the levels that the row gives.

        `codes` may go on to the hidden modes. It is negative where a mode is summed over or kept.
        """
        logs = np.concatenate(self.logs, axis=None)
        # Its zeros may leave few enough cells to list, where the dense sum for a row is far too large.
        alone = cache(partial(self._log_margin_given, keep)) if logs.min() == -np.inf else None
        return RowSums(self.scopes, self.sizes, codes, keep).log_margins(logs, alone)

    def split(self, scope: Scope) -> tuple[Scope, Scope]:
        """The visible axes, and the hidden ones."""
        count = bisect_left(scope, len(self.shape))
        return scope[:count], scope[count:]

    def log_margin(self, keep: Scope = ()) -> Array:
        """The logarithm of the margin on `keep`, without the dense tensor."""
        tree = Tree(self.scopes, self.sizes, keep)
        # A margin on many modes is as large as its tree, and listing cells would gain nothing.
        is_small = math.prod(sizes_of(keep, self.sizes)) * _LISTING_COST < tree.widest
        if is_small and (sparse := self.on_positive_cells(tree)):
            return sparse.log_margin(keep, self.sizes)
        slots = self._slots(tree, "inward")
        with np.errstate(all="ignore"):
            list(run(tree.inward, slots, on_logs))
        return self._result(tree, tree.root, slots[tree.root]).reshape(sizes_of(keep, self.sizes))

    def log_factor_margins(self) -> list[Array]:
        """The logarithm of the margin on each factor's own modes."""
        tree = Tree(self.scopes, self.sizes)
        if sparse := self.on_positive_cells(tree):
            return filled_in(log(sparse.margins()) + sparse.log_total, [logs > -np.inf for logs in self.logs])
        slots, margins = self._slots(tree, "all_messages"), list(self.logs)
        with np.errstate(all="ignore"):
            for k, outward in run(tree.all_messages, slots, on_logs):
                margins[k] = self._result(tree, k, slots[k] + outward).reshape(self.logs[k].shape)
        return margins

    def on_positive_cells(self, tree: Tree) -> Propagation | None:
        """The same product on the cells that its zeros leave, if listing them is quicker than this tree."""
        budget = tree.work / _LISTING_COST
        if budget < CLIQUE_COST * len(self.sizes):
            return None
        return propagate(self.logs, self.scopes, self.sizes, budget)

    def scaled(self, log_unit: float) -> Product:
        return self._replace(logs=[self.logs[0] + log_unit, *self.logs[1:]])

    def zero_in(self, cells: Impossible | None) -> Product:
        """The same with one more factor, last, which is zero in these cells and one in the others."""
        if cells is None:
            return self
        return self._replace(logs=[*self.logs, cells.logs()], scopes=[*self.scopes, cells.axes])

    def squared(self) -> Product:
        """Each cell times itself. The second copy of a hidden mode is summed apart from the first."""
        if not self.hidden:
            return self._replace(logs=[2 * values for values in self.logs])
        parts = map(self.split, self.scopes)
        copies = [(*visible, *(axis + len(self.hidden) for axis in hidden)) for visible, hidden in parts]
        return Product([*self.logs] * 2, [*self.scopes, *copies], self.shape, self.hidden * 2)

    def moved(self, places: Sequence[int]) -> Product:
        """The same tensor with each visible axis in a new place."""
        if list(places) == sorted(places):
            return self
        shape = tuple(size for _, size in sorted(zip(places, self.shape, strict=True)))
        places = [*places, *range(len(shape), len(self.sizes))]
        moved = [ascending(values, sizes_of(scope, places)) for values, scope in self._factors()]
        return Product([values for values, _ in moved], [scope for _, scope in moved], shape, self.hidden)

    def _factors(self) -> zip[tuple[Array, Scope]]:
        return zip(self.logs, self.scopes, strict=True)

    def _cut(self, box: Box) -> Product:
        parts = [values[inside(box, scope)] for values, scope in self._factors()]
        return self._replace(logs=parts, shape=extents(box))

    def _log_margin_given(self, keep: Scope, row: tuple[int, ...]) -> Array:
        levels = zip_longest(self.sizes, row, fillvalue=-1)
        box = tuple(slice(0, size) if level < 0 else slice(level, level + 1) for size, level in levels)
        try:
            return self._replace(hidden=())._cut(box).log_margin(keep)
        except NoPositiveCell:
            return np.full(sizes_of(keep, self.sizes), -np.inf)

    def _summed_by_tiles(self) -> Array:
        """The tensor's logarithm. Tiles keep the joint tensor with the hidden modes from being formed."""
        logs, visible = np.empty(self.shape), tuple(range(len(self.shape)))
        for box in tiled(self.shape, tile_shape(self.scopes, self.shape, self.hidden, _TILE)):
            logs[box] = self._cut(box).log_margin(visible)
        return logs

    def _slots(self, tree: Tree, program: str) -> dict[int, Array]:
        """The slots to run a tree's program of this name on, if it fits in memory."""
        cells = max(tree.widest, tree.cost(getattr(tree, program)).held if tree.within_reach else 0)
        check_memory(3 * 8 * cells, "computing this margin", "Ask for a margin on fewer modes.")
        return tree.slots(self.logs, 0.0)

    def _result(self, tree: Tree, slot: int, values: Array) -> Array:
        axes = tree.axes_of(slot)
        return ascending(values.reshape(sizes_of(axes, self.sizes)), axes)[0]


class Solution(NamedTuple):
    """Where a method ended."""

    product: Product
    error: float  # at least the distance that `tol` bounds
    iterations: int


# A product of factors as a dask array.

_BLOCK_CELLS = 2**23
_MOST_BLOCKS = 10**6


def lazy_product(product: Product, chunks: Any) -> Any:
    """Each block is computed from the pieces of the log-factors that it meets."""
    dask_array, shape = require("dask.array"), product.shape
    if chunks is None:  # dask's own choice would cut every one of many small modes
        chunks = box_shape(shape, _BLOCK_CELLS)
    try:
        chunks = dask_array.core.normalize_chunks(chunks, shape, dtype=np.float64)
    except (TypeError, ValueError) as error:
        advice = f"Give one size for all modes, or one for each of the {len(shape)}."
        raise DataError(f"dask cannot use chunks={chunks!r}. {advice}") from error
    n_blocks = np.prod([len(sizes) for sizes in chunks], dtype=object)
    if n_blocks > _MOST_BLOCKS:
        raise DataError(
            f"this dask array would have {big_number(n_blocks)} blocks, and the limit is {_MOST_BLOCKS:,}. "
            "Give larger chunks=, or use margin() or at()."
        )
    operands, cuts = [], (*chunks, *product.hidden)
    for values, scope in zip(product.logs, product.scopes, strict=True):
        operands += [dask_array.from_array(values, chunks=tuple(cuts[axis] for axis in scope)), scope]
    block, meta = partial(_block, product._replace(logs=())), np.empty((0,) * len(shape))
    return dask_array.blockwise(
        block, tuple(range(len(shape))), *operands, meta=meta, align_arrays=False, concatenate=True
    )


def _block(whole: Product, *logs: Array) -> Array:
    pairs = zip(whole.scopes, logs, strict=True)
    sizes = {axis: size for scope, values in pairs for axis, size in zip(scope, values.shape, strict=True)}
    return whole._replace(logs=logs, shape=tuple(sizes[axis] for axis in range(len(whole.shape)))).dense()
