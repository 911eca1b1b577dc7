"""Merged cells on a sheet: a label holds for all that it spans, and a value cannot be shared out."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from interactome._errors import DataError
from interactome._extras import require
from interactome.data.axes import Axes
from interactome.data.grids.grid import Grid
from interactome.data.tables.numbers import Entry, is_number, read_numbers
from interactome.data.tables.table import folded

_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


class Merge(NamedTuple):
    """Rows count from 1, as the sheet's do, and columns from 0."""

    name: str
    left: int
    top: int
    right: int
    bottom: int


def find_merges(xml: bytes) -> list[Merge]:
    """List a sheet's merged ranges, of which openpyxl's streaming reader does not tell."""
    bounds = require("openpyxl.utils").range_boundaries
    ranges = [(name.decode(), *bounds(name.decode())) for name in _MERGED.findall(xml)]
    return [Merge(name, left - 1, top, right - 1, bottom) for name, left, top, right, bottom in ranges]


def unmerged(rows: Iterable[list[Entry]], merges: list[Merge]) -> Iterator[list[Entry]]:
    """Repeat a merged cell down the rows that it spans, and drop whatever it hides."""
    starting: dict[int, list[Merge]] = {}
    for merge in merges:
        starting.setdefault(merge.top, []).append(merge)
    spanning: list[tuple[Merge, Entry]] = []
    for number, row in enumerate(rows, 1):
        spanning = [(merge, entry) for merge, entry in spanning if number <= merge.bottom]
        spanning += [(merge, row[merge.left]) for merge in starting.get(number, ()) if merge.left < len(row)]
        for merge, _ in spanning:
            row[merge.left : merge.right + 1] = [""] * len(row[merge.left : merge.right + 1])
        has_more = any(entry != "" for entry in row)  # else the row only adds height to the one above
        for merge, entry in spanning:
            if has_more or number == merge.top:
                row += [""] * (merge.left + 1 - len(row))
                row[merge.left] = entry
        yield row


def refuse_merged_values(merges: list[Merge], grid: Grid, axes: Axes) -> None:
    """Refuse a merged number that turned out to be a value. Only reading the table tells it from a label."""
    row_of = {line: row for row, line in enumerate(grid.lines.tolist())} if merges else {}
    are_labels: dict[tuple[bool, int], bool] = {}
    for merge in merges:
        row = row_of.get(merge.top)
        if row is None or merge.left >= grid.codes.shape[1] or not is_number(grid.row(row)[merge.left]):
            continue
        is_down = row + 1 < len(grid.lines) and grid.lines[row + 1] <= merge.bottom
        is_across = (
            merge.right > merge.left
            and axes.form.kind != "long"
            and int(np.count_nonzero(grid.codes[row])) > 1
        )
        line = (is_across, row if is_across else merge.left)
        if (is_down or is_across) and line not in are_labels:
            codes = grid.codes[row] if is_across else grid.codes[:, merge.left]
            are_labels[line] = _are_labels([grid.entries[code] for code in codes.tolist()], axes)
        if (is_down or is_across) and not are_labels[line]:
            raise DataError(
                f"cells {merge.name} of {grid.source} are merged, so one value stands for several cells of "
                "the table. Unmerge them, and give each its own value or leave it empty."
            )


def _are_labels(entries: list[Entry], axes: Axes) -> bool:
    """Tell whether a row or a column of the sheet holds anything but the values."""
    if axes.form.kind == "long":
        return axes.form.value is None or folded(axes.form.value) not in (folded(str(e)) for e in entries)
    levels = read_numbers([label for labels in axes.levels for label in labels or ()]).values
    return bool(np.isin(read_numbers([entry for entry in entries if is_number(entry)]).values, levels).all())
