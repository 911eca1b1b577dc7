"""Several rows of headings above a wide table, as pandas, Excel and R's ftable write them.

Age      ,      , Child,    , Adult,
Survived ,      , No   , Yes, No   , Yes     the corner, and the levels
Class    , Sex  ,      ,    ,      ,         the labels' names, if they have a row of their own
1st      , Male , 0    , 5  , 118  , 57
"""

from dataclasses import dataclass
from itertools import groupby, takewhile

import numpy as np

from interactome.data.grids.grid import Grid
from interactome.data.options import ReadOptions
from interactome.data.tables.numbers import is_missing, is_number
from interactome.data.tables.table import Column, folded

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
