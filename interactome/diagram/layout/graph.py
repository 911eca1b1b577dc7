"""The bare graph that is laid out: modes, the squares of terms, and the wires between them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from interactome.diagram.geometry import Array

KINDS = ("mode", "factor", "term", "removed")


@dataclass(frozen=True)
class Graph:
    """Nodes are numbered from 0, and a wire is (square, mode). Names play no part."""

    kinds: tuple[str, ...]
    wires: tuple[tuple[int, int], ...]

    def __len__(self) -> int:
        return len(self.kinds)

    @cached_property
    def neighbours(self) -> list[list[int]]:
        near: list[list[int]] = [[] for _ in self.kinds]
        for square, mode in self.wires:
            near[square].append(mode)
            near[mode].append(square)
        return [sorted(nodes) for nodes in near]

    @cached_property
    def modes(self) -> list[int]:
        return [node for node, kind in enumerate(self.kinds) if kind == "mode"]

    @cached_property
    def pairs(self) -> dict[int, tuple[int, int]]:
        """The squares that can sit on a straight line between two modes, with those modes."""
        found: dict[tuple[int, int], list[int]] = {}
        for node, near in enumerate(self.neighbours):
            if self.kinds[node] != "mode" and len(near) == 2:
                found.setdefault((near[0], near[1]), []).append(node)
        return {squares[0]: ends for ends, squares in found.items() if len(squares) == 1}

    @cached_property
    def distances(self) -> Array:
        """The number of wires between any two nodes; infinite if there is no way."""
        steps = np.full((len(self), len(self)), np.inf)
        for start in range(len(self)):
            reached = self.steps_from(start)
            steps[start, list(reached)] = list(reached.values())
        return steps

    def steps_from(self, start: int) -> dict[int, int]:
        """The nodes that can be reached, nearest first, with their distances."""
        steps, queue = {start: 0}, [start]
        for node in queue:
            for other in self.neighbours[node]:
                if other not in steps:
                    steps[other] = steps[node] + 1
                    queue.append(other)
        return steps

    def components(self) -> list[list[int]]:
        found: list[list[int]] = []
        seen: set[int] = set()
        for node in range(len(self)):
            if node not in seen:
                found.append(sorted(self.steps_from(node)))
                seen.update(found[-1])
        return found

    def without_trees(self) -> list[int]:
        """The nodes that remain when leaves are plucked until there is none."""
        degree = [len(near) for near in self.neighbours]
        plucked = [node for node in range(len(self)) if degree[node] <= 1]
        for node in plucked:
            for other in self.neighbours[node]:
                degree[other] -= 1
                if degree[other] == 1:
                    plucked.append(other)
        return sorted(set(range(len(self))).difference(plucked))

    def subgraph(self, nodes: Sequence[int]) -> Graph:
        """Only these nodes, numbered in this order."""
        number = {node: index for index, node in enumerate(nodes)}
        wires: Iterable[tuple[int, int]] = (
            (number[square], number[mode])
            for square, mode in self.wires
            if square in number and mode in number
        )
        return Graph(tuple(self.kinds[node] for node in nodes), tuple(sorted(wires)))
