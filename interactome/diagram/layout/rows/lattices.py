"""Graphs that repeat one column: lattices and ladders, parallel chains, and bands of overlapping terms."""

import networkx as nx
import numpy as np

from interactome.diagram.geometry import unit
from interactome.diagram.layout.rows.sites import DOWN, UP, Places, Rows, Sites, along, breadth, with_trees
from interactome.model.structure import lattice_rows

SLANT = complex(unit(1 + 1j))
_INTO_A_CELL = 0.45  # how far a slanting tree reaches across its cell


def lattice(sites: Sites) -> Rows | None:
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
        # Trees that slant both ways share a cell.
        across = down = max(
            across, reach / _INTO_A_CELL * (1.25 if max(map(len, branches.values())) > 1 else 1)
        )
    else:
        across = max(across, breadth(trees.values()))
    places = {int(site): complex(x * across, -y * down) for (y, x), site in np.ndenumerate(grid)}
    legs = dict.fromkeys(cyclic, SLANT) | {
        node: 1 + 0j
        for node, (a, b) in sites.ties.items()
        if a in cyclic and b in cyclic and places[a].real == places[b].real
    }
    return sites.rows(with_trees(places, trees), legs)


def _awkwardness(sites: Sites, grid: np.ndarray, branches: dict[int, list[int]]) -> tuple[bool, bool, int]:
    """Rather with upright trees, rather wide than tall, and with legs on top but leaves below."""
    on_top = sum(len(branches[site]) for site in grid[0])
    return (
        _upright_trees(sites, grid, branches) is None,
        len(grid) > len(grid[0]),
        on_top if sites.graph.is_mode(grid[0, 0]) else -on_top,
    )


def _upright_trees(
    sites: Sites, grid: np.ndarray, branches: dict[int, list[int]]
) -> dict[int, Places] | None:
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


def rails(sites: Sites) -> Rows | None:
    """Chains of one length, one above another, and the sites that gather each column in one more row."""
    kinds, links = sites.graph.kinds, sites.links
    alike = nx.Graph(link for link in sites.cyclic.edges if kinds[link[0]] == kinds[link[1]])
    chains = [along(alike.subgraph(part)) or [] for part in sorted(nx.connected_components(alike), key=min)]
    if len(chains) < 2 or len({len(chain) for chain in chains}) > 1 or len(chains[0]) < 2:
        return None
    steps = nx.single_source_shortest_path_length(links, chains[0][0])
    chains = [chain if steps[chain[0]] < steps[chain[-1]] else chain[::-1] for chain in chains]
    columns = {site: column for chain in chains for column, site in enumerate(chain)}
    hubs = [site for site in sites.cyclic if site not in columns]
    gathered = [{columns.get(other, -1) for other in sites.cyclic[hub]} for hub in hubs]
    if sorted(map(sorted, gathered)) != [[column] for column in range(len(chains[0]))] or len(chains) * len(
        hubs
    ) + len(hubs) != len(sites.cyclic):
        return None
    if any(sites.branches(site, sites.cyclic) for chain in chains for site in chain[1:-1]):
        return None
    is_between = len(chains) == 2  # which needs no crossing
    rise = max(sites.length(hub, other) for hub in hubs for other in sites.cyclic[hub]) if is_between else 1.5
    trees = {
        hub: sites.hung(hub, sites.branches(hub, sites.cyclic), 1 if is_between else DOWN) for hub in hubs
    }
    reach = max((at.real for tree in trees.values() for at in tree.values()), default=0)
    step = max(2, reach + 1.2) if is_between else 1.0 * len(chains)
    places: Places = {}
    for row, chain in enumerate(chains):
        height = (1 - 2 * row) * rise if is_between else (len(chains) - row) * rise
        places |= {site: complex(column * step, height) for column, site in enumerate(chain)}
        for end, outwards in ((chain[0], -1), (chain[-1], 1)):
            trees[end] = sites.hung(end, sites.branches(end, sites.cyclic), outwards)
    for hub, (column,) in zip(hubs, gathered, strict=True):
        places[hub] = complex((column + 0.5 * (not is_between)) * step)
    return sites.rows(
        with_trees(places, trees),
        dict.fromkeys(hubs, 1 if is_between else DOWN) | dict.fromkeys(columns, SLANT),
    )


def band(sites: Sites) -> Rows | None:
    """Terms that each move on by a few modes: a level row, with the modes above and below in turn."""
    graph = sites.graph
    terms = {node: set(graph.neighbours[node]) for node in graph.squares if len(graph.neighbours[node]) > 2}
    if sites.tensors or len(terms) < 3 or len(sizes := {len(modes) for modes in terms.values()}) > 1:
        return None
    overlaps = {(a, b): len(terms[a] & terms[b]) for a in terms for b in terms if a < b}
    overlap, size = max(overlaps.values()), sizes.pop()
    order = along(nx.Graph(pair for pair, count in overlaps.items() if count == overlap)) or []
    stride = size - overlap
    spans = {
        mode: [k for k, term in enumerate(order) if mode in terms[term]]
        for mode in set().union(*terms.values())
    }
    modes = sorted(spans, key=lambda mode: (spans[mode][:1], spans[mode][-1:], mode))
    windows = [set(modes[k * stride :][:size]) for k in range(len(terms))]
    if overlap < max(2, stride) or windows != [terms[term] for term in order]:
        return None
    rest = sites.links.copy()
    rest.remove_nodes_from(terms)
    if (
        not set(modes) <= set(rest)
        or nx.number_connected_components(rest) < len(modes)
        or not nx.is_forest(rest)
    ):
        return None
    # Modes that bear trees stay on one side, so that the trees make a row too.
    is_bare = len(rest) == len(modes)
    step = 1.5 if stride < 3 else 0.6 * stride
    abreast = 2 if is_bare and stride % 2 == 0 else 1
    sides = {mode: (UP, DOWN)[index % 2] if is_bare else DOWN for index, mode in enumerate(modes)}
    places: Places = {term: complex(k * step) for k, term in enumerate(order)}
    for index, mode in enumerate(modes):
        column = index // abreast * abreast + (abreast - size) / 2
        places[mode] = column * step / stride + sides[mode] * (0.4 * size if is_bare else 0.6 * size)
    if is_bare and stride == 1:
        places |= {modes[0]: -1 + 0j, modes[-1]: places[order[-1]] + 1}
    trees = {mode: sites.hung(mode, sites.branches(mode, terms), DOWN) for mode in modes}
    return sites.rows(with_trees(places, trees), (sides if is_bare else {}) | dict.fromkeys(terms, UP))
