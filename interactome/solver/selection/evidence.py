"""The data as a search sees it: margins that are read once, and quick trial fits to them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from interactome.data import Dataset, Records
from interactome.model import Model, Term
from interactome.solver.arrays import Array, sizes_of
from interactome.solver.contraction.product import Product
from interactome.solver.fitting import fit_by_plan
from interactome.solver.margins.checks import check_cells
from interactome.solver.margins.reading import Margins, read_margins
from interactome.solver.methods.planned import solve
from interactome.solver.planning.plan import make_plan
from interactome.solver.results.freedom import determined_params
from interactome.solver.results.score import distance

TOL = 1e-8  # KL is flat at its minimum, so its own error is far smaller
MAX_ITER = 200
NO_GAIN = 1e-12  # a difference in KL that is only rounding
_MOST_CELLS_KEPT = 2**24


@dataclass(frozen=True)
class Trial:
    """A model, fitted."""

    model: Model
    product: Product
    kl: float
    converged: bool


class Evidence:
    """Models given to it have their modes in the data's order."""

    def __init__(self, dataset: Dataset, independence: Model) -> None:
        self.dataset = dataset
        self.shape = dataset.axes.shape
        self.n_missing = check_cells(dataset)
        self.n_observed = math.prod(self.shape) - self.n_missing
        self._margins: dict[Term, Array] = {}
        self._source = dataset  # of the margins: with gaps, the data as the current model fills it
        fit = fit_by_plan(independence, dataset)
        score = fit.score(dataset)
        self.start = Trial(independence, fit.product, score.kl, fit.converged)
        self.total = _observed_total(dataset) if self.n_missing else fit.margin()
        self.follow(self.start)
        self._entropy = sum(map(_entropy, self.margins(independence.factor_axes))) - score.kl

    @property
    def pass_cost(self) -> int:
        """Roughly how many numbers are read for one margin."""
        cells = self._source.cells
        return 4 * len(cells.values) if isinstance(cells, Records) else math.prod(self.shape)

    def determined_params(self, model: Model) -> int:
        return determined_params(model, range(len(self.shape)), self.dataset, self.n_missing)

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

    def fit(self, model: Model) -> Trial:
        if self.n_missing:
            fit = fit_by_plan(model, self.dataset, tol=TOL, max_iter=MAX_ITER)
            kl = distance(self.dataset, fit.product).kl
            return Trial(model, fit.product, kl, fit.converged)
        plan = make_plan(model)
        margins = Margins(self.margins(block.axes for block in plan.blocks), 0.0)
        product, error, _ = solve(plan, margins, tol=TOL, max_iter=MAX_ITER)
        # The mean of log Q under the data is a sum over factors, so it needs only their margins.
        mean = sum(map(_weighted_sum, self.margins(model.factor_axes), product.logs))
        log_total = float(product.log_margin()) if plan.iterated else 0.0
        return Trial(model, product, max(log_total - mean - self._entropy, 0.0), error <= TOL)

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
        fitted = current.product.log_margin(term)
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
