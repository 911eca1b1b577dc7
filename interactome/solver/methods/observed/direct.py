"""The convex problem on the observed cells, solved directly."""

import numpy as np

from interactome.data.dataset import Dataset
from interactome.model import Model
from interactome.solver.completion.shrinkage import choose_shrinkage
from interactome.solver.methods.observed.design import Design
from interactome.solver.methods.observed.objective import Objective
from interactome.solver.methods.observed.observations import Observations, check_size, observe
from interactome.solver.methods.observed.path import Path
from interactome.solver.methods.observed.penalty import CentredParts
from interactome.solver.planning.blocks import gather_factors
from interactome.solver.progress import Progress
from interactome.solver.results.fit import Fit


def fit_observed(model: Model, dataset: Dataset, *, tol: float, max_iter: int) -> Fit:
    """Minimise the generalised KL divergence on the observed cells, with no penalty."""
    check_size(model)
    return fit_directly(observe(model, dataset), 0.0, tol=tol, max_iter=max_iter)[0]


def fit_directly(
    data: Observations, shrinkage: float | None, *, tol: float, max_iter: int, seed: int = 0
) -> tuple[Fit, float]:
    """The fit and its shrinkage, which is chosen from the data if None is given."""
    design = Design(data.model)
    objective = Objective(design, CentredParts(design), data.values, data.seen)
    path = Path(objective)
    if shrinkage is None:
        shrinkage = choose_shrinkage(path, seed)
    path.approach(shrinkage)
    # With no penalty, a margin of zero is met exactly, by a weight that no step could reach.
    empty = _empty_margins(objective) if shrinkage == 0 else np.zeros(design.size, dtype=bool)
    if empty.any():
        objective = objective.on(data.seen & (design.expand(empty * 1.0) == 0))
    with Progress(tol) as progress:
        solution = objective.minimise(
            path.strengths(shrinkage), path.weights, tol=tol, max_steps=max_iter, report=progress.update
        )
    logs = gather_factors(data.model, design.blocks, design.split(np.where(empty, -np.inf, solution.weights)))
    return data.fit(logs, tol=tol, error=solution.error, iterations=solution.steps), shrinkage


def _empty_margins(objective: Objective) -> np.ndarray:
    """The weights that have seen cells, all of them zero."""
    return (objective.targets == 0) & (objective.design.margins(objective.seen) > 0)
