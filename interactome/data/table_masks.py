"""A mask over a frame's own rows and columns, such as `frame == 999`, whose order is not the tensor's."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._errors import DataError
from interactome._wording import quoted
from interactome.data.dataset import Dataset
from interactome.data.masks import flags_of, is_default, is_pandas, with_mask
from interactome.data.options import ReadOptions

Reader = Callable[[Any, ReadOptions], Dataset]


def read_masked(read: Reader, data: Any, mask: Any, options: ReadOptions) -> Dataset:
    """Read any data with its mask. What a frame's mask hides may be anything, such as -999 or text."""
    flags = _entry_flags(data, mask) if is_pandas(data) else None
    if flags is None:
        return with_mask(read(data, options), mask, options)
    if data.ndim == 1:
        return read(_blanked(data, flags), options)
    try:  # first as it is, to learn which entries are the values
        dataset = read(data, options)
    except DataError:
        if not flags.any() or flags.all():
            raise
        dataset = read(_blanked(data, flags) if flags.ndim == 2 else data[~flags], options)
    is_wide = dataset.axes.form.kind == "wide frame"
    if is_wide and flags.ndim == 1:
        return with_mask(dataset, mask, options)
    if not is_wide and flags.shape == dataset.axes.shape and flags.ndim == 2 and not is_pandas(mask):
        return with_mask(dataset, mask, options)  # a tensor that happens to have the frame's shape
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they have been given
        if not is_wide:
            return _read_long(read, data, flags, dataset, options)
        blanked = read(_blanked(data, flags), options)
    if sum(blanked.axes.shape) <= sum(dataset.axes.shape):
        return blanked
    return with_mask(dataset, type(data)(flags, data.index, data.columns), options)  # it hid its totals


def _read_long(
    read: Reader, frame: Any, flags: NDArray[np.bool_], first: Dataset, options: ReadOptions
) -> Dataset:
    names, value = [str(name) for name in frame.columns], first.axes.form.value
    if flags.ndim == 2:
        for name, marks in zip(names, flags.T, strict=True):
            if marks.any() and (value is None or name in first.axes.names):
                raise DataError(
                    f"the mask of missing cells marks entries of column {quoted(name)}, which are levels, "
                    "not values. Give one flag for each row, as a comparison with the value column does."
                )
        flags = flags[:, names.index(value)] if value in names else np.asarray(flags.any(axis=1))
    if value in names:
        entries = flags[:, None] & (np.array(names) == value)
        return read(_blanked(frame, entries), replace(options, value=value))
    # Each row counts one, so there is no value to blank: the rows' levels name the cells.
    modes = first.axes.names
    rows = frame.reset_index() if any(str(name) in modes for name in frame.index.names) else frame
    rows = rows.rename(columns=str)[list(modes)]
    return with_mask(read(frame, options), rows.assign(**{"_".join(modes) + "?": flags}), options)


def _blanked(data: Any, flags: NDArray[np.bool_]) -> Any:
    """Return a copy without the flagged entries."""
    if data.ndim == 1:
        return data.astype(np.float64 if data.dtype.kind in "biuf" else object).mask(flags)
    blanked = data.copy(deep=False)
    for column in np.flatnonzero(flags.any(axis=0)).tolist():
        blanked.isetitem(column, _blanked(data.iloc[:, column], flags[:, column]).to_numpy())
    return blanked


def _entry_flags(data: Any, mask: Any) -> NDArray[np.bool_] | None:
    """Return a flag for each entry, or each row, in the data's order; None if the mask is not over those."""
    if not is_pandas(mask):
        is_labelled = hasattr(mask, "coords") or hasattr(mask, "nnz")
        flags = None if is_labelled else flags_of(mask)
        return flags if flags is not None and flags.shape in (data.shape, data.shape[:1]) else None
    if mask.ndim == 2 and mask.shape[1] == 1 and data.shape[1:] != (1,):  # as from frame[["n"]] == 999
        mask = mask.iloc[:, 0]
    if mask.ndim > data.ndim or not _holds_only_flags(mask):
        return None
    for may_count in (False, True):
        for turned in (mask, mask.T):
            pairs = zip(data.axes, turned.axes, strict=False)
            places = [_places(index, labels, may_count=may_count) for index, labels in pairs]
            if all(found is not None for found in places):
                return flags_of(turned.iloc[tuple(places)])
    return None


def _holds_only_flags(mask: Any) -> bool:
    """Tell `frame == 999` from a long table of flags, in which some columns are levels."""
    try:
        flags_of(mask)
    except DataError:
        return False
    return mask.ndim == 1 or len({dtype.kind == "b" for dtype in mask.dtypes}) == 1


def _places(index: Any, labels: Any, *, may_count: bool) -> Any:
    """Return where each of the data's rows, or columns, is among the mask's; None if one is not."""
    if index.nlevels != labels.nlevels:
        return None
    if set(index.names) == set(labels.names) and len(set(index.names)) == index.nlevels > 1:
        labels = labels.reorder_levels(index.names)
    elif any(None not in pair and pair[0] != pair[1] for pair in zip(index.names, labels.names, strict=True)):
        return None
    if is_default(index) and any(labels.names):  # the levels of a mode, not the numbers of rows
        return None
    if index.equals(labels):
        return np.arange(len(index))
    if labels.is_unique and ((places := labels.get_indexer(index)) >= 0).all():
        return places
    return np.arange(len(index)) if may_count and is_default(labels) and len(labels) == len(index) else None
