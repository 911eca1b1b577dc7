"""A fit with its score."""

from typing import Any

from interactome._wording import counted
from interactome.data import Dataset
from interactome.reports.rows import Rows, aligned, convergence, data_rows, fit_facts, model_rows
from interactome.solver.results.fit import Fit
from interactome.solver.results.score import Score
from interactome.solver.selection.counts import SMALLEST_P, p_value, why_not_counts
from interactome.solver.selection.table import figure


def report_as_json(fit: Fit, score: Score, dataset: Dataset) -> dict[str, Any]:
    """The score's fields, and beside them the facts of the fit."""
    is_counts = why_not_counts(dataset) is None
    p = p_value(fit, score) if is_counts else None
    return {**score.to_dict(), "p": p, **fit_facts(fit, dataset), "is_counts": is_counts}


def report_as_text(fit: Fit, score: Score, dataset: Dataset) -> str:
    """The data, the model and the score, each figure with a few words on what it means."""
    data = data_rows(dataset)
    if fit.n_missing:
        data.append(("Missing", f"{counted(fit.n_missing, 'cell')}, left out of the fit and the scores"))
    model = [*model_rows(fit), ("Fit", convergence(fit))]
    errors = [
        ("Relative error", f"{figure(score.relative_error)}  (‖data − fit‖ / ‖data‖)"),
        ("KL divergence", f"{figure(score.kl)}  (0 is a perfect fit)"),
    ]
    if why_not_counts(dataset) is None:
        errors += _count_rows(fit, score)
    return aligned([data, model, errors])


def _count_rows(fit: Fit, score: Score) -> Rows:
    test = f"{score.g2:,.2f} on {counted(score.df, 'degree')} of freedom"
    if (p := p_value(fit, score)) is not None:
        test += f", p < {SMALLEST_P}" if p < SMALLEST_P else f", p = {p:.2g}"
    elif score.df > 0 and fit.converged:
        test += " (too few counts a cell for a p-value)"
    criteria = f"{score.aic:,.2f} and {score.bic:,.2f}  (among models of these counts, lower is better)"
    return [("G²", test), ("AIC, BIC", criteria)]
