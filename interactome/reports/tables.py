"""A result as a small HTML table."""

from interactome._util.wording import counted
from interactome.completion import Completion
from interactome.reports import html
from interactome.reports.completion import gap_rows, method_rows
from interactome.reports.fit import (
    Rows,
    convergence,
    count_rows,
    data_rows,
    error_rows,
    g2_on_df,
    model_rows,
    p_text,
    ranked_interactions,
    strongest,
)
from interactome.selection import Comparison
from interactome.solver.results.fit import Fit
from interactome.solver.results.score import Score


def table_of(result: object) -> str:
    if isinstance(result, Fit):
        return _fit(result)
    if isinstance(result, Score):
        return html.facts("Score", [*error_rows(result), *_count_rows(result)])
    if isinstance(result, Completion):
        return html.facts("Completion", [*_fit_rows(result.fit), *method_rows(result), *gap_rows(result)])
    assert isinstance(result, Comparison)
    header, *rows = ([line[-1], *line[:-1]] for line in result._lines())
    return html.figures(header, rows)


def _fit(fit: Fit) -> str:
    missing = [("Missing", f"{counted(fit.n_missing, 'cell')}, left out")] if fit.n_missing else []
    table = html.facts("Fit", [*_fit_rows(fit), *missing])
    if not (ranked := ranked_interactions(fit)):
        return table
    return table + html.figures(["interaction", "strength (KL divergence)"], strongest(fit, ranked))


def _fit_rows(fit: Fit) -> Rows:
    return [*data_rows(fit.axes), *model_rows(fit), ("Fit", convergence(fit))]


def _count_rows(score: Score) -> Rows:
    """A score does not know whether its data were counts, so it says what these rest on."""
    *rows, _ = count_rows(score, f"{g2_on_df(score)}, {p_text(score.p)}")
    rows.append(("AIC, BIC", f"{score.aic:,.2f} and {score.bic:,.2f}"))
    if len(rows) == 2:
        return [*rows, ("", "The last two rows hold only for counts.")]
    return [*rows, ("", "The last three rows hold only for counts, and p needs several a cell.")]
