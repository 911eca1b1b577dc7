"""From a grid of cells to a dataset: as a long table, a two-way table or a plain matrix."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from interactome._errors import DataError
from interactome._wording import counted, listed, quoted
from interactome.data.axes import Axes, Form
from interactome.data.dataset import Dataset
from interactome.data.grids.grid import EMPTY, Grid
from interactome.data.grids.header import Layout, find_layout, no_header_error
from interactome.data.options import ReadOptions
from interactome.data.tables import two_way
from interactome.data.tables.dates import read_days
from interactome.data.tables.evidence import has_mode_name, has_value_name
from interactome.data.tables.long_form import from_long
from interactome.data.tables.numbers import Entry, is_number, read_numbers
from interactome.data.tables.table import Column, Table, check_names, folded
from interactome.data.tables.totals import may_be_total
from interactome.data.tables.value_column import two_way_hint

# What pandas and R call a column of row numbers that has been written and read once more.
_INDEX_NAME = re.compile(r"|Unnamed: 0(\.\d+)?|\.\.\.1|rownames")
_YEARS = range(1900, 2101)
_DELIMITER_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces"}


def from_grid(grid: Grid, options: ReadOptions) -> Dataset:
    """Read the table in a text file or on a sheet."""
    if options.layout == "matrix":
        return _from_matrix(grid, options)
    layout = find_layout(grid, options)
    table = _table(grid, layout, options)
    if _is_two_way(table, layout):
        return _from_two_way(_with_whole_corner(table))
    if layout.header_is_like_data and not _numbers_its_columns(table):
        raise no_header_error(grid, layout.header, two_way_hint(table))
    return from_long(_without_spare_columns(table, grid.place(layout.header)))


def _table(grid: Grid, layout: Layout, options: ReadOptions) -> Table:
    names = [str(entry) for entry in grid.row(layout.header)]
    names[0] = re.sub(r"^# +(?=\S)", "", names[0])  # as numpy.savetxt writes a header
    if grid.dialect is not None:
        if _has_row_names(grid, layout):
            names = ["", *names[:-1]]
        else:
            _refuse_ragged_rows(grid, layout.header, layout.body)
    columns = [c for c in _columns(grid, layout.body, names) if c.name or c.entries != [""]]
    if not columns:
        raise DataError(f"{grid.source} has a header but no rows of data.")
    notes = (*grid.notes, *layout.notes)
    return Table(columns, lambda row: grid.place(layout.body[row]), options, grid.dialect, notes)


def _columns(grid: Grid, rows: NDArray[np.intp], names: list[str]) -> list[Column]:
    cells = np.empty((len(names), len(rows)), dtype=grid.codes.dtype)
    for start in range(0, len(rows), 4096):  # a transposition in blocks stays in the cache
        cells[:, start : start + 4096] = grid.codes[rows[start : start + 4096]].T
    return [Column.of(name, codes, grid.entries) for name, codes in zip(names, cells, strict=True)]


def _has_row_names(grid: Grid, layout: Layout) -> bool:
    """Recognise R's write.table, which gives the column of row names no heading at all."""
    width, body = grid.widths[layout.header], layout.body
    if not (grid.widths[body] == width + 1).all() or not grid.codes[body, width].any():
        return False
    return len(np.unique(grid.codes[body, 0])) == len(body)


def _refuse_ragged_rows(grid: Grid, header: int, body: NDArray[np.intp]) -> None:
    assert grid.dialect is not None
    width = int(np.flatnonzero(grid.codes[header] != EMPTY)[-1]) + 1
    too_long = np.count_nonzero(grid.codes[body, grid.widths[header] :], axis=1) > 0
    ragged = too_long | (grid.widths[body] < width)
    if ragged.any():
        row = body[ragged.argmax()]
        delimiters = _DELIMITER_NAMES.get(grid.dialect.delimiter, quoted(grid.dialect.delimiter))
        fix = "Complete the row; an empty value still needs its separator."
        if too_long[ragged.argmax()]:
            fix = f"Put quotes around a label or number that contains {delimiters}."
        raise DataError(
            f"{grid.place(row)} has {counted(int(grid.widths[row]), 'field')}, but "
            f"line {grid.lines[header]} has {width}. {fix} "
            f"If the fields are not separated by {delimiters}, use --delimiter."
        )


def _is_two_way(table: Table, layout: Layout) -> bool:
    if table.options.layout is not None:
        return table.options.layout == "two-way"
    labels, *body = table.columns
    if not (labels.is_all_distinct and two_way.holds_only_cells(table, body)) or table.n_rows < 2:
        return False
    headings = [column.name for column in body if not may_be_total(column.name)]
    if layout.header_is_like_data and not (_is_corner(table, labels) or _ascend(headings)):
        return False
    if not labels.is_numeric:
        return not two_way.look_like_observations(table, labels, body)
    if all(map(is_number, headings)) or read_days(headings, "dmy") or read_days(headings, "mdy"):
        return not is_number(labels.name) and not _holds_coded_rows(table, labels, body)
    if labels.name:
        return _names_the_rows(table, labels) or (has_mode_name(labels) and _has_only_amounts(table, body))
    # Row numbers from pandas or R start low; under a blank corner, years or ages do not.
    return bool(np.nanmin(table.numbers(labels).values) > 1) and _has_only_amounts(table, body)


def _names_the_rows(table: Table, labels: Column) -> bool:
    """Tell whether the first heading is a mode of the spec, or the names of two modes."""
    return labels in map(table.find, table.options.mode_names) or two_way.corner_names(labels.name)[1] != ""


def _is_corner(table: Table, labels: Column) -> bool:
    """Tell whether the first heading cannot be just one more label of its column."""
    return (
        not labels.name
        or has_mode_name(labels)
        or (_names_the_rows(table, labels) and "/" not in labels.name)  # 3/2024 is a label
        or (labels.is_numeric and not is_number(labels.name))
    )


def _holds_coded_rows(table: Table, labels: Column, body: list[Column]) -> bool:
    return not labels.name and two_way.look_like_observations(table, labels, body)


def _has_only_amounts(table: Table, body: list[Column]) -> bool:
    return all(len(column.entries) > table.n_rows * 0.8 for column in body)


def _ascend(headings: list[str]) -> bool:
    """Tell whether numbers in a header rise evenly or are years, as levels do and values do not."""
    numbers = read_numbers(headings).values
    steps = np.diff(numbers)
    if np.isin(numbers, _YEARS).all() and (steps > 0).all():
        return True
    if len(steps) < 2:
        return steps.tolist() == [1]
    return bool(steps[0] > 0 and np.allclose(steps, steps[0]))


def _numbers_its_columns(table: Table) -> bool:
    """Recognise the headings 0, 1, 2, … that pandas gives to unnamed columns."""
    names = [column.name for column in table.columns if column.name]
    by_chance = table.columns[0].name and (len(names) < 4 or table.n_rows < 10)
    return not by_chance and names in ([str(i + start) for i in range(len(names))] for start in (0, 1))


def _with_whole_corner(table: Table) -> Table:
    """Join a corner that takes two lines, as pandas prints it: the columns' mode above the rows'."""
    labels, *body = table.columns
    below = str(labels.entries[0])
    is_mode = folded(below) in map(folded, table.options.mode_names) and not below.isdigit()
    if not is_mode or table.n_rows < 2 or any(column.entries[0] != "" for column in body):
        return table
    corner = replace(labels, name=f"{below}\\{labels.name}" if labels.name else below)
    columns = [column.rows(np.arange(table.n_rows) > 0) for column in (corner, *body)]
    return replace(table, columns=columns, place=lambda row: table.place(row + 1))


def _from_two_way(table: Table) -> Dataset:
    labels, *body = table.columns
    if not body:
        raise DataError("a two-way table needs a column of labels and then columns of numbers.")
    check_names(column.name or f"column {i}" for i, column in enumerate(table.columns))
    names = two_way.corner_names(labels.name)
    headings: list[Entry] = [column.name for column in body]
    rows = replace(labels, name=names[0] or "row")
    columns = Column(names[1] or "column", np.arange(len(body)), headings)
    dataset = two_way.melted(replace(table, columns=body), [rows], [columns])
    form = replace(dataset.axes.form, details={**dataset.axes.form.details, "corner": labels.name})
    return two_way.named_two_way(
        replace(dataset, axes=replace(dataset.axes, form=form)), names, table.options
    )


def _from_matrix(grid: Grid, options: ReadOptions) -> Dataset:
    rows = np.flatnonzero([not str(grid.entries[code]).startswith("#") for code in grid.codes[:, 0]])
    if not len(rows):
        raise DataError(f"{grid.source} has only comments.")
    if grid.dialect is not None:
        _refuse_ragged_rows(grid, rows[0], rows)
    columns = _columns(grid, rows, [str(i + 1) for i in range(grid.codes.shape[1])])
    used = np.flatnonzero([column.entries != [""] for column in columns])
    columns = columns[used[0] : used[-1] + 1]
    table = Table(columns, lambda row: grid.place(rows[row]), options, grid.dialect, grid.notes)
    numbered = [Column("", np.arange(size), range(size)) for size in (len(rows), len(columns))]
    dataset = two_way.melted(table, numbered[:1], numbered[1:])
    form = Form("matrix", dialect=dataset.axes.form.dialect)
    return replace(dataset, axes=Axes(None, dataset.axes.shape, (None, None), form))


def _without_spare_columns(table: Table, header_place: str) -> Table:
    """Drop the row numbers that R and pandas write, and columns with nothing in them."""
    columns, notes = list(table.columns), list(table.notes)
    while len(columns) > 1 and _is_index(table, columns[0]):
        columns.pop(0)
    if len(columns) < len(table.columns):
        notes.append("Left out the unnamed first column, which numbers the rows.")
    for position, column in enumerate(table.columns, 1):
        if column in columns and not column.name:
            entry = next(i for i, entry in enumerate(column.entries) if entry != "")
            raise DataError(
                f"{header_place} gives column {position} no name, but {table.place(column.first_row(entry))} "
                f"has {quoted(column.entries[entry])} in it. Name the column or remove it."
            )
    check_names(column.name or f"column {i}" for i, column in enumerate(table.columns))
    wanted = [table.find(str(name)) for name in (*table.options.mode_names, table.options.value)]
    empty = [c for c in columns if c.entries == [""] and c not in wanted and not has_value_name(table, c)]
    if 0 < len(empty) < len(columns):
        notes.append(f"Left out {listed(column.name for column in empty)}, with nothing in it.")
        columns = [column for column in columns if column not in empty]
    return replace(table, columns=columns, notes=tuple(notes))


def _is_index(table: Table, column: Column) -> bool:
    if column.name == "X":  # R's name for it, but also an honest name
        counts_up = list(column.entries) == [str(row + 1) for row in range(table.n_rows)]
        return counts_up and len(table.columns) > 2 and "X" not in table.options.mode_names
    # After pandas.concat the numbers start again.
    numbered = column.entries[0] in (0, "0") and all(str(entry).isdigit() for entry in column.entries)
    return bool(_INDEX_NAME.fullmatch(column.name)) and (column.is_all_distinct or numbered)
