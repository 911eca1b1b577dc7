"""Tell a wide table's labels from its cells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from interactome._errors import DataError
from interactome._wording import listed
from interactome.data.tables.dates import read_days, read_periods
from interactome.data.tables.evidence.keys import is_key, is_key_by_design
from interactome.data.tables.evidence.kinds import holds_indices, is_padded, rise_evenly
from interactome.data.tables.evidence.names import has_id_name, has_mode_name
from interactome.data.tables.numbers import is_missing, is_number
from interactome.data.tables.table import Column, Table


@dataclass(frozen=True)
class Pivot:
    """The columns of a table, if it is wide. Any others hold remarks."""

    labels: Sequence[Column]
    body: Sequence[Column]
    is_keyed: bool = True  # no two rows have the same labels


def as_pivot(table: Table) -> Pivot:
    """Take the longest run of numeric columns for the cells, and as few labels as tell the rows apart."""
    columns, named = list(table.columns), table.options.spelled_names
    body = _longest_run(table)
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


def _longest_run(table: Table) -> list[Column]:
    named = table.options.spelled_names
    runs = groupby(table.columns, lambda column: _holds_cells(column) and column.name not in named)
    body = max(reversed([list(run) for are_cells, run in runs if are_cells]), key=len, default=[])
    while body and _is_headed_as_label(table, body):
        body.pop(0)
    return body


def _with_coded_labels(table: Table, labels: Sequence[Column], body: Sequence[Column]) -> Pivot | None:
    """Take the first columns of numbers for labels too, if they repeat and complete a design."""
    for n, column in enumerate(body[:-2], 1):
        repeats = 2 * len(column.entries) <= table.n_rows + 2 * ("" in column.entries)
        if not repeats and (labels or not rise_evenly(table.numbers(column).values)):
            break
        if is_key_by_design(filled := with_dittos([*labels, *body[:n]]), table.n_rows):
            return Pivot(filled, body[n:])
    return None


def _holds_cells(column: Column) -> bool:
    """A column of numbers and dashes holds cells too, so that the dashes are asked about."""
    texts = (entry for entry in column.entries[:100] if not (is_missing(entry) or is_number(entry)))
    is_wordy = column.ordered or any(c.isalnum() for text in texts for c in str(text))
    is_logical = isinstance(column.entries[0], bool)
    return (column.is_numeric or not (is_wordy or is_logical)) and not is_padded(column)


def _is_headed_as_label(table: Table, body: Sequence[Column]) -> bool:
    first, *rest = body
    is_asked = first in map(table.find, table.options.spelled_names)
    is_odd = len(rest) > 1 and are_scaled([c.name for c in rest[-2:]]) and not are_scaled([first.name])
    return not first.name or is_asked or is_odd or has_mode_name(first) or has_id_name(first)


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


def refuse_if_wide(table: Table, value: Column | None) -> None:
    """Ask about a table whose labels tell its rows apart, and leave several columns of numbers over."""
    pivot, options = as_pivot(table), table.options
    if not pivot.is_keyed or options.layout == "long" or not options.header:
        return
    is_design = is_key_by_design(pivot.labels, table.n_rows) and not all(c.is_numeric for c in pivot.labels)
    counts = [c for c in pivot.body if c.varies and not _are_levels(table, c, is_design)]
    if len(counts) > 1 and (value in counts if value else is_design):
        raise DataError(
            f"any of the columns {listed(column.name for column in counts)} could be the value. Use "
            f"{options.spell_value(counts[-1].name)} to take one of them.{wide_hint(table)}"
        )


def _are_levels(table: Table, column: Column, is_design: bool) -> bool:
    """Tell whether numbers are a mode's after all, as the treatments of a Latin square are."""
    is_ladder = len(column.entries) > 2 and rise_evenly(np.sort(table.numbers(column).values))
    if column.is_balanced and (is_ladder or holds_indices(table, column)):
        return True
    return not is_design and column is not table.columns[-1] and holds_indices(table, column)


def wide_hint(table: Table) -> str:
    """Return a sentence for an error, if the table could be wide or a matrix."""
    options, (first, *rest), pivot = table.options, table.columns, as_pivot(table)
    if not options.from_command and all(column.name.isdigit() for column in table.columns):
        return f" For a plain matrix, use {options.spell('layout', 'matrix')}."
    if has_id_name(first) or not options.header:
        return ""
    hint = ""
    if len(rest) > 1 and first.is_all_distinct and all(column.is_numeric for column in rest):
        hint = f" For a two-way table with its labels first, use {options.spell('layout', 'two-way')}."
    if (
        sum(c.varies for c in pivot.body) > 1
        and (pivot.is_keyed or not pivot.labels)
        and not (hint and pivot.body == rest)
    ):
        headings = listed((column.name for column in pivot.body), 5)
        hint += f" If {headings} are the levels of one mode, use {options.spell('layout', 'wide')}."
    return hint


def asked_pivot(table: Table) -> Pivot:
    """Return the parts of a table that is said to be wide or two-way."""
    pivot, (first, *rest) = as_pivot(table), table.columns
    if table.options.layout == "two-way" and (not pivot.labels or all(c.is_numeric for c in rest)):
        return Pivot([first], rest)
    return pivot


def corner_names(corner: str) -> list[str]:
    r"""Return the modes that a corner cell names: "Hair", or both as in "Hair \ Eye"."""
    parts = re.split(r"\s*\\\s*", corner) if "\\" in corner else re.split(r"\s*/\s*", corner)
    return parts if len(parts) == 2 and parts[0] != parts[1] else [corner, ""]
