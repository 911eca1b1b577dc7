"""Multistart EM: where each start begins, one accelerated run from there, and the best of several."""

import math
from collections.abc import Callable
from contextlib import closing
from functools import cached_property, reduce
from threading import Event
from typing import NamedTuple

import numpy as np

from interactome._util.memory import fits_in_memory, memory_limit
from interactome.data import Dataset
from interactome.model import Model
from interactome.model.structure import holders
from interactome.solver.arrays import Array, Shape, on_threads, one_blas_thread, sizes_of
from interactome.solver.constraints import tied_axes
from interactome.solver.contraction.product import Product, Solution
from interactome.solver.contraction.tree import Tree
from interactome.solver.iteration import Bar, Settings, digits_reached
from interactome.solver.methods.hidden.likelihood import (
    FLOOR,
    Expectation,
    Likelihood,
    Prior,
    threads_for_starts,
)
from interactome.solver.planning import HiddenPlan
from interactome.solver.results.factors import as_conditionals, by_weight
from interactome.solver.results.fit import Fit, Starts

# One run of accelerated EM, from one point.

_DEEPEST_CUT = 0.3  # an extrapolated root keeps at least this share of itself
_LIFT = 0.05  # of a cell's even share of the data's margin
_WIDEST_RANGE = 1e60


class Window(NamedTuple):
    """The last few sweeps of a start."""

    fall: float
    loss: float  # at their end

    def error(self, best: float, tol: float) -> float:
        """The fall as a share of the KL. A start behind the best is held to a looser standard."""
        return self.fall / (_scale(self.loss) + max(self.loss - best, 0) / (_PATIENCE * tol))


class Start:
    """`loss` is that of `point`, and never rises: an extrapolated sweep that raised it is taken back."""

    def __init__(self, likelihood: Likelihood, point: Array, prior: Prior) -> None:
        self._likelihood, self._prior, self.layout = likelihood, prior, likelihood.layout
        self.point = self._trial = self._plain = point
        self.losses: list[float] = []  # after each sweep
        self.windows: list[Window] = []  # each time that its error was judged
        self.loss, self._streak = math.inf, 0
        self.expected: Expectation | None = None  # at `point`
        self.is_stuck = False  # whether its numbers left the range of floats

    def advance(self, sweeps: int) -> None:
        with one_blas_thread(), np.errstate(all="ignore"):  # a trial that overflows is known by its loss
            for _ in range(sweeps):
                self._sweep()
                self.losses.append(self.loss)
        # The extrapolation drifts freely where only the gauge changes.
        if self.layout.constraints is None and self._plain.max() > _WIDEST_RANGE:
            self._trial = self._plain = self.layout.vector(as_conditionals(self.layout.product(self._plain)))

    def settle(self) -> None:
        """End on a plain step, which meets the expected margins."""
        self._trial = self._plain
        self.advance(1)

    def product(self) -> Product:
        """The factors, with the data's total, and exactly zero where a margin of the data is empty."""
        assert self.expected is not None
        with np.errstate(all="ignore"):
            return self._likelihood.product(self.point, self.expected, self._prior)

    def _sweep(self) -> None:
        expected = self._likelihood.expect(self._trial, self._prior)
        is_finite = math.isfinite(expected.loss)
        self.expected = self.expected or expected
        if is_finite and expected.loss <= self.loss:
            self.point, self.loss, self.expected = self._trial, expected.loss, expected
        elif self._trial is not self._plain:
            self._trial, self._streak = self._plain, self._streak // 2
            return
        self.is_stuck = not is_finite
        new = self._likelihood.maximise(self._trial, expected, self._prior)
        self._plain, self._trial = new, self.layout.constrained(self._extrapolated(new, expected.margins))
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


# Where the starts begin.

_NOISE = 0.7  # on the logarithms; more than this lands in poor optima more often
_OFF_DIAGONAL = 0.1
_CLUSTERED = 0.3  # nats; data this far from independence has parts that hardly overlap
_WIDENINGS = (3, 2)
_DEAREST_WIDENING, _WIDEST_CELLS = 10, 2**24  # as a multiple of the work, and in numbers held
_WIDE_COPIES = 16  # of those numbers, at the worst moment
_WIDE_SWEEPS = 6
_BLUR = 0.01


class Seeding:
    """Seeded points for one likelihood. Each start has a random stream of its own."""

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood = likelihood
        with np.errstate(all="ignore"):
            # A rough fit in which all levels of a hidden mode are alike. EM could never tell them apart.
            self._centre = likelihood.maximise(likelihood.uniform, likelihood.at_uniform, Prior())

    def point(self, seed: int, number: int) -> Array:
        """The starts differ in kind too, since no kind suits all data.

        Every other one is narrowed from a wider model, where there is one. In every third, hidden modes
        that share a factor begin nearly equal, for data whose states persist along a chain.
        """
        rng, persists = np.random.default_rng([seed, number]), number % 3 == 2
        with np.errstate(all="ignore"):
            if number % 2 or self._wide is None:
                return self._noisy(rng, persists)
            return self._narrowed(self._wide._likelihood, self._wide._noisy(rng, persists))

    def _noisy(self, rng: np.random.Generator, persists: bool) -> Array:
        """The centre with noise that favours no level of a hidden mode."""
        layout, point = self._likelihood.layout, self._centre.copy()
        for factor, scope in zip(layout.split(point), layout.scopes, strict=True):
            visible, hidden = layout.structure.split(scope)
            if hidden:
                noise, axes = rng.lognormal(0, _NOISE, factor.shape), tuple(range(len(visible))) or None
                factor *= noise * factor.sum(axes, keepdims=True) / (noise * factor).sum(axes, keepdims=True)
                if persists:
                    factor *= _diagonal(factor.shape[len(visible) :])
        return layout.constrained(point)

    @cached_property
    def _wide(self) -> "Seeding | None":
        """The same with larger hidden modes, if the data is clustered and they cost little.

        In clustered data, EM gives each level the first cluster that it meets and never lets go, so some
        clusters get two levels and others share one. With levels to spare, each cluster is found.
        """
        likelihood = self._likelihood
        # The copies of a tied tensor would not merge their levels alike.
        if likelihood.layout.ties or not likelihood.layout.hidden:
            return None
        if likelihood.expect(self._centre, Prior()).loss > _CLUSTERED:
            work, _ = self._cost(likelihood.layout.hidden)
            room = memory_limit() / (8 * _WIDE_COPIES)
            for times in _WIDENINGS:
                hidden = tuple(size * times if size > 1 else 1 for size in likelihood.layout.hidden)
                wide_work, cells = self._cost(hidden)
                if wide_work <= _DEAREST_WIDENING * work and cells <= min(_WIDEST_CELLS, room):
                    return Seeding(likelihood.resized(hidden))
        return None

    def _cost(self, hidden: Shape) -> tuple[float, float]:
        """The work for one cell of the data, and the numbers in the factors, contractions and `_ward`."""
        layout = self._likelihood.layout
        sizes = layout.shape + hidden
        one, whole = Tree(layout.scopes, (1,) * len(layout.shape) + hidden), Tree(layout.scopes, sizes)
        cells = sum(math.prod(sizes_of(scope, sizes)) for scope in layout.scopes) + whole.widest
        cells += 4 * max(hidden) ** 2
        return one.cost(one.inward).multiplications if one.within_reach else math.inf, cells

    def _narrowed(self, wide: Likelihood, point: Array) -> Array:
        """Run the wider model briefly, merge the levels that are most alike, and fit their margins."""
        start, likelihood = Start(wide, point, Prior()), self._likelihood
        start.advance(_WIDE_SWEEPS)
        assert start.expected is not None
        layout, margins = likelihood.layout, wide.layout.split(start.expected.margins)
        for axis, group in holders(layout.scopes).items():
            if axis >= len(layout.shape):
                places = [layout.scopes[index].index(axis) for index in group]
                parts = [np.moveaxis(margins[k], place, -1) for k, place in zip(group, places, strict=True)]
                merging = _ward(np.vstack([p.reshape(-1, p.shape[-1]) for p in parts]).T, layout.sizes[axis])
                for index, place, part in zip(group, places, parts, strict=True):
                    margins[index] = np.moveaxis(part @ merging, -1, place)
        wanted = np.concatenate(margins, axis=None)
        return likelihood.maximise(likelihood.uniform, Expectation(math.inf, 1.0, wanted), Prior())


def _diagonal(sizes: Shape) -> Array:
    first, *others = (levels % min(sizes) for levels in np.indices(sizes, sparse=True))
    weights = np.where(reduce(np.logical_and, [first == other for other in others], True), 1, _OFF_DIAGONAL)
    return weights / weights.mean()


def _ward(masses: Array, count: int) -> Array:
    """Ward's clustering of the rows by Hellinger distance: each row's share in each of `count` groups.

    A little of each row goes to every group, so that no cell starts out bound to one.
    """
    masses, groups = masses + 1e-300, np.arange(len(masses))
    weights = masses.sum(axis=1)
    roots = np.sqrt(masses / weights[:, None])
    costs = (1 - roots @ roots.T) / np.add.outer(1 / weights, 1 / weights)
    costs[np.tri(len(costs), dtype=bool)] = np.inf
    bounds, is_left = costs.min(axis=1), np.ones(len(masses), dtype=bool)
    for _ in range(len(masses) - count):
        # A row is searched again only when its lower bound comes first, as in Müllner's algorithm.
        while costs[kept := int(bounds.argmin()), merged := int(costs[kept].argmin())] > bounds[kept]:
            bounds[kept] = costs[kept, merged]
        masses[kept] += masses[merged]
        weights[kept] += weights[merged]
        roots[kept], is_left[merged] = np.sqrt(masses[kept] / weights[kept]), False
        groups[groups == merged] = kept
        new = np.where(is_left, (1 - roots @ roots[kept]) / (1 / weights + 1 / weights[kept]), np.inf)
        costs[:kept, kept], costs[kept, kept + 1 :] = new[:kept], new[kept + 1 :]
        costs[merged] = costs[:, merged] = bounds[merged] = np.inf
        bounds[:kept], bounds[kept] = np.minimum(bounds[:kept], new[:kept]), costs[kept].min()
    members = groups[:, None] == np.flatnonzero(is_left)
    return (1 - _BLUR) * members + _BLUR * weights[is_left] / weights[is_left].sum()


# The best of several starts, since the problem is not convex.

STARTS = 5
_ROUND, _WINDOW = 5, 20  # sweeps between two looks at the error, and over which it is measured
_PATIENCE = 15  # a start is dropped once so many more windows like its last would leave it behind the best
_SMALLEST_SCALE, _LARGEST_SCALE = 1e-8, 0.1  # of KL, against which a fall in it is measured
_SAME = 1e-3  # of that scale: starts that end this close count as equal


def fit_hidden(model: Model, dataset: Dataset, settings: Settings) -> Fit:
    """A start is dropped once it cannot catch up with earlier ones, so a further one can only help."""
    (plan := HiddenPlan(model)).check_memory()
    tol, max_iter = settings.limits(has_hidden=True)
    likelihood, count = Likelihood(model, dataset), settings.starts or STARTS
    prior = Prior(settings.smoothing and math.exp(math.log(settings.smoothing) - likelihood.data.log_total))
    best, losses = None, [math.inf]

    def run(number: int, stop: Event) -> tuple[Start, Solution]:
        start = Start(likelihood, seeding.point(settings.seed, number), prior)

        def report(error: float) -> None:
            if stop.is_set():
                raise KeyboardInterrupt  # which only ends this thread's work
            if number == len(losses) - 1:  # the first that is still running
                note = f"start {number + 1} of {count}, KL {start.loss:.6g}"
                bar.show((number + digits_reached(error, tol)) / count, note)

        return start, run_em(start, lambda: min(losses), tol, max_iter, report)

    with Bar("fitting") as bar, one_blas_thread():
        seeding, threads = Seeding(likelihood), min(count, threads_for_starts(likelihood.cells, dataset))
        threads = threads if threads > 1 and fits_in_memory(threads * plan.memory) else 1
        with closing(on_threads(run, range(count), threads)) as runs:
            for start, ended in runs:
                # Beside an earlier start it may have run on, but it counts only up to its turn to stop.
                least = min(losses)
                lost = (w.loss for w in start.windows if w.loss > least and w.error(least, tol) <= tol)
                losses.append(next(lost, start.loss))
                if best is None or losses[-1] < least:
                    best = ended
    assert best is not None
    best = best._replace(product=by_weight(best.product, tied_axes(model)))
    starts = Starts(count, sum(loss <= min(losses) + _SAME * _scale(min(losses)) for loss in losses))
    converged, n_missing = best.error <= tol, likelihood.data.n_missing
    return Fit(model, dataset.axes, best, converged=converged, n_missing=n_missing, starts=starts)


def run_em(
    start: Start,
    best: float | Callable[[], float],
    tol: float,
    max_iter: int,
    report: Callable[[float], None],
) -> Solution:
    """Sweep until the last window's error is at most `tol`. The best loss so far may be asked for anew."""
    error, sweeps = math.inf, 0
    while not error <= tol and sweeps < max_iter:
        start.advance(step := min(_ROUND, max_iter - sweeps))
        sweeps, error = sweeps + step, math.inf
        if not start.is_stuck and len(start.losses) > _WINDOW:
            start.windows.append(Window(start.losses[-1 - _WINDOW] - start.loss, start.loss))
            error = start.windows[-1].error(best() if callable(best) else best, tol)
        report(error)
    if error <= tol:
        start.settle()
    return Solution(start.product(), error, sweeps)


def _scale(kl: float) -> float:
    return min(max(kl, _SMALLEST_SCALE), _LARGEST_SCALE)
