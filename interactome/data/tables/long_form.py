"""A table with a column for each mode, as records."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from interactome._wording import big_number, counted, listed, quoted
from interactome.data.axes import Axes, Form
from interactome.data.dataset import Dataset, without_partial_sums
from interactome.data.notes import Doubt
from interactome.data.records import Records
from interactome.data.tables.dependence import nesting_doubts, without_twins
from interactome.data.tables.levels import levels_of, lookalikes
from interactome.data.tables.masked import blanked, masked_rows, totals_around
from interactome.data.tables.roles import Roles, assign_roles
from interactome.data.tables.table import Column, Table
from interactome.data.tables.totals import may_be_total
from interactome.data.tables.unanswered import rows_to_drop, with_blanks_named
from interactome.data.tables.value_column import likely_values, named_values
from interactome.data.tables.values import read_values

_LARGEST_RESTORED = 2**31  # cells; past this no result comes back as a table, so row order is not kept


def from_long(table: Table) -> Dataset:
    """Read a long table: one row for each cell or each observation."""
    table = _without_spare_columns(_named_as_asked(table))
    roles = assign_roles(table)
    dataset = to_records(table, roles, is_long=True)
    form, value = dataset.axes.form, roles.value
    used = [column for column in table.columns if column in roles.modes or column is value]
    unused = [column.name for column in table.columns if column not in used]
    notes = [
        f"Took {listed((column.name for column in roles.modes), 8)} as modes"
        + (f" and {quoted(value.name)} as the value." if value else "; each row counts one."),
        *([f"Left out {'columns' if unused[1:] else 'column'} {listed(unused, 8)}."] if unused else []),
    ]
    form = replace(
        form,
        rows=form.rows if value and math.prod(dataset.axes.shape) <= _LARGEST_RESTORED else None,
        value_position=used.index(value) if value else len(used),
        details={**form.details, "unused": tuple(unused)},
    )
    notes = [
        *dataset.notes,
        *notes,
        *cell_notes(dataset, table.options.absent, repeats_matter=value is not None),
    ]
    notes += [*roles.doubts, *_second_header(table, roles.modes)]
    return Dataset(replace(dataset.axes, form=form), dataset.cells, notes=tuple(notes))


def to_records(table: Table, roles: Roles, *, is_long: bool) -> Dataset:
    """Turn columns whose parts are settled into records."""
    dialect, notes, values = table.dialect, list(table.notes), np.ones(table.n_rows)
    masked = masked_rows(table, roles, is_long=is_long)
    if roles.value is not None:
        values, decimal, assumed = read_values(table, blanked(roles.value, masked))
        notes += assumed
        if dialect and decimal:
            dialect = replace(dialect, decimal=decimal)
    table, n_modes = replace(table, columns=[*roles.modes, *roles.summed_over]), len(roles.modes)
    totals, doubts = totals_around(table, roles.value, values, masked)
    if totals.any():
        notes.append(
            f"Left out {counted(int(totals.sum()), 'total')}, from {table.place(int(totals.argmax()))}."
        )
    table, values = _without_rows(table, totals), values[~totals]  # first, as they count the unanswered too
    masked = masked[~totals]  # these rows stay, to make their cells missing
    dropped, fates = rows_to_drop(
        table, table.columns[:n_modes], np.where(masked, 0, values), is_long=is_long
    )
    table, values = _without_rows(table, dropped), np.where(masked, np.nan, values)[~dropped]
    modes = [
        with_blanks_named(table, mode, are_answers=roles.value is None) for mode in table.columns[:n_modes]
    ]
    levels = [levels_of(table, column) for column in modes]
    notes += [*doubts, *fates, *nesting_doubts(table, modes, has_value=roles.value is not None)]
    for column, mode in zip(modes, levels, strict=True):
        notes += [*lookalikes(column.name, mode.labels), *_odd_level_notes(table, column)]
    codes = np.array([mode.codes for mode in levels])
    form = Form(
        "long",
        roles.value.name if roles.value else None,
        indexes=None if any(mode.index is None for mode in levels) else tuple(mode.index for mode in levels),
        rows=codes,
        dialect=dialect,
        details={"options": table.options},
    )
    names, labels = tuple(column.name for column in modes), tuple(mode.labels for mode in levels)
    axes = Axes(names, tuple(map(len, labels)), labels, form)
    dataset = Dataset(axes, Records(codes, values, table.options.absent == "missing"), notes=tuple(notes))
    return without_partial_sums(dataset, {column.name: column.codes for column in table.columns[n_modes:]})


def _without_rows(table: Table, dropped: NDArray[np.bool_]) -> Table:
    if not dropped.any():
        return table
    kept, columns = np.flatnonzero(~dropped), [column.rows(~dropped) for column in table.columns]
    return replace(table, columns=columns, place=lambda row: table.place(int(kept[row])))


def _without_spare_columns(table: Table) -> Table:
    """Drop the columns with nothing in them, and codes that stand beside their labels."""
    named = named_values(table)
    empty = [
        c
        for c in table.columns
        if c.entries == [""] and c.name not in table.options.mode_names and c not in named
    ]
    if 0 < len(empty) < len(table.columns):
        table = table.without(empty, f"Left out {listed(c.name for c in empty)}, with nothing in it.")
    values = named or likely_values(table)
    return without_twins(table, [c for c in table.columns if c not in values], lists_cells=bool(values))


def _named_as_asked(table: Table) -> Table:
    """Give columns the spelling that the spec uses, where only the case differs."""
    spelling = {column: name for name in table.options.mode_names if (column := table.find(name))}
    spelling |= {c: c.name for c in table.columns if c.name in table.options.mentioned}
    renamed = [
        c if spelling.get(c, c.name) == c.name else replace(c, name=spelling[c]) for c in table.columns
    ]
    return replace(table, columns=renamed)


def _second_header(table: Table, modes: Sequence[Column]) -> list[str]:
    """Survey programs put the questions' text under their names."""
    if len(modes) > 1 and all(
        4 * len(column.entries) <= table.n_rows
        and isinstance(first := column.entries[column.codes[0]], str)
        and not may_be_total(first)
        and column.codes[0] not in column.codes[1:]
        for column in modes
    ):
        message = f"{table.place(0)} shares no level with any other row. If it is a second header, remove it."
        return [Doubt(message)]
    return []


def _odd_level_notes(table: Table, column: Column) -> list[str]:
    if not column.is_numeric or not (bad := table.numbers(column).bad).any():
        return []
    entry = int(bad.argmax())
    return [
        f"Mode {quoted(column.name)} is mostly numbers, but {table.place(column.first_row(entry))} has the "
        f"level {quoted(column.entries[entry])}, so its levels keep their order of appearance."
    ]


def cell_notes(dataset: Dataset, absent: str, *, repeats_matter: bool = True) -> list[str]:
    """Say how many rows repeat a cell, and how many cells have none."""
    records, n_cells = dataset.cells, math.prod(dataset.axes.shape)
    n_absent = records.n_absent(dataset.axes.shape)
    n_repeats = len(records.values) - (n_cells - n_absent)
    notes = []
    if n_repeats and repeats_matter:
        notes.append(f"Added {counted(n_repeats, 'repeated row')} to earlier rows with the same levels.")
    meaning = "missing" if records.absent_is_missing else absent
    if n_absent and n_cells < 10**12:
        have = "is absent (no row) and" if n_absent == 1 else "are absent (no row) and"
        notes.append(f"{n_absent:,} of {n_cells:,} combinations of levels {have} taken as {meaning}.")
    elif n_absent:
        listed_cells = f"{n_cells - n_absent:,} of {big_number(n_cells)} combinations of levels"
        notes.append(f"{listed_cells} have a row; the absent ones are taken as {meaning}.")
    return notes
