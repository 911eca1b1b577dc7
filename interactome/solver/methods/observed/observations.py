"""Data with gaps, laid out for the completion methods."""

import math
from typing import NamedTuple

import numpy as np

from interactome._memory import check_memory
from interactome.data.axes import Axes
from interactome.data.dataset import Dataset
from interactome.model import Model
from interactome.solver.arrays import Array, sizes_of
from interactome.solver.contraction.product import Solution
from interactome.solver.methods.observed.design import Mask
from interactome.solver.results.fit import Fit, data_order

_BYTES_A_CELL = 64
_BYTES_A_FACTOR_CELL = 200


class Observations(NamedTuple):
    """Dense arrays with their axes in the model's order."""

    model: Model
    axes: Axes  # in the data's order
    values: Array  # zero in the missing cells; the observed ones average one
    seen: Mask
    log_unit: float  # the logarithm of what the data was divided by

    @property
    def n_missing(self) -> int:
        return self.seen.size - int(np.count_nonzero(self.seen))

    def fit(self, solution: Solution, tol: float) -> Fit:
        """Put factors that were fitted to `values` back on the data's scale."""
        solution = solution._replace(product=solution.product.scaled(self.log_unit))
        return Fit(self.model, self.axes, solution, converged=solution.error <= tol, n_missing=self.n_missing)

    def in_data_order(self, cells: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(cells.transpose(np.argsort(data_order(self.model, self.axes))))


def observe(model: Model, dataset: Dataset) -> Observations:
    """Lay out data whose size and cells have been checked."""
    values = np.ascontiguousarray(dataset.dense().transpose(data_order(model, dataset.axes)))
    seen = ~np.isnan(values)
    values[~seen] = 0
    largest = values.max()
    values /= largest  # first, so that the sum cannot overflow
    mean = values.sum() / np.count_nonzero(seen)
    values /= mean
    return Observations(model, dataset.axes, values, seen, math.log(largest) + math.log(mean))


def check_size(model: Model) -> None:
    shape, sizes = model.shape or (), model.known_sizes("a fit")
    factor_cells = sum(math.prod(sizes_of(factor, sizes)) for factor in model.factor_axes)
    check_memory(
        _BYTES_A_CELL * math.prod(shape) + _BYTES_A_FACTOR_CELL * factor_cells,
        "missing cells need the dense tensor, and working on it",
        "Use fewer modes or levels, or, for a fit to a table, drop the rows that have no value.",
    )
