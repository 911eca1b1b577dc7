"""A finished picture of a result, laid out from cards that know their size before anything is drawn."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from interactome._util.errors import one_of
from interactome._util.files import PathLike, atomic_write, output_format
from interactome.diagram.options import check_title
from interactome.diagram.render.axes import figure_bytes, house_style, png_bundle
from interactome.diagram.text.fonts import drawable, warn_of_missing_glyphs
from interactome.diagram.text.typeset import INCH, Run, Text, typeset, words
from interactome.diagram.themes import Theme

# Laying out a page from cards, each of which knows its size before anything is drawn.
#
# Lengths are in inches from the top left. A cell or a letter thus has the same size in every picture.

TEXT_SIZE = 8.5
LINE = 0.17


@dataclass(frozen=True)
class CardArea:
    figure: Figure
    x: float
    y: float

    def moved(self, right: float, down: float) -> CardArea:
        return CardArea(self.figure, self.x + right, self.y + down)

    def axes(self, width: float, height: float) -> Axes:
        across, up = self.figure.get_size_inches()
        return self.figure.add_axes(
            (self.x / across, 1 - (self.y + height) / up, width / across, height / up)
        )

    def text(self, text: str, **style: Any) -> None:
        across, up = self.figure.get_size_inches()
        self.figure.text(self.x / across, 1 - self.y / up, text, **style)

    def rule(self, width: float, colour: str) -> None:
        ends, y = [self.x, self.x + width], self.figure.get_figheight() - self.y
        self.figure.add_artist(
            Line2D(ends, [y, y], lw=0.5, color=colour, transform=self.figure.dpi_scale_trans)
        )


@dataclass(frozen=True)
class Card:
    width: float
    height: float
    paint: Callable[[CardArea], None]
    middle: float | None = None  # of the plot itself, where its labels make the card lopsided


def row(cards: Sequence[Card], *, gap: float, align: float = 0) -> Card:
    """Side by side; `align` is 0 for their tops and 0.5 for their middles."""
    if len(cards) == 1:
        return cards[0]
    height = max(card.height for card in cards)

    def paint(place: CardArea) -> None:
        for card in cards:
            card.paint(place.moved(0, align * (height - card.height)))
            place = place.moved(card.width + gap, 0)

    return Card(sum(card.width + gap for card in cards) - gap, height, paint)


def column(cards: Sequence[Card], *, gap: float, centred: bool = True) -> Card:
    """One below the other, with their middles or else their left sides in line."""
    anchors = [(card.middle or card.width / 2) if centred else 0 for card in cards]
    indents = [max(anchors) - anchor for anchor in anchors]

    def paint(place: CardArea) -> None:
        for card, indent in zip(cards, indents, strict=True):
            card.paint(place.moved(indent, 0))
            place = place.moved(0, card.height + gap)

    width = max(indent + card.width for card, indent in zip(cards, indents, strict=True))
    return Card(width, sum(card.height + gap for card in cards) - gap, paint, max(anchors))


def flow(cards: Sequence[Card], *, width: float, gap: float) -> Card:
    """In rows, like words in lines."""
    rows = [row(line, gap=gap) for line in wrapped(cards, width=width, gap=gap)]
    return column(rows, gap=gap, centred=False)


def wrapped(cards: Sequence[Card], *, width: float, gap: float) -> list[list[Card]]:
    lines = [[cards[0]]]
    for card in cards[1:]:
        if sum(other.width + gap for other in lines[-1]) + card.width > width:
            lines.append([])
        lines[-1].append(card)
    return lines


def padded(card: Card, margin: float) -> Card:
    return Card(
        card.width + 2 * margin,
        card.height + 2 * margin,
        lambda place: card.paint(place.moved(margin, margin)),
    )


def heading(text: str | Text, theme: Theme, *, size: float = 10) -> Card:
    """Text set as the diagrams set theirs."""
    text = words(text, size, width=70) if isinstance(text, str) else text
    ink = typeset(text)
    width, height = 2 * ink.half.real / INCH, max(2 * ink.half.imag / INCH, LINE)

    def paint(place: CardArea) -> None:
        figure = place.figure
        centre = complex(place.x + width / 2, figure.get_figheight() - place.y - height / 2)
        points = centre + (ink.vertices + 1j * ink.lift) / INCH
        if len(points):
            path = Path(np.column_stack([points.real, points.imag]), ink.codes)
            figure.add_artist(
                PathPatch(path, transform=figure.dpi_scale_trans, facecolor=theme.ink, linewidth=0)
            )

    return Card(width, height, paint)


def remark(text: str, theme: Theme, *, width: float = 6.5) -> Card:
    """A few words of explanation, in lines of about this width."""
    text = drawable(text)
    lines = textwrap.wrap(text, max(int(len(text) * width / text_width(text)), 1))

    def paint(place: CardArea) -> None:
        for index, line in enumerate(lines):
            place.moved(0, (index + 0.7) * LINE).text(line, color=theme.muted)

    return Card(max(map(text_width, lines)), len(lines) * LINE, paint)


def section(title: str, explanation: str, body: Card | None, theme: Theme) -> Card:
    """A part of a page, under a title and a line on how to read it."""
    parts = [heading(title, theme, size=11)]
    if explanation:
        parts.append(remark(explanation, theme, width=max(body.width, 2.4) if body else 6.5))
    top = column(parts, gap=0.03, centred=False)
    return top if body is None else column([top, body], gap=0.1, centred=False)


def text_width(text: str) -> float:
    return 2 * typeset(Text(text, ((Run(text),),), TEXT_SIZE)).half.real / INCH


# A finished picture of a result.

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
