"""Iterative proportional fitting (IPF), accelerated, and Newton-CG steps where it crawls."""

import numpy as np

from interactome.solver.arrays import Array, dot
from interactome.solver.methods.anderson import Accelerator
from interactome.solver.methods.cg import conjugate_gradients
from interactome.solver.methods.problem import Iterate, Problem, Survey
from interactome.solver.progress import Progress

_WINDOW, _GAIN = 12, 5.0  # IPF goes on while so many sweeps cut the error so many times
_PATIENCE = 25  # Newton steps without a new lowest error, after which rounding has won
_ROUNDING = 1e-14
_MOST_CG_STEPS = 2000
_FIRST_RADIUS, _LARGEST_RADIUS = 10.0, 1e4


def iterate(problem: Problem, *, tol: float, max_iter: int) -> Iterate:
    """Iterate until the margin error is at most `tol`, or until no more can be done."""
    # Trial points may overflow. They are recognised by their loss, and dropped.
    with Progress(tol) as progress, np.errstate(all="ignore"):
        solution = _ipf(problem, tol, max_iter, progress)
        if solution.error <= tol or not problem.can_survey:
            return solution
        return _newton(problem, solution, tol, max_iter, progress)


def _ipf(problem: Problem, tol: float, max_iter: int, progress: Progress) -> Iterate:
    best = problem.sweep(problem.start())
    point, errors = best.logs, [best.error]
    accelerator = Accelerator(problem.target)
    while best.error > tol and len(errors) < max_iter:
        if len(errors) > _WINDOW and errors[-1] * _GAIN > errors[-1 - _WINDOW] and problem.can_survey:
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


def _newton(problem: Problem, start: Iterate, tol: float, max_iter: int, progress: Progress) -> Iterate:
    """Newton steps gain a constant factor even where the optimum is at infinity, as IPF cannot."""
    state = problem.survey(start.logs)
    iterations = improved_at = start.iterations
    best = Iterate(state.logs, state.error, iterations)
    radius = _FIRST_RADIUS
    while best.error > tol and iterations < min(max_iter, improved_at + _PATIENCE):
        iterations += 1
        state, length = _line_search(problem, state, _direction(problem, state, radius))
        radius = min(3 * radius, _LARGEST_RADIUS) if length == 1 else max(length * radius, 1.0)
        if state.error > tol:
            # A sweep puts right the cells too light for the Newton step to notice.
            state = problem.survey(problem.sweep(state.logs).logs)
        if state.error < best.error:
            best, improved_at = Iterate(state.logs, state.error, iterations), iterations
        progress.update(state.error)
    return best._replace(iterations=iterations)


def _direction(problem: Problem, state: Survey, radius: float) -> Array:
    # The Hessian is singular where factors overlap, and nearly so where cells have almost no mass.
    # This damping keeps steps along such directions near the radius, and fades with the gradient.
    damping = np.abs(state.gradient).max() / radius + _ROUNDING * state.margins
    diagonal = state.margins + damping
    return conjugate_gradients(
        lambda vector: state.hessian(vector) + damping * vector,
        -state.gradient,
        lambda vector: vector / diagonal,
        rtol=0.1,
        max_steps=_MOST_CG_STEPS,
    )


def _line_search(problem: Problem, state: Survey, direction: Array) -> tuple[Survey, float]:
    """Backtrack until the loss falls. Give the new state and the share of the step taken."""
    slope, gain = dot(state.gradient, direction), dot(problem.target, direction)
    noise = _ROUNDING * (1 + dot(problem.target, np.abs(state.logs)))
    for length in 0.4 ** np.arange(16):
        trial = problem.survey(state.logs + length * direction)
        if trial.total - state.total - length * gain <= 0.1 * length * slope + noise:
            return trial, float(length)
    return state, 0.0
