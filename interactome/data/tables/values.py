"""The value column of a table, as checked numbers."""

import re

import numpy as np
from numpy.typing import NDArray

from interactome._errors import DataError
from interactome._wording import quoted
from interactome.data.notes import Doubt
from interactome.data.tables.numbers import Numbers, read_numbers
from interactome.data.tables.table import Column, Table


def read_values(table: Table, column: Column) -> tuple[NDArray[np.float64], str | None, list[str]]:
    """Return each row's value (NaN if missing), the decimal mark, and notes on what was assumed."""
    numbers, notes = table.numbers(column), list[str]()
    if numbers.doubtful is not None:
        entry = column.entries[numbers.doubtful]
        numbers = read_numbers(column.entries, _settled_mark(table, column, numbers))
        if "," in str(entry):
            number, fix = numbers.values[column.entries.index(entry)], table.options.spell("decimal", "comma")
            fact = f"{quoted(entry)} as {number:g}."
            is_guess = numbers.decimal == "."
            notes.append(
                Doubt(f"read {fact} If the comma is a decimal mark, use {fix}.")
                if is_guess
                else f"Read {fact}"
            )
    faults = [
        (numbers.bad, "is not a number. Correct it, or leave it empty if the value is missing"),
        (numbers.values < 0, "is negative. Values must be non-negative; leave a missing one empty"),
        (np.isinf(numbers.values), "is infinite. Correct it, or leave it empty if the value is missing"),
    ]
    for faulty, fault in faults[:1] if table.options.masked_later else faults:
        if faulty.any():
            entry = int(faulty.argmax())
            is_heading = faulty is numbers.bad and entry == 0 and str(column.entries[0]).isalpha()
            line = re.match(r"(?:line|row) (\d+) of", table.place(0))
            hint = ""
            if is_heading and line:
                hint = f" If this line is the header, use {table.options.spell('header_line', int(line[1]))}."
            raise DataError(f"{_point_at(table, column, entry)} {fault}.{hint}")
    return numbers.values[column.codes], numbers.decimal, notes


def _settled_mark(table: Table, column: Column, numbers: Numbers) -> str:
    """Decide what 1.234 or 1,234 means from the rest of the table, or ask."""
    assert numbers.doubtful is not None
    entry = str(column.entries[numbers.doubtful])
    delimiter = table.dialect and table.dialect.delimiter
    settled = {table.numbers(other).decimal for other in table.columns if other.is_numeric} - {None}
    if len(settled) == 1:
        return str(settled.pop())
    if delimiter == ",":  # where the comma is the decimal mark, programs separate by semicolons
        return "."
    written = (e for e, number in zip(column.entries, numbers.values, strict=True) if number > 0)
    if delimiter != ";" and all("." in str(e) for e in written):  # as %.3f prints them
        return "."
    fraction = entry.replace(",", ".")
    marks = ("point", "comma") if "." in entry else ("comma", "point")
    first, second = (table.options.spell("decimal", mark) for mark in marks)
    raise DataError(
        f"{_point_at(table, column, numbers.doubtful)} could be {fraction} or {fraction.replace('.', '')}. "
        f"Add {first} for the first or {second} for the second."
    )


def _point_at(table: Table, column: Column, entry: int) -> str:
    where = f" in column {quoted(column.name)}" if column.name else ""
    return f"{table.place(column.first_row(entry))}: {quoted(column.entries[entry])}{where}"
