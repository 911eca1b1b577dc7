"""From a grid of cells to a dataset: as a long table, a wide table or a plain matrix."""

import re
from dataclasses import replace
from itertools import takewhile

from interactome._errors import DataError
from interactome._wording import quoted
from interactome.data.dataset import Dataset
from interactome.data.grids.columns import bare_table, columns_of, headed_table, refuse_ragged_rows
from interactome.data.grids.grid import Grid
from interactome.data.grids.header import find_parts, no_header_error
from interactome.data.grids.headerless import from_coordinates, from_unnamed_columns
from interactome.data.grids.headings import Headings, find_headings
from interactome.data.options import ReadOptions
from interactome.data.tables.long.reading import from_long
from interactome.data.tables.table import Column, Table, check_names
from interactome.data.tables.wide.eurostat import split_series_keys
from interactome.data.tables.wide.evident import evident_pivot
from interactome.data.tables.wide.melting import from_matrix, from_pivot
from interactome.data.tables.wide.outline import unfolded
from interactome.data.tables.wide.pivots import Pivot, asked_pivot, wide_hint, with_dittos

# What pandas and R call a column of row numbers that has been written and read once more.
_INDEX_NAME = re.compile(r"|Unnamed: 0(\.\d+)?|\.\.\.1|rownames")


def from_grid(grid: Grid, options: ReadOptions) -> Dataset:
    """Read the table in a text file or on a sheet."""
    if options.layout == "matrix":
        return from_matrix(bare_table(grid, options))
    if not options.header:
        return from_unnamed_columns(bare_table(grid, options))
    if headings := find_headings(grid, options):
        return _from_headings(grid, headings, options)
    parts = find_parts(grid, options)
    table = unfolded(headed_table(grid, parts, options))
    if keyed := split_series_keys(table):
        return from_pivot(*keyed)
    if options.layout in ("wide", "two-way"):
        if not all(column.is_numeric for column in table.columns[1:2]):
            table = _without_row_numbers(table)
        return from_pivot(table, asked_pivot(table))
    if options.layout is None and (pivot := evident_pivot(table, parts.header_is_like_data)):
        return from_pivot(table, pivot)
    if parts.header_is_like_data and not _numbers_its_columns(table):
        raise no_header_error(grid, parts.header, table)
    _refuse_unnamed_columns(table, grid.place(parts.header))
    return from_long(_without_row_numbers(table))


def from_tns(grid: Grid, options: ReadOptions) -> Dataset:
    """Read coordinates and values. Some programs put the order, the sizes and the number of lines first."""
    width = grid.widths[-1]
    start = int((grid.widths[:5] == width).argmax())
    if start > 1:  # one short line is a mistake
        sizes = [grid.row(row)[: width - 1] for row in range(start) if grid.widths[row] == width - 1]
        if sizes and all(re.fullmatch(r"[0-9]{1,15}", str(size)) for size in sizes[-1]):
            return from_coordinates(bare_table(grid, options, start), tuple(map(int, sizes[-1])))
    return from_coordinates(bare_table(grid, options), None)


def _from_headings(grid: Grid, headings: Headings, options: ReadOptions) -> Dataset:
    first, last = headings.rows[0], headings.rows[-1]
    parts = find_parts(grid, replace(options, header_line=int(grid.lines[last])))
    if grid.dialect is not None:
        refuse_ragged_rows(grid, max(headings.rows, key=lambda row: grid.widths[row]), parts.body, options)
    levels = zip(*([str(mode.entries[code]) for code in mode.codes] for mode in headings.modes), strict=True)
    columns = columns_of(grid, parts.body, [*headings.label_names, *map(" / ".join, levels)])
    n_labels = len(headings.label_names)
    labels, body = with_dittos([c for c in columns[:n_labels] if c.entries != [""]]), columns[n_labels:]
    if labels[1:] and list(map(str, labels[0].entries)) == list(map(str, range(len(parts.body)))):
        labels = labels[1:]  # pandas' row numbers
    above = [f"Skipped what is above {grid.place(first)}."] if first else []
    beside = ["Left out the remarks after the cells."] if grid.codes[parts.body, len(columns) :].any() else []
    notes = (*grid.notes, *above, *parts.notes, *beside)
    table = Table([*labels, *body], lambda row: grid.place(parts.body[row]), options, grid.dialect, notes)
    return from_pivot(table, Pivot(labels, body), headings.modes)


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
