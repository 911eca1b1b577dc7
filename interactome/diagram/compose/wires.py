"""Routing wires from border to border."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress, permutations

import numpy as np

from interactome.diagram.compose.sheet import CLEARANCE, NoRoom, Sheet
from interactome.diagram.geometry import (
    TINY,
    Array,
    Points,
    bezier,
    clipped,
    cross,
    distance_to_segment,
    distance_to_side,
    first_least,
    heading,
    is_square,
    nearest_side,
    reach,
    unit,
    unsigned,
)
from interactome.diagram.scene import ELBOW, Edge, Names, Node, curve_points

# Wires from border to border: straight if they can be, else bent around what is in the way.

# By how much a wire may turn aside at its two ends. A lopsided curve is the last resort.
_ARCS = np.radians([(angle, angle) for size in (8, 15, 22, 30, 40, 52, 65, 80) for angle in (size, -size)]).T
_LOPSIDED = np.radians(list(permutations((-70, -45, -25, -10, 0, 10, 25, 45, 70), 2))).T
_STEEPEST = np.radians(80)
_UNDER_THE_TIP = 0.03
_NESTED = np.radians([30, 40, 52, 65, 80])
_SCALES_TO_TRY = 6  # how many scales are tried to keep like arcs alike
_ANY_BEND = 0.6  # its cost, against 1 for a crossing
_TIKZ_TENSION = 0.3915  # so that TikZ's `bend left` draws the very same curve
_STEPS = np.linspace(0, 1, 17)

_Link = tuple[Edge, Node, Node]  # a wire with its source and target


def port(node: Node, towards: Points) -> Points:
    """Where a wire starts from: the centre, or in a box that spans cells the nearest point between theirs."""
    if not node.span:
        return node.at
    nearest = node.at + clipped(towards - node.at, node.span)
    if not node.direction:
        return nearest
    tip = node.at + node.direction * (reach(node.half, node.direction) - _UNDER_THE_TIP)
    return np.where(is_beyond_the_tip(node, towards), tip, nearest)[()]


def is_beyond_the_tip(node: Node, point: Points) -> Array:
    """Of a triangle that spans cells, which gathers its wires there as an isometry does."""
    return (
        np.real((point - node.at) * np.conj(node.direction)) > reach(node.span, node.direction) + 0.1
        if node.span
        else np.array(False)
    )


def border(node: Node, direction: Points, origin: Points | None = None) -> Array:
    """The point where a ray from the centre, or from `origin`, leaves the node's outline."""
    origin = node.at if origin is None else origin
    if node.is_polygon:
        corners = node.outline()
        sides = np.roll(corners, -1) - corners
        closing = cross(np.asarray(direction)[..., None], sides)
        way = cross(corners - np.asarray(origin)[..., None], sides) / np.maximum(closing, TINY)
        length = np.where(closing > 1e-6, way, np.inf).min(axis=-1)
    else:
        half, x, y = node.half, abs(direction.real) + TINY, abs(direction.imag) + TINY
        if node.span:
            off = origin - node.at
            half = half - np.sign(direction.real) * off.real - 1j * np.sign(direction.imag) * off.imag
        to_side = distance_to_side(half, direction)
        corner = half - complex(node.radius, node.radius)
        along = corner.real * x + corner.imag * y
        to_arc = along + np.sqrt(np.maximum(along**2 - abs(corner) ** 2 + node.radius**2, 0))
        length = np.where((to_side * x > corner.real) & (to_side * y > corner.imag), to_arc, to_side)
    # A hair inside, so that the wire still meets its node after rounding.
    return origin + (length - 0.002 * bool(node.half)) * direction


def _ports(source: Node, target: Node, way: complex | None) -> tuple[complex, complex]:
    """Those of a wire that passes `way`, or else the two that are nearest to each other."""
    if way is not None:
        return port(source, way), port(target, way)
    last = port(target, port(source, target.at))
    return port(source, last), last


def straight(source: Node, target: Node, at: Points | None = None, way: complex | None = None) -> Array:
    """The two ends of a straight wire; one row for each place, if the target is tried at several."""
    if at is None:
        (first, last), shift = _ports(source, target, way), 0j
    else:
        first, last, shift = port(source, at), at, at - target.at
    direction = unit(last - first)
    end = border(target, -direction, last if at is None else None) + shift
    return np.array([border(source, direction, first), end]).T


def _controls(
    source: Node, target: Node, leaving: Array, arriving: Array, way: complex | None = None
) -> Array:
    """Of one cubic curve for each pair of angles at which it leaves its two ends."""
    first, last = _ports(source, target, way)
    start, end = border(source, heading(leaving), first), border(target, heading(arriving), last)
    pull = _TIKZ_TENSION * np.abs(end - start)
    return np.stack([start, start + pull * heading(leaving), end + pull * heading(arriving), end], axis=-1)


def _sampled(controls: Array) -> Array:
    t, s = _STEPS, 1 - _STEPS
    return controls @ np.array([s**3, 3 * s * s * t, 3 * s * t * t, t**3])


def curved(
    edge: Edge, source: Node, target: Node, leaving: float, arriving: float, way: complex | None = None
) -> Edge:
    """The same wire as a curve that leaves its two ends at these angles."""
    controls = _controls(source, target, np.array(leaving), np.array(arriving), way)
    if source.span or target.span:
        return replace(edge, points=_sampled(controls), controls=controls)
    return replace(edge, points=_sampled(controls), angles=(float(leaving), float(arriving)))


def direct(source: Node, target: Node, modes: Names, *, highlighted: bool = False) -> Edge:
    dashed = source.kind == "removed"
    return Edge(source.id, target.id, straight(source, target), modes, None, dashed, highlighted)


def connect(sheet: Sheet, edges: Sequence[Edge], failures: int) -> None:
    """Add straight wires. One that would pass through a node arcs around it, as do those like it."""
    blocked, nodes = sheet.blocked(edges), {node.id: node for node in sheet.panel.nodes}
    for edge in compress(edges, ~blocked):
        sheet.add_edge(edge)
    alike: dict[tuple[float, float], list[_Link]] = defaultdict(list)  # by length and angle
    for edge in compress(edges, blocked):
        chord = nodes[edge.target].at - nodes[edge.source].at
        key = round(abs(chord), 4), round(np.angle(chord + TINY * 1j), 4)
        alike[key].append((edge, nodes[edge.source], nodes[edge.target]))
    # The straight wires settle the side, best the upper one. Arcs may cross, and longer ones are steeper.
    settled = []
    for (length, angle), links in sorted(alike.items()):
        shorter = sum(other < length and way == angle for other, way in alike)
        unwanted = 4 * np.abs(np.abs(_ARCS[0]) - _NESTED[min(shorter, len(_NESTED) - 1)])
        unwanted += 0.5 * (_ARCS[0] * np.cos(angle) < -0.01)
        settled.append((links, _arc_costs(sheet, links) + len(links) * unwanted))
    for links, costs in settled:
        costs += 0.2 * _arc_costs(sheet, links)
        if np.isinf(costs.min()) and len(links) > 1 and failures < _SCALES_TO_TRY:
            raise NoRoom
        for link in links:
            sheet.add_edge(_arc(sheet, *link, first_least(costs)))


def _arc_costs(sheet: Sheet, links: list[_Link]) -> Array:
    return np.sum([_bent(sheet, source, target, _ARCS)[2] for _, source, target in links], axis=0)


def _arc(sheet: Sheet, edge: Edge, source: Node, target: Node, number: int) -> Edge:
    """The wire as this one of the arcs or, if that has no room, as any curve."""
    leaving, arriving, costs = _bent(sheet, source, target, _ARCS[:, [number]])
    if np.isfinite(costs[0]):
        return curved(edge, source, target, leaving[0], arriving[0])
    other, _ = route(sheet, source, target, edge.modes)
    return replace(edge, points=other.points, angles=other.angles, controls=other.controls)


def _bent(sheet: Sheet, source: Node, target: Node, turns: Array) -> tuple[Array, Array, Array]:
    """For each pair of turns aside: the angles at which the curve leaves its ends, and its cost."""
    start, end = _ports(source, target, None)
    leaving, arriving = np.angle(end - start) + turns[0], np.angle(end - start) + np.pi - turns[1]
    costs = _costs(sheet, _sampled(_controls(source, target, leaving, arriving)), (source.id, target.id))
    return leaving, arriving, costs + _ANY_BEND + np.abs(turns).sum(axis=0) * (0.25 + 0.15 * abs(end - start))


def route(sheet: Sheet, source: Node, target: Node, modes: Names) -> tuple[Edge, bool]:
    """The least crossed and least bent wire that passes no node, and whether it crosses another."""
    ends, edge = (source.id, target.id), direct(source, target, modes)
    cost = _costs(sheet, edge.points[None], ends)[0]
    plain = edge
    for turns, tolerated in ((_ARCS, _ANY_BEND), (_LOPSIDED, np.finfo(float).max)):
        if cost <= tolerated:
            break
        leaving, arriving, costs = _bent(sheet, source, target, turns)
        best = first_least(costs)
        if costs[best] < cost:
            edge, cost = curved(plain, source, target, leaving[best], arriving[best]), costs[best]
    if np.isinf(cost):
        raise NoRoom
    return edge, bool(cost >= 1 and sheet.crossings_and_overlaps(edge.points[None])[0].any())


def by_way_of(
    sheet: Sheet, source: Node, way: complex, target: Node, modes: Names, *, is_top: bool = False
) -> Edge:
    """One wire in place of two that met at `way`: straight if they were in line, else a curve.

    The curve leaves as they did, unless `way` is the top of an arc.
    """
    edge = Edge(source.id, target.id, straight(source, target, way=way), modes)
    if is_corner(way, source, target):
        start, end = _ports(source, target, way)
        turns = np.angle([(way - start) / (end - start), (end - way) / (end - start)]) * (1 + is_top)
        leaving, arriving = np.angle(end - start) + np.clip(turns, -_STEEPEST, _STEEPEST) + [0, np.pi]
        edge = curved(edge, source, target, leaving, arriving, way)
    return edge if is_clear(sheet, edge, source, target) else route(sheet, source, target, modes)[0]


def is_clear(sheet: Sheet, edge: Edge, source: Node, target: Node) -> bool:
    """Of nodes and other wires. One from centre to centre cannot lie on another and yet pass no node."""
    if len(edge.points) == 2 and not (source.span or target.span):
        return not sheet.blocked([edge])[0]
    return bool(np.isfinite(_cost(sheet, edge)))


def elbow(source: Node, corner: complex, target: Node, modes: Names) -> Edge:
    """One wire that runs just as two did that met at the corner."""
    if source.span or target.span:
        return _rounded(source, [corner], target, modes, ELBOW)
    first, last = unit(corner - source.at), unit(corner - target.at)
    turn = bezier(corner - ELBOW * first, corner, corner - ELBOW * last, 6)
    points = np.array([border(source, first), *turn, border(target, last)])
    return Edge(source.id, target.id, points, modes, corner=corner)


def is_corner(way: complex, source: Node, target: Node) -> bool:
    return bool(distance_to_segment(way, *_ports(source, target, way)) > 0.01)


def smooth_corner(sheet: Sheet, middle: Node, first: Node, second: Node) -> None:
    """Where two wires make a corner at a node, redraw them as one arc if there is room."""
    to_first, to_second = (port(end, middle.at) - middle.at for end in (first, second))
    bend = float(np.angle(unit(unit(to_first) - unit(to_second)) / to_first))
    if not np.radians(2) < abs(bend) < np.radians(50):
        return
    old, new = [sheet.remove_edge(middle.id, end.id) for end in (first, second)], []
    for edge, end, chord, turn in zip(
        old, (first, second), np.angle([to_first, to_second]), (bend, -bend), strict=True
    ):
        ends = [(middle, chord + turn), (end, chord + np.pi - turn)]
        (source, leaving), (target, arriving) = ends if edge.source == middle.id else ends[::-1]
        new.append(curved(edge, source, target, leaving, arriving))
    before, after = (sum(_cost(sheet, edge) for edge in pair) for pair in (old, new))
    for edge in new if after <= before + 0.3 else old:
        sheet.add_edge(edge)


def _cost(sheet: Sheet, edge: Edge) -> float:
    # A symmetric curve crosses a wire at one of its own points, where no two segments would.
    return float(_costs(sheet, edge.points[None] + (0.003 + 0.002j), (edge.source, edge.target))[0])


def _costs(sheet: Sheet, lines: Array, ends: tuple[str, str]) -> Array:
    room = sheet.wire_room(lines, ends)
    costs, fits = np.full(len(lines), np.inf), room >= CLEARANCE
    if fits.any():
        crossings, alongside = sheet.crossings_and_overlaps(lines[fits])
        # In a tangle, one crossing fewer is not worth a detour.
        costs[fits] = np.log2(1 + crossings) + alongside + 2 * np.maximum(0.25 - room[fits], 0)
    return costs


# Wires that leave squarely and turn round: loops, bonds that close a row, and identities.

_QUARTER = 0.5523  # the controls of a cubic that is a quarter of an ellipse lie so far towards its corner
_TURN = 0.33  # the radius of a turn
_BEYOND = np.array([0.38, 0.6, 0.85, 1.15, 1.5, 2.0])  # how far from its nodes a wire may run back
_NARROWER = 0.75  # a loop keeps closer to the sides, where the next tensor of a row may have one too
_LOOP_INSET = 0.2  # how far from the end of its box a loop leaves, if a wire has the middle


def _rounded(source: Node, corners: Sequence[complex], target: Node, modes: Names, radius: float) -> Edge:
    """A wire by way of these corners, each rounded by a quarter of an ellipse no larger than the radius."""
    first, last = port(source, corners[0]), port(target, corners[-1])
    start = border(source, unit(corners[0] - first), first)
    end = border(target, unit(corners[-1] - last), last)
    stops = np.array([start, *corners, end])
    steps = np.diff(stops)
    shares = np.array([1, *[0.5] * (len(corners) - 1), 1])  # two corners share the stretch between them
    cuts = unit(steps) * np.minimum(np.abs(steps) * shares, radius)
    controls = [stops[0]]
    for corner, before, after in zip(corners, cuts[:-1], cuts[1:], strict=True):
        controls += _line(controls[-1], corner - before)
        controls += [corner - (1 - _QUARTER) * before, corner + (1 - _QUARTER) * after, corner + after]
    chain = np.array(controls + _line(controls[-1], stops[-1]))
    return Edge(source.id, target.id, curve_points(chain), modes, controls=chain)


def _line(start: complex, end: complex) -> list[complex]:
    return np.linspace(start, end, 4)[1:].tolist() if abs(end - start) > 1e-4 else []


def beside_the_row(sheet: Sheet, source: Node, way: complex, target: Node, modes: Names) -> Edge | None:
    """A bond that runs beside its row or column, if there is room on the side of `way` or on the other."""
    start, end = _ports(source, target, way)
    if not is_square(end - start):
        return None
    along = nearest_side(end - start)
    side = 1j * along * (1 if cross(along, way - start) > -0.01 else -1)
    options = [
        (_cost(sheet, edge) + extra + _ANY_BEND * (own != side), number, edge)
        for own in (side, -side)
        for number, (edge, extra) in enumerate(_ways_round(sheet, source, target, modes, along, own))
    ]
    cost, _, edge = min(options, key=lambda option: option[:2])
    return edge if np.isfinite(cost) else None


def _ways_round(
    sheet: Sheet, source: Node, target: Node, modes: Names, along: complex, side: complex
) -> Iterator[tuple[Edge, float]]:
    """Each with its cost: half an ellipse between neighbours, else best from the two ends of the row."""
    start, end = _ports(source, target, None)
    extent = max(reach(node.half - node.span, side) + reach(node.span, side) for node in (source, target))
    is_long = sheet.blocked([direct(source, target, modes)])[0]
    bulge = 0 if is_long else min(0.45 * abs(end - start), 0.8) - _BEYOND[0]
    for beyond in _BEYOND:
        out = side * (extent + beyond + max(bulge, 0))
        if _is_free(sheet, source, side) and _is_free(sheet, target, side):
            edge = _rounded(source, [start + out, end + out], target, modes, _TURN if is_long else np.inf)
            yield edge, 0.4 * beyond + 0.3 * is_long
        if is_long and _is_free(sheet, source, -along) and _is_free(sheet, target, along):
            first = source.at - along * (reach(source.half, along) + beyond)
            last = target.at + along * (reach(target.half, along) + beyond)
            yield _rounded(source, [first, first + out, last + out, last], target, modes, _TURN), 0.4 * beyond
    yield direct(source, target, modes), np.inf


def _is_free(sheet: Sheet, node: Node, direction: complex) -> bool:
    """Whether no wire leaves the node about this way. A box that spans cells has room for several."""
    is_long = bool(reach(node.span, 1j * direction))
    return is_long or not (np.abs(sheet.directions(node) - direction) < 0.4).any()


def loop(sheet: Sheet, node: Node, towards: complex, modes: Names) -> Edge:
    """A trace: a wire from a tensor back to itself, best from two opposite sides and round the third."""
    options = []
    for side in sorted((1j, -1j, 1, -1), key=lambda side: np.round(abs(side - unit(towards - node.at)), 6)):
        across = 1j * side
        is_taken = not (_is_free(sheet, node, across) and _is_free(sheet, node, -across))
        if node.shape == "box" or not is_taken:
            inset = (reach(node.half, side) - _LOOP_INSET) * side * bool(is_taken or reach(node.span, side))
            stretched = replace(node, span=node.span + complex(unsigned(inset)))
            for beyond in _BEYOND[:3]:
                wide = (reach(node.half, across) + _NARROWER * beyond) * across
                far = (reach(node.half, side) + beyond) * side
                corners = node.at + np.array([inset + wide, far + wide, far - wide, inset - wide])
                options.append(_rounded(stretched, corners, stretched, modes, _TURN))
    wide_ones = len(options)
    for angle in np.angle(towards - node.at) + np.radians([0, 30, -30, 60, -60, 90, -90, 135, -135, 180]):
        directions = heading(angle + np.radians([28, -28]))
        ends = border(node, directions, port(node, node.at + 99 * heading(angle)))
        controls = np.array([ends[0], *(ends + 0.75 * directions), ends[1]])
        options.append(Edge(node.id, node.id, curve_points(controls), modes, controls=controls))
    costs = [_cost(sheet, edge) + 0.02 * k + 0.3 * (k >= wide_ones) for k, edge in enumerate(options)]
    if np.isinf(min(costs)):
        raise NoRoom
    return options[first_least(costs)]


def doubled(sheet: Sheet, edge: Edge, source: Node, target: Node, count: int) -> list[Edge]:
    """So many wires in place of one: a loop through the target if two have room for that, else bows."""
    across = 1j * complex(unit(target.at - source.at))
    is_open = _is_free(sheet, source, across) and _is_free(sheet, source, -across)
    if count == 2 and is_square(across) and is_open:
        wide = across * (reach(source.half, across) + _BEYOND[0])
        halves = [
            _rounded(source, [source.at + out, target.at + out], target, edge.modes, _TURN)
            for out in (wide, -wide)
        ]
        if sum(_cost(sheet, half) for half in halves) < 1:
            return [replace(half, highlighted=edge.highlighted) for half in halves]
    chord = np.angle(edge.points[-1] - edge.points[0])
    turns = np.radians(np.linspace(-1, 1, count) * min(20 + 12 * count, 75))
    return [curved(edge, source, target, chord + turn, chord + np.pi - turn) for turn in turns]


def through(identity: Node, edges: Sequence[Edge], ends: Sequence[Node]) -> list[Edge]:
    """The two wires of an identity as one smooth line."""
    ways = np.array([port(end, identity.at) - identity.at for end in ends])
    # It turns squarely if it can: its ends lie on either side of it one way, and on one side the other way.
    squarely = [
        axis for axis in (1j, 1) if np.prod((ways / axis).real) < -TINY < TINY < np.prod((ways / axis).imag)
    ]
    tangent = squarely[0] if squarely else unit(ways[0] - ways[1])
    corners = identity.at + tangent * np.real(ways / tangent)
    if abs(cross(*unit(ways))) < 0.01 or is_square(ways).all() or np.prod(np.real(ways / tangent)) >= 0:
        return [*edges]
    halves = []
    for edge, corner, end in zip(edges, corners, ends, strict=True):
        source, target = (identity, end) if edge.source == identity.id else (end, identity)
        half = _rounded(source, [corner], target, edge.modes, 1.25 * abs(corner - identity.at))
        halves.append(replace(half, highlighted=edge.highlighted))
    return halves
