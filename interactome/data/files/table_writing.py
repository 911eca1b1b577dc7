"""A tensor as the rows of a CSV file or a sheet."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from interactome._extras import require
from interactome._text import spreadsheet_text
from interactome.data.axes import Axes, Dialect, Label
from interactome.data.restoring import row_order, value_name, wide_layout
from interactome.data.tables.dates import read_days

_BATCH = 65_536  # rows held as Python objects at a time
_ILLEGAL_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_DAY = re.compile(r"(19|2\d)\d\d-\d\d-\d\d")

Render = Callable[[Label], Any]  # how one format writes a label or a value


def extent(axes: Axes) -> tuple[int, int]:
    """Return the most rows and columns that the table will have."""
    if axes.form.kind in ("two-way", "matrix"):
        return axes.shape[0] + 1, axes.shape[1] + 1
    return math.prod(axes.shape) + 1, len(axes.shape) + 1


def write_delimited(stream: BinaryIO, cells: NDArray[Any], axes: Axes, suffix: str) -> None:
    """Write text with the separator and decimal mark of the input, as far as the suffix allows."""
    dialect = axes.form.dialect or Dialect("\t" if suffix == ".txt" else ",")
    delimiter = dialect.delimiter
    if suffix == ".tsv":
        delimiter = "\t"
    elif suffix == ".csv" and delimiter in "\t ":
        delimiter = ","
    decimal = "." if delimiter == "," else dialect.decimal

    def render(entry: Label) -> str:
        return (
            spreadsheet_text(entry) if isinstance(entry, str) else _number_text(entry).replace(".", decimal)
        )

    text = io.TextIOWrapper(stream, encoding="utf-8-sig" if dialect.marked else "utf-8", newline="")
    try:
        csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(_rows(cells, axes, render))
    finally:
        text.detach()  # the caller closes the stream


def write_sheet(stream: BinaryIO, cells: NDArray[Any], axes: Axes) -> None:
    """Write a workbook in which labels are text, dates are dates and numbers keep every digit."""
    openpyxl = require("openpyxl")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("data")

    def cell(entry: Label) -> Any:
        if isinstance(entry, str) and _DAY.fullmatch(entry) and read_days([entry], "ymd"):
            return date.fromisoformat(entry)
        # Left to itself, openpyxl would take =A1 for a formula, and round numbers to 16 digits.
        is_text = isinstance(entry, str)
        text = _ILLEGAL_IN_XML.sub("\ufffd", entry) if isinstance(entry, str) else _number_text(entry)
        made = openpyxl.cell.WriteOnlyCell(sheet, text)
        made.data_type = "s" if is_text else "n"
        return made if text else None

    for row in _rows(cells, axes, lambda entry: entry):
        sheet.append([cell(entry) for entry in row])
    book.save(stream)


def _number_text(number: float) -> str:
    return "" if number != number else repr(number).removesuffix(".0")


def _rows(cells: NDArray[Any], axes: Axes, render: Render) -> Iterator[Sequence[Any]]:
    labels = [np.array([render(x) for x in axes.labels(axis)], dtype=object) for axis in range(cells.ndim)]
    if axes.form.kind == "matrix":
        yield from ([render(value) for value in row.tolist()] for row in cells)
    elif axes.form.kind == "two-way":
        (rows,), (columns,) = wide_layout(axes)
        yield [render(axes.form.details.get("corner", "")), *labels[1][columns]]
        yield from ([labels[0][row], *map(render, cells[row, columns].tolist())] for row in rows)
    else:
        yield from _long_rows(cells, axes, labels, render)


def _long_rows(cells: NDArray[Any], axes: Axes, labels: list[Any], render: Render) -> Iterator[Sequence[Any]]:
    position = cells.ndim if axes.form.value_position is None else axes.form.value_position
    header = list(axes.modes or (f"mode{name}" for name in axes.names))
    header.insert(position, value_name(axes))
    yield [render(name) for name in header]
    order = row_order(axes)
    for start in range(0, len(order), _BATCH):
        codes = np.unravel_index(order[start : start + _BATCH], axes.shape)
        columns = [levels[code].tolist() for levels, code in zip(labels, codes, strict=True)]
        columns.insert(position, list(map(render, cells[codes].tolist())))
        yield from zip(*columns, strict=True)
