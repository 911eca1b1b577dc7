"""A completed tensor."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._util.display import Displayed
from interactome.data.restoring import restore
from interactome.solver.methods.poisson import Mask
from interactome.solver.results.fit import Fit


class Arrays(NamedTuple):
    """Plain arrays with their axes in the order of `fit.dims`."""

    filled: NDArray[Any]
    missing: Mask
    undetermined: Mask


class Choices(NamedTuple):
    """The arguments with which `complete` gives this result."""

    spec: str
    method: str
    along: tuple[str, ...]
    shrinkage: float


class HeldOutError(NamedTuple):
    """How far off the same recipe was in observed cells that were hidden from it."""

    rmse: float  # in the data's unit
    mape: float | None  # in per cent, over the cells that are not zero, if there are any
    n_cells: int


class Completion(Displayed):
    """Data with its missing cells filled in.

    Attributes:
        fit: the model's values in every cell, before any kriging; with hidden modes, those of the best start.
        spec, method, along, shrinkage: what was used, whether given or chosen. Handed back to `complete`
            with the same seed, they give the same result with no search.
        error: the `rmse` and `mape` to expect in the filled cells, as found in `n_cells` held-out ones.
            It is None for a plain fit of a given spec with no hidden modes, or if no cell can be spared.
    """

    def __init__(self, fit: Fit, arrays: Arrays, choices: Choices, error: HeldOutError | None) -> None:
        self.fit, self.arrays, self.error = fit, arrays, error
        self.spec, self.method, self.along, self.shrinkage = choices

    @cached_property
    def filled(self) -> Any:
        """The data, in the form that it came in, with its missing cells filled in."""
        return restore(self.fit.axes, self.arrays.filled)

    @cached_property
    def missing(self) -> Any:
        """True in the cells that were filled in; in the same form as `filled`."""
        return restore(self.fit.axes, self.arrays.missing)

    @cached_property
    def undetermined(self) -> Any:
        """True in the missing cells whose value the observed ones do not settle under this spec."""
        return restore(self.fit.axes, self.arrays.undetermined)

    def __repr__(self) -> str:
        missing, undetermined = map(np.count_nonzero, self.arrays[1:])
        state = "" if self.fit.converged else ", NOT converged"
        recipe = f"shrinkage={self.shrinkage:g}"
        if self.method not in ("em", "kriging" if self.along else "auto"):
            recipe = f"method={self.method!r}, {recipe}"
        if self.error is not None:
            along = f"along={self.along!r}, " if self.along else ""
            recipe = f"spec={self.spec!r}, {along}{recipe}, held-out RMSE {self.error.rmse:.3g}"
        return (
            f"<Completion of {missing:,} of {self.arrays.missing.size:,} cells: "
            f"{undetermined:,} undetermined, {recipe}{state}>"
        )
