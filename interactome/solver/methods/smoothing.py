"""Smoothing: imaginary observations, spread evenly over the cells that are observed and possible."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from interactome.data import Dataset
from interactome.data.impossible import Impossible
from interactome.solver.arrays import Array, Scope, Shape, sizes_of, spread
from interactome.solver.margins.reading import Margins


def even_margins(scopes: Sequence[Scope], shape: Shape, impossible: Impossible | None) -> list[Array]:
    """The margins of the uniform distribution on the possible cells."""
    margins = []
    for scope in scopes:
        shares = np.ones(sizes_of(scope, shape))
        if impossible is not None:
            others = tuple(place for place, axis in enumerate(impossible.axes) if axis not in scope)
            shared = [axis for axis in impossible.axes if axis in scope]
            shares *= spread(np.asarray((~impossible.flags).mean(axis=others)), shared, scope)
        margins.append(shares / shares.sum())
    return margins


def smoothed_margins(margins: Margins, shares: Sequence[Array], smoothing: float) -> Margins:
    """The margins with `smoothing` more observations, which fall on them in these shares."""
    log_unit = max(margins.log_unit, math.log(smoothing))  # so that neither part overflows
    scale, added = math.exp(margins.log_unit - log_unit), math.exp(math.log(smoothing) - log_unit)
    pairs = zip(margins.arrays, shares, strict=True)
    return Margins([np.asarray(scale * margin + added * share) for margin, share in pairs], log_unit)


def smoothed_cells(dataset: Dataset, smoothing: float) -> Dataset:
    """The same for a method that works on the dense tensor, and takes impossible cells for missing."""
    if not smoothing:
        return dataset
    cells = dataset.dense()
    cells += smoothing / np.count_nonzero(~np.isnan(cells))
    return replace(dataset, cells=cells, mask=None)
