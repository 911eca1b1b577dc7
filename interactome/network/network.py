"""The tensor network of a model or a fit, in which a shared mode is a hyper-diagonal (copy) tensor."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from interactome._util.errors import ArgumentError, InteractomeError
from interactome.model import Model, Term, closure
from interactome.network import exports
from interactome.network.coarse_graining import Grouping, Kind, bond_size, group_cores
from interactome.network.exports import Array, Factor, contract

if TYPE_CHECKING:
    import networkx as nx


class Fitted(Protocol):
    """What a network needs of a fit."""

    @property
    def model(self) -> Model: ...
    @property
    def factors(self) -> Mapping[tuple[str, ...], Any]: ...
    @property
    def dims(self) -> tuple[str, ...]: ...


@dataclass(frozen=True)
class _Numbers:
    factors: tuple[Factor, ...]  # one for each maximal term
    tensors: tuple[Factor, ...]  # the same product, with conditionals and tied tensors kept apart
    data_order: tuple[int, ...]  # the model's axes in the order that the data had them
    shape: tuple[int, ...]  # of all modes, hidden ones last


@dataclass(frozen=True, eq=False, repr=False)
class TensorNetwork:
    """Tensors joined by copy tensors and bonds or, after `coarse_grain`, cores joined by bonds."""

    model: Model
    _numbers: _Numbers | None = None
    _grouping: Grouping | None = None

    @property
    def kind(self) -> Kind | None:
        """product, train, ring, grid, cp, tucker, tree or general; None before coarse-graining."""
        return None if self._grouping is None else self._grouping.kind

    @property
    def modes(self) -> tuple[str, ...]:
        """The open legs, core by core: for a ring or train, the order along it."""
        if self._grouping is None:
            return self.model.modes
        return tuple(self.model.modes[axis] for core in self._grouping.cores for axis in core.legs)

    @property
    def bonds(self) -> tuple[tuple[str, ...], ...]:
        """The modes that each bond between cores carries."""
        bonds = () if self._grouping is None else self._grouping.bonds
        return tuple(self.model.names_of(bond.axes) for bond in bonds)

    @property
    def ranks(self) -> tuple[int, ...] | None:
        """The size of each bond; None before coarse-graining, or if a bond's modes have no sizes."""
        if self._grouping is None:
            return None
        sizes = [bond_size(self.model, bond.axes) for bond in self._grouping.bonds]
        is_known = all(sizes) if sizes else self.model.shape is not None
        return tuple(filter(None, sizes)) if is_known else None

    @property
    def graph(self) -> nx.Graph:
        """A new graph whose nodes have the `kind` mode (an open leg's end), tensor, copy or core."""
        from interactome.network.graphs import cores_graph, network_graph

        return (
            network_graph(self.model) if self._grouping is None else cores_graph(self.model, self._grouping)
        )

    def contract(self) -> Array:
        """The whole tensor, in the data's axis order."""
        numbers = self._fitted()
        return contract(numbers.factors, numbers.data_order, numbers.shape)

    def to_tensorly(self, *, reorder: bool = False) -> Any:
        """A `CPTensor`, a `TuckerTensor`, a `TRTensor` for a ring, or a `TTTensor` for a train or a product.

        They rebuild the tensor in the data's axis order. Where the ring or train visits the axes in
        another order, that takes larger ranks. `reorder=True` keeps the ranks, and the axes come in
        the order of `modes`.
        """
        numbers = self._fitted()
        if self._grouping is None and not self.model.hidden:
            raise InteractomeError("tensorly takes cores. Call coarse_grain(network).to_tensorly().")
        grouping = self._grouping or group_cores(self.model)
        if grouping.kind not in ("cp", "tucker", "ring", "train", "product"):
            raise InteractomeError(
                "tensorly has CP and Tucker tensors, rings and trains, "
                f"and this network's kind is {grouping.kind}. Use to_quimb()."
            )
        order = list(map(self.model.modes.index, self.modes)) if reorder else numbers.data_order
        return exports.tensorly_tensor(grouping, numbers.factors, order, numbers.shape)

    def to_quimb(self) -> Any:
        """A `quimb.tensor.TensorNetwork` whose open indices have the modes' names."""
        numbers = self._fitted()
        if self._grouping is None:
            return exports.quimb_tensors(self.model, numbers.tensors, numbers.shape)
        return exports.quimb_cores(self.model, self._grouping, numbers.factors, numbers.shape)

    def __repr__(self) -> str:
        cores = "" if self.kind is None else f", kind={self.kind!r}, ranks={self.ranks}"
        return f"TensorNetwork({str(self.model)!r}{cores})"

    @property
    def _dims(self) -> tuple[str, ...]:
        """The visible modes in the order of the data's axes, if there was data."""
        return self.model.modes if self._numbers is None else self.model.names_of(self._numbers.data_order)

    def _fitted(self) -> _Numbers:
        if self._numbers is None:
            raise InteractomeError(
                "this network was made from a model, so it has a structure and no numbers. "
                "Make it from a fit: tensor_network(fit(data, model))."
            )
        return self._numbers


def tensor_network(source: Model | Fitted) -> TensorNetwork:
    if isinstance(source, Model):
        return TensorNetwork(source)
    model = source.model
    given = tuple(_ascending(model, names, array) for names, array in source.factors.items())
    if not model.is_directed:
        model = _with_terms(model, {term for term, _ in given}.difference(model.factor_axes))
    factors = _maximal(given, model.factor_axes)
    tensors = given if model.is_directed else _tied_tensors(model, source.factors, factors) or factors
    data_order = tuple(map(model.modes.index, source.dims))
    sizes = model.known_sizes("a network's numbers")
    return TensorNetwork(model, _Numbers(factors, tensors, data_order, sizes))


def _ascending(model: Model, names: Sequence[str], array: Any) -> Factor:
    axes = list(map(model.all_modes.index, names))
    return tuple(sorted(axes)), np.asarray(array, dtype=np.float64).transpose(np.argsort(axes))


def _maximal(factors: Sequence[Factor], factor_axes: Sequence[Term]) -> tuple[Factor, ...]:
    """One array for each maximal term: the product of those that lie within it."""
    hosts: dict[Term, Array | None] = dict.fromkeys(factor_axes)
    for scope, array in factors:
        host = scope if scope in hosts else next(filter(set(scope).issubset, factor_axes))
        spread = np.expand_dims(array, [k for k, axis in enumerate(host) if axis not in scope])
        hosts[host] = spread if (so_far := hosts[host]) is None else so_far * spread
    return tuple((host, array) for host, array in hosts.items() if array is not None)


def _tied_tensors(model: Model, by_name: Mapping[Any, Any], factors: Sequence[Factor]) -> tuple[Factor, ...]:
    """Each name's one array, wherever it stands, if that gives these factors.

    It does not where cells are impossible, or tied modes have their labels in different orders.
    """
    if not model.ties or not all(name in by_name for name, _ in model.tensors):
        return ()
    tensors = tuple(_ascending(model, modes, by_name[name]) for name, modes in model.tensors)
    if any(array.shape != tuple(model.all_sizes[axis] for axis in term) for term, array in tensors):
        return ()
    pairs = zip(_maximal(tensors, model.factor_axes), factors, strict=True)
    return tensors if all(np.allclose(a, b, rtol=1e-9, atol=0) for (_, a), (_, b) in pairs) else ()


def _with_terms(model: Model, terms: set[Term]) -> Model:
    """Impossible cells can tie modes that the model does not, and the network then needs a tensor on them."""
    if not terms:
        return model
    active = closure(terms).union(model.term_axes)
    return Model(model.modes, active, model.shape, ordered=model.ordered, hidden=model.hidden)


def coarse_grain(network: TensorNetwork) -> TensorNetwork:
    """Return a `TensorNetwork` of cores: each copy tensor is merged with a neighbouring factor.

    >>> import interactome as ia
    >>> cores = ia.coarse_grain(ia.tensor_network(ia.parse("cyc(1..D)", shape=(2, 3, 4, 5))))
    >>> cores.kind, cores.ranks
    ('ring', (2, 3, 4, 5))
    """
    if not isinstance(network, TensorNetwork):
        raise ArgumentError(
            f"coarse_grain takes a tensor network, not {type(network).__name__}. Call tensor_network first."
        )
    return replace(network, _grouping=group_cores(network.model))
