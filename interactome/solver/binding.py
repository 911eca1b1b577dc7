"""Lining a spec up with data."""

from typing import Any

from interactome.data import Dataset, as_dataset
from interactome.language import declared_modes, parse_for_data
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
    dataset = as_dataset(
        data,
        modes=modes,
        value=value,
        absent=absent,
        missing=missing,
        keep=declared_modes(spec),
    )
    model = parse_for_data(spec, dataset.axes.modes, dataset.axes.shape)
    if dataset.axes.modes is not None:
        return model, dataset.keep(model.modes)
    return model, dataset.named(model.modes) if model.is_named else dataset
