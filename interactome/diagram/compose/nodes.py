"""The id, the size, the look and the label of each node."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from interactome.diagram.options import Options, Target
from interactome.diagram.scene import Node
from interactome.diagram.skeleton import mode_numbers
from interactome.diagram.text.naming import Naming
from interactome.diagram.text.typeset import Text, typeset
from interactome.model import Model, Term
from interactome.network.coarse_graining import Grouping, group_cores

# How large the nodes and their type are. All stages of a picture share these.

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


# The id, the look and the label of each node.

_CORNER = 0.07  # the radius of a tensor's corners


def node_makers(models: Sequence[Model], options: Sequence[Options], *, crowded: bool) -> list["NodeMaker"]:
    """One for each stage. They share their measures, and a mode has one number in the ids of all."""
    namings = [Naming(model, own.labels) for model, own in zip(models, options, strict=True)]
    groupings = [*map(group_cores, models)]
    measures = Measures(namings, groupings, crowded=crowded)
    stages = zip(namings, groupings, options, mode_numbers(models), strict=True)
    return [NodeMaker(*stage, measures) for stage in stages]


class NodeMaker:
    """Makes the nodes of one model. An id names a place: in two views it is at the same point."""

    def __init__(
        self, naming: Naming, grouping: Grouping, options: Options, numbers: Sequence[int], measures: Measures
    ) -> None:
        self.model, self.naming, self.grouping = naming.model, naming, grouping
        self.options, self.measures, self.tensor_half = options, measures, measures.tensor_half
        self.mode_halves = [measures.mode_half(naming.mode(axis)) for axis in range(len(numbers))]
        self._numbers = [number + 1 for number in numbers]  # what each axis is called in ids

    def mode(self, axis: int, at: complex, prefix: str = "m") -> tuple[Node, Text]:
        half, kind = self.mode_halves[axis], "hidden" if axis in self.model.hidden_axes else "mode"
        radius = min(half.imag, self.measures.radius)
        node = self._node(f"{prefix}{self._numbers[axis]}", kind, at, half, radius, (axis,))
        return node, self.naming.mode(axis)

    def square(self, target: Target, at: complex, *, removed: bool = False) -> tuple[Node, None]:
        """The square of a tensor, or of a term that is none."""
        kind = "removed" if removed else "factor"
        return self._node(self._id(target), kind, at, SQUARE_HALF, 0, target), None

    def copy(self, axis: int, at: complex) -> tuple[Node, None]:
        return self._node(f"copy{self._numbers[axis]}", "copy", at, COPY_HALF, COPY_HALF.real, (axis,)), None

    def tensor(self, index: int, at: complex) -> tuple[Node, Text | None]:
        node = self._node(self._id(index), "tensor", at, self.tensor_half, _CORNER, index)
        return node, self.measures.in_tensor(self.naming.tensor(index))

    def core(self, index: int, at: complex) -> tuple[Node, Text | None]:
        core = self.grouping.cores[index]
        node = Node(
            f"core{index + 1}",
            "core",
            at,
            self.tensor_half,
            _CORNER,
            "tensor" if core.is_one_tensor else "core",
            self.names(core.term(self.model)),
            any(map(self.is_highlighted, core.tensors)),
        )
        return node, self.measures.in_tensor(self.naming.core(core))

    def names(self, term: Term) -> tuple[str, ...]:
        return tuple(self.model.all_modes[axis] for axis in term)

    def is_highlighted(self, target: Target, axis: int | None = None) -> bool:
        """Whether the node of a tensor or term is highlighted, or its wire to `axis`."""
        return any(axis is None or axis in asked for asked in self._highlights.get(target, ()))

    def axes(self, target: Target) -> Term:
        return tuple(sorted(self.model.tensor_axes[target])) if isinstance(target, int) else target

    @cached_property
    def outlined(self) -> bool:
        """Whether cores get outlines. They would hide the bonds of a network that is written as one."""
        cores = self.grouping.cores
        return not self.model.hidden and all(len(core.tensors) == len(core.factors) for core in cores)

    @cached_property
    def _highlights(self) -> dict[Target, list[Term]]:
        """The highlighted terms that each node shows. One with no square shows on its tensors."""
        tensors = [set(axes) for axes in self.model.tensor_axes]
        shown: dict[Target, list[Term]] = {}
        for target in self.options.highlight:
            term, holders = self.axes(target), [target]
            if isinstance(target, tuple):
                holders += [index for index, axes in enumerate(tensors) if axes == set(term)]
                has_node = len(term) == 1 or self.options.all_terms or term in self.model.removed_axes
                if len(holders) == 1 and not has_node:
                    holders += [index for index, axes in enumerate(tensors) if axes > set(term)]
            for holder in holders:
                shown.setdefault(holder, []).append(term)
        return shown

    @cached_property
    def _tensor_ids(self) -> list[str]:
        """Tensors on the same modes are told apart by a number."""
        ids, seen = [], Counter[Term]()
        for term in map(self.axes, range(len(self.model.tensor_axes))):
            seen[term] += 1
            ids.append(self._term_id(term) + f"x{seen[term]}" * (seen[term] > 1))
        return ids

    def _id(self, target: Target) -> str:
        return self._tensor_ids[target] if isinstance(target, int) else self._term_id(target)

    def _term_id(self, term: Term) -> str:
        return "f" + "-".join(map(str, sorted(self._numbers[axis] for axis in term)))

    def _node(self, id_: str, kind: str, at: complex, half: complex, radius: float, target: Target) -> Node:
        names = self.names(self.axes(target))
        return Node(id_, kind, complex(at), half, radius, kind, names, self.is_highlighted(target))
