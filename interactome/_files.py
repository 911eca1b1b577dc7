"""Writing files so that a failure loses nothing."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from interactome._errors import ArgumentError, InteractomeError

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"expected the name of a file, not {type(path).__name__}. Give text or a Path.")
    return Path(path)


def check_output(
    path: PathLike, *, inputs: Iterable[PathLike] = (), suffixes: Collection[str] | None = None
) -> Path:
    """Refuse a path that cannot be written or is one of the inputs, before any work is done."""
    target = as_path(path)
    if suffixes is not None and target.suffix.lower() not in suffixes:
        raise ArgumentError(f"cannot tell the format of {target}. End its name in {', '.join(suffixes)}.")
    if target.is_dir():
        raise ArgumentError(f"cannot write {target}: it is a folder. Give the name of a file.")
    if target.exists() and any(Path(source).exists() and target.samefile(source) for source in inputs):
        raise ArgumentError(f"cannot write {target}: it is also the input. Choose another name.")
    folder = target.resolve().parent
    if not folder.is_dir():
        raise ArgumentError(f"cannot write {target}: there is no folder {target.parent}. Create it first.")
    if not os.access(target if target.exists() else folder, os.W_OK):
        raise InteractomeError(f"cannot write {target}: no permission. Choose another place.")
    return target


def output_format(path: PathLike, formats: Iterable[str], *, inputs: Iterable[PathLike] = ()) -> str:
    """Check the path as `check_output` does, and give the one of the formats that its suffix names."""
    return check_output(path, inputs=inputs, suffixes=[f".{name}" for name in formats]).suffix.lower()[1:]


def draft_beside(target: Path) -> Path:
    """A hidden name in the target's own folder, where renaming is atomic."""
    return target.with_name(f".interactome-{secrets.token_hex(6)}.tmp")


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Give a binary file that takes the place of `path` only once it is whole."""
    target = check_output(path)
    if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
        with target.open("wb") as stream:
            yield stream
        return
    target = target.resolve()  # write through a link, not over it
    draft = draft_beside(target)
    try:
        with draft.open("x+b") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InteractomeError(f"cannot write {path}: {error.strerror or error}.") from error
    finally:
        draft.unlink(missing_ok=True)
