"""Gathering from the solver what the picture of a fit shows."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from interactome.data import Dataset, Records, as_dataset
from interactome.data.dataset import Impossible
from interactome.plots import FitDetails, Picture, ResidualSummary, plot_fit
from interactome.plots.fit import check_show
from interactome.plots.heat import fits_numbers, plane_axes
from interactome.reports.fit import g2_text, ranked_interactions
from interactome.solver.arrays import Array, Scope
from interactome.solver.cells import why_not_counts
from interactome.solver.results.fit import Fit
from interactome.solver.results.score import residuals, summarise_residuals, to_scale, worst_in_pairs

_WORST = 6  # cells are named
_MOST_CELLS = 150  # whose residuals are all written out
_EXACT = 1e-6  # a smaller relative error is the solver's own


def fit_picture(
    fit: Fit, data: Any, show: str | None, theme: str, title: str | None, *, diagrams: bool = True
) -> Picture:
    check_show(show, fit.model)
    dataset = None if data is None else _as_fitted(fit, data)
    misfit = None if dataset is None or dataset.has_unanswered else _misfit(fit, dataset)
    of_counts = fit.of_counts if misfit is None else misfit.of_counts
    findings = FitDetails(of_counts, ranked_interactions(fit) or {}, partial(_factor_margins, fit), misfit)
    return plot_fit(fit, findings, show, theme, title, diagrams=diagrams)


def _factor_margins(fit: Fit) -> dict[Scope, Array]:
    margins = zip(fit.product.scopes, fit.product.log_factor_margins(), strict=True)
    return {
        term: _blanked(np.exp(logs), fit.impossible and fit.impossible.on(term)) for term, logs in margins
    }


def _blanked(values: Array, impossible: Impossible | None) -> Array:
    """A zero that was imposed is no finding, so it is not drawn as one."""
    return values if impossible is None else np.where(impossible.dense(values.shape), np.nan, values)


def _as_fitted(fit: Fit, data: Any) -> Dataset:
    """The data lined up with the fit. Its absent rows are missing if the fit lacked just so many."""
    dataset = as_dataset(data, like=fit.axes)
    rows, shape = dataset.cells, dataset.axes.shape
    if fit.n_missing and isinstance(rows, Records):
        lacking = rows.n_absent(shape) + int(np.isnan(rows.merged(shape).values).sum())
        if lacking in (fit.n_missing, fit.n_missing + fit.n_impossible):
            dataset = replace(dataset, cells=replace(rows, absent_is_missing=True))
    return fit.aligned(dataset)


def _misfit(fit: Fit, dataset: Dataset) -> ResidualSummary:
    score, shape, of_counts = fit.score(dataset), fit.axes.shape, why_not_counts(dataset) is None
    verdict = f"The relative error is {100 * score.relative_error:.3g} %."
    if of_counts:
        verdict = f"G² = {g2_text(fit, score)}."
    expected = to_scale(dataset, fit.on_data_axes)
    count = 0 if score.relative_error < _EXACT else _WORST
    is_few = len(shape) > 1 and math.prod(shape) <= _MOST_CELLS and fits_numbers(shape)
    is_thin = of_counts and len(shape) > 2 and expected.log_margin() < math.log(math.prod(shape))
    if count and is_thin and not is_few and (in_pairs := worst_in_pairs(dataset, expected, count)):
        return ResidualSummary(of_counts, verdict, *in_pairs, None, None)
    worst, overview = summarise_residuals(
        dataset, expected, count, tuple(plane_axes(shape)), pearson=of_counts
    )
    table = None
    if is_few:
        table = _blanked(residuals(dataset.dense(), expected.dense(), pearson=of_counts), dataset.impossible)
    return ResidualSummary(of_counts, verdict, *worst, table, overview)
