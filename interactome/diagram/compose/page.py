"""Arranging the page: the parts of a view, a stage's views, and the stages beside each other."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from interactome._util.errors import ArgumentError
from interactome._util.wording import joined
from interactome.diagram.compose import equations
from interactome.diagram.compose.legs import with_legs_as_asked
from interactome.diagram.compose.nodes import NodeMaker, node_makers
from interactome.diagram.compose.scale import has_detours
from interactome.diagram.compose.views import COLUMN, drawn_views, folded
from interactome.diagram.geometry import bounds, first_least
from interactome.diagram.options import Options
from interactome.diagram.scene import Label, Panel, Scene
from interactome.diagram.skeleton import Part, placed_parts
from interactome.diagram.text.typeset import Text, typeset, words
from interactome.diagram.themes import Theme
from interactome.model import Model
from interactome.network.coarse_graining import Grouping

# Arranging the page: a stage's views beside each other, and the stages side by side or overlaid.
#
# All stages get one arrangement, that of their envelopes, so that nothing jumps from one to the next.

_MARGIN = 0.3 + 0.3j
_BETWEEN_PANELS = 1.1
_BETWEEN_PANELS_OF_PARTS = 2.5  # much more than between the parts, or the views would run together
_ABOVE_CAPTION = 0.6
_BELOW_HEADING = 0.45
_ASPECT = 2.4  # of a page that is wished for


def envelopes(stages: Sequence[Sequence[Panel]]) -> list[Panel]:
    """For each view, a panel that holds it in all stages."""
    merged = [Panel(panel.view) for panel in stages[0]]
    for panels in stages:
        for whole, panel in zip(merged, panels, strict=True):
            whole.take(panel, 0j)
    return merged


@dataclass(frozen=True)
class StagedScene:
    """What is to be arranged. `panels` and `captions` have a row for each stage, with its views."""

    panels: list[list[Panel]]
    captions: list[list[str]]
    headings: list[str]
    in_parts: bool
    theme: Theme
    title: str | None
    description: str
    rows: str | None = None  # the text that gives the placement
    signs: Sequence[Text | None] = ()  # between the stages, if they are the sides of an equation
    is_folded: bool = False  # to fit a column, so that its views are stacked

    def side_by_side(self) -> Scene:
        if any(self.signs):
            return self._as_equation()
        if len(self.panels) == 1:
            return self._scene(*self._stacked(False if self.is_folded else None), [0j])
        # The views are the same throughout, so only what the cores turn out to be is worth a caption.
        captions = [
            [caption * (panel.view == "cores") for panel, caption in zip(*row, strict=True)]
            for row in zip(self.panels, self.captions, strict=True)
        ]
        count, options, costs = len(self.panels), [], []
        for in_a_row in (False, True):
            panels, headings = replace(self, captions=captions)._stacked(in_a_row)
            low, high = _bounds(panels, headings)
            pitch = high - low + complex(self._gap * (1 + 0.5 * in_a_row), _BETWEEN_PANELS)
            for columns in range(count, 0, -1):
                rows = -(-count // columns)
                shifts = [
                    complex(k % columns * pitch.real, -(k // columns) * pitch.imag) for k in range(count)
                ]
                is_table = (columns if in_a_row else rows) == 1 or (len(captions[0]) == 1 and columns == 1)
                aspect = columns * pitch.real / (rows * pitch.imag)
                options.append((panels, headings, shifts))
                costs.append(
                    abs(np.log(aspect / _ASPECT)) + 0.9 * (not is_table) + 0.2 * (rows * columns - count)
                )
        panels, headings, shifts = options[first_least(costs)]
        if not shifts[-1].imag:
            return self._in_one_row(panels, headings)
        return self._scene(panels, headings, shifts)

    def _in_one_row(self, panels: list[Panel], headings: dict[int, Label]) -> Scene:
        """Each stage takes only the width that it needs."""
        edge, shifts = 0.0, []
        centred: dict[int, Label] = {}
        for stage in range(1, len(self.panels) + 1):
            own, heading = [panel for panel in panels if panel.stage == stage], {}
            if label := headings.get(stage):
                heading[stage] = replace(label, at=complex(sum(_bounds(own, {})).real / 2, label.at.imag))
            low, high = _bounds(own, heading)
            centred |= heading
            shifts.append(complex(edge - low.real))
            edge += (high - low).real + 1.5 * self._gap
        return self._scene(panels, centred, shifts)

    def overlaid(self) -> Scene:
        """All stages in one place, to be shown in turn. The stages of a single model are its views."""
        staged = self
        if len(self.panels) == 1:
            panels, captions = [[panel] for panel in self.panels[0]], [[text] for text in self.captions[0]]
            staged = replace(self, panels=panels, captions=captions, headings=self.headings * len(panels))
        return staged._scene(*staged._stacked(), [0j] * len(staged.panels))

    def _as_equation(self) -> Scene:
        """A line for each view, with the first signs under each other."""
        panels: list[Panel] = []
        signs, top, apart = [], 0.0, equations.are_placed_apart([self.panels[0][0].view])
        for sides in zip(*self.panels, strict=True):
            line, own = equations.in_a_line(sides, self.signs, apart=apart)
            low, high = _bounds(line, dict(enumerate(own)))
            shift = complex(-own[0].at.real, top - high.imag)
            panels += [replace(side, offset=side.offset + shift, stage=k) for k, side in enumerate(line, 1)]
            signs += [replace(sign, at=sign.at + shift) for sign in own]
            top -= (high - low).imag + _BETWEEN_PANELS
        panels.sort(key=lambda panel: panel.stage)
        base, headings = _ABOVE_CAPTION * 1j, {}
        for stage, heading in enumerate(self.headings, 1):
            if heading.strip():
                first = panels[(stage - 1) * len(self.panels[0])]
                low, high = first.bounds()
                middle = (low + high) / 2 + first.offset
                text = words(heading, width=max(8, int((high - low).real * 6)))
                headings[stage] = Label(text, middle.real + base + _rise(text), "heading")
        scene = self._scene(panels, headings, [0j] * len(self.panels))
        shift = scene.panels[0].offset - panels[0].offset
        return replace(scene, signs=[replace(sign, at=sign.at + shift) for sign in signs])

    @property
    def _gap(self) -> float:
        return _BETWEEN_PANELS_OF_PARTS if self.in_parts else _BETWEEN_PANELS

    def _stacked(self, in_a_row: bool | None = None) -> tuple[list[Panel], dict[int, Label]]:
        """Each stage's captioned panels, in a row or, if they are wide, in a column; and its heading."""
        boxes = np.array([panel.bounds() for panel in envelopes(self.panels)])
        in_a_row = _fit_a_row(boxes[:, 1] - boxes[:, 0]) if in_a_row is None else in_a_row
        panels, edge = [], 0.0
        for view, (low, high) in enumerate(boxes):
            under = complex(
                (low + high).real / 2, (boxes.imag.min() if in_a_row else low.imag) - _ABOVE_CAPTION
            )
            column = [
                replace(
                    row[view], labels=row[view].labels + _caption_labels(captions[view], under), stage=stage
                )
                for stage, (row, captions) in enumerate(zip(self.panels, self.captions, strict=True), 1)
            ]
            low, high = _bounds(column, {})
            for panel in column:
                panel.offset = complex(edge - low.real, 0) if in_a_row else complex(0, -edge - high.imag)
            edge += (high - low).real + self._gap if in_a_row else (high - low).imag + 0.6 * self._gap
            panels += column
        low, high = _bounds(panels, {})
        texts = {
            stage: words(heading, width=max(24, int((high - low).real * 6)))
            for stage, heading in enumerate(self.headings, 1)
            if heading.strip()
        }
        # They share their last baseline.
        base = complex((low + high).real / 2, high.imag + _BELOW_HEADING + 0.15)
        headings = {stage: Label(text, base + _rise(text), "heading") for stage, text in texts.items()}
        return sorted(panels, key=lambda panel: panel.stage), headings

    def _scene(self, panels: list[Panel], headings: dict[int, Label], shifts: list[complex]) -> Scene:
        def moved(by: complex) -> tuple[list[Panel], dict[int, Label]]:
            return (
                [replace(panel, offset=panel.offset + shifts[panel.stage - 1] + by) for panel in panels],
                {k: replace(label, at=label.at + shifts[k - 1] + by) for k, label in headings.items()},
            )

        (low, high), title = _bounds(*moved(0j)), None
        if self.title and self.title.strip():
            text = words(self.title, size=12, width=max(40, int((high - low).real * 5)))
            half = typeset(text).half
            at = complex((low + high).real / 2, high.imag + _BELOW_HEADING + half.imag)
            low, high = bounds(np.array([low, high, at - half, at + half]))
            title = Label(text, at + _MARGIN - low, "title")
        panels, headings = moved(_MARGIN - low)
        return Scene(panels, high - low + 2 * _MARGIN, title, self.theme, self.description, headings)


def _fit_a_row(sizes: np.ndarray) -> bool:
    sizes = sizes + _BETWEEN_PANELS * (1 + 1j)
    shapes = np.array([sizes.real.sum() / sizes.imag.max(), sizes.real.max() / sizes.imag.sum()])
    is_small = sizes.real.max() < COLUMN + _BETWEEN_PANELS
    return bool((is_small and first_least(np.abs(np.log(shapes / _ASPECT))) == 0) or sizes.real.sum() < 18)


def _caption_labels(caption: str, at: complex) -> list[Label]:
    text = words(caption, width=60)
    return [Label(text, at + 1j * typeset(text).lift, "caption")] if caption else []


def _rise(text: Text) -> complex:
    """From the middle of a text's last line to the middle of its ink."""
    last = typeset(replace(text, lines=text.lines[-1:]))
    return 1j * (last.lift - last.half.imag + typeset(text).half.imag)


def _bounds(panels: Sequence[Panel], headings: dict[int, Label]) -> tuple[complex, complex]:
    corners = [corner + panel.offset for panel in panels for corner in panel.bounds()]
    corners += [label.at + side * label.half for label in headings.values() for side in (-1, 1)]
    return bounds(np.array(corners))


# Spreading each part until everything fits, and putting the parts of each view together.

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
    "directed": "Bayesian network",
    "equation": "equation",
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
    if "directed" in views and not any(model.is_directed for model in models):
        raise ArgumentError(
            'the view "directed" needs a Bayesian network. Write its terms with a bar, as in (b|a) (c|a,b), '
            'or choose the view "markov".'
        )
    signs = [own.between for own in options[1:]]
    apart = "equation" in views or (any(signs) and equations.are_placed_apart(views))
    lists = [[k] for k in range(len(models))] if apart else [[*range(len(models))]]
    placed = [_placed(models, options, views, stages) for stages in lists]
    parts = [part for own in placed for part in own]
    makers = _makers(models, options, views, parts)
    if "network" in views and not any(_merges_anything(maker.grouping) for maker in makers):
        views = [view for view in views if view != "cores"]  # it would be the network again
    is_folded = False
    if len(models) == 1:
        placed = [[{0: folded(part[0], makers[0], views)} for part in parts]]
        is_folded = any(new[0] is not old[0] for new, old in zip(placed[0], parts, strict=True))
    panels = [
        row
        for own, stages in zip(placed, lists, strict=True)
        for row in _drawn(own, makers, stages, views, is_folded)
    ]
    if apart and any(signs):
        panels = _with_lone_tensors_alike(panels, makers)
    elif len(models) > 1 and not apart:
        panels = _numbered_by_place(panels)
    panels = [
        [_finished(panel, maker, views) for panel in row] for row, maker in zip(panels, makers, strict=True)
    ]
    captions = [
        [_caption(panel, maker.grouping) * (len(views) > 1) for panel in row]
        for row, maker in zip(panels, makers, strict=True)
    ]
    description = f"{joined([_NOUNS[view] for view in views])} of {', then '.join(map(str, models))}"
    rows = next(iter(placed[0][0].values())).rows
    return StagedScene(
        panels, captions, headings, len(placed[0]) > 1, theme, title, description, rows, signs, is_folded
    )


def _makers(
    models: Sequence[Model], options: Sequence[Options], views: Sequence[str], parts: list[dict[int, Part]]
) -> list[NodeMaker]:
    crowded = any(_is_crowded(models[k], options[k], part) for stages in parts for k, part in stages.items())
    is_arranged = (
        any(own.groups or own.plates or own.styles or own.between for own in options)
        or any(model.is_directed for model in models)
        or "equation" in views
        or any(has_detours(part) for stages in parts for part in stages.values())
    )
    return node_makers(models, options, views, crowded=crowded, is_arranged=is_arranged)


def _placed(
    models: Sequence[Model], options: Sequence[Options], views: Sequence[str], stages: list[int]
) -> list[dict[int, Part]]:
    """The parts of these stages, in one layout."""
    parts = placed_parts(
        [models[k] for k in stages],
        [options[k] for k in stages],
        markov="markov" in views,
        directed=[*views] == ["directed"],
        in_order="equation" in views,
        others=[model for k, model in enumerate(models) if k not in stages],
    )
    return [{stages[k]: part for k, part in own.items()} for own in parts]


def _drawn(
    parts: list[dict[int, Part]],
    makers: list[NodeMaker],
    stages: list[int],
    views: Sequence[str],
    is_folded: bool,
) -> list[list[Panel]]:
    """The views of each of these stages."""
    views, drawn = ["network" if view == "equation" else view for view in views], []
    for part in parts:
        own = drawn_views([(part[k], makers[k]) for k in part], views, is_tight=is_folded or len(stages) > 1)
        drawn.append(dict(zip(map(stages.index, part), own, strict=True)))
    return [
        [panel for panel in row if panel.view in views]
        for row in _side_by_side(drawn, len(stages), may_stack=makers[0].is_arranged)
    ]


def _with_lone_tensors_alike(sides: list[list[Panel]], makers: list[NodeMaker]) -> list[list[Panel]]:
    """A side that is one tensor has its legs as the nearest side that is a network has them."""
    models, is_lone = [maker.model for maker in makers], [*map(_is_one_tensor, makers)]
    for k in np.flatnonzero(is_lone):
        alike = [
            n for n, model in enumerate(models) if not is_lone[n] and {*model.modes} == {*models[k].modes}
        ]
        for nearest in sorted(alike, key=lambda n: abs(n - k))[:1]:
            sides[k] = [
                equations.lone_tensor(makers[k], makers[k].tensor(0, 0j), other, "m")
                if own.view == "network"
                else own
                for own, other in zip(sides[k], sides[nearest], strict=True)
            ]
    return sides


def _is_one_tensor(maker: NodeMaker) -> bool:
    """With each mode once, and with no option that needs a layout of its own."""
    model, own = maker.model, maker.options
    if own.groups or own.plates or own.sizes or own.pins or maker.style(0).shape == "dot":
        return False
    return [*map(sorted, model.tensor_axes)] == [[*range(len(model.modes))]]


def _finished(panel: Panel, maker: NodeMaker, views: Sequence[str]) -> Panel:
    if "equation" in views:
        left = equations.lone_tensor(maker, maker.result(), panel, "left")
        return equations.equated(maker, with_legs_as_asked(left, maker), with_legs_as_asked(panel, maker))
    return with_legs_as_asked(panel, maker) if panel.view in ("network", "cores") else panel


def _caption(panel: Panel, grouping: Grouping) -> str:
    if panel.view == "cores":
        return f"coarse-grained: {_KINDS[grouping.shown_kind]}"
    return _NOUNS[panel.view] + ", cores outlined" * any(group.kind == "core" for group in panel.groups)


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


def _side_by_side(parts: list[dict[int, list[Panel]]], count: int, *, may_stack: bool) -> list[list[Panel]]:
    """The views of each stage, from those of each part in the stages that have it."""
    parts = _sharing_room(parts)
    wholes = [envelopes([*stages.values()]) for stages in parts]
    merged = [[Panel(panel.view) for panel in min(wholes, key=len)] for _ in range(count)]
    # Level lines of tensors, as in a Kronecker product, would read as one if they stood in a row.
    is_stacked = may_stack and all(_is_a_level_line(whole[0]) for whole in wholes)
    for stages, shift in zip(parts, _shifts(wholes, is_stacked=is_stacked), strict=True):
        for stage, panels in stages.items():
            for whole, panel in zip(merged[stage], panels, strict=False):
                whole.take(panel, shift)
    return merged


def _is_a_level_line(panel: Panel) -> bool:
    ends = [node for node in panel.nodes if node.kind == "mode"]
    return (
        panel.view == "network" and len(ends) == 2 and np.ptp([node.at.imag for node in panel.nodes]) < 1e-6
    )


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


def _shifts(parts: list[list[Panel]], *, is_stacked: bool) -> list[complex]:
    """Parts in rows. Each is given the room of its largest view, and the first one does not move."""
    boxes = [*map(_room, parts)]
    widths = [(high - low).real + _BETWEEN_PARTS for low, high in boxes]
    area = sum(
        width * ((high - low).imag + _BETWEEN_PARTS) for width, (low, high) in zip(widths, boxes, strict=True)
    )
    row_count = np.ceil(sum(widths) / max(*widths, _LONGEST_ROW, np.sqrt(2.5 * area)))
    row_of = ((np.cumsum(widths) - np.array(widths) / 2) * row_count / sum(widths)).astype(int)
    row_of = np.arange(len(parts)) if is_stacked else row_of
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
        top = min((boxes[index][0] + shifts[index]).imag for index in row) - _BETWEEN_PARTS / (1 + is_stacked)
    return [shift - shifts[0] for shift in shifts]
