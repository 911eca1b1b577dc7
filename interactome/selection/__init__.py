"""Which interactions? Comparing specs on data, and searching for a good one."""

from interactome.selection.comparison import Comparison, compare
from interactome.selection.suggestion import Suggestion, suggest

__all__ = ["Comparison", "Suggestion", "compare", "suggest"]
