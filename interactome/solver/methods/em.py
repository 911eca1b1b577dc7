"""EM: fill in what is not observed from the current fit, refit, and repeat."""

import sys
from collections.abc import Callable
from typing import TypeVar

from interactome.solver.contraction.product import Solution
from interactome.solver.progress import Progress

Filling = TypeVar("Filling")


def fill_and_refit(
    refit: Callable[[Filling, int], tuple[Solution, Filling]],
    filling: Filling,
    *,
    tol: float,
    max_iter: int,
    rounds: int = sys.maxsize,
    report: Callable[[float], None] | None = None,
) -> Solution:
    """Repeat a round until its error is at most `tol`, or the iterations or rounds are spent.

    A round takes the filling and the iterations left. It gives its fit, whose error says how far the
    filling is from settled, and the filling that this fit implies.
    `report` takes each error in place of a progress bar.
    """
    iterations = 0
    with Progress(tol) as progress:
        for _ in range(rounds):
            solution, filling = refit(filling, max_iter - iterations)
            iterations += max(solution.iterations, 1)
            (report or progress.update)(solution.error)
            if solution.error <= tol or iterations >= max_iter:
                break
    return solution._replace(iterations=iterations)
