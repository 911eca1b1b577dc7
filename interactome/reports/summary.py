"""What there is to say about a model, as plain data for `explain` and the playground."""

import math
from dataclasses import asdict
from typing import Any

from interactome._errors import SpecError
from interactome.model import Model, check_fittable
from interactome.model.families import family
from interactome.model.independence import independence_statements
from interactome.model.naming import named_tensors
from interactome.model.notations import latex
from interactome.model.text import formula_text
from interactome.network import TensorNetwork
from interactome.network.grouping import group_cores
from interactome.solver.planning.hidden import plan_for
from interactome.solver.results.fit import Fit
from interactome.solver.selection import Suggestion

_KIND_NAMES = {
    "product": "an outer product of vectors",
    "train": "a tensor train",
    "ring": "a tensor ring",
    "grid": "a tensor grid (PEPS)",
    "tree": "a tensor tree",
    "general": "a general tensor network",
    "cp": "a CP decomposition (a latent class model)",
    "tucker": "a Tucker decomposition",
}
_FAMILY_NAMES = {  # where hidden modes make it more than its kind
    "train": "a tensor train (a matrix product state)",
    "operator": "a matrix product operator",
    "hierarchical tucker": "a hierarchical Tucker decomposition (a tree tensor network)",
    "hmm": "a hidden Markov model (as cores, a tensor train)",
    "rbm": "a restricted Boltzmann machine",
}


def summarise(model: Model) -> dict[str, Any]:
    grouping = group_cores(model)
    cores = TensorNetwork(model, _grouping=grouping)
    obstacle = _obstacle(model)
    return {
        "spec": str(model),
        "modes": model.modes,
        "hidden": dict(model.hidden),
        "shape": model.shape,
        "cells": None if model.shape is None else math.prod(model.shape),
        "terms": model.terms,
        "factors": model.factors,
        "removed": model.removed,
        "n_params": None if None in model.all_sizes else model.n_params,
        "result_name": model.result_name,
        "tensors": [
            {"name": name, "base": base, "sub": sub, "sup": sup, "modes": model.names_of(axes)}
            for (name, base, sub, sup), axes in named_tensors(model)
        ],
        "formula": formula_text(model),
        "latex": latex(model),
        "is_hierarchical": model.is_hierarchical,
        "is_decomposable": model.is_decomposable,
        "is_convex": not model.hidden,
        "independence": independence_statements(model) if model.is_hierarchical else [],
        "kind": cores.kind,
        "network_name": _network_name(model, grouping.kind),
        "copy_tensors": sum(len(core.copies) for core in grouping.cores),
        "cores": len(grouping.cores),
        "bonds": cores.bonds,
        "ranks": cores.ranks,
        "cannot_fit": obstacle,
        "plan": "" if obstacle else str(plan_for(model)),
    }


def _network_name(model: Model, kind: str) -> str:
    if kind == "cp" and len(model.modes) == 2:
        return "a matrix product (a low-rank matrix, as in NMF)"
    return _FAMILY_NAMES.get(family(model) or "", _KIND_NAMES[kind])


def _obstacle(model: Model) -> str | None:
    """Why the model cannot be fitted as it stands, if it cannot."""
    try:
        check_fittable(model)
    except SpecError as error:
        return str(error)
    return None


def summarise_fit(fit: Fit) -> dict[str, Any]:
    return {
        "converged": fit.converged,
        "iterations": fit.iterations,
        "n_missing": fit.n_missing,
        "n_impossible": fit.n_impossible,
        "levels": fit.levels,
    }


def summarise_suggestion(suggestion: Suggestion) -> dict[str, Any]:
    return {
        "spec": str(suggestion),
        "factors": suggestion.factors,
        "n_params": suggestion.n_params,
        "criterion": suggestion.criterion,
        "reason": suggestion.reason,
        "interrupted": suggestion.interrupted,
        "path": [asdict(step) for step in suggestion.path],
    }
