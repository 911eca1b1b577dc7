"""Formulas in a workbook that no spreadsheet program has calculated."""

import io
import re
import warnings
import zipfile
from typing import Any

from interactome._errors import DataError, InteractomeWarning
from interactome._extras import require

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
