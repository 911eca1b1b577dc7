"""Arrays in NumPy's and MATLAB's files."""

import math
import os
import warnings
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from interactome._errors import DataError, InteractomeWarning
from interactome._memory import check_memory
from interactome._wording import counted, listed, quoted, shape_text
from interactome.data.arrays import from_array, from_sparse
from interactome.data.axes import Form
from interactome.data.blocks import dense_block
from interactome.data.dataset import Dataset
from interactome.data.files import archives
from interactome.data.files.mat_structure import check_structure
from interactome.data.masks import with_mask
from interactome.data.moments import from_numpy
from interactome.data.options import ReadOptions
from interactome.data.tables.levels import labels_of

_MATLAB_NUMBERS = ("double", "single", "logical", "sparse", "int", "uint")


def levels_variable(axis: int) -> str:
    """Name the variable that holds the labels of an axis."""
    return f"levels_{axis + 1}"


def read_npy(path: str) -> Dataset:
    """Map a .npy file into memory, so that it is read only as it is used."""
    with archives.reporting_damage(path, "a .npy file"):
        with open(path, "rb") as stream:
            shape, dtype = archives.read_header(stream)
            archives.refuse_objects(dtype, path)
            if stream.tell() + math.prod(shape) * dtype.itemsize > os.path.getsize(path):
                raise DataError(
                    f"{path} is cut short: it is too small for the array of shape "
                    f"{shape_text(shape)} that it claims to hold. Copy or save it again."
                )
        return from_array(np.load(path, mmap_mode="r" if math.prod(shape) else None, allow_pickle=False))


def read_npz(path: str, options: ReadOptions) -> Dataset:
    """Read the array of a .npz file, with its `modes`, `levels_1`, … and `missing` if they are there."""
    with archives.reporting_damage(path, "a .npz file"), zipfile.ZipFile(path) as archive:
        archives.check_unpacked_size(archive, path)
        shapes = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as stream:
                    shape, dtype = archives.read_header(stream)
                shapes[member.removesuffix(".npy")] = shape if dtype.kind in "biufc" else ()

        def read(name: str) -> Any:
            return archives.read_member(archive, f"{name}.npy", path)

        if {"format", "shape", "data"} <= shapes.keys():
            for name in shapes:  # scipy would trust their headers
                read(name)
            return _read_sparse(path, options)
        return _from_variables(shapes, read, path, options)


def _read_sparse(path: str, options: ReadOptions) -> Dataset:
    from scipy.sparse import load_npz

    return _from_stored_sparse(load_npz(path), options)


def _from_stored_sparse(matrix: Any, options: ReadOptions) -> Dataset:
    if hasattr(matrix, "check_format"):  # scipy follows damaged indices without looking
        matrix.check_format(full_check=True)
    return from_sparse(matrix, options)


def read_mat(path: str, options: ReadOptions) -> Dataset:
    """Read the array of a MATLAB file, as `read_npz` does."""
    from scipy.io import loadmat, matlab

    with archives.reporting_damage(path, "a MATLAB file"), warnings.catch_warnings():
        warnings.simplefilter("error", matlab.MatReadWarning)
        version, _ = matlab.matfile_version(path, appendmat=False)
        if version == 1:
            check_structure(path)
        elif version == 2:
            raise DataError(
                f"{path} is in MATLAB's v7.3 format, which cannot be read. "
                "In MATLAB, load it and save it again with save('data.mat', '-v7')."
            )
        variables = _list_variables(path)

        def read(name: str) -> Any:
            shape, kind = variables[name]
            what = f"{quoted(name)} in {path}, with shape {shape_text(shape)},"
            check_memory(
                8 * (shape[-1] if kind == "sparse" else math.prod(shape)), what, "Save a part of it."
            )
            return loadmat(path, appendmat=False, variable_names=[name])[name]

        shapes = {
            name: shape if kind.startswith(_MATLAB_NUMBERS) else ()
            for name, (shape, kind) in variables.items()
        }
        return _from_variables(shapes, read, path, options, in_matlab=True)


def _list_variables(path: str) -> dict[str, tuple[tuple[int, ...], str]]:
    """Return the shape and class of each variable, without MATLAB's objects and its workspace for them."""
    from scipy.io import matlab, whosmat

    try:
        listing = whosmat(path, appendmat=False)
    except TypeError:  # scipy stumbles over an object, so list the others one by one
        check_memory(os.path.getsize(path), f"reading {path}", "Save the array in a file of its own.")
        with open(path, "rb") as stream:
            parts = matlab.varmats_from_mat(stream)
        listing = [whosmat(part)[0] for name, part in parts if name != "None"]
        message = (
            f"{path} holds MATLAB objects, such as strings or tables, which cannot be read and were skipped. "
            "If they are names or labels, save them with cellstr."
        )
        warnings.warn(message, InteractomeWarning, stacklevel=2)
    return {name: (shape, kind) for name, shape, kind in listing if name != "__function_workspace__"}


def _from_variables(
    shapes: Mapping[str, Sequence[int]],
    read: Callable[[str], Any],
    path: str,
    options: ReadOptions,
    *,
    in_matlab: bool = False,
) -> Dataset:
    """Make a dataset of a file's variables; `shapes` has () for those that are not numbers."""
    name = _choose_variable(shapes, path, options)
    array = read(name)
    modes = [str(mode) for mode in _labels(read("modes"))] if "modes" in shapes else None
    if len(modes or (in_matlab and (options.modes or options.keep)) or ()) == 1:
        array = _with_order(array, 1)
    elif in_matlab and modes:
        array = _with_order(array, len(modes))
    dataset = _from_stored_sparse(array, options) if hasattr(array, "tocoo") else from_array(array)
    shape = dataset.axes.shape
    levels = [
        _labels(read(v)) if (v := levels_variable(axis)) in shapes else None for axis in range(len(shape))
    ]
    for axis, (labels, size) in enumerate(zip(levels, shape, strict=True)):
        if labels is not None and not len(labels) == len(set(labels)) == size:
            raise DataError(
                f"{levels_variable(axis)} in {path} must hold {counted(size, 'different label')}."
            )
    form = Form(details={"variable": name})
    dataset = replace(dataset, axes=replace(dataset.axes, levels=tuple(levels), form=form))
    if modes is not None:
        dataset = _named(dataset, modes, path)
    if "missing" in shapes and name != "missing":
        dataset = with_mask(dataset, _with_order(read("missing"), len(shape)), options)
    return dataset.noting(f"Took the array {quoted(name)} from {path}.")


def _with_order(array: Any, n_modes: int) -> Any:
    """Give an array the number of modes that is meant: MATLAB has no vectors, and drops final sizes of 1."""
    if n_modes == 1 and array.ndim == 2 and 1 in array.shape:
        return dense_block(array).ravel()
    if 1 < array.ndim < n_modes:
        return dense_block(array).reshape(array.shape + (1,) * (n_modes - array.ndim))
    return array


def _choose_variable(shapes: Mapping[str, Sequence[int]], path: str, options: ReadOptions) -> str:
    if options.value is not None:
        if options.value not in shapes:
            raise DataError(f"{path} has no array {quoted(options.value)}. It holds {listed(shapes)}.")
        return str(options.value)
    if "data" in shapes:
        return "data"
    described = ("modes", "missing", "levels_")
    arrays = [
        name for name, shape in shapes.items() if math.prod(shape) > 1 and not name.startswith(described)
    ]
    tensors = [name for name in arrays if sum(size > 1 for size in shapes[name]) > 1] or arrays
    if not tensors:
        raise DataError(
            f'{path} holds no array of numbers to fit, only ({listed(shapes)}). Save one as "data".'
        )
    if len(tensors) > 1:
        raise DataError(
            f"{path} holds several arrays: {listed(tensors)}. "
            f"Choose one, as in {options.spell_value(tensors[0])}."
        )
    return tensors[0]


def _labels(array: Any) -> tuple[Any, ...]:
    """Read a vector of labels, which MATLAB may hold in cells or pad with spaces."""
    if array.dtype.kind == "M":
        return labels_of(map(from_numpy, array.ravel()))
    items = [np.ravel(item).tolist() for item in array.ravel()]
    values = [item[0] if item else "" for item in items]
    values = [value.decode() if isinstance(value, bytes) else value for value in values]
    return labels_of(value.rstrip() if isinstance(value, str) else value for value in values)


def _named(dataset: Dataset, modes: list[str], path: str) -> Dataset:
    shape = dataset.axes.shape
    if not len(modes) == len(set(modes) - {""}) == len(shape):
        raise DataError(
            f'"modes" in {path} must hold {counted(len(shape), "different name")}, one for each axis of '
            f"the data ({shape_text(shape)}), but holds ({listed(modes)})."
        )
    return dataset.named(modes)
