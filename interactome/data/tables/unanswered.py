"""Rows with no level of some mode, or with no value."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from interactome._errors import DataError
from interactome._wording import counted, listed, quoted
from interactome.data.notes import Doubt
from interactome.data.records import cell_keys
from interactome.data.tables.numbers import is_missing
from interactome.data.tables.table import Column, Mask, Table


def rows_to_drop(
    table: Table, modes: Sequence[Column], values: NDArray[np.float64], *, is_long: bool
) -> tuple[Mask, list[str]]:
    """Mark the rows that the option `na` leaves out, and say what becomes of such rows."""
    options, marks = table.options, {mode: found for mode in modes if (found := _unanswered(mode))}
    unanswered = np.zeros(len(values), dtype=bool)
    for mode, entries in marks.items():
        unanswered |= np.isin(mode.codes, entries)
    # In a wide table an empty cell is a missing cell, and no row.
    valueless = np.isnan(values) & ~unanswered & is_long
    words = {
        mode.entries[i]: None for mode, entries in marks.items() for i in entries if mode.entries[i] != ""
    }
    lack = f"no answer{f' ({listed(words)})' if words else ''} for {listed((mode.name for mode in marks), 6)}"
    what = "row" if is_long else "cell"
    if options.na == "drop":
        dropped = unanswered | valueless
        if dropped.all():
            raise DataError(
                f"every row lacks an answer or its value, so {options.spell('na', 'drop')} leaves none."
            )
        reasons = [(unanswered, lack), (valueless, "no value")]
        notes = [
            f"Left out {counted(int(rows.sum()), what)} with {why}." for rows, why in reasons if rows.any()
        ]
        return dropped, notes + _emptied_cells(table, modes, valueless)
    notes = _lost_rows(table, modes, np.isnan(values)) if options.na is None else []
    if marks and options.na is None:
        drop = options.spell("na", "drop")
        note = f"{counted(int(unanswered.sum()), what)} with {lack}, as a level of its own."
        is_blank = any("" in mode.entries for mode in marks)
        fix = f"To leave such rows out, use {drop}."
        notes.append(Doubt(f"kept {note} {fix}") if is_blank else f"Kept {note} {fix}")
    return np.zeros_like(unanswered), notes


def _unanswered(mode: Column) -> list[int]:
    # None is as often an answer, beside Some and All.
    return [i for i, entry in enumerate(mode.entries) if is_missing(entry) and str(entry).lower() != "none"]


def _shares_a_cell(modes: Sequence[Column], rows: Mask, others: Mask) -> Mask:
    keys = cell_keys([mode.codes for mode in modes], [len(mode.entries) for mode in modes])
    return rows & np.isin(keys, keys[others])


def _lost_rows(table: Table, modes: Sequence[Column], valueless: Mask) -> list[str]:
    if not valueless.any() or not (lost := _shares_a_cell(modes, ~valueless, valueless)).any():
        return []
    culprit = int(_shares_a_cell(modes, valueless, lost).argmax())
    return [
        Doubt(
            f"{table.place(culprit)} has no value, which makes the sum in its cell missing. In all, that "
            f"loses {counted(int(lost.sum()), 'row')} with a value. To leave out only the rows without one, "
            f"use {table.options.spell('na', 'drop')}."
        )
    ]


def _emptied_cells(table: Table, modes: Sequence[Column], valueless: Mask) -> list[str]:
    if table.options.absent != "zero" or not valueless.any():
        return []
    alone = valueless & ~_shares_a_cell(modes, valueless, ~valueless)
    message = (
        f"without {table.place(int(alone.argmax()))}, which has no value, its cell has no row and counts as "
        f"zero. If such cells are unknown, add {table.options.spell('absent', 'missing')}."
    )
    return [Doubt(message)] if alone.any() else []


def with_blanks_named(table: Table, mode: Column, *, are_answers: bool) -> Column:
    """Call an empty level NA. Beside a value it could as well be a total or a ditto, so ask first."""
    if "" not in mode.entries:
        return mode
    options = table.options
    if options.na is None and not are_answers:
        from_pandas = " If its name is NA or None, pass keep_default_na=False to read_csv."
        raise DataError(
            f"{table.place(mode.first_row(mode.entries.index('')))} has no level of mode "
            f"{quoted(mode.name)}. Give it one, or use {options.spell('na', 'drop')} to leave such rows out, "
            f"or {options.spell('na', 'keep')} to make them the level NA."
            + (from_pandas if hasattr(mode.index, "names") else "")
        )
    return replace(mode, entries=["NA" if entry == "" else entry for entry in mode.entries])
