"""Entries of a frame that `missing=` marks. They may hold anything, such as -999 or text."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from interactome._errors import DataError
from interactome._wording import quoted
from interactome.data.options import ReadOptions
from interactome.data.tables.numbers import is_number
from interactome.data.tables.table import Column, Mask, Roles, Table
from interactome.data.tables.totals.marking import total_rows


def with_flags(columns: Sequence[Column], options: ReadOptions) -> list[Column]:
    """Give each of a frame's columns its part of a mask of entries."""
    if options.masked is None or options.masked.ndim == 1:
        return list(columns)
    flagged = []
    for column, flags in zip(columns, options.masked.T, strict=True):
        is_text = np.array([not is_number(entry) for entry in column.entries]) if flags.any() else None
        # Masked text would make a column of numbers look like one of labels.
        hidden = flags if is_text is None else flags & is_text[column.codes]
        flagged.append(replace(blanked(column, hidden), masked=flags))
    return flagged


def blanked(column: Column, rows: Mask) -> Column:
    """Return a column that is empty in these rows."""
    if not rows.any():
        return column
    entries = [*column.entries, ""]
    return Column.of(column.name, np.where(rows, entries.index(""), column.codes.astype(np.intp)), entries)


def masked_rows(table: Table, roles: Roles, *, is_long: bool) -> Mask:
    """Mark the rows whose cells the mask makes missing."""
    flags = table.options.masked
    if flags is not None and flags.ndim == 1:
        if not is_long:
            raise DataError("the mask of missing cells has a flag for each row. Give one for each cell.")
        return flags
    for mode in roles.modes:
        if mode.masked is not None and mode.masked.any():
            raise DataError(
                f"the mask of missing cells marks entries of column {quoted(mode.name)}, which are levels, "
                "not values. Give one flag for each row, as a comparison with the value column does."
            )
    flags = None if roles.value is None else roles.value.masked
    return np.zeros(table.n_rows, dtype=bool) if flags is None else flags


def totals_around(
    table: Table, value: Column | None, values: NDArray[np.float64], masked: Mask
) -> tuple[Mask, list[str]]:
    """Find the totals, which may or may not have been added up with what the mask hides."""
    if value is None or not masked.any():
        return total_rows(table, values)
    found = []
    with suppress(DataError):
        found.append(total_rows(table, np.where(masked, table.numbers(value).values[value.codes], values)))
    try:
        found.append(total_rows(table, values))
    except DataError:
        if not found:
            raise
    return max(found, key=lambda totals: int(totals[0].sum()))
