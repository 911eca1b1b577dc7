"""From a grid of cells to a dataset: as a long table, a wide table or a plain matrix."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np

from interactome._util.errors import DataError
from interactome._util.memory import check_memory
from interactome._util.wording import counted, listed, quoted
from interactome.data.axes import Axes, Form
from interactome.data.dataset import Dataset, Records
from interactome.data.options import ReadOptions
from interactome.data.tables import header
from interactome.data.tables.long import from_long
from interactome.data.tables.rows import cell_notes, read_values
from interactome.data.tables.table import Column, Grid, Table, check_names
from interactome.data.tables.wide import (
    asked_cells,
    asked_pivot,
    evident_pivot,
    from_matrix,
    from_pivot,
    split_series_keys,
    unfolded,
    wide_hint,
)

# Files that are data from their first line: plain matrices, long tables with no header, and .tns.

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
    axes = numbered_axes(codes, shape, 1)
    values, _, notes = read_values(table, value)
    dataset = Dataset(axes, Records(codes, values, table.options.absent == "missing"))
    note = f"Took each line as {counted(len(indices), 'coordinate')}, counted from 1, and a value."
    return dataset.noting(*table.notes, note, *notes, *cell_notes(dataset, table.options.absent))


def numbered_axes(codes: np.ndarray, shape: tuple[int, ...], first: int) -> Axes:
    """The axes of cells that are listed by their coordinates, which count from `first`."""
    check_memory(
        _BYTES_A_LABEL * sum(shape), "labelling the levels", "Number each mode's levels without gaps."
    )
    levels = tuple(tuple(range(first, first + size)) for size in shape)
    return Axes(None, shape, levels, Form("long", rows=codes))


def _coordinates(table: Table, column: Column, limit: int) -> np.ndarray:
    numbers = table.values(column)
    is_good = (numbers >= 1) & (numbers <= limit) & (numbers == numbers.round())
    if not is_good.all():
        entry, options = int(is_good.argmin()), table.options
        any_labels = f"{options.spell('header', False)} and {options.spell_value(str(len(table.columns)))}"
        raise DataError(
            f"{table.place(column.first_row(entry))}: {quoted(column.entries[entry])} is not a coordinate: "
            f"a whole number from 1 to the mode's size. For other labels, use {any_labels}."
        )
    return numbers.astype(np.int64)[column.codes]


# What pandas and R call a column of row numbers that has been written and read once more.
_INDEX_NAME = re.compile(r"|Unnamed: 0(\.\d+)?|\.\.\.1|rownames")


def from_grid(grid: Grid, options: ReadOptions) -> Dataset:
    """Read the table in a text file or on a sheet."""
    if options.layout == "matrix":
        return from_matrix(header.bare_table(grid, options))
    if not options.header:
        return from_unnamed_columns(header.bare_table(grid, options))
    if headings := header.find_headings(grid, options):
        return header.from_headings(grid, headings, options)
    parts = header.find_parts(grid, options)
    table = unfolded(header.headed_table(grid, parts, options))
    if keyed := split_series_keys(table):
        return from_pivot(*keyed)
    if options.is_wide or asked_cells(table):
        if not all(column.is_numeric for column in table.columns[1:2]):
            table = _without_row_numbers(table)
        return from_pivot(table, asked_pivot(table))
    if options.layout is None and (pivot := evident_pivot(table, parts.header_is_like_data)):
        return from_pivot(table, pivot)
    if parts.header_is_like_data and not _numbers_its_columns(table):
        raise header.no_header_error(grid, parts.header, table)
    _refuse_unnamed_columns(table, grid.place(parts.header))
    return from_long(_without_row_numbers(table))


def from_tns(grid: Grid, options: ReadOptions) -> Dataset:
    """Read coordinates and values. Some programs put the order, the sizes and the number of lines first."""
    width = grid.widths[-1]
    start = int((grid.widths[:5] == width).argmax())
    if start > 1:  # one short line is a mistake
        sizes = [grid.row(row)[: width - 1] for row in range(start) if grid.widths[row] == width - 1]
        if sizes and all(re.fullmatch(r"[0-9]{1,15}", str(size)) for size in sizes[-1]):
            return from_coordinates(header.bare_table(grid, options, start), tuple(map(int, sizes[-1])))
    return from_coordinates(header.bare_table(grid, options), None)


def _numbers_its_columns(table: Table) -> bool:
    """Recognise the headings 0, 1, 2, … that pandas gives to unnamed columns."""
    names = [column.name for column in table.columns if column.name]
    by_chance = table.columns[0].name and (len(names) < 4 or table.n_rows < 10)
    return not by_chance and names in ([str(i + start) for i in range(len(names))] for start in (0, 1))


def _without_row_numbers(table: Table) -> Table:
    """Drop the row numbers that R and pandas write."""
    numbers = list(takewhile(lambda column: _is_index(table, column), table.columns[:-1]))
    note = "Left out the unnamed first column, which numbers the rows."
    return table.without(numbers, note) if numbers else table


def _refuse_unnamed_columns(table: Table, header_place: str) -> None:
    for column in _without_row_numbers(table).columns:
        if not column.name:
            entry = next(i for i, entry in enumerate(column.entries) if entry != "")
            raise DataError(
                f"{header_place} gives column {table.columns.index(column) + 1} no name, but "
                f"{table.place(column.first_row(entry))} has {quoted(column.entries[entry])} in it. "
                f"Name the column or remove it.{wide_hint(table)}"
            )
    check_names(column.name or f"column {i}" for i, column in enumerate(table.columns))


def _is_index(table: Table, column: Column) -> bool:
    if column.name == "X":  # R's name for it, but also an honest name
        counts_up = list(column.entries) == [str(row + 1) for row in range(table.n_rows)]
        return counts_up and len(table.columns) > 2 and "X" not in table.options.mode_names
    # After pandas.concat the numbers start again.
    numbered = column.entries[0] in (0, "0") and all(str(entry).isdigit() for entry in column.entries)
    return bool(_INDEX_NAME.fullmatch(column.name)) and (column.is_all_distinct or numbered)
