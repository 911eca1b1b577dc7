"""Optional libraries, imported when a feature needs them."""

from importlib import import_module
from types import ModuleType

from interactome._errors import InteractomeError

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
