"""The E-step and M-step of EM with hidden modes, and the loss that they lower."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from interactome.data import Dataset, Records
from interactome.data.dataset import MAX_DENSE_MODES
from interactome.model import Model
from interactome.solver.arrays import THREADED_CELLS, Array, Box, Shape, dot, log, thread_count
from interactome.solver.cells import check_cells, inspect, is_lazy, map_chunks, raise_first_fault
from interactome.solver.constraints import constraints_on, data_order, factor_scopes
from interactome.solver.contraction.pairwise import on_logs, on_numbers, run
from interactome.solver.contraction.product import Product
from interactome.solver.contraction.rows import Codes, RowSums
from interactome.solver.contraction.tree import Tree
from interactome.solver.methods.hidden.parameters import ParameterLayout
from interactome.solver.methods.hidden.tiles import Tiles

# Data as EM takes it: with a total of one, as tiles or as rows, whichever costs less.

_CELLS_A_ROW = 16  # a row costs as much as so many cells of a tile
_MOST_LISTED = 2**24  # rows that are drawn from an array
_LONG_SWEEP, _LONG_SWEEP_OF_ROWS = 2**16, 2**17  # numbers


class Rows:
    """The E-step on distinct rows and their values. `codes` has a row for each of the model's modes."""

    def __init__(self, layout: ParameterLayout, codes: Codes, values: Array, *, is_masked: bool) -> None:
        self._layout, self._values, self._is_masked = layout, values, is_masked
        self.sums = RowSums(layout.scopes, layout.sizes, codes)

    def expect(self, point: Array) -> tuple[float, float, Array]:
        """Σ P log Q, Σ Q if the rows are all that is observed, and the expected margins."""
        log_q, margins = self.sums.expected(log(point), self._values)
        return dot(self._values, log_q), float(np.exp(log_q).sum()) if self._is_masked else 0.0, margins

    def fill(self, point: Array) -> tuple[float, Array]:
        """Σ Q, and the expected margins that the rows would have if they held Q."""
        log_q, margins = self.sums.expected(log(point), None)
        return float(np.exp(log_q).sum()), margins

    def exposure(self, point: Array, factor: int) -> Array:
        """The contraction of all other factors over the rows."""
        place = self._layout.places[factor]
        return self.fill(point)[1][place] / point[place]


class Observed(NamedTuple):
    cells: Callable[[ParameterLayout], Tiles | Rows]
    is_masked: bool  # whether the model is compared with `cells` only where they have a value
    gaps: (
        Callable[[ParameterLayout], Rows] | None
    )  # else the few missing cells of a large table, if it has any
    n_missing: int
    log_total: float
    entropy: float


def observe(dataset: Dataset, order: tuple[int, ...]) -> Observed:
    """Check the data, and prepare to lay it out. `order` is each mode's axis in the data."""
    n_cells = math.prod(dataset.axes.shape)
    if isinstance(dataset.cells, Records):
        n_missing, records = check_cells(dataset), dataset.cells.merged(dataset.axes.shape)
        is_sparse = n_cells > _CELLS_A_ROW * len(records.values) or len(order) > MAX_DENSE_MODES
        if is_sparse or records.has_unanswered:
            return _as_rows(replace(records, codes=records.codes[list(order)]), n_missing)
        dataset = replace(dataset, cells=dataset.dense())
    findings = map_chunks(inspect, dataset)
    n_missing, largest = raise_first_fault(findings, dataset), max(found.largest for found in findings)
    mask = None if dataset.mask is None else dataset.mask.transpose(order)
    dataset = replace(dataset, cells=dataset.cells.transpose(order), mask=mask)
    parts = map_chunks(lambda values, _: _sums(values, largest), dataset)
    total, weighted, n_positive = map(sum, zip(*parts, strict=True))
    if (n_cells - n_missing if n_missing else n_positive) <= min(n_cells // _CELLS_A_ROW, _MOST_LISTED):
        return _as_rows(_listed(dataset, n_missing > 0), n_missing)
    # Dividing in two steps keeps a total that is beyond the largest float in range.
    tiles = partial(Tiles, dataset=dataset, units=(largest, total), has_gaps=n_missing > 0)
    return Observed(tiles, n_missing > 0, None, n_missing, *_log_total_and_entropy(largest, total, weighted))


def threads_for_starts(cells: Tiles | Rows, dataset: Dataset) -> int:
    """How many starts to run side by side. Threads only gain while numpy works on long arrays."""
    if isinstance(cells, Rows):  # beyond this range, each sweep has threads of its own
        pays = _LONG_SWEEP_OF_ROWS <= cells.sums.threaded_cells < THREADED_CELLS
    else:
        pays = math.prod(dataset.axes.shape) >= _LONG_SWEEP and not is_lazy(dataset.cells)
    return thread_count(THREADED_CELLS) if pays else 1


def _as_rows(records: Records, n_missing: int) -> Observed:
    codes, values, is_masked = records.codes, records.values, records.absent_is_missing
    largest, gaps = float(np.nanmax(values)), np.isnan(values)
    total, weighted, _ = _sums(values, largest)
    kept = ~gaps if is_masked else values > 0
    rows = partial(Rows, codes=codes[:, kept], values=values[kept] / largest / total, is_masked=is_masked)
    missing = None
    if n_missing and not is_masked:
        missing = partial(Rows, codes=codes[:, gaps], values=np.zeros(n_missing), is_masked=False)
    log_total, entropy = _log_total_and_entropy(largest, total, weighted)
    return Observed(rows, is_masked, missing, n_missing, log_total, entropy - records.pattern_entropy())


def _sums(values: Array, largest: float) -> tuple[float, float, int]:
    """Of the values x that are positive, in units of the largest: Σ x, Σ x log x and their number."""
    scaled = values / largest
    positive = scaled[scaled > 0]
    return float(positive.sum()), dot(positive, np.log(positive)), len(positive)


def _log_total_and_entropy(largest: float, total: float, weighted: float) -> tuple[float, float]:
    """From the first two of `_sums`."""
    return math.log(largest) + math.log(total), math.log(total) - weighted / total


def _listed(dataset: Dataset, has_gaps: bool) -> Records:
    """The observed cells of an array with gaps, or else its positive ones."""

    def cells(values: Array, box: Box) -> tuple[np.ndarray, Array]:
        found = np.nonzero(~np.isnan(values) if has_gaps else values)
        return np.array([levels + cut.start for levels, cut in zip(found, box, strict=True)]), values[found]

    codes, values = zip(*map_chunks(cells, dataset), strict=True)
    return Records(np.hstack(codes), np.concatenate(values), has_gaps)


# The two projections of EM, and the loss that they lower.
#
# The E-step gives the margins that the data is expected to have on each factor, hidden modes included.
# The M-step is one sweep of IPF towards them: a many-body fit of the joint tensor, which is never formed.

# No expected margin falls below this share of the total, since a factor could never leave zero again.
FLOOR = 1e-15
_MOST_HALVINGS = 10  # of a step, beyond the length that is safe for tied plain tensors
_NEXT_TO_NOTHING = 1e-6  # a probability that only the floor has kept from zero


class Prior(NamedTuple):
    """Imaginary observations, in units of the data's total."""

    smoothing: float = 0.0  # in all, spread evenly over the observed cells and the hidden modes
    shrinkage: float = 0.0  # in each cell of each factor, pulling it towards the factor's mean


class Expectation(NamedTuple):
    loss: float  # the KL divergence, plus the prior's penalty
    mass: float  # of the approximation, on the observed cells
    margins: Array  # with the prior's observations, and averaged over the copies of a tied tensor


class Likelihood:
    """One model on one data set. A point is a vector of factors, as `layout` holds them.

    With `fixed`, each of the model's tensors is a factor, and the M-step leaves those as they are.
    """

    def __init__(self, model: Model, dataset: Dataset, fixed: Collection[int] | None = None) -> None:
        self.data, self._fixed = observe(dataset, data_order(model, dataset.axes)), fixed or ()
        self.n_observed = math.prod(dataset.axes.shape) - self.data.n_missing
        sizes, count = model.known_sizes("a fit"), len(model.modes)
        scopes, constraints = (
            factor_scopes(model, apart=fixed is not None),
            constraints_on(model, dataset.axes),
        )
        self._compile(ParameterLayout(scopes, sizes[:count], sizes[count:], constraints))

    def resized(self, hidden: Shape) -> "Likelihood":
        """The same with hidden modes of other sizes."""
        other = object.__new__(Likelihood)
        other.data, other.n_observed, other._fixed = self.data, self.n_observed, self._fixed
        other._compile(self.layout.resized(hidden))
        return other

    def _compile(self, layout: ParameterLayout) -> None:
        self.layout, self.uniform = layout, layout.uniform(self.n_observed)
        self.cells, self._gaps = self.data.cells(layout), self.data.gaps and self.data.gaps(layout)
        # The factors that the M-step changes: one by one, or with all their copies.
        self._tied = [copies for copies in layout.ties if copies[0] not in self._fixed]
        self._untied = set(range(len(layout.scopes))).difference(self._fixed, *layout.ties)
        self._scaled = (min(self._untied),) if self._untied else self._tied[0]  # which carry the total

    @cached_property
    def _tree(self) -> Tree:
        return Tree(self.layout.scopes, self.layout.sizes)

    def expect(self, point: Array, prior: Prior) -> Expectation:
        log_likelihood, mass, margins = self.cells.expect(point)
        if not self.data.is_masked:
            mass = 1.0 if self.layout.is_directed else self._total(point)
        if self._gaps:  # they are filled in with the model's own values
            in_gaps, filled = self._gaps.fill(point)
            mass -= in_gaps
            margins += filled * ((1 + prior.smoothing) / mass)
        if prior.smoothing:
            margins += prior.smoothing * self.even
        margins += prior.shrinkage
        loss = (1 + prior.smoothing) * np.log(mass) - log_likelihood - self.data.entropy
        return Expectation(float(loss) + self._penalty(point, prior), mass, self.layout.pooled(margins))

    def maximise(self, point: Array, expected: Expectation, prior: Prior) -> Array:
        """A new point, whose loss is no higher."""
        wanted = np.maximum(expected.margins, FLOOR)
        if self.layout.is_directed and not self.data.is_masked:  # Baum–Welch: a ratio of pooled margins
            for k in self._fixed:
                wanted[self.layout.places[k]] = point[self.layout.places[k]]
            return self.layout.constrained(wanted)
        if self.layout.is_directed:
            blocks = [*zip(sorted(self._untied)), *self._tied]
        else:
            point, blocks = (
                self._rescaled(point, self._scaled, (1 + prior.smoothing) / expected.mass),
                self._tied,
            )
            self._scale_untied(point, self.layout.split(wanted), prior)
        for copies in blocks:
            point = self._line_search(point, copies, wanted, 1 + prior.smoothing)
        return point

    def product(self, point: Array, expected: Expectation, prior: Prior) -> Product:
        """The factors, with the data's total, and exactly zero where a margin of the data is empty."""
        layout = self.layout
        if not any(prior) and (is_empty := expected.margins == 0).any():
            # A conditional stays uniform for parents that were never seen.
            is_empty &= point < _NEXT_TO_NOTHING if layout.is_directed else layout.pooled(self.even) > 0
            point = layout.constrained(np.where(is_empty, 0, point))
        product = layout.product(point)
        log_scale = math.log((1 + prior.smoothing) / expected.mass) + self.data.log_total
        for k in (carriers := (0,) if layout.is_directed else self._scaled):
            product.logs[k][...] += log_scale / len(carriers)
        return product

    def _scale_untied(self, point: Array, wanted: list[Array], prior: Prior) -> None:
        """One sweep of IPF, in place."""
        factors = self.layout.split(point)
        for k, exposure in self._exposures(point, self._untied):
            factor = self._tree.placed(k, factors[k])
            if prior.shrinkage:
                exposure = exposure + prior.shrinkage / factor.mean()
            # A cell of a factor that no observation bears on stays as it is.
            where = exposure > 0 if self.data.is_masked else True
            np.divide(self._tree.placed(k, wanted[k]), exposure, out=factor, where=where)

    def _line_search(self, point: Array, copies: tuple[int, ...], wanted: Array, total: float) -> Array:
        """Move the copies of one tensor together, by the best of the steps 1, ½, ¼, …

        For m plain copies, 1/m is the step of generalised iterative scaling. It is safe, but often short.
        """
        ratio, log_mass = self._ratio(point, copies, wanted, total)
        best, least = (point, log_mass), total * log_mass
        for halvings in range(len(copies).bit_length() + _MOST_HALVINGS):
            trial = self.layout.constrained(point * ratio ** (0.5**halvings))
            log_mass = self._log_mass(trial)
            if (loss := total * log_mass - dot(wanted, np.log(trial / point))) < least:
                best, least = (trial, log_mass), loss
            elif best[0] is not point:
                break
        if self.layout.is_directed:
            return best[0]
        return self._rescaled(best[0], copies, total, best[1])

    def _ratio(
        self, point: Array, copies: tuple[int, ...], wanted: Array, total: float
    ) -> tuple[Array, float]:
        """What a whole step multiplies the point by, and the logarithm of the point's mass."""
        layout, exposures, is_moved = self.layout, np.zeros_like(point), np.zeros(len(point), dtype=bool)
        parts = layout.split(exposures)
        for k, exposure in self._exposures(point, copies):
            self._tree.placed(k, parts[k])[...] = exposure
            is_moved[layout.places[k]] = True
        mass = dot(exposures, point) / len(copies)
        exposures = layout.pooled(exposures) * (total / mass)
        if layout.constraints and layout.is_directed:
            # Fill the gaps with the model's values, but only until a child's levels are equally exposed.
            filled = wanted + point * (layout.constraints.column_maxima(exposures) - exposures)
            return np.where(is_moved, layout.constrained(filled) / point, 1.0), math.log(mass)
        return np.divide(wanted, point * exposures, out=np.ones_like(point), where=exposures > 0), np.log(
            mass
        )

    def _rescaled(self, point: Array, copies: tuple[int, ...], total: float, log_unit: float = 0.0) -> Array:
        """A new point, whose product is this one's times `total` / exp(`log_unit`)."""
        point, share = point.copy(), np.exp((np.log(total) - log_unit) / len(copies))
        for k in copies:
            point[self.layout.places[k]] *= share
        return point

    @cached_property
    def at_uniform(self) -> Expectation:
        """Its margins are the data's own, shared equally among the levels of the hidden modes."""
        return self.expect(self.uniform, Prior())

    @cached_property
    def even(self) -> Array:
        """The margins of a distribution that is uniform on the observed cells, and on the hidden modes."""
        margins = self.uniform.copy()
        parts = self.layout.split(margins)
        if not self.data.is_masked:
            margins = np.repeat([1 / part.size for part in parts], [part.size for part in parts])
            if self._gaps and (odds := self.data.n_missing / self.n_observed) > FLOOR:  # they get no share
                in_gaps, filled = self._gaps.fill(self.uniform)
                margins = np.maximum((1 + odds) * margins - odds * filled / in_gaps, 0)
            return margins
        for k, exposure in self._exposures(self.uniform, range(len(parts))):
            part = self._tree.placed(k, parts[k])
            part *= exposure
            part /= part.sum()
        return margins

    def _exposures(self, point: Array, which: Collection[int]) -> Iterator[tuple[int, Array]]:
        """For each of these factors in turn, the contraction of all the others. The caller may change it."""
        tree, factors = self._tree, self.layout.split(point)
        if not self.data.is_masked:
            visits = run(tree.sweep, tree.slots(factors, 1.0), on_numbers) if which else ()
            return (visit for visit in visits if visit[0] in which)
        exposure = self.cells.exposure
        return ((k, tree.placed(k, exposure(point, k).reshape(factors[k].shape))) for k in sorted(which))

    def _log_mass(self, point: Array) -> float:
        """Of the cells that the M-step compares. A long step may leave the range of floats."""
        if self.data.is_masked:
            mass = self.cells.expect(point)[1]
            return math.log(mass) if mass > 0 else math.inf
        slots = self._tree.slots(self.layout.split(np.log(point)), 0.0)
        list(run(self._tree.inward, slots, on_logs))
        return float(slots[self._tree.root].sum())

    def _total(self, point: Array) -> float:
        slots = self._tree.slots(self.layout.split(point), 1.0)
        list(run(self._tree.inward, slots, on_numbers))
        return float(slots[self._tree.root].sum())

    def _penalty(self, point: Array, prior: Prior) -> float:
        if not any(prior):
            return 0.0
        logs = np.log(point)
        penalty = -prior.smoothing * dot(self.even, logs) if prior.smoothing else 0.0
        spread = sum(f.size * np.log(f.mean()) for f in self.layout.split(point)) - logs.sum()
        return penalty + prior.shrinkage * float(spread)
