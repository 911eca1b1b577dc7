"""A fit with its score."""

import math
from typing import Any

from interactome._wording import counted
from interactome.data import Dataset
from interactome.model import Term
from interactome.model.text import term_text
from interactome.reports.rows import Rows, aligned, convergence, data_rows, fit_facts, model_rows
from interactome.solver.margins.counts import why_not_counts
from interactome.solver.results.fit import Fit
from interactome.solver.results.score import Score
from interactome.solver.results.strength import strengths
from interactome.solver.selection.counts import SMALLEST_P, p_value
from interactome.solver.selection.table import figure

_MOST_RANKED = 10
_BAR = 20  # characters for the strongest
_LEAST_STRENGTH = 1e-8  # any less is within the tolerance of a fit


def report_as_json(fit: Fit, score: Score, dataset: Dataset) -> dict[str, Any]:
    """The score's fields, and beside them the facts of the fit."""
    is_counts = why_not_counts(dataset) is None
    p = p_value(fit, score) if is_counts else None
    ranked, names = ranked_interactions(fit), fit.model.names_of
    listed = None if ranked is None else [{"term": names(t), "strength": kl} for t, kl in ranked.items()]
    facts = {**fit_facts(fit, dataset), "is_counts": is_counts, "interactions": listed}
    return {**score.to_dict(), "p": p, **facts}


def report_as_text(fit: Fit, score: Score, dataset: Dataset) -> str:
    """The data, the model and the score, each figure with a few words on what it means."""
    data = data_rows(dataset.axes)
    if fit.n_missing:
        data.append(("Missing", f"{counted(fit.n_missing, 'cell')}, left out of the fit and the scores"))
    model = [*model_rows(fit), ("Fit", convergence(fit))]
    errors = error_rows(score)
    if why_not_counts(dataset) is None:
        errors += _count_rows(fit, score)
    return aligned([rows for rows in (data, model, errors, _interaction_rows(fit)) if rows])


def error_rows(score: Score) -> Rows:
    return [
        ("Relative error", f"{figure(score.relative_error)}  (‖data − fit‖ / ‖data‖)"),
        ("KL divergence", f"{figure(score.kl)}  (0 is a perfect fit)"),
    ]


def p_text(p: float) -> str:
    return f"p < {SMALLEST_P}" if p < SMALLEST_P else f"p = {p:.2g}"


def g2_text(fit: Fit, score: Score) -> str:
    """G² with its degrees of freedom, and its p-value where that can be trusted."""
    test = f"{score.g2:,.2f} on {counted(score.df, 'degree')} of freedom"
    if (p := p_value(fit, score)) is not None:
        test += f", {p_text(p)}"
    elif score.df > 0 and fit.converged:
        test += " (too few counts a cell for a p-value)"
    return test


def _count_rows(fit: Fit, score: Score) -> Rows:
    criteria = f"{score.aic:,.2f} and {score.bic:,.2f}  (among models of these counts, lower is better)"
    return [("G²", g2_text(fit, score)), ("Pearson X²", f"{score.x2:,.2f}"), ("AIC, BIC", criteria)]


def ranked_interactions(fit: Fit) -> dict[Term, float] | None:
    return strengths(fit.product, fit.model.term_axes, fit.impossible)


def strongest(fit: Fit, ranked: dict[Term, float]) -> Rows:
    """The first few terms with their strengths, in as many decimals as the strongest needs."""
    decimals = max(4, 2 - math.floor(math.log10(max(*ranked.values(), _LEAST_STRENGTH))))
    rows = [(term_text(fit.model, term), f"{kl:.{decimals}f}") for term, kl in ranked.items()]
    rest = len(rows) - _MOST_RANKED
    return rows if rest < 2 else [*rows[:_MOST_RANKED], (f"… {rest:,} more", "")]


def _interaction_rows(fit: Fit) -> Rows:
    ranked = ranked_interactions(fit)
    if not ranked:
        return [("Interactions", "too many or too large to rank")] if ranked is None else []
    rows, unit = strongest(fit, ranked), max(*ranked.values(), _BAR * _LEAST_STRENGTH) / _BAR
    width = max(len(term) for term, _ in rows)
    lines = [
        ("", f"{term:<{width}}  {text}  {'█' * round(kl / unit) if text else ''}".rstrip())
        for (term, text), kl in zip(rows, ranked.values(), strict=False)
    ]
    return [("Interactions", "strongest first, with the KL divergence that each accounts for"), *lines]
