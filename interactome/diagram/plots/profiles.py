"""The components of a hidden mode as profiles: how each is spread over the levels of the visible modes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from interactome.diagram.plots.cards import (
    LINE,
    Card,
    CardArea,
    column,
    remark,
    row,
    section,
    text_width,
    wrapped,
)
from interactome.diagram.plots.fitted import LabelledFit, modes_of
from interactome.diagram.plots.heat import Array, cell_width
from interactome.diagram.plots.terms import arranged
from interactome.diagram.plots.ticks import Mode, Ticks, short
from interactome.diagram.themes import Theme
from interactome.model import Model
from interactome.model.structure import neighbourhoods

_MOST_COMPONENTS = 10
_MOST_COLUMNS = 24
_MOST_BARS = 12  # with a number each; half as many for levels that are numbers, and so have an order
_WIDEST_BAND = 9.0
_ROW = 0.6  # the height of a component
_FILLED = 0.68  # of that height, by the highest bar
_PROFILE_GAP = 0.18


def profiles_section(fit: LabelledFit, theme: Theme) -> Card:
    model, pairs = fit.model, _pairs(fit.model)
    neighbours: dict[int, list[int]] = {}
    for hidden, visible in pairs[:_MOST_COLUMNS]:
        neighbours.setdefault(hidden, []).append(visible)
    parts = [arranged([_bands(fit, hidden, axes, theme) for hidden, axes in neighbours.items()])]
    if len(pairs) > _MOST_COLUMNS:
        parts.append(remark(f"These are the first {_MOST_COLUMNS} of {len(pairs):,} columns.", theme))
    if any((model.all_sizes[hidden] or 0) > _MOST_COMPONENTS for hidden in neighbours):
        parts.append(remark(f"Only the {_MOST_COMPONENTS} largest components of a mode are shown.", theme))
    explanation = (
        "Each row is one component, with its share of the total. Its bars show how it is spread over "
        "the levels of each mode, and the dotted lines how the whole fit is."
    )
    return section("Hidden components", explanation, column(parts, gap=0.1, centred=False), theme)


def has_profiles(model: Model) -> bool:
    return bool(_pairs(model))


def _pairs(model: Model) -> list[tuple[int, int]]:
    """Each hidden mode with each visible one that it shares a factor with."""
    near = neighbourhoods(model.factor_axes)
    return [(a, b) for a in model.hidden_axes for b in sorted(near[a]) if b not in model.hidden_axes]


def _bands(fit: LabelledFit, hidden: int, axes: Sequence[int], theme: Theme) -> Card:
    """A column for each visible mode, in as many bands as they need, each with the components' names."""
    name, *others = fit.model.names_of([hidden, *axes])
    totals = np.asarray(fit.margin(name), dtype=np.float64)
    shown = np.sort(np.argsort(-totals, kind="stable")[:_MOST_COMPONENTS])
    names = _names([f"{short(name)} = {k}\n{_percent(totals[k] / totals.sum())}" for k in shown])
    cards = []
    for other, mode in zip(others, modes_of(fit, others), strict=True):
        joint = np.asarray(fit.margin(name, other), dtype=np.float64)
        profiles = joint[shown] / np.where(totals > 0, totals, 1)[shown, None]
        cards.append(_column(profiles, joint.sum(axis=0) / joint.sum(), mode, theme))
    bands = wrapped(cards, width=_WIDEST_BAND, gap=_PROFILE_GAP)
    return column([row([names, *band], gap=_PROFILE_GAP) for band in bands], gap=_PROFILE_GAP, centred=False)


def _names(texts: Sequence[str]) -> Card:
    width = max(text_width(line) for text in texts for line in text.split("\n"))

    def paint(place: CardArea) -> None:
        for index, text in enumerate(texts):
            place.moved(width, (index + 0.95) * _ROW).text(text, ha="right", va="bottom")

    return Card(width, len(texts) * _ROW + LINE, paint)


def _column(profiles: Array, overall: Array, mode: Mode, theme: Theme) -> Card:
    """One visible mode's profiles, one above the other on one scale."""
    numbered = len(mode) <= (_MOST_BARS if mode.room_for_names else _MOST_BARS / 2)
    width = len(mode) * cell_width(mode, []) * 0.92 if numbered else max(2.2, mode.room_for_names)
    ticks, height = Ticks(mode, width), len(profiles) * _ROW
    unit, edges = _FILLED / max(profiles.max(), overall.max()), np.arange(len(mode) + 1) - 0.5
    left = ticks.overhang
    look: dict[str, Any] = {"facecolor": theme.tensor, "edgecolor": theme.ink, "linewidth": 0.5}
    dotted: dict[str, Any] = {"color": theme.accent, "linewidth": 0.9, "linestyle": ":"}

    def paint(place: CardArea) -> None:
        ax = place.moved(left, 0).axes(width, height)
        for floor, profile in enumerate(profiles[::-1]):
            if numbered:
                ax.bar(range(len(mode)), profile * unit, 0.7, bottom=floor, **look)
                ax.hlines(floor + overall * unit, edges[:-1] + 0.05, edges[1:] - 0.05, **dotted)
            else:
                ax.stairs(floor + profile * unit, edges, baseline=floor, fill=True, **look)
                ax.plot(floor + overall * unit, **dotted)
            ax.axhline(floor, color=theme.ink, linewidth=0.5)
            for level in range(len(mode)) if numbered else [profile.argmax()]:
                side = ("left", "center", "right")[1 if numbered else int(3 * level / len(mode))]
                bar, line = profile[level] * unit, overall[level] * unit
                top = floor + 0.05 + (line if bar < line < bar + 0.22 else bar)  # clear of the line
                ax.text(level, top, _percent(profile[level]), ha=side, size=7)
        ax.set(xlim=(edges[0], edges[-1]), ylim=(0, len(profiles)), yticks=[])
        ax.spines.left.set_visible(False)
        ticks.along_bottom(ax)

    return Card(
        left + max(width, (width + text_width(short(mode.name))) / 2), height + ticks.room_below, paint
    )


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.095 or share < 0.0005 else f"{share:.1%}"
