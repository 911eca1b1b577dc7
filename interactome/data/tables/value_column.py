"""Which column of a long table, if any, is the value."""

import math
import re
from collections.abc import Sequence

import numpy as np

from interactome._errors import DataError
from interactome._wording import listed, quoted
from interactome.data.notes import Doubt
from interactome.data.records import cell_keys
from interactome.data.tables.dependence import are_crossed
from interactome.data.tables.evidence import (
    FEW_LEVELS,
    FEWEST_IDS,
    YEARS,
    Kind,
    has_amount_name,
    has_fractions,
    has_id_name,
    has_mode_name,
    has_value_name,
    holds_years,
    is_key,
    is_key_by_design,
    is_padded,
    is_spread_evenly,
    kind_of,
)
from interactome.data.tables.pivots import refuse_if_wide, wide_hint
from interactome.data.tables.table import Column, Table

_FEW_MODES = 4  # over more columns than this, a sample's rows all differ as a matter of course
_FEW_ROWS = 50
_NUMBER_WITH_UNIT = re.compile(r"[$€£¥] ?[\d.,]+|[\d.,]+ ?[%$€£¥]|[\d.,]+ [^\d ]{1,5}")


def named_values(table: Table) -> list[Column]:
    """Return the column that the caller names as the value, or else those whose headings do."""
    options, free = table.options, _free_columns(table)
    if options.value is not None:
        return [] if options.value is False else [table.column(str(options.value))]
    if options.usual_value is not None and (usual := table.find(options.usual_value)) and usual in free:
        return [usual]
    named = [column for column in free if has_value_name(table, column)]
    varying = [column for column in named if column.varies]
    return varying if varying or not named or _is_outdone(table, named[0], free) else named[:1]


def _is_outdone(table: Table, constant: Column, free: Sequence[Column]) -> bool:
    """Tell whether a constant such as n = 1000 is an attribute of cells whose value is elsewhere."""
    amounts = [c for c in free if c.is_numeric and c.varies and kind_of(table, c) in ("amounts", "unclear")]
    if not amounts or table.numbers(constant).values[0] == 1:  # ones count the rows
        return False
    return is_key_by_design([column for column in table.columns if column not in amounts], table.n_rows)


def likely_values(table: Table) -> list[Column]:
    """Return the columns that look like amounts, or else a last column of numbers."""
    numeric = [c for c in _free_columns(table) if c.is_numeric and not has_mode_name(c)]
    if table.options.value is False:
        return []
    # A code has as many entries as its label.
    sizes = {len(column.entries) for column in table.columns if not column.is_numeric}
    amounts = [
        c for c in numeric if len(c.entries) not in sizes and kind_of(table, c) in ("amounts", "unclear")
    ]
    return amounts or [column for column in numeric if column is table.columns[-1]]


def find_value(table: Table) -> Column | None:
    """Return the value column, or None if each row counts one."""
    named, free = named_values(table), _free_columns(table)
    if len(named) > 1:
        raise _unclear(table, named)
    if named or table.options.value is False:
        return named[0] if named else None
    numeric = [c for c in free if c.is_numeric and not is_padded(c) and not has_id_name(c)]
    # A constant says nothing that counting the rows would not, unless it ends the table as values do.
    varying, last = [c for c in numeric if c.varies], table.columns[-1]
    value = _value_by_content(table, varying or [c for c in numeric if c is last])
    refuse_if_wide(table, value)
    if value is None:
        _refuse_numbers_with_units(table, free)
        is_coded = all(column.is_numeric for column in table.columns)
        if last in (numeric if is_coded else varying) and _could_list_cells(table):
            raise _unclear(table, table.columns[-1:])
    return value


def _free_columns(table: Table) -> list[Column]:
    return [c for c in table.columns if c.name not in (*table.options.mode_names, *table.options.unused)]


def value_doubts(table: Table, value: Column | None) -> list[str]:
    """Point out small whole numbers whose part, as the value or a mode, was a guess."""
    if table.options.value is not None or len(table.columns) < 2 or named_values(table):
        return []
    if value is None:
        rivals = [column for column in _free_columns(table) if _could_be_small_counts(table, column)]
        guess = "each row for one observation"
    else:
        is_small = (
            table.n_rows <= FEW_LEVELS and np.isin(table.numbers(value).values, [*range(10), *YEARS]).all()
        )
        is_crossed = are_crossed([column for column in table.columns if column is not value])
        rivals = [value] if is_small and value is not table.columns[-1] and not is_crossed else []
        guess = f"{quoted(value.name)} for the value"
    return [Doubt(f"took {guess}, but {_unclear(table, rivals[-1:])}")] if rivals else []


def _could_be_small_counts(table: Table, column: Column) -> bool:
    """In a few rows any numbers could. In more, they must differ from the other columns' codes."""
    is_last = column is table.columns[-1]
    if not (column.is_numeric and column.varies and (is_last or table.n_rows < _FEW_ROWS)):
        return False
    if has_mode_name(column) or is_padded(column) or holds_years(table, column):
        return False
    if table.n_rows < FEWEST_IDS:
        return True
    peers = [other for other in table.columns if other is not column and other.is_numeric]
    if any(set(column.entries) <= set(other.entries) for other in peers):  # answers on one scale
        return False
    return table.n_rows < _FEW_ROWS or _trails_off(table, column)


def _trails_off(table: Table, column: Column) -> bool:
    """Tell whether the largest numbers are rare, as counts' are and the codes of answers are not."""
    frequencies = np.bincount(column.codes)[np.argsort(table.numbers(column).values)]
    return (
        len(frequencies) > 3
        and frequencies[-1] < frequencies.mean() / 4
        and frequencies[-2] < frequencies.mean()
    )


def _value_by_content(table: Table, numeric: list[Column]) -> Column | None:
    kinds = {column: kind_of(table, column) for column in table.columns if column.is_numeric}
    candidates = [column for column in numeric if not has_mode_name(column)]
    amounts = [column for column in candidates if kinds[column] == "amounts"]
    keyed = _keyed_by_the_rest(table, numeric, kinds)
    rivals = [c for c in candidates if c in amounts or c in keyed]
    if keyed and len(rivals) > 1:
        raise _unclear(table, rivals)
    if len(keyed) == 1 and rivals in ([], keyed) and _is_convincing(table, keyed[0], kinds[keyed[0]]):
        return keyed[0]
    if not keyed and _are_single_digits(table):
        return None
    doubtful = [c for c in candidates if c in keyed or _could_be_value(table, c, kinds)]
    sounding = [c for c in candidates if has_amount_name(c) and kinds[c] != "ids"]
    if len(amounts) == 1 and (len(doubtful) == 1 or amounts[0] is table.columns[-1]):
        return amounts[0]
    if len(sounding) == 1 and doubtful == sounding:
        return sounding[0]
    if doubtful or sounding or keyed:
        raise _unclear(table, doubtful or sounding or keyed)
    return None


def _keyed_by_the_rest(table: Table, numeric: list[Column], kinds: dict[Column, Kind]) -> list[Column]:
    """Return the columns without which there is one row for each combination: the mark of a value."""
    keys = [c for c in table.columns if kinds.get(c) != "amounts" and not c.is_all_distinct]
    if len(table.columns) == 2 and len(kinds) == 1:
        keys = list(table.columns)
    keyed = [c for c in numeric if is_key_by_design([key for key in keys if key is not c], table.n_rows)]
    if not keyed and numeric and kinds[last := numeric[-1]] != "levels":  # flags may follow it
        before = [key for key in table.columns[: table.columns.index(last)] if key in keys]
        return [last] if is_key_by_design(before, table.n_rows) else []
    return keyed


def _is_convincing(table: Table, keyed: Column, kind: Kind) -> bool:
    """In a handful of rows, a mode too may be keyed by the rest."""
    is_likely = keyed is table.columns[-1] or table.n_rows > FEW_LEVELS
    return kind == "amounts" or (is_likely and not has_mode_name(keyed))


def _could_list_cells(table: Table) -> bool:
    """Tell whether all but the last column look like a list of cells, not like a random sample."""
    *rest, last = table.columns
    if len(rest) < 2 or has_mode_name(last) or any(_identifies_rows(table, column) for column in rest):
        return False
    if is_spread_evenly(rest, table.n_rows):
        return not _is_yes_or_no(table, last)
    # Past this, 19 samples in 20 repeat a row.
    is_crowded = table.n_rows**2 > 6 * math.prod(len(column.entries) for column in rest)
    return (len(rest) <= _FEW_MODES or is_crowded or _count_upwards(table, rest)) and is_key(
        rest, table.n_rows
    )


def _identifies_rows(table: Table, column: Column) -> bool:
    return column.is_all_distinct and (table.n_rows >= FEWEST_IDS or has_id_name(column))


def _count_upwards(table: Table, indices: Sequence[Column]) -> bool:
    """Tell whether the rows are in order, as a sparse array's indices are."""
    shape = [len(column.entries) for column in indices]
    if math.prod(shape) > table.n_rows**2 or not all(column.is_numeric for column in indices):
        return False
    ranks = [table.numbers(column).values.argsort().argsort()[column.codes] for column in indices]
    return bool((np.diff(cell_keys(ranks, shape)) > 0).all())


def _is_yes_or_no(table: Table, column: Column) -> bool:
    return set(table.numbers(column).values.tolist()) <= {0, 1}


def _could_be_value(table: Table, column: Column, kinds: dict[Column, Kind]) -> bool:
    if not column.varies:
        return False
    if kinds[column] != "levels":
        return kinds[column] != "ids"
    size, is_last = len(column.entries), column is table.columns[-1]
    peers = [len(other.entries) for other, kind in kinds.items() if other is not column and kind != "ids"]
    if peers:  # one of several coded columns, unless it stands out from them
        has_tail = np.bincount(column.codes).min() < table.n_rows / size / 5
        return bool(is_last and has_tail and size > max(FEW_LEVELS, 2 * max(peers)))
    return len(table.columns) > 1 and not _is_yes_or_no(table, column) and (is_last or size > FEW_LEVELS)


def _are_single_digits(table: Table) -> bool:
    """Tell whether all columns are coded answers, which in a few rows need not repeat."""
    return all(
        column.is_numeric and np.isin(table.numbers(column).values, range(10)).all()
        for column in table.columns
    )


def _unclear(table: Table, columns: Sequence[Column]) -> DataError:
    options = table.options
    question = (
        f"column {quoted(columns[0].name)} could be the value or a mode"
        if len(columns) == 1
        else f"any of the columns {listed(column.name for column in columns)} could be the value"
    )
    whole = [column for column in columns if not has_fractions(table, column)]  # counts, not their shares
    return DataError(
        f"{question}. Use {options.spell_value((whole or columns)[-1].name)} to add its numbers up, or "
        f"{options.spell_value(False)} if each row is one observation.{wide_hint(table)}"
    )


def _refuse_numbers_with_units(table: Table, columns: Sequence[Column]) -> None:
    for column in columns:
        sample = column.entries[:100]
        many = len(column.entries) > max(3, min(FEW_LEVELS, table.n_rows / 2))
        if many and all(_NUMBER_WITH_UNIT.fullmatch(str(e)) for e in sample if e != ""):
            raise DataError(
                f"column {quoted(column.name)} holds numbers with a unit, such as {quoted(max(sample))}. "
                f"Remove the unit if it is the value, or use {table.options.spell_value(False)}."
            )
