"""Generalised KL divergence on chosen cells plus the penalty, minimised by Newton's method."""

import math
from collections.abc import Callable

import numpy as np

from interactome.solver.arrays import Array
from interactome.solver.methods.cg import conjugate_gradients
from interactome.solver.methods.observed.design import Design, Mask
from interactome.solver.methods.observed.penalty import CentredParts
from interactome.solver.methods.problem import Iterate

# Curvature added for each unit of gradient. It holds a weight's step to about the inverse of this,
# where a nearly empty cell would ask for a huge one, and it vanishes at the optimum.
_DAMPING = 0.1
_MOST_INNER_STEPS = 500
_MOST_HALVINGS = 40
_PATIENCE = 15  # steps without a new lowest error, after which rounding has won


class Objective:
    """Σ (q − p log q) over the seen cells, plus ½ Σ strength · ‖centred part‖² over the terms."""

    def __init__(self, design: Design, parts: CentredParts, values: Array, seen: Mask) -> None:
        self.design, self.parts, self.values, self.seen = design, parts, values, seen
        counted = values * seen
        self.total = float(counted.sum())
        self.targets = design.margins(counted)

    def on(self, seen: Mask) -> "Objective":
        """The same objective on other cells."""
        return Objective(self.design, self.parts, self.values, seen)

    def fitted(self, weights: Array) -> Array:
        """The model's tensor in the seen cells, and zero elsewhere."""
        cells = self._seen_logs(weights)
        np.exp(cells, out=cells)
        cells *= self.seen
        return cells

    def minimise(
        self,
        strengths: Array,
        start: Array,
        *,
        tol: float,
        max_steps: int,
        report: Callable[[float], object] | None = None,
    ) -> Iterate:
        """The error is the gradient's largest L1 norm on a block, relative to the total."""
        weights, steps = start, 0
        best = Iterate(start, math.inf, 0)
        while True:
            fitted = self.fitted(weights)
            margins = self.design.margins(fitted)
            gradient = margins - self.targets + self.parts.gradient(weights, strengths)
            error = self.design.distance(gradient) / self.total
            if report is not None:
                report(error)
            if error < best.error:
                best = Iterate(weights, error, steps)
            if error <= tol or steps >= min(max_steps, best.iterations + _PATIENCE):
                break
            accuracy = min(0.1, max(math.sqrt(error), 0.1 * tol / error))
            direction = self._direction(fitted, margins, gradient, strengths, accuracy)
            length = self._step_length(fitted, gradient, direction, strengths)
            if length == 0:  # rounding allows no further descent
                break
            weights, steps = weights + length * direction, steps + 1
        return best._replace(iterations=steps)

    def _direction(
        self, fitted: Array, margins: Array, gradient: Array, strengths: Array, rtol: float
    ) -> Array:
        damping = _DAMPING * np.abs(gradient)
        is_penalised = strengths.any()

        def product(vector: Array) -> Array:
            cells = self.design.expand(vector)
            cells *= fitted
            curvature = self.design.margins(cells) + damping * vector
            return curvature + self.parts.gradient(vector, strengths) if is_penalised else curvature

        diagonal = margins + damping + self.parts.diagonal(strengths)
        # The floor keeps rounding from moving weights on which next to nothing depends.
        inverse = self.design.free / (diagonal + 1e-18 * self.total)
        return conjugate_gradients(
            product, -gradient, inverse.__mul__, rtol=rtol, max_steps=_MOST_INNER_STEPS
        )

    def _step_length(self, fitted: Array, gradient: Array, direction: Array, strengths: Array) -> float:
        """Backtrack on the change in the objective, which is written so that nothing large cancels."""
        slope = float(gradient @ direction)
        bend = float(direction @ self.parts.gradient(direction, strengths))
        change, length = self._seen_logs(direction), 1.0
        for _ in range(_MOST_HALVINGS if slope < 0 else 0):
            with np.errstate(over="ignore", invalid="ignore"):
                # Not a BLAS product: waking its threads can cost more than the whole step.
                excess = (fitted * (np.expm1(change) - change)).sum() + length**2 * bend / 2
            if excess <= -0.9 * length * slope:
                return length
            change /= 2
            length /= 2
        return 0.0

    def _seen_logs(self, weights: Array) -> Array:
        """Zero in the other cells, where nothing keeps an exponential from overflowing."""
        logs = self.design.expand(weights)
        logs *= self.seen
        return logs
