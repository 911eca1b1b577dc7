"""A tensor held as rows, which need never be made dense."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Records:
    """One row for each observation or listed cell. Repeated rows add up."""

    codes: NDArray[np.integer]  # (modes, rows): each row's level of each mode
    values: NDArray[np.float64]  # (rows,): NaN makes that row's cell missing
    absent_is_missing: bool  # else a combination with no row is zero

    def merged(self, shape: Sequence[int]) -> Records:
        """Return the same tensor with one row for each listed cell, in C order."""
        _, first, cell = np.unique(cell_keys(self.codes, shape), return_index=True, return_inverse=True)
        totals = np.bincount(cell, weights=self.values).astype(np.float64, copy=False)
        return Records(self.codes[:, first], totals, self.absent_is_missing)

    def n_absent(self, shape: Sequence[int]) -> int:
        """Count the combinations of levels that have no row."""
        return math.prod(shape) - count_distinct(self.codes, shape)

    def dense(self, shape: Sequence[int]) -> NDArray[np.float64]:
        """Return the whole tensor, with NaN in its missing cells."""
        cells = cell_keys(self.codes, shape)
        totals = np.bincount(cells, self.values, math.prod(shape)).astype(np.float64, copy=False)
        if self.absent_is_missing:
            absent = np.ones(len(totals), dtype=bool)
            absent[cells] = False
            totals[absent] = np.nan
        return totals.reshape(shape)


Codes = Sequence[NDArray[np.integer]] | NDArray[np.integer]


def cell_keys(codes: Codes, shape: Sequence[int]) -> NDArray[np.int64]:
    """Number each row's cell, in C order: by its flat index, as long as that fits 63 bits."""
    keys = np.zeros(len(codes[0]), dtype=np.int64)
    bound = 1
    for levels, size in zip(codes, shape, strict=True):
        if bound * size >= 2**63:
            distinct, keys = np.unique(keys, return_inverse=True)
            bound = len(distinct)
        keys *= size
        keys += levels
        bound *= size
    return keys


def count_distinct(codes: Codes, shape: Sequence[int]) -> int:
    """Count the different cells that the rows fall in."""
    keys = cell_keys(codes, shape)
    if math.prod(shape) <= 8 * len(keys):  # ticking cells off is several times as fast as sorting
        is_used = np.zeros(math.prod(shape), dtype=bool)
        is_used[keys] = True
        return int(np.count_nonzero(is_used))
    keys.sort()
    return int(np.count_nonzero(keys[1:] != keys[:-1])) + min(len(keys), 1)


def code_type(size: int) -> type[np.signedinteger]:
    """Return the smallest type that numbers so many levels."""
    return next(t for t in (np.int8, np.int16, np.int32, np.int64) if size <= np.iinfo(t).max)
