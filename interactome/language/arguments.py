"""The caller's `modes=`, `shape=` and `order=`, checked and joined into one source of modes."""

import reprlib
from collections import Counter
from collections.abc import Iterable, KeysView, Mapping, Set
from functools import reduce
from itertools import islice
from typing import Any

from interactome._arguments import is_whole
from interactome.language.limits import MAX_DIGITS, too_many_modes
from interactome.language.mistakes import Mistake, quoted
from interactome.language.modes import Modes, agree
from interactome.model import MAX_MODES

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
