"""Finding the missing cells whose value does not follow from the observed ones."""

import numpy as np

from interactome.model import Model
from interactome.solver.contraction.product import combine
from interactome.solver.margins import array_margins
from interactome.solver.methods.cg import conjugate_gradients
from interactome.solver.methods.poisson import Design, Mask

_LEFT_ON_SEEN = 1e-10
_LEFT_ON_UNDETERMINED = 1e-7
_MOST_STEPS = 2000
_CELLS_IN_ALL_STEPS = 500_000_000


def undetermined_cells(model: Model, seen: Mask) -> Mask:
    """The cells in a factor cell with no observation, and those that can change while no seen cell does."""
    if model.hidden:
        model = _visible_part(model)
    counts = array_margins(seen, model.factor_axes)
    unobserved = combine(np.add, [(count == 0) * 1.0 for count in counts], model.factor_axes, seen.shape) > 0
    if (unobserved | seen).all():
        return unobserved
    return unobserved | _free_cells(Design(model), seen)


def _visible_part(model: Model) -> Model:
    """The model with one level in each hidden mode. What that leaves open, more levels leave open too."""
    terms = {tuple(axis for axis in term if axis not in model.hidden_axes) for term in model.term_axes}
    return Model(model.modes, terms - {()}, model.shape)


def _free_cells(design: Design, seen: Mask) -> Mask:
    """Take from a random log tensor of the model another that agrees with it on the seen cells.

    What is left is zero in each determined cell and, with probability one, in no other. If the two cannot
    be made to agree in the steps allowed, what is left proves nothing, and no cell is marked.
    """
    inverse = design.free / np.maximum(design.margins(seen), 1)

    def product(weights: np.ndarray) -> np.ndarray:
        cells = design.expand(weights)
        cells *= seen
        return design.margins(cells)

    steps = int(np.clip(_CELLS_IN_ALL_STEPS // seen.size, 100, _MOST_STEPS))
    weights = np.random.default_rng(0).standard_normal(design.size) * design.free
    for _ in range(3):  # starting again clears the rounding that the recurrence gathers
        weights -= conjugate_gradients(product, product(weights), inverse.__mul__, rtol=1e-7, max_steps=steps)
        left = np.abs(design.expand(weights))
        if left[seen].max() < _LEFT_ON_SEEN:
            return left > _LEFT_ON_UNDETERMINED
    return np.zeros_like(seen)
