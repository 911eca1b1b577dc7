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
from interactome.data.tables.table import Column, Mask, Table
from interactome.data.tables.totals.sums import find_sums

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


def total_rows(table: Table, values: NDArray[np.float64]) -> tuple[Mask, list[str]]:
    """Mark the rows that are sums of others in a table of modes, and say what rests on the numbers alone."""
    options, modes, marked = table.options, table.columns, np.zeros(len(values), dtype=bool)
    if options.totals == "keep":
        return marked, []
    worded = [(mode, entry) for mode in modes for entry in _total_entries(mode)]
    if options.totals == "drop":
        marked = _also(marked, worded)
    if (values == 1).all():  # the rows are observations, and no number can be a sum
        _refuse_doubtful(table, marked, [level for level in worded if is_total(_label(level))])
        return marked, []
    values, margins = np.where(np.isinf(values), np.nan, values), _margins(modes)
    for levels in (worded, [*worded, *margins]):
        marked = _also_if_they_add_up(marked, levels, modes, values)
    sums, suspects = _summed_levels(
        modes, np.where(marked, 0, values), worded, eager=options.totals == "drop"
    )
    # Without the subtotals, a total may add up after all.
    marked = _also_if_they_add_up(_also(marked, sums), worded, modes, values)
    _refuse_doubtful(
        table, marked, [level for level in worded if is_total(_label(level)) or level in margins]
    )

    def kept(levels: Sequence[Level]) -> list[Level]:
        return [level for level in levels if not marked[_rows([level])].all()]

    guessed = [
        level for level in dict.fromkeys([*margins, *sums]) if level not in worded and not kept([level])
    ]
    return marked, _notes(options, guessed, kept(suspects) or _means(kept(worded), values))


def _label(level: Level) -> Entry:
    return level[0].entries[level[1]]


def _refuse_doubtful(table: Table, marked: Mask, totals: Sequence[Level]) -> None:
    """Ask about a level that should be a total, unless it is left out or is all that is left."""
    for level in totals:
        rows, spell = _rows([level]) & ~marked, table.options.spell
        if rows.any() and not (rows | marked).all():
            raise DataError(
                f"{table.place(int(rows.argmax()))}: {quoted(_label(level))} looks like a total, but is not "
                f"the sum of the rest. Add {spell('totals', 'drop')} to leave it out, or "
                f"{spell('totals', 'keep')} if it is a level."
            )


def _means(worded: Sequence[Level], values: NDArray[np.float64]) -> list[Level]:
    """Return a word such as All where it labels each side of a table of measurements, as margins do."""
    is_margin = len(worded) > 1 and len(set(map(_label, worded))) == 1
    return list(worded) if is_margin and (values > np.floor(values)).any() else []


def _rows(levels: Sequence[Level]) -> Mask:
    modes = dict.fromkeys(mode for mode, _ in levels)
    return np.logical_or.reduce([np.isin(mode.codes, [i for m, i in levels if m is mode]) for mode in modes])


def _also(marked: Mask, levels: Sequence[Level]) -> Mask:
    """Mark these levels too, unless nothing would be left."""
    return more if levels and not (more := marked | _rows(levels)).all() else marked


def _also_if_they_add_up(
    marked: Mask, levels: Sequence[Level], modes: Sequence[Column], values: NDArray[np.float64]
) -> Mask:
    adds_up = levels and _add_up(levels, modes, np.where(marked, np.nan, values))
    return _also(marked, levels) if adds_up else marked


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
        fact = f"{_levels(suspects)}, which may be the sum or the mean of other levels."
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
    if not 0.5 < repeats < 1e6:
        return False
    return math.isclose(repeats, round(repeats), rel_tol=1e-6) and all(
        np.allclose(np.bincount(column.codes, totals), repeats * np.bincount(column.codes, rest), atol=0)
        for column in within
    )
