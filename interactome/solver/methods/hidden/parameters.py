"""The factors of a model with hidden modes, end to end in one vector of positive numbers."""

import math
from collections import Counter

import numpy as np

from interactome.solver.arrays import Array, Packing, Scope, Shape, log, sizes_of
from interactome.solver.constraints import Constraints
from interactome.solver.contraction.product import Product


class ParameterLayout(Packing):
    def __init__(
        self, scopes: tuple[Scope, ...], shape: Shape, hidden: Shape, constraints: Constraints | None = None
    ) -> None:
        self.scopes, self.shape, self.hidden, self.sizes = scopes, shape, hidden, shape + hidden
        self.structure, self.constraints = Product((), self.scopes, self.shape, self.hidden), constraints
        self.is_directed = constraints is not None and constraints.is_directed
        self.ties = () if constraints is None else constraints.model.ties
        super().__init__(sizes_of(scope, self.sizes) for scope in scopes)

    def resized(self, hidden: Shape) -> "ParameterLayout":
        old = self.constraints
        constraints = old and Constraints(old.model, self.shape + hidden, old.orders)
        return ParameterLayout(self.scopes, self.shape, hidden, constraints)

    def constrained(self, vector: Array) -> Array:
        """A point of the model near any positive vector. Copies follow the first, so noise is kept."""
        return vector if self.constraints is None else self.constraints.imposed(vector)

    def pooled(self, margins: Array) -> Array:
        return self.constraints.pooled(margins) if self.constraints and self.ties else margins

    def product(self, vector: Array) -> Product:
        return self.structure._replace(logs=self.split(log(vector)))

    def vector(self, product: Product) -> Array:
        return np.exp(np.concatenate(product.logs, axis=None))

    def uniform(self, n_cells: int) -> Array:
        """Constant factors that give so many cells a total of one, with no partial sum far from one."""
        degrees = Counter(axis for scope in self.scopes for axis in scope)
        lift = (math.log(math.prod(self.shape)) - math.log(n_cells)) / len(self.scopes)
        logs = [lift - sum(math.log(self.sizes[axis]) / degrees[axis] for axis in s) for s in self.scopes]
        uniform = np.exp(self.pooled(np.repeat(logs, [place.stop - place.start for place in self.places])))
        return self.constrained(uniform)
