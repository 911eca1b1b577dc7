"""A margin of a product of factors, without the dense tensor."""

from collections.abc import Sequence

import numpy as np

from interactome._memory import check_memory
from interactome.solver.arrays import Array, Scope, arranged, ascending, sizes_of
from interactome.solver.contraction.program import on_logs, run
from interactome.solver.contraction.tree import Tree


def log_margin(logs: Sequence[Array], scopes: Sequence[Scope], shape: Sequence[int], keep: Scope) -> Array:
    """The logarithm of the margin on `keep`, for factors given by their logarithms."""
    tree = Tree([_varying(scope, shape) for scope in scopes], shape, _varying(keep, shape))
    _check(tree.widest)
    _check(tree.cost(tree.inward).held)
    slots = _slots(tree, logs, scopes, shape)
    with np.errstate(all="ignore"):
        list(run(tree.inward, slots, on_logs))
    return _result(tree, tree.root, slots[tree.root], shape).reshape(sizes_of(keep, shape))


def log_factor_margins(logs: Sequence[Array], scopes: Sequence[Scope], shape: Sequence[int]) -> list[Array]:
    """The logarithm of the margin on each factor's own modes."""
    tree = Tree([_varying(scope, shape) for scope in scopes], shape)
    _check(tree.widest)
    _check(tree.cost(tree.survey).held)
    slots, margins = _slots(tree, logs, scopes, shape), list(logs)
    with np.errstate(all="ignore"):
        for k, outward in run(tree.survey, slots, on_logs):
            margins[k] = _result(tree, k, slots[k] + outward, shape).reshape(logs[k].shape)
    return margins


def _varying(scope: Scope, shape: Sequence[int]) -> Scope:
    return tuple(axis for axis in scope if shape[axis] > 1)


def _check(cells: int) -> None:
    check_memory(3 * 8 * cells, "computing this margin", "Ask for a margin on fewer modes.")


def _slots(
    tree: Tree, logs: Sequence[Array], scopes: Sequence[Scope], shape: Sequence[int]
) -> dict[int, Array]:
    slots = {tree.one: np.zeros(())}
    for index, (values, scope) in enumerate(zip(logs, scopes, strict=True)):
        slots[index] = arranged(values.squeeze(), _varying(scope, shape), tree.axes_of(index))
    return slots


def _result(tree: Tree, slot: int, values: Array, shape: Sequence[int]) -> Array:
    axes = tree.axes_of(slot)
    return ascending(values.reshape(sizes_of(axes, shape)), axes)[0]
