"""A product of factors as a dask array."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from interactome._errors import DataError
from interactome._extras import require
from interactome._wording import big_number
from interactome.solver.arrays import Array, Scope, box_shape
from interactome.solver.contraction.dense import exponentiate
from interactome.solver.contraction.product import Product

_BLOCK_CELLS = 2**23
_MOST_BLOCKS = 10**6


def lazy_product(product: Product, chunks: Any) -> Any:
    """Each block is computed from the pieces of the log-factors that it meets."""
    dask_array, (logs, scopes, shape) = require("dask.array"), product
    if chunks is None:  # dask's own choice would cut every one of many small modes
        chunks = box_shape(shape, _BLOCK_CELLS)
    try:
        chunks = dask_array.core.normalize_chunks(chunks, shape, dtype=np.float64)
    except (TypeError, ValueError) as error:
        advice = f"Give one size for all modes, or one for each of the {len(shape)}."
        raise DataError(f"dask cannot use chunks={chunks!r}. {advice}") from error
    n_blocks = np.prod([len(sizes) for sizes in chunks], dtype=object)
    if n_blocks > _MOST_BLOCKS:
        raise DataError(
            f"this dask array would have {big_number(n_blocks)} blocks, and the limit is {_MOST_BLOCKS:,}. "
            "Give larger chunks=, or use margin() or at()."
        )
    operands = []
    for values, scope in zip(logs, scopes, strict=True):
        operands += [dask_array.from_array(values, chunks=tuple(chunks[axis] for axis in scope)), scope]
    meta = np.empty((0,) * len(shape))
    return dask_array.blockwise(
        partial(_block, scopes), tuple(range(len(shape))), *operands, meta=meta, align_arrays=False
    )


def _block(scopes: Sequence[Scope], *logs: Array) -> Array:
    pairs = zip(scopes, logs, strict=True)
    sizes = {axis: size for scope, values in pairs for axis, size in zip(scope, values.shape, strict=True)}
    return exponentiate(logs, scopes, [sizes[axis] for axis in range(len(sizes))])
