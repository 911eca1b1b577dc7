"""Drawing cells from a product of factors: contract it inwards, then choose levels on the way back out."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import ArgumentError, is_whole
from interactome._util.memory import check_memory
from interactome._util.wording import counted
from interactome.data.dataset import cell_keys
from interactome.solver.arrays import Array, sizes_of
from interactome.solver.contraction.pairwise import Contraction, on_logs
from interactome.solver.contraction.product import Product
from interactome.solver.contraction.tree import Tree

Codes = NDArray[np.intp]  # a row of levels for each axis, and a column for each draw

_BATCH = 2**18  # the most probabilities that are tabulated at once


class _Operand(NamedTuple):
    logs: Array
    axes: list[int]


def draw_cells(product: Product, n: int, seed: Any) -> Codes:
    """Independent draws, each cell as likely as its share of the total."""
    if not is_whole(n, least=0):
        raise ArgumentError(f"the number of rows cannot be {n!r}. Give a whole number, 0 or more.")
    if not (seed is None or is_whole(seed, least=0) or isinstance(seed, np.random.Generator)):
        raise ArgumentError(
            f"seed cannot be {seed!r}. Give a whole number, a numpy Generator, or None for a fresh draw."
        )
    n, rng = int(n), np.random.default_rng(seed)
    check_memory(8 * n * (2 * len(product.shape) + 8), f"a sample of {counted(n, 'row')}", "Draw fewer.")
    tree = Tree(product.scopes, product.sizes)
    if sparse := product.on_positive_cells(tree):
        return sparse.draw(n, len(product.sizes), rng)[: len(product.shape)]
    codes = np.zeros((len(product.sizes), n), dtype=np.intp)
    for left, right, given in reversed(_contractions(product, tree)):
        if summed := sorted({*left.axes, *right.axes}.difference(given)):
            cells = _draw_summed([left, right], summed, codes, product.sizes, rng)
            codes[summed] = np.unravel_index(cells, sizes_of(summed, product.sizes))
    return codes[: len(product.shape)]


def _contractions(product: Product, tree: Tree) -> list[tuple[_Operand, _Operand, list[int]]]:
    """The operands of each step towards the total, and the axes that the step keeps."""
    shape = product.sizes
    cells = tree.cost(tree.inward).cells if tree.within_reach else tree.widest
    check_memory(8 * (cells + 2 * tree.widest), "sampling from this fit", "Fit a spec with fewer loops.")
    slots = {slot: _Operand(logs, tree.axes_of(slot)) for slot, logs in tree.slots(product.logs, 0.0).items()}
    steps = []
    for step in tree.inward:
        assert isinstance(step, Contraction)
        left, right, kept = slots[step.left], slots[step.right], tree.axes_of(step.result)
        with np.errstate(all="ignore"):
            logs = on_logs(step.contraction, left.logs, right.logs)
        slots[step.result] = _Operand(logs.reshape(sizes_of(kept, shape)), kept)
        steps.append((left, right, kept))
    return steps


def _draw_summed(
    operands: Sequence[_Operand],
    summed: list[int],
    codes: Codes,
    shape: Sequence[int],
    rng: np.random.Generator,
) -> Codes:
    """For each draw, a flat index over the summed axes, given its levels on the operands' other axes."""
    given = sorted({axis for operand in operands for axis in operand.axes}.difference(summed))
    sizes, n = sizes_of(summed, shape), codes.shape[1]
    keys = cell_keys(codes[given], sizes_of(given, shape)) if given else np.zeros(n, dtype=np.int64)
    # Draws that agree on the given axes share one table, so this never costs more than the contraction.
    _, examples, tables = np.unique(keys, return_index=True, return_inverse=True)
    chances, cells = rng.random((n,)), np.zeros(n, dtype=np.intp)
    grid = dict(zip(summed, np.indices(sizes, sparse=True), strict=True))
    batch = max(1, _BATCH // math.prod(sizes))
    for start in range(0, len(examples), batch):
        chosen = examples[start : start + batch]
        levels = grid | {axis: codes[axis, chosen].reshape(-1, *[1] * len(summed)) for axis in given}
        left, right = (np.asarray(part.logs[tuple(map(levels.get, part.axes))]) for part in operands)
        rows = np.flatnonzero((tables >= start) & (tables < start + batch))
        cells[rows] = _invert((left + right).reshape(len(chosen), -1), tables[rows] - start, chances[rows])
    return cells


def _invert(logs: Array, tables: Codes, chances: Array) -> Codes:
    """Bisect each draw's row of cumulative weights. A cell of weight zero is never found."""
    with np.errstate(under="ignore"):
        cumulative = np.exp(logs - logs.max(axis=1, keepdims=True)).cumsum(axis=1)
    cumulative /= cumulative[:, -1:]
    low, high = np.zeros_like(tables), np.full_like(tables, logs.shape[1] - 1)
    for _ in range((logs.shape[1] - 1).bit_length()):
        middle = (low + high) // 2
        is_past = cumulative[tables, middle] <= chances
        low, high = np.where(is_past, middle + 1, low), np.where(is_past, high, middle)
    return low
