"""Check the outline of a MATLAB file, because scipy's reader can crash on a broken one."""

import mmap
import struct
import zlib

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
