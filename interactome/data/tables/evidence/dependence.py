"""Columns that other columns determine: a code beside its label, or an age group beside the age."""

import math
from collections.abc import Sequence

import numpy as np

from interactome._wording import listed, quoted
from interactome.data.notes import Doubt
from interactome.data.records import code_type
from interactome.data.tables.evidence.keys import are_crossed, is_key_by_design, n_combinations
from interactome.data.tables.table import Column, Table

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
