"""The value column of a table, as checked numbers."""

import numpy as np
from numpy.typing import NDArray

from interactome._errors import DataError
from interactome._wording import quoted
from interactome.data.tables.numbers import Numbers, read_numbers
from interactome.data.tables.table import Column, Table


def read_values(table: Table, column: Column) -> tuple[NDArray[np.float64], str | None, list[str]]:
    """Return each row's value (NaN if missing), the decimal mark, and notes on what was assumed."""
    numbers, notes = table.numbers(column), []
    if numbers.doubtful is not None:
        entry = column.entries[numbers.doubtful]
        numbers = read_numbers(column.entries, _settled_mark(table, column, numbers))
        if "," in str(entry):
            notes.append(f"Read {quoted(entry)} as {numbers.values[column.entries.index(entry)]:g}.")
    for faulty, fault in (
        (numbers.bad, "is not a number. Correct it, or leave it empty if the value is missing"),
        (numbers.values < 0, "is negative. Values must be non-negative; leave a missing one empty"),
        (np.isinf(numbers.values), "is infinite. Correct it, or leave it empty if the value is missing"),
    ):
        if faulty.any():
            entry = int(faulty.argmax())
            could_be_heading = entry == 0 and table.options.from_command and str(column.entries[0]).isalpha()
            hint = (
                " If this line is the header, use --header-line."
                if could_be_heading and faulty is numbers.bad
                else ""
            )
            raise DataError(f"{_point_at(table, column, entry)} {fault}.{hint}")
    return numbers.values[column.codes], numbers.decimal, notes


def _settled_mark(table: Table, column: Column, numbers: Numbers) -> str:
    """Decide what 1.234 or 1,234 means from the rest of the table, or ask."""
    assert numbers.doubtful is not None
    entry = str(column.entries[numbers.doubtful])
    delimiter = table.dialect and table.dialect.delimiter
    marks = {table.numbers(other).decimal for other in table.columns if other.is_numeric} - {None}
    if len(marks) == 1:
        return str(marks.pop())
    if delimiter == ",":  # where the comma is the decimal mark, programs separate by semicolons
        return "."
    written = (e for e, number in zip(column.entries, numbers.values, strict=True) if number > 0)
    if delimiter != ";" and all("." in str(e) for e in written):  # as %.3f prints them
        return "."
    fraction = entry.replace(",", ".")
    mark, other_mark = ("point", "comma") if "." in entry else ("comma", "point")
    fix = (
        f"Add --decimal {mark} for the first or --decimal {other_mark} for the second."
        if table.options.from_command
        else "Convert the column to numbers first."
    )
    raise DataError(
        f"{_point_at(table, column, numbers.doubtful)} could be {fraction} or {fraction.replace('.', '')}. "
        + fix
    )


def _point_at(table: Table, column: Column, entry: int) -> str:
    where = f" in column {quoted(column.name)}" if column.name else ""
    return f"{table.place(column.first_row(entry))}: {quoted(column.entries[entry])}{where}"
