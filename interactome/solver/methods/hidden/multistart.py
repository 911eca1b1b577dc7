"""The best of several starts, since the problem is not convex."""

import math
from collections.abc import Callable
from functools import partial

from interactome.data import Dataset
from interactome.model import Model
from interactome.solver.contraction.product import Solution
from interactome.solver.methods.em import fill_and_refit
from interactome.solver.methods.hidden.likelihood import Likelihood, Prior
from interactome.solver.methods.hidden.seeding import Seeding
from interactome.solver.methods.hidden.start import Start
from interactome.solver.planning.hidden import HiddenPlan
from interactome.solver.progress import Bar, digits_reached
from interactome.solver.results.components import by_weight
from interactome.solver.results.fit import Fit, Starts
from interactome.solver.stopping import Settings

STARTS = 5
_ROUND, _WINDOW = 5, 20  # sweeps between two looks at the error, and over which it is measured
_PATIENCE = 15  # a start is dropped once so many more windows like its last would leave it behind the best
_SMALLEST_SCALE, _LARGEST_SCALE = 1e-8, 0.1  # of KL, against which a fall in it is measured
_SAME = 1e-3  # of that scale: starts that end this close count as equal


def fit_hidden(model: Model, dataset: Dataset, settings: Settings) -> Fit:
    """The starts run one after another, so a further start can only improve the result."""
    HiddenPlan(model).check_memory()
    tol, max_iter = settings.limits(has_hidden=True)
    likelihood, count = Likelihood(model, dataset), settings.starts or STARTS
    prior = Prior(settings.smoothing and math.exp(math.log(settings.smoothing) - likelihood.data.log_total))
    seeding, best, losses = Seeding(likelihood), None, [math.inf]
    with Bar("fitting") as bar:
        for number in range(count):
            start = Start(likelihood, seeding.point(settings.seed, number), prior)
            ended = climb(start, min(losses), tol, max_iter, partial(_show, bar, number, count, start, tol))
            if best is None or start.loss < min(losses):
                best = ended._replace(product=by_weight(start.product()))
            losses.append(start.loss)
    assert best is not None
    starts = Starts(count, sum(loss <= min(losses) + _SAME * _scale(min(losses)) for loss in losses))
    converged, n_missing = best.error <= tol, likelihood.data.n_missing
    return Fit(model, dataset.axes, best, converged=converged, n_missing=n_missing, starts=starts)


def climb(start: Start, best: float, tol: float, max_iter: int, report: Callable[[float], None]) -> Solution:
    """The error is the fall in KL over the last window, as a share of the KL.

    A start that is behind the best is held to a looser standard, and so is dropped early.
    """

    def refit(_: None, sweeps_left: int) -> tuple[Solution, None]:
        start.advance(sweeps := min(_ROUND, sweeps_left))
        if start.is_stuck or len(start.losses) <= _WINDOW:
            error = math.inf
        else:
            behind = max(start.loss - best, 0) / (_PATIENCE * tol)
            error = (start.losses[-1 - _WINDOW] - start.loss) / (_scale(start.loss) + behind)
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
