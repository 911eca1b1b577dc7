"""Two trains that mirror each other and are no lattice, as an operator or an open index parts some rungs."""

from collections.abc import Iterator
from itertools import islice

import networkx as nx

from interactome.diagram.layout.rows.sites import (
    DOWN,
    UP,
    Places,
    RowPlacement,
    Sites,
    along,
    breadth,
    with_trees,
)

_MOST_SYMMETRIES = 8  # a ladder has four


def ladder(sites: Sites) -> RowPlacement | None:
    """Each tensor above its mirror image, and whatever joins the two trains midway between them."""
    cyclic = sites.cyclic
    is_branched = len(cyclic.edges) > len(cyclic)  # a lone cycle is a ring
    if not is_branched or any(map(sites.graph.is_mode, cyclic)):
        return None
    top, bottom = max(_rails(cyclic), key=lambda rails: len(rails[0]), default=([], []))
    between = set(cyclic).difference(top, bottom)
    if len(top) < 3 or any(sites.branches(site, cyclic) for site in between):
        return None
    trees = {
        site: sites.hung(site, sites.branches(site, cyclic), side)
        for rail, side in ((top, UP), (bottom, DOWN))
        for site in rail
    }
    length = max(length for *_, length in cyclic.edges(data="length"))
    step, half = max(length, breadth(trees.values())), length if between else length / 2
    places: Places = {
        site: complex(column * step, height)
        for rail, height in ((top, half), (bottom, -half))
        for column, site in enumerate(rail)
    }
    for site in between:
        places[site] = sum(places[other] for other in cyclic[site]) / len(cyclic[site])
    return sites.rows(with_trees(places, trees), {})


def _rails(links: nx.Graph) -> Iterator[tuple[list[int], list[int]]]:
    """Two paths that a symmetry swaps. It keeps all other sites in place, and no two of those are linked."""
    for mirror in islice(nx.vf2pp_all_isomorphisms(links, links), _MOST_SYMMETRIES):
        kept = [site for site in links if mirror[site] == site]
        rails = nx.restricted_view(links, kept, mirror.items())
        parts = sorted(nx.connected_components(rails), key=min)
        if len(parts) == 2 and not links.subgraph(kept).edges and (top := along(rails.subgraph(parts[0]))):
            bottom = [mirror[site] for site in top]
            if set(bottom) == parts[1]:
                yield top, bottom
