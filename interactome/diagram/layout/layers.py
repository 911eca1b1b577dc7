"""Layered graphs, such as Boltzmann machines and MERA: assigning layers, and ordering each against
crossings.
"""

from collections.abc import Collection, Iterator
from itertools import pairwise
from statistics import fmean

import networkx as nx
import numpy as np

from interactome.diagram.geometry import Array, segments_cross
from interactome.diagram.layout.canonical import Colouring
from interactome.diagram.layout.sites import (
    DOWN,
    PITCH,
    UP,
    Places,
    RowPlacement,
    Sites,
    along,
    breadth,
    rise,
    with_trees,
)

# Sorting sites into layers, and each layer into an order in which few links cross.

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


# Layers whose sites are joined only to other layers: Boltzmann machines, MERA, parallel paths.

_STEP, _STEP_IF_CROSSED = 1.3, 1.7  # between the sites of a layer
_STEEP = 0.5, 0.8  # the least slope of links that cross: steeper if they are many, to pass between squares
_MANY = 12, 24


def layers(sites: Sites) -> RowPlacement | None:
    for found, may_cross in layerings(sites):
        links = sites.links.subgraph(site for layer in found for site in layer)
        options = [_placed(sites, links, order, may_cross=may_cross) for order in orderings(links, found)]
        crossed = [_crossings(rows.points[np.array(links.edges)]) for rows in options]
        if may_cross or not min(crossed):
            return options[np.argmin(crossed)]
    return None


def _crossings(links: Array) -> int:
    return int(segments_cross(*links.T[:, :, None], *links.T).sum())


def _placed(sites: Sites, links: nx.Graph, found: Layers, *, may_cross: bool) -> RowPlacement:
    """Each layer centred if links cross, and else each site as near above its own as its neighbours allow."""
    sides = dict.fromkeys(links, 1 + 0j) | dict.fromkeys(found[0], DOWN) | dict.fromkeys(found[-1], UP)
    trees = {site: sites.hung(site, sites.branches(site, links), side) for site, side in sides.items()}
    step = _STEP_IF_CROSSED if may_cross else PITCH if all(map(sites.is_leg, found[0])) else _STEP
    abreast = (length for layer in found for *_, length in links.subgraph(layer).edges(data="length"))
    step = max(step, (breadth(trees.values()) + PITCH) / 2, *abreast)
    slope = np.interp(len(links.edges), _MANY, _STEEP) * may_cross
    lanes = _lanes(links, found, step)
    places: Places = {}
    height = 0.0
    for layer in found:
        below = [[other for other in links[site] if other in places] for site in layer]
        wishes = [
            np.mean([places[n].real + lanes[n, site] for n in near]) if near and not may_cross else 0
            for site, near in zip(layer, below, strict=True)
        ]
        xs = _spaced(np.array(wishes), step)
        runs = [
            (sites.length(site, other), abs(x - places[other].real))
            for site, x, near in zip(layer, xs, below, strict=True)
            for other in near
        ]
        height += max((max(rise(length, run), slope * run) for length, run in runs), default=0)
        places |= {site: complex(x, height) for site, x in zip(layer, xs, strict=True)}
    rows = sites.rows(with_trees(places, trees), sides)
    if may_cross:
        _line_up(sites, found, rows.points)
    return rows


def _lanes(links: nx.Graph, found: Layers, step: float) -> dict[tuple[int, int], float]:
    """How far to the side each link sets off upwards, so that layers do not narrow where wires only pass."""
    level = {site: height for height, layer in enumerate(found) for site in layer}
    share = {site: (rank + 0.5) / len(layer) for layer in found for rank, site in enumerate(layer)}
    lanes: dict[tuple[int, int], float] = {}
    for site in links:
        above = sorted((other for other in links[site] if level[other] > level[site]), key=share.__getitem__)
        lanes |= {(site, other): (k - (len(above) - 1) / 2) * step for k, other in enumerate(above)}
    return lanes


def _spaced(wishes: Array, step: float) -> Array:
    """Places near these, in this order and at least `step` apart."""
    offsets = step * np.arange(len(wishes))
    slack = wishes - offsets
    return (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2 + offsets


def _line_up(sites: Sites, found: Layers, points: Array) -> None:
    """Slide the squares between two layers into one row, at the height where they have most room."""
    for low, high in pairwise(map(set, found)):
        ties = {
            node: ends if ends[0] in low else ends[::-1]
            for node, ends in sites.ties.items()
            if low & set(ends) and high & set(ends)
        }
        if ties:
            starts, ends = points[np.array(list(ties.values()))].T
            shares = sorted((1 / count for count in range(2, 2 + max(len(low), len(high)))), reverse=True)
            rows = [starts + (ends - starts) * share for near in shares for share in (near, 1 - near)]
            points[list(ties)] = max(
                rows, key=lambda row: round(np.diff(np.sort(row.real)).min(initial=np.inf), 6)
            )
