"""The last step for any table: from columns whose parts are settled to records."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from interactome._util.errors import DataError
from interactome._util.wording import big_number, counted, listed, quoted
from interactome.data.axes import Axes, Form
from interactome.data.dataset import UNANSWERED, Dataset, Records, cell_keys, without_partial_sums
from interactome.data.options import Doubt, ReadOptions
from interactome.data.tables.evidence import crossing_doubts
from interactome.data.tables.levels import Levels, levels_of, lookalikes
from interactome.data.tables.numbers import Numbers, is_missing, is_number, read_numbers
from interactome.data.tables.table import Column, Mask, Roles, Table
from interactome.data.tables.totals import Array, total_rows

# Entries of a frame that `missing=` marks. They may hold anything, such as -999 or text.


def with_flags(columns: Sequence[Column], options: ReadOptions) -> list[Column]:
    """Give each of a frame's columns its part of a mask of entries."""
    if options.masked is None or options.masked.ndim == 1:
        return list(columns)
    flagged = []
    for column, flags in zip(columns, options.masked.T, strict=True):
        is_text = np.array([not is_number(entry) for entry in column.entries]) if flags.any() else None
        # Masked text would make a column of numbers look like one of labels.
        hidden = flags if is_text is None else flags & is_text[column.codes]
        flagged.append(replace(blanked(column, hidden), masked=flags))
    return flagged


def blanked(column: Column, rows: Mask) -> Column:
    """Return a column that is empty in these rows."""
    if not rows.any():
        return column
    entries = [*column.entries, ""]
    return Column.of(column.name, np.where(rows, entries.index(""), column.codes.astype(np.intp)), entries)


def masked_rows(table: Table, roles: Roles, *, is_long: bool) -> Mask:
    """Mark the rows whose cells the mask makes missing."""
    flags = table.options.masked
    if flags is not None and flags.ndim == 1:
        if not is_long:
            raise DataError("the mask of missing cells has a flag for each row. Give one for each cell.")
        return flags
    for mode in roles.modes:
        if mode.masked is not None and mode.masked.any():
            raise DataError(
                f"the mask of missing cells marks entries of column {quoted(mode.name)}, which are levels, "
                "not values. Give one flag for each row, as a comparison with the value column does."
            )
    flags = None if roles.value is None else roles.value.masked
    return np.zeros(table.n_rows, dtype=bool) if flags is None else flags


def totals_around(table: Table, value: Column | None, values: Array, masked: Mask) -> tuple[Mask, list[str]]:
    """Find the totals, which may or may not have been added up with what the mask hides."""
    if value is None or not masked.any():
        return total_rows(table, values)
    found = []
    with suppress(DataError):
        found.append(total_rows(table, np.where(masked, table.values(value)[value.codes], values)))
    try:
        found.append(total_rows(table, values))
    except DataError:
        if not found:
            raise
    return max(found, key=lambda totals: int(totals[0].sum()))


# Rows with no level of some mode, or with no value.


def na_rows(table: Table, modes: Sequence[Column], values: Array, is_long: bool) -> tuple[Mask, list[str]]:
    """Mark the rows that the option `na` leaves out, and say what becomes of such rows."""
    options, marks = table.options, {mode: found for mode in modes if (found := _unanswered(mode))}
    unanswered = np.zeros(len(values), dtype=bool)
    for mode, entries in marks.items():
        unanswered |= np.isin(mode.codes, entries)
    words = dict.fromkeys(filter(None, (mode.entries[i] for mode, found in marks.items() for i in found)))
    lack = f"no answer{f' ({listed(words)})' if words else ''} for {listed((mode.name for mode in marks), 6)}"
    what = "row" if is_long else "cell"
    rows = f"{counted(int(unanswered.sum()), what)} with {lack}"
    if options.na in (None, "keep"):
        notes = [] if options.na else _lost_rows(table, modes, np.isnan(values))
        if marks and not options.na:
            fact = f"{rows}, as a level of its own. Use {_ways_with_unanswered(options)}."
            notes.append(Doubt(f"kept {fact}") if any("" in m.entries for m in marks) else f"Kept {fact}")
        return np.zeros_like(unanswered), notes
    notes = [f"{'Left out' if options.na == 'drop' else 'Summed over the gaps in'} {rows}."] if marks else []
    unanswered &= options.na == "drop"
    valueless = np.isnan(values) & ~unanswered & is_long  # a wide table's empty cell is a missing cell
    if (unanswered | valueless).all():
        option = options.spell("na", options.na)
        raise DataError(f"every row lacks an answer or its value, so {option} leaves none.")
    if valueless.any():
        notes.append(f"Left out {counted(int(valueless.sum()), what)} with no value.")
    return unanswered | valueless, notes + _emptied_cells(table, modes, valueless)


def _ways_with_unanswered(options: ReadOptions) -> str:
    drop, missing = (options.spell("na", choice) for choice in ("drop", "missing"))
    return f"{missing} to sum over what is unanswered, or {drop} to leave such rows out"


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
    message = (
        f"{table.place(culprit)} has no value, which makes the sum in its cell missing. In all, that "
        f"loses {counted(int(lost.sum()), 'row')} with a value. To leave out only the rows without one, "
    )
    return [Doubt(f"{message}use {table.options.spell('na', 'drop')}.")]


def _emptied_cells(table: Table, modes: Sequence[Column], valueless: Mask) -> list[str]:
    if table.options.absent != "zero" or table.options.na == "missing" or not valueless.any():
        return []
    alone = valueless & ~_shares_a_cell(modes, valueless, ~valueless)
    message = (
        f"without {table.place(int(alone.argmax()))}, which has no value, its cell has no row and counts as "
        f"zero. If such cells are unknown, add {table.options.spell('absent', 'missing')}."
    )
    return [Doubt(message)] if alone.any() else []


def with_blanks_named(table: Table, mode: Column, *, are_answers: bool) -> Column:
    """Call an empty level NA. Beside a value it could as well be a total or a ditto, so ask first."""
    options = table.options
    if "" not in mode.entries:
        return mode
    if options.na is None and not are_answers:
        from_pandas = " If its name is NA or None, pass keep_default_na=False to read_csv."
        raise DataError(
            f"{table.place(mode.first_row(mode.entries.index('')))} has no level of mode "
            f"{quoted(mode.name)}. Give it one, or use {options.spell('na', 'keep')} for the level NA, "
            f"{_ways_with_unanswered(options)}." + (from_pandas if hasattr(mode.index, "names") else "")
        )
    return replace(mode, entries=["NA" if entry == "" else entry for entry in mode.entries])


# The value column of a table, as checked numbers.


def read_values(table: Table, column: Column) -> tuple[Array, str | None, list[str]]:
    """Return each row's value (NaN if missing), the decimal mark, and notes on what was assumed."""
    numbers, notes = table.numbers(column), list[str]()
    if numbers.doubtful is not None:
        entry = column.entries[numbers.doubtful]
        numbers = read_numbers(column.entries, _settled_mark(table, column, numbers))
        if "," in str(entry):
            fact = f"{quoted(entry)} as {numbers.values[column.entries.index(entry)]:g}."
            fix = f"If the comma is a decimal mark, use {table.options.spell('decimal', 'comma')}."
            notes.append(Doubt(f"read {fact} {fix}") if numbers.decimal == "." else f"Read {fact}")
    zero, missing = (table.options.spell("negative", choice) for choice in ("zero", "missing"))
    faults = [
        (numbers.bad, "is not a number. Correct it, or leave it empty if the value is missing"),
        (numbers.values < 0, f"is negative. Values must be non-negative: use {zero} for noise, or {missing}"),
        (np.isinf(numbers.values), "is infinite. Correct it, or leave it empty if the value is missing"),
    ]
    for faulty, fault in faults[:1] if table.options.masked_later else faults:
        if faulty.any():
            entry = int(faulty.argmax())
            is_heading = faulty is numbers.bad and entry == 0 and str(column.entries[0]).isalpha()
            line = re.match(r"(?:line|row) (\d+) of", table.place(0))
            hint = ""
            if is_heading and line:
                hint = f" If this line is the header, use {table.options.spell('header_line', int(line[1]))}."
            raise DataError(f"{_point_at(table, column, entry)} {fault}.{hint}")
    return numbers.values[column.codes], numbers.decimal, notes


def _settled_mark(table: Table, column: Column, numbers: Numbers) -> str:
    """Decide what 1.234 or 1,234 means from the rest of the table, or ask."""
    assert numbers.doubtful is not None
    entry = str(column.entries[numbers.doubtful])
    delimiter = table.dialect and table.dialect.delimiter
    settled = {table.numbers(other).decimal for other in table.columns if other.is_numeric} - {None}
    if len(settled) == 1:
        return str(settled.pop())
    if delimiter == ",":  # where the comma is the decimal mark, programs separate by semicolons
        return "."
    written = (e for e, number in zip(column.entries, numbers.values, strict=True) if number > 0)
    if delimiter != ";" and all("." in str(e) for e in written):  # as %.3f prints them
        return "."
    fraction = entry.replace(",", ".")
    marks = ("point", "comma") if "." in entry else ("comma", "point")
    first, second = (table.options.spell("decimal", mark) for mark in marks)
    raise DataError(
        f"{_point_at(table, column, numbers.doubtful)} could be {fraction} or {fraction.replace('.', '')}. "
        f"Add {first} for the first or {second} for the second."
    )


def _point_at(table: Table, column: Column, entry: int) -> str:
    where = f" in column {quoted(column.name)}" if column.name else ""
    return f"{table.place(column.first_row(entry))}: {quoted(column.entries[entry])}{where}"


def to_records(table: Table, roles: Roles, *, is_long: bool) -> Dataset:
    """Read the values, leave out totals and unanswered rows, and put each mode's levels in order."""
    dialect, notes, values = table.dialect, list(table.notes), np.ones(table.n_rows)
    masked = masked_rows(table, roles, is_long=is_long)
    if roles.value is not None:
        values, decimal, assumed = read_values(table, blanked(roles.value, masked))
        notes += assumed
        if dialect and decimal:
            dialect = replace(dialect, decimal=decimal)
    table, n_modes = replace(table, columns=[*roles.modes, *roles.summed_over]), len(roles.modes)

    totals, doubts = totals_around(table, roles.value, values, masked)
    if n_totals := int(totals.sum()):
        notes.append(f"Left out {counted(n_totals, 'total')}, from {table.place(int(totals.argmax()))}.")
    # Totals go first, as they count the unanswered too. Masked rows stay, to make their cells missing.
    table, values, masked = _without_rows(table, totals), values[~totals], masked[~totals]
    dropped, fates = na_rows(table, table.columns[:n_modes], np.where(masked, 0, values), is_long)
    table, values = _without_rows(table, dropped), np.where(masked, np.nan, values)[~dropped]

    modes = [with_blanks_named(table, c, are_answers=roles.value is None) for c in table.columns[:n_modes]]
    notes += [*doubts, *fates, *crossing_doubts(table, modes, roles)]
    value_name = roles.value.name if roles.value else None
    form = Form("long", value_name, dialect=dialect, details={"options": table.options})
    dataset = _with_levels(replace(table, columns=modes, notes=tuple(notes)), values, form)
    return without_partial_sums(dataset, {column.name: column.codes for column in table.columns[n_modes:]})


def _with_levels(table: Table, values: Array, form: Form) -> Dataset:
    levels, notes = [_answered_levels(table, column) for column in table.columns], list(table.notes)
    for column, mode in zip(table.columns, levels, strict=True):
        notes += [*lookalikes(column.name, mode.labels), *_odd_level_notes(table, column)]
    codes, labels = np.array([mode.codes for mode in levels]), tuple(mode.labels for mode in levels)
    indexes = None if any(mode.index is None for mode in levels) else tuple(mode.index for mode in levels)
    names = tuple(column.name for column in table.columns)
    records = Records(codes, values, table.options.absent == "missing")
    form = replace(form, indexes=indexes, rows=None if records.has_unanswered else codes)
    return Dataset(Axes(names, tuple(map(len, labels)), labels, form), records, notes=tuple(notes))


def _answered_levels(table: Table, column: Column) -> Levels:
    """Where unanswered items are to be summed over, they are no level."""
    if table.options.na != "missing" or not (marks := _unanswered(column)):
        return levels_of(table, column)
    if not (answered := ~np.isin(column.codes, marks)).any():
        raise DataError(f"column {quoted(column.name)} has no answer at all. Leave it out of the modes.")
    levels = levels_of(_without_rows(table, ~answered), column.rows(answered))
    codes = np.full(table.n_rows, UNANSWERED, levels.codes.dtype)
    codes[answered] = levels.codes
    return replace(levels, codes=codes)


def _without_rows(table: Table, dropped: Mask) -> Table:
    if not dropped.any():
        return table
    kept, columns = np.flatnonzero(~dropped), [column.rows(~dropped) for column in table.columns]
    return replace(table, columns=columns, place=lambda row: table.place(int(kept[row])))


def _odd_level_notes(table: Table, column: Column) -> list[str]:
    if not column.is_numeric or not (bad := table.numbers(column).bad).any():
        return []
    entry = int(bad.argmax())
    return [
        f"Mode {quoted(column.name)} is mostly numbers, but {table.place(column.first_row(entry))} has the "
        f"level {quoted(column.entries[entry])}, so its levels keep their order of appearance."
    ]


def cell_notes(dataset: Dataset, absent: str, *, repeats_matter: bool = True) -> list[str]:
    """Say how many rows repeat a cell, and how many cells have none."""
    if dataset.has_unanswered:
        return []
    records, n_cells = dataset.cells, math.prod(dataset.axes.shape)
    n_absent = records.n_absent(dataset.axes.shape)
    n_repeats = len(records.values) - (n_cells - n_absent)
    notes = []
    if n_repeats and repeats_matter:
        notes.append(f"Added {counted(n_repeats, 'repeated row')} to earlier rows with the same levels.")
    meaning = "missing" if records.absent_is_missing else absent
    if n_absent and n_cells < 10**12:
        have = "is absent (no row) and" if n_absent == 1 else "are absent (no row) and"
        notes.append(f"{n_absent:,} of {n_cells:,} combinations of levels {have} taken as {meaning}.")
    elif n_absent:
        listed_cells = f"{n_cells - n_absent:,} of {big_number(n_cells)} combinations of levels"
        notes.append(f"{listed_cells} have a row; the absent ones are taken as {meaning}.")
    return notes
