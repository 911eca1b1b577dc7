"""A fit's factors as users see them: in a fixed gauge, and by their modes or their tensors' names."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from interactome._util.wording import listed, suggestion
from interactome.data.dataset import Impossible
from interactome.model import Model
from interactome.model.naming import tensor_names
from interactome.model.structure import holders
from interactome.solver.arrays import LOG_RANGE, Array, Scope, arranged, sizes_of, spread
from interactome.solver.contraction.product import Product

# Fixing the gauge, so that factors depend on the distribution alone, and ordering hidden components.

# Fixing the gauge: lower-order energies are shared so that the factors depend only on their product.

_MOST_ROUNDS = 300
_SETTLED = 1e-11

Overlap = tuple[Scope, list[int]]  # modes that several factors have in common, and those factors


def share_energies(product: Product) -> Product:
    """New log-factors with the same sum, in which each term's energy is split equally.

    Energies are measured from the first levels, as θ is. Where a zero makes that infinite, or the
    factors would leave the range of floats, they are measured from the mean over the cells instead.
    """
    logs, scopes = product.logs, product.scopes
    overlaps = _overlaps(scopes)
    if all(np.isfinite(values).all() for values in logs):
        shared = _share_at_first_levels([values.copy() for values in logs], scopes, overlaps)
        reach = [np.abs(values).max() for values in shared]
        scale = abs(sum(values.flat[0] for values in shared))
        if max(reach) < LOG_RANGE and sum(reach) < 2 * LOG_RANGE + scale:
            return product._replace(logs=shared)
    return product._replace(logs=_share_means(logs, scopes, overlaps))


def _overlaps(scopes: Sequence[Scope]) -> list[Overlap]:
    """Every intersection of two or more factors, the largest first and the empty one last."""
    holding = {axis: set(indices) for axis, indices in holders(scopes).items()}
    found: dict[Scope, set[int]] = {(): set(range(len(scopes)))}
    pending: list[Scope] = [()]
    for common in pending:
        for axis in {axis for index in found[common] for axis in scopes[index]}.difference(common):
            group = found[common] & holding[axis]
            if len(group) > 1:
                wider = tuple(a for a in scopes[min(group)] if group <= holding[a])
                if wider not in found:
                    found[wider] = group
                    pending.append(wider)
    return [(common, sorted(found[common])) for common in sorted(found, key=lambda s: (-len(s), s))]


def _share_at_first_levels(
    logs: list[Array], scopes: Sequence[Scope], overlaps: list[Overlap]
) -> list[Array]:
    for common, group in overlaps:
        faces = [logs[k][(*(slice(None) if axis in common else 0 for axis in scopes[k]), ...)] for k in group]
        mean = np.mean(faces, axis=0)
        for index, face in zip(group, faces, strict=True):
            logs[index] += spread(np.asarray(mean - face), common, scopes[index])
    return logs


def _share_means(logs: Sequence[Array], scopes: Sequence[Scope], overlaps: list[Overlap]) -> list[Array]:
    """Move energy across each overlap in turn until the mean square of the finite cells is least."""
    overlaps = [overlap for overlap in overlaps if _is_needed(overlap, scopes)]
    present = [values > -np.inf for values in logs]
    finite = [np.where(mask, values, 0.0) for values, mask in zip(logs, present, strict=True)]
    for _ in range(_MOST_ROUNDS):
        moved = [_level(finite, present, scopes, overlap) for overlap in overlaps]
        if max(moved) < _SETTLED:
            break
    return [np.where(mask, values, -np.inf) for values, mask in zip(finite, present, strict=True)]


def _is_needed(overlap: Overlap, scopes: Sequence[Scope]) -> bool:
    """Energy can move wherever it must between pairs of factors; the widest groups only speed that up."""
    common, group = overlap
    shared = (set(scopes[first]).intersection(scopes[second]) for first, second in combinations(group, 2))
    return len(common) < 2 or len(common) in map(len, shared)


def _level(
    finite: list[Array], present: list[np.ndarray], scopes: Sequence[Scope], overlap: Overlap
) -> float:
    common, group = overlap
    others = [tuple(place for place, axis in enumerate(scopes[k]) if axis not in common) for k in group]
    weights = np.array([present[k].mean(axis=axes) for k, axes in zip(group, others, strict=True)])
    sums = np.array([finite[k].mean(axis=axes) for k, axes in zip(group, others, strict=True)])
    # Where one factor is wholly zero the product is too, and the others are free to be one.
    occupied = (weights > 0).all(axis=0)
    inverse = 1 / np.where(weights > 0, weights, 1)
    means = sums * inverse
    changes = occupied * means.sum(axis=0) * inverse / inverse.sum(axis=0) - means
    for index, change in zip(group, changes, strict=True):
        finite[index] += spread(np.asarray(change), common, scopes[index]) * present[index]
    return float(np.abs(changes).max())


# Ordering and scaling the factors of a model with hidden modes, so that they can be read.


def by_weight(product: Product, tied: Sequence[Scope] = ()) -> Product:
    """The same tensor, with the levels of each hidden mode in descending order of their margin.

    The modes of each group in `tied` keep one order, which is the given one if any of them is visible.
    """
    if not product.hidden:
        return product
    margins, logs, holding = product.log_factor_margins(), list(product.logs), holders(product.scopes)

    def weights(axis: int) -> Array:
        index = holding[axis][0]
        margin = np.moveaxis(margins[index], product.scopes[index].index(axis), 0)
        sums = np.exp(margin - margin.max()).reshape(len(margin), -1).sum(axis=1)
        return sums / sums.sum()

    for group in [*tied, *zip(set(holding).difference(*tied))]:
        if min(group) >= len(product.shape):
            order = np.argsort(-np.sum([weights(axis) for axis in group], axis=0), kind="stable")
            for axis in group:
                for index in holding[axis]:
                    logs[index] = logs[index].take(order, product.scopes[index].index(axis))
    return product._replace(logs=logs)


def as_conditionals(product: Product) -> Product:
    """The same tensor, in which each factor but one sums to one over the modes that its parent lacks.

    With no loop among the factors, that one is the margin on its modes, on the data's scale, and the
    others are conditional distributions: a latent class's profiles, or a chain's transitions.
    """
    logs, scopes = list(product.logs), product.scopes
    for child, parent in reversed(list(_spanning_tree(product))):
        shared = tuple(axis for axis in scopes[child] if axis in scopes[parent])
        own = tuple(place for place, axis in enumerate(scopes[child]) if axis not in shared)
        sums = np.logaddexp.reduce(logs[child], axis=own, keepdims=True)
        logs[child] = logs[child] - np.where(sums > -np.inf, sums, 0.0)
        logs[parent] = logs[parent] + spread(sums.squeeze(own), shared, scopes[parent])
    return product._replace(logs=logs)


def _spanning_tree(product: Product) -> Iterator[tuple[int, int]]:
    """Each factor with its parent, parents first, joined where they share the most modes.

    The root is the first factor on hidden modes alone, such as a Tucker core, or else on any.
    """
    parts = [product.split(scope) for scope in product.scopes]
    last = root = min(range(len(parts)), key=lambda index: (not parts[index][1], bool(parts[index][0])))
    holding = holders(product.scopes)
    links = {index: (0, root) for index in range(len(parts)) if index != root}  # the overlap, and with whom
    while links:
        overlaps = Counter(
            index for axis in product.scopes[last] for index in holding[axis] if index in links
        )
        links.update((index, (count, last)) for index, count in overlaps.items() if count > links[index][0])
        last = max(links, key=lambda index: links[index][0])
        yield last, links.pop(last)[1]


# A fit's factors as users ask for them: by their modes, or by the names of their tensors.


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
