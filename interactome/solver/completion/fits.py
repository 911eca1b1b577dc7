"""A model's values in every cell, from some of the cells: one convex fit, or the mean over starts."""

import math
from typing import NamedTuple

import numpy as np

from interactome.data import as_dataset
from interactome.model import Model
from interactome.solver.arrays import Array
from interactome.solver.contraction.product import Solution
from interactome.solver.methods.hidden.likelihood import Likelihood, Prior
from interactome.solver.methods.hidden.multistart import climb
from interactome.solver.methods.hidden.seeding import Seeding
from interactome.solver.methods.hidden.start import Start
from interactome.solver.methods.observed.design import Design, Mask
from interactome.solver.methods.observed.objective import Objective
from interactome.solver.methods.observed.path import ShrinkagePath
from interactome.solver.methods.observed.penalty import CentredParts
from interactome.solver.results.components import by_weight
from interactome.solver.stopping import MAX_ITER

HIDDEN_TOL = 1e-2  # the last digits of the KL do nothing for a prediction
# A start with so many times the best loss is in a poor optimum, and would spoil the mean.
_POOR, _EXACT = 2, 1e-9
_LOG_LARGEST = 30.0  # beside zeros, a weakly shrunk fit can overflow in a cell that it did not see


class Mean(NamedTuple):
    """The mean of the starts' tensors, and the best start, with the error of the least settled one."""

    cells: Array
    best: Solution


def mean_over_starts(
    model: Model,
    values: Array,
    seen: Mask,
    shrinkage: float,
    *,
    starts: int,
    seed: int,
    tol: float = HIDDEN_TOL,
    max_iter: int = MAX_ITER,
) -> Mean:
    """Starts that fit the seen cells equally well differ in the others, and their mean beats each of them."""
    likelihood = Likelihood(model, as_dataset(np.where(seen, values, np.nan)))
    prior = Prior(shrinkage=shrinkage / float(values[seen].sum()))
    seeding, ends = Seeding(likelihood), []
    for number in range(starts):
        start = Start(likelihood, seeding.point(seed, number), prior)
        ended = climb(start, math.inf, tol, max_iter, lambda _: None)
        ends.append((start.loss, ended._replace(product=start.product())))
    least, best = min(ends, key=lambda end: end[0])
    kept = [ended for loss, ended in ends if loss <= max(_POOR * least, _EXACT)]
    mean = sum(ended.product.dense() for ended in kept) / len(kept)
    worst = max(ended.error for ended in kept)
    return Mean(np.asarray(mean), Solution(by_weight(best.product), worst, best.iterations))


def rough_fit(model: Model, values: Array, seen: Mask, shrinkage: float, *, starts: int, seed: int) -> Array:
    """Close enough to judge a model by. `values` may be a part of the data that the model was sized for."""
    model = Model(model.modes, model.term_axes, values.shape, hidden=model.hidden)
    if model.hidden:
        return mean_over_starts(model, values, seen, shrinkage, starts=starts, seed=seed).cells
    design = Design(model)
    path = ShrinkagePath(Objective(design, CentredParts(design), values, seen))
    path.approach(shrinkage)
    return np.exp(np.minimum(design.expand(path.move_to(shrinkage)), _LOG_LARGEST))
