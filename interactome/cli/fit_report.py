"""What `interactome fit` prints."""

import math
from typing import Any

from interactome.data import Dataset, Records
from interactome.data.wording import big_number, counted, printable, shape_text
from interactome.model.text import items_text
from interactome.solver.result import Fit
from interactome.solver.scoring import Score
from interactome.solver.selection.counts import why_not_counts

_MOST_MODES, _MOST_LEVELS = 10, 6
_SMALLEST_P = 1e-4


def report_as_json(fit: Fit, score: Score, dataset: Dataset) -> dict[str, Any]:
    """The score's fields, and beside them the facts of the fit."""
    cells = dataset.cells
    return {
        **score.to_dict(),
        "converged": fit.converged,
        "iterations": fit.iterations,
        "margin_error": fit.margin_error,
        "spec": str(fit.model),
        "n_params": fit.model.n_params,
        "modes": fit.dims,
        "shape": dataset.axes.shape,
        "levels": fit.levels,
        "value": dataset.axes.form.value,
        "n_missing": fit.n_missing,
        "n_absent": cells.n_absent(dataset.axes.shape) if isinstance(cells, Records) else 0,
        "is_counts": why_not_counts(dataset) is None,
    }


def report_as_text(fit: Fit, score: Score, dataset: Dataset) -> str:
    """The data, the model and the score, each figure with a few words on what it means."""
    n_cells = math.prod(dataset.axes.shape)
    data = [("Data", f"{shape_text(dataset.axes.shape)} = {counted(n_cells, 'cell')}"), *_mode_rows(dataset)]
    if fit.n_missing:
        data.append(("Missing", f"{counted(fit.n_missing, 'cell')}, left out of the fit and the scores"))
    model = [
        ("Model", items_text(fit.model)),
        ("Parameters", f"|B| = {big_number(fit.model.n_params)}"),
        ("Fit", _convergence(fit)),
    ]
    errors = [
        ("Relative error", f"{_figure(score.relative_error)}  (‖data − fit‖ / ‖data‖)"),
        ("KL divergence", f"{_figure(score.kl)}  (0 is a perfect fit)"),
    ]
    sections = [
        data,
        model,
        errors + (_count_rows(fit, score, n_cells) if why_not_counts(dataset) is None else []),
    ]
    width = max(len(name) for section in sections for name, _ in section)
    return "\n\n".join("\n".join(f"{name:<{width}}  {text}" for name, text in rows) for rows in sections)


def _mode_rows(dataset: Dataset) -> list[tuple[str, str]]:
    axes = dataset.axes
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
    return rows


def _convergence(fit: Fit) -> str:
    steps = counted(fit.iterations, "iteration")
    if not fit.converged:
        return f"NOT converged after {steps}, so the scores below are not final"
    return f"converged in {steps}" if fit.iterations else "converged with no need to iterate"


def _count_rows(fit: Fit, score: Score, n_cells: int) -> list[tuple[str, str]]:
    test = f"{score.g2:,.2f} on {counted(score.df, 'degree')} of freedom"
    if score.df > 0 and fit.converged:
        test += (
            f", {_p_value(score)}" if fit.margin() >= n_cells else " (too few counts a cell for a p-value)"
        )
    return [
        ("G²", test),
        (
            "AIC, BIC",
            f"{score.aic:,.2f} and {score.bic:,.2f}  (among models of these counts, lower is better)",
        ),
    ]


def _p_value(score: Score) -> str:
    from scipy.special import chdtrc

    p = chdtrc(float(score.df), score.g2)
    return f"p < {_SMALLEST_P}" if p < _SMALLEST_P else f"p = {p:.2g}"


def _figure(number: float) -> str:
    return f"{round(number, 12):.4g}"  # rounding noise would only puzzle
