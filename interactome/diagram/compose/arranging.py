"""Arranging the page: a stage's views beside each other, and the stages side by side or overlaid.

All stages get one arrangement, that of their envelopes, so that nothing jumps from one to the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from interactome.diagram.compose.views import COLUMN
from interactome.diagram.geometry import bounds, first_least
from interactome.diagram.scene import Label, Panel, Scene
from interactome.diagram.text.typeset import Text, typeset, words
from interactome.diagram.themes import Theme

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

    def side_by_side(self) -> Scene:
        if len(self.panels) == 1:
            return self._scene(*self._stacked(), [0j])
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
        if not shifts[-1].imag:  # in one row, each takes only the width that it needs
            edge = 0.0
            for stage in range(1, count + 1):
                own = [panel for panel in panels if panel.stage == stage]
                heading = {stage: headings[stage]} if stage in headings else {}
                for label in heading.values():
                    middle = sum(_bounds(own, {})).real / 2
                    headings[stage] = heading[stage] = replace(label, at=complex(middle, label.at.imag))
                low, high = _bounds(own, heading)
                shifts[stage - 1] = edge - low.real
                edge += (high - low).real + 1.5 * self._gap
        return self._scene(panels, headings, shifts)

    def overlaid(self) -> Scene:
        """All stages in one place, to be shown in turn. The stages of a single model are its views."""
        board = self
        if len(self.panels) == 1:
            panels, captions = [[panel] for panel in self.panels[0]], [[text] for text in self.captions[0]]
            board = replace(self, panels=panels, captions=captions, headings=self.headings * len(panels))
        return board._scene(*board._stacked(), [0j] * len(board.panels))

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
