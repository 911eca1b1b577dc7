"""The paper's method: Newton steps on θ with the Fisher matrix of B, for any basis."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._util.memory import check_memory
from interactome.data import Dataset
from interactome.model import Model
from interactome.solver.arrays import Array, dot
from interactome.solver.cells import check_cells
from interactome.solver.contraction.product import Solution, combine
from interactome.solver.coordinates import fisher_matrix, lower_sums, upper_sums
from interactome.solver.iteration import Progress
from interactome.solver.margins import array_margins
from interactome.solver.planning import ConstraintBlock, find_blocks, gather_factors
from interactome.solver.results.fit import Fit, data_order

# The paper's method: Newton steps on θ with the Fisher matrix of B, for any B.

_DENSE_COPIES = 8
_PATIENCE = 25  # steps without a new lowest error, after which rounding has won
_PANEL = 2048


class NewtonResult(NamedTuple):
    theta: Array  # on B, with the normaliser first
    probabilities: Array
    error: float
    iterations: int


def check_size(n_params: int, shape: tuple[int, ...], advice: str) -> None:
    check_memory(8 * n_params**2, f"the {n_params:,} × {n_params:,} Fisher matrix", advice)
    check_memory(8 * _DENSE_COPIES * math.prod(shape), "Newton's method on the dense tensor", advice)


def normalised(cells: Array) -> tuple[Array, float]:
    """The cells as a distribution, with zero where missing, and the logarithm of their total."""
    largest = np.nanmax(cells)
    scaled = np.ascontiguousarray(np.nan_to_num(cells / largest))
    return scaled / scaled.sum(), math.log(largest) + math.log(scaled.sum())


def newton_method(
    data: Array,
    basis: NDArray[np.int64],
    support: NDArray[np.bool_],
    error_of: Callable[[Array], float],
    *,
    tol: float,
    max_iter: int,
) -> NewtonResult:
    """Fit normalised data by a distribution on `support`, until its `error_of` the residual is `tol`.

    The first row of the basis is the origin.
    """
    free = tuple(basis[1:].T)
    theta = np.zeros(data.shape)
    best, improved_at = None, 0
    with Progress(tol) as progress, np.errstate(all="ignore"):
        for iteration in range(max_iter + 1):
            logs = np.where(support, lower_sums(theta), -np.inf)
            model = np.exp(logs - logs.max())
            theta.flat[0] -= logs.max() + math.log(model.sum())
            model /= model.sum()
            error = error_of(model - data)
            progress.update(error)
            if best is None or error < best.error:
                best, improved_at = NewtonResult(theta[tuple(basis.T)], model, error, iteration), iteration
            if error <= tol or iteration in (max_iter, improved_at + _PATIENCE) or len(basis) == 1:
                break
            step = np.zeros(data.shape)
            step[free] = _solve(upper_sums(model), basis[1:], upper_sums(data - model)[free], error)
            theta += _step_length(data, model, np.where(support, lower_sums(step), 0.0)) * step
    assert best is not None
    return best._replace(iterations=iteration)


def _solve(eta: Array, basis: NDArray[np.int64], shortfall: Array, error: float) -> Array:
    from scipy.linalg import cho_solve

    # Zeros make the matrix singular, and rounding may make it indefinite.
    ridge = 1e-15
    while True:
        fisher = fisher_matrix(eta, basis)
        fisher.flat[:: len(basis) + 1] += ridge * (10 * eta[tuple(basis.T)] + 0.1) + 1e-6 * error**2
        try:
            _factorise(fisher)
        except np.linalg.LinAlgError:
            ridge *= 100
        else:
            return cho_solve((fisher.T, False), shortfall, check_finite=False)


def _factorise(matrix: Array) -> None:
    """Overwrite the lower triangle with its Cholesky factor.

    This goes panel by panel because OpenBLAS's threaded routine crashes on about 16,000 rows.
    """
    from scipy.linalg import cholesky, solve_triangular

    for start in range(0, len(matrix), _PANEL):
        own, below = slice(start, start + _PANEL), slice(start + _PANEL, None)
        if start:
            matrix[start:, own] -= matrix[start:, :start] @ matrix[own, :start].T
        matrix[own, own] = lower = cholesky(matrix[own, own], lower=True, check_finite=False)
        if start + _PANEL < len(matrix):
            matrix[below, own] = solve_triangular(
                lower, matrix[below, own].T, lower=True, check_finite=False
            ).T


def _step_length(data: Array, model: Array, change: Array) -> float:
    """Backtrack until the KL divergence falls, computing its change without cancellation."""
    change = change - dot(model, change)
    gain = dot(data, change)
    length = min(1.0, 30 / max(float(np.abs(change).max()), 1e-300))
    for _ in range(40):
        if np.log1p(dot(model, np.expm1(length * change))) <= 0.75 * length * gain:
            return length
        length /= 2
    return 0.0


# `method="newton"`: a model fitted by the paper's method, as a check on the default.


def fit_by_newton(model: Model, dataset: Dataset, *, tol: float, max_iter: int) -> Fit:
    check_size(model.n_params, dataset.axes.shape, 'Leave out method="newton": the default never forms it.')
    n_missing = check_cells(dataset)
    cells = dataset.dense().transpose(data_order(model, dataset.axes))
    data, log_total = normalised(cells)
    blocks = find_blocks(model)
    scopes = [block.axes for block in blocks]
    # An empty margin cell makes the optimum zero wherever it reaches, which no finite θ could.
    positive, seen = array_margins(cells > 0, scopes), array_margins(~np.isnan(cells), scopes)
    zeros = [_log_zeros(block, *margins) for block, *margins in zip(blocks, positive, seen, strict=True)]
    support = (combine(np.add, zeros, scopes, data.shape) == 0) & ~np.isnan(cells)

    def margin_error(residual: Array) -> float:
        pairs = zip(blocks, array_margins(residual, scopes), strict=True)
        return max(float(np.abs(margin[block.cells]).sum()) for block, margin in pairs)

    basis = model.basis()
    descent = newton_method(data, basis, support, margin_error, tol=tol, max_iter=max_iter)
    theta = np.zeros(data.shape)
    theta[tuple(basis.T)] = descent.theta
    theta.flat[0] += log_total
    product = gather_factors(model, blocks, zeros)
    for values, scope in zip(product.logs, product.scopes, strict=True):
        face = theta[tuple(slice(None) if axis in scope else 0 for axis in range(theta.ndim))]
        values += lower_sums(face)
        face[...] = 0  # each θ goes to the first factor that has it
    solution = Solution(product, descent.error, descent.iterations)
    return Fit(model, dataset.axes, solution, converged=descent.error <= tol, n_missing=n_missing)


def _log_zeros(block: ConstraintBlock, n_positive: Array, n_observed: Array) -> Array:
    logs = np.zeros(n_positive.shape)
    logs[block.cells] = np.where((n_positive == 0) & (n_observed > 0), -np.inf, 0.0)[block.cells]
    return logs
