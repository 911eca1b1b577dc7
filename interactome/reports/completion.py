"""A completion: its model, and how many cells were filled in."""

from typing import Any

from interactome._wording import counted
from interactome.data import Dataset
from interactome.reports.rows import Rows, aligned, convergence, data_rows, fit_facts, model_rows
from interactome.solver.completion import Completion


def report_as_json(done: Completion, dataset: Dataset, method: str) -> dict[str, Any]:
    return {
        "n_filled": done.fit.n_missing,
        "n_undetermined": int(done.arrays.undetermined.sum()),
        "method": method,
        "shrinkage": done.shrinkage,
        **fit_facts(done.fit, dataset),
    }


def report_as_text(done: Completion, dataset: Dataset, method: str, *, is_chosen: bool) -> str:
    fit = done.fit
    model = model_rows(fit)
    if fit.n_missing:
        origin = " (chosen from the observed cells)" if is_chosen else ""
        model.append(
            ("Method", "em" if method == "em" else f"direct, with shrinkage {done.shrinkage:g}{origin}")
        )
    return aligned([data_rows(dataset.axes), [*model, ("Fit", convergence(fit))], gap_rows(done, method)])


def gap_rows(done: Completion, method: str | None = None) -> Rows:
    n_missing, n_undetermined = done.fit.n_missing, int(done.arrays.undetermined.sum())
    if not n_missing:
        return [("Missing", "0 cells, so there was nothing to fill")]
    undetermined = counted(n_undetermined, "cell")
    if n_undetermined:
        undetermined += ", which the observations do not settle"
        if method is not None:
            undetermined += f"; filled from {'the random start' if method == 'em' else 'lower-order terms'}"
    return [
        (
            "Missing",
            f"{counted(n_missing, 'cell')} ({100 * n_missing / done.arrays.filled.size:.3g} %), now filled",
        ),
        ("Undetermined", undetermined),
    ]
