"""What the page asks about a spec, answered by the package's own functions."""

import warnings
from functools import cache, lru_cache
from typing import Any

import interactome as ia
from interactome._fit_picture import fit_picture
from interactome._resources import shipped
from interactome._wording import big_number
from interactome.cli.playground.examples import EXAMPLES, TABLES
from interactome.data import Dataset, as_dataset
from interactome.diagram.options import VIEWS
from interactome.model import Model
from interactome.reports.summary import NETWORK_NAMES, summarise
from interactome.solver.binding import bind

MOST_MODES = 100
MOST_TERMS = 2000
MOST_ITERATIONS = 500


def menus() -> dict[str, Any]:
    return {
        "examples": [example._asdict() for example in EXAMPLES],
        "tables": {
            key: {**table._asdict(), "modes": _dataset(key).axes.modes} for key, table in TABLES.items()
        },
    }


def describe(spec: str, table: str) -> dict[str, Any]:
    """The three diagrams, and the facts that stand below them."""
    model = _model(spec, table)
    with warnings.catch_warnings(record=True, action="always", category=ia.InteractomeWarning) as caught:
        diagrams = {view: ia.draw(model, view).to_bytes("svg").decode() for view in VIEWS["steps"]}
    summary = summarise(model)
    facts = {"parameters, |B|": "needs sizes"}
    if model.shape is not None:
        facts = {"parameters, |B|": big_number(model.n_params), "cells": big_number(summary["cells"])}
    facts["network"] = NETWORK_NAMES[summary["kind"]].partition(" ")[2]
    if summary["bonds"]:
        facts["ranks"] = ", ".join(map(big_number, summary["ranks"] or ())) or "need sizes"
    facts["structure"] = (
        "decomposable"
        if model.is_decomposable
        else "hierarchical"
        if model.is_hierarchical
        else "non-hierarchical"
    )
    return {
        **{key: summary[key] for key in ("modes", "factors", "independence")},
        "named": model.is_named,
        "diagrams": diagrams,
        "facts": facts,
        "warnings": sorted({str(warning.message) for warning in caught}),
    }


def fit(spec: str, table: str) -> dict[str, Any]:
    """How well the spec fits a shipped table, and a picture of the fit and its residuals."""
    if not table:
        raise ia.InteractomeError("a fit needs data. Choose a table.")
    model, dataset = bind(_dataset(table), _model(spec, table))
    with warnings.catch_warnings(action="ignore", category=ia.ConvergenceWarning):  # the reply says so
        result = ia.fit(dataset, model, max_iter=MOST_ITERATIONS)
    score = result.score(dataset)
    scores = {
        "G²": f"{score.g2:.2f}",
        "degrees of freedom": str(score.df),
        "AIC": f"{score.aic:.1f}",
        "BIC": f"{score.bic:.1f}",
        "KL divergence": f"{score.kl:.5f}",
        "relative error": f"{score.relative_error:.1%}",
    }
    picture = fit_picture(result, dataset, None, "colour", None, diagrams=False).to_bytes("svg").decode()
    return {"scores": scores, "converged": result.converged, "factors": picture}


def download(spec: str, table: str, format: str) -> bytes:
    return ia.draw(_model(spec, table), "steps").to_bytes(format)


@lru_cache(maxsize=16)
def _model(spec: str, table: str) -> Model:
    model = bind(_dataset(table), spec)[0] if table else ia.parse(spec)
    if len(model.modes) > MOST_MODES or len(model.term_axes) > MOST_TERMS:
        raise ia.InteractomeError(
            f"the playground takes up to {MOST_MODES} modes and {MOST_TERMS:,} terms. "
            "For a larger model, use `interactome explain`."
        )
    return model


@cache
def _dataset(table: str) -> Dataset:
    return as_dataset(shipped("tables") / f"{table}.csv")
