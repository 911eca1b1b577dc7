"""Which columns of a long table are its modes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from interactome._errors import DataError
from interactome._wording import big_number, counted, quoted
from interactome.data.tables.evidence import (
    FEW_LEVELS,
    FEWEST_IDS,
    has_id_name,
    has_mode_name,
    is_key_by_design,
    is_padded,
    kind_of,
)
from interactome.data.tables.table import Column, Table
from interactome.data.tables.value_column import find_value, two_way_hint

_ENORMOUS = 10**9  # cells


@dataclass(frozen=True)
class Roles:
    """The parts that a table's columns play."""

    modes: Sequence[Column]
    value: Column | None  # None: each row counts one
    summed_over: Sequence[Column] = ()  # columns left out, whose levels may still divide the cells


def assign_roles(table: Table) -> Roles:
    """Find the value and the modes, or say which option settles them."""
    value = find_value(table)
    chosen = _chosen_modes(table)
    if chosen is not None and value in chosen:
        raise DataError(f"column {quoted(value.name)} cannot be both the value and a mode.")
    modes = chosen or _unchosen_modes(table, value)
    if not modes:
        raise DataError(
            f"the table's only column, {quoted(table.columns[0].name)}, was taken as the value, which "
            f"leaves no mode. Check the separator, or use {table.options.spell_value(False)}."
        )
    if chosen is None:
        _refuse_identifiers(table, modes)
    left_out = [column for column in table.columns if column not in modes and column is not value]
    most_levels = max(FEW_LEVELS, table.n_rows / 2)
    return Roles(modes, value, [column for column in left_out if len(column.entries) <= most_levels])


def _chosen_modes(table: Table) -> list[Column] | None:
    """Return the columns that the caller or the spec's modes line picks."""
    options = table.options
    if options.modes is not None:
        return [table.column(name) for name in options.modes]
    if options.keep is not None and all(name.isdigit() for name in options.keep):
        return None  # `modes 1..n` goes by position
    if options.keep is not None:
        kept = [table.column(name) for name in options.keep]
        return [column for column in table.columns if column in kept]
    return None


def _unchosen_modes(table: Table, value: Column | None) -> list[Column]:
    """Take all other columns, except further measurements and remarks on cells already identified."""
    modes = [column for column in table.columns if column is not value]
    if value is None:
        return modes
    unnamed = [column for column in modes if column.name not in table.options.mode_names]
    kinds = {
        c: kind_of(table, c) for c in unnamed if c.is_numeric and not is_padded(c) and not has_mode_name(c)
    }
    spare = [c for c in unnamed if "" in c.entries or kinds.get(c) in ("amounts", "unclear")]
    # Counts can pass for levels, so try those one at a time, from the right.
    coded = [c for c in reversed(unnamed) if kinds.get(c) == "levels" and len(c.entries) > FEW_LEVELS]
    for left_out in (spare, *([column] for column in coded)):
        rest = [column for column in modes if column not in left_out]
        if left_out and is_key_by_design(rest, table.n_rows):
            modes = rest
    return modes


def _refuse_identifiers(table: Table, modes: Sequence[Column]) -> None:
    """Refuse a mode with about one level a row, since no interaction can be learnt from it."""
    largest = max(modes, key=lambda column: len(column.entries))
    size, n_rows = len(largest.entries), table.n_rows
    n_cells = math.prod(len(column.entries) for column in modes)
    own_level = size >= 0.9 * n_rows and (size >= FEWEST_IDS or has_id_name(largest)) and n_cells > size
    too_large = size > max(1000, n_rows / 4) and n_cells > _ENORMOUS
    if (own_level or too_large) and not largest.ordered:
        others = [column.name for column in modes if column is not largest]
        raise DataError(
            f"column {quoted(largest.name)} has {big_number(size)} different entries in "
            f"{counted(n_rows, 'row')}, like an id or a measurement; as a mode it would make a tensor of "
            f"{counted(n_cells, 'cell')}. Leave it out with {table.options.spell_modes(others)}, "
            f"or list it there too if it really is a mode.{two_way_hint(table)}"
        )
