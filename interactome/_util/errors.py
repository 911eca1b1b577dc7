"""The errors and warnings that users see, with those for a bad argument or a missing library."""

from collections.abc import Iterable
from importlib import import_module
from numbers import Integral
from types import ModuleType


class InteractomeError(Exception):
    """Something that was asked for cannot be done; the message names the cause and the fix."""

    __module__ = "interactome"


class ArgumentError(InteractomeError, ValueError):
    """An argument of the wrong kind, or with a value that it cannot take."""


class SpecError(InteractomeError, ValueError):
    """A mistake in a spec, a graph or the modes given with them.

    Where the mistake has a place in a text, `line` and `column` count from 1 and
    `text[start:end]` is the cause.
    """

    __module__ = "interactome"

    line: int | None = None
    column: int | None = None
    start: int | None = None
    end: int | None = None


class DataError(InteractomeError, ValueError):
    """Data or a file that cannot be read or fitted as it is."""

    __module__ = "interactome"


class InteractomeWarning(UserWarning):
    """The result stands, but with a limit that the user should know."""

    __module__ = "interactome"


class ConvergenceWarning(InteractomeWarning):
    """A fit stopped before it reached its tolerance."""

    __module__ = "interactome"


def one_of(value: object, choices: Iterable[str], what: str) -> str:
    *others, last = known = list(choices)
    if not isinstance(value, str) or value not in known:
        raise ArgumentError(f"{what} cannot be {value!r}. Choose {', '.join(others)} or {last}.")
    return value


def is_whole(number: object, *, least: int) -> bool:
    return isinstance(number, Integral) and not isinstance(number, bool) and int(number) >= least


def check_whole(name: str, number: object, *, least: int) -> None:
    if not is_whole(number, least=least):
        raise DataError(f"{name} is {number!r}. Give a whole number, {least} or more.")


_EXTRA_OF = {
    "imagecodecs": "images",
    "narwhals": "arrow",
    "pyarrow": "arrow",
    "openpyxl": "excel",
    "tifffile": "images",
    "starlette": "serve",
    "uvicorn": "serve",
}


class MissingExtraError(InteractomeError, ImportError):
    """A feature was asked for without the library that it needs."""


def require(module: str) -> ModuleType:
    """Import an optional module, or say what to install."""
    try:
        return import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        raise MissingExtraError(
            f"this needs {library}, which is not installed. Run `pip install {library}`, "
            f'or `pip install ".[{_EXTRA_OF.get(library, library)}]"` in a clone of interactome.'
        ) from error
