"""A tensor with its axes, dense or as records: the one thing that every reader gives the solver."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError, InteractomeWarning, is_whole
from interactome._util.memory import check_memory
from interactome._util.wording import big_number, counted, listed, quoted, shape_text, suggestion
from interactome.data.axes import Axes
from interactome.data.blocks import with_nan

# A tensor held as rows, which need never be made dense.

UNANSWERED = -1  # in place of a level


@dataclass(frozen=True)
class Records:
    """One row for each observation or listed cell. Repeated rows add up.

    A row with an `UNANSWERED` mode lies in some cell that agrees with its other modes. Such records are no
    tensor, so whatever takes their codes for an index must first call `require_answers`.
    """

    codes: NDArray[np.integer]  # (modes, rows): each row's level of each mode
    values: NDArray[np.float64]  # (rows,): NaN makes that row's cell missing
    absent_is_missing: bool  # else a combination with no row is zero

    @cached_property
    def has_unanswered(self) -> bool:
        return bool(self.codes.min(initial=0) == UNANSWERED)

    @property
    def incomplete(self) -> NDArray[np.bool_]:
        """A flag for each row that has an unanswered mode."""
        return np.asarray((self.codes == UNANSWERED).any(axis=0))

    def require_answers(self, purpose: str) -> None:
        """Refuse unanswered items, for a purpose that needs each row's cell."""
        if self.has_unanswered:
            raise DataError(
                f"{purpose} cannot be used with unanswered items, since a row that has one lies in no single "
                'cell. Leave such rows out with na="drop" (--na drop), or make NA a level with na="keep".'
            )

    def merged(self, shape: Sequence[int]) -> Records:
        """Return the same data with one row for each distinct one, in C order."""
        keys = cell_keys(self.codes, [size + self.has_unanswered for size in shape])
        if (keys[1:] > keys[:-1]).all():
            return self
        _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
        totals = np.bincount(cell, weights=self.values).astype(np.float64, copy=False)
        return Records(self.codes[:, first], totals, self.absent_is_missing)

    def n_absent(self, shape: Sequence[int]) -> int:
        """Count the combinations of levels that have no complete row."""
        codes = self.codes[:, ~self.incomplete] if self.has_unanswered else self.codes
        return math.prod(shape) - count_distinct(codes, shape)

    def pattern_entropy(self) -> float:
        """The entropy of which modes a row answers. No model explains that part of the rows' own entropy."""
        if not self.has_unanswered:
            return 0.0
        patterns = _renumbered(cell_keys(self.codes == UNANSWERED, [2] * len(self.codes)))
        weights = np.bincount(patterns, self.values / self.values.max())
        shares = weights[weights > 0] / weights.sum()
        return float(-(shares * np.log(shares)).sum())

    def dense(self, shape: Sequence[int]) -> NDArray[np.float64]:
        """Return the whole tensor, with NaN in its missing cells."""
        self.require_answers("a method that works on the whole table")
        cells = cell_keys(self.codes, shape)
        totals = np.bincount(cells, self.values, math.prod(shape)).astype(np.float64, copy=False)
        if self.absent_is_missing:
            absent = np.ones(len(totals), dtype=bool)
            absent[cells] = False
            totals[absent] = np.nan
        return totals.reshape(shape)


Codes = Sequence[NDArray[np.integer]] | NDArray[np.integer]


def cell_keys(codes: Codes, shape: Sequence[int]) -> NDArray[np.int64]:
    """Number each row's cell, in C order: by its flat index, as long as that fits 63 bits."""
    keys = np.zeros(len(codes[0]), dtype=np.int64)
    bound = 1
    for levels, size in zip(codes, shape, strict=True):
        if bound * size >= 2**63:
            distinct, keys = np.unique(keys, return_inverse=True)
            bound = len(distinct)
        keys *= size
        keys += levels
        bound *= size
    return keys


def count_distinct(codes: Codes, shape: Sequence[int]) -> int:
    """Count the different cells that the rows fall in."""
    keys = cell_keys(codes, shape)
    if math.prod(shape) <= 8 * len(keys):  # ticking cells off is several times as fast as sorting
        is_used = np.zeros(math.prod(shape), dtype=bool)
        is_used[keys] = True
        return int(np.count_nonzero(is_used))
    keys.sort()
    return int(np.count_nonzero(keys[1:] != keys[:-1])) + min(len(keys), 1)


def code_type(size: int) -> type[np.signedinteger]:
    """Return the smallest type that numbers so many levels."""
    return next(t for t in (np.int8, np.int16, np.int32, np.int64) if size <= np.iinfo(t).max)


# Impossible cells, or structural zeros: combinations of levels that cannot occur.


@dataclass(frozen=True, eq=False)
class Impossible:
    """Flags over only those axes along which they vary, so that they suit tables of any number of modes."""

    axes: tuple[int, ...]  # ascending
    flags: NDArray[np.bool_]

    def count(self, shape: Sequence[int]) -> int:
        return int(np.count_nonzero(self.flags)) * (math.prod(shape) // self.flags.size)

    def at(self, codes: NDArray[np.integer]) -> NDArray[np.bool_]:
        """Return a flag for each cell; `codes` has a row for each mode.

        A row with unanswered modes is impossible if it is so at all of their levels.
        """
        flags, own = self.flags, codes[list(self.axes)]
        for place in np.flatnonzero((own == UNANSWERED).any(axis=1)).tolist():  # it indexes the last level
            flags = np.concatenate([flags, flags.all(axis=place, keepdims=True)], axis=place)
        return np.broadcast_to(flags[tuple(own)], codes.shape[1:])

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


# A tensor with its axes: the one thing that every reader gives the solver.

MAX_DENSE_MODES = 32  # the most that every supported numpy allows an array
_FEW_CELLS = 2**22


@dataclass(frozen=True)
class Dataset:
    """Cells, as the caller's own array (numpy or dask) or as records, and their axes."""

    axes: Axes
    cells: Any
    mask: NDArray[np.bool_] | None = None  # missing cells, besides those that are NaN
    notes: tuple[str, ...] = ()  # how the data was read, for the command and `fit.notes`
    impossible: Impossible | None = None  # these cells hold zero, and none of them is missing

    def __post_init__(self) -> None:
        if self.has_unanswered and (self.cells.absent_is_missing or np.isnan(self.cells.values).any()):
            self.require_answers("missing cells, or rows with no value,")

    @property
    def has_unanswered(self) -> bool:
        return isinstance(self.cells, Records) and self.cells.has_unanswered

    def require_answers(self, purpose: str) -> None:
        """Refuse unanswered items, for a purpose that needs each row's cell."""
        if self.has_unanswered:
            self.cells.require_answers(purpose)

    @property
    def n_impossible(self) -> int:
        return 0 if self.impossible is None else self.impossible.count(self.axes.shape)

    def dense(self) -> NDArray[np.float64]:
        """Return a fresh array with NaN in the missing cells."""
        check_dense(self.axes.shape)
        if isinstance(self.cells, Records):
            array = self.cells.dense(self.axes.shape)
        else:
            cells = self.cells if isinstance(self.cells, np.ndarray) else with_nan(self.cells)
            array = np.array(np.asarray(cells), dtype=np.float64, order="C")
        if self.mask is not None:
            array[self.mask] = np.nan
        return array

    def named(self, modes: Sequence[str]) -> Dataset:
        """Return the same data with these names for its modes."""
        if len(modes) != len(self.axes.shape):
            raise DataError(
                f"the data has {counted(len(self.axes.shape), 'mode')} "
                f"({shape_text(self.axes.shape)}), but {len(modes)} named: {listed(modes)}. "
                "Give one name for each axis, in order."
            )
        return replace(self, axes=replace(self.axes, modes=tuple(modes)))

    def noting(self, *notes: str) -> Dataset:
        """Return the same data with more notes."""
        return replace(self, notes=(*self.notes, *notes))

    def with_missing(self, mask: NDArray[np.bool_]) -> Dataset:
        """Mark more cells as missing, by a mask of the data's shape."""
        self.require_answers("missing or impossible cells")
        if mask.shape != self.axes.shape:
            raise DataError(
                f"the mask of missing cells has shape {shape_text(mask.shape) or '()'}, "
                f"but the data has shape {shape_text(self.axes.shape)}."
            )
        cells = self.cells
        if isinstance(records := self.cells, Records):
            cells, negative = self.dense(), records.values < 0
            cells[tuple(records.codes[:, negative])] = records.values[negative]  # which no sum may hide
        return replace(self, cells=cells, mask=mask if self.mask is None else mask | self.mask)

    def axis_of(self, mode: str) -> int:
        """Return the axis that has this name."""
        names = self.axes.names
        if mode not in names:
            raise DataError(
                f"the data has no mode {quoted(mode)}.{suggestion(mode, names)} "
                f"Its modes are {listed(names)}."
            )
        return names.index(mode)

    def keep(self, modes: Sequence[str]) -> Dataset:
        """Sum out the other modes. Those kept stay in the data's order."""
        kept = sorted({self.axis_of(mode) for mode in modes})
        others = tuple(axis for axis in range(len(self.axes.shape)) if axis not in kept)
        if not others:
            return self
        axes, names = self.axes.select(kept), self.axes.names
        notes = (*self.notes, f"Summed over {listed(names[axis] for axis in others)}.")
        impossible = self.impossible and self.impossible.on(kept)
        if isinstance(self.cells, Records):
            codes = self.cells.codes
            summed = Dataset(axes, replace(self.cells, codes=codes[kept]), None, notes, impossible)
            return without_partial_sums(summed, {names[axis]: codes[axis] for axis in others})
        if isinstance(self.cells, np.ndarray):
            self._refuse_negative_cells()
            cells = self.cells.sum(axis=others, dtype=np.float64)
        else:  # dask gets no pass of its own: a negative cell spoils its sum, for the solver to report
            cells = np.where((values := with_nan(self.cells)) < 0, -np.inf, values).sum(axis=others)
        mask = None if self.mask is None else np.asarray(self.mask.any(axis=others))
        return Dataset(axes, cells, mask, notes, impossible)

    def _refuse_negative_cells(self) -> None:
        # A sum could hide them from the solver's own check.
        if not np.fmin.reduce(self.cells, axis=None) < 0:
            return
        negative = self.cells < 0
        if self.mask is not None:
            negative &= ~self.mask
        if negative.any():
            index = np.unravel_index(int(negative.argmax()), self.axes.shape)
            raise DataError(
                f"cell {self.axes.cell_name([int(level) for level in index])} is negative "
                f"({float(self.cells[index]):g}). The data must be non-negative."
            )

    def reshape(self, shape: Sequence[int]) -> Dataset:
        """Lay the cells out, in C order, over new unnamed modes. One size may be -1."""
        self.require_answers("a new shape")
        old = self.axes.shape
        new = _resolved_shape(shape, old)
        if isinstance(self.cells, Records):
            if math.prod(old) >= 2**63 or len(new) > MAX_DENSE_MODES:
                raise DataError(f"a table of {shape_text(old)} cells is too large to reshape.")
            codes = np.array(np.unravel_index(cell_keys(self.cells.codes, old), new))
            cells = replace(self.cells, codes=codes)
        else:
            check_mode_count(new)
            cells = self.cells.reshape(new)
        axes = Axes(None, new, (None,) * len(new), reshaped_from=self.axes)
        mask = None if self.mask is None else self.mask.reshape(new)
        note = f"Reshaped from {shape_text(old)} to {shape_text(new)}."
        impossible = self.impossible and impossible_cells(
            range(len(new)), self.impossible.dense(old).reshape(new)
        )
        return Dataset(axes, cells, mask, (*self.notes, note), impossible)


def without_partial_sums(dataset: Dataset, summed_over: Mapping[str, NDArray[np.integer]]) -> Dataset:
    """Where absent rows are missing, so is a sum that lacks one. `summed_over` has the rows' other codes."""
    records = dataset.cells
    if not (records.absent_is_missing and summed_over):
        return dataset
    other_codes = list(summed_over.values())
    parts = _renumbered(cell_keys(other_codes, [int(codes.max()) + 1 for codes in other_codes]))
    cells = _renumbered(cell_keys(records.codes, dataset.axes.shape))
    n_parts = int(parts.max()) + 1
    parts_found = np.bincount(np.unique(cells * n_parts + parts) // n_parts)
    if parts_found.min() == parts_found.max():
        return dataset
    if parts_found.max() < n_parts:  # as with shops within towns, where no sum could have them all
        message = (
            f"the sums over {listed(summed_over)} have from {parts_found.min():,} to {parts_found.max():,} "
            f"of their {n_parts:,} parts. As none is whole, the absent parts count as zero, not as missing."
        )
        warnings.warn(message, InteractomeWarning, stacklevel=2)
        return dataset
    is_partial = parts_found < n_parts
    records = replace(records, values=np.where(is_partial[cells], np.nan, records.values))
    sums = counted(int(is_partial.sum()), "sum")
    return replace(dataset, cells=records).noting(
        f"Took {sums} over {listed(summed_over)} as missing, for lack of a row."
    )


def _renumbered(keys: NDArray[np.int64]) -> NDArray[np.intp]:
    return np.unique(keys, return_inverse=True)[1]


def is_small(shape: Sequence[int]) -> bool:
    """Whether a dense tensor of this shape costs little, whatever form the data has."""
    return len(shape) <= MAX_DENSE_MODES and math.prod(shape) <= _FEW_CELLS


def check_mode_count(shape: Sequence[int]) -> None:
    """Refuse a shape that numpy cannot hold, however few its cells."""
    if len(shape) > MAX_DENSE_MODES:
        raise DataError(f"a dense tensor has at most {MAX_DENSE_MODES} modes, not {len(shape)}.")


def check_dense(shape: Sequence[int]) -> None:
    """Refuse a dense tensor that would not fit in memory."""
    what = f"the dense tensor of {shape_text(shape)} cells"
    check_memory(8 * math.prod(shape), what, "Use fewer modes or fewer levels.")
    check_mode_count(shape)


def _resolved_shape(shape: Sequence[int], old: Sequence[int]) -> tuple[int, ...]:
    n_cells = math.prod(old)
    sizes = list(shape) if isinstance(shape, Iterable) else []
    sizes = [int(size) for size in sizes] if all(is_whole(size, least=-1) for size in sizes) else []
    if not sizes or sizes.count(-1) > 1 or any(size < 1 and size != -1 for size in sizes):
        raise DataError("a new shape has sizes of at least 1; one of them may be -1 for the rest.")
    known = abs(math.prod(sizes))
    if -1 in sizes and n_cells % known == 0:
        sizes[sizes.index(-1)] = n_cells // known
    if math.prod(sizes) != n_cells:
        raise DataError(
            f"cannot reshape {shape_text(old)} ({counted(n_cells, 'cell')}) to "
            f"{shape_text(shape)}: the new sizes must multiply to {big_number(n_cells)}."
        )
    return tuple(sizes)
