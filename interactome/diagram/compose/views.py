"""The three views of one part, at the least scale that has room for all of them."""

from contextlib import suppress

from interactome._errors import InteractomeError
from interactome.diagram.compose import labels
from interactome.diagram.compose.attempt import Attempt
from interactome.diagram.compose.cores import CoresView
from interactome.diagram.compose.interactions import interactions_view
from interactome.diagram.compose.network import NetworkView
from interactome.diagram.compose.nodes import NodeMaker
from interactome.diagram.compose.sheet import NoRoom, Sheet
from interactome.diagram.compose.spacing import least_scale
from interactome.diagram.layout.placement import WIRE_LENGTH
from interactome.diagram.scene import Panel
from interactome.diagram.skeleton import Part, too_dense

_ATTEMPTS = 28
# How many scales are tried before a leg may cross a wire.
_TIDY_ATTEMPTS = {"planar": 8, "tangle": 0, "pinned": 1}
_WIDEST_SPREAD = 300


def three_views(part: Part, maker: NodeMaker) -> list[Panel]:
    """All three are always made, so a node's place does not depend on which ones are shown."""
    least = max(1.0, least_scale(part, maker) / WIRE_LENGTH)
    for may_cross, count in ((False, _TIDY_ATTEMPTS.get(part.placement.shape, _ATTEMPTS)), (True, _ATTEMPTS)):
        for failures in range(count if least < _WIDEST_SPREAD else 0):
            spread = least * (1.05 + 0.002 * failures) ** failures
            points = part.anchor + (part.placement.points * WIRE_LENGTH - part.anchor) * spread
            with suppress(NoRoom):
                return _drawn(Attempt(part, maker, points, failures, may_cross))
    if part.placement.shape == "pinned":
        raise InteractomeError(
            "these positions leave no clear drawing: a pinned node lies on a wire or next to another node. "
            "Move it, or pin fewer nodes."
        )
    raise too_dense("its wires and labels cannot be kept apart", all_terms=maker.options.all_terms)


def _drawn(attempt: Attempt) -> list[Panel]:
    network, cores = NetworkView(attempt), CoresView(attempt)
    network.draw_legs(cores)
    sheets = [interactions_view(attempt), network.sheet, cores.finished()]
    for sheet in sheets:
        _label_nodes(sheet, attempt)
    network.draw_outlines(cores.cores)
    return [sheet.panel for sheet in sheets]


def _label_nodes(sheet: Sheet, attempt: Attempt) -> None:
    maker = attempt.maker
    axes = {name: axis for axis, name in enumerate(maker.model.modes)}
    for node in sheet.panel.nodes:
        term = tuple(axes[name] for name in node.modes)
        if node.kind == "mode" and maker.options.sizes:
            text, role = maker.naming.size(term[0]), "size"
        elif node.kind == "factor" and maker.options.factor_labels and term in attempt.part.factor_nodes:
            text, role = maker.naming.factor(term), "factor"
        else:
            continue
        sheet.add_label(labels.beside_node(sheet, node, text, role, attempt.centre, attempt.stretch / 2))
