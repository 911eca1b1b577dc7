"""What a model or a result needs from the parts above it, which it may not import."""

from collections.abc import Callable
from typing import Any, ClassVar


class Displayed:
    """An object whose HTML comes from a function that the package's `__init__` hands down."""

    _to_html: ClassVar[Callable[[object], str | None]]

    def _repr_html_(self) -> str | None:
        return Displayed._to_html(self)


class Refitted:
    """A result that can be fitted to new data, by a method that is handed down likewise."""

    _fold_in: ClassVar[Callable[..., Any]]
