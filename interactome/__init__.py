"""Many-body approximation of non-negative tensors, from one line of text.

>>> import interactome as ia
>>> ia.parse("(w,h,i) (c,i)", modes={"w": 40, "h": 40, "c": 3, "i": 10}).n_params
16020
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from interactome._display import Displayed as _Displayed
from interactome._errors import ConvergenceWarning, DataError, InteractomeError, InteractomeWarning, SpecError

__version__ = "0.1.0"

# fmt: off
__all__ = [
    "Comparison", "Completion", "ConvergenceWarning", "DataError", "Decomposition", "Diagram", "Fit",
    "InteractomeError", "InteractomeWarning", "Model", "Picture", "Score", "SpecError", "Suggestion",
    "TensorNetwork", "coarse_grain", "compare", "complete", "draw", "export", "fit", "from_graph", "legendre",
    "load", "parse", "plot", "suggest", "tensor_network",
]
# fmt: on

# Each name is loaded on first use, so that a command pays only for the libraries it needs.
_HOMES = {
    "_api": ("export", "tensor_network"),
    "_pictures": ("draw", "plot"),
    "diagram": ("Diagram",),
    "diagram.plots": ("Picture",),
    "integrations.ipython": ("load_ipython_extension",),  # for `%load_ext interactome`
    "integrations.markdown": ("makeExtension",),  # for `markdown_extensions: [interactome]`
    "language": ("parse",),
    "model": ("Model",),
    "model.graph": ("from_graph",),
    "network": ("TensorNetwork", "coarse_grain"),
    "solver.completion": ("Completion", "complete"),
    "solver.fitting": ("fit",),
    "solver.legendre": ("Decomposition", "legendre"),
    "solver.results.fit": ("Fit", "Score"),
    "solver.results.saved": ("load",),
    "solver.selection": ("Comparison", "Suggestion", "compare", "suggest"),
}

if TYPE_CHECKING:
    from interactome._api import export, tensor_network
    from interactome._pictures import draw, plot
    from interactome.diagram import Diagram
    from interactome.diagram.plots import Picture
    from interactome.language import parse
    from interactome.model import Model
    from interactome.model.graph import from_graph
    from interactome.network import TensorNetwork, coarse_grain
    from interactome.solver.completion import Completion, complete
    from interactome.solver.fitting import fit
    from interactome.solver.legendre import Decomposition, legendre
    from interactome.solver.results.fit import Fit
    from interactome.solver.results.saved import load
    from interactome.solver.results.score import Score
    from interactome.solver.selection import Comparison, Suggestion, compare, suggest
else:  # a type checker that saw this function would accept any name at all

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"interactome.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'interactome' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _to_html(shown: object) -> str | None:
    from interactome.integrations.notebook import to_html

    return to_html(shown)


_Displayed._to_html = _to_html
