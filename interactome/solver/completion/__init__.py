"""Tensors with missing cells: fitting the observed ones and filling in the rest."""

from interactome.solver.completion.completing import complete
from interactome.solver.completion.result import Completion
from interactome.solver.methods.observed.direct import fit_observed

__all__ = ["Completion", "complete", "fit_observed"]
