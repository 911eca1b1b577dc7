"""The public functions that take a spec, a model, a fit or a network alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

from interactome import network
from interactome._arguments import one_of
from interactome._errors import InteractomeError
from interactome.language import parse
from interactome.model import Model
from interactome.model.notations import NOTATIONS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from interactome.diagram import Diagram
    from interactome.diagram.plots import Picture
    from interactome.network import Fitted, TensorNetwork
    from interactome.solver.completion.result import Completion
    from interactome.solver.result import Fit
    from interactome.solver.selection import Comparison

    Source = str | Model | Fitted | TensorNetwork

Modes = Sequence[str] | Mapping[str, int]


def draw(
    source: Source,
    view: str = "both",
    *,
    ax: Axes | None = None,
    modes: Modes | None = None,
    shape: Sequence[int] | None = None,
    order: int | None = None,
    **options: Any,
) -> Diagram:
    """Draw a spec, a model, a fit or a network.

    >>> draw("cyc(1..4)", view="steps", theme="grey").to_bytes("svg")[:4]
    b'<svg'

    Args:
        view: "interactions", "network", "cores", "both" (the first two) or "steps" (all three).
        ax: matplotlib axes to draw into.
        modes, shape, order: as for `parse`.
        options: `theme` ("colour", "grey" or "dark"), `terms` ("maximal" or "all"), `sizes`,
            `factor_labels`, `title`, `highlight` (terms) and `positions` (a mode's x and y, in cm).
    """
    from interactome import diagram

    return diagram.draw(as_model(source, modes=modes, shape=shape, order=order), view, ax=ax, **options)


def plot(
    result: Fit | Completion | Comparison, *, theme: str = "colour", title: str | None = None
) -> Picture:
    """A fit beside its factors, a completion with its gaps, or a comparison's error against parameters."""
    from interactome.diagram import plots
    from interactome.solver.completion.result import Completion
    from interactome.solver.result import Fit
    from interactome.solver.selection import Comparison

    if isinstance(result, Fit):
        return plots.plot_fit(result, theme, title)
    if isinstance(result, Completion):
        cells = plots.Gaps(result._filled, result._missing, result._undetermined)
        return plots.plot_completion(result.fit, cells, theme, title)
    if isinstance(result, Comparison):
        return plots.plot_comparison(result.rows, theme, title)
    raise InteractomeError(
        f"plot takes the result of fit, complete or compare, not {type(result).__name__}. "
        "To picture a spec, use draw."
    )


def export(source: Source, to: str) -> str | list[list[int]]:
    """A model in another notation: "basis" (CSV), "graphml", "latex", "einsum", "r" or "intracts" (lists).

    >>> export("(w,h,i) (c,i)", "r")
    '~ i*c + w*h*i'
    """
    return NOTATIONS[one_of(to, NOTATIONS, "the notation")](as_model(source))


def tensor_network(source: str | Model | Fitted) -> TensorNetwork:
    """The equivalent tensor network: from a spec or model its structure, from a fit with its numbers.

    >>> sorted(kind for _, kind in tensor_network("(a,b) (b,c)").graph.nodes(data="kind"))
    ['copy', 'mode', 'mode', 'mode', 'tensor', 'tensor']
    """
    if isinstance(source, network.TensorNetwork):
        raise InteractomeError("this is a tensor network already. To merge it into cores, use coarse_grain.")
    model = as_model(source)
    # Not isinstance with the protocol: on Python 3.11 that computes the fit's factors just to look.
    return network.tensor_network(cast("Fitted", source) if hasattr(source, "dims") else model)


def as_model(
    source: Source,
    *,
    modes: Modes | None = None,
    shape: Sequence[int] | None = None,
    order: int | None = None,
) -> Model:
    model = source if isinstance(source, str | Model) else getattr(source, "model", None)
    if isinstance(model, Model) and modes is None and shape is None and order is None:
        return model
    if not isinstance(model, str | Model):
        raise InteractomeError(f"expected a spec, a model, a fit or a network, not {type(source).__name__}.")
    return parse(str(model), modes=modes, shape=shape, order=order)
