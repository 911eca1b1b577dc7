"""Trees in rows: a spine with like teeth (combs, trains, operators), and a hierarchy above its legs."""

from collections import Counter
from itertools import pairwise

import networkx as nx

from interactome.diagram.layout.rows.sites import (
    DOWN,
    PITCH,
    UP,
    Places,
    Rows,
    Sites,
    breadth,
    rise,
    with_trees,
)


def comb(sites: Sites) -> Rows | None:
    """A level spine whose sites bear the same teeth, or none."""
    return _comb(sites, even=True)


def uneven_comb(sites: Sites) -> Rows | None:
    """A comb whose ends may go on in a tail. With hidden modes, the number of teeth may vary too."""
    return _comb(sites, even=False)


def _comb(sites: Sites, *, even: bool) -> Rows | None:
    spine, tails = _spine(sites, even=even)
    teeth = {site: sites.branches(site, {*spine, *tails.values()}) for site in spine}
    toothed = [site for site in spine if teeth[site]]
    is_operator = len(spine) == 2 and all(
        len(found) > 1 and all(map(sites.is_leg, found)) for found in teeth.values()
    )
    if len(toothed) < 3 and not (is_operator and sites.graph.hidden):
        return None
    side = DOWN if sites.graph.is_mode(toothed[0]) else UP
    trees = {site: sites.teeth(site, teeth[site], side) for site in spine}
    step = max(breadth(trees.values()), *(sites.length(*link) for link in pairwise(spine)))
    for end, tail in tails.items():
        trees[end] |= sites.hung(end, [tail], -1 if end == spine[0] else 1)
    places: Places = {site: complex(index * step) for index, site in enumerate(spine)}
    is_one_sided = max(map(len, teeth.values())) == 1 or side == UP
    legs = dict.fromkeys(
        [*spine, *(n for n, ends in sites.ties.items() if set(ends) <= set(spine))],
        UP if is_one_sided else 1 + 1j,
    )
    return sites.rows(with_trees(places, trees), legs)


def _spine(sites: Sites, *, even: bool) -> tuple[list[int], dict[int, int]]:
    """The longest stretch of a longest path that has the teeth of its middle, and the tail at each end."""
    path = _longest_path(sites.links)
    on_path = set(path)
    forks = [index for index, site in enumerate(path) if len(sites.links[site]) > 2]
    if not forks:
        return [], {}
    middle = min(forks, key=lambda index: abs(2 * index + 1 - len(path)))

    def shapes(site: int, without: set[int]) -> Counter[object]:
        return Counter(sites.shape(site, other) for other in sites.branches(site, without))

    usual = shapes(path[middle], on_path)

    def fits(found: Counter[object]) -> bool:
        return found == usual or (not even and bool(sites.graph.hidden) and found.keys() == usual.keys())

    def last(half: list[int]) -> tuple[int, int | None] | None:
        """How far along this half the spine goes, and the tail there."""
        found: tuple[int, int | None] | None = None
        for index, (before, site) in enumerate(pairwise(half)):
            extra = shapes(site, {before}) - usual
            if shapes(site, {before}) >= usual and extra.total() == 1 and not even:
                tail = next(
                    other for other in sites.branches(site, [before]) if sites.shape(site, other) in extra
                )
                found = (index, tail) if _is_unbranched(sites, site, tail) else found
            elif fits(shapes(site, {before})):
                found = index, None
            if (teeth := shapes(site, on_path)) and not fits(teeth):
                break
        return found

    left, right = last(path[middle + 1 :: -1]), last(path[middle - 1 :])
    if left is None or right is None or left[0] + right[0] == 0:
        return _operator_of_two(sites, path, forks), {}
    spine = path[middle - left[0] : middle + right[0] + 1]
    return spine, {
        end: tail for end, tail in ((spine[0], left[1]), (spine[-1], right[1])) if tail is not None
    }


def _operator_of_two(sites: Sites, path: list[int], forks: list[int]) -> list[int]:
    """With no site in the middle to show the teeth, the two ends are the spine if they are alike."""
    if len(path) != 4 or len(forks) != 2 or sites.shape(path[1], path[2]) != sites.shape(path[2], path[1]):
        return []
    return path[1:3]


def _longest_path(tree: nx.Graph) -> list[int]:
    far = list(nx.single_source_shortest_path_length(tree, min(tree)))[-1]
    return list(list(nx.single_source_shortest_path(tree, far).values())[-1])


def _is_unbranched(sites: Sites, parent: int, site: int) -> bool:
    while len(onward := [other for other in sites.links[site] if other != parent]) == 1:
        parent, site = site, onward[0]
    return not onward


def hierarchy(sites: Sites) -> Rows | None:
    """The legs in one row at the bottom, and every other site above the middle of its children."""
    tops = _tops(sites)
    if not tops:
        return None
    children: dict[int, list[int]] = {}
    stack = [(top, tops) for top in reversed(tops)]
    while stack:
        site, above = stack.pop()
        children[site] = sorted(sites.branches(site, above), key=lambda child: _size(sites, site, child))
        stack += [(child, [site]) for child in reversed(children[site])]
    x = {site: index * PITCH for index, site in enumerate(site for site in children if not children[site])}
    level = dict.fromkeys(x, 0)
    for site, below in reversed(children.items()):
        if below:
            x[site], level[site] = (x[below[0]] + x[below[-1]]) / 2, 1 + max(level[child] for child in below)
    level.update(dict.fromkeys(tops, max(level.values())))
    rises = [0.0] * (level[tops[0]] + 1)
    for site, below in children.items():
        for child in below:
            needed = rise(sites.length(site, child), abs(x[site] - x[child]))
            rises[level[site]] = max(rises[level[site]], needed)
    return sites.rows({site: complex(x[site], sum(rises[: level[site] + 1])) for site in children}, {})


def _size(sites: Sites, parent: int, site: int) -> int:
    shapes = [sites.shape(parent, site)]
    for shape in shapes:
        shapes += shape[2]
    return len(shapes)


def _tops(sites: Sites) -> list[int]:
    """The root, or the two ends of the middle link; nothing if the tree is no hierarchy."""
    links, graph = sites.links, sites.graph
    if sites.tensors != graph.is_network:
        return []
    legs = [site for site in links if sites.is_leg(site)]
    stubs = [site for site in links if len(links[site]) == 1 and site not in legs]
    forks = [site for site in links if len(links[site]) > 2]
    bends = [site for site in links if len(links[site]) == 2 and not any(map(sites.is_leg, links[site]))]
    path = _longest_path(links)
    centre = path[(len(path) - 1) // 2 : len(path) // 2 + 1]
    if not graph.hidden:
        # Nothing marks a root, unless the tree is balanced about a site with two like halves.
        halves = [sites.shape(centre[0], half) for half in links[centre[0]]]
        depths = nx.single_source_shortest_path_length(links, centre[0])
        is_balanced = centre == bends and halves[0] == halves[1] and len({depths[leg] for leg in legs}) == 1
        return (
            centre
            if is_balanced and len(forks) > 1 and graph.is_mode(centre[0]) == graph.is_mode(forks[0])
            else []
        )
    if len(legs) < len(graph.modes) - len(graph.hidden) or len(stubs) > 1 or len(legs) < 3:
        return []
    if stubs:
        return stubs if len(forks) > 1 and not _bare(sites, forks) else []
    if len(bends) == 1 and forks:
        return bends
    return centre if len(forks) > 1 and not _bare(sites, forks) else []


def _bare(sites: Sites, forks: list[int]) -> bool:
    """Whether every fork has a leg of its own, as in a train."""
    return all(any(map(sites.is_leg, sites.links[fork])) for fork in forks)
