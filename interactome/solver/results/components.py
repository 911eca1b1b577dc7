"""Ordering and scaling the factors of a model with hidden modes, so that they can be read."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from interactome.model.structure import holders
from interactome.solver.arrays import spread
from interactome.solver.contraction.product import Product


def by_weight(product: Product) -> Product:
    """The same tensor, with the levels of each hidden mode in descending order of their margin."""
    margins, logs = product.log_factor_margins(), list(product.logs)
    for axis, group in holders(product.scopes).items():
        if axis >= len(product.shape):
            margin = np.moveaxis(margins[group[0]], product.scopes[group[0]].index(axis), 0)
            weights = np.exp(margin - margin.max()).reshape(len(margin), -1).sum(axis=1)
            order = np.argsort(-weights, kind="stable")
            for index in group:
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
