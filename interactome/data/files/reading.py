"""Recognise a file by its content, and hand it to its reader."""

import os
import sys
import zipfile
from pathlib import Path

from interactome._util.errors import DataError
from interactome._util.memory import check_memory
from interactome.data.dataset import Dataset
from interactome.data.files import archives, array_files, images
from interactome.data.files.delimited import is_tns, read_delimited
from interactome.data.files.excel import read_workbook
from interactome.data.files.parquet import parquet_parts, read_parquet, read_parquet_folder
from interactome.data.files.tensor_text import read_tensor_text
from interactome.data.options import ReadOptions
from interactome.data.tables.sheets import from_grid, from_tns

SAVED_FIT_MEMBER = "fit.json"
_NPY_MARK = b"\x93NUMPY"
_BYTES_FOR_EACH_READ = 12  # the peak memory of reading a table, for each byte of its file
_AS_CSV = "Save the table as CSV."
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook. Save it as plain .xlsx or as CSV.",
    b"\x89HDF": "an HDF5 or netCDF file. Open it with xarray in Python, or save the array as .npy.",
    b"CDF\x01": "a netCDF file. Open it with xarray in Python, or save the array as .npy.",
    b"\x1f\x8b": "compressed. Unpack it first, or pipe it in and give - as the data.",
    b"%PDF": f"a PDF document. {_AS_CSV}",
    b"\x80\x04\x95": f"a pickle, which is not safe to load. {_AS_CSV}",
    b"\x80\x05\x95": f"a pickle, which is not safe to load. {_AS_CSV}",
    b'[{"': f"JSON. {_AS_CSV}",
    b'{"': f"JSON. {_AS_CSV}",
    b"<!DOCTYPE": f"a web page. {_AS_CSV}",
    b"version https://git-lfs": "a Git LFS pointer, not the data. Run git lfs pull.",
}


def read_file(path: str | os.PathLike[str], options: ReadOptions) -> Dataset:
    """Read a file, a folder of images or of Parquet files, or a table from a pipe (- is standard input)."""
    source = os.fspath(path)
    if source == "-" and options.from_command:
        return read_table(sys.stdin.buffer.read(), "standard input", options)
    _check_exists(source)
    if os.path.isdir(source):
        is_table = not images.image_files(Path(source)) and parquet_parts(Path(source))
        return (read_parquet_folder if is_table else images.read_images)(Path(source), options)
    if not os.path.isfile(source):  # a pipe can be read only once
        return read_table(Path(source).read_bytes(), source, options)
    dataset = _read_array(source, options)
    if dataset is not None:
        return dataset
    advice = "Add up repeated rows first, or save the tensor as .npy."
    check_memory(_BYTES_FOR_EACH_READ * os.path.getsize(source), f"reading {source}", advice)
    return read_table(Path(source).read_bytes(), source, options)


def input_files(path: str | os.PathLike[str]) -> list[Path]:
    """Return everything that reading this path reads, which no output may replace."""
    if os.fspath(path) == "-":
        return [Path("/dev/stdin")]  # which may be redirected from a file
    _check_exists(os.fspath(path))
    source = Path(path)
    return [source, *(images.image_files(source) or parquet_parts(source))] if source.is_dir() else [source]


def _check_exists(source: str) -> None:
    if not os.path.exists(source):
        hint = "The data comes first, then the spec." if "(" in source else "Check its name and folder."
        raise DataError(f"there is no file {source}. {hint}")


def _read_array(source: str, options: ReadOptions) -> Dataset | None:
    """Read a file that holds an array; return None for any other."""
    with open(source, "rb") as stream:
        start = stream.read(64)
    suffix = Path(source).suffix.lower()
    if not start:
        raise DataError(f"{source} is empty.")
    if suffix in images.SUFFIXES:
        raise DataError(f"{source} is a single image. Give the folder that holds the images.")
    if start.startswith(archives.ZIP_MARK):
        members = _members(source)
        return None if "xl/workbook.xml" in members else array_files.read_npz(source, options)
    if start.startswith(_NPY_MARK) or suffix == ".npy":
        if options.value is not None:
            raise DataError(
                f"{source} holds one array and no columns. Leave out {options.spell_value(options.value)}."
            )
        return array_files.read_npy(source)
    if start.startswith((b"# Created by Octave", b"\x89HDF")) and suffix == ".mat":
        raise DataError(
            f"{source} is not in MATLAB's binary format. Save it again with save('data.mat', '-v7')."
        )
    if start.startswith((b"MATLAB 5.0", b"MATLAB 7.3")) or suffix == ".mat":
        return array_files.read_mat(source, options)
    return array_files.read_npz(source, options) if suffix == ".npz" else None


def _members(source: str) -> list[str]:
    with archives.reporting_damage(source, "a .npz or .xlsx file"), zipfile.ZipFile(source) as archive:
        names = archive.namelist()
    if SAVED_FIT_MEMBER in names:
        raise DataError(f"{source} is a saved fit, not data. Open it with explain, draw or interactome.load.")
    if "xl/workbook.xml" not in names and not any(name.endswith(".npy") for name in names):
        raise DataError(
            f"{source} is an archive, but neither .npz nor .xlsx. Unpack it, or save the table as CSV."
        )
    return names


def read_table(raw: bytes, source: str, options: ReadOptions) -> Dataset:
    """Read a table from its content. `source` names it in messages."""
    if raw.startswith(archives.ZIP_MARK):
        return read_workbook(raw, source, options)
    if raw.startswith(b"PAR1\x15") or (raw.startswith(b"PAR1") and raw.endswith(b"PAR1")):
        return read_parquet(raw, source, options)
    for mark, what in _OTHER_FORMATS.items():
        if raw.startswith(mark):
            raise DataError(f"{source} is {what}")
    is_plain = options.header and options.header_line is None and options.layout is None
    if is_plain and (tensor := read_tensor_text(raw, source, options)):
        return tensor
    grid = read_delimited(raw, source, options)
    return from_tns(grid, options) if is_tns(source) and is_plain else from_grid(grid, options)
