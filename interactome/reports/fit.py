"""A fit with its score, and the rows and JSON fields that all reports of fits share."""

import math
from collections.abc import Sequence
from itertools import islice
from typing import Any

from interactome._util.wording import big_number, counted, printable, shape_text, text_table
from interactome.data import Axes, Dataset, Records
from interactome.model import Term
from interactome.model.text import items_text, term_text
from interactome.selection.comparison import SMALLEST_P, figure, p_value
from interactome.solver.cells import why_not_counts
from interactome.solver.constraints import is_many_body
from interactome.solver.results.energies import strengths
from interactome.solver.results.fit import Fit, Starts
from interactome.solver.results.score import Score

# The rows and JSON fields that the reports of fits share.

_MOST_MODES, _MOST_LEVELS = 10, 6

Rows = list[tuple[str, str]]


def data_facts(dataset: Dataset, n_missing: int) -> dict[str, Any]:
    """The fields that every JSON report has about its data."""
    axes, cells = dataset.axes, dataset.cells
    return {
        "modes": axes.names,
        "shape": axes.shape,
        "levels": {mode: labels for mode, labels in zip(axes.names, axes.levels, strict=True) if labels},
        "value": axes.form.value,
        "n_cells": math.prod(axes.shape),
        "n_missing": n_missing,
        "n_impossible": dataset.n_impossible,
        "n_incomplete": int(cells.incomplete.sum()) if dataset.has_unanswered else 0,
        "n_absent": cells.n_absent(axes.shape) if isinstance(cells, Records) else 0,
    }


def fit_facts(fit: Fit, dataset: Dataset) -> dict[str, Any]:
    """The fields that a JSON report has about one fit."""
    return {
        "converged": fit.converged,
        "iterations": fit.iterations,
        "margin_error": fit.margin_error,
        **({} if fit.starts is None else {"starts": fit.starts._asdict()}),
        "smoothing": fit.smoothing,
        "spec": str(fit.model),
        "n_params": fit.model.n_params,
        **data_facts(dataset, fit.n_missing),
    }


def data_rows(axes: Axes) -> Rows:
    """The size of the data, then each named mode with its first and last levels."""
    rows = []
    for mode, size, labels in zip(axes.modes or (), axes.shape, axes.levels, strict=False):
        shown = [printable(label) for label in labels or ()]
        if len(shown) > _MOST_LEVELS:
            shown[3:-1] = ["…"]
        rows.append(
            (f"  {printable(mode)}", counted(size, "level") + (f": {', '.join(shown)}" if shown else ""))
        )
    if len(rows) > _MOST_MODES:
        rows[3:-1] = [("  …", f"{len(rows) - 4} more modes")]
    return [("Data", f"{shape_text(axes.shape)} = {counted(math.prod(axes.shape), 'cell')}"), *rows]


def model_rows(fit: Fit) -> Rows:
    count = big_number(fit.model.n_params)
    has_basis = is_many_body(fit.model)
    rows = [("Model", items_text(fit.model)), ("Parameters", f"|B| = {count}" if has_basis else count)]
    if fit.n_impossible:
        rows.append(("Impossible", f"{counted(fit.n_impossible, 'cell')}, held at zero"))
    if fit.smoothing:
        rows.append(("Smoothing", f"{fit.smoothing:g} added to the total, spread evenly over the cells"))
    return rows if fit.starts is None else [*rows, ("Starts", starts_text(fit.starts))]


def starts_text(starts: Starts) -> str:
    if starts.tried == 1:
        return "1; the problem is not convex, so another may do better"
    doubt = "; more starts may do better" if starts.best == 1 else ""
    return f"{starts.best} of {starts.tried} reached the best KL{doubt}"


def convergence(fit: Fit) -> str:
    steps = counted(fit.iterations, "iteration")
    if not fit.converged:
        return f"NOT converged after {steps}, so the results are not final"
    return f"converged in {steps}" if fit.iterations else "converged with no need to iterate"


def aligned(sections: Sequence[Rows]) -> str:
    lines = iter(text_table([row for section in sections for row in section]))
    return "\n\n".join("\n".join(islice(lines, len(section))) for section in sections)


# A fit with its score.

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
    if dataset.has_unanswered:
        rows = counted(int(dataset.cells.incomplete.sum()), "row")
        data.append(("Unanswered", f"items in {rows}, which count by the modes that they answer"))
    model = [*model_rows(fit), ("Fit", convergence(fit))]
    errors = error_rows(score)
    if why_not_counts(dataset) is None:
        errors += count_rows(score, g2_text(fit, score))
        n_determined = math.prod(fit.axes.shape) - fit.n_impossible - fit.n_missing - score.df
        if n_determined < fit.model.n_params and not score.df_is_bound:
            model[1] = (
                model[1][0],
                f"{model[1][1]}, of which the cells determine {big_number(n_determined)}",
            )
    return aligned([rows for rows in (data, model, errors, _interaction_rows(fit)) if rows])


def error_rows(score: Score) -> Rows:
    relative = ("Relative error", f"{figure(score.relative_error)}  (‖data − fit‖ / ‖data‖)")
    kl = ("KL divergence", f"{figure(score.kl)}  (0 is a perfect fit)")
    return [kl] if math.isnan(score.relative_error) else [relative, kl]


def p_text(p: float) -> str:
    return f"p < {SMALLEST_P}" if p < SMALLEST_P else f"p = {p:.2g}"


def g2_on_df(score: Score) -> str:
    return f"{score.g2:,.2f} on {'at least ' * score.df_is_bound}{counted(score.df, 'degree')} of freedom"


def g2_text(fit: Fit, score: Score) -> str:
    """G² with its degrees of freedom, and its p-value where that can be trusted."""
    test = g2_on_df(score)
    if (p := p_value(fit, score)) is not None:
        test += f", {p_text(p)}"
    elif score.df > 0 and fit.converged:
        test += " (too few counts a cell for a p-value)"
    return test


def count_rows(score: Score, test: str) -> Rows:
    """`test` is the text for G². Unanswered items leave only the likelihood."""
    criteria = f"{score.aic:,.2f} and {score.bic:,.2f}  (among models of these counts, lower is better)"
    if math.isnan(score.g2):
        return [("Log-likelihood", f"{score.log_likelihood:,.2f}"), ("AIC, BIC", criteria)]
    return [("G²", test), ("Pearson X²", f"{score.x2:,.2f}"), ("AIC, BIC", criteria)]


def ranked_interactions(fit: Fit) -> dict[Term, float] | None:
    """A Bayesian network has none: the terms of its moral graph are not what it says."""
    return {} if fit.model.is_directed else strengths(fit.product, fit.model.term_axes, fit.impossible)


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
