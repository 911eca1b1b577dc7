"""What a table's headings, numbers, keys and functional dependencies say about its columns."""

import math
import re
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from interactome._util.wording import listed, quoted
from interactome.data.dataset import cell_keys, code_type, count_distinct
from interactome.data.options import Doubt
from interactome.data.tables.numbers import is_missing
from interactome.data.tables.table import Column, Table, folded

# How the rows share out the combinations of some columns: once each, as in a design, or at random.


def is_key(columns: Sequence[Column], n_rows: int) -> bool:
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


def is_key_by_design(columns: Sequence[Column], n_rows: int) -> bool:
    """Tell whether the rows all differ although, placed at random, some would coincide."""
    n_cells = math.prod(len(column.entries) for column in columns)
    return (n_cells < 2 * n_rows or n_rows**2 > 20 * n_cells) and is_key(columns, n_rows)


def is_spread_evenly(columns: Sequence[Column], n_rows: int) -> bool:
    """Tell whether the rows share out the combinations more evenly than 1 random sample in 1,000 would."""
    shape = [len(column.entries) for column in columns]
    n_cells = math.prod(shape)
    if not 1 < n_cells <= n_rows**2:
        return False
    counts = np.unique(cell_keys([column.codes for column in columns], shape), return_counts=True)[1]
    chi_square = int(counts @ counts) * n_cells / n_rows - n_rows
    # The cube root of χ² over its degrees of freedom is nearly normal (Wilson and Hilferty).
    variance = 2 / (9 * (n_cells - 1))
    return bool(np.cbrt(chi_square / (n_cells - 1)) < 1 - variance - 3.1 * math.sqrt(variance))


def are_crossed(modes: Sequence[Column]) -> bool:
    """Tell whether several modes occur in every combination, which shows a design even in a few rows."""
    sizes = [len(mode.entries) for mode in modes if mode.varies]
    return len(sizes) > 1 and math.prod(sizes) == n_combinations(modes)


def dividing(modes: Sequence[Column], left_out: Sequence[Column]) -> list[Column]:
    """Return the left-out columns that divide the modes' cells, which flags and labels do not."""
    kept = [column for column in left_out if column.varies]
    if kept and len(kept) <= 12:  # past this the rows are observations, which nearly any column divides
        n_parts = n_combinations([*modes, *kept])
        for column in reversed(kept.copy()):
            if n_combinations([*modes, *(other for other in kept if other is not column)]) == n_parts:
                kept.remove(column)
    return kept


def n_combinations(columns: Sequence[Column]) -> int:
    """Count the different combinations of entries that the rows have."""
    return count_distinct([column.codes for column in columns], [len(column.entries) for column in columns])


# What a column's heading says about its part in a table.

# A heading's word only breaks a tie that the table's shape leaves.
_COUNT_NAME = re.compile(r"freq(uency)?|counts?|cnt|n|anzahl|häufigkeit")
_VALUE_NAME = re.compile(rf"{_COUNT_NAME.pattern}|val(ues?)?|obs_value|wert")
_AMOUNT_NAME = re.compile(
    r"(.*[ _.])?(counts?|total|sum|amount|sales|units|qty|quantity|cases|weights?|number)|(n|num)[ _.].+"
)
_MODE_NAME = re.compile(
    r"year|quarter|month|week|(week)?day|date|time|hour|minute|age|sex|gender|p?class|grade|group|"
    r"level|category|type|zip|rating|dose|(.*[ _.])?(id|code)"
)
_ID_NAME = re.compile(r"(?i:(.*[ _.])?(id|uuid|key)|index|row|no\.?|nr\.?|#)|.*[a-z]I[dD]")
SDMX_VALUE = "OBS_VALUE"


def has_value_name(table: Table, column: Column) -> bool:
    """Tell whether the heading, such as Freq, suggests the value."""
    name = folded(column.name)
    if all(str(entry)[:1].isalpha() and not is_missing(entry) for entry in column.entries[:20]):
        return False  # words under "freq" say how often
    if name == "n" and all(len(other.name) == 1 for other in table.columns):  # perhaps a letter like the rest
        last = table.columns[-1]
        if last is column:
            return not (table.find("l") and table.find("m"))
        return not last.is_numeric or last.name in table.options.mode_names
    return bool(_VALUE_NAME.fullmatch(name))


def has_count_name(column: Column) -> bool:
    """Tell whether the heading says that the numbers are counts, and so no weights or measurements."""
    return bool(_COUNT_NAME.fullmatch(folded(column.name)))


def has_amount_name(column: Column) -> bool:
    """Tell whether the heading, such as sales, suggests numbers to add up."""
    return bool(_AMOUNT_NAME.fullmatch(folded(column.name)))


def has_sum_name(column: Column) -> bool:
    """Tell whether the heading, such as value or sales, says that adding up is what is meant."""
    name = folded(column.name)
    return bool(_VALUE_NAME.fullmatch(name) or _AMOUNT_NAME.fullmatch(name)) and "weight" not in name


def has_mode_name(column: Column) -> bool:
    """Tell whether the heading, such as year, suggests that the numbers under it are levels."""
    return bool(_MODE_NAME.fullmatch(folded(column.name)))


def has_id_name(column: Column) -> bool:
    """Tell whether the heading marks a column as an identifier."""
    if folded(column.name) == "no":  # unless it counts the rows, it stands beside "yes"
        return [str(entry) for entry in column.entries[:3]] == ["1", "2", "3"]
    return bool(_ID_NAME.fullmatch(column.name))


# What a column's numbers say about its part in a table.

YEARS = range(1900, 2101)
FEW_LEVELS = 12
FEWEST_IDS = 20  # fewer distinct entries may well be levels

Kind = Literal["levels", "amounts", "ids", "unclear"]


def is_padded(column: Column) -> bool:
    """Tell whether a column has codes such as 007, which nobody adds up."""
    return any(isinstance(entry, str) and re.match(r"0\d", entry) for entry in column.entries[:100])


def kind_of(table: Table, column: Column) -> Kind:
    """Judge what a numeric column holds by how its numbers are spread."""
    n_entries, n_rows = len(column.entries), table.n_rows
    numbers = table.numbers(column).values
    numbers = np.unique(numbers[np.isfinite(numbers)])
    whole = bool((numbers == numbers.round()).all())
    if whole and has_id_name(column):
        return "ids"
    if whole and column.is_all_distinct and n_rows >= FEWEST_IDS:
        return (
            "ids"
            if ascends(table, column) or np.ptp(table.numbers(column).values) == n_rows - 1
            else "unclear"
        )
    is_index = column is not table.columns[-1] and holds_indices(table, column)
    if not is_index and (column.is_all_distinct or n_entries > max(2, n_rows / 2)):
        return "amounts"
    if len(numbers) < 3 or rise_evenly(numbers) or (whole and np.diff(numbers).mean() <= 2):
        return "levels"
    if n_entries <= min(FEW_LEVELS / 2 if column is table.columns[-1] else FEW_LEVELS, n_rows / 4):
        return "levels"
    return "unclear" if whole or n_entries <= FEW_LEVELS else "amounts"


def has_fractions(table: Table, column: Column) -> bool:
    numbers = table.numbers(column).values
    return bool((numbers > np.floor(numbers)).any())


def holds_indices(table: Table, column: Column) -> bool:
    """Tell whether whole numbers count up from 0 or 1, skipping few."""
    numbers = table.numbers(column).values
    distinct = np.unique(numbers[np.isfinite(numbers)])
    is_whole = len(distinct) > 0 and (distinct == distinct.round()).all()
    return bool(is_whole and 0 <= distinct[0] <= 1 and distinct[-1] <= len(distinct) + 1)


def holds_years(table: Table, column: Column) -> bool:
    return bool(np.isin(table.numbers(column).values, YEARS).all())


def rise_evenly(numbers: NDArray[np.float64]) -> bool:
    """Tell whether numbers rise in equal steps, as levels do and values do not. Two must be neighbours."""
    with np.errstate(all="ignore"):
        steps = np.diff(numbers)
        return (
            steps.tolist() == [1] if len(steps) < 2 else bool(steps[0] > 0 and np.allclose(steps, steps[0]))
        )


def ascends(table: Table, column: Column) -> bool:
    """Tell whether each new number is larger than the last, as in a table that is sorted by its levels."""
    return bool((np.diff(table.numbers(column).values) > 0).all())


def is_like_codes(table: Table, column: Column, cells: Sequence[Column]) -> bool:
    """Tell whether whole numbers owe nothing to their rows' other cells, and differ from them in kind."""
    if len(cells) < 2 or table.n_rows < 4 or not column.is_all_distinct or has_fractions(table, column):
        return False
    with np.errstate(all="ignore"):
        own, *others = np.nan_to_num(
            [np.log1p(table.numbers(c).values[c.codes]) for c in (column, *cells[:8])]
        )
        to_own, to_first = np.corrcoef([own, others[0], np.mean(others[1:], axis=0)])[2, :2]
        gaps = own.mean() - np.mean(others, axis=1)
    if gaps.min() > 4 and (table.n_rows < 10 or to_own < 0.7):  # a few rows may correlate by chance
        return True
    is_apart = gaps.min() > 3 or gaps.max() < -3 or (table.n_rows > 5 and to_first > 0.95)
    is_odd = rise_evenly(table.numbers(column).values) or (
        to_own < 0.7 and (is_apart or ascends(table, column))
    )
    return bool(is_odd) and column is not table.columns[-1]  # where codes seldom stand


# Columns that other columns determine: a code beside its label, or an age group beside the age.

_SAMPLE = 400  # rows that rule out nearly every pair
_CERTAIN, _LIKELY = 1e-4, 0.02  # bounds on the chance of a coincidence


def functions_of(columns: Sequence[Column]) -> dict[Column, list[Column]]:
    """Return, for each column that varies, the others that vary and are functions of it."""
    varying = [column for column in columns if column.varies]
    if not varying:
        return {}
    n_rows = len(varying[0].codes)
    rows = np.random.default_rng(0).choice(n_rows, min(n_rows, _SAMPLE), replace=False)
    narrow = code_type(max(len(column.entries) for column in varying))
    sample, found = np.stack([column.codes[rows] for column in varying], axis=1).astype(narrow), {}
    for column, codes in zip(varying, sample.T, strict=True):
        example = np.empty(len(column.entries), np.intp)  # a row for each entry
        example[codes] = np.arange(len(rows))
        likely = [varying[i] for i in np.flatnonzero((sample[example[codes]] == sample).all(axis=0))]
        found[column] = [other for other in likely if other is not column and _is_function(other, column)]
    return found


def _is_function(column: Column, of: Column) -> bool:
    image = np.zeros(len(of.entries), column.codes.dtype)
    image[of.codes] = column.codes
    return bool((image[of.codes] == column.codes).all())


def _chance(column: Column, of: Column) -> float:
    """Return how likely it is that the rows which repeat an entry of `of` agree in `column` by luck."""
    shares = np.bincount(column.codes) / len(column.codes)
    return float((shares @ shares) ** (len(of.codes) - len(of.entries)))


def without_twins(table: Table, labels: Sequence[Column], *, lists_cells: bool) -> Table:
    """Of these columns, keep one of each set that matches one to one: the one asked for, or the wordiest."""
    found, asked = functions_of(labels), table.options.mode_names
    sets = {frozenset([c, *(o for o in found[c] if c in found[o])]): None for c in found}
    if len(sets) < 2:  # with no other mode, the match is the finding
        return table
    groups = [[column for column in labels if column in twins] for twins in sets]
    whole = [group[0] for group in groups if "" not in group[0].entries]
    is_grid = lists_cells and is_key_by_design(whole, table.n_rows)
    for group in (group for group in groups if not group[0].is_all_distinct):
        kept = [column for column in group if column.name in asked]
        parts = [column for column in whole if column in found[group[0]] and column not in group]
        if lists_cells and not kept and _names_combinations(group[0], parts):
            names = listed(column.name for column in group)
            table = table.without(group, f"Left out {names}, which the other modes determine.")
        elif len(group) > max(1, len(kept)):
            kept = kept or [max(group, key=_wordiness)]
            table = _merged(table, group, kept, lists_cells=lists_cells, is_grid=is_grid)
    return table


def _names_combinations(column: Column, of: Sequence[Column]) -> bool:
    """Tell whether a column has an entry for each cell of those it determines, as a series' id has."""
    is_match = are_crossed(of) and n_combinations(of) == len(column.entries)
    return is_match and math.prod(_chance(other, column) for other in of) < _CERTAIN


def _merged(
    table: Table, group: list[Column], kept: list[Column], *, lists_cells: bool, is_grid: bool
) -> Table:
    """Leave out the twins of the kept columns, unless they may match by chance."""
    twins = [column for column in group if column not in kept]
    # Numbers beside numbers, or labels beside the same labels, may be a table's diagonal.
    is_label = not all(c.is_numeric for c in group) and set(twins[0].entries) != set(kept[0].entries)
    chance, names = _chance(twins[0], kept[0]), listed(column.name for column in group)
    fact = f"{names}, which match one to one, as the mode {quoted(kept[0].name)}."
    if lists_cells and is_label and chance < _LIKELY:
        return table.without(twins, f"Took {fact}")
    if chance < _CERTAIN or (is_label and is_grid and group[0].is_balanced):
        return table.without(twins, Doubt(f"took {fact} To keep each, name it in the spec."))
    return table


def _wordiness(column: Column) -> tuple[bool, int, int]:
    letters = sum(c.islower() for entry in column.entries[:100] for c in str(entry))
    return not column.is_numeric, letters, -len(column.name)  # "Year" before "Year Code"


def nesting_doubts(table: Table, modes: Sequence[Column], *, has_value: bool) -> list[str]:
    """Point out a mode that another determines, as the empty cells between them are no observed zeros."""
    options, found = table.options, functions_of(modes) if table.options.absent == "zero" else {}
    for fine, coarser in found.items():
        for coarse in coarser:
            is_design = are_crossed([mode for mode in modes if mode is not coarse])
            is_list = has_value and fine.is_all_distinct and len(fine.entries) > 2
            if is_design or is_list or _chance(coarse, fine) < _CERTAIN:
                others = options.spell_modes([mode.name for mode in modes if mode is not coarse])
                return [
                    Doubt(
                        f"each level of {quoted(fine.name)} occurs with one level of {quoted(coarse.name)}. "
                        "Their other combinations count as observed zeros, which inflates G² and its degrees "
                        f"of freedom. If those cannot occur, leave one mode out, as with {others}."
                    )
                ]
    return []
