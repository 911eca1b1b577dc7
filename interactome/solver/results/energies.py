"""The energies H of a product of factors, and how much each interaction matters."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError
from interactome._util.memory import check_memory
from interactome.data.dataset import Impossible
from interactome.solver.arrays import LOG_RANGE, Array, Packing, Scope, log, sizes_of, spread
from interactome.solver.contraction.product import Product
from interactome.solver.results.factors import share_energies

# The energies H of a product of factors: an array for each term, whose sum is minus its logarithm.

Mask = NDArray[np.bool_]
Tables = dict[Scope, Array]

# Settings of scipy's lsqr. Whichever it has, the energies add up to the product.
EXACT = {"atol": 1e-14, "btol": 1e-14, "conlim": 0, "iter_lim": 2000}
ROUGH = {"atol": 1e-6, "btol": 1e-6, "conlim": 0, "iter_lim": 50}


def count_cells(product: Product) -> int:
    """At least the number of cells in all the energies."""
    return sum(math.prod(size + 1 for size in logs.shape) for logs in product.logs)


def energies(product: Product, removed: Sequence[Scope] = ()) -> Tables:
    """H for each subset of a factor that is not `removed`, and +inf where the margin on it is zero.

    With nothing removed they are centred. A removed term is zero only when measured from the first levels.
    """
    check_memory(3 * 8 * count_cells(product), "the energies of this fit", "Read its factors instead.")
    positive = _positive_cells(product)
    logs = _from_first_levels(product, removed) if removed else anova_components(product, positive, EXACT)
    for term in removed:
        del logs[term]
    return {term: np.where(positive.get(term, True), 0.0 - logs[term], np.inf) for term in logs}


def faces(term: Scope) -> Iterator[tuple[int, Scope]]:
    """Each place in a term, with the term that is left without it."""
    return ((place, term[:place] + term[place + 1 :]) for place in range(len(term)))


def downwards(tables: dict[Scope, Any]) -> Iterator[Scope]:
    """The terms from the longest to the shortest, also those that are added on the way."""
    for length in range(max(map(len, tables), default=0), 0, -1):
        yield from [term for term in tables if len(term) == length]


def lower_order_part(table: Array, positive: Mask, effort: dict[str, Any]) -> list[Array]:
    """The least-squares fit of the positive cells by a sum of arrays that each lack one axis."""
    from scipy.sparse.linalg import LinearOperator, lsqr

    # Scaled so, the columns have one length, and a level that has no positive cell gets nothing.
    scales = [1 / np.sqrt(positive.sum(axis, keepdims=True).clip(1)) for axis in range(table.ndim)]
    packing = Packing(scale.shape for scale in scales)

    def parts(flat: Array) -> list[Array]:
        return [piece * scale for piece, scale in zip(packing.split(flat), scales, strict=True)]

    def forward(flat: Array) -> Array:
        return np.where(positive, sum(parts(flat)), 0.0).ravel()

    def backward(flat: Array) -> Array:
        cells = flat.reshape(table.shape) * positive
        return np.concatenate([cells.sum(a, keepdims=True) * s for a, s in enumerate(scales)], axis=None)

    design = LinearOperator((table.size, packing.size), forward, backward, dtype=np.float64)
    return parts(lsqr(design, np.where(positive, table, 0.0).ravel(), **effort)[0])


def _positive_cells(product: Product) -> dict[Scope, Mask]:
    """For each term, where the margin on it is positive; nothing if the product has no zero."""
    if all(logs.min() > -np.inf for logs in product.logs):
        return {}
    margins = zip(product.scopes, product.log_factor_margins(), strict=True)
    masks = {scope: np.asarray(logs > -np.inf) for scope, logs in margins}
    for term in downwards(masks):
        for place, face in faces(term):
            if face not in masks:
                masks[face] = np.asarray(masks[term].any(place))
    return masks


def _finite(product: Product) -> Tables:
    tables: Tables = {}
    for scope, logs in zip(product.scopes, product.logs, strict=True):
        tables[scope] = tables.get(scope, 0.0) + np.where(logs > -np.inf, logs, 0.0)
    return tables


def anova_components(product: Product, positive: dict[Scope, Mask], effort: dict[str, Any]) -> Tables:
    """Minus the centred energies: each term hands down to its faces all that they can express."""
    tables = _finite(product)
    for term in downwards(tables):
        has_zeros = bool(positive) and not positive[term].all()
        fitted = lower_order_part(tables[term], positive[term], effort) if has_zeros else None
        for place, face in faces(term):
            part = tables[term].mean(place, keepdims=True) if fitted is None else fitted[place]
            _hand_down(tables, term, face, part)
    return tables


def _from_first_levels(product: Product, removed: Sequence[Scope]) -> Tables:
    """The paper's energies, which are zero wherever one of their modes is at its first level."""
    has_zeros = any(logs.min() == -np.inf for logs in product.logs)
    tables = _finite(_filled(share_energies(product), removed) if has_zeros else product)
    for term in downwards(tables):
        for place, face in faces(term):
            _hand_down(tables, term, face, tables[term].take([0], place))
    return tables


def _hand_down(tables: Tables, term: Scope, face: Scope, part: Array) -> None:
    tables[term] = tables[term] - part
    sizes = [size for axis, size in zip(term, part.shape, strict=True) if axis in face]
    tables[face] = tables.get(face, 0.0) + part.reshape(sizes)


def _filled(product: Product, removed: Sequence[Scope]) -> Product:
    """Finite logarithms in place of the zeros: the least that leave every removed term without energy."""
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import lsqr

    flat = np.concatenate(product.logs, axis=None)
    zeros = flat == -np.inf
    flat[zeros] = 0.0
    rows, columns, signs = map(np.concatenate, zip(*_contrasts(product, removed), strict=True))
    contrasts = coo_array((signs, (rows, columns)), shape=(rows.max() + 1, len(flat))).tocsc()
    flat[zeros] = lsqr(contrasts[:, zeros], -(contrasts @ flat), **EXACT)[0]
    return product._replace(logs=Packing(logs.shape for logs in product.logs).split(flat))


def _contrasts(product: Product, removed: Sequence[Scope]) -> Iterator[tuple[Any, Any, Array]]:
    """Rows, columns and entries of the matrix from all the factors' cells to the removed terms' energies."""
    first_row = 0
    for term in removed:
        sizes, first_column = sizes_of(term, product.sizes), 0
        rows = first_row + np.arange(math.prod(sizes))
        for scope, logs in zip(product.scopes, product.logs, strict=True):
            if set(term) <= set(scope):
                columns = first_column + np.arange(logs.size).reshape(logs.shape)
                for free in (part for n in range(len(term) + 1) for part in combinations(term, n)):
                    corner = columns[(*(slice(None) if axis in free else 0 for axis in scope), ...)]
                    cells = np.broadcast_to(spread(corner, free, term), sizes).ravel()  # type: ignore[arg-type]
                    yield rows, cells, np.full(len(rows), (-1.0) ** len(free))
            first_column += logs.size
        first_row += len(rows)


# How much each interaction of a fit matters.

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
