"""Tuning kriging's covariance on held-out cells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from interactome.solver.arrays import Array
from interactome.solver.completion.kriging import Kriging
from interactome.solver.methods.observed.design import Mask

_STEPS_A_ROUND = 4
_FIRST_STRIDE, _LONGEST_STRIDE, _WIDEST = 0.6, 1.0, 6.0  # in the settings, which are logarithms


class Tuning(NamedTuple):
    """The schedule has the settings with which each round began, and then the final ones."""

    blurred: tuple[int, ...]
    schedule: list[Array]


def tune(folds: Sequence[tuple[Kriging, Mask]], schedule: list[Array], rounds: int) -> list[Array]:
    """Carry a schedule on by Rprop, which rough gradients do not upset.

    A penalty holds the settings near the first ones, the more firmly the fewer cells there are.
    """
    first, settings, schedule = schedule[0], schedule[-1], list(schedule)
    firmness = 3e-4 + 1 / np.count_nonzero(np.any([held for _, held in folds], axis=0))
    strides, previous = np.full(len(first), _FIRST_STRIDE), np.zeros(len(first))
    for _ in range(rounds):
        for kriging, _ in folds:
            kriging.measure_again(settings)
        for _ in range(_STEPS_A_ROUND):
            errors, slopes = zip(*(kriging.error(settings, held) for kriging, held in folds), strict=True)
            signs = np.sign(sum(slopes) + 2 * firmness * sum(errors) * (settings - first))
            strides *= np.select([signs * previous < 0, signs * previous > 0], [0.5, 1.2], 1)
            strides, previous = np.minimum(strides, _LONGEST_STRIDE), signs
            settings = np.clip(settings - strides * signs, -_WIDEST, _WIDEST)
        schedule.append(settings)
    return schedule
