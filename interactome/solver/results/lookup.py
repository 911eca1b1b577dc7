"""Finding the modes and cells that a user names."""

import math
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
from interactome._util.wording import listed, quoted, suggestion
from interactome.data import Axes
from interactome.data.aligning import find_levels
from interactome.data.dataset import UNANSWERED, code_type
from interactome.data.libraries import columns_by_name, frame_kind
from interactome.solver.arrays import Shape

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
