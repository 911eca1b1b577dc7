"""Excel workbooks, with their merged cells and uncalculated formulas."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime, time
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from interactome._util.errors import DataError, InteractomeWarning, require
from interactome._util.wording import listed, quoted
from interactome.data.axes import Axes
from interactome.data.dataset import Dataset
from interactome.data.files.archives import check_unpacked_size, reporting_damage
from interactome.data.options import ReadOptions
from interactome.data.tables.levels import entry_of
from interactome.data.tables.numbers import Entry, is_number, read_numbers
from interactome.data.tables.sheets import from_grid
from interactome.data.tables.table import Grid, folded, make_grid

# Formulas in a workbook that no spreadsheet program has calculated.

_FORMULA_END = rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)\s*"
_WITHOUT_RESULT = re.compile(_FORMULA_END + rb"(?:<(?:\w+:)?v(?: ?/>|></)|</(?:\w+:)?c>)")
_WITH_ZERO = re.compile(_FORMULA_END + rb"<(?:\w+:)?v>0<")
# A library that cannot calculate asks for it to be done on opening. XlsxWriter stores 0 until then.
_LEFT_TO_CALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)""")
_ADVICE = "Open the workbook in a spreadsheet program, recalculate it and save it."


def check_formulas(raw: bytes, sheet: Any, xml: bytes, source: str) -> int | None:
    """Refuse a formula that would read as missing or as 0. Return the row if they are only totals."""
    may_be_zero = _WITH_ZERO.search(xml) and _LEFT_TO_CALCULATE.search(
        zipfile.ZipFile(io.BytesIO(raw)).read("xl/workbook.xml")
    )
    if not (may_be_zero or _WITHOUT_RESULT.search(xml)):
        return None
    written = require("openpyxl").load_workbook(io.BytesIO(raw), read_only=True)[sheet.title]
    for each in (sheet, written):
        each.reset_dimensions()
    empty, zero, has_results, last_row = [], [], False, 0
    for result_row, written_row in zip(sheet.iter_rows(), written.iter_rows(), strict=True):
        for result, cell in zip(result_row, written_row, strict=True):
            last_row = last_row if cell.value is None else cell.row
            if cell.data_type != "f":
                continue
            if result.value is None and result.data_type == "n":
                empty.append(cell)
            elif may_be_zero and result.value == 0 and result.data_type == "n":
                zero.append(cell)
            else:
                has_results = True
    if zero and has_results:  # whoever supplied the other results may have meant these
        message = (
            f"the formula in cell {zero[0].coordinate} of {source} has the result 0, which may stand for "
            f"one that was never calculated. {_ADVICE}"
        )
        warnings.warn(message, InteractomeWarning, stacklevel=2)
    faulty = empty if has_results else empty + zero
    if faulty and all(cell.row == last_row and _adds_up_its_column(cell) for cell in faulty):
        return last_row
    if faulty:
        raise DataError(
            f"cell {faulty[0].coordinate} of {source} holds a formula that was never calculated. {_ADVICE}"
        )
    return None


def _adds_up_its_column(cell: Any) -> bool:
    own = rf"\$?{cell.column_letter}\$?\d+"
    return bool(
        re.fullmatch(
            rf"=(SUM\(|SUBTOTAL\(\d+, ?)({own}:{own}|\w*\[[^]]+\])\)", str(cell.value), re.IGNORECASE
        )
    )


# Merged cells on a sheet: a label holds for all that it spans, and a value cannot be shared out.

_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


class Merge(NamedTuple):
    """Rows count from 1, as the sheet's do, and columns from 0."""

    name: str
    left: int
    top: int
    right: int
    bottom: int


def find_merges(xml: bytes) -> list[Merge]:
    """List a sheet's merged ranges, of which openpyxl's streaming reader does not tell."""
    bounds = require("openpyxl.utils").range_boundaries
    ranges = [(name.decode(), *bounds(name.decode())) for name in _MERGED.findall(xml)]
    return [Merge(name, left - 1, top, right - 1, bottom) for name, left, top, right, bottom in ranges]


def unmerged(rows: Iterable[list[Entry]], merges: list[Merge]) -> Iterator[list[Entry]]:
    """Repeat a merged cell down the rows that it spans, and drop whatever it hides."""
    starting: dict[int, list[Merge]] = {}
    for merge in merges:
        starting.setdefault(merge.top, []).append(merge)
    spanning: list[tuple[Merge, Entry]] = []
    for number, row in enumerate(rows, 1):
        spanning = [(merge, entry) for merge, entry in spanning if number <= merge.bottom]
        spanning += [(merge, row[merge.left]) for merge in starting.get(number, ()) if merge.left < len(row)]
        for merge, _ in spanning:
            row[merge.left : merge.right + 1] = [""] * len(row[merge.left : merge.right + 1])
        has_more = any(entry != "" for entry in row)  # else the row only adds height to the one above
        for merge, entry in spanning:
            if has_more or number == merge.top:
                row += [""] * (merge.left + 1 - len(row))
                row[merge.left] = entry
        yield row


def refuse_merged_values(merges: list[Merge], grid: Grid, axes: Axes) -> None:
    """Refuse a merged number that turned out to be a value. Only reading the table tells it from a label."""
    row_of = {line: row for row, line in enumerate(grid.lines.tolist())} if merges else {}
    are_labels: dict[tuple[bool, int], bool] = {}
    for merge in merges:
        row = row_of.get(merge.top)
        if row is None or merge.left >= grid.codes.shape[1] or not is_number(grid.row(row)[merge.left]):
            continue
        is_down = row + 1 < len(grid.lines) and grid.lines[row + 1] <= merge.bottom
        is_across = (
            merge.right > merge.left
            and axes.form.kind != "long"
            and int(np.count_nonzero(grid.codes[row])) > 1
        )
        line = (is_across, row if is_across else merge.left)
        if (is_down or is_across) and line not in are_labels:
            codes = grid.codes[row] if is_across else grid.codes[:, merge.left]
            are_labels[line] = _are_labels([grid.entries[code] for code in codes.tolist()], axes)
        if (is_down or is_across) and not are_labels[line]:
            raise DataError(
                f"cells {merge.name} of {grid.source} are merged, so one value stands for several cells of "
                "the table. Unmerge them, and give each its own value or leave it empty."
            )


def _are_labels(entries: list[Entry], axes: Axes) -> bool:
    """Tell whether a row or a column of the sheet holds anything but the values."""
    if axes.form.kind == "long":
        return axes.form.value is None or folded(axes.form.value) not in (folded(str(e)) for e in entries)
    levels = read_numbers([label for labels in axes.levels for label in labels or ()]).values
    return bool(np.isin(read_numbers([entry for entry in entries if is_number(entry)]).values, levels).all())


# Excel workbooks.

_SAMPLE_ROWS = 100


def read_workbook(raw: bytes, source: str, options: ReadOptions) -> Dataset:
    """Read the workbook's one table, or the sheet that was asked for."""
    openpyxl = require("openpyxl")
    with reporting_damage(source, "an Excel workbook"), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", module="openpyxl"
        )  # about styles and extensions, which are not read
        archive = zipfile.ZipFile(io.BytesIO(raw))
        check_unpacked_size(archive, source)
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        sheet = _choose_sheet(book.worksheets, source, options)
        notes = [f"Read sheet {quoted(sheet.title)} of {source}."] if len(book.worksheets) > 1 else []
        xml = archive.read(sheet._worksheet_path)
        merges, totals = find_merges(xml), check_formulas(raw, sheet, xml, source)
        if totals is not None:
            notes.append(f"Left out row {totals} of {source}, whose formulas add up the columns.")
        rows = islice(_rows(sheet), None if totals is None else totals - 1)
        grid = make_grid(unmerged(rows, merges), source, notes=notes)
    dataset = from_grid(grid, options)
    refuse_merged_values(merges, grid, dataset.axes)
    return dataset


def _rows(sheet: Any) -> Iterator[list[Entry]]:
    sheet.reset_dimensions()  # programs misstate them
    return ([_entry(value) for value in row] for row in sheet.iter_rows(values_only=True))


def _entry(value: Any) -> Entry:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    return entry_of(value.date() if isinstance(value, datetime) and value.time() == time() else value)


def _choose_sheet(sheets: list[Any], source: str, options: ReadOptions) -> Any:
    names = listed(sheet.title for sheet in sheets)
    if options.sheet is not None:
        chosen = [sheet for sheet in sheets if folded(sheet.title) == folded(options.sheet)]
        if not chosen:
            raise DataError(f"{source} has no sheet {quoted(options.sheet)}. Its sheets are {names}.")
        return chosen[0]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    tables = [sheet for sheet in visible if _holds_table(sheet)] or visible[:1]
    if len(tables) > 1:
        first = options.spell("sheet", tables[0].title)
        raise DataError(f"{source} has tables on several of its sheets: {names}. Choose one, as in {first}.")
    return tables[0]


def _holds_table(sheet: Any) -> bool:
    return sum(len(row) - row.count("") > 1 for row in islice(_rows(sheet), _SAMPLE_ROWS)) > 1
