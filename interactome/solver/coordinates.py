"""θ and η: the two coordinate systems of a distribution over a tensor's cells, and the Fisher matrix."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from interactome.solver.arrays import Array, Scope
from interactome.solver.contraction.product import Product

_BAND_CELLS = 2**18  # the Fisher matrix is filled in bands of about this size


def differences(logs: Array) -> Array:
    """θ from log P: the first difference along every axis."""
    for axis in range(logs.ndim):
        logs = np.diff(logs, axis=axis, prepend=0)
    return logs


def lower_sums(theta: Array) -> Array:
    """log P from θ: the cumulative sum along every axis."""
    for axis in range(theta.ndim):
        theta = theta.cumsum(axis)
    return theta


def upper_sums(probabilities: Array) -> Array:
    """η from P: the reversed cumulative sum along every axis."""
    return np.flip(lower_sums(np.flip(probabilities)))


def fisher_matrix(eta: Array, basis: NDArray[np.int64]) -> Array:
    """G[u, v] = η[max(u, v)] − η[u] η[v]; only the lower triangle is filled."""
    strides = [math.prod(eta.shape[axis + 1 :]) for axis in range(eta.ndim)]
    offsets = np.ascontiguousarray((basis * strides).T)
    flat = eta.ravel()
    own = flat[offsets.sum(axis=0)]
    fisher = np.zeros((len(basis), len(basis)))
    height = max(1, _BAND_CELLS // len(basis))
    for start in range(0, len(basis), height):
        rows, columns = slice(start, start + height), slice(start + height)
        joins = sum(np.maximum.outer(offset[rows], offset[columns]) for offset in offsets)
        fisher[rows, columns] = flat[joins] - np.outer(own[rows], own[columns])
    return fisher


def theta_on_basis(basis: NDArray[np.int64], product: Product) -> Array:
    """θ of a product of factors. A zero counts as the limit of a small number, so θ is never NaN."""
    theta, infinities = np.zeros(len(basis)), np.zeros(len(basis))
    for values, (rows, cells) in zip(product.logs, _rows_inside(basis, product.scopes), strict=True):
        zeros = values == -np.inf
        theta[rows] += differences(np.where(zeros, 0.0, values))[cells]
        infinities[rows] -= differences(zeros * 1.0)[cells]
    return np.where(infinities == 0, theta, np.copysign(np.inf, infinities))


def eta_on_basis(basis: NDArray[np.int64], product: Product) -> Array:
    """η of a product of factors, once normalised."""
    eta, places = np.zeros(len(basis)), _rows_inside(basis, product.scopes)
    for logs, (rows, cells) in zip(product.log_factor_margins(), places, strict=True):
        margin = np.exp(logs - logs.max())
        eta[rows] = upper_sums(margin / margin.sum())[cells]
    eta[0] = 1.0
    return eta


def _rows_inside(
    basis: NDArray[np.int64], scopes: Sequence[Scope]
) -> Iterator[tuple[NDArray[np.intp], tuple[NDArray[np.int64], ...]]]:
    """For each scope, the rows of B whose terms lie inside it, and their cells there."""
    past_first = np.ascontiguousarray(basis.T > 0)
    orders = past_first.sum(axis=0)
    for scope in scopes:
        rows = np.flatnonzero(past_first[list(scope)].sum(axis=0) == orders)
        yield rows, tuple(basis[rows, axis] for axis in scope)
