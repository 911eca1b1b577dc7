"""The public functions that take a spec, a model, a fit or a network alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import interactome as ia
from interactome import network
from interactome._util.errors import ArgumentError, one_of
from interactome.language import parse
from interactome.model import Model
from interactome.model.notations import NOTATIONS, intracts
from interactome.network import TensorNetwork
from interactome.network.exports import from_quimb, is_quimb

Modes = Sequence[str] | Mapping[str, int]


def export(source: str | Model | ia.Fit | TensorNetwork, to: str) -> str | list[list[int]]:
    """Return a model as "basis" (CSV), "graphml", "latex", "einsum" or "r" text, or as "intracts" lists.

    >>> export("(w,h,i) (c,i)", "r")
    '~ i*c + w*h*i'
    """
    write, model = NOTATIONS[one_of(to, NOTATIONS, "the notation")], as_model(source)
    if write is intracts:  # it names no mode, so for a fit it must follow the data's axes
        dims = source._dims if isinstance(source, TensorNetwork) else getattr(source, "dims", None)
        return intracts(model, dims)
    return write(model)


def tensor_network(source: str | Model | ia.Fit) -> TensorNetwork:
    """Return the `TensorNetwork`: from a spec or model its structure, from a fit with its numbers.

    >>> sorted(kind for _, kind in tensor_network("(a,b) (b,c)").graph.nodes(data="kind"))
    ['copy', 'mode', 'mode', 'mode', 'tensor', 'tensor']
    """
    if isinstance(source, TensorNetwork):
        raise ArgumentError("this is a tensor network already. To merge it into cores, use coarse_grain.")
    model = as_model(source)
    return network.tensor_network(model if isinstance(source, str | Model) or is_quimb(source) else source)


def as_model(
    source: str | Model | ia.Fit | TensorNetwork,
    *,
    modes: Modes | None = None,
    shape: Sequence[int] | None = None,
    order: int | None = None,
) -> Model:
    if is_quimb(source):
        source = from_quimb(source)
    model = source if isinstance(source, str | Model) else getattr(source, "model", None)
    if isinstance(model, Model) and modes is None and shape is None and order is None:
        return model
    if not isinstance(model, str | Model):
        advice = " For a networkx graph, call from_graph first." * hasattr(source, "adjacency")
        raise ArgumentError(
            f"expected a spec, a model, a fit or a network, not {type(source).__name__}.{advice}"
        )
    return parse(str(model), modes=modes, shape=shape, order=order)
