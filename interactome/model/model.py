"""The model: which modes interact."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

from interactome._util.display import Displayed
from interactome._util.errors import SpecError
from interactome._util.wording import counted, listed, quoted
from interactome.model.hypergraph import Hypergraph, check_hidden_sizes
from interactome.model.structure import unjoined_parents
from interactome.model.terms import build_basis
from interactome.model.text import is_subscript, spec_text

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
        check_log_linear(self, "B")
        return build_basis(self.term_axes, self.known_sizes("B"))

    @property
    def graph(self) -> nx.Graph:
        """A new factor graph, which the caller may edit and hand to `from_graph`."""
        return to_graph(self)

    def __str__(self) -> str:
        return spec_text(self)

    def __repr__(self) -> str:
        return f"Model({str(self)!r})"


def resized(model: Model, shape: Sequence[int]) -> Model:
    """The same model on visible modes of other sizes."""
    return Model(
        model.modes,
        model.term_axes,
        shape,
        ordered=model.ordered,
        hidden=model.hidden,
        tensors=model._written,
        result_name=model.result_name,
        parent_axes=model.parent_axes,
        is_approximate=model.is_approximate,
    )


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
    if model.tensors and model.tensors[0][0] is None and not all(map(is_subscript, model.all_modes)):
        graph.graph["einsum"] = True  # or from_graph would take the missing names for an edit
    for number, modes in enumerate(map(model.names_of, model.tensor_axes)):
        node = ("tensor", number) if model.tensors else modes
        graph.add_node(node, kind="factor")
        graph.add_edges_from((mode, node) for mode in modes)
        if model.is_directed:
            graph.edges[modes[0], node]["child"] = True
        if model.tensors:
            if name := model.tensors[number][0]:
                graph.nodes[node]["name"] = name
            mark_axes(graph, node, modes)
    return graph


def mark_axes(graph: nx.Graph, tensor: Hashable, modes: Sequence[Hashable]) -> None:
    """Say on each edge where its mode stands in the tensor: its `axis` and, in a trace, all its `axes`."""
    for mode in dict.fromkeys(modes):
        axes = [axis for axis, other in enumerate(modes) if other == mode]
        graph.add_edge(mode, tensor, axis=axes[0], **({"axes": axes} if len(axes) > 1 else {}))


def check_fittable(model: Model) -> None:
    """Refuse, with the reason, a model that can be drawn and explained but not fitted."""
    if not model.modes:
        raise SpecError(
            "this formula has no visible mode, so it is one number and there is nothing to fit. "
            "Put the data's modes on its left side, as in P[i,j] = A[i,r] B[j,r]."
        )
    for _, modes in model.tensors:
        if len(set(modes)) < len(modes):
            index, _ = Counter(modes).most_common(1)[0]
            raise SpecError(
                f"{quoted(index)} stands twice in one tensor, so only a diagonal of that tensor counts, "
                "and a fit cannot find the rest. Write the index once."
            )
    for group in model.ties:
        if mismatch := _mismatch(model, [model.tensor_axes[index] for index in group]):
            problem = f"the tensors called {quoted(model.tensors[group[0]][0])} hold the same numbers"
            raise SpecError(f"{problem}, but {mismatch}. Make them agree, or give each its own name.")
    check_hidden_sizes(model, "a fit")


def _mismatch(model: Model, tied: Sequence[Sequence[int]]) -> str | None:
    """How the shapes of these tensors differ, if they do."""
    names, sizes = model.all_modes, model.all_sizes
    sized: dict[int, int] = {}  # for each place in the tensor, an axis whose size is known
    for axes in tied:
        if len(axes) != len(tied[0]):
            return f"one has {counted(len(tied[0]), 'mode')} and another has {len(axes)}"
        for place, axis in enumerate(axes):
            if (size := sizes[axis]) and size != sizes[other := sized.setdefault(place, axis)]:
                first = f"{quoted(names[axis])} has {counted(size, 'level')}"
                return f"{first} where {quoted(names[other])} has {sizes[other]:,}"
    return None


def check_log_linear(model: Model, what: str) -> None:
    """Refuse B, θ and the like, which only a log-linear model of the visible modes has."""
    if model.hidden:
        raise SpecError(
            f"a model with hidden modes has no {what}: summed over {listed(model.hidden)}, it is not "
            "log-linear in the visible modes. Use its factors, or make the hidden modes visible ones."
        )
    if found := next(unjoined_parents(model.parent_axes), None):
        first, second, child = map(quoted, model.names_of(found))
        raise SpecError(
            f"this Bayesian network has no {what}: {first} and {second} are parents of {child} with no arrow "
            "between them, so no log-linear model is the same. Use its factors, or write terms with no bar."
        )
    if model.ties:
        raise SpecError(
            f"a model with tied tensors has no {what}, which cannot say that two tensors are the same. "
            "Use its factors, or give each tensor its own name."
        )
