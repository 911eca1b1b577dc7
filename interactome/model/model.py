"""The model: which modes interact."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from interactome._util.display import Displayed
from interactome._util.errors import SpecError
from interactome._util.wording import listed, quoted
from interactome.model.hypergraph import Hypergraph, check_hidden_sizes
from interactome.model.terms import build_basis
from interactome.model.text import spec_text

if TYPE_CHECKING:
    import networkx as nx
    import numpy as np
    from numpy.typing import NDArray


class Model(Hypergraph, Displayed):
    """An immutable set of interacting modes, made by `parse` or `from_graph`.

    >>> import interactome as ia
    >>> model = ia.parse("(a,b) (b,c)", shape=(2, 3, 4), modes=["a", "b", "c"])
    >>> model.factors, model.n_params
    ((('a', 'b'), ('b', 'c')), 15)

    Hidden modes are summed over. `modes` and `shape` leave them out, and their axes follow the visible ones.
    """

    def basis(self) -> NDArray[np.int64]:
        """B as an array of shape (|B|, D): 0-based, in lexicographic order, the origin first."""
        check_no_hidden(self, "B")
        return build_basis(self.term_axes, self.known_sizes("B"), self.n_params)

    @property
    def graph(self) -> nx.Graph:
        """A new factor graph, which the caller may edit and hand to `from_graph`."""
        return to_graph(self)

    def __str__(self) -> str:
        return spec_text(self)

    def __repr__(self) -> str:
        return f"Model({str(self)!r})"


def to_graph(model: Model) -> nx.Graph:
    """A mode's node is its name. A factor's is the tuple of its modes, or ("tensor", k) in a formula."""
    import networkx as nx  # late, so that parsing does not wait for it

    graph = nx.Graph(removed=list(model.removed), ordered=model.ordered)
    graph.add_nodes_from(model.modes, kind="mode")
    graph.add_nodes_from(model.hidden, kind="mode", hidden=True)
    sizes = {name: size for name, size in zip(model.all_modes, model.all_sizes, strict=True) if size}
    nx.set_node_attributes(graph, sizes, "size")
    if model.tensors:
        graph.graph["formula"] = model.result_name
    for number, (name, modes) in enumerate(model.tensors):
        graph.add_node(("tensor", number), kind="factor", **({} if name is None else {"name": name}))
        graph.add_edges_from((mode, ("tensor", number), {"axis": axis}) for axis, mode in enumerate(modes))
    for factor in () if model.tensors else model.factors:
        graph.add_node(factor, kind="factor")
        graph.add_edges_from((name, factor) for name in factor)
    return graph


def check_fittable(model: Model) -> None:
    """Refuse, with the reason, a model that can be drawn and explained but not fitted."""
    if not model.modes:
        raise SpecError(
            "this formula has no visible mode, so it is one number and there is nothing to fit. "
            "Put the data's modes on its left side, as in P[i,j] = A[i,r] B[j,r]."
        )
    names = [name for name, _ in model.tensors if name]
    if len(set(names)) < len(names):
        name, count = Counter(names).most_common(1)[0]
        raise SpecError(
            f"{count:,} tensors are called {quoted(name)}, so they would have to hold the same numbers, "
            "and a fit cannot tie tensors together. Give each its own name."
        )
    check_hidden_sizes(model, "a fit")


def check_no_hidden(model: Model, what: str) -> None:
    """Refuse B, θ and the like, which only a log-linear model of the visible modes has."""
    if model.hidden:
        raise SpecError(
            f"a model with hidden modes has no {what}: summed over {listed(model.hidden)}, it is not "
            "log-linear in the visible modes. Use its factors, or make the hidden modes visible ones."
        )
