"""The rows of a grid as a table of columns, once it is known which rows hold data."""

import re

import numpy as np
from numpy.typing import NDArray

from interactome._errors import DataError
from interactome._wording import counted, quoted
from interactome.data.grids.grid import EMPTY, Grid
from interactome.data.grids.header import Parts
from interactome.data.options import ReadOptions
from interactome.data.tables.table import Column, Table

_DELIMITER_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces"}


def headed_table(grid: Grid, parts: Parts, options: ReadOptions) -> Table:
    names = [str(entry) for entry in grid.row(parts.header)]
    names[0] = re.sub(r"^# +(?=\S)", "", names[0])  # as numpy.savetxt writes a header
    if grid.dialect is not None:
        if _has_row_names(grid, parts):
            names = ["", *names[:-1]]
        else:
            refuse_ragged_rows(grid, parts.header, parts.body, options)
    columns = [c for c in columns_of(grid, parts.body, names) if c.name or c.entries != [""]]
    if not columns:
        raise DataError(f"{grid.source} has a header but no rows of data.")
    above = f"Took {grid.place(parts.header)} as the header and skipped what is above it."
    notes = (*grid.notes, *([above] if parts.header else []), *parts.notes)
    return Table(columns, lambda row: grid.place(parts.body[row]), options, grid.dialect, notes)


def columns_of(grid: Grid, rows: NDArray[np.intp], names: list[str]) -> list[Column]:
    cells = np.empty((len(names), len(rows)), dtype=grid.codes.dtype)
    for start in range(0, len(rows), 4096):  # a transposition in blocks stays in the cache
        cells[:, start : start + 4096] = grid.codes[rows[start : start + 4096], : len(names)].T
    return [Column.of(name, codes, grid.entries) for name, codes in zip(names, cells, strict=True)]


def _has_row_names(grid: Grid, parts: Parts) -> bool:
    """Recognise R's write.table, which gives the column of row names no heading at all."""
    width, body = grid.widths[parts.header], parts.body
    if not (grid.widths[body] == width + 1).all() or not grid.codes[body, width].any():
        return False
    return len(np.unique(grid.codes[body, 0])) == len(body)


def refuse_ragged_rows(grid: Grid, header: int, body: NDArray[np.intp], options: ReadOptions) -> None:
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
        option = "--delimiter" if options.from_command else "delimiter="
        raise DataError(
            f"{grid.place(row)} has {counted(int(grid.widths[row]), 'field')}, but "
            f"line {grid.lines[header]} has {width}. {fix} "
            f"If the fields are not separated by {delimiters}, use {option}."
        )


def bare_table(grid: Grid, options: ReadOptions, start: int = 0) -> Table:
    """Return every row but the comments, under the headings 1, 2, …."""
    firsts = np.unique(grid.codes[:, 0]).tolist()
    comments = [code for code in firsts if re.match(r"#(?!\d|N/A)", str(grid.entries[code]))]
    rows = start + np.flatnonzero(~np.isin(grid.codes[start:, 0], comments))
    if not len(rows):
        raise DataError(f"{grid.source} has only comments.")
    if grid.dialect is not None:
        refuse_ragged_rows(grid, rows[0], rows, options)
    columns = columns_of(grid, rows, [str(i + 1) for i in range(grid.codes.shape[1])])
    used = np.flatnonzero([column.entries != [""] for column in columns])
    columns = columns[used[0] : used[-1] + 1]
    return Table(columns, lambda row: grid.place(rows[row]), options, grid.dialect, grid.notes)
