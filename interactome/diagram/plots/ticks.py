"""A mode's levels along an axis of a plot."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from interactome.diagram.plots.cards import LINE, text_width
from interactome.diagram.text.fonts import drawable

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
