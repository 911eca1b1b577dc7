"""A comparison as a picture: error against the number of parameters."""

import math
import textwrap
from collections.abc import Sequence
from typing import Protocol

from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from interactome.diagram.text.fonts import drawable
from interactome.diagram.themes import Theme, theme_named
from interactome.plots.heat import NUMBERS, round_ticks
from interactome.plots.page import LINE, Card, CardArea, Picture, row, text_width

_WIDTH, _HEIGHT = 2.7, 2.3
_LEFT, _BELOW = 0.6, 0.42
_KEY_COLUMNS = 52


class ComparedSpec(Protocol):
    @property
    def spec(self) -> str: ...
    @property
    def n_params(self) -> int: ...
    @property
    def kl(self) -> float: ...
    @property
    def relative_error(self) -> float: ...
    @property
    def converged(self) -> bool: ...


def plot_comparison(rows: Sequence[ComparedSpec], theme_name: str, title: str | None) -> Picture:
    theme = theme_named(theme_name)
    counts = [entry.n_params for entry in rows]

    def body() -> Card:
        kl = _panel(counts, [entry.kl for entry in rows], "KL divergence", theme)
        if math.isnan(rows[0].relative_error):  # as with unanswered items
            return row([kl, _key(rows)], gap=0.2)
        error = _panel(counts, [entry.relative_error for entry in rows], "relative error", theme)
        return row([kl, error, _key(rows)], gap=0.2)

    return Picture(body, theme, title, [entry.spec for entry in rows])


def _panel(counts: Sequence[int], errors: Sequence[float], name: str, theme: Theme) -> Card:
    def paint(place: CardArea) -> None:
        ax = place.moved(_LEFT, 0).axes(_WIDTH, _HEIGHT)
        ax.plot(*zip(*_frontier(counts, errors), strict=True), color=theme.accent, linewidth=0.8, ls=":")
        ax.scatter(counts, errors, 16, theme.accent, zorder=3, clip_on=False)
        _scales(ax, counts)
        ax.set(xlabel="parameters", ylabel=name)
        _number_points(ax, counts, errors)

    return Card(_LEFT + _WIDTH, _HEIGHT + _BELOW, paint)


def _frontier(counts: Sequence[int], errors: Sequence[float]) -> list[tuple[int, float]]:
    """The specs that no smaller one beats."""
    best: list[tuple[int, float]] = []
    for count, error in sorted(zip(counts, errors, strict=True)):
        if not best or error < best[-1][1]:
            best.append((count, error))
    return best


def _scales(ax: Axes, counts: Sequence[int]) -> None:
    if max(counts) > 20 * min(counts):
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.xaxis.set_major_locator(round_ticks(5, integer=True))
    ax.margins(0.1)
    ax.set_ylim(bottom=0)
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_formatter(NUMBERS)


def _number_points(ax: Axes, counts: Sequence[int], errors: Sequence[float]) -> None:
    """Points too close for a number each share one list of numbers."""
    ax.get_xlim()  # settles the limits that the transform uses
    near = 0.13 * ax.figure.dpi
    clusters: list[list[int]] = []
    pixels = ax.transData.transform(list(zip(counts, errors, strict=True)))
    for index, pixel in enumerate(pixels):
        cluster = next(
            (members for members in clusters if abs(pixel - pixels[members[0]]).max() < near), None
        )
        if cluster is None:
            clusters.append([index])
        else:
            cluster.append(index)
    for members in clusters:
        label = ", ".join(str(index + 1) for index in members)
        corner = max(counts[index] for index in members), max(errors[index] for index in members)
        ax.annotate(label, corner, (3, 3), textcoords="offset points")


def _key(rows: Sequence[ComparedSpec]) -> Card:
    lines = []
    for number, entry in enumerate(rows, 1):
        text = drawable(entry.spec) + ("" if entry.converged else "  (not converged)")
        wrapped = textwrap.wrap(text, _KEY_COLUMNS, max_lines=4, placeholder=" …")
        lines += [("" if index else str(number), line) for index, line in enumerate(wrapped)]

    def paint(place: CardArea) -> None:
        for index, (number, line) in enumerate(lines, 1):
            place.moved(0.15, index * LINE).text(number, ha="right")
            place.moved(0.27, index * LINE).text(line)

    return Card(0.32 + max(text_width(line) for _, line in lines), (len(lines) + 0.5) * LINE, paint)
