"""Wide tables (pivots): telling their labels from their cells, and melting them into records."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError
from interactome._util.wording import counted, listed, quoted
from interactome.data.axes import Axes, Form, Kind
from interactome.data.dataset import Dataset
from interactome.data.options import Doubt, ReadOptions
from interactome.data.tables.evidence import are_codes, are_crossed, is_key, is_key_by_design, without_twins
from interactome.data.tables.levels import read_days, read_periods
from interactome.data.tables.numbers import Entry, is_missing, is_number, read_numbers, rise_evenly
from interactome.data.tables.rows import cell_notes, to_records
from interactome.data.tables.table import YEARS, Column, Roles, Table, check_names, folded
from interactome.data.tables.totals import may_be_total

# Tell a wide table's labels from its cells.


@dataclass(frozen=True)
class Pivot:
    """The columns of a table, if it is wide. Any others hold remarks."""

    labels: Sequence[Column]
    body: Sequence[Column]
    is_keyed: bool = True  # no two rows have the same labels


def as_pivot(table: Table) -> Pivot:
    """Take the longest run of numeric columns for the cells, and as few labels as tell the rows apart."""
    columns, named = list(table.columns), table.options.spelled_names
    body = asked_cells(table) or _longest_run(table)
    if not body:
        return Pivot(columns, [], False)
    before, after = columns[: columns.index(body[0])], columns[columns.index(body[-1]) + 1 :]
    labels = [*before, *(column for column in after if column.name in named)]
    whole = [c for c in labels if c is labels[0] or c.name in named or "" not in c.entries]
    if whole != labels and is_key(whole, table.n_rows):  # the others hold remarks
        return Pivot(whole, body)
    last = [column for column in after if column not in labels and "" not in column.entries]
    for n in range(len(last) + 1):
        if is_key(filled := with_dittos([*labels, *last[:n]]), table.n_rows):
            return Pivot(filled, body)
    return _with_coded_labels(table, labels, body) or Pivot([*labels, *last], body, False)


def asked_cells(table: Table) -> list[Column]:
    """Return the columns that a value such as "Jan..Dec" spans, which makes the table a wide one."""
    value = str(table.options.value)
    for start, first in enumerate(table.columns if ".." in value and not table.find(value) else ()):
        before, _, last = value.partition(f"{first.name}..")
        if not before and (found := table.find(last)):
            return list(table.columns[start : table.columns.index(found) + 1])
    return []


def _longest_run(table: Table) -> list[Column]:
    named = table.options.spelled_names
    runs = groupby(table.columns, lambda column: _holds_cells(column) and column.name not in named)
    body = max(reversed([list(run) for are_cells, run in runs if are_cells]), key=len, default=[])
    while body and _is_label(table, table.columns[: table.columns.index(body[0])], body):
        body.pop(0)
    return body


def _with_coded_labels(table: Table, labels: Sequence[Column], body: Sequence[Column]) -> Pivot | None:
    """Take the first columns of numbers for labels too, if they repeat and complete a design."""
    for n, column in enumerate(body[:-2], 1):
        repeats = 2 * len(column.entries) <= table.n_rows + 2 * ("" in column.entries)
        if not repeats and (labels or not rise_evenly(table.values(column))):
            break
        if is_key_by_design(filled := with_dittos([*labels, *body[:n]]), table.n_rows):
            return Pivot(filled, body[n:])
    return None


def _holds_cells(column: Column) -> bool:
    """A column of numbers and dashes holds cells too, so that the dashes are asked about."""
    texts = (entry for entry in column.entries[:100] if not (is_missing(entry) or is_number(entry)))
    is_wordy = column.ordered or any(c.isalnum() for text in texts for c in str(text))
    is_logical = isinstance(column.entries[0], bool)
    return (column.is_numeric or not (is_wordy or is_logical)) and not column.is_padded


def _is_label(table: Table, before: Sequence[Column], body: Sequence[Column]) -> bool:
    """Judge the first column of numbers. Where the rows differ without it, a heading is not enough."""
    first, *rest = body
    is_odd = len(rest) > 1 and are_scaled([c.name for c in rest[-2:]]) and not are_scaled([first.name])
    if not first.name or is_odd or first in map(table.find, table.options.spelled_names):
        return True
    return (first.suggests == "mode" or first.has_id_name) and (
        not is_key([column for column in before if column.name], table.n_rows)
        or table.holds_years(first)
        or are_codes(table, first, before, rest)
    )


def are_scaled(headings: Sequence[str]) -> bool:
    """Tell whether headings are numbers, dates or periods, and so levels rather than the names of columns."""
    days = read_days(headings, "dmy") or read_days(headings, "mdy")
    return all(map(is_number, headings)) or bool(days or read_periods(headings))


def with_dittos(labels: Sequence[Column]) -> list[Column]:
    """Repeat an outer label in the rows below it, where it and all labels before it are left out."""
    filled, is_ditto = list(labels), np.True_
    for position, column in enumerate(labels[:-1]):
        if "" not in column.entries:
            if column.varies:
                break
            continue
        is_ditto = is_ditto & (column.codes == column.entries.index(""))
        source = np.maximum.accumulate(np.where(is_ditto, 0, np.arange(len(column.codes))))
        filled[position] = column.at(source)
    return filled


def rival_cells(table: Table, value: Column | None) -> list[Column]:
    """Return the columns of numbers that are left over, if several are, where labels tell the rows apart."""
    pivot, options = as_pivot(table), table.options
    if not pivot.is_keyed or options.layout == "long" or not options.header:
        return []
    labels, is_coded = pivot.labels, all(column.is_numeric for column in pivot.labels)
    is_sample = is_coded and (not are_crossed(labels) if labels[1:] else table.kind_of(labels[0]) == "ids")
    is_design = not is_sample and is_key_by_design(labels, table.n_rows)
    counts = [c for c in pivot.body if c.varies and not _are_levels(table, c, is_design)]
    return counts if len(counts) > 1 and (is_design or value in counts) else []


def _are_levels(table: Table, column: Column, is_design: bool) -> bool:
    """Tell whether numbers are a mode's after all, as the treatments of a Latin square are."""
    if table.holds_indices(column):
        return column.is_balanced or not (is_design or column is table.columns[-1])
    return column.is_balanced and len(column.entries) > 2 and rise_evenly(table.ladder(column))


def wide_hint(table: Table) -> str:
    """Return a sentence for an error or a warning, if the table could be wide or a matrix."""
    options, (first, *rest), pivot = table.options, table.columns, as_pivot(table)
    if not options.from_command and all(column.name.isdigit() for column in table.columns):
        return f" For a plain matrix, use {options.spell('layout', 'matrix')}."
    if not options.header or options.value is not None:
        return ""
    hint = ""
    if len(rest) > 1 and first.is_all_distinct and all(column.is_numeric for column in rest):
        hint = f" For a two-way table with its labels first, use {options.spell('layout', 'two-way')}."
    if pivot.body[1:] and (pivot.is_keyed or not pivot.labels) and not (hint and pivot.body == rest):
        headings = listed((column.name for column in pivot.body), 5)
        hint += f" If {headings} are the levels of one mode, use {options.spell('layout', 'wide')}."
    return hint


def asked_pivot(table: Table) -> Pivot:
    """Return the parts of a table that is said to be wide or two-way."""
    pivot, (first, *rest) = as_pivot(table), table.columns
    is_two_way = table.options.layout == "two-way" and (not pivot.labels or all(c.is_numeric for c in rest))
    return Pivot([first], rest) if is_two_way and not asked_cells(table) else pivot


def corner_names(corner: str) -> list[str]:
    r"""Return the modes that a corner cell names: "Hair", or both as in "Hair \ Eye"."""
    parts = re.split(r"\s*\\\s*", corner) if "\\" in corner else re.split(r"\s*/\s*", corner)
    return parts if len(parts) == 2 and parts[0] != parts[1] else [corner, ""]


# Eurostat's form: several labels joined in one column, and flags after the values.

_FLAGGED = re.compile(r"(:|[\d.eE+-]*\d) +[A-Za-z@|]+|(:)[A-Za-z@|]+")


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


# Excel's compact pivot, which folds two modes into one column of labels.
#
# Row Labels , No , Yes
# Female     , 30 , 12      the sum of the rows below it, up to the next such row
# Adult      , 21 , 9
# Child      , 9  , 3
# Male       , …

_MOST_ROWS = 10**5
_LEAST_PRODUCT = 1000  # of the sums; smaller numbers may add up by chance


def unfolded(table: Table) -> Table:
    """Give the outer labels a column of their own, or return the table itself if it is no outline."""
    (labels, *body), options = table.columns, table.options
    if options.totals == "keep" or labels.is_all_distinct or table.n_rows > _MOST_ROWS or not body:
        return table
    if labels.codes[0] in labels.codes[1:] or not all(column.is_numeric for column in body):
        return table
    cells = np.nan_to_num([table.values(column)[column.codes] for column in body]).T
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


# Recognise a table that can only be wide, without being told.


def evident_pivot(table: Table, header_is_like_data: bool) -> Pivot | None:
    """Return the labels and cells of a two-way table, or of a pivot under years or dates."""
    if _is_two_way(table, header_is_like_data):
        return Pivot(table.columns[:1], table.columns[1:])
    pivot = as_pivot(table)
    words = [column for column in pivot.labels if not column.is_numeric]
    has_row_numbers = any(column.is_numeric and not column.name for column in pivot.labels)
    if has_row_numbers or not (words and pivot.is_keyed and holds_only_cells(table, pivot.body)):
        return None
    headings = [column.name for column in pivot.body if not may_be_total(column.name)]
    if are_scaled(headings) and (_ascend(headings) or not header_is_like_data):
        return pivot
    # Remarks have gaps. A full column of words could be a mode, in a table of measurements.
    others = [column for column in table.columns if column not in (*pivot.labels, *pivot.body)]
    is_two_way = not pivot.labels[1:] and all("" in c.entries and not c.is_numeric for c in others)
    if header_is_like_data or table.n_rows < 2 or not (is_two_way and words[0].name):
        return None
    return None if look_like_observations(table, words[0], pivot.body) else pivot


def _is_two_way(table: Table, header_is_like_data: bool) -> bool:
    labels, *body = table.columns
    if not (labels.is_all_distinct and holds_only_cells(table, body)) or table.n_rows < 2:
        return False
    headings = [column.name for column in body if not may_be_total(column.name)]
    if header_is_like_data and not (_is_corner(table, labels) or _ascend(headings)):
        return False
    if not labels.is_numeric or (not labels.name and are_scaled(headings)):
        return not look_like_observations(table, labels, body)
    if are_scaled(headings):
        return not is_number(labels.name)
    # Row numbers from pandas or R start low; under a blank corner, years or ages do not.
    are_levels = labels.suggests == "mode" if labels.name else table.ladder(labels)[0] > 1
    are_amounts = all(len(column.entries) > table.n_rows * 0.8 for column in body)
    return bool(are_levels and are_amounts) or _names_the_rows(table, labels)


def _names_the_rows(table: Table, labels: Column) -> bool:
    """Tell whether the first heading is a mode of the spec, or the names of two modes."""
    return labels in map(table.find, table.options.mode_names) or corner_names(labels.name)[1] != ""


def _is_corner(table: Table, labels: Column) -> bool:
    """Tell whether the first heading cannot be just one more label of its column."""
    if not labels.name or labels.suggests == "mode" or (labels.is_numeric and not is_number(labels.name)):
        return True
    return _names_the_rows(table, labels) and "/" not in labels.name  # 3/2024 is a label


def _ascend(headings: list[str]) -> bool:
    """Tell whether numbers in a header rise evenly or are years, as levels do and values do not."""
    numbers = read_numbers(headings).values
    return rise_evenly(numbers) or bool(np.isin(numbers, YEARS).all() and (np.diff(numbers) > 0).all())


def holds_only_cells(table: Table, body: Sequence[Column]) -> bool:
    """Tell whether these columns could be the body of a wide table, and nothing says otherwise."""
    names, found = table.options.spelled_names, list(map(table.find, table.options.spelled_names))
    return (
        len(body) > 1
        and table.options.value is None
        and all(column.is_numeric or all(map(is_missing, column.entries)) for column in body)
        # A mode c and a level C may meet by chance, but hardly every name.
        and not any(column in body and (column.name in names or all(found)) for column in found if column)
        and not any(c.is_padded or _is_set_apart(table, c, body) for c in body)
    )


def _is_set_apart(table: Table, column: Column, body: Sequence[Column]) -> bool:
    """Tell whether a heading gives a column another part, and its numbers too are unlike the rest."""
    others = [other for other in body if other is not column and other.varies]
    if column.name == table.options.usual_value:
        return True
    if table.has_value_name(column):  # such as counts beside their shares
        return all(table.has_fractions(other) > table.has_fractions(column) for other in others)
    return column.suggests == "mode" and (
        table.kind_of(column) != "amounts"
        or table.holds_years(column)
        or are_codes(table, column, [], others)
    )


def look_like_observations(table: Table, labels: Column, body: Sequence[Column]) -> bool:
    """Tell whether row labels are the ids of respondents, and the body their coded answers."""
    if labels.has_id_name and table.n_rows > 2:
        return True
    if table.n_rows < 20 or any(table.kind_of(column) != "levels" for column in body):
        return False
    if labels.is_numeric and not labels.name:  # mere row numbers
        return True
    raise DataError(
        "the table has labelled rows of small numbers, which could be the cells of a two-way table or "
        f"the coded answers of one observation a row. Use {table.options.spell('layout', 'two-way')} for "
        f"the first, or {table.options.spell('layout', 'long')} for the second."
    )


# Melt a wide table into a row for each cell, and name its modes.

_MOST_WITH_SHARES = 40  # columns; a table with more is not meant to be read by eye


def from_pivot(table: Table, pivot: Pivot, headings: Sequence[Column] = ()) -> Dataset:
    """Read a wide table. Unless `headings` gives the columns' modes, their names are the levels of one."""
    options, body = table.options, pivot.body
    if not body:
        raise DataError("a wide table needs columns of numbers beside its labels.")
    if options.layout in ("wide", "joined") and not asked_cells(table):
        options.refuse(["value"], "a wide table, unless it spans the columns of cells as first..last")
    is_plain = not any(mode.name for mode in headings) and not headings[1:]
    doubts = _cell_doubts(table, pivot.labels, body) if is_plain else []
    notes = [*_remark_notes(table, pivot), *doubts, *_share_doubts(table, body)]
    table = replace(table, notes=(*table.notes, *notes))
    labels = list(pivot.labels) or [Column.from_entries("", range(1, table.n_rows + 1))]
    labels = [Column.joined(labels)] if options.layout == "joined" else labels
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
    records = to_records(table, Roles(modes, value, n_row_modes=n_row_modes), is_long=False)
    dataset = _in_wide_form(records, names, n_row_modes, corner)
    return dataset.noting(_layout_note(dataset.axes, n_row_modes), *cell_notes(records, options.absent))


def _cell_doubts(table: Table, labels: Sequence[Column], body: Sequence[Column]) -> list[str]:
    """Point out a column of numbers that could as well have had another part."""
    options, first = table.options, table.columns[0]
    if options.value is not None or are_scaled([column.name for column in body[:9]]):
        return []

    def doubt(column: Column, part: str, other: str, cells: Sequence[Column]) -> list[str]:
        fix = options.spell_value(f"{cells[0].name}..{cells[-1].name}")
        return [Doubt(f"took {quoted(column.name)} for {part}. If it holds {other}, use {fix}.")]

    for column, others in [(body[0], body[1:]), (body[-1], body[:-1])]:
        if others[1:] and are_codes(table, column, labels, others):
            return doubt(column, "cells", "codes", others)
    if options.layout is None and any(len(column.name) > 1 for column in body):  # N may be a letter like Y
        for column in (c for c in body if table.has_value_name(c) or c.suggests == "mode"):
            fix = options.spell(*("layout", "long") if column.suggests == "mode" else ("value", column.name))
            return [Doubt(f"took {quoted(column.name)} for cells. If the table is a long one, use {fix}.")]
    if options.layout == "two-way" or not body[1:]:
        return []
    if list(labels) == [first] and first.is_numeric and first.name not in ("", *options.mode_names):
        is_plain = table.ascends(first) or table.holds_years(first)
        return [] if is_plain else doubt(first, "labels", "cells", table.columns)
    return doubt(body[0], "cells", "labels", body[1:]) if body[0].suggests == "mode" else []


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
    if table.options.value is None and any(column.is_numeric for column in remarks):
        return [Doubt(f"left out {fact} To use a column of numbers, put it next to the others.")]
    return [f"Left out {fact}"] if remarks else []


def _share_doubts(table: Table, body: Sequence[Column]) -> list[str]:
    """Point out a few columns of fractions among columns of counts."""
    if table.n_rows < 3 or len(body) > _MOST_WITH_SHARES:
        return []
    shares = [column for column in body if table.has_fractions(column)]
    counts = [column for column in body if column.varies and column not in shares]
    n_fractions = sum(np.count_nonzero(np.modf(table.values(column))[0] > 0) for column in shares)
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
