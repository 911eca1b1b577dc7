"""Recognising junction trees, paths, cycles and lattices among a model's factors."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import combinations, pairwise
from typing import Literal, NamedTuple

from interactome.model.terms import Term


class Arrangement(NamedTuple):
    kind: Literal["train", "ring", "grid"]
    order: list[int]  # the sites: along it, or row by row
    steps: list[tuple[int, int]]  # from a site to the next one, or to the one below


def holders(factors: Sequence[Sequence[int]]) -> dict[int, list[int]]:
    """For each axis, the indices of the factors that contain it."""
    found = defaultdict(list)
    for index, factor in enumerate(factors):
        for axis in factor:
            found[axis].append(index)
    return dict(sorted(found.items()))


def neighbourhoods(factors: Sequence[Term]) -> list[set[int]]:
    """For each axis of a model, itself and the axes with which it shares a factor."""
    return [{axis for index in indices for axis in factors[index]} for indices in holders(factors).values()]


def junction_tree(factors: Sequence[Term]) -> list[tuple[int, int | None]] | None:
    """Each factor's index with its parent's, parents first, or None if there is no junction tree.

    A factor shares with the factors before it only modes of its parent. The first factor of each
    connected part has no parent. This is Tarjan and Yannakakis's maximum cardinality search.
    """
    holding = holders(factors)
    if len(factors) > len(holding):  # in a junction tree each factor brings a new mode
        return None
    waiting = Counter(dict.fromkeys(range(len(factors)), 0))  # how many modes of each were met
    met_in: dict[int, int] = {}  # axis → the step at which it was first met
    tree: list[tuple[int, int | None]] = []
    while waiting:
        index = max(waiting, key=waiting.__getitem__)
        del waiting[index]
        shared = {axis for axis in factors[index] if axis in met_in}
        parent = tree[max(met_in[axis] for axis in shared)][0] if shared else None
        if parent is not None and not shared.issubset(factors[parent]):
            return None
        for axis in set(factors[index]) - shared:
            met_in[axis] = len(tree)
            waiting.update(other for other in holding[axis] if other in waiting)
        tree.append((index, parent))
    return tree


def ancestral_order(parent_axes: Sequence[Sequence[int]]) -> list[int]:
    """The axes, parents before children and otherwise ascending. A cycle and all below it are left out."""
    children = holders(parent_axes)
    waiting = list(map(len, parent_axes))
    ready = [axis for axis, count in enumerate(waiting) if not count]
    order = []
    while ready:
        order.append(heappop(ready))
        for child in children.get(order[-1], ()):
            waiting[child] -= 1
            if not waiting[child]:
                heappush(ready, child)
    return order


def directed_cycle(parent_axes: Sequence[Sequence[int]]) -> list[int]:
    """The axes once around some cycle, along its arrows; empty if there is none."""
    left = set(range(len(parent_axes))).difference(ancestral_order(parent_axes))
    if not left:
        return []
    path, axis = [], min(left)
    while axis not in path:
        path.append(axis)
        axis = min(left.intersection(parent_axes[axis]))
    return path[path.index(axis) :][::-1]


def unjoined_parents(parent_axes: Sequence[Sequence[int]]) -> Iterator[tuple[int, int, int]]:
    """Each two parents with no arrow between them, and their child: the v-structures."""
    for child, parents in enumerate(parent_axes):
        for first, second in combinations(sorted(parents), 2):
            if first not in parent_axes[second] and second not in parent_axes[first]:
                yield first, second, child


def arrangement(pairs: Sequence[Term]) -> Arrangement | None:
    """The one path, cycle or lattice that these pairs form, if they do."""
    if order := path_order(pairs):
        return Arrangement("train", order, list(pairwise(order)))
    if order := cycle_order(pairs):
        return Arrangement("ring", order, list(pairwise([*order, order[0]])))
    if rows := lattice_rows(pairs):
        return Arrangement("grid", [site for row in rows for site in row], lattice_steps(rows))
    return None


def path_order(factors: Sequence[Term]) -> list[int] | None:
    """The axes from end to end, if the factors are exactly one path of pairs."""
    neighbours = _neighbours(factors)
    ends = [axis for axis, near in neighbours.items() if len(near) == 1]
    return _walk(neighbours, min(ends)) if len(ends) == 2 else None


def cycle_order(factors: Sequence[Term]) -> list[int] | None:
    """The axes once around, if the factors are exactly one cycle of pairs."""
    neighbours = _neighbours(factors)
    if not neighbours or any(len(near) != 2 for near in neighbours.values()):
        return None
    return _walk(neighbours, min(neighbours))


def lattice_rows(factors: Sequence[Term]) -> list[list[int]] | None:
    """The axes in rows, if the factors are exactly a square lattice of pairs, 2 × 2 or larger."""
    neighbours = _neighbours(factors)
    corners = sorted(axis for axis, near in neighbours.items() if len(near) == 2)
    if len(corners) != 4:
        return None
    from_first = _distances(neighbours, corners[0])
    if len(from_first) != len(neighbours):
        return None
    farthest = max(corners, key=from_first.__getitem__)
    second = min(set(corners[1:]) - {farthest})
    from_second = _distances(neighbours, second)
    # The distances from the two top corners add up to the width plus twice the row.
    cells = sorted(neighbours, key=lambda axis: (from_first[axis] + from_second[axis], from_first[axis]))
    width = from_first[second] + 1
    rows = [cells[start : start + width] for start in range(0, len(cells), width)]
    return rows if len(cells) % width == 0 and lattice_pairs(rows) == set(factors) else None


def lattice_steps(rows: Sequence[Sequence[int]]) -> list[tuple[int, int]]:
    """From each site to its right neighbour, then from each to its lower one."""
    return [step for line in [*rows, *zip(*rows, strict=True)] for step in pairwise(line)]


def lattice_pairs(rows: Sequence[Sequence[int]]) -> set[Term]:
    return {tuple(sorted(step)) for step in lattice_steps(rows)}


def _neighbours(factors: Sequence[Term]) -> dict[int, list[int]]:
    """Who is paired with whom; empty unless every factor is a pair."""
    if any(len(factor) != 2 for factor in factors):
        return {}
    return {
        axis: [sum(factors[index]) - axis for index in indices] for axis, indices in holders(factors).items()
    }


def _walk(neighbours: dict[int, list[int]], start: int) -> list[int] | None:
    if any(len(near) > 2 for near in neighbours.values()):
        return None
    visited = {start: None}
    while ahead := [axis for axis in neighbours[next(reversed(visited))] if axis not in visited]:
        visited[min(ahead)] = None
    return list(visited) if len(visited) == len(neighbours) else None


def _distances(neighbours: dict[int, list[int]], start: int) -> dict[int, int]:
    distance = {start: 0}
    queue = [start]
    for axis in queue:
        for other in neighbours[axis]:
            if other not in distance:
                distance[other] = distance[axis] + 1
                queue.append(other)
    return distance
