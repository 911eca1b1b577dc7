"""The last step for any table: from columns whose parts are settled to records."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from interactome._wording import big_number, counted, quoted
from interactome.data.axes import Axes, Form
from interactome.data.dataset import Dataset, without_partial_sums
from interactome.data.records import Records
from interactome.data.tables.evidence.dependence import nesting_doubts
from interactome.data.tables.levels import levels_of, lookalikes
from interactome.data.tables.masked import blanked, masked_rows, totals_around
from interactome.data.tables.table import Column, Roles, Table
from interactome.data.tables.unanswered import rows_to_drop, with_blanks_named
from interactome.data.tables.values import read_values


def to_records(table: Table, roles: Roles, *, is_long: bool) -> Dataset:
    """Read the values, leave out totals and unanswered rows, and put each mode's levels in order."""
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
    # Totals go first, as they count the unanswered too. Masked rows stay, to make their cells missing.
    table, values, masked = _without_rows(table, totals), values[~totals], masked[~totals]
    dropped, fates = rows_to_drop(
        table, table.columns[:n_modes], np.where(masked, 0, values), is_long=is_long
    )
    table, values = _without_rows(table, dropped), np.where(masked, np.nan, values)[~dropped]

    modes = [
        with_blanks_named(table, mode, are_answers=roles.value is None) for mode in table.columns[:n_modes]
    ]
    notes += [*doubts, *fates, *nesting_doubts(table, modes, has_value=roles.value is not None)]
    value_name = roles.value.name if roles.value else None
    form = Form("long", value_name, dialect=dialect, details={"options": table.options})
    dataset = _with_levels(replace(table, columns=modes, notes=tuple(notes)), values, form)
    return without_partial_sums(dataset, {column.name: column.codes for column in table.columns[n_modes:]})


def _with_levels(table: Table, values: NDArray[np.float64], form: Form) -> Dataset:
    levels, notes = [levels_of(table, column) for column in table.columns], list(table.notes)
    for column, mode in zip(table.columns, levels, strict=True):
        notes += [*lookalikes(column.name, mode.labels), *_odd_level_notes(table, column)]
    codes, labels = np.array([mode.codes for mode in levels]), tuple(mode.labels for mode in levels)
    indexes = None if any(mode.index is None for mode in levels) else tuple(mode.index for mode in levels)
    names = tuple(column.name for column in table.columns)
    axes = Axes(names, tuple(map(len, labels)), labels, replace(form, indexes=indexes, rows=codes))
    return Dataset(axes, Records(codes, values, table.options.absent == "missing"), notes=tuple(notes))


def _without_rows(table: Table, dropped: NDArray[np.bool_]) -> Table:
    if not dropped.any():
        return table
    kept, columns = np.flatnonzero(~dropped), [column.rows(~dropped) for column in table.columns]
    return replace(table, columns=columns, place=lambda row: table.place(int(kept[row])))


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
