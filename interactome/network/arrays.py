"""The numbers of a network: dense cores and the contracted tensor."""

import math
from collections.abc import Sequence

import numpy as np
import opt_einsum
from numpy.typing import NDArray

from interactome._errors import DataError
from interactome._memory import check_memory
from interactome.model import Term

Array = NDArray[np.float64]
Factor = tuple[Term, Array]

_MOST_AXES = 64  # numpy's limit


def dense_core(factors: Sequence[Factor], indices: Sequence[Term], shape: Sequence[int]) -> Array:
    """The product of the factors, with one array axis for each index, summed over the modes in no index.

    An index is some modes, fused. Where a mode is in several indices the core is zero off their diagonal.
    """
    sizes = [math.prod(shape[axis] for axis in index) for index in indices]
    _check_size(
        sizes, "this core", "The factors hold the same numbers without the zeros of the copy tensors."
    )
    axes = sorted({axis for index in indices for axis in index if shape[axis] > 1})
    levels = dict(zip(axes, np.indices([shape[axis] for axis in axes], sparse=True), strict=True))
    values = _product(factors, axes, shape)
    offsets = np.zeros(values.shape, dtype=np.intp)
    for axis in (axis for index in indices for axis in index):
        offsets = offsets * shape[axis] + levels.get(axis, 0)
    core = np.zeros(math.prod(sizes))
    core[offsets] = values
    return core.reshape(sizes)


def contract(factors: Sequence[Factor], output: Sequence[int], shape: Sequence[int]) -> Array:
    """Multiply the factors out; a copy tensor is an index that several of them share."""
    sizes = [shape[axis] for axis in output]
    _check_size(sizes, "the contracted tensor", "Ask the fit for a margin, or for its values at some cells.")
    return _product(factors, [axis for axis in output if shape[axis] > 1], shape).reshape(sizes)


def _product(factors: Sequence[Factor], output: Sequence[int], shape: Sequence[int]) -> Array:
    """A new array over the output axes, which have more than one level, summed over all others."""
    # Axes of one level are dropped, as einsum has only 52 letters for each step.
    operands = [(array.squeeze(), [axis for axis in term if shape[axis] > 1]) for term, array in factors]
    held = {axis for _, axes in operands for axis in axes}
    operands += [(np.ones(shape[axis]), [axis]) for axis in output if axis not in held]
    arguments = [part for operand in operands or [(np.ones(()), [])] for part in operand]
    path, cost = opt_einsum.contract_path(*arguments, output, optimize="greedy")
    check_memory(8 * int(cost.largest_intermediate), "this contraction", "Use smaller hidden modes.")
    return np.array(opt_einsum.contract(*arguments, output, optimize=path), order="C")


def _check_size(sizes: Sequence[int], what: str, advice: str) -> None:
    check_memory(8 * math.prod(sizes), what, advice)
    if len(sizes) > _MOST_AXES:
        raise DataError(f"{what} would have {len(sizes)} axes, and numpy allows {_MOST_AXES}. {advice}")
