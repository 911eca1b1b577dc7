"""A product of factors as a dask array."""

from functools import partial
from typing import Any

import numpy as np

from interactome._util.errors import DataError, require
from interactome._util.wording import big_number
from interactome.solver.arrays import Array, box_shape
from interactome.solver.contraction.product import Product

_BLOCK_CELLS = 2**23
_MOST_BLOCKS = 10**6


def lazy_product(product: Product, chunks: Any) -> Any:
    """Each block is computed from the pieces of the log-factors that it meets."""
    dask_array, shape = require("dask.array"), product.shape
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
    operands, cuts = [], (*chunks, *product.hidden)
    for values, scope in zip(product.logs, product.scopes, strict=True):
        operands += [dask_array.from_array(values, chunks=tuple(cuts[axis] for axis in scope)), scope]
    block, meta = partial(_block, product._replace(logs=())), np.empty((0,) * len(shape))
    return dask_array.blockwise(
        block, tuple(range(len(shape))), *operands, meta=meta, align_arrays=False, concatenate=True
    )


def _block(whole: Product, *logs: Array) -> Array:
    pairs = zip(whole.scopes, logs, strict=True)
    sizes = {axis: size for scope, values in pairs for axis, size in zip(scope, values.shape, strict=True)}
    return whole._replace(logs=logs, shape=tuple(sizes[axis] for axis in range(len(whole.shape)))).dense()
