"""A tree above one row of legs: hierarchical Tucker, a tree network, a latent tree."""

import networkx as nx

from interactome.diagram.layout.rows.sites import PITCH, RowPlacement, Sites, rise


def hierarchy(sites: Sites) -> RowPlacement | None:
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
    links, graph, path = sites.links, sites.graph, sites.longest_path
    legs = [site for site in links if sites.is_leg(site)]
    stubs = [site for site in links if len(links[site]) == 1 and site not in legs]
    forks = [site for site in links if len(links[site]) > 2]
    bends = [site for site in links if len(links[site]) == 2 and not any(map(sites.is_leg, links[site]))]
    centre = path[(len(path) - 1) // 2 : len(path) // 2 + 1]
    if sites.tensors != graph.is_network or len(legs) < 3 or len(stubs) > 1:
        return []
    if not graph.hidden:  # then only balance marks a root
        return centre if centre == bends and _is_balanced(sites, centre[0], forks, legs) else []
    if len(legs) < len(graph.visible):
        return []
    if len(bends) == 1 and not stubs:
        return bends
    is_train = all(any(map(sites.is_leg, links[fork])) for fork in forks)
    return [] if is_train or len(forks) < 2 else stubs or centre


def _is_balanced(sites: Sites, root: int, forks: list[int], legs: list[int]) -> bool:
    """Whether the root is like the forks, its two halves are alike, and all legs are equally far down."""
    left, right = (sites.shape(root, half) for half in sites.links[root])
    depths = nx.single_source_shortest_path_length(sites.links, root)
    is_like_a_fork = sites.graph.is_mode(root) == sites.graph.is_mode(forks[0])
    return is_like_a_fork and left == right and len({depths[leg] for leg in legs}) == 1
