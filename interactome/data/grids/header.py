"""Where in a grid the table is: its header, and the rows of data below it."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from interactome._errors import DataError
from interactome._wording import counted, listed
from interactome.data.grids.grid import EMPTY, Grid
from interactome.data.options import ReadOptions
from interactome.data.tables.numbers import is_missing, is_number
from interactome.data.tables.table import Table, folded
from interactome.data.tables.totals.marking import is_total
from interactome.data.tables.wide.pivots import wide_hint

_SEARCHED_ROWS, _SAMPLE_ROWS, _SAMPLE_COLUMNS = 50, 300, 100
_REMARK = re.compile(r"#(?!\d)|```|\(\d+ rows?|(source|notes?|quelle)\b ?:", re.IGNORECASE)
_CREDIT = re.compile(r"[^\W\d][\w ]{0,24}: |©|([-_=*])\1\1")  # "Fuente: INE" in any language, or a rule
_UNIT = re.compile(r"|-|[(\[].*[)\]]")


@dataclass(frozen=True)
class Parts:
    """Rows of a grid, by number."""

    header: int
    body: NDArray[np.intp]
    notes: list[str]
    header_is_like_data: bool


class _Sample:
    """The top of a grid, and what its columns hold further down."""

    def __init__(self, grid: Grid) -> None:
        self.codes = grid.codes[:_SAMPLE_ROWS, :_SAMPLE_COLUMNS]
        used = {code: grid.entries[code] for code in np.unique(self.codes).tolist()}
        self.numbers = np.isin(self.codes, [code for code, entry in used.items() if is_number(entry)])
        self.words = ~self.numbers & np.isin(self.codes, [c for c, e in used.items() if not is_missing(e)])
        self.n_filled = np.count_nonzero(self.codes, axis=1)

    def numeric_below(self, row: int) -> NDArray[np.bool_]:
        return np.asarray(self.numbers[row + 1 :].sum(axis=0) > self.words[row + 1 :].sum(axis=0))

    def is_like_data(self, row: int) -> bool:
        """Tell whether a row has numbers above numbers, or only labels that recur below."""
        numeric, cells = self.numeric_below(row), self.codes[row]
        if (self.words[row] & numeric).any() or (self.numbers[row] & numeric).any():
            return bool((self.numbers[row] & numeric).sum() > (self.words[row] & numeric).sum())
        below = self.codes[row + 1 :]
        recurs = (below[(below != cells).any(axis=1)] == cells).any(axis=0)
        return bool(recurs[cells != EMPTY].mean() > 0.5) if cells.any() else False


def find_parts(grid: Grid, options: ReadOptions) -> Parts:
    """Find the header, and leave out titles, units, repeated headers, totals and footnotes."""
    sample = _Sample(grid)
    named = _row_with_names(grid, sample, options)
    header = _given_header(grid, options)
    if header is None:
        header = _likeliest_header(grid, sample) if named is None else named
    notes = []
    is_data = np.arange(len(grid.codes)) > header
    if _is_units(grid, sample, header + 1):
        is_data[header + 1] = False
        notes.append(f"Skipped {grid.place(header + 1)}, which holds units.")
    repeats = _repeats_of(grid, header)
    if len(repeats) and not sample.is_like_data(min(header, len(sample.codes) - 1)):
        is_data[repeats] = False
        notes.append(
            f"Skipped {counted(len(repeats), 'repeat')} of the header, from {grid.place(repeats[0])}."
        )
    end = _end_of_data(grid, header, options)
    if end < len(is_data):
        is_data[end:] = False
        notes.append(f"Skipped totals or remarks below the table, from {grid.place(end)}.")
    if not is_data.any():
        raise DataError(f"{grid.source} has a header but no rows of data.")
    settled = options.header_line is not None or header == named
    return Parts(header, np.flatnonzero(is_data), notes, not settled and sample.is_like_data(header))


def _given_header(grid: Grid, options: ReadOptions) -> int | None:
    if options.header_line is None:
        return None
    if options.header_line not in grid.lines:
        raise DataError(
            f"{grid.source} has nothing on line {options.header_line}, so that is not its header."
        )
    return int(np.searchsorted(grid.lines, options.header_line))


def _full_rows(sample: _Sample) -> list[int]:
    """Return the rows near the top that are too wide for a title."""
    typical = np.sort(sample.n_filled)[(len(sample.n_filled) * 9) // 10]
    first_used = int(sample.codes.any(axis=0).argmax())
    # The corner of a table may be blank.
    filled = sample.n_filled + (sample.codes[:, first_used] == EMPTY) * (typical <= 2)
    return np.flatnonzero(filled[:_SEARCHED_ROWS] > typical / 2).tolist() or [0]


def _row_with_names(grid: Grid, sample: _Sample, options: ReadOptions) -> int | None:
    """Return the first row that holds most of the names that the caller and the spec use."""
    names = {folded(str(name)) for name in (*options.mode_names, options.value or "") if name}
    names = {name for name in names if not name.isdigit()}
    for row in _full_rows(sample):
        if 2 * len(names & {folded(str(entry)) for entry in grid.row(row)}) > len(names):
            return row
    return None


def _likeliest_header(grid: Grid, sample: _Sample) -> int:
    best, *others = _full_rows(sample)
    for row in others:
        if row >= len(sample.codes) - 1 or sample.is_like_data(row):
            break
        if _outranks(grid, sample, row, best) and not _is_units(grid, sample, row):
            best = row
    return best


def _outranks(grid: Grid, sample: _Sample, row: int, above: int) -> bool:
    """Tell whether a row is the header, and the one above it a title that only looks like one."""
    if _is_remark(grid, above):
        return True
    is_fuller = np.count_nonzero(sample.codes[row, 1:]) > np.count_nonzero(sample.codes[above, 1:])
    is_set_apart = grid.lines[row] - grid.lines[above] > row - above and not _is_double_spaced(grid, row)
    # Without numbers, a header is known only by the labels that recur under it.
    heads_data = (sample.words[row] & sample.numeric_below(row)).any() or sample.is_like_data(row + 1)
    return bool((is_fuller or is_set_apart) and heads_data)


def _is_double_spaced(grid: Grid, header: int) -> bool:
    return bool((np.diff(grid.lines[header : header + 4]) > 1).all())


def _is_remark(grid: Grid, row: int) -> bool:
    return bool(_REMARK.match(str(grid.row(row)[0])))


def _is_units(grid: Grid, sample: _Sample, row: int) -> bool:
    """Tell whether a row has words only above numbers, and nothing above the labels."""
    if row >= len(sample.codes) - 1 or sample.numbers[row].any():
        return False
    numeric = sample.numeric_below(row)
    cells = [str(entry) for entry in grid.row(row)[: len(numeric)]]
    labels = [cell for cell, is_numeric in zip(cells, numeric, strict=True) if not is_numeric]
    has_labels = sample.words[row + 1 :].any()
    return bool((sample.words[row] & numeric).any()) and all(
        map(_UNIT.fullmatch, labels if has_labels else cells)
    )


def _repeats_of(grid: Grid, header: int) -> NDArray[np.intp]:
    column = int(grid.codes[header].argmax())
    rows = header + 1 + np.flatnonzero(grid.codes[header + 1 :, column] == grid.codes[header, column])
    return rows[(grid.codes[rows] == grid.codes[header]).all(axis=1)]


def _end_of_data(grid: Grid, header: int, options: ReadOptions) -> int:
    """Return the row at which footnotes, or a total that belongs to no levels, begin."""
    end = len(grid.codes)
    for row in range(end - 1, max(header + 1, end - _SEARCHED_ROWS), -1):
        if _is_footnote(grid, row, header) or (
            options.totals != "keep" and _is_grand_total(grid, row, header)
        ):
            end = row
        elif np.count_nonzero(grid.codes[row]) > 1 or grid.codes.shape[1] == 1:
            break
    return end


def _is_footnote(grid: Grid, row: int, header: int) -> bool:
    cells = [entry for entry in grid.row(row) if entry != ""]
    if _is_remark(grid, row):
        return len(cells) == 1 or grid.widths[row] < grid.widths[header]
    if not len(cells) == 1 < np.count_nonzero(grid.codes[header]):
        return False
    is_set_apart = grid.lines[row] > grid.lines[row - 1] + 1 and not _is_double_spaced(grid, header)
    return bool((is_set_apart and " " in str(cells[0])) or _is_credit(grid, row, header))


def _is_credit(grid: Grid, row: int, header: int) -> bool:
    """Recognise a line of credit, unless the labels of the table are written the same way."""
    first, own = (str(grid.row(i)[0]) for i in (header + 1, row))
    return bool(_CREDIT.match(own)) and not _CREDIT.match(first)


def _is_grand_total(grid: Grid, row: int, header: int) -> bool:
    """Recognise a row such as "Total,,,592", with gaps where the other rows have levels."""
    filled = np.flatnonzero(grid.codes[row])
    between = slice(filled[0], filled[-1])
    gaps = (grid.codes[row, between] == EMPTY) & grid.codes[header + 1 : row, between][:_SAMPLE_ROWS].all(
        axis=0
    )
    return is_total(grid.row(row)[filled[0]]) and bool(gaps.any())


def no_header_error(grid: Grid, header: int, table: Table) -> DataError:
    """Say that the first row looks like data, and what else the table could be."""
    cells = [entry for entry in grid.row(header) if entry != ""]
    options = table.options
    matrix = f" If the file is a plain matrix, use {options.spell('layout', 'matrix')}."
    return DataError(
        f"{grid.place(header)} ({listed(cells, 5)}) looks like data, not like the names of columns. "
        f"Use {options.spell('header', False)} if it is data, or "
        f"{options.spell('header_line', int(grid.lines[header]))} if it is the header."
        + (
            matrix
            if all(column.is_numeric for column in table.columns) and all(map(is_number, cells))
            else wide_hint(table)
        )
    )
