"""A table with a column for each mode, as records."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from interactome._errors import DataError, InteractomeWarning
from interactome._wording import big_number, counted, listed, quoted
from interactome.data.axes import Axes, Form
from interactome.data.dataset import Dataset, without_partial_sums
from interactome.data.records import Records
from interactome.data.tables.levels import levels_of, warn_of_lookalikes
from interactome.data.tables.roles import Roles, assign_roles
from interactome.data.tables.table import Column, Table
from interactome.data.tables.totals import may_be_total, total_rows
from interactome.data.tables.values import read_values

_LARGEST_RESTORED = 2**31  # cells; past this no result comes back as a table, so row order is not kept


def from_long(table: Table) -> Dataset:
    """Read a long table: one row for each cell or each observation."""
    table = _named_as_asked(table)
    roles = assign_roles(table)
    _warn_of_second_header(table, roles.modes)
    dataset = to_records(table, roles)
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
    )
    notes = [*dataset.notes, *notes, *_cell_notes(dataset, repeats_matter=value is not None)]
    return Dataset(replace(dataset.axes, form=form), dataset.cells, notes=tuple(notes))


def to_records(table: Table, roles: Roles) -> Dataset:
    """Turn columns whose parts are settled into records."""
    modes, dialect, notes = roles.modes, table.dialect, list(table.notes)
    summed_over, values = roles.summed_over, np.ones(table.n_rows)
    if roles.value is not None:
        values, decimal, assumed = read_values(table, roles.value)
        notes += assumed
        if dialect and decimal:
            dialect = replace(dialect, decimal=decimal)
    totals = total_rows(table, [*modes, *summed_over], values)
    if totals.any():
        notes.append(
            f"Left out {counted(int(totals.sum()), 'total')}, from {table.place(int(totals.argmax()))}."
        )
        kept, place = np.flatnonzero(~totals), table.place
        modes, values = [column.rows(~totals) for column in modes], values[kept]
        summed_over = [column.rows(~totals) for column in summed_over]
        table = replace(table, place=lambda row: place(int(kept[row])))
    _refuse_empty_levels(table, modes)
    levels = [levels_of(table, column) for column in modes]
    for column, mode in zip(modes, levels, strict=True):
        warn_of_lookalikes(column.name, mode.labels)
        notes += _odd_level_notes(table, column)
    codes = np.array([mode.codes for mode in levels])
    form = Form(
        "long",
        roles.value.name if roles.value else None,
        indexes=None if levels[0].index is None else tuple(mode.index for mode in levels),
        rows=codes,
        dialect=dialect,
    )
    names, labels = tuple(column.name for column in modes), tuple(mode.labels for mode in levels)
    axes = Axes(names, tuple(map(len, labels)), labels, form)
    dataset = Dataset(axes, Records(codes, values, table.options.absent == "missing"), notes=tuple(notes))
    return without_partial_sums(dataset, {column.name: column.codes for column in summed_over})


def _named_as_asked(table: Table) -> Table:
    """Give columns the spelling that the spec uses, where only the case differs."""
    spelling = {column: name for name in table.options.mode_names if (column := table.find(name))}
    spelling |= {c: c.name for c in table.columns if c.name in table.options.mentioned}
    renamed = [
        c if spelling.get(c, c.name) == c.name else replace(c, name=spelling[c]) for c in table.columns
    ]
    return replace(table, columns=renamed)


def _warn_of_second_header(table: Table, modes: Sequence[Column]) -> None:
    """Survey programs put the questions' text under their names."""
    if len(modes) > 1 and all(
        4 * len(column.entries) <= table.n_rows
        and isinstance(first := column.entries[column.codes[0]], str)
        and not may_be_total(first)
        and column.codes[0] not in column.codes[1:]
        for column in modes
    ):
        message = f"{table.place(0)} shares no level with any other row. If it is a second header, remove it."
        warnings.warn(message, InteractomeWarning, stacklevel=2)


def _refuse_empty_levels(table: Table, modes: Sequence[Column]) -> None:
    for column in modes:
        if "" in column.entries:
            fix = "Give it a level (NA will do) or remove the row."
            if column.index is not None:
                fix = (
                    "Give it a level with fillna, or remove it with dropna. "
                    "If the level is called NA or None, pass keep_default_na=False to read_csv."
                )
            raise DataError(
                f"{table.place(column.first_row(column.entries.index('')))} has no level "
                f"of mode {quoted(column.name)}. {fix}"
            )


def _odd_level_notes(table: Table, column: Column) -> list[str]:
    if not column.is_numeric or not (bad := table.numbers(column).bad).any():
        return []
    entry = int(bad.argmax())
    return [
        f"Mode {quoted(column.name)} is mostly numbers, but {table.place(column.first_row(entry))} has the "
        f"level {quoted(column.entries[entry])}, so its levels keep their order of appearance."
    ]


def _cell_notes(dataset: Dataset, *, repeats_matter: bool) -> list[str]:
    records, n_cells = dataset.cells, math.prod(dataset.axes.shape)
    n_absent = records.n_absent(dataset.axes.shape)
    n_repeats = len(records.values) - (n_cells - n_absent)
    notes = []
    if n_repeats and repeats_matter:
        notes.append(f"Added {counted(n_repeats, 'repeated row')} to earlier rows with the same levels.")
    meaning = "missing" if records.absent_is_missing else "zero"
    if n_absent and n_cells < 10**12:
        have = "is absent (no row) and" if n_absent == 1 else "are absent (no row) and"
        notes.append(f"{n_absent:,} of {n_cells:,} combinations of levels {have} taken as {meaning}.")
    elif n_absent:
        listed_cells = f"{n_cells - n_absent:,} of {big_number(n_cells)} combinations of levels"
        notes.append(f"{listed_cells} have a row; the absent ones are taken as {meaning}.")
    return notes
