"""Which column of a long table, if any, is the value."""

import re
from collections.abc import Sequence

import numpy as np

from interactome._errors import DataError
from interactome._wording import quoted
from interactome.data.notes import Doubt
from interactome.data.tables.evidence.keys import are_crossed, is_key_by_design
from interactome.data.tables.evidence.kinds import (
    FEW_LEVELS,
    FEWEST_IDS,
    YEARS,
    holds_years,
    is_padded,
    kind_of,
)
from interactome.data.tables.evidence.names import has_id_name, has_mode_name, has_value_name
from interactome.data.tables.long.by_content import could_list_cells, unclear_value, value_by_content
from interactome.data.tables.table import Column, Table
from interactome.data.tables.wide.pivots import refuse_if_wide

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
        raise unclear_value(table, named)
    if named or table.options.value is False:
        return named[0] if named else None
    numeric = [c for c in free if c.is_numeric and not is_padded(c) and not has_id_name(c)]
    # A constant says nothing that counting the rows would not, unless it ends the table as values do.
    varying, last = [c for c in numeric if c.varies], table.columns[-1]
    value = value_by_content(table, varying or [c for c in numeric if c is last])
    refuse_if_wide(table, value)
    if value is None:
        _refuse_numbers_with_units(table, free)
        is_coded = all(column.is_numeric for column in table.columns)
        if last in (numeric if is_coded else varying) and could_list_cells(table):
            raise unclear_value(table, table.columns[-1:])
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
    return [Doubt(f"took {guess}, but {unclear_value(table, rivals[-1:])}")] if rivals else []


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


def _refuse_numbers_with_units(table: Table, columns: Sequence[Column]) -> None:
    for column in columns:
        sample = column.entries[:100]
        many = len(column.entries) > max(3, min(FEW_LEVELS, table.n_rows / 2))
        if many and all(_NUMBER_WITH_UNIT.fullmatch(str(e)) for e in sample if e != ""):
            raise DataError(
                f"column {quoted(column.name)} holds numbers with a unit, such as {quoted(max(sample))}. "
                f"Remove the unit if it is the value, or use {table.options.spell_value(False)}."
            )
