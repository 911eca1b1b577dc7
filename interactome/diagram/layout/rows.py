"""Graphs that repeat a part, drawn in rows: combs, hierarchies, ladders, lattices and strips."""

from collections import Counter
from collections.abc import Collection, Iterator
from itertools import combinations, islice, pairwise

import networkx as nx
import numpy as np

from interactome.diagram.geometry import Array
from interactome.diagram.layout.graph import Graph
from interactome.diagram.layout.layers import layers
from interactome.diagram.layout.sites import (
    DOWN,
    PITCH,
    SLANT,
    UP,
    Places,
    RowPlacement,
    Shape,
    Sites,
    along,
    breadth,
    rise,
    with_trees,
)
from interactome.model.structure import lattice_rows

# A level spine whose sites bear like teeth: hidden Markov models, trains and operators.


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


# A tree above one row of legs: hierarchical Tucker, a tree network, a latent tree.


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


# Two trains that mirror each other and are no lattice, as an operator or an open index parts some rungs.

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


# Lattices and ladders.

_INTO_A_CELL = 0.45  # how far a slanting tree reaches across its cell


def lattice(sites: Sites) -> RowPlacement | None:
    """Square to the page. Trees stand upright if only the outer rows have any, and else all slant alike."""
    cyclic = sites.cyclic
    found = lattice_rows([tuple(sorted(link)) for link in cyclic.edges]) if len(cyclic) > 4 else None
    if found is None or len({*map(sites.graph.is_mode, cyclic)}) > 1:
        return None
    branches = {site: sites.branches(site, cyclic) for site in cyclic}
    grid = min(
        (np.array(found), np.array(found)[::-1], np.array(found).T, np.array(found).T[::-1]),
        key=lambda rows: _awkwardness(sites, rows, branches),
    )
    trees = _upright_trees(sites, grid, branches)
    across = down = max(length for *_, length in cyclic.edges(data="length"))
    if trees is None:
        trees = {site: sites.teeth(site, branches[site], SLANT) for site in cyclic}
        reach = max(max(abs(at.real), abs(at.imag)) for tree in trees.values() for at in tree.values())
        is_shared = max(map(len, branches.values())) > 1  # trees that slant both ways meet in a cell
        across = down = max(across, reach / _INTO_A_CELL * (1.25 if is_shared else 1))
    else:
        ends = grid[:, [0, -1]]  # only there may a tree lie level, and it is in no other's way
        across = max(across, breadth(trees[site] for site in cyclic if site not in ends))
    places = {int(site): complex(x * across, -y * down) for (y, x), site in np.ndenumerate(grid)}
    links = {node: (a, b) for node, (a, b) in sites.ties.items() if a in cyclic and b in cyclic}
    rungs = [node for node, (a, b) in links.items() if places[a].real == places[b].real]
    legs = dict.fromkeys(cyclic, SLANT) | dict.fromkeys(rungs, 1 + 0j)
    return sites.rows(with_trees(places, trees), legs)


def _awkwardness(sites: Sites, grid: Array, branches: dict[int, list[int]]) -> tuple[bool, bool, int]:
    """Rather with upright trees, rather wide than tall, and with legs on top but leaves below."""
    on_top = sum(len(branches[site]) for site in grid[0])
    return (
        _upright_trees(sites, grid, branches) is None,
        len(grid) > len(grid[0]),
        on_top if sites.graph.is_mode(grid[0, 0]) else -on_top,
    )


def _upright_trees(sites: Sites, grid: Array, branches: dict[int, list[int]]) -> dict[int, Places] | None:
    """Trees up from the top row and down from the bottom one. At the sides, one more may lie level."""
    if sites.graph.is_mode(grid[0, 0]) and all(branches.values()):
        return None  # a leaf on each mode of a field
    trees = {}
    for row, line in enumerate(grid.tolist()):
        usual = max(len(branches[site]) for site in line[1:-1] or line)
        if usual and 0 < row < len(grid) - 1:
            return None
        for site in line:
            upright, level = branches[site][:usual], branches[site][usual:]
            trees[site] = sites.hung(site, upright, DOWN if row else UP)
            trees[site] |= sites.hung(site, level, -1 if site == line[0] else 1)
    return trees


# Graphs that repeat one column and are no lattice: parallel chains, and bands of overlapping terms.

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


# Graphs that repeat a part, drawn in rows so that the things that play that part lie alike.

_WITH_CYCLES = band, rails, layers, lattice, ladder
_OF_TREES = comb, hierarchy, uneven_comb, layers


def in_rows(graph: Graph) -> Iterator[RowPlacement]:
    """The ways to draw a connected graph in rows, the most telling first."""
    if not {"term", "removed"}.isdisjoint(graph.kinds):
        return
    readings = [Sites(graph, tensors=graph.is_network)]
    if any(len(graph.neighbours[square]) > 2 for square in graph.squares):
        readings.append(Sites(graph, tensors=not graph.is_network))
    for sites in readings:
        patterns = _WITH_CYCLES if sites.cyclic else _OF_TREES
        yield from filter(None, (pattern(sites) for pattern in patterns))
