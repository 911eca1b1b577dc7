"""Graphs that repeat a part, drawn in rows so that the things that play that part lie alike."""

from collections.abc import Iterator

from interactome.diagram.layout.graph import Graph
from interactome.diagram.layout.rows.combs import comb, uneven_comb
from interactome.diagram.layout.rows.hierarchies import hierarchy
from interactome.diagram.layout.rows.ladders import ladder
from interactome.diagram.layout.rows.lattices import lattice
from interactome.diagram.layout.rows.layers import layers
from interactome.diagram.layout.rows.sites import RowPlacement, Sites
from interactome.diagram.layout.rows.strips import band, rails

_WITH_CYCLES = band, rails, layers, lattice, ladder
_OF_TREES = comb, hierarchy, uneven_comb, layers


def in_rows(graph: Graph) -> Iterator[RowPlacement]:
    """The ways to draw a connected graph in rows, the most telling first."""
    if not {"term", "removed"}.isdisjoint(graph.kinds):
        return
    readings = [Sites(graph, tensors=graph.is_network)]
    if any(len(graph.neighbours[square]) > 2 for square in graph.squares):
        readings.append(Sites(graph, tensors=not graph.is_network))
    for sites in readings:
        patterns = _WITH_CYCLES if sites.cyclic else _OF_TREES
        yield from filter(None, (pattern(sites) for pattern in patterns))
