"""Excel's compact pivot, which folds two modes into one column of labels.

Row Labels , No , Yes
Female     , 30 , 12      the sum of the rows below it, up to the next such row
Adult      , 21 , 9
Child      , 9  , 3
Male       , …
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from interactome.data.tables.evidence.keys import is_key
from interactome.data.tables.table import Table

_MOST_ROWS = 10**5
_LEAST_PRODUCT = 1000  # of the sums; smaller numbers may add up by chance


def unfolded(table: Table) -> Table:
    """Give the outer labels a column of their own, or return the table itself if it is no outline."""
    (labels, *body), options = table.columns, table.options
    if options.totals == "keep" or labels.is_all_distinct or table.n_rows > _MOST_ROWS or not body:
        return table
    if labels.codes[0] in labels.codes[1:] or not all(column.is_numeric for column in body):
        return table
    cells = np.nan_to_num([table.numbers(column).values[column.codes] for column in body]).T
    with np.errstate(all="ignore"):
        heads = _heads(cells)
    if len(heads) < 2 or np.bincount(labels.codes)[labels.codes[heads]].max() > 1:
        return table
    rows = np.setdiff1d(np.arange(table.n_rows), heads)
    outer, inner = labels.at(np.array(heads)[np.searchsorted(heads, rows) - 1]), labels.at(rows)
    if not is_key([outer, inner], len(rows)) or np.log1p(abs(cells[heads])).sum() < np.log(_LEAST_PRODUCT):
        return table
    modes = [replace(mode, name=f"{labels.name or 'row'}{i}") for i, mode in enumerate((outer, inner), 1)]
    note = f"Took each row that sums those below it, from {table.place(0)}, as the level of an outer mode."
    return replace(
        table,
        columns=[*modes, *(column.at(rows) for column in body)],
        place=lambda row: table.place(int(rows[row])),
        notes=(*table.notes, note),
    )


def _heads(cells: NDArray[np.float64]) -> list[int]:
    """Return the rows that sum those after them, and any grand total; none if other rows are left over."""
    running, heads, row = cells.sum(axis=1).cumsum(), list[int](), 0
    while row < len(cells):
        end = int(np.searchsorted(running, (running[row] + cells[row].sum()) * (1 + 1e-12), side="right"))
        parts = cells[heads] if row == len(cells) - 1 else cells[row + 1 : end]
        if not (len(parts) and np.allclose(parts.sum(axis=0), cells[row], rtol=1e-9)):
            return []
        heads, row = [*heads, row], max(end, row + 1)
    return heads
