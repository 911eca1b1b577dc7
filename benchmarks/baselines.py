"""The low-rank methods that the experiments in gallery/experiments compare against.

Completion methods take an array with NaN in its missing cells and return it filled.
Decompositions take a full array and return the approximation with its number of parameters.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import opt_einsum
import tensorly as tl
from numpy.typing import NDArray
from tensorly import decomposition

Array = NDArray[np.float64]


class Approximation(NamedTuple):
    dense: Array
    n_params: int


def halrtc(data: Array, rho: float, *, max_iter: int = 400, tol: float = 1e-5) -> Array:
    """Minimise the mean nuclear norm of the unfoldings by ADMM (Liu et al.)."""
    missing = np.isnan(data)
    filled = mean_filled(data)
    duals = np.zeros((data.ndim, *data.shape))
    for _ in range(max_iter):
        parts = np.stack(
            [_soft_rank(filled + duals[axis] / rho, axis, 1 / (data.ndim * rho)) for axis in range(data.ndim)]
        )
        previous, filled = filled, np.where(missing, (parts - duals / rho).mean(axis=0), data)
        duals -= rho * (parts - filled)
        # With a small rho the estimate can stand still while the duals are still growing.
        if _is_close(filled, previous, tol) and _is_close(filled, parts.mean(axis=0), tol):
            break
    return filled


def lrtc_tnn(
    data: Array, theta: float, *, rho: float = 1e-5, max_iter: int = 200, tol: float = 1e-4
) -> Array:
    """HaLRTC that spares a share theta of each unfolding's singular values, as rho grows (Chen et al.)."""
    missing = np.isnan(data)
    filled = estimate = np.nan_to_num(data)
    duals = np.zeros((data.ndim, *data.shape))
    for _ in range(max_iter):
        rho *= 1.05
        parts = np.stack(
            [
                _soft_rank(filled - duals[axis] / rho, axis, 1 / (data.ndim * rho), math.ceil(theta * size))
                for axis, size in enumerate(data.shape)
            ]
        )
        filled = np.where(missing, (parts + duals / rho).mean(axis=0), data)
        duals += rho * (parts - filled)
        previous, estimate = estimate, parts.mean(axis=0)
        if estimate.any() and _is_close(estimate, previous, tol):
            break
    return np.where(missing, estimate, data)


def silrtc(data: Array, tau: float, *, max_iter: int = 400, tol: float = 1e-5) -> Array:
    """Average the unfoldings with their singular values lowered by tau (Liu et al.)."""

    def step(filled: Array) -> Array:
        return sum(_soft_rank(filled, axis, tau) for axis in range(data.ndim)) / data.ndim

    return _refill(data, step, max_iter, tol)


def silrtc_tt(data: Array, f: float, *, max_iter: int = 400, tol: float = 1e-5) -> Array:
    """SiLRTC with tau = 1/f on a tensor train's unfoldings, the squarer weighing more (Bengua et al.)."""
    heights = np.cumprod(data.shape[:-1])
    weights = np.minimum(heights, data.size // heights)

    def step(filled: Array) -> Array:
        parts = [_lowered(filled.reshape(height, -1), 1 / f).reshape(data.shape) for height in heights]
        return np.average(parts, axis=0, weights=weights)

    return _refill(data, step, max_iter, tol)


def ptrc_rw(data: Array, rank: int, *, max_iter: int = 400, tol: float = 1e-5, seed: int = 0) -> Array:
    """Factorise each circular unfolding at rank², weighting its rows by their observed cells (Yu et al.)."""
    rng, depth = np.random.default_rng(seed), math.ceil(data.ndim / 2)
    orders = [np.roll(range(data.ndim), -first) for first in range(data.ndim)]

    def unfold(tensor: Array, order: Array) -> Array:
        return tensor.transpose(order).reshape(math.prod(data.shape[axis] for axis in order[:depth]), -1)

    masks = [unfold(~np.isnan(data), order) for order in orders]
    weights = [np.maximum(mask.sum(axis=1, keepdims=True) / mask.sum(), 1e-16) for mask in masks]
    rights = [rng.random((min(rank**2, *mask.shape), mask.shape[1])) for mask in masks]

    def step(filled: Array) -> Array:
        total = np.zeros(data.shape)
        for k, order in enumerate(orders):
            matrix = unfold(filled, order)
            left = np.linalg.qr(matrix @ rights[k].T)[0]  # only its span matters
            weighted = (weights[k] * left).T
            rights[k] = np.linalg.pinv(weighted @ left, hermitian=True) @ (weighted @ matrix)
            total += (left @ rights[k]).reshape(np.take(data.shape, order)).transpose(np.argsort(order))
        return total / data.ndim

    return _refill(data, step, max_iter, tol)


def masked_cp(data: Array, rank: int, *, max_iter: int = 200, seed: int = 0) -> Array:
    """tensorly's CP decomposition with a mask."""
    observed = ~np.isnan(data)
    cp = decomposition.parafac(
        mean_filled(data), rank, mask=observed * 1.0, init="random", n_iter_max=max_iter, random_state=seed
    )
    return np.where(observed, data, tl.cp_to_tensor(cp))


def masked_tucker(data: Array, rank: int, *, max_iter: int = 200, seed: int = 0) -> Array:
    """tensorly's Tucker decomposition with a mask; no mode's rank exceeds its size."""
    observed = ~np.isnan(data)
    ranks = [min(rank, size) for size in data.shape]
    tucker = decomposition.tucker(
        mean_filled(data), ranks, mask=observed * 1.0, n_iter_max=max_iter, tol=0, random_state=seed
    )
    return np.where(observed, data, tl.tucker_to_tensor(tucker))


def mean_filled(data: Array) -> Array:
    return np.where(np.isnan(data), np.nanmean(data), data)


def ring_als(
    data: Array, rank: int, *, max_iter: int = 20, tol: float = 1e-4, seed: int = 0
) -> Approximation:
    """tensorly's tensor ring by alternating least squares; its cores may be negative."""
    ring = decomposition.tensor_ring_als(
        data, [rank] * (data.ndim + 1), ls_solve="normal_eq", n_iter_max=max_iter, tol=tol, random_state=seed
    )
    return Approximation(ring_to_dense(ring.factors), sum(core.size for core in ring.factors))


def nonnegative_ring(
    data: Array, rank: int, *, max_iter: int = 100, tol: float = 1e-5, seed: int = 0
) -> Approximation:
    """A ring of non-negative cores by hierarchical alternating least squares (NTR-HALS, Yu et al.)."""
    rng = np.random.default_rng(seed)
    cores = [rng.random((rank, size, rank)) for size in data.shape]
    growth = (data.mean() / (rank / 2) ** data.ndim) ** (1 / data.ndim)
    cores = [core * growth for core in cores]
    squared_norm, previous = np.vdot(data, data), math.inf
    middle = data.ndim // 2
    matrix = data.reshape(math.prod(data.shape[:middle]), -1)
    for _ in range(max_iter):
        # Each half of the ring needs the data only through its product with the other half.
        cores[:middle], _ = _improve_half(cores[:middle], _chain(cores[middle:]), matrix)
        cores[middle:], gain = _improve_half(cores[middle:], _chain(cores[:middle]), matrix.T)
        error = math.sqrt(max(1 - gain / squared_norm, 0))
        if previous - error < tol * error:
            break
        previous = error
    return Approximation(ring_to_dense(cores), sum(core.size for core in cores))


def nonnegative_tucker(data: Array, rank: int, *, max_iter: int = 100, seed: int = 0) -> Approximation:
    """tensorly's Tucker decomposition with a non-negative core and factors, by HALS.

    Seed 0 starts from the singular vectors, which beats most random starts.
    """
    ranks = [min(rank, size) for size in data.shape]
    norm = np.linalg.norm(data)  # tensorly's method gets much further at unit norm
    core, factors = decomposition.non_negative_tucker_hals(
        data / norm, ranks, init="random" if seed else "svd", n_iter_max=max_iter, tol=1e-6, random_state=seed
    )
    return Approximation(
        tl.tucker_to_tensor((core * norm, factors)), core.size + sum(f.size for f in factors)
    )


def ring_to_dense(cores: Sequence[Array]) -> Array:
    """Contract cores of shape (left rank, size, right rank) that close into a ring."""
    middle = len(cores) // 2
    matrix = np.tensordot(_chain(cores[:middle]), _chain(cores[middle:]), axes=([0, 2], [2, 0]))
    return matrix.reshape([core.shape[1] for core in cores])


def _chain(cores: Sequence[Array]) -> Array:
    """Neighbouring cores as one core, with their modes fused."""
    merged = cores[0]
    for core in cores[1:]:
        merged = np.tensordot(merged, core, axes=1).reshape(len(merged), -1, core.shape[2])
    return merged


def _improve_half(cores: list[Array], other: Array, matrix: Array) -> tuple[list[Array], float]:
    """Update each core in turn. Also give how far the squared error then lies below the data's."""
    cores, rank = list(cores), len(other)
    sizes = [core.shape[1] for core in cores]
    reduced = np.tensordot(matrix, other, axes=(1, 1))
    other_gram = opt_einsum.contract("cja,CjA->cCaA", other, other)
    identity = np.eye(rank)[:, None, :]
    for k, size in enumerate(sizes):
        left, right = _chain([identity, *cores[:k]]), _chain([*cores[k + 1 :], identity])
        block = reduced.reshape(left.shape[1], size, right.shape[1], rank, rank)
        target = opt_einsum.contract("lirca,alp,qrc->ipq", block, left, right).reshape(size, -1)
        gram = opt_einsum.contract(
            "alp,AlP,qrc,QrC,cCaA->pqPQ", left, left, right, right, other_gram
        ).reshape(rank**2, -1)
        unfolded = _hals(cores[k].transpose(1, 0, 2).reshape(size, -1).copy(), gram, target)
        cores[k] = unfolded.reshape(size, rank, rank).transpose(1, 0, 2)
    return cores, float(np.vdot(unfolded, 2 * target - unfolded @ gram))


def _hals(unfolded: Array, gram: Array, target: Array, sweeps: int = 5) -> Array:
    """Non-negative least squares from its normal equations, one column at a time."""
    used = np.flatnonzero(gram.diagonal() > 1e-12 * gram.max())  # the other columns have no effect
    for _ in range(sweeps):
        for column in used:
            step = (target[:, column] - unfolded @ gram[column]) / gram[column, column]
            unfolded[:, column] = np.maximum(unfolded[:, column] + step, 0)
    return unfolded


def _refill(data: Array, step: Callable[[Array], Array], max_iter: int, tol: float) -> Array:
    """From the mean, put a step's values in the missing cells until they settle."""
    missing, filled = np.isnan(data), mean_filled(data)
    for _ in range(max_iter):
        previous, filled = filled, np.where(missing, step(filled), data)
        if _is_close(filled, previous, tol):
            break
    return filled


def _soft_rank(tensor: Array, axis: int, threshold: float, spared: int = 0) -> Array:
    return tl.fold(_lowered(tl.unfold(tensor, axis), threshold, spared), axis, tensor.shape)


def _lowered(matrix: Array, threshold: float, spared: int = 0) -> Array:
    """Lower the singular values by a threshold, stopping at zero. The spared ones stay whole above it."""
    if len(matrix) > matrix.shape[1]:
        return _lowered(matrix.T, threshold, spared).T
    # Most unfoldings are short and wide, so their Gram matrix is far quicker than an SVD.
    squares, vectors = np.linalg.eigh(matrix @ matrix.T)
    kept = 1 - threshold / np.sqrt(np.maximum(squares, threshold**2))
    kept[::-1][:spared] = kept[::-1][:spared] > 0
    return (vectors * kept) @ vectors.T @ matrix


def _is_close(new: Array, old: Array, tol: float) -> bool:
    return bool(np.linalg.norm(new - old) <= tol * np.linalg.norm(old))
