"""Tensors as text: the Tensor Toolbox's files, which pyttb writes too, and Matrix Market."""

import io
import math
import re

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError
from interactome._util.memory import check_memory
from interactome._util.text import decode
from interactome._util.wording import big_number, counted, shape_text
from interactome.data import arrays
from interactome.data.dataset import Dataset
from interactome.data.options import FILE_OPTIONS, TABLE_OPTIONS, ReadOptions
from interactome.data.tables.rows import cell_notes
from interactome.data.tables.sheets import numbered_axes

# The kind of tensor, its order, and its sizes, each on a line.
_TOOLBOX = re.compile(
    rb"(sptensor|tensor|matrix|ktensor)\s*\n\s*([1-9]\d?)\s*\n((?:[ \t]*\d{1,15}\b)+)[ \t]*\n"
)
# After any byte-order mark, and without the zero bytes of UTF-16.
_FIRST_LINE = re.compile(rb"[\x80-\xff]*((?i:%%MatrixMarket)|(sptensor|k?tensor|matrix)[ \t]*[\r\n])")


def read_tensor_text(raw: bytes, source: str, options: ReadOptions) -> Dataset | None:
    """Return None for a file in any other format."""
    if not _FIRST_LINE.match(raw[:64].replace(b"\0", b"")):
        return None
    text = decode(raw, source=source, encoding=options.encoding)
    raw = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").encode()
    header = _TOOLBOX.match(raw)
    if raw.startswith(b"%%"):
        options.refuse(["value", *TABLE_OPTIONS, *FILE_OPTIONS], "a Matrix Market file")
        return _read_matrix_market(raw, source, options)
    if header is None or len(header[3].split()) != int(header[2]):
        return None
    options.refuse(["value", "na", "totals"], "a Tensor Toolbox file")
    kind, shape = header[1].decode(), tuple(map(int, header[3].split()))
    if kind == "ktensor":
        raise DataError(f"{source} holds the factors of a CP model, not data. Export full(X) instead.")
    numbers = _numbers(raw[header.end() :], source)
    if kind == "sptensor":
        return _from_coordinates(numbers, shape, source, options)
    _check_count(len(numbers), math.prod(shape), f"a tensor of {shape_text(shape)}", source)
    # A tensor's first mode runs fastest, but a matrix is written row by row.
    return arrays.from_array(numbers.reshape(shape, order="F" if kind == "tensor" else "C"))


def _numbers(text: bytes, source: str) -> NDArray[np.float64]:
    try:
        return np.array(re.sub(rb"#.*", b"", text).split(), dtype=np.float64)
    except ValueError as error:
        raise DataError(f"{source} has more than numbers below its sizes ({error}). Correct that.") from None


def _check_count(found: int, needed: int, what: str, source: str) -> None:
    if found != needed:
        raise DataError(
            f"{source} has {counted(found, 'number')} below its header, and {what} needs "
            f"{big_number(needed)}. It may have been cut short; export it again."
        )


def _from_coordinates(
    numbers: NDArray[np.float64], shape: tuple[int, ...], source: str, options: ReadOptions
) -> Dataset:
    """The count of entries, then each one's coordinates and value. They count from 1, unless one is 0."""
    count, width = int(numbers[0]) if len(numbers) and 0 <= numbers[0] < 2**53 else 0, len(shape) + 1
    _check_count(max(len(numbers) - 1, 0), count * width, f"a list of {counted(count, 'cell')}", source)
    *places, values = numbers[1:].reshape(count, width).T
    first = 0 if (np.array(places) == 0).any() else 1
    codes = np.array(places) - first
    is_good = ((codes >= 0) & (codes < np.array(shape)[:, None]) & (codes == codes.round())).all(axis=0)
    if not is_good.all():
        raise DataError(
            f"entry {is_good.argmin() + 1} of {source} is not a cell of a tensor of {shape_text(shape)}, "
            f"whose coordinates count from {first}. Correct it, or the sizes."
        )
    rows = codes.astype(np.int64)
    dataset = arrays.from_entries(numbered_axes(rows, shape, first), rows, values, 0, options)
    note = f"Took each line as {counted(len(shape), 'coordinate')}, counted from {first}, and a value."
    return dataset.noting(note, *cell_notes(dataset, options.absent))


def _read_matrix_market(raw: bytes, source: str, options: ReadOptions) -> Dataset:
    from scipy.io import mminfo, mmread

    text = raw.replace(b"\0", b"?") + b"\n"  # scipy's parser looks for the end of every line
    try:
        _, _, count, *_ = mminfo(io.BytesIO(text))
        check_memory(32 * count, f"reading {source}", "Check the sizes in its header.")
        matrix = mmread(io.BytesIO(text))
    except DataError:
        raise
    except (ValueError, OverflowError, RuntimeError) as error:
        raise DataError(f"cannot read {source} as Matrix Market ({error}). Export it again.") from None
    return arrays.from_any(matrix, options)
