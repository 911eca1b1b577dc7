"""Kriging: predicting a fit's residuals in the gaps, with a Kronecker covariance tuned on held-out cells."""

import math
from collections.abc import Callable, Collection, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import gaussian_filter
from scipy.special import softmax

from interactome.solver.arrays import Array, Shape, dot
from interactome.solver.methods.cg import conjugate_gradients
from interactome.solver.methods.poisson import Mask

# How alike the residuals are at two levels of one mode: a blend of a few correlation matrices.
#
# The first matrix is the identity (levels have nothing in common) and the second is all ones (they are the
# same). Three follow that are measured in the data, and three that fall off with distance. Where a kind does
# not apply, the identity stands in, so that a blend means the same for every mode.

Field = NDArray[Any]  # in single precision, which halves the time: kriging needs only three digits
Operator = Callable[[Field], Field]  # multiplies an unfolding, levels × rest, and gives its transpose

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
        # Not scipy's generalised eigh: scipy has a BLAS of its own, whose threads fight with numpy's.
        diagonal, identity = np.tensordot(blends, self._parts, 1)
        whitening = np.linalg.inv(np.linalg.cholesky(identity))
        values, rotation = np.linalg.eigh(whitening @ diagonal @ whitening.T)
        vectors = whitening.T @ rotation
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


def correlations(field: Field, known: Field | None = None) -> list[Array]:
    """Between the levels of each mode; empty for a mode with many. `known` is one where there is a value."""
    return [
        _correlations(field, known, axis) if size <= _MOST_LEVELS else np.empty(0)
        for axis, size in enumerate(field.shape)
    ]


def mode_matrices(
    shape: Shape, along: Collection[int], measured: Sequence[list[Array]]
) -> list[Matrices | Spectra]:
    """`measured` has the `correlations` of three fields."""
    return [
        Matrices(size, axis in along, own) if size <= _MOST_LEVELS else Spectra(size, axis in along)
        for axis, (size, *own) in enumerate(zip(shape, *measured, strict=True))
    ]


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


# The covariance of a fit's residuals: a smooth field plus a rough one, each a Kronecker product.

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


class Settled(NamedTuple):
    field: Field
    weights: Field  # the field times the inverse of the covariance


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

    def settled(self, field: Field, gaps: Field, tol: float, pull: Field | float = 0.0) -> Settled:
        """Change the field in the gaps until `over` gives `pull` there: with none, to the likeliest values.

        Every step makes the field likelier, so a solve that is cut short still gives sound values.
        """
        weights = last = self.over(field)

        def product(cells: Field) -> Field:
            nonlocal last
            last = self.over(cells)
            return gaps * last

        def add_weights(length: float) -> None:  # which saves multiplying the solution once more
            np.add(weights, length * last, out=weights)

        def precondition(cells: Field) -> Field:  # exact if every cell is a gap
            return gaps * self.times(cells)

        solve = partial(conjugate_gradients, product, rtol=tol, on_step=add_weights)
        left = gaps * (pull - weights)
        enough = tol**2 * dot(left, left)
        step = solve(left, lambda cells: cells, max_steps=_PLAIN_STEPS)
        left = gaps * (pull - weights)
        if dot(left, left) > 1.1 * enough:  # wide gaps, which plain steps would cross a cell at a time
            step += solve(left, precondition, max_steps=_MOST_STEPS)
        return Settled(field + step, weights)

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


# Kriging: predicting a fit's residuals in the gaps from its residuals in the observed cells.

BYTES_A_CELL = 160  # with the fit and the folds
_SMALL = 0.02  # of the mean cell; added to a fitted value before dividing by it
_LARGEST = 1e12  # beside zeros, an unshrunk fit can be infinite in a gap
_LEAST_SHARE = 0.1  # of the fitted value, which keeps a prediction positive
_ROUGH_TOL, _FINE_TOL = 0.1, 0.01
_BLUR = 2.0  # levels
_FEWEST_FOR_A_TREND = 4  # levels


class Kriging:
    """The residuals of one fit, to data whose observed cells average one.

    Along the `blurred` axes the fit serves only as a trend, since its own wiggles are noise in smooth data.
    """

    def __init__(
        self, values: Array, seen: Mask, fitted: Array, along: Collection[int], blurred: Collection[int] = ()
    ) -> None:
        self._values, self._along, self._gaps = values, along, (~seen).astype(np.float32)
        widths = [_BLUR * (axis in blurred and axis in along) for axis in range(seen.ndim)]
        self._fitted = fitted = gaussian_filter(
            interpolate_empty_levels(fitted.clip(max=_LARGEST), seen, along), widths
        )
        self._spread = gaussian_filter(_spread(np.where(seen, values - fitted, 0), seen, fitted), widths)
        self._residuals = np.where(seen, (values - fitted) / self._spread, 0).astype(np.float32)
        self._adjoint = np.zeros_like(self._residuals)
        self._pattern = correlations(_interactions(fitted))
        self._set_correlations(*[correlations(self._residuals, 1 - self._gaps)] * 2)

    def predict(self, schedule: Sequence[Array]) -> Array:
        """The fit plus its likeliest residuals, after a `measure_again` with all settings but the last."""
        for settings in schedule[:-1]:
            self.measure_again(settings)
        self._solve(schedule[-1], _FINE_TOL)
        cells = np.maximum(self._fitted + self._spread * self._residuals, _LEAST_SHARE * self._fitted)
        return extrapolate_trends(cells, self._gaps == 0, self._along, _SMALL)

    def measure_again(self, settings: Array) -> None:
        """Measure the correlations between levels in each field apart, with its gaps filled, as EM would."""
        covariance, weights = self._solve(settings, _ROUGH_TOL)
        smooth = covariance.smooth(weights)
        self._set_correlations(correlations(self._residuals - smooth), correlations(smooth))

    def error(self, settings: Array, held: Mask) -> tuple[float, Array]:
        """Pearson's X² on cells that were held out, and its gradient in the settings."""
        covariance, weights = self._solve(settings, _ROUGH_TOL)
        misses = self._fitted + self._spread * self._residuals - self._values
        weighted = np.where(held, misses / (self._fitted + _SMALL), 0)
        pull = 2 * weighted * self._spread
        unit = float(np.linalg.norm(pull)) or 1.0
        self._adjoint, adjoint_weights = covariance.settled(
            self._adjoint, self._gaps, _ROUGH_TOL, (pull / unit).astype(np.float32)
        )
        return dot(weighted, misses), unit * covariance.slopes(adjoint_weights, weights)

    def _solve(self, settings: Array, tol: float) -> tuple[Covariance, Field]:
        covariance = Covariance(self._modes, settings)
        self._residuals, weights = covariance.settled(self._residuals, self._gaps, tol)
        return covariance, weights

    def _set_correlations(self, rough: list[Array], smooth: list[Array]) -> None:
        self._modes = mode_matrices(self._gaps.shape, self._along, [rough, smooth, self._pattern])


def interpolate_empty_levels(fitted: Array, seen: Mask, along: Collection[int]) -> Array:
    """Draw straight lines across the levels that have no observation, of which a fit knows nothing."""
    for axis in along:
        known = np.flatnonzero(seen.any(axis=other_axes(axis, seen.ndim)))
        if len(known) < seen.shape[axis]:
            places = np.interp(np.arange(seen.shape[axis]), known, np.arange(len(known)))
            before, after = (fitted.take(known[end(places).astype(int)], axis) for end in (np.floor, np.ceil))
            fitted = before + (after - before) * np.expand_dims(places % 1, other_axes(axis, seen.ndim))
    return fitted


def extrapolate_trends(cells: Array, seen: Mask, along: Collection[int], offset: float = 0.0) -> Array:
    """Carry steady trends in log(cell + offset) on past the first and last observed levels, in place."""
    for axis in along:
        first, last = np.flatnonzero(seen.any(axis=other_axes(axis, seen.ndim)))[[0, -1]]
        lines, n_known = np.moveaxis(cells, axis, -1), last + 1 - first
        for onwards in (lines[..., first:], lines[..., last::-1]):
            if _FEWEST_FOR_A_TREND <= n_known < onwards.shape[-1]:
                _follow_damped_trend(onwards[..., :n_known], onwards[..., n_known:], offset)
    return cells


def _follow_damped_trend(known: Array, ends: Array, offset: float) -> None:
    """Each step is the one before times their autocorrelation, and none goes beyond the known range again.

    The ends move towards that by the share of the steps that it explains, so in noise they stay as they are.
    """
    logs = np.log(known + offset)
    steps, reach = np.diff(logs), np.ptp(logs, axis=-1, keepdims=True)
    earlier, later = steps[..., :-1], steps[..., 1:]
    damping = max(dot(earlier, later), 0) / (math.sqrt(dot(earlier, earlier) * dot(later, later)) or 1)
    ahead = np.cumsum(damping ** np.arange(1, 1 + ends.shape[-1]))
    trend = known[..., -1:] * np.exp(np.clip(steps[..., -1:] * ahead, -reach, reach))
    ends += damping**2 * (trend - ends)


def _spread(residuals: Array, seen: Mask, fitted: Array) -> Array:
    """The size of a residual in each cell: that of a count, times a number for each of the cell's levels."""
    variances = fitted + _SMALL
    for axis in range(seen.ndim):
        squares, others = residuals**2 / variances, other_axes(axis, seen.ndim)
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
        logs -= logs.mean(axis=other_axes(axis, logs.ndim), keepdims=True)
    return np.where(np.abs(logs) > 1e-9, logs, 0).astype(np.float32)


def other_axes(axis: int, n_modes: int) -> tuple[int, ...]:
    return tuple(other for other in range(n_modes) if other != axis)


# Tuning kriging's covariance on held-out cells.

_STEPS_A_ROUND = 4
_FIRST_STRIDE, _LONGEST_STRIDE, _WIDEST = 0.6, 1.0, 6.0  # in the settings, which are logarithms


class Tuning(NamedTuple):
    """The schedule has the settings with which each round began, and then the final ones."""

    blurred: tuple[int, ...]
    schedule: list[Array]


def tune(folds: Sequence[tuple[Kriging, Mask]], schedule: list[Array], rounds: int) -> list[Array]:
    """Carry a schedule on by Rprop, which rough gradients do not upset.

    A penalty holds the settings near the first ones, the more firmly the fewer cells there are.
    """
    first, settings, schedule = schedule[0], schedule[-1], list(schedule)
    firmness = 3e-4 + 1 / np.count_nonzero(np.any([held for _, held in folds], axis=0))
    strides, previous = np.full(len(first), _FIRST_STRIDE), np.zeros(len(first))
    for _ in range(rounds):
        for kriging, _ in folds:
            kriging.measure_again(settings)
        for _ in range(_STEPS_A_ROUND):
            errors, slopes = zip(*(kriging.error(settings, held) for kriging, held in folds), strict=True)
            signs = np.sign(sum(slopes) + 2 * firmness * sum(errors) * (settings - first))
            strides *= np.select([signs * previous < 0, signs * previous > 0], [0.5, 1.2], 1)
            strides, previous = np.minimum(strides, _LONGEST_STRIDE), signs
            settings = np.clip(settings - strides * signs, -_WIDEST, _WIDEST)
        schedule.append(settings)
    return schedule
