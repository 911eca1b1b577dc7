"""A fit as a picture: its diagrams beside its factors."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Protocol

import numpy as np

from interactome._errors import InteractomeError, InteractomeWarning
from interactome.diagram.drawing import draw
from interactome.diagram.plots.cards import Card, Place, column, flow, heading, row
from interactome.diagram.plots.heat import (
    Array,
    Slice,
    bars,
    colour_scale,
    fits_numbers,
    heat_maps,
    plane_axes,
    slice_caption,
)
from interactome.diagram.plots.picture import Picture
from interactome.diagram.plots.ticks import Mode, short
from interactome.diagram.render.axes import draw_into
from interactome.diagram.scene import Scene
from interactome.diagram.text.naming import Naming
from interactome.diagram.text.typeset import INCH, Run
from interactome.diagram.themes import Theme, theme_named
from interactome.model import Model
from interactome.network import Fitted

_MOST_FACTORS = 16
_MOST_SLICES = 30
_LARGEST_DIAGRAM = 4.5
_GAP = 0.25


class LabelledFit(Fitted, Protocol):
    @property
    def levels(self) -> Mapping[str, Sequence[object]]: ...
    @property
    def converged(self) -> bool: ...


def plot_fit(fit: LabelledFit, theme_name: str, title: str | None, *, diagrams: bool = True) -> Picture:
    theme = theme_named(theme_name)

    def body() -> Card:
        factors = _factor_cards(fit, theme)
        area = sum((card.width + _GAP) * (card.height + _GAP) for card in factors)
        width = max(1.2 * math.sqrt(area), *(card.width for card in factors)) if diagrams else 11
        parts = [flow(factors, width=width, gap=_GAP)]
        if diagrams:
            parts.insert(0, diagram_card(fit.model, ("interactions", "network"), theme))
        return with_caveat(row(parts, gap=0.4, align=0.5), fit, theme)

    return Picture(body, theme, title, user_texts(fit))


def user_texts(fit: LabelledFit) -> list[str]:
    characters = {c for levels in fit.levels.values() for level in levels for c in str(level)}
    return [*fit.model.modes, "".join(sorted(characters))]


def modes_of(fit: LabelledFit, names: Sequence[str], shape: Sequence[int]) -> list[Mode]:
    levels = fit.levels
    return [
        Mode(name if fit.model.is_named else f"mode {name}", levels.get(name, range(size)))
        for name, size in zip(names, shape, strict=True)
    ]


def with_caveat(card: Card, fit: LabelledFit, theme: Theme) -> Card:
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

    def paint(place: Place) -> None:
        draw_into(place.axes(width, height), scene)

    return Card(width, height, paint)


def _factor_cards(fit: LabelledFit, theme: Theme) -> list[Card]:
    model, arrays, naming = fit.model, fit.factors, Naming(fit.model)
    cards = []
    for axes, names in islice(zip(model.factor_axes, model.factors, strict=True), _MOST_FACTORS):
        values = np.asarray(arrays[names], dtype=np.float64)
        modes = modes_of(fit, names, values.shape)
        symbol = naming.tensor(naming.index_of(axes))
        caption = Run("   " + " × ".join(short(mode.name) for mode in modes))
        title = heading(replace(symbol, lines=((*symbol.lines[0], caption),)), theme)
        cards.append(column([title, _factor_card(values, modes, theme)], gap=0.07))
    if len(model.factors) > _MOST_FACTORS:
        cards.append(heading(f"… and {len(model.factors) - _MOST_FACTORS:,} more factors", theme))
    return cards


def _factor_card(values: Array, modes: Sequence[Mode], theme: Theme) -> Card:
    if len(modes) == 1:
        return bars(values, modes[0], theme)
    plane = plane_axes(values.shape)
    others = [mode for axis, mode in enumerate(modes) if axis not in plane]
    stack = np.moveaxis(values, plane, (-2, -1))
    indices = islice(np.ndindex(stack.shape[:-2]), _MOST_SLICES)
    slices = [Slice(stack[index], slice_caption(others, index)) for index in indices]
    down, across = (modes[axis] for axis in plane)
    card = heat_maps(slices, down, across, colour_scale(values, theme, pale=fits_numbers(down, across)))
    count = math.prod(stack.shape[:-2])
    if count == len(slices):
        return card
    return column([card, heading(f"the first {len(slices)} of {count:,} slices", theme, size=8.5)], gap=0.03)
