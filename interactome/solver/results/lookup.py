"""Finding the modes and cells that a user names."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._arguments import is_whole
from interactome._errors import DataError
from interactome._wording import listed, quoted, suggestion
from interactome.data import Axes

_DATETIME = "datetime64[us]"  # the unit that converts to Python's datetime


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


def find_cells(cells: Any, axes: Axes) -> tuple[NDArray[np.intp], tuple[int, ...]]:
    """The level of each cell on each axis, and the shape in which the cells were given."""
    columns = _columns(cells, axes.names)
    codes = [_codes(column, axes, axis) for axis, column in enumerate(columns)]
    shapes = {code.shape for code in codes if code.ndim}
    if len(shapes) > 1:
        raise DataError(
            "the modes were given different numbers of levels. Give one level, or one for each cell."
        )
    shape = shapes.pop() if shapes else ()
    return np.array([np.broadcast_to(code, shape).ravel() for code in codes]), shape


def _columns(cells: Any, names: Sequence[str]) -> list[np.ndarray]:
    keys = {str(key): key for key in cells.keys()} if hasattr(cells, "keys") else {}  # noqa: SIM118
    is_row_by_name = any(isinstance(key, str) for key in keys.values())  # a series, as from frame.iloc[0]
    if isinstance(cells, Mapping) or hasattr(cells, "columns") or is_row_by_name:
        if absent := [name for name in names if name not in keys]:
            raise DataError(
                f"no level was given for {listed(absent)}. Give one for each mode, or use margin() to sum."
            )
        return [_levels(cells[keys[name]]) for name in names]
    table = cells if isinstance(cells, np.ndarray) else np.array(cells, dtype=object)
    if table.shape == (0,):
        table = table.reshape(0, len(names))
    if table.shape[-1:] != (len(names),):
        raise DataError(
            f"a cell has {len(names)} levels, one for each of {listed(names)}. Give a row for each cell."
        )
    return [table[..., axis] for axis in range(len(names))]


def _levels(given: Any) -> np.ndarray:
    """A list keeps its entries as they are, where numpy would make text of the numbers among labels."""
    return np.array(given, dtype=object) if isinstance(given, list | tuple) else np.asarray(given)


def _codes(column: np.ndarray, axes: Axes, axis: int) -> NDArray[np.intp]:
    known = _places(axes, axis)
    if column.dtype.kind == "M":
        column = column.astype(_DATETIME)
    distinct, rows = (column, None) if column.dtype == object else np.unique(column, return_inverse=True)
    levels = distinct.ravel().tolist()
    codes = [_place(level, known) for level in levels]
    if -1 in codes:
        labels = axes.levels[axis]
        choices = listed(map(str, labels)) if labels else f"0 to {axes.shape[axis] - 1}"
        mode, level = quoted(axes.names[axis]), levels[codes.index(-1)]
        raise DataError(f"mode {mode} has no level {level!r}. Its levels are {choices}.")
    found = np.array(codes, dtype=np.intp)
    return (found if rows is None else found[rows]).reshape(column.shape)


def _place(level: Any, known: Mapping[Any, int]) -> int:
    """The level's position, or -1."""
    if isinstance(level, np.datetime64):
        level = level.astype(_DATETIME).item()
    with suppress(KeyError, TypeError):  # a list or a slice is no level
        return known[level]
    return known.get(str(level), -1)


def _places(axes: Axes, axis: int) -> dict[Any, int]:
    """Every way to name a level of an axis, with its position."""
    labels = axes.levels[axis] or ()
    known: dict[Any, int] = {}
    if all(isinstance(label, str) for label in labels):  # else a number is a label, not a position
        known = {place: place for place in range(axes.shape[axis])}
    for place, label in enumerate(labels):
        known[label] = place
        with suppress(TypeError, ValueError):  # dates are labelled by their ISO text
            known[datetime.fromisoformat(label)] = place  # type: ignore[arg-type]
    return known
