"""The id, the look and the label of each node."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from interactome.diagram.casting import mode_numbers
from interactome.diagram.compose.measures import COPY_HALF, SQUARE_HALF, Measures
from interactome.diagram.options import Options, Target
from interactome.diagram.scene import Node
from interactome.diagram.text.naming import Naming
from interactome.diagram.text.typeset import Text
from interactome.model import Model, Term
from interactome.network.grouping import Grouping, group_cores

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
