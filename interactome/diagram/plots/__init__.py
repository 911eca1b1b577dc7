"""Pictures of results: a fit's terms and residuals, a completion's gaps, a comparison's errors."""

from interactome.diagram.plots.comparison import plot_comparison
from interactome.diagram.plots.completion import Gaps, plot_completion
from interactome.diagram.plots.fit import FitDetails, plot_fit
from interactome.diagram.plots.misfit import Misfit
from interactome.diagram.plots.picture import Picture

__all__ = ["FitDetails", "Gaps", "Misfit", "Picture", "plot_comparison", "plot_completion", "plot_fit"]
