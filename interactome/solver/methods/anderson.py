"""Anderson acceleration: extrapolating a fixed-point iteration from its last few steps."""

import numpy as np

from interactome.solver.arrays import Array, dot

_BRISK = 1 / 8  # while errors shrink this fast, mixing would cost more than it saves
_LONGEST_JUMP = 30.0
_MEMORY = 10
_RIDGE = 1e-10


class Accelerator:
    """Proposes where to take the next step from. `masses` say how much each coordinate matters."""

    def __init__(self, masses: Array) -> None:
        self._masses = masses
        self._mixer: _Anderson | None = None

    def extrapolate(self, point: Array, result: Array, *, rate: float) -> Array:
        """The next point, given that a step took `point` to `result` and multiplied the error by `rate`."""
        if self._mixer is None:
            if rate < _BRISK:
                return result + rate * (result - point)  # the next step would be about this long
            self._mixer = _Anderson(np.sqrt(self._masses))
        # Coordinates with no mass have no say in the mixture, so it may throw them anywhere.
        return np.clip(self._mixer.mix(point, result), result - _LONGEST_JUMP, result + _LONGEST_JUMP)


class _Anderson:
    """Anderson's method: mix recent results so that their weighted residuals cancel as far as they can."""

    def __init__(self, weights: Array) -> None:
        self._weights = weights
        self._results, self._residuals = np.empty((2, _MEMORY, len(weights)))
        self._gram = np.empty((_MEMORY, _MEMORY))
        self._count = 0

    def mix(self, point: Array, result: Array) -> Array:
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
