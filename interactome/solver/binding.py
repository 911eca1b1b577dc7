"""Lining a spec up with data."""

from typing import Any

import numpy as np

from interactome.data import Dataset, as_dataset
from interactome.language import declared_modes, mentioned_names, parse_for_data
from interactome.model import Model


def bind(
    data: Any,
    spec: str | Model,
    *,
    modes: Any = None,
    value: Any = None,
    absent: Any = "zero",
    missing: Any = None,
) -> tuple[Model, Dataset]:
    """A sized model, and the data in its own axis order with any other modes summed out."""
    names: dict[str, Any] = {}
    if not isinstance(data, np.ndarray | Dataset):  # they help to tell a table's modes from its other columns
        names = {"keep": declared_modes(spec), "mentioned": mentioned_names(spec)}
    dataset = as_dataset(data, modes=modes, value=value, absent=absent, missing=missing, **names)
    model = parse_for_data(spec, dataset.axes.modes, dataset.axes.shape)
    if dataset.axes.modes is not None:
        return model, dataset.keep(model.modes)
    return model, dataset.named(model.modes) if model.is_named else dataset
