"""The one placer of rows: it spaces the cells, and puts what is not named around what is."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations, pairwise

import numpy as np

from interactome.diagram.geometry import (
    Array,
    are_crossed,
    distance_to_segment,
    first_least,
    heading,
    segments_cross,
    unit,
)
from interactome.diagram.layout.graph import CellRange, Graph, Link, Placement, pruned
from interactome.diagram.layout.hanging import Hanging, is_free, rows_of
from interactome.diagram.layout.sites import DOWN, PITCH, RIGHT, SLANT, UP, Places, Sites

Wire = tuple[int, int, int]  # the sites of a link, and the wire's rank in it
Ports = dict[Wire, tuple[complex, complex]]
Blocks = Mapping[int, CellRange]


def place_rows(graph: Graph, blocks: Blocks) -> Placement:
    """Every component of the graph must have a node among the blocks."""
    sites = Sites(graph, tensors=graph.is_network, kept=blocks)
    spacing = Spacing(sites, blocks)
    around = Surroundings(sites, *spacing.boxes())
    if spacing.make_room(around.hanging):
        around = Surroundings(sites, *spacing.boxes())
    return around.placement()


def place_around(graph: Graph, points: Places, spans: Places) -> Placement:
    """The rest of a graph around nodes that have their places already."""
    return Surroundings(Sites(graph, tensors=graph.is_network, kept=points), points, spans).placement()


# From cells to points. Columns are evenly spaced, and each row is as near the last as its links allow.

_NARROWEST_COLUMN, _LOWEST_ROW, _DIRECTED_ROW = 0.22, 1.3, 1.7
_FLATTEST = 0.3  # the least slope of a link between two rows
_STEEP = 0.5, 0.8  # and of links that cross: steeper if they are many, to pass between squares
_MANY = 12, 24
_INTO_A_CELL = 0.45  # how far a slanting tree reaches across its cell
_LEG_BESIDE_A_BOX = 0.9


class Spacing:
    def __init__(self, sites: Sites, blocks: Blocks) -> None:
        self._sites, self._blocks = sites, blocks
        self._rows = [
            sorted((n for n, block in blocks.items() if block.top <= row <= block.bottom), key=self._left)
            for row in range(1 + max(block.bottom for block in blocks.values()))
        ]
        self._lengths = dict(self._links())
        self._gaps = [0.0] * len(self._rows)  # the least above each row
        self._pitch = _NARROWEST_COLUMN
        level = [(a, b) for a, b in self._lengths if self._drop(a, b) <= 0]
        for link in level:
            self._separate(*link, self._lengths[link])
        for a, b in (pair for row in self._rows for pair in pairwise(row)):
            self._separate(a, b, min(self._room(a), self._room(b)))
        for node, block in blocks.items():  # a box's wires need room too
            if block.right > block.left and not sites.graph.is_mode(node):
                self._pitch = max(self._pitch, 1.2 / (block.right - block.left))
        self._widen_for_slanting_pairs(has_level_links=bool(level))

    def _widen_for_slanting_pairs(self, *, has_level_links: bool) -> None:
        """So that a diamond is about as wide as high, and an arrow between time slices passes their nodes."""
        graph = self._sites.graph
        pairs = [link for link, length in self._lengths.items() if length == 2 and self._drop(*link) > 0]
        if has_level_links:
            for a, b in pairs if graph.arrows else ():
                self._separate(a, b, 1.4 * min(self._drop(a, b), 3) * (self._run(a, b) >= 1))
        elif (self._sites.cyclic or max(map(len, self._rows)) < 3) and not self._cross(pairs):
            for a, b in pairs:
                self._separate(a, b, 1.15 if graph.arrows else 1.4)

    def _drop(self, a: int, b: int) -> int:
        """The rows from one block to another."""
        one, other = self._blocks[a], self._blocks[b]
        return max(one.top - other.bottom, other.top - one.bottom)

    def _left(self, node: int) -> float:
        return self._blocks[node].left

    def _run(self, a: int, b: int) -> float:
        """The columns from one block to another."""
        one, other = self._blocks[a], self._blocks[b]
        return max(one.left - other.right, other.left - one.right, 0)

    def _separate(self, a: int, b: int, distance: float) -> None:
        if run := self._run(a, b):
            self._pitch = max(self._pitch, distance / run)

    def _links(self) -> Iterator[tuple[Link, float]]:
        """The usual distance of two named sites, if they are linked or one other site joins them."""
        sites, blocks = self._sites, self._blocks
        for site in sites.links:
            named = [other for other in sites.links[site] if other in blocks]
            if site in blocks:
                yield from (((site, other), sites.length(site, other)) for other in named if site < other)
            elif len(named) == 2 or len({blocks[other].top for other in named}) > 1:
                for a, b in combinations(named, 2):
                    if len(named) == 2 or blocks[a].top != blocks[b].top:
                        yield (a, b), sites.length(site, a) + sites.length(site, b)

    def _room(self, node: int) -> float:
        """Between a node and its like in a row."""
        sites = self._sites
        if sites.is_leg_end(node):
            return PITCH
        if sites.graph.arrows:
            return 2.0
        is_paired = any(sites.length(node, other) == 2 for other in sites.links[node])
        return 1.7 if is_paired and len(sites.links[node]) > 1 else 1.3

    def make_room(self, hanging: Hanging) -> bool:
        """Part the cells for the trees that hang between them, and say whether that changed anything."""
        before = self.boxes()
        reach = defaultdict(list, {site: [*tree.values()] for site, tree in hanging.trees.items()})

        def extent(node: int, direction: complex) -> float:
            beyond = abs((before[1].get(node, 0j) * direction.conjugate()).real)
            return max([0, *((at * direction.conjugate()).real - beyond for at in reach[node])])

        if hanging.is_slanted:
            ways = [max(extent(node, way) for node in self._blocks) for way in (UP, DOWN)]
            step = max(ways) / _INTO_A_CELL * (1.25 if min(ways) else 1)
            self._gaps = [step] * len(self._rows)
        for number, row in enumerate(self._rows):
            for a, b in pairwise(row):
                between = extent(a, RIGHT) + extent(b, -RIGHT)
                if hanging.is_slanted:
                    self._separate(a, b, step)
                elif between > 1e-6:
                    self._separate(a, b, between + 1.2 * PITCH)
            if number and not hanging.is_slanted:
                above = [extent(n, DOWN) for n in self._rows[number - 1] if self._blocks[n].bottom < number]
                below = [extent(n, UP) for n in row if self._blocks[n].top == number]
                if between := max(above, default=0) + max(below, default=0):
                    self._gaps[number] = between + PITCH * (len(above) > 0 < len(below))
        return self.boxes() != before

    def _heights(self) -> list[float]:
        blocks, heights = self._blocks, [0.0]
        rising = defaultdict(list)
        for link, length in self._lengths.items():
            upper, lower = sorted(link, key=lambda node: blocks[node].top)
            if blocks[upper].bottom < blocks[lower].top:
                rising[blocks[lower].top].append((upper, lower, length))
        for row in range(1, len(self._rows)):
            steps = [(a, b) for a, b, _ in rising[row] if blocks[a].bottom == row - 1]
            slope = float(np.interp(len(steps), _MANY, _STEEP)) if self._cross(steps) else _FLATTEST
            is_spanned = not set(self._rows[row]).isdisjoint(self._rows[row - 1])
            least = (
                _DIRECTED_ROW if self._sites.graph.arrows else 1 if steps and not is_spanned else _LOWEST_ROW
            )
            needed = [heights[-1] + max(self._gaps[row], least)]
            for upper, lower, length in rising[row]:
                run = self._run(upper, lower) * self._pitch
                is_in_a_stack = not run and any(blocks[n].right > blocks[n].left for n in (upper, lower))
                rise = min(length, 1.15) if is_in_a_stack else max(length**2 - run**2, 0) ** 0.5
                needed.append(heights[blocks[upper].bottom] + max(rise, 0.75 * length, slope * run))
            heights.append(max(needed))
        return [-height for height in heights]

    def _cross(self, steps: list[Link]) -> bool:
        if self._sites.graph.arrows or len(steps) < 2:
            return False
        starts, ends = np.array(
            [[complex(self._left(n), self._blocks[n].top) for n in step] for step in steps]
        ).T
        return bool(are_crossed(starts, ends).any())

    def boxes(self) -> tuple[Places, Places]:
        """The middle of each block, and the span of each tensor that covers several cells."""
        heights, points, spans = self._heights(), {}, {}
        for node, (top, bottom, left, right) in self._blocks.items():
            low = complex(left * self._pitch, heights[bottom])
            high = complex(right * self._pitch, heights[top])
            points[node] = (low + high) / 2
            if low != high and not self._sites.graph.is_mode(node):
                spans[node] = (high - low) / 2
        self._shorten_legs(points, spans)
        return points, spans

    def _shorten_legs(self, points: Places, spans: Places) -> None:
        """A row or column that has only the ends of legs moves up to their tensors."""
        sites = self._sites
        for across, length in ((UP, _LEG_BESIDE_A_BOX), (RIGHT, 1.0)):
            lines = defaultdict(list)
            for node in points.keys() - spans.keys():
                lines[round((points[node] / across).real, 6)].append(node)
            for ends in lines.values():
                holders = [sites.graph.neighbours[end][0] for end in ends if sites.is_leg_end(end)]
                if len(holders) < len(ends) or not all(holder in points for holder in holders):
                    continue
                starts = [
                    _clipped(points[e], points[h], spans.get(h, 0j))
                    for e, h in zip(ends, holders, strict=True)
                ]
                legs = (np.array([points[end] for end in ends]) - starts) / across
                is_square = np.abs(legs.imag).max() < 1e-6 and abs(np.sign(legs.real).sum()) == len(ends)
                is_next = np.abs(legs).min() < (1.01 * self._pitch if across == RIGHT else 1.01 * _LOWEST_ROW)
                if is_square and is_next and np.abs(legs).min() > 1:
                    shift = across * np.sign(legs[0].real) * (length - np.abs(legs).min())
                    points |= {end: points[end] + complex(shift) for end in ends}


def _clipped(point: complex, centre: complex, span: complex) -> complex:
    """The nearest point of a box."""
    offset = point - centre
    x, y = (max(-half, min(half, at)) for at, half in ((offset.real, span.real), (offset.imag, span.imag)))
    return centre + complex(x, y)


# Around the placed nodes: first the sites that join them, then trees, and last the ties on the links.

_ON_A_LINK, _ON_A_NODE = 0.4, 0.8  # nearer than this, a node is in the way
_NUDGES = np.append(
    0, (np.array([[0.3], [0.55], [0.8], [1.2], [1.7], [2.4]]) * heading(np.arange(12) * np.pi / 6))
)
_BULGES = 0.7 + 0.3 * np.arange(10)
_BESIDE = 0.75  # between bonds that run side by side
_SLIDES = (0.5, 0.38, 0.62, 0.28, 0.72, 0.2, 0.8)


class Surroundings:
    def __init__(self, sites: Sites, points: Places, spans: Places) -> None:
        self._sites, self._graph = sites, sites.graph
        self._points, self._spans = dict(points), spans
        unplaced = {site: near for site, near in sites.links.adjacency() if site not in points}
        self._add_junctions(pruned(unplaced))
        self._rows = rows_of(self._points)
        self.hanging = Hanging(sites, dict(self._points), spans, self._wires(self._ports()))
        for root, tree in self.hanging.trees.items():
            self._points |= {site: self._points[root] + at for site, at in tree.items()}
        self._arcs: set[int] = set()
        self._bulges: dict[complex, float] = {}  # of the first arc over each length and direction

    def placement(self) -> Placement:
        self._add_ties()
        count = len(self._graph)
        points = np.array([self._points[node] for node in range(count)])
        spans = np.array([self._spans.get(node, 0j) for node in range(count)])
        ends = [(self._port(square, points[mode]), points[mode]) for square, mode in self._graph.wires]
        starts, stops = np.array(ends, dtype=complex).reshape(-1, 2).T
        is_crossed = are_crossed(starts, stops).any()
        shape = "tangle" if is_crossed else "lattice" if self._graph.without_trees() else "tree"
        return Placement(points, shape, self._legs(), spans if self._spans else None, frozenset(self._arcs))

    def _port(self, site: int, towards: complex) -> complex:
        at = self._points[site]
        return _clipped(towards, at, self._spans[site]) if site in self._spans else at

    def _placed_links(self) -> list[Link]:
        return [(a, b) for a, b in self._sites.links.edges if a in self._points and b in self._points]

    def _obstacles(self) -> tuple[Array, Array]:
        """Points that stand for the placed nodes, several for a box, and the node of each."""
        owners, points = list(self._points), list(self._points.values())
        for box, span in self._spans.items():
            xs, ys = (np.linspace(-half, half, int(5 * half) + 2) for half in (span.real, span.imag))
            covered = np.unique(self._points[box] + xs[:, None] + 1j * ys).tolist()
            owners, points = owners + [box] * len(covered), points + covered
        return np.array(points), np.array(owners)

    # Where links meet boxes.

    def _ports(self) -> Ports:
        """The two ends of each wire between placed sites."""
        ports = {}
        for a, b in self._placed_links():
            start = self._port(a, self._port(b, self._points[a]))
            for rank in range(len(self._sites.ties_of(a, b)) or 1):
                ports[a, b, rank] = start, self._port(b, start)
        wishes = self._evenly_along_boxes(ports)
        for key, (start, end) in ports.items():
            if key[0] in self._spans and key[1] in self._spans:
                narrow_first = sorted(key[:2], key=lambda box: abs(self._spans[box]))
                options = [wishes[box, key] for box in narrow_first]
                pairs = [
                    (self._port(key[0], self._port(key[1], at)), self._port(key[1], at)) for at in options
                ]
                misses = [
                    abs(((at - own[0]) / complex(unit(end - start))).imag)
                    for at, own in zip(options, pairs, strict=True)
                ]
                best = pairs[first_least(misses)]
                if abs(best[1] - best[0]) < abs(end - start) + 1e-6:
                    ports[key] = best
        return ports

    def _evenly_along_boxes(self, ports: Ports) -> dict[tuple[int, Wire], complex]:
        """Where each box would have each wire: one in the middle of its side, and more from end to end."""
        sides = defaultdict(list)
        for key, (start, end) in ports.items():
            for box, other, way in ((key[0], key[1], end - start), (key[1], key[0], start - end)):
                if box in self._spans:
                    span, offset = self._spans[box], self._points[other] - self._points[box]
                    is_upright = span.imag == 0 or (span.real > 0 and abs(way.imag) > abs(way.real))
                    side = np.sign(round(way.imag if is_upright else way.real, 6))
                    along = complex(span.real) if is_upright else complex(0, -span.imag)
                    sides[box, along, side].append((other in self._spans, (offset / along).real, key))
        wishes = {}
        for (box, along, _), wires in sides.items():
            spots = np.linspace(-1, 1, len(wires)).tolist() if len(wires) > 1 else [0.0]
            for is_to_a_box, offset, key in sorted(wires):  # a wire to one cell has no choice, so it is first
                spot = spots.pop(0 if is_to_a_box else first_least(np.abs(np.array(spots) - offset)))
                wishes[box, key] = self._points[box] + along * spot
        return wishes

    def _wires(self, ports: Ports) -> dict[int, list[tuple[complex, complex]]]:
        wires: dict[int, list[tuple[complex, complex]]] = {site: [] for site in self._points}
        for (a, b, _), (start, end) in ports.items():
            wires[a].append((start, complex(unit(end - start))))
            wires[b].append((end, complex(unit(start - end))))
        return wires

    # Sites that are not named and hang from no single one.

    def _add_junctions(self, waiting: set[int]) -> None:
        """Breadth first from the placed sites: amid their neighbours, or in a new row if those are level."""
        links = self._sites.links
        while frontier := [site for site in sorted(waiting) if any(n in self._points for n in links[site])]:
            wishes, rows = {}, defaultdict(list)
            for site in frontier:
                near = np.array([self._points[other] for other in links[site] if other in self._points])
                wishes[site] = complex(near.mean())
                is_in_line = (
                    len(near) == 2 and np.abs(self._obstacles()[0] - wishes[site]).min() > 1.2 * _ON_A_NODE
                )
                if np.ptp(near.imag) < 0.3 and not (is_in_line and self._is_clear(site, wishes[site])):
                    rows[round(wishes[site].imag, 6)].append(site)
            for height, row in rows.items():
                row.sort(key=lambda site: round(wishes[site].real, 6))
                wishes |= self._new_row(row, height, wishes)
            for site in frontier:
                places = wishes[site] + _NUDGES
                costs = 0.5 * np.abs(_NUDGES) + 0.2 * np.abs(_NUDGES.imag) + self._clashes(site, places, 1.5)
                costs += 1e-3 * np.abs(places.real)  # if in doubt, towards the middle
                self._points[site] = complex(
                    places[0 if self._is_clear(site, places[0]) else first_least(costs)]
                )
            waiting -= set(frontier)

    def _new_row(self, row: list[int], height: float, wishes: Places) -> Places:
        links, heights = self._sites.links, np.array([at.imag for at in self._points.values()])
        near = [(k, other) for k, site in enumerate(row) for other in links[site] if other in self._points]
        ends = [self._points[other].real for _, other in near]
        xs = spaced(np.array([wishes[site].real for site in row]), max(1.3, np.ptp(ends) / (len(row) + 1)))
        xs += (min(ends) + max(ends) - xs[0] - xs[-1]) / 2 * (len(row) > 1)
        rise = max(
            max(self._sites.length(row[k], other), 0.45 * abs(xs[k] - self._port(other, xs[k]).real))
            for k, other in near
        )
        below, above = heights[heights < height - 0.1], heights[heights > height + 0.1]
        if len(below) and len(above):
            rise = min(rise, (height - below.max()) / 2)
        is_up = not len(above) and bool(len(below) or self._graph.arrows)
        return {
            site: complex(x, height + rise * (1 if is_up else -1)) for site, x in zip(row, xs, strict=True)
        }

    def _is_clear(self, site: int, at: complex) -> bool:
        return bool(self._clashes(site, np.array([at]))[0] < 1e-6)

    def _clashes(self, site: int, places: Array, link_room: float = 1) -> Array:
        """How much a site at each place would crowd nodes and links, and its own links graze nodes."""
        points, owners = self._obstacles()
        costs = 12 * _shortfall(np.abs(places[:, None] - points).min(axis=1), _ON_A_NODE)
        if links := self._placed_links():
            starts, ends = np.array([[self._points[a], self._points[b]] for a, b in links]).T
            costs += 6 * _shortfall(
                distance_to_segment(places[:, None], starts, ends).min(axis=1), _ON_A_LINK
            )
        for other in filter(self._points.__contains__, self._sites.links[site]):
            start = self._port(other, complex(places[0]))
            off = distance_to_segment(points[owners != other], places[:, None], start)
            costs += 3 * _shortfall(off.min(axis=1, initial=np.inf), link_room * _ON_A_LINK)
        return costs

    # The squares of pairs and the modes of bonds.

    def _add_ties(self) -> None:
        ports, (points, owners) = self._ports(), self._obstacles()
        wires = self._wires(ports)
        straight: dict[int, tuple[complex, complex]] = {}
        blocked: dict[int, tuple[complex, complex]] = {}
        for a, b in self._placed_links():
            ties = sorted(self._sites.ties_of(a, b), key=lambda tie: self._rank(a, tie))
            ends = [ports[a, b, rank] for rank in range(len(ties))]
            others = points[(owners != a) & (owners != b)]
            if any((distance_to_segment(others, *own) < _ON_A_LINK * 0.75).any() for own in ends):
                blocked |= dict(zip(ties, ends, strict=True))
            elif len(set(ends)) == len(ends) and not self._is_a_lone_matrix(a, b):
                straight |= dict(zip(ties, ends, strict=True))
            else:
                self._add_bundle(ties, *ends[0], [way for site in (a, b) for _, way in wires[site]])
        self._points |= {tie: (start + end) / 2 for tie, (start, end) in straight.items()}
        plain = [ports[key] for key in ports if not self._sites.ties_of(*key[:2])]
        lines: Array = np.array([*straight.values(), *plain], dtype=complex).reshape(-1, 2)
        self._slide_out_of_crossings(straight, lines)
        for tie in sorted(blocked, key=lambda tie: round(abs(blocked[tie][1] - blocked[tie][0]), 6)):
            self._add_arc(tie, *blocked[tie], lines)

    def _rank(self, tensor: int, tie: int) -> int:
        written = self._graph.written(tensor)
        return written.index(tie) if tie in written else tie

    def _is_a_lone_matrix(self, a: int, b: int) -> bool:
        """Whether this is one matrix between two ends that stand beside cells of another diagram."""
        x, other = self._points[a].real, self._points[b].real
        return len(self._graph) == 3 and x == other != 0 and bool(self._sites.ties_of(a, b))

    def _add_bundle(self, ties: list[int], start: complex, end: complex, ways: list[complex]) -> None:
        """Side by side as written. If other wires leave to one side only, they bow to the other."""
        across = complex(1j * unit(end - start))
        across = across if round(across.real - across.imag, 6) > 0 else -across  # to the right, or down
        is_before, is_after = (not is_free(ways, way) for way in (-across, across))
        first = -(len(ties) - 1) * (0.5 if is_before == is_after else is_after)
        if len(ties) == 1:
            first = -np.sign(start.real)
        step = _BESIDE if first == round(first) else PITCH
        for k, tie in enumerate(ties):
            self._points[tie] = (start + end) / 2 + across * step * (first + k)
            self._arcs |= {tie} if first + k else set()

    def _slide_out_of_crossings(self, ties: Mapping[int, tuple[complex, complex]], lines: Array) -> None:
        """Between two rows whose links cross, the ties make a row. Others move as little as they can."""
        starts, ends = lines.T
        crossed = are_crossed(starts, ends)
        gaps = defaultdict(list)
        for index, (tie, own) in enumerate(ties.items()):
            low, high = sorted(own, key=lambda at: at.imag)
            gaps[round(low.imag, 6), round(high.imag, 6)].append((index, tie, low, high))
        for (bottom, top), found in gaps.items():
            indices, nodes, lows, highs = map(np.array, zip(*found, strict=True))
            if bottom < top and len(found) > 3 and not np.ptp(highs.real):  # a fan is roomier near its leaves
                self._points |= dict(zip(nodes.tolist(), (lows + (highs - lows) / 3).tolist(), strict=True))
                continue
            if bottom < top and 2 * crossed[indices].sum() >= len(found) > 3:
                self._points |= dict(zip(nodes.tolist(), _lined_up(lows, highs).tolist(), strict=True))
                continue
            for index, tie, low, high in (entry for entry in found if crossed[entry[0]]):
                stops = low + (high - low) * np.array(_SLIDES)
                off = np.delete(distance_to_segment(stops[:, None], starts, ends), index, axis=1).min(axis=1)
                others = np.array([at for node, at in self._points.items() if node != tie])
                apart = np.abs(stops[:, None] - others).min(axis=1)
                room = np.minimum(np.minimum(off / _ON_A_LINK, apart / _ON_A_NODE), 1)
                self._points[tie] = complex(stops[first_least(-room)])

    def _add_arc(self, tie: int, start: complex, end: complex, lines: Array) -> None:
        """The flattest arc that clears nodes and crosses least: rather as its like, or above, or left."""
        side = complex(1j * unit(end - start))
        side = side if round(side.imag - side.real, 6) > 0 else -side
        least = 0.09 * abs(end - start)
        bulges = np.concatenate([least + _BULGES, -least - _BULGES])
        shares = np.linspace(0, 1, 12)  # an even number, as a corner on a wire would hide a crossing
        curves = start + (end - start) * shares + side * bulges[:, None] * 4 * shares * (1 - shares)
        tops = (start + end) / 2 + side * bulges
        points, owners = self._obstacles()
        others = points[~np.isin(owners, self._sites.ties[tie])]
        firsts, lasts = curves[:, :-1, None], curves[:, 1:, None]
        chord = np.round(side * abs(end - start), 6)
        costs = 0.4 * np.abs(bulges) + 0.5 * (bulges < 0) - 3 * (bulges == self._bulges.get(chord, 0))
        costs += 6 * _shortfall(distance_to_segment(others, firsts, lasts).min(axis=(1, 2)), 1.4 * _ON_A_LINK)
        costs += 8 * _shortfall(np.abs(tops[:, None] - others).min(axis=1), _ON_A_NODE)
        costs += 4 * _shortfall(
            distance_to_segment(tops[:, None], *lines.T).min(axis=1, initial=np.inf), _ON_A_LINK
        )
        costs += 0.8 * segments_cross(firsts, lasts, *lines.T).sum(axis=(1, 2))
        best = first_least(costs)
        self._points[tie] = complex(tops[best])
        self._arcs.add(tie)
        self._bulges.setdefault(chord, bulges[best])

    # The open legs that copy tensors and cores add later.

    def _legs(self) -> Array:
        """Alike along a row: slanting in a lattice, and else away from the other rows."""
        graph, points, links = self._graph, self._points, self._sites.links
        legs = np.zeros(len(graph), dtype=complex)
        chains = [row for row in self._rows if any(links.has_edge(*pair) for pair in pairwise(row))]

        def is_open(node: int, way: complex) -> bool:
            near = [other for other in graph.neighbours[node] if other not in self._arcs]
            return is_free(unit(np.array([points[other] for other in near]) - points[node]).tolist(), way)

        for row in self._rows:
            outwards = DOWN if row is self._rows[-1] and len(self._rows) > 1 else UP
            ways = [SLANT] * (len(chains) > 1) + [outwards, -outwards, RIGHT, SLANT]
            inner = [node for node in row if len(graph.neighbours[node]) > 1] or row
            legs[row] = next((way for way in ways if all(is_open(node, way) for node in inner)), 0)
            for node in row if row in chains else ():  # a hidden site's core takes over the leg of its leaf
                if graph.kinds[node] == "hidden" and legs[node] == UP and not is_open(node, DOWN):
                    legs[node] = DOWN
        for tie, (a, b) in self._sites.ties.items():
            if abs((points[a] - points[b]).imag) < 1e-6:
                legs[tie] = UP if legs[a] in (UP, DOWN) else 0
            elif abs((points[a] - points[b]).real) < 1e-6 and legs[a] == SLANT:
                legs[tie] = RIGHT
        return legs


def _shortfall(distance: Array, room: float) -> Array:
    return np.maximum(1 - distance / room, 0)


def spaced(wishes: Array, step: float) -> Array:
    """Places near these, in this order and at least `step` apart."""
    offsets = step * np.arange(len(wishes))
    slack = wishes - offsets
    return (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2 + offsets


def _lined_up(lows: Array, highs: Array) -> Array:
    """A point on each link between two rows, all at the height where they have most room."""
    most = max(len(set(lows.tolist())), len(set(highs.tolist())))
    shares = [1 / count for count in range(2, 2 + most)]
    rows = [lows + (highs - lows) * share for near in shares for share in (near, 1 - near)]
    return max(rows, key=lambda row: round(np.diff(np.sort(row.real)).min(initial=np.inf), 6))
