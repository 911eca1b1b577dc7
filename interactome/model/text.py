"""The canonical spec of a model: short, the same for equal models, and parsing back to the model."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from math import comb

from interactome.model.model import Model
from interactome.model.structure import cycle_order, holders, lattice_rows, path_order
from interactome.model.terms import Term

_PLAIN_NAME = re.compile(r"[^\W\d]\w*")
_NUMBERED_NAME = re.compile(r"(.*\D)(0|[1-9][0-9]{0,8})")
_FEWEST_FOR_A_GENERATOR = 3  # two factors read better spelt out


def spec_text(model: Model) -> str:
    items = items_text(model)
    return items if _items_give_the_modes(model) else f"modes {modes_text(model)}; {items}"


def items_text(model: Model) -> str:
    """The spec without its modes line."""
    added = _generator(model) or " ".join(term_text(model, term) for term in _listed(model))
    return " - ".join([added, *(term_text(model, term) for term in model.removed_axes)])


def term_text(model: Model, term: Sequence[int]) -> str:
    return f"({','.join(_entry(model, axis) for axis in term)})"


def quote(name: str) -> str:
    """A name as a spec has it: bare where that reads back the same, else in quotes."""
    if _PLAIN_NAME.fullmatch(name) and name.isidentifier() and unicodedata.is_normalized("NFKC", name):
        return name
    return '"' + name.replace('"', '""') + '"'


def modes_text(model: Model) -> str:
    """The modes with their sizes, numbered runs of one size written as ranges."""
    runs = [[0]]
    for axis in range(1, len(model.modes)):
        same_size = model.shape is None or model.shape[axis] == model.shape[axis - 1]
        if same_size and _counts_on(model, axis):
            runs[-1].append(axis)
        else:
            runs.append([axis])
    entries = []
    for run in runs:
        size = "" if model.shape is None else f"={model.shape[run[0]]}"
        if len(run) > 2:
            entries.append(f"{_entry(model, run[0])}..{_entry(model, run[-1])}{size}")
        else:
            entries += [_entry(model, axis) + size for axis in run]
    return ", ".join(entries)


def _entry(model: Model, axis: int) -> str:
    return quote(model.modes[axis]) if model.is_named else model.modes[axis]


def _counts_on(model: Model, axis: int) -> bool:
    """Whether this mode is to the one before it as x2 is to x1."""
    if not model.is_named:
        return True
    before = _NUMBERED_NAME.fullmatch(_entry(model, axis - 1))
    return before is not None and model.modes[axis] == f"{before[1]}{int(before[2]) + 1}"


def _listed(model: Model) -> list[Term]:
    """The factors to spell out, in the order that keeps the modes' order best."""
    return sorted(factor for factor in model.factor_axes if len(factor) > 1)


def _items_give_the_modes(model: Model) -> bool:
    if model.shape is not None or _generator(model):
        return False
    met = list(dict.fromkeys(axis for term in _listed(model) for axis in term))
    count = len(model.modes)
    return met == list(range(count)) if model.is_named else count - 1 in met


def _generator(model: Model) -> str | None:
    """One generator that lists exactly the model's interactions, if there is a short one."""
    listed = _listed(model)
    if not listed:
        return "body(1)"
    if len(listed) < _FEWEST_FOR_A_GENERATOR:
        return None
    return min(_generators(model, listed), key=len, default=None)


def _generators(model: Model, factors: list[Term]) -> Iterator[str]:
    holding = holders(factors)
    axes = list(holding)

    def over(order: Sequence[int]) -> str:
        return "" if list(order) == list(range(len(model.modes))) else f": {_list_text(model, order)}"

    lengths = Counter(map(len, factors))
    length = len(factors[0])
    if lengths == {length: comb(len(axes), length)}:
        yield f"body({length}{over(axes)})"
    if order := cycle_order(factors):
        yield f"cyc({_list_text(model, order)})"
    if order := path_order(factors):
        yield f"chain({_list_text(model, order)})"
    if len(axes) > 4 and (rows := lattice_rows(factors)):
        yield f"grid({len(rows[0])}{over([axis for row in rows for axis in row])})"
    hub = max(axes, key=lambda axis: len(holding[axis]))
    if lengths == {2: len(holding[hub])}:
        name = '"D"' if model.modes[hub] == "D" else _entry(model, hub)  # bare, it may be the count
        leaves = [axis for axis in axes if axis != hub]
        yield f"star({name}{'' if len(axes) == len(model.modes) else over(leaves)})"


def _list_text(model: Model, order: Sequence[int]) -> str:
    count = len(model.modes)
    if list(order) == list(range(count)) and (count > 6 or not model.is_named):
        return "1..D"
    return ",".join(_entry(model, axis) for axis in order)
