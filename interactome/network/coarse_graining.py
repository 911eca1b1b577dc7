"""Coarse-graining as structure: which factors and copy tensors merge into which core."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from interactome.model import Model, Term
from interactome.model.families import bonded_cores, bonds_between, family, hidden_sites
from interactome.model.structure import Arrangement, arrangement, cycle_order, holders, junction_tree

# Which factor takes in a mode's copy tensor and open leg, where each factor becomes a core.


def owners_in_a_tree(factors: Sequence[Term], links: Sequence[tuple[int, int]]) -> dict[int, int]:
    """A copy tensor joins the factor where its bonds branch, and otherwise the outermost one."""
    branching = Counter(
        (axis, end) for a, b in links for axis in set(factors[a]) & set(factors[b]) for end in (a, b)
    )
    depth = _steps_from_the_leaves(len(factors), links)
    return {
        axis: min(indices, key=lambda index: (-branching[axis, index], depth[index]))
        for axis, indices in holders(factors).items()
    }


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


def spread_owners(factors: Sequence[Term]) -> dict[int, int]:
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
    for axis in (axis for axis in holding if axis not in owners):
        owners[axis] = min(holding[axis], key=legs.__getitem__)
        legs[owners[axis]] += 1
    return owners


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


Kind = Literal["product", "train", "ring", "grid", "tree", "general", "cp", "tucker"]


@dataclass(frozen=True)
class Core:
    factors: tuple[int, ...]  # indices into model.factors
    copies: Term  # the axes whose copy tensors it takes in
    legs: Term  # the axes that stay open
    site: int | None = None  # the axis that it stands for, in the kinds with one core a mode
    tensors: tuple[int, ...] = ()  # indices into model.tensor_axes

    @property
    def is_one_tensor(self) -> bool:
        """Whether it is a tensor that took in nothing, and so keeps its name and look."""
        return len(self.tensors) == 1 and not self.copies and self.site is None

    def term(self, model: Model) -> Term:
        """What it is known by: its site, or else the factor that it grew from."""
        return model.factor_axes[self.factors[0]] if self.site is None else (self.site,)


@dataclass(frozen=True)
class Bond:
    ends: tuple[int, int]  # indices of cores
    axes: Term  # fused into one index


@dataclass(frozen=True)
class Grouping:
    kind: Kind
    cores: tuple[Core, ...]
    bonds: tuple[Bond, ...]

    @property
    def shown_kind(self) -> Kind:
        """What captions call it: cores that form one cycle are a ring, whatever their open legs."""
        order = cycle_order([bond.ends for bond in self.bonds]) if self.kind == "general" else None
        return "ring" if order and len(order) == len(self.cores) else self.kind


def bond_size(model: Model, axes: Term) -> int | None:
    """The size of these modes, fused; None unless each has one."""
    return math.prod(model.all_sizes[axis] or 0 for axis in axes) or None


def copy_axes(model: Model) -> set[int]:
    """The axes with a copy tensor: those whose wire has other than two ends, an open leg counting as one."""
    ends = {axis: len(held) + (axis < len(model.modes)) for axis, held in holders(model.tensor_axes).items()}
    return {axis for axis, count in ends.items() if count != 2}


def group_cores(model: Model) -> Grouping:
    """Find the kind of network, its cores and its bonds from the factor graph alone."""
    draft = _with_hidden_modes(model) if model.hidden else _without_hidden_modes(model.factor_axes)
    copies, tensors = copy_axes(model), _tensors_taken(model, draft.cores)
    cores = (
        replace(
            core,
            copies=tuple(axis for axis in core.copies if axis in copies),
            legs=tuple(axis for axis in core.copies if axis < len(model.modes)),
            tensors=tuple(tensors[index]),
        )
        for index, core in enumerate(draft.cores)
    )
    return replace(draft, cores=tuple(cores))


def _draft(factors: Sequence[int], axes: Sequence[int], site: int | None = None) -> Core:
    """A core with every axis that it owns as a copy, until `group_cores` sorts them into copies and legs."""
    return Core(tuple(factors), tuple(axes), (), site)


def _without_hidden_modes(factors: Sequence[Term]) -> Grouping:
    if all(len(factor) == 1 for factor in factors):
        return Grouping("product", tuple(_draft([axis], [axis], axis) for (axis,) in factors), ())
    sites = arrangement(factors)
    return _core_for_each_site(sites, factors, {}) if sites else _core_for_each_factor(factors)


def _with_hidden_modes(model: Model) -> Grouping:
    factors, known_as = model.factor_axes, family(model)
    if known_as == "cp" or known_as == "tucker":
        return replace(_core_for_each_factor(factors), kind=known_as)
    if sites := hidden_sites(model):
        leaves = {factor[1]: index for index, factor in enumerate(factors) if factor[0] < len(model.modes)}
        return _core_for_each_site(sites, factors, leaves)
    if known_as in ("train", "ring", "grid") and (sites := bonded_cores(model)):
        return _cores_as_they_are(sites, factors, bonds_between(model))
    return _core_for_each_factor(factors)


def _core_for_each_site(sites: Arrangement, factors: Sequence[Term], leaves: Mapping[int, int]) -> Grouping:
    """The factor of a step from a to b joins b's core, and the bond between the two carries a.

    A hidden site's core also takes the factor in `leaves`, which has its open leg.
    """
    index_of = {factor: index for index, factor in enumerate(factors)}
    place = {axis: index for index, axis in enumerate(sites.order)}
    taken = defaultdict(list, {site: [leaf] for site, leaf in leaves.items()})
    for step in sites.steps:
        taken[step[1]].append(index_of[min(step), max(step)])
    cores = [_draft(taken[a], factors[leaves[a]] if leaves else [a], a) for a in sites.order]
    return Grouping(sites.kind, tuple(cores), tuple(Bond((place[a], place[b]), (a,)) for a, b in sites.steps))


def _cores_as_they_are(sites: Arrangement, factors: Sequence[Term], shared: Mapping[Term, Term]) -> Grouping:
    """A train, ring or grid whose factors are its cores already. Each site is a factor's visible axis."""
    index_of = {factor[0]: index for index, factor in enumerate(factors)}
    place = {axis: index for index, axis in enumerate(sites.order)}
    carried = [shared[min(step), max(step)] for step in sites.steps]
    if sites.kind == "ring" and len(sites.order) == 2:
        carried = [(axis,) for axis in carried[0]]
    holding = holders(factors)
    cores = [
        _draft([index], [axis for axis in factors[index] if holding[axis][0] == index])
        for index in map(index_of.__getitem__, sites.order)
    ]
    bonds = [Bond((place[a], place[b]), axes) for (a, b), axes in zip(sites.steps, carried, strict=True)]
    return Grouping(sites.kind, tuple(cores), tuple(bonds))


def _core_for_each_factor(factors: Sequence[Term]) -> Grouping:
    """Bonds follow a junction tree or, if there is none, run from each mode's owner to its other factors."""
    tree = junction_tree(factors)
    if tree is None:
        owners = spread_owners(factors)
        carried = defaultdict(list)
        for axis, indices in holders(factors).items():
            for other in set(indices) - {owners[axis]}:
                carried[min(owners[axis], other), max(owners[axis], other)].append(axis)
        bonds = [Bond(ends, tuple(axes)) for ends, axes in sorted(carried.items())]
    else:
        links = [(parent, child) for child, parent in tree if parent is not None]
        owners = owners_in_a_tree(factors, links)
        bonds = [Bond((a, b), tuple(sorted(set(factors[a]) & set(factors[b])))) for a, b in links]
    cores = [_draft([k], [axis for axis in factor if owners[axis] == k]) for k, factor in enumerate(factors)]
    return Grouping("general" if tree is None else "tree", tuple(cores), tuple(bonds))


def _tensors_taken(model: Model, drafts: Sequence[Core]) -> list[list[int]]:
    """The tensors of each core. One that is no factor joins a core that has its modes, best their owner."""
    factors, holding = model.factor_axes, holders(model.factor_axes)
    core_of = {factors[factor]: index for index, core in enumerate(drafts) for factor in core.factors}
    core_of |= {(axis,): index for index, core in enumerate(drafts) for axis in core.copies}
    taken: list[list[int]] = [[] for _ in drafts]
    for number, axes in enumerate(model.tensor_axes):
        term = tuple(sorted(set(axes)))
        if term not in core_of:
            hosts = (core_of[factors[k]] for k in holding[term[0]] if set(term).issubset(factors[k]))
            core_of[term] = max(hosts, key=lambda index: len(set(term).intersection(drafts[index].copies)))
        taken[core_of[term]].append(number)
    return taken
