"""How much each interaction of a fit matters."""

from collections.abc import Sequence

import numpy as np

from interactome._errors import DataError
from interactome.data.impossible import Impossible
from interactome.solver.arrays import LOG_RANGE, Array, Scope, log
from interactome.solver.contraction.product import Product
from interactome.solver.results.energies import (
    ROUGH,
    anova_components,
    count_cells,
    downwards,
    faces,
    lower_order_part,
)

# Past these, ranking would take much longer than the fit.
_MOST_TERMS = 1000
_MOST_CELLS = 2**20
_MOST_SWEEPS = 50
_SETTLED = 1e-5  # in the margins; the divergence is then off by about its square


def strengths(
    product: Product, terms: Sequence[Scope], impossible: Impossible | None = None
) -> dict[Scope, float] | None:
    """The terms of two or more modes, strongest first; None if they are too many or too large to rank.

    A term's strength is the KL divergence, in nats, from the fit to the tensor that has lost the term's
    centred energy, and has had the smaller terms inside it fitted again. Unlike the size of the energy,
    this is finite beside zeros, and is not swayed by cells that hold next to nothing.
    """
    interactions = [term for term in terms if len(term) > 1]
    if not interactions:
        return {}
    if len(interactions) > _MOST_TERMS or count_cells(product) > _MOST_CELLS:
        return None
    try:
        margins = _shares(product)
    except DataError:  # they would not fit in memory
        return None
    components = anova_components(product, {term: margin > 0 for term, margin in margins.items()}, ROUGH)
    losses = (_loss(margins[t], components[t], impossible and impossible.on(t)) for t in interactions)
    found = {term: round(loss, 12) for term, loss in zip(interactions, losses, strict=True)}
    return dict(sorted(found.items(), key=lambda item: -item[1]))


def _shares(product: Product) -> dict[Scope, Array]:
    """The normalised margin on each term."""
    margins = {}
    for scope, logs in zip(product.scopes, product.log_factor_margins(), strict=True):
        with np.errstate(under="ignore"):
            weights = np.exp(logs - logs.max())
        margins[scope] = weights / weights.sum()
    for term in downwards(margins):
        for place, face in faces(term):
            if face not in margins:
                margins[face] = margins[term].sum(place)
    return margins


def _loss(margin: Array, component: Array, impossible: Impossible | None) -> float:
    """All that changes is a function of the term's modes, so their margin tells the whole divergence."""
    positive = margin > 0
    logs = log(margin) - component
    if not positive.all():  # without the term, its zeros get what the smaller terms give them
        logs = np.where(positive, logs, sum(lower_order_part(logs, positive, ROUGH)))
    table = np.exp((logs - logs.max()).clip(-LOG_RANGE / 2))
    without = _scaled_to(table if impossible is None else table * ~impossible.dense(table.shape), margin)
    return max(float(margin[positive] @ (np.log(margin[positive]) - log(without[positive]))), 0.0)


def _scaled_to(table: Array, margin: Array) -> Array:
    """Iterative proportional fitting of a table to the margin's sums along each axis."""
    targets = [margin.sum(axis, keepdims=True) for axis in range(margin.ndim)]
    for _ in range(_MOST_SWEEPS):
        error = 0.0
        for axis, target in enumerate(targets):
            sums = table.sum(axis, keepdims=True)
            error += np.abs(sums - target).sum()
            table *= target / np.where(sums > 0, sums, 1.0)
        if error < _SETTLED:
            break
    return table
