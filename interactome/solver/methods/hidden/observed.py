"""Data as EM takes it: with a total of one, as tiles or as rows, whichever costs less."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from interactome.data import Dataset, Records
from interactome.data.dataset import MAX_DENSE_MODES
from interactome.solver.arrays import THREADED_CELLS, Array, Box, dot, log, thread_count
from interactome.solver.cells import check_cells, inspect, is_lazy, map_chunks, raise_first_fault
from interactome.solver.contraction.rows import Codes, RowSums
from interactome.solver.methods.hidden.parameters import ParameterLayout
from interactome.solver.methods.hidden.tiles import Tiles

_CELLS_A_ROW = 16  # a row costs as much as so many cells of a tile
_MOST_LISTED = 2**24  # rows that are drawn from an array
_LONG_SWEEP, _LONG_SWEEP_OF_ROWS = 2**16, 2**17  # numbers


class Rows:
    """The E-step on distinct rows and their values. `codes` has a row for each of the model's modes."""

    def __init__(self, layout: ParameterLayout, codes: Codes, values: Array, *, is_masked: bool) -> None:
        self._layout, self._values, self._is_masked = layout, values, is_masked
        self.sums = RowSums(layout.scopes, layout.sizes, codes)

    def expect(self, point: Array) -> tuple[float, float, Array]:
        """Σ P log Q, Σ Q if the rows are all that is observed, and the expected margins."""
        log_q, margins = self.sums.expected(log(point), self._values)
        return dot(self._values, log_q), float(np.exp(log_q).sum()) if self._is_masked else 0.0, margins

    def fill(self, point: Array) -> tuple[float, Array]:
        """Σ Q, and the expected margins that the rows would have if they held Q."""
        log_q, margins = self.sums.expected(log(point), None)
        return float(np.exp(log_q).sum()), margins

    def exposure(self, point: Array, factor: int) -> Array:
        """The contraction of all other factors over the rows."""
        place = self._layout.places[factor]
        return self.fill(point)[1][place] / point[place]


class Observed(NamedTuple):
    cells: Callable[[ParameterLayout], Tiles | Rows]
    is_masked: bool  # whether the model is compared with `cells` only where they have a value
    gaps: (
        Callable[[ParameterLayout], Rows] | None
    )  # else the few missing cells of a large table, if it has any
    n_missing: int
    log_total: float
    entropy: float


def observe(dataset: Dataset, order: tuple[int, ...]) -> Observed:
    """Check the data, and prepare to lay it out. `order` is each mode's axis in the data."""
    n_cells = math.prod(dataset.axes.shape)
    if isinstance(dataset.cells, Records):
        n_missing, records = check_cells(dataset), dataset.cells.merged(dataset.axes.shape)
        is_sparse = n_cells > _CELLS_A_ROW * len(records.values) or len(order) > MAX_DENSE_MODES
        if is_sparse or records.has_unanswered:
            return _as_rows(replace(records, codes=records.codes[list(order)]), n_missing)
        dataset = replace(dataset, cells=dataset.dense())
    findings = map_chunks(inspect, dataset)
    n_missing, largest = raise_first_fault(findings, dataset), max(found.largest for found in findings)
    mask = None if dataset.mask is None else dataset.mask.transpose(order)
    dataset = replace(dataset, cells=dataset.cells.transpose(order), mask=mask)
    parts = map_chunks(lambda values, _: _sums(values, largest), dataset)
    total, weighted, n_positive = map(sum, zip(*parts, strict=True))
    if (n_cells - n_missing if n_missing else n_positive) <= min(n_cells // _CELLS_A_ROW, _MOST_LISTED):
        return _as_rows(_listed(dataset, n_missing > 0), n_missing)
    # Dividing in two steps keeps a total that is beyond the largest float in range.
    tiles = partial(Tiles, dataset=dataset, units=(largest, total), has_gaps=n_missing > 0)
    return Observed(tiles, n_missing > 0, None, n_missing, *_log_total_and_entropy(largest, total, weighted))


def threads_for_starts(cells: Tiles | Rows, dataset: Dataset) -> int:
    """How many starts to run side by side. Threads only gain while numpy works on long arrays."""
    if isinstance(cells, Rows):  # beyond this range, each sweep has threads of its own
        pays = _LONG_SWEEP_OF_ROWS <= cells.sums.threaded_cells < THREADED_CELLS
    else:
        pays = math.prod(dataset.axes.shape) >= _LONG_SWEEP and not is_lazy(dataset.cells)
    return thread_count(THREADED_CELLS) if pays else 1


def _as_rows(records: Records, n_missing: int) -> Observed:
    codes, values, is_masked = records.codes, records.values, records.absent_is_missing
    largest, gaps = float(np.nanmax(values)), np.isnan(values)
    total, weighted, _ = _sums(values, largest)
    kept = ~gaps if is_masked else values > 0
    rows = partial(Rows, codes=codes[:, kept], values=values[kept] / largest / total, is_masked=is_masked)
    missing = None
    if n_missing and not is_masked:
        missing = partial(Rows, codes=codes[:, gaps], values=np.zeros(n_missing), is_masked=False)
    log_total, entropy = _log_total_and_entropy(largest, total, weighted)
    return Observed(rows, is_masked, missing, n_missing, log_total, entropy - records.pattern_entropy())


def _sums(values: Array, largest: float) -> tuple[float, float, int]:
    """Of the values x that are positive, in units of the largest: Σ x, Σ x log x and their number."""
    scaled = values / largest
    positive = scaled[scaled > 0]
    return float(positive.sum()), dot(positive, np.log(positive)), len(positive)


def _log_total_and_entropy(largest: float, total: float, weighted: float) -> tuple[float, float]:
    """From the first two of `_sums`."""
    return math.log(largest) + math.log(total), math.log(total) - weighted / total


def _listed(dataset: Dataset, has_gaps: bool) -> Records:
    """The observed cells of an array with gaps, or else its positive ones."""

    def cells(values: Array, box: Box) -> tuple[np.ndarray, Array]:
        found = np.nonzero(~np.isnan(values) if has_gaps else values)
        return np.array([levels + cut.start for levels, cut in zip(found, box, strict=True)]), values[found]

    codes, values = zip(*map_chunks(cells, dataset), strict=True)
    return Records(np.hstack(codes), np.concatenate(values), has_gaps)
