"""Layers whose sites are joined only to other layers: Boltzmann machines, MERA, parallel paths."""

from itertools import pairwise

import networkx as nx
import numpy as np

from interactome.diagram.geometry import Array, segments_cross
from interactome.diagram.layout.rows.layering import Layers, layerings, orderings
from interactome.diagram.layout.rows.sites import (
    DOWN,
    PITCH,
    UP,
    Places,
    RowPlacement,
    Sites,
    breadth,
    rise,
    with_trees,
)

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
