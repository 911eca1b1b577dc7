"""The data as a search sees it: margins that are read once, quick trial fits, and held-out error."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from interactome._util.memory import memory_limit
from interactome.data import Dataset, Records
from interactome.data.masks import as_missing
from interactome.model import Model, Term
from interactome.solver.arrays import Array, Scope, sizes_of
from interactome.solver.cells import check_cells
from interactome.solver.contraction.junction import Propagation, propagate
from interactome.solver.contraction.product import Product, Solution
from interactome.solver.fitting import fit_by_plan
from interactome.solver.margins import Margins, read_margins
from interactome.solver.methods.em import fill_and_refit
from interactome.solver.methods.planned import Solver
from interactome.solver.planning import make_plan
from interactome.solver.results.freedom import count_params
from interactome.solver.results.score import distance

# The data as a search sees it: margins that are read once, and quick trial fits to them.

TOL = 1e-8  # KL is flat at its minimum, so its own error is far smaller
MAX_ITER = 200
NO_GAIN = 1e-12  # a difference in KL that is only rounding
_MOST_CELLS_KEPT = 2**24
_ROUGH_SWEEPS = 8
_KL_FOR_ERROR = 30  # how much KL a fit is taken to have yet to lose, for each unit of its margin error
_MOST_ENTRIES = 2**22


@dataclass
class Trial:
    """A model, fitted, perhaps only roughly."""

    model: Model
    product: Product
    kl: float  # never below that of the model's best fit
    error: float  # of its margins
    solver: Solver | None = None  # that can take it further

    @property
    def hoped_for(self) -> "Trial":
        """The same with the least KL that more work is likely to reach."""
        return replace(self, kl=max(self.kl - _KL_FOR_ERROR * self.error, 0.0)) if self.solver else self

    def log_margin(self, keep: Scope = ()) -> Array:
        sparse = self._on_positive_cells
        return (
            self.product.log_margin(keep) if sparse is None else sparse.log_margin(keep, self.product.shape)
        )

    @cached_property
    def _on_positive_cells(self) -> Propagation | None:
        return propagate(self.product.logs, self.product.scopes, self.product.shape, _MOST_ENTRIES)


class SearchData:
    """Models given to it have their modes in the data's order."""

    def __init__(self, dataset: Dataset, independence: Model) -> None:
        self.dataset = dataset
        self.shape = dataset.axes.shape
        self.n_missing = check_cells(dataset)
        self.n_observed = math.prod(self.shape) - self.n_missing - dataset.n_impossible
        self._margins: dict[Term, Array] = {}
        self._source = dataset  # of the margins: with gaps, the data as the current model fills it
        fit = fit_by_plan(independence, dataset)
        score = fit.score(dataset)
        self.start = Trial(independence, fit.product, score.kl, fit.margin_error)
        self.total = _observed_total(dataset) if self.n_missing else fit.margin()
        self.follow(self.start)
        self._entropy = float(fit.product.log_margin()) - self._mean_log(fit.product) - score.kl

    @property
    def pass_cost(self) -> int:
        """Roughly how many numbers are read for one margin."""
        cells = self._source.cells
        return 4 * len(cells.values) if isinstance(cells, Records) else math.prod(self.shape)

    def determined_params(self, model: Model) -> int:
        return count_params(model, range(len(self.shape)), self.dataset, self.n_missing).number

    def follow(self, current: Trial) -> None:
        """Take note of the search's current model, which fills any gaps for the sake of estimates."""
        if self.n_missing:
            cells = self.dataset.dense()
            gaps = np.isnan(cells)
            # A cell that the observations leave undetermined can take any value, however wild.
            filled = current.product.dense()[gaps]
            cells[gaps] = np.minimum(filled, np.nanmax(cells))
            self._source = replace(self.dataset, cells=cells, mask=None)
            self._margins.clear()

    def sketch(self, model: Model, near: Trial | None, dearest: float) -> Trial | None:
        """A few sweeps from a smaller model's fit, or None if each would cost more than `dearest`."""
        impossible = self.dataset.impossible
        plan = make_plan(model, impossible.axes if impossible else ())
        if plan.margin_memory > memory_limit():
            return None
        solver = Solver(
            plan, Margins(self.margins(block.axes for block in plan.blocks), 0.0), impossible, dearest
        )
        if not solver.is_affordable:
            return None
        if self.n_missing:
            fit = fit_by_plan(model, self.dataset, tol=TOL, max_iter=MAX_ITER)
            return Trial(model, fit.product, distance(self.dataset, fit.product).kl, fit.margin_error)
        start = None if near is None else near.product
        product, error, _ = solver.solve(tol=TOL, max_iter=_ROUGH_SWEEPS, near=start)
        # A sweep leaves the total at one.
        return Trial(
            model, product.zero_in(impossible), self._kl(product, 0.0), error, solver if error > TOL else None
        )

    def refined(self, trial: Trial, tol: float = TOL) -> Trial:
        if trial.solver is None:
            return trial
        product, error, _ = trial.solver.solve(tol=tol, max_iter=MAX_ITER, near=trial.product)
        better = Trial(
            trial.model,
            product.zero_in(self.dataset.impossible),
            trial.kl,
            error,
            trial.solver if TOL < error <= tol else None,
        )
        better.kl = self._kl(product, float(better.log_margin()))
        return better

    def _kl(self, product: Product, log_total: float) -> float:
        return max(log_total - self._mean_log(product) - self._entropy, 0.0)

    def _mean_log(self, product: Product) -> float:
        """The mean of log Q under the data is a sum over factors, so it needs only their margins."""
        return sum(map(_weighted_sum, self.margins(product.scopes), product.logs))

    def margins(self, terms: Iterable[Term]) -> list[Array]:
        """Margins of the normalised data. Those not yet known share one pass."""
        wanted = list(terms)
        if sum(margin.size for margin in self._margins.values()) > _MOST_CELLS_KEPT:
            self._margins.clear()
        if new := [term for term in dict.fromkeys(wanted) if term not in self._margins]:
            read = read_margins(self._source, new)
            assert read is not None, "the source has no gaps"
            self._margins.update(
                (term, sums / sums.sum()) for term, sums in zip(new, read.arrays, strict=True)
            )
        return [self._margins[term] for term in wanted]

    def weakest_links(self, terms: list[Term]) -> list[float]:
        """For each term, the least information that two of its modes share given the rest.

        This bounds what the term explains in its own margin beyond its subsets, and needs no model.
        """
        links = []
        for batch in _batches(terms, self.shape):
            for term, margin in zip(batch, self.margins(batch), strict=True):
                less_one = [margin.sum(place) for place in range(len(term))]
                whole, parts = _entropy(margin), list(map(_entropy, less_one))
                pairs = combinations(range(len(term)), 2)
                links.append(
                    min(parts[i] + parts[j] - _entropy(less_one[j].sum(i)) for i, j in pairs) - whole
                )
        return links

    def least_gain(self, term: Term, current: Trial) -> float:
        """The fall in KL from scaling the current fit to the term's margin once. Refitting gains more."""
        margin = self.margins([term])[0]
        fitted = current.log_margin(term)
        return (
            float(np.logaddexp.reduce(fitted, axis=None)) - _weighted_sum(margin, fitted) - _entropy(margin)
        )


def _observed_total(dataset: Dataset) -> float:
    with np.errstate(over="ignore"):
        return float(np.nansum(dataset.dense()))


def _weighted_sum(weights: Array, logs: Array) -> float:
    return float(np.vdot(weights, np.where(weights > 0, logs, 0.0)))


def _entropy(margin: Array) -> float:
    positive = np.extract(margin > 0, margin)
    return -float(positive @ np.log(positive))


def _batches(terms: list[Term], shape: Sequence[int]) -> Iterable[list[Term]]:
    """Runs of terms whose margins fit in memory together."""
    start = cells = 0
    for end, term in enumerate(terms, 1):
        cells += math.prod(sizes_of(term, shape))
        if cells > _MOST_CELLS_KEPT or end == len(terms):
            yield terms[start:end]
            start, cells = end, 0


# The error of a model on cells that its fit has not seen.

_FOLDS = 8
_ENOUGH_CELLS = 30_000  # held out in all folds together; more would only cost time
_MANY_CELLS = 2**19
_MOST_REFILLS, _SETTLED = 30, 0.005
_ACCURACY = 1e-3  # of these fits, relative to the model's own error


class HeldOut:
    """Cross-validation over random cells, the same for every model.

    Errors are taken between square roots. That weighs cells as KL does, yet stays finite at a zero.
    """

    def __init__(self, dataset: Dataset, seed: int) -> None:
        cells = dataset.dense()
        cells /= np.nanmax(cells)
        self._dataset = replace(dataset, cells=cells, mask=None)
        self._flat = cells.reshape(-1)
        observed = np.flatnonzero(~np.isnan(as_missing(self._dataset).dense()))
        chosen = np.random.default_rng(seed).choice(
            observed, min(len(observed), _ENOUGH_CELLS), replace=False
        )
        self._folds = np.array_split(chosen, math.ceil(_FOLDS * len(chosen) / len(observed)))
        self._truth = self._flat[chosen]
        self._refills = len(observed) + dataset.n_impossible == cells.size > _MANY_CELLS
        self._losses: dict[Model, Array] = {}

    def losses(self, trial: Trial) -> Array:
        """The squared error in each held-out cell, as a share of their squared norm."""
        if trial.model not in self._losses:
            errors = np.sqrt(np.concatenate([self._predict(trial, fold) for fold in self._folds]))
            errors -= np.sqrt(self._truth)
            self._losses[trial.model] = errors**2 / (self._truth.sum() or 1.0)
        return self._losses[trial.model]

    def _predict(self, trial: Trial, fold: NDArray[np.intp]) -> Array:
        truth = self._flat[fold]
        try:
            if self._refills:
                return self._refilled(trial, fold, truth)
            self._flat[fold] = np.nan
            return self._at(self._fitted(trial), fold) if (self._flat > 0).any() else np.zeros(len(fold))
        finally:
            self._flat[fold] = truth

    def _refilled(self, trial: Trial, fold: NDArray[np.intp], truth: Array) -> Array:
        """Fit and refill in turn, until the cells have forgotten their true values.

        This ends where a fit with gaps does, and is much quicker for a few gaps in a large tensor.
        """

        def refit(before: Array, _: int) -> tuple[Solution, Array]:
            self._flat[fold] = before
            after = self._at(product := self._fitted(trial), fold)
            moved, wrong = np.abs(after - before).sum(), np.abs(after - truth).sum()
            return Solution(product, moved / max(wrong, np.finfo(float).tiny), 1), after

        return self._at(fill_and_refit(refit, truth, tol=_SETTLED, max_iter=_MOST_REFILLS).product, fold)

    def _fitted(self, trial: Trial) -> Product:
        tol = max(_ACCURACY * math.sqrt(trial.kl), TOL)
        return fit_by_plan(trial.model, self._dataset, tol=tol, max_iter=MAX_ITER).product

    def _at(self, product: Product, fold: NDArray[np.intp]) -> Array:
        logs = product.log_at(np.array(np.unravel_index(fold, product.shape)))
        return np.exp(np.minimum(logs, 0.0))  # no higher than the largest cell, which is one
