"""The parameters that count against the degrees of freedom, AIC and BIC."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from interactome._util.wording import counted
from interactome.data.dataset import Dataset, is_small
from interactome.data.masks import as_missing
from interactome.model import Model
from interactome.solver.arrays import sizes_of
from interactome.solver.coordinates import fisher_matrix, upper_sums

_MOST_PARAMS = 2500  # with more, a rank would take far longer than the fit
_ROUNDING = 1e-11


def determined_params(model: Model, order: Sequence[int], dataset: Dataset, n_missing: int) -> int:
    """How many parameters the observed, possible cells determine. `order` is each mode's axis in the data."""
    n_missing += dataset.n_impossible
    if model.hidden or _are_all_determined(model, n_missing) or not can_count(model, n_missing):
        return min(model.n_params, math.prod(dataset.axes.shape) - n_missing)
    # The normaliser, and the rank of the Fisher matrix of a uniform distribution on the observed cells.
    seen = ~np.isnan(as_missing(dataset).dense().transpose(order))
    fisher = fisher_matrix(upper_sums(seen * 1.0) / seen.sum(), model.basis()[1:])
    return 1 + int(np.count_nonzero(np.linalg.eigvalsh(fisher) > _ROUNDING))


def impossible_notes(model: Model, order: Sequence[int], dataset: Dataset) -> tuple[str, ...]:
    """Say so where the degrees of freedom are not simply the possible cells less the parameters."""
    if dataset.impossible is None or model.hidden or _are_all_determined(model, dataset.n_impossible):
        return ()
    if not can_count(model, dataset.n_impossible):
        return ("The table is too large to count any parameters that the impossible cells leave free.",)
    complete = replace(dataset, cells=np.broadcast_to(0.0, dataset.axes.shape), mask=None)
    if n_free := model.n_params - determined_params(model, order, complete, 0):
        free = f"The impossible cells leave {counted(n_free, 'parameter')} without effect."
        return (f"{free} The degrees of freedom allow for that, as those of R's glm do and loglm's do not.",)
    return ()


def can_count(model: Model, n_missing: int) -> bool:
    """Whether `determined_params` is exact. If not, it takes every parameter as determined."""
    is_quick = model.n_params <= _MOST_PARAMS and is_small(model.shape or ())
    return is_quick or _are_all_determined(model, n_missing)


def _are_all_determined(model: Model, n_missing: int) -> bool:
    """No change of the parameters moves fewer cells than one cell of the largest factor spans."""
    shape = model.shape or ()
    return n_missing * max(math.prod(sizes_of(f, shape)) for f in model.factor_axes) < math.prod(shape)
