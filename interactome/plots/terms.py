"""The terms of a fit, by their margins, factors or energies, and the profiles of a hidden mode."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable

from interactome.diagram.text.naming import Naming
from interactome.diagram.text.typeset import Run, Text
from interactome.diagram.themes import Theme
from interactome.model import Model, Term
from interactome.model.structure import neighbourhoods
from interactome.plots.fitted import LabelledFit, modes_of
from interactome.plots.heat import (
    Array,
    Mode,
    Ticks,
    bars,
    cell_width,
    colour_scale,
    diverging_scale,
    key,
    number,
    short,
    small_multiples,
    texts_of,
)
from interactome.plots.page import (
    LINE,
    Card,
    CardArea,
    column,
    flow,
    heading,
    remark,
    row,
    section,
    text_width,
    wrapped,
)

# Three ways to show the terms of a fit: by their margins, factors or energies.

_GAP = 0.25
_RATIOS = (1.1, 1.25, 1.5, 2, 4, 9)  # at which the colours may end
_SWEEPS = 100
_NOTICED = 0.97  # of the total, the share whose cells lie within the colours


def margins_section(
    fit: LabelledFit, by_term: Mapping[Term, Array], theme: Theme, *, of_counts: bool
) -> Card:
    """Each term's margin in the data's units, coloured by its ratio to the product of its own margins."""
    shown, margins = map(fit.model.names_of, by_term), list(by_term.values())
    ratios = [_log_ratios(margin) for margin in margins]
    joint = [pair for pair in zip(margins, ratios, strict=True) if pair[0].ndim > 1]
    reach = max((_reach(*pair) for pair in joint), default=2)
    scale, cards = diverging_scale(math.log(reach), theme), []
    for names, margin, ratio in zip(shown, margins, ratios, strict=True):
        modes = modes_of(fit, names)
        cards.append(_titled(_margin_card(margin, ratio, modes, scale, theme), modes, theme))
    noun, less = ("counts", "fewer") if of_counts else ("totals", "less")
    explanation = "Each is summed over all other modes."
    keys = []
    if joint:
        explanation += " Colour and × compare it with what independent modes would give."
        ticks = [f"×{reach**power:.2g}" if reach > 1.3 else f"×{reach**power:.2f}" for power in (-1, 0, 1)]
        keys = [key(scale, ticks, f"{less} than if independent", "more than if independent")]
    return section(f"Fitted {noun}", explanation, _stacked([arranged(cards), *keys]), theme)


def factors_section(fit: LabelledFit, terms: Sequence[Term], theme: Theme) -> Card:
    model, arrays, naming, cards = fit.model, fit.factors, Naming(fit.model), []
    for term in terms:
        if model.is_directed or model.ties:  # the term is a tensor's own axes
            index = model.tensor_axes.index(term)
            name: Any = model.names_of(term) if model.is_directed else model.tensors[index][0]
        else:
            index, name = naming.index_of(term), model.names_of(term)
        values, modes = np.asarray(arrays[name], dtype=np.float64), modes_of(fit, model.names_of(term))
        cards.append(_titled(_array_card(values, modes, theme), modes, theme, naming.tensor(index)))
    summed = ", summed over the hidden modes," if model.hidden else ""
    explanation = f"The fit is the product of these{summed}. Their patterns matter, and their scales do not."
    if model.is_directed:
        explanation = "Each is the distribution of its first mode, given the others."
    return section("Factors", explanation, arranged(cards), theme)


def energies_section(fit: LabelledFit, terms: Sequence[Term], theme: Theme) -> Card:
    """Interactions share one scale, on which a low energy has the colour of a high count."""
    found = fit.energies()
    shown = {names: np.asarray(found[names]) for names in map(fit.model.names_of, terms)}
    sizes = [np.abs(energy[np.isfinite(energy)]) for energy in shown.values() if energy.ndim > 1]
    reach = float(f"{max([0.01, *(np.quantile(size, _NOTICED) for size in sizes)]):.2g}")
    scale, cards = diverging_scale(reach, theme), []
    for names, exact in shown.items():
        energy, modes = exact.round(2) + 0.0, modes_of(fit, names)
        if len(modes) == 1:
            card = bars(energy, modes[0], theme)
        else:
            card = small_multiples(-exact, modes, scale, texts_of(number, energy), theme, has_key=True)
        cards.append(_titled(card, modes, theme))
    origin = "" if fit.model.is_hierarchical else " They are measured from the first levels."
    explanation = f"The fit is exp(−the sum of these): a low energy makes a combination more common.{origin}"
    keys = [key(scale, [number(reach), "0", number(-reach)], "rarer", "more common")] if sizes else []
    joint = [arranged(cards[: len(sizes)])] if sizes else []
    single = [arranged(cards[len(sizes) :])] if len(cards) > len(sizes) else []
    return section("Energies", explanation, _stacked([*joint, *keys, *single]), theme)


def arranged(cards: Sequence[Card]) -> Card:
    """In rows, on a sheet somewhat wider than it is high."""
    area = sum((card.width + _GAP) * (card.height + _GAP) for card in cards)
    return flow(cards, width=max(7.0, 1.35 * math.sqrt(area), *(card.width for card in cards)), gap=_GAP)


def _log_ratios(margin: Array) -> Array:
    """Against independence: -inf for a zero, and NaN in an impossible cell or an empty level.

    Scaling ones to each mode's totals gives it in one sweep, or in several around impossible cells.
    """
    shares, independent = np.nan_to_num(margin) / np.nansum(margin), 1.0 - np.isnan(margin)
    for _ in range(_SWEEPS if np.isnan(margin).any() else 1):
        for others in combinations(range(margin.ndim), margin.ndim - 1):
            sums = independent.sum(others, keepdims=True)
            independent *= shares.sum(others, keepdims=True) / np.where(sums > 0, sums, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(shares) - np.log(independent)


def _reach(margin: Array, log_ratios: Array) -> float:
    held = np.isfinite(log_ratios)
    size = np.quantile(np.abs(log_ratios[held]), _NOTICED, weights=margin[held], method="inverted_cdf")
    return next((ratio for ratio in _RATIOS if math.log(ratio) >= size), _RATIOS[-1])


def _margin_card(
    margin: Array, log_ratios: Array, modes: Sequence[Mode], scale: ScalarMappable, theme: Theme
) -> Card:
    if len(modes) == 1:
        return bars(margin, modes[0], theme)
    texts = texts_of(_count_and_ratio, margin, log_ratios)
    coloured = small_multiples(log_ratios, modes, scale, texts, theme, has_key=True)
    if texts is not None:
        return coloured
    # With no room for numbers, the totals get a map of their own.
    maps = {"fitted": _array_card(margin, modes, theme), "against independence": coloured}
    cards = [column([remark(name, theme), card], gap=0.03) for name, card in maps.items()]
    return flow(cards, width=9, gap=0.1)


def _count_and_ratio(count: float, log_ratio: float) -> str:
    if math.isnan(log_ratio):
        return number(count)
    ratio = math.exp(min(log_ratio, 700))
    # A fit that tends to zero stops just short of it, and those digits mean nothing.
    digits = f"{ratio:.2f}" if 0.005 <= ratio < 1.25 else f"{ratio:.1f}" if 1 < ratio < 10 else f"{ratio:.0f}"
    return f"{'≈0' if 0 < ratio < 1e-4 else number(count)}\n×{digits}"


def _array_card(values: Array, modes: Sequence[Mode], theme: Theme) -> Card:
    if len(modes) == 1:
        return bars(values, modes[0], theme)
    texts = texts_of(number, values)
    return small_multiples(values, modes, colour_scale(values, theme, pale=texts is not None), texts, theme)


def _titled(card: Card, modes: Sequence[Mode], theme: Theme, symbol: Text | None = None) -> Card:
    caption = " × ".join(short(mode.name, 40) for mode in modes)
    title = caption if symbol is None else replace(symbol, lines=((*symbol.lines[0], Run(f"   {caption}")),))
    return column([heading(title, theme), card], gap=0.05)


def _stacked(cards: Sequence[Card]) -> Card:
    return column(cards, gap=0.12, centred=False)


# The components of a hidden mode as profiles: how each is spread over the levels of the visible modes.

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
