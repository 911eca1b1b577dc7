"""Legendre decomposition: the best approximation whose θ is zero outside any given set of indices."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError, SpecError
from interactome._util.wording import shape_text
from interactome.data import Axes, as_dataset
from interactome.data.restoring import with_coordinates
from interactome.solver.arrays import Array, log
from interactome.solver.cells import check_cells
from interactome.solver.coordinates import lower_sums, upper_sums
from interactome.solver.iteration import MAX_ITER, check_settings, warn_unconverged
from interactome.solver.methods.newton import check_size, newton_method, normalised


@dataclass(eq=False)
class Decomposition:
    """The result of `legendre`. θ and η follow the order of the basis as it was given."""

    basis: NDArray[np.int64]
    converged: bool
    iterations: int
    _axes: Axes
    _log_total: float
    _probabilities: Array
    _theta: Array

    def to_dense(self) -> Any:
        """The approximation, on the data's scale."""
        return with_coordinates(self._axes, np.exp(log(self._probabilities) + self._log_total))

    def theta(self) -> Array:
        """θ of the normalised approximation; -inf where η is zero."""
        return np.where(self.eta() > 0, self._theta, -np.inf)

    def eta(self) -> Array:
        """η of the normalised approximation."""
        return upper_sums(self._probabilities)[tuple(self.basis.T)]

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        return (
            f"<Legendre decomposition on {len(self.basis):,} indices: {state}, iterations={self.iterations}>"
        )


def legendre(data: Any, basis: Any, *, tol: float = 1e-8, max_iter: int = MAX_ITER) -> Decomposition:
    """Return the `Decomposition` with θ free on `basis` and zero elsewhere, by the paper's Newton method.

    The basis has a row of 0-based levels for each index, or is a boolean array of the data's shape.
    The origin is always free, listed or not. `tol` bounds the error of each η on the basis.

    >>> legendre([[1, 3], [3, 1]], [(0, 1), (1, 0)]).to_dense().round(6).tolist()
    [[2.0, 2.0], [2.0, 2.0]]
    """
    check_settings(tol, max_iter)
    dataset = as_dataset(data)
    shape = dataset.axes.shape
    given = _checked_basis(basis, shape)
    check_size(len(given), shape, "Use a smaller basis, or fit() with a spec, which never forms it.")
    if check_cells(dataset):
        raise DataError("legendre() needs every cell, and some are missing. Fill them with complete() first.")
    cells = dataset.dense()
    distribution, log_total = normalised(cells)
    indices, rows = np.unique(np.vstack([[0] * len(shape), given]), axis=0, return_inverse=True)
    on_basis = tuple(indices.T)
    theta, probabilities, error, steps = newton_method(
        distribution,
        indices,
        _support(cells, on_basis),
        lambda residual: float(np.abs(upper_sums(residual)[on_basis]).max()),
        tol=tol,
        max_iter=max_iter,
    )
    if not error <= tol:
        warn_unconverged(error, steps, tol, max_iter)
    theta = theta[rows.ravel()[1:]]
    return Decomposition(given, error <= tol, steps, dataset.axes, log_total, probabilities, theta)


def _support(cells: Array, on_basis: tuple[NDArray[np.int64], ...]) -> NDArray[np.bool_]:
    """All cells but those at or above an index of the basis whose η is zero."""
    empty = np.zeros(cells.shape)
    empty[on_basis] = upper_sums(np.sign(cells))[on_basis] == 0
    return lower_sums(empty) == 0


def _checked_basis(basis: Any, shape: Sequence[int]) -> NDArray[np.int64]:
    form = f"Give a row of {len(shape)} levels, counted from 0, for each index, as model.basis() does."
    try:
        rows = np.asarray(sorted(basis) if isinstance(basis, set | frozenset) else basis)
    except (TypeError, ValueError):
        raise SpecError(f"the rows of the basis differ in length. {form}") from None
    if rows.dtype == bool and rows.shape == tuple(shape):
        rows = np.argwhere(rows)
    if rows.shape == (0,):
        rows = rows.reshape(0, len(shape))
    if rows.ndim != 2 or rows.shape[1] != len(shape):
        found = f"has shape {rows.shape}" if rows.ndim else f"is a {type(basis).__name__}"
        raise SpecError(f"the basis {found}, and the data has {len(shape)} modes. {form}")
    if rows.dtype.kind not in "iuf" or (rows != rows.round()).any():
        raise SpecError(f"the basis holds something other than whole numbers. {form}")
    if (outside := ((rows < 0) | (rows >= shape)).any(axis=1)).any():
        index = tuple(rows[outside.argmax()].tolist())
        raise SpecError(
            f"index {index} of the basis lies outside the data's {shape_text(shape)} cells. {form}"
        )
    distinct, counts = np.unique(rows, axis=0, return_counts=True)
    if len(distinct) < len(rows):
        raise SpecError(
            f"index {tuple(distinct[counts.argmax()].tolist())} is in the basis twice. List it once."
        )
    return rows.astype(np.int64)
