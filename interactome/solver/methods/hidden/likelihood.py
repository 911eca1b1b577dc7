"""The E-step and M-step of EM with hidden modes, and the loss that they lower."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from interactome.data import Dataset
from interactome.model import Model
from interactome.solver.arrays import Array, Shape, dot
from interactome.solver.contraction.pairwise import on_numbers, run
from interactome.solver.contraction.tree import Tree
from interactome.solver.methods.hidden.observed import observe
from interactome.solver.methods.hidden.parameters import ParameterLayout
from interactome.solver.results.fit import data_order

# The two projections of EM, and the loss that they lower.
#
# The E-step gives the margins that the data is expected to have on each factor, hidden modes included.
# The M-step is one sweep of IPF towards them: a many-body fit of the joint tensor, which is never formed.

# No expected margin falls below this share of the total, since a factor could never leave zero again.
FLOOR = 1e-15


class Prior(NamedTuple):
    """Imaginary observations, in units of the data's total."""

    smoothing: float = 0.0  # in all, spread evenly over the observed cells and the hidden modes
    shrinkage: float = 0.0  # in each cell of each factor, pulling it towards the factor's mean


class Expectation(NamedTuple):
    loss: float  # the KL divergence, plus the prior's penalty
    mass: float  # of the approximation, on the observed cells
    margins: Array  # with the prior's observations


class Likelihood:
    """One model on one data set. A point is a vector of factors, as `layout` holds them."""

    def __init__(self, model: Model, dataset: Dataset) -> None:
        self.data = observe(dataset, data_order(model, dataset.axes))
        self.n_observed = math.prod(dataset.axes.shape) - self.data.n_missing
        sizes, count = model.known_sizes("a fit"), len(model.modes)
        self._compile(ParameterLayout(model.factor_axes, sizes[:count], sizes[count:]))

    def resized(self, hidden: Shape) -> "Likelihood":
        """The same with hidden modes of other sizes."""
        other = object.__new__(Likelihood)
        other.data, other.n_observed = self.data, self.n_observed
        other._compile(ParameterLayout(self.layout.scopes, self.layout.shape, hidden))
        return other

    def _compile(self, layout: ParameterLayout) -> None:
        self.layout, self.uniform = layout, layout.uniform(self.n_observed)
        self.cells, self._gaps = self.data.cells(layout), self.data.gaps and self.data.gaps(layout)
        self._tree = Tree(layout.scopes, layout.sizes)

    def expect(self, point: Array, prior: Prior) -> Expectation:
        log_likelihood, mass, margins = self.cells.expect(point)
        if not self.data.is_masked:
            mass = self._total(point)
        if self._gaps:  # they are filled in with the model's own values
            in_gaps, filled = self._gaps.fill(point)
            mass -= in_gaps
            margins += filled * ((1 + prior.smoothing) / mass)
        if prior.smoothing:
            margins += prior.smoothing * self.even
        margins += prior.shrinkage
        loss = (1 + prior.smoothing) * np.log(mass) - log_likelihood - self.data.entropy
        return Expectation(float(loss) + self._penalty(point, prior), mass, margins)

    def maximise(self, point: Array, expected: Expectation, prior: Prior) -> Array:
        """A new point, whose loss is no higher."""
        wanted = self.layout.split(np.maximum(expected.margins, FLOOR))
        point = point.copy()
        point[self.layout.places[0]] *= (1 + prior.smoothing) / expected.mass
        factors = self.layout.split(point)
        for k, exposure in self._exposures(point):
            factor = self._tree.placed(k, factors[k])
            if prior.shrinkage:
                exposure = exposure + prior.shrinkage / factor.mean()
            # A cell of a factor that no observation bears on stays as it is.
            where = exposure > 0 if self.data.is_masked else True
            np.divide(self._tree.placed(k, wanted[k]), exposure, out=factor, where=where)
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
        for k, exposure in self._exposures(self.uniform):
            part = self._tree.placed(k, parts[k])
            part *= exposure
            part /= part.sum()
        return margins

    def _exposures(self, point: Array) -> Iterator[tuple[int, Array]]:
        """For each factor in turn, the contraction of all the others, which the caller may change."""
        tree, factors = self._tree, self.layout.split(point)
        if not self.data.is_masked:
            return run(tree.sweep, tree.slots(factors, 1.0), on_numbers)
        exposure = self.cells.exposure
        return ((k, tree.placed(k, exposure(point, k).reshape(f.shape))) for k, f in enumerate(factors))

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
