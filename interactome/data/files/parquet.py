"""Parquet files, with what pandas notes in them about its index and its columns."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from interactome._util.errors import DataError, require
from interactome._util.memory import check_memory
from interactome.data.axes import Kind
from interactome.data.dataset import Dataset
from interactome.data.options import FILE_OPTIONS, ReadOptions
from interactome.data.tables.frames import from_any_frame, from_frame, has_pandas_types

_BYTES_A_CELL = 32  # the peak memory of reading


def read_parquet(raw: bytes, source: str, options: ReadOptions) -> Dataset:
    """Read the table in a Parquet file. What only pandas understands is read as that frame would be."""
    pyarrow, parquet = require("pyarrow"), require("pyarrow.parquet")
    with _reporting_damage(source):
        file = parquet.ParquetFile(pyarrow.BufferReader(raw))
        _check_size(file.metadata.num_rows * file.metadata.num_columns, source)
        table = file.read()
    return _from_table(table, source, options)


def parquet_parts(folder: Path) -> list[Path]:
    """The files of a partitioned table. Spark and others begin the names of their own with _ or a dot."""
    paths = (path for pattern in ("*.parquet", "*.pq") for path in folder.rglob(pattern) if path.is_file())
    return sorted(path for path in paths if all(p[0] not in "._" for p in path.relative_to(folder).parts))


def read_parquet_folder(folder: Path, options: ReadOptions) -> Dataset:
    """Read a partitioned table. A folder such as year=2024 gives its rows that column."""
    files = list(map(str, parquet_parts(folder)))
    with _reporting_damage(str(folder)):
        parts = require("pyarrow.dataset").dataset(files, partitioning="hive", partition_base_dir=str(folder))
        _check_size(parts.count_rows() * len(parts.schema), str(folder))
        table = parts.to_table()
    # The columns that name folders come last, where the value would be looked for.
    stored = next(parts.get_fragments()).physical_schema.names
    return _from_table(
        table.select(sorted(table.column_names, key=stored.__contains__)), str(folder), options
    )


@contextmanager
def _reporting_damage(source: str) -> Iterator[None]:
    try:
        yield
    except (require("pyarrow").ArrowException, OSError, UnicodeError, json.JSONDecodeError):
        raise DataError(
            f"{source} is damaged, or is not a Parquet file. Export or download it again."
        ) from None


def _check_size(n_cells: int, source: str) -> None:
    check_memory(_BYTES_A_CELL * n_cells, f"reading {source}", "Add up repeated rows first.")


def _from_table(table: Any, source: str, options: ReadOptions) -> Dataset:
    options.refuse(FILE_OPTIONS, "a Parquet file")
    pyarrow = require("pyarrow")
    with _reporting_damage(source):
        noted = table.schema.pandas_metadata or {}
    headings, index = noted.get("column_indexes", []), noted.get("index_columns", ())
    if headings[1:] or any(level["name"] for level in headings) or has_pandas_types(table):
        require("pandas")
        return _from_saved_frame(table.to_pandas(), options)
    # pandas stores its index last, and under a made-up name if it only numbers the rows.
    names = sorted(table.column_names, key=lambda name: name not in index)
    is_number = {field.name: pyarrow.types.is_integer(field.type) for field in table.schema}
    names = [name for name in names if not (re.fullmatch(r"__index_level_\d+__", name) and is_number[name])]
    return from_any_frame(table.select(names), options, source)


def _from_saved_frame(frame: Any, options: ReadOptions) -> Dataset:
    """Results come back as for any file, and not as a frame."""
    dataset = from_frame(frame, options)
    axes = dataset.axes
    kind: Kind = "two-way" if axes.form.kind == "wide frame" and len(axes.shape) == 2 else "long"
    return replace(dataset, axes=replace(axes, form=replace(axes.form, kind=kind, indexes=None)))
