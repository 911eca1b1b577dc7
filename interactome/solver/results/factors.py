"""A fit's factors as users ask for them: by their modes, or by the names of their tensors."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from interactome._util.wording import listed, suggestion
from interactome.data.dataset import Impossible
from interactome.model import Model
from interactome.model.naming import tensor_names
from interactome.solver.arrays import Array, Scope, arranged, sizes_of, spread
from interactome.solver.contraction.product import Product


class Factors(dict[Any, Any]):
    """A dictionary by modes, in which a tensor's name is found too, though it is not listed."""

    def __init__(self, by_modes: Mapping[tuple[str, ...], Any], by_name: Mapping[str, Any]) -> None:
        super().__init__(by_modes)
        self._by_name = by_name

    def __missing__(self, key: object) -> Any:
        if isinstance(key, str) and key in self._by_name:
            return self._by_name[key]
        hint = suggestion(key, list(self._by_name)) if isinstance(key, str) else ""
        raise KeyError(
            f"the fit has no factor {key!r}.{hint} Its tensors are {listed(self._by_name)}, "
            f"and a factor is also found by its modes, as in {next(iter(self))!r}."
        )

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or key in self._by_name

    def get(self, key: object, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401


class FittedTensor(NamedTuple):
    name: str
    axes: tuple[int, ...]  # as the spec wrote them
    array: Array


def merged(product: Product, hosts: Sequence[Scope]) -> Product:
    """The same tensor, with each factor taken into one of these that has its modes."""
    logs = {host: np.zeros(sizes_of(host, product.sizes)) for host in hosts}
    for values, scope in zip(product.logs, product.scopes, strict=True):
        host = scope if scope in logs else next(filter(set(scope).issubset, logs))
        logs[host] += spread(values, scope, host)
    return product._replace(logs=list(logs.values()), scopes=hosts)


def factor_arrays(product: Product, impossible: Impossible | None) -> dict[Scope, Array]:
    """Impossible cells are zeros of a factor that has their modes, or else of one more."""
    arrays = dict(zip(product.scopes, map(np.exp, product.logs), strict=True))
    if impossible is not None:
        scope, possible = impossible.axes, np.exp(impossible.logs())
        host = next(filter(set(scope).issubset, arrays), scope)
        arrays[host] = arrays.get(host, 1.0) * spread(possible, scope, host)
    return arrays


def held_tensors(model: Model, product: Product) -> tuple[list[FittedTensor], Array]:
    """From a product with a factor for each tensor: those, and the total, which conditionals leave out."""
    logs, log_total = list(product.logs), np.zeros(())
    if model.is_directed:  # the first conditional is held times the total
        child = product.scopes[0].index(model.tensor_axes[0][0])
        log_total = np.logaddexp.reduce(logs[0], axis=child).max()
        logs[0] = logs[0] - log_total
    return _as_written(model, list(map(np.exp, logs))), np.exp(log_total)


def split_tensors(model: Model, arrays: Mapping[Scope, Array]) -> list[FittedTensor]:
    """Each tensor, from the factors on the model's maximal terms.

    A tensor inside another's modes, such as the weights of CP, takes the sums of those that contain it.
    """
    scopes = [tuple(sorted(axes)) for axes in model.tensor_axes]
    found: dict[int, Array] = {}
    maximal = {scope: arrays[scope] for scope in model.factor_axes}
    for k in sorted(range(len(scopes)), key=lambda k: -len(scopes[k])):
        if scopes[k] in maximal:
            found[k] = maximal.pop(scopes[k])
            continue
        part = np.ones(())
        for host in [host for host in found if set(scopes[k]).issubset(scopes[host])]:
            own = tuple(place for place, axis in enumerate(scopes[host]) if axis not in scopes[k])
            sums = found[host].sum(own, keepdims=True)
            found[host], part = found[host] / np.where(sums > 0, sums, 1), part * sums.squeeze(own)
        found[k] = part
    return _as_written(model, [found[k] for k in range(len(scopes))])


def _as_written(model: Model, arrays: Sequence[Array]) -> list[FittedTensor]:
    triples = zip(tensor_names(model), model.tensor_axes, arrays, strict=True)
    return [
        FittedTensor(name.text, axes, arranged(array, sorted(axes), axes)) for name, axes, array in triples
    ]
