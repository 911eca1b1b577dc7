"""Progress bars that appear only on a terminal, and only once the work has proved long."""

import math
import sys
import time
from typing import Any, Self

_DELAY = 1.5  # seconds


class Bar:
    """A share of some work, shown on standard error and wiped at the end."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._due = time.monotonic() + _DELAY
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def show(self, share: float, note: str = "") -> None:
        if time.monotonic() < self._due:
            return
        if self._bar is None:
            if sys.stderr is None or not sys.stderr.isatty():
                self._due = math.inf
                return
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar:24}| {elapsed}{postfix}"
            self._bar = tqdm(desc=self._label, total=1.0, leave=False, bar_format=layout)
        self._bar.n = min(max(share, 0.0), 1.0)
        self._bar.set_postfix_str(note)
        self._due = time.monotonic() + 0.1


class Progress(Bar):
    """How many of the digits that a tolerance asks for have been reached."""

    def __init__(self, tol: float) -> None:
        super().__init__("fitting")
        self._tol = tol

    def update(self, error: float) -> None:
        if time.monotonic() >= self._due:
            self.show(digits_reached(error, self._tol), f"margin error {error:.1e}")


def digits_reached(error: float, tol: float) -> float:
    return math.log(error) / math.log(tol) if tol < error < 1 else float(error < 1)
