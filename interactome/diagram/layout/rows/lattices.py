"""Lattices and ladders."""

import numpy as np

from interactome.diagram.geometry import Array
from interactome.diagram.layout.rows.sites import (
    DOWN,
    SLANT,
    UP,
    Places,
    RowPlacement,
    Sites,
    breadth,
    with_trees,
)
from interactome.model.structure import lattice_rows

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
