"""Refusing cells that cannot be fitted, with the cause."""

import math
from typing import NamedTuple

import numpy as np

from interactome._errors import DataError
from interactome.data import Dataset, Records
from interactome.solver.arrays import Array, Box
from interactome.solver.margins.chunks import map_chunks


class CellCheck(NamedTuple):
    """What one look at some cells found."""

    first_bad: tuple[tuple[int, ...], float] | None  # the index and the value
    n_missing: int
    any_positive: bool


def check_cells(dataset: Dataset) -> int:
    """Refuse negative, infinite and all-zero data. Return the number of missing cells."""
    if isinstance(dataset.cells, Records):
        return judge([_inspect_records(dataset.cells, dataset.axes.shape)], dataset)
    return judge(map_chunks(inspect, dataset), dataset)


def inspect(values: Array, box: Box) -> CellCheck:
    lowest, highest = values.min(), values.max()
    if lowest >= 0 and highest < np.inf:
        return CellCheck(None, 0, bool(highest > 0))
    bad, first_bad = (values < 0) | (values == np.inf), None
    if bad.any():
        index = np.unravel_index(bad.argmax(), bad.shape)
        cell = tuple(cut.start + int(level) for cut, level in zip(box, index, strict=True))
        first_bad = (cell, float(values[index]))
    return CellCheck(first_bad, int(np.isnan(values).sum()), bool((values > 0).any()))


def judge(findings: list[CellCheck], dataset: Dataset) -> int:
    """Raise on the first fault found, or return the number of missing cells."""
    if faults := [found.first_bad for found in findings if found.first_bad is not None]:
        index, value = min(faults)
        cell = f"cell {dataset.axes.cell_name(index)}"
        if math.isinf(value):
            raise DataError(f"{cell} is infinite. Give it a finite value, or NaN if it is missing.")
        raise DataError(
            f"{cell} is negative ({value:g}). The data must be non-negative; use NaN for a missing cell."
        )
    n_missing = sum(found.n_missing for found in findings)
    if n_missing == math.prod(dataset.axes.shape):
        raise DataError("every cell is missing. The data needs at least one positive cell.")
    if not any(found.any_positive for found in findings):
        which = "observed cell" if n_missing else "cell"
        raise DataError(f"every {which} is zero. The data needs at least one positive cell.")
    return n_missing


def _inspect_records(records: Records, shape: tuple[int, ...]) -> CellCheck:
    if not len(records.values):
        return CellCheck(None, math.prod(shape) * records.absent_is_missing, False)
    found = inspect(records.values, (slice(0, None),))
    if found.first_bad is not None:
        (row,), value = found.first_bad
        return found._replace(first_bad=(tuple(records.codes[:, row].tolist()), value))
    if not found.n_missing and not records.absent_is_missing:
        return found
    values = records.merged(shape).values
    n_absent = math.prod(shape) - len(values) if records.absent_is_missing else 0
    return CellCheck(None, n_absent + int(np.isnan(values).sum()), bool((values > 0).any()))
