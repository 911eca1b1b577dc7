"""Write a result in the form that the data came in, or that the file's suffix asks for."""

import csv
import io
import math
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import InteractomeError, require
from interactome._util.files import PathLike, atomic_write, check_output
from interactome._util.text import spreadsheet_text
from interactome._util.wording import counted, shape_text
from interactome.data.axes import Axes, Dialect, Label
from interactome.data.dataset import Dataset, check_dense
from interactome.data.files import images
from interactome.data.files.archives import write_member
from interactome.data.files.array_files import levels_variable
from interactome.data.restoring import label_array, row_order, value_name, wide_layout
from interactome.data.tables.levels import read_days

# A tensor as the rows of a CSV file or a sheet.

_BATCH = 65_536  # rows held as Python objects at a time
_ILLEGAL_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_DAY = re.compile(r"(19|2\d)\d\d-\d\d-\d\d")

Render = Callable[[Label], Any]  # how one format writes a label or a value
TableRows = Callable[[Render], Iterable[Sequence[Any]]]


def extent(axes: Axes) -> tuple[int, int]:
    """Return the most rows and columns that the table will have."""
    if axes.form.kind in ("two-way", "matrix"):
        return axes.shape[0] + 1, axes.shape[1] + 1
    return math.prod(axes.shape) + 1, len(axes.shape) + 1


def write_delimited(stream: BinaryIO, table: TableRows, dialect: Dialect | None, suffix: str) -> None:
    """Write text with the separator and decimal mark of the input, as far as the suffix allows."""
    dialect = dialect or Dialect("\t" if suffix == ".txt" else ",")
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
        csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(table(render))
    finally:
        text.detach()  # the caller closes the stream


def write_sheets(stream: BinaryIO, tables: Mapping[str, TableRows]) -> None:
    """Write a workbook in which labels are text, dates are dates and numbers keep every digit."""
    openpyxl = require("openpyxl")
    book = openpyxl.Workbook(write_only=True)

    def cell(sheet: Any, entry: Label) -> Any:
        if isinstance(entry, str) and _DAY.fullmatch(entry) and read_days([entry], "ymd"):
            return date.fromisoformat(entry)
        # Left to itself, openpyxl would take =A1 for a formula, and round numbers to 16 digits.
        is_text = isinstance(entry, str)
        text = _ILLEGAL_IN_XML.sub("\ufffd", entry) if isinstance(entry, str) else _number_text(entry)
        made = openpyxl.cell.WriteOnlyCell(sheet, text)
        made.data_type = "s" if is_text else "n"
        return made if text else None

    for name, table in tables.items():
        sheet = book.create_sheet(name)
        for row in table(lambda entry: entry):
            sheet.append([cell(sheet, entry) for entry in row])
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


# Write a result in the form that the data came in, or that the file's suffix names.

SUFFIXES = (".npy", ".npz", ".mat", ".csv", ".tsv", ".txt", ".xlsx")
_MOST_IN_MATLAB = 2**31 // 8 - 1  # cells of one variable in the v5 format
_MOST_ON_A_SHEET = (2**20, 2**14)


def check_destination(path: PathLike, dataset: Dataset) -> None:
    """Refuse, before a fit starts, a file that `write_array` could not write for this data."""
    axes, target = _as_read(dataset.axes), Path(path)
    check_dense(axes.shape)
    if _is_folder_of_images(target, axes):
        check_output(target.resolve().with_name(f".{os.getpid()}.tmp") if target.is_dir() else target)
        images.check_image_folder(target, axes)
        return
    suffix = check_output(path, suffixes=SUFFIXES).suffix.lower()
    n_cells = math.prod(axes.shape)
    too_many = suffix == ".mat" and n_cells > _MOST_IN_MATLAB
    if suffix == ".xlsx":
        require("openpyxl")
        too_many = any(np.greater(extent(axes), _MOST_ON_A_SHEET))
    if too_many:
        raise InteractomeError(
            f"cannot write {path}: {counted(n_cells, 'cell')} are too many for a {suffix} file. "
            "Use .npz or .csv."
        )


def write_array(path: PathLike, array: Any, dataset: Dataset) -> None:
    """Write an array of the dataset's shape, atomically and without rounding.

    Reading the file gives every value back exactly, except from images, which hold whole numbers.
    """
    check_destination(path, dataset)
    axes, target = _as_read(dataset.axes), Path(path)
    cells = np.asarray(array).reshape(axes.shape)
    if _is_folder_of_images(target, axes):
        images.write_images(target, cells, axes)
        return
    with atomic_write(target) as stream:
        match target.suffix.lower():
            case ".npy":
                np.save(stream, cells, allow_pickle=False)
            case ".npz":
                _write_npz(stream, cells, axes)
            case ".mat":
                _write_mat(stream, cells, axes)
            case ".xlsx":
                write_sheets(stream, {"data": partial(_rows, cells, axes)})
            case suffix:
                write_delimited(stream, partial(_rows, cells, axes), axes.form.dialect, suffix)


class LabelledRows(NamedTuple):
    """A table with a column of labels for each of the axes, and then columns of numbers."""

    axes: Axes
    codes: NDArray[np.integer]  # a row of levels for each axis; an unanswered one is left empty
    headings: Sequence[str]
    numbers: NDArray[np.float64]

    def rows(self, render: Render) -> Iterator[Sequence[Any]]:
        yield [render(name) for name in (*self.axes.names, *self.headings)]
        labels = [[*map(render, self.axes.labels(axis)), ""] for axis in range(len(self.codes))]
        for levels, numbers in zip(self.codes.T, self.numbers, strict=True):
            yield [*map(list.__getitem__, labels, levels.tolist()), *map(render, numbers.tolist())]


def write_tables(path: PathLike, tables: Mapping[str, LabelledRows], dialect: Dialect | None) -> None:
    """Write a workbook with a sheet for each table, or one table as text."""
    suffix = Path(path).suffix.lower()
    for table in tables.values() if suffix == ".xlsx" else ():
        size = len(table.numbers) + 1, len(table.codes) + len(table.headings)
        if any(np.greater(size, _MOST_ON_A_SHEET)):
            raise InteractomeError(
                f"cannot write {path}: {shape_text(size)} cells are too many for a sheet. Use CSV."
            )
    with atomic_write(path) as stream:
        if suffix == ".xlsx":
            write_sheets(stream, {name: table.rows for name, table in tables.items()})
        else:
            (table,) = tables.values()
            write_delimited(stream, table.rows, dialect, suffix)


def _as_read(axes: Axes) -> Axes:
    return axes if axes.reshaped_from is None else _as_read(axes.reshaped_from)


def _is_folder_of_images(target: Path, axes: Axes) -> bool:
    return axes.form.kind == "images" and (not target.suffix or target.is_dir())


def _variables(cells: NDArray[Any], axes: Axes) -> dict[str, NDArray[Any]]:
    name = axes.form.details.get("variable", "data")
    variables = {name if re.fullmatch(r"[A-Za-z]\w{0,30}", name, re.ASCII) else "data": cells}
    if axes.modes is not None:
        variables["modes"] = np.array(axes.modes)
    for axis, labels in enumerate(axes.levels):
        if labels is not None:
            typed = label_array(labels)
            variables[levels_variable(axis)] = typed.astype(str) if typed.dtype == object else typed
    return variables


def _write_npz(stream: BinaryIO, cells: NDArray[Any], axes: Axes) -> None:
    with zipfile.ZipFile(stream, "w") as archive:
        for name, array in _variables(cells, axes).items():
            write_member(archive, f"{name}.npy", array)


def _write_mat(stream: BinaryIO, cells: NDArray[Any], axes: Axes) -> None:
    from scipy.io import savemat

    # Objects become a cell array, where a character matrix would pad its rows.
    variables = _variables(cells, axes).items()
    savemat(stream, {name: a.astype(object) if a.dtype.kind == "U" else a for name, a in variables})
