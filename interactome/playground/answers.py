"""What the page asks about a spec, answered by the package's own functions."""

import math
import shlex
from contextlib import suppress
from functools import lru_cache
from typing import Any

import interactome as ia
from interactome._util.wording import big_number
from interactome.api.fit_picture import fit_picture
from interactome.data import Dataset
from interactome.data.options import Doubt, sentences
from interactome.model import Model, check_fittable
from interactome.model.naming import Entry, formula_symbols, is_exact, is_probability
from interactome.playground.pictures import PlacedModel, alone, handles, laid_out, nodes, picture
from interactome.playground.questions import Choices, Question, Upload, in_page_terms, recorded_warnings
from interactome.playground.tables import dataset_for
from interactome.reports.fit import p_text
from interactome.reports.summary import summarise
from interactome.selection.comparison import p_value
from interactome.solver.binding import line_up
from interactome.solver.cells import why_not_counts
from interactome.solver.constraints import is_constrained
from interactome.solver.fitting import fit_model
from interactome.solver.iteration import Settings
from interactome.solver.results.fit import Fit

# What stands below the diagrams: the factorisation, the model's figures and a fit's scores.


def formula(model: Model) -> dict[str, Any]:
    """The two sides, in the symbols that the diagrams use."""

    def entry(tensor: Entry) -> dict[str, Any]:
        return {
            **tensor.name._asdict(),
            "indices": [index._asdict() for index in tensor.indices],
            "has_bar": tensor.has_bar,
            "is_probability": is_probability(model, tensor.name.text),
        }

    result, summed, tensors = formula_symbols(model)
    return {
        "result": entry(result),
        "sign": "=" if is_exact(model) else "≈",
        "summed": [index._asdict() for index in summed],
        "tensors": list(map(entry, tensors)),
    }


def model_facts(model: Model, summary: dict[str, Any]) -> dict[str, str]:
    count = summary["n_params"]
    facts = {
        "parameters" if model.hidden or is_constrained(model) else "parameters, |B|": big_number(count)
        if count
        else "needs sizes"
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
    if model.is_directed:
        return "Bayesian network"
    if model.hidden:
        return "has hidden modes"
    if model.is_decomposable:
        return "decomposable"
    return "hierarchical" if model.is_hierarchical else "non-hierarchical"


def fit_scores(fit: Fit, dataset: Dataset) -> dict[str, str]:
    """Tests and criteria are given for counts only."""
    score, scores = fit.score(dataset), {}
    if why_not_counts(dataset) is None:
        scores = {
            "G²": f"{score.g2:.2f}",
            "degrees of freedom": "≥ " * score.df_is_bound + big_number(score.df),
        }
        if dataset.has_unanswered:
            scores = {"log-likelihood": f"{score.log_likelihood:.2f}"}
        if (p := p_value(fit, score)) is not None:
            scores["p"] = p_text(p).lstrip("p =")
        scores |= {"AIC": f"{score.aic:.1f}", "BIC": f"{score.bic:.1f}"}
    scores["KL divergence"] = f"{score.kl:.5f}"
    if not dataset.has_unanswered:
        scores["relative error"] = f"{score.relative_error:.1%}"
    if fit.starts:
        scores["starts that found this"] = f"{fit.starts.best} of {fit.starts.tried}"
    return scores


MOST_MODES = 100
MOST_TERMS = 2000
MOST_ITERATIONS = 500  # EM's sweeps are many and cheap, and keep their usual limit
MOST_FACTOR_CELLS = 1_000_000


def answer(route: str, question: Question) -> dict[str, Any] | bytes:
    name, _, format = route.partition("/")
    if name == "download":
        return download(question, format)
    return {"model": describe, "fit": fit, "reading": reading}[name](question)


def download(question: Question, format: str) -> bytes:
    layout = _layout(question)
    for mistake in layout.mistakes.values():
        raise ia.InteractomeError(mistake)
    overlays = question.overlays and format in ("pdf", "tex") and bool(layout.stages())
    return layout.request.draw(question.theme).to_bytes(format, overlays=overlays)


def describe(question: Question) -> dict[str, Any]:
    """The diagrams, what it takes to drag their nodes, and the facts that stand below them."""
    layout = _layout(question)
    model, scene, panels = layout.request.model, layout.diagram._scene, layout.panels()
    if question.view is None:  # then all three steps are promised, even where two are alike
        panels.setdefault("cores", panels["network"])
    scenes = {view: alone(scene, panel) for view, panel in panels.items()} or {layout.request.view: scene}
    pictures = {view: picture(own, question.theme) for view, own in scenes.items()}
    stages = [picture(stage, question.theme) for stage in layout.stages()]
    summary, pinned = summarise(model), layout.pinned_panel()
    return {
        **{key: summary[key] for key in ("modes", "factors", "independence")},
        "spec": layout.request.spec,
        "named": model.is_named,
        "directed": model.is_directed,
        "diagrams": {view: svg for view, (svg, _) in pictures.items()},
        "boxes": {view: box for view, (_, box) in pictures.items()},
        "stages": [{"diagram": svg, "box": box} for svg, box in stages],
        "handles": {view: handles(model, pinned, panels[view]) if pinned else [] for view in scenes},
        "nodes": nodes(model, pinned) if pinned else {},
        "pins": dict(layout.request.pins),
        "pins_refused": layout.pins_refused,
        "rows": layout.diagram.rows,
        "mistakes": layout.mistakes,
        "command": _command(question, layout, overlays=question.overlays and bool(stages)),
        "formula": formula(model),
        "facts": model_facts(model, summary),
        "warnings": [*_model(question)[1], *layout.warnings],
    }


def fit(question: Question) -> dict[str, Any]:
    """How well the spec fits the table, and a picture of the fit."""
    result, dataset, cautions = _fitted(*_data_question(question))
    with recorded_warnings() as later:
        scores = fit_scores(result, dataset)
        svg = fit_picture(result, dataset, None, question.theme, None, diagrams=False).to_bytes("svg")
    return {
        "scores": scores,
        "converged": result.converged,
        "factors": svg.decode(),
        "warnings": [*dict.fromkeys([*cautions, *later])],
    }


def reading(question: Question) -> dict[str, Any]:
    """The table's modes, and how it was read. A mistake in the spec does not hold this back."""
    dataset = lined_up = dataset_for(*_data_question(question))
    with suppress(ia.InteractomeError):
        lined_up = _lined_up(*_data_question(question))[1]
    return {
        "modes": dataset.axes.names,
        "shape": dataset.axes.shape,
        "value": dataset.axes.form.value,
        "notes": [
            {"parts": in_page_terms(sentence)[1], "is_doubt": isinstance(note, Doubt)}
            for note, sentence in zip(lined_up.notes, sentences(lined_up.notes), strict=True)
        ],
    }


def _command(question: Question, layout: PlacedModel, *, overlays: bool) -> str:
    """The line that draws the same picture from a shell."""
    typed = question.spec.strip()
    stands_alone = not question.table and typed.isprintable() and not typed.startswith("-")
    request = layout.request
    words = ["interactome", "draw", typed if stands_alone else request.spec, "--view", request.view]
    if question.theme != "colour":
        words += ["--theme", question.theme]
    output = ["--overlays", "-o", "diagram.pdf"] if overlays else ["-o", "diagram.svg"]
    return shlex.join([*words, *request.flags(), *output])


def _layout(question: Question) -> PlacedModel:
    return laid_out(_model(question)[0], question.view or "steps", question.options, question.pins)


def _model(question: Question) -> tuple[Model, list[str]]:
    """The model, and the warnings that reading its spec gave."""
    if not question.table:
        return _parsed(question.spec)
    model, _, cautions = _lined_up(*_data_question(question))
    return model, cautions


def _data_question(question: Question) -> tuple[str, str | Upload, Choices]:
    """All that a fit hangs on."""
    if not question.table:
        raise ia.InteractomeError("a fit needs data. Choose a table.")
    return question.spec, question.table, question.reading


@lru_cache(maxsize=16)
def _parsed(spec: str) -> tuple[Model, list[str]]:
    with recorded_warnings() as cautions:
        model = ia.parse(spec)
    return _within_limits(model), cautions


@lru_cache(maxsize=2)
def _lined_up(spec: str, table: str | Upload, choices: Choices) -> tuple[Model, Dataset, list[str]]:
    with recorded_warnings() as cautions:
        model, dataset = line_up(dataset_for(spec, table, choices), spec)
    return _within_limits(model), dataset, cautions


@lru_cache(maxsize=2)
def _fitted(spec: str, table: str | Upload, choices: Choices) -> tuple[ia.Fit, Dataset, list[str]]:
    model, dataset, _ = _lined_up(spec, table, choices)
    check_fittable(model)
    sizes = model.known_sizes("a fit")
    cells = sum(math.prod(sizes[axis] for axis in factor) for factor in model.factor_axes)
    if cells > MOST_FACTOR_CELLS:
        raise ia.InteractomeError(
            f"the factors have {big_number(cells)} cells, and the playground fits up to "
            f"{MOST_FACTOR_CELLS:,}. Choose smaller terms or ranks, or use `interactome fit`."
        )
    with recorded_warnings() as cautions:
        result = fit_model(model, dataset, Settings(max_iter=None if model.hidden else MOST_ITERATIONS))
    return result, dataset, cautions


def _within_limits(model: Model) -> Model:
    if len(model.all_modes) > MOST_MODES or len(model.term_axes) > MOST_TERMS:
        raise ia.InteractomeError(
            f"the playground takes up to {MOST_MODES} modes and {MOST_TERMS:,} terms. "
            "For a larger model, use `interactome explain`."
        )
    return model
