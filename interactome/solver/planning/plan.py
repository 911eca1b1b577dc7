"""The plan: how little work a model needs, decided from its graph before any data is read."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from interactome._memory import check_memory
from interactome.model import Model
from interactome.solver.arrays import Scope, sizes_of
from interactome.solver.contraction.tree import Cost, Tree
from interactome.solver.planning.blocks import ConstraintBlock, find_blocks

_NOMINAL_SIZE = 10  # stands in for sizes that are not known
# Copies held at the worst moment: of an iterated margin (mostly the accelerator's history),
# of one with a closed form, and of the message being computed.
_ITERATED_COPIES, _CLOSED_COPIES, _WORKING_COPIES = 32, 3, 3


class Closed(NamedTuple):
    """A block whose factor is its margin divided by the margin on `given`."""

    block: ConstraintBlock
    given: Scope


@dataclass(frozen=True)
class Plan:
    """Which factors have a closed form, and how the rest are iterated. `str(plan)` explains it."""

    model: Model
    closed: tuple[Closed, ...]
    iterated: tuple[ConstraintBlock, ...]
    fixed: tuple[
        ConstraintBlock, ...
    ] = ()  # the factor of the impossible cells, unless another has its modes

    @property
    def blocks(self) -> tuple[ConstraintBlock, ...]:
        return (*(part.block for part in self.closed), *self.iterated)

    @property
    def in_tree(self) -> tuple[ConstraintBlock, ...]:
        return (*self.iterated, *self.fixed)

    @property
    def shape(self) -> tuple[int, ...]:
        return _shape(self.model)

    @cached_property
    def tree(self) -> Tree:
        return Tree([block.axes for block in self.in_tree], self.shape)

    @cached_property
    def sweep_cost(self) -> Cost | None:
        """The cost of one sweep, or None if it is far beyond this machine's memory."""
        return self.tree.cost(self.tree.sweep) if self.tree.within_reach else None

    @cached_property
    def memory(self) -> int:
        """About how many bytes a fit needs besides its data. Newton steps are taken only if more is free."""
        if not self.iterated:
            return self.margin_memory
        cost = self.sweep_cost
        held, largest = (cost.held, cost.largest) if cost else (self.tree.widest,) * 2
        return self.margin_memory + 8 * (held + _WORKING_COPIES * largest)

    @property
    def margin_memory(self) -> int:
        """The part of `memory` that no zeros in the data can spare."""
        closed = self.count_cells([part.block for part in self.closed])
        return 8 * (_CLOSED_COPIES * closed + _ITERATED_COPIES * self.count_cells(self.in_tree))

    def count_cells(self, blocks: Sequence[ConstraintBlock]) -> int:
        return sum(math.prod(sizes_of(block.axes, self.shape)) for block in blocks)

    def check_memory(self, *, on_all_cells: bool = False) -> None:
        """Before the margins are known, only they count: their zeros may leave few cells to work on."""
        advice = "Use smaller interactions, or fewer that form loops; `interactome explain` shows the plan."
        check_memory(self.memory if on_all_cells else self.margin_memory, "fitting this spec", advice)

    def __str__(self) -> str:
        from interactome.solver.planning.text import describe

        return describe(self)


@lru_cache(maxsize=64)
def make_plan(model: Model, impossible: Scope = ()) -> Plan:
    """Plan the fit of a model. This never fails: `check_memory` refuses a plan that is too large.

    `impossible` is the modes that decide which cells are. Inside a factor, its margin is zero there anyway.
    """
    blocks = find_blocks(model)
    is_covered = any(not block.anchored and set(impossible).issubset(block.axes) for block in blocks)
    fixed = (
        () if is_covered else (ConstraintBlock(impossible, anchored=impossible),)
    )  # so never peeled, nor a host
    closed = _peel(sorted(blocks + fixed, key=lambda block: -math.prod(sizes_of(block.axes, _shape(model)))))
    peeled = {part.block for part in closed}
    return Plan(model, closed, tuple(block for block in blocks if block not in peeled), fixed)


def _shape(model: Model) -> tuple[int, ...]:
    return model.shape or (_NOMINAL_SIZE,) * len(model.modes)


def _peel(blocks: Sequence[ConstraintBlock]) -> tuple[Closed, ...]:
    """Graham reduction: take off, from the last, each block that meets all the rest inside one other block.

    The rest fix the margin where they meet, so the block's factor is the data's conditional
    distribution given those modes. Nothing is left of a decomposable model.
    """
    holders: dict[int, dict[ConstraintBlock, None]] = defaultdict(dict)
    for block in blocks:
        for axis in block.axes:
            holders[axis][block] = None
    closed: dict[ConstraintBlock, Scope] = {}
    pending = deque(blocks)
    while pending:
        block = pending.pop()
        given = tuple(axis for axis in block.axes if len(holders[axis]) > 1)
        if block in closed or block.anchored or (given and given == block.axes):
            continue
        if given:
            others = (other for other in holders[given[0]] if other != block and not other.anchored)
            host = next((other for other in others if set(given).issubset(other.axes)), None)
            if host is None:
                continue
            pending.appendleft(host)
        closed[block] = given
        for axis in block.axes:
            del holders[axis][block]
    return tuple(Closed(*part) for part in reversed(closed.items()))
