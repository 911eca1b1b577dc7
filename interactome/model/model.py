"""The model: which modes interact."""

from __future__ import annotations

import math
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

from interactome._arguments import is_whole
from interactome._errors import SpecError
from interactome.model.structure import junction_tree
from interactome.model.terms import Term, factors_and_gaps, in_order

if TYPE_CHECKING:
    import networkx as nx
    import numpy as np
    from numpy.typing import NDArray

MAX_MODES = 1000

Names = tuple[str, ...]


class Model:
    """An immutable set of interacting modes, made by `parse` or `from_graph`.

    >>> import interactome as ia
    >>> model = ia.parse("(a,b) (b,c)", shape=(2, 3, 4), modes=["a", "b", "c"])
    >>> model.factors, model.n_params
    ((('a', 'b'), ('b', 'c')), 15)
    """

    modes: Names
    shape: tuple[int, ...] | None
    # False when the order of the modes is only that of their first appearance in a spec.
    # Such a model never binds to unnamed axes.
    ordered: bool
    _terms: frozenset[Term]

    def __init__(
        self,
        modes: Iterable[str],
        terms: Iterable[Term],
        shape: Iterable[int] | None = None,
        *,
        ordered: bool = True,
    ) -> None:
        names = _checked_names(tuple(modes))
        vars(self).update(
            modes=names,
            shape=None if shape is None else _checked_shape(tuple(shape), names),
            ordered=ordered,
            _terms=frozenset(terms).union((axis,) for axis in range(len(names))),
        )

    @cached_property
    def term_axes(self) -> tuple[Term, ...]:
        return in_order(self._terms)

    @cached_property
    def factor_axes(self) -> tuple[Term, ...]:
        return in_order(self._factors_and_gaps[0])

    @cached_property
    def removed_axes(self) -> tuple[Term, ...]:
        return in_order(self._factors_and_gaps[1])

    @cached_property
    def terms(self) -> tuple[Names, ...]:
        """Every active term, sorted by length and then position."""
        return self._named(self.term_axes)

    @cached_property
    def factors(self) -> tuple[Names, ...]:
        """The maximal terms."""
        return self._named(self.factor_axes)

    @cached_property
    def removed(self) -> tuple[Names, ...]:
        """The subsets of factors that are not active."""
        return self._named(self.removed_axes)

    @cached_property
    def is_named(self) -> bool:
        return any(name != str(position) for position, name in enumerate(self.modes, 1))

    @property
    def is_hierarchical(self) -> bool:
        return not self.removed_axes

    @cached_property
    def is_decomposable(self) -> bool:
        """Whether the fit has a closed form."""
        return self.is_hierarchical and junction_tree(self.factor_axes) is not None

    @cached_property
    def n_params(self) -> int:
        """|B|, the normaliser included."""
        free = [size - 1 for size in self._sizes("|B|")]
        return 1 + sum(math.prod(map(free.__getitem__, term)) for term in self._terms)

    def basis(self) -> NDArray[np.int64]:
        """B as an array of shape (|B|, D): 0-based, in lexicographic order, the origin first."""
        from interactome.model.basis import build_basis

        return build_basis(self.term_axes, self._sizes("B"), self.n_params)

    @property
    def graph(self) -> nx.Graph:
        """A new factor graph, which the caller may edit and hand to `from_graph`."""
        from interactome.model.graph import to_graph

        return to_graph(self)

    def __str__(self) -> str:
        from interactome.model.text import spec_text

        return spec_text(self)

    def __repr__(self) -> str:
        return f"Model({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return self._key == other._key if isinstance(other, Model) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("a model cannot be changed; parse another spec, or edit its graph")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    @property
    def _key(self) -> tuple[object, ...]:
        return self.modes, self.shape, self._terms

    @cached_property
    def _factors_and_gaps(self) -> tuple[list[Term], list[Term]]:
        return factors_and_gaps(self._terms)

    def _named(self, terms: Iterable[Term]) -> tuple[Names, ...]:
        return tuple(tuple(map(self.modes.__getitem__, term)) for term in terms)

    def _sizes(self, purpose: str) -> tuple[int, ...]:
        if self.shape is None:
            raise missing_sizes(purpose)
        return self.shape


def missing_sizes(purpose: str) -> SpecError:
    return SpecError(
        f"the sizes of the modes are needed for {purpose}. "
        "Give them in the spec, as in `modes a=3, b=4`, or with modes= or shape= (--modes, --shape)."
    )


def _checked_names(names: Names) -> Names:
    if not 1 <= len(names) <= MAX_MODES:
        raise SpecError(f"a model has 1 to {MAX_MODES:,} modes, and this one has {len(names):,}.")
    for name in names:
        if not isinstance(name, str) or not name.strip() or _has_control(name):
            raise SpecError(f"{name!r} cannot name a mode. Use a piece of text on one line.")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise SpecError(f'two modes are called "{name}". Give each its own name.')
    return tuple(map(str, names))


def _has_control(name: str) -> bool:
    return not name.isprintable() and any(unicodedata.category(c) in {"Cc", "Cs", "Zl", "Zp"} for c in name)


def _checked_shape(shape: tuple[int, ...], names: Names) -> tuple[int, ...]:
    if len(shape) != len(names):
        raise SpecError(f"there are {len(names)} modes and {len(shape)} sizes. Give one size for each mode.")
    for name, size in zip(names, shape, strict=True):
        if not is_whole(size, least=1):
            raise SpecError(f'the size of mode "{name}" is {size!r}. Give a whole number, 1 or more.')
    return tuple(map(int, shape))
