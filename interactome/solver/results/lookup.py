"""Finding the modes and cells that a user names."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError, is_whole
from interactome._util.wording import listed, quoted, suggestion
from interactome.data import Axes
from interactome.data.aligning import find_levels
from interactome.data.libraries import columns_by_name, frame_kind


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
    if frame_kind(cells) == "other frame":
        cells = columns_by_name(cells)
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
    if hasattr(given, "to_index") and getattr(given.dtype, "tz", None) and given.ndim == 1:
        given = given.to_index()  # as an array, xarray's dates lose their zone
    return np.array(given, dtype=object) if isinstance(given, list | tuple) else np.asarray(given)


def _codes(column: np.ndarray, axes: Axes, axis: int) -> NDArray[np.intp]:
    distinct, rows = (column, None) if column.dtype == object else np.unique(column, return_inverse=True)
    # tolist() would turn dates and durations in nanoseconds into integers.
    levels = list(distinct.flat) if column.dtype.kind in "mM" else distinct.ravel().tolist()
    codes, labels = find_levels(axes, axis, levels), axes.levels[axis]
    if labels and all(isinstance(label, str) for label in labels):  # else a number is a label, not a position
        for i in [i for i, level in enumerate(levels) if _is_position(level, len(labels))]:
            codes[i] = levels[i]
    if (codes < 0).any():
        choices = listed(map(str, labels)) if labels else f"0 to {axes.shape[axis] - 1}"
        mode, level = quoted(axes.names[axis]), levels[codes.argmin()]
        raise DataError(f"mode {mode} has no level {level!r}. Its levels are {choices}.")
    return (codes if rows is None else codes[rows]).reshape(column.shape)


def _is_position(level: Any, size: int) -> bool:
    is_number = isinstance(level, Real) and not isinstance(level, bool | np.timedelta64)
    return is_number and 0 <= level < size and level == int(level)
