"""A table whose rows are the levels of some modes and whose columns are those of others."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from interactome._errors import DataError
from interactome._wording import counted, listed, quoted
from interactome.data.axes import Axes, Form, Kind
from interactome.data.dataset import Dataset
from interactome.data.notes import Doubt
from interactome.data.options import ReadOptions
from interactome.data.tables.dependence import without_twins
from interactome.data.tables.evidence import has_id_name, has_mode_name, has_value_name, is_padded, kind_of
from interactome.data.tables.long_form import cell_notes, to_records
from interactome.data.tables.numbers import Entry, is_missing
from interactome.data.tables.pivots import Pivot, as_pivot
from interactome.data.tables.roles import Roles
from interactome.data.tables.table import Column, Table, check_names, folded

_FLAGGED = re.compile(r"(:|[\d.eE+-]*\d) +[A-Za-z@|]+|(:)[A-Za-z@|]+")


def holds_only_cells(table: Table, body: Sequence[Column]) -> bool:
    """Tell whether these columns could be the body of a wide table, and nothing says otherwise."""
    return (
        len(body) > 1
        and table.options.value is None
        and all(column.is_numeric or all(map(is_missing, column.entries)) for column in body)
        and not _are_named_as_modes(table, body)
        and not any(has_value_name(table, c) or has_mode_name(c) or is_padded(c) for c in body)
    )


def _are_named_as_modes(table: Table, body: Sequence[Column]) -> bool:
    names = [name for name in table.options.mode_names if not name.isdigit()]
    found = [table.find(name) for name in names]
    # A mode c and a level C may meet by chance, but hardly every name.
    return any(column in body and (column.name in names or all(found)) for column in found if column)


def look_like_observations(table: Table, labels: Column, body: Sequence[Column]) -> bool:
    """Tell whether row labels are the ids of respondents, and the body their coded answers."""
    if has_id_name(labels) and table.n_rows > 2:
        return True
    if table.n_rows < 20 or any(kind_of(table, column) != "levels" for column in body):
        return False
    if labels.is_numeric and not labels.name:  # mere row numbers
        return True
    raise DataError(
        "the table has labelled rows of small numbers, which could be the cells of a two-way table or "
        f"the coded answers of one observation a row. Use {table.options.spell('layout', 'two-way')} for "
        f"the first, or {table.options.spell('layout', 'long')} for the second."
    )


def asked_pivot(table: Table) -> Pivot:
    """Return the parts of a table that is said to be wide or two-way."""
    pivot, (first, *rest) = as_pivot(table), table.columns
    if table.options.layout == "two-way" and (not pivot.labels or all(c.is_numeric for c in rest)):
        return Pivot([first], rest)
    return pivot


def split_series_keys(table: Table) -> tuple[Table, Pivot] | None:
    r"""Read Eurostat's form: labels such as A,F,DE under freq,sex,geo\TIME_PERIOD, and flags after values."""
    key, *body = table.columns
    names = key.name.split(",")
    if "\\" not in names[-1] or not body or table.options.layout == "long":
        return None
    parts = [str(entry).split(",") for entry in key.entries] if names[1:] else [[e] for e in key.entries]
    if any(len(labels) != len(names) for labels in parts):
        return None
    labels = [
        Column.from_entries(name.strip(), part).at(key.codes)
        for name, part in zip(names, zip(*parts, strict=True), strict=True)
    ]
    flagged = [np.flatnonzero([bool(_FLAGGED.fullmatch(str(e).strip())) for e in c.entries]) for c in body]
    n_flags = sum(int(np.isin(c.codes, found).sum()) for c, found in zip(body, flagged, strict=True))
    if not (names[1:] or n_flags):
        return None
    body = [replace(c, name=c.name.strip(), entries=[_unflagged(e) for e in c.entries]) for c in body]
    notes = [f"Ignored the flags of {counted(n_flags, 'value')}."] if n_flags else []
    return replace(table, columns=[*labels, *body], notes=(*table.notes, *notes)), Pivot(labels, body)


def _unflagged(entry: Entry) -> Entry:
    if not isinstance(entry, str):
        return entry
    match = _FLAGGED.fullmatch(entry.strip())
    return match[1] or match[2] if match else entry.strip()


def from_pivot(table: Table, pivot: Pivot, headings: Sequence[Column] = ()) -> Dataset:
    """Read a wide table. Unless `headings` gives the columns' modes, their names are the levels of one."""
    options, body = table.options, pivot.body
    if not body:
        raise DataError("a wide table needs columns of numbers beside its labels.")
    if options.value is not None and options.layout == "wide":
        options.refuse(["value"], "a wide table, all of whose cells are values")
    table = replace(table, notes=(*table.notes, *_remark_notes(table, pivot)))
    labels = list(pivot.labels) or [Column.from_entries("", range(1, table.n_rows + 1))]
    corner = labels[-1].name
    if not headings:
        check_names(column.name or f"column {i}" for i, column in enumerate([*labels, *body]))
        is_split = len(labels) == 1 or "\\" in corner
        row, column = corner_names(corner) if is_split else (corner, "")
        labels[-1] = replace(labels[-1], name=row)
        headings = [Column(column, np.arange(len(body)), [column.name for column in body])]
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
    dataset = to_records(table, Roles(modes, value), is_long=False)

    is_frame = dataset.axes.form.indexes is not None
    kind: Kind = "wide frame" if is_frame else "two-way" if len(modes) == 2 else "long"
    details = {**dataset.axes.form.details, "n_row_modes": n_row_modes, "corner": corner}
    form = replace(dataset.axes.form, kind=kind, value=None, details=details)
    rows, columns = (
        listed(side) if names else " and ".join(f"mode {name}" for name in side)
        for side in (shown[:n_row_modes], shown[n_row_modes:])
    )
    what = "two-way" if len(modes) == 2 else "wide"
    notes = (
        f"Read as a {what} table: the rows are {rows} and the columns are {columns}.",
        *cell_notes(dataset, table.options.absent),
    )
    cells = dataset.cells if kind == "long" else dataset.dense()
    return Dataset(replace(dataset.axes, modes=names, form=form), cells, notes=(*dataset.notes, *notes))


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
    place: Callable[[int], str] = lambda cell: (  # noqa: E731
        f"{table.place(cell // width)}, column {quoted(body[cell % width].name)}"
    )
    return replace(table, columns=[*modes, value], place=place)


def corner_names(corner: str) -> list[str]:
    r"""Return the modes that a corner cell names: "Hair", or both as in "Hair \ Eye"."""
    parts = re.split(r"\s*\\\s*", corner) if "\\" in corner else re.split(r"\s*/\s*", corner)
    return parts if len(parts) == 2 and parts[0] != parts[1] else [corner, ""]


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
