"""A product of factors as one value."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._memory import check_memory
from interactome.solver.arrays import Array, Box, Scope, Shape, arranged, ascending, sizes_of
from interactome.solver.contraction.dense import combine, exponentiate
from interactome.solver.contraction.program import on_logs, run
from interactome.solver.contraction.tree import Tree


class Product(NamedTuple):
    """A tensor held as the logarithms of its factors. Only their sum has meaning."""

    logs: Sequence[Array]
    scopes: Sequence[Scope]
    shape: Shape

    def dense(self) -> Array:
        return exponentiate(self.logs, self.scopes, self.shape)

    def log_dense(self, box: Box) -> Array:
        """The logarithm of the part of the tensor that lies in a box."""
        parts = [values[tuple(box[axis] for axis in scope)] for values, scope in self._factors()]
        return combine(np.add, parts, self.scopes, [cut.stop - cut.start for cut in box])

    def log_at(self, codes: NDArray[np.integer]) -> Array:
        """The logarithm at each cell; `codes` has a row for each mode."""
        total = np.zeros(codes.shape[1])
        for values, scope in self._factors():
            total += values[tuple(codes[axis] for axis in scope)]
        return total

    def log_margin(self, keep: Scope = ()) -> Array:
        """The logarithm of the margin on `keep`, without the dense tensor."""
        tree, slots = self._tree(keep, "inward")
        with np.errstate(all="ignore"):
            list(run(tree.inward, slots, on_logs))
        return self._result(tree, tree.root, slots[tree.root]).reshape(sizes_of(keep, self.shape))

    def log_factor_margins(self) -> list[Array]:
        """The logarithm of the margin on each factor's own modes."""
        (tree, slots), margins = self._tree((), "survey"), list(self.logs)
        with np.errstate(all="ignore"):
            for k, outward in run(tree.survey, slots, on_logs):
                margins[k] = self._result(tree, k, slots[k] + outward).reshape(self.logs[k].shape)
        return margins

    def scaled(self, log_unit: float) -> Product:
        return self._replace(logs=[self.logs[0] + log_unit, *self.logs[1:]])

    def squared(self) -> Product:
        return self._replace(logs=[2 * values for values in self.logs])

    def moved(self, places: Sequence[int]) -> Product:
        """The same tensor with each axis in a new place."""
        moved = [ascending(values, sizes_of(scope, places)) for values, scope in self._factors()]
        shape = tuple(size for _, size in sorted(zip(places, self.shape, strict=True)))
        return Product([values for values, _ in moved], [scope for _, scope in moved], shape)

    def _factors(self) -> zip[tuple[Array, Scope]]:
        return zip(self.logs, self.scopes, strict=True)

    def _varying(self, scope: Scope) -> Scope:
        return tuple(axis for axis in scope if self.shape[axis] > 1)

    def _tree(self, keep: Scope, program: str) -> tuple[Tree, dict[int, Array]]:
        """A tree whose program of this name fits in memory, and the slots to run it on."""
        tree = Tree(list(map(self._varying, self.scopes)), self.shape, self._varying(keep))
        cells = max(tree.widest, tree.cost(getattr(tree, program)).held if tree.within_reach else 0)
        check_memory(3 * 8 * cells, "computing this margin", "Ask for a margin on fewer modes.")
        slots = {tree.one: np.zeros(())}
        for index, (values, scope) in enumerate(self._factors()):
            slots[index] = arranged(values.squeeze(), self._varying(scope), tree.axes_of(index))
        return tree, slots

    def _result(self, tree: Tree, slot: int, values: Array) -> Array:
        axes = tree.axes_of(slot)
        return ascending(values.reshape(sizes_of(axes, self.shape)), axes)[0]


class Solution(NamedTuple):
    """Where a method ended."""

    product: Product
    error: float  # at least the distance that `tol` bounds
    iterations: int
