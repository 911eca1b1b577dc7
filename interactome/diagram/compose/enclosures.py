"""The caller's groups and plates: an outline that holds its members and nothing else, and its label."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from matplotlib.path import Path

from interactome._util.errors import ArgumentError
from interactome._util.wording import quoted
from interactome.diagram.compose.nodes import NodeMaker
from interactome.diagram.compose.sheet import CLEARANCE, Attempt, NoRoom, Sheet
from interactome.diagram.geometry import (
    Array,
    bezier,
    bounds,
    box_between,
    box_gap,
    distance_to_segment,
    first_least,
    heading,
    reach,
    scaled,
    segment_gap,
    unit,
    unsigned,
)
from interactome.diagram.options import Enclosure
from interactome.diagram.scene import Group, Label, Node, Panel
from interactome.diagram.text.typeset import Text, typeset

# Which nodes of a view an enclosure holds.

_OFF_THE_LINE = 0.06  # the least gap between an outline and a node or label
_MODES = ("mode", "hidden", "copy")


def enclose(attempt: Attempt, sheet: Sheet) -> None:
    """The smallest go first, so that each can go round those that it holds."""
    maker, drawn = attempt.maker, []
    for kind, asked in (("group", maker.options.groups), ("plate", maker.options.plates)):
        found = [(enclosure, _members(maker, sheet.panel, enclosure, kind)) for enclosure in asked]
        for enclosure, members in sorted((pair for pair in found if pair[1]), key=lambda pair: len(pair[1])):
            region = _Region(sheet, members, enclosure, kind)
            group = (
                _plate(region, [own for _, own in found if own])
                if kind == "plate"
                else _group(region, attempt.failures)
            )
            sheet.add_outline(group.outline)
            sheet.panel.groups.append(group)
            drawn.append((group, enclosure.label))
        for group, text in drawn if kind == "group" else ():
            if text:
                _label_group(attempt, sheet, group, text)


def _members(maker: NodeMaker, panel: Panel, enclosure: Enclosure, kind: str) -> list[Node]:
    """Those that it names, and the squares, tensors and dots that belong with them."""
    has_tensors = panel.view not in ("markov", "directed")
    is_mode = {target: isinstance(target, tuple) and len(target) == 1 for target in enclosure.members}
    ids = {maker.id_of(target) for target in is_mode if not is_mode[target]}
    for number, core in enumerate(maker.grouping.cores, 1):
        if not {*core.tensors, *((axis,) for axis in core.copies)}.isdisjoint(is_mode):
            ids.add(f"core{number}")
    modes = {
        name
        for target in is_mode
        if is_mode[target] or not has_tensors
        for name in maker.names(maker.axes(target))
    }
    for node in panel.nodes:
        own = modes.intersection(node.modes)
        # A plate repeats every factor of a mode that it repeats.
        if own and (len(own) == len(node.modes) or kind == "plate"):
            ids.add(node.id)
    for node in panel.nodes:
        if node.kind in ("hidden", "copy") and has_tensors:
            near = {edge.source for edge in panel.edges if edge.target == node.id}
            ids |= {node.id} if near <= ids else set()
    return [node for node in panel.nodes if node.id in ids]


class _Region:
    """What an enclosure must hold, and what it must keep out."""

    def __init__(self, sheet: Sheet, members: list[Node], enclosure: Enclosure, kind: str) -> None:
        self.sheet, self.members, self.enclosure, self._kind = sheet, members, enclosure, kind
        panel, self.ids = sheet.panel, {node.id for node in members}
        self.others = [node for node in panel.nodes if node.id not in self.ids]
        beside = [label for label in panel.labels if label.of]
        self.labels = [label for label in beside if self.ids.issuperset(label.of)]
        # The centre, the half-size and the corners' radius of each member and of its labels.
        self.boxes = [(node.at, node.half, min(node.radius, 0.3)) for node in members]
        self.boxes += [(label.at, label.half, 0) for label in self.labels]
        foreign: list[Node | Label] = [*self.others, *(x for x in beside if not self.ids.issuperset(x.of))]
        self.foreign = np.array([(box.at, box.half) for box in foreign], dtype=complex).reshape(-1, 2).T
        self.curves = [
            e.points for e in panel.edges if {e.source, e.target} <= self.ids and len(e.points) > 2
        ]

    def is_clear(self, ring: Array) -> bool:
        """Whether this outline touches no node or label, and has no foreign one inside."""
        centres, halves = self.sheet.boxes[:, :, None]
        is_touched = segment_gap(centres, halves, ring, np.roll(ring, 1)).min() < _OFF_THE_LINE
        return not (is_touched or _inside(ring, self.foreign[0]).any())

    def outlined(self, ring: Array, margin: float) -> Group:
        return Group(tuple(node.id for node in self.members), ring, margin, self._kind, self.enclosure.tint)

    def refusal(self, intruder: Node | None = None) -> str:
        label = self.enclosure.label
        name = f"the {self._kind} {quoted(label.plain)}" if label else f"a {self._kind}"
        cause = "it has no room between the other nodes"
        if intruder:
            names = {label.inside: label.text.plain for label in self.sheet.panel.labels}
            other = intruder.modes[0] if intruder.kind in _MODES else names.get(intruder.id)
            other = quoted(other) if other else f"the factor ({','.join(intruder.modes)})"
            cause = f"{other} lies among its members and is not one of them"
        return f"cannot draw {name}: {cause}. Change its members, or bring them together with rows."


def _inside(ring: Array, points: Array) -> Array:
    return Path(np.c_[ring.real, ring.imag]).contains_points(np.c_[points.real, points.imag])


# A group: the convex hull of its members or, if that would take in another node, a band along a tree of them.

_MARGIN, _NEXT_MARGIN = 0.2, 0.1
_AROUND = heading(np.arange(48) * np.pi / 24)
_SCALES_TO_TRY = 5  # how many scales are tried for the sake of a convex outline
_BAND = 0.17  # half its width
_BULGES = np.array([0, *(sign * size for size in (0.7, 1.1, 1.5, 2.0, 2.8, 3.8) for sign in (1, -1))])
_GRID = 0.06
_ROUNDING = 12  # the less, the more the corners between a band and a node are filled


def group_around(sheet: Sheet, members: list[Node]) -> Group:
    """An outline around these nodes of a finished sheet, and no others."""
    return _group(_Region(sheet, members, Enclosure(None, ()), "group"), _SCALES_TO_TRY)


def _group(region: _Region, failures: int) -> Group:
    margin = _margin(region)
    ring = _hull(region, margin)
    if not region.is_clear(ring):
        if failures < _SCALES_TO_TRY and not _inside(_hull(region, 0), region.foreign[0]).any():
            raise NoRoom(region.refusal())
        ring = _band(region, margin)
        if not region.is_clear(ring):
            raise NoRoom(region.refusal())
    return region.outlined(ring, margin)


def _margin(region: _Region) -> float:
    """Wider than that of each group in it, and unlike that of each that it overlaps."""
    near = [group for group in region.sheet.panel.groups if not region.ids.isdisjoint(group.members)]
    held = [group.margin + _NEXT_MARGIN for group in near if region.ids.issuperset(group.members)]
    margin = max(held, default=_MARGIN)
    while any(abs(margin - group.margin) < _NEXT_MARGIN / 2 for group in near):
        margin += _NEXT_MARGIN
    return margin


def _hull(region: _Region, margin: float) -> Array:
    boxes = region.boxes + [(point, 0j, 0) for curve in region.curves for point in curve]
    centres, halves, radii = np.array(boxes).T[:, :, None]
    inner = halves - radii * (1 + 1j)
    around = _AROUND * heading(1e-6)  # so that each direction has one corner
    corners = centres + np.sign(around.real) * inner.real + 1j * np.sign(around.imag) * inner.imag
    tips = corners + (radii + margin) * around
    # Where the furthest corner changes, the outline runs straight from the one to the other.
    furthest = np.real(tips * around.conj()).argmax(axis=0)
    steps = np.arange(len(around))
    ring = np.c_[tips[furthest, steps], corners[furthest, steps]]
    ring[:, 1] += (radii[furthest, 0] + margin) * np.roll(around, -1)
    ring = ring.ravel()
    return ring[np.abs(ring - np.roll(ring, -1)) > 1e-3]


def _band(region: _Region, margin: float) -> Array:
    from contourpy import contour_generator

    width = _BAND + margin - _MARGIN
    links = [*_links(region, width)]
    corners = [at + sign * half for at, half, _ in region.boxes for sign in (1, -1)]
    low, high = bounds(np.concatenate([corners, *links]), (margin + 0.5) * (1 + 1j))
    x, y = np.arange(low.real, high.real, _GRID), np.arange(low.imag, high.imag, _GRID)
    grid = x + 1j * y[:, None]
    nearness = np.zeros(grid.shape)
    for at, half, radius in region.boxes:
        beyond = unsigned(grid - at) - half + radius * (1 + 1j)
        distance = np.hypot(beyond.real.clip(0), beyond.imag.clip(0)) - radius
        nearness += np.exp(-_ROUNDING * (distance - margin))
    for link in links:
        distance = distance_to_segment(grid[..., None], link[:-1], link[1:]).min(axis=-1)
        nearness += np.exp(-_ROUNDING * (distance - width))
    lines = [*map(np.asarray, contour_generator(x, y, np.log(nearness + 1e-300)).lines(0.0))]
    return (max(lines, key=len) @ np.array([1, 1j]))[:-1]


def _links(region: _Region, width: float) -> Iterator[Array]:
    """Prim's spanning tree of the members, whose links bend round other nodes."""
    points = np.array([node.at for node in region.members])
    costs, best = np.full(len(points), np.inf), [points[:0]] * len(points)
    waiting, last = [*range(1, len(points))], 0
    centres, halves = region.foreign
    while waiting:
        for other in waiting:
            chord = points[other] - points[last]
            if abs(chord) < costs[other]:
                curves = bezier(
                    points[last], points[last] + chord / 2 + 1j * unit(chord) * _BULGES, points[other], 10
                )
                gaps = segment_gap(centres, halves, curves[:, :-1, None], curves[:, 1:, None])
                is_clear = gaps.min(axis=(1, 2), initial=np.inf) > width + 2 * _OFF_THE_LINE
                lengths = np.where(is_clear, np.abs(np.diff(curves)).sum(axis=1), np.inf)
                if lengths.min() < costs[other]:
                    costs[other], best[other] = lengths.min(), curves[first_least(lengths)]
        last = waiting.pop(first_least(costs[waiting]))
        if np.isinf(costs[last]):
            raise NoRoom(region.refusal())
        yield best[last]


def _label_group(attempt: Attempt, sheet: Sheet, group: Group, text: Text) -> None:
    """Outside its outline, best above it and far from other outlines."""
    ring, half = group.outline, typeset(text).half
    starts = np.concatenate([ring, (ring + np.roll(ring, -1)) / 2])
    sides = np.concatenate([np.roll(ring, -1) - np.roll(ring, 1), np.roll(ring, -1) - ring])
    normals = (1j * unit(sides)[:, None] * np.array([1, -1])).ravel()
    further = _NEXT_MARGIN * np.arange(len(sheet.panel.groups))[:5, None]  # beyond the outlines around it
    places = (np.repeat(starts, 2) + normals * (reach(half, normals) + CLEARANCE + 0.02 + further)).ravel()
    middle = sum(bounds(ring)) / 2
    wish = unit(1j + 0.3 * np.sign(round((middle - attempt.centre).real, 3)))
    costs = np.abs(unit(places - middle) - wish) + 0.1 * np.abs(places - middle)
    costs += 4 * np.repeat(further, len(normals))
    for other in (other.outline for other in sheet.panel.groups if other is not group):
        apart = distance_to_segment(places[:, None], other, np.roll(other, 1)).min(axis=1)
        costs += 3 * _inside(other, places) + 3 * np.maximum(0.7 - apart, 0)
    costs += 4 * np.maximum(0.3 - box_gap(places[:, None], half, *sheet.boxes), 0).sum(axis=1)
    costs[(sheet.box_room(places, half) < CLEARANCE * 0.7) | _inside(ring, places)] = np.inf
    if np.isinf(costs.min()):
        raise NoRoom(f"there is no room for the label of the group {quoted(text.plain)}. Shorten it.")
    sheet.add_label(Label(text, complex(places[first_least(costs)]), "group", tint=group.tint))


# A plate: a rectangle, with its label in a corner.

PLATE_PADDING = 0.27
_PADDINGS = (PLATE_PADDING, 0.41, 0.55, 0.69, 0.16)
_CORNERS = (1 - 1j, -1 - 1j, 1 + 1j, -1 + 1j)
_INSET = 0.11 + 0.11j  # of the label
_RADIUS = 0.06
_APART = 0.11  # the least gap between parallel sides of two plates


def _plate(region: _Region, everyone: list[list[Node]]) -> Group:
    """`everyone` has the members of each plate, those that are still to come too."""
    sheet, text = region.sheet, region.enclosure.label
    low, high = bounds(*np.array([(node.at, node.span) for node in region.members]).T)
    for node in region.others:
        if box_gap(node.at, 0j, *box_between(low, high)) < 1e-6:
            raise ArgumentError(region.refusal(node))
    held = [group for group in sheet.panel.groups if region.ids.issuperset(group.members)]
    plates = [group for group in sheet.panel.groups if group.kind == "plate"]
    crossing = [own for own in everyone if not region.ids <= {node.id for node in own}]
    taken = [bounds(*np.array([(node.at, node.half) for node in own]).T) for own in crossing]
    boxes: list[Node | Label] = [*region.members, *region.labels]
    boxes += [label for label in sheet.panel.labels if label.role == "group" and _labels_one(label, held)]
    contents = [np.array([box.at - box.half, box.at + box.half]) for box in boxes]
    contents += [*region.curves, *(group.outline for group in held)]
    half = typeset(text).half if text else 0j
    frames = [*_frames(*bounds(np.concatenate(contents)), half)]

    def is_in_another(choice: tuple[Node, complex]) -> bool:
        """A label there could be either plate's."""
        return any(box_gap(choice[1], 0j, *box_between(*corners)) < PLATE_PADDING for corners in taken)

    for frame, at in sorted(frames, key=is_in_another):
        if text and not sheet.has_room(at, half, CLEARANCE * 0.8):
            continue
        if region.is_clear(ring := frame.outline()) and all(_is_apart(frame, region, p) for p in plates):
            if text:
                sheet.add_label(Label(text, at, "plate"))
            return region.outlined(ring, 0)
    tightest = frames[0][0]
    near = (node for node in region.others if box_gap(node.at, node.half, tightest.at, tightest.half) < 0)
    raise NoRoom(region.refusal(next(near, None)))


def _labels_one(label: Label, groups: list[Group]) -> bool:
    return any(group.kind == "group" and group.tint == label.tint for group in groups)


def _frames(low: complex, high: complex, label: complex) -> Iterator[tuple[Node, complex]]:
    """Rectangles around a box, each with the place of its label; the tightest first."""
    room = 2 * label + _INSET + CLEARANCE * (1 + 1j)
    for padding, corner, grown in product(_PADDINGS, _CORNERS, (0, 1j, 1)):
        extra = complex(max(room.real - padding, 0) * grown.real, max(room.imag - padding, 0) * grown.imag)
        half = (high - low + extra) / 2 + padding * (1 + 1j)
        half = complex(max(half.real, label.real + 2 * _INSET.real), half.imag)
        frame = Node("", "plate", (low + high + scaled(extra, corner)) / 2, half, _RADIUS, "", ())
        yield frame, frame.at + scaled(half - label - _INSET, corner)


def _is_apart(frame: Node, region: _Region, plate: Group) -> bool:
    """Whether it keeps off a plate with which it shares no member, or else off that one's sides."""
    low, high = bounds(plate.outline)
    if box_gap(frame.at, frame.half, *box_between(low, high)) >= _APART:
        return True
    between = np.subtract.outer([low, high], [frame.at - frame.half, frame.at + frame.half])
    is_parallel = min(np.abs(between.real).min(), np.abs(between.imag).min()) < _APART
    return not (is_parallel or region.ids.isdisjoint(plate.members))
