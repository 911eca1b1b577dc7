"""The E-step on dense data, one tile at a time, wherever the data is held.

For a tile, one walk up the contraction tree gives the approximation Q, and one walk down from P / Q gives
every factor's expected margin. Most of that is three matrix products the size of the tile.
"""

import math
import mmap
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from interactome._util.errors import require
from interactome.data import Dataset
from interactome.solver.arrays import (
    Array,
    Box,
    Scope,
    Shape,
    boxes,
    dot,
    extents,
    inside,
    sizes_of,
    storage_order,
    tiled,
    within,
)
from interactome.solver.cells import is_lazy, lazy_blocks, plain
from interactome.solver.contraction.pairwise import Program, on_numbers, run
from interactome.solver.contraction.tree import WHOLE, Tree, tile_shape
from interactome.solver.methods.hidden.parameters import ParameterLayout

_TILE = 2**16  # cells; a tile and its approximation then stay in cache
_BLOCK = 2**22  # cells that lie together on a disk
_KEPT, _KEPT_OF_RAM = 2**20, 2**24  # up to so many cells, the tiles are laid out once and kept
_TINY = 1e-300
_SINGLE_TILE = 2**18  # cells; the arithmetic is so quick that the calls count for more than the cache
_SINGLE_RANGE = 80.0  # of the logarithm, within which single precision has all its digits
_SINGLE_LEAST_KL = 1e-3  # below this, rounding would hide what a sweep gains


class Kernel:
    """The contractions for tiles of one shape."""

    def __init__(self, scopes: Sequence[Scope], sides: Shape, hidden: Shape) -> None:
        self.tree = tree = Tree(scopes, sides + hidden, tuple(range(len(sides))))
        self.partial = lru_cache(maxsize=None)(tree.partial_gradient)
        slots = tree.slots([np.zeros(sizes_of(scope, sides + hidden)) for scope in scopes], 1.0)
        list(run(tree.inward, slots, on_numbers))
        self._template = slots[tree.root]

    def laid_out(self, cells: np.ndarray) -> Array:
        """A copy that lies in memory as the approximation will, so that dividing them is quick."""
        copy = np.empty_like(self._template)
        copy[...] = self.tree.placed(self.tree.root, cells).reshape(copy.shape)
        return copy


_kernel = lru_cache(maxsize=16)(Kernel)


class Tile(NamedTuple):
    kernel: Kernel
    places: list[Box]  # its part of each factor
    values: Array  # zero where missing
    seen: Array | None  # None if the data has no gaps
    has_zeros: bool


class SingleTile(NamedTuple):
    """A tile of data with gaps, in single precision."""

    kernel: Kernel
    places: list[Box]
    values: Array
    seen: Array
    empty: Array  # one where the value is zero or missing
    own_likelihood: float  # Σ P log P


class Sums(NamedTuple):
    """Over the observed cells, Σ P log Q and, if the data has gaps, Σ Q."""

    log_likelihood: float = 0.0
    mass: float = 0.0


# It takes a tile and the factors, and adds to the derivatives with respect to them.
Work = Callable[[Any, Sequence[Array], Sequence[Array]], Sums]


class Reader(NamedTuple):
    """All that a worker needs to make tiles of a block."""

    scopes: tuple[Scope, ...]
    hidden: Shape
    units: tuple[float, float]
    has_gaps: bool
    sides: Shape | None = None  # of a tile, if not the usual ones

    def tiles(self, block: Any, mask: Any, place: Box) -> Iterator[Tile]:
        for box in tiled(block.shape, self.sides or _sides(self.scopes, block.shape, self.hidden)):
            kernel = _kernel(self.scopes, extents(box), self.hidden)
            values, seen = kernel.laid_out(block[box]), None
            if self.has_gaps:
                gaps = (
                    np.isnan(values) if mask is None else np.isnan(values) | (kernel.laid_out(mask[box]) > 0)
                )
                values[gaps], seen = 0, np.subtract(1, gaps, out=np.empty_like(values))
            for unit in self.units:
                values /= unit
            whole = within(place, box)
            yield Tile(
                kernel, [inside(whole, scope) for scope in self.scopes], values, seen, not values.all()
            )


class Tiles:
    """Dense data, divided by each of the `units`. Its axes are in the model's order."""

    def __init__(
        self, layout: ParameterLayout, dataset: Dataset, units: tuple[float, float], *, has_gaps: bool
    ) -> None:
        self._layout, self._cells, self._mask = layout, dataset.cells, dataset.mask
        self._reader = Reader(layout.scopes, layout.hidden, units, has_gaps)
        is_kept = math.prod(layout.shape) <= (_KEPT_OF_RAM if _is_in_ram(self._cells) else _KEPT)
        self._kept = list(self._read(self._reader)) if is_kept else None
        self._single: list[SingleTile] = []

    def allow_single_precision(self) -> None:
        """For a rough fit to data with gaps, which then takes half the time. Double remains the fallback."""
        if self._kept and self._reader.has_gaps:
            sides = tile_shape(self._layout.scopes, self._layout.shape, self._layout.hidden, _SINGLE_TILE)
            self._single = list(map(_in_single, self._read(self._reader._replace(sides=sides))))

    def expect(self, point: Array) -> tuple[float, float, Array]:
        """Σ P log Q, Σ Q if there are gaps, and the expected margins."""
        found = self._single_pass(_expect_in_single, point)
        if found is None or not _SINGLE_LEAST_KL < self._divergence(found[0]) < math.inf:
            found = self._pass(_expect, point)
        sums, derivatives = found
        return sums.log_likelihood, sums.mass, np.multiply(derivatives, point, out=derivatives)

    def exposure(self, point: Array, factor: int) -> Array:
        """The contraction of all other factors over the observed cells."""
        work = partial(_exposure_of_tile, factor)
        return (self._single_pass(work, point) or self._pass(work, point))[1][self._layout.places[factor]]

    def _single_pass(self, work: Work, point: Array) -> tuple[Sums, Array] | None:
        """None unless it is allowed, and no product of the factors can leave its range."""
        if not self._single:
            return None
        ends = (extreme.reduceat(point, self._layout.starts) for extreme in (np.minimum, np.maximum))
        if not all(np.abs(np.log(end + _TINY)).sum() < _SINGLE_RANGE for end in ends):
            return None
        derivatives = np.zeros_like(point)
        factors, parts = self._layout.split(point.astype(np.float32)), self._layout.split(derivatives)
        return _total([work(tile, factors, parts) for tile in self._single]), derivatives

    def _divergence(self, sums: Sums) -> float:
        return sum(tile.own_likelihood for tile in self._single) - sums.log_likelihood + np.log(sums.mass)

    def _pass(self, work: Work, point: Array) -> tuple[Sums, Array]:
        derivatives = np.zeros_like(point)
        factors, parts = self._layout.split(point), self._layout.split(derivatives)
        if self._kept is None and is_lazy(self._cells):
            return self._pass_on_workers(work, factors, parts), derivatives
        tiles = self._kept or self._read(self._reader)
        return _total([work(tile, factors, parts) for tile in tiles]), derivatives

    def _pass_on_workers(self, work: Work, factors: Sequence[Array], parts: Sequence[Array]) -> Sums:
        dask, tasks, places = require("dask"), [], []
        job = dask.delayed(partial(_on_block, self._reader, work), traverse=False)
        for box, block in lazy_blocks(self._cells):
            places.append([inside(box, scope) for scope in self._layout.scopes])
            tasks.append(job(block, self._mask_in(box), *map(np.ndarray.__getitem__, factors, places[-1])))
        results = dask.compute(*tasks)
        for (_, pieces), place in zip(results, places, strict=True):
            for part, index, piece in zip(parts, place, pieces, strict=True):
                part[index] += piece
        return _total([sums for sums, _ in results])

    def _read(self, reader: Reader) -> Iterator[Tile]:
        for box, block in _blocks(self._cells):
            yield from reader.tiles(plain(block), self._mask_in(box), box)

    def _mask_in(self, box: Box) -> Any:
        return None if self._mask is None else self._mask[box]


def _expect(tile: Tile, factors: Sequence[Array], derivatives: Sequence[Array]) -> Sums:
    tree, walk, slots = _walk(tile, tile.kernel.tree.gradient, factors, derivatives)
    next(walk)
    fitted, ratio = np.asarray(slots[tree.root]), np.empty_like(tile.values)
    if tile.has_zeros:  # where Q may underflow too
        np.maximum(fitted, _TINY, out=fitted)
    log_likelihood = dot(np.log(fitted, out=ratio).ravel("K"), tile.values.ravel("K"))
    mass = 0.0 if tile.seen is None else dot(fitted.ravel("K"), tile.seen.ravel("K"))
    slots[~tree.root] = np.divide(tile.values, fitted, out=ratio)
    list(walk)
    return Sums(log_likelihood, mass)


def _in_single(tile: Tile) -> SingleTile:
    assert tile.seen is not None
    positive = tile.values[tile.values > 0]
    values = np.where(tile.values > math.exp(-_SINGLE_RANGE), tile.values, 0)
    arrays: list[np.ndarray] = [np.empty_like(tile.values, np.float32) for _ in range(3)]
    single = SingleTile(
        tile.kernel, tile.places, arrays[0], arrays[1], arrays[2], dot(positive, np.log(positive))
    )
    single.values[...], single.seen[...], single.empty[...] = values, tile.seen, values == 0
    return single


def _expect_in_single(tile: SingleTile, factors: Sequence[Array], derivatives: Sequence[Array]) -> Sums:
    """The sums are of log P / Q, which is small, since those of log Q would lose the KL's digits."""
    tree, walk, slots = _walk(tile, tile.kernel.tree.gradient, factors, derivatives)
    next(walk)
    fitted = np.asarray(slots[tree.root])
    slots[~tree.root] = ratio = tile.values / fitted
    terms = fitted * tile.seen
    mass = float(terms.sum())
    np.log(np.add(ratio, tile.empty, out=terms), out=terms)
    divergence = float(np.multiply(terms, tile.values, out=terms).sum())
    list(walk)
    return Sums(tile.own_likelihood - divergence, mass)


def _exposure_of_tile(
    factor: int, tile: Tile | SingleTile, factors: Sequence[Array], derivatives: Sequence[Array]
) -> Sums:
    assert tile.seen is not None
    tree, walk, slots = _walk(tile, tile.kernel.partial(factor), factors, derivatives)
    slots[~tree.root] = tile.seen
    list(walk)
    return Sums()


def _walk(
    tile: Tile | SingleTile, program: Program, factors: Sequence[Array], derivatives: Sequence[Array]
) -> tuple[Tree, Iterator[None], dict[int, Array]]:
    """A run of the program that pauses for the weights, and adds each factor's message to its derivative."""
    tree = tile.kernel.tree
    slots = tree.slots([factor[place] for factor, place in zip(factors, tile.places, strict=True)], 1.0)
    slots[tree.one] = slots[tree.one].astype(tile.values.dtype)

    def walk() -> Iterator[None]:
        for k, message in run(program, slots, on_numbers):
            if k == WHOLE:
                yield
            else:
                part = tree.placed(k, derivatives[k][tile.places[k]])
                part += message

    return tree, walk(), slots


def _on_block(reader: Reader, work: Work, block: Any, mask: Any, *factors: Array) -> tuple[Sums, list[Array]]:
    derivatives = [np.zeros(factor.shape) for factor in factors]
    with np.errstate(all="ignore"):  # each thread has its own setting
        tiles = reader.tiles(plain(block), mask, tuple(slice(0, size) for size in block.shape))
        return _total([work(tile, factors, derivatives) for tile in tiles]), derivatives


def _total(sums: Sequence[Sums]) -> Sums:
    return Sums(*map(sum, zip(*sums, strict=True)))


@lru_cache(maxsize=16)
def _sides(scopes: tuple[Scope, ...], shape: Shape, hidden: Shape) -> Shape:
    return tile_shape(scopes, shape, hidden, _TILE)


def _blocks(cells: Any) -> Iterator[tuple[Box, Any]]:
    """Parts of the data that lie together in its storage."""
    if is_lazy(cells):
        yield from ((box, block.compute()) for box, block in lazy_blocks(cells))
        return
    order = storage_order(cells)
    for stored in boxes(sizes_of(order, cells.shape), _BLOCK):
        box = tuple(stored[order.index(axis)] for axis in range(cells.ndim))
        yield box, cells[box]


def _is_in_ram(cells: Any) -> bool:
    while isinstance(cells, np.ndarray):
        cells = cells.base
    return not (is_lazy(cells) or isinstance(cells, mmap.mmap))
