"""polars frames, Arrow tables and Parquet files, through narwhals."""

from dataclasses import replace
from typing import Any

import numpy as np

from interactome._util.errors import DataError, require
from interactome._util.wording import quoted
from interactome.data.dataset import Dataset
from interactome.data.libraries import is_instance
from interactome.data.options import ReadOptions
from interactome.data.tables.frames import from_frame
from interactome.data.tables.levels import entry_of
from interactome.data.tables.long import from_long
from interactome.data.tables.rows import with_flags
from interactome.data.tables.table import Column, Table
from interactome.data.tables.wide import asked_cells, asked_pivot, from_matrix, from_pivot, split_series_keys


def from_any_frame(data: Any, options: ReadOptions, source: str | None = None) -> Dataset:
    """Read any frame that narwhals knows. A long one that is from no file gets results of its own type."""
    narwhals = require("narwhals")
    is_arrow = is_instance(data, "pyarrow", "Table")
    if is_arrow and has_pandas_types(data):
        require("pandas")
        return from_frame(data.to_pandas(), options)
    try:
        frame = narwhals.from_native(_with_plain_types(data) if is_arrow else data)
    except (TypeError, narwhals.exceptions.NarwhalsError) as error:
        raise DataError(
            f"cannot read this {type(data).__name__} as a table ({str(error).splitlines()[0]}). "
            "Pass a pandas or polars DataFrame, or an Arrow Table."
        ) from None
    frame = frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame
    if 0 in frame.shape:
        raise DataError(f"{source or 'the table'} is empty.")
    columns = with_flags([_arrow_column(narwhals, series) for series in frame.iter_columns()], options)
    table = Table(columns, lambda row: f"the row with index {row}", options)
    if options.layout == "matrix":
        return from_matrix(table)
    if keyed := split_series_keys(table):
        return from_pivot(*keyed)
    if options.is_wide or asked_cells(table):
        return from_pivot(table, asked_pivot(table))
    dataset = from_long(table)
    form = dataset.axes.form
    schema = dict(zip(data.schema.names, data.schema.types, strict=True)) if is_arrow else frame.schema
    types = [schema[table.column(name).name] for name in dataset.axes.names]
    originals = dict(zip(dataset.axes.names, zip(form.indexes or (), types, strict=True), strict=True))
    native = frame.implementation, originals
    details = form.details if source else {**form.details, "native": native}
    return replace(dataset, axes=replace(dataset.axes, form=replace(form, indexes=None, details=details)))


def has_pandas_types(table: Any) -> bool:
    """Periods and intervals, which to Arrow alone are bare numbers and pairs."""
    noted = [(field.metadata or {}).get(b"ARROW:extension:name", b"").decode() for field in table.schema]
    known = [getattr(field.type, "extension_name", "") for field in table.schema]
    return any(name.startswith("pandas.") for name in noted + known)


def _with_plain_types(table: Any) -> Any:
    """Arrow can search and filter only some of the ways in which it can store text and dates."""
    pyarrow = require("pyarrow")
    plain = {pyarrow.string_view(): pyarrow.large_string(), pyarrow.date64(): pyarrow.date32()}

    def converted(column: Any) -> Any:
        if not pyarrow.types.is_dictionary(column.type):
            return column.cast(plain.get(column.type, column.type), safe=False)
        parts = [
            pyarrow.DictionaryArray.from_arrays(part.indices.cast("int64"), converted(part.dictionary))
            for part in column.chunks
        ]
        return pyarrow.chunked_array(parts) if parts else column

    return pyarrow.table(list(map(converted, table.columns)), names=table.column_names)


def _arrow_column(narwhals: Any, series: Any) -> Column:
    dtype = series.dtype
    if dtype.is_nested():
        raise DataError(f"column {quoted(series.name)} holds lists or the like, not labels or numbers.")
    if dtype.is_float():
        series = series.cast(narwhals.Float64).fill_nan(None)
    # polars shares one pool of categories among all columns, so only an Enum has an order of its own.
    categories = list(dtype.categories) if dtype == narwhals.Enum else []
    if dtype == narwhals.Categorical and series.implementation.is_pyarrow():
        column = series.to_native().combine_chunks()
        categories = column.dictionary.drop_null().to_pylist()
        series = narwhals.from_native(
            require("pyarrow").chunked_array([column.dictionary_decode()]), series_only=True
        ).alias(series.name)
    elif dtype in (narwhals.Enum, narwhals.Categorical, narwhals.Unknown):
        series = series.cast(narwhals.String)
    known = series.drop_nulls()
    values = categories or known.unique(maintain_order=True).to_list()
    if dtype == narwhals.Datetime:  # as text, times keep their nanoseconds
        known = known.cast(narwhals.String)
    keys = known.unique(maintain_order=True).to_list() if dtype == narwhals.Datetime else values
    codes, entries = np.full(len(series), len(keys)), [entry_of(key) for key in keys]
    if len(known):
        numbers = known.replace_strict(keys, range(len(keys)), return_dtype=narwhals.Int64)
        codes[~series.is_null().to_numpy()] = numbers.to_numpy()
    if series.null_count():
        values, entries = [*values, None], [*entries, ""]
    return Column(series.name, codes, entries, bool(categories), np.array(values, dtype=object))
