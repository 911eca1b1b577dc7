"""Coarse-graining as structure: which factors and copy tensors merge into which core."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from interactome.model import Model, Term
from interactome.model.structure import (
    cycle_order,
    holders,
    junction_tree,
    lattice_rows,
    lattice_steps,
    path_order,
)

Kind = Literal["product", "train", "ring", "grid", "tree", "general"]


@dataclass(frozen=True)
class Core:
    factors: tuple[int, ...]  # indices into model.factors
    copies: Term  # the axes whose copy tensors it takes in
    legs: Term  # the axes that stay open
    site: int | None = None  # the axis that it stands for, in the kinds with one core a mode


@dataclass(frozen=True)
class Bond:
    ends: tuple[int, int]  # indices of cores
    axes: Term  # fused into one index


@dataclass(frozen=True)
class Grouping:
    kind: Kind
    cores: tuple[Core, ...]
    bonds: tuple[Bond, ...]


def group_cores(model: Model) -> Grouping:
    """Find the kind of network, its cores and its bonds from the factor graph alone."""
    factors = model.factor_axes
    if all(len(factor) == 1 for factor in factors):
        return Grouping("product", tuple(Core((axis,), (), (axis,), axis) for (axis,) in factors), ())
    if order := path_order(factors):
        return _core_for_each_mode("train", factors, order, list(pairwise(order)))
    if order := cycle_order(factors):
        return _core_for_each_mode("ring", factors, order, list(pairwise([*order, order[0]])))
    if rows := lattice_rows(factors):
        return _core_for_each_mode(
            "grid", factors, [axis for row in rows for axis in row], lattice_steps(rows)
        )
    if (tree := junction_tree(factors)) is not None:
        return _tree(factors, [(parent, child) for child, parent in tree if parent is not None])
    return _general(factors)


def _core_for_each_mode(
    kind: Kind, factors: Sequence[Term], order: Sequence[int], steps: Sequence[tuple[int, int]]
) -> Grouping:
    """The factor of a step from a to b joins b's core, and the bond between the two carries a."""
    index_of = {factor: index for index, factor in enumerate(factors)}
    place = {axis: index for index, axis in enumerate(order)}
    holding = holders(factors)
    taken = defaultdict(list)
    for step in steps:
        taken[step[1]].append(index_of[min(step), max(step)])
    cores = [Core(tuple(taken[a]), (a,) if len(holding[a]) > 1 else (), (a,), a) for a in order]
    return Grouping(kind, tuple(cores), tuple(Bond((place[a], place[b]), (a,)) for a, b in steps))


def _tree(factors: Sequence[Term], links: Sequence[tuple[int, int]]) -> Grouping:
    """A copy tensor joins the factor where its bonds branch, and otherwise the outermost one."""
    bonds = [Bond((a, b), tuple(sorted(set(factors[a]) & set(factors[b])))) for a, b in links]
    branching = Counter((axis, end) for bond in bonds for axis in bond.axes for end in bond.ends)
    depth = _steps_from_the_leaves(len(factors), links)
    owners = {
        axis: min(indices, key=lambda index: (-branching[axis, index], depth[index]))
        for axis, indices in holders(factors).items()
    }
    return Grouping("tree", _core_for_each_factor(factors, owners), tuple(bonds))


def _steps_from_the_leaves(count: int, links: Sequence[tuple[int, int]]) -> dict[int, int]:
    """The round in which each node of a forest falls, if all leaves are plucked in each round."""
    depth: dict[int, int] = {}
    round_ = 0
    while len(depth) < count:
        degree = Counter(end for link in links for end in link)
        depth.update((node, round_) for node in range(count) if node not in depth and degree[node] <= 1)
        links = [link for link in links if not any(end in depth for end in link)]
        round_ += 1
    return depth


def _general(factors: Sequence[Term]) -> Grouping:
    """Spread the copy tensors over the factors, first those with no open leg, to keep the cores small."""
    holding = holders(factors)
    owners = {axis: indices[0] for axis, indices in holding.items() if len(indices) == 1}
    has_leg = set(owners.values())
    # The last axes choose first, since the first factors all hold the first axes.
    shared = {axis: holding[axis] for axis in sorted(holding, reverse=True) if axis not in owners}
    matched = _matching(
        {axis: [i for i in indices if i not in has_leg] for axis, indices in shared.items()}, {}
    )
    owners |= _matching(shared, matched)
    legs = Counter(owners.values())
    carried = defaultdict(list)
    for axis, indices in holding.items():
        if axis not in owners:
            owners[axis] = min(indices, key=legs.__getitem__)
            legs[owners[axis]] += 1
        for other in set(indices) - {owners[axis]}:
            carried[min(owners[axis], other), max(owners[axis], other)].append(axis)
    bonds = tuple(Bond(ends, tuple(axes)) for ends, axes in sorted(carried.items()))
    return Grouping("general", _core_for_each_factor(factors, owners), bonds)


def _matching(choices: Mapping[int, Sequence[int]], so_far: Mapping[int, int]) -> dict[int, int]:
    """A factor of its own for as many axes as possible. networkx recurses too deep on long rings."""
    factor_of = dict(so_far)
    axis_of = {index: axis for axis, index in so_far.items()}
    for start in (axis for axis in choices if axis not in so_far):
        wanted_by: dict[int, int] = {}
        queue, free = [start], None
        for axis in queue:
            fresh = [index for index in choices[axis] if index not in wanted_by]
            wanted_by.update(dict.fromkeys(fresh, axis))
            if (free := next((index for index in fresh if index not in axis_of), None)) is not None:
                break
            queue += [axis_of[index] for index in fresh]
        while free is not None:  # each axis on the path moves to the factor that it wanted
            axis = axis_of[free] = wanted_by[free]
            factor_of[axis], free = free, factor_of.get(axis)
    return factor_of


def _core_for_each_factor(factors: Sequence[Term], owners: Mapping[int, int]) -> tuple[Core, ...]:
    holding = holders(factors)
    legs = [tuple(axis for axis in factor if owners[axis] == index) for index, factor in enumerate(factors)]
    return tuple(
        Core((index,), tuple(axis for axis in axes if len(holding[axis]) > 1), axes)
        for index, axes in enumerate(legs)
    )
