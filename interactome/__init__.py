"""Many-body approximation of non-negative tensors, from one line of text.

>>> import interactome as ia
>>> ia.parse("(w,h,i) (c,i)", modes={"w": 40, "h": 40, "c": 3, "i": 10}).n_params
16020
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from interactome._errors import ConvergenceWarning, DataError, InteractomeError, InteractomeWarning, SpecError

if TYPE_CHECKING:
    from interactome._api import draw, export, plot, tensor_network
    from interactome.language import parse
    from interactome.model import Model
    from interactome.model.graph import from_graph
    from interactome.network import coarse_grain
    from interactome.solver.completion import complete
    from interactome.solver.fitting import fit
    from interactome.solver.legendre import legendre
    from interactome.solver.saved import load
    from interactome.solver.selection import compare, suggest

__version__ = "0.1.0"

__all__ = [
    "ConvergenceWarning",
    "DataError",
    "InteractomeError",
    "InteractomeWarning",
    "Model",
    "SpecError",
    "coarse_grain",
    "compare",
    "complete",
    "draw",
    "export",
    "fit",
    "from_graph",
    "legendre",
    "load",
    "parse",
    "plot",
    "suggest",
    "tensor_network",
]

# Each name is loaded on first use, so that a command pays only for the libraries it needs.
_HOMES = {
    "Model": "model",
    "coarse_grain": "network",
    "compare": "solver.selection",
    "complete": "solver.completion",
    "draw": "_api",
    "export": "_api",
    "fit": "solver.fitting",
    "from_graph": "model.graph",
    "legendre": "solver.legendre",
    "load": "solver.saved",
    "parse": "language",
    "plot": "_api",
    "suggest": "solver.selection",
    "tensor_network": "_api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'interactome' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"interactome.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
