"""Where in a grid the table is: its header of one or more rows, and the columns of data below it."""

import re
from dataclasses import dataclass, replace
from itertools import groupby, takewhile

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError
from interactome._util.wording import counted, listed, quoted
from interactome.data.dataset import Dataset
from interactome.data.options import ReadOptions
from interactome.data.tables.numbers import is_missing, is_number
from interactome.data.tables.table import EMPTY, Column, Grid, Table, folded
from interactome.data.tables.totals import is_total
from interactome.data.tables.wide import Pivot, from_pivot, wide_hint, with_dittos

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
        first = grid.place(repeats[0])
        notes.append(f"Skipped {counted(len(repeats), 'repeat')} of the header, from {first}.")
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
        is_sum = options.totals != "keep" and _is_grand_total(grid, row, header)
        if is_sum or _is_footnote(grid, row, header):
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
    is_full = grid.codes[header + 1 : row, between][:_SAMPLE_ROWS].all(axis=0)
    gaps = (grid.codes[row, between] == EMPTY) & is_full
    return is_total(grid.row(row)[filled[0]]) and bool(gaps.any())


def no_header_error(grid: Grid, header: int, table: Table) -> DataError:
    """Say that the first row looks like data, and what else the table could be."""
    cells = [entry for entry in grid.row(header) if entry != ""]
    options = table.options
    matrix = f" If the file is a plain matrix, use {options.spell('layout', 'matrix')}."
    is_matrix = all(column.is_numeric for column in table.columns) and all(map(is_number, cells))
    return DataError(
        f"{grid.place(header)} ({listed(cells, 5)}) looks like data, not like the names of columns. "
        f"Use {options.spell('header', False)} if it is data, or "
        f"{options.spell('header_line', int(grid.lines[header]))} if it is the header."
        + (matrix if is_matrix else wide_hint(table))
    )


# Several rows of headings above a wide table, as pandas, Excel and R's ftable write them.
#
# Age      ,      , Child,    , Adult,
# Survived ,      , No   , Yes, No   , Yes     the corner, and the levels
# Class    , Sex  ,      ,    ,      ,         the labels' names, if they have a row of their own
# 1st      , Male , 0    , 5  , 118  , 57

_MOST_TITLES, _MOST_HEADINGS, _ROWS_BELOW_HEADINGS = 12, 6, 60

Rows = list[list[str]]


@dataclass(frozen=True)
class Headings:
    """What stands above the rows of data."""

    rows: range
    label_names: list[str]  # one for each column before the cells
    modes: list[Column]  # each with a level for every column of cells


@dataclass(frozen=True)
class _Block:
    """Rows that may be headings."""

    corner: Rows
    levels: Rows
    names: list[str]  # the labels' names, or nothing if they have no row of their own
    is_spaced: bool  # ftable sets the names of the columns' modes above an empty column


def find_headings(grid: Grid, options: ReadOptions) -> Headings | None:
    """Return the headings of a table that has more than a plain header, or None."""
    if options.layout == "long" or options.value is not None:
        return None
    used = np.flatnonzero(grid.codes[:_ROWS_BELOW_HEADINGS].any(axis=0))
    n_rows = min(len(grid.codes), _ROWS_BELOW_HEADINGS)
    rows = [list(map(str, grid.row(row)[used[0] : used[-1] + 1])) for row in range(n_rows)]
    if not any(is_number(cell) for row in rows for cell in row[1:]):
        return None
    data = zip(*(row for row in rows[n_rows // 2 :] if any(map(is_number, row[1:]))), strict=True)
    words = [i for i, column in enumerate(data) if sum(map(_is_word, column)) > sum(map(is_number, column))]
    while words and words[-1] == len(rows[0]) - 1:  # remarks
        rows, words = [row[:-1] for row in rows], words[:-1]
    is_aligned = grid.dialect is not None and grid.dialect.delimiter == " "
    for top in range(min(n_rows, _MOST_TITLES)):
        if options.header_line not in (None, grid.lines[top]):
            continue
        block = _block(rows[top:], max(words, default=0) + 1, is_aligned)
        if block and _are_headings(block, options):
            modes, names = _names(block)
            columns = [
                Column.from_entries(*pair) for pair in zip(modes, block.levels[-len(modes) :], strict=True)
            ]
            # A heading across the whole table, such as the name of its values, is no mode.
            columns = [column for column in columns if column.name or column.varies]
            span = range(top, top + len(block.levels) + bool(block.names))
            return Headings(span, [""] * used[0] + names, columns)
        if 2 * rows[top].count("") < len(rows[top]):  # too full for a title
            break
    return None


def _is_word(text: str) -> bool:
    return not (is_number(text) or is_missing(text))


def _block(rows: Rows, first_numeric: int, is_aligned: bool) -> _Block | None:
    """Take rows from the top until they tell the columns apart, and no more words follow."""
    for height in range(1, min(len(rows), _MOST_HEADINGS + 1)):
        top, below = rows[:height], rows[height:]
        names = list(takewhile(bool, below[0]))
        names = names if len(names) < len(rows[0]) - 1 and not any(below[0][len(names) :]) else []
        start, width = max(first_numeric, len(names)), len(rows[0])
        while start < width and not all(row[start] for row in top):  # labels may be numbers too
            start += 1
        if width - start < 2:
            break
        is_empty = not any(row[start] for row in below)
        is_spaced = is_empty and (is_aligned or (bool(names) and not any(top[-1][:start])))
        start += is_spaced
        levels = _carried_right([row[start:] for row in top])
        is_whole = len(set(zip(*levels, strict=True))) == width - start > 1
        if is_whole and (names or not any(map(_is_word, below[0][start:]))):
            return _Block([row[:start] for row in top], levels, names, is_spaced)
    return None


def _carried_right(rows: Rows) -> Rows:
    """Repeat an upper heading in the columns after it, where it and all above it are left out."""
    filled = [list(row) for row in rows]
    for column in range(1, len(rows[0])):
        for depth, row in enumerate(rows[:-1]):
            if row[column]:
                break
            filled[depth][column] = filled[depth][column - 1]
    return filled


def _are_headings(block: _Block, options: ReadOptions) -> bool:
    """Tell headings from a title above a header, and from a header above a row with no values."""
    corner, (*upper, lowest) = block.corner, block.levels
    has_names = bool(block.names) and all(sum(map(bool, row)) <= 1 for row in corner)
    if not upper:
        asked = map(folded, options.spelled_names)
        are_names = has_names and (len(block.names) > 1 or folded(block.names[0]) in asked)
        return all(lowest) and (are_names or block.is_spaced or " | " in corner[0][-1])
    spans = [len(list(columns)) for _, columns in groupby(upper[-1])]
    is_no_data = not corner[0][0] or any(all(map(_is_word, row)) for row in (upper[-1], lowest))
    are_groups = len(set(upper[-1])) > 1 and spans[0] > 1 and is_no_data
    is_crossed = len(set(lowest)) < len(lowest) or options.layout is not None
    return has_names or block.is_spaced or (are_groups and is_crossed)


def _names(block: _Block) -> tuple[list[str], list[str]]:
    """Share out the corner's text: it names the columns' modes, unless the labels need it."""
    corner, height = block.corner, len(block.corner)
    joined, last = ["".join(row) for row in corner], [row[-1] for row in corner]
    if block.names:
        return joined, [*block.names, *[""] * (len(corner[0]) - len(block.names))]
    if block.is_spaced or " | " in last[-1]:
        label, _, mode = last[-1].rpartition(" | ")
        return [*last[:-1], mode], [*corner[-1][:-1], label]
    if len(set(joined) - {""}) == height and all(sum(map(bool, row)) == 1 for row in corner):
        return joined, [""] * len(corner[0])
    labels = [next(filter(None, reversed(column)), "") for column in zip(*corner, strict=True)]
    side_by_side = list(dict.fromkeys(block.levels[0]))  # as Excel names the modes, above their levels
    if height > 2 and side_by_side == block.levels[0][: height - 1]:
        return side_by_side, labels
    return [""] * height, labels


def from_headings(grid: Grid, headings: Headings, options: ReadOptions) -> Dataset:
    """Read the wide table below several rows of headings."""
    first, last = headings.rows[0], headings.rows[-1]
    parts = find_parts(grid, replace(options, header_line=int(grid.lines[last])))
    if grid.dialect is not None:
        refuse_ragged_rows(grid, max(headings.rows, key=lambda row: grid.widths[row]), parts.body, options)
    cells = Column.joined(headings.modes)
    columns = columns_of(
        grid, parts.body, [*headings.label_names, *(str(cells.entries[i]) for i in cells.codes)]
    )
    n_labels = len(headings.label_names)
    labels, body = with_dittos([c for c in columns[:n_labels] if c.entries != [""]]), columns[n_labels:]
    if labels[1:] and list(map(str, labels[0].entries)) == list(map(str, range(len(parts.body)))):
        labels = labels[1:]  # pandas' row numbers
    above = [f"Skipped what is above {grid.place(first)}."] if first else []
    beside = ["Left out the remarks after the cells."] if grid.codes[parts.body, len(columns) :].any() else []
    notes = (*grid.notes, *above, *parts.notes, *beside)
    table = Table([*labels, *body], lambda row: grid.place(parts.body[row]), options, grid.dialect, notes)
    return from_pivot(table, Pivot(labels, body), headings.modes)


# The rows of a grid as a table of columns, once it is known which rows hold data.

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
    ragged = too_long if options.na == "missing" else too_long | (grid.widths[body] < width)  # or unanswered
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
