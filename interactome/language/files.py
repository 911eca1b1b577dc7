"""Spec files."""

import os
from pathlib import Path

from interactome._errors import DataError, SpecError
from interactome._text import decode
from interactome.language.limits import MAX_BYTES

_MOST_BYTES = 4 * MAX_BYTES + 4  # the longest spec in UTF-32, with its byte-order mark


def read_spec(path: str | os.PathLike[str]) -> str:
    """The text of a .ia file, whatever its encoding and line endings."""
    with Path(path).open("rb") as file:
        raw = file.read(_MOST_BYTES + 1)
    if len(raw) > _MOST_BYTES:
        raise SpecError(f"{path} is longer than the limit of 1 MB for a spec. Is it the data instead?")
    try:
        text = decode(raw, source=str(path))
    except DataError as error:
        raise SpecError(str(error)) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
