"""A table whose rows are the levels of one mode and whose columns are those of another."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from interactome._errors import DataError
from interactome._wording import quoted
from interactome.data.dataset import Dataset
from interactome.data.options import ReadOptions
from interactome.data.tables.evidence import has_id_name, has_mode_name, has_value_name, is_padded, kind_of
from interactome.data.tables.long_form import to_records
from interactome.data.tables.numbers import is_missing
from interactome.data.tables.roles import Roles
from interactome.data.tables.table import Column, Table, folded

_DEFAULT_NAMES = ("row", "column")


def holds_only_cells(table: Table, body: Sequence[Column]) -> bool:
    """Tell whether these columns could be the body of a two-way table, and nothing says otherwise."""
    options = table.options
    return (
        len(body) > 1
        and options.value is None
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
    fix = "Use --layout two-way for the first, or --layout long for the second."
    if not table.options.from_command:
        fix = (
            'For the first, name the mode of the columns, as in frame.rename_axis(columns="item"). '
            "For the second, use value=False."
        )
    raise DataError(
        "the table has labelled rows of small numbers, which could be the cells of a two-way table or "
        f"the coded answers of one observation a row. {fix}"
    )


def melted(table: Table, row_modes: Sequence[Column], column_modes: Sequence[Column]) -> Dataset:
    """Read `table.columns` as the body, given its rows' and its columns' labels."""
    body, width = table.columns, len(table.columns)
    starts = np.cumsum([0, *(len(column.entries) for column in body)])
    codes = np.stack([start + column.codes for start, column in zip(starts, body, strict=False)], axis=1)
    value = Column("", codes.ravel(), [entry for column in body for entry in column.entries])
    modes = [
        *(replace(mode, codes=mode.codes.repeat(width)) for mode in row_modes),
        *(replace(mode, codes=np.tile(mode.codes, table.n_rows)) for mode in column_modes),
    ]
    place: Callable[[int], str] = lambda cell: (  # noqa: E731
        f"{table.place(cell // width)}, column {quoted(body[cell % width].name)}"
    )
    dataset = to_records(replace(table, columns=[*modes, value], place=place), Roles(modes, value))
    form = replace(dataset.axes.form, kind="two-way", value=None, details={"n_row_modes": len(row_modes)})
    axes = replace(dataset.axes, form=form)
    return Dataset(axes, dataset.dense(), notes=dataset.notes)


def named_two_way(dataset: Dataset, given: Sequence[str], options: ReadOptions) -> Dataset:
    """Name the rows' and the columns' mode; `given` has "" where the table does not."""
    names = _mode_names(given, options)
    axes = replace(dataset.axes, modes=names)
    rows, columns = (f"{quoted(name)}" for name in names) if names else ("mode 1", "mode 2")
    note = f"Read as a two-way table: the rows are {rows} and the columns are {columns}."
    return replace(dataset, axes=axes).noting(note)


def corner_names(corner: str) -> list[str]:
    r"""Return the modes that a corner cell names: "Hair", or both as in "Hair \ Eye"."""
    parts = re.split(r"\s*\\\s*", corner) if "\\" in corner else re.split(r"\s*/\s*", corner)
    return parts if len(parts) == 2 and parts[0] != parts[1] else [corner, ""]


def _mode_names(given: Sequence[str], options: ReadOptions) -> tuple[str, ...] | None:
    spelling = {folded(name): name for name in options.mode_names}
    names = [spelling.get(folded(name), name) for name in given]
    asked = options.modes or options.keep or ()
    if len(asked) == 2 and not set(asked) & set(names) and not "".join(asked).isdigit():
        return asked
    if not any(names):
        return None
    # A table that names one mode leaves the other to the only other name in use.
    others = [name for name in options.mode_names if name not in names and not name.isdigit()]
    spare = others if len(others) == 1 else []
    return tuple(
        name or next(n for n in (*spare, default, f"{default}s") if n not in names)
        for name, default in zip(names, _DEFAULT_NAMES, strict=True)
    )
