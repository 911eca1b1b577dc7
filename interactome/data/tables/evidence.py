"""What a column's heading and content say about its part in a table."""

import math
import re
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from interactome.data.records import cell_keys, count_distinct
from interactome.data.tables.numbers import is_missing
from interactome.data.tables.table import Column, Table, folded

# Headings that say what a column is. The first are proof; the others only tip the balance.
_COUNT_NAME = re.compile(r"freq(uency)?|counts?|cnt|n|anzahl|häufigkeit")
_VALUE_NAME = re.compile(rf"{_COUNT_NAME.pattern}|val(ues?)?|obs_value|wert")
_AMOUNT_NAME = re.compile(
    r"(.*[ _.])?(counts?|total|sum|amount|sales|units|qty|quantity|cases|weights?|number)|(n|num)[ _.].+"
)
_MODE_NAME = re.compile(
    r"year|quarter|month|week|(week)?day|date|time|hour|minute|age|sex|gender|p?class|grade|group|"
    r"level|category|type|zip|rating|dose|(.*[ _.])?(id|code)"
)
_ID_NAME = re.compile(r"(?i:(.*[ _.])?(id|uuid|key)|index|row|no\.?|nr\.?|#)|.*[a-z]I[dD]")
SDMX_VALUE = "OBS_VALUE"
YEARS = range(1900, 2101)
FEW_LEVELS = 12
FEWEST_IDS = 20  # fewer distinct entries may well be levels

Kind = Literal["levels", "amounts", "ids", "unclear"]


def has_value_name(table: Table, column: Column) -> bool:
    """Tell whether the heading alone marks a column as the value."""
    name = folded(column.name)
    if _VALUE_NAME.fullmatch(name) and _holds_words(column) and any(c.is_numeric for c in table.columns):
        return False  # words under "freq" say how often
    if name == "n" and all(len(other.name) == 1 for other in table.columns):  # perhaps a letter like the rest
        last = table.columns[-1]
        if last is column:
            return not (table.find("l") and table.find("m"))
        return not last.is_numeric or last.name in table.options.mode_names
    return bool(_VALUE_NAME.fullmatch(name))


def _holds_words(column: Column) -> bool:
    return not any(is_missing(entry) or re.search(r"\d", str(entry)) for entry in column.entries[:20])


def has_count_name(column: Column) -> bool:
    """Tell whether the heading says that the numbers are counts, and so no weights or measurements."""
    return bool(_COUNT_NAME.fullmatch(folded(column.name)))


def has_amount_name(column: Column) -> bool:
    """Tell whether the heading, such as sales, suggests numbers to add up."""
    return bool(_AMOUNT_NAME.fullmatch(folded(column.name)))


def has_sum_name(column: Column) -> bool:
    """Tell whether the heading, such as value or sales, says that adding up is what is meant."""
    name = folded(column.name)
    return bool(_VALUE_NAME.fullmatch(name) or _AMOUNT_NAME.fullmatch(name)) and "weight" not in name


def has_mode_name(column: Column) -> bool:
    """Tell whether the heading, such as year, suggests that the numbers under it are levels."""
    return bool(_MODE_NAME.fullmatch(folded(column.name)))


def has_id_name(column: Column) -> bool:
    """Tell whether the heading marks a column as an identifier."""
    if folded(column.name) == "no":  # unless it counts the rows, it stands beside "yes"
        return [str(entry) for entry in column.entries[:3]] == ["1", "2", "3"]
    return bool(_ID_NAME.fullmatch(column.name))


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


def is_key_by_design(columns: Sequence[Column], n_rows: int) -> bool:
    """Tell whether the rows all differ although, placed at random, some would coincide."""
    n_cells = math.prod(len(column.entries) for column in columns)
    return (n_cells < 2 * n_rows or n_rows**2 > 20 * n_cells) and is_key(columns, n_rows)


def is_spread_evenly(columns: Sequence[Column], n_rows: int) -> bool:
    """Tell whether the rows share out the combinations more evenly than 1 random sample in 1,000 would."""
    shape = [len(column.entries) for column in columns]
    n_cells = math.prod(shape)
    if not 1 < n_cells <= n_rows**2:
        return False
    counts = np.unique(cell_keys([column.codes for column in columns], shape), return_counts=True)[1]
    chi_square = int(counts @ counts) * n_cells / n_rows - n_rows
    # The cube root of χ² over its degrees of freedom is nearly normal (Wilson and Hilferty).
    variance = 2 / (9 * (n_cells - 1))
    return bool(np.cbrt(chi_square / (n_cells - 1)) < 1 - variance - 3.1 * math.sqrt(variance))


def is_key(columns: Sequence[Column], n_rows: int) -> bool:
    """Tell whether no two rows agree in all these columns."""
    shape = [len(column.entries) for column in columns]
    return (
        bool(columns)
        and math.prod(shape) >= n_rows
        and all(  # most repeats show early
            count_distinct([column.codes[:n] for column in columns], shape) == n
            for n in sorted({min(n_rows, 20_000), n_rows})
        )
    )
