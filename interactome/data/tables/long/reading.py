"""Read a long table, and say how it was read."""

import math
from collections.abc import Sequence
from dataclasses import replace

from interactome._wording import listed, quoted
from interactome.data.dataset import Dataset
from interactome.data.notes import Doubt
from interactome.data.tables.evidence.dependence import without_twins
from interactome.data.tables.long.roles import assign_roles
from interactome.data.tables.long.value_column import likely_values, named_values
from interactome.data.tables.rows import cell_notes, to_records
from interactome.data.tables.table import Column, Table
from interactome.data.tables.totals.marking import may_be_total

_LARGEST_RESTORED = 2**31  # cells; past this no result comes back as a table, so row order is not kept


def from_long(table: Table) -> Dataset:
    """Read a long table: one row for each cell or each observation."""
    table = _without_spare_columns(_named_as_asked(table))
    roles = assign_roles(table)
    dataset = to_records(table, roles, is_long=True)
    form, value = dataset.axes.form, roles.value
    used = [column for column in table.columns if column in roles.modes or column is value]
    unused = [column.name for column in table.columns if column not in used]
    form = replace(
        form,
        rows=form.rows if value and math.prod(dataset.axes.shape) <= _LARGEST_RESTORED else None,
        value_position=used.index(value) if value else len(used),
        details={**form.details, "unused": tuple(unused)},
    )
    return replace(dataset, axes=replace(dataset.axes, form=form)).noting(
        f"Took {listed((column.name for column in roles.modes), 8)} as modes"
        + (f" and {quoted(value.name)} as the value." if value else "; each row counts one."),
        *([f"Left out {'columns' if unused[1:] else 'column'} {listed(unused, 8)}."] if unused else []),
        *cell_notes(dataset, table.options.absent, repeats_matter=value is not None),
        *roles.doubts,
        *_second_header(table, roles.modes),
    )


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
