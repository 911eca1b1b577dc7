"""The id, the size, the look and the label of each node."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from interactome.diagram.geometry import larger, reach, unsigned
from interactome.diagram.options import Options, Style, Target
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
        self.shapes: dict[tuple[object, ...], complex] = {}  # nodes of one shape have one size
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


# Other shapes than the usual, each large enough for its label.

_CORNER = 0.07  # the radius of a tensor's corners
_IN_A_SHAPE = 0.05 + 0.05j  # the least gap around its label
_DOT_HALF = 0.085 + 0.085j


def _fitted(style: Style, text: Text | None, least: float) -> complex:
    """The half-size of a shape that holds the text, and looks as large as a box with the side 2 * least."""
    ink = (_ink(text) if text else 0j) + _IN_A_SHAPE
    match style.shape:
        case "box":
            return complex(max(ink.real + 0.03, least), max(ink.imag + 0.03, least))
        case "circle":
            return max(abs(ink - _IN_A_SHAPE) + _PADDING, 1.03 * least) * (1 + 1j)
        case "diamond":
            height = max(1.36 * least, min(ink.real + ink.imag, 2.6 * ink.imag))
            return complex(max(height, ink.real / (1 - ink.imag / height)), height)
        case "triangle":
            along, across = float(reach(ink, style.direction)), float(reach(ink, 1j * style.direction))
            length, width = 1.3 * least, 1.4 * least
            growth = min(max(along / length + across / width, 1), 1.2)
            width = max(width * growth, across / 0.6)
            length = max(length * growth, along / (1 - across / width))
            return complex(unsigned(complex(length, width) * style.direction))
    return _DOT_HALF if style.shape == "dot" else 0j


def label_place(node: Node, text: Text) -> complex:
    """In a triangle, as near to its centre of mass as there is room."""
    middle = node.at + 1j * typeset(text).lift
    if node.shape != "triangle":
        return middle
    ink, sideways = _ink(text) + _IN_A_SHAPE, 1j * node.direction
    length, along = reach(node.half, node.direction), reach(ink, node.direction)
    furthest = 2 * length * (1 - reach(ink, sideways) / reach(node.half, sideways)) - along
    return complex(middle + (max(min(2 * length / 3, furthest), along) - length) * node.direction)


def styled(node: Node, style: Style, text: Text | None, half: complex = 0j) -> Node:
    """The node as the caller wants it, with room for the text and no smaller than `half`."""
    node = replace(node, fill=style.fill or node.fill)
    if style.shape is None:
        return node
    half = larger(half, _fitted(style, text, min(node.half.imag, _TENSOR_HALF)))
    radius = {"box": _CORNER, "circle": half.imag, "dot": half.imag}.get(style.shape, 0)
    return replace(node, half=half, radius=radius, shape=style.shape, direction=style.direction)


# The id, the look and the label of each node.

_PLAIN = Style()


def node_makers(
    models: Sequence[Model],
    options: Sequence[Options],
    views: Sequence[str],
    *,
    crowded: bool,
    is_arranged: bool = False,
) -> list["NodeMaker"]:
    """One for each stage. They share their measures, and a mode has one number in the ids of all."""
    namings = [Naming(model, own.labels) for model, own in zip(models, options, strict=True)]
    groupings = [*map(group_cores, models)]
    measures = Measures(namings, groupings, crowded=crowded)
    stages = zip(namings, groupings, options, mode_numbers(models), strict=True)
    makers = [NodeMaker(*stage, measures, views, is_arranged) for stage in stages]
    for maker in makers:
        for target, style in maker.options.styles.items():
            node, _ = maker.tensor(target, 0j) if isinstance(target, int) else maker.mode(target[0], 0j)
            measures.shapes[_shape_key(style, target)] = node.half
    return makers


def _shape_key(style: Style, target: Target) -> tuple[object, ...]:
    return style.shape, bool(style.direction.real), isinstance(target, int)


class NodeMaker:
    """Makes the nodes of one model. An id names a place: in two views it is at the same point."""

    def __init__(
        self,
        naming: Naming,
        grouping: Grouping,
        options: Options,
        numbers: Sequence[int],
        measures: Measures,
        views: Sequence[str],
        is_arranged: bool,
    ) -> None:
        self.model, self.naming, self.grouping = naming.model, naming, grouping
        self.options, self.measures, self.tensor_half = options, measures, measures.tensor_half
        self.views = ["network" if view == "equation" else view for view in views]  # those that are shown
        self.is_arranged = is_arranged  # for these views alone, and not as a step of the conversion
        self._numbers = [number + 1 for number in numbers]  # what each axis is called in ids

    @cached_property
    def mode_halves(self) -> list[complex]:
        return [self.mode(axis, 0j)[0].half for axis in range(len(self._numbers))]

    def mode(self, axis: int, at: complex, prefix: str = "m") -> tuple[Node, Text]:
        text, kind = self.naming.mode(axis), "hidden" if axis in self.model.hidden_axes else "mode"
        half = self.measures.mode_half(text)
        radius = min(half.imag, self.measures.radius)
        node = self._node(f"{prefix}{self._numbers[axis]}", kind, at, half, radius, (axis,))
        # A circle around a long name would dwarf the others.
        is_usual = self.style((axis,)).shape == "circle"
        node = replace(node, fill=self.style((axis,)).fill) if is_usual else self._styled(node, (axis,), text)
        return node, text

    def square(self, target: Target, at: complex, *, removed: bool = False) -> tuple[Node, Text | None]:
        """The square of a tensor, or of a term that is none. A shape is its own if no tensor shows it."""
        style = self.style(target) if isinstance(target, int) else _PLAIN
        if isinstance(target, int) and style.shape and self.views == ["interactions"]:
            node, text = self.tensor(target, at)
            return replace(node, kind="factor"), text
        node = self._node(self.id_of(target), "removed" if removed else "factor", at, SQUARE_HALF, 0, target)
        return replace(node, fill=style.fill), None

    def copy(self, axis: int, at: complex) -> tuple[Node, Text | None]:
        """A dot. That of a hidden mode takes the mode's style, unless the mode itself is shown."""
        node = self._node(f"copy{self._numbers[axis]}", "copy", at, COPY_HALF, COPY_HALF.real, (axis,))
        style = self.style((axis,)) if axis in self.model.hidden_axes and len(self.views) == 1 else _PLAIN
        if style.shape in (None, "dot"):
            return replace(node, fill=style.fill), None
        mode, text = self.mode(axis, at)
        return replace(mode, id=node.id, kind="copy", style="mode"), text

    def tensor(self, index: int, at: complex) -> tuple[Node, Text | None]:
        node = self._node(self.id_of(index), "tensor", at, self.tensor_half, _CORNER, index)
        text = self.measures.in_tensor(self.naming.tensor(index))
        return self._styled(node, index, text), text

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
        text = self.measures.in_tensor(self.naming.core(core))
        return self._styled(node, core.tensors[0], text) if core.is_one_tensor else node, text

    def result(self) -> tuple[Node, Text]:
        """The left side of the formula, which looks like a core."""
        text, style = self.naming.result(), self.options.result_style
        half = _fitted(Style("box"), text, _TENSOR_HALF)
        node = Node("result", "tensor", 0j, half, _CORNER, "core", self.model.modes)
        return styled(node, style, text), text

    def style(self, target: Target) -> Style:
        return self.options.styles.get(target, _PLAIN)

    def _styled(self, node: Node, target: Target, text: Text | None) -> Node:
        if (style := self.style(target)) is _PLAIN:
            return node
        return styled(node, style, text, self.measures.shapes.get(_shape_key(style, target), 0j))

    def names(self, term: Term) -> tuple[str, ...]:
        return tuple(self.model.all_modes[axis] for axis in term)

    def is_highlighted(self, target: Target, axis: int | None = None) -> bool:
        """Whether the node of a tensor or term is highlighted, or its wire to `axis`."""
        return any(axis is None or axis in asked for asked in self._highlights.get(target, ()))

    def is_in_a_highlight(self, term: Term) -> bool:
        """Whether a highlighted term or tensor has all these modes."""
        return any(set(term) <= set(self.axes(target)) for target in self.options.highlight)

    def axes(self, target: Target) -> Term:
        return tuple(sorted(set(self.model.tensor_axes[target]))) if isinstance(target, int) else target

    @cached_property
    def outlined(self) -> bool:
        """Whether cores get outlines. They would hide the bonds of a network that is written as one."""
        options, cores = self.options, self.grouping.cores
        if self.model.hidden or (self.is_arranged and "cores" not in self.views):
            return False
        if any(len(set(axes)) < len(axes) for axes in self.model.tensor_axes):
            return False
        is_shaped = any(style.shape for target, style in options.styles.items() if isinstance(target, int))
        return not is_shaped and all(len(core.tensors) == len(core.factors) for core in cores)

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

    def id_of(self, target: Target) -> str:
        return self._tensor_ids[target] if isinstance(target, int) else self._term_id(target)

    def _term_id(self, term: Term) -> str:
        return "f" + "-".join(map(str, sorted(self._numbers[axis] for axis in term)))

    def _node(self, id_: str, kind: str, at: complex, half: complex, radius: float, target: Target) -> Node:
        names = self.names(self.axes(target))
        return Node(id_, kind, complex(at), half, radius, kind, names, self.is_highlighted(target))
