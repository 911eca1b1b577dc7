"""Recognising graphs that repeat a part, and giving their rows: combs, hierarchies, ladders and lattices."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import combinations, islice, pairwise

import networkx as nx
import numpy as np

from interactome.diagram.layout.graph import CellRange, Graph, Link, Mosaic, cell
from interactome.diagram.layout.layers import layers, parity_checks
from interactome.diagram.layout.networks import circuit, closed_circuit, environments, train
from interactome.diagram.layout.sites import Shape, Sites, as_path, by_series
from interactome.model.structure import lattice_rows

# A level spine whose sites bear like teeth: hidden Markov models, trains and operators.


def line(sites: Sites) -> Mosaic | None:
    """A chain of pairs."""
    path = as_path(sites.links)
    return Mosaic.of(sites.forwards(path)) if path and len(path) > 1 else None


def comb(sites: Sites) -> Mosaic | None:
    """A level spine whose sites bear the same teeth, or none."""
    return _comb(sites, even=True)


def uneven_comb(sites: Sites) -> Mosaic | None:
    """A comb whose ends may go on in a tail. With hidden modes, the number of teeth may vary too."""
    return _comb(sites, even=False)


def _comb(sites: Sites, *, even: bool) -> Mosaic | None:
    spine, tails = _spine(sites, even=even)
    toothed = [site for site in spine if sites.branches(site, {*spine, *tails.values()})]
    if len(toothed) < 3 or (len(toothed) == 3 < len(spine) and not sites.graph.hidden):  # three mere arms
        return None
    return _with_teeth(sites, sites.forwards(spine))


def _with_teeth(sites: Sites, spine: list[int]) -> Mosaic:
    """The spine, and below it the leaves of its modes if each has one."""
    is_mode = sites.graph.is_mode
    teeth = [[other for other in sites.branches(site, spine) if is_mode(other)] for site in spine]
    if all(map(is_mode, spine)) and all(len(own) == 1 for own in teeth):
        return Mosaic.of(spine, (own[0] for own in teeth))
    return Mosaic.of(spine)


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

    def are_alike(teeth: Counter[Shape]) -> bool:
        is_gated = (
            sites.tensors and teeth.total() == usual.total() and all(map(_is_unbranched, teeth + usual))
        )
        return (is_gated and len(sites.longest_path) > 5) or teeth.keys() == usual.keys()

    def fits(teeth: Counter[Shape]) -> bool:
        return teeth == usual or (not even and bool(sites.graph.hidden) and are_alike(teeth))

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


# Trees above one row of legs: hierarchical Tucker, a tree network, a latent tree, and stars.


def hierarchy(sites: Sites) -> Mosaic | None:
    """The legs in one row at the bottom, and every other site above the middle of its children."""
    tops = _tops(sites)
    if not tops:
        return None
    children: dict[int, list[int]] = {}
    stack = [(top, tops) for top in tops]
    for site, above in stack:
        children[site] = sites.branches(site, above)
        stack += [(child, [site]) for child in children[site]]
    first: dict[int, int] = {}  # the first leg below each site
    height: dict[int, int] = {}
    for site, below in reversed(children.items()):
        first[site] = min((first[child] for child in below), default=site)
        height[site] = max((height[child] + 1 for child in below), default=0)
        below.sort(key=first.__getitem__)
    height |= dict.fromkeys(tops, max(height.values()))
    x: dict[int, int] = {}
    waiting = sorted(tops, key=first.__getitem__, reverse=True)
    while waiting:
        if below := children[site := waiting.pop()]:
            waiting += below[::-1]
        else:
            x[site] = 4 * len(x)
    for site, below in reversed(children.items()):
        x[site] = (x[below[0]] + x[below[-1]]) // 2 if below else x[site]
    return Mosaic.covering({site: cell(height[tops[0]] - height[site], x[site]) for site in children})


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


def star(sites: Sites) -> Mosaic | None:
    """A hub above one row: a class over its features, and CP or Tucker with many legs."""
    graph, near = sites.graph, sites.graph.neighbours
    hubs = [node for node in range(len(graph)) if sum(len(near[other]) > 1 for other in near[node]) > 2]
    if len(hubs) != 1:
        return None
    hub = hubs[0]
    steps = graph.steps_from(hub)
    legs = [mode for mode in graph.visible if mode != hub]
    tensors = [near[leg][0] for leg in legs]
    if any(len(near[leg]) > 1 or steps[leg] > 3 for leg in legs) or len({*tensors}) < max(3, len(legs)):
        return None
    if any(len(near[node]) > 2 for node in steps if node != hub):
        return None
    if graph.indices and graph.kinds[hub] == "mode" and len(legs) == 3:  # a factor graph, as in Bishop's book
        return Mosaic.of([legs[0], hub, legs[1]], legs[2:])
    stems = {graph.series(leg)[0] for leg in legs}
    are_features = len(stems) == 1 and stems.isdisjoint(("", graph.series(hub)[0]))
    if graph.is_mode(hub) and not graph.indices and (are_features or (graph.hidden and "" not in stems)):
        return Mosaic.of([hub], legs) if graph.kinds[hub] == "mode" or are_features or len(legs) > 3 else None
    if not graph.hidden or (len(legs) < 4 and not graph.legs_in_a_row):
        return None
    if graph.is_mode(hub):
        return Mosaic.of([hub], tensors)
    return Mosaic.of([hub] * len(legs), [None if t == hub else t for t in tensors], legs)


# Two trains that mirror each other and are no lattice, as an operator or an open index parts some rungs.

_MOST_SYMMETRIES = 8  # a ladder has four


def ladder(sites: Sites) -> Mosaic | None:
    """Each tensor above its mirror image, and whatever joins the two trains midway between them."""
    cyclic = sites.cyclic
    if not sites.is_branched or any(map(sites.graph.is_mode, cyclic)):
        return None
    top, bottom = max(_rails(cyclic), key=lambda rails: len(rails[0]), default=([], []))
    between = set(cyclic).difference(top, bottom)
    if len(top) < 3 or any(sites.branches(site, cyclic) for site in between):
        return None
    if sites.forwards(top) != top:
        top, bottom = top[::-1], bottom[::-1]
    blocks = {site: cell(row, k) for row, rail in ((0, top), (2, bottom)) for k, site in enumerate(rail)}
    for site in between:
        columns = [blocks[other].left for other in cyclic[site]]
        blocks[site] = CellRange(1, 1, min(columns), max(columns))
    mosaic = Mosaic.covering(blocks)
    is_apart = all(len(cyclic[site]) == 2 * mosaic.rows[1].count(site) for site in between)
    return mosaic if is_apart else None


def _rails(links: nx.Graph) -> Iterator[tuple[list[int], list[int]]]:
    """Two paths that a symmetry swaps. It keeps all other sites in place, and no two of those are linked."""
    for mirror in islice(nx.vf2pp_all_isomorphisms(links, links), _MOST_SYMMETRIES):
        kept = [site for site in links if mirror[site] == site]
        rails = nx.restricted_view(links, kept, mirror.items())
        parts = sorted(nx.connected_components(rails), key=min)
        if len(parts) == 2 and not links.subgraph(kept).edges and (top := as_path(rails.subgraph(parts[0]))):
            bottom = [mirror[site] for site in top]
            if set(bottom) == parts[1]:
                yield top, bottom


# Lattices, and lattices and combs with a few more links.

_MOST_EXTRA, _MOST_TRIALS = 3, 3000


def lattice(sites: Sites) -> Mosaic | None:
    return _lattice(sites, [*sites.cyclic.edges])


def _lattice(sites: Sites, links: list[Link]) -> Mosaic | None:
    """Square to the page: rather with trees on the outer rows only, rather wide, and else as written."""
    cyclic = sites.cyclic
    found = lattice_rows([tuple(sorted(link)) for link in links]) if len(cyclic) > 4 else None
    if found is None or len({*map(sites.graph.is_mode, cyclic)}) > 1:
        return None
    trees = {site: len(sites.links[site]) - len(cyclic[site]) for site in cyclic}
    legs = {site: sites.first_leg(site) for site in cyclic}
    is_field = None not in legs.values()

    def cost(rows: list[list[int]]) -> tuple[bool, bool, int, list[int]]:
        return (
            any(trees[site] for row in rows[1:-1] for site in row[1:-1] or row),
            len(rows) > len(rows[0]),
            sum(map(trees.__getitem__, rows[0])) * sites.graph.is_mode(rows[0][0]),
            [(legs[site] or 0) if is_field else site for row in rows for site in row],
        )

    turns = [np.rot90(rows, turn).tolist() for rows in (found, found[::-1]) for turn in range(4)]
    return Mosaic.of(*min(turns, key=cost))


def nearly_a_lattice(sites: Sites) -> Mosaic | None:
    count, links = len(sites.cyclic), [*sites.cyclic.edges]
    for height in (height for height in range(2, count) if count % height == 0 and height**2 <= count > 7):
        width = count // height
        degrees = Counter({2: 4, 3: 2 * (height + width - 4), 4: (height - 2) * (width - 2)})
        for kept in _thinned(sites, links, degrees, most=(count - 2) // 4):
            if mosaic := _lattice(sites, kept):
                return mosaic
    return None


def nearly_a_comb(sites: Sites) -> Mosaic | None:
    """As a skip-chain field is. A spine that one more link only closes is a ring."""
    graph = sites.graph
    factors = {site for site in sites.links if len(sites.links[site]) == 1 and not graph.is_mode(site)}
    links = [link for link in sites.links.edges if factors.isdisjoint(link)]
    count, odd = divmod(len(sites.links) - len(factors), 2)
    if odd or count < 4 or len(sites.cyclic) == len(sites.cyclic.edges) == count:
        return None
    for kept in _thinned(sites, links, Counter({1: count, 2: 2, 3: count - 2}), most=count // 2):
        tree = nx.Graph(kept)
        spine = as_path(tree.subgraph(site for site in tree if len(tree[site]) > 1))
        if spine and nx.is_tree(tree) and len({*map(graph.is_mode, spine)}) == 1:
            spine = sites.forwards(spine)
            teeth = {site: other for site in spine for other in tree[site] if len(tree[other]) == 1}
            if len(teeth) == count:
                are_legs = all(map(sites.is_leg_end, teeth.values()))
                return Mosaic.of(spine) if are_legs else Mosaic.of(spine, teeth.values())
    return None


def _thinned(sites: Sites, links: list[Link], degrees: Counter[int], *, most: int) -> Iterator[list[Link]]:
    """The ways to leave out a few links so that the sites have these degrees.

    Links between sites that were written one after the other are the last to go.
    """
    extra = len(links) - sum(degree * count for degree, count in degrees.items()) // 2
    loose = [link for link in links if sites.cyclic.has_edge(*link)]
    if not 0 < extra <= min(most, _MOST_EXTRA):
        return
    had, wanted = Counter(site for link in links for site in link), sorted(degrees.elements())
    if math.comb(len(loose), extra) > _MOST_TRIALS:
        loose = [link for link in loose if max(had[site] for site in link) > wanted[-1]]
    loose.sort(key=lambda link: (abs(link[0] - link[1]) == 1, -max(link)))
    for dropped in islice(combinations(loose, extra), _MOST_TRIALS):
        left = dict(had)
        for site in (site for link in dropped for site in link):
            left[site] -= 1
        if sorted(left.values()) == wanted:
            yield [link for link in links if link not in dropped]


# Graphs that repeat one column and are no lattice: parallel chains, and bands of overlapping terms.


def rails(sites: Sites) -> Mosaic | None:
    """Chains one above another, and a hub that gathers each column: between two chains, and below more."""
    chains = _chains(sites)
    hubs = _hubs(sites, chains) if chains else []
    if not hubs:
        return None
    if len(chains) == 2:
        return Mosaic.of(chains[0], hubs, chains[1])
    # Half a column aside, the wires from a hub pass the lower chains.
    return Mosaic.of(*chains, [None, *hubs])


def _chains(sites: Sites) -> list[list[int]]:
    """Two or more paths of like sites, equally long and running the same way, with trees only at the ends."""
    kinds, cyclic = sites.graph.kinds, sites.cyclic
    alike = nx.Graph(link for link in cyclic.edges if kinds[link[0]] == kinds[link[1]])
    chains = [as_path(alike.subgraph(part)) or [] for part in sorted(nx.connected_components(alike), key=min)]
    if len(chains) < 2 or not chains[0] or len({*map(len, chains)}) > 1:
        return []
    if any(sites.branches(site, cyclic) for chain in chains for site in chain[1:-1]):
        return []
    steps = nx.single_source_shortest_path_length(cyclic, sites.forwards(chains[0])[0])
    return [chain if steps[chain[0]] < steps[chain[-1]] else chain[::-1] for chain in chains]


def _hubs(sites: Sites, chains: list[list[int]]) -> list[int]:
    """For each column the site that is linked to just that; nothing unless those are all the other sites."""
    columns = [frozenset(column) for column in zip(*chains, strict=True)]
    others = set(sites.cyclic).difference(*columns)
    gathering = {frozenset(sites.cyclic[site]): site for site in others}
    is_complete = len(others) == len(columns) and gathering.keys() == set(columns)
    return [gathering[column] for column in columns] if is_complete else []


def band(sites: Sites) -> Mosaic | None:
    """Terms that each move on by a few modes: a level row, with the modes above and below in turn."""
    terms, modes, stride = _windows(sites)
    if not terms:
        return None
    rest = sites.links.subgraph(set(sites.links).difference(terms))
    if nx.number_connected_components(rest) < len(modes) or not nx.is_forest(rest):
        return None
    is_bare = len(rest) == len(modes)  # modes that bear trees stay on one side, so that those make a row too
    size, abreast = len(sites.links[terms[0]]), 2 if is_bare and stride % 2 == 0 else 1
    blocks = {term: cell(1, 2 * k * stride) for k, term in enumerate(terms)}
    for index, mode in enumerate(modes):
        row = 2 * (index % 2) if is_bare else 2
        blocks[mode] = cell(row, 2 * (index // abreast * abreast) + abreast - size)
    for bond in (mode for mode in sites.graph.hidden if mode in blocks and len(sites.links[mode]) == 2):
        del blocks[bond]  # it runs straight from term to term
    if is_bare and stride == 1:
        blocks |= {modes[0]: cell(1, -2), modes[-1]: cell(1, 2 * len(terms))}
    return Mosaic.covering(blocks)


def _windows(sites: Sites) -> tuple[list[int], list[int], int]:
    """The terms beyond pairs and their modes in order, and the stride; empty if they do not slide."""
    near = sites.graph.neighbours
    held = {node: set(near[node]) for node in sites.graph.squares if len(near[node]) > 2}
    if sites.tensors or len(held) < 3 or len(sizes := {*map(len, held.values())}) > 1:
        return [], [], 0
    overlaps = {(a, b): len(held[a] & held[b]) for a, b in combinations(held, 2)}
    overlap, size = max(overlaps.values()), sizes.pop()
    stride = size - overlap
    terms = as_path(nx.Graph(pair for pair, count in overlaps.items() if count == overlap))
    if overlap < max(2, stride) or terms is None or len(terms) < len(held):
        return [], [], 0
    spans = {
        mode: [k for k, t in enumerate(terms) if mode in held[t]] for mode in set().union(*held.values())
    }
    modes = sorted(spans, key=lambda mode: (spans[mode][0], spans[mode][-1], mode))
    slides = all(held[term] == set(modes[k * stride :][:size]) for k, term in enumerate(terms))
    return (terms, modes, stride) if slides else ([], [], 0)


# The recognisers in turn.

_WITH_CYCLES = (
    *(band, rails, circuit, layers, lattice, ladder, environments, closed_circuit),
    *(by_series, nearly_a_comb, nearly_a_lattice, parity_checks),
)
_OF_TREES = star, circuit, closed_circuit, train, line, comb, by_series, hierarchy, uneven_comb, layers


def found_rows(graph: Graph) -> Iterator[Mosaic]:
    """The ways to draw a connected graph in rows, the most telling first."""
    if not {"term", "removed"}.isdisjoint(graph.kinds):
        return
    readings = [Sites(graph, tensors=graph.is_network)]
    if any(len(graph.neighbours[square]) > 2 for square in graph.squares):
        readings.append(Sites(graph, tensors=not graph.is_network))
    for sites in readings:
        patterns = _WITH_CYCLES if sites.cyclic else _OF_TREES
        yield from filter(None, (pattern(sites) for pattern in patterns))
