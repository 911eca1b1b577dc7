"""A level spine whose sites bear like teeth: hidden Markov models, trains and operators."""

from collections import Counter
from collections.abc import Collection
from itertools import pairwise

from interactome.diagram.layout.rows.sites import (
    DOWN,
    SLANT,
    UP,
    Places,
    RowPlacement,
    Shape,
    Sites,
    breadth,
    with_trees,
)


def comb(sites: Sites) -> RowPlacement | None:
    """A level spine whose sites bear the same teeth, or none."""
    return _comb(sites, even=True)


def uneven_comb(sites: Sites) -> RowPlacement | None:
    """A comb whose ends may go on in a tail. With hidden modes, the number of teeth may vary too."""
    return _comb(sites, even=False)


def _comb(sites: Sites, *, even: bool) -> RowPlacement | None:
    spine, tails = _spine(sites, even=even)
    teeth = {site: sites.branches(site, {*spine, *tails.values()}) for site in spine}
    toothed = [site for site in spine if teeth[site]]
    is_operator = len(spine) == 2 and all(
        len(found) > 1 and all(map(sites.is_leg, found)) for found in teeth.values()
    )
    if len(toothed) < 3 and not (is_operator and sites.graph.hidden):
        return None
    if len(toothed) == 3 < len(spine) and not sites.graph.hidden:  # three arms, which need not be a comb
        return None
    side = DOWN if sites.graph.is_mode(toothed[0]) else UP
    trees = {site: sites.teeth(site, teeth[site], side) for site in spine}
    step = max(breadth(trees.values()), *(sites.length(*link) for link in pairwise(spine)))
    for end, tail in tails.items():
        trees[end] |= sites.hung(end, [tail], -1 if end == spine[0] else 1)
    places: Places = {site: complex(index * step) for index, site in enumerate(spine)}
    on_spine = [*spine, *(node for node, ends in sites.ties.items() if set(ends) <= teeth.keys())]
    is_free_above = side == UP or max(map(len, teeth.values())) == 1
    legs = dict.fromkeys(on_spine, UP if is_free_above else SLANT)
    if is_free_above:  # the core of a hidden site takes over the leg of its leaf
        legs |= {site: side for site in spine if sites.graph.kinds[site] == "hidden"}
    return sites.rows(with_trees(places, trees), legs)


def _spine(sites: Sites, *, even: bool) -> tuple[list[int], dict[int, int]]:
    """The longest stretch of a longest path that has the teeth of its middle, and the tail at each end."""
    path = sites.longest_path
    forks = [index for index, site in enumerate(path) if len(sites.links[site]) > 2]
    if not forks:
        return [], {}
    if len(path) == 4:  # no site in the middle shows the teeth, so the ends must be alike
        return path[1:3] if sites.shape(path[1], path[2]) == sites.shape(path[2], path[1]) else [], {}
    middle = min(forks, key=lambda index: abs(2 * index + 1 - len(path)))
    usual = _shapes(sites, path[middle], path)
    left, right = (
        _end(sites, half, usual, even=even) for half in (path[middle + 1 :: -1], path[middle - 1 :])
    )
    if left is None or right is None:
        return [], {}
    spine = path[middle - left[0] : middle + right[0] + 1]
    tails = {spine[0]: left[1], spine[-1]: right[1]}
    return spine, {end: tail for end, tail in tails.items() if tail is not None}


def _end(
    sites: Sites, half: list[int], usual: Counter[Shape], *, even: bool
) -> tuple[int, int | None] | None:
    """How many steps the spine goes from its middle, which is `half[1]`, and the tail there."""

    def fits(teeth: Counter[Shape]) -> bool:
        return teeth == usual or (not even and bool(sites.graph.hidden) and teeth.keys() == usual.keys())

    found: tuple[int, int | None] | None = None
    for steps, (before, site) in enumerate(pairwise(half)):
        onward = _shapes(sites, site, [before])
        if not even and onward >= usual and (extra := onward - usual).total() == 1:
            tail = next(
                other for other in sites.branches(site, [before]) if sites.shape(site, other) in extra
            )
            found = (steps, tail) if _is_unbranched(sites.shape(site, tail)) else found
        elif fits(onward):
            found = steps, None
        if (teeth := _shapes(sites, site, half)) and not fits(teeth):
            break
    return found


def _shapes(sites: Sites, site: int, without: Collection[int]) -> Counter[Shape]:
    return Counter(sites.shape(site, other) for other in sites.branches(site, without))


def _is_unbranched(shape: Shape) -> bool:
    while len(shape[2]) == 1:
        shape = shape[2][0]
    return not shape[2]
