"""One run of accelerated EM, from one point."""

import math

import numpy as np

from interactome.solver.arrays import Array
from interactome.solver.contraction.product import Product
from interactome.solver.methods.hidden.likelihood import FLOOR, Likelihood, Prior
from interactome.solver.results.components import as_conditionals
from interactome.solver.threads import one_blas_thread

_DEEPEST_CUT = 0.3  # an extrapolated root keeps at least this share of itself
_LIFT = 0.05  # of a cell's even share of the data's margin
_WIDEST_RANGE = 1e60


class Start:
    """`loss` is that of `point`, and never rises: an extrapolated sweep that raised it is taken back."""

    def __init__(self, likelihood: Likelihood, point: Array, prior: Prior) -> None:
        self._likelihood, self._prior, self.layout = likelihood, prior, likelihood.layout
        self.point = self._trial = self._plain = point
        self.losses: list[float] = []  # after each sweep
        self.loss, self._streak = math.inf, 0
        self.is_stuck = False  # whether its numbers left the range of floats

    def advance(self, sweeps: int) -> None:
        with one_blas_thread(), np.errstate(all="ignore"):  # a trial that overflows is known by its loss
            for _ in range(sweeps):
                self._sweep()
                self.losses.append(self.loss)
        if self._plain.max() > _WIDEST_RANGE:  # the extrapolation drifts freely where only the gauge changes
            self._trial = self._plain = self.layout.vector(as_conditionals(self.layout.product(self._plain)))

    def settle(self) -> None:
        """End on a plain step, which meets the expected margins."""
        self._trial = self._plain
        self.advance(1)

    def product(self) -> Product:
        """The factors, with the data's total, and exactly zero where a margin of the data is empty."""
        likelihood, point = self._likelihood, self.point
        with np.errstate(all="ignore"):
            _, mass, margins = likelihood.expect(point, self._prior)
        if not any(self._prior):
            point = np.where((margins == 0) & (likelihood.even > 0), 0, point)
        scale = math.log((1 + self._prior.smoothing) / mass)
        return self.layout.product(point).scaled(scale + likelihood.data.log_total)

    def _sweep(self) -> None:
        expected = self._likelihood.expect(self._trial, self._prior)
        is_finite = math.isfinite(expected.loss)
        if is_finite and expected.loss <= self.loss:
            self.point, self.loss = self._trial, expected.loss
        elif self._trial is not self._plain:
            self._trial, self._streak = self._plain, self._streak // 2
            return
        self.is_stuck = not is_finite
        new = self._likelihood.maximise(self._trial, expected, self._prior)
        self._plain, self._trial = new, self._extrapolated(new, expected.margins)
        self._streak += 1

    def _extrapolated(self, new: Array, margins: Array) -> Array:
        """Go on along the last step, with Nesterov's weights, and lift the small cells that want to grow.

        The step is taken on square roots: on logarithms, cells that are needed later dive too far. EM
        grows a cell in proportion to itself, so without the lift one near zero would stay locked there.
        """
        weight, floored = self._streak / (self._streak + 3), np.maximum(margins, FLOOR)
        roots = np.maximum(np.abs(1 + weight * (1 - np.sqrt(self._plain / new))), _DEEPEST_CUT)
        growth = np.clip(new / self._trial * margins / floored - 1, 0, 1)
        return new * (roots**2 + _LIFT * weight * growth * self._likelihood.at_uniform.margins / floored)
