"""Which interactions? Comparing specs on data, and searching for a good one."""

from interactome.solver.selection.comparing import Comparison, compare
from interactome.solver.selection.suggesting import Suggestion, suggest

__all__ = ["Comparison", "Suggestion", "compare", "suggest"]
