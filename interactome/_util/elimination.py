"""The order in which to sum out modes. Sets of modes are bit masks here."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple


class Order(NamedTuple):
    work: int  # the cells of all the tensors met on the way
    widest: int  # the cells of the largest result
    modes: list[int]


class CellCounts(dict[int, int]):
    """The number of cells of each set of modes, remembered."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes = sizes

    def __missing__(self, mask: int) -> int:
        self[mask] = count = math.prod([self.sizes[mode] for mode in members(mask)])
        return count


def mask_of(modes: Iterable[int]) -> int:
    return sum(1 << mode for mode in modes)


def members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def best_order(scopes: Sequence[int], cells: CellCounts, written: Sequence[int]) -> Order:
    """The cheaper of a greedy order of the modes in `written` and that order itself.

    Greed is best on trees and rings. It does badly on lattices, whose modes usually come row by row.
    """
    neighbours = [0] * len(cells.sizes)
    for scope in scopes:
        for mode in members(scope):
            neighbours[mode] |= scope
    greedy = _follow(_eliminate(neighbours.copy(), cells, written, greedy=True), math.inf)
    if len(written) < 9:  # no lattice smaller than 3 × 3 can mislead it
        return greedy
    return min(greedy, _follow(_eliminate(neighbours, cells, written, greedy=False), greedy.work))


def _follow(steps: Iterator[tuple[int, int, int]], limit: float) -> Order:
    """Add up the cost of an order, giving up once it is past the limit."""
    work, widest, modes = 0, 1, []
    for mode, joined, result in steps:
        work, widest = work + joined, max(widest, result)
        modes.append(mode)
        if work > limit:
            break
    return Order(work, widest, modes)


def _eliminate(
    neighbours: list[int], cells: CellCounts, modes: Sequence[int], *, greedy: bool
) -> Iterator[tuple[int, int, int]]:
    """Each mode in turn, with the cells of all that holds it before and after it is summed out."""
    results = {mode: cells[neighbours[mode]] // cells.sizes[mode] for mode in modes}
    while results:
        mode = min(results, key=results.__getitem__) if greedy else next(iter(results))
        yield mode, cells[neighbours[mode]], results.pop(mode)
        for other in members(neighbours[mode] & ~(1 << mode)):
            neighbours[other] = (neighbours[other] | neighbours[mode]) & ~(1 << mode)
            if other in results:
                results[other] = cells[neighbours[other]] // cells.sizes[other]
