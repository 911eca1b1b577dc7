"""Anderson acceleration: extrapolating a fixed-point iteration from its last few steps."""

import numpy as np

from interactome.solver.arrays import Array, dot

_MEMORY = 10
_RIDGE = 1e-10


class Anderson:
    """Mixes recent results so that their residuals, weighted by `weights`, cancel as far as they can."""

    def __init__(self, weights: Array) -> None:
        self._weights = weights
        self._results, self._residuals = np.empty((2, _MEMORY, len(weights)))
        self._gram = np.empty((_MEMORY, _MEMORY))
        self._count = 0

    def extrapolate(self, point: Array, result: Array) -> Array:
        """The next point to try, given that the iteration took `point` to `result`."""
        row = self._count % _MEMORY
        self._count += 1
        known = min(self._count, _MEMORY)
        self._results[row] = result
        residual = np.subtract(result, point, out=self._residuals[row])
        residual *= self._weights
        self._gram[row, row] = own = dot(residual, residual) * (1 + _RIDGE) + 1e-300
        if known == 1:
            return result
        self._gram[row, :known] = self._gram[:known, row] = self._residuals[:known] @ residual
        self._gram[row, row] = own
        try:
            shares = np.linalg.solve(self._gram[:known, :known], np.ones(known))
        except np.linalg.LinAlgError:
            return result
        return shares / shares.sum() @ self._results[:known]
