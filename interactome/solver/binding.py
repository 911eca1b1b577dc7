"""Lining a spec up with data."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from interactome.data import Dataset, as_dataset
from interactome.data.options import sentences
from interactome.language import declared_modes, mentioned_names, parse_for_data
from interactome.model import Model, check_fittable


def bind(data: Any, spec: str | Model, **reading: Any) -> tuple[Model, Dataset]:
    """As `line_up`, for a model that is about to be fitted. The axes take the notes along to the fit."""
    model, dataset = line_up(data, spec, **reading)
    check_fittable(model)
    if dataset.notes:
        dataset = replace(dataset, axes=replace(dataset.axes, notes=sentences(dataset.notes)))
    return model, dataset


def line_up(data: Any, spec: str | Model, **reading: Any) -> tuple[Model, Dataset]:
    """A sized model, and the data in its own axis order with any other modes summed out."""
    hints = {} if isinstance(data, np.ndarray | Dataset) else column_hints([spec])
    dataset = as_dataset(data, **reading, **hints)
    model = parse_for_data(spec, dataset.axes.modes, dataset.axes.shape)
    if dataset.axes.modes is not None:
        return model, dataset.keep(model.modes)
    return model, dataset.named(model.modes) if model.is_named else dataset


def column_hints(specs: Sequence[str | Model]) -> dict[str, Any]:
    """The reading options `keep` and `mentioned`, which tell a table's modes from its other columns."""
    lines = [declared_modes(spec) or () for spec in specs]
    # A column can be left out only if every spec's modes line leaves it out.
    keep = _union(lines) if lines and all(lines) else None
    return {"keep": keep, "mentioned": _union(map(mentioned_names, specs))}


def _union(groups: Iterable[Iterable[str]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for group in groups for name in group))
