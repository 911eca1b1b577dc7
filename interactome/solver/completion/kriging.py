"""Kriging: predicting a fit's residuals in the gaps from its residuals in the observed cells."""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.ndimage import gaussian_filter

from interactome.solver.arrays import Array, dot
from interactome.solver.completion.covariance import Covariance
from interactome.solver.completion.likeness import Field, Sample, likeness
from interactome.solver.methods.observed.design import Mask

BYTES_A_CELL = 160  # with the fit and the folds
_SMALL = 0.02  # of the mean cell; added to a fitted value before dividing by it
_LARGEST = 1e12  # beside zeros, an unshrunk fit can be infinite in a gap
_LEAST_SHARE = 0.1  # of the fitted value, which keeps a prediction positive
_ROUGH_TOL, _FINE_TOL = 0.1, 0.01
_BLUR = 2.0  # levels


class Kriging:
    """The residuals of one fit, to data whose observed cells average one.

    Along the `blurred` axes the fit serves only as a trend, since its own wiggles are noise in smooth data.
    """

    def __init__(
        self, values: Array, seen: Mask, fitted: Array, along: Collection[int], blurred: Collection[int] = ()
    ) -> None:
        self._values, self._along, self._gaps = values, along, (~seen).astype(np.float32)
        widths = [_BLUR * (axis in blurred and axis in along) for axis in range(seen.ndim)]
        self._fitted = fitted = gaussian_filter(bridged(fitted.clip(max=_LARGEST), seen, along), widths)
        self._spread = gaussian_filter(_spread(np.where(seen, values - fitted, 0), seen, fitted), widths)
        self._residuals = np.where(seen, (values - fitted) / self._spread, 0).astype(np.float32)
        self._adjoint = np.zeros_like(self._residuals)
        self._pattern: Sample = (_interactions(fitted), None)
        self._measure((self._residuals, 1 - self._gaps), (self._residuals, 1 - self._gaps))

    def predict(self, schedule: Sequence[Array]) -> Array:
        """The fit plus its likeliest residuals, after a `measure_again` with all settings but the last."""
        for settings in schedule[:-1]:
            self.measure_again(settings)
        self._solve(schedule[-1], _FINE_TOL)
        return np.maximum(self._fitted + self._spread * self._residuals, _LEAST_SHARE * self._fitted)

    def measure_again(self, settings: Array) -> None:
        """Measure the correlations between levels in each field apart, with its gaps filled, as EM would."""
        covariance = self._solve(settings, _ROUGH_TOL)
        smooth = covariance.smooth(covariance.over(self._residuals))
        self._measure((self._residuals - smooth, None), (smooth, None))

    def error(self, settings: Array, held: Mask) -> tuple[float, Array]:
        """Pearson's X² on cells that were held out, and its gradient in the settings."""
        covariance = self._solve(settings, _ROUGH_TOL)
        misses = self._fitted + self._spread * self._residuals - self._values
        weighted = np.where(held, misses / (self._fitted + _SMALL), 0)
        pull = 2 * weighted * self._spread
        unit = float(np.linalg.norm(pull)) or 1.0
        self._adjoint = covariance.settled(
            self._adjoint, self._gaps, _ROUGH_TOL, (pull / unit).astype(np.float32)
        )
        slopes = covariance.slopes(covariance.over(self._adjoint), covariance.over(self._residuals))
        return dot(weighted, misses), unit * slopes

    def _solve(self, settings: Array, tol: float) -> Covariance:
        covariance = Covariance(self._modes, settings)
        self._residuals = covariance.settled(self._residuals, self._gaps, tol)
        return covariance

    def _measure(self, rough: Sample, smooth: Sample) -> None:
        samples = [rough, smooth, self._pattern]
        self._modes = [likeness(axis, axis in self._along, samples) for axis in range(self._gaps.ndim)]


def bridged(fitted: Array, seen: Mask, along: Collection[int]) -> Array:
    """Draw straight lines across the levels that have no observation, of which a fit knows nothing."""
    for axis in along:
        known = np.flatnonzero(seen.any(axis=_others(axis, seen.ndim)))
        if len(known) < seen.shape[axis]:
            places = np.interp(np.arange(seen.shape[axis]), known, np.arange(len(known)))
            before, after = (fitted.take(known[end(places).astype(int)], axis) for end in (np.floor, np.ceil))
            fitted = before + (after - before) * np.expand_dims(places % 1, _others(axis, seen.ndim))
    return fitted


def _spread(residuals: Array, seen: Mask, fitted: Array) -> Array:
    """The size of a residual in each cell: that of a count, times a number for each of the cell's levels."""
    variances = fitted + _SMALL
    for axis in range(seen.ndim):
        squares, others = residuals**2 / variances, _others(axis, seen.ndim)
        usual = max(squares.sum() / np.count_nonzero(seen), 1e-20)
        # Ten usual cells steady a level that has few of its own.
        variances *= (squares.sum(others, keepdims=True) + 10 * usual) / (
            seen.sum(others, keepdims=True) + 10
        )
    return np.sqrt(variances)


def _interactions(fitted: Array) -> Field:
    """What the fit has beyond one-body terms. Levels alike in this tend to have like residuals."""
    logs = np.log(fitted + _SMALL)
    for axis in range(logs.ndim):
        logs -= logs.mean(axis=_others(axis, logs.ndim), keepdims=True)
    return np.where(np.abs(logs) > 1e-9, logs, 0).astype(np.float32)


def _others(axis: int, n_modes: int) -> tuple[int, ...]:
    return tuple(other for other in range(n_modes) if other != axis)
