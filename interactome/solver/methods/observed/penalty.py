"""The quadratic penalty on the centred part of each term, its ANOVA component.

A log tensor is, in exactly one way, a sum of one array for each term that averages to zero along each
of its modes. Unlike θ, these centred parts single out no first level. In an orthonormal basis whose
first vector is constant along each mode, every coefficient belongs to just one of them.
"""

import math
from collections import defaultdict
from functools import cache

import numpy as np

from interactome.solver.arrays import Array
from interactome.solver.methods.observed.design import Design

# A term that the first fit finds absent must stay cheap enough to be fitted when there is no noise.
_LEAST_VARIANCE = 1e-6


class CentredParts:
    """The coefficients of a design's centred parts, and the term that each belongs to."""

    def __init__(self, design: Design) -> None:
        self._design = design
        strides = [math.prod(design.shape[axis + 1 :]) for axis in range(len(design.shape))]
        places = [np.arange(size) * stride for size, stride in zip(design.shape, strides, strict=True)]
        # Coefficients are numbered like cells, so that those which blocks share coincide.
        cells = [sum(np.ix_(*(places[axis] for axis in scope))) for scope in design.scopes]
        distinct, self._slot = np.unique(np.concatenate(cells, axis=None), return_inverse=True)
        inside = [distinct // stride % size > 0 for size, stride in zip(design.shape, strides, strict=True)]
        bits = sum(is_in.astype(np.int64) << axis for axis, is_in in enumerate(inside))
        terms, self._term = np.unique(bits, return_inverse=True)
        members = terms[:, None] >> np.arange(len(design.shape)) & 1
        self._bodies = members.sum(axis=1)
        self._term_cells = np.where(members, design.shape, 1).prod(axis=1)
        self._batches = _batches(design)
        self._norm = np.empty(design.size)
        for part in design.split(self._norm):
            part[...] = part.size**-0.5

    def variances(self, weights: Array) -> Array:
        """For each term, the variance of independent entries that would give a centred part this large."""
        squares = np.bincount(self._term, self._coefficients(weights) ** 2)
        return squares * self._term_cells / np.bincount(self._term) + _LEAST_VARIANCE

    def gradient(self, weights: Array, strengths: Array) -> Array:
        """The gradient of ½ Σ strength · ‖centred part‖², summed over the terms."""
        pulls = self._coefficients(weights) * (strengths * self._term_cells)[self._term]
        return self._reflect(pulls[self._slot] * self._norm) * self._design.free

    def diagonal(self, strengths: Array) -> Array:
        """The diagonal of that penalty's Hessian, which is constant within a block."""
        diagonal = (strengths * self._term_cells)[self._term][self._slot] * self._norm**2
        for part in self._design.split(diagonal):
            part[...] = part.mean()
        return diagonal

    def by_term(self, *, one_body: float, interaction: float) -> Array:
        """A strength for each term; the overall level is left free."""
        return np.select([self._bodies > 1, self._bodies == 1], [interaction, one_body], 0.0)

    def _coefficients(self, weights: Array) -> Array:
        return np.bincount(self._slot, self._reflect(weights) * self._norm).astype(np.float64, copy=False)

    def _reflect(self, vector: Array) -> Array:
        """Change every block to the orthonormal basis, or back: a reflection is its own inverse."""
        reflected = np.empty_like(vector)
        for shape, places in self._batches.items():
            batch = vector[places].T
            for size in shape:  # each round moves the first axis to the end
                rows, mirror = batch.reshape(size, -1), _mirror(size)
                batch = (mirror[:, None] * (mirror @ rows) - rows).T
            reflected[places] = batch.reshape(places.shape)
        return reflected


def _batches(design: Design) -> dict[tuple[int, ...], np.ndarray]:
    """Blocks of one shape are reflected together: for each shape, a row of places for each block."""
    rows = defaultdict(list)
    for places in design.split(np.arange(design.size)):
        rows[places.shape].append(places.ravel())
    return {shape: np.array(places) for shape, places in rows.items()}


@cache
def _mirror(size: int) -> Array:
    """The v for which vvᵀ − I swaps the constant unit vector and the first one."""
    mirror = np.full(size, size**-0.5)
    mirror[0] += 1
    return mirror / math.sqrt(mirror[0])
