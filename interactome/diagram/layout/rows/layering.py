"""Sorting sites into layers, and each layer into an order in which few links cross."""

from collections.abc import Collection, Iterator
from itertools import pairwise
from statistics import fmean

import networkx as nx
import numpy as np

from interactome.diagram.layout.canonical import Colouring
from interactome.diagram.layout.rows.sites import Sites, along

Layers = list[list[int]]  # from the bottom up
Layering = tuple[Layers, bool]  # and whether they are worth their crossings

_DENSE = 0.6  # the share of all possible links above which sets of sites read as layers
_STARTS, _SWEEPS = 3, 6


def layerings(sites: Sites) -> Iterator[Layering]:
    graph = sites.graph
    if graph.hidden and graph.visible:
        yield from _above_the_legs(sites) if sites.tensors else _above_the_visible(sites)
    is_branched = len(sites.cyclic.edges) > len(sites.cyclic)
    if sites.tensors == graph.is_network and is_branched and nx.is_bipartite(sites.cyclic):
        yield from _alike(sites)


def _above_the_visible(sites: Sites) -> Iterator[Layering]:
    """In a model of pairs, the hidden modes by their distance from the visible ones."""
    graph, modes = sites.graph, sites.links.subgraph(sites.graph.modes)
    is_pairwise = all(len(graph.neighbours[site]) == 1 for site in sites.links if site not in modes)
    if not is_pairwise or along(modes) or all(len(modes[mode]) == 1 for mode in graph.visible):
        return
    found = [*nx.bfs_layers(modes, graph.visible)]
    if min(map(len, found[:2])) > 1 and (len(found) == 2 or _is_dense(modes, found)):
        yield found, not any(modes.subgraph(layer).edges for layer in found)


def _above_the_legs(sites: Sites) -> Iterator[Layering]:
    """Gates under a train, tensors that narrow from the legs to a top, or gates between two rows of legs."""
    links, legs = sites.links, sites.graph.visible
    if not sites.cyclic or not all(leg in links and sites.is_leg(leg) for leg in legs):
        return
    if found := _gates_under_a_train(links, legs):
        yield found, False
    found = _peeled(links, legs)
    if len(found) > 3 and len(found[-1]) <= 2:
        yield found, False
    if len({len(links[site]) for site in links if site not in legs}) > 1:
        return
    for x in _directions(links):
        inputs, outputs = np.array_split(sorted(legs, key=x.__getitem__), 2)
        found = _peeled(links, inputs.tolist(), without=outputs.tolist())
        if len(found) > 3 and len(inputs) == len(outputs):
            yield [*found, outputs.tolist()], False


def _gates_under_a_train(links: nx.Graph, legs: list[int]) -> Layers:
    """From the legs up, the tensors that take two wires and pass two on; then a core for each leg."""
    found, rest = [legs], links.copy()
    while found[-1]:
        rest.remove_nodes_from(found[-1])
        found.append([site for site in rest if (len(links[site]), len(rest[site])) == (4, 2)])
    train = along(rest) if len(rest) == len(legs) else None
    is_train = train and all(len(links[core]) == len(rest[core]) + 1 for core in train)
    return [*found[:-1], train] if train and is_train else []


def _peeled(links: nx.Graph, legs: list[int], *, without: Collection[int] = ()) -> Layers:
    """From the legs up, the tensors that have half their wires below them; nothing if some never do."""
    found, below = [legs], set(legs)
    while waiting := [site for site in links if site not in below and site not in without]:
        done = {site: len(below.intersection(links[site])) for site in waiting}
        ready = [site for site in waiting if 2 * done[site] >= len(links[site])]
        # Of two neighbours, the lower is the one that feeds more of the tensors begun so far.
        fed = {site: sum(bool(done.get(other)) for other in links[site]) for site in ready}
        found.append([site for site in ready if all(fed[site] >= fed.get(other, 0) for other in links[site])])
        if not found[-1]:
            return []
        below.update(found[-1])
    return found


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
    for x in _directions(links):
        for layer in found:
            x |= _ranked({site: (x[site], site) for site in layer})
        for layer in [*found, *reversed(found)] * (_SWEEPS // 2):
            x |= _ranked({site: (round(fmean(x[n] for n in links[site]), 6), x[site]) for site in layer})
        yield [sorted(layer, key=x.__getitem__) for layer in found]


def _directions(links: nx.Graph) -> Iterator[dict[int, float]]:
    """Each site's place along the graph's longest directions: the lowest eigenvectors of its Laplacian."""
    nodes = sorted(links)
    adjacent = nx.to_numpy_array(links, nodes, weight=None)
    for vector in np.linalg.eigh(np.diag(adjacent.sum(axis=1)) - adjacent)[1].T[1 : 1 + _STARTS]:
        yield dict(zip(nodes, (vector * np.sign(vector[np.abs(vector) > 1e-6][0])).round(6), strict=True))


def _ranked(keys: dict[int, tuple[float, float]]) -> dict[int, float]:
    """The sites evenly spread from 0 to 1, in the order of their keys."""
    return {site: (rank + 0.5) / len(keys) for rank, site in enumerate(sorted(keys, key=keys.__getitem__))}
