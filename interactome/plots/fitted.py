"""What the pictures of fits and of completions share."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from interactome._util.errors import InteractomeError, InteractomeWarning
from interactome._util.wording import counted
from interactome.diagram.drawing import draw
from interactome.diagram.render.axes import draw_into
from interactome.diagram.scene import Scene
from interactome.diagram.text.typeset import INCH
from interactome.diagram.themes import Theme
from interactome.model import Model
from interactome.network import Fitted
from interactome.plots.heat import Mode
from interactome.plots.page import Card, CardArea, column, heading, remark

_LARGEST_DIAGRAM = 4.5


class LabelledFit(Fitted, Protocol):
    @property
    def levels(self) -> Mapping[str, Sequence[object]]: ...
    @property
    def converged(self) -> bool: ...
    @property
    def n_impossible(self) -> int: ...
    def margin(self, *modes: str) -> Any: ...
    def energies(self) -> Mapping[tuple[str, ...], Any]: ...


def user_texts(fit: LabelledFit) -> list[str]:
    characters = {c for levels in fit.levels.values() for level in levels for c in str(level)}
    return [*fit.model.all_modes, "".join(sorted(characters))]


def modes_of(fit: LabelledFit, names: Sequence[str]) -> list[Mode]:
    model, levels = fit.model, fit.levels
    sizes = dict(zip(model.all_modes, model.known_sizes("a picture"), strict=True))
    return [
        Mode(
            name if model.is_named or name in model.hidden else f"mode {name}", levels.get(name, range(size))
        )
        for name, size in zip(names, map(sizes.__getitem__, names), strict=True)
    ]


def with_caveat(card: Card, fit: LabelledFit, theme: Theme) -> Card:
    if fit.n_impossible:
        note = f"The fit is held at zero in {counted(fit.n_impossible, 'impossible cell')}."
        card = column([card, remark(note, theme)], gap=0.1, centred=False)
    return card if fit.converged else column([card, heading("This fit did not converge.", theme)], gap=0.15)


def diagram_card(model: Model, views: Sequence[str], theme: Theme) -> Card:
    """The views one above the other, at one scale."""
    try:
        with warnings.catch_warnings(action="ignore", category=InteractomeWarning):  # the picture warns once
            scenes = [draw(model, view, theme=theme.name)._scene for view in views]
    except InteractomeError:
        return heading("The diagram is too dense to draw.", theme)
    longest = max(max(scene.size.real, scene.size.imag) for scene in scenes)
    scale = min(1 / INCH, _LARGEST_DIAGRAM / longest)
    return column([_scene_card(scene, scale) for scene in scenes], gap=0.1)


def _scene_card(scene: Scene, scale: float) -> Card:
    width, height = scale * scene.size.real, scale * scene.size.imag

    def paint(place: CardArea) -> None:
        draw_into(place.axes(width, height), scene)

    return Card(width, height, paint)
