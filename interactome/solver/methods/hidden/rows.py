"""The E-step on records, at the cost of their distinct rows.

For one row, the factors on the same hidden modes merge into one small tensor, whose logarithm is a sum
of rows of theirs. One product with a one-hot matrix does that for all rows, and its transpose adds the
posteriors up. So 70 columns of latent classes cost two matrix products, and nothing underflows.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome.solver.arrays import Array, Scope, Shape, boxes, dot, sizes_of
from interactome.solver.contraction.pairwise import on_logs, on_numbers, run
from interactome.solver.contraction.tree import Tree
from interactome.solver.methods.hidden.parameters import ParameterLayout

_CHUNK = 2**17  # numbers held for the rows that are worked on together
_FEWEST_ROWS = 256
_DENSE_SHARE = 8  # a one-hot matrix with a one in every so many entries is quicker held dense
_DENSE_CELLS = 2**24  # in all chunks together
_UNDERFLOW = 1e-250


class FactorStack(NamedTuple):
    """The factors on one set of hidden modes, stacked as a matrix with a column for each hidden cell."""

    sizes: Shape
    members: list[int]
    places: NDArray[np.intp]  # of the matrix's entries in the vector of factors


class Chunk(NamedTuple):
    tree: Tree
    values: Array
    one_hots: list[Any]  # for each group: its stacked rows × the chunk's rows


class DistinctRows:
    """Distinct cells and their values. `codes` has a row for each of the model's modes."""

    def __init__(self, layout: ParameterLayout, codes: NDArray[np.integer], values: Array) -> None:
        self._layout = layout
        members: dict[Scope, list[int]] = defaultdict(list)
        for index, scope in enumerate(layout.scopes):
            members[layout.structure.split(scope)[1]].append(index)
        self._groups = [self._group(hidden, factors) for hidden, factors in members.items()]
        self._chunks = list(self._cut(codes, values, list(members)))

    def expect(self, point: Array) -> tuple[float, float, Array]:
        """Σ P log Q and Σ Q over the rows, and the expected margins."""
        return self._pass(point, by_model=False)

    def fill(self, point: Array) -> tuple[float, Array]:
        """Σ Q, and the expected margins that the rows would have if they held Q."""
        return self._pass(point, by_model=True)[1:]

    def exposure(self, point: Array, factor: int) -> Array:
        """The contraction of all other factors over the rows."""
        place = self._layout.places[factor]
        return self.fill(point)[1][place] / point[place]

    def _pass(self, point: Array, *, by_model: bool) -> tuple[float, float, Array]:
        logs, margins = np.log(point), np.empty_like(point)
        matrices = [logs[group.places] for group in self._groups]
        totals = [np.zeros_like(matrix) for matrix in matrices]
        log_likelihood = mass = 0.0
        for chunk in self._chunks:
            merged = [_gathered(hot, matrix) for hot, matrix in zip(chunk.one_hots, matrices, strict=True)]
            log_q, posteriors = self._posteriors(chunk, merged, by_model)
            log_likelihood += dot(chunk.values, log_q)
            mass += float(np.exp(log_q).sum())
            for k, posterior in posteriors:
                totals[k] += chunk.one_hots[k] @ posterior.T
        for group, total in zip(self._groups, totals, strict=True):
            margins[group.places] = total
        return log_likelihood, mass, margins

    def _posteriors(
        self, chunk: Chunk, merged: Sequence[Array], by_model: bool
    ) -> tuple[Array, Iterator[tuple[int, Array]]]:
        """log Q for each row, and each group's posterior times the row's weight."""
        tree, shift = chunk.tree, np.zeros(len(chunk.values))
        for logs in merged:
            shift += (highest := logs.max(axis=0))
            logs -= highest
        for is_on_logs in (False, True):  # only a long chain of hidden modes needs the second
            parts = merged if is_on_logs else list(map(np.exp, merged))
            tensors = [
                part.reshape(*group.sizes, -1) for part, group in zip(parts, self._groups, strict=True)
            ]
            slots = tree.slots(tensors, 0.0 if is_on_logs else 1.0)
            walk = run(tree.gradient, slots, on_logs if is_on_logs else on_numbers)
            summed = next(walk)[1].reshape(-1)
            if is_on_logs or summed.min() > _UNDERFLOW:
                break
        log_q = shift + (summed if is_on_logs else np.log(summed))
        weights = np.exp(log_q) if by_model else chunk.values
        slots[~tree.root] = np.log(weights) - summed if is_on_logs else weights / summed

        def posteriors() -> Iterator[tuple[int, Array]]:
            for k, message in walk:
                joint = np.empty_like(tensors[k])
                (np.add if is_on_logs else np.multiply)(slots[k], message, out=tree.placed(k, joint))
                yield k, (np.exp(joint) if is_on_logs else joint).reshape(parts[k].shape)

        return log_q, posteriors()

    def _group(self, hidden: Scope, members: list[int]) -> FactorStack:
        sizes = sizes_of(hidden, self._layout.sizes)
        places = np.r_[tuple(self._layout.places[index] for index in members)]
        return FactorStack(sizes, members, places.reshape(-1, math.prod(sizes)))

    def _cut(self, codes: NDArray[np.integer], values: Array, hiddens: list[Scope]) -> Iterator[Chunk]:
        layout = self._layout
        scopes = [(*hidden, len(layout.sizes)) for hidden in hiddens]  # the rows are one more mode
        tree_for = cache(lambda count: Tree(scopes, (*layout.sizes, count), (len(layout.sizes),)))
        widest = max(tree_for(1).widest, *(math.prod(group.sizes) for group in self._groups))
        stacked = sum(len(group.places) for group in self._groups)
        # Each chunk adds a whole matrix to the totals, so it should have more rows than that.
        step = max(_CHUNK // widest, min(max(_FEWEST_ROWS, stacked), 64 * _CHUNK // widest), 1)
        may_be_dense = stacked * len(values) <= _DENSE_CELLS
        for (rows,) in boxes(values.shape, step):
            one_hots = [self._one_hot(group, codes[:, rows], may_be_dense) for group in self._groups]
            yield Chunk(tree_for(rows.stop - rows.start), values[rows], one_hots)

    def _one_hot(self, group: FactorStack, codes: NDArray[np.integer], may_be_dense: bool) -> Any:
        layout, n_rows = self._layout, codes.shape[1]
        hot, start = np.empty((n_rows, len(group.members)), dtype=np.intp), 0
        for column, index in enumerate(group.members):
            visible = layout.structure.split(layout.scopes[index])[0]
            sizes = sizes_of(visible, layout.shape)
            hot[:, column] = start + (
                np.ravel_multi_index(tuple(codes[list(visible)]), sizes) if visible else 0
            )
            start += math.prod(sizes)
        if may_be_dense and start <= _DENSE_SHARE * len(group.members):
            matrix = np.zeros((start, n_rows))
            matrix[hot, np.arange(n_rows)[:, None]] = 1
            return matrix
        from scipy.sparse import csc_array

        ends = np.arange(n_rows + 1) * len(group.members)
        return csc_array((np.ones(hot.size), hot.ravel(), ends), shape=(start, n_rows))


def _gathered(one_hot: Any, matrix: Array) -> Array:
    """Hidden cells × rows, with the rows last, where numpy's inner loops run."""
    if isinstance(one_hot, np.ndarray):
        return matrix.T @ one_hot
    return np.ascontiguousarray((one_hot.T @ matrix).T)
