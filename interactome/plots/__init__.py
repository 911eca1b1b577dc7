"""Pictures of results: a fit's terms and residuals, a completion's gaps, a comparison's errors."""

from interactome.plots.comparison import plot_comparison
from interactome.plots.completion import Gaps, plot_completion
from interactome.plots.fit import FitDetails, ResidualSummary, plot_fit
from interactome.plots.page import Picture

__all__ = [
    "FitDetails",
    "Gaps",
    "Picture",
    "ResidualSummary",
    "plot_comparison",
    "plot_completion",
    "plot_fit",
]
