"""A table as named columns, whether it came from text, a spreadsheet or pandas."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError
from interactome._util.wording import listed, quoted, suggestion
from interactome.data.axes import Dialect
from interactome.data.dataset import code_type
from interactome.data.options import ReadOptions
from interactome.data.tables.numbers import Entry, Numbers, is_missing, is_number, read_numbers

Mask = NDArray[np.bool_]  # a flag for each row

_SAMPLE = 200  # rows that show whether a column holds numbers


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
