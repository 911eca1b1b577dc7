"""The one entry point: any data, in memory or in a file, as a Dataset."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from interactome._util.errors import DataError
from interactome._util.text import split_modes
from interactome._util.wording import counted, listed, quoted
from interactome.data import arrays
from interactome.data.aligning import align
from interactome.data.axes import Axes
from interactome.data.dataset import Dataset, Records
from interactome.data.files.reading import read_file
from interactome.data.libraries import frame_kind, is_instance
from interactome.data.masks import absent_as_impossible, masked_as_impossible, read_masked
from interactome.data.options import FILE_OPTIONS, LASTING_OPTIONS, TABLE_OPTIONS, Doubt, ReadOptions
from interactome.data.tables.frames import from_any_frame, from_frame, from_series

Modes = str | Iterable[str] | Mapping[str, int]


def as_dataset(
    data: Any,
    *,
    modes: Modes | None = None,
    value: str | Literal[False] | None = None,
    absent: str = "zero",
    missing: Any = None,
    impossible: Any = None,
    keep: Sequence[str] | None = None,
    mentioned: Sequence[str] = (),
    like: Axes | None = None,
    lines_up: bool = True,
    reshape: Sequence[int] | None = None,
    **reading: Any,
) -> Dataset:
    """Wrap an array, a pandas object, a path or a Dataset.

    `modes` names an array's axes or picks a table's columns. `keep` (the spec's modes line) and
    `mentioned` (all names in the spec) tell a table's modes from its other columns. `like` reads
    it as a fit's data was read, and `lines_up` its modes and levels with those.
    `reading` holds further fields of `ReadOptions`.
    """
    if absent not in ("zero", "missing", "impossible"):
        raise DataError(f'absent is "zero" or "missing", or else "impossible", not {absent!r}.')
    if like is not None:
        source = like.reshaped_from or like
        keep = keep or source.modes
        mentioned = (*mentioned, *(source.modes or ()))
    origin = _origin(data)
    if isinstance(modes, str):
        modes = split_modes(modes, origin if isinstance(origin, tuple) else getattr(data, "dims", ()))
    options = ReadOptions(
        modes=mode_names(modes),
        value=value,
        absent=absent,
        keep=None if keep is None else tuple(keep),
        mentioned=tuple(mentioned),
        usual_value=None if like is None else like.form.value,
        origin=origin,
        **reading,
    )
    if like is not None and options.origin is not None:
        options = _as_for_the_fit(options, like.reshaped_from or like)
    # After a reshape, the names belong to the new modes.
    dataset = _read(
        data, options if reshape is None else replace(options, modes=None, keep=None, mentioned=()), missing
    )
    if absent == "impossible" and like is None:  # a fit knows its own
        if missing is not None and dataset.axes.form.kind == "wide frame":
            raise DataError("a pivot's empty cells cannot be told from its missing ones. Use impossible=.")
        dataset = absent_as_impossible(dataset, keeps_mask=missing is not None)
    if impossible is not None:
        dataset = masked_as_impossible(dataset, data, impossible, options)
    if reshape is not None:
        dataset = dataset.reshape(reshape)
    if modes is not None:
        dataset = with_modes(dataset, modes if isinstance(modes, Mapping) else options.modes or ())
    return align(dataset, like) if like is not None and lines_up else dataset


def mode_names(modes: Iterable[str] | None) -> tuple[str, ...] | None:
    """Return the names in a `modes=` argument."""
    if modes is None:
        return None
    if not isinstance(modes, Iterable):
        raise DataError(f"modes takes the names of the modes, not {modes!r}.")
    names = tuple(map(str, modes))
    if not names or "" in names or len(set(names)) < len(names):
        raise DataError(f"each mode needs a name of its own, but the names are ({listed(names)}).")
    return names


def with_modes(dataset: Dataset, modes: Sequence[str] | Mapping[str, int | None]) -> Dataset:
    """Name unnamed axes or keep the named ones, and check any sizes given."""
    names = [str(mode) for mode in modes]
    dataset = dataset.named(names) if dataset.axes.modes is None else dataset.keep(names)
    for mode, size in modes.items() if isinstance(modes, Mapping) else ():
        found = dataset.axes.shape[dataset.axis_of(str(mode))]
        if size not in (None, found):
            raise DataError(
                f"mode {quoted(mode)} has {counted(found, 'level')} in the data, not {size}. "
                "Correct the size or leave it out."
            )
    return dataset


def _read(data: Any, options: ReadOptions, missing: Any) -> Dataset:
    """Read the data, and warn of what was guessed."""
    if not isinstance(data, str | os.PathLike):
        unusable = FILE_OPTIONS if frame_kind(data) else (*TABLE_OPTIONS, *FILE_OPTIONS)
        options.refuse(unusable, f"data of type {type(data).__name__}")
    dataset = read_data(data, options) if missing is None else read_masked(read_data, data, missing, options)
    for note in () if isinstance(data, Dataset) else dataset.notes:
        if isinstance(note, Doubt):
            note.warn()
    return dataset


def _origin(data: Any) -> object:
    if isinstance(data, str | os.PathLike):
        return os.fspath(data)
    if isinstance(data, Dataset) or not frame_kind(data):
        return None
    if hasattr(type(data), "collect_schema"):  # a lazy polars frame warns when it is asked for its columns
        return tuple(data.collect_schema())
    return tuple(
        map(str, data.column_names if is_instance(data, "pyarrow", "Table") else getattr(data, "columns", ()))
    )


def _as_for_the_fit(options: ReadOptions, fitted: Axes) -> ReadOptions:
    """Unless told otherwise, read the fit's own table as before, and leave the same out of any other."""
    earlier = fitted.form.details.get("options", options)
    names = ("value", *TABLE_OPTIONS, *FILE_OPTIONS) if earlier.origin == options.origin else ()
    unset = {
        name: getattr(earlier, name)
        for name in (*names, *LASTING_OPTIONS)
        if getattr(options, name) == getattr(ReadOptions, name)
    }
    return replace(options, unused=fitted.form.details.get("unused", ()), **unset)


def read_data(data: Any, options: ReadOptions, read: Callable[..., Dataset] | None = None) -> Dataset:
    """Read any data, with its negative values replaced if the caller says so."""
    dataset = (read or _wrap)(data, replace(options, masked_later=True) if options.negative else options)
    if options.negative is None:
        return dataset
    cells, fill = dataset.cells, 0.0 if options.negative == "zero" else np.nan
    if isinstance(cells, Records):
        return replace(dataset, cells=replace(cells, values=np.where(cells.values < 0, fill, cells.values)))
    return replace(dataset, cells=np.where(cells < 0, fill, cells))


def _wrap(data: Any, options: ReadOptions) -> Dataset:
    if isinstance(data, Dataset):
        return data
    if isinstance(data, str | os.PathLike):
        return read_file(data, options)
    if is_instance(data, "xarray", "DataArray", "Dataset"):
        return arrays.from_xarray(data, options)
    if kind := frame_kind(data):  # as an array, its rows would be taken for levels
        readers = {"pandas frame": from_frame, "pandas series": from_series, "other frame": from_any_frame}
        return readers[kind](data, options)
    if options.value is not None:
        raise DataError("value= chooses a column of a table, but the data is an array.")
    return arrays.from_any(data, options)
