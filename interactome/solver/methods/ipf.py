"""Iterative proportional fitting (IPF) with Anderson acceleration, and Newton-CG steps where it is slow."""

from collections import deque

import numpy as np

from interactome.solver.arrays import Array, dot
from interactome.solver.iteration import Progress
from interactome.solver.methods.cg import conjugate_gradients
from interactome.solver.methods.problem import DenseProblem, Evaluation, Iterate, SparseProblem

# Anderson acceleration: extrapolating a fixed-point iteration from its last few steps.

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


# Iterative proportional fitting (IPF), accelerated, and Newton-CG steps where it crawls.

Problem = DenseProblem | SparseProblem

_WINDOW, _GAIN = 12, 5.0  # IPF goes on while so many sweeps cut the error so many times
_PATIENCE = 25  # Newton steps without a new lowest error, after which rounding has won
_ROUNDING = 1e-14
_FIRST_CG_STEPS, _MOST_CG_STEPS = 80, 2000
_STALL = 3  # Newton steps without a new lowest error, after which each is solved more closely
_RECYCLED = 8  # earlier directions that help to find the next
_FIRST_RADIUS, _LARGEST_RADIUS = 10.0, 1e4


def proportional_fitting(
    problem: Problem, start: Array, tol: float, max_iter: int, progress: Progress
) -> Iterate:
    """Sweep until the margin error is at most `tol`, or until Newton steps promise more."""
    best = problem.sweep(start)
    point, errors = best.logs, [best.error]
    accelerator = Accelerator(problem.target)
    while best.error > tol and len(errors) < max_iter:
        if len(errors) > _WINDOW and errors[-1] * _GAIN > errors[-1 - _WINDOW] and problem.can_evaluate:
            break
        trial = problem.sweep(point)
        if point is best.logs or trial.loss <= best.loss + _ROUNDING * abs(best.loss):
            if trial.error > tol:
                point = accelerator.extrapolate(point, trial.logs, rate=trial.error / best.error)
            best = trial
        else:  # the extrapolation went too far
            accelerator, point = Accelerator(problem.target), best.logs
        errors.append(min(best.error, errors[-1]))
        progress.update(best.error)
    return Iterate(best.logs, best.error, len(errors))


def newton_cg(problem: Problem, start: Iterate, tol: float, max_iter: int, progress: Progress) -> Iterate:
    """Newton steps gain a constant factor even where the optimum is at infinity, as IPF cannot."""
    state = problem.evaluate(start.logs)
    iterations = improved_at = start.iterations
    best = Iterate(state.logs, state.error, iterations)
    radius, directions = _FIRST_RADIUS, _NewtonDirections()
    while best.error > tol and iterations < min(max_iter, improved_at + _PATIENCE):
        iterations += 1
        state, length = _line_search(problem, state, directions.direction(state, radius))
        radius = min(3 * radius, _LARGEST_RADIUS) if length == 1 else max(length * radius, 1.0)
        if state.error > tol:
            # A sweep puts right the cells too light for the Newton step to notice.
            state = problem.evaluate(problem.sweep(state.logs).logs)
        if state.error < best.error:
            best, improved_at = Iterate(state.logs, state.error, iterations), iterations
        elif (iterations - improved_at) % _STALL == 0:
            directions.sharpen()
        progress.update(state.error)
    return best._replace(iterations=iterations)


class _NewtonDirections:
    """Finds Newton directions. Towards the boundary each is much like the last, and slow to find afresh."""

    def __init__(self) -> None:
        self._most_steps = _FIRST_CG_STEPS
        self._earlier: deque[Array] = deque(maxlen=_RECYCLED)

    def sharpen(self) -> None:
        self._most_steps = min(2 * self._most_steps, _MOST_CG_STEPS)

    def direction(self, state: Evaluation, radius: float) -> Array:
        # The Hessian is singular where factors overlap, and nearly so where cells have almost no mass.
        # This damping keeps steps along such directions near the radius, and fades with the gradient.
        damping = np.abs(state.gradient).max() / radius + _ROUNDING * state.margins
        diagonal = state.margins + damping
        direction = conjugate_gradients(
            lambda vector: state.hessian(vector) + damping * vector,
            -state.gradient,
            lambda vector: vector / diagonal,
            rtol=0.1,
            max_steps=self._most_steps,
            guesses=self._earlier,
        )
        self._earlier.append(direction)
        return direction


def _line_search(problem: Problem, state: Evaluation, direction: Array) -> tuple[Evaluation, float]:
    """Backtrack until the loss falls. Give the new state and the share of the step taken."""
    slope, gain = dot(state.gradient, direction), dot(problem.target, direction)
    noise = _ROUNDING * (1 + dot(problem.target, np.abs(state.logs)))
    for length in 0.4 ** np.arange(16):
        trial = problem.evaluate(state.logs + length * direction)
        if trial.total - state.total - length * gain <= 0.1 * length * slope + noise:
            return trial, float(length)
    return state, 0.0
