"""How a model or a result shows itself in a notebook, without importing what draws it."""

from collections.abc import Callable
from typing import ClassVar


class Displayed:
    """An object whose HTML comes from a function that the package's `__init__` hands down."""

    _to_html: ClassVar[Callable[[object], str | None]]

    def _repr_html_(self) -> str | None:
        return Displayed._to_html(self)
