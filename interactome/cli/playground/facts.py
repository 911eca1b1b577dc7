"""What stands below the diagrams: the factorisation, the model's figures and a fit's scores."""

from collections.abc import Iterable
from typing import Any

from interactome._wording import big_number
from interactome.data import Dataset
from interactome.model import Model
from interactome.model.naming import Symbol, mode_symbol, named_tensors, tensor_symbol
from interactome.reports.fit import p_text
from interactome.solver.margins.counts import why_not_counts
from interactome.solver.results.fit import Fit
from interactome.solver.selection.counts import p_value


def formula(model: Model) -> dict[str, Any]:
    """The two sides, in the symbols that the diagrams use."""

    def indices(axes: Iterable[int]) -> list[dict[str, str]]:
        return [mode_symbol(model, axis)._asdict() for axis in axes]

    def entry(symbol: Symbol, axes: Iterable[int]) -> dict[str, Any]:
        return {**symbol._asdict(), "indices": indices(axes)}

    return {
        "result": entry(tensor_symbol(model.result_name), range(len(model.modes))),
        "summed": indices(model.hidden_axes),
        "tensors": [entry(*tensor) for tensor in named_tensors(model)],
    }


def model_facts(model: Model, summary: dict[str, Any]) -> dict[str, str]:
    count = summary["n_params"]
    facts = {
        "parameters" if model.hidden else "parameters, |B|": big_number(count) if count else "needs sizes"
    }
    if model.modes and summary["cells"]:
        facts["cells"] = big_number(summary["cells"])
    facts["network"] = summary["network_name"].partition(" ")[2]
    if summary["kind"] == "cp":
        facts["rank"] = big_number(summary["ranks"][0]) if summary["ranks"] else "needs a size"
    elif summary["bonds"]:
        facts["ranks"] = ", ".join(map(big_number, summary["ranks"] or ())) or "need sizes"
    facts["structure"] = _structure(model)
    return facts


def _structure(model: Model) -> str:
    if model.hidden:
        return "has hidden modes"
    if model.is_decomposable:
        return "decomposable"
    return "hierarchical" if model.is_hierarchical else "non-hierarchical"


def fit_scores(fit: Fit, dataset: Dataset) -> dict[str, str]:
    """Tests and criteria are given for counts only."""
    score, scores = fit.score(dataset), {}
    if why_not_counts(dataset) is None:
        scores = {"G²": f"{score.g2:.2f}", "degrees of freedom": big_number(score.df)}
        if (p := p_value(fit, score)) is not None:
            scores["p"] = p_text(p).lstrip("p =")
        scores |= {"AIC": f"{score.aic:.1f}", "BIC": f"{score.bic:.1f}"}
    scores |= {"KL divergence": f"{score.kl:.5f}", "relative error": f"{score.relative_error:.1%}"}
    if fit.starts:
        scores["starts that found this"] = f"{fit.starts.best} of {fit.starts.tried}"
    return scores
