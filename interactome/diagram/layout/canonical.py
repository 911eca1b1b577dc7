"""Numbering a graph by its structure alone, and finding its symmetries.

All of it rests on colour refinement: a node's colour is a hash of its own and its neighbours'
colours, repeated until no class splits. Nodes that still tie are singled out one at a time.
"""

from collections.abc import Sequence

import numpy as np

from interactome.diagram.geometry import Array
from interactome.diagram.layout.graph import KINDS, Graph


class Colouring:
    """Colour refinement on a connected graph of two or more nodes."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._near = np.concatenate(graph.neighbours)
        self._starts = np.cumsum([0, *map(len, graph.neighbours[:-1])])
        kinds = np.array([[KINDS.index(kind) for kind in graph.kinds]], dtype=np.uint64)
        self.colours = self._refined(kinds)[0]

    def canonical_order(self) -> list[int]:
        """The nodes in an order that isomorphic graphs share, kind by kind."""
        colours = self.colours
        while len(tied := _smallest_tie(colours)):
            options = self._singled_out(colours, tied)
            colours = options[np.argmin(_signatures(options))]
        return np.lexsort((colours, [KINDS.index(kind) for kind in self._graph.kinds])).tolist()

    def symmetry(self, nodes: Sequence[int], targets: Sequence[int]) -> Array:
        """An automorphism that sends each of `nodes` in turn to the earliest target it can have.

        `targets` lists every node. The identity is the answer when refinement misleads.
        """
        source = image = self.colours
        identity, order = np.arange(len(source)), np.asarray(targets)
        for node in (*nodes, *identity):
            tied = order[image[order] == source[node]]
            if len(tied) > 1:
                source = self._singled_out(source, np.array([node]))[0]
                options = (self._singled_out(image, tied[[index]])[0] for index in range(len(tied)))
                matching = next((row for row in options if _signatures(row) == _signatures(source)), None)
                if matching is None:
                    return identity
                image = matching
        mapping = np.argsort(image)[np.argsort(np.argsort(source))]
        return mapping if is_automorphism(self._graph, mapping) else identity

    def _singled_out(self, colours: Array, nodes: Array) -> Array:
        """For each node, the colours once that node is told apart from its class."""
        rows = np.tile(colours, (len(nodes), 1))
        rows[np.arange(len(nodes)), nodes] += np.uint64(1)
        return self._refined(rows)

    def _refined(self, rows: Array) -> Array:
        classes = 0
        while (now := _count_classes(rows)) > classes:
            classes = now
            mixed = _mix(rows)
            rows = _mix(mixed) + np.add.reduceat(mixed[:, self._near], self._starts, axis=1)
        return rows


def is_automorphism(graph: Graph, mapping: Array) -> bool:
    image = mapping.tolist()
    return all(graph.kinds[image[node]] == kind for node, kind in enumerate(graph.kinds)) and {
        (image[square], image[mode]) for square, mode in graph.wires
    } == set(graph.wires)


def _smallest_tie(colours: Array) -> Array:
    values, counts = np.unique(colours, return_counts=True)
    if counts.max() == 1:
        return np.empty(0, dtype=int)
    return np.flatnonzero(colours == values[np.argmin(np.where(counts > 1, counts, len(colours) + 1))])


def _count_classes(rows: Array) -> int:
    return len(rows) + int(np.count_nonzero(np.diff(np.sort(rows, axis=1))))


def _signatures(rows: Array) -> Array:
    return _mix(rows).sum(axis=-1)


def _mix(values: Array) -> Array:
    """Scramble 64-bit integers, the same way in every process."""
    values = (values + np.uint64(0x9E3779B97F4A7C15)) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(29))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(32))
