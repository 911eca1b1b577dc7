"""The modes of a spec: what the modes line, the caller and the data say, and whether they agree."""

import re
import reprlib
from collections import Counter
from collections.abc import Iterable, KeysView, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import islice
from typing import Any

from interactome._util.errors import is_whole
from interactome._util.text import split_modes
from interactome._util.wording import counted
from interactome.language import tree
from interactome.language.mistakes import (
    MAX_DIGITS,
    Mistake,
    Span,
    closest,
    listing,
    quoted,
    shortened,
    too_many_modes,
)
from interactome.language.scanning import loose
from interactome.model import MAX_MODES

# Two sources with rules of their own: data may have modes to spare, and a spec's order binds no axis.
DATA = "the data"
SPEC = "the spec"
MODES_LINE = "the modes line"

_NUMBERED = re.compile(r"(.*?)([0-9]{1,18})")


@dataclass(frozen=True)
class Modes:
    """What one source says about the modes."""

    names: tuple[str, ...]
    sizes: tuple[int | None, ...]
    source: str  # as messages call it, such as "the modes line" or "shape="
    span: Span | None = None
    spans: Mapping[str, Span] = field(default_factory=dict)

    @classmethod
    def unnamed(cls, sizes: Sequence[int | None], source: str) -> "Modes":
        return cls(positions(len(sizes)), tuple(sizes), source)

    @cached_property
    def is_named(self) -> bool:
        return self.names != positions(len(self.names))

    @property
    def shape(self) -> tuple[int, ...] | None:
        known = tuple(size for size in self.sizes if size is not None)
        return known if len(known) == len(self.sizes) else None

    def find(self, name: str) -> int | None:
        """The axis of that name or, failing that, of the one name that differs only as pasted text does."""
        axis = self._axes.get(name)
        return self._loose_axes.get(loose(name)) if axis is None else axis

    @cached_property
    def _axes(self) -> dict[str, int]:
        return {name: axis for axis, name in enumerate(self.names)}

    @cached_property
    def _loose_axes(self) -> dict[str, int | None]:
        axes: dict[str, int | None] = {}
        for axis, key in enumerate(map(loose, self.names)):
            axes[key] = None if key in axes else axis
        return axes

    def unknown(self, name: str, span: Span | None) -> Mistake:
        meant = closest(name, self.names)
        if len(name) > 1 and len(set(name)) == len(name) and all(letter in self._axes for letter in name):
            guess = f"for a term of several modes, write ({shortened(','.join(name))})."
        elif meant:
            guess = f"did you mean {quoted(meant)}?"
        else:
            guess = "write the name or the position of a mode."
        return Mistake(f"unknown mode {quoted(name)}", span, f"{guess} The modes are {listing(self.names)}.")


def positions(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, count + 1)))


def numbered_names(first: str, last: str) -> tuple[str, range, int] | None:
    """For x1..x9 or x01..x12: the stem, the numbers and the width that they are padded to."""
    low, high = _NUMBERED.fullmatch(first), _NUMBERED.fullmatch(last)
    if not low or not high or low[1] != high[1]:
        return None
    width = len(low[2]) if low[2].startswith("0") else 0
    if int(low[2]) <= int(high[2]) and str(int(high[2])).zfill(width) != high[2]:
        return None
    return low[1], range(int(low[2]), int(high[2]) + 1), width


def spell_out(stem: str, numbers: range, width: int, span: Span) -> list[str]:
    if not numbers:
        low, high = (stem + str(number).zfill(width) for number in (numbers.stop - 1, numbers.start))
        raise descending(span, low, high)
    if len(numbers) > MAX_MODES:
        raise too_many_modes(span, "this range is past")
    return [stem + str(number).zfill(width) for number in numbers]


def descending(span: Span, low: str, high: str) -> Mistake:
    advice = f"ranges ascend: write {low}..{high}, or list the modes one by one in the order you want."
    return Mistake("this range is descending", span, advice)


def from_modes_line(line: tree.ModesLine, source: str = MODES_LINE) -> Modes:
    """The modes of the modes line, or of another `source` of that form."""
    spans: dict[str, Span] = {}
    sizes: list[int | None] = []
    for declaration in line.declarations:
        size = declaration.size
        if size is not None and size.value < 1:
            raise Mistake("a mode has at least one level", size.span, "write a size of 1 or more.")
        for name in _declared_names(declaration, line.declarations[0], len(sizes), source):
            if name in spans:
                problem = f"mode {quoted(name)} is in {source} twice"
                raise Mistake(problem, declaration.span, "give each mode its own name.")
            spans[name] = declaration.span
            sizes.append(None if size is None else size.value)
        if len(sizes) > MAX_MODES:
            raise too_many_modes(declaration.span, f"{source} is past")
    return Modes(tuple(spans), tuple(sizes), source, line.span, spans)


def _declared_names(
    declaration: tree.Declaration, leading: tree.Declaration, before: int, source: str
) -> list[str]:
    first, last, span = declaration.first, declaration.last or declaration.first, declaration.span
    if isinstance(first, tree.Name) and isinstance(last, tree.Name) and isinstance(leading.first, tree.Name):
        if declaration.last is None:
            return [first.text]
        if numbered := numbered_names(first.text, last.text):
            return spell_out(*numbered, span)
        advice = "write each name out, with commas between, or use numbered names, as in x1..x9."
        raise Mistake(f"{source} cannot tell which names this range stands for", span, advice)
    if isinstance(first, tree.Number) and isinstance(last, tree.Name) and last.text == "D":
        raise Mistake(f"D has no value yet in {source}", last.span, "write the number, as in modes 1..6.")
    if not all(isinstance(label, tree.Number) for label in (first, last, leading.first)):
        advice = (
            'name every mode (modes a, b, c) or none (modes 1..3). A number as a name needs quotes: "2020".'
        )
        raise Mistake(f"{source} mixes names and positions", span, advice)
    low, high = int(tree.spelt(first)), int(tree.spelt(last))
    names = spell_out("", range(low, high + 1), 0, span)
    if low != before + 1:
        advice = f"write modes 1..{max(high, before + 1)} for that many modes, or modes 1=3, 2=4 for sizes."
        raise Mistake(f"unnamed modes count up from 1, so this one must be {before + 1}", span, advice)
    return names


def agree(first: Modes, second: Modes, *, subset: bool = False) -> Modes:
    """Join two sources, in the order of the first. With `subset`, the second may have further names."""
    if first.is_named and second.is_named:
        axes = _matched_by_name(first, second, subset)
    elif len(first.names) == len(second.names):
        axes = list(range(len(first.names)))
    else:
        problem = f"{first.source} has {counted(len(first.names), 'mode')}, but {second.source} has"
        raise Mistake(f"{problem} {len(second.names):,}", first.span, "make the two agree, or leave one out.")
    # The data's spelling wins, as its columns are looked up by these names.
    renamed = second.is_named and (subset or not first.is_named)
    names = tuple(second.names[axis] for axis in axes) if renamed else first.names
    sizes = tuple(_agreed_size(first, own, second, other) for own, other in enumerate(axes))
    return Modes(names, sizes, first.source, first.span)


def _matched_by_name(first: Modes, second: Modes, subset: bool) -> list[int]:
    axes: dict[int, str] = {}
    for name in first.names:
        axis = second.find(name)
        if axis is None or axis in axes:
            meant = closest(name, _without(second.names, first.names))
            guess = f"did you mean {quoted(meant)}?" if meant else "use the same names in both."
            problem = f"mode {quoted(name)} is in {first.source}, but not in {second.source}"
            raise Mistake(
                problem, first.spans.get(name), f"{guess} The modes there are {listing(second.names)}."
            )
        axes[axis] = name
    if len(axes) < len(second.names) and not subset:
        extra = next(name for axis, name in enumerate(second.names) if axis not in axes)
        problem = f"mode {quoted(extra)} is in {second.source}, but not in {first.source}"
        raise Mistake(problem, first.span, "use the same names in both, or leave one of them out.")
    return list(axes)


def _without(names: Iterable[str], others: Iterable[str]) -> list[str]:
    taken = set(others)
    return [name for name in names if name not in taken]


def _agreed_size(first: Modes, own: int, second: Modes, other: int) -> int | None:
    size, other_size, name = first.sizes[own], second.sizes[other], first.names[own]
    if size and other_size and size != other_size:
        problem = f"the sizes disagree: mode {quoted(name)} has {counted(size, 'level')} in {first.source}"
        advice = f"write {other_size} as its size, or leave the sizes out of {first.source}."
        raise Mistake(f"{problem}, but {other_size:,} in {second.source}", first.spans.get(name), advice)
    return size or other_size


# The caller's `modes=`, `shape=` and `order=`, checked and joined into one source of modes.

_MODES_ADVICE = 'write modes=["day", "hour"], or with sizes modes={"day": 28, "hour": 24}.'
_SHAPE_ADVICE = "write one size for each mode, as in shape=(28, 24)."


def from_arguments(modes: object, shape: object, order: object) -> Modes | None:
    sources = []
    if modes is not None:
        sources.append(_from_modes(modes))
    if shape is not None:
        sizes = [_size(size, "shape=") for size in _in_order(shape, "shape=", _SHAPE_ADVICE)]
        sources.append(Modes.unnamed(sizes, "shape="))
    if order is not None:
        sources.append(Modes.unnamed([None] * _order(order), "order="))
    return reduce(agree, sources) if sources else None


def _from_modes(modes: object) -> Modes:
    if isinstance(modes, str):
        modes = split_modes(modes)
    names = _in_order(modes.keys() if isinstance(modes, Mapping) else modes, "modes=", _MODES_ADVICE)
    for name in names:
        if not isinstance(name, str) or not name.strip():
            advice = f"{_MODES_ADVICE} For sizes alone, use shape=."
            raise Mistake(f"modes= has {_shown(name)} where a name should be", None, advice)
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise Mistake(f"mode {quoted(name)} is in modes= twice", None, "give each mode its own name.")
    sizes = [_size(modes[name], "modes=") if isinstance(modes, Mapping) else None for name in names]
    return Modes(tuple(map(str, names)), tuple(sizes), "modes=")


def _in_order(values: object, argument: str, advice: str) -> list[Any]:
    unordered = isinstance(values, Set | Mapping) and not isinstance(values, KeysView)
    is_scalar = isinstance(values, str | bytes) or getattr(values, "ndim", 1) == 0
    if unordered or is_scalar or not isinstance(values, Iterable):
        raise Mistake(
            f"{argument} takes a list, in the order of the axes, not {_shown(values)}", None, advice
        )
    listed = list(islice(values, MAX_MODES + 1))
    if not listed:
        raise Mistake(f"{argument} is empty, and a model has at least one mode", None, advice)
    if len(listed) > MAX_MODES:
        raise too_many_modes(None, f"{argument} is past")
    return listed


def _size(size: Any, argument: str) -> int:
    if not is_whole(size, least=1) or size >= 10**MAX_DIGITS:
        advice = f"a size is a whole number, 1 or more, of at most {MAX_DIGITS} digits."
        raise Mistake(f"{argument} has {_shown(size)} as a size", None, advice)
    return int(size)


def _order(order: Any) -> int:
    if not is_whole(order, least=1):
        problem = f"order= is the number of modes, 1 or more, not {_shown(order)}"
        raise Mistake(
            problem, None, "write order=4 for four modes, or give their names in order with modes=."
        )
    if order > MAX_MODES:
        raise too_many_modes(None, "order= is past")
    return int(order)


def _shown(value: object) -> str:
    try:
        return reprlib.repr(value)
    except ValueError:  # Python refuses to print an integer of thousands of digits
        return "a huge number"
