"""Totals among a table's rows, which would count everything twice."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from interactome._errors import DataError
from interactome._wording import listed, quoted
from interactome.data.notes import Doubt
from interactome.data.tables.numbers import Entry
from interactome.data.tables.sums import find_sums
from interactome.data.tables.table import Column, Table

Mask = NDArray[np.bool_]

# A sum that luck would give less often than the first is left out; than the second, pointed out.
_CERTAIN, _SUSPECT = 1e-3, 0.05
# The numbers decide. These words are for a total that is too small to tell, or does not add up.
_TOTAL = re.compile(
    r"((grand|sub|row|column)[- ]?)?totals?:?|gesamt(ergebnis)?|insgesamt|summe|"
    r"totale|totaal|итого|[合総总][計计]",
    re.IGNORECASE,
)
# These can be honest levels too, so they count only when the numbers add up.
_PERHAPS_TOTAL = re.compile(r"sum|all|overall|both|.+ total|total .+", re.IGNORECASE)


def is_total(entry: Entry) -> bool:
    """Tell whether an entry can only be the label of a total."""
    return isinstance(entry, str) and bool(_TOTAL.fullmatch(entry))


def may_be_total(entry: Entry) -> bool:
    """Tell whether an entry is a word that labels totals."""
    return is_total(entry) or (isinstance(entry, str) and bool(_PERHAPS_TOTAL.fullmatch(entry)))


def total_rows(table: Table, modes: Sequence[Column], values: NDArray[np.float64]) -> tuple[Mask, list[str]]:
    """Mark the rows that are sums of others, and say what rests on the numbers alone."""
    choice, marked = table.options.totals, np.zeros(len(values), dtype=bool)
    if choice == "keep":
        return marked, []
    marked = _labelled_totals(modes, values, marked, trusted=choice == "drop")
    notes, are_counted = list[str](), bool((values == 1).all())
    if not are_counted:
        summed, notes = _summed_levels(table, modes, values, ~marked)
        if summed.any():  # without the subtotals, a total may add up after all
            marked = _labelled_totals(modes, values, marked | summed, trusted=False)
    _refuse_false_totals(table, modes, ~marked, by_gaps=not are_counted)
    return marked, notes


def _refuse_false_totals(table: Table, modes: Sequence[Column], kept: Mask, *, by_gaps: bool) -> None:
    """Ask about what is left of the levels that can only be totals, by their word or by the gap beside it."""
    for column in modes:
        for entry in _total_entries(column):
            rows = kept & (column.codes == entry)
            has_gap = by_gaps and any({c.entries[i] for i in np.unique(c.codes[rows])} == {""} for c in modes)
            if rows.any() and (rows != kept).any() and (has_gap or is_total(column.entries[entry])):
                drop, keep = (table.options.spell("totals", choice) for choice in ("drop", "keep"))
                raise DataError(
                    f"{table.place(int(rows.argmax()))}: {quoted(column.entries[entry])} looks like a total, "
                    f"but is not the sum of the rest. Add {drop} to leave it out, or {keep} if it is a level."
                )


def _labelled_totals(
    modes: Sequence[Column], values: NDArray[np.float64], marked: Mask, *, trusted: bool
) -> Mask:
    """Mark, beside the rows already marked, those with a total's label, if together they add up."""
    labelled = {c: found for c in modes if (found := _total_entries(c))}
    if not labelled:
        return marked
    rows = np.logical_or.reduce([np.isin(column.codes, entries) for column, entries in labelled.items()])
    is_certain = any(is_total(c.entries[i]) for c, found in labelled.items() for i in found)
    # A doubtful word has to add up in each level of the other modes too, or chance could do it.
    others = [] if is_certain else [c for c in modes if c not in labelled and "" not in c.entries]
    is_sum = trusted or _adds_up(np.where(marked, np.nan, values), rows, others)
    return marked | rows if is_sum and not (marked | rows).all() else marked


def _summed_levels(
    table: Table, modes: Sequence[Column], values: NDArray[np.float64], kept: Mask
) -> tuple[Mask, list[str]]:
    """Mark the levels that are sums beyond chance, whatever their names, and point out those that may be."""
    options, summed = table.options, np.zeros(len(values), dtype=bool)
    bar = _SUSPECT if options.totals == "drop" else _CERTAIN
    bars = {c: np.array([_SUSPECT if may_be_total(e) else bar for e in c.entries]) for c in modes}
    found = [pair for pair in find_sums(modes, np.where(kept, values, 0), bars) if pair[1].chance < _SUSPECT]
    certain = [(column, level.entry) for column, level in found if level.chance < bars[column][level.entry]]
    for column, entry in certain:
        summed |= column.codes == entry
    if (summed | ~kept).all():
        return np.zeros_like(summed), []
    guessed = [(column, entry) for column, entry in certain if not may_be_total(column.entries[entry])]
    suspect = [(c, level.entry) for c, level in found if (kept & ~summed & (c.codes == level.entry)).any()]
    drop, keep = (options.spell("totals", choice) for choice in ("drop", "keep"))
    notes: list[str] = []
    if guessed and options.totals == "drop":
        notes.append(f"Took {_levels(guessed)} for totals.")
    elif guessed:
        notes.append(
            Doubt(f"left out {_levels(guessed)}, as the sum of other levels. If that is wrong, use {keep}.")
        )
    if suspect:
        notes.append(
            Doubt(
                f"kept {_levels(suspect)}, which may equal the sum of other levels only by chance. "
                f"Use {drop} for a total, or {keep} for a level."
            )
        )
    return summed, notes


def _levels(found: Sequence[tuple[Column, int]]) -> str:
    modes = dict.fromkeys(column for column, _ in found)
    return " and ".join(
        f"{listed(mode.entries[i] for c, i in found if c is mode)} of mode {quoted(mode.name)}"
        for mode in modes
    )


def _total_entries(column: Column) -> list[int]:
    found = [i for i, entry in enumerate(column.entries) if may_be_total(entry)]
    if len(column.entries) - len(found) < 2:  # "All" beside one other level is no sum
        return [i for i in found if is_total(column.entries[i])]
    return found


def _adds_up(values: NDArray[np.float64], marked: NDArray[np.bool_], within: Sequence[Column]) -> bool:
    """Each full set of totals (by row, by column, overall) repeats the table's sum once."""
    with np.errstate(all="ignore"):
        totals, rest = (np.where(rows & ~np.isnan(values), values, 0) for rows in (marked, ~marked))
        repeats = float(totals.sum() / rest.sum())
    are_counted_rows = (values == 1).all()
    if are_counted_rows or not 0.5 < repeats < 1e6:
        return False
    return math.isclose(repeats, round(repeats), rel_tol=1e-6) and all(
        np.allclose(np.bincount(column.codes, totals), repeats * np.bincount(column.codes, rest), atol=0)
        for column in within
    )
