"""A table as bare cells and as named columns, whether it came from text, a spreadsheet or a frame."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, count, islice
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError
from interactome._util.memory import check_memory
from interactome._util.text import from_spreadsheet_text
from interactome._util.wording import listed, quoted, suggestion
from interactome.data.axes import Dialect
from interactome.data.dataset import code_type
from interactome.data.options import ReadOptions
from interactome.data.tables.numbers import Entry, Numbers, is_missing, is_number, read_numbers, rise_evenly

# The cells of a text file or a sheet, before anything is known about their meaning.

EMPTY = 0  # the code of an empty cell
_BATCH = 256  # rows held as Python objects at a time; few enough to stay in the cache
_PADDING = " \t\r\n\x00\x1a\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, each cell as the number of its entry."""

    codes: NDArray[np.int32]  # (rows, columns)
    entries: Sequence[Entry]
    lines: NDArray[np.integer]  # where each row starts, from 1
    widths: NDArray[np.integer]  # how many fields each row was written with
    source: str
    dialect: Dialect | None = None  # None for a sheet
    notes: tuple[str, ...] = ()

    def row(self, row: int) -> list[Entry]:
        return [self.entries[code] for code in self.codes[row].tolist()]

    def place(self, row: int) -> str:
        """Point at a row for a message."""
        return f"{'line' if self.dialect else 'row'} {self.lines[row]} of {self.source}"


def make_grid(
    rows: Iterable[Sequence[Entry]], source: str, dialect: Dialect | None = None, notes: Sequence[str] = ()
) -> Grid:
    """Gather rows at four bytes a cell, so that no cell stays a Python object."""
    code_of: dict[Entry, int] = defaultdict(count(EMPTY + 1).__next__, {"": EMPTY})
    batches, row_widths = [], list[int]()
    remaining = iter(rows)
    while batch := list(islice(remaining, _BATCH)):
        row_widths.extend(map(len, batch))
        batches.append(np.fromiter(map(code_of.__getitem__, chain.from_iterable(batch)), np.int32))
    widths = np.array(row_widths, dtype=np.intp)
    codes = _padded(batches, widths, source)
    written = list(code_of)
    lines = np.arange(1, len(codes) + 1) + (_earlier_breaks(codes, written) if dialect else 0)
    entries = [_cleaned(entry) if isinstance(entry, str) else entry for entry in written]
    if entries != written:
        code_of = defaultdict(count().__next__)
        codes = np.fromiter(map(code_of.__getitem__, entries), np.int32)[codes]
        entries = list(code_of)
    filled = codes.any(axis=1)
    if not filled.any():
        raise DataError(f"{source} is empty.")
    if not filled.all():
        codes, lines, widths = codes[filled], lines[filled], widths[filled]
    return Grid(codes, entries, lines, widths, source, dialect, tuple(notes))


def _padded(batches: list[NDArray[np.int32]], widths: NDArray[np.intp], source: str) -> NDArray[np.int32]:
    shape = len(widths), int(widths.max(initial=0))
    what = f"{source}, with {shape[0]:,} rows of up to {shape[1]:,} cells,"
    check_memory(16 * shape[0] * shape[1], what, "Remove stray cells far from the table.")
    cells = np.concatenate([np.zeros(0, np.int32), *batches])
    batches.clear()
    if len(cells) == shape[0] * shape[1]:
        return cells.reshape(shape)
    codes = np.zeros(shape, np.int32)
    codes[np.arange(shape[1]) < widths[:, None]] = cells
    return codes


def _earlier_breaks(codes: NDArray[np.int32], entries: list[Entry]) -> NDArray[np.intp] | int:
    """Count, for each row, the line breaks inside quoted fields above it."""
    breaks = np.array([entry.count("\n") if isinstance(entry, str) else 0 for entry in entries], np.int32)
    if not breaks.any():
        return 0
    inside = breaks[codes].sum(axis=1)
    return np.cumsum(inside) - inside


def _cleaned(text: str) -> str:
    text = text.strip(_PADDING)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
    return from_spreadsheet_text(text)


# A table as named columns, from any source, and what each one's heading and numbers say about it.

Mask = NDArray[np.bool_]  # a flag for each row

_SAMPLE = 200  # rows that show whether a column holds numbers
YEARS = range(1900, 2101)
FEW_LEVELS = 12
FEWEST_IDS = 20  # fewer distinct entries may well be levels

# What a heading suggests. It only breaks a tie that the table's shape leaves.
_HEADINGS = {
    "count": r"freq(uency)?|counts?|cnt|n|anzahl|häufigkeit",
    "value": r"val(ues?)?|obs_value|wert",
    "mode": r"year|quarter|month|week|(week)?day|date|time|hour|minute|age|sex|gender|p?class|grade|group|"
    r"level|category|type|zip|rating|dose|(.*[ _.])?(id|code)",
    "amount": r"(.*[ _.])?(counts?|total|sum|amount|sales|units|qty|quantity|cases|weights?|number)|"
    r"(n|num)[ _.].+",
}
_ID_NAME = re.compile(r"(?i:(.*[ _.])?(id|uuid|key)|index|row|no\.?|nr\.?|#)|.*[a-z]I[dD]")


@dataclass(frozen=True, eq=False)
class Column:
    """Each distinct entry once, and for each row the number of its entry."""

    name: str
    codes: NDArray[np.integer]
    entries: Sequence[Entry]  # in order of appearance
    ordered: bool = False  # the entries are categories, in an order that someone chose
    index: Any = None  # pandas' own index of the entries
    masked: NDArray[np.bool_] | None = None  # the rows that `missing=` marks in the column as it was given

    @classmethod
    def of(cls, name: str, codes: NDArray[np.integer], entries: Sequence[Entry]) -> Column:
        """Make a column of only those entries that the codes use."""
        used, codes = _in_order_of_appearance(codes)
        return cls(name, codes, [entries[i] for i in used.tolist()])

    @classmethod
    def from_entries(cls, name: str, entries: Iterable[Entry]) -> Column:
        """Make a column of one entry for each row."""
        code_of: dict[Entry, int] = {}
        codes = np.array([code_of.setdefault(entry, len(code_of)) for entry in entries])
        return cls(name, codes, list(code_of))

    @classmethod
    def joined(cls, columns: Sequence[Column]) -> Column:
        """Make one column of the combinations of entries that the rows have."""
        rows = zip(*([str(c.entries[code]) for code in c.codes.tolist()] for c in columns), strict=True)
        return cls.from_entries("_".join(c.name for c in columns if c.name), map(" / ".join, rows))

    def at(self, rows: NDArray[np.integer]) -> Column:
        """Return these rows, by number."""
        return replace(self, codes=self.codes[rows]).rows(np.ones(len(rows), dtype=bool))

    def rows(self, chosen: NDArray[np.bool_]) -> Column:
        """Return these rows, without the entries that only other rows have."""
        used, codes = _in_order_of_appearance(self.codes[chosen])
        if self.ordered:
            used, codes = np.sort(used), np.argsort(np.argsort(used))[codes]
        index = None if self.index is None else self.index.take(used)
        return replace(self, codes=codes, entries=[self.entries[i] for i in used.tolist()], index=index)

    def first_row(self, entry: int) -> int:
        """Return the first row that has this entry."""
        return int(np.argmax(self.codes == entry))

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it mostly holds numbers. A few typing mistakes do not make it text."""
        rows = Counter(self.codes[:: max(1, len(self.codes) // _SAMPLE)].tolist())
        sample = [(entry, n) for code, n in rows.items() if not is_missing(entry := self.entries[code])]
        sample = sample or [(entry, 1) for entry in self.entries[:_SAMPLE] if not is_missing(entry)]
        numeric = sum(n for entry, n in sample if is_number(entry) and not isinstance(entry, bool))
        return not self.ordered and numeric >= 0.6 * sum(n for _, n in sample) > 0

    @cached_property
    def suggests(self) -> str | None:
        """What the heading suggests: a "count", "value", "mode" or "amount"."""
        name = folded(self.name)
        return next((part for part, words in _HEADINGS.items() if re.fullmatch(words, name)), None)

    @property
    def has_id_name(self) -> bool:
        if folded(self.name) == "no":  # unless it counts the rows, it stands beside "yes"
            return [str(entry) for entry in self.entries[:3]] == ["1", "2", "3"]
        return bool(_ID_NAME.fullmatch(self.name))

    @property
    def is_padded(self) -> bool:
        """Whether it has codes such as 007, which nobody adds up."""
        return any(isinstance(entry, str) and re.match(r"0\d", entry) for entry in self.entries[:100])

    @cached_property
    def varies(self) -> bool:
        return bool((self.codes != self.codes[0]).any())

    @property
    def is_balanced(self) -> bool:
        """Whether all entries are repeated equally often, as in a design."""
        counts = np.bincount(self.codes)
        return bool(counts.min() == counts.max() > 1)

    @property
    def is_all_distinct(self) -> bool:
        return len(self.entries) == len(self.codes)


def _in_order_of_appearance(codes: NDArray[np.integer]) -> tuple[NDArray[np.intp], NDArray[np.integer]]:
    first = np.full(int(codes.max(initial=0)) + 1, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    used = np.flatnonzero(first < len(codes))
    used = used[np.argsort(first[used])]
    renumbered = np.zeros(len(first), dtype=code_type(len(used)))
    renumbered[used] = np.arange(len(used))
    return used, renumbered[codes]


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length, and what a message needs in order to point at a row."""

    columns: Sequence[Column]
    place: Callable[[int], str]  # "line 7 of survey.csv"
    options: ReadOptions
    dialect: Dialect | None = None  # only text files have one
    notes: tuple[str, ...] = ()
    _numbers: dict[Column, Numbers] = field(default_factory=dict, repr=False)

    @property
    def n_rows(self) -> int:
        return len(self.columns[0].codes)

    def find(self, name: str) -> Column | None:
        """Return the column with this name, or else the only one that differs just in case."""
        exact = [column for column in self.columns if column.name == name]
        found = exact or [column for column in self.columns if folded(column.name) == folded(name)]
        return found[0] if len(found) == 1 else None

    def column(self, name: str) -> Column:
        """Return the column with this name, which must be there."""
        found = self.find(name)
        if found is None:
            names = [column.name for column in self.columns]
            raise DataError(
                f"the table has no column {quoted(name)}.{suggestion(name, names)} "
                f"Its columns are {listed(names)}."
            )
        return found

    def without(self, columns: Sequence[Column], note: str) -> Table:
        """Return the other columns, with a note that says why."""
        others = [column for column in self.columns if column not in columns]
        return replace(self, columns=others, notes=(*self.notes, note))

    def numbers(self, column: Column) -> Numbers:
        """Read a column's entries as numbers, once."""
        if column not in self._numbers:
            self._numbers[column] = read_numbers(column.entries, self.options.decimal)
        return self._numbers[column]

    def values(self, column: Column) -> NDArray[np.float64]:
        """Return the number that each entry is, or NaN."""
        return self.numbers(column).values

    def ladder(self, column: Column) -> NDArray[np.float64]:
        """Return a column's different numbers, in order."""
        return np.unique(self.values(column)[np.isfinite(self.values(column))])

    def has_value_name(self, column: Column) -> bool:
        """Tell whether the heading, such as Freq, suggests the value."""
        if all(str(entry)[:1].isalpha() and not is_missing(entry) for entry in column.entries[:20]):
            return False  # words under "freq" say how often
        if folded(column.name) == "n" and all(len(c.name) == 1 for c in self.columns):  # perhaps a letter
            if (last := self.columns[-1]) is column:
                return not (self.find("l") and self.find("m"))
            return not last.is_numeric or last.name in self.options.mode_names
        return column.suggests in ("count", "value")

    def has_fractions(self, column: Column) -> bool:
        return bool((self.values(column) > np.floor(self.values(column))).any())

    def holds_years(self, column: Column) -> bool:
        return bool(np.isin(self.values(column), YEARS).all())

    def holds_indices(self, column: Column) -> bool:
        """Tell whether whole numbers count up from 0 or 1, skipping few."""
        ladder = self.ladder(column).tolist()
        return ladder[:1] in ([0], [1]) and ladder[-1] <= len(ladder) + 1 and not self.has_fractions(column)

    def ascends(self, column: Column) -> bool:
        """Tell whether each new number is larger than the last, as where the rows are sorted by levels."""
        return bool((np.diff(self.values(column)) > 0).all())

    def kind_of(self, column: Column) -> Literal["levels", "amounts", "ids", "unclear"]:
        """Judge what a numeric column holds by how its numbers are spread."""
        n_entries, n_rows, numbers = len(column.entries), self.n_rows, self.ladder(column)
        whole, is_last = not self.has_fractions(column), column is self.columns[-1]
        if whole and column.has_id_name:
            return "ids"
        if whole and column.is_all_distinct and n_rows >= FEWEST_IDS:
            return "ids" if self.ascends(column) or np.ptp(self.values(column)) == n_rows - 1 else "unclear"
        if n_entries > min(n_rows - 1, max(2, n_rows / 2)) and (is_last or not self.holds_indices(column)):
            return "amounts"
        is_few = n_entries <= min(FEW_LEVELS / 2 if is_last else FEW_LEVELS, n_rows / 4)
        if is_few or len(numbers) < 3 or rise_evenly(numbers) or (whole and np.diff(numbers).mean() <= 2):
            return "levels"
        return "unclear" if whole or n_entries <= FEW_LEVELS else "amounts"


def folded(name: str) -> str:
    """Return a name without the differences of case and spacing that nobody means."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def check_names(names: Iterable[str]) -> None:
    """Refuse a header that has a name twice."""
    seen: dict[str, int] = {}
    for position, name in enumerate(names, 1):
        if seen.setdefault(name, position) != position:
            raise DataError(
                f"columns {seen[name]} and {position} are both called {quoted(name)}. Rename one of them."
            )


@dataclass(frozen=True)
class Roles:
    """The parts that a table's columns play."""

    modes: Sequence[Column]
    value: Column | None  # None: each row counts one
    summed_over: Sequence[Column] = ()  # columns left out, whose levels may still divide the cells
    doubts: Sequence[str] = ()
    n_row_modes: int = 0  # of a wide table
