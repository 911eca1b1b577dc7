"""Conjugate gradients for a matrix known only by its products."""

from collections.abc import Callable

import numpy as np

from interactome.solver.arrays import Array, dot


def conjugate_gradients(
    product: Callable[[Array], Array],
    rhs: Array,
    precondition: Callable[[Array], Array],
    *,
    rtol: float,
    max_steps: int,
) -> Array:
    """Solve product(x) = rhs for a positive semi-definite matrix, to `rtol` in the preconditioner's norm.

    scipy's version would cost more to import than most fits take. Wherever this one stops, the
    result is a direction of descent.
    """
    solution, residual = np.zeros_like(rhs), rhs.copy()
    direction = precondition(residual).copy()
    size = dot(residual, direction)
    enough = rtol**2 * size
    for _ in range(max_steps):
        image = product(direction)
        curvature = dot(direction, image)
        if not curvature > 0:
            break
        solution += size / curvature * direction
        residual -= size / curvature * image
        scaled = precondition(residual)
        size, previous = dot(residual, scaled), size
        if size <= enough:
            break
        direction = scaled + size / previous * direction
    return solution
