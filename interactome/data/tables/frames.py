"""pandas frames and series, as tables."""

from dataclasses import replace
from typing import Any

import numpy as np

from interactome._errors import DataError
from interactome._extras import require
from interactome._wording import quoted
from interactome.data.axes import Kind
from interactome.data.dataset import Dataset
from interactome.data.options import ReadOptions
from interactome.data.tables import two_way
from interactome.data.tables.evidence import has_id_name
from interactome.data.tables.levels import entry_of
from interactome.data.tables.long_form import from_long
from interactome.data.tables.table import Column, Table, check_names


def from_series(series: Any, options: ReadOptions) -> Dataset:
    """Take the levels of a series' index as modes."""
    modes = _index_columns(series.index)
    name = "value" if series.name is None else str(series.name)
    while name in (column.name for column in modes):
        name += "_"
    named = _names_levels(series.index)
    # Every level of an index is meant as a mode, however many entries it has.
    chosen = options.modes if named and options.modes else tuple(column.name for column in modes)
    table = _table(series, [*modes, _column(name, series)], replace(options, value=name, modes=chosen))
    dataset = _with_form(from_long(table), "series", value=None if series.name is None else name)
    return dataset if named else replace(dataset, axes=replace(dataset.axes, modes=None))


def from_frame(frame: Any, options: ReadOptions) -> Dataset:
    """Read a frame as a long table or, if its labels say so, as a two-way table."""
    columns = [_column(str(name), frame.iloc[:, i]) for i, name in enumerate(frame.columns)]
    table = _table(frame, columns, options)
    if _is_wide(frame, table):
        return _from_wide(frame, table)
    index = _index_columns(frame.index) if _index_holds_modes(frame, table) else []
    # read_csv gives this name to the row numbers that to_csv wrote.
    columns = [c for c in columns if not (c.name == "Unnamed: 0" and c.is_all_distinct and columns[1:])]
    dataset = from_long(_table(frame, [*index, *columns], options))
    return _with_form(dataset, "frame", details={"in_index": [column.index.name for column in index]})


def _table(data: Any, columns: list[Column], options: ReadOptions) -> Table:
    if data.empty:
        raise DataError(f"the {type(data).__name__} is empty.")
    check_names(column.name for column in columns)
    return Table(columns, lambda row: f"the row with index {entry_of(data.index[row])}", options)


def _column(name: str, values: Any) -> Column:
    pandas = require("pandas")
    if isinstance(values.dtype, np.dtype) and not values.dtype.isnative:  # from FITS; pandas cannot hash it
        values = values.astype(values.dtype.newbyteorder("="))
    ordered = isinstance(values.dtype, pandas.CategoricalDtype)
    if ordered:
        codes, index = (
            values.array.codes,
            pandas.CategoricalIndex(values.dtype.categories, dtype=values.dtype),
        )
    else:
        try:
            codes, index = values.factorize()
        except TypeError:
            raise DataError(
                f"column {quoted(name)} holds lists or the like, not labels or numbers."
            ) from None
    entries = index.tolist() if index.dtype.kind in "biuf" else [entry_of(entry) for entry in index.tolist()]
    if codes.min(initial=0) < 0:
        codes, entries = np.where(codes < 0, len(entries), codes.astype(np.intp)), [*entries, ""]
        index = index.astype(object).insert(len(index), None)
    return Column(
        name, codes, entries, ordered, index.set_names([values.name]) if index.nlevels == 1 else index
    )


def _index_columns(index: Any, first: int = 1) -> list[Column]:
    return [
        _column(str(first + i if name is None else name), index.get_level_values(i))
        for i, name in enumerate(index.names)
    ]


def _names_levels(index: Any) -> bool:
    return any(name is not None for name in index.names)


def _index_holds_modes(frame: Any, table: Table) -> bool:
    """Tell an index of levels from one that only numbers or identifies the rows."""
    index = frame.index
    if len(table.columns) == 1 and table.columns[0].is_numeric:
        return _names_levels(index) or index.nlevels > 1 or index.dtype.kind not in "iu"
    if not _names_levels(index):  # such as what concat or a filter leaves behind
        return False
    return index.nlevels > 1 or not index.is_unique or str(index.name) in table.options.mode_names


def _is_wide(frame: Any, table: Table) -> bool:
    index, body = frame.index, table.columns
    if (
        _names_levels(frame.columns) and table.options.value is None
    ):  # as crosstab, pivot and unstack leave it
        return all(column.is_numeric or column.entries == [""] for column in body)
    if not two_way.holds_only_cells(table, body) or index.nlevels > 1 or not index.is_unique:
        return False
    if (
        index.dtype.kind in "iu" and index.name is None
    ):  # only a matrix has numbers for headings and fractions
        return frame.columns.dtype.kind in "iu" and all(_has_fractions(table, column) for column in body)
    labels = _index_columns(index)[0]
    return not (has_id_name(labels) or two_way.look_like_observations(table, labels, body))


def _has_fractions(table: Table, column: Column) -> bool:
    return bool((table.numbers(column).values % 1 > 0).any())


def _from_wide(frame: Any, table: Table) -> Dataset:
    rows = _index_columns(frame.index)
    columns = _index_columns(frame.columns, len(rows) + 1)
    dataset = _with_form(two_way.melted(table, rows, columns), "wide frame")
    names = [*frame.index.names, *frame.columns.names]
    if len(names) > 2:
        check_names(dataset.axes.names)
        return dataset
    given = ["" if name is None else str(name) for name in names]
    return two_way.named_two_way(dataset, given if given[0] != given[1] else [given[0], ""], table.options)


def _with_form(dataset: Dataset, kind: Kind, **changes: Any) -> Dataset:
    form = replace(dataset.axes.form, kind=kind, **changes)
    return replace(dataset, axes=replace(dataset.axes, form=form))
