"""The tensor network of a model or a fit, in which a shared mode is a hyper-diagonal (copy) tensor."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from interactome._errors import ArgumentError, InteractomeError
from interactome.model import Model
from interactome.network import exports
from interactome.network.arrays import Array, Factor, contract
from interactome.network.grouping import Grouping, Kind, group_cores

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
    factors: tuple[Factor, ...]
    data_order: tuple[int, ...]  # the model's axes in the order that the data had them
    shape: tuple[int, ...]


@dataclass(frozen=True, eq=False, repr=False)
class TensorNetwork:
    """Factors joined by copy tensors or, after `coarse_grain`, cores joined by bonds."""

    model: Model
    _numbers: _Numbers | None = None
    _grouping: Grouping | None = None

    @property
    def kind(self) -> Kind | None:
        """product, train, ring, grid, tree or general; None before coarse-graining."""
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
        return tuple(tuple(self.model.modes[axis] for axis in bond.axes) for bond in bonds)

    @property
    def ranks(self) -> tuple[int, ...] | None:
        """The size of each bond; None before coarse-graining, or if the modes have no sizes."""
        shape = self.model.shape
        if self._grouping is None or shape is None:
            return None
        return tuple(math.prod(shape[axis] for axis in bond.axes) for bond in self._grouping.bonds)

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
        """A ring's cores as a `TRTensor`; a train's or a product's as a `TTTensor`.

        They rebuild the tensor in the data's axis order. Where the ring or train visits the axes in
        another order, that takes larger ranks. `reorder=True` keeps the ranks, and the axes come in
        the order of `modes`.
        """
        numbers = self._fitted()
        if self._grouping is None:
            raise InteractomeError("tensorly takes cores. Call coarse_grain(network).to_tensorly().")
        if self.kind not in ("ring", "train", "product"):
            raise InteractomeError(
                f"tensorly has rings and trains, and this network's kind is {self.kind}. Use to_quimb()."
            )
        order = [core.legs[0] for core in self._grouping.cores] if reorder else numbers.data_order
        return exports.tensorly_cores(self._grouping, numbers.factors, order, numbers.shape)

    def to_quimb(self) -> Any:
        """A `quimb.tensor.TensorNetwork` whose open indices have the modes' names."""
        numbers = self._fitted()
        if self._grouping is None:
            return exports.quimb_factors(self.model, numbers.factors)
        return exports.quimb_cores(self.model, self._grouping, numbers.factors, numbers.shape)

    def __repr__(self) -> str:
        cores = "" if self.kind is None else f", kind={self.kind!r}, ranks={self.ranks}"
        return f"TensorNetwork({str(self.model)!r}{cores})"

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
    model, arrays = source.model, source.factors
    factors = tuple(
        (axes, np.asarray(arrays[names], dtype=np.float64))
        for axes, names in zip(model.factor_axes, model.factors, strict=True)
    )
    assert model.shape is not None  # a fit's model has the data's sizes
    return TensorNetwork(model, _Numbers(factors, tuple(map(model.modes.index, source.dims)), model.shape))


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
