"""Sentences on how data was read."""

import inspect
import warnings
from collections.abc import Iterable

from interactome._errors import InteractomeWarning


class Doubt(str):
    """A note on a guess that could change the result. It is worded, and given, as a warning."""

    def warn(self) -> None:
        """Warn at the caller's own line, however deep in the package the data was read."""
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").startswith("interactome."):
            frame, level = frame.f_back, level + 1
        warnings.warn(str(self), InteractomeWarning, stacklevel=level)


def sentences(notes: Iterable[str]) -> tuple[str, ...]:
    """Return notes and doubts alike as plain sentences."""
    return tuple(note[:1].upper() + note[1:] for note in notes)
