"""Totals and subtotals: levels that are sums of others, and would count everything twice."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError
from interactome._util.wording import listed, quoted
from interactome.data.options import Doubt, ReadOptions
from interactome.data.tables.evidence import functions_of
from interactome.data.tables.numbers import Entry
from interactome.data.tables.table import Column, Mask, Table

# Which levels could add up to a given one.

Array = NDArray[np.float64]  # a row for each cell of the other modes, and a column for each level
Levels = NDArray[np.intp]
Guess = tuple[Levels, int]  # a set of levels, and the number of sets that it was picked from

PRINTED = 1e-5  # the relative error of a number that has six digits
MOST_EXCEPTIONS = 1 / 3  # of the cells: typing mistakes, revisions, or parts that have no row
_MOST_ENUMERATED, _MOST_MATCHED, _MOST_SOLVED, _MOST_SCANNED = 10, 32, 64, 256  # levels


def likely_parts(cells: Array, level: int, is_free: NDArray[np.bool_], unit: float) -> Iterator[Guess]:
    """Yield sets of the free levels, the plainest first. `unit` is what the values were rounded to."""
    total, is_other = cells[:, level], is_free & cells.any(axis=0)
    is_other[level] = False
    others = np.flatnonzero(is_other)
    is_above = (cells > (total * (1 + PRINTED) + unit)[:, None]) & is_other
    if len(others) > 1 and np.count_nonzero(is_above.any(axis=1)) <= MOST_EXCEPTIONS * len(cells):
        yield others, 1
    fits = is_other & ~is_above.any(axis=0)
    for side in (others[others < level][::-1], others[others > level]):  # just before it, or just after
        if len(side) and fits[side[0]]:
            yield _first_few(cells, total, side[np.logical_and.accumulate(fits[side])]), 4
    smaller = np.flatnonzero(fits)
    if len(smaller) < 2:
        return
    if len(smaller) > _MOST_ENUMERATED and len(is_free) <= _MOST_SCANNED:
        yield from _any_run(cells, total, smaller)
        by_size = smaller[np.argsort(cells[:, smaller].sum(axis=0))]
        yield _first_few(cells, total, by_size), len(smaller)  # all but other aggregates
    chosen = smaller[_any_subset(cells[:, smaller], total, unit if len(is_free) <= _MOST_SOLVED else 0)]
    if len(chosen) > 1:
        n = len(smaller)
        yield chosen, min(2**n, n * math.comb(n, len(chosen)))


def _first_few(cells: Array, total: Array, levels: Levels) -> Levels:
    misses = np.abs(cells[:, levels].cumsum(axis=1) - total[:, None]).sum(axis=0)
    return levels[: misses.argmin() + 1]


def _any_run(cells: Array, total: Array, levels: Levels) -> Iterator[Guess]:
    """Yield the neighbours that come nearest, wherever they stand: the years of an age band."""
    sums = np.pad(cells[:, levels], ((0, 0), (1, 0))).cumsum(axis=1)
    overall = sums.sum(axis=0)
    ends = np.searchsorted((overall[:-1] + overall[1:]) / 2, overall + total.sum())
    start = np.abs(sums[:, ends] - sums - total[:, None]).sum(axis=0).argmin()
    if ends[start] - start > 1:
        yield levels[start : ends[start]], len(levels) ** 2 // 2


def _any_subset(parts: Array, total: Array, unit: float) -> NDArray[np.bool_]:
    """Mark the parts that come nearest, if there are few enough to search: the members of a union."""
    n_cells, n_parts = parts.shape
    if n_parts <= min(n_cells, _MOST_SOLVED):
        return np.linalg.lstsq(parts, total)[0] > 0.5
    if n_parts <= _MOST_ENUMERATED:
        subsets = np.arange(2**n_parts)[:, None] >> np.arange(n_parts) & 1
        return subsets[np.abs(subsets @ parts.T - total).sum(axis=1).argmin()] > 0
    # Among so many subsets, only an exact sum in several cells can be told from luck.
    if unit and n_parts <= _MOST_MATCHED and np.log2(4 * np.pi * total / unit).sum() > 2 * n_parts:
        return _exact_subset(np.round(parts / unit), np.round(total / unit))
    return np.zeros(n_parts, dtype=bool)


def _exact_subset(parts: Array, total: Array) -> NDArray[np.bool_]:
    """Solve subset sum by meeting in the middle, on a hash of the cells that adds up as they do."""
    weights = np.random.default_rng(0).integers(2**64, size=len(total), dtype=np.uint64)
    hashes, half = weights @ parts.astype(np.uint64), parts.shape[1] // 2
    made = _subset_sums(hashes[:half])
    lacking = weights @ total.astype(np.uint64) - _subset_sums(hashes[half:])
    both = np.sort(np.concatenate([made << 1, lacking << 1 | 1]))  # the last bit tells the halves apart
    matches = both[:-1][np.diff(both) == 1]
    if not len(matches):
        return np.zeros(len(hashes), dtype=bool)
    low, high = (int((sums << 1 == matches[0]).argmax()) for sums in (made, lacking))
    return (high << half | low) >> np.arange(len(hashes)) & 1 > 0


def _subset_sums(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Return the sum of each subset, at the index whose bits are its members."""
    sums = np.zeros(1, np.uint64)
    for number in numbers:
        sums = np.concatenate([sums, sums + number])
    return sums


# Find the levels of a mode that are sums of other levels, by their numbers alone.
#
# Each find comes with the chance that independent counts would agree as well. A count near t matches a
# sum near t with probability at most 1 / √(4πt), and cells in the same proportions are one witness.

_MOST_NUMBERS, _FEWEST_CELLS = 2**14, 12  # the part of a large table that is looked at
_MOST_TRIED, _MOST_IN_ONE_CELL = 1000, 64  # levels
_MOST_WORK = 2**23  # numbers
_LARGEST = 1e100  # past this, squares overflow
_LEAST_RATIO = 1.25  # of a sum to the smallest level; it is 2 or more where the parts have no gaps
_MOST_NOISE = 10  # units, by which offices blur each count to protect privacy


class Sum(NamedTuple):
    entry: int  # of the column
    n_parts: int
    chance: float


def find_sums(
    modes: Sequence[Column], values: Array, bars: dict[Column, Array]
) -> Iterator[tuple[Column, Sum]]:
    """Yield each level's likeliest sum. A level with a chance under its bar is no part of other sums."""
    weights = np.random.default_rng(0).integers(2**64, size=len(modes), dtype=np.uint64)
    weight_of, functions = dict(zip(modes, weights, strict=True)), functions_of(modes)

    def hashed(columns: Sequence[Column]) -> NDArray[np.uint64]:
        keys = np.zeros(len(values), np.uint64)
        for column in columns:
            keys += (column.codes.astype(np.uint64) + np.uint64(1)) * weight_of[column]
        return keys

    whole = hashed(modes)
    for column in (column for column in functions if len(column.entries) > 2):
        # What follows from the level, such as its label or its rank, must not part it from the others.
        cells = _crossed(column, whole - hashed([column, *functions[column]]), values)
        positive = cells[cells > 0]
        # A lone cell is no evidence among many levels, and equal values have no sum among them.
        is_telling = len(cells) > 1 or cells.shape[1] <= _MOST_IN_ONE_CELL
        if is_telling and len(positive) and positive.min() < positive.max() < _LARGEST:
            yield from ((column, found) for found in _sums(cells, bars[column]))


def _crossed(column: Column, keys: NDArray[np.uint64], values: Array) -> Array:
    """Return the values by level, in a row for each of the fullest cells of the other modes."""
    codes, n_levels = column.codes, len(column.entries)
    n_cells = max(_MOST_NUMBERS // n_levels, _FEWEST_CELLS)
    if (share := 4 * n_cells * n_levels / len(keys)) < 1 and (chosen := keys < share * 2.0**64).any():
        keys, codes, values = keys[chosen], codes[chosen], values[chosen]
    _, cell, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    place = np.argsort(np.argsort(-sizes, kind="stable"))[cell]
    used = (place < n_cells) & (sizes[cell] > 2)
    n_cells = int(place[used].max(initial=-1)) + 1
    sums = np.bincount(place[used] * n_levels + codes[used], values[used], n_cells * n_levels)
    return sums.reshape(n_cells, n_levels).astype(np.float64)


def _sums(cells: Array, bars: Array) -> list[Sum]:
    """Go from small levels to large, so that a total is sought among parts that are no totals themselves."""
    known, unit, found = np.nan_to_num(cells), _unit(cells), []
    n_positive = np.count_nonzero(known, axis=0)
    means = known.sum(axis=0) / np.maximum(n_positive, 1)
    order = np.argsort(means, kind="stable")[np.count_nonzero(n_positive == 0) :]
    if means.max() < _LEAST_RATIO * means[order[0]]:
        return []
    is_leaf, n_patterns = np.ones(cells.shape[1], dtype=bool), _n_patterns(known, unit)
    n_tried = min(_MOST_TRIED, max(1, _MOST_WORK // cells.size))  # of the largest; each costs a pass
    for level in order[-n_tried:].tolist():
        rows = known[:, level] > 0
        own, filled = (cells, known) if rows.all() else (cells[rows], known[rows])
        total, tried = filled[:, level], []
        for parts, n_tries in likely_parts(filled, level, is_leaf, unit):
            chance = _chance(total, own[:, parts], unit, len(total) if n_tries == 1 else n_patterns)
            tried.append(Sum(level, len(parts), chance * n_tries * len(bars)))
        if tried:
            found.append(best := min(tried, key=lambda candidate: candidate.chance))
            is_leaf[level] = best.chance >= bars[level]
    # A level that repeats one other is a subtotal only in a mode that has subtotals.
    are_nested = sum(s.n_parts > 1 and not is_leaf[s.entry] for s in found) > 1
    return [s for s in found if s.n_parts > 1 or (are_nested and not is_leaf[s.entry])]


def _n_patterns(cells: Array, unit: float) -> int:
    """Return how many cells can be witnesses. A smooth table of low rank has sums by mere geometry."""
    if min(cells.shape) < 4:
        return len(cells)
    rounding = max(unit, PRINTED * cells.max()) * np.sqrt(cells.shape).sum()
    rank = np.linalg.matrix_rank(cells, tol=rounding)
    return len(cells) if 2 * rank >= min(cells.shape) else int(rank > 0)


def _chance(total: Array, parts: Array, unit: float, most_witnesses: int) -> float:
    """Return how likely it is that the parts come so near the total by luck, exactly, rounded or blurred."""
    step = np.maximum(unit, PRINTED * total)
    miss = np.ceil(np.abs(total - parts.sum(axis=1)) / step - 1e-3)  # NaN where a part is missing
    n_parts = (parts != 0).sum(axis=1)
    telling = (n_parts > 0) & ~np.isnan(miss)
    if not (telling & (miss <= max(parts.shape[1] + 1, _MOST_NOISE))).any():
        return 1.0
    total, parts, n_parts, step, miss = (array[telling] for array in (total, parts, n_parts, step, miss))
    chance = 1.0
    for slack in {miss[miss <= most].max(initial=0) for most in (0, n_parts + 1, _MOST_NOISE)}:
        hits = np.flatnonzero(miss <= slack)
        if not len(hits) or (n_missed := len(total) - len(hits)) > MOST_EXCEPTIONS * len(total):
            continue
        odds = (2 * slack + 1) / np.sqrt(4 * math.pi * total / step)
        hits = hits[odds[hits] < 1]
        if parts.shape[1] > 1:
            hits = hits[n_parts[hits] > 1]
            hits = hits[_witnesses(parts[hits], max(1, slack / 2) * step[hits])]
        log_chance = np.log(odds[hits[:most_witnesses]]).sum() + math.log(math.comb(len(total), n_missed))
        chance = min(chance, math.exp(min(log_chance, 0)))
    return chance


def _witnesses(parts: Array, step: Array) -> NDArray[np.intp]:
    """Return the cells whose proportions differ, by more than rounding, from the others'."""
    if len(parts) < 2:
        return np.arange(len(parts))
    order = np.argsort(parts.sum(axis=1), kind="stable")
    parts, total = parts[order], parts.sum(axis=1, keepdims=True)[order]
    first_of = {shares.tobytes(): i for i, shares in reversed(list(enumerate((parts / total).round(4))))}
    is_apart = np.abs(parts - total * parts.sum(axis=0) / total.sum()).max(axis=1) > step[order]
    return order[[i for i in sorted(first_of.values()) if i == 0 or is_apart[i]]]


def _unit(cells: Array) -> float:
    """Return what the values were rounded to, such as 0.1, 1 or 5, or 0 if they were not."""
    values = cells[cells > 0]
    for scale in 10 ** np.arange(7):
        whole = np.round(values * scale)
        if whole.max(initial=0) < 2**53 and np.allclose(values * scale, whole, rtol=1e-12, atol=0):
            return float(np.gcd.reduce(whole.astype(np.int64)) / scale)
    return 0.0


# Totals among a table's rows, which would count everything twice.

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
_PERHAPS_TOTAL = re.compile(r"sum|all|overall|both|world|.+ total|total .+", re.IGNORECASE)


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
        marked = _also_if_sums(marked, levels, modes, values)
    rest = np.where(marked, 0, values)
    sums, suspects = _summed_levels(modes, rest, worded, eager=options.totals == "drop")
    # Without the subtotals, a total may add up after all.
    marked = _also_if_sums(_also(marked, sums), worded, modes, values)
    _refuse_doubtful(table, marked, [one for one in worded if is_total(_label(one)) or one in margins])

    def kept(levels: Sequence[Level]) -> list[Level]:
        return [level for level in levels if not marked[_rows([level])].all()]

    guessed = [one for one in dict.fromkeys([*margins, *sums]) if one not in worded and not kept([one])]
    notes = _notes(options, guessed, kept(suspects) or _means(kept(worded), values))
    return marked, [
        *notes,
        *(note for note in _missed_sums(table, values, marked, worded) if note not in notes),
    ]


def _missed_sums(table: Table, values: Array, marked: Mask, worded: Sequence[Level]) -> Iterator[str]:
    """Point out, by the sizes of the levels, sums that the search has failed to find."""
    is_gone = {mode: np.bincount(mode.codes, ~marked, len(mode.entries)) == 0 for mode in table.columns}
    n_gone = sum(gone[mode.codes] for mode, gone in is_gone.items() if gone.any())
    for mode, gone in ((mode, gone) for mode, gone in is_gone.items() if len(gone) > 3):
        rows = (n_gone == gone[mode.codes]) & (values > 0) & (values < _LARGEST)  # in no other mode's total
        sizes, n_cells = (np.bincount(mode.codes[rows], w, len(gone)) for w in (values[rows], None))
        order = [i for i in np.argsort(-sizes)[:1000].tolist() if sizes[i] and not gone[i]]
        if not order:
            continue
        top = int(sizes.argmax())
        times = sizes[~gone].sum() / sizes[top] * n_cells[top] / n_cells.max()
        is_named = [entry for column, entry in worded if column is mode] == [top]
        is_searched = len(order) <= max(_MOST_MATCHED, min(n_cells.max(), _MOST_SOLVED))
        if gone[top] and times > 1.2 and (is_named or abs(times - round(times)) < 1e-4):
            yield Doubt(
                f"what is left sums to {times:.3g} times {_levels([(mode, top)])}, so subtotals are counted "
                f"too. Remove them; the largest levels are {listed(mode.entries[i] for i in order[:4])}."
            )
        elif is_named and not gone[top] and (times < 2 or len(gone) > _MOST_ENUMERATED):
            yield from _notes(table.options, [], [(mode, top)])
        elif not is_searched and times > 1.2 and (n_large := _n_outliers(sizes[order])):
            yield Doubt(
                f"kept {_levels([(mode, i) for i in order[:n_large]])}, far above the other levels, which "
                "are too many to search for parts. If that is a subtotal, remove it."
            )


def _n_outliers(sizes: NDArray[np.number]) -> int:
    """Count the largest sizes that stand apart. In a Pareto tail, rank × gap between logarithms is even."""
    gaps = -np.diff(np.log(sizes[:14]))
    scaled = gaps * np.arange(1, 14)
    is_apart = [gaps[k] > 0.4 and scaled[k] > 7 * scaled[k + 1 : k + 9].mean() for k in range(5)]
    return int(np.flatnonzero(is_apart).max(initial=-1)) + 1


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


def _also_if_sums(marked: Mask, levels: Sequence[Level], modes: Sequence[Column], values: Array) -> Mask:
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
        doubt = Doubt(f"left out {fact} If that is wrong, use {keep}.")
        notes.append(f"Left out {fact}" if options.totals else doubt)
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
