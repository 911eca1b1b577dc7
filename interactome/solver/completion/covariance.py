"""The covariance of a fit's residuals: a smooth field plus a rough one, each a Kronecker product."""

from collections.abc import Collection, Sequence
from functools import reduce

import numpy as np
from scipy.special import softmax

from interactome.solver.arrays import Array, dot
from interactome.solver.completion.likeness import N_MATRICES, Field, Matrices, Spectra, kronecker, unfolded
from interactome.solver.methods.cg import conjugate_gradients

_PLAIN_STEPS, _MOST_STEPS = 20, 30


def usual_settings(n_modes: int) -> Array:
    """The log of the smooth field's size beside the rough one's, then each blend's log weights."""
    smooth = [0, -2, -0.5, -0.5, -0.5, 0, 0, 0]
    rough = [2, -2, -0.5, -1, -1, 0, -1, -1]
    return np.array([1.0, *smooth * n_modes, *rough * n_modes])


def interpolating_settings(n_modes: int, along: Collection[int]) -> Array:
    """Those for data with little noise, where a cell's neighbours tell nearly all."""
    apart = [1, -2, -2, -2, -2, -1, -1, -1]
    smooth, rough = [-2, -3, -3, -3, -3, -1, 0, 1], [0, -3, -3, -3, -3, 1, 0, -1]
    return np.append(
        2.5, [near if axis in along else apart for near in (smooth, rough) for axis in range(n_modes)]
    )


class Covariance:
    def __init__(self, modes: Sequence[Matrices | Spectra], settings: Array) -> None:
        self._modes, self._ratio = modes, float(np.exp(settings[0]))
        self._weights = softmax(settings[1:].reshape(2, len(modes), N_MATRICES), axis=-1)
        self._smooth, self._rough = (
            [mode.blend(blend) for mode, blend in zip(modes, weights, strict=True)]
            for weights in self._weights
        )
        # Two Kronecker products can be diagonalised together, which inverts their sum.
        self._into, self._back, diagonals = zip(
            *(mode.diagonalise(self._weights[:, axis]) for axis, mode in enumerate(modes)), strict=True
        )
        self._inverse = (1 / (1 + self._ratio * reduce(np.multiply.outer, diagonals))).astype(np.float32)

    def smooth(self, field: Field) -> Field:
        return self._ratio * kronecker(self._smooth, field)

    def times(self, field: Field) -> Field:
        return self.smooth(field) + kronecker(self._rough, field)

    def over(self, field: Field) -> Field:
        """The field times the inverse of the covariance."""
        return kronecker(self._back, self._inverse * kronecker(self._into, field))

    def settled(self, field: Field, gaps: Field, tol: float, pull: Field | float = 0.0) -> Field:
        """Change the field in the gaps until `over` gives `pull` there: with none, to the likeliest values.

        Every step makes the field likelier, so a solve that is cut short still gives sound values.
        """

        def product(cells: Field) -> Field:
            return gaps * self.over(cells)

        def precondition(cells: Field) -> Field:  # exact if every cell is a gap
            return gaps * self.times(cells)

        left = gaps * (pull - self.over(field))
        enough = tol**2 * dot(left, left)
        step = conjugate_gradients(product, left, lambda cells: cells, rtol=tol, max_steps=_PLAIN_STEPS)
        left -= product(step)
        if dot(left, left) > 1.1 * enough:  # wide gaps, which plain steps would cross a cell at a time
            step += conjugate_gradients(product, left, precondition, rtol=tol, max_steps=_MOST_STEPS)
        return field + step

    def slopes(self, left: Field, right: Field) -> Array:
        """The gradient of left · (covariance right) in the settings."""
        slopes = np.empty_like(self._weights)
        for axis, mode in enumerate(self._modes):
            rows = unfolded(left, axis)
            for part, blends in enumerate((self._smooth, self._rough)):
                others = kronecker([*blends[:axis], np.transpose, *blends[axis + 1 :]], right)
                slopes[part, axis] = mode.between(rows, unfolded(others, axis))
        slopes[0] *= self._ratio
        totals = (slopes * self._weights).sum(axis=-1, keepdims=True)
        return np.append(totals[0, 0], self._weights * (slopes - totals))
