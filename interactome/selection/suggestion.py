"""`suggest`: let the data choose the interactions."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from interactome._util.errors import ConvergenceWarning, DataError, InteractomeWarning, check_whole, is_whole
from interactome._util.wording import big_number, counted
from interactome.data import Dataset, Records, as_dataset, reading_keywords
from interactome.data.dataset import MAX_DENSE_MODES
from interactome.data.options import Absent, DateOrder, DecimalMark, Layout, Na, Negative, Totals
from interactome.language import parse_for_data
from interactome.model import Model
from interactome.model.text import items_text, term_text
from interactome.selection.comparison import figure, table
from interactome.selection.evidence import TOL, SearchData, Trial
from interactome.selection.stepwise import (
    Criterion,
    CrossValidation,
    InformationCriterion,
    KLCriterion,
    Move,
    StepwiseSearch,
)
from interactome.solver.cells import check_cells, why_not_counts
from interactome.solver.iteration import Bar

# Each criterion with the heading of its figure.
CRITERIA = {"bic": "BIC", "aic": "AIC", "held-out": "held-out error", "budget": "KL"}
_MOST_MODES = 200
_MOST_RECORD_CELLS = 2**25  # that are laid out densely for the sake of holding some out


@dataclass(frozen=True)
class Step:
    """One model on the way."""

    change: str  # such as "+ (a,b)" or "- (a,b)"; "body(1)" at the start
    spec: str
    n_params: int
    kl: float
    value: float  # of the criterion


class SearchPath(tuple[Step, ...]):
    """The steps of a search. It prints as a table, whose changes read from the top spell the result."""

    criterion: str

    def __repr__(self) -> str:
        show = "{:,.2f}".format if self.criterion in ("bic", "aic") else figure
        header = ["|B|", "KL", CRITERIA[self.criterion], "step"]
        rows = [[big_number(step.n_params), figure(step.kl), show(step.value), step.change] for step in self]
        if self.criterion == "budget":  # its figure is KL again
            for line in (header, *rows):
                del line[2]
        return table(header, rows)


class _Outcome(NamedTuple):
    steps: list[Step]
    best: Trial
    n_too_dear: int = 0
    interrupted: bool = False


class Suggestion(Model):
    """A model, equal to the plain one, that also tells how it was found."""

    criterion: str  # "bic", "aic", "held-out" or "budget"
    reason: str  # a sentence on which criterion was used, and why
    path: SearchPath
    interrupted: bool  # by Ctrl-C, so that this is only the best model so far

    def __init__(self, model: Model, path: SearchPath, reason: str, *, interrupted: bool = False) -> None:
        super().__init__(model.modes, model.term_axes, model.shape)
        vars(self).update(criterion=path.criterion, reason=reason, path=path, interrupted=interrupted)

    @property
    def model(self) -> Model:
        return Model(self.modes, self.term_axes, self.shape)

    def __repr__(self) -> str:
        return (
            f"<Suggestion {str(self)!r}: criterion={self.criterion!r}, {counted(len(self.path) - 1, 'step')}>"
        )


def suggest(
    data: Any,
    *,
    criterion: Literal["auto", "bic", "aic", "held-out", "budget"] = "auto",
    max_params: int | None = None,
    seed: int = 0,
    modes: Any = None,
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
) -> Suggestion:
    """Search step by step, from no interaction, for the hierarchical model that suits the data.

    >>> print(suggest([[[40, 40], [10, 10]], [[10, 10], [40, 40]]]))
    modes 1..3=2; (1,2)

    Args:
        criterion: "bic" or "aic" for counts; "held-out" error, or the least KL within a "budget",
            for measurements, since those two do not depend on the unit. "auto" takes BIC for whole
            numbers other than pixels; else the budget if there is one, and held-out error if not.
        max_params: the most parameters, |B|, that the model may have.
        seed: picks the cells that are held out.

    The other arguments are those of `fit`. It returns a `Suggestion`: a model that also has its `path`.
    Ctrl-C ends the search with a warning, and gives the best model so far.
    """
    check_choices(criterion, max_params, seed)
    dataset = as_dataset(data, impossible=impossible, **reading_keywords(locals()))
    dataset.require_answers("suggest")
    start = parse_for_data("body(1)", dataset.axes.modes, dataset.axes.shape)
    name, reason = _choose_criterion(criterion, max_params, why_not_counts(dataset))
    _check_size(dataset, start, name, max_params)
    evidence = SearchData(_compact(dataset), start)
    judge = _criterion(name, evidence, seed)
    outcome = _explore(evidence, judge, max_params or math.inf)
    path = SearchPath(outcome.steps)
    path.criterion = name
    _warn_of_limits(outcome)
    return Suggestion(outcome.best.model, path, reason, interrupted=outcome.interrupted)


def check_choices(criterion: object, max_params: Any, seed: Any) -> None:
    if criterion not in ("auto", *CRITERIA):
        raise DataError(f"unknown criterion {criterion!r}. Choose from auto, {', '.join(CRITERIA)}.")
    if max_params is not None and not is_whole(max_params, least=1):
        raise DataError(f"max_params is {max_params!r}. Give a whole number of parameters, 1 or more.")
    if criterion == "budget" and max_params is None:
        raise DataError("a budget needs a number of parameters. Give max_params (--max-params).")
    check_whole("seed", seed, least=0)


def _choose_criterion(asked: str, max_params: int | None, not_counts: str | None) -> tuple[str, str]:
    for_measurements = "held-out" if max_params is None else "budget"
    name = asked if asked != "auto" else for_measurements if not_counts else "bic"
    within = "" if max_params is None else f" within a budget of {counted(max_params, 'parameter')}"
    if asked != "auto":
        why = "as asked"
    elif not_counts:
        why = f"as {not_counts} and BIC would depend on their unit"
    else:
        why = "as the values are whole numbers and so taken for counts"
    return name, f"Chosen by {CRITERIA[name]}{within}, {why}."


def _check_size(dataset: Dataset, start: Model, criterion: str, max_params: int | None) -> None:
    if len(start.modes) > _MOST_MODES:
        raise DataError(
            f"the data has {len(start.modes):,} modes, and a search takes at most {_MOST_MODES}. "
            "Choose some with modes= (--modes)."
        )
    if max_params is not None and max_params < start.n_params:
        raise DataError(
            f"even with no interaction the model has {counted(start.n_params, 'parameter')}, "
            f"more than the budget of {max_params:,}. Raise max_params (--max-params)."
        )
    n_cells = math.prod(dataset.axes.shape)
    if criterion == "held-out" and isinstance(dataset.cells, Records) and n_cells > _MOST_RECORD_CELLS:
        raise DataError(
            f"this table spans {big_number(n_cells)} cells, too many to hold some out. Give a budget with "
            'max_params (--max-params), or criterion="bic" (--criterion bic) for weighted counts.'
        )


def _compact(dataset: Dataset) -> Dataset:
    """The search reads many margins, which is quicker from an array if that is no longer than the rows."""
    cells, shape = dataset.cells, dataset.axes.shape
    if isinstance(cells, Records) and math.prod(shape) <= len(cells.values) and len(shape) <= MAX_DENSE_MODES:
        check_cells(dataset)  # first, since adding rows up could hide a negative one
        return replace(dataset, cells=dataset.dense())
    return dataset


def _criterion(name: str, evidence: SearchData, seed: int) -> Criterion:
    if name == "held-out":
        return CrossValidation(evidence, seed)
    if name == "budget":
        return KLCriterion()
    if not 0 < evidence.total < math.inf or (evidence.total < 2 and why_not_counts(evidence.dataset)):
        raise DataError(
            f"the values add up to {evidence.total:.3g}, which {CRITERIA[name]} would take for the number of "
            "observations. Scale them to that number, or choose by held-out error or a budget."
        )
    return InformationCriterion(evidence, math.log(evidence.total) if name == "bic" else 2.0)


def _explore(evidence: SearchData, criterion: Criterion, max_params: float) -> _Outcome:
    def step(trial: Trial, change: str) -> Step:
        return Step(change, items_text(trial.model), trial.model.n_params, trial.kl, criterion.value(trial))

    def show() -> None:
        # How long a search takes is not known beforehand, so the bar only creeps towards its end.
        count, last = len(found.steps), found.steps[-1]
        bar.show(
            count / (count + len(evidence.shape)),
            f"step {count - 1}, KL {figure(last.kl)}; Ctrl-C keeps this",
        )

    found = _Outcome([step(evidence.start, "body(1)")], evidence.start)
    search = StepwiseSearch(evidence, criterion, max_params, on_fit=show)
    try:
        with Bar("searching") as bar:
            for moves in search.advances():
                # One assignment, so that the path leads to the model wherever Ctrl-C falls.
                found = _Outcome(found.steps + [step(m.result, _change(m)) for m in moves], moves[-1].result)
            best = evidence.refined(found.best)
            found = _Outcome([*found.steps[:-1], step(best, found.steps[-1].change)], best)
    except KeyboardInterrupt:
        found = found._replace(interrupted=True)
    return found._replace(n_too_dear=len(search.too_dear))


def _change(move: Move) -> str:
    return f"{'+' if move.adds else '-'} {term_text(move.result.model, move.term)}"


def _warn_of_limits(outcome: _Outcome) -> None:
    if outcome.interrupted:
        steps = counted(len(outcome.steps) - 1, "step")
        message = f"the search was interrupted after {steps}. This is the best model so far."
        warnings.warn(message, InteractomeWarning, stacklevel=3)
    if outcome.n_too_dear:
        message = (
            f"the search passed over {counted(outcome.n_too_dear, 'term')} whose loops would have made "
            "each fit too slow, so a denser model may be better. Fewer modes would allow a full search."
        )
        warnings.warn(message, InteractomeWarning, stacklevel=3)
    if outcome.best.error > TOL and not outcome.interrupted:
        message = "the last fit of the search did not converge, so its figures are not final."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
