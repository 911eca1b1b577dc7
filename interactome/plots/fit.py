"""A fit as a picture: the model, its terms, and the residuals that show where it fails."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import ArgumentError, one_of
from interactome.diagram.themes import Theme, theme_named
from interactome.model import Model, Term
from interactome.model.independence import independence_statements
from interactome.model.structure import neighbourhoods
from interactome.plots.fitted import LabelledFit, diagram_card, modes_of, user_texts, with_caveat
from interactome.plots.heat import (
    Array,
    Mode,
    colour_scale,
    diverging_scale,
    key,
    number,
    plane_axes,
    short,
    small_multiples,
    texts_of,
)
from interactome.plots.page import (
    LINE,
    Card,
    CardArea,
    Picture,
    column,
    flow,
    heading,
    remark,
    row,
    section,
    text_width,
)
from interactome.plots.terms import (
    energies_section,
    factors_section,
    has_profiles,
    margins_section,
    profiles_section,
)

# Where a model fails: its residuals, with the worst cells named.

_PEARSON_REACH = 4
_MOST_COLUMNS = 6  # with more modes, a cell is named in a paragraph
_MOST_PARAGRAPHS = 3
_SUMMED = "·"
_RESIDUAL_GAP = 0.16


class ResidualSummary(NamedTuple):
    """A fit against its data. Axes are in the order of `fit.dims`."""

    of_counts: bool  # then residuals are Pearson's, else plain differences
    verdict: str  # a sentence on the fit as a whole
    codes: NDArray[np.integer]  # of the worst cells, a row for each mode, with -1 where it is summed over
    observed: Array
    fitted: Array
    residuals: Array
    table: Array | None  # every residual, if they are few
    overview: Array | None  # else their root mean square over `plane_axes`, if all cells were looked at


def misfit_section(fit: LabelledFit, misfit: ResidualSummary, theme: Theme, width: float) -> Card:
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
    return section(title, f"{misfit.verdict} {explanation}", flow(cards, width=width, gap=0.35), theme)


def _table(misfit: ResidualSummary, table: Array, modes: Sequence[Mode], theme: Theme) -> Card:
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


def _worst(misfit: ResidualSummary, modes: Sequence[Mode], theme: Theme) -> Card:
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


# A fit as a picture: the model, its terms, and where it fails.

SHOWS = ("margins", "factors", "energies", "profiles")
_MOST_TERMS = 16
_GAP = 0.3


class FitDetails(NamedTuple):
    """What the solver knows of a fit, beyond its own methods."""

    of_counts: bool
    strengths: Mapping[Term, float]  # of the interactions, if they could be ranked
    factor_margins: Callable[[], Mapping[Term, Array]]  # all in one contraction, and only if they are shown
    misfit: ResidualSummary | None


def check_show(show: str | None, model: Model) -> None:
    if show is not None and one_of(show, SHOWS, "show") == "profiles" and not has_profiles(model):
        raise ArgumentError(
            "profiles show how hidden modes act on visible ones, and this model has no such hidden mode. "
            "Show margins, factors or energies, or fit a spec such as cp(3)."
        )


def plot_fit(
    fit: LabelledFit,
    findings: FitDetails,
    show: str | None,
    theme_name: str,
    title: str | None,
    *,
    diagrams: bool = True,
) -> Picture:
    check_show(show, fit.model)
    theme = theme_named(theme_name)
    chosen = show or (
        "profiles" if has_profiles(fit.model) else "margins" if findings.of_counts else "factors"
    )

    def body() -> Card:
        terms = _terms_card(fit, findings, chosen, theme)
        parts = [row([_model_section(fit.model, chosen, theme), terms], gap=0.45) if diagrams else terms]
        if findings.misfit is not None:
            parts.append(misfit_section(fit, findings.misfit, theme, 12 if diagrams else 6))
        return with_caveat(column(parts, gap=_GAP, centred=False), fit, theme)

    return Picture(body, theme, title, user_texts(fit))


def _terms_card(fit: LabelledFit, findings: FitDetails, show: str, theme: Theme) -> Card:
    terms = _in_order(fit.model, findings.strengths, show)
    shown = terms[:_MOST_TERMS]
    parts = [profiles_section(fit, theme)] if show == "profiles" else []
    if show == "factors":
        parts.append(factors_section(fit, shown, theme))
    elif show == "energies":
        parts.append(energies_section(fit, shown, theme))
    elif shown:
        margins = findings.factor_margins()
        parts.append(
            margins_section(fit, {term: margins[term] for term in shown}, theme, of_counts=findings.of_counts)
        )
    card = column(parts, gap=_GAP, centred=False)
    if shown == terms:
        return card
    note = f"These are the {'strongest' if findings.strengths else 'first'} {len(shown)} of {len(terms):,}."
    return column([card, remark(note, theme)], gap=0.05, centred=False)


def _in_order(model: Model, strengths: Mapping[Term, float], show: str) -> list[Term]:
    """The terms to show, strongest first. A factor is as strong as all the terms inside it."""
    if show == "energies":
        return sorted(model.term_axes, key=lambda term: (len(term) == 1, -strengths.get(term, 0)))
    if show == "factors" and (model.is_directed or model.ties):
        copies = {k for _, *others in model.ties for k in others}
        return [axes for k, axes in enumerate(model.tensor_axes) if k not in copies]

    def weakness(factor: Term) -> tuple[bool, float]:
        return len(factor) == 1, -sum(kl for term, kl in strengths.items() if set(term) <= set(factor))

    factors = [term for term in model.factor_axes if show != "profiles" or _is_beyond_profiles(term, model)]
    return sorted(factors, key=weakness)


def _is_beyond_profiles(term: Term, model: Model) -> bool:
    """Profiles tell nothing of a core, a transition, or visible modes that interact directly."""
    n_visible = sum(axis not in model.hidden_axes for axis in term)
    return n_visible != 1 or len(term) == 1


def _model_section(model: Model, show: str, theme: Theme) -> Card:
    """The network is there to tell the factors by."""
    views = ("directed" if model.is_directed else "interactions", "network")
    diagram = diagram_card(model, views[: 1 + (show == "factors")], theme)
    sentences = ["Each square joins modes that interact."] if max(map(len, model.factor_axes)) > 1 else []
    is_complete = all(len(near) == len(model.all_modes) for near in neighbourhoods(model.factor_axes))
    if model.is_directed:
        sentences, is_complete = ["Arrows point from each mode's parents to it."], False
    statements = [] if is_complete else independence_statements(model)
    if 0 < len(statements) <= 2:
        sentences += ["The model assumes:", *statements]
    return section("The model", " ".join(sentences), diagram, theme)
