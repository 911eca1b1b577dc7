"""The parameters that count against the degrees of freedom, AIC and BIC.

They are the rank of the Jacobian of the observed cells by the factors' entries, at a generic point.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from interactome._util.wording import big_number, counted
from interactome.data.dataset import Dataset, Records, is_small
from interactome.data.masks import as_missing
from interactome.model import Model
from interactome.model.families import family
from interactome.model.structure import holders, junction_tree
from interactome.model.terms import LONGEST_RANKED
from interactome.solver.arrays import Array, Packing, Shape, one_blas_thread, sizes_of
from interactome.solver.constraints import Constraints, constraints_on, factor_scopes, is_many_body
from interactome.solver.contraction.pairwise import Pairwise, run
from interactome.solver.contraction.tree import Tree
from interactome.solver.coordinates import fisher_matrix, upper_sums


class ParameterCount(NamedTuple):
    number: int  # the normaliser included
    is_bound: bool = False  # whether it is only an upper bound, as the rank would cost too much


def count_params(model: Model, order: Sequence[int], dataset: Dataset, n_missing: int) -> ParameterCount:
    """How many parameters the observed, possible cells determine. `order` is each mode's axis in the data."""
    n_missing += dataset.n_impossible
    n_observed = math.prod(dataset.axes.shape) - n_missing
    if is_many_body(model):
        return _log_linear_count(model, order, dataset, n_missing)
    whole = _dimension(model)
    if not n_missing:
        return whole
    if not whole.is_bound and (codes := _some_observed(dataset, _CELLS_A_PARAM * whole.number)) is not None:
        sizes = model.known_sizes("a fit")
        found = _jacobian(model, sizes, constraints_on(model, dataset.axes), codes[list(order)])
        if found is not None and ((rank := _rank(found[0])) == whole.number or codes.shape[1] == n_observed):
            return ParameterCount(rank)
    return ParameterCount(min(whole.number, n_observed), is_bound=True)


def freedom_notes(model: Model, order: Sequence[int], dataset: Dataset) -> tuple[str, ...]:
    """Say so where the degrees of freedom are not simply the possible cells less the parameters."""
    if model.hidden:
        return _class_notes(model)
    if not (dataset.impossible and is_many_body(model)) or _are_all_determined(model, dataset.n_impossible):
        return ()
    if not _is_quick(model):
        return ("The table is too large to count any parameters that the impossible cells leave free.",)
    complete = replace(dataset, cells=np.broadcast_to(0.0, dataset.axes.shape), mask=None)
    if n_free := model.n_params - count_params(model, order, complete, 0).number:
        free = f"The impossible cells leave {counted(n_free, 'parameter')} without effect."
        return (f"{free} The degrees of freedom allow for that, as those of R's glm do and loglm's do not.",)
    return ()


def _class_notes(model: Model) -> tuple[str, ...]:
    """On a matrix no classes are ever identified, and nobody expects it."""
    if len(model.modes) < 3 or model.ties or family(model) != "cp":
        return ()
    if (rank := _dimension(model).number) == model.n_params:
        return ()
    return (
        f"The classes are not identified: the cells determine only {big_number(rank)} of the "
        f"{big_number(model.n_params)} parameters, so other classes give exactly the same fit. "
        "Use fewer if you mean to interpret them.",
    )


# A log-linear model, in which only missing and impossible cells can leave a parameter free.

_MOST_PARAMS = 2500  # with more, a rank would take far longer than the fit
_ROUNDING = 1e-11


def _log_linear_count(model: Model, order: Sequence[int], dataset: Dataset, n_missing: int) -> ParameterCount:
    is_all = _are_all_determined(model, n_missing)
    if is_all or not _is_quick(model):
        return ParameterCount(min(model.n_params, math.prod(dataset.axes.shape) - n_missing), not is_all)
    # The normaliser, and the rank of the Fisher matrix of a uniform distribution on the observed cells.
    seen = ~np.isnan(as_missing(dataset).dense().transpose(order))
    fisher = fisher_matrix(upper_sums(seen * 1.0) / seen.sum(), model.basis()[1:])
    return ParameterCount(1 + int(np.count_nonzero(np.linalg.eigvalsh(fisher) > _ROUNDING)))


def _is_quick(model: Model) -> bool:
    return model.n_params <= _MOST_PARAMS and is_small(model.shape or ())


def _are_all_determined(model: Model, n_missing: int) -> bool:
    """No change of the parameters moves fewer cells than one cell of the largest factor spans."""
    shape = model.shape or ()
    return n_missing * max(math.prod(sizes_of(f, shape)) for f in model.factor_axes) < math.prod(shape)


# Any other model on a complete table: a formula where one is known, and else the Jacobian.


@lru_cache(maxsize=64)
def _dimension(model: Model) -> ParameterCount:
    sizes = model.known_sizes("a fit")
    is_ranked = all(len(model.tensor_axes[k]) <= LONGEST_RANKED for k, *_ in model.ties)
    if (is_ranked and not model.hidden) or (not model.ties and _meets_kruskal(model, sizes)):
        return ParameterCount(model.n_params)
    if not (model.ties or model.is_directed) and _is_tree_network(model):
        return ParameterCount(_tree_dimension(model, sizes))
    small, ends = list(sizes), _long_modes(model, sizes)
    for axis, (_, width) in ends.items():
        small[axis] = width
    constraints = Constraints(model, tuple(small), {}) if model.ties or model.is_directed else None
    if (found := _jacobian(model, tuple(small), constraints)) is None:
        return ParameterCount(min(model.n_params, math.prod(sizes[: len(model.modes)])), is_bound=True)
    jacobian, by_factor = found
    rank, scopes = _rank(jacobian), factor_scopes(model)
    for axis, (k, width) in ends.items():  # each further level adds as much as one level has alone
        one_level = by_factor[k].take([0], 1 + scopes[k].index(axis))
        rank += (sizes[axis] - width) * _rank(one_level.reshape(len(one_level), -1))
    return ParameterCount(rank)


def _meets_kruskal(model: Model, sizes: Shape) -> bool:
    """Kruskal's condition for latent classes to be identified, on the modes or on three groups of them."""
    *shape, rank = sizes
    if family(model) != "cp" or (model.is_directed and model.parent_axes[-1]):
        return False
    groups = [1, 1, 1]
    for size in sorted(shape, reverse=True):
        groups[groups.index(min(groups))] *= size
    return len(shape) > 2 and any(
        sum(min(size, rank) for size in parts) >= 2 * rank + len(parts) - 1 for parts in (shape, groups)
    )


def _is_tree_network(model: Model) -> bool:
    """Whether plain bonds join the factors with no loop, as in a matrix product, a train or Tucker's."""
    factors = model.factor_axes
    if any(len(held) != 1 + (axis in model.hidden_axes) for axis, held in holders(factors).items()):
        return False
    tree = junction_tree(factors) if len(factors) == len(model.hidden) + 1 else None
    return tree is not None and sum(parent is None for _, parent in tree) == 1


def _tree_dimension(model: Model, sizes: Shape) -> int:
    """The entries less each bond's gauge, once no bond is larger than a tensor at its end can fill."""
    ranks, before = list(sizes), None
    while ranks != before:
        before = list(ranks)
        for scope in model.factor_axes:
            for axis in filter(model.hidden_axes.__contains__, scope):
                ranks[axis] = min(ranks[axis], math.prod(sizes_of(scope, ranks)) // ranks[axis])
    entries = sum(math.prod(sizes_of(scope, ranks)) for scope in model.factor_axes)
    return entries - sum(ranks[axis] ** 2 for axis in model.hidden_axes)


def _long_modes(model: Model, sizes: Shape) -> dict[int, tuple[int, int]]:
    """Visible modes that lie in one untied factor, and outnumber its other cells: the factor, and those."""
    scopes, tied, found = factor_scopes(model), {k for copies in model.ties for k in copies}, {}
    for axis, (k, *others) in holders(scopes).items():
        width = math.prod(sizes_of(scopes[k], sizes)) // sizes[axis]
        if axis < len(model.modes) and not others and k not in tied and sizes[axis] > width:
            found[axis] = k, width
    return found


_MOST_WORK = 2**31  # multiplications, for the Jacobian and again for its rank
_MOST_HELD = 2**23
_CELLS_A_PARAM, _SPARE_ROWS = 8, 16
_NEGLIGIBLE = 1e-11  # of the largest singular value


def _jacobian(
    model: Model, sizes: Shape, constraints: Constraints | None, codes: np.ndarray | None = None
) -> tuple[Array, list[Array]] | None:
    """The Jacobian and the derivatives by each factor, or None if they would cost too much.

    Its rows are the given cells. With none, each row contracts every visible mode with a random vector:
    a few more such rows than parameters have the rank of all the cells, however many those are.
    The point has both signs, which leaves the rank as it is, and its gap far clearer.
    """
    scopes, shape, rng = factor_scopes(model), sizes[: len(model.modes)], np.random.default_rng(0)
    packing = Packing(sizes_of(scope, sizes) for scope in scopes)
    n_columns = constraints.n_parameters if constraints else packing.size
    n_rows = min(n_columns, math.prod(shape)) + _SPARE_ROWS if codes is None else max(codes.shape[1], 2)
    if n_rows * n_columns * min(n_rows, n_columns) > _MOST_WORK or n_rows * packing.size > _MOST_HELD:
        return None
    with_rows = [(*scope, len(sizes)) for scope in (*scopes, *zip(range(len(shape))))]
    tree = Tree(with_rows, (*sizes, n_rows), (len(sizes),))
    if tree.work > _MOST_WORK or tree.widest > _MOST_HELD:
        return None
    point = rng.normal(size=n_columns)
    if constraints and constraints.is_directed:
        point = constraints.centred(point)[constraints.parameter] + constraints.imposed(np.ones(packing.size))
    elif constraints:
        point = point[constraints.parameter]
    if codes is None:
        vectors = [rng.normal(size=(size, n_rows)) for size in shape]
    else:
        vectors = [
            1.0 * (np.arange(n)[:, None] == np.resize(c, n_rows)) for n, c in zip(shape, codes, strict=True)
        ]
    by_factor = _log_derivatives(tree, packing.split(point), vectors)
    rows = np.hstack([part.reshape(n_rows, -1) for part in by_factor])
    if constraints:
        rows = np.array([np.bincount(constraints.parameter, row) for row in rows])
    if constraints and constraints.is_directed:  # conditionals keep their sums, and the total is one more
        rows = np.array([[*constraints.centred(row), 1.0] for row in rows])
    return rows, by_factor


def _log_derivatives(tree: Tree, factors: Sequence[Array], vectors: Sequence[Array]) -> list[Array]:
    """For each factor, the derivative of the logarithm of each row's contraction, with the rows first."""
    n_rows, found = vectors[0].shape[1], list(factors)
    for_rows = [np.repeat(factor[..., None], n_rows, -1) for factor in factors]
    for k, message in run(tree.all_messages, tree.slots([*for_rows, *vectors], 1.0), _rescaled):
        if k < len(factors):
            derivative = np.empty_like(for_rows[k])
            tree.placed(k, derivative)[...] = message
            totals = (derivative * for_rows[k]).reshape(-1, n_rows).sum(axis=0)
            found[k] = np.moveaxis(derivative / totals, -1, 0)
    return found


def _rescaled(contraction: Pairwise, left: Array, right: Array) -> Array:
    """A long chain would overflow, and a message's scale does not matter."""
    result = contraction.run(left, right)
    return result / np.abs(result).max()


def _rank(rows: Array) -> int:
    with one_blas_thread():
        values = np.linalg.svd(rows / np.abs(rows).max(axis=1, keepdims=True), compute_uv=False)
    return int(np.count_nonzero(values > _NEGLIGIBLE * values[0]))


def _some_observed(dataset: Dataset, most: int) -> np.ndarray | None:
    """The codes of the observed, possible cells, or of a seeded sample; None if they cannot be listed."""
    rng, shape, cells = np.random.default_rng(0), dataset.axes.shape, dataset.cells
    if is_small(shape):
        seen = np.flatnonzero(~np.isnan(as_missing(dataset).dense()))
        return np.array(np.unravel_index(rng.choice(seen, min(most, len(seen)), replace=False), shape))
    if not (isinstance(cells, Records) and cells.absent_is_missing):
        return None
    listed = cells.merged(shape)
    seen = np.flatnonzero(~np.isnan(listed.values))
    return listed.codes[:, rng.choice(seen, min(most, len(seen)), replace=False)]
