"""Graphs that repeat one column and are no lattice: parallel chains, and bands of overlapping terms."""

from itertools import combinations

import networkx as nx

from interactome.diagram.layout.rows.sites import (
    DOWN,
    SLANT,
    UP,
    Places,
    RowPlacement,
    Sites,
    along,
    with_trees,
)

_STEP = 1.5  # between rails, and between the terms of a band


def rails(sites: Sites) -> RowPlacement | None:
    """Chains one above another, and a hub that gathers each column: between two chains, and below more."""
    chains = _chains(sites)
    hubs = _hubs(sites, chains) if chains else []
    if not hubs:
        return None
    is_between = len(chains) == 2
    side = 1 if is_between else DOWN
    trees = {hub: sites.hung(hub, sites.branches(hub, sites.cyclic), side) for hub in hubs}
    if is_between:
        step = max([2, *(at.real + 1.2 for tree in trees.values() for at in tree.values())])
        half = max(sites.length(hub, other) for hub in hubs for other in sites.cyclic[hub])
        heights, shift = [half, -half], 0.0
    else:  # half a column aside, the wires from a hub pass the lower chains
        step, shift = len(chains), 0.5
        heights = [_STEP * row for row in range(len(chains), 0, -1)]
    places: Places = {hub: complex((column + shift) * step) for column, hub in enumerate(hubs)}
    for height, chain in zip(heights, chains, strict=True):
        places |= {site: complex(column * step, height) for column, site in enumerate(chain)}
        for end, outwards in ((chain[0], -1), (chain[-1], 1)):
            trees[end] = sites.hung(end, sites.branches(end, sites.cyclic), outwards)
    return sites.rows(with_trees(places, trees), dict.fromkeys(places, SLANT) | dict.fromkeys(hubs, side))


def _chains(sites: Sites) -> list[list[int]]:
    """Two or more paths of like sites, equally long and running the same way, with trees only at the ends."""
    kinds, cyclic = sites.graph.kinds, sites.cyclic
    alike = nx.Graph(link for link in cyclic.edges if kinds[link[0]] == kinds[link[1]])
    chains = [along(alike.subgraph(part)) or [] for part in sorted(nx.connected_components(alike), key=min)]
    if len(chains) < 2 or not chains[0] or len({*map(len, chains)}) > 1:
        return []
    if any(sites.branches(site, cyclic) for chain in chains for site in chain[1:-1]):
        return []
    steps = nx.single_source_shortest_path_length(cyclic, chains[0][0])
    return [chain if steps[chain[0]] < steps[chain[-1]] else chain[::-1] for chain in chains]


def _hubs(sites: Sites, chains: list[list[int]]) -> list[int]:
    """For each column the site that is linked to just that; nothing unless those are all the other sites."""
    columns = [frozenset(column) for column in zip(*chains, strict=True)]
    others = set(sites.cyclic).difference(*columns)
    gathering = {frozenset(sites.cyclic[site]): site for site in others}
    is_complete = len(others) == len(columns) and gathering.keys() == set(columns)
    return [gathering[column] for column in columns] if is_complete else []


def band(sites: Sites) -> RowPlacement | None:
    """Terms that each move on by a few modes: a level row, with the modes above and below in turn."""
    terms, modes, stride = _windows(sites)
    if not terms:
        return None
    rest = sites.links.subgraph(set(sites.links).difference(terms))
    if nx.number_connected_components(rest) < len(modes) or not nx.is_forest(rest):
        return None
    is_bare = len(rest) == len(modes)  # modes that bear trees stay on one side, so that those make a row too
    size, step = len(sites.links[terms[0]]), max(_STEP, 0.6 * stride)
    abreast = 2 if is_bare and stride % 2 == 0 else 1
    sides = {mode: (UP, DOWN)[index % 2] if is_bare else DOWN for index, mode in enumerate(modes)}
    places: Places = {term: complex(k * step) for k, term in enumerate(terms)}
    for index, mode in enumerate(modes):
        column = index // abreast * abreast + (abreast - size) / 2
        places[mode] = column * step / stride + sides[mode] * size * (0.4 if is_bare else 0.6)
    if is_bare and stride == 1:
        places |= {modes[0]: -1 + 0j, modes[-1]: places[terms[-1]] + 1}
    trees = {mode: sites.hung(mode, sites.branches(mode, terms), DOWN) for mode in modes}
    return sites.rows(with_trees(places, trees), (sides if is_bare else {}) | dict.fromkeys(terms, UP))


def _windows(sites: Sites) -> tuple[list[int], list[int], int]:
    """The terms beyond pairs and their modes in order, and the stride; empty if they do not slide."""
    near = sites.graph.neighbours
    held = {node: set(near[node]) for node in sites.graph.squares if len(near[node]) > 2}
    if sites.tensors or len(held) < 3 or len(sizes := {*map(len, held.values())}) > 1:
        return [], [], 0
    overlaps = {(a, b): len(held[a] & held[b]) for a, b in combinations(held, 2)}
    overlap, size = max(overlaps.values()), sizes.pop()
    stride = size - overlap
    terms = along(nx.Graph(pair for pair, count in overlaps.items() if count == overlap))
    if overlap < max(2, stride) or terms is None or len(terms) < len(held):
        return [], [], 0
    spans = {
        mode: [k for k, t in enumerate(terms) if mode in held[t]] for mode in set().union(*held.values())
    }
    modes = sorted(spans, key=lambda mode: (spans[mode][0], spans[mode][-1], mode))
    slides = all(held[term] == set(modes[k * stride :][:size]) for k, term in enumerate(terms))
    return (terms, modes, stride) if slides else ([], [], 0)
