"""Which way the legs and trees of nodes in rows point: into free space, and alike along a row."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from interactome.diagram.layout.sites import DOWN, LEFT, PITCH, RIGHT, SLANT, UP, Places, Sites

Wires = Mapping[int, list[tuple[complex, complex]]]  # the start and direction of each wire of each site
_CLEAR = 0.8  # the cosine of the least angle between a leg and a wire
_INWARD = 0.95  # the length of a leg that runs from a tall box towards other nodes


def is_free(directions: Collection[complex], direction: complex) -> bool:
    return all((taken * direction.conjugate()).real < _CLEAR for taken in directions)


def rows_of(points: Mapping[int, complex]) -> list[list[int]]:
    """The nodes at each height from the top, each row from the left."""
    rows = defaultdict(list)
    for node in sorted(points, key=lambda node: (-round(points[node].imag, 6), points[node].real)):
        rows[round(points[node].imag, 6)].append(node)
    return list(rows.values())


class Hanging:
    """`trees` has, for each placed site, the places of all that hangs from it, relative to it."""

    def __init__(self, sites: Sites, points: Places, spans: Places, wires: Wires) -> None:
        self._sites, self._graph, self._points, self._spans = sites, sites.graph, points, spans
        self._wires = wires
        self._taken = {site: [direction for _, direction in wires[site]] for site in points}
        self._waiting = {site: sites.branches(site, points) for site in points}
        self._branches = dict(self._waiting)
        self._rows = rows_of(points)
        self.trees: dict[int, Places] = {site: {} for site in points}
        for box in (site for site in spans if self._waiting[site]):
            self._from_a_box(box)
        for row in self._rows:
            self._level_at_the_ends(row)
        self.is_slanted = self._needs_a_slant()
        for row in self._rows:
            self._upright(row)

    def _hang(self, site: int, branches: list[int], direction: complex, start: complex = 0j) -> None:
        if branches:
            length = abs(direction)
            tree = self._sites.hung(site, branches, direction / length)
            self.trees[site] |= {node: start + at * length for node, at in tree.items()}
            self._waiting[site] = [other for other in self._waiting[site] if other not in branches]
            self._taken[site].append(direction / length)

    def _is_open(self, site: int, direction: complex) -> bool:
        return is_free(self._taken[site], direction)

    def _stem(self, branch: int) -> str | None:
        stem, number = self._graph.series(branch)
        return None if number is None else stem

    def _stems(self, branches: Iterable[int]) -> set[str | None]:
        return {*map(self._stem, branches)} - {None}

    def _as_written(self, site: int) -> list[int]:
        return sorted(self._waiting[site], key=lambda branch: self._sites.position(site, branch))

    def _are_outermost(self, site: int, branches: list[int]) -> bool:
        """Whether these are a tensor's first and last index, which textbooks draw to the left and right."""
        return [self._sites.position(site, branch) for branch in branches] == [0, 1]

    # Level legs.

    def _level_at_the_ends(self, row: list[int]) -> None:
        if self._graph.arrows:  # only a chain in time has its first factor beside it
            for site in row:  # in the network this mode is a plain bond, which should be straight
                is_between_two = len(self._taken[site]) == len(self._waiting[site]) == 1
                if is_between_two and self._graph.kinds[site] == "hidden":
                    self._hang(site, self._waiting[site], -self._taken[site][0])
            if any(way.real > 0.99 for way in self._taken[row[0]]) and self._is_open(row[0], LEFT):
                self._hang(row[0], self._waiting[row[0]], LEFT)
        elif len(row) == 1:
            self._level_in_a_column(row[0])
        else:
            ends = [
                (site, side, self._surplus(row, site, side))
                for site, side in ((row[0], LEFT), (row[-1], RIGHT))
            ]
            for site, side, branches in ends:
                if self._is_open(site, side) and not self._is_open(site, -side):
                    self._hang(site, branches, side)

    def _level_in_a_column(self, site: int) -> None:
        """As in a transfer matrix. The legs of a gate or of a matrix go on as its wires came."""
        branches, taken = self._as_written(site), self._taken[site]
        sides = [side for side in (LEFT, RIGHT) if self._is_open(site, side)]
        if self._graph.is_mode(site) or not sides or site in self._spans:
            return
        if len(sides) == 1:  # beside an environment
            self._hang(site, branches[-1:] if sides == [RIGHT] else branches[:1], sides[0])
            return
        is_gate = len(taken) > 1 and (self._is_open(site, UP) or self._is_open(site, DOWN))
        outer = [*branches[:1], *branches[1:][-1:]]
        if len(outer) == 2 and (self._are_outermost(site, outer) or (len(branches) == 2 and not is_gate)):
            self._hang(site, outer[:1], LEFT)
            self._hang(site, outer[1:], RIGHT)
        elif len(branches) == 1 and len(taken) > 1 and self._sites.position(site, branches[0]) in (0, 1):
            self._hang(site, branches, RIGHT if self._sites.position(site, branches[0]) else LEFT)

    def _surplus(self, row: list[int], end: int, side: complex) -> list[int]:
        """The branch, if any, that the end of a row has beyond those of the other sites."""
        sites, branches = self._sites, self._waiting[end]
        if not branches:
            return []
        others = [site for site in row[1:-1] if self._waiting[site]] or [row[-1] if side == LEFT else row[0]]
        stems = self._stems(branch for site in others for branch in self._branches[site])
        shapes = {sites.shape(site, branch) for site in others for branch in self._waiting[site]}
        if others[0] in row[1:-1]:
            usual = max(len(self._waiting[site]) for site in others)
        elif len(row) > 2 and len(branches) == 1:
            usual = 0
        else:  # no site between the ends shows what is usual
            usual = sum(self._stem(branch) in stems for branch in branches)
            is_outermost = any(sites.position(end, branch) == (side == RIGHT) for branch in branches)
            is_in_train = self._sites.position(end, self._onward(row, side)) == (side == LEFT)
            usual = 2 if len(branches) == 2 and not (is_outermost and is_in_train) else usual
        if len(branches) <= usual:
            return []

        def oddness(branch: int) -> tuple[bool, bool, float, float]:
            is_new = sites.shape(end, branch) not in shapes, self._stem(branch) not in stems
            return *is_new, side.real * sites.position(end, branch), side.real * branch

        return [max(branches, key=oddness)]

    def _onward(self, row: list[int], side: complex) -> int:
        """The site that an end is linked to: its neighbour in the row if it can be."""
        end, neighbour = row[:2] if side == LEFT else row[:-3:-1]
        return neighbour if neighbour in self._sites.links[end] else min(self._sites.links[end])

    # Upright and slanting legs.

    def _is_enclosed(self, site: int) -> bool:
        return not self._is_open(site, UP) and not self._is_open(site, DOWN)

    def _is_in_a_lattice(self, site: int) -> bool:
        return not any(self._is_open(site, way) and self._is_open(site, -way) for way in (RIGHT, UP))

    def _needs_a_slant(self) -> bool:
        """If one tree in a lattice cannot stand upright, all slant alike. So do the leaves of a field."""
        roots = [site for site in self._points if self._waiting[site] and self._is_in_a_lattice(site)]
        if self._graph.arrows or not all(self._is_open(site, SLANT) for site in roots):
            return False
        is_field = len(roots) == len(self._points) and all(map(self._graph.is_mode, roots))
        is_crowded = any(
            self._is_enclosed(site) or len(self._waiting[site]) == 2 for site in roots if len(roots) > 3
        )
        return is_field or is_crowded

    def _upright(self, row: list[int]) -> None:
        roots = [site for site in row if self._waiting[site]]
        usual = self._usual_side(row, roots)
        sides: dict[str | None, complex] = {}  # by stem, so that a lone leg joins its like
        for site in sorted(roots, key=lambda site: -len(self._waiting[site])):
            branches = self._waiting[site]
            if self.is_slanted and self._is_open(site, SLANT):
                self._hang(site, branches[::2], SLANT)
                self._hang(site, branches[1::2], -SLANT)
            elif self._is_open(site, UP) and self._is_open(site, DOWN) and len(branches) > 1:
                upper, lower = branches[: len(branches) // 2], branches[len(branches) // 2 :]
                if self._graph.is_mode(site):  # its leaves stay below, and its factors go above
                    upper = [b for b in branches if not self._graph.is_mode(b)] or upper
                    lower = [b for b in branches if b not in upper]
                for own, side in ((upper, UP), (lower, DOWN)):
                    sides |= dict.fromkeys(map(self._stem, own), side)
                    self._hang(site, own, side)
            else:
                stem = self._stem(branches[0])
                side = usual if stem is None else sides.get(stem, usual)
                self._hang(site, branches, self._opening(site, side))

    def _usual_side(self, row: list[int], roots: list[int]) -> complex:
        """Away from the other rows. A lone row has its legs below, and a prior stands above its mode."""
        side = UP if self._graph.arrows or (len(self._rows) > 1 and row is self._rows[0]) else DOWN
        return next((d for d in (side, -side) if all(self._is_open(site, d) for site in roots)), side)

    def _opening(self, site: int, side: complex) -> complex:
        """This side if it is free, or else the first that is, or the one that is farthest from any wire."""
        turns = [side, -side, RIGHT, LEFT, SLANT, -SLANT.conjugate(), -SLANT, SLANT.conjugate()]
        if free := [turn for turn in turns if self._is_open(site, turn)]:
            return free[0]
        turns = np.exp(2j * np.pi * np.arange(24) / 24).tolist()
        return min(turns, key=lambda turn: max((turn * d.conjugate()).real for d in self._taken[site]))

    # Legs of a box that spans cells.

    def _from_a_box(self, box: int) -> None:
        span, branches = self._spans[box], self._as_written(box)
        is_wide = span.real >= span.imag
        end, sides = (RIGHT, (DOWN, UP)) if is_wide else (DOWN, (RIGHT, LEFT))
        half = span.real if is_wide else span.imag
        wired = [side for side in sides if not self._is_open(box, side)]
        free_ends = [way for way in (-end, end) if self._is_open(box, way)]
        if is_wide and len(branches) > 1 and len(free_ends) == 2 and (wired or len(branches) > 2):
            is_operator = not wired and len(self._stems(branches)) > 1
            outer = [branches[0], branches[-1]]
            if self._are_outermost(box, outer) and (len(branches) == 2 if wired else self._are_odd(branches)):
                for branch, way in zip(outer, free_ends, strict=True) if not is_operator else ():
                    self._hang(box, [branch], way, way * half)
        for way in free_ends if is_wide and len(branches) == 1 else ():  # the last site of a train
            if self._sites.position(box, branches[0]) == (way == RIGHT):
                self._hang(box, branches, way, way * half)
        for side in wired:  # an environment's legs lie with its bonds
            spots = self._free_spots(box, side, end, half)
            if spots and (len(spots) == len(self._waiting[box]) or len(wired) == 2):
                for branch, spot in zip(self._as_written(box), spots, strict=False):
                    self._hang(box, [branch], side * _INWARD, spot)
        for way in free_ends if len(wired) == 2 else ():
            self._hang(box, self._as_written(box)[:1], way, way * half)
        self._along_a_box(box, [side for side in sides if side not in wired] or [sides[0]], end, half)

    def _are_odd(self, branches: list[int]) -> bool:
        """Whether the first and the last are unlike those between them."""
        inner = {*map(self._stem, branches[1:-1])}
        return None not in inner and inner.isdisjoint(map(self._stem, (branches[0], branches[-1])))

    def _free_spots(self, box: int, side: complex, end: complex, half: float) -> list[complex]:
        """Along a side: its two ends, and where other nodes' rows or columns meet it, if no wire does."""
        centre = self._points[box]
        marks = {round(((at - centre) / end).real, 6) for at in self._points.values() if at != centre}
        marks = {round(-half, 6), round(half, 6), *(mark for mark in marks if abs(mark) < half - PITCH)}
        used = [((at - centre) / end).real for at, way in self._wires[box] if not is_free([way], side)]
        return [mark * end for mark in sorted(marks) if all(abs(mark - other) > PITCH / 2 for other in used)]

    def _along_a_box(self, box: int, sides: list[complex], end: complex, half: float) -> None:
        """Evenly along one side, or along both if they are an operator's: two series, or too many for one."""
        branches = self._as_written(box)
        is_operator = len(self._stems(branches)) == 2 or len(branches) > 2 * half / PITCH + 2
        if len(sides) == 2 and is_operator and len(branches) % 2 == 0:
            branches.sort(key=lambda branch: self._stem(branch) != self._stem(self._as_written(box)[0]))
            shares = [(sides[1], branches[: len(branches) // 2]), (sides[0], branches[len(branches) // 2 :])]
        else:
            shares = [(sides[0], branches)]
        for side, own in shares:
            reach = max(half, 0.3 * (len(own) - 1)) * (len(own) > 1)
            for branch, offset in zip(own, np.linspace(-reach, reach, len(own)).tolist(), strict=True):
                self._hang(box, [branch], side, offset * end)
