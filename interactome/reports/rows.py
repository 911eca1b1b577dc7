"""The rows and JSON fields that the reports of fits share."""

import math
from collections.abc import Sequence
from typing import Any

from interactome._wording import big_number, counted, printable, shape_text
from interactome.data import Axes, Dataset, Records
from interactome.model.text import items_text
from interactome.solver.results.fit import Fit, Starts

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
    rows = [("Model", items_text(fit.model)), ("Parameters", count if fit.model.hidden else f"|B| = {count}")]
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
    width = max(len(name) for section in sections for name, _ in section)
    return "\n\n".join("\n".join(f"{name:<{width}}  {text}" for name, text in rows) for rows in sections)
