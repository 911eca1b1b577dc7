"""A fit's factors, and each row's hidden levels, as labelled tables for a file."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import count

import numpy as np

from interactome._util.memory import check_memory
from interactome.data import Dataset, Records
from interactome.data.dataset import UNANSWERED
from interactome.data.files.writing import LabelledRows
from interactome.data.restoring import value_name
from interactome.solver.results.factors import FittedTensor
from interactome.solver.results.fit import Fit
from interactome.solver.results.queries import conditional_on, headings

_LONGEST_NAME = 24  # a sheet's name has at most 31 characters, a number included


def factor_tables(fit: Fit) -> dict[str, LabelledRows]:
    """Each tensor once, under a name that suits a file or a sheet."""
    tensors = fit._tensors()
    names = _safe_names(tensor.name for tensor in tensors)
    return {name: _factor_table(fit, tensor) for name, tensor in zip(names, tensors, strict=True)}


def _factor_table(fit: Fit, tensor: FittedTensor) -> LabelledRows:
    """The columns are a conditional's child, so that each row sums to one, or else the shortest mode."""
    name, axes, array = tensor
    places, everything = [fit._places[axis] for axis in axes], fit._all_axes
    everything = replace(everything, modes=everything.names)
    if array.ndim == 1:
        return LabelledRows(everything.select(places), np.arange(len(array))[None], [name], array[:, None])
    across = 0 if fit.model.is_directed else min(reversed(range(array.ndim)), key=array.shape.__getitem__)
    columns, array = everything.select([places.pop(across)]), np.moveaxis(array, across, -1)
    codes = np.indices(array.shape[:-1]).reshape(len(places), -1)
    return LabelledRows(
        everything.select(places), codes, headings(columns), array.reshape(-1, array.shape[-1])
    )


def _safe_names(names: Iterable[str]) -> list[str]:
    """Sheets, and the files of some systems, cannot differ only in case."""
    taken: dict[str, str] = {}
    for name in names:
        stem = "_".join(re.findall(r"\w+", name))[:_LONGEST_NAME] or "factor"
        options = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
        free = next(option for option in options if option.casefold() not in taken)
        taken[free.casefold()] = free
    return list(taken.values())


def posterior_table(fit: Fit, dataset: Dataset) -> LabelledRows:
    """The data's rows, or an array's positive cells, with the probability of each hidden level."""
    if isinstance(dataset.cells, Records):
        codes, values = dataset.cells.codes, dataset.cells.values
    else:
        cells = dataset.dense()
        codes, values = np.array(np.nonzero(cells > 0)), cells[cells > 0]
    everything, hidden = fit._all_axes, fit.model.hidden_axes
    check_memory(16 * len(values) * sum(fit.product.hidden), "the posterior of every row", "Fit fewer rows.")
    given = np.vstack([codes, np.full((len(hidden), len(values)), UNANSWERED, dtype=codes.dtype)])
    names = [heading for axis in hidden for heading in headings(everything.select([axis]))]
    columns = [conditional_on(fit.on_data_axes, given, [axis], everything.names) for axis in hidden]
    if fit.axes.form.value is not None or (values != 1).any():
        names, columns = [value_name(fit.axes), *names], [values[:, None], *columns]
    return LabelledRows(fit.axes, codes, names, np.hstack(columns))
