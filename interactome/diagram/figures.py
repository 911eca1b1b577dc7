"""What every picture made with matplotlib needs: a fixed style, safe text and repeatable files."""

import io
import math
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from interactome._errors import ArgumentError
from interactome.diagram.text.fonts import families_for

DEFAULT_DPI = 200
_MOST_PIXELS = 12e6  # unless the caller asks for a resolution
_PIXEL_LIMIT = 400e6
_LONGEST_SIDE = 65000
_NO_DATES = {
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "png": {"Software": None},
}
_NOT_STYLE = ("backend", "backend_fallback", "interactive")
_style_lock = threading.RLock()  # rcParams are shared by all threads


@contextmanager
def house_style(texts: Iterable[str] = ()) -> Iterator[None]:
    """matplotlib's defaults in place of the caller's rcParams, which are put back afterwards.

    Text made inside is never read as mathematics, and has fonts for all characters of `texts`.
    Pass users' text through `fonts.drawable` first.
    """
    settings = {key: value for key, value in dict.items(matplotlib.rcParamsDefault) if key not in _NOT_STYLE}
    settings.update(
        {
            "font.family": families_for(texts),
            "mathtext.fontset": "cm",
            "text.parse_math": False,
            "svg.hashsalt": "interactome",
        }
    )
    with _style_lock:
        changed = {
            key: value for key, value in settings.items() if dict.get(matplotlib.rcParams, key) != value
        }
        with matplotlib.rc_context(changed):
            yield


def figure_bytes(figure: Figure, format: str, *, dpi: float | None = None) -> bytes:
    """A figure as svg, pdf or png, with no date in it. Call it inside `house_style`."""
    buffer = io.BytesIO()
    resolution = _resolution(figure, dpi) if format == "png" else DEFAULT_DPI
    # Packing a PNG harder takes longer than drawing it, and saves little.
    packing: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if format == "png" else {}
    figure.savefig(buffer, format=format, dpi=resolution, metadata=_NO_DATES[format], **packing)
    return buffer.getvalue()


def pdf_pages(figures: Iterable[Figure]) -> bytes:
    """Likewise, with a page for each figure."""
    from matplotlib.backends.backend_pdf import PdfPages

    buffer = io.BytesIO()
    with PdfPages(buffer, metadata=_NO_DATES["pdf"]) as pages:
        for figure in figures:
            pages.savefig(figure, dpi=DEFAULT_DPI)
    return buffer.getvalue()


def png_bundle(figure: Figure) -> tuple[dict[str, Any], dict[str, Any]]:
    """What `_repr_mimebundle_` returns to show a figure once, sharp on a dense screen."""
    return {"image/png": figure_bytes(figure, "png")}, {"image/png": {"width": shown_width(figure)}}


def shown_width(figure: Figure) -> int:
    """In a notebook's pixels."""
    return round(figure.get_figwidth() * 110)


def _resolution(figure: Figure, dpi: float | None) -> float:
    width, height = figure.get_size_inches()
    if dpi is None:
        return min(
            DEFAULT_DPI, math.sqrt(_MOST_PIXELS / (width * height)), _LONGEST_SIDE / 2 / max(width, height)
        )
    highest = min(math.sqrt(_PIXEL_LIMIT / (width * height)), _LONGEST_SIDE / max(width, height))
    if isinstance(dpi, bool) or not isinstance(dpi, Real) or not 10 <= dpi <= highest:
        raise ArgumentError(
            f"dpi cannot be {dpi!r}. For this picture give a number from 10 to {int(highest)}."
        )
    return dpi
