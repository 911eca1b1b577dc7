"""Line new data up with the modes and levels of a fit."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from functools import cache
from itertools import count
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError
from interactome._util.wording import counted, listed, quoted, shape_text
from interactome.data.axes import Axes
from interactome.data.dataset import UNANSWERED, Dataset, Records
from interactome.data.restoring import restore
from interactome.data.times import time_key


def align(dataset: Dataset, like: Axes) -> Dataset:
    """Match modes by name and levels by label, where both sides have them; else by position."""
    if dataset.axes == like:
        return dataset
    given: Axes | None = dataset.axes
    if like.reshaped_from is not None and dataset.axes.shape != like.shape:
        dataset = align(dataset, like.reshaped_from).reshape(like.shape)
        given = None
    if like.modes is not None and dataset.axes.modes is not None:
        dataset = dataset.keep(like.modes)
        given = given and dataset.axes
        dataset = _transposed(dataset, [dataset.axis_of(mode) for mode in like.modes])
    if len(dataset.axes.shape) != len(like.shape):
        raise _shape_error(dataset.axes, like)
    for axis in range(len(like.shape)):
        places = _places(dataset.axes, like, axis)
        if places is not None:
            dataset = _moved(dataset, like, axis, places)
    return replace(dataset, axes=replace(like, aligned_from=given))


def restore_as_given(like: Axes, array: NDArray[Any]) -> Any:
    """Return an array over aligned data's axes in the form, and the order, that this data came in."""
    given = like.aligned_from
    if given is None:
        return restore(like, array)
    if like.modes is not None and given.modes is not None:
        order = [like.modes.index(mode) for mode in given.modes]
        like, array = like.select(order), array.transpose(order)
    for axis in range(array.ndim):
        if (places := _places(given, like, axis)) is not None:
            array = array.take(places, axis)
    return restore(given, array)


def _shape_error(axes: Axes, like: Axes) -> DataError:
    message = f"the data's shape is {shape_text(axes.shape)}, but {shape_text(like.shape)} is needed."
    if axes.modes is None and like.modes is not None:
        message += f" Name its axes with modes=, so that they can be matched to {listed(like.modes)}."
    return DataError(message)


def _transposed(dataset: Dataset, order: list[int]) -> Dataset:
    if order == sorted(order):
        return dataset
    cells, mask = dataset.cells, dataset.mask
    is_records = isinstance(cells, Records)
    return Dataset(
        dataset.axes.select(order),
        replace(cells, codes=cells.codes[order]) if is_records else cells.transpose(order),
        None if mask is None else mask.transpose(order),
        dataset.notes,
    )


def _places(axes: Axes, like: Axes, axis: int) -> NDArray[np.intp] | None:
    """Return where each of the data's levels belongs, or None if they are in place."""
    have, want = axes.levels[axis], like.levels[axis]
    if have is None or want is None or have == want:
        if axes.shape[axis] != like.shape[axis]:
            raise _shape_error(axes, like)
        return None
    places = find_levels(like, axis, have)
    if (places < 0).any():
        level = have[places.argmin()]
        hint = ' To sum over an unanswered item, use na="missing" (--na missing).' if level == "NA" else ""
        raise DataError(
            f"mode {quoted(like.names[axis])} has the level {quoted(level)}, "
            f"which is not among the levels it must match: {listed(want)}.{hint}"
        )
    return places


def find_levels(axes: Axes, axis: int, values: Iterable[Any]) -> NDArray[np.intp]:
    """Return the level that each value names, or -1. A file says 7 where a frame may say "7"."""
    labels = axes.labels(axis)
    by_label: dict[Any, int] = dict(zip(labels, count()))

    @cache
    def by_text() -> dict[str, int]:
        # A frame's own "31.1.2024" has the label 2024-01-31.
        own = axes.form.indexes[axis] if axes.form.indexes else None
        written = () if own is None or hasattr(own, "as_unit") else own
        return dict(zip(map(str, written), count())) | dict(zip(map(str, labels), count()))

    @cache
    def by_time() -> dict[Any, int]:
        return dict(zip(map(time_key, labels), count()))

    def find(value: Any) -> int:
        if isinstance(value, bool | np.bool_) and str(value) in by_text():
            return by_text()[str(value)]
        if isinstance(value, str | Real) and not isinstance(value, np.timedelta64) and value in by_label:
            return by_label[value]
        if isinstance(value, datetime) and value.isoformat() in by_label:
            return by_label[value.isoformat()]
        key = time_key(value)
        return by_text().get(str(value), -1 if key is None else by_time().get(key, -1))

    return np.array([find(value) for value in values], dtype=np.intp)


def _moved(dataset: Dataset, like: Axes, axis: int, places: NDArray[np.intp]) -> Dataset:
    cells, mask = dataset.cells, dataset.mask
    if isinstance(cells, Records):
        codes = cells.codes.astype(np.result_type(cells.codes, np.min_scalar_type(-like.shape[axis])))
        codes[axis] = np.append(places, UNANSWERED)[codes[axis]]
        return replace(dataset, cells=replace(cells, codes=codes))
    if sorted(places) != list(range(like.shape[axis])):
        raise DataError(
            f"mode {quoted(like.names[axis])} must have each of its "
            f"{counted(like.shape[axis], 'level')} once: {listed(like.labels(axis))}."
        )
    index = (slice(None),) * axis + (np.argsort(places),)
    return replace(dataset, cells=cells[index], mask=None if mask is None else mask[index])
