"""What a column's numbers say about its part in a table."""

import re
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from interactome.data.tables.evidence.names import has_id_name
from interactome.data.tables.table import Column, Table

YEARS = range(1900, 2101)
FEW_LEVELS = 12
FEWEST_IDS = 20  # fewer distinct entries may well be levels

Kind = Literal["levels", "amounts", "ids", "unclear"]


def is_padded(column: Column) -> bool:
    """Tell whether a column has codes such as 007, which nobody adds up."""
    return any(isinstance(entry, str) and re.match(r"0\d", entry) for entry in column.entries[:100])


def kind_of(table: Table, column: Column) -> Kind:
    """Judge what a numeric column holds by how its numbers are spread."""
    n_entries, n_rows = len(column.entries), table.n_rows
    numbers = table.numbers(column).values
    numbers = np.unique(numbers[np.isfinite(numbers)])
    whole = bool((numbers == numbers.round()).all())
    if has_id_name(column):
        return "ids"
    if whole and column.is_all_distinct and n_rows >= FEWEST_IDS:
        return "ids" if _counts_rows(table.numbers(column).values) else "unclear"
    is_index = column is not table.columns[-1] and holds_indices(table, column)
    if not is_index and (column.is_all_distinct or n_entries > max(2, n_rows / 2)):
        return "amounts"
    if len(numbers) < 3 or rise_evenly(numbers) or (whole and np.diff(numbers).mean() <= 2):
        return "levels"
    if n_entries <= min(FEW_LEVELS / 2 if column is table.columns[-1] else FEW_LEVELS, n_rows / 4):
        return "levels"
    return "unclear" if whole or n_entries <= FEW_LEVELS else "amounts"


def has_fractions(table: Table, column: Column) -> bool:
    numbers = table.numbers(column).values
    return bool((numbers > np.floor(numbers)).any())


def holds_indices(table: Table, column: Column) -> bool:
    """Tell whether whole numbers count up from 0 or 1, skipping few."""
    numbers = table.numbers(column).values
    distinct = np.unique(numbers[np.isfinite(numbers)])
    is_whole = len(distinct) > 0 and (distinct == distinct.round()).all()
    return bool(is_whole and 0 <= distinct[0] <= 1 and distinct[-1] <= len(distinct) + 1)


def holds_years(table: Table, column: Column) -> bool:
    return bool(np.isin(table.numbers(column).values, YEARS).all())


def rise_evenly(numbers: NDArray[np.float64]) -> bool:
    """Tell whether numbers rise in equal steps, as levels do and values do not. Two must be neighbours."""
    with np.errstate(all="ignore"):
        steps = np.diff(numbers)
        return (
            steps.tolist() == [1] if len(steps) < 2 else bool(steps[0] > 0 and np.allclose(steps, steps[0]))
        )


def _counts_rows(numbers: NDArray[np.float64]) -> bool:
    return bool(np.ptp(numbers) == len(numbers) - 1 or (np.diff(numbers) > 0).all())
