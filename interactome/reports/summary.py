"""What there is to say about a model, as plain data for `explain` and the playground."""

import math
from dataclasses import asdict
from typing import Any

from interactome.model import Model
from interactome.model.independence import independence_statements
from interactome.model.notations import formula, latex
from interactome.network import TensorNetwork
from interactome.network.grouping import group_cores
from interactome.solver.planning.plan import make_plan
from interactome.solver.results.fit import Fit
from interactome.solver.selection import Suggestion

NETWORK_NAMES = {
    "product": "an outer product of vectors",
    "train": "a tensor train",
    "ring": "a tensor ring",
    "grid": "a tensor grid (PEPS)",
    "tree": "a tensor tree",
    "general": "a general tensor network",
}


def summarise(model: Model) -> dict[str, Any]:
    grouping = group_cores(model)
    cores = TensorNetwork(model, _grouping=grouping)
    return {
        "spec": str(model),
        "modes": model.modes,
        "shape": model.shape,
        "cells": None if model.shape is None else math.prod(model.shape),
        "terms": model.terms,
        "factors": model.factors,
        "removed": model.removed,
        "n_params": None if model.shape is None else model.n_params,
        "formula": formula(model),
        "latex": latex(model),
        "is_hierarchical": model.is_hierarchical,
        "is_decomposable": model.is_decomposable,
        "independence": independence_statements(model) if model.is_hierarchical else [],
        "kind": cores.kind,
        "copy_tensors": sum(len(core.copies) for core in grouping.cores),
        "cores": len(grouping.cores),
        "bonds": cores.bonds,
        "ranks": cores.ranks,
        "plan": str(make_plan(model)),
    }


def summarise_fit(fit: Fit) -> dict[str, Any]:
    return {
        "converged": fit.converged,
        "iterations": fit.iterations,
        "n_missing": fit.n_missing,
        "levels": fit.levels,
    }


def summarise_suggestion(suggestion: Suggestion) -> dict[str, Any]:
    return {
        "spec": str(suggestion),
        "factors": suggestion.factors,
        "n_params": suggestion.n_params,
        "criterion": suggestion.criterion,
        "reason": suggestion.reason,
        "path": [asdict(step) for step in suggestion.path],
    }
