"""What a table's keys and functional dependencies say about its columns."""

import math
from collections.abc import Sequence

import numpy as np

from interactome._util.wording import listed, quoted
from interactome.data.dataset import cell_keys, code_type, count_distinct
from interactome.data.options import Doubt
from interactome.data.tables.numbers import rise_evenly
from interactome.data.tables.table import Column, Roles, Table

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


def are_codes(table: Table, column: Column, labels: Sequence[Column], cells: Sequence[Column]) -> bool:
    """Tell whether numbers follow a label that repeats, or else are unlike the other cells of their rows."""
    repeating = [label for label in labels if 2 * len(label.entries) <= table.n_rows > 4]
    if any(column in found for found in functions_of([*repeating, column]).values()):
        return True
    if len(cells) < 2 or table.n_rows < 4 or not column.is_all_distinct or table.has_fractions(column):
        return False
    with np.errstate(all="ignore"):
        own, *others = np.nan_to_num([np.log1p(table.values(c)[c.codes]) for c in (column, *cells[:8])])
        to_own, to_first = np.corrcoef([own, others[0], np.mean(others[1:], axis=0)])[2, :2]
        gaps = own.mean() - np.mean(others, axis=1)
    if gaps.min() > 4 and (table.n_rows < 10 or to_own < 0.7):  # a few rows may correlate by chance
        return True
    is_apart = gaps.min() > 3 or gaps.max() < -3 or (table.n_rows > 5 and to_first > 0.95)
    is_odd = rise_evenly(table.values(column)) or (to_own < 0.7 and (is_apart or table.ascends(column)))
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


def crossing_doubts(table: Table, modes: Sequence[Column], roles: Roles) -> list[str]:
    """Point out nested modes, or labels of rows that are not crossed, as their gaps are no observed zeros."""
    if (options := table.options).absent != "zero":
        return []
    zeros = "Their other combinations count as observed zeros, which inflates G² and its degrees of freedom."
    for fine, coarse in ((fine, coarse) for fine, found in functions_of(modes).items() for coarse in found):
        rest = [mode for mode in modes if mode is not coarse]
        is_list = roles.value is not None and fine.is_all_distinct and len(fine.entries) > 2
        if are_crossed(rest) or is_list or _chance(coarse, fine) < _CERTAIN:
            fact = f"each level of {quoted(fine.name)} occurs with one level of {quoted(coarse.name)}."
            fix = options.spell_modes([mode.name for mode in rest])
            return [Doubt(f"{fact} {zeros} If those cannot occur, leave one mode out, as with {fix}.")]
    labels = modes[: roles.n_row_modes]
    if labels and (n_rows := n_combinations(labels)) <= 0.75 * math.prod(len(c.entries) for c in labels):
        fact = f"the labels {listed(c.name for c in labels)} are not crossed, and make {n_rows:,} rows."
        return [Doubt(f"{fact} {zeros} For one mode of the rows, use {options.spell('layout', 'joined')}.")]
    return []
