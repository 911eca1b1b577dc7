"""Poisson regression on the observed cells alone, by Newton-CG, with a ridge penalty on ANOVA components."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._util.memory import check_memory
from interactome.data.axes import Axes
from interactome.data.dataset import Dataset
from interactome.model import Model
from interactome.solver.arrays import Array, Packing, sizes_of
from interactome.solver.contraction.product import Solution, combine
from interactome.solver.iteration import Progress
from interactome.solver.margins import array_margins
from interactome.solver.methods.cg import conjugate_gradients
from interactome.solver.methods.problem import Iterate
from interactome.solver.planning import find_blocks, gather_factors
from interactome.solver.results.fit import Fit, data_order

# The model as a linear map from one vector of weights to the logarithm of a dense tensor.

Mask = NDArray[np.bool_]


class Design(Packing):
    """One weight for each cell of each block. Blocks overlap, so many vectors give the same tensor."""

    def __init__(self, model: Model) -> None:
        assert model.shape is not None
        self.model = model
        self.shape = model.shape
        self.blocks = find_blocks(model)
        self.scopes = [block.axes for block in self.blocks]
        super().__init__(sizes_of(scope, self.shape) for scope in self.scopes)
        # The other weights stay at zero, which keeps the removed terms out of the tensor.
        self.free = np.zeros(self.size, dtype=bool)
        for block, part in zip(self.blocks, self.split(self.free), strict=True):
            part[block.cells] = True

    def expand(self, weights: Array) -> Array:
        """A new dense array: in each cell, the sum of its weights."""
        return combine(np.add, self.split(weights), self.scopes, self.shape)

    def margins(self, cells: Array | Mask) -> Array:
        """The transpose of `expand`: for each free weight, the sum of its cells."""
        return np.concatenate([margin.ravel() for margin in array_margins(cells, self.scopes)]) * self.free

    def distance(self, gap: Array) -> float:
        """The largest L1 norm of a block."""
        return float(np.add.reduceat(np.abs(gap), self.starts).max())


# The quadratic penalty on the centred part of each term, its ANOVA component.
#
# A log tensor is, in exactly one way, a sum of one array for each term that averages to zero along each
# of its modes. Unlike θ, these centred parts single out no first level. In an orthonormal basis whose
# first vector is constant along each mode, every coefficient belongs to just one of them.

# A term that the first fit finds absent must stay cheap enough to be fitted when there is no noise.
_LEAST_VARIANCE = 1e-6


class CentredParts:
    """The coefficients of a design's centred parts, and the term that each belongs to."""

    def __init__(self, design: Design) -> None:
        self._design = design
        strides = [math.prod(design.shape[axis + 1 :]) for axis in range(len(design.shape))]
        places = [np.arange(size) * stride for size, stride in zip(design.shape, strides, strict=True)]
        # Coefficients are numbered like cells, so that those which blocks share coincide.
        cells = [sum(np.ix_(*(places[axis] for axis in scope))) for scope in design.scopes]
        distinct, self._slot = np.unique(np.concatenate(cells, axis=None), return_inverse=True)
        inside = [distinct // stride % size > 0 for size, stride in zip(design.shape, strides, strict=True)]
        bits = sum(is_in.astype(np.int64) << axis for axis, is_in in enumerate(inside))
        terms, self._term = np.unique(bits, return_inverse=True)
        members = terms[:, None] >> np.arange(len(design.shape)) & 1
        self._bodies = members.sum(axis=1)
        self._term_cells = np.where(members, design.shape, 1).prod(axis=1)
        self._batches = _batches(design)
        self._norm = np.empty(design.size)
        for part in design.split(self._norm):
            part[...] = part.size**-0.5

    def variances(self, weights: Array) -> Array:
        """For each term, the variance of independent entries that would give a centred part this large."""
        squares = np.bincount(self._term, self._coefficients(weights) ** 2)
        return squares * self._term_cells / np.bincount(self._term) + _LEAST_VARIANCE

    def gradient(self, weights: Array, strengths: Array) -> Array:
        """The gradient of ½ Σ strength · ‖centred part‖², summed over the terms."""
        pulls = self._coefficients(weights) * (strengths * self._term_cells)[self._term]
        return self._reflect(pulls[self._slot] * self._norm) * self._design.free

    def diagonal(self, strengths: Array) -> Array:
        """The diagonal of that penalty's Hessian, which is constant within a block."""
        diagonal = (strengths * self._term_cells)[self._term][self._slot] * self._norm**2
        for part in self._design.split(diagonal):
            part[...] = part.mean()
        return diagonal

    def by_term(self, *, one_body: float, interaction: float) -> Array:
        """A strength for each term; the overall level is left free."""
        return np.select([self._bodies > 1, self._bodies == 1], [interaction, one_body], 0.0)

    def _coefficients(self, weights: Array) -> Array:
        return np.bincount(self._slot, self._reflect(weights) * self._norm).astype(np.float64, copy=False)

    def _reflect(self, vector: Array) -> Array:
        """Change every block to the orthonormal basis, or back: a reflection is its own inverse."""
        reflected = np.empty_like(vector)
        for shape, places in self._batches.items():
            batch = vector[places].T
            for size in shape:  # each round moves the first axis to the end
                rows, mirror = batch.reshape(size, -1), _mirror(size)
                batch = (mirror[:, None] * (mirror @ rows) - rows).T
            reflected[places] = batch.reshape(places.shape)
        return reflected


def _batches(design: Design) -> dict[tuple[int, ...], np.ndarray]:
    """Blocks of one shape are reflected together: for each shape, a row of places for each block."""
    rows = defaultdict(list)
    for places in design.split(np.arange(design.size)):
        rows[places.shape].append(places.ravel())
    return {shape: np.array(places) for shape, places in rows.items()}


@cache
def _mirror(size: int) -> Array:
    """The v for which vvᵀ − I swaps the constant unit vector and the first one."""
    mirror = np.full(size, size**-0.5)
    mirror[0] += 1
    return mirror / math.sqrt(mirror[0])


# Generalised KL divergence on chosen cells plus the penalty, minimised by Newton's method.

# Curvature added for each unit of gradient. It holds a weight's step to about the inverse of this,
# where a nearly empty cell would ask for a huge one, and it vanishes at the optimum.
_DAMPING = 0.1
_MOST_INNER_STEPS = 500
_MOST_HALVINGS = 40
_PATIENCE = 15  # steps without a new lowest error, after which rounding has won


class Objective:
    """Σ (q − p log q) over the seen cells, plus ½ Σ strength · ‖centred part‖² over the terms."""

    def __init__(self, design: Design, parts: CentredParts, values: Array, seen: Mask) -> None:
        self.design, self.parts, self.values, self.seen = design, parts, values, seen
        counted = values * seen
        self.total = float(counted.sum())
        self.targets = design.margins(counted)

    def on(self, seen: Mask) -> "Objective":
        """The same objective on other cells."""
        return Objective(self.design, self.parts, self.values, seen)

    def fitted(self, weights: Array) -> Array:
        """The model's tensor in the seen cells, and zero elsewhere."""
        cells = self._seen_logs(weights)
        np.exp(cells, out=cells)
        cells *= self.seen
        return cells

    def minimise(
        self,
        strengths: Array,
        start: Array,
        *,
        tol: float,
        max_steps: int,
        report: Callable[[float], object] | None = None,
    ) -> Iterate:
        """The error is the gradient's largest L1 norm on a block, relative to the total."""
        weights, steps = start, 0
        best = Iterate(start, math.inf, 0)
        while True:
            fitted = self.fitted(weights)
            margins = self.design.margins(fitted)
            gradient = margins - self.targets + self.parts.gradient(weights, strengths)
            error = self.design.distance(gradient) / self.total
            if report is not None:
                report(error)
            if error < best.error:
                best = Iterate(weights, error, steps)
            if error <= tol or steps >= min(max_steps, best.iterations + _PATIENCE):
                break
            accuracy = min(0.1, max(math.sqrt(error), 0.1 * tol / error))
            direction = self._direction(fitted, margins, gradient, strengths, accuracy)
            length = self._step_length(fitted, gradient, direction, strengths)
            if length == 0:  # rounding allows no further descent
                break
            weights, steps = weights + length * direction, steps + 1
        return best._replace(iterations=steps)

    def _direction(
        self, fitted: Array, margins: Array, gradient: Array, strengths: Array, rtol: float
    ) -> Array:
        damping = _DAMPING * np.abs(gradient)
        is_penalised = strengths.any()

        def product(vector: Array) -> Array:
            cells = self.design.expand(vector)
            cells *= fitted
            curvature = self.design.margins(cells) + damping * vector
            return curvature + self.parts.gradient(vector, strengths) if is_penalised else curvature

        diagonal = margins + damping + self.parts.diagonal(strengths)
        # The floor keeps rounding from moving weights on which next to nothing depends.
        inverse = self.design.free / (diagonal + 1e-18 * self.total)
        return conjugate_gradients(
            product, -gradient, inverse.__mul__, rtol=rtol, max_steps=_MOST_INNER_STEPS
        )

    def _step_length(self, fitted: Array, gradient: Array, direction: Array, strengths: Array) -> float:
        """Backtrack on the change in the objective, which is written so that nothing large cancels."""
        slope = float(gradient @ direction)
        bend = float(direction @ self.parts.gradient(direction, strengths))
        change, length = self._seen_logs(direction), 1.0
        for _ in range(_MOST_HALVINGS if slope < 0 else 0):
            with np.errstate(over="ignore", invalid="ignore"):
                # Not a BLAS product: waking its threads can cost more than the whole step.
                excess = (fitted * (np.expm1(change) - change)).sum() + length**2 * bend / 2
            if excess <= -0.9 * length * slope:
                return length
            change /= 2
            length /= 2
        return 0.0

    def _seen_logs(self, weights: Array) -> Array:
        """Zero in the other cells, where nothing keeps an exponential from overflowing."""
        logs = self.design.expand(weights)
        logs *= self.seen
        return logs


# Fits at changing strengths of shrinkage.

# However strong the shrinkage, the modes keep their own profiles.
_ONE_BODY_LIMIT = 1.0
_MOST_STEPS = 50


class ShrinkagePath:
    """Rough fits to one set of cells, each starting from the one before."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        parts = objective.parts
        # A first fit treats all interactions alike, to learn how large each term is.
        alike = parts.by_term(one_body=0.01, interaction=0.3)
        start = np.zeros(objective.design.size)
        self.weights = objective.minimise(alike, start, tol=1e-4, max_steps=_MOST_STEPS).logs
        self._variances = parts.variances(self.weights)

    def strengths(self, shrinkage: float) -> Array:
        """A term that is small in the data is shrunk more than a large one."""
        one_body = min(shrinkage, _ONE_BODY_LIMIT)
        return self.objective.parts.by_term(one_body=one_body, interaction=shrinkage) / self._variances

    def move_to(self, shrinkage: float) -> Array:
        tol = float(np.clip(shrinkage / 10_000, 1e-10, 1e-5))
        strengths = self.strengths(shrinkage)
        self.weights = self.objective.minimise(strengths, self.weights, tol=tol, max_steps=_MOST_STEPS).logs
        return self.weights

    def approach(self, shrinkage: float) -> None:
        """Settle the undetermined cells while the penalty is still strong enough to be felt."""
        for stage in (1e-2, 1e-4):
            if stage > shrinkage:
                self.move_to(stage)


# Data with gaps, laid out for the completion methods.

_BYTES_A_CELL = 64
_BYTES_A_FACTOR_CELL = 200


class Observations(NamedTuple):
    """Dense arrays with their axes in the model's order."""

    model: Model
    axes: Axes  # in the data's order
    values: Array  # zero in the missing cells; the observed ones average one
    seen: Mask
    log_unit: float  # the logarithm of what the data was divided by

    @property
    def n_missing(self) -> int:
        return self.seen.size - int(np.count_nonzero(self.seen))

    def fit(self, solution: Solution, tol: float) -> Fit:
        """Put factors that were fitted to `values` back on the data's scale."""
        solution = solution._replace(product=solution.product.scaled(self.log_unit))
        return Fit(self.model, self.axes, solution, converged=solution.error <= tol, n_missing=self.n_missing)

    def in_data_order(self, cells: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(cells.transpose(np.argsort(data_order(self.model, self.axes))))


def observe(model: Model, dataset: Dataset) -> Observations:
    """Lay out data whose size and cells have been checked."""
    values = np.ascontiguousarray(dataset.dense().transpose(data_order(model, dataset.axes)))
    seen = ~np.isnan(values)
    values[~seen] = 0
    largest = values.max()
    values /= largest  # first, so that the sum cannot overflow
    mean = values.sum() / np.count_nonzero(seen)
    values /= mean
    return Observations(model, dataset.axes, values, seen, math.log(largest) + math.log(mean))


def check_size(model: Model) -> None:
    shape, sizes = model.shape or (), model.known_sizes("a fit")
    factor_cells = sum(math.prod(sizes_of(factor, sizes)) for factor in model.factor_axes)
    check_memory(
        _BYTES_A_CELL * math.prod(shape) + _BYTES_A_FACTOR_CELL * factor_cells,
        "missing cells need the dense tensor, and working on it",
        "Use fewer modes or levels, or, for a fit to a table, drop the rows that have no value.",
    )


# The convex problem on the observed cells, solved directly.


def fit_observed(model: Model, dataset: Dataset, *, tol: float, max_iter: int) -> Fit:
    """Minimise the generalised KL divergence on the observed cells, with no penalty."""
    check_size(model)
    data = observe(model, dataset)
    return data.fit(fit_directly(start_path(data), 0.0, tol=tol, max_iter=max_iter), tol)


def start_path(data: Observations) -> ShrinkagePath:
    design = Design(data.model)
    return ShrinkagePath(Objective(design, CentredParts(design), data.values, data.seen))


def fit_directly(path: ShrinkagePath, shrinkage: float, *, tol: float, max_iter: int) -> Solution:
    objective, design = path.objective, path.objective.design
    path.approach(shrinkage)
    # With no penalty, a margin of zero is met exactly, by a weight that no step could reach.
    empty = (shrinkage == 0) & (objective.targets == 0) & (design.margins(objective.seen) > 0)
    if empty.any():
        objective = objective.on(objective.seen & (design.expand(empty * 1.0) == 0))
    with Progress(tol) as progress:
        weights, error, steps = objective.minimise(
            path.strengths(shrinkage), path.weights, tol=tol, max_steps=max_iter, report=progress.update
        )
    logs = design.split(np.where(empty, -np.inf, weights))
    return Solution(gather_factors(design.model, design.blocks, logs), error, steps)
