"""The distribution of some modes given others, row by row, and the table that it comes back as."""

import itertools
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from interactome._util.errors import DataError, InteractomeWarning, require
from interactome._util.memory import check_memory
from interactome._util.wording import counted, listed, quoted
from interactome.data import Axes
from interactome.data.dataset import UNANSWERED
from interactome.data.libraries import frame_kind
from interactome.solver.arrays import Array, Shape, arranged, sizes_of
from interactome.solver.contraction.product import Product
from interactome.solver.results.lookup import Codes, find_cells, find_modes, named_modes


def given_codes(given: Any, axes: Axes, n_visible: int) -> tuple[Codes, Shape]:
    """A table may have other columns too, but a key that is no mode is a slip, and would be summed over."""
    if isinstance(given, str | os.PathLike):
        raise DataError(
            "`given` takes a dict, a data frame or rows of cells. Read a file into a frame first."
        )
    names = named_modes(given)
    if isinstance(given, Mapping):
        find_modes(names or [], axes.names)
    elif names is not None and not set(names).intersection(axes.names):
        raise DataError(f"no column of `given` names a mode. The modes are {listed(axes.names)}.")
    return find_cells(given, axes, n_visible, is_partial=True)


def conditional_on(product: Product, codes: Codes, query: Sequence[int], names: Sequence[str]) -> Array:
    """P(query | each row), with the rows first. `codes` has a row for every mode, hidden ones too."""
    sizes, n_rows = sizes_of(query, product.sizes), codes.shape[1]
    what = f"the distribution of {counted(math.prod(sizes), 'cell')} in {counted(n_rows, 'row')}"
    check_memory(
        2 * 8 * n_rows * math.prod(sizes), what, "Ask for fewer modes, or give fewer rows at a time."
    )
    answers, codes = codes[list(query)], codes.copy()
    codes[list(query)] = UNANSWERED
    scope = tuple(sorted(query))
    logs = arranged(product.log_margin_at(codes, scope), (-1, *scope), (-1, *query))
    for place, (axis, own) in enumerate(zip(query, answers, strict=True), 1):
        if n_rows and own.min() > UNANSWERED:
            message = f"{quoted(names[axis])} is itself given, so the result only repeats it."
            warnings.warn(f"{message} To predict it, leave it out.", InteractomeWarning, stacklevel=3)
        if own.max(initial=UNANSWERED) > UNANSWERED:
            is_other = (own[:, None] > UNANSWERED) & (own[:, None] != np.arange(product.sizes[axis]))
            np.moveaxis(logs, place, 1)[is_other] = -np.inf
    return _normalised(logs)


def _normalised(logs: Array) -> Array:
    cells = tuple(range(1, logs.ndim))
    highest = logs.max(axis=cells, keepdims=True)
    if len(impossible := np.flatnonzero(highest == -np.inf)):
        rows = f"{counted(len(impossible), 'row')}, the first at position {impossible[0]:,}"
        which = "what is given" if len(logs) == 1 else rows
        message = (
            f"the fit gives no chance to {which}, so the conditional is NaN there. "
            "To give every possible cell a chance, fit with smoothing=1 (--smoothing 1)."
        )
        warnings.warn(message, InteractomeWarning, stacklevel=4)
    with np.errstate(invalid="ignore", under="ignore"):
        shares = np.exp(np.subtract(logs, highest, out=logs), out=logs)
    shares /= shares.sum(axis=cells, keepdims=True)
    return shares


def headings(axes: Axes) -> list[str]:
    """One for each cell, such as "r=0", in C order."""
    levels = ([f"{name}={label}" for label in axes.labels(axis)] for axis, name in enumerate(axes.names))
    return [", ".join(cell) for cell in itertools.product(*levels)]


def as_frame_like(given: Any, shares: Array, axes: Axes) -> Any:
    """A frame of the same library as `given`, with its rows, and a column for each cell of these axes."""
    table = shares.reshape(len(shares), math.prod(axes.shape))
    if frame_kind(given) == "other frame":
        narwhals = require("narwhals")
        columns = dict(zip(headings(axes), map(np.ascontiguousarray, table.T), strict=True))
        return narwhals.from_dict(columns, backend=narwhals.from_native(given).implementation).to_native()
    pandas = require("pandas")
    levels = [pandas.Index(axes.labels(axis), name=name) for axis, name in enumerate(axes.names)]
    return pandas.DataFrame(
        table, given.index, levels[0] if len(levels) == 1 else pandas.MultiIndex.from_product(levels)
    )
