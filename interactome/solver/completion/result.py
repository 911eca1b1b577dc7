"""A completed tensor."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._display import Displayed
from interactome.solver.methods.observed.design import Mask
from interactome.solver.results.fit import Fit


class Arrays(NamedTuple):
    """Plain arrays with their axes in the order of `fit.dims`."""

    filled: NDArray[Any]
    missing: Mask
    undetermined: Mask


class Completion(Displayed):
    """Data with its missing cells filled in.

    Attributes:
        fit: the model's values in every cell, observed or not.
        shrinkage: the strength that was used, whether given or chosen; 0 for `method="em"`.
    """

    def __init__(self, fit: Fit, shrinkage: float, arrays: Arrays) -> None:
        self.fit, self.shrinkage, self.arrays = fit, shrinkage, arrays

    @cached_property
    def filled(self) -> Any:
        """The data, in the form that it came in, with the fit's values in the missing cells."""
        return self.fit.axes.restore(self.arrays.filled)

    @cached_property
    def missing(self) -> Any:
        """True in the cells that were filled in; in the same form as `filled`."""
        return self.fit.axes.restore(self.arrays.missing)

    @cached_property
    def undetermined(self) -> Any:
        """True in the missing cells whose value the observed ones do not settle under this spec."""
        return self.fit.axes.restore(self.arrays.undetermined)

    def __repr__(self) -> str:
        missing, undetermined = map(np.count_nonzero, self.arrays[1:])
        state = "" if self.fit.converged else ", NOT converged"
        return (
            f"<Completion of {missing:,} of {self.arrays.missing.size:,} cells: "
            f"{undetermined:,} undetermined, shrinkage={self.shrinkage:g}{state}>"
        )
