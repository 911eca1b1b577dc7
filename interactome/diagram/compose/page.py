"""Spreading each part until everything fits, and arranging parts and panels on the page."""

from collections.abc import Sequence

import numpy as np

from interactome.diagram.compose.nodes import NodeMaker
from interactome.diagram.compose.views import COLUMN, drawn_views
from interactome.diagram.geometry import bounds, first_least
from interactome.diagram.options import Options
from interactome.diagram.scene import Label, Panel, Scene
from interactome.diagram.skeleton import Part, markov_parts, placed_parts
from interactome.diagram.text.typeset import typeset, words
from interactome.diagram.themes import Theme
from interactome.model import Model
from interactome.network.grouping import Grouping, group_cores

_MARGIN = 0.3 + 0.3j
_BETWEEN_PARTS = 0.7
_LONGEST_ROW = 16  # of parts, unless one is wider or they are very many
_BETWEEN_PANELS = 1.1
_BETWEEN_PANELS_OF_PARTS = 2.5  # much more than between the parts, or the views would run together
_ABOVE_CAPTION = 0.6
_CROWDED = 20  # factors; a tangle of more than this is drawn with small tensors
_KINDS = {
    "product": "outer product",
    "train": "tensor train",
    "ring": "tensor ring",
    "grid": "tensor grid (PEPS)",
    "tree": "tensor tree",
    "cp": "CP",
    "tucker": "Tucker",
    "general": "general network",
}


def compose(model: Model, views: Sequence[str], options: Options, theme: Theme, title: str | None) -> Scene:
    parts = markov_parts(model, options) if "markov" in views else placed_parts(model, options)
    grouping = group_cores(model)
    if "network" in views and not _merges_anything(grouping):
        views = [view for view in views if view != "cores"]  # it would be the network again
    crowded = any(_is_crowded(model, part) for part in parts)
    maker = NodeMaker(model, grouping, options, crowded=crowded)
    panels = _side_by_side([drawn_views(part, maker, views) for part in parts])
    panels = [panel for panel in panels if panel.view in views]
    if len(panels) > 1:
        outlined = any(panel.groups for panel in panels)
        captions = {
            "interactions": "interactions",
            "network": "tensor network, cores outlined" if outlined else "tensor network",
            "cores": f"coarse-grained: {_KINDS[grouping.kind]}",
        }
        gap = _BETWEEN_PANELS if len(parts) == 1 else _BETWEEN_PANELS_OF_PARTS
        _arrange(panels, [captions[panel.view] for panel in panels], gap)
    return _on_a_page(panels, theme, title, f"{' and '.join(views)} of {model}")


def _is_crowded(model: Model, part: Part) -> bool:
    """Between layers all tensors stand in one row, which fills sooner. Written names are worth its width."""
    is_layered = part.placement.shape == "tangle" and part.placement.legs is not None and not model.tensors
    return len(part.tensor_nodes) > max(_CROWDED, (1.5 if is_layered else 2.5) * len(part.mode_nodes))


def _merges_anything(grouping: Grouping) -> bool:
    fused = any(len(bond.axes) > 1 for bond in grouping.bonds)
    return fused or any(core.copies or len(core.tensors) != 1 for core in grouping.cores)


def _room(views: list[Panel]) -> tuple[complex, complex]:
    """The box around a part's nodes. Outlines and labels widen it only if they stick out far."""
    nodes = [node for view in views[:2] for node in view.nodes]
    around_nodes = bounds(*np.array([(node.at, node.half) for node in nodes]).T)
    slack = (_BETWEEN_PARTS / 2 - 0.05) * (1 + 1j)
    drawn = [(low + slack, high - slack) for low, high in (view.bounds() for view in views)]
    return bounds(np.array([around_nodes, *drawn]))


def _side_by_side(parts: list[list[Panel]]) -> list[Panel]:
    """Parts in rows. Each is given the room of its largest view, and the first one does not move."""
    boxes = [*map(_room, parts)]
    widths = [(high - low).real + _BETWEEN_PARTS for low, high in boxes]
    area = sum(
        width * ((high - low).imag + _BETWEEN_PARTS) for width, (low, high) in zip(widths, boxes, strict=True)
    )
    row_count = np.ceil(sum(widths) / max(*widths, _LONGEST_ROW, np.sqrt(2.5 * area)))
    row_of = ((np.cumsum(widths) - np.array(widths) / 2) * row_count / sum(widths)).astype(int)
    rows = [np.flatnonzero(row_of == row).tolist() for row in np.unique(row_of)]
    shifts, top = [], 0.0
    for row in rows:
        # Line up the middles of the interaction views.
        middles = [sum(parts[index][0].bounds()).imag / 2 for index in row]
        level = top - max(boxes[index][1].imag - middle for index, middle in zip(row, middles, strict=True))
        left = -sum(widths[index] for index in row) / 2
        for index, middle in zip(row, middles, strict=True):
            shifts.append(complex(left - boxes[index][0].real, level - middle))
            left += widths[index]
        top = min((boxes[index][0] + shifts[index]).imag for index in row) - _BETWEEN_PARTS
    merged = [Panel(panel.view) for panel in min(parts, key=len)]
    for part, shift in zip(parts, shifts, strict=True):
        for whole, panel in zip(merged, part, strict=False):
            whole.take(panel, shift - shifts[0])
    return merged


def _arrange(panels: list[Panel], captions: list[str], gap: float) -> None:
    """Caption the panels and put them in a row or, if they are wide, in a column."""
    boxes = np.array([panel.bounds() for panel in panels])
    sizes = boxes[:, 1] - boxes[:, 0] + _BETWEEN_PANELS * (1 + 1j)
    shapes = np.array([sizes.real.sum() / sizes.imag.max(), sizes.real.max() / sizes.imag.sum()])
    is_small = sizes.real.max() < COLUMN + _BETWEEN_PANELS
    in_a_row = (is_small and first_least(np.abs(np.log(shapes / 2.4))) == 0) or sizes.real.sum() < 18
    edge = 0.0
    for panel, caption, (low, high) in zip(panels, captions, boxes, strict=True):
        text = words(caption, width=60)
        bottom = boxes.imag.min() if in_a_row else low.imag
        at = complex((low + high).real / 2, bottom - _ABOVE_CAPTION + typeset(text).lift)
        panel.labels.append(Label(text, at, "caption"))
        low, high = panel.bounds()
        panel.offset = complex(edge - low.real, 0) if in_a_row else complex(0, -edge - high.imag)
        edge += (high - low).real + gap if in_a_row else (high - low).imag + 0.6 * gap


def _on_a_page(panels: list[Panel], theme: Theme, title: str | None, description: str) -> Scene:
    low, high = bounds(np.array([corner + panel.offset for panel in panels for corner in panel.bounds()]))
    heading = None
    if title and title.strip():
        text = words(title, size=12, width=max(40, int((high - low).real * 5)))
        half = typeset(text).half
        at = complex((low + high).real / 2, high.imag + 0.45 + half.imag)
        low, high = bounds(np.array([low, high, at - half, at + half]))
        heading = Label(text, at + _MARGIN - low, "title")
    for panel in panels:
        panel.offset += _MARGIN - low
    return Scene(panels, high - low + 2 * _MARGIN, heading, theme, description)
