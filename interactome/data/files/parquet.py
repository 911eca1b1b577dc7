"""Parquet files, with what pandas notes in them about its index and its columns."""

import json
import re
from dataclasses import replace
from typing import Any

from interactome._util.errors import DataError, require
from interactome._util.memory import check_memory
from interactome.data.axes import Kind
from interactome.data.dataset import Dataset
from interactome.data.options import FILE_OPTIONS, ReadOptions
from interactome.data.tables.arrow import from_any_frame
from interactome.data.tables.frames import from_frame

_BYTES_A_CELL = 32  # the peak memory of reading


def read_parquet(raw: bytes, source: str, options: ReadOptions) -> Dataset:
    """Read the table in a Parquet file. A pivot that pandas saved is read as that frame would be."""
    options.refuse(FILE_OPTIONS, "a Parquet file")
    pyarrow, parquet = require("pyarrow"), require("pyarrow.parquet")
    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(raw))
        n_cells = file.metadata.num_rows * file.metadata.num_columns
        check_memory(_BYTES_A_CELL * n_cells, f"reading {source}", "Add up repeated rows first.")
        table = file.read()
        noted = table.schema.pandas_metadata or {}
    except (pyarrow.ArrowException, OSError, UnicodeError, json.JSONDecodeError):
        raise DataError(
            f"{source} is damaged, or is not a Parquet file. Export or download it again."
        ) from None
    headings, index = noted.get("column_indexes", []), noted.get("index_columns", ())
    if headings[1:] or any(level["name"] for level in headings):
        require("pandas")
        return _from_saved_pivot(table.to_pandas(), options)
    # pandas stores its index last, and under a made-up name if it only numbers the rows.
    names = sorted(table.column_names, key=lambda name: name not in index)
    is_number = {field.name: pyarrow.types.is_integer(field.type) for field in table.schema}
    names = [name for name in names if not (re.fullmatch(r"__index_level_\d+__", name) and is_number[name])]
    return from_any_frame(table.select(names), options, source)


def _from_saved_pivot(frame: Any, options: ReadOptions) -> Dataset:
    """Results come back as for any file, and not as a frame."""
    dataset = from_frame(frame, options)
    axes = dataset.axes
    kind: Kind = "two-way" if axes.form.kind == "wide frame" and len(axes.shape) == 2 else "long"
    return replace(dataset, axes=replace(axes, form=replace(axes.form, kind=kind, indexes=None)))
