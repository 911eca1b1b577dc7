"""The basis B: the indices whose θ is free."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from interactome._memory import check_memory
from interactome.model.terms import Term


def build_basis(terms: Sequence[Term], shape: Sequence[int], count: int) -> NDArray[np.int64]:
    """The origin and each index that is past the first level on exactly one term's modes."""
    check_memory(
        16 * count * len(shape),  # sorting makes a second copy
        f"B, with {count:,} rows,",
        "Use fewer or smaller interactions; n_params counts B without building it.",
    )
    basis = np.zeros((count, len(shape)), dtype=np.int64)
    start = 1
    for term in terms:
        block = np.indices([shape[axis] - 1 for axis in term]).reshape(len(term), -1).T + 1
        basis[start : start + len(block), list(term)] = block
        start += len(block)
    return basis[np.lexsort(basis.T[::-1])]
