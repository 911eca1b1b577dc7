"""The order in which to sum out modes. Sets of modes are bit masks here."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple


class Order(NamedTuple):
    work: int  # the cells of all the tensors met on the way
    widest: int  # the cells of the largest result
    modes: list[int]


class Cells(dict[int, int]):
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


def best_order(scopes: Sequence[int], cells: Cells, written: Sequence[int]) -> Order:
    """The cheaper of a greedy order of the modes in `written` and that order itself.

    Greed is best on trees and rings. It does badly on lattices, whose modes usually come row by row.
    """
    neighbours = [0] * len(cells.sizes)
    for scope in scopes:
        for mode in members(scope):
            neighbours[mode] |= scope
    greedy = _eliminate(neighbours.copy(), cells, written, greedy=True)
    if len(written) < 9:  # no lattice smaller than 3 × 3 can mislead it
        return greedy
    return min(greedy, _eliminate(neighbours, cells, written, greedy=False))


def _eliminate(neighbours: list[int], cells: Cells, modes: Sequence[int], *, greedy: bool) -> Order:
    results = {mode: cells[neighbours[mode] & ~(1 << mode)] for mode in modes}
    work, widest, order = 0, 1, []
    while results:
        mode = min(results, key=results.__getitem__) if greedy else next(iter(results))
        widest = max(widest, results.pop(mode))
        work += cells[neighbours[mode]]
        order.append(mode)
        for other in members(neighbours[mode] & ~(1 << mode)):
            neighbours[other] = (neighbours[other] | neighbours[mode]) & ~(1 << mode)
            if other in results:
                results[other] = cells[neighbours[other] & ~(1 << other)]
    return Order(work, widest, order)
