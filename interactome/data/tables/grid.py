"""The cells of a text file or a sheet, before anything is known about their meaning."""

from __future__ import annotations

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, count, islice

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError
from interactome._util.memory import check_memory
from interactome._util.text import from_spreadsheet_text
from interactome.data.axes import Dialect
from interactome.data.tables.numbers import Entry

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
