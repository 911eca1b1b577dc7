"""Zip archives (.npz, .xlsx, saved fits), read without trusting what they claim."""

import errno
import math
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError, InteractomeError
from interactome._util.memory import check_memory
from interactome._util.wording import quoted, shape_text

ZIP_MARK = b"PK\x03\x04"
_ADVICE = "The file is damaged, or too large for this machine."


@contextmanager
def reporting_damage(source: str | os.PathLike[str], kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a broken file into our own error."""
    try:
        yield
    except (InteractomeError, FileNotFoundError, PermissionError, IsADirectoryError):
        raise
    except Exception as error:  # readers of binary formats raise nearly every kind
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            raise DataError(f"reading {source} needs more memory than is allowed. {_ADVICE}") from error
        raise DataError(f"{source} is damaged or is not {kind}. Copy or save it again.") from error


def check_unpacked_size(archive: zipfile.ZipFile, source: str) -> None:
    """Refuse an archive whose members would not fit in memory."""
    check_memory(sum(member.file_size for member in archive.infolist()), f"unpacked, {source}", _ADVICE)


def read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """Return the shape and type that a .npy stream claims to hold."""
    npy = np.lib.format
    read = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read(stream)
    return shape, dtype


def refuse_objects(dtype: np.dtype[Any], what: str) -> None:
    """Refuse an array that only a pickle could fill."""
    if dtype.hasobject:
        raise DataError(
            f"{what} holds pickled Python objects, which are not safe to load. "
            "Save it as an array of numbers or of str."
        )


def read_member(archive: zipfile.ZipFile, name: str, source: str) -> NDArray[Any]:
    """Read one .npy member, once its header has been checked."""
    what = f"{quoted(name.removesuffix('.npy'))} in {source}"
    with archive.open(name) as stream:
        shape, dtype = read_header(stream)
        refuse_objects(dtype, what)
        n_bytes = math.prod(shape) * max(dtype.itemsize, 1)
        check_memory(n_bytes, f"{what}, with shape {shape_text(shape)},", _ADVICE)
        if stream.tell() + n_bytes != archive.getinfo(name).file_size:
            raise ValueError("the array's size differs from its header's")
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)


def write_member(archive: zipfile.ZipFile, name: str, array: NDArray[Any]) -> None:
    """Add an array as a .npy member."""
    with archive.open(name, "w", force_zip64=array.nbytes > 2**30) as stream:
        np.lib.format.write_array(stream, array, allow_pickle=False)
