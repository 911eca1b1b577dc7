"""Which columns of a long table are its modes."""

import math
from collections.abc import Sequence

from interactome._errors import DataError
from interactome._wording import big_number, counted, listed, quoted
from interactome.data.notes import Doubt
from interactome.data.tables.evidence.keys import (
    are_crossed,
    dividing,
    is_key,
    is_key_by_design,
    n_combinations,
)
from interactome.data.tables.evidence.kinds import (
    FEW_LEVELS,
    FEWEST_IDS,
    has_fractions,
    holds_indices,
    holds_years,
    is_padded,
    kind_of,
)
from interactome.data.tables.evidence.names import (
    SDMX_VALUE,
    has_count_name,
    has_id_name,
    has_mode_name,
    has_sum_name,
)
from interactome.data.tables.long.value_column import find_value, value_doubts
from interactome.data.tables.table import Column, Roles, Table
from interactome.data.tables.wide.pivots import wide_hint

_ENORMOUS = 10**9  # cells


def assign_roles(table: Table) -> Roles:
    """Find the value and the modes, or say which option settles them."""
    value = find_value(table)
    chosen = _chosen_modes(table)
    if chosen is not None and value in chosen:
        raise DataError(f"column {quoted(value.name)} cannot be both the value and a mode.")
    modes, doubts = (chosen, []) if chosen else _unchosen_modes(table, value)
    if not modes:
        raise DataError(
            f"the table's only column, {quoted(table.columns[0].name)}, was taken as the value, which "
            f"leaves no mode. Check the separator, or use {table.options.spell_value(False)}."
        )
    if chosen is None:
        _refuse_identifiers(table, modes)
    left_out = [column for column in table.columns if column not in modes and column is not value]
    most_levels = max(FEW_LEVELS, table.n_rows / 2)
    summed_over = dividing(modes, [column for column in left_out if len(column.entries) <= most_levels])
    doubts += _weight_doubts(table, modes, value, summed_over) if value else []
    doubts += value_doubts(table, value)
    return Roles(modes, value, summed_over, doubts)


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


def _unchosen_modes(table: Table, value: Column | None) -> tuple[list[Column], list[str]]:
    """Take all other columns, except further measurements and remarks on cells already identified."""
    options, modes = table.options, [column for column in table.columns if column is not value]
    unnamed = [column for column in modes if column.name not in options.mode_names and column.varies]
    numeric = [c for c in unnamed if c.is_numeric and not is_padded(c) and not has_mode_name(c)]
    if value is None:
        return _counted_modes(table, numeric) if options.value is False else (modes, [])
    spare = [
        c
        for c in unnamed
        if "" in c.entries or (c in numeric and kind_of(table, c) in ("amounts", "unclear"))
    ]
    if spare and is_key_by_design(rest := [c for c in modes if c not in spare], table.n_rows):
        modes = rest
    after = [c for c in table.columns[table.columns.index(value) :] if c in unnamed and c in modes]
    if value.name == SDMX_VALUE and is_key(rest := [c for c in modes if c not in after], table.n_rows):
        return rest, []  # the standard puts an observation's attributes after it
    # So do others. And counts can pass for levels, so try those one at a time, from the right.
    counts = [[column] for column in reversed(numeric) if _could_be_counts(table, column)]
    return _without_needless(table, modes, [after, *counts])


def _without_needless(
    table: Table, modes: list[Column], suspects: Sequence[list[Column]]
) -> tuple[list[Column], list[str]]:
    """Leave out each set of suspects in turn, if the rest still list each cell of a design once."""
    n_rows, guessed = table.n_rows, []
    for left_out in suspects:
        rest = [column for column in modes if column not in left_out]
        if rest == modes or not is_key(rest, n_rows):
            continue
        if are_crossed(rest) or (n_rows >= FEWEST_IDS and is_key_by_design(rest, n_rows)):
            guessed += [column.name for column in left_out]
            modes = rest
    message = f"left out {listed(guessed)}, as the other modes tell the rows apart. "
    return modes, [Doubt(message + "To keep a mode, name it in the spec.")] if guessed else []


def _could_be_counts(table: Table, column: Column) -> bool:
    is_regular = column.is_balanced or holds_indices(table, column) or holds_years(table, column)
    return len(column.entries) > FEW_LEVELS or not is_regular


def _counted_modes(table: Table, numeric: Sequence[Column]) -> tuple[list[Column], list[str]]:
    """Where rows are to be counted, their weights and measurements are no modes."""
    modes = [c for c in table.columns if not (c in numeric and _is_measured(table, c))] or list(table.columns)
    many = [column for column in numeric if column in modes and len(column.entries) > FEW_LEVELS]
    if not many or len(many) == len(modes):
        return modes, []
    others = table.options.spell_modes([column.name for column in modes if column not in many])
    message = (
        f"took the {big_number(len(many[0].entries))} different numbers in column {quoted(many[0].name)} "
        f"for levels. If they are weights or measurements, leave them out with {others}."
    )
    return modes, [Doubt(message)]


def _is_measured(table: Table, column: Column) -> bool:
    is_many = len(column.entries) > min(FEW_LEVELS, max(4, 0.8 * table.n_rows))
    return is_many and kind_of(table, column) == "amounts"


def _weight_doubts(
    table: Table, modes: Sequence[Column], value: Column, summed_over: Sequence[Column]
) -> list[str]:
    """Point out a value that is added up over what look like single observations."""
    options, n_rows = table.options, table.n_rows
    if has_count_name(value) or not value.varies:
        return []
    if has_fractions(table, value) and (options.value is not None or has_sum_name(value)):
        return []  # the sum is meant, and gets no p
    if n_combinations(modes) == n_rows or is_key_by_design([*modes, *summed_over], n_rows):
        return []
    count = options.spell_value(False)
    if not (_chosen_modes(table) or _is_measured(table, value)):
        count += " " if options.from_command else ", "
        count += options.spell_modes([mode.name for mode in modes])
    return [
        Doubt(
            f"added up column {quoted(value.name)} over rows that have the same levels. If it holds "
            "weights or measurements and not counts, G² and p are wrong, as they take its total for the "
            f"sample size. To count the {counted(n_rows, 'row')} instead, use {count}.{wide_hint(table)}"
        )
    ]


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
            f"or list it there too if it really is a mode.{wide_hint(table)}"
        )
