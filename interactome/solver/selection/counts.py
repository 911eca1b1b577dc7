"""Telling counts from measurements. Tests and information criteria hold only for counts."""

import math
from typing import Any

import numpy as np

from interactome.data import Dataset, Records
from interactome.solver.margins.chunks import map_chunks
from interactome.solver.results.fit import Fit
from interactome.solver.results.score import Score

SMALLEST_P = 1e-4  # a report shows none below this
_LARGEST_COUNT = 2**40  # far past any census; floats much larger are all whole, whatever they measure


def why_not_counts(dataset: Dataset) -> str | None:
    """Why the values are taken for measurements, or None if they pass for counts."""
    cells = dataset.cells
    if (dataset.axes.reshaped_from or dataset.axes).form.kind == "images":
        return "the values are pixels"
    if isinstance(cells, Records):
        return _why_not_whole(cells.values)
    if cells.dtype in (np.uint8, np.uint16):
        return f"the values are {cells.dtype}, as pixels are"
    if cells.dtype.kind != "f":
        return None
    return next(filter(None, map_chunks(_why_not_whole, dataset)), None)


def _why_not_whole(values: Any, _place: object = None) -> str | None:
    if (np.rint(values) != values)[~np.isnan(values)].any():
        return "the values are not whole numbers"
    return "the values are too large for counts" if (values > _LARGEST_COUNT).any() else None


def p_value(fit: Fit, score: Score) -> float | None:
    """Of the χ² test against the saturated model, or None where that does not apply."""
    from scipy.special import chdtrc

    # With less than one count a cell, G² is nowhere near χ².
    if score.df <= 0 or not fit.converged or fit.margin() * (1 + 1e-6) < math.prod(fit.axes.shape):
        return None
    return float(chdtrc(float(score.df), score.g2))
