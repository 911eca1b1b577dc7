"""The views of one part in each stage, at the least scale that has room for all of them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from interactome._errors import ArgumentError
from interactome.diagram.compose import labels
from interactome.diagram.compose.attempt import Attempt
from interactome.diagram.compose.cores import CoresView
from interactome.diagram.compose.interactions import interactions_view, markov_view
from interactome.diagram.compose.network import NetworkView
from interactome.diagram.compose.nodes import NodeMaker
from interactome.diagram.compose.sheet import NoRoom, Sheet
from interactome.diagram.compose.spacing import least_scale
from interactome.diagram.geometry import TINY, angular_gaps
from interactome.diagram.layout.placement import WIRE_LENGTH
from interactome.diagram.options import STEPS
from interactome.diagram.scene import Panel
from interactome.diagram.skeleton import Part, too_dense

COLUMN = 8.5  # centimetres: the width of a column of a two-column page
_WIDEST_SHARED = 12  # a part wider than this leaves no room for the steps that are not shown
_PLAIN_EDGE = 1.8  # the usual length of an edge in the markov view
_ATTEMPTS = 28
_SMALL = 7.5  # centimetres; a picture may grow to this width for the sake of its legs
_WIDEST_SPREAD = 300
_NARROWEST_GAP = np.radians(7)  # in less, a leg lies on the wires beside it

Stages = Sequence[tuple[Part, NodeMaker]]


def drawn_views(stages: Stages, views: Sequence[str], *, in_a_list: bool) -> list[list[Panel]]:
    """For each stage at least these views, in the order of the steps."""
    order = np.argsort([-len(part.graph.wires) for part, _ in stages], kind="stable")
    stages = [stages[number] for number in order]  # the fullest chooses first where legs and labels go
    part, maker = stages[0]
    made = _to_make(part, maker, views, in_a_list=in_a_list)
    if "network" in made and not all(_has_a_way_out(own, node) for own, _ in stages for node in own.shared):
        raise too_dense("the wires at one mode leave no gap for its open leg", all_terms=False)
    for attempts in _attempts(stages, made):
        with suppress(NoRoom):
            drawn = _drawn(attempts, made)
            return [drawn[number] for number in np.argsort(order)]
    if part.placement.shape == "pinned":
        raise ArgumentError(
            "these positions leave no clear drawing: a pinned node lies on a wire or next to another node. "
            "Move it, or pin fewer nodes."
        )
    raise too_dense("its wires and labels cannot be kept apart", all_terms=maker.options.all_terms)


def _to_make(part: Part, maker: NodeMaker, views: Sequence[str], *, in_a_list: bool) -> Sequence[str]:
    """All three steps, so that a node's place does not hang on which are shown, unless that is too wide.

    A list has no room to spare for views that it does not show.
    """
    if "markov" in views:
        return views
    is_free = part.placement.shape != "pinned"
    if in_a_list or (is_free and _width(part) * least_scale(part, maker, STEPS) > _WIDEST_SHARED):
        return STEPS[: 1 + max(map(STEPS.index, views))]
    return STEPS


def _width(part: Part) -> float:
    return float(np.ptp(part.placement.points.real))


def _has_a_way_out(part: Part, mode: int) -> bool:
    """Whether a leg can leave between the mode's wires. Enlarging the picture widens no angle."""
    points = part.placement.points
    return bool(angular_gaps(points[part.holders[mode]] - points[mode])[1].max() > _NARROWEST_GAP)


def _usual_scale(part: Part, views: Sequence[str]) -> float:
    """Wires are shorter in a picture that would be wider than a column, to keep its labels legible there."""
    if part.placement.shape == "pinned":
        return WIRE_LENGTH
    usual = WIRE_LENGTH
    if "markov" in views and part.graph.ties:
        points, modes = part.placement.points, part.graph.modes
        if part.placement.shape == "tangle":  # its edges are long, so the gaps between its modes count
            length = np.sort(np.abs(points[modes, None] - points[modes]))[:, 1].min() / 0.85
        else:
            length = np.median(np.abs(np.diff(points[np.array(list(part.graph.ties.values()))])))
        usual = _PLAIN_EDGE / float(length)
    return min(usual, (COLUMN - 1) / (_width(part) + TINY))


def _attempts(stages: Stages, views: Sequence[str]) -> Iterator[list[Attempt]]:
    """Ever larger scales: first while that may spare every leg a crossing, then again allowing them."""
    needed = [least_scale(part, maker, views) for part, maker in stages]
    least = max(_usual_scale(stages[0][0], views), *needed) / WIRE_LENGTH
    offsets = [(part.placement.points * WIRE_LENGTH - part.anchor) * least for part, _ in stages]
    growth = (1.05 + 0.002 * np.arange(_ATTEMPTS)) ** np.arange(_ATTEMPTS)
    growth = growth[growth * least < _WIDEST_SPREAD]
    worth_it = {"planar": max(1.45, _SMALL / (np.ptp(offsets[0].real) + 0.1)), "tangle": 0, "pinned": 1}
    tidy = growth[growth <= min(worth_it.get(part.placement.shape, np.inf) for part, _ in stages)]
    for may_cross, factors in ((False, tidy), (True, growth)):
        for failures, factor in enumerate(factors):
            earlier: list[Panel] = []
            yield [
                Attempt(part, maker, part.anchor + own * factor, failures, may_cross, earlier)
                for (part, maker), own in zip(stages, offsets, strict=True)
            ]


def _drawn(attempts: list[Attempt], views: Sequence[str]) -> list[list[Panel]]:
    later = (
        _later_steps(attempts, with_cores="cores" in views) if "network" in views else [[]] * len(attempts)
    )
    stages = []
    for attempt, others in zip(attempts, later, strict=True):
        first = markov_view(attempt) if "markov" in views else interactions_view(attempt)
        attempt.earlier.append(first.panel)
        for sheet in [first, *others] if attempt.maker.options.sizes else ():
            _label_sizes(sheet, attempt)
        stages.append([sheet.panel for sheet in (first, *others)])
    return stages


def _later_steps(attempts: list[Attempt], *, with_cores: bool) -> list[list[Sheet]]:
    """Each stage's network and cores. The stages share their legs, so all those come before any label."""
    networks = [*map(NetworkView, attempts)]
    cores = [CoresView(attempt) if with_cores else None for attempt in attempts]
    for network in networks:
        network.peers = networks
    legs = [*map(NetworkView.draw_legs, networks, cores)]
    stages = []
    for attempt, network, own_cores, own_legs in zip(attempts, networks, cores, legs, strict=True):
        network.label_hidden_modes()
        stages.append([network.sheet, own_cores.finished(own_legs)] if own_cores else [network.sheet])
        attempt.earlier.extend(sheet.panel for sheet in stages[-1])
    return stages


def _label_sizes(sheet: Sheet, attempt: Attempt) -> None:
    model = attempt.maker.model
    for node in sheet.panel.nodes:
        if node.kind in ("mode", "hidden") and model.all_sizes[axis := model.all_modes.index(node.modes[0])]:
            labels.label_node(attempt, sheet, node, attempt.maker.naming.size(axis), "size")
