"""Arrays as bars, heat maps and small multiples of heat maps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.ticker import FuncFormatter, NullLocator
from numpy.typing import NDArray

from interactome.diagram.plots.cards import LINE, Card, Place, text_width
from interactome.diagram.plots.ticks import Mode, Ticks, round_ticks, short
from interactome.diagram.themes import Theme

Array = NDArray[np.float64]

NUMBERS = FuncFormatter(lambda value, _: number(value))
_NUMBERED_CELL = 0.36  # wide enough for three digits
_MOST_NUMBERED = 8
_DEEPEST = {"colour": "#1f5fa3", "grey": "#404040", "dark": "#8fc1f0"}
_PICTURE_SIDE = 16  # two leading modes with this many levels are probably an image
_WIDEST_LINEAR_RANGE = 1e4
_WIDEST_GRID = 5.6
_GAP = 0.08
_BAR_ROOM = 0.7


@dataclass(frozen=True)
class Slice:
    values: Array
    caption: str = ""


def number(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e6 else f"{value:.3g}" if value >= 1 else f"{value:.2g}"


def plane_axes(shape: Sequence[int]) -> list[int]:
    """The two axes that span a heat map. The others choose among the maps."""
    if min(shape[:2]) >= _PICTURE_SIDE:
        return [0, 1]
    return sorted(sorted(range(len(shape)), key=lambda axis: -shape[axis])[:2])


def slice_caption(modes: Sequence[Mode], index: Sequence[int]) -> str:
    return "\n".join(
        f"{short(mode.name)} = {short(mode.levels[at])}" for mode, at in zip(modes, index, strict=True)
    )


def fits_numbers(down: Mode, across: Mode) -> bool:
    return max(len(down), len(across)) <= _MOST_NUMBERED


def colour_scale(values: Array, theme: Theme, *, pale: bool = False) -> ScalarMappable:
    """Linear, unless that would leave nearly every cell in one colour. Pale colours go behind numbers."""
    finite = values[np.isfinite(values)]
    positive = finite[finite > 0]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0, 1)
    if positive.size and high / _WIDEST_LINEAR_RANGE > np.median(positive):
        norm: Normalize = LogNorm(positive.min(), high)
    else:
        norm = Normalize(low if high > low * (1 + 1e-9) else 0, high or 1)
    if pale:
        colours: Colormap = LinearSegmentedColormap.from_list("pale", [theme.paper, _DEEPEST[theme.name]])
    else:
        colours = matplotlib.colormaps["gray" if theme.name == "grey" else "viridis"]
    return ScalarMappable(norm, colours.with_extremes(bad=theme.paper))


def bars(values: Array, mode: Mode, theme: Theme) -> Card:
    width, height = min(max(0.4 * len(mode), 0.9), 3.0), 1.1
    ticks = Ticks(mode, width)
    left = max(0.2 + text_width(number(values.max())), 0.35, ticks.overhang)

    def paint(place: Place) -> None:
        ax = place.moved(left, 0).axes(width, height)
        if len(mode) <= 60:
            ax.bar(range(len(mode)), values, 0.7, color=theme.tensor, edgecolor=theme.ink, linewidth=0.5)
        else:
            ax.plot(values, color=theme.ink, linewidth=0.7)
        ax.set(xlim=(-0.5, len(mode) - 0.5), ylim=(0, None))
        ax.yaxis.set(major_locator=round_ticks(4), major_formatter=NUMBERS)
        ticks.along_bottom(ax)

    return Card(left + width, height + ticks.room_below, paint, left + width / 2)


def heat_maps(slices: Sequence[Slice], down: Mode, across: Mode, scale: ScalarMappable) -> Card:
    """Maps in a grid, with the levels along its left and lower sides, and numbers or one colour bar."""
    numbered = fits_numbers(down, across)
    width, height = _table_size(down, across) if numbered else _map_size(down, across, len(slices))
    xticks, yticks = Ticks(across, width), Ticks(down, height)
    lines = [piece.caption.splitlines() for piece in slices]
    top = 0.85 * LINE * len(lines[0]) + 0.04 * bool(lines[0])
    step_x = max(width, *(text_width(line) for caption in lines for line in caption), 0) + _GAP
    step_y = top + height + _GAP
    rows = math.ceil(len(slices) / max(1, int(_WIDEST_GRID / step_x)))
    columns = math.ceil(len(slices) / rows)
    left = max(yticks.room_left, xticks.overhang)

    def paint(place: Place) -> None:
        for index, piece in enumerate(slices):
            line, position = divmod(index, columns)
            indent = (step_x - _GAP - width) / 2
            ax = place.moved(left + position * step_x + indent, top + line * step_y).axes(width, height)
            _heat_map(ax, piece, scale, numbered=numbered)
            if position == 0:
                yticks.along_left(ax)
            if line == rows - 1:
                xticks.along_bottom(ax)
        if not numbered:
            _colour_bar(place.moved(left + columns * step_x, top).axes(0.08, height), scale, height)

    grid = columns * step_x - _GAP
    right = 0.02 if numbered else _BAR_ROOM
    return Card(left + grid + right, rows * step_y - _GAP + xticks.room_below, paint, left + grid / 2)


def _table_size(down: Mode, across: Mode) -> tuple[float, float]:
    """Cells widen a little to keep their labels level."""
    wanted = max(text_width(short(level)) for level in across.levels) + 0.08
    return len(across) * (max(wanted, _NUMBERED_CELL) if wanted < 0.65 else _NUMBERED_CELL), len(down) * 0.3


def _map_size(down: Mode, across: Mode, count: int) -> tuple[float, float]:
    longest = 2.6 if count == 1 else 1.7 if count <= 4 else 1.0
    cell = min(0.25, longest / max(len(down), len(across)))
    width, height = (max(cell * len(mode), min(0.2 * len(mode), 0.4 * longest)) for mode in (across, down))
    return width, height


def _heat_map(ax: Axes, piece: Slice, scale: ScalarMappable, *, numbered: bool) -> None:
    values = piece.values
    # Zeros, which a logarithmic scale lacks, take the lowest colour.
    colours = scale.to_rgba(np.maximum(values, scale.norm.vmin or 0))
    if numbered:  # squares stay sharp in a PDF, where a viewer may blur an image
        ax.pcolormesh(*(np.arange(size + 1) - 0.5 for size in values.shape[::-1]), colours)
        ax.invert_yaxis()
    else:
        ax.imshow(colours, aspect="auto", interpolation="nearest" if max(values.shape) < 400 else "auto")
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set_visible(True)
    ax.set_title(piece.caption, fontsize="medium", pad=3, y=1)
    for (y, x), value in np.ndenumerate(values) if numbered else ():
        if np.isfinite(value):
            is_light = colours[y, x, :3] @ (0.3, 0.59, 0.11) > 0.5
            text = number(value)
            size = 8 if len(text) <= 5 else 5.5
            ax.text(x, y, text, ha="center", va="center", size=size, color="black" if is_light else "white")


def _colour_bar(ax: Axes, scale: ScalarMappable, height: float) -> None:
    bar = ax.figure.colorbar(scale, cax=ax, format=NUMBERS)
    bar.ax.yaxis.set_minor_locator(NullLocator())
    if not isinstance(scale.norm, LogNorm):
        bar.locator = round_ticks(max(2, min(5, int(height / 0.25))))
