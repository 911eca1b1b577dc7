"""Long tables: a column for each mode and, unless each row is one observation, one for the value."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from interactome._util.errors import DataError
from interactome._util.wording import big_number, counted, listed, quoted
from interactome.data.dataset import Dataset
from interactome.data.options import Doubt
from interactome.data.tables.evidence import (
    are_crossed,
    dividing,
    is_key,
    is_key_by_design,
    is_spread_evenly,
    n_combinations,
    without_twins,
)
from interactome.data.tables.rows import cell_notes, to_records
from interactome.data.tables.table import FEW_LEVELS, FEWEST_IDS, YEARS, Column, Roles, Table
from interactome.data.tables.totals import may_be_total
from interactome.data.tables.wide import rival_cells, wide_hint

# Pick the value by what the columns hold, where no option or heading names it.

_FEW_MODES = 4  # over more columns than this, a sample's rows all differ as a matter of course
_MOST_OFFERED = 4
_NO_LEVELS = ("amounts", "unclear")


def value_by_content(table: Table, numeric: list[Column]) -> Column | None:
    """Return the one column that the rest are a key to, or else the one of amounts. Ask if it has rivals."""
    candidates, last = [column for column in numeric if column.suggests != "mode"], table.columns[-1]
    amounts = [column for column in candidates if table.kind_of(column) == "amounts"]
    keyed = _keyed_by_the_rest(table, numeric)
    rivals = [c for c in candidates if c in amounts or c in keyed]
    if keyed and len(rivals) > 1:
        raise unclear_value(table, rivals)
    if len(keyed) == 1 and rivals in ([], keyed):
        is_likely = keyed == [last] or table.n_rows > FEW_LEVELS  # in fewer rows, a mode too may be keyed
        if table.kind_of(keyed[0]) == "amounts" or (rivals and is_likely):
            return keyed[0]
    if not keyed and all(c.is_numeric and np.isin(table.values(c), range(10)).all() for c in table.columns):
        return None  # coded answers, which in a few rows need not repeat
    doubtful = [c for c in numeric if c in keyed or (c in candidates and _stands_out(table, c))]
    sounding = [c for c in candidates if c.suggests in ("count", "amount") and table.kind_of(c) != "ids"]
    if len(amounts) == 1 and (len(doubtful) == 1 or amounts[0] is last):
        return amounts[0]
    if len(sounding) == 1 and doubtful == sounding:
        return sounding[0]
    if doubtful or sounding:
        raise unclear_value(table, doubtful or sounding)
    return None


def _keyed_by_the_rest(table: Table, numeric: list[Column]) -> list[Column]:
    """Return the columns without which there is one row for each combination: the mark of a value."""
    amounts = [column for column in table.columns if column.is_numeric and table.kind_of(column) == "amounts"]
    keys = [column for column in table.columns if not (column.is_all_distinct or column in amounts)]
    if sorted(column.is_numeric for column in table.columns) == [False, True]:
        keys = list(table.columns)
    keyed = [c for c in numeric if is_key_by_design([key for key in keys if key is not c], table.n_rows)]
    if not keyed and numeric and table.kind_of(last := numeric[-1]) != "levels":  # flags may follow it
        before = [key for key in table.columns[: table.columns.index(last)] if key in keys]
        return [last] if is_key_by_design(before, table.n_rows) else []
    return keyed


def _stands_out(table: Table, column: Column) -> bool:
    """Tell whether numbers are unlike codes, or unlike the other columns of codes."""
    if not column.varies or (kind := table.kind_of(column)) != "levels":
        return column.varies and kind != "ids"
    size, is_last = len(column.entries), column is table.columns[-1]
    rest = [other for other in table.columns if other is not column]
    if peers := [len(other.entries) for other in rest if other.is_numeric and table.kind_of(other) != "ids"]:
        has_tail = np.bincount(column.codes).min() < table.n_rows / size / 5
        return bool(is_last and has_tail and size > max(FEW_LEVELS, 2 * max(peers)))
    return bool(rest) and not set(table.values(column)) <= {0, 1} and (is_last or size > FEW_LEVELS)


def _could_list_cells(table: Table) -> bool:
    """Tell whether all but the last column look like a list of cells, not like a random sample."""
    (*rest, last), n_rows = table.columns, table.n_rows
    has_ids = any(c.is_all_distinct and (n_rows >= FEWEST_IDS or c.has_id_name) for c in rest)
    if len(rest) < 2 or last.suggests == "mode" or has_ids:
        return False
    if is_spread_evenly(rest, n_rows):
        return not set(table.values(last)) <= {0, 1}
    # Past 6, 19 samples in 20 repeat a row. Less will do for sorted rows, as a sparse array's are.
    crowding = 6 if (rest[0].codes[1:] < rest[0].codes[:-1]).any() else 1
    is_crowded = n_rows**2 > crowding * math.prod(len(column.entries) for column in rest)
    return (len(rest) <= _FEW_MODES or is_crowded) and is_key(rest, n_rows)


def unclear_value(table: Table, columns: Sequence[Column]) -> DataError:
    """Ask which of these columns, if any, is the value."""
    question = f"any of the columns {listed(column.name for column in columns)} could be the value"
    if len(columns) == 1:
        question = f"column {quoted(columns[0].name)} could be the value or a mode"
    return DataError(
        f"{question}. Use {_spell_values(table, columns)} to add its numbers up, or "
        f"{table.options.spell_value(False)} if each row is one observation.{wide_hint(table)}"
    )


def _spell_values(table: Table, columns: Sequence[Column]) -> str:
    """Offer these columns as the value, counts before their shares, and then any others that could be it."""
    factors = [c for c in table.columns[:-1] if c.is_balanced and table.n_rows > 4]
    others = [c for c in _free_numbers(table) if not (table.holds_years(c) or c in factors)]
    likeliest = sorted(columns, key=lambda column: (column not in factors, not table.has_fractions(column)))
    offered = list(dict.fromkeys(reversed([*others, *likeliest])))[:_MOST_OFFERED]
    return " or ".join(table.options.spell("value", column.name) for column in offered)


# Which column of a long table, if any, is the value.

_NUMBER_WITH_UNIT = re.compile(r"[$€£¥] ?[\d.,]+|[\d.,]+ ?[%$€£¥]|[\d.,]+ [^\d ]{1,5}")


def named_values(table: Table) -> list[Column]:
    """Return the column that the caller names as the value, or else those whose headings do."""
    options, free = table.options, _free_columns(table)
    if options.value is not None:
        return [] if options.value is False else [table.column(str(options.value))]
    if options.usual_value is not None and (usual := table.find(options.usual_value)) and usual in free:
        return [usual]
    named = [c for c in free if table.has_value_name(c) and not _is_outdone(table, c)]
    return [column for column in named if column.varies] or named[:1]


def _is_outdone(table: Table, named: Column) -> bool:
    """Tell whether the shape makes a factor of a column such as N, or an attribute of n = 1000."""
    if not named.is_numeric or table.kind_of(named) != "levels" or (table.values(named) == 1).all():
        return False  # ones count the rows
    keyed = _keyed_by_the_rest(table, numeric := _free_numbers(table))
    is_factor = named.varies and named.is_balanced and any(_is_measurement(table, c) for c in numeric)
    return is_factor or (bool(keyed) and named not in keyed)


def _is_measurement(table: Table, column: Column) -> bool:
    is_level = column.suggests == "mode" or table.holds_years(column) or table.ascends(column)
    return not is_level and table.kind_of(column) in _NO_LEVELS


def find_value(table: Table) -> Column | None:
    """Return the value column, or None if each row counts one."""
    named, free = named_values(table), _free_columns(table)
    if len(named) > 1:
        raise unclear_value(table, named)
    if named or table.options.value is False:
        return named[0] if named else None
    numeric = [c for c in free if c.is_numeric and not c.is_padded and not c.has_id_name]
    # A constant says nothing that counting the rows would not, unless it ends the table as values do.
    varying, last = [c for c in numeric if c.varies], table.columns[-1]
    value = value_by_content(table, varying or [c for c in numeric if c is last])
    if rivals := rival_cells(table, value):
        raise unclear_value(table, rivals)
    if value is None:
        _refuse_numbers_with_units(table, free)
        is_coded = all(column.is_numeric for column in table.columns)
        if last in (numeric if is_coded else varying) and _could_list_cells(table):
            raise unclear_value(table, table.columns[-1:])
    return value


def _free_columns(table: Table) -> list[Column]:
    return [c for c in table.columns if c.name not in (*table.options.mode_names, *table.options.unused)]


def _free_numbers(table: Table) -> list[Column]:
    return [c for c in _free_columns(table) if c.is_numeric and c.varies and not c.is_padded]


def value_doubts(table: Table, modes: Sequence[Column], value: Column | None) -> list[str]:
    """Point out the columns of numbers whose part, as the value or a mode, was a guess."""
    options = table.options
    if options.value is not None or (value and value.name == options.usual_value):
        return []
    numeric = _free_numbers(table)
    if value is None:
        rivals = [column for column in numeric if _could_be_small_counts(table, column)]
    else:
        others = [c for c in table.columns if c is not value] if _chosen_modes(table) else modes
        cells = rival_cells(table, value) if numeric[1:] else []
        rivals = [c for c in numeric if c in (*others, value) and _is_rival(table, c, others, value)]
        rivals = rivals or [column for column in cells if column in modes and column in numeric]
    guess = f"{quoted(value.name)} for the value" if value else "each row for one observation"
    return [Doubt(f"took {guess}, but {unclear_value(table, rivals)}")] if rivals else []


def _is_rival(table: Table, column: Column, modes: Sequence[Column], value: Column) -> bool:
    """Tell whether numbers beside a value could be values too. A design that needs them shows levels."""
    rest, n_rows = [mode for mode in modes if mode is not column], table.n_rows
    # Levels are about equally frequent, whereas large counts are rare.
    is_even = 4 * np.bincount(value.codes).min() * len(value.entries) > n_rows
    may_be_mode = bool(is_even) and value.varies and table.kind_of(value) == "levels"
    if column is value and 2 * n_combinations(modes) <= n_rows:
        return may_be_mode and len(value.entries) <= FEW_LEVELS
    if column is value:  # in a handful of rows that are no design, a mode too may pass for a value
        is_small = n_rows <= FEW_LEVELS and bool(np.isin(table.values(value), [*range(10), *YEARS]).all())
        is_plain = value is table.columns[-1] or table.has_value_name(value) or are_crossed(modes)
        return is_small and not is_plain
    if _is_measurement(table, column):
        return column.is_all_distinct or is_key(rest, n_rows) or not is_key_by_design(modes, n_rows)
    if may_be_mode and not is_key(modes, n_rows):
        return _could_be_small_counts(table, column)
    return table.has_value_name(column) or (not column.is_balanced and is_key_by_design(rest, n_rows))


def _could_be_small_counts(table: Table, column: Column) -> bool:
    """Any numbers could, unless they are plainly years, or the codes of answers in a sample."""
    rest, n_rows = [other for other in table.columns if other is not column], table.n_rows
    if table.holds_years(column) or (table.values(column) < 0).any():
        return False
    n_cells, is_binary = math.prod(len(other.entries) for other in rest), set(table.values(column)) <= {0, 1}
    is_list = len(rest) <= _FEW_MODES and (  # of cells, some of which come in parts
        (n_cells <= n_rows <= 3 * n_cells and n_combinations(rest) == n_cells)
        or (not is_binary and is_spread_evenly(rest, n_rows))
    )
    if is_list or n_rows < FEWEST_IDS or table.has_value_name(column):
        return True
    shares = np.bincount(column.codes)[np.argsort(table.values(column))] * len(column.entries) / n_rows
    has_tail = len(shares) > 3 and shares[-1] < 0.25 and shares[-2] < 1  # as counts have, and answers not
    if column.suggests == "mode":
        return table.kind_of(column) in _NO_LEVELS or (has_tail and table.ladder(column)[0] <= 1)
    ladders = [table.ladder(other) for other in (column, *rest) if other.is_numeric]
    scales = [(*ladder[:1], *ladder[-1:]) for ladder in ladders]
    is_coded = len(scales) > _FEW_MODES + 1 and len(shares) <= min(FEW_LEVELS, n_rows / 4) and not has_tail
    trails_off = has_tail and scales[0][0] == 0 and np.bincount(column.codes).min() == 1  # so, no scale
    return trails_off or not (is_binary or is_coded or scales[0] in scales[1:])


def _refuse_numbers_with_units(table: Table, columns: Sequence[Column]) -> None:
    for column in columns:
        sample = column.entries[:100]
        many = len(column.entries) > max(3, min(FEW_LEVELS, table.n_rows / 2))
        if many and all(_NUMBER_WITH_UNIT.fullmatch(str(e)) for e in sample if e != ""):
            raise DataError(
                f"column {quoted(column.name)} holds numbers with a unit, such as {quoted(max(sample))}. "
                f"Remove the unit if it is the value, or use {table.options.spell_value(False)}."
            )


# Which columns of a long table are its modes.

_ENORMOUS = 10**9  # cells


def assign_roles(table: Table) -> Roles:
    """Find the value and the modes, or say which option settles them."""
    value = find_value(table)
    chosen = _chosen_modes(table)
    if chosen is not None and value in chosen:
        raise DataError(f"column {quoted(value.name)} cannot be both the value and a mode.")
    modes, doubts = (chosen, []) if chosen else _unchosen_modes(table, value)
    if not modes:
        raise DataError(
            f"the table's only column, {quoted(table.columns[0].name)}, was taken as the value, which "
            f"leaves no mode. Check the separator, or use {table.options.spell_value(False)}."
        )
    if chosen is None:
        _refuse_identifiers(table, modes)
    left_out = [column for column in table.columns if column not in modes and column is not value]
    most_levels = max(FEW_LEVELS, table.n_rows / 2)
    summed_over = dividing(modes, [column for column in left_out if len(column.entries) <= most_levels])
    doubts += _weight_doubts(table, modes, value, summed_over) if value else []
    doubts += value_doubts(table, modes, value)
    return Roles(modes, value, summed_over, doubts)


def _chosen_modes(table: Table) -> list[Column] | None:
    """Return the columns that the caller or the spec's modes line picks."""
    options = table.options
    if options.modes is not None:
        return [table.column(name) for name in options.modes]
    if options.keep is None or all(name.isdigit() for name in options.keep):
        return None  # `modes 1..n` goes by position
    return sorted(set(map(table.column, options.keep)), key=table.columns.index)


def _unchosen_modes(table: Table, value: Column | None) -> tuple[list[Column], list[str]]:
    """Take all other columns, except further measurements and remarks on cells already identified."""
    options, modes = table.options, [column for column in table.columns if column is not value]
    unnamed = [column for column in modes if column.name not in options.mode_names and column.varies]
    numeric = [c for c in unnamed if c.is_numeric and not c.is_padded and c.suggests != "mode"]
    if value is None:
        return _counted_modes(table, numeric) if options.value is False else (modes, [])
    measured = [c for c in unnamed if c in numeric or (c.is_numeric and table.has_fractions(c))]
    spare = [c for c in unnamed if "" in c.entries or (c in measured and table.kind_of(c) in _NO_LEVELS)]
    guessed, n_rows = [], table.n_rows
    if spare and is_key_by_design(rest := [c for c in modes if c not in spare], n_rows):
        modes, guessed = rest, [c for c in spare if c.is_numeric and options.value is None]
    after = [c for c in table.columns[table.columns.index(value) :] if c in unnamed and c in modes]
    if value.name == "OBS_VALUE" and is_key(rest := [c for c in modes if c not in after], n_rows):
        return rest, []  # SDMX puts an observation's attributes after it
    # So do others. And counts can pass for levels, so try those one at a time, from the right.
    regular = [c for c in numeric if c.is_balanced or table.holds_indices(c) or table.holds_years(c)]
    for suspects in [after, *([c] for c in numeric[::-1] if c not in regular or len(c.entries) > FEW_LEVELS)]:
        rest = [column for column in modes if column not in suspects]
        is_needless = rest != modes and is_key(rest, n_rows)
        if is_needless and (are_crossed(rest) or (n_rows >= FEWEST_IDS and is_key_by_design(rest, n_rows))):
            modes, guessed = rest, guessed + suspects
    return modes, _left_out_doubts(table, modes, [c for c in guessed if c.name not in options.unused])


def _left_out_doubts(table: Table, modes: Sequence[Column], guessed: Sequence[Column]) -> list[str]:
    kept = table.options.spell_modes([c.name for c in table.columns if c in modes or c in guessed])
    fact = f"left out {listed(c.name for c in guessed)}, as the other modes tell the rows apart."
    fix = f"For more modes, use {kept}."
    if rivals := [column for column in guessed if column.is_numeric and table.options.value is None]:
        fix += f" For another value, use {_spell_values(table, rivals)}.{wide_hint(table)}"
    return [Doubt(f"{fact} {fix}")] if guessed else []


def _counted_modes(table: Table, numeric: Sequence[Column]) -> tuple[list[Column], list[str]]:
    """Where rows are to be counted, their weights and measurements are no modes."""
    modes = [c for c in table.columns if not (c in numeric and _is_measured(table, c))] or list(table.columns)
    many = [column for column in numeric if column in modes and len(column.entries) > FEW_LEVELS]
    if not many or len(many) == len(modes):
        return modes, []
    others = table.options.spell_modes([column.name for column in modes if column not in many])
    message = (
        f"took the {big_number(len(many[0].entries))} different numbers in column {quoted(many[0].name)} "
        f"for levels. If they are weights or measurements, leave them out with {others}."
    )
    return modes, [Doubt(message)]


def _is_measured(table: Table, column: Column) -> bool:
    is_many = len(column.entries) > min(FEW_LEVELS, max(4, 0.8 * table.n_rows))
    return is_many and table.kind_of(column) == "amounts"


def _weight_doubts(
    table: Table, modes: Sequence[Column], value: Column, summed_over: Sequence[Column]
) -> list[str]:
    """Point out a value that is added up over what look like single observations."""
    options, n_rows = table.options, table.n_rows
    if value.suggests == "count" or not value.varies:
        return []
    is_sum = value.suggests in ("value", "amount") and "weight" not in value.name.lower()
    if table.has_fractions(value) and (options.value is not None or is_sum):
        return []  # the sum is meant, and gets no p
    if n_combinations(modes) == n_rows or is_key_by_design([*modes, *summed_over], n_rows):
        return []
    count = options.spell_value(False)
    if not (_chosen_modes(table) or _is_measured(table, value)):
        count += (" " if options.from_command else ", ") + options.spell_modes([mode.name for mode in modes])
    message = (
        f"added up column {quoted(value.name)} over rows that have the same levels. If it holds weights or "
        "measurements and not counts, G² and p are wrong, as they take its total for the sample size."
    )
    return [Doubt(f"{message} To count the {counted(n_rows, 'row')} instead, use {count}.{wide_hint(table)}")]


def _refuse_identifiers(table: Table, modes: Sequence[Column]) -> None:
    """Refuse a mode with about one level a row, since no interaction can be learnt from it."""
    largest = max(modes, key=lambda column: len(column.entries))
    size, n_rows = len(largest.entries), table.n_rows
    n_cells = math.prod(len(column.entries) for column in modes)
    own_level = size >= 0.9 * n_rows and (size >= FEWEST_IDS or largest.has_id_name) and n_cells > size
    too_large = size > max(1000, n_rows / 4) and n_cells > _ENORMOUS
    if (own_level or too_large) and not largest.ordered:
        others = [column.name for column in modes if column is not largest]
        as_value = f" For the value, use {_spell_values(table, [largest])}." if largest.is_numeric else ""
        raise DataError(
            f"column {quoted(largest.name)} has {big_number(size)} different entries in "
            f"{counted(n_rows, 'row')}, like an id or a measurement; as a mode it would make a tensor of "
            f"{counted(n_cells, 'cell')}. Leave it out with {table.options.spell_modes(others)}, "
            f"or list it there too if it really is a mode.{as_value}{wide_hint(table)}"
        )


# Read a long table, and say how it was read.

_LARGEST_RESTORED = 2**31  # cells; past this no result comes back as a table, so row order is not kept


def from_long(table: Table) -> Dataset:
    """Read a long table: one row for each cell or each observation."""
    table = _without_spare_columns(_named_as_asked(table))
    roles = assign_roles(table)
    dataset = to_records(table, roles, is_long=True)
    form, value = dataset.axes.form, roles.value
    used = [column for column in table.columns if column in roles.modes or column is value]
    unused = [column.name for column in table.columns if column not in used]
    form = replace(
        form,
        rows=form.rows if value and math.prod(dataset.axes.shape) <= _LARGEST_RESTORED else None,
        value_position=used.index(value) if value else len(used),
        details={**form.details, "unused": tuple(unused)},
    )
    return replace(dataset, axes=replace(dataset.axes, form=form)).noting(
        f"Took {listed((column.name for column in roles.modes), 8)} as modes"
        + (f" and {quoted(value.name)} as the value." if value else "; each row counts one."),
        *([f"Left out {'columns' if unused[1:] else 'column'} {listed(unused, 8)}."] if unused else []),
        *cell_notes(dataset, table.options.absent, repeats_matter=value is not None),
        *roles.doubts,
        *_second_header(table, roles.modes),
    )


def _without_spare_columns(table: Table) -> Table:
    """Drop the columns with nothing in them, and codes that stand beside their labels."""
    named, asked = named_values(table), table.options.mode_names
    empty = [c for c in table.columns if c.entries == [""] and c not in named and c.name not in asked]
    if 0 < len(empty) < len(table.columns):
        table = table.without(empty, f"Left out {listed(c.name for c in empty)}, with nothing in it.")
    # A value may match a mode by chance. A code has as many entries as its label.
    numeric = [c for c in _free_columns(table) if c.is_numeric and c.suggests != "mode"]
    sizes = {len(column.entries) for column in table.columns if not column.is_numeric}
    amounts = [c for c in numeric if len(c.entries) not in sizes and table.kind_of(c) in _NO_LEVELS]
    values = named or amounts or [column for column in numeric if column is table.columns[-1]]
    values = [] if table.options.value is False else values
    return without_twins(table, [c for c in table.columns if c not in values], lists_cells=bool(values))


def _named_as_asked(table: Table) -> Table:
    """Give columns the spelling that the spec uses, where only the case differs."""
    spelt = {column: name for name in table.options.mode_names if (column := table.find(name))}
    spelt |= {c: c.name for c in table.columns if c.name in table.options.mentioned}
    renamed = [replace(c, name=spelt[c]) if spelt.get(c, c.name) != c.name else c for c in table.columns]
    return replace(table, columns=renamed)


def _second_header(table: Table, modes: Sequence[Column]) -> list[str]:
    """Survey programs put the questions' text under their names."""
    if len(modes) > 1 and all(
        4 * len(column.entries) <= table.n_rows
        and isinstance(first := column.entries[column.codes[0]], str)
        and not may_be_total(first)
        and column.codes[0] not in column.codes[1:]
        for column in modes
    ):
        message = f"{table.place(0)} shares no level with any other row. If it is a second header, remove it."
        return [Doubt(message)]
    return []
