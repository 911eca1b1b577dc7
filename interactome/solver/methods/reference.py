"""`method="newton"`: a model fitted by the paper's method, as a check on the default."""

import numpy as np

from interactome.data import Dataset
from interactome.model import Model
from interactome.solver.arrays import Array
from interactome.solver.contraction.dense import combine
from interactome.solver.contraction.product import Solution
from interactome.solver.coordinates import lower_sums
from interactome.solver.margins.checks import check_cells
from interactome.solver.margins.tiles import array_margins
from interactome.solver.methods.newton import check_size, descend, normalised
from interactome.solver.planning.blocks import ConstraintBlock, find_blocks, gather_factors
from interactome.solver.results.fit import Fit, data_order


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
    descent = descend(data, basis, support, margin_error, tol=tol, max_iter=max_iter)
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
