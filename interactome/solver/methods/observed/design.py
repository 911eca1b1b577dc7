"""The model as a linear map from one vector of weights to the logarithm of a dense tensor."""

import math
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

from interactome.model import Model
from interactome.solver.arrays import Array, sizes_of
from interactome.solver.contraction.dense import combine
from interactome.solver.margins.tiles import array_margins
from interactome.solver.planning.blocks import find_blocks

Mask = NDArray[np.bool_]


class Design:
    """One weight for each cell of each block. Blocks overlap, so many vectors give the same tensor."""

    def __init__(self, model: Model) -> None:
        assert model.shape is not None
        self.model = model
        self.shape = model.shape
        self.blocks = find_blocks(model)
        self.scopes = [block.axes for block in self.blocks]
        self._shapes = [sizes_of(scope, self.shape) for scope in self.scopes]
        self._bounds = [0, *accumulate(map(math.prod, self._shapes))]
        self.size = self._bounds[-1]
        # The other weights stay at zero, which keeps the removed terms out of the tensor.
        self.free = np.zeros(self.size, dtype=bool)
        for block, part in zip(self.blocks, self.split(self.free), strict=True):
            part[block.cells] = True

    def split(self, vector: NDArray) -> list[NDArray]:
        """One view for each block."""
        spans = pairwise(self._bounds)
        return [
            vector[start:end].reshape(shape) for (start, end), shape in zip(spans, self._shapes, strict=True)
        ]

    def expand(self, weights: Array) -> Array:
        """A new dense array: in each cell, the sum of its weights."""
        return combine(np.add, self.split(weights), self.scopes, self.shape)

    def margins(self, cells: Array | Mask) -> Array:
        """The transpose of `expand`: for each free weight, the sum of its cells."""
        return np.concatenate([margin.ravel() for margin in array_margins(cells, self.scopes)]) * self.free

    def distance(self, gap: Array) -> float:
        """The largest L1 norm of a block."""
        return float(np.add.reduceat(np.abs(gap), self._bounds[:-1]).max())
