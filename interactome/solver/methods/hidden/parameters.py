"""The factors of a model with hidden modes, end to end in one vector of positive numbers."""

import math
from collections import Counter
from itertools import accumulate, pairwise

import numpy as np

from interactome.solver.arrays import Array, Scope, Shape, log, sizes_of
from interactome.solver.contraction.product import Product


class ParameterLayout:
    def __init__(self, scopes: tuple[Scope, ...], shape: Shape, hidden: Shape) -> None:
        self.scopes, self.shape, self.hidden, self.sizes = scopes, shape, hidden, shape + hidden
        self.structure = Product((), self.scopes, self.shape, self.hidden)
        self._shapes = [sizes_of(scope, self.sizes) for scope in self.scopes]
        bounds = [0, *accumulate(map(math.prod, self._shapes))]
        self.places, self.size = [slice(*ends) for ends in pairwise(bounds)], bounds[-1]

    def split(self, vector: np.ndarray) -> list[Array]:
        """A view for each factor."""
        return [vector[place].reshape(shape) for place, shape in zip(self.places, self._shapes, strict=True)]

    def product(self, vector: Array) -> Product:
        return self.structure._replace(logs=self.split(log(vector)))

    def vector(self, product: Product) -> Array:
        return np.exp(np.concatenate(product.logs, axis=None))

    def uniform(self, n_cells: int) -> Array:
        """Constant factors that give so many cells a total of one, with no partial sum far from one."""
        degrees = Counter(axis for scope in self.scopes for axis in scope)
        lift = (math.log(math.prod(self.shape)) - math.log(n_cells)) / len(self.scopes)
        logs = [lift - sum(math.log(self.sizes[axis]) / degrees[axis] for axis in s) for s in self.scopes]
        return np.exp(logs).repeat([place.stop - place.start for place in self.places])
