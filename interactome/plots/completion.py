"""A completion as a picture: the slices with the most gaps, before and after."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from interactome.diagram.themes import Theme, theme_named
from interactome.plots.fitted import LabelledFit, diagram_card, modes_of, user_texts, with_caveat
from interactome.plots.heat import (
    NUMBERS,
    Mode,
    Slice,
    Ticks,
    colour_scale,
    heat_maps,
    number,
    plane_axes,
    round_ticks,
    short,
    slice_caption,
    texts_of,
)
from interactome.plots.page import LINE, Card, CardArea, Picture, column, heading, row, text_width

_MOST_SLICES = 3
_MOST_POINTS = 400  # on a curve
_CURVE_WIDTH, _CURVE_HEIGHT = 4.2, 1.2


class Gaps(NamedTuple):
    """The completed values, and the masks of the missing and the undetermined cells."""

    filled: NDArray[Any]
    missing: NDArray[Any]
    undetermined: NDArray[Any]


def plot_completion(fit: LabelledFit, cells: Gaps, theme_name: str, title: str | None) -> Picture:
    theme = theme_named(theme_name)
    modes = modes_of(fit, fit.dims)
    if len(modes) == 1:
        modes, cells = [Mode(" ", [" "]), *modes], Gaps(*(array[None] for array in cells))
    plane = plane_axes(cells.filled.shape)
    others = [mode for axis, mode in enumerate(modes) if axis not in plane]
    stacks = Gaps(*(np.moveaxis(array, plane, (-2, -1)) for array in cells))

    def body() -> Card:
        rows = []
        for index in _telling_slices(stacks.missing):
            piece = Gaps(
                stacks.filled[index].astype(np.float64), stacks.missing[index], stacks.undetermined[index]
            )
            caption = slice_caption(others, index).replace("\n", ",  ")
            card = _slice_card(piece, modes[plane[0]], modes[plane[1]], theme)
            rows.append(column([heading(caption, theme), card], gap=0.02, centred=False) if caption else card)
        counts = (
            f"{np.count_nonzero(cells.missing):,} of {cells.missing.size:,} cells filled in, "
            f"{np.count_nonzero(cells.undetermined):,} of them undetermined"
        )
        slices = column([heading(counts, theme), *rows, _legend(theme)], gap=0.12)
        diagram = diagram_card(fit.model, ("interactions",), theme)
        return with_caveat(row([diagram, slices], gap=0.3, align=0.5), fit, theme)

    return Picture(body, theme, title, user_texts(fit))


def _telling_slices(missing: NDArray[np.bool_]) -> list[tuple[int, ...]]:
    """The slice with the most gaps, then those with the most gaps where no earlier one has any."""
    masks = missing.reshape(-1, *missing.shape[-2:])
    shown = np.zeros(masks.shape[1:], dtype=bool)
    chosen: list[int] = []
    while len(chosen) < _MOST_SLICES:
        news = (masks & ~shown).sum(axis=(1, 2))
        if chosen and not news.any():
            break
        chosen.append(int(news.argmax()))
        shown |= masks[chosen[-1]]
    return [tuple(map(int, np.unravel_index(flat, missing.shape[:-2]))) for flat in sorted(chosen)]


def _slice_card(piece: Gaps, down: Mode, across: Mode, theme: Theme) -> Card:
    stages = {"observed": np.where(piece.missing, np.nan, piece.filled), "completed": piece.filled}
    slices = [Slice(values, caption, texts_of(number, values)) for caption, values in stages.items()]
    maps = heat_maps(slices, down, across, colour_scale(piece.filled, theme))
    return row([maps, _curve(piece, down, across, theme)], gap=0.05, align=0.5)


def _curve(piece: Gaps, down: Mode, across: Mode, theme: Theme) -> Card:
    """The slice read row by row, over the rows that hold the most gaps."""
    count = min(len(down), max(1, _MOST_POINTS // len(across)))
    first = int(np.convolve(piece.missing.sum(axis=1), np.ones(count), "valid").argmax())
    values, missing, undetermined = (array[first : first + count].ravel() for array in piece)
    along = Mode(down.name, down.levels[first : first + count]) if count > 1 else across
    ticks = Ticks(along, _CURVE_WIDTH)
    left = max(0.2 + text_width(number(values.max())), ticks.overhang)
    x = (np.arange(len(values)) + 0.5) * len(along) / len(values) - 0.5
    edges = np.linspace(-0.5, len(along) - 0.5, len(values) + 1)

    def paint(place: CardArea) -> None:
        ax = place.moved(left, LINE).axes(_CURVE_WIDTH, _CURVE_HEIGHT)
        for shaded, alpha in (missing, 0.12), (undetermined, 0.3):
            ax.stairs(
                shaded,
                edges,
                fill=True,
                color=theme.muted,
                alpha=alpha,
                lw=0,
                transform=ax.get_xaxis_transform(),
            )
        dots: dict[str, Any] = {
            "marker": "o",
            "markersize": 3 if len(values) <= 60 else 0.9,
            "markeredgewidth": 0,
        }
        ax.plot(x, np.where(missing, np.nan, values), color=theme.ink, linewidth=0.6, **dots)
        ax.plot(x, np.where(missing, values, np.nan), color=theme.accent, linewidth=1.1, **dots)
        ax.set_xlim(edges[0], edges[-1])
        ax.yaxis.set(major_locator=round_ticks(4), major_formatter=NUMBERS)
        ticks.along_bottom(ax)
        name = short(down.name)
        ax.set_xlabel(
            f"{name}, and within it {short(across.name)}" if count > 1 else _row_name(down, first, across)
        )

    return Card(left + _CURVE_WIDTH, LINE + _CURVE_HEIGHT + ticks.room_below, paint)


def _row_name(down: Mode, level: int, across: Mode) -> str:
    return short(across.name) + (f", at {slice_caption([down], [level])}" if len(down) > 1 else "")


def _legend(theme: Theme) -> Card:
    handles: Sequence[Line2D | Patch] = [
        Line2D([], [], color=theme.ink, linewidth=0.6, label="observed"),
        Line2D([], [], color=theme.accent, linewidth=1.1, label="filled in"),
        Patch(color=theme.muted, alpha=0.12, linewidth=0, label="gap"),
        Patch(color=theme.muted, alpha=0.38, linewidth=0, label="undetermined"),
    ]

    def paint(place: CardArea) -> None:
        ax = place.axes(_CURVE_WIDTH, LINE)
        ax.set_axis_off()
        ax.legend(handles=handles, ncols=len(handles), loc="center")

    return Card(_CURVE_WIDTH, LINE, paint)
