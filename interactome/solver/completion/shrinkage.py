"""Choosing the strength of shrinkage, by cross-validation."""

from collections.abc import Callable

import numpy as np

from interactome.solver.arrays import Array
from interactome.solver.completion.holdout import held_out_cells
from interactome.solver.methods.observed.design import Mask
from interactome.solver.methods.observed.objective import Objective
from interactome.solver.methods.observed.path import ShrinkagePath
from interactome.solver.progress import Bar

WEAKEST = 1e-12
STRENGTHS = [float(f"{digit}e{power}") for power in range(2, -9, -1) for digit in (3, 1)]
USUAL = 0.03  # where the search starts
_NEGLIGIBLE = 1e-6  # a cell or a misfit this small, beside the mean, is no evidence
_MOST_SHRINKAGE_FOLDS = 8
_CELLS_IN_SHRINKAGE_FOLDS = 100_000  # a large tensor needs few folds for a steady choice
_CELLS_A_BLOCK = 1000  # what handling one more block costs


def choose_shrinkage(path: ShrinkagePath, seed: int) -> float:
    """The strength that best predicts held-out cells, or next to none if the data has no noise."""
    return WEAKEST if is_exact(path) else _cross_validate(path.objective, seed)


def is_exact(path: ShrinkagePath) -> bool:
    """Whether the model reproduces the seen cells although they outnumber its parameters.

    Holding out cannot tell, for its loss is then ruled by the cells that it leaves undetermined.
    """
    objective = path.objective
    if np.count_nonzero(objective.values > _NEGLIGIBLE) <= objective.design.model.n_params:
        return False
    start, misfit = path.weights, np.inf
    for shrinkage in (1e-2, 1e-4, 1e-6, 1e-8, 1e-10):
        previous = misfit
        misfit = np.abs(objective.fitted(path.move_to(shrinkage)) - objective.values).sum() / objective.total
        if misfit < _NEGLIGIBLE:
            return True
        if misfit > previous / 2:
            break
    path.weights = start
    return False


def _cross_validate(objective: Objective, seed: int) -> float:
    cost = objective.seen.size + _CELLS_A_BLOCK * len(objective.design.blocks)
    count = int(np.clip(_CELLS_IN_SHRINKAGE_FOLDS // cost, 1, _MOST_SHRINKAGE_FOLDS))
    folds = []
    for held in held_out_cells(objective.values, objective.seen, count, seed):
        rest = objective.on(objective.seen & ~held)
        if held.any() and rest.total > 0:
            folds.append((ShrinkagePath(rest), held))
    if not folds:
        return USUAL  # too few cells to hold any out
    return _search(lambda s: sum(_divergence(objective, path.move_to(s), held) for path, held in folds))


def _search(loss: Callable[[float], float]) -> float:
    """Walk each way from the usual strength until two steps in a row bring nothing."""
    best = usual = STRENGTHS.index(USUAL)
    least = loss(USUAL)
    tried = 1
    with Bar("choosing the shrinkage") as bar:
        for places in (range(usual - 1, -1, -1), range(usual + 1, len(STRENGTHS))):
            for place in places:
                if abs(place - best) > 2:
                    break
                bar.show(tried / (tried + 2), f"{STRENGTHS[place]:g}")
                tried += 1
                if (found := loss(STRENGTHS[place])) < least * (1 - 1e-3):
                    best, least = place, found
    return STRENGTHS[best]


def _divergence(objective: Objective, weights: Array, cells: Mask) -> float:
    """The generalised KL divergence from the data to the model on these cells."""
    values, logs = objective.values[cells], objective.design.expand(weights)[cells]
    own_logs = np.log(values, out=np.zeros_like(values), where=values > 0)
    with np.errstate(over="ignore"):
        return float((np.exp(logs) - values + values * (own_logs - logs)).sum())
