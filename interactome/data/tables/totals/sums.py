"""Find the levels of a mode that are sums of other levels, by their numbers alone.

Each find comes with the chance that independent counts would agree as well. A count near t matches a
sum near t with probability at most 1 / √(4πt), and cells in the same proportions are one witness.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome.data.tables.evidence.dependence import functions_of
from interactome.data.tables.table import Column
from interactome.data.tables.totals.parts import MOST_EXCEPTIONS, PRINTED, Array, likely_parts

_MOST_NUMBERS, _FEWEST_CELLS = 2**14, 12  # the part of a large table that is looked at
_MOST_TRIED, _MOST_IN_ONE_CELL = 1000, 64  # levels
_MOST_WORK = 2**23  # numbers
_LARGEST = 1e100  # past this, squares overflow
_LEAST_RATIO = 1.25  # of a sum to the smallest level; it is 2 or more where the parts have no gaps
_MOST_NOISE = 10  # units, by which offices blur each count to protect privacy


class Sum(NamedTuple):
    entry: int  # of the column
    n_parts: int
    chance: float


def find_sums(
    modes: Sequence[Column], values: Array, bars: dict[Column, Array]
) -> Iterator[tuple[Column, Sum]]:
    """Yield each level's likeliest sum. A level with a chance under its bar is no part of other sums."""
    weights = np.random.default_rng(0).integers(2**64, size=len(modes), dtype=np.uint64)
    weight_of, functions = dict(zip(modes, weights, strict=True)), functions_of(modes)

    def hashed(columns: Sequence[Column]) -> NDArray[np.uint64]:
        keys = np.zeros(len(values), np.uint64)
        for column in columns:
            keys += (column.codes.astype(np.uint64) + np.uint64(1)) * weight_of[column]
        return keys

    whole = hashed(modes)
    for column in (column for column in functions if len(column.entries) > 2):
        # What follows from the level, such as its label or its rank, must not part it from the others.
        cells = _crossed(column, whole - hashed([column, *functions[column]]), values)
        positive = cells[cells > 0]
        # A lone cell is no evidence among many levels, and equal values have no sum among them.
        is_telling = len(cells) > 1 or cells.shape[1] <= _MOST_IN_ONE_CELL
        if is_telling and len(positive) and positive.min() < positive.max() < _LARGEST:
            yield from ((column, found) for found in _sums(cells, bars[column]))


def _crossed(column: Column, keys: NDArray[np.uint64], values: Array) -> Array:
    """Return the values by level, in a row for each of the fullest cells of the other modes."""
    codes, n_levels = column.codes, len(column.entries)
    n_cells = max(_MOST_NUMBERS // n_levels, _FEWEST_CELLS)
    if (share := 4 * n_cells * n_levels / len(keys)) < 1 and (chosen := keys < share * 2.0**64).any():
        keys, codes, values = keys[chosen], codes[chosen], values[chosen]
    _, cell, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    place = np.argsort(np.argsort(-sizes, kind="stable"))[cell]
    used = (place < n_cells) & (sizes[cell] > 2)
    n_cells = int(place[used].max(initial=-1)) + 1
    sums = np.bincount(place[used] * n_levels + codes[used], values[used], n_cells * n_levels)
    return sums.reshape(n_cells, n_levels).astype(np.float64)


def _sums(cells: Array, bars: Array) -> list[Sum]:
    """Go from small levels to large, so that a total is sought among parts that are no totals themselves."""
    known, unit, found = np.nan_to_num(cells), _unit(cells), []
    n_positive = np.count_nonzero(known, axis=0)
    means = known.sum(axis=0) / np.maximum(n_positive, 1)
    order = np.argsort(means, kind="stable")[np.count_nonzero(n_positive == 0) :]
    if means.max() < _LEAST_RATIO * means[order[0]]:
        return []
    is_leaf, n_patterns = np.ones(cells.shape[1], dtype=bool), _n_patterns(known, unit)
    n_tried = min(_MOST_TRIED, max(1, _MOST_WORK // cells.size))  # of the largest; each costs a pass
    for level in order[-n_tried:].tolist():
        rows = known[:, level] > 0
        own, filled = (cells, known) if rows.all() else (cells[rows], known[rows])
        total, tried = filled[:, level], []
        for parts, n_tries in likely_parts(filled, level, is_leaf, unit):
            chance = _chance(total, own[:, parts], unit, len(total) if n_tries == 1 else n_patterns)
            tried.append(Sum(level, len(parts), chance * n_tries * len(bars)))
        if tried:
            found.append(best := min(tried, key=lambda candidate: candidate.chance))
            is_leaf[level] = best.chance >= bars[level]
    # A level that repeats one other is a subtotal only in a mode that has subtotals.
    are_nested = sum(s.n_parts > 1 and not is_leaf[s.entry] for s in found) > 1
    return [s for s in found if s.n_parts > 1 or (are_nested and not is_leaf[s.entry])]


def _n_patterns(cells: Array, unit: float) -> int:
    """Return how many cells can be witnesses. A smooth table of low rank has sums by mere geometry."""
    if min(cells.shape) < 4:
        return len(cells)
    rounding = max(unit, PRINTED * cells.max()) * np.sqrt(cells.shape).sum()
    rank = np.linalg.matrix_rank(cells, tol=rounding)
    return len(cells) if 2 * rank >= min(cells.shape) else int(rank > 0)


def _chance(total: Array, parts: Array, unit: float, most_witnesses: int) -> float:
    """Return how likely it is that the parts come so near the total by luck, exactly, rounded or blurred."""
    step = np.maximum(unit, PRINTED * total)
    miss = np.ceil(np.abs(total - parts.sum(axis=1)) / step - 1e-3)  # NaN where a part is missing
    n_parts = (parts != 0).sum(axis=1)
    telling = (n_parts > 0) & ~np.isnan(miss)
    if not (telling & (miss <= max(parts.shape[1] + 1, _MOST_NOISE))).any():
        return 1.0
    total, parts, n_parts, step, miss = (array[telling] for array in (total, parts, n_parts, step, miss))
    chance = 1.0
    for slack in {miss[miss <= most].max(initial=0) for most in (0, n_parts + 1, _MOST_NOISE)}:
        hits = np.flatnonzero(miss <= slack)
        if not len(hits) or (n_missed := len(total) - len(hits)) > MOST_EXCEPTIONS * len(total):
            continue
        odds = (2 * slack + 1) / np.sqrt(4 * math.pi * total / step)
        hits = hits[odds[hits] < 1]
        if parts.shape[1] > 1:
            hits = hits[n_parts[hits] > 1]
            hits = hits[_witnesses(parts[hits], max(1, slack / 2) * step[hits])]
        log_chance = np.log(odds[hits[:most_witnesses]]).sum() + math.log(math.comb(len(total), n_missed))
        chance = min(chance, math.exp(min(log_chance, 0)))
    return chance


def _witnesses(parts: Array, step: Array) -> NDArray[np.intp]:
    """Return the cells whose proportions differ, by more than rounding, from the others'."""
    if len(parts) < 2:
        return np.arange(len(parts))
    order = np.argsort(parts.sum(axis=1), kind="stable")
    parts, total = parts[order], parts.sum(axis=1, keepdims=True)[order]
    first_of = {shares.tobytes(): i for i, shares in reversed(list(enumerate((parts / total).round(4))))}
    is_apart = np.abs(parts - total * parts.sum(axis=0) / total.sum()).max(axis=1) > step[order]
    return order[[i for i in sorted(first_of.values()) if i == 0 or is_apart[i]]]


def _unit(cells: Array) -> float:
    """Return what the values were rounded to, such as 0.1, 1 or 5, or 0 if they were not."""
    values = cells[cells > 0]
    for scale in 10 ** np.arange(7):
        whole = np.round(values * scale)
        if whole.max(initial=0) < 2**53 and np.allclose(values * scale, whole, rtol=1e-12, atol=0):
            return float(np.gcd.reduce(whole.astype(np.int64)) / scale)
    return 0.0
