"""A graph as the search sees it: each pair or bond is one straight link with its node tied to the middle."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from interactome.diagram.geometry import Array
from interactome.diagram.layout.graph import Graph


class Frame:
    """`loose` pairs may bend at their square, and `fixed` nodes never move."""

    def __init__(self, graph: Graph, *, loose: Collection[int] = (), fixed: Collection[int] = ()) -> None:
        self.graph = graph
        ties = {node: ends for node, ends in graph.ties.items() if node not in loose and node not in fixed}
        wires = [wire for wire in graph.wires if ties.keys().isdisjoint(wire)]
        self.tied = np.array(list(ties), dtype=int)
        self.joints = np.array([node for node in range(len(graph)) if node not in ties])
        self.movable = np.array([node not in fixed for node in range(len(graph))])
        # The links of the tied squares come first, in the order of `tied`.
        self.starts, self.ends = np.array([*ties.values(), *wires], dtype=int).reshape(-1, 2).T
        self.lengths = np.array([2.0] * len(ties) + [1.0] * len(wires))

    def tie(self, points: Array) -> Array:
        """A copy of one or many placements, with every tied square in the middle of its link."""
        count = len(self.tied)
        points = points.copy()
        points[..., self.tied] = (points[..., self.starts[:count]] + points[..., self.ends[:count]]) / 2
        return points

    def near(self, node: int) -> Array:
        """The other ends of a joint's links."""
        return (self.starts + self.ends - node)[~self.foreign[node]]

    @cached_property
    def foreign(self) -> Array:
        """For each node and link, whether the node must keep off the link."""
        nodes = np.arange(len(self.graph))[:, None]
        foreign = (nodes != self.starts) & (nodes != self.ends)
        foreign[self.tied, np.arange(len(self.tied))] = False
        return foreign

    @cached_property
    def touching(self) -> Array:
        """For any two links, whether they have an end in common."""
        return ~(self.foreign[self.starts] & self.foreign[self.ends])

    @cached_property
    def tails(self) -> Array:
        """Rows of (before, node, after) along the unbranched stretches of hanging trees."""
        cyclic, near = set(self.graph.without_trees()), self.graph.neighbours
        rows = [(near[n][0], n, near[n][1]) for n in self.joints if n not in cyclic and len(near[n]) == 2]
        return np.array(rows, dtype=int).reshape(-1, 3)

    @cached_property
    def shares(self) -> Array:
        """The matrix that hands a force on a tied square to its two modes."""
        return self.tie(np.eye(len(self.graph))).T
