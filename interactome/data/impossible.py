"""Impossible cells, or structural zeros: combinations of levels that cannot occur."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Impossible:
    """Flags over only those axes along which they vary, so that they suit tables of any number of modes."""

    axes: tuple[int, ...]  # ascending
    flags: NDArray[np.bool_]

    def count(self, shape: Sequence[int]) -> int:
        return int(np.count_nonzero(self.flags)) * (math.prod(shape) // self.flags.size)

    def at(self, codes: NDArray[np.integer]) -> NDArray[np.bool_]:
        """Return a flag for each cell; `codes` has a row for each mode."""
        return np.broadcast_to(self.flags[tuple(codes[list(self.axes)])], codes.shape[1:])

    def dense(self, shape: Sequence[int]) -> NDArray[np.bool_]:
        """Return a read-only view with a flag for every cell."""
        sizes = [size if axis in self.axes else 1 for axis, size in enumerate(shape)]
        return np.broadcast_to(self.flags.reshape(sizes), shape)

    def on(self, axes: Sequence[int]) -> Impossible | None:
        """Return those of the tensor on these axes, in this order. A sum is impossible if each part is."""
        kept = [axis for axis in axes if axis in self.axes]
        others = [axis for axis in self.axes if axis not in kept]
        flags = self.flags.transpose([self.axes.index(axis) for axis in (*kept, *others)])
        places = [list(axes).index(axis) for axis in kept]
        return impossible_cells(places, np.asarray(flags.all(axis=tuple(range(len(kept), flags.ndim)))))

    def logs(self) -> NDArray[np.float64]:
        """Return the logarithm of the factor that is zero in these cells and one in the others."""
        return np.where(self.flags, -np.inf, 0.0)


def impossible_cells(axes: Sequence[int], flags: NDArray[np.bool_]) -> Impossible | None:
    """Return flags on ascending axes in their shortest form, or None if they mark nothing."""
    kept = list(axes)
    for place in reversed(range(flags.ndim)):
        first = flags[(*[slice(None)] * place, slice(1))]
        if not flags.strides[place] or (flags == first).all():
            flags = first.squeeze(place)
            del kept[place]
    return Impossible(tuple(kept), np.array(flags, order="C")) if flags.any() else None
