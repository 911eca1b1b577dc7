"""Filling in the missing cells of a tensor."""

from interactome.solver.completion.completing import complete
from interactome.solver.completion.result import Completion

__all__ = ["Completion", "complete"]
