"""A junction tree over the cells that can be positive.

A product is zero wherever one of its factors is. Each clique of the tree lists only the cells on its
modes that no factor rules out, so the cost is set by those lists and not by the cliques' sizes.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from interactome.solver.arrays import Array
from interactome.solver.contraction.relations import Index, Mask, Relation, renumbered

CLIQUE_COST = 2000  # what handling one more clique costs, in entries


class Clique(NamedTuple):
    """Its separator is the modes that it shares with its parent. Their cells are numbered from 0."""

    cells: Relation
    rows: Index  # for each factor that it holds and each cell, a place among all the factors' cells
    parent: int
    up: Index  # for each cell, that of the separator
    down: Index  # for each of the parent's cells, that of the separator
    n_shared: int


class JunctionTree:
    """Cliques in depth-first order. The first has no mode and one cell."""

    def __init__(self, cliques: Sequence[Clique], n_factor_cells: int) -> None:
        self.cliques, self._n_factor_cells = cliques, n_factor_cells
        self._spans = list(pairwise([0, *accumulate(clique.cells.n_cells for clique in cliques)]))

    @property
    def cost(self) -> int:
        """The entries that one pass through the tree reads."""
        return sum(part.rows.size + len(part.up) + len(part.down) + CLIQUE_COST for part in self.cliques)

    @cached_property
    def design(self) -> Any:
        """The sparse 0/1 matrix from the factors' cells to those of the cliques that hold them."""
        from scipy.sparse import csr_array

        columns = np.concatenate([clique.rows.T for clique in self.cliques], axis=None)
        lengths = np.repeat(*np.transpose([clique.rows.shape for clique in self.cliques]))
        starts = np.concatenate([[0], np.cumsum(lengths)])
        return csr_array((np.ones(len(columns)), columns, starts), shape=(len(lengths), self._n_factor_cells))

    @cached_property
    def transposed(self) -> Any:
        return self.design.T

    def split(self, cells: Array) -> list[Array]:
        """A view for each clique."""
        return [cells[start:end] for start, end in self._spans]

    def restricted(self, kept: Sequence[Mask]) -> "JunctionTree":
        """The tree on some of each clique's cells."""
        cliques, places = [self.cliques[0]], [np.zeros(1, dtype=np.intp)]
        for clique, wanted in zip(self.cliques[1:], kept[1:], strict=True):
            down = clique.down[places[clique.parent]]
            ranks, n_shared = renumbered(down, clique.n_shared)
            places.append(own := np.flatnonzero(wanted & (ranks[clique.up] >= 0)))
            cells, rows = clique.cells.only(own), clique.rows.take(own, axis=1)
            cliques.append(Clique(cells, rows, clique.parent, ranks[clique.up[own]], ranks[down], n_shared))
        return JunctionTree(cliques, self._n_factor_cells)
