"""When an iteration stops, what is said if it stops short, and its progress bar."""

import math
import sys
import time
import warnings
from numbers import Real
from typing import Any, NamedTuple, Self

from interactome._util.errors import ArgumentError, ConvergenceWarning, DataError, check_whole
from interactome._util.wording import counted

TOL, MAX_ITER = 1e-8, 1000
# EM's error is the share of the KL that a round of sweeps still gains, and its sweeps are many and cheap.
EM_TOL, EM_MAX_ITER = 1e-4, 10_000


class Settings(NamedTuple):
    """How to run the solver, as the caller gave it. None leaves a choice to the model's method."""

    tol: float | None = None
    max_iter: int | None = None
    seed: int = 0
    starts: int | None = None
    smoothing: float = 0.0

    def checked(self) -> Self:
        check_settings(*self.limits(has_hidden=False))
        check_whole("seed", self.seed, least=0)
        if self.starts is not None:
            check_whole("starts", self.starts, least=1)
        is_number = isinstance(self.smoothing, Real) and not isinstance(self.smoothing, bool)
        if not (is_number and 0 <= self.smoothing < math.inf):
            raise ArgumentError(
                f"smoothing is {self.smoothing!r}. Give a number of imaginary observations, 0 or more."
            )
        return self

    def limits(self, *, has_hidden: bool) -> tuple[float, int]:
        """The tolerance, and the most iterations."""
        tol, max_iter = (EM_TOL, EM_MAX_ITER) if has_hidden else (TOL, MAX_ITER)
        return tol if self.tol is None else self.tol, max_iter if self.max_iter is None else self.max_iter


def check_settings(tol: float, max_iter: int) -> None:
    if isinstance(tol, bool) or not isinstance(tol, Real) or not 0 < tol < math.inf:
        raise DataError(f"tol is {tol!r}. Give a positive number, such as 1e-8.")
    check_whole("max_iter", max_iter, least=1)


def warn_unconverged(error: float, iterations: int, tol: float, max_iter: int) -> None:
    """Warn the caller of the public function that calls this."""
    advice = "Raise max_iter or tol." if iterations >= max_iter else "It was no longer improving; raise tol."
    state = f"its error is {error:.2g}, and the tolerance is {tol:g}"
    if error == math.inf:
        state = "its error cannot be judged yet"
    message = f"the fit did not converge: after {counted(iterations, 'iteration')} {state}. {advice}"
    warnings.warn(message, ConvergenceWarning, stacklevel=3)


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
