"""Pick the value by what the columns hold, where no option or heading names it."""

import math
from collections.abc import Sequence

import numpy as np

from interactome._errors import DataError
from interactome._wording import listed, quoted
from interactome.data.records import cell_keys
from interactome.data.tables.evidence.keys import is_key, is_key_by_design, is_spread_evenly
from interactome.data.tables.evidence.kinds import FEW_LEVELS, FEWEST_IDS, Kind, has_fractions, kind_of
from interactome.data.tables.evidence.names import has_amount_name, has_id_name, has_mode_name
from interactome.data.tables.table import Column, Table
from interactome.data.tables.wide.pivots import wide_hint

_FEW_MODES = 4  # over more columns than this, a sample's rows all differ as a matter of course


def value_by_content(table: Table, numeric: list[Column]) -> Column | None:
    """Return the one column that the rest are a key to, or else the one of amounts. Ask if it has rivals."""
    kinds = {column: kind_of(table, column) for column in table.columns if column.is_numeric}
    candidates = [column for column in numeric if not has_mode_name(column)]
    amounts = [column for column in candidates if kinds[column] == "amounts"]
    keyed = _keyed_by_the_rest(table, numeric, kinds)
    rivals = [c for c in candidates if c in amounts or c in keyed]
    if keyed and len(rivals) > 1:
        raise unclear_value(table, rivals)
    if len(keyed) == 1 and rivals in ([], keyed) and _is_convincing(table, keyed[0], kinds[keyed[0]]):
        return keyed[0]
    if not keyed and _are_single_digits(table):
        return None
    doubtful = [c for c in candidates if c in keyed or _could_be_value(table, c, kinds)]
    sounding = [c for c in candidates if has_amount_name(c) and kinds[c] != "ids"]
    if len(amounts) == 1 and (len(doubtful) == 1 or amounts[0] is table.columns[-1]):
        return amounts[0]
    if len(sounding) == 1 and doubtful == sounding:
        return sounding[0]
    if doubtful or sounding or keyed:
        raise unclear_value(table, doubtful or sounding or keyed)
    return None


def _keyed_by_the_rest(table: Table, numeric: list[Column], kinds: dict[Column, Kind]) -> list[Column]:
    """Return the columns without which there is one row for each combination: the mark of a value."""
    keys = [c for c in table.columns if kinds.get(c) != "amounts" and not c.is_all_distinct]
    if len(table.columns) == 2 and len(kinds) == 1:
        keys = list(table.columns)
    keyed = [c for c in numeric if is_key_by_design([key for key in keys if key is not c], table.n_rows)]
    if not keyed and numeric and kinds[last := numeric[-1]] != "levels":  # flags may follow it
        before = [key for key in table.columns[: table.columns.index(last)] if key in keys]
        return [last] if is_key_by_design(before, table.n_rows) else []
    return keyed


def _is_convincing(table: Table, keyed: Column, kind: Kind) -> bool:
    """In a handful of rows, a mode too may be keyed by the rest."""
    is_likely = keyed is table.columns[-1] or table.n_rows > FEW_LEVELS
    return kind == "amounts" or (is_likely and not has_mode_name(keyed))


def _could_be_value(table: Table, column: Column, kinds: dict[Column, Kind]) -> bool:
    if not column.varies:
        return False
    if kinds[column] != "levels":
        return kinds[column] != "ids"
    size, is_last = len(column.entries), column is table.columns[-1]
    peers = [len(other.entries) for other, kind in kinds.items() if other is not column and kind != "ids"]
    if peers:  # one of several coded columns, unless it stands out from them
        has_tail = np.bincount(column.codes).min() < table.n_rows / size / 5
        return bool(is_last and has_tail and size > max(FEW_LEVELS, 2 * max(peers)))
    return len(table.columns) > 1 and not _is_yes_or_no(table, column) and (is_last or size > FEW_LEVELS)


def _are_single_digits(table: Table) -> bool:
    """Tell whether all columns are coded answers, which in a few rows need not repeat."""
    return all(
        column.is_numeric and np.isin(table.numbers(column).values, range(10)).all()
        for column in table.columns
    )


def _is_yes_or_no(table: Table, column: Column) -> bool:
    return set(table.numbers(column).values.tolist()) <= {0, 1}


def could_list_cells(table: Table) -> bool:
    """Tell whether all but the last column look like a list of cells, not like a random sample."""
    *rest, last = table.columns
    if len(rest) < 2 or has_mode_name(last) or any(_identifies_rows(table, column) for column in rest):
        return False
    if is_spread_evenly(rest, table.n_rows):
        return not _is_yes_or_no(table, last)
    # Past this, 19 samples in 20 repeat a row.
    is_crowded = table.n_rows**2 > 6 * math.prod(len(column.entries) for column in rest)
    return (len(rest) <= _FEW_MODES or is_crowded or _count_upwards(table, rest)) and is_key(
        rest, table.n_rows
    )


def _identifies_rows(table: Table, column: Column) -> bool:
    return column.is_all_distinct and (table.n_rows >= FEWEST_IDS or has_id_name(column))


def _count_upwards(table: Table, indices: Sequence[Column]) -> bool:
    """Tell whether the rows are in order, as a sparse array's indices are."""
    shape = [len(column.entries) for column in indices]
    if math.prod(shape) > table.n_rows**2 or not all(column.is_numeric for column in indices):
        return False
    ranks = [table.numbers(column).values.argsort().argsort()[column.codes] for column in indices]
    return bool((np.diff(cell_keys(ranks, shape)) > 0).all())


def unclear_value(table: Table, columns: Sequence[Column]) -> DataError:
    """Ask which of these columns, if any, is the value."""
    options = table.options
    question = (
        f"column {quoted(columns[0].name)} could be the value or a mode"
        if len(columns) == 1
        else f"any of the columns {listed(column.name for column in columns)} could be the value"
    )
    whole = [column for column in columns if not has_fractions(table, column)]  # counts, not their shares
    return DataError(
        f"{question}. Use {options.spell_value((whole or columns)[-1].name)} to add its numbers up, or "
        f"{options.spell_value(False)} if each row is one observation.{wide_hint(table)}"
    )
