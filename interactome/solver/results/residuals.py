"""Where an approximation misses the data, cell by cell."""

import math
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._util.memory import check_memory
from interactome._util.wording import big_number
from interactome.data import Dataset, Records
from interactome.data.aligning import restore_as_given
from interactome.data.dataset import is_small
from interactome.data.restoring import is_from_pandas, listed_cells
from interactome.solver.arrays import Array, Box, Scope, inside, sizes_of
from interactome.solver.cells import map_chunks
from interactome.solver.contraction.product import Product
from interactome.solver.contraction.tree import Tree
from interactome.solver.margins import read_margins
from interactome.solver.results.score import distance

_MOST_PAIRS = 500
_MOST_WORK = 2**26  # about the cells that are met in finding their margins


class ObservedCells(NamedTuple):
    """Some observed cells."""

    codes: NDArray[np.integer]  # a row of levels for each axis
    observed: Array
    fitted: Array
    residuals: Array

    def worst(self, count: int) -> "ObservedCells":
        order = np.argsort(-np.abs(self.residuals).round(9), kind="stable")[:count]
        return ObservedCells._make(column[..., order] for column in self)


def residuals_as_given(dataset: Dataset, product: Product) -> Any:
    """Pearson's residuals in the data's form. A frame of too many cells gets those that it has rows for."""
    expected, axes = to_scale(dataset, product), dataset.axes
    if is_too_sparse(dataset) and is_from_pandas(axes.aligned_from or axes):
        listed = _listed(dataset.cells, expected, pearson=True)
        return listed_cells(axes, listed.codes, listed.residuals)
    cells = math.prod(axes.shape)
    advice = "Give the data as a data frame, to get the residuals of the cells that it has rows for."
    check_memory(4 * 8 * cells, f"the residuals of {big_number(cells)} cells", advice)
    return restore_as_given(axes, residuals(dataset.dense(), expected.dense(), pearson=True))


def to_scale(dataset: Dataset, product: Product) -> Product:
    """The product with the data's total over the observed cells, which held-out data need not have."""
    return product.scaled(distance(dataset, product).log_scale)


def residuals(observed: Array, fitted: Array, *, pearson: bool) -> Array:
    """The differences, over the root of the fit if `pearson`: 0 where both are zero, NaN where missing."""
    differences = observed - fitted
    if pearson:
        with np.errstate(divide="ignore"):
            np.divide(differences, np.sqrt(fitted), out=differences, where=differences != 0)
    return differences


def is_too_sparse(dataset: Dataset) -> bool:
    """Whether the data is rows among so many cells that those with no row are not worth listing."""
    return isinstance(dataset.cells, Records) and not is_small(dataset.axes.shape)


def summarise_residuals(
    dataset: Dataset, expected: Product, count: int, plane: Scope, *, pearson: bool
) -> tuple[ObservedCells, Array | None]:
    """In one pass, the `count` worst cells and the root mean square residual at each point of a plane.

    Of data that `is_too_sparse`, only the cells with a row are looked at, and there is no map.
    """
    if is_too_sparse(dataset):
        return _listed(dataset.cells, expected, pearson=pearson).worst(count), None
    if isinstance(dataset.cells, Records):
        dataset = Dataset(dataset.axes, dataset.dense())
    squares, seen = np.zeros((2, *sizes_of(plane, expected.shape)))
    candidates = []
    for box, worst, sums, counts in map_chunks(
        partial(_summarise_chunk, expected, count, plane, pearson), dataset
    ):
        squares[inside(box, plane)] += sums
        seen[inside(box, plane)] += counts
        candidates.append(worst)
    cells = ObservedCells(*(np.concatenate(columns, axis=-1) for columns in zip(*candidates, strict=True)))
    with np.errstate(invalid="ignore"):
        return cells.worst(count), np.sqrt(squares / seen)


def worst_in_pairs(dataset: Dataset, expected: Product, count: int) -> ObservedCells | None:
    """Of the two-way margins that no factor holds, the worst cell of each, with -1 for the other modes.

    These tell more than whole cells where those are mostly empty. None if there is no such margin, if
    cells are missing, or if the margins would take long.
    """
    shape = dataset.axes.shape
    held = {pair for scope in expected.scopes for pair in combinations(scope, 2)}
    pairs = [pair for pair in combinations(range(len(shape)), 2) if pair not in held]
    if not 0 < len(pairs) <= _MOST_PAIRS:
        return None
    widest = Tree(expected.scopes, expected.sizes).widest
    if sum(widest * math.prod(sizes_of(pair, shape)) for pair in pairs) > _MOST_WORK:
        return None
    if (margins := read_margins(dataset, pairs)) is None:
        return None
    codes, figures = np.full((len(shape), len(pairs)), -1), np.empty((3, len(pairs)))
    for index, (pair, observed) in enumerate(zip(pairs, margins.arrays, strict=True)):
        fitted = np.exp(expected.log_margin(pair))
        misses = residuals(observed, fitted, pearson=True)
        cell = np.unravel_index(np.abs(misses).argmax(), misses.shape)
        codes[pair, index], figures[:, index] = cell, (observed[cell], fitted[cell], misses[cell])
    return ObservedCells(codes, *figures).worst(count)


def _summarise_chunk(
    expected: Product, count: int, plane: Scope, pearson: bool, values: Array, box: Box
) -> tuple[Box, ObservedCells, Array, Array]:
    with np.errstate(under="ignore", over="ignore"):
        fitted = np.exp(expected.log_dense(box))
        misses = residuals(values, fitted, pearson=pearson)
        seen, others = ~np.isnan(misses), tuple(axis for axis in range(values.ndim) if axis not in plane)
        sizes = np.where(seen, np.abs(misses), -1.0).ravel()
        worst = np.sort(np.argpartition(-sizes, min(count, sizes.size - 1))[:count])
        index = np.unravel_index(worst[sizes[worst] >= 0], values.shape)
        codes = np.array([levels + cut.start for levels, cut in zip(index, box, strict=True)])
        cells = ObservedCells(codes, values[index], fitted[index], misses[index])
        return box, cells, np.nansum(misses**2, axis=others), seen.sum(axis=others)


def _listed(records: Records, expected: Product, *, pearson: bool) -> ObservedCells:
    listed = records.merged(expected.shape)
    with np.errstate(under="ignore"):
        fitted = np.exp(expected.log_at(listed.codes))
    return ObservedCells(
        listed.codes, listed.values, fitted, residuals(listed.values, fitted, pearson=pearson)
    )
