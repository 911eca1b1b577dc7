"""`compare`: several specs on the same data, side by side."""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from interactome._util.display import Displayed
from interactome._util.errors import ConvergenceWarning, DataError, InteractomeWarning, SpecError
from interactome._util.wording import big_number, listed, quoted, text_table
from interactome.data import Dataset, as_dataset, reading_keywords
from interactome.data.options import Absent, DateOrder, DecimalMark, Layout, Na, Negative, Totals
from interactome.model import Model
from interactome.model.text import items_text
from interactome.solver.binding import bind, column_hints
from interactome.solver.cells import why_not_counts
from interactome.solver.constraints import is_many_body
from interactome.solver.fitting import fit_model
from interactome.solver.iteration import Settings
from interactome.solver.planning import plan_for
from interactome.solver.results.fit import Fit
from interactome.solver.results.score import Score
from interactome.solver.results.zeros import empty_level_notes

# When the χ² test of a fit to counts can be trusted.

SMALLEST_P = 1e-4  # a report shows none below this


def p_value(fit: Fit, score: Score) -> float | None:
    """Of the χ² test against the saturated model, or None where that does not apply."""
    # With less than one count a cell, G² is nowhere near χ².
    n_cells = math.prod(fit.axes.shape) - fit.n_impossible
    if score.df <= 0 or math.isnan(score.g2) or not fit.converged or fit.margin() * (1 + 1e-6) < n_cells:
        return None
    return score.p


# Plain-text tables of specs and figures.

_LONGEST_SPEC = 100


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Figures right-aligned, then the last column, whose text may be long or in any script."""
    return "\n".join(text_table([[*row[:-1], _brief(row[-1])] for row in (header, *rows)], str.rjust))


def _brief(text: str) -> str:
    return text if len(text) <= _LONGEST_SPEC else text[: _LONGEST_SPEC - 1] + "…"


def figure(number: float) -> str:
    return f"{round(number, 12):.4g}"  # rounding noise would only puzzle


def spec_label(spec: str | Model, model: Model) -> str:
    """The spec as the user wrote it if that is one plain line, else the model's own items."""
    if isinstance(spec, Model):
        return items_text(model)
    text = spec.strip()
    return text if text.isprintable() and "#" not in text else items_text(model)


@dataclass(frozen=True)
class Row:
    """How well one spec fits. The figures from `g2` on are None for measurements.

    With unanswered items, `g2`, `df` and `p` are None too, and `relative_error` is NaN.
    """

    spec: str
    n_params: int
    kl: float
    relative_error: float
    converged: bool
    g2: float | None = None
    df: int | None = None
    p: float | None = None  # also None where the χ² test does not apply
    aic: float | None = None
    bic: float | None = None
    log_likelihood: float | None = None
    df_is_bound: bool = False  # as in a score


@dataclass(frozen=True, repr=False)
class Comparison(Displayed):
    """A row for each spec, in the order given. It prints as a table."""

    rows: tuple[Row, ...]
    is_counts: bool
    notes: tuple[str, ...] = ()  # as on a fit
    is_log_linear: bool = True  # whether every model is, so that its parameters are |B|

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> Row:
        return self.rows[index]

    def __repr__(self) -> str:
        header, *lines = self._lines()
        return table(header, lines)

    def _lines(self) -> list[list[str]]:
        """The header and the rows, each with its spec last."""
        columns = {
            "|B|" if self.is_log_linear else "parameters": [big_number(row.n_params) for row in self],
            "KL": [figure(row.kl) for row in self],
        }
        if has_table := not math.isnan(self[0].relative_error):
            columns["rel. error"] = [figure(row.relative_error) for row in self]
        if self.is_counts and has_table:
            columns["G²"] = [f"{row.g2:,.2f}" for row in self]
            columns["df"] = ["≥" * row.df_is_bound + big_number(row.df or 0) for row in self]
            columns["p"] = [_p_text(row.p) for row in self]
        elif self.is_counts:
            columns["log-likelihood"] = [f"{row.log_likelihood:,.2f}" for row in self]
        if self.is_counts:
            columns |= {"AIC ": self._starred("aic"), "BIC ": self._starred("bic")}
        specs = [row.spec if row.converged else f"[NOT converged] {row.spec}" for row in self]
        return [[*columns, "spec"], *map(list, zip(*columns.values(), specs, strict=True))]

    def _starred(self, name: str) -> list[str]:
        texts = [f"{getattr(row, name):,.2f}" for row in self]
        lowest = f"{min(getattr(row, name) for row in self):,.2f}"
        return [text + ("*" if text == lowest and len(self) > 1 else " ") for text in texts]


def _p_text(p: float | None) -> str:
    if p is None:
        return "-"
    return f"<{SMALLEST_P}" if p < SMALLEST_P else f"{p:.4f}"


def compare(
    data: Any,
    specs: Iterable[str | Model] | str | Model,
    *,
    counts: bool | None = None,
    modes: Any = None,
    tol: float | None = None,
    max_iter: int | None = None,
    seed: int = 0,
    starts: int | None = None,
    smoothing: float = 0.0,
    value: str | Literal[False] | None = None,
    absent: Absent = "zero",
    missing: Any = None,
    impossible: Any = None,
    reshape: Sequence[int] | None = None,
    negative: Negative | None = None,
    na: Na | None = None,
    totals: Totals | None = None,
    layout: Layout | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
    header: bool = True,
    header_line: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
) -> Comparison:
    """Fit each spec to the data, and return a `Comparison` of their sizes and errors.

    >>> [(row.n_params, round(row.g2, 2)) for row in compare([[10, 30], [30, 10]], ["body(1)", "(1,2)"])]
    [(3, 20.93), (4, 0.0)]

    For counts the rows also have G², its degrees of freedom and p-value, AIC and BIC. Whole
    numbers other than pixels are taken for counts; `counts` overrides that. The other arguments
    are those of `fit`.
    """
    settings = Settings(tol, max_iter, seed, starts, smoothing).checked()
    if counts not in (None, True, False):
        raise DataError(f"counts is {counts!r}. Give True, False, or None to tell from the values.")
    given = _as_list(specs)
    dataset = as_dataset(data, impossible=impossible, **reading_keywords(locals()), **column_hints(given))
    bound = _bind_all(dataset, given)
    is_counts = why_not_counts(dataset) is None if counts is None else bool(counts)
    rows = []
    for spec, (model, own) in zip(given, bound, strict=True):
        fit = fit_model(model, own, settings)
        rows.append(_row(spec_label(spec, model), fit, own, is_counts))
    if unconverged := [row.spec for row in rows if not row.converged]:
        message = f"the fit of {listed(unconverged)} did not converge, so its figures are not final. "
        warnings.warn(message + "Raise max_iter or tol.", ConvergenceWarning, stacklevel=2)
    fitted = bound[0][1]
    empty = empty_level_notes([model for model, _ in bound], fitted) if is_counts else ()
    is_log_linear = all(is_many_body(model) for model, _ in bound)
    return Comparison(tuple(rows), is_counts, (*fitted.axes.notes, *empty), is_log_linear)


def _as_list(specs: Any) -> list[str | Model]:
    given = list(specs) if isinstance(specs, Iterable) and not isinstance(specs, str | bytes) else [specs]
    if not given:
        raise SpecError('there is no spec to compare. Give a list, as in ["body(1)", "body(2)"].')
    return given


def _bind_all(dataset: Dataset, specs: list[str | Model]) -> list[tuple[Model, Dataset]]:
    """Every spec is checked before the first is fitted."""
    bound = [bind(dataset, spec) for spec in specs]
    first = bound[0][0].modes
    for number, (model, _) in enumerate(bound, 1):
        if dataset.axes.modes is not None and set(model.modes) != set(first):
            raise SpecError(
                f"spec 1 is over the modes {listed(first)} and spec {number} over {listed(model.modes)}, "
                "so they fit different tables and cannot be compared. Give them the same modes line."
            )
        plan_for(model).check_memory()
    return bound


def _row(spec: str, fit: Fit, dataset: Dataset, is_counts: bool) -> Row:
    score = fit.score(dataset)
    row = Row(spec, fit.model.n_params, score.kl, score.relative_error, fit.converged)
    if not is_counts:
        return row
    if score.df_is_bound and not fit.model.hidden:
        message = (
            f"{quoted(spec)} is too large to count the parameters that missing or impossible cells leave "
            "free. All are charged, so its df may be too low, and its AIC and BIC too high."
        )
        warnings.warn(message, InteractomeWarning, stacklevel=3)
    row = replace(
        row, aic=score.aic, bic=score.bic, log_likelihood=score.log_likelihood, df_is_bound=score.df_is_bound
    )
    return row if dataset.has_unanswered else replace(row, g2=score.g2, df=score.df, p=p_value(fit, score))
