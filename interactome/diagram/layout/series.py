"""Rows from numbered names: a row for each series, such as z1, z2, z3, and a column for each number."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import islice, pairwise, permutations

from interactome.diagram.layout.graph import CellRange, Graph, Mosaic, cell
from interactome.diagram.layout.sites import Sites

_MOST_ORDERS = 720
_MOST_UNNUMBERED = 2


def by_series(sites: Sites) -> Mosaic | None:
    """If one series is a chain, and most links then join neighbouring cells. One that closes is a ring."""
    graph, links, cyclic = sites.graph, sites.links, sites.cyclic
    nodes = [site for site in links if graph.is_mode(site) != sites.tensors]
    blocks = series_cells(graph, nodes, [*links.edges], directed=False)
    others = [node for node in nodes if node not in blocks]
    if len(nodes) < 4 or len(others) > _MOST_UNNUMBERED or not all(graph.series(n)[0] for n in blocks):
        return None
    steps = [(blocks[a], blocks[b]) for a, b in links.edges if a in blocks and b in blocks]
    far = sum(abs(a.top - b.top) > 1 or abs(a.left - b.left) > 1 for a, b in steps)
    rows = {block.top for block in blocks.values()}
    is_ring = (
        len(cyclic) == len(cyclic.edges)
        and len({blocks[n].top if n in blocks else -n - 1 for n in cyclic}) == 1
    )
    if is_ring or len(rows) + len(others) < 2 or not 3 * far <= len(steps) > 0:
        return None
    for tensor in others[:1] if sites.tensors else ():  # one that has a bond to each of several spans them
        below = [blocks[other] for other in links[tensor] if other in blocks]
        if len(below) > 1 and not any(block.top for block in below):
            blocks[tensor] = CellRange(-1, -1, min(below).left, max(below).left)
    return Mosaic.covering(blocks)


def series_cells(
    graph: Graph, nodes: Iterable[int], links: Collection[tuple[int, int]], *, directed: bool
) -> dict[int, CellRange]:
    """The cells of the nodes that are in a series; none unless one series is a chain of links."""
    found: dict[str, dict[int, int]] = defaultdict(dict)
    for node in nodes:
        stem, number = graph.series(node)
        if number is not None and found[stem].setdefault(number, node) != node:
            return {}
    joined = {*links, *(() if directed else (link[::-1] for link in links))}
    series = [dict(sorted(own.items())) for own in found.values() if len(own) > 1]
    chains = [own for own in series if all(step in joined for step in pairwise(own.values()))]
    if not chains or (len(series) == 1 and len(chains[0]) < 3):
        return {}
    series += [own for own in found.values() if len(own) == 1 and own.keys() <= chains[0].keys()]
    columns = {number: k for k, number in enumerate(sorted({number for own in series for number in own}))}
    places = {node: (k, columns[number]) for k, own in enumerate(series) for number, node in own.items()}
    steps = [(*places[a], *places[b]) for a, b in links if a in places and b in places]

    def cost(rows: tuple[int, ...]) -> tuple[int, ...]:
        """Arrows that point up within a column, and then anywhere; lengths; and chains that lie low."""
        drops = [(rows[second] - rows[first], x == y) for first, x, second, y in steps]
        upwards = [is_upright for drop, is_upright in drops if directed and drop < 0]
        low = sum(rows[k] for k, own in enumerate(series) if own in chains)
        return sum(upwards), len(upwards), sum(drop**2 * (1 + is_upright) for drop, is_upright in drops), low

    rows = min(islice(permutations(range(len(series))), _MOST_ORDERS), key=cost)
    return {node: cell(rows[k], column) for node, (k, column) in places.items()}
