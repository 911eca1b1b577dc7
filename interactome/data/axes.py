"""The modes and levels of a tensor, and the form in which it came."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Label = str | int | float
Kind = Literal["array", "xarray", "series", "frame", "wide frame", "long", "two-way", "matrix", "images"]


@dataclass(frozen=True)
class Dialect:
    """How a text table was written, so that results can be written the same way."""

    delimiter: str = ","
    decimal: str = "."
    marked: bool = False  # not plain UTF-8, so its program needs a byte-order mark


@dataclass(frozen=True, eq=False)
class Form:
    """What it takes to hand a result back the way the data came."""

    kind: Kind = "array"
    value: str | None = None  # the name of the value column or variable
    # For each axis, pandas' or xarray's own index of the levels, which keeps their type.
    indexes: tuple[Any, ...] | None = None
    # For a long table, each row's levels and the value's place among the columns.
    rows: NDArray[np.integer] | None = None
    value_position: int | None = None
    dialect: Dialect | None = None
    details: Mapping[str, Any] = field(default_factory=dict)  # whatever only one kind needs


_PLAIN = Form()


@dataclass(frozen=True)
class Axes:
    """All that a fit keeps of its data. It holds no cell values."""

    modes: tuple[str, ...] | None
    shape: tuple[int, ...]
    levels: tuple[tuple[Label, ...] | None, ...]
    form: Form = field(default=_PLAIN, compare=False, repr=False)
    reshaped_from: Axes | None = field(default=None, compare=False, repr=False)
    aligned_from: Axes | None = field(default=None, compare=False, repr=False)  # before it met a fit's
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)  # how the data was read

    @property
    def names(self) -> tuple[str, ...]:
        """The modes' names; "1", "2", … for unnamed modes."""
        return self.modes or tuple(str(axis + 1) for axis in range(len(self.shape)))

    def labels(self, axis: int) -> Sequence[Label]:
        """Return the levels of an axis; 0, 1, … where they have no labels."""
        return self.levels[axis] or range(self.shape[axis])

    def cell_name(self, index: Sequence[int]) -> str:
        """Name a cell for a message: "(Hair=Red, Eye=Blue)", or "(2, 1)" without names."""
        parts = [str(self.labels(axis)[int(k)]) if k >= 0 else "unanswered" for axis, k in enumerate(index)]
        if self.modes is not None:
            parts = [f"{mode}={part}" for mode, part in zip(self.modes, parts, strict=True)]
        return f"({', '.join(parts)})"

    def extended(self, sizes: Mapping[str, int]) -> Axes:
        """Return these axes and further ones, with no labels, for labelling arrays over both."""
        modes, shape = (*self.names, *sizes), (*self.shape, *sizes.values())
        form = replace(self.form, indexes=None, rows=None)
        return Axes(modes, shape, (*self.levels, *[None] * len(sizes)), form)

    def select(self, axes: Sequence[int]) -> Axes:
        """Return only these axes, in this order."""
        chosen = list(axes)
        if chosen == list(range(len(self.shape))):
            return self
        form = self.form
        return Axes(
            self.modes and tuple(self.modes[axis] for axis in chosen),
            tuple(self.shape[axis] for axis in chosen),
            tuple(self.levels[axis] for axis in chosen),
            replace(
                form,
                kind=_KIND_OF_A_PART.get(form.kind, form.kind),
                indexes=form.indexes and tuple(form.indexes[axis] for axis in chosen),
                rows=None if form.rows is None else form.rows[chosen],
                value_position=None,
            ),
        )


# These forms fix the place of each mode, so a selection of modes needs a looser one.
_KIND_OF_A_PART: dict[Kind, Kind] = {
    "wide frame": "series",
    "two-way": "long",
    "matrix": "array",
    "images": "array",
}
