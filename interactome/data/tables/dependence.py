"""Columns that other columns determine: a code beside its label, or an age group beside the age."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from interactome._wording import listed, quoted
from interactome.data.notes import Doubt
from interactome.data.records import code_type, count_distinct
from interactome.data.tables.evidence import is_key_by_design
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
    sample, found = np.array([column.codes[rows] for column in varying], narrow), {}
    for column, codes in zip(varying, sample, strict=True):
        _, first, entry = np.unique(codes, return_index=True, return_inverse=True)
        likely = [varying[i] for i in np.flatnonzero((sample[:, first[entry]] == sample).all(axis=1))]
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
    groups = [[column for column in labels if column in twins] for twins in sets]
    whole = [group[0] for group in groups if "" not in group[0].entries]
    is_grid = lists_cells and is_key_by_design(whole, table.n_rows)
    columns, notes = list(table.columns), list(table.notes)
    for group in groups if len(groups) > 1 else ():  # with no other mode, the match is the finding
        kept = [column for column in group if column.name in asked] or [max(group, key=_wordiness)]
        twins = [column for column in group if column not in kept]
        if not twins or group[0].is_all_distinct:
            continue
        # Numbers beside numbers, or labels beside the same labels, may be a table's diagonal.
        is_label = not all(c.is_numeric for c in group) and set(twins[0].entries) != set(kept[0].entries)
        chance = _chance(twins[0], kept[0])
        is_plain = lists_cells and is_label and chance < _LIKELY
        if is_plain or chance < _CERTAIN or (is_label and is_grid and group[0].is_balanced):
            columns = [column for column in columns if column not in twins]
            names = listed(column.name for column in group)
            fact = f"{names}, which match one to one, as the mode {quoted(kept[0].name)}."
            notes.append(
                f"Took {fact}" if is_plain else Doubt(f"took {fact} To keep each, name it in the spec.")
            )
    return replace(table, columns=columns, notes=tuple(notes))


def _wordiness(column: Column) -> tuple[bool, int]:
    return not column.is_numeric, sum(c.islower() for entry in column.entries[:100] for c in str(entry))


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
