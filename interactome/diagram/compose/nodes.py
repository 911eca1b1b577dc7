"""The size, the look and the label of each node."""

from collections import Counter
from dataclasses import replace
from functools import cached_property

from interactome.diagram.casting import mode_numbers
from interactome.diagram.options import Options, Target
from interactome.diagram.scene import Node
from interactome.diagram.text.naming import Naming
from interactome.diagram.text.typeset import Text, typeset
from interactome.model import Model, Term
from interactome.network.grouping import Core, Grouping

MODE_RADIUS = 0.3
SQUARE_HALF = 0.115 + 0.115j
COPY_HALF = 0.075 + 0.075j
_TENSOR_HALF = 0.35
_PADDING = 0.045
_BARE_TENSOR_HALF = 0.17 + 0.17j


class NodeMaker:
    """Makes the nodes of one model. In a `crowded` picture, tensors are small and have no label.

    An id names a place: a node that has it in two views is at the same point in both. `peers` are the makers
    of all stages, which share their sizes and ids.
    """

    def __init__(self, model: Model, grouping: Grouping, options: Options, *, crowded: bool) -> None:
        self.model, self.grouping, self.options, self.crowded = model, grouping, options, crowded
        self.naming = Naming(model, options.labels)
        self.peers = [self]

    def mode(self, axis: int, at: complex, prefix: str = "m") -> tuple[Node, Text]:
        half, kind = self.mode_halves[axis], "hidden" if axis in self.model.hidden_axes else "mode"
        node = self._node(
            f"{prefix}{self._numbers[axis]}", kind, at, half, min(half.imag, self._circle), (axis,)
        )
        return node, self.naming.mode(axis)

    def square(self, target: Target, at: complex, *, removed: bool = False) -> tuple[Node, None]:
        """The square of a tensor, or of a term that is none."""
        return self._node(
            self._id(target), "removed" if removed else "factor", at, SQUARE_HALF, 0, target
        ), None

    def copy(self, axis: int, at: complex) -> tuple[Node, None]:
        return self._node(f"copy{self._numbers[axis]}", "copy", at, COPY_HALF, COPY_HALF.real, (axis,)), None

    def tensor(self, index: int, at: complex) -> tuple[Node, Text | None]:
        node = self._node(self._id(index), "tensor", at, self.tensor_half, 0.07, index)
        return node, self._in_tensor(self.naming.tensor(index))

    def core(self, index: int, at: complex) -> tuple[Node, Text | None]:
        core = self.grouping.cores[index]
        node = Node(
            f"core{index + 1}",
            "core",
            at,
            self.tensor_half,
            0.07,
            "tensor" if _is_one_tensor(core) else "core",
            self.names(self._core_term(core)),
            any(map(self.is_highlighted, core.tensors)),
        )
        return node, self._in_tensor(self._core_text(core))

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
    def mode_halves(self) -> list[complex]:
        """A circle if the name fits in one, else a box with round ends."""
        halves = []
        for axis in range(len(self.model.all_modes)):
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
        return _TENSOR_HALF + 0.07 * any(
            not model.hidden and not model.tensors and max(map(len, model.factor_axes)) == 4
            for model in self._models
        )

    @cached_property
    def _tensor_type(self) -> float:
        """The size of the labels in tensors and cores, in points."""
        room = self._usual_half_width - _PADDING
        # A written name is worth a wider box.
        smallest = 9 if any(name for model in self._models for name, _ in model.tensors) else 8
        return next((size for size in (10, 9) if self._widest_label * size / 10 <= room), smallest)

    @cached_property
    def _widest_label(self) -> float:
        texts = [peer.naming.tensor(k) for peer in self.peers for k in range(len(peer.model.tensor_axes))]
        texts += [peer._core_text(core) for peer in self.peers for core in peer.grouping.cores]
        return max(typeset(text).half.real for text in texts)

    def _in_tensor(self, text: Text) -> Text | None:
        return None if self.crowded else replace(text, size=self._tensor_type)

    @cached_property
    def _circle(self) -> float:
        """One radius for all modes: a little larger if then every name fits in a circle."""
        inks = [typeset(peer.naming.mode(axis)) for peer in self.peers for axis in range(len(peer._numbers))]
        needed = max(abs(ink.half + 1j * abs(ink.lift)) for ink in inks) + 0.045
        return max(needed, MODE_RADIUS) if needed < 0.4 else MODE_RADIUS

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

    @cached_property
    def _numbers(self) -> list[int]:
        """What each axis is called in ids."""
        return [number + 1 for number in mode_numbers(self._models)[self.peers.index(self)]]

    @property
    def _models(self) -> list[Model]:
        return [peer.model for peer in self.peers]

    def _core_term(self, core: Core) -> Term:
        return self.model.factor_axes[core.factors[0]] if core.site is None else (core.site,)

    def _core_text(self, core: Core) -> Text:
        if _is_one_tensor(core):
            return self.naming.tensor(core.tensors[0])
        return self.naming.core(self._core_term(core))

    def _node(self, id_: str, kind: str, at: complex, half: complex, radius: float, target: Target) -> Node:
        names = self.names(self.axes(target))
        return Node(id_, kind, complex(at), half, radius, kind, names, self.is_highlighted(target))


def _is_one_tensor(core: Core) -> bool:
    return len(core.tensors) == 1 and not core.copies and core.site is None
