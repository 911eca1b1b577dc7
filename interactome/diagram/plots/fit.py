"""A fit as a picture: the model, its terms, and where it fails."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from interactome._arguments import one_of
from interactome._errors import ArgumentError
from interactome.diagram.plots.cards import Card, column, remark, row, section
from interactome.diagram.plots.fitted import LabelledFit, diagram_card, user_texts, with_caveat
from interactome.diagram.plots.heat import Array
from interactome.diagram.plots.misfit import Misfit, misfit_section
from interactome.diagram.plots.picture import Picture
from interactome.diagram.plots.profiles import has_profiles, profiles_section
from interactome.diagram.plots.terms import energies_section, factors_section, margins_section
from interactome.diagram.themes import Theme, theme_named
from interactome.model import Model, Term
from interactome.model.independence import independence_statements
from interactome.model.structure import neighbourhoods

SHOWS = ("margins", "factors", "energies", "profiles")
_MOST_TERMS = 16
_GAP = 0.3


class FitDetails(NamedTuple):
    """What the solver knows of a fit, beyond its own methods."""

    of_counts: bool
    strengths: Mapping[Term, float]  # of the interactions, if they could be ranked
    factor_margins: Callable[[], Mapping[Term, Array]]  # all in one contraction, and only if they are shown
    misfit: Misfit | None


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
            parts.append(misfit_section(fit, findings.misfit, theme))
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
    diagram = diagram_card(model, ("interactions", "network")[: 1 + (show == "factors")], theme)
    sentences = ["Each square joins modes that interact."] if max(map(len, model.factor_axes)) > 1 else []
    is_complete = all(len(near) == len(model.all_modes) for near in neighbourhoods(model.factor_axes))
    statements = [] if is_complete else independence_statements(model)
    if 0 < len(statements) <= 2:
        sentences += ["The model assumes:", *statements]
    return section("The model", " ".join(sentences), diagram, theme)
