"""Layered graphs, such as Boltzmann machines and Tanner graphs: assigning layers, and ordering each."""

from collections.abc import Iterator
from itertools import combinations, pairwise
from statistics import fmean

import networkx as nx
import numpy as np

from interactome.diagram.layout.graph import Colouring, Mosaic
from interactome.diagram.layout.sites import Sites, as_path

Layers = list[list[int]]  # from the bottom up
Layering = tuple[Layers, bool]  # and whether they are worth their crossings

_DENSE = 0.6  # the share of all possible links above which sets of sites read as layers
_STARTS, _SWEEPS = 3, 6


def layers(sites: Sites) -> Mosaic | None:
    """Centred rows, in the written order unless another has fewer crossings."""
    for found, may_cross in _layerings(sites):
        links = sites.links.subgraph(site for layer in found for site in layer)
        options = [[*map(sorted, found)], *orderings(links, found)]
        crossed = [_crossings(links, order) for order in options]
        if not min(crossed) or (may_cross and not (sites.tensors and nx.is_planar(links))):
            best = options[np.argmin(crossed)]
            is_forwards = sites.forwards(best[0]) == best[0]
            return Mosaic.of(*(layer if is_forwards else layer[::-1] for layer in reversed(best)))
    return None


def parity_checks(sites: Sites) -> Mosaic | None:
    """A code's bits in one row, with its parity checks left to make another."""
    graph = sites.graph
    sizes = [size for square in graph.squares if (size := len(graph.neighbours[square])) > 1]
    if graph.hidden or sites.tensors or not 2 < len(sizes) < len(graph.modes) - 1 or min(sizes) < 3:
        return None
    stems = {graph.series(mode)[0] for mode in graph.modes}
    is_code = min(sizes) > 3 or not nx.is_planar(sites.links)
    if not is_code or len(stems) > 1 or stems == {""}:
        return None
    return Mosaic.of(sorted(graph.modes, key=lambda mode: graph.series(mode)[1] or 0))


def _crossings(links: nx.Graph, found: Layers) -> int:
    """Of links between layers; and a link within a layer crosses the sites that it passes."""
    count = 0
    for low, high in pairwise(found):
        ends = [(a, b) for a, site in enumerate(low) for b, other in enumerate(high) if other in links[site]]
        starts, stops = np.array(ends).T
        count += int(((starts[:, None] < starts) & (stops[:, None] > stops)).sum())
    for layer in found:
        count += sum(b - a - 1 for a, b in combinations(range(len(layer)), 2) if layer[b] in links[layer[a]])
    return count


def _layerings(sites: Sites) -> Iterator[Layering]:
    graph = sites.graph
    if graph.hidden and graph.visible and not sites.tensors:
        yield from _above_the_visible(sites)
    if sites.tensors == graph.is_network and sites.is_branched and nx.is_bipartite(sites.cyclic):
        yield from _alike(sites)


def _above_the_visible(sites: Sites) -> Iterator[Layering]:
    """In a model of pairs, the hidden modes by their distance from the visible ones."""
    graph, modes = sites.graph, sites.links.subgraph(sites.graph.modes)
    is_pairwise = all(len(graph.neighbours[site]) == 1 for site in sites.links if site not in modes)
    if not is_pairwise or as_path(modes) or all(len(modes[mode]) == 1 for mode in graph.visible):
        return
    found = [*nx.bfs_layers(modes, graph.visible)]
    if min(map(len, found[:2])) > 1 and (len(found) == 2 or _is_dense(modes, found)):
        yield found, not any(modes.subgraph(layer).edges for layer in found)


def _alike(sites: Sites) -> Iterator[Layering]:
    """Layers of sites that play one part: each joined to all of the next, or paths between two hubs."""
    cyclic, colours = sites.cyclic, Colouring(sites.graph).colours.tolist()
    is_uniform = len({*map(sites.graph.is_mode, cyclic)}) == 1
    twins: dict[tuple[int, frozenset[int]], list[int]] = {}
    for site in sorted(cyclic):
        twins.setdefault((colours[site], frozenset(cyclic[site])), []).append(site)
    # An outer layer has its part to itself, or shares it with the other outer one.
    options = [
        [*nx.bfs_layers(cyclic, base)]
        for (colour, _), base in twins.items()
        if colours.count(colour) <= 2 * len(base)
    ]

    def rank(found: Layers) -> tuple[int, int, list[bool]]:
        """Rather deep, rather wide at the bottom, and rather with the leaves low down."""
        return -len(found), -len(found[0]), [len(sites.links[s]) == len(cyclic[s]) for s, *_ in found]

    for found in sorted(options, key=rank):
        sizes = [*map(len, found)]
        if any(len({colours[site] for site in layer}) > 1 for layer in found):
            continue
        if is_uniform and _is_dense(cyclic, found, 1) and min(sizes) > 1:
            yield found, True
        elif (
            sizes[0] == sizes[-1] == 1 and len(set(sizes[1:-1])) == 1 and not (is_uniform and len(found) == 3)
        ):
            yield found, False
    sides = sorted(map(sorted, nx.bipartite.sets(cyclic)), key=len, reverse=True)
    if is_uniform and _is_dense(cyclic, sides) and (_is_dense(cyclic, sides, 1) or not nx.is_planar(cyclic)):
        yield sides, True


def _is_dense(links: nx.Graph, found: Layers, share: float = _DENSE) -> bool:
    return bool(len(links.edges) >= share * sum(len(low) * len(high) for low, high in pairwise(found)))


def orderings(links: nx.Graph, found: Layers) -> Iterator[Layers]:
    """The layers sorted along each of the graph's longest directions, and then by barycentres."""
    for x in longest_directions(links):
        for layer in found:
            x |= _ranked({site: (x[site], site) for site in layer})
        for layer in [*found, *reversed(found)] * (_SWEEPS // 2):
            x |= _ranked({site: (round(fmean(x[n] for n in links[site]), 6), x[site]) for site in layer})
        yield [sorted(layer, key=x.__getitem__) for layer in found]


def longest_directions(links: nx.Graph) -> Iterator[dict[int, float]]:
    """Each site's place along the graph's longest directions: the lowest eigenvectors of its Laplacian."""
    nodes = sorted(links)
    adjacent = nx.to_numpy_array(links, nodes, weight=None)
    for vector in np.linalg.eigh(np.diag(adjacent.sum(axis=1)) - adjacent)[1].T[1 : 1 + _STARTS]:
        yield dict(zip(nodes, (vector * np.sign(vector[np.abs(vector) > 1e-6][0])).round(6), strict=True))


def _ranked(keys: dict[int, tuple[float, float]]) -> dict[int, float]:
    """The sites evenly spread from 0 to 1, in the order of their keys."""
    return {site: (rank + 0.5) / len(keys) for rank, site in enumerate(sorted(keys, key=keys.__getitem__))}
