"""Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from itertools import islice
from typing import Any

from interactome._errors import DataError
from interactome._extras import require
from interactome._wording import listed, quoted
from interactome.data.dataset import Dataset
from interactome.data.files.archives import check_unpacked_size, reporting_damage
from interactome.data.files.formulas import check_formulas
from interactome.data.files.merged import find_merges, refuse_merged_values, unmerged
from interactome.data.grids.grid import make_grid
from interactome.data.grids.sheets import from_grid
from interactome.data.options import ReadOptions
from interactome.data.tables.levels import entry_of
from interactome.data.tables.numbers import Entry
from interactome.data.tables.table import folded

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
