"""Scaling levels that differ widely in size, such as the countries in a table of populations.

The KL divergence, the shrinkage and kriging all take a cell's variance to be a fixed multiple of its mean.
Where it is a far larger multiple in some levels, those rule the fit and the others are swamped. Dividing
each level by its multiple, the dispersion of a quasi-Poisson model, gives every level its due weight.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from interactome.completion.kriging import extrapolate_trends, interpolate_empty_levels, other_axes
from interactome.solver.arrays import Array, spread
from interactome.solver.contraction.product import Product
from interactome.solver.methods.poisson import Mask

_WIDE = 100  # levels whose scales are within this factor need no scaling
_MOST = 2 / 3  # of the levels
_ROUNDS, _MOST_SWEEPS, _SETTLED = 5, 50, 1e-4
_LEAST_SIZE = 1e-100  # beside the mean cell
_LEAST_MISFIT = 1e-12  # a level that fits better than this shows no dispersion of its own
_FLOORS = 40  # that are tried


class Scales(NamedTuple):
    """For each scaled axis, what its levels are divided by. It broadcasts, and is NaN in an empty level."""

    by_axis: dict[int, Array]

    def cells(self, along: Collection[int] = ()) -> Array:
        """What each cell is divided by."""
        return np.asarray(math.prod(self._filled(axis, along) for axis in self.by_axis))

    def times(self, product: Product, along: Collection[int]) -> Product:
        """The product with each mode's scales in the first factor that has the mode."""
        logs, scopes = list(product.logs), product.scopes
        for axis in self.by_axis:
            index = next(index for index, scope in enumerate(scopes) if axis in scope)
            own = np.log(self._filled(axis, along)).ravel()
            logs[index] = logs[index] + spread(own, (axis,), scopes[index])
        return product._replace(logs=logs)

    def _filled(self, axis: int, along: Collection[int]) -> Array:
        """An empty level is like its neighbours in an ordered mode, and else like a typical level."""
        scales = self.by_axis[axis]
        known, logs = ~np.isnan(scales), np.log(scales)
        if axis in along:
            return extrapolate_trends(np.exp(interpolate_empty_levels(logs, known, [axis])), known, [axis])
        return np.where(known, scales, np.exp(logs[known].mean()))


UNSCALED = Scales({})


def wide_scales(values: Array, seen: Mask) -> Scales:
    """Those of the modes that need them. Every model has one-body terms, so a scaled fit stays inside it."""
    axes = [axis for axis in range(seen.ndim) if _has_repeats(seen, axis)]
    found = level_scales(values, seen, axes).by_axis
    return Scales({axis: own for axis, own in found.items() if np.nanmax(own) > np.nanmin(own)})


def level_scales(values: Array, seen: Mask, axes: Collection[int]) -> Scales:
    """A level's scale is its size, plus the size below which the mode's noise is that of counts.

    Sizes and scales depend on each other, so they are found by iterated reweighting.
    """
    positive, scales = seen & (values > 0), {}
    weights = positive.astype(np.float64)
    for _ in range(_ROUNDS if axes else 0):
        means, ratios = _balance(values, weights)
        weights = positive.astype(np.float64)
        for axis in axes:
            sizes, scales[axis] = _sizes_and_scales(means[axis], ratios, seen, positive, axis)
            weights *= np.nan_to_num(sizes / scales[axis])
        if all(np.nanmax(own) <= _WIDE * np.nanmin(own) for own in scales.values()):
            break
    return Scales({axis: _with_one_scale_for_most(own) for axis, own in scales.items()})


def _sizes_and_scales(
    means: Array, ratios: Array, seen: Mask, positive: Mask, axis: int
) -> tuple[Array, Array]:
    """From a balance of the positive cells. The zeros are put back here."""
    others = other_axes(axis, seen.ndim)
    n_seen, n_positive = (cells.sum(others, keepdims=True) for cells in (seen, positive))
    share, known = n_positive / np.maximum(n_seen, 1), n_positive > 0
    sizes = np.maximum(means * share, _LEAST_SIZE)
    squares = (np.where(seen, ratios - share, 0) ** 2).sum(others, keepdims=True)[known] / share[known] ** 2
    scales = sizes + _floor(sizes[known], squares, n_seen[known] - 1)
    scales = np.where(known, scales, scales[known].min())  # a level of zeros is as small as any
    return sizes, np.where(n_seen > 0, scales, np.nan)


def _with_one_scale_for_most(scales: Array) -> Array:
    """If most levels are near enough in scale, they stay as they are, and only the others join them."""
    ascending = np.sort(scales[~np.isnan(scales)])
    counts = np.searchsorted(ascending, _WIDE * ascending, side="right") - np.arange(len(ascending))
    if counts.max() < _MOST * len(ascending):
        return scales
    least = ascending[counts.argmax()]
    usual = (scales >= least) & (scales <= _WIDE * least)
    return np.where(usual, np.exp(np.log(scales[usual]).mean()), scales)


def _has_repeats(seen: Mask, axis: int) -> bool:
    """Whether the mode's levels have cells to compare. In a single series, a level is its one cell."""
    counts = seen.sum(other_axes(axis, seen.ndim))
    return bool(counts.sum() >= 1.5 * np.count_nonzero(counts))


def _balance(values: Array, weights: Array) -> tuple[list[Array], Array]:
    """Sinkhorn's scaling: the divisors after which each level's weighted mean is one, and the result.

    Multiplying a level changes only its own divisor, whichever of its cells are missing.
    """
    ratios, axes = np.where(weights > 0, values, 0), range(values.ndim)
    totals = [weights.sum(other_axes(axis, values.ndim), keepdims=True) for axis in axes]
    divisors = [np.ones(total.shape) for total in totals]
    for _ in range(_MOST_SWEEPS):
        change = 0.0
        for axis, total, divisor in zip(axes, totals, divisors, strict=True):
            sums = (weights * ratios).sum(other_axes(axis, values.ndim), keepdims=True)
            means = np.divide(sums, total, out=np.ones_like(sums), where=sums > 0)
            ratios /= means
            divisor *= means
            change = max(change, np.abs(np.log(means)).max())
        if change < _SETTLED:
            break
    return divisors, ratios


def _floor(sizes: Array, squares: Array, freedom: Array) -> float:
    """The c for which the levels' dispersions are most nearly in proportion to c + size.

    That is the negative binomial's law: c is zero for relative errors, and infinite for counts.
    Swamping a level costs more than scaling one needlessly, so the smallest plausible c is taken.
    """
    if np.count_nonzero(telling := freedom > 0) < 3:
        return 0.0
    sizes = sizes[telling]
    dispersions = sizes * np.maximum(squares[telling] / freedom[telling], _LEAST_MISFIT)
    floors = np.append(0, np.geomspace(sizes.min() / 10, sizes.max() * 10, _FLOORS))
    misfits = np.array([np.log(dispersions / (floor + sizes)).var() for floor in floors])
    # A likelihood ratio test, at two standard errors.
    return float(floors[np.argmax(misfits <= (misfits.min() + 1e-12) * math.exp(4 / len(sizes)))])
