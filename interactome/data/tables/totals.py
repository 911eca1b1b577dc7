"""Totals among a table's rows, which would count everything twice."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from interactome._errors import DataError
from interactome._wording import listed, quoted
from interactome.data.notes import Doubt
from interactome.data.options import ReadOptions
from interactome.data.tables.numbers import Entry
from interactome.data.tables.sums import find_sums
from interactome.data.tables.table import Column, Table

Mask = NDArray[np.bool_]
Level = tuple[Column, int]  # a mode, and one of its entries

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
    options, marked = table.options, np.zeros(len(values), dtype=bool)
    if options.totals == "keep":
        return marked, []
    worded = [(mode, entry) for mode in modes for entry in _total_entries(mode)]
    if worded and (options.totals == "drop" or _add_up(worded, modes, values)):
        marked = _also(marked, worded)
    margins, suspects, guessed = list[Level](), list[Level](), list[Level]()
    if not (values == 1).all():  # else the rows are observations
        margins = _margins(modes)
        if margins and _add_up([*worded, *margins], modes, np.where(marked, np.nan, values)):
            marked, guessed = _also(marked, [*worded, *margins]), margins
        sums, suspects = _summed_levels(
            modes, np.where(marked, 0, values), worded, eager=options.totals == "drop"
        )
        marked, guessed = _also(marked, sums), [*guessed, *sums]
        if sums and worded and _add_up(worded, modes, np.where(marked, np.nan, values)):
            marked = _also(marked, worded)  # without the subtotals, a total may add up after all
    for mode, entry in worded:
        rows = (mode.codes == entry) & ~marked
        if (
            rows.any()
            and (rows == marked).any()
            and (is_total(mode.entries[entry]) or (mode, entry) in margins)
        ):
            raise DataError(
                f"{table.place(int(rows.argmax()))}: {quoted(mode.entries[entry])} looks like a total, but "
                f"is not the sum of the rest. Add {options.spell('totals', 'drop')} to leave it out, or "
                f"{options.spell('totals', 'keep')} if it is a level."
            )
    suspects = [(mode, entry) for mode, entry in suspects if not marked[mode.codes == entry].all()]
    return marked, _notes(
        options, [level for level in dict.fromkeys(guessed) if level not in worded], suspects
    )


def _rows(levels: Sequence[Level]) -> Mask:
    modes = dict.fromkeys(mode for mode, _ in levels)
    return np.logical_or.reduce([np.isin(mode.codes, [i for m, i in levels if m is mode]) for mode in modes])


def _also(marked: Mask, levels: Sequence[Level]) -> Mask:
    """Mark these levels too, unless nothing would be left."""
    return more if levels and not (more := marked | _rows(levels)).all() else marked


def _margins(modes: Sequence[Column]) -> list[Level]:
    """Return the levels that have nothing but gaps in another mode, as the margins of a pivot do."""
    found = []
    for inner in (mode for mode in modes if "" in mode.entries):
        is_filled = inner.codes != inner.entries.index("")
        for mode in modes:
            is_plain = np.bincount(mode.codes, is_filled, len(mode.entries)) > 0
            gapped = [i for i in np.unique(mode.codes[~is_filled]).tolist() if not is_plain[i]]
            found += [(mode, i) for i in gapped if mode.entries[i] != "" and is_plain.sum() > 1]
    return found


def _summed_levels(
    modes: Sequence[Column], values: NDArray[np.float64], worded: Sequence[Level], *, eager: bool
) -> tuple[list[Level], list[Level]]:
    """Return the levels that are sums beyond chance, whatever their names, and those that may be."""
    bars = {mode: np.full(len(mode.entries), _SUSPECT if eager else _CERTAIN) for mode in modes}
    for mode, entry in worded:
        bars[mode][entry] = _SUSPECT
    found = {(mode, s.entry): s.chance for mode, s in find_sums(modes, values, bars) if s.chance < _SUSPECT}
    suspects = {(mode, i): chance for (mode, i), chance in found.items() if chance >= bars[mode][i]}
    if len(suspects) > 1 and math.prod(suspects.values()) < _CERTAIN / 10:  # too many coincidences
        return _summed_levels(modes, values, worded, eager=True)
    return [level for level in found if level not in suspects], list(suspects)


def _notes(options: ReadOptions, guessed: Sequence[Level], suspects: Sequence[Level]) -> list[str]:
    drop, keep = (options.spell("totals", choice) for choice in ("drop", "keep"))
    notes: list[str] = []
    if guessed:
        fact = f"{_levels(guessed)}, as the sum of other levels."
        notes.append(
            f"Left out {fact}" if options.totals else Doubt(f"left out {fact} If that is wrong, use {keep}.")
        )
    if suspects:
        fact = f"{_levels(suspects)}, which may equal the sum of other levels only by chance."
        notes.append(Doubt(f"kept {fact} Use {drop} for a total, or {keep} for a level."))
    return notes


def _levels(found: Sequence[Level]) -> str:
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


def _add_up(levels: Sequence[Level], modes: Sequence[Column], values: NDArray[np.float64]) -> bool:
    """Each full set of totals (by row, by column, overall) repeats the table's sum once."""
    marked, labelled = _rows(levels), {mode for mode, _ in levels}
    # A doubtful word has to add up in each level of the other modes too, or chance could do it.
    is_certain = any(is_total(mode.entries[entry]) for mode, entry in levels)
    within = [] if is_certain else [c for c in modes if c not in labelled and "" not in c.entries]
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
