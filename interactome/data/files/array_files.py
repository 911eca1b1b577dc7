"""Arrays in NumPy's and MATLAB's files."""

import math
import mmap
import os
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from interactome._util.errors import DataError, InteractomeWarning
from interactome._util.memory import check_memory
from interactome._util.wording import counted, listed, quoted, shape_text
from interactome.data.arrays import from_array, from_sparse
from interactome.data.axes import Form
from interactome.data.blocks import dense_block
from interactome.data.dataset import Dataset
from interactome.data.files import archives
from interactome.data.masks import with_mask
from interactome.data.options import ReadOptions
from interactome.data.tables.levels import labels_of
from interactome.data.times import from_numpy

# Check the outline of a MATLAB file, because scipy's reader can crash on a broken one.

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18})
_TEXT_CLASS, _SPARSE_CLASS, _LAST_NUMBER_CLASS = 4, 5, 15
_COMPLEX_FLAG = 0x800
_PIECE = 2**14  # compressed bytes unpacked at a time

Element = tuple[int, int, int]  # its type, and where its content starts and ends


def check_structure(path: str) -> None:
    """Raise an error unless each element of a version 5 to 7 file is whole and of a known type."""
    with open(path, "rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
        _checked_elements(data, _HEADER_BYTES, len(data), order)


def _checked_elements(data: mmap.mmap, at: int, end: int, order: str) -> list[Element]:
    elements = []
    while at < end:
        kind, size = struct.unpack_from(f"{order}II", data, at)
        start, after = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # a short element shares eight bytes with its tag
            kind, size, start, after = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        if start + size > min(end, after) or kind not in (*_PLAIN_TYPES, _MATRIX, _COMPRESSED):
            raise ValueError("an element is cut short or of an unknown type")
        if kind == _MATRIX and size:
            _check_matrix(data, _checked_elements(data, start, start + size, order), order)
        elif kind == _COMPRESSED:
            _check_sum(data, start, start + size)
        elements.append((kind, start, start + size))
        at = after
    return elements


def _check_matrix(data: mmap.mmap, parts: list[Element], order: str) -> None:
    (flags,) = struct.unpack_from(f"{order}I", data, parts[0][1])
    if _TEXT_CLASS <= flags & 0xFF <= _LAST_NUMBER_CLASS:
        # Flags, shape, name and values; two more for sparse indices, and one for imaginary parts.
        n_parts = 4 + 2 * (flags & 0xFF == _SPARSE_CLASS) + bool(flags & _COMPLEX_FLAG)
        if len(parts) != n_parts or any(kind not in _PLAIN_TYPES for kind, _, _ in parts):
            raise ValueError("an array lacks one of its parts")
    if parts[1][2] - parts[1][1] < 8 and flags & 0xFF <= _LAST_NUMBER_CLASS:
        raise ValueError("an array has fewer than two sizes")


def _check_sum(data: mmap.mmap, start: int, end: int) -> None:
    unpacker = zlib.decompressobj()
    for at in range(start, end, _PIECE):
        unpacker.decompress(data[at : min(at + _PIECE, end)])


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
