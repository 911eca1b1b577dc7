"""A model's modes and terms as a hypergraph, and the checks that its names and sizes must pass."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, NoReturn

from interactome._util.errors import SpecError, is_whole
from interactome._util.wording import quoted
from interactome.model.structure import junction_tree, unjoined_parents
from interactome.model.terms import (
    Term,
    basis_count,
    conditional_count,
    factors_and_gaps,
    in_order,
    tied_count,
)

MAX_MODES = 1000
PROBABILITY = "p"  # the one name that ties nothing
ELLIPSIS = "…"  # the mode that an einsum string writes as three dots
_PLAIN_NAME = re.compile(r"[^\W\d]\w*")


def check_mode_names(names: Sequence[str]) -> None:
    if not 1 <= len(names) <= MAX_MODES:
        raise SpecError(f"a model has 1 to {MAX_MODES:,} modes, and this one has {len(names):,}.")
    for name in names:
        checked_name(name, "mode")
    if len(set(names)) < len(names):
        name, _ = Counter(names).most_common(1)[0]
        raise SpecError(f'two modes are called "{name}". Give each its own name.')


def checked_name(name: object, what: str) -> str:
    if not isinstance(name, str) or not name.strip() or _has_control(name):
        raise SpecError(f"{name!r} cannot name a {what}. Use a piece of text on one line.")
    return str(name)


def _has_control(name: str) -> bool:
    return not name.isprintable() and any(unicodedata.category(c) in {"Cc", "Cs", "Zl", "Zp"} for c in name)


def checked_shape(shape: Sequence[int], names: Sequence[str]) -> tuple[int, ...]:
    if len(shape) != len(names):
        raise SpecError(f"there are {len(names)} modes and {len(shape)} sizes. Give one size for each mode.")
    return tuple(map(checked_size, names, shape))


def checked_size(name: str, size: int) -> int:
    if not is_whole(size, least=1):
        raise SpecError(f'the size of mode "{name}" is {size!r}. Give a whole number, 1 or more.')
    return int(size)


Names = tuple[str, ...]


class Hypergraph:
    """A model's modes and terms, which is all that its names, its text and its family depend on."""

    modes: Names
    shape: tuple[int, ...] | None
    # False when the order of the modes is only that of their first appearance in a spec.
    # Such a model never binds to unnamed axes.
    ordered: bool
    all_modes: Names
    result_name: str  # the left side of its formula
    # For each axis, its parents in a Bayesian network. An older pickle lacks it, hence the default.
    parent_axes: tuple[tuple[int, ...], ...] = ()
    is_approximate: bool = False  # its formula was written with ≈; that does not count for equality
    _hidden_sizes: tuple[int | None, ...]
    _terms: frozenset[Term]
    _written: tuple[tuple[str | None, tuple[int, ...]], ...]

    def __init__(
        self,
        modes: Iterable[str],
        terms: Iterable[Term],
        shape: Iterable[int] | None = None,
        *,
        ordered: bool = True,
        hidden: Mapping[str, int | None] = MappingProxyType({}),
        tensors: Iterable[tuple[str | None, Sequence[int]]] = (),
        result_name: str = "P",
        parent_axes: Sequence[Sequence[int]] = (),
        is_approximate: bool = False,
    ) -> None:
        names, tensors = tuple(modes), list(tensors)
        if any(parent_axes) and tensors:
            roots = sorted(set(range(len(parent_axes))).difference(axes[0] for _, axes in tensors))
            tensors = [(PROBABILITY, (root,)) for root in roots] + tensors
        if any(parent_axes):  # only a formula's tensors have an order of their own
            vars(self)["parent_axes"] = tuple(tuple(own if tensors else sorted(own)) for own in parent_axes)
        check_mode_names([*names, *hidden])
        vars(self).update(
            modes=tuple(map(str, names)),
            shape=checked_shape(tuple(shape), names) if shape is not None else None if names else (),
            ordered=ordered,
            is_approximate=is_approximate,
            all_modes=tuple(map(str, [*names, *hidden])),
            result_name=checked_name(result_name, "tensor"),
            _hidden_sizes=tuple(None if n is None else checked_size(name, n) for name, n in hidden.items()),
            _terms=frozenset(terms).union((axis,) for axis in range(len(names) + len(hidden))),
            _written=tuple(
                (None if name is None else checked_name(name, "tensor"), tuple(axes))
                for name, axes in tensors
            ),
        )

    @property
    def hidden(self) -> Mapping[str, int | None]:
        """The size of each hidden mode, or None where it is left open."""
        return MappingProxyType(dict(zip(self.all_modes[len(self.modes) :], self._hidden_sizes, strict=True)))

    @property
    def hidden_axes(self) -> range:
        return range(len(self.modes), len(self.all_modes))

    @property
    def parents(self) -> Mapping[str, Names]:
        """The parents of each mode in a Bayesian network; empty for a spec with no bar."""
        return MappingProxyType(dict(zip(self.all_modes, map(self.names_of, self.parent_axes), strict=False)))

    @property
    def is_directed(self) -> bool:
        return bool(self.parent_axes)

    @cached_property
    def all_sizes(self) -> tuple[int | None, ...]:
        return (*(self.shape or [None] * len(self.modes)), *self._hidden_sizes)

    @cached_property
    def tensors(self) -> tuple[tuple[str | None, Names], ...]:
        """The name and modes of each tensor as a formula wrote them; an einsum string's names are None."""
        return tuple((name, self.names_of(axes)) for name, axes in self._written)

    @cached_property
    def tensor_axes(self) -> tuple[tuple[int, ...], ...]:
        """The tensors of the network: a formula's, their axes in the written order, or else the factors.

        A directed model has one for each mode, with that axis first and then its parents.
        """
        conditionals = tuple((axis, *parents) for axis, parents in enumerate(self.parent_axes))
        return tuple(axes for _, axes in self._written) or conditionals or self.factor_axes

    @cached_property
    def ties(self) -> tuple[tuple[int, ...], ...]:
        """The groups of tensors that share a name, and so their numbers, as indices into `tensor_axes`."""
        groups = defaultdict(list)
        for index, (name, _) in enumerate(self._written):
            if name not in (None, PROBABILITY):
                groups[name].append(index)
        return tuple(tuple(group) for group in groups.values() if len(group) > 1)

    @property
    def _has_trace(self) -> bool:
        return any(len(set(axes)) < len(axes) for _, axes in self._written)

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
        return tuple(map(self.names_of, self.term_axes))

    @cached_property
    def factors(self) -> tuple[Names, ...]:
        """The maximal terms."""
        return tuple(map(self.names_of, self.factor_axes))

    @cached_property
    def removed(self) -> tuple[Names, ...]:
        """The subsets of factors that are not active."""
        return tuple(map(self.names_of, self.removed_axes))

    @cached_property
    def is_named(self) -> bool:
        return any(name != str(position) for position, name in enumerate(self.modes, 1))

    @property
    def is_hierarchical(self) -> bool:
        return not self.removed_axes

    @cached_property
    def is_decomposable(self) -> bool:
        """Whether it is a log-linear model whose fit has a closed form."""
        if self.ties or any(unjoined_parents(self.parent_axes)):
            return False
        return not self.hidden_axes and self.is_hierarchical and junction_tree(self.factor_axes) is not None

    @cached_property
    def n_params(self) -> int:
        """|B|, the normaliser included, with any hidden modes counted as if they were visible.

        A Bayesian network counts the free entries of its conditionals, and tied tensors count once.
        """
        sizes = self.known_sizes("|B|")
        if self.is_directed:
            return conditional_count(self.tensor_axes, self.ties, sizes)
        count = basis_count(self._terms, sizes)
        shapes = [tuple(sizes[axis] for axis in axes) for axes in self.tensor_axes] if self.ties else []
        ties = [group for group in self.ties if len({shapes[index] for index in group}) == 1]
        return (
            min(count, tied_count(self.tensor_axes, ties, sizes)) if ties and not self._has_trace else count
        )

    def names_of(self, axes: Iterable[int]) -> Names:
        return tuple(map(self.all_modes.__getitem__, axes))

    def known_sizes(self, purpose: str) -> tuple[int, ...]:
        """The size of every mode, hidden ones last, or a refusal that says what they are needed for."""
        if self.shape is None:
            raise missing_sizes(purpose)
        check_hidden_sizes(self, purpose)
        return (*self.shape, *filter(None, self._hidden_sizes))

    def __eq__(self, other: object) -> bool:
        return self._key == other._key if isinstance(other, Hypergraph) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("a model cannot be changed; parse another spec, or edit its graph")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    @property
    def _key(self) -> tuple[object, ...]:
        return self.all_modes, self.shape, self._hidden_sizes, self._terms, self._written, self.parent_axes

    @cached_property
    def _factors_and_gaps(self) -> tuple[list[Term], list[Term]]:
        return factors_and_gaps(self._terms)


def missing_sizes(purpose: str) -> SpecError:
    return SpecError(
        f"the sizes of the modes are needed for {purpose}. "
        "Give them in the spec, as in `modes a=3, b=4`, or with modes= or shape= (--modes, --shape)."
    )


def check_hidden_sizes(model: Hypergraph, purpose: str) -> None:
    if unsized := [name for name, size in model.hidden.items() if size is None]:
        raise SpecError(
            f"the hidden mode {quoted(unsized[0])} has no size, which is needed for {purpose}. "
            f"Give it in the hidden line, `hidden {quote(unsized[0])}=5`, or as a generator's rank: cp(5)."
        )


def quote(name: str) -> str:
    """A name as a spec has it: bare where that reads back the same, else in quotes."""
    if _PLAIN_NAME.fullmatch(name) and name.isidentifier() and unicodedata.is_normalized("NFKC", name):
        return name
    return '"' + name.replace('"', '""') + '"'
