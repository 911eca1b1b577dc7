"""Putting the estimates in the gaps, and warning of those that should not be trusted."""

import math
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._errors import InteractomeWarning
from interactome._wording import listed, quoted
from interactome.data import Axes, Dataset, Records
from interactome.solver.arrays import Array
from interactome.solver.methods.observed.design import Mask

_OUTLYING = 1000


def fill(dataset: Dataset, gaps: Mask, estimates: Array) -> NDArray[Any]:
    """A copy of the data with the estimates in its gaps, in a type that keeps each observed cell whole."""
    filled = dataset.dense() if isinstance(dataset.cells, Records) else np.array(dataset.cells, order="C")
    if filled.dtype.kind != "f" and int(filled[~gaps].max()) <= 2**53:
        filled = filled.astype(np.float64)
    if filled.dtype.kind == "f":
        filled[gaps] = np.minimum(estimates, np.finfo(filled.dtype).max)
    else:  # integers that a float cannot hold
        filled[gaps] = np.minimum(estimates.round(), math.nextafter(np.iinfo(filled.dtype.name).max, 0))
    return filled


def warn_of_empty_slices(gaps: Mask, axes: Axes, along: Collection[str]) -> None:
    """Along an ordered mode, an empty level is a gap like any other."""
    slices = []
    for axis, mode in enumerate(axes.names):
        empty = np.flatnonzero(gaps.all(axis=tuple(other for other in range(gaps.ndim) if other != axis)))
        if len(empty) and mode not in along:
            labels = listed((axes.labels(axis)[level] for level in empty.tolist()), limit=6)
            slices.append(f"level{'s' * (len(empty) > 1)} {labels} of mode {quoted(mode)}")
    if slices:
        message = (
            f"every cell is missing at {' and at '.join(slices)}. "
            "The values filled in there are only those of a typical level."
        )
        warnings.warn(message, InteractomeWarning, stacklevel=3)


def warn_of_outliers(filled: NDArray[Any], gaps: Mask, axes: Axes) -> None:
    """Beside observed zeros, the best unshrunk fit can lie at infinity in a missing cell."""
    if float(filled.max()) > _OUTLYING * float(filled[~gaps].max()):
        cell = axes.cell_name([int(level) for level in np.unravel_index(filled.argmax(), filled.shape)])
        message = (
            f"the value filled in at {cell} is over {_OUTLYING:,} times the largest observed one. "
            "If that is not plausible, give a larger shrinkage or a spec with fewer interactions."
        )
        warnings.warn(message, InteractomeWarning, stacklevel=3)
