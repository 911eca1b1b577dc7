"""Tensors with missing cells: fitting the observed ones and filling in the rest."""

from interactome.solver.completion.completing import complete
from interactome.solver.completion.direct import fit_observed
from interactome.solver.completion.result import Completion

__all__ = ["Completion", "complete", "fit_observed"]
