"""Telling counts from measurements. Tests and information criteria hold only for counts."""

from typing import Any

import numpy as np

from interactome.data import Dataset, Records
from interactome.solver.margins.chunks import is_lazy, map_chunks

_LARGEST_COUNT = 2**40  # far past any census; floats much larger are all whole, whatever they measure
_GLANCE = 256  # cells


def why_not_counts(dataset: Dataset) -> str | None:
    """Why the values are taken for measurements, or None if they pass for counts."""
    cells = dataset.cells
    if reason := _why_pixels(dataset):
        return reason
    if isinstance(cells, Records):
        return _why_not_whole(cells.values)
    return next(filter(None, map_chunks(_why_not_whole, dataset)), None) if cells.dtype.kind == "f" else None


def looks_like_counts(dataset: Dataset) -> bool:
    """A guess from a few cells, which costs a fit next to nothing. Lazy floats are not looked at."""
    values = dataset.cells.values if isinstance(dataset.cells, Records) else dataset.cells
    if _why_pixels(dataset):
        return False
    if values.dtype.kind != "f" or is_lazy(values):
        return bool(values.dtype.kind != "f")
    if not values.size or 0 < values.item(0) % 1 < 1:  # the first cell gives most measurements away
        return False
    seen = values.flat[:: values.size // _GLANCE + 1]
    seen = seen[seen > 0]
    return bool(seen.size and (np.rint(seen) == seen).all() and float(seen.max()) <= _LARGEST_COUNT)


def _why_pixels(dataset: Dataset) -> str | None:
    cells = dataset.cells
    if (dataset.axes.reshaped_from or dataset.axes).form.kind == "images":
        return "the values are pixels"
    if not isinstance(cells, Records) and cells.dtype in (np.uint8, np.uint16):
        return f"the values are {cells.dtype}, as pixels are"
    return None


def _why_not_whole(values: Any, _place: object = None) -> str | None:
    if (np.rint(values) != values)[~np.isnan(values)].any():
        return "the values are not whole numbers"
    return "the values are too large for counts" if (values > _LARGEST_COUNT).any() else None
