"""Colours for numbers on both sides of a neutral one, and their key."""

from collections.abc import Sequence

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize

from interactome.diagram.plots.cards import LINE, Card, CardArea, text_width
from interactome.diagram.themes import Theme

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
