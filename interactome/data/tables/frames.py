"""Data frames as tables: those of pandas, and through narwhals those of polars and Arrow."""

from dataclasses import replace
from typing import Any

import numpy as np

from interactome._util.errors import DataError, require
from interactome._util.wording import quoted
from interactome.data.axes import Kind
from interactome.data.dataset import Dataset
from interactome.data.libraries import is_instance
from interactome.data.options import ReadOptions
from interactome.data.tables.evidence import without_twins
from interactome.data.tables.levels import entry_of
from interactome.data.tables.long import from_long
from interactome.data.tables.rows import with_flags
from interactome.data.tables.table import Column, Table, check_names
from interactome.data.tables.wide import (
    Pivot,
    asked_cells,
    asked_pivot,
    from_matrix,
    from_pivot,
    holds_only_cells,
    look_like_observations,
    split_series_keys,
)

# pandas frames and series, as tables.


def from_series(series: Any, options: ReadOptions) -> Dataset:
    """Take the levels of a series' index as modes."""
    modes = _index_columns(series.index)
    name = "value" if series.name is None else str(series.name)
    while name in (column.name for column in modes):
        name += "_"
    named = _names_levels(series.index)
    # Every level of an index is meant as a mode, however many entries it has.
    options.refuse(["layout"], "a Series")
    table = _table(series, [*modes, _pandas_column(name, series)], options)
    table = without_twins(table, modes if named else [], lists_cells=True)
    chosen = options.modes if named and options.modes else tuple(c.name for c in table.columns[:-1])
    dataset = _with_form(
        from_long(replace(table, options=replace(options, value=name, modes=chosen))),
        "series",
        value=None if series.name is None else name,
    )
    return dataset if named else replace(dataset, axes=replace(dataset.axes, modes=None))


def from_frame(frame: Any, options: ReadOptions) -> Dataset:
    """Read a frame as a long table or, if its labels say so, as a two-way table."""
    columns = [_pandas_column(_heading(name), frame.iloc[:, i]) for i, name in enumerate(frame.columns)]
    columns = with_flags(columns, options)
    table = _table(frame, columns, options)
    if options.layout == "matrix":
        return from_matrix(table)
    if keyed := split_series_keys(table):
        return from_pivot(*keyed)
    is_wide = options.is_wide or bool(asked_cells(table))
    if options.layout != "long" and _is_wide(frame, table):
        return _from_wide(frame, table, Pivot(_labels(frame.index), asked_cells(table) or columns))
    index = _index_columns(frame.index) if _index_holds_modes(frame, table) else []
    # read_csv gives this name to the row numbers that to_csv wrote, and to a blank corner.
    if columns[0].name == "Unnamed: 0" and columns[0].is_all_distinct and columns[1:]:
        is_corner = is_wide and all(column.is_numeric for column in columns[1:])
        columns = [replace(columns[0], name=""), *columns[1:]] if is_corner else columns[1:]
    table = _table(frame, [*index, *columns], options)
    if is_wide:
        return _from_wide(frame, table, asked_pivot(table))
    dataset = from_long(table)
    in_index = [column.index.name for column in index]
    return _with_form(dataset, "frame", details={**dataset.axes.form.details, "in_index": in_index})


def _table(data: Any, columns: list[Column], options: ReadOptions) -> Table:
    if data.empty:
        raise DataError(f"the {type(data).__name__} is empty.")
    check_names(column.name for column in columns)
    return Table(
        columns, lambda row: f"the row with index {entry_of(data.index[[row]].tolist()[0])}", options
    )


def _pandas_column(name: str, values: Any) -> Column:
    pandas = require("pandas")
    if isinstance(values.dtype, np.dtype) and not values.dtype.isnative:  # from FITS; pandas cannot hash it
        values = values.astype(values.dtype.newbyteorder("="))
    ordered = isinstance(values.dtype, pandas.CategoricalDtype)
    if ordered:
        codes, index = (
            values.array.codes,
            pandas.CategoricalIndex(values.dtype.categories, dtype=values.dtype),
        )
    else:
        try:
            codes, index = values.factorize()
        except TypeError:
            raise DataError(
                f"column {quoted(name)} holds lists or the like, not labels or numbers."
            ) from None
    entries = index.tolist() if index.dtype.kind in "biuf" else [entry_of(entry) for entry in index.tolist()]
    if codes.min(initial=0) < 0:
        codes, entries = np.where(codes < 0, len(entries), codes.astype(np.intp)), [*entries, ""]
        index = index.astype(object).insert(len(index), None)
    return Column(
        name, codes, entries, ordered, index.set_names([values.name]) if index.nlevels == 1 else index
    )


def _index_columns(index: Any) -> list[Column]:
    return _numbered(_labels(index))


def _numbered(modes: list[Column]) -> list[Column]:
    """Call each mode that has no name by its position."""
    return [replace(mode, name=mode.name or str(axis)) for axis, mode in enumerate(modes, 1)]


def _labels(index: Any) -> list[Column]:
    """Return the levels of an index, with "" for a name that they lack."""
    return [
        _pandas_column("" if name is None else str(name), index.get_level_values(i))
        for i, name in enumerate(index.names)
    ]


def _heading(name: Any) -> str:
    """Under several rows of headings, reset_index heads a column of labels ("Class", "")."""
    return str(name[0] if isinstance(name, tuple) and set(name[1:]) == {""} else name)


def _names_levels(index: Any) -> bool:
    return any(name is not None for name in index.names)


def _index_holds_modes(frame: Any, table: Table) -> bool:
    """Tell an index of levels from one that only numbers or identifies the rows."""
    index = frame.index
    if len(table.columns) == 1 and table.columns[0].is_numeric:
        return _names_levels(index) or index.nlevels > 1 or index.dtype.kind not in "iu"
    if not _names_levels(index):  # such as what concat or a filter leaves behind
        return False
    return index.nlevels > 1 or not index.is_unique or str(index.name) in table.options.mode_names


def _is_wide(frame: Any, table: Table) -> bool:
    index, body = frame.index, table.columns
    are_numbers = all(column.is_numeric or column.entries == [""] for column in body)
    if table.options.layout is not None or asked_cells(table):
        return are_numbers and (_names_levels(index) or index.dtype.kind not in "iu")
    # As crosstab, pivot and unstack leave it.
    if (_names_levels(frame.columns) or frame.columns.nlevels > 1) and table.options.value is None:
        return are_numbers
    if not holds_only_cells(table, body) or index.nlevels > 1 or not index.is_unique:
        return False
    if index.dtype.kind in "iu" and index.name is None:
        # Only a matrix has numbers for headings, and fractions.
        return frame.columns.dtype.kind in "iu" and all(table.has_fractions(column) for column in body)
    labels = _index_columns(index)[0]
    return not (labels.has_id_name or look_like_observations(table, labels, body))


def _from_wide(frame: Any, table: Table, pivot: Pivot) -> Dataset:
    position = {_heading(name): i for i, name in enumerate(frame.columns)}
    headings = _labels(frame.columns[[position[column.name] for column in pivot.body]])
    labels = pivot.labels or _labels(frame.index)
    if labels[0].name == headings[0].name:  # as in a table of moves between regions
        headings[0] = replace(headings[0], name="")
    if len(labels) + len(headings) > 2 and table.options.layout is None:
        modes = _numbered([*labels, *headings])
        labels, headings = modes[: len(labels)], modes[len(labels) :]
    return from_pivot(table, replace(pivot, labels=labels), headings)


def _with_form(dataset: Dataset, kind: Kind, **changes: Any) -> Dataset:
    form = replace(dataset.axes.form, kind=kind, **changes)
    return replace(dataset, axes=replace(dataset.axes, form=form))


# polars frames, Arrow tables and Parquet files, through narwhals.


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
