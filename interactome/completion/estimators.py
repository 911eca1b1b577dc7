"""A model's values in every cell: one convex fit, a mean of EM starts, or the paper's LBTC."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from interactome.data import as_dataset
from interactome.model import Model
from interactome.model.model import resized
from interactome.solver.arrays import THREADED_CELLS, Array, on_threads, thread_count
from interactome.solver.contraction.product import Solution
from interactome.solver.fitting import fit_by_plan
from interactome.solver.iteration import MAX_ITER
from interactome.solver.methods.em import fill_and_refit
from interactome.solver.methods.hidden.likelihood import Likelihood, Prior
from interactome.solver.methods.hidden.starts import Seeding, Start, run_em
from interactome.solver.methods.hidden.tiles import Tiles
from interactome.solver.methods.poisson import (
    CentredParts,
    Design,
    Mask,
    Objective,
    Observations,
    ShrinkagePath,
)
from interactome.solver.results.factors import by_weight
from interactome.solver.results.fit import Fit

HIDDEN_TOL = 1e-2  # the last digits of the KL do nothing for a prediction
# A start with so many times the best loss is in a poor optimum, and would spoil the mean.
_POOR, _EXACT = 2, 1e-9
_LOG_LARGEST = 30.0  # beside zeros, a weakly shrunk fit can overflow in a cell that it did not see
_MANY_CELLS = 2**15  # with fewer, the time goes on calls and not on arithmetic
_MOST_CELLS_SIDE_BY_SIDE = 2**20  # two tasks take twice the memory

Result = TypeVar("Result")
_worker = threading.local()


def side_by_side(tasks: Sequence[Callable[[], Result]], n_cells: int) -> list[Result]:
    """Run tasks on a tensor of so many cells, two at a time where that pays."""
    pays = len(tasks) > 1 and _MANY_CELLS <= n_cells <= _MOST_CELLS_SIDE_BY_SIDE
    if not pays or thread_count(THREADED_CELLS) == 1:
        return [task() for task in tasks]

    def work(task: Callable[[], Result], stop: threading.Event) -> Result:
        _worker.stop = stop
        return task()

    return list(on_threads(work, tasks, 2))


def _give_up_if_stopped(_: float) -> None:
    """So that Ctrl-C does not wait for EM on another thread."""
    if hasattr(_worker, "stop") and _worker.stop.is_set():
        raise CancelledError


class Mean(NamedTuple):
    """The mean of the starts' tensors, and the best start, with the error of the least settled one."""

    cells: Array
    best: Solution


def mean_over_starts(
    model: Model,
    values: Array,
    seen: Mask,
    shrinkage: float,
    *,
    starts: int,
    seed: int,
    tol: float = HIDDEN_TOL,
    max_iter: int = MAX_ITER,
) -> Mean:
    """Starts that fit the seen cells equally well differ in the others, and their mean beats each of them."""
    likelihood = Likelihood(model, as_dataset(np.where(seen, values, np.nan)))
    if isinstance(likelihood.cells, Tiles) and seen.size >= _MANY_CELLS and tol >= HIDDEN_TOL:
        likelihood.cells.allow_single_precision()
    prior = Prior(shrinkage=shrinkage / float(values[seen].sum()))

    def run(point: Array) -> tuple[float, Solution]:
        start = Start(likelihood, point, prior)
        ended = run_em(start, math.inf, tol, max_iter, _give_up_if_stopped)
        return start.loss, ended

    seeding = Seeding(likelihood)
    ends = side_by_side([partial(run, seeding.point(seed, number)) for number in range(starts)], seen.size)
    least, best = min(ends, key=lambda end: end[0])
    kept = [ended for loss, ended in ends if loss <= max(_POOR * least, _EXACT)]
    mean = sum(ended.product.dense() for ended in kept) / len(kept)
    worst = max(ended.error for ended in kept)
    return Mean(np.asarray(mean), Solution(by_weight(best.product), worst, best.iterations))


def rough_fit(model: Model, values: Array, seen: Mask, shrinkage: float, *, starts: int, seed: int) -> Array:
    """Close enough to judge a model by. `values` may be a part of the data that the model was sized for."""
    model = resized(model, values.shape)
    if model.hidden:
        return mean_over_starts(model, values, seen, shrinkage, starts=starts, seed=seed).cells
    design = Design(model)
    path = ShrinkagePath(Objective(design, CentredParts(design), values, seen))
    path.approach(shrinkage)
    return np.exp(np.minimum(design.expand(path.move_to(shrinkage)), _LOG_LARGEST))


# The paper starts speeds from a normal with mean 50 and variance 10. This is that spread at mean one.
_START_SPREAD = math.sqrt(10) / 50


def fit_by_lbtc(data: Observations, *, tol: float, max_iter: int, seed: int) -> Fit:
    """Stop when a round changes the filled tensor by at most `tol` of its Frobenius norm."""
    filled, missing = data.values.copy(), ~data.seen

    def refit(guesses: Array, _: int) -> tuple[Solution, Array]:
        filled[missing] = guesses
        fit = fit_by_plan(data.model, as_dataset(filled), tol=max(tol / 100, 1e-12))
        estimates = fit.to_dense()[missing]
        change = float(np.linalg.norm(estimates - guesses) / np.linalg.norm(filled))
        return Solution(fit.product, max(change, fit.margin_error), 1), estimates

    start = np.abs(np.random.default_rng(seed).normal(1, _START_SPREAD, data.n_missing))
    return data.fit(fill_and_refit(refit, start, tol=tol, max_iter=max_iter), tol)
