"""A model's constraints, grouped into blocks that can each be met in one step."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from interactome.model import Model
from interactome.solver.arrays import Array, Box, Scope, Shape, sizes_of, spread
from interactome.solver.contraction.product import Product


class ConstraintBlock(NamedTuple):
    """Every term between `anchored` and `axes`.

    Together these terms fix the margin on `axes` in the cells where no anchored mode is at its
    first level. A factor with all its subsets is one block with nothing anchored.
    """

    axes: Scope
    anchored: Scope = ()

    @property
    def cells(self) -> Box:
        """The index of the margin's constrained cells."""
        return tuple(slice(int(axis in self.anchored), None) for axis in self.axes)


def find_blocks(model: Model) -> tuple[ConstraintBlock, ...]:
    """Cover the model's terms with few, large blocks, leaving out modes of size one."""
    sizes = model.shape or (2,) * len(model.modes)
    if model.is_hierarchical and 1 not in sizes:
        return tuple(map(ConstraintBlock, model.factor_axes))
    # A term with a mode of size one has no index in B.
    terms = [(), *(term for term in model.term_axes if 1 not in sizes_of(term, sizes))]
    whole: dict[Scope, None] = {}  # terms that come with all their subsets
    for term in terms:
        if all(facet in whole for facet in _facets(term)):
            whole[term] = None
    inner = {facet for term in whole for facet in _facets(term)}
    blocks = [ConstraintBlock(term) for term in whole if term not in inner]
    active, covered = set(terms), set(whole)
    for term in reversed(terms):
        if term not in covered:
            members = _widest_interval(term, active, sizes)
            covered.update(members)
            blocks.append(ConstraintBlock(term, members[-1]))
    return tuple(blocks)


def gather_factors(model: Model, blocks: Sequence[ConstraintBlock], logs: Sequence[Array]) -> Product:
    """Add each block's log-array to a factor that contains it. The result may share memory with `logs`."""
    assert model.shape is not None
    factors: dict[Scope, Array | None] = dict.fromkeys(model.factor_axes)
    for (axes, _), values in zip(blocks, logs, strict=True):
        host = axes if axes in factors else next(filter(set(axes).issubset, factors))
        part, held = spread(values, axes, host), factors[host]
        factors[host] = part if held is None else held + part
    whole = [_filled(values, sizes_of(scope, model.shape)) for scope, values in factors.items()]
    return Product(whole, model.factor_axes, model.shape)


def _filled(values: Array | None, shape: Shape) -> Array:
    if values is not None and values.shape == shape:
        return values
    return np.full(shape, 0.0 if values is None else values)


def _facets(term: Scope) -> list[Scope]:
    return list(combinations(term, len(term) - 1)) if term else []


def _widest_interval(term: Scope, active: set[Scope], sizes: Sequence[int]) -> list[Scope]:
    """Active terms from `term` down to the last one, with every set in between."""
    members = [term]
    # Small modes are freed first: anchoring one leaves a large share of the cells unconstrained.
    for axis in sorted(term, key=sizes.__getitem__):
        without = [tuple(other for other in member if other != axis) for member in members]
        if active.issuperset(without):
            members += without
    return members
