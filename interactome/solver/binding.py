"""Lining a spec up with data."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from interactome._util.errors import DataError
from interactome._util.wording import listed, quoted
from interactome.data import Axes, Dataset, Label, Records, as_dataset
from interactome.data.aligning import align
from interactome.data.options import sentences
from interactome.language import declared_modes, mentioned_names, parse_for_data
from interactome.model import Model, check_fittable
from interactome.solver.constraints import data_order, level_orders, tied_axes
from interactome.solver.results.queries import warn_of_hidden


def bind(data: Any, spec: str | Model, **reading: Any) -> tuple[Model, Dataset]:
    """As `line_up`, for a model that is about to be fitted. The axes take the notes along to the fit."""
    model, dataset = line_up(data, spec, **reading)
    check_fittable(model)
    _check_tied_labels(model, dataset.axes)
    for keyword in "missing", "impossible":
        names = getattr(mask := reading.get(keyword), "dims", None) or getattr(mask, "columns", ())
        warn_of_hidden([mode for mode in model.hidden if mode in list(map(str, names))], f"{keyword}=")
    if dataset.notes:
        dataset = replace(dataset, axes=replace(dataset.axes, notes=sentences(dataset.notes)))
    return model, dataset


def line_up(data: Any, spec: str | Model, **reading: Any) -> tuple[Model, Dataset]:
    """A sized model, and the data in its own axis order with any other modes summed out."""
    hints = {} if isinstance(data, np.ndarray | Dataset) else column_hints([spec])
    dataset = as_dataset(data, **reading, **hints)
    model = parse_for_data(spec, dataset.axes.modes, dataset.axes.shape)
    if dataset.axes.modes is None:
        return model, dataset.named(model.modes) if model.is_named else dataset
    if model.ties and (shared := _with_shared_levels(model, dataset)) is not dataset:
        model, dataset = parse_for_data(spec, shared.axes.modes, shared.axes.shape), shared
    return model, dataset.keep(model.modes)


def _with_shared_levels(model: Model, dataset: Dataset) -> Dataset:
    """A column of a table has only the labels that occur in it, so tied ones are given each other's."""
    axes, rows = dataset.axes, dataset.cells
    is_long = isinstance(rows, Records) and axes.form.kind in ("long", "frame", "series")
    if not is_long or rows.absent_is_missing or dataset.impossible or dataset.mask is not None:
        return dataset
    order, levels = data_order(model, axes), list(axes.levels)
    for group in tied_axes(model):
        places = [order[axis] for axis in group if axis < len(order)]
        if union := _all_labels([levels[place] or () for place in places]):
            levels = [
                union if p in places and len(own or ()) < len(union) else own for p, own in enumerate(levels)
            ]
    if not (
        widened := [
            mode for mode, new, old in zip(axes.names, levels, axes.levels, strict=True) if new != old
        ]
    ):
        return dataset
    shape = tuple(len(labels) if labels else size for labels, size in zip(levels, axes.shape, strict=True))
    form = replace(axes.form, indexes=None, rows=None)
    wider = Axes(axes.modes, shape, tuple(levels), form)
    note = (
        f"Tied modes share their levels, so those that never occur in {listed(widened)} count as zero there."
    )
    return replace(align(dataset, wider), axes=wider).noting(note)


def _all_labels(columns: Sequence[tuple[Label, ...]]) -> tuple[Label, ...] | None:
    """None if the columns seem to hold different things, rather than to lack a rare label."""
    counts = Counter(label for column in columns for label in column)
    if not columns or not all(any(counts[label] > 1 for label in column) for column in columns):
        return None
    if len(longest := max(columns, key=len)) == len(counts):
        return longest
    return (
        tuple(sorted(counts, key=lambda label: (isinstance(label, str), label))) if len(columns) > 2 else None
    )


def _check_tied_labels(model: Model, axes: Axes) -> None:
    for axis, places in level_orders(model, axes).items():
        if len(set(places.tolist()) - {-1}) < len(places):
            order, group = data_order(model, axes), next(g for g in tied_axes(model) if axis in g)
            first = next(other for other in group if axes.levels[order[other]])
            has = [f"{quoted(model.modes[a])} has {listed(axes.labels(order[a]))}" for a in (first, axis)]
            raise DataError(
                f"tied tensors need the same levels in the same place, but {' and '.join(has)}. "
                "Give these modes the same labels, or give each tensor its own name."
            )


def column_hints(specs: Sequence[str | Model]) -> dict[str, Any]:
    """The reading options `keep` and `mentioned`, which tell a table's modes from its other columns."""
    lines = [declared_modes(spec) or () for spec in specs]
    # A column can be left out only if every spec's modes line leaves it out.
    keep = _union(lines) if lines and all(lines) else None
    return {"keep": keep, "mentioned": _union(map(mentioned_names, specs))}


def _union(groups: Iterable[Iterable[str]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for group in groups for name in group))
