"""A finished picture of a result."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from interactome._arguments import one_of
from interactome._files import PathLike, atomic_write, output_format
from interactome.diagram.figures import figure_bytes, house_style, png_bundle
from interactome.diagram.options import check_title
from interactome.diagram.plots.cards import TEXT_SIZE, Card, CardArea, column, heading, padded
from interactome.diagram.text.fonts import warn_of_missing_glyphs
from interactome.diagram.themes import Theme

FORMATS = ("png", "svg", "pdf")
_MARGIN = 0.15


class Picture:
    """A plotted result. It shows itself in Jupyter, and `save` writes it to a file."""

    def __init__(
        self, body: Callable[[], Card], theme: Theme, title: str | None, texts: Sequence[str]
    ) -> None:
        check_title(title)
        self._theme, self._texts = theme, [*texts, title or ""]
        with self._style():
            card = column([heading(title, theme, size=12), body()], gap=0.2) if title else body()
            page = padded(card, _MARGIN)
            self.figure = Figure(figsize=(page.width, page.height), facecolor=theme.paper)
            page.paint(CardArea(self.figure, 0, 0))
        warn_of_missing_glyphs(self._texts)

    def save(self, path: PathLike, *, dpi: float | None = None) -> None:
        """Write the picture as .png, .svg or .pdf."""
        content = self.to_bytes(output_format(path, FORMATS), dpi=dpi)
        with atomic_write(path) as stream:
            stream.write(content)

    def to_bytes(self, format: str, *, dpi: float | None = None) -> bytes:
        """What `save` would write."""
        with self._style():
            return figure_bytes(self.figure, one_of(format, FORMATS, "the format"), dpi=dpi)

    def __repr__(self) -> str:
        return "<Picture>"

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        with self._style():
            return png_bundle(self.figure)

    @contextmanager
    def _style(self) -> Iterator[None]:
        ink = self._theme.ink
        settings: dict[Any, Any] = {
            "font.size": TEXT_SIZE,
            "text.hinting": "no_hinting",  # so that text is as wide as its card expects, at any resolution
            "axes.facecolor": self._theme.paper,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "legend.frameon": False,
            **dict.fromkeys(["axes.linewidth", "xtick.major.width", "ytick.major.width"], 0.5),
            **dict.fromkeys(
                ["xtick.major.size", "ytick.major.size", "xtick.major.pad", "ytick.major.pad"], 2
            ),
            **dict.fromkeys(
                ["text.color", "axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"], ink
            ),
        }
        with house_style(self._texts), matplotlib.rc_context(settings):
            yield
