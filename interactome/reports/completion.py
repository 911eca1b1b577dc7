"""A completion: how it was made, how many cells were filled in, and how far off they may be."""

import shlex
from typing import Any

from interactome._util.wording import counted, printable
from interactome.completion import Completion
from interactome.data import Dataset
from interactome.reports.fit import Rows, aligned, convergence, data_rows, fit_facts, model_rows


def report_as_json(done: Completion, dataset: Dataset) -> dict[str, Any]:
    return {
        "n_filled": done.fit.n_missing,
        "n_undetermined": int(done.arrays.undetermined.sum()),
        "method": done.method,
        "shrinkage": done.shrinkage,
        "along": done.along,
        "error": done.error and done.error._asdict(),
        **fit_facts(done.fit, dataset),
    }


def report_as_text(done: Completion, dataset: Dataset, *, has_spec: bool, has_shrinkage: bool) -> str:
    model = [*model_rows(done.fit), *method_rows(done, is_chosen=has_spec and not has_shrinkage)]
    if done.fit.n_missing and not has_spec:
        model.insert(0, ("Chosen", _arguments(done)))
    return aligned([data_rows(dataset.axes), [*model, ("Fit", convergence(done.fit))], gap_rows(done)])


def method_rows(done: Completion, *, is_chosen: bool = False) -> Rows:
    if not done.fit.n_missing:
        return []
    if done.method == "em":
        return [("Method", "em")]
    fitted = "mean over starts" if done.fit.model.hidden else "direct"
    origin = " (chosen from the observed cells)" if is_chosen else ""
    rows = [("Method", f"{fitted}, with shrinkage {done.shrinkage:g}{origin}")]
    if done.method.startswith("scaled"):
        rows.append(("Scaling", "the levels differ widely in size, so each was divided by its own"))
    if done.method.endswith("kriging"):
        near = f", and from neighbours along {', '.join(map(printable, done.along))}" if done.along else ""
        rows.append(("Kriging", f"from similar levels{near}"))
    return rows


def gap_rows(done: Completion) -> Rows:
    n_missing, n_undetermined = done.fit.n_missing, int(done.arrays.undetermined.sum())
    if not n_missing:
        return [("Missing", "0 cells, so there was nothing to fill")]
    share = 100 * n_missing / done.arrays.filled.size
    undetermined = counted(n_undetermined, "cell")
    if n_undetermined:
        source = "the random start" if done.method == "em" else "lower-order terms"
        undetermined += f", which the observations do not settle; filled from {source}"
        undetermined += " and neighbours" if done.along else ""
    rows = [
        ("Missing", f"{counted(n_missing, 'cell')} ({share:.3g} %), now filled"),
        ("Undetermined", undetermined),
    ]
    if error := done.error:
        mape = "" if error.mape is None else f", MAPE {_rounded(error.mape)} %"
        rows.append(
            ("Error", f"RMSE {_rounded(error.rmse)}{mape}, in {counted(error.n_cells, 'held-out cell')}")
        )
    return rows


def _arguments(done: Completion) -> str:
    """What to type after DATA for the same result."""
    kriging = [
        word
        for mode in done.along
        for word in ("--along", mode if mode.isprintable() else str(done.fit.model.modes.index(mode) + 1))
    ]
    if done.method != ("kriging" if done.along else "auto"):
        kriging += ["--method", done.method]
    return " ".join([f'"{done.spec}"', *map(shlex.quote, kriging), "--shrinkage", f"{done.shrinkage:g}"])


def _rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):g}"
