"""What a directed or tied model asks of its tensors: conditionals sum to one, and copies are equal."""

import numpy as np
from numpy.typing import NDArray

from interactome.data import Axes
from interactome.data.aligning import find_levels
from interactome.model import Model
from interactome.solver.arrays import Array, Packing, Scope, Shape, ascending, sizes_of

Index = NDArray[np.intp]


def is_constrained(model: Model) -> bool:
    return model.is_directed or bool(model.ties)


def is_many_body(model: Model) -> bool:
    """Whether it is a plain log-linear model, with nothing hidden, directed or tied."""
    return not (model.hidden or is_constrained(model))


def factor_scopes(model: Model, *, apart: bool = False) -> tuple[Scope, ...]:
    """The factors that a fit holds. A conditional or a copy stays apart, even inside another's modes.

    With `apart`, every tensor does.
    """
    if not (apart or is_constrained(model)):
        return model.factor_axes
    return tuple(tuple(sorted(axes)) for axes in model.tensor_axes)


def data_order(model: Model, axes: Axes) -> tuple[int, ...]:
    """For each of the model's modes, its axis in the data."""
    if axes.modes is None:
        return tuple(range(len(model.modes)))
    place = {mode: axis for axis, mode in enumerate(axes.modes)}
    return tuple(place[mode] for mode in model.modes)


def tied_axes(model: Model) -> list[Scope]:
    """The groups of modes that share their levels, as they stand in one place of a tied tensor."""
    groups: dict[int, set[int]] = {}
    for copies in model.ties:
        for axes in zip(*(model.tensor_axes[k] for k in copies), strict=True):
            joined = set(axes).union(*(groups.get(axis, ()) for axis in axes))
            groups.update(dict.fromkeys(joined, joined))
    distinct = {id(group): group for group in groups.values() if len(group) > 1}
    return sorted(tuple(sorted(group)) for group in distinct.values())


def level_orders(model: Model, axes: Axes) -> dict[int, Index]:
    """For tied modes with labels, where each level is among those of the group's first, or -1."""
    order, found = data_order(model, axes), {}
    for group in tied_axes(model):
        labelled = [axis for axis in group if axis < len(order) and axes.levels[order[axis]]]
        for axis in labelled[1:]:
            first, labels = order[labelled[0]], axes.labels(order[axis])
            if labels != axes.labels(first):
                found[axis] = find_levels(axes, first, labels)
    return found


class Constraints:
    """On a vector of all the factors, end to end. It holds every copy of a tied tensor."""

    def __init__(self, model: Model, sizes: Shape, orders: dict[int, Index]) -> None:
        self.model, self.orders, self.is_directed = model, orders, model.is_directed
        first = {k: copies[0] for copies in model.ties for k in copies}
        originals = [k for k in range(len(model.tensor_axes)) if first.get(k, k) == k]
        packing = Packing(sizes_of(model.tensor_axes[k], sizes) for k in originals)
        numbers = dict(zip(originals, packing.split(np.arange(packing.size)), strict=True))
        entries = []
        for k, axes in enumerate(model.tensor_axes):
            own = numbers[first.get(k, k)]
            for place, axis in enumerate(axes):
                own = own.take(orders[axis], place) if axis in orders else own
            entries.append(ascending(own, axes)[0])
        # The parameter that each entry holds, and for each parameter one such entry, and how many there are.
        self.parameter: Index = np.concatenate(entries, axis=None)
        _, self._first, self._copies = np.unique(self.parameter, return_index=True, return_counts=True)
        # A conditional's child is its first axis, so a parameter's column is known by its first level.
        self._column = np.concatenate([np.broadcast_to(n[:1], n.shape) for n in numbers.values()], axis=None)

    @property
    def n_parameters(self) -> int:
        return len(self._first)

    def pooled(self, vector: Array) -> Array:
        """Each entry as the mean over its copies."""
        return (np.bincount(self.parameter, vector) / self._copies)[self.parameter]

    def imposed(self, vector: Array) -> Array:
        """Every copy as the first, and every conditional scaled to one; uniform where it was all zero."""
        values = vector[self._first]
        if self.is_directed:
            values = np.where(self._column_sums(values) > 0, values, 1.0)
            values /= self._column_sums(values)
        return values[self.parameter]

    def centred(self, values: Array) -> Array:
        """Values for the parameters, less the mean over each conditional's child."""
        return values - self._column_sums(values) / self._column_sums(np.ones(len(values)))

    def column_maxima(self, vector: Array) -> Array:
        """For each entry, the largest at any level of the child."""
        maxima = np.zeros(self.n_parameters)
        np.maximum.at(maxima, self._column, vector[self._first])
        return maxima[self._column][self.parameter]

    def _column_sums(self, values: Array) -> Array:
        return np.bincount(self._column, values)[self._column]


def constraints_on(model: Model, axes: Axes | None = None) -> Constraints | None:
    """None for a model whose factors are free. The data's axes tell which levels of tied modes match."""
    if not is_constrained(model):
        return None
    return Constraints(model, model.known_sizes("a fit"), {} if axes is None else level_orders(model, axes))
