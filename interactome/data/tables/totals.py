"""Totals among a table's rows, which would count everything twice."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from interactome._errors import DataError
from interactome._wording import quoted
from interactome.data.tables.numbers import Entry
from interactome.data.tables.table import Column, Table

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


def total_rows(table: Table, modes: Sequence[Column], values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Mark the rows that are sums of the others."""
    choice = table.options.totals
    marked = np.zeros(len(values), dtype=bool)
    if choice == "keep":
        return marked
    labelled = {c: found for c in modes if (found := _total_entries(c))}
    for column, entries in labelled.items():
        marked |= np.isin(column.codes, entries)
    if marked.all() or not marked.any():
        return np.zeros_like(marked)
    certain = [(c, i) for c, found in labelled.items() for i in found if is_total(c.entries[i])]
    # A doubtful word has to add up in each level of the other modes too, or chance could do it.
    others = [] if certain else [c for c in modes if c not in labelled and "" not in c.entries]
    if choice == "drop" or _adds_up(values, marked, others):
        return marked
    if not certain:
        return np.zeros_like(marked)
    column, entry = certain[0]
    fix = "Add --totals drop to leave it out, or --totals keep if it is a level."
    raise DataError(
        f"{table.place(column.first_row(entry))}: {quoted(column.entries[entry])} looks like a total, but "
        f"is not the sum of the rest. {fix if table.options.from_command else 'Remove it or rename it.'}"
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
