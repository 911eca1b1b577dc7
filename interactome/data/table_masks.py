"""A mask over a frame's own rows and columns, such as `frame == 999`, whose order is not the tensor's."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._errors import DataError
from interactome._extras import require
from interactome.data.dataset import Dataset
from interactome.data.masks import flags_of, is_default, is_pandas, with_mask
from interactome.data.options import ReadOptions
from interactome.data.records import Records

Reader = Callable[[Any, ReadOptions], Dataset]


def read_masked(read: Reader, data: Any, mask: Any, options: ReadOptions) -> Dataset:
    """Read any data with its mask."""
    is_frame = is_pandas(data) or (hasattr(data, "columns") and hasattr(data, "shape"))
    mask = _as_pandas(mask) if hasattr(mask, "columns") and not _holds_only_flags(mask) else mask
    flags = entry_flags(data, mask) if is_frame else None
    if flags is None:
        return with_mask(read(data, replace(options, masked_later=True)), mask, options)
    if flags.ndim == 2 and not hasattr(mask, "columns"):
        with suppress(DataError):  # a long frame's tensor may happen to have the frame's shape
            dataset = read(data, options)
            if dataset.axes.shape == flags.shape and isinstance(dataset.cells, Records):
                return with_mask(dataset, flags, options)
    return read(data, replace(options, masked=flags))


def _as_pandas(table: Any) -> Any:
    if is_pandas(table):
        return table
    return require("pandas").DataFrame(require("narwhals").from_native(table).to_dict(as_series=False))


def entry_flags(data: Any, mask: Any) -> NDArray[np.bool_] | None:
    """Return a flag for each entry, or each row, in the data's order; None if the mask is not over those."""
    if not (is_pandas(data) and is_pandas(mask)):
        is_labelled = (
            hasattr(mask, "coords") or hasattr(mask, "nnz") or (is_pandas(mask) and not _is_by_row(mask))
        )
        flags = None if is_labelled else flags_of(mask)
        return flags if flags is not None and flags.shape in (data.shape, data.shape[:1]) else None
    if mask.ndim == 2 and mask.shape[1] == 1 and data.shape[1:] != (1,):  # as from frame[["n"]] == 999
        mask = mask.iloc[:, 0]
    if mask.ndim > data.ndim or not _holds_only_flags(mask):
        return None
    for may_count in (False, True):
        for turned in (mask, mask.T):
            pairs = zip(data.axes, turned.axes, strict=False)
            places = [_index_places(index, labels, may_count=may_count) for index, labels in pairs]
            if all(found is not None for found in places):
                return flags_of(turned.iloc[tuple(places)])
    return None


def _is_by_row(mask: Any) -> bool:
    return mask.ndim == 1 and is_default(mask.index)


def _holds_only_flags(mask: Any) -> bool:
    """Tell `frame == 999` from a long table of flags, in which some columns are levels."""
    try:
        flags_of(mask)
    except DataError:
        return False
    return not is_pandas(mask) or mask.ndim == 1 or len({dtype.kind == "b" for dtype in mask.dtypes}) == 1


def _index_places(index: Any, labels: Any, *, may_count: bool) -> Any:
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
