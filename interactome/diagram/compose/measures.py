"""How large the nodes and their type are. All stages of a picture share these."""

from collections.abc import Sequence
from dataclasses import replace

from interactome.diagram.text.naming import Naming
from interactome.diagram.text.typeset import Text, typeset
from interactome.model import Model
from interactome.network.grouping import Grouping

SQUARE_HALF = 0.115 + 0.115j
COPY_HALF = 0.075 + 0.075j
_MODE_RADIUS, _LARGEST_RADIUS = 0.3, 0.4
_TENSOR_HALF = 0.35
_BARE_TENSOR_HALF = 0.17 + 0.17j
_PADDING = 0.045
_SLACK = 1.12  # for a box that must grow, as TeX sets a long superscript wider than we do


class Measures:
    """One radius for modes and one box for tensors and cores, which if `crowded` is small and bare."""

    def __init__(self, namings: Sequence[Naming], groupings: Sequence[Grouping], *, crowded: bool) -> None:
        self.crowded = crowded
        modes = [naming.mode(axis) for naming in namings for axis in range(len(naming.model.all_modes))]
        needed = max(abs(_ink(text)) for text in modes) + _PADDING
        # A little larger, if then every name fits in a circle.
        self.radius = max(needed, _MODE_RADIUS) if needed < _LARGEST_RADIUS else _MODE_RADIUS
        self._type, self.tensor_half = (
            (0, _BARE_TENSOR_HALF) if crowded else _type_and_box(namings, groupings)
        )

    def mode_half(self, text: Text) -> complex:
        """A circle if the name fits in one, else a box with round ends."""
        ink = _ink(text)
        if abs(ink) + 0.04 <= self.radius:
            return complex(self.radius, self.radius)
        return complex(max(ink.real + 0.19, self.radius), max(ink.imag + 0.12, self.radius))

    def in_tensor(self, text: Text) -> Text | None:
        return None if self.crowded else replace(text, size=self._type)


def _ink(text: Text) -> complex:
    """The half-size of a mode's name, about the centre of its node."""
    ink = typeset(text)
    return ink.half + 1j * abs(ink.lift)


def _type_and_box(namings: Sequence[Naming], groupings: Sequence[Grouping]) -> tuple[int, complex]:
    """In points and centimetres. The box grows only if the smallest type does not fit."""
    models = [naming.model for naming in namings]
    texts = [naming.tensor(k) for naming in namings for k in range(len(naming.model.tensor_axes))]
    for naming, grouping in zip(namings, groupings, strict=True):
        texts += map(naming.core, grouping.cores)
    widest, usual = max(typeset(text).half.real for text in texts), max(map(_usual_half_width, models))
    # A written name is worth a wider box.
    smallest = 9 if any(name for model in models for name, _ in model.tensors) else 8
    size = next((size for size in (10, 9) if widest * size / 10 <= usual - _PADDING), smallest)
    needed = widest * size / 10 + _PADDING
    return size, complex(_SLACK * needed if needed > usual else usual, _TENSOR_HALF)


def _usual_half_width(model: Model) -> float:
    """It hangs on the structure and not on the letters of the names, which seldom need more."""
    has_long_scripts = not model.hidden and not model.tensors and max(map(len, model.factor_axes)) == 4
    return _TENSOR_HALF + 0.07 * has_long_scripts
