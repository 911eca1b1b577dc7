"""The default iteration: accelerated proportional scaling, then Newton steps if that crawls."""

import math
from typing import NamedTuple

import numpy as np

from interactome.solver.acceleration import Anderson
from interactome.solver.arrays import Array
from interactome.solver.krylov import conjugate_gradients
from interactome.solver.problem import Problem, Survey
from interactome.solver.progress import Progress

_WINDOW, _GAIN = 12, 5.0  # scaling goes on while so many sweeps cut the error so many times
_PATIENCE = 25  # Newton steps without a new lowest error, after which rounding has won
_ROUNDING = 1e-14
_DAMPING = 1e-3
_LONGEST_STEP = 30.0


class Solution(NamedTuple):
    logs: Array
    error: float
    iterations: int


def iterate(problem: Problem, *, tol: float, max_iter: int) -> Solution:
    """Iterate until the margin error is at most `tol`, or until no more can be done."""
    # Trial points may overflow. They are recognised by their loss, and dropped.
    with Progress(tol) as progress, np.errstate(all="ignore"):
        solution = _scale(problem, tol, max_iter, progress)
        return solution if solution.error <= tol else _newton(problem, solution, tol, max_iter, progress)


def _scale(problem: Problem, tol: float, max_iter: int, progress: Progress) -> Solution:
    best = problem.sweep(problem.start())
    point, errors = best.logs, [best.error]
    anderson = Anderson(np.sqrt(problem.target))
    while best.error > tol and len(errors) < max_iter:
        if len(errors) > _WINDOW and errors[-1] * _GAIN > errors[-1 - _WINDOW]:
            break
        trial = problem.sweep(point)
        if point is best.logs or trial.loss <= best.loss + _ROUNDING * abs(best.loss):
            best = trial
            point = anderson.extrapolate(point, trial.logs)
        else:
            anderson.forget()
            point = best.logs
        errors.append(min(best.error, errors[-1]))
        progress.update(best.error)
    return Solution(best.logs, best.error, len(errors))


def _newton(problem: Problem, start: Solution, tol: float, max_iter: int, progress: Progress) -> Solution:
    """Newton steps gain a constant factor even where the optimum is at infinity, as scaling cannot."""
    state = problem.survey(start.logs)
    iterations = improved_at = start.iterations
    best = Solution(state.logs, state.error, iterations)
    while best.error > tol and iterations < min(max_iter, improved_at + _PATIENCE):
        iterations += 1
        state = _line_search(problem, state, _direction(problem, state))
        if state.error > tol:
            # A sweep puts right the cells too light for the Newton step to notice.
            state = problem.survey(problem.sweep(state.logs).logs)
        if state.error < best.error:
            best, improved_at = Solution(state.logs, state.error, iterations), iterations
        progress.update(state.error)
    return best._replace(iterations=iterations)


def _direction(problem: Problem, state: Survey) -> Array:
    diagonal = np.maximum(np.maximum(state.margins, problem.target), 1e-300)
    # Factors overlap, so the Hessian is singular. Damping that fades with the error keeps steps finite.
    damping = max(_DAMPING * state.error, _ROUNDING) * diagonal
    return conjugate_gradients(
        lambda vector: state.hessian(vector) + damping * vector,
        -state.gradient,
        lambda vector: vector / diagonal,
        rtol=0.03,
        max_steps=min(4 * len(diagonal), 2000),
    )


def _line_search(problem: Problem, state: Survey, direction: Array) -> Survey:
    slope = float(state.gradient @ direction)
    if not -math.inf < slope < 0:
        return state
    gain = float(problem.target @ direction)
    noise = _ROUNDING * (1 + float(problem.target @ np.abs(state.logs)))
    length = min(1.0, _LONGEST_STEP / float(np.abs(direction).max()))
    for _ in range(20):
        trial = problem.survey(state.logs + length * direction)
        if trial.total - state.total - length * gain <= 1e-4 * length * slope + noise:
            return trial
        length /= 3
    return state
