"""The canonical spec of a model: short, the same for equal models, and parsing back to the model."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from math import comb

from interactome._util.wording import MOST_LISTED
from interactome.model.families import DECOMPOSITIONS, decomposition_terms, rank_count, rank_names
from interactome.model.hypergraph import ELLIPSIS, Hypergraph, quote
from interactome.model.naming import (
    GIVEN_NAME,
    formula_tensors,
    is_exact,
    is_probability,
    named_tensors,
    result_name,
)
from interactome.model.structure import cycle_order, holders, lattice_rows, path_order
from interactome.model.terms import Term

_NUMBERED_NAME = re.compile(r"(.*\D)(0|[1-9][0-9]{0,8})")
_FEWEST_FOR_A_GENERATOR = 3  # two factors read better spelt out


def spec_text(model: Hypergraph) -> str:
    items = items_text(model)
    return items if _items_give_the_modes(model) else f"modes {modes_text(model)}; {items}"


def items_text(model: Hypergraph) -> str:
    """The spec without its modes line."""
    if model.tensors:
        return _written_text(model)
    if model.is_directed:
        return _hidden_line(model) + " ".join(f"({tensor_entries(model, axes)})" for axes in _listed(model))
    if decomposition := _decomposition(model):
        return decomposition
    added = _layers(model) or _generator(model) or " ".join(term_text(model, term) for term in _listed(model))
    return _hidden_line(model) + " - ".join([added, *(term_text(model, term) for term in model.removed_axes)])


def formula_text(model: Hypergraph) -> str:
    """The factorisation as a formula that parses back to the same terms, if the model is hierarchical."""
    hidden = "" if _meets_hidden_in_order(model) else _hidden_line(model)
    return hidden + _equation(model, "=" if is_exact(model) else "≈")


def term_text(model: Hypergraph, term: Sequence[int]) -> str:
    return f"({_entries(model, term)})"


def tensor_entries(model: Hypergraph, axes: Sequence[int]) -> str:
    """A tensor's modes, with the bar of a conditional."""
    if model.is_directed and len(axes) > 1:
        return f"{mode_text(model, axes[0])}|{_entries(model, axes[1:])}"
    return _entries(model, axes)


def mode_text(model: Hypergraph, axis: int) -> str:
    """A mode as a spec has it: by its name or, if the modes have none, by its position."""
    name = model.all_modes[axis]
    if not model.is_named and axis < len(model.modes):
        return name
    # Beside positions, a bare D would be the number of modes.
    return '"D"' if name == "D" and model.modes and not model.is_named else quote(name)


def is_subscript(name: str) -> bool:
    """Whether a mode of this name can stand in an einsum string."""
    return len(name) == 1 and name.isalpha() and quote(name) == name


def modes_text(model: Hypergraph) -> str:
    """The visible modes with their sizes."""
    return _declarations(model, range(len(model.modes)), model.all_sizes)


def _hidden_line(model: Hypergraph) -> str:
    return f"hidden {_declarations(model, model.hidden_axes, model.all_sizes)}; " if model.hidden else ""


def _declarations(model: Hypergraph, axes: range, sizes: Sequence[int | None]) -> str:
    """Modes with their sizes, numbered runs of one size written as ranges."""
    runs: list[list[int]] = []
    for axis in axes:
        if runs and sizes[axis] == sizes[axis - 1] and _counts_on(model, axis):
            runs[-1].append(axis)
        else:
            runs.append([axis])
    entries = []
    for run in runs:
        size = "" if sizes[run[0]] is None else f"={sizes[run[0]]}"
        if len(run) > 2:
            entries.append(f"{mode_text(model, run[0])}..{mode_text(model, run[-1])}{size}")
        else:
            entries += [mode_text(model, axis) + size for axis in run]
    return ", ".join(entries)


def _entries(model: Hypergraph, axes: Iterable[int]) -> str:
    return ",".join(mode_text(model, axis) for axis in axes)


def _counts_on(model: Hypergraph, axis: int) -> bool:
    """Whether this mode is to the one before it as x2 is to x1."""
    if not model.is_named and axis < len(model.modes):
        return True
    before = _NUMBERED_NAME.fullmatch(mode_text(model, axis - 1))
    return before is not None and model.all_modes[axis] == f"{before[1]}{int(before[2]) + 1}"


def _written_text(model: Hypergraph) -> str:
    is_implied = _meets_hidden_in_order(model) and not any(model.hidden.values())
    hidden = "" if is_implied else _hidden_line(model)
    is_unnamed = model.tensors[0][0] is None
    einsum = is_unnamed and einsum_text([modes for _, modes in model.tensors], model.modes)
    return hidden + (einsum or _equation(model, "="))


def einsum_text(operands: Sequence[Sequence[str]], output: Sequence[str]) -> str | None:
    """As numpy writes it or, with longer names, as einops does; None if neither would read back."""
    names = {name for modes in operands for name in modes} - {ELLIPSIS}
    if all(map(is_subscript, names)):
        text = f"{','.join(map(''.join, operands))}->{''.join(output)}"
    elif all(quote(name) == name != "_" for name in names) and max(map(len, [*operands, output])) > 1:
        text = f"{', '.join(map(' '.join, operands))} -> {' '.join(output)}".rstrip()
    else:
        return None
    return text.replace(ELLIPSIS, "...")


def _equation(model: Hypergraph, sign: str) -> str:
    def tensor(name: str, entries: str) -> str:
        if is_probability(model, name):
            return f"{name}({entries})"
        return f"{name if GIVEN_NAME.fullmatch(name) else quote(name)}[{entries}]"

    visible = range(len(model.modes))
    is_long = len(visible) > MOST_LISTED
    left = _run_text(model, visible) if is_long else _entries(model, visible)
    right = " ".join(tensor(name.text, tensor_entries(model, axes)) for name, axes in formula_tensors(model))
    return f"{tensor(result_name(model), left)} {sign} {right}"


def _meets_hidden_in_order(model: Hypergraph) -> bool:
    """Whether the formula alone gives the hidden modes their order."""
    met = dict.fromkeys(
        axis for _, axes in named_tensors(model) for axis in axes if axis in model.hidden_axes
    )
    return list(met) == list(model.hidden_axes)


def _listed(model: Hypergraph) -> list[Term]:
    """The factors to spell out, in the order that keeps the modes' order best."""
    if model.is_directed:
        used = {axis for parents in model.parent_axes for axis in parents}
        return [axes for axes in model.tensor_axes if len(axes) > 1 or axes[0] not in used]
    return sorted(factor for factor in model.factor_axes if len(factor) > 1 or factor[0] in model.hidden_axes)


def _items_give_the_modes(model: Hypergraph) -> bool:
    if model.tensors or not model.modes:
        return not model.shape
    if model.shape is not None:
        return False
    count, listed = len(model.modes), _listed(model)
    if model.is_directed:
        listed = [(*axes[1:], axes[0]) for axes in listed]  # parents are met before their child
    elif _decomposition(model) or _layers(model) or _generator(model):
        return False
    met = list(dict.fromkeys(axis for term in listed for axis in term if axis < count))
    return met == list(range(count)) if model.is_named else count - 1 in met


def _decomposition(model: Hypergraph) -> str | None:
    """cp, tucker, tt or tr, if one of them on all the modes gives exactly this model."""
    count, sizes = len(model.modes), list(model.hidden.values())
    if count < 2 or not sizes or list(model.hidden) != rank_names(len(sizes), model.modes):
        return None
    is_uniform = len(set(sizes)) == 1
    for name in (name for name in DECOMPOSITIONS if rank_count(name, count) == len(sizes)):
        terms = decomposition_terms(name, range(count), model.hidden_axes)
        if set(terms) == set(model.factor_axes) and (is_uniform or None not in sizes):
            return f"{name}({sizes[0] or '' if is_uniform else ','.join(map(str, sizes))})"
    return None


def _layers(model: Hypergraph) -> str | None:
    """cross, or zip with a generator on the hidden modes, if that gives exactly this model."""
    if min(len(model.modes), len(model.hidden)) < 2:
        return None
    visible, hidden = range(len(model.modes)), model.hidden_axes
    lists = f"{_list_text(model, hidden)}: {_run_text(model, visible)}"
    inner = [factor for factor in model.factor_axes if factor[0] in hidden]
    across = set(model.factor_axes) - set(inner)
    if not inner:
        return f"cross({lists})" if across == set(product(visible, hidden)) else None
    if len(visible) != len(hidden) or across != set(zip(visible, hidden, strict=True)):
        return None
    among = min(_generators(model, inner), key=len, default=None) if min(map(len, inner)) > 1 else None
    return among and f"{among} zip({lists})"


def _generator(model: Hypergraph) -> str | None:
    """One generator that lists exactly the model's interactions, if there is a short one."""
    listed = _listed(model)
    if not listed:
        return "body(1)"
    if len(listed) < _FEWEST_FOR_A_GENERATOR:
        return None
    return min(_generators(model, listed), key=len, default=None)


def _generators(model: Hypergraph, factors: list[Term]) -> Iterator[str]:
    holding = holders(factors)
    axes = list(holding)

    def over(order: Sequence[int]) -> str:
        return "" if list(order) == list(range(len(model.modes))) else f": {_list_text(model, order)}"

    lengths = Counter(map(len, factors))
    length = len(factors[0])
    if length > 1 and lengths == {length: comb(len(axes), length)}:
        yield f"body({length}{over(axes)})"
    if order := cycle_order(factors):
        yield f"cyc({_list_text(model, order)})"
    if order := path_order(factors):
        yield f"chain({_list_text(model, order)})"
    if len(axes) > 4 and (rows := lattice_rows(factors)):
        yield f"grid({len(rows[0])}{over([axis for row in rows for axis in row])})"
    hub = max(axes, key=lambda axis: len(holding[axis]))
    if lengths == {2: len(holding[hub])}:
        name = '"D"' if model.all_modes[hub] == "D" else mode_text(model, hub)  # bare, it may be the count
        leaves = [axis for axis in axes if axis != hub]
        takes_all = set(leaves) == set(range(len(model.modes))) - {hub}
        yield f"star({name}{'' if takes_all else over(leaves)})"


def _list_text(model: Hypergraph, order: Sequence[int]) -> str:
    count = len(model.modes)
    if list(order) == list(range(count)) and (count > 6 or not model.is_named):
        return "1..D"
    is_all_hidden = list(order) == list(model.hidden_axes)
    return _run_text(model, model.hidden_axes) if is_all_hidden else _entries(model, order)


def _run_text(model: Hypergraph, axes: range) -> str:
    return _declarations(model, axes, [None] * axes.stop)
