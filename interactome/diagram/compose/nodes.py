"""The size, the look and the label of each node."""

from dataclasses import replace
from functools import cached_property

from interactome.diagram.options import Options
from interactome.diagram.scene import Node
from interactome.diagram.text.naming import Naming
from interactome.diagram.text.typeset import Text, typeset
from interactome.model import Model, Term
from interactome.network.grouping import Grouping

MODE_RADIUS = 0.3
SQUARE_HALF = 0.115 + 0.115j
COPY_HALF = 0.075 + 0.075j
_TENSOR_HALF = 0.35
_PADDING = 0.045
_BARE_TENSOR_HALF = 0.17 + 0.17j


class NodeMaker:
    """Makes the nodes of one model. In a `crowded` picture, tensors are small and have no label.

    An id names a place: a node that has it in two views is at the same point in both.
    """

    def __init__(self, model: Model, grouping: Grouping, options: Options, *, crowded: bool) -> None:
        self.model, self.grouping, self.options, self.crowded = model, grouping, options, crowded
        self.naming = Naming(model, options.labels)

    def mode(self, axis: int, at: complex, prefix: str = "m") -> tuple[Node, Text]:
        half = self.mode_halves[axis]
        node = self._node(f"{prefix}{axis + 1}", "mode", at, half, min(half.imag, self._circle), (axis,))
        return node, self.naming.mode(axis)

    def square(self, term: Term, at: complex, *, removed: bool) -> tuple[Node, None]:
        return self._node(_term_id(term), "removed" if removed else "factor", at, SQUARE_HALF, 0, term), None

    def copy(self, axis: int, at: complex) -> tuple[Node, None]:
        return self._node(f"copy{axis + 1}", "copy", at, COPY_HALF, COPY_HALF.real, (axis,)), None

    def tensor(self, term: Term, at: complex) -> tuple[Node, Text | None]:
        node = self._node(_term_id(term), "tensor", at, self.tensor_half, 0.07, term)
        return node, self._in_tensor(self.naming.tensor(self.naming.index_of(term)))

    def core(self, index: int, at: complex) -> tuple[Node, Text | None]:
        core = self.grouping.cores[index]
        factors = [self.model.factor_axes[factor] for factor in core.factors]
        node = Node(
            f"core{index + 1}",
            "core",
            at,
            self.tensor_half,
            0.07,
            "core" if core.copies or core.site is not None else "tensor",
            self.names(factors[0] if core.site is None else (core.site,)),
            any(self.is_highlighted(factor) for factor in factors),
        )
        return node, self._in_tensor(self._core_text(index))

    def names(self, term: Term) -> tuple[str, ...]:
        return tuple(self.model.modes[axis] for axis in term)

    def is_highlighted(self, term: Term, axis: int | None = None) -> bool:
        """Whether a term's node is highlighted, or its wire to `axis`."""
        return any(axis is None or axis in asked for asked in self._highlights.get(term, ()))

    @cached_property
    def mode_halves(self) -> list[complex]:
        """A circle if the name fits in one, else a box with round ends."""
        halves = []
        for axis in range(len(self.model.modes)):
            text = self.naming.mode(axis)
            ink = typeset(text)
            width, height = ink.half.real, ink.half.imag + abs(ink.lift)
            if abs(complex(width, height)) + 0.04 <= self._circle:
                halves.append(complex(self._circle, self._circle))
            else:
                halves.append(complex(max(width + 0.19, self._circle), max(height + 0.12, self._circle)))
        return halves

    @cached_property
    def tensor_half(self) -> complex:
        """One size for all tensors and cores. It grows only if the smallest type does not fit."""
        if self.crowded:
            return _BARE_TENSOR_HALF
        needed = self._widest_label * self._tensor_type / 10 + _PADDING
        # A box that must grow gets some slack, as TeX sets a long superscript wider than we do.
        return complex(
            1.12 * needed if needed > self._usual_half_width else self._usual_half_width, _TENSOR_HALF
        )

    @cached_property
    def _usual_half_width(self) -> float:
        """It hangs on the structure and not on the letters of the names, which seldom need more."""
        return _TENSOR_HALF + 0.07 * (max(map(len, self.model.factor_axes)) == 4)

    @cached_property
    def _tensor_type(self) -> float:
        """The size of the labels in tensors and cores, in points."""
        room = self._usual_half_width - _PADDING
        return next((size for size in (10, 9) if self._widest_label * size / 10 <= room), 8)

    @cached_property
    def _widest_label(self) -> float:
        texts = [
            *map(self.naming.tensor, range(len(self.model.factor_axes))),
            *map(self._core_text, range(len(self.grouping.cores))),
        ]
        return max(typeset(text).half.real for text in texts)

    def _in_tensor(self, text: Text) -> Text | None:
        return None if self.crowded else replace(text, size=self._tensor_type)

    @cached_property
    def _circle(self) -> float:
        """One radius for all modes: a little larger if then every name fits in a circle."""
        inks = [typeset(self.naming.mode(axis)) for axis in range(len(self.model.modes))]
        needed = max(abs(ink.half + 1j * abs(ink.lift)) for ink in inks) + 0.045
        return max(needed, MODE_RADIUS) if needed < 0.4 else MODE_RADIUS

    @cached_property
    def _highlights(self) -> dict[Term, list[Term]]:
        """The highlighted terms that each node shows. One with no square shows on its factors."""
        shown: dict[Term, list[Term]] = {}
        for term in self.options.highlight:
            has_node = len(term) == 1 or self.options.all_terms or term in self.model.removed_axes
            for holder in [term] if has_node else (f for f in self.model.factor_axes if set(term) <= set(f)):
                shown.setdefault(holder, []).append(term)
        return shown

    def _core_text(self, index: int) -> Text:
        core = self.grouping.cores[index]
        if core.site is not None:
            return self.naming.core((core.site,))
        factor = self.model.factor_axes[core.factors[0]]
        return self.naming.core(factor) if core.copies else self.naming.tensor(self.naming.index_of(factor))

    def _node(self, id_: str, kind: str, at: complex, half: complex, radius: float, term: Term) -> Node:
        return Node(id_, kind, complex(at), half, radius, kind, self.names(term), self.is_highlighted(term))


def _term_id(term: Term) -> str:
    return "f" + "-".join(str(axis + 1) for axis in term)
