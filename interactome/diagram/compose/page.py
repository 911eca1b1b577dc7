"""Spreading each part until everything fits, and putting the parts of each view together."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from interactome._wording import joined
from interactome.diagram.compose.arranging import StagedScene, envelopes
from interactome.diagram.compose.nodes import node_makers
from interactome.diagram.compose.views import drawn_views
from interactome.diagram.geometry import bounds
from interactome.diagram.options import Options
from interactome.diagram.scene import Panel
from interactome.diagram.skeleton import Part, placed_parts
from interactome.diagram.themes import Theme
from interactome.model import Model
from interactome.network.grouping import Grouping

_BETWEEN_PARTS = 0.7
_LONGEST_ROW = 16  # of parts, unless one is wider or they are very many
_CROWDED = 20  # factors; a tangle of more than this is drawn with small tensors
_MOST_IN_A_ROW = 6  # and so are more than this between layers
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
_NOUNS = {
    "interactions": "interactions",
    "network": "tensor network",
    "cores": "cores",
    "markov": "Markov graph",
}


def compose(
    models: Sequence[Model],
    views: Sequence[str],
    options: Sequence[Options],
    theme: Theme,
    title: str | None,
    headings: list[str],
) -> StagedScene:
    """Each model is a stage, and has its own options and heading."""
    parts = placed_parts(models, options, markov="markov" in views)
    crowded = any(_is_crowded(models[k], options[k], part) for stages in parts for k, part in stages.items())
    makers = node_makers(models, options, crowded=crowded)
    if "network" in views and not any(_merges_anything(maker.grouping) for maker in makers):
        views = [view for view in views if view != "cores"]  # it would be the network again
    drawn = []
    for stages in parts:
        own = drawn_views([(part, makers[k]) for k, part in stages.items()], views, in_a_list=len(models) > 1)
        drawn.append(dict(zip(stages, own, strict=True)))
    panels = [[panel for panel in row if panel.view in views] for row in _side_by_side(drawn, len(models))]
    captions = [
        [_caption(panel, maker.grouping) * (len(views) > 1) for panel in row]
        for row, maker in zip(panels, makers, strict=True)
    ]
    description = f"{joined([_NOUNS[view] for view in views])} of {', then '.join(map(str, models))}"
    panels = _numbered_by_place(panels) if len(models) > 1 else panels
    return StagedScene(panels, captions, headings, len(parts) > 1, theme, title, description)


def _caption(panel: Panel, grouping: Grouping) -> str:
    if panel.view == "cores":
        return f"coarse-grained: {_KINDS[grouping.kind]}"
    return _NOUNS[panel.view] + ", cores outlined" * bool(panel.groups)


def _numbered_by_place(stages: list[list[Panel]]) -> list[list[Panel]]:
    """Each stage has its own cores, with their own legs. Yet an id should name one place in all of them."""
    numbers: dict[str, dict[complex, int]] = {"core": {}, "end": {}}

    def renumbered(panel: Panel) -> Panel:
        names = {
            node.id: f"{kind}{known.setdefault(node.at, len(known) + 1)}"
            for kind, known in numbers.items()
            for node in panel.nodes
            if node.id.startswith(kind)
        }
        return panel.renamed(lambda id_: names.get(id_, id_))

    return [[*map(renumbered, row)] for row in stages]


def _is_crowded(model: Model, options: Options, part: Part) -> bool:
    """Between layers all tensors stand in one row, which fills sooner. Names that are wanted are worth it."""
    if len(part.tensor_nodes) > max(_CROWDED, 2.5 * len(part.mode_nodes)):
        return True
    is_layered = part.placement.shape == "tangle" and part.placement.legs is not None
    wants_names = model.tensors or options.factor_labels or any(key[0] != "mode" for key in options.labels)
    rows = Counter(part.placement.points[[*part.tensor_nodes.values()]].imag.round(6))
    return is_layered and not wants_names and max(rows.values()) > _MOST_IN_A_ROW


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


def _side_by_side(parts: list[dict[int, list[Panel]]], count: int) -> list[list[Panel]]:
    """The views of each stage, from those of each part in the stages that have it."""
    parts = _sharing_room(parts)
    wholes = [envelopes([*stages.values()]) for stages in parts]
    merged = [[Panel(panel.view) for panel in min(wholes, key=len)] for _ in range(count)]
    for stages, shift in zip(parts, _shifts(wholes), strict=True):
        for stage, panels in stages.items():
            for whole, panel in zip(merged[stage], panels, strict=False):
                whole.take(panel, shift)
    return merged


def _sharing_room(parts: list[dict[int, list[Panel]]]) -> list[dict[int, list[Panel]]]:
    """Parts that are never shown together take turns in one place."""

    def middle(stages: dict[int, list[Panel]]) -> complex:
        return sum(envelopes([*stages.values()])[0].bounds()) / 2

    rooms: list[dict[int, list[Panel]]] = []
    for stages in parts:
        if room := next((room for room in rooms if room.keys().isdisjoint(stages)), None):
            shift = middle(room) - middle(stages)
            for stage, panels in stages.items():
                room[stage] = [Panel(panel.view) for panel in panels]
                for moved, panel in zip(room[stage], panels, strict=True):
                    moved.take(panel, shift)
        else:
            rooms.append(dict(stages))
    return rooms


def _shifts(parts: list[list[Panel]]) -> list[complex]:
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
    return [shift - shifts[0] for shift in shifts]
