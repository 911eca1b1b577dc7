"""Files that are data from their first line: plain matrices, long tables with no header, and .tns."""

from dataclasses import replace

import numpy as np

from interactome._errors import DataError
from interactome._memory import check_memory
from interactome._wording import counted, listed, quoted
from interactome.data.axes import Axes, Form
from interactome.data.dataset import Dataset
from interactome.data.records import Records
from interactome.data.tables.long.reading import from_long
from interactome.data.tables.rows import cell_notes
from interactome.data.tables.table import Column, Table
from interactome.data.tables.values import read_values

_BYTES_A_LABEL = 40


def from_unnamed_columns(table: Table) -> Dataset:
    """Read a long table whose columns take the names of the modes in order. One column more is the value."""
    options, width = table.options, len(table.columns)
    names = [f"column{number}" for number in range(1, width + 1)]
    value = f"column{options.value}" if str(options.value).isdigit() else options.value
    asked = options.modes or options.keep or ()
    if asked and not set(asked) <= set(names) and not "".join(asked).isdigit():
        if len(asked) not in (width, width - 1):
            raise DataError(
                f"the table has {counted(width, 'column')}, but the modes are {listed(asked)}. Name every "
                "column but the value, in order, or pick some as column1, column2, …."
            )
        position = names.index(value) if value in names else width - 1
        extra = [value or names[position]] * (width - len(asked))
        names = [*asked[:position], *extra, *asked[position:]]
        value = extra[0] if extra and value is None else value
    columns = [replace(column, name=name) for column, name in zip(table.columns, names, strict=True)]
    return from_long(replace(table, columns=columns, options=replace(options, value=value)))


def from_coordinates(table: Table, shape: tuple[int, ...] | None) -> Dataset:
    """Read a .tns file: on each line a cell's coordinates, counted from 1, and its value."""
    *indices, value = table.columns
    if not indices:
        raise DataError(f"{table.place(0)} has one field, but a .tns line has coordinates and then a value.")
    table.options.refuse(["value", "na", "totals"], "a .tns file")
    limits = shape or (2**53,) * len(indices)
    codes = np.array([_coordinates(table, c, limit) for c, limit in zip(indices, limits, strict=True)]) - 1
    shape = shape or tuple((codes.max(axis=1) + 1).tolist())
    check_memory(
        _BYTES_A_LABEL * sum(shape), "labelling the levels", "Number each mode's levels without gaps."
    )
    values, _, notes = read_values(table, value)
    axes = Axes(None, shape, tuple(tuple(range(1, size + 1)) for size in shape), Form("long", rows=codes))
    dataset = Dataset(axes, Records(codes, values, table.options.absent == "missing"))
    note = f"Took each line as {counted(len(indices), 'coordinate')}, counted from 1, and a value."
    return dataset.noting(*table.notes, note, *notes, *cell_notes(dataset, table.options.absent))


def _coordinates(table: Table, column: Column, limit: int) -> np.ndarray:
    numbers = table.numbers(column).values
    is_good = (numbers >= 1) & (numbers <= limit) & (numbers == numbers.round())
    if not is_good.all():
        entry, options = int(is_good.argmin()), table.options
        any_labels = f"{options.spell('header', False)} and {options.spell_value(str(len(table.columns)))}"
        raise DataError(
            f"{table.place(column.first_row(entry))}: {quoted(column.entries[entry])} is not a coordinate: "
            f"a whole number from 1 to the mode's size. For other labels, use {any_labels}."
        )
    return numbers.astype(np.int64)[column.codes]
