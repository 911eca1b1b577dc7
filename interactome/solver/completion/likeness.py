"""How alike the residuals are at two levels of one mode: a blend of a few correlation matrices.

The first matrix is the identity (levels have nothing in common) and the second is all ones (they are the
same). Three follow that are measured in the data, and three that fall off with distance. Where a kind does
not apply, the identity stands in, so that a blend means the same for every mode.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from interactome.solver.arrays import Array

Field = NDArray[Any]  # in single precision, which halves the time: kriging needs only three digits
Operator = Callable[[Field], Field]  # multiplies an unfolding, levels × rest, and gives its transpose
Sample = tuple[Field, Field | None]  # residuals, and ones where they have a value if not all do

N_MATRICES = 8
_RANGES = (0.7, 2.5, 9.0)  # in levels
_MOST_LEVELS = 600  # beyond this, a matrix with a row for each level costs more than all the other work


class Diagonalised(NamedTuple):
    """Coordinates in which one blend is diagonal and another is the identity."""

    into: Operator
    back: Operator
    diagonal: Array


class Matrices:
    """The matrices of a mode with few levels."""

    def __init__(self, size: int, is_ordered: bool, measured: Sequence[Array]) -> None:
        alone, distances = np.eye(size), np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
        by_distance = [_matern(distances / reach) if is_ordered else alone for reach in _RANGES]
        self._parts = np.stack([alone, np.ones((size, size)), *measured, *by_distance])

    def blend(self, weights: Array) -> Operator:
        return _operator(np.tensordot(weights, self._parts, 1))

    def diagonalise(self, blends: Array) -> Diagonalised:
        values, vectors = linalg.eigh(*np.tensordot(blends, self._parts, 1))
        return Diagonalised(_operator(vectors.T), _operator(vectors), values.clip(0))

    def between(self, left: Field, right: Field) -> Array:
        """left · (matrix right) for each matrix, given two unfoldings."""
        return np.tensordot(self._parts, left @ right.T, 2)


class Spectra:
    """The matrices of a mode with many levels, as eigenvalues in the cosine basis. None is measured."""

    def __init__(self, size: int, is_ordered: bool) -> None:
        alone, roughness = np.ones(size), 2 - 2 * np.cos(np.pi * np.arange(size) / size)
        by_distance = [(reach**-2 + roughness) ** -2 if is_ordered else alone for reach in _RANGES]
        parts = np.stack([alone, np.arange(size) == 0, alone, alone, alone, *by_distance])
        self._parts = parts / parts.mean(axis=1, keepdims=True)

    def blend(self, weights: Array) -> Operator:
        spectrum = (weights @ self._parts).astype(np.float32)
        return lambda rows: fft.idct(fft.dct(rows.T) * spectrum)

    def diagonalise(self, blends: Array) -> Diagonalised:
        diagonal, identity = blends @ self._parts
        scale = (identity**-0.5).astype(np.float32)
        return Diagonalised(
            lambda rows: fft.dct(rows.T, norm="ortho") * scale,
            lambda rows: fft.idct(rows.T * scale, norm="ortho"),
            diagonal / identity,
        )

    def between(self, left: Field, right: Field) -> Array:
        return self._parts @ (fft.dct(left.T, norm="ortho") * fft.dct(right.T, norm="ortho")).sum(axis=0)


def likeness(axis: int, is_ordered: bool, samples: Sequence[Sample]) -> Matrices | Spectra:
    size = samples[0][0].shape[axis]
    if size > _MOST_LEVELS:
        return Spectra(size, is_ordered)
    return Matrices(size, is_ordered, [_correlations(*sample, axis) for sample in samples])


def kronecker(operators: Sequence[Operator], field: Field) -> Field:
    """Apply an operator along each mode. Each sends its mode to the back, so all are matrix products."""
    shape = field.shape
    for operator, size in zip(operators, shape, strict=True):
        field = operator(field.reshape(size, -1))
    return field.reshape(shape)


def unfolded(field: Field, axis: int) -> Field:
    return np.moveaxis(field, axis, 0).reshape(field.shape[axis], -1)


def _operator(matrix: Array) -> Operator:
    # Numbers that are denormal in single precision slow a product down a hundredfold.
    transposed = np.where(np.abs(matrix) < 1e-12, 0, matrix).T.astype(np.float32)
    return lambda rows: rows.T @ transposed


def _correlations(field: Field, known: Field | None, axis: int) -> Array:
    rows = unfolded(field, axis)
    products = (rows @ rows.T).astype(np.float64)
    if known is not None:
        present = unfolded(known, axis)
        # Five pairs that are taken to be unrelated keep levels that seldom meet from seeming alike.
        values, vectors = np.linalg.eigh(_unit_diagonal(products / (present @ present.T + 5)))
        products = (vectors * values.clip(0)) @ vectors.T  # each pair has its own cells, so some are negative
    return _unit_diagonal(products)


def _unit_diagonal(covariances: Array) -> Array:
    covariances = covariances + 1e-5 * (covariances.diagonal().mean() or 1) * np.eye(len(covariances))
    spread = np.sqrt(covariances.diagonal())
    return covariances / np.outer(spread, spread)


def _matern(distances: Array) -> Array:
    """Matérn's correlation with ν = 3/2, that of a curve with a slope but no steady curvature."""
    return (1 + distances) * np.exp(-distances)
