"""Which column of a long table is the value, and which are modes."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from interactome._errors import DataError
from interactome.data.records import count_distinct
from interactome.data.table import Column, Table, folded
from interactome.data.wording import big_number, counted, listed, quoted

# Headings that say what a column is. The first are proof; the others only tip the balance.
_VALUE_NAME = re.compile(r"freq(uency)?|counts?|cnt|val(ues?)?|n|anzahl|häufigkeit|wert")
_AMOUNT_NAME = re.compile(
    r"(.*[ _.])?(counts?|total|sum|amount|sales|units|qty|quantity|cases|weights?|number)|(n|num)[ _.].+"
)
_MODE_NAME = re.compile(
    r"year|quarter|month|week|(week)?day|date|time|hour|minute|age|sex|gender|p?class|grade|group|"
    r"level|category|type|code|zip|rating|dose|(.*[ _.])?id"
)
_ID_NAME = re.compile(r"(?i:(.*[ _.])?(id|uuid|key)|index|row|no\.?|nr\.?|#)|.*[a-z]I[dD]")
_NUMBER_WITH_UNIT = re.compile(r"[$€£¥] ?[\d.,]+|[\d.,]+ ?[%$€£¥]|[\d.,]+ [^\d ]{1,5}")
_FEW_LEVELS = 12
_FEWEST_IDS = 20  # fewer distinct entries may well be levels
_ENORMOUS = 10**9  # cells

Kind = Literal["levels", "amounts", "ids", "unclear"]


@dataclass(frozen=True)
class Roles:
    """The parts that a table's columns play."""

    modes: Sequence[Column]
    value: Column | None  # None: each row counts one


def assign_roles(table: Table) -> Roles:
    """Find the value and the modes, or say which option settles them."""
    value = _find_value(table)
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
    return Roles(modes, value)


def has_value_name(table: Table, column: Column) -> bool:
    """Tell whether the heading alone marks a column as the value."""
    name = folded(column.name)
    if (
        name == "n" and table.find("m") and (table.find("l") or table.find("o"))
    ):  # just a letter among letters
        return False
    return bool(_VALUE_NAME.fullmatch(name))


def has_mode_name(column: Column) -> bool:
    """Tell whether the heading, such as year, suggests that the numbers under it are levels."""
    return bool(_MODE_NAME.fullmatch(folded(column.name)))


def has_id_name(column: Column) -> bool:
    """Tell whether the heading marks a column as an identifier."""
    return bool(_ID_NAME.fullmatch(column.name))


def kind_of(table: Table, column: Column) -> Kind:
    """Judge what a numeric column holds by how its numbers are spread."""
    n_entries, n_rows = len(column.entries), table.n_rows
    numbers = table.numbers(column).values
    numbers = np.unique(numbers[np.isfinite(numbers)])
    whole = bool((numbers == numbers.round()).all())
    if has_id_name(column):
        return "ids"
    if whole and column.is_all_distinct and n_rows >= _FEWEST_IDS:
        return "ids" if _counts_rows(table.numbers(column).values) else "unclear"
    if column.is_all_distinct or n_entries > max(2, n_rows / 2):
        return "amounts"
    steps = np.diff(numbers)
    if len(numbers) < 3 or np.allclose(steps, steps[0]) or (whole and steps.mean() <= 2):
        return "levels"
    if n_entries <= min(_FEW_LEVELS / 2 if column is table.columns[-1] else _FEW_LEVELS, n_rows / 4):
        return "levels"
    return "unclear" if whole or n_entries <= _FEW_LEVELS else "amounts"


def _counts_rows(numbers: NDArray[np.float64]) -> bool:
    return bool(np.ptp(numbers) == len(numbers) - 1 or (np.diff(numbers) > 0).all())


def _find_value(table: Table) -> Column | None:
    options = table.options
    if options.value is not None:
        return None if options.value is False else table.column(str(options.value))
    free = [column for column in table.columns if column.name not in options.mode_names]
    if options.usual_value is not None and (usual := table.find(options.usual_value)) in free:
        return usual
    named = [column for column in free if has_value_name(table, column)]
    if len(named) == 1:
        return named[0]
    numeric = [c for c in free if c.is_numeric and not is_padded(c) and not has_id_name(c)]
    if len(named) > 1:
        raise _unclear(table, named)
    value = _value_by_content(table, [c for c in numeric if not has_mode_name(c)], numeric)
    if value is None:
        _refuse_numbers_with_units(table, free)
    return value


def _value_by_content(table: Table, candidates: list[Column], numeric: list[Column]) -> Column | None:
    kinds = {column: kind_of(table, column) for column in table.columns if column.is_numeric}
    keys = [c for c in table.columns if kinds.get(c) != "amounts" and not c.is_all_distinct]
    if len(table.columns) == 2 and len(kinds) == 1:
        keys = list(table.columns)
    # One row for each combination of the other columns is the mark of a value.
    keyed = [c for c in numeric if _is_key_by_design([key for key in keys if key is not c], table.n_rows)]
    if len(keyed) == 1 and (keyed[0] in candidates or kinds[keyed[0]] == "amounts"):
        return keyed[0]
    if _are_single_digits(table) and not keyed:
        return None
    amounts = [column for column in candidates if kinds[column] == "amounts"]
    doubtful = [c for c in candidates if c in keyed or _could_be_value(table, c, kinds)]
    sounding = [c for c in candidates if _AMOUNT_NAME.fullmatch(folded(c.name)) and kinds[c] != "ids"]
    if len(amounts) == 1 and (len(doubtful) == 1 or amounts[0] is table.columns[-1]):
        return amounts[0]
    if len(sounding) == 1 and doubtful == sounding:
        return sounding[0]
    if doubtful or sounding or keyed:
        raise _unclear(table, doubtful or sounding or keyed)
    return None


def _could_be_value(table: Table, column: Column, kinds: dict[Column, Kind]) -> bool:
    if kinds[column] != "levels":
        return kinds[column] != "ids"
    size, is_last = len(column.entries), column is table.columns[-1]
    peers = [len(other.entries) for other, kind in kinds.items() if other is not column and kind != "ids"]
    if peers:  # one of several coded columns, unless it stands out from them
        has_tail = np.bincount(column.codes).min() < table.n_rows / size / 5
        return bool(is_last and has_tail and size > max(_FEW_LEVELS, 2 * max(peers)))
    is_yes_or_no = set(table.numbers(column).values.tolist()) <= {0, 1}
    return len(table.columns) > 1 and not is_yes_or_no and (is_last or size > _FEW_LEVELS)


def _are_single_digits(table: Table) -> bool:
    """Tell whether all columns are coded answers, which in a few rows need not repeat."""
    return all(
        column.is_numeric and np.isin(table.numbers(column).values, range(10)).all()
        for column in table.columns
    )


def is_padded(column: Column) -> bool:
    """Tell whether a column has codes such as 007, which nobody adds up."""
    return any(isinstance(entry, str) and re.match(r"0\d", entry) for entry in column.entries[:100])


def _is_key(columns: Sequence[Column], n_rows: int) -> bool:
    """Tell whether no two rows agree in all these columns."""
    shape = [len(column.entries) for column in columns]
    return (
        bool(columns)
        and math.prod(shape) >= n_rows
        and all(  # most repeats show early
            count_distinct([column.codes[:n] for column in columns], shape) == n
            for n in sorted({min(n_rows, 20_000), n_rows})
        )
    )


def _is_key_by_design(columns: Sequence[Column], n_rows: int) -> bool:
    """Tell whether the rows all differ although, placed at random, some would coincide."""
    n_cells = math.prod(len(column.entries) for column in columns)
    return (n_cells < 2 * n_rows or n_rows**2 > 20 * n_cells) and _is_key(columns, n_rows)


def _unclear(table: Table, columns: Sequence[Column]) -> DataError:
    options = table.options
    question = (
        f"column {quoted(columns[0].name)} could be the value or a mode"
        if len(columns) == 1
        else f"any of the columns {listed(column.name for column in columns)} could be the value"
    )
    return DataError(
        f"{question}. Use {options.spell_value(columns[-1].name)} to add its numbers up, or "
        f"{options.spell_value(False)} if each row is one observation.{_two_way_hint(table)}"
    )


def _two_way_hint(table: Table) -> str:
    labels, *body = table.columns
    if (
        len(body) < 2
        or has_id_name(labels)
        or not labels.is_all_distinct
        or not all(c.is_numeric for c in body)
    ):
        return ""
    if table.options.from_command:
        return " For a two-way table, use --layout two-way."
    return " For a two-way table, make its row labels the index."


def _refuse_numbers_with_units(table: Table, columns: Sequence[Column]) -> None:
    for column in columns:
        sample = column.entries[:100]
        many = len(column.entries) > max(3, min(_FEW_LEVELS, table.n_rows / 2))
        if many and all(_NUMBER_WITH_UNIT.fullmatch(str(e)) for e in sample if e != ""):
            raise DataError(
                f"column {quoted(column.name)} holds numbers with a unit, such as {quoted(max(sample))}. "
                f"Remove the unit if it is the value, or use {table.options.spell_value(False)}."
            )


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
    others = [column for column in table.columns if column is not value]
    if value is None:
        return others
    modes = [c for c in others if c.name in table.options.mode_names or not _is_annotation(table, c)]
    return modes if len(modes) < len(others) and _is_key_by_design(modes, table.n_rows) else others


def _is_annotation(table: Table, column: Column) -> bool:
    is_quantity = column.is_numeric and not is_padded(column) and not has_mode_name(column)
    return "" in column.entries or (is_quantity and kind_of(table, column) in ("amounts", "unclear"))


def _refuse_identifiers(table: Table, modes: Sequence[Column]) -> None:
    """Refuse a mode with about one level a row, since no interaction can be learnt from it."""
    largest = max(modes, key=lambda column: len(column.entries))
    size, n_rows = len(largest.entries), table.n_rows
    n_cells = math.prod(len(column.entries) for column in modes)
    own_level = size >= 0.9 * n_rows and (size >= _FEWEST_IDS or has_id_name(largest)) and n_cells > size
    too_large = size > max(1000, n_rows / 4) and n_cells > _ENORMOUS
    if (own_level or too_large) and not largest.ordered:
        others = [column.name for column in modes if column is not largest]
        raise DataError(
            f"column {quoted(largest.name)} has {big_number(size)} different entries in "
            f"{counted(n_rows, 'row')}, like an id or a measurement; as a mode it would make a tensor of "
            f"{counted(n_cells, 'cell')}. Leave it out with {table.options.spell_modes(others)}, "
            f"or list it there too if it really is a mode.{_two_way_hint(table)}"
        )
