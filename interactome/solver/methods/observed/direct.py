"""The convex problem on the observed cells, solved directly."""

import numpy as np

from interactome.data.dataset import Dataset
from interactome.model import Model
from interactome.solver.contraction.product import Solution
from interactome.solver.methods.observed.design import Design
from interactome.solver.methods.observed.objective import Objective
from interactome.solver.methods.observed.observations import Observations, check_size, observe
from interactome.solver.methods.observed.path import ShrinkagePath
from interactome.solver.methods.observed.penalty import CentredParts
from interactome.solver.planning.blocks import gather_factors
from interactome.solver.progress import Progress
from interactome.solver.results.fit import Fit


def fit_observed(model: Model, dataset: Dataset, *, tol: float, max_iter: int) -> Fit:
    """Minimise the generalised KL divergence on the observed cells, with no penalty."""
    check_size(model)
    data = observe(model, dataset)
    return data.fit(fit_directly(start_path(data), 0.0, tol=tol, max_iter=max_iter), tol)


def start_path(data: Observations) -> ShrinkagePath:
    design = Design(data.model)
    return ShrinkagePath(Objective(design, CentredParts(design), data.values, data.seen))


def fit_directly(path: ShrinkagePath, shrinkage: float, *, tol: float, max_iter: int) -> Solution:
    objective, design = path.objective, path.objective.design
    path.approach(shrinkage)
    # With no penalty, a margin of zero is met exactly, by a weight that no step could reach.
    empty = (shrinkage == 0) & (objective.targets == 0) & (design.margins(objective.seen) > 0)
    if empty.any():
        objective = objective.on(objective.seen & (design.expand(empty * 1.0) == 0))
    with Progress(tol) as progress:
        weights, error, steps = objective.minimise(
            path.strengths(shrinkage), path.weights, tol=tol, max_steps=max_iter, report=progress.update
        )
    logs = design.split(np.where(empty, -np.inf, weights))
    return Solution(gather_factors(design.model, design.blocks, logs), error, steps)
