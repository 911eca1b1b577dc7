"""Queries of a fit: finding the modes and cells that a user names, and conditional distributions."""

import itertools
import math
import os
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import count
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError, InteractomeWarning, is_whole, require
from interactome._util.memory import check_memory
from interactome._util.wording import counted, listed, quoted, suggestion
from interactome.data import Axes
from interactome.data.aligning import find_levels
from interactome.data.dataset import UNANSWERED, code_type
from interactome.data.libraries import columns_by_name, frame_kind
from interactome.solver.arrays import Array, Shape, arranged, sizes_of
from interactome.solver.contraction.product import Product

# Finding the modes and cells that a user names.

Codes = NDArray[np.integer]


def find_modes(modes: Sequence[Any], names: Sequence[str]) -> list[int]:
    """The place in `names` of each mode, given by name or, as in a spec, by position from 1."""
    found = []
    for mode in modes:
        if is_whole(mode, least=1) and mode <= len(names):
            found.append(int(mode) - 1)
        elif isinstance(mode, str) and mode in names:
            found.append(names.index(mode))
        else:
            hint = suggestion(mode, names) if isinstance(mode, str) else " Positions count from 1."
            raise DataError(f"the fit has no mode {quoted(str(mode))}.{hint} Its modes are {listed(names)}.")
        if found[-1] in found[:-1]:
            raise DataError(f"mode {quoted(names[found[-1]])} is named twice. Name each mode once.")
    return found


def warn_of_hidden(modes: Sequence[str], where: str) -> None:
    """For hidden modes that are named where only visible ones count."""
    for mode in modes:
        message = (
            f"{quoted(mode)} is a hidden mode, so its levels in {where} are not used: the fit is summed over "
            "it. at() and conditional() take levels of a hidden mode."
        )
        warnings.warn(message, InteractomeWarning, stacklevel=4)


def named_modes(cells: Any) -> list[str] | None:
    """The keys or columns of cells that are given by name; None for those given by position."""
    if frame_kind(cells) == "other frame":
        return list(require("narwhals").from_native(cells).collect_schema().names())
    keys = list(cells.keys()) if hasattr(cells, "keys") else []
    is_row_by_name = any(isinstance(key, str) for key in keys)  # a series, as from frame.iloc[0]
    return (
        list(map(str, keys))
        if isinstance(cells, Mapping) or hasattr(cells, "columns") or is_row_by_name
        else None
    )


def find_cells(cells: Any, axes: Axes, n_visible: int, *, is_partial: bool = False) -> tuple[Codes, Shape]:
    """The level of each cell on each axis, and the shape in which the cells were given.

    The hidden modes come last, and are `UNANSWERED` unless they are named. In partial cells any mode may be.
    """
    columns = _columns(cells, axes.names, n_visible)
    if (absent := [axes.names[axis] for axis in range(n_visible) if axis not in columns]) and not is_partial:
        raise DataError(
            f"no level was given for {listed(absent)}. Give one for each mode, or use margin() to sum."
        )
    found = {axis: _codes(column, axes, axis, is_partial) for axis, column in columns.items()}
    shapes = {codes.shape for codes in found.values() if codes.ndim}
    if len(shapes) > 1:
        raise DataError(
            "the modes were given different numbers of levels. Give one level, or one for each cell."
        )
    shape = shapes.pop() if shapes else ()
    table = np.full((len(axes.shape), math.prod(shape)), UNANSWERED, dtype=code_type(max(axes.shape)))
    for axis, codes in found.items():
        table[axis] = codes.ravel()
    return table, shape


def _columns(cells: Any, all_names: Sequence[str], n_visible: int) -> dict[int, Any]:
    if (given := named_modes(cells)) is not None:
        if repeated := [name for name, n in Counter(given).items() if n > 1 and name in all_names]:
            raise DataError(f"mode {quoted(repeated[0])} is named twice. Name each mode once.")
        if frame_kind(cells) == "other frame":
            cells = columns_by_name(cells)
        keys = {str(key): key for key in cells.keys()}  # noqa: SIM118
        return {axis: cells[keys[name]] for axis, name in enumerate(all_names) if name in keys}
    names = all_names[:n_visible]
    table = cells if isinstance(cells, np.ndarray) else np.array(cells, dtype=object)
    if table.shape == (0,):
        table = table.reshape(0, len(names))
    if table.shape[-1:] != (len(names),):
        raise DataError(
            f"a cell has {len(names)} levels, one for each of {listed(names)}. Give a row for each cell."
        )
    return {axis: table[..., axis] for axis in range(len(names))}


def _levels(given: Any) -> np.ndarray:
    """A list keeps its entries as they are, where numpy would make text of the numbers among labels."""
    if hasattr(given, "to_index") and getattr(given.dtype, "tz", None) and given.ndim == 1:
        given = given.to_index()  # as an array, xarray's dates lose their zone
    return np.array(given, dtype=object) if isinstance(given, list | tuple) else np.asarray(given)


def _distinct(given: Any) -> tuple[np.ndarray, Codes]:
    """The different entries, and which each one is. Labels are then looked up once, however many the rows."""
    if (
        frame_kind(given) == "pandas series"
        and given.dtype != object
        and getattr(given.dtype, "isnative", True)
    ):
        rows, distinct = given.factorize(use_na_sentinel=False)
        return np.asarray(distinct), rows
    column = _levels(given)
    if column.dtype != object:
        distinct, rows = np.unique(column, return_inverse=True)
        return distinct, rows.reshape(column.shape)
    entries = column.ravel().tolist()
    try:
        numbers = dict(zip(dict.fromkeys(entries), count()))
    except TypeError:  # such as a list, which is then refused as a level
        numbers = {}
    # The two times of an hour that the clocks repeat compare as equal.
    if not numbers or any(isinstance(entry, datetime) for entry in numbers):
        return column.ravel(), np.arange(column.size).reshape(column.shape)
    rows = np.fromiter(map(numbers.__getitem__, entries), np.intp, column.size)
    return np.fromiter(numbers, object, len(numbers)), rows.reshape(column.shape)


def _codes(column: Any, axes: Axes, axis: int, is_partial: bool) -> Codes:
    distinct, rows = _distinct(column)
    # tolist() would turn dates and durations in nanoseconds into integers.
    levels = list(distinct.flat) if distinct.dtype.kind in "mM" else distinct.ravel().tolist()
    codes, labels = find_levels(axes, axis, levels), axes.levels[axis]
    if labels and all(isinstance(label, str) for label in labels):  # else a number is a label, not a position
        for i in [i for i, level in enumerate(levels) if _is_position(level, len(labels))]:
            codes[i] = levels[i]
    unknown = np.flatnonzero(codes < 0).tolist()
    if labels and "NA" in labels:  # as na="keep" calls an empty entry
        codes[[i for i in unknown if _is_empty(levels[i])]] = labels.index("NA")
    for i in unknown:
        if codes[i] < 0 and not (is_partial and _is_empty(levels[i])):
            choices = listed(map(str, labels)) if labels else f"0 to {axes.shape[axis] - 1}"
            raise DataError(
                f"mode {quoted(axes.names[axis])} has no level {levels[i]!r}. Its levels are {choices}."
            )
    return np.asarray(codes[rows])


def _is_empty(level: Any) -> bool:
    if isinstance(level, str):
        return level in ("", "NA")
    is_number = isinstance(level, Real | np.datetime64)
    return level is None or type(level).__name__ in ("NAType", "NaTType") or (is_number and level != level)


def _is_position(level: Any, size: int) -> bool:
    is_number = isinstance(level, Real) and not isinstance(level, bool | np.timedelta64)
    return is_number and 0 <= level < size and level == int(level)


# The distribution of some modes given others, row by row, and the table that it comes back as.


def given_codes(given: Any, axes: Axes, n_visible: int) -> tuple[Codes, Shape]:
    """A table may have other columns too, but a key that is no mode is a slip, and would be summed over."""
    if isinstance(given, str | os.PathLike):
        raise DataError(
            "`given` takes a dict, a data frame or rows of cells. Read a file into a frame first."
        )
    names = named_modes(given)
    if isinstance(given, Mapping):
        find_modes(names or [], axes.names)
    elif names is not None and not set(names).intersection(axes.names):
        raise DataError(f"no column of `given` names a mode. The modes are {listed(axes.names)}.")
    return find_cells(given, axes, n_visible, is_partial=True)


def conditional_on(product: Product, codes: Codes, query: Sequence[int], names: Sequence[str]) -> Array:
    """P(query | each row), with the rows first. `codes` has a row for every mode, hidden ones too."""
    sizes, n_rows = sizes_of(query, product.sizes), codes.shape[1]
    what = f"the distribution of {counted(math.prod(sizes), 'cell')} in {counted(n_rows, 'row')}"
    check_memory(
        2 * 8 * n_rows * math.prod(sizes), what, "Ask for fewer modes, or give fewer rows at a time."
    )
    answers, codes = codes[list(query)], codes.copy()
    codes[list(query)] = UNANSWERED
    scope = tuple(sorted(query))
    logs = arranged(product.log_margin_at(codes, scope), (-1, *scope), (-1, *query))
    for place, (axis, own) in enumerate(zip(query, answers, strict=True), 1):
        if n_rows and own.min() > UNANSWERED:
            message = f"{quoted(names[axis])} is itself given, so the result only repeats it."
            warnings.warn(f"{message} To predict it, leave it out.", InteractomeWarning, stacklevel=3)
        if own.max(initial=UNANSWERED) > UNANSWERED:
            is_other = (own[:, None] > UNANSWERED) & (own[:, None] != np.arange(product.sizes[axis]))
            np.moveaxis(logs, place, 1)[is_other] = -np.inf
    return _normalised(logs)


def _normalised(logs: Array) -> Array:
    cells = tuple(range(1, logs.ndim))
    highest = logs.max(axis=cells, keepdims=True)
    if len(impossible := np.flatnonzero(highest == -np.inf)):
        rows = f"{counted(len(impossible), 'row')}, the first at position {impossible[0]:,}"
        which = "what is given" if len(logs) == 1 else rows
        message = (
            f"the fit gives no chance to {which}, so the conditional is NaN there. "
            "To give every possible cell a chance, fit with smoothing=1 (--smoothing 1)."
        )
        warnings.warn(message, InteractomeWarning, stacklevel=4)
    with np.errstate(invalid="ignore", under="ignore"):
        shares = np.exp(np.subtract(logs, highest, out=logs), out=logs)
    shares /= shares.sum(axis=cells, keepdims=True)
    return shares


def headings(axes: Axes) -> list[str]:
    """One for each cell, such as "r=0", in C order."""
    levels = ([f"{name}={label}" for label in axes.labels(axis)] for axis, name in enumerate(axes.names))
    return [", ".join(cell) for cell in itertools.product(*levels)]


def as_frame_like(given: Any, shares: Array, axes: Axes) -> Any:
    """A frame of the same library as `given`, with its rows, and a column for each cell of these axes."""
    table = shares.reshape(len(shares), math.prod(axes.shape))
    if frame_kind(given) == "other frame":
        narwhals = require("narwhals")
        columns = dict(zip(headings(axes), map(np.ascontiguousarray, table.T), strict=True))
        return narwhals.from_dict(columns, backend=narwhals.from_native(given).implementation).to_native()
    pandas = require("pandas")
    levels = [pandas.Index(axes.labels(axis), name=name) for axis, name in enumerate(axes.names)]
    return pandas.DataFrame(
        table, given.index, levels[0] if len(levels) == 1 else pandas.MultiIndex.from_product(levels)
    )
