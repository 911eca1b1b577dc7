"""Recognise a table that can only be wide, without being told."""

from collections.abc import Sequence

import numpy as np

from interactome._errors import DataError
from interactome.data.tables.evidence.kinds import YEARS, is_padded, kind_of, rise_evenly
from interactome.data.tables.evidence.names import has_id_name, has_mode_name, has_value_name
from interactome.data.tables.numbers import is_missing, is_number, read_numbers
from interactome.data.tables.table import Column, Table
from interactome.data.tables.totals.marking import may_be_total
from interactome.data.tables.wide.pivots import Pivot, are_scaled, as_pivot, corner_names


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
    if header_is_like_data or table.n_rows < 2 or not _is_two_way_with_remarks(table, pivot):
        return None
    return None if look_like_observations(table, words[0], pivot.body) else pivot


def _is_two_way_with_remarks(table: Table, pivot: Pivot) -> bool:
    """Remarks have gaps. A full column of words could be a mode, in a table of measurements."""
    others = [column for column in table.columns if column not in (*pivot.labels, *pivot.body)]
    are_remarks = all("" in column.entries and not column.is_numeric for column in others)
    return len(pivot.labels) == 1 and pivot.labels[0].name != "" and are_remarks


def _is_two_way(table: Table, header_is_like_data: bool) -> bool:
    labels, *body = table.columns
    if not (labels.is_all_distinct and holds_only_cells(table, body)) or table.n_rows < 2:
        return False
    headings = [column.name for column in body if not may_be_total(column.name)]
    if header_is_like_data and not (_is_corner(table, labels) or _ascend(headings)):
        return False
    if not labels.is_numeric:
        return not look_like_observations(table, labels, body)
    if are_scaled(headings):
        return not is_number(labels.name) if labels.name else not look_like_observations(table, labels, body)
    if labels.name:
        return _names_the_rows(table, labels) or (has_mode_name(labels) and _has_only_amounts(table, body))
    # Row numbers from pandas or R start low; under a blank corner, years or ages do not.
    return bool(np.nanmin(table.numbers(labels).values) > 1) and _has_only_amounts(table, body)


def _names_the_rows(table: Table, labels: Column) -> bool:
    """Tell whether the first heading is a mode of the spec, or the names of two modes."""
    return labels in map(table.find, table.options.mode_names) or corner_names(labels.name)[1] != ""


def _is_corner(table: Table, labels: Column) -> bool:
    """Tell whether the first heading cannot be just one more label of its column."""
    return (
        not labels.name
        or has_mode_name(labels)
        or (_names_the_rows(table, labels) and "/" not in labels.name)  # 3/2024 is a label
        or (labels.is_numeric and not is_number(labels.name))
    )


def _has_only_amounts(table: Table, body: list[Column]) -> bool:
    return all(len(column.entries) > table.n_rows * 0.8 for column in body)


def _ascend(headings: list[str]) -> bool:
    """Tell whether numbers in a header rise evenly or are years, as levels do and values do not."""
    numbers = read_numbers(headings).values
    return rise_evenly(numbers) or bool(np.isin(numbers, YEARS).all() and (np.diff(numbers) > 0).all())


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
    names = table.options.spelled_names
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
