"""A binary tree of contractions over a set of factors, compiled to straight-line programs.

Each edge carries two messages: inward, the contraction of the factors below it, and outward, that
of all the others. A factor times its outward message is the model's margin on its modes. One walk
round the tree thus gives every margin for three contractions a node. Rings come out as products of
small matrices, and tightly knit specs as passes over the dense tensor, with no case for either.
"""

import math
from bisect import insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from interactome._util.elimination import CellCounts, best_order, mask_of, members
from interactome._util.memory import fits_in_memory
from interactome.solver.arrays import Array, Scope, Shape
from interactome.solver.contraction.pairwise import (
    KEPT,
    LEFT,
    RIGHT,
    Contraction,
    Program,
    Visit,
    pairwise,
    with_releases,
)

WHOLE = -1
_SLACK = 8  # how many times larger than a tile a result on the way to it may be
_PARTNERS = 48  # how many tensors are tried as the partner of each
_RESCALED_AFTER = 16  # factors


class Cost(NamedTuple):
    multiplications: int
    cells: int  # of all the results
    held: int  # the most cells held at once
    largest: int  # the cells of the largest result


class Tree:
    """The tree for factors over `scopes`. Modes in `keep` are never summed; those of size one are left out.

    Slot k holds factor k, and the slot after the factors holds the number one. Later slots hold
    inward messages, and slot ~k the outward message of slot k.
    """

    def __init__(
        self, scopes: Sequence[Scope], shape: Sequence[int], keep: Scope = (), last: int = -1
    ) -> None:
        scopes = [tuple([axis for axis in scope if shape[axis] > 1]) for scope in scopes]
        keep = tuple(axis for axis in keep if shape[axis] > 1)
        # Every array has `last`, or else its largest mode, last, where numpy's inner loops run.
        self._axes = sorted(set(keep).union(*scopes), key=lambda axis: (axis == last, shape[axis], axis))
        mode_of = {axis: mode for mode, axis in enumerate(self._axes)}
        self._cells = CellCounts([shape[axis] for axis in self._axes])
        self._keep = mask_of(mode_of[axis] for axis in keep)
        self._masks = dict(enumerate(mask_of(mode_of[axis] for axis in scope) for scope in [*scopes, ()]))
        self._children: dict[int, tuple[int, int]] = {}
        self._transposes: dict[int, list[int]] = {}
        self._last = last
        summed = [mode_of[axis] for axis in sorted(mode_of) if axis not in keep]
        order = best_order(list(self._masks.values()), self._cells, summed)
        self.one = len(scopes)
        self.n_cells = self._cells[(1 << len(self._axes)) - 1]
        self.work = min(order.work, 2**100)  # roughly, the multiplications of the whole contraction
        self.widest = max(order.widest, self._cells[self._keep])
        # A tree that could never be run may also take very long to grow. It has no programs.
        self.within_reach = fits_in_memory(8 * self.widest)
        if self.within_reach:
            self.root = self._grow(order.modes)

    def axes_of(self, slot: int) -> list[int]:
        """The axes of the array in a slot, in the order in which it holds them."""
        return [self._axes[mode] for mode in members(self._masks[slot])]

    def shape_of(self, slot: int) -> Shape:
        return tuple([self._cells.sizes[mode] for mode in members(self._masks[slot])])

    def placed(self, slot: int, array: Array) -> Array:
        """A view of an array whose axes ascend, as the slot holds it."""
        if slot not in self._transposes:
            axes = self.axes_of(slot)
            self._transposes[slot] = list(map(sorted(axes).index, axes))
        return array.squeeze().transpose(self._transposes[slot])

    def slots(self, factors: Sequence[Array], one: float) -> dict[int, Array]:
        """What a program starts from. The slots are views of the factors."""
        return dict(enumerate([*map(self.placed, range(self.one), factors), np.array(one)]))

    @cached_property
    def inward(self) -> Program:
        """The program that contracts everything into the root."""
        return with_releases(list(self._refresh(self.root, set())), self.one + 1)

    @cached_property
    def sweep(self) -> Program:
        """The program that visits each factor in turn, and allows it to be changed there."""
        return with_releases(list(self._walk(set(), changing=True)), self.one + 1)

    @cached_property
    def all_messages(self) -> Program:
        """A shorter program that visits each factor but allows no change."""
        return with_releases(list(self._walk(set())), self.one + 1)

    @cached_property
    def gradient(self) -> Program:
        """The program that visits the whole contraction, as `WHOLE`, and then each factor.

        At the first visit the caller puts weights over the kept modes in the slot `~root`. A factor's
        outward message is then the derivative of the weighted sum.
        """
        fresh: set[int] = set()
        steps: Program = [*self._refresh(self.root, fresh), Visit(WHOLE, self.root, None)]
        return with_releases([*steps, *self._walk(fresh, weighted=True)], self.one + 1)

    @cached_property
    def rescaled(self) -> dict[int, int]:
        """The inward messages at which to rescale a long product, and their sizes along `last`."""
        loads, chosen = defaultdict[int, int](lambda: 1), {}
        for slot, (left, right) in self._children.items():
            loads[slot] = loads[left] + loads[right]
            if loads[slot] >= _RESCALED_AFTER and slot != self.root:
                loads[slot], chosen[slot] = (
                    1,
                    self.shape_of(slot)[-1] if self._last in self.axes_of(slot) else 1,
                )
        return chosen

    def partial_gradient(self, factor: int) -> Program:
        """The steps of `gradient` that lead to one factor, for weights that are known beforehand."""
        steps: list[Contraction | Visit] = []
        needed = set()
        for step in reversed(self.gradient):
            if step.factor == factor if isinstance(step, Visit) else step.result in needed:
                needed.update([step.slot] if isinstance(step, Visit) else [step.left, step.right])
                steps.append(step)
        return with_releases(steps[::-1], self.one + 1)

    def cost(self, program: Program) -> Cost:
        masks, cells = self._masks, self._cells
        work = total = holding = held = largest = 0
        for step in program:
            if isinstance(step, Contraction):
                result = cells[masks[step.result]]
                work += cells[masks[step.left] | masks[step.right]]
                total, held, largest = total + result, max(held, holding + result), max(largest, result)
                holding += result - sum(cells[masks[slot]] for slot in step.spent)
        return Cost(work, total, held, largest)

    def _grow(self, order: list[int]) -> int:
        """Join the tensors that hold each mode in turn, and give the slot of the whole contraction."""
        holders: list[set[int]] = [set() for _ in self._axes]
        for factor in range(self.one):
            for mode in members(self._masks[factor]):
                holders[mode].add(factor)
        lone = mask_of(mode for mode, held in enumerate(holders) if len(held) == 1) & ~self._keep
        loose = set(range(self.one))
        for factor in range(self.one):
            if self._masks[factor] & lone:
                self._join(factor, self.one, holders, loose)
        for mode in order:
            self._join_all(holders[mode], holders, loose)
        self._join_all(loose, holders, loose)
        return loose.pop()

    def _join_all(self, group: set[int], holders: list[set[int]], loose: set[int]) -> None:
        masks, cells = self._masks, self._cells
        alike: dict[int, int] = {}
        for slot in sorted(group):  # tensors on the same modes go first, as their product is no larger
            mask = masks[slot]
            alike[mask] = self._join(alike[mask], slot, holders, loose) if mask in alike else slot
        waiting = sorted(alike.values(), key=lambda slot: (cells[masks[slot]], slot))
        while len(waiting) > 1:
            first = waiting.pop(0)
            partner = min(waiting[:_PARTNERS], key=lambda slot: cells[masks[first] | masks[slot]])
            waiting.remove(partner)
            joined = self._join(first, partner, holders, loose)
            insort(waiting, joined, key=lambda slot: cells[masks[slot]])

    def _join(self, left: int, right: int, holders: list[set[int]], loose: set[int]) -> int:
        slot, mask = self.one + 1 + len(self._children), 0
        for mode in members(self._masks[left] | self._masks[right]):
            holders[mode] -= {left, right}
            if holders[mode] or self._keep >> mode & 1:
                holders[mode].add(slot)
                mask |= 1 << mode
        loose -= {left, right}
        loose.add(slot)
        self._masks[slot] = mask
        self._children[slot] = (left, right)
        return slot

    def _step(self, left: int, right: int, result: int) -> Contraction:
        in_left, in_right, kept = self._masks[left], self._masks[right], self._masks[result]
        modes = list(members(in_left | in_right))
        kinds = [
            LEFT * (in_left >> m & 1) | RIGHT * (in_right >> m & 1) | KEPT * (kept >> m & 1) for m in modes
        ]
        sizes = [self._cells.sizes[mode] for mode in modes]
        return Contraction(pairwise(tuple(sizes), tuple(kinds)), left, right, result)

    def _refresh(self, slot: int, fresh: set[int]) -> Iterator[Contraction]:
        """Recompute the inward messages at and below a slot that are not fresh."""
        stale = [slot] if slot in self._children and slot not in fresh else []
        for node in stale:
            stale += [
                child for child in self._children[node] if child in self._children and child not in fresh
            ]
        fresh.update(stale)
        return (self._step(*self._children[node], node) for node in reversed(stale))

    def _walk(
        self, fresh: set[int], *, changing: bool = False, weighted: bool = False
    ) -> Iterator[Contraction | Visit]:
        self._masks[~self.root] = self._masks[self.root]
        # A node, its parent's outward message, and its sibling.
        pending = [(self.root, ~self.root if weighted else self.one, self.one)]
        while pending:
            node, above, sibling = pending.pop()
            yield from self._refresh(sibling, fresh)
            if self.one in (above, sibling):
                outward = above if sibling == self.one else sibling
            else:
                outward = ~node
                self._masks[outward] = (self._masks[above] | self._masks[sibling]) & self._masks[node]
                yield self._step(above, sibling, outward)
            if node in self._children:
                left, right = self._children[node]
                pending += [(right, outward, left)] * (right != self.one) + [(left, outward, right)]
                if changing:
                    fresh.discard(node)
            else:
                held, sizes = self._masks[outward], self._cells.sizes
                shape = tuple(sizes[m] if held >> m & 1 else 1 for m in members(self._masks[node]))
                yield Visit(node, outward, shape)


def tile_shape(scopes: Sequence[Scope], shape: Shape, hidden: Shape, limit: int) -> Shape:
    """A box of the visible modes so small that it, and all that is met in summing the hidden modes, has
    about `limit` cells. The longest side is halved each time, as matrix products like to be square.
    """
    sides, visible = list(shape), tuple(range(len(shape)))
    while max(sides) > 1 and (
        math.prod(sides) > limit or Tree(scopes, (*sides, *hidden), visible).widest > _SLACK * limit
    ):
        longest = sides.index(max(sides))
        sides[longest] = math.ceil(sides[longest] / 2)
    return tuple(sides)
