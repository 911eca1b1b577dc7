"""The steps of nested loops, all held at once, so that a million of them are counted and checked quickly."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

# One number for every step, or a single one where it does not depend on a loop variable.
Numbers = int | NDArray[np.int64]


@dataclass(frozen=True)
class Steps:
    count: int = 1
    variables: dict[str, NDArray[np.int64]] = field(default_factory=dict)

    def nested(self, variable: str, low: Numbers, high: Numbers) -> Steps:
        """The steps of a loop inside these."""
        lengths = np.broadcast_to(high - low + 1, self.count)
        ends = np.cumsum(lengths)
        variables = {name: np.repeat(values, lengths) for name, values in self.variables.items()}
        variables[variable] = np.arange(ends[-1]) + np.repeat(low - (ends - lengths), lengths)
        return Steps(int(ends[-1]), variables)

    def when(self, step: int) -> str:
        """For a message, such as " when k = 4"."""
        values = ", ".join(f"{name} = {values[step]}" for name, values in self.variables.items())
        return f" when {values}" if values else ""


def first_step(holds: bool | NDArray[np.bool_]) -> int | None:
    """The first step at which something holds."""
    if isinstance(holds, np.ndarray):
        return int(holds.argmax()) if holds.any() else None
    return 0 if holds else None


def at(numbers: Numbers, step: int) -> int:
    return numbers if isinstance(numbers, int) else int(numbers[step])


def magnitude(numbers: Numbers) -> int:
    return abs(numbers) if isinstance(numbers, int) else int(max(numbers.max(), -numbers.min()))
