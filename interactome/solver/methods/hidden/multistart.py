"""The best of several starts, since the problem is not convex."""

import math
from collections.abc import Callable
from functools import partial

from interactome.data import Dataset
from interactome.model import Model
from interactome.solver.contraction.product import Solution
from interactome.solver.methods.em import fill_and_refit
from interactome.solver.methods.hidden.likelihood import Likelihood, Prior
from interactome.solver.methods.hidden.start import Start, random_point
from interactome.solver.planning.hidden import HiddenPlan
from interactome.solver.progress import Bar, digits_reached
from interactome.solver.results.components import by_weight
from interactome.solver.results.fit import Fit, Starts
from interactome.solver.stopping import Settings

STARTS = 5
_ROUND = 20  # sweeps
_PATIENCE = 15  # a start is dropped once so many more rounds like its last would leave it behind the best
_SMALLEST_SCALE, _LARGEST_SCALE = 1e-8, 0.1  # of KL, against which a fall in it is measured
_SAME = 1e-3  # of that scale: starts that end this close count as equal


def fit_hidden(model: Model, dataset: Dataset, settings: Settings) -> Fit:
    """The starts run one after another, so a further start can only improve the result."""
    HiddenPlan(model).check_memory()
    tol, max_iter = settings.limits(has_hidden=True)
    likelihood, count = Likelihood(model, dataset), settings.starts or STARTS
    prior = Prior(settings.smoothing and math.exp(math.log(settings.smoothing) - likelihood.data.log_total))
    best, losses = None, [math.inf]
    with Bar("fitting") as bar:
        for number in range(count):
            start = Start(likelihood, random_point(likelihood, settings.seed, number), prior)
            ended = _climb(start, min(losses), tol, max_iter, partial(_show, bar, number, count, start, tol))
            if best is None or start.loss < min(losses):
                best = ended._replace(product=by_weight(start.product()))
            losses.append(start.loss)
    assert best is not None
    starts = Starts(count, sum(loss <= min(losses) + _SAME * _scale(min(losses)) for loss in losses))
    converged, n_missing = best.error <= tol, likelihood.data.n_missing
    return Fit(model, dataset.axes, best, converged=converged, n_missing=n_missing, starts=starts)


def _climb(start: Start, best: float, tol: float, max_iter: int, report: Callable[[float], None]) -> Solution:
    """The error is the fall in KL over the last round, as a share of the KL.

    A start that is behind the best is held to a looser standard, and so is dropped early.
    """

    def refit(_: None, sweeps_left: int) -> tuple[Solution, None]:
        start.advance(sweeps := min(_ROUND, sweeps_left))
        fall = math.inf if start.is_stuck else start.losses[-min(_ROUND, len(start.losses))] - start.loss
        behind = max(start.loss - best, 0) / (_PATIENCE * tol)
        error = fall / (_scale(start.loss) + behind) if len(start.losses) >= _ROUND else math.inf
        return Solution(start.layout.product(start.point), error, sweeps), None

    ended = fill_and_refit(refit, None, tol=tol, max_iter=max_iter, report=report)
    if ended.error <= tol:
        start.settle()
    return ended


def _scale(kl: float) -> float:
    return min(max(kl, _SMALLEST_SCALE), _LARGEST_SCALE)


def _show(bar: Bar, number: int, count: int, start: Start, tol: float, error: float) -> None:
    bar.show(
        (number + digits_reached(error, tol)) / count, f"start {number + 1} of {count}, KL {start.loss:.6g}"
    )
