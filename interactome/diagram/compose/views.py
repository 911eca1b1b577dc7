"""The three views of one part, at the least scale that has room for all of them."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from interactome._errors import ArgumentError
from interactome.diagram.compose import labels
from interactome.diagram.compose.attempt import Attempt
from interactome.diagram.compose.cores import CoresView
from interactome.diagram.compose.interactions import interactions_view
from interactome.diagram.compose.network import NetworkView
from interactome.diagram.compose.nodes import NodeMaker
from interactome.diagram.compose.sheet import NoRoom, Sheet
from interactome.diagram.compose.spacing import least_scale
from interactome.diagram.geometry import angular_gaps
from interactome.diagram.layout.placement import WIRE_LENGTH
from interactome.diagram.scene import Panel
from interactome.diagram.skeleton import Part, too_dense

_ATTEMPTS = 28
_SMALL = 7.5  # centimetres; a picture may grow to this width for the sake of its legs
_WIDEST_SPREAD = 300
_NARROWEST_GAP = np.radians(7)  # in less, a leg lies on the wires beside it


def three_views(part: Part, maker: NodeMaker) -> list[Panel]:
    """All three are always made, so a node's place does not depend on which ones are shown."""
    if not all(_has_a_way_out(part, node) for node in part.shared):
        raise too_dense("the wires at one mode leave no gap for its open leg", all_terms=False)
    for attempt in _attempts(part, maker):
        with suppress(NoRoom):
            return _drawn(attempt)
    if part.placement.shape == "pinned":
        raise ArgumentError(
            "these positions leave no clear drawing: a pinned node lies on a wire or next to another node. "
            "Move it, or pin fewer nodes."
        )
    raise too_dense("its wires and labels cannot be kept apart", all_terms=maker.options.all_terms)


def _has_a_way_out(part: Part, mode: int) -> bool:
    """Whether a leg can leave between the mode's wires. Enlarging the picture widens no angle."""
    points = part.placement.points
    tensors = [tensor for tensor, end in part.tensor_wires if end == mode]
    return bool(angular_gaps(points[tensors] - points[mode])[1].max() > _NARROWEST_GAP)


def _attempts(part: Part, maker: NodeMaker) -> Iterator[Attempt]:
    """Ever larger scales: first while that may spare every leg a crossing, then again allowing them."""
    least = max(1.0, least_scale(part, maker) / WIRE_LENGTH)
    offsets = (part.placement.points * WIRE_LENGTH - part.anchor) * least
    growth = (1.05 + 0.002 * np.arange(_ATTEMPTS)) ** np.arange(_ATTEMPTS)
    growth = growth[growth * least < _WIDEST_SPREAD]
    worth_it = {"planar": max(1.45, _SMALL / (np.ptp(offsets.real) + 0.1)), "tangle": 0, "pinned": 1}
    tidy = growth if part.placement.is_regular else growth[growth <= worth_it[part.placement.shape]]
    for may_cross, factors in ((False, tidy), (True, growth)):
        for failures, factor in enumerate(factors):
            yield Attempt(part, maker, part.anchor + offsets * factor, failures, may_cross)


def _drawn(attempt: Attempt) -> list[Panel]:
    network, cores = NetworkView(attempt), CoresView(attempt)
    coarse = cores.finished(network.draw_legs(cores))
    sheets = [interactions_view(attempt), network.sheet, coarse]
    for sheet in sheets:
        _label_nodes(sheet, attempt)
    return [sheet.panel for sheet in sheets]


def _label_nodes(sheet: Sheet, attempt: Attempt) -> None:
    maker = attempt.maker
    axes = {name: axis for axis, name in enumerate(maker.model.modes)}
    for node in sheet.panel.nodes:
        term = tuple(axes[name] for name in node.modes)
        if node.kind == "mode" and maker.options.sizes:
            text, role = maker.naming.size(term[0]), "size"
        elif node.kind == "factor" and maker.options.factor_labels and term in attempt.part.factor_nodes:
            text, role = maker.naming.factor(maker.naming.index_of(term)), "factor"
        else:
            continue
        sheet.add_label(labels.beside_node(sheet, node, text, role, attempt.centre, attempt.stretch / 2))
