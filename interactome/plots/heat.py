"""Arrays as bars, heat maps and small multiples, with their ticks and colour keys."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator
from numpy.typing import NDArray

from interactome.diagram.text.fonts import drawable
from interactome.diagram.themes import Theme
from interactome.plots.page import LINE, Card, CardArea, column, remark, text_width

# A mode's levels along an axis of a plot.

_LONGEST_LEVEL = 32
_MOST_NAMES = 40
_SLANT = 0.71  # of a label at 45°, its height over its length


def round_ticks(most: int, *, integer: bool = False) -> MaxNLocator:
    return MaxNLocator(most, integer=integer, steps=[1, 2, 5, 10])


def short(label: object, longest: int = _LONGEST_LEVEL) -> str:
    text = drawable(f"{label:.10g}" if isinstance(label, float) else str(label))
    return text if len(text) <= longest else f"{text[: longest - 9]}…{text[-8:]}"


@dataclass(frozen=True)
class Mode:
    name: str
    levels: Sequence[object]

    def __len__(self) -> int:
        return len(self.levels)

    @property
    def room_for_names(self) -> float:
        """The length along which every level can be labelled, if they are names that cannot be guessed."""
        return len(self) * 0.92 * LINE if len(self) <= _MOST_NAMES and isinstance(self.levels[0], str) else 0


@dataclass(frozen=True)
class Ticks:
    """As many of a mode's labels as fit along `length` inches."""

    mode: Mode
    length: float

    @cached_property
    def labels(self) -> dict[int, str]:
        count = len(self.mode)
        if count * 0.9 * LINE <= self.length or count == 1:
            places = list(range(count))
        else:
            locator = round_ticks(max(1, int(self.length / 0.3)), integer=True)
            places = [int(place) for place in locator.tick_values(0, count - 1) if 0 <= place < count]
        return {place: short(self.mode.levels[place]) for place in places}

    @cached_property
    def widest(self) -> float:
        return max(map(text_width, self.labels.values()))

    @property
    def slanted(self) -> bool:
        first, *others = self.labels
        return self.widest + 0.04 > self.length * (others[0] - first if others else 1) / len(self.mode)

    @property
    def room_below(self) -> float:
        return 0.08 + LINE + (_SLANT * self.widest + 0.08 if self.slanted else 0.8 * LINE)

    @property
    def room_left(self) -> float:
        return 0.1 + LINE + self.widest

    @property
    def overhang(self) -> float:
        """How far a slanted label may reach past the left end."""
        return _SLANT * self.widest if self.slanted else 0

    def along_bottom(self, ax: Axes) -> None:
        slant: dict[str, Any] = (
            {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if self.slanted else {}
        )
        ax.set_xticks(list(self.labels), self.labels.values(), **slant)
        ax.set_xlabel(short(self.mode.name), labelpad=2)

    def along_left(self, ax: Axes) -> None:
        ax.set_yticks(list(self.labels), self.labels.values())
        ax.set_ylabel(short(self.mode.name, max(int(17 * self.length), 20)), labelpad=3)


# Colours for numbers on both sides of a neutral one, and their key.

# Less, neutral and more. The ends differ in lightness too, and grey has nothing else to tell them by.
_COLOURS = {
    "colour": ("#f2a254", "#ffffff", "#2a69ac"),
    "grey": ("#ffffff", "#c9c9c9", "#2e2e2e"),
    "dark": ("#9c5310", "#22262d", "#8fc1f0"),
}
_WIDTH, _HEIGHT = 1.9, 0.09


def diverging_scale(reach: float, theme: Theme) -> ScalarMappable:
    colours = LinearSegmentedColormap.from_list("diverging", _COLOURS[theme.name], N=255)
    return ScalarMappable(Normalize(-reach, reach), colours.with_extremes(bad=theme.paper))


def key(scale: ScalarMappable, ticks: Sequence[str], less: str, more: str) -> Card:
    """The colours as a bar, with evenly spaced ticks, between words for its two ends."""
    left = text_width(less) + 0.12

    def paint(place: CardArea) -> None:
        ax = place.moved(left, 0.02).axes(_WIDTH, _HEIGHT)
        steps = np.linspace(*scale.get_clim(), 65)
        ax.imshow(scale.to_rgba(steps[None]), aspect="auto", extent=(0, 1, 0, 1), interpolation="bilinear")
        ax.set_xticks(np.linspace(0, 1, len(ticks)), ticks, size=7.5)
        ax.set_yticks([])
        ax.spines[:].set_visible(True)
        place.moved(left - 0.1, 0.1).text(less, ha="right")
        place.moved(left + _WIDTH + 0.1, 0.1).text(more)

    return Card(left + _WIDTH + 0.12 + text_width(more), _HEIGHT + LINE + 0.02, paint)


# Arrays as bars, heat maps and small multiples of heat maps.

Array = NDArray[np.float64]

NUMBERS = FuncFormatter(lambda value, _: number(value))
_NUMBERED_CELL = 0.36  # wide enough for three digits
_LONGEST_NUMBERED = 12  # levels of a mode
_MOST_NUMBERED = 400  # cells of all slices
_MOST_SLICES = 30
_DEEPEST = {"colour": "#1f5fa3", "grey": "#404040", "dark": "#8fc1f0"}
_PICTURE_SIDE = 16  # two leading modes with this many levels are probably an image
_WIDEST_LINEAR_RANGE = 1e4
_WIDEST_GRID = 5.6
_GAP = 0.08
_BAR_ROOM = 0.7


@dataclass(frozen=True)
class Slice:
    values: Array  # which give the colours
    caption: str = ""
    texts: NDArray[np.str_] | None = None  # for each cell, a number and perhaps a small line below it


def number(value: float) -> str:
    if value < 0:
        return f"−{number(-value)}"
    if value == math.inf:
        return "∞"
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if 100 <= value < 1e7 else f"{value:.3g}" if value >= 1 else f"{value:.2g}"


def texts_of(spell: Callable[..., str], *arrays: Array) -> NDArray[np.str_] | None:
    """What to write in each cell, or None if there are too many to write in."""
    shape = arrays[0].shape
    if not fits_numbers(shape):
        return None
    return np.reshape(list(map(spell, *(array.ravel().tolist() for array in arrays))), shape)


def plane_axes(shape: Sequence[int]) -> list[int]:
    """The two axes that span a heat map. The others choose among the maps."""
    if len(shape) > 1 and min(shape[:2]) >= _PICTURE_SIDE:
        return [0, 1]
    return sorted(sorted(range(len(shape)), key=lambda axis: -shape[axis])[:2])


def slice_caption(modes: Sequence[Mode], index: Sequence[int]) -> str:
    return "\n".join(
        f"{short(mode.name)} = {short(mode.levels[at])}" for mode, at in zip(modes, index, strict=True)
    )


def fits_numbers(shape: Sequence[int]) -> bool:
    cells = math.prod(shape[axis] for axis in plane_axes(shape))
    return max(shape) <= _LONGEST_NUMBERED and min(math.prod(shape), cells * _MOST_SLICES) <= _MOST_NUMBERED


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
    """A bar for each level, with its number if there is room; a line for very many levels."""
    finite, numbered = np.where(np.isfinite(values), values, 0.0), fits_numbers(values.shape)
    texts = [number(value) for value in values] if numbered else [number(finite.max()), number(finite.min())]
    widest = max(map(text_width, texts))
    width = len(mode) * cell_width(mode, texts) if numbered else max(3.0, mode.room_for_names)
    ticks, height = Ticks(mode, width), 1.1
    left = max(0 if numbered else 0.3 + widest, ticks.overhang)

    def paint(place: CardArea) -> None:
        ax = place.moved(left, 0).axes(width, height)
        if len(mode) > 60:
            ax.plot(values, color=theme.ink, linewidth=0.7)
        else:
            drawn = ax.bar(range(len(mode)), finite, 0.7, color=theme.tensor, edgecolor=theme.ink, lw=0.5)
        low, high = min(finite.min(), 0), max(finite.max(), 0)
        room = (0.25 if numbered else 0.05) * (high - low or 1)
        ax.set(xlim=(-0.5, len(mode) - 0.5), ylim=(low and low - room, high + room))
        ax.yaxis.set(major_locator=round_ticks(4), major_formatter=NUMBERS)
        if low:
            ax.axhline(0, color=theme.ink, linewidth=0.5)
        if numbered:
            ax.bar_label(drawn, texts, padding=1.5, size=8)
            ax.set_yticks([])
            ax.spines.left.set_visible(False)
        ticks.along_bottom(ax)

    return Card(left + width, height + ticks.room_below, paint, left + width / 2)


def small_multiples(
    values: Array,
    modes: Sequence[Mode],
    scale: ScalarMappable,
    texts: NDArray[np.str_] | None,
    theme: Theme,
    *,
    has_key: bool = False,
) -> Card:
    """An array of two or more modes as a map for each slice. With `has_key` it needs no colour bar."""
    plane = plane_axes(values.shape)
    others = [mode for axis, mode in enumerate(modes) if axis not in plane]
    stack = np.moveaxis(values, plane, (-2, -1))
    written = None if texts is None else np.moveaxis(texts, plane, (-2, -1))
    slices = [
        Slice(stack[index], slice_caption(others, index), None if written is None else written[index])
        for index in islice(np.ndindex(stack.shape[:-2]), _MOST_SLICES)
    ]
    card = heat_maps(slices, modes[plane[0]], modes[plane[1]], scale, has_key=has_key)
    count = math.prod(stack.shape[:-2])
    if count == len(slices):
        return card
    return column([card, remark(f"the first {len(slices)} of {count:,} slices", theme)], gap=0.03)


def heat_maps(
    slices: Sequence[Slice], down: Mode, across: Mode, scale: ScalarMappable, *, has_key: bool = False
) -> Card:
    """Maps in a grid, with the levels along its left and lower sides, and numbers or one colour bar."""
    texts = {str(text) for piece in slices if piece.texts is not None for text in piece.texts.flat}
    has_bar = not texts and not has_key
    if texts:
        width = len(across) * cell_width(across, [line for text in texts for line in text.split("\n")])
        height = len(down) * (0.34 if any("\n" in text for text in texts) else 0.27)
    else:
        width, height = _map_size(down, across, len(slices))
    xticks, yticks = Ticks(across, width), Ticks(down, height)
    lines = [piece.caption.splitlines() for piece in slices]
    top = 0.85 * LINE * len(lines[0]) + 0.04 * bool(lines[0])
    step_x = max(width, *(text_width(line) for caption in lines for line in caption), 0) + _GAP
    step_y = top + height + _GAP
    rows = math.ceil(len(slices) / max(1, int(_WIDEST_GRID / step_x)))
    columns = math.ceil(len(slices) / rows)
    left = max(yticks.room_left, xticks.overhang)

    def paint(place: CardArea) -> None:
        for index, piece in enumerate(slices):
            line, position = divmod(index, columns)
            indent = (step_x - _GAP - width) / 2
            ax = place.moved(left + position * step_x + indent, top + line * step_y).axes(width, height)
            _heat_map(ax, piece, scale)
            if position == 0:
                yticks.along_left(ax)
            if line == rows - 1:
                xticks.along_bottom(ax)
        if has_bar:
            _colour_bar(place.moved(left + columns * step_x, top).axes(0.08, height), scale, height)

    grid = columns * step_x - _GAP
    right = _BAR_ROOM if has_bar else 0.02
    return Card(left + grid + right, rows * step_y - _GAP + xticks.room_below, paint, left + grid / 2)


def cell_width(across: Mode, texts: Sequence[str]) -> float:
    """Cells are as wide as their numbers, and widen a little to keep their labels level."""
    wanted = max(text_width(short(level)) for level in across.levels) + 0.08
    return max(_NUMBERED_CELL, wanted * (wanted < 0.7), *(text_width(text) + 0.06 for text in texts))


def _map_size(down: Mode, across: Mode, count: int) -> tuple[float, float]:
    longest = 2.6 if count == 1 else 1.7 if count <= 4 else 1.0
    cell = min(0.25, longest / max(len(down), len(across)))
    width, height = (max(cell * len(mode), min(0.2 * len(mode), 0.4 * longest)) for mode in (across, down))
    if count > 4:
        return width, height
    return max(width, across.room_for_names), max(height, down.room_for_names)


def _heat_map(ax: Axes, piece: Slice, scale: ScalarMappable) -> None:
    values = piece.values
    # Infinities, and the zeros that a logarithmic scale lacks, take the colours at the ends.
    colours = scale.to_rgba(values.clip(*scale.get_clim()))
    if piece.texts is not None:  # squares stay sharp in a PDF, where a viewer may blur an image
        ax.pcolormesh(*(np.arange(size + 1) - 0.5 for size in values.shape[::-1]), colours)
        ax.invert_yaxis()
    else:
        ax.imshow(colours, aspect="auto", interpolation="nearest" if max(values.shape) < 400 else "auto")
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set_visible(True)
    ax.set_title(piece.caption, fontsize="medium", pad=3, y=1)
    for (y, x), text in np.ndenumerate(piece.texts) if piece.texts is not None else ():
        ink = "black" if colours[y, x, :3] @ (0.3, 0.59, 0.11) > 0.5 else "white"
        first, _, second = str(text).partition("\n")
        ax.text(x, y - 0.14 * bool(second), first, ha="center", va="center", size=8.5, color=ink)
        if second:
            ax.text(x, y + 0.26, second, ha="center", va="center", size=6.5, color=ink)


def _colour_bar(ax: Axes, scale: ScalarMappable, height: float) -> None:
    bar = ax.figure.colorbar(scale, cax=ax, format=NUMBERS)
    bar.ax.yaxis.set_minor_locator(NullLocator())
    if not isinstance(scale.norm, LogNorm):
        bar.locator = round_ticks(max(2, min(5, int(height / 0.25))))
