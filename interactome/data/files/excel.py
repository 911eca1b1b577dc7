"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from itertools import islice
from typing import Any

from interactome._errors import DataError
from interactome._extras import require
from interactome._wording import listed, quoted
from interactome.data.files.archives import check_unpacked_size, reporting_damage
from interactome.data.grids.grid import Grid, make_grid
from interactome.data.options import ReadOptions
from interactome.data.tables.levels import entry_of
from interactome.data.tables.numbers import Entry
from interactome.data.tables.table import folded

_FORMULA_WITHOUT_RESULT = re.compile(rb"(</f>|<f[^<>]*/>)(<v ?/>|<v></v>)?</c>")
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"')
_SAMPLE_ROWS = 100


def read_sheet(raw: bytes, source: str, options: ReadOptions) -> Grid:
    """Return the cells of the workbook's one table, or of the sheet that was asked for."""
    openpyxl = require("openpyxl")
    with reporting_damage(source, "an Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        archive = zipfile.ZipFile(io.BytesIO(raw))
        check_unpacked_size(archive, source)
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        sheet = _choose_sheet(book.worksheets, source, options)
        # The streaming reader tells of neither merged cells nor formulas, so look for them here.
        xml = archive.read(sheet._worksheet_path)
        if b"<f" in xml and _FORMULA_WITHOUT_RESULT.search(xml):
            formulas = openpyxl.load_workbook(io.BytesIO(raw), read_only=True)[sheet.title]
            _refuse_uncalculated(sheet, formulas, source)
        notes = [f"Read sheet {quoted(sheet.title)} of {source}."] if len(book.worksheets) > 1 else []
        return make_grid(_unmerged(_rows(sheet), xml), source, notes=notes)


def _unmerged(rows: Iterator[list[Entry]], xml: bytes) -> Iterator[list[Entry]]:
    """Repeat a label in the rows that its merged cell spans."""
    position = require("openpyxl.utils").column_index_from_string
    last_rows = {(position(c.decode()) - 1, int(top)): int(end) for c, top, end in _MERGED_DOWN.findall(xml)}
    spanning: dict[int, tuple[Entry, int]] = {}
    for number, row in enumerate(rows, 1):
        for column, entry in enumerate(row if last_rows and any(entry != "" for entry in row) else ()):
            label, last_row = spanning.get(column, ("", 0))
            if entry == "" and number <= last_row:
                row[column] = label
            elif (column, number) in last_rows and column < len(row) - 1:  # a value is never repeated
                spanning[column] = entry, last_rows[column, number]
        yield row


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
        raise DataError(f"{source} has tables on several of its sheets: {names}. Choose one with --sheet.")
    return tables[0]


def _holds_table(sheet: Any) -> bool:
    return sum(len(row) - row.count("") > 1 for row in islice(_rows(sheet), _SAMPLE_ROWS)) > 1


def _refuse_uncalculated(results: Any, formulas: Any, source: str) -> None:
    """A formula that was never calculated would otherwise read as a missing value."""
    for sheet in (results, formulas):
        sheet.reset_dimensions()
    for result_row, formula_row in zip(results.iter_rows(), formulas.iter_rows(), strict=True):
        for result, cell in zip(result_row, formula_row, strict=True):
            if cell.data_type == "f" and result.value is None and result.data_type == "n":
                raise DataError(
                    f"cell {cell.coordinate} of {source} holds a formula but not its result. "
                    "Open the workbook in a spreadsheet program and save it."
                )
