"""Writing files so that a failure loses nothing, and finding those that ship with the package."""

import errno
import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, Literal, cast

from interactome._util.errors import ArgumentError, InteractomeError

PathLike = str | os.PathLike[str]

_DESCRIPTOR = re.compile(r"(?:/dev|/proc/(\d+)(?:/task/\d+)?)/fd/(\d+)")
_MOST_HELD = 2**26  # bytes of a stream's draft that stay in memory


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
    _check_name(target)
    if target.is_dir():
        raise ArgumentError(f"cannot write {target}: it is a folder. Give the name of a file.")
    if target.exists() and any(Path(source).exists() and target.samefile(source) for source in inputs):
        raise ArgumentError(f"cannot write {target}: it is also the input. Choose another name.")
    if _descriptor(target) is not None:  # it is open already, whoever owns what is behind it
        return target
    folder = target.resolve().parent
    if not folder.is_dir():
        raise ArgumentError(f"cannot write {target}: there is no folder {target.parent}. Create it first.")
    if not os.access(target if target.exists() else folder, os.W_OK):
        raise InteractomeError(f"cannot write {target}: no permission. Choose another place.")
    return target


def _check_name(target: Path) -> None:
    """Refuse a name that the system cannot follow."""
    try:
        target.stat()
    except (FileNotFoundError, NotADirectoryError):
        return
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        if getattr(error, "errno", None) == errno.ELOOP:
            cause = "its links form a loop"
        raise InteractomeError(f"cannot write {target}: {cause}. Choose another name.") from error


def _descriptor(path: Path) -> int | None:
    """The open file of this process that a name such as /dev/stdout or /dev/fd/3 leads to, if any."""
    while True:
        found = _DESCRIPTOR.fullmatch(os.path.join(os.path.realpath(path.parent), path.name))
        if found and found[1] in (None, str(os.getpid())) and path.exists():
            return int(found[2])
        if not path.is_symlink():
            return None
        path = path.parent / path.readlink()


def output_format(path: PathLike, formats: Iterable[str], *, inputs: Iterable[PathLike] = ()) -> str:
    """Check the path as `check_output` does, and give the one of the formats that its suffix names."""
    return check_output(path, inputs=inputs, suffixes=[f".{name}" for name in formats]).suffix.lower()[1:]


def draft_beside(target: Path) -> Path:
    """A hidden name in the target's own folder, where renaming is atomic."""
    return target.with_name(f".interactome-{secrets.token_hex(6)}.tmp")


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Give a binary file that takes the place of `path`, or of what it links to, only once it is whole."""
    target = check_output(path)
    descriptor = _descriptor(target)
    is_stream = descriptor is not None or (target.exists() and not target.is_file())
    try:
        with _sending(target, descriptor) if is_stream else _replacing(target.resolve()) as stream:
            yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InteractomeError(f"cannot write {path}: {error.strerror or error}.") from error


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    draft = draft_beside(target)
    try:
        with draft.open("x+b") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _sending(target: Path, descriptor: int | None) -> Iterator[BinaryIO]:
    """Write to a device, a pipe or an open file. Opening that file anew would empty it, even after >>."""
    with tempfile.SpooledTemporaryFile(_MOST_HELD) as draft:  # archives seek, which a stream cannot
        yield cast(BinaryIO, draft)
        draft.seek(0)
        for printed in filter(None, (sys.stdout, sys.stderr)):
            printed.flush()
        with open(target if descriptor is None else os.dup(descriptor), "wb") as stream:
            shutil.copyfileobj(draft, stream)


_PACKAGE = Path(__file__).resolve().parents[1]
_IN_CHECKOUT = {"grammar": "grammar", "tables": "gallery/tables"}


def shipped(name: Literal["grammar", "tables"]) -> Path:
    packaged = _PACKAGE / "_shipped" / name
    return packaged if packaged.is_dir() else _PACKAGE.parent / _IN_CHECKOUT[name]
