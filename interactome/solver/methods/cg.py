"""Conjugate gradients for a matrix known only by its products."""

from collections.abc import Callable, Sequence

import numpy as np

from interactome.solver.arrays import Array, dot

_INDEPENDENT = 1e-6  # a guess with less of its squared length outside the others adds only rounding


def conjugate_gradients(
    product: Callable[[Array], Array],
    rhs: Array,
    precondition: Callable[[Array], Array],
    *,
    rtol: float,
    max_steps: int,
    guesses: Sequence[Array] = (),
    on_step: Callable[[float], None] | None = None,
) -> Array:
    """Solve product(x) = rhs for a positive semi-definite matrix, to `rtol` in the preconditioner's norm.

    scipy's version would cost more to import than most fits take. Wherever this one stops, the
    result is a direction of descent. The span of any `guesses` is solved exactly, and the steps are
    spent outside it (deflation). `on_step` is told how much of the vector last multiplied is added.
    """
    solution, residual = np.zeros_like(rhs), rhs.copy()
    enough = rtol**2 * dot(rhs, precondition(rhs))
    basis, images = _conjugate_basis(product, guesses)
    if len(basis):
        shares = basis @ rhs
        solution, residual = shares @ basis, rhs - shares @ images
    direction, size = np.zeros_like(rhs), np.inf
    for _ in range(max_steps):
        scaled = precondition(residual)
        size, previous = dot(residual, scaled), size
        if size <= enough:
            break
        direction = scaled + size / previous * direction
        if len(basis):
            direction -= (images @ scaled) @ basis
        image = product(direction)
        curvature = dot(direction, image)
        if not curvature > 0:
            break
        solution += size / curvature * direction
        residual -= size / curvature * image
        if on_step is not None:
            on_step(size / curvature)
    return solution


def _conjugate_basis(product: Callable[[Array], Array], vectors: Sequence[Array]) -> tuple[Array, Array]:
    """Rows with nearly the same span that are orthonormal under the matrix, and their images."""
    basis: list[Array] = []
    images: list[Array] = []
    for vector in reversed(vectors):
        image = product(vector)
        whole = dot(vector, image)
        for other, its_image in zip(basis, images, strict=True):
            share = dot(other, image)
            vector, image = vector - share * other, image - share * its_image
        if (left := dot(vector, image)) > _INDEPENDENT * whole > 0:
            basis.append(vector / np.sqrt(left))
            images.append(image / np.sqrt(left))
    return np.array(basis), np.array(images)
