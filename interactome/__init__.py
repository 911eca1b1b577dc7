"""Many-body approximation of non-negative tensors, from one line of text.

>>> import interactome as ia
>>> ia.parse("(w,h,i) (c,i)", modes={"w": 40, "h": 40, "c": 3, "i": 10}).n_params
16020
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from interactome._util.display import Displayed as _Displayed
from interactome._util.display import Refitted as _Refitted
from interactome._util.errors import (
    ConvergenceWarning,
    DataError,
    InteractomeError,
    InteractomeWarning,
    SpecError,
)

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
_MODULES = {
    "api.pictures": ("draw", "plot"),
    "api.sources": ("export", "tensor_network"),
    "completion": ("Completion", "complete"),
    "diagram": ("Diagram",),
    "integrations.jupyter": ("load_ipython_extension",),  # for `%load_ext interactome`
    "integrations.markdown": ("makeExtension",),  # for `markdown_extensions: [interactome]`
    "language": ("parse",),
    "model": ("Model",),
    "model.graph": ("from_graph",),
    "network": ("TensorNetwork", "coarse_grain"),
    "plots": ("Picture",),
    "selection": ("Comparison", "Suggestion", "compare", "suggest"),
    "solver.fitting": ("fit",),
    "solver.legendre": ("Decomposition", "legendre"),
    "solver.results.fit": ("Fit", "Score", "load"),
}

if TYPE_CHECKING:
    from interactome.api.pictures import draw, plot
    from interactome.api.sources import export, tensor_network
    from interactome.completion import Completion, complete
    from interactome.diagram import Diagram
    from interactome.language import parse
    from interactome.model import Model
    from interactome.model.graph import from_graph
    from interactome.network import TensorNetwork, coarse_grain
    from interactome.plots import Picture
    from interactome.selection import Comparison, Suggestion, compare, suggest
    from interactome.solver.fitting import fit
    from interactome.solver.legendre import Decomposition, legendre
    from interactome.solver.results.fit import Fit, load
    from interactome.solver.results.score import Score
else:  # a type checker that saw this function would accept any name at all

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"interactome.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'interactome' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _to_html(shown: object) -> str | None:
    from interactome.integrations.jupyter import to_html

    return to_html(shown)


def _fold_in(*arguments: Any) -> Any:
    from interactome.solver.methods.hidden.folding import fold_in

    return fold_in(*arguments)


_Displayed._to_html, _Refitted._fold_in = _to_html, _fold_in
