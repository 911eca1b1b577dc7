"""When an iteration stops, and what is said if it stops short."""

import math
import warnings
from numbers import Real

from interactome._arguments import check_whole
from interactome._errors import ConvergenceWarning, DataError
from interactome._wording import counted

MAX_ITER = 1000


def check_settings(tol: float, max_iter: int) -> None:
    if isinstance(tol, bool) or not isinstance(tol, Real) or not 0 < tol < math.inf:
        raise DataError(f"tol is {tol!r}. Give a positive number, such as 1e-8.")
    check_whole("max_iter", max_iter, least=1)


def warn_unconverged(error: float, iterations: int, tol: float, max_iter: int) -> None:
    """Warn the caller of the public function that calls this."""
    advice = "Raise max_iter or tol." if iterations >= max_iter else "It was no longer improving; raise tol."
    message = (
        f"the fit did not converge: after {counted(iterations, 'iteration')} its error is {error:.2g}, "
        f"and the tolerance is {tol:g}. {advice}"
    )
    warnings.warn(message, ConvergenceWarning, stacklevel=3)
