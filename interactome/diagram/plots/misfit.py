"""Where a model fails: its residuals, with the worst cells named."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome.diagram.plots.cards import LINE, Card, CardArea, column, flow, heading, section, text_width
from interactome.diagram.plots.fitted import LabelledFit, modes_of
from interactome.diagram.plots.heat import Array, colour_scale, number, plane_axes, small_multiples, texts_of
from interactome.diagram.plots.keys import diverging_scale, key
from interactome.diagram.plots.ticks import Mode, short
from interactome.diagram.themes import Theme

_PEARSON_REACH = 4
_MOST_COLUMNS = 6  # with more modes, a cell is named in a paragraph
_MOST_PARAGRAPHS = 3
_SUMMED = "·"
_RESIDUAL_GAP = 0.16


class Misfit(NamedTuple):
    """A fit against its data. Axes are in the order of `fit.dims`."""

    of_counts: bool  # then residuals are Pearson's, else plain differences
    verdict: str  # a sentence on the fit as a whole
    codes: NDArray[np.integer]  # of the worst cells, a row for each mode, with -1 where it is summed over
    observed: Array
    fitted: Array
    residuals: Array
    table: Array | None  # every residual, if they are few
    overview: Array | None  # else their root mean square over `plane_axes`, if all cells were looked at


def misfit_section(fit: LabelledFit, misfit: Misfit, theme: Theme) -> Card:
    title, modes = "Where the model fails", modes_of(fit, fit.dims)
    if not len(misfit.residuals):
        return section(title, "Nowhere: the fit is the same as the data in every cell.", None, theme)
    explanation = "A residual is observed − fitted."
    if misfit.of_counts:
        chance = "; few should lie beyond ±2 by chance" * bool(misfit.fitted.max() >= 1)
        explanation = f"A residual is (observed − fitted) / √fitted{chance}."
    caption = "The worst cells"
    cards = []
    if misfit.table is not None:
        cards.append(_table(misfit, misfit.table, modes, theme))
    elif misfit.codes.min() < 0:
        caption = "The worst cell of each of the worst two-way margins"
    elif misfit.overview is None:
        caption += " that have a row"
    elif len(modes) > 1:
        cards.append(_overview(misfit.overview, modes, theme))
    cards.append(column([heading(caption, theme), _worst(misfit, modes, theme)], gap=0.08, centred=False))
    return section(title, f"{misfit.verdict} {explanation}", flow(cards, width=12, gap=0.35), theme)


def _table(misfit: Misfit, table: Array, modes: Sequence[Mode], theme: Theme) -> Card:
    largest = np.abs(table[np.isfinite(table)]).max(initial=0)
    reach = _PEARSON_REACH if misfit.of_counts else float(f"{largest or 1:.2g}")
    scale, spell = diverging_scale(reach, theme), _pearson if misfit.of_counts else _signed
    maps = small_multiples(table, modes, scale, texts_of(spell, table), theme, has_key=True)
    ticks = [_signed(reach * step) for step in ((-1, -0.5, 0, 0.5, 1) if misfit.of_counts else (-1, 0, 1))]
    legend = key(scale, ticks, f"{'fewer' if misfit.of_counts else 'less'} than fitted", "more than fitted")
    return column([heading("Residuals", theme), maps, legend], gap=0.05)


def _overview(sizes: Array, modes: Sequence[Mode], theme: Theme) -> Card:
    plane = [modes[axis] for axis in plane_axes([len(mode) for mode in modes])]
    texts = texts_of(number, sizes)
    maps = small_multiples(sizes, plane, colour_scale(sizes, theme, pale=True), texts, theme)
    caption = "Size of the residuals" + " (root mean square)" * (len(modes) > 2)
    return column([heading(caption, theme), maps], gap=0.05)


def _worst(misfit: Misfit, modes: Sequence[Mode], theme: Theme) -> Card:
    names = [short(mode.name) for mode in modes]
    cells = [[_level(mode, at) for mode, at in zip(modes, cell, strict=True)] for cell in misfit.codes.T]
    if len(modes) > _MOST_COLUMNS:
        names, cells = ["cell"], [[_paragraph(names, levels)] for levels in cells]
    spell = _pearson if misfit.of_counts else _signed
    figures = zip(misfit.observed, misfit.fitted, misfit.residuals, strict=True)
    rows = [[*cell, number(x), number(q), spell(r)] for cell, (x, q, r) in zip(cells, figures, strict=True)]
    if any("\n" in row[0] for row in rows):
        rows = rows[:_MOST_PARAGRAPHS]
    return _text_table([[*names, "observed", "fitted", "residual"], *rows], len(names), theme)


def _level(mode: Mode, at: int) -> str:
    return short(mode.levels[at]) if at >= 0 else _SUMMED


def _paragraph(names: Sequence[str], levels: Sequence[str]) -> str:
    pairs = zip(names, levels, strict=True)
    text = ", ".join(f"{name}={level}" for name, level in pairs if level != _SUMMED)
    return textwrap.fill(text, 120, max_lines=5, placeholder=" …", break_on_hyphens=False)


def _text_table(rows: Sequence[Sequence[str]], n_left: int, theme: Theme) -> Card:
    """The first row is the header. The first `n_left` columns are words, and the others figures."""
    widths = [
        max(text_width(line) for text in texts for line in text.split("\n"))
        for texts in zip(*rows, strict=True)
    ]
    starts = np.cumsum([0, *(width + _RESIDUAL_GAP for width in widths)])
    tops = np.cumsum([0, *(LINE * (0.9 * row[0].count("\n") + 1.15) for row in rows)])

    def paint(place: CardArea) -> None:
        for index, texts in enumerate(rows):
            for position, text in enumerate(texts):
                is_figure = position >= n_left
                look: dict[str, Any] = {"ha": "right" if is_figure else "left"}
                left = starts[position] + is_figure * widths[position]
                for count, line in enumerate(text.split("\n")):
                    spot = place.moved(left, tops[index] + (0.9 * count + 0.75) * LINE)
                    spot.text(line, color=theme.ink if index else theme.muted, **look)
        place.moved(0, tops[1] - 0.015).rule(starts[-1] - _RESIDUAL_GAP, theme.muted)

    return Card(starts[-1] - _RESIDUAL_GAP, tops[-1], paint)


def _signed(value: float) -> str:
    return "+" * bool(value > 0) + number(value)


def _pearson(value: float) -> str:
    text = _signed(round(value, 1) + 0.0)
    return f"{text}.0" if abs(value) < 99.9 and "." not in text else text
