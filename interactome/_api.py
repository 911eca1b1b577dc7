"""The public functions that take a spec, a model, a fit or a network alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from interactome import network
from interactome._errors import InteractomeError
from interactome.language import parse
from interactome.model import Model
from interactome.model.notations import NOTATIONS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from interactome.diagram import Diagram
    from interactome.network import Fitted, TensorNetwork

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

    >>> diagram = draw("cyc(1..4)", view="steps")

    `view` is "interactions", "network", "cores", "both" (the first two) or "steps" (all three).
    `modes`, `shape` and `order` are those of `parse`.
    """
    from interactome import diagram

    return diagram.draw(as_model(source, modes=modes, shape=shape, order=order), view, ax=ax, **options)


def export(source: Source, to: str) -> str | list[list[int]]:
    """A model in another notation: "basis" (CSV), "graphml", "latex", "einsum", "r" or "intracts" (lists).

    >>> export("(w,h,i) (c,i)", "r")
    '~ i*c + w*h*i'
    """
    if to not in NOTATIONS:
        raise InteractomeError(f"cannot export to {to!r}. Choose from {', '.join(NOTATIONS)}.")
    return NOTATIONS[to](as_model(source))


def tensor_network(source: str | Model | Fitted) -> TensorNetwork:
    """The equivalent tensor network: from a spec or model its structure, from a fit with its numbers.

    >>> sorted(kind for _, kind in tensor_network("(a,b) (b,c)").graph.nodes(data="kind"))
    ['copy', 'mode', 'mode', 'mode', 'tensor', 'tensor']
    """
    return network.tensor_network(source if isinstance(source, network.Fitted) else as_model(source))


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
