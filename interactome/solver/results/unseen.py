"""Saying why a score is infinite: the data has a count in a cell where the fit is zero."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from interactome._wording import counted, printable
from interactome.data import Dataset, Records
from interactome.solver.arrays import Array, Box
from interactome.solver.contraction.product import Product
from interactome.solver.margins.chunks import map_chunks


def why_infinite(dataset: Dataset, product: Product) -> str:
    """For a product on the dataset's own axes that is zero in some positive cell."""
    if isinstance(dataset.cells, Records):
        rows = dataset.cells.merged(product.shape)
        codes = rows.codes[:, (rows.values > 0) & (product.log_at(rows.codes) == -np.inf)]
        count, cell = codes.shape[1], codes[:, :1]
    else:
        found = [part for part in map_chunks(partial(_unseen, product), dataset) if part[0]]
        count, cell = sum(part[0] for part in found), found[0][1]
    name = dataset.axes.cell_name(cell[:, 0].tolist())
    where = f"cell {name}" if count == 1 else f"{counted(count, 'cell')} of this data, such as {name}"
    return (
        f"the score is infinite, as the fit is zero in {where}{_cause(dataset, product, cell[:, 0])}. "
        "To give every possible cell a chance, fit with smoothing=1 (--smoothing 1)."
    )


def _unseen(product: Product, values: Array, box: Box) -> tuple[int, NDArray[np.intp]]:
    """How many such cells a chunk has, and the first as a column."""
    cells = np.argwhere((values > 0) & (product.log_dense(box) == -np.inf))
    return len(cells), (cells[:1] + [cut.start for cut in box]).T


def _cause(dataset: Dataset, product: Product, cell: NDArray[np.integer]) -> str:
    """The smallest factor that is zero there stands for an empty margin."""
    axes, empty = dataset.axes, []
    for logs, scope in zip(product.logs, product.scopes, strict=True):
        visible, _ = product.split(scope)
        if (logs[tuple(cell[list(visible)])] == -np.inf).all():
            empty.append(visible)
    if not empty:
        return ""
    form = "level {1} of mode {0}" if axes.modes is None else "{0}={1}"
    levels = (printable(form.format(axes.names[a], axes.labels(a)[cell[a]])) for a in min(empty, key=len))
    return f": the fitted data had nothing with {' and '.join(levels)}"
