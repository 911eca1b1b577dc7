"""Which factor takes in a mode's copy tensor and open leg, where each factor becomes a core."""

from collections import Counter
from collections.abc import Mapping, Sequence

from interactome.model import Term
from interactome.model.structure import holders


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
