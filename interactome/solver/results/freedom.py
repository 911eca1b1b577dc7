"""The degrees of freedom that a model leaves in the observed cells."""

import math
from collections.abc import Sequence

import numpy as np

from interactome.data.dataset import Dataset, is_small
from interactome.model import Model
from interactome.solver.coordinates import fisher_matrix, upper_sums

_MOST_PARAMS = 1000  # with more, a rank would take longer than the fit
_ROUNDING = 1e-11


def degrees_of_freedom(model: Model, order: Sequence[int], dataset: Dataset, n_missing: int) -> int:
    """The observed cells less the parameters that they determine. `order` is each mode's axis in the data."""
    cells = math.prod(dataset.axes.shape)
    if n_missing and model.n_params <= _MOST_PARAMS and is_small(dataset.axes.shape):
        return cells - n_missing - _determined_params(model, order, dataset)
    return max(cells - n_missing - model.n_params, 0)


def _determined_params(model: Model, order: Sequence[int], dataset: Dataset) -> int:
    """The normaliser, and the rank of the Fisher matrix of a uniform distribution on the observed cells."""
    if model.n_params == 1:
        return 1
    seen = ~np.isnan(dataset.dense().transpose(order))
    fisher = fisher_matrix(upper_sums(seen * 1.0) / seen.sum(), model.basis()[1:])
    return 1 + int(np.count_nonzero(np.linalg.eigvalsh(fisher) > _ROUNDING))
