"""Write a result in the form that the data came in, or that the file's suffix names."""

import math
import os
import re
import zipfile
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from interactome._errors import InteractomeError
from interactome._extras import require
from interactome._files import PathLike, atomic_write, check_output
from interactome._wording import counted
from interactome.data.axes import Axes
from interactome.data.dataset import Dataset, check_dense
from interactome.data.files import images, table_writing
from interactome.data.files.archives import write_member
from interactome.data.files.array_files import levels_variable
from interactome.data.restoring import label_array

SUFFIXES = (".npy", ".npz", ".mat", ".csv", ".tsv", ".txt", ".xlsx")
_MOST_IN_MATLAB = 2**31 // 8 - 1  # cells of one variable in the v5 format
_MOST_ON_A_SHEET = (2**20, 2**14)


def check_destination(path: PathLike, dataset: Dataset) -> None:
    """Refuse, before a fit starts, a file that `write_array` could not write for this data."""
    axes, target = _as_read(dataset.axes), Path(path)
    check_dense(axes.shape)
    if _is_folder_of_images(target, axes):
        check_output(target.resolve().with_name(f".{os.getpid()}.tmp") if target.is_dir() else target)
        images.check_image_folder(target, axes)
        return
    suffix = check_output(path, suffixes=SUFFIXES).suffix.lower()
    n_cells = math.prod(axes.shape)
    too_many = suffix == ".mat" and n_cells > _MOST_IN_MATLAB
    if suffix == ".xlsx":
        require("openpyxl")
        too_many = any(np.greater(table_writing.extent(axes), _MOST_ON_A_SHEET))
    if too_many:
        raise InteractomeError(
            f"cannot write {path}: {counted(n_cells, 'cell')} are too many for a {suffix} file. "
            "Use .npz or .csv."
        )


def write_array(path: PathLike, array: Any, dataset: Dataset) -> None:
    """Write an array of the dataset's shape, atomically and without rounding.

    Reading the file gives every value back exactly, except from images, which hold whole numbers.
    """
    check_destination(path, dataset)
    axes, target = _as_read(dataset.axes), Path(path)
    cells = np.asarray(array).reshape(axes.shape)
    if _is_folder_of_images(target, axes):
        images.write_images(target, cells, axes)
        return
    with atomic_write(target) as stream:
        match target.suffix.lower():
            case ".npy":
                np.save(stream, cells, allow_pickle=False)
            case ".npz":
                _write_npz(stream, cells, axes)
            case ".mat":
                _write_mat(stream, cells, axes)
            case ".xlsx":
                table_writing.write_sheet(stream, cells, axes)
            case suffix:
                table_writing.write_delimited(stream, cells, axes, suffix)


def _as_read(axes: Axes) -> Axes:
    return axes if axes.reshaped_from is None else _as_read(axes.reshaped_from)


def _is_folder_of_images(target: Path, axes: Axes) -> bool:
    return axes.form.kind == "images" and (not target.suffix or target.is_dir())


def _variables(cells: NDArray[Any], axes: Axes) -> dict[str, NDArray[Any]]:
    name = axes.form.details.get("variable", "data")
    variables = {name if re.fullmatch(r"[A-Za-z]\w{0,30}", name, re.ASCII) else "data": cells}
    if axes.modes is not None:
        variables["modes"] = np.array(axes.modes)
    for axis, labels in enumerate(axes.levels):
        if labels is not None:
            typed = label_array(labels)
            variables[levels_variable(axis)] = typed.astype(str) if typed.dtype == object else typed
    return variables


def _write_npz(stream: BinaryIO, cells: NDArray[Any], axes: Axes) -> None:
    with zipfile.ZipFile(stream, "w") as archive:
        for name, array in _variables(cells, axes).items():
            write_member(archive, f"{name}.npy", array)


def _write_mat(stream: BinaryIO, cells: NDArray[Any], axes: Axes) -> None:
    from scipy.io import savemat

    # Objects become a cell array, where a character matrix would pad its rows.
    variables = _variables(cells, axes).items()
    savemat(stream, {name: a.astype(object) if a.dtype.kind == "U" else a for name, a in variables})
