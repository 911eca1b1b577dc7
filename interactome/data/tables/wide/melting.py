"""Melt a wide table into a row for each cell, and name its modes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from interactome._errors import DataError
from interactome._wording import listed, quoted
from interactome.data.axes import Axes, Form, Kind
from interactome.data.dataset import Dataset
from interactome.data.notes import Doubt
from interactome.data.options import ReadOptions
from interactome.data.tables.evidence.dependence import without_twins
from interactome.data.tables.evidence.kinds import has_fractions
from interactome.data.tables.rows import cell_notes, to_records
from interactome.data.tables.table import Column, Roles, Table, check_names, folded
from interactome.data.tables.wide.pivots import Pivot, corner_names

_MOST_WITH_SHARES = 40  # columns; a table with more is not meant to be read by eye


def from_pivot(table: Table, pivot: Pivot, headings: Sequence[Column] = ()) -> Dataset:
    """Read a wide table. Unless `headings` gives the columns' modes, their names are the levels of one."""
    options, body = table.options, pivot.body
    if not body:
        raise DataError("a wide table needs columns of numbers beside its labels.")
    if options.value is not None and options.layout == "wide":
        options.refuse(["value"], "a wide table, all of whose cells are values")
    table = replace(table, notes=(*table.notes, *_remark_notes(table, pivot), *_share_doubts(table, body)))
    labels = list(pivot.labels) or [Column.from_entries("", range(1, table.n_rows + 1))]
    corner = labels[-1].name
    if not headings:
        labels, headings = _plain_header(labels, body)
    table = _melted(replace(table, columns=body), labels, headings)
    *modes, value = table.columns
    if len(labels) > 1:
        table = without_twins(table, modes, lists_cells=True)
    n_row_modes = sum(mode in table.columns for mode in modes[: len(labels)])
    modes = [mode for mode in modes if mode in table.columns]
    names = _mode_names([mode.name for mode in modes], n_row_modes, options)
    shown = names or [str(axis + 1) for axis in range(len(modes))]
    check_names(shown)
    modes = [replace(mode, name=name) for mode, name in zip(modes, shown, strict=True)]
    records = to_records(table, Roles(modes, value), is_long=False)
    dataset = _in_wide_form(records, names, n_row_modes, corner)
    return dataset.noting(_layout_note(dataset.axes, n_row_modes), *cell_notes(records, options.absent))


def _plain_header(labels: Sequence[Column], body: Sequence[Column]) -> tuple[list[Column], list[Column]]:
    """Return the rows' modes, and one whose levels are the columns' names. The corner may name both."""
    check_names(column.name or f"column {i}" for i, column in enumerate([*labels, *body]))
    corner = labels[-1].name
    row, column = corner_names(corner) if len(labels) == 1 or "\\" in corner else (corner, "")
    heading = Column(column, np.arange(len(body)), [column.name for column in body])
    return [*labels[:-1], replace(labels[-1], name=row)], [heading]


def _in_wide_form(records: Dataset, names: tuple[str, ...] | None, n_row_modes: int, corner: str) -> Dataset:
    """A frame gets its results in its own layout, and a file only if it has two modes."""
    axes = records.axes
    kind: Kind = (
        "wide frame" if axes.form.indexes is not None else "two-way" if len(axes.shape) == 2 else "long"
    )
    details = {**axes.form.details, "n_row_modes": n_row_modes, "corner": corner}
    axes = replace(axes, modes=names, form=replace(axes.form, kind=kind, value=None, details=details))
    return replace(records, axes=axes, cells=records.cells if kind == "long" else records.dense())


def _layout_note(axes: Axes, n_row_modes: int) -> str:
    rows, columns = (
        listed(side) if axes.modes else " and ".join(f"mode {name}" for name in side)
        for side in (axes.names[:n_row_modes], axes.names[n_row_modes:])
    )
    what = "two-way" if len(axes.shape) == 2 else "wide"
    return f"Read as a {what} table: the rows are {rows} and the columns are {columns}."


def from_matrix(table: Table) -> Dataset:
    """Read numbers that have no labels at all."""
    options = table.options
    rows, columns = (Column("", np.arange(n), range(n)) for n in (table.n_rows, len(table.columns)))
    table = _melted(replace(table, options=replace(options, totals="keep")), [rows], [columns])
    dataset = to_records(table, Roles(table.columns[:2], table.columns[2]), is_long=False)
    form = Form("matrix", dialect=dataset.axes.form.dialect, details={"options": options})
    return Dataset(Axes(None, dataset.axes.shape, (None, None), form), dataset.dense(), notes=dataset.notes)


def _remark_notes(table: Table, pivot: Pivot) -> list[str]:
    used = {column.name for column in (*pivot.labels, *pivot.body)}
    remarks = [column for column in table.columns if column.name not in used]
    names = ", ".join(quoted(column.name) if column.name else "a column with no name" for column in remarks)
    fact = f"{names}, beside the table's labels and cells."
    if any(column.is_numeric for column in remarks):
        return [Doubt(f"left out {fact} To use a column of numbers, put it next to the others.")]
    return [f"Left out {fact}"] if remarks else []


def _share_doubts(table: Table, body: Sequence[Column]) -> list[str]:
    """Point out a few columns of fractions among columns of counts."""
    if table.n_rows < 3 or len(body) > _MOST_WITH_SHARES:
        return []
    shares = [column for column in body if has_fractions(table, column)]
    counts = [column for column in body if column.varies and column not in shares]
    n_fractions = sum(np.count_nonzero(np.modf(table.numbers(column).values)[0] > 0) for column in shares)
    if n_fractions < 3 or len(counts) < max(2, len(shares)):
        return []
    names = listed(column.name for column in shares)
    return [Doubt(f"took the fractions under {names} for cells. If they are shares or means, remove them.")]


def _melted(table: Table, row_modes: Sequence[Column], column_modes: Sequence[Column]) -> Table:
    """Return a row for each cell of `table.columns`: its row's labels, its column's labels and its value."""
    body, width = table.columns, len(table.columns)
    starts = np.cumsum([0, *(len(column.entries) for column in body)])
    codes = np.stack([start + column.codes for start, column in zip(starts, body, strict=False)], axis=1)
    value = Column("", codes.ravel(), [entry for column in body for entry in column.entries])
    if flags := [column.masked for column in body if column.masked is not None]:
        value = replace(value, masked=np.stack(flags, axis=1).ravel())
    modes = [
        *(replace(mode, codes=mode.codes.repeat(width)) for mode in row_modes),
        *(replace(mode, codes=np.tile(mode.codes, table.n_rows)) for mode in column_modes),
    ]

    def place(cell: int) -> str:
        return f"{table.place(cell // width)}, column {quoted(body[cell % width].name)}"

    return replace(table, columns=[*modes, value], place=place)


def _mode_names(given: Sequence[str], n_row_modes: int, options: ReadOptions) -> tuple[str, ...] | None:
    """Name the modes for which `given` has "", by the names in use that the table lacks."""
    spelling = {folded(name): name for name in options.mode_names}
    names = [spelling.get(folded(name), name) for name in given]
    asked = options.modes or options.keep or ()
    if len(asked) == len(names) and not set(asked) & set(names) and not "".join(asked).isdigit():
        return asked
    if not any(names):
        return None
    unnamed = [axis for axis, name in enumerate(names) if not name]
    # Among several spare names, only a list of modes has an order that means something.
    pool = asked if len(unnamed) > 1 else options.mode_names
    spare = [name for name in pool if name not in names and not name.isdigit()]
    if len(spare) != len(unnamed):
        spare = ["row" if axis < n_row_modes else "column" for axis in unnamed]
        spare = [f"{n}{spare[:i].count(n) + 1}" if spare.count(n) > 1 else n for i, n in enumerate(spare)]
    for axis, name in zip(unnamed, spare, strict=True):
        names[axis] = f"{name}s" if name in names else name
    return tuple(names)
