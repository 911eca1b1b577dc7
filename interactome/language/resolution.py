"""Which modes a spec has: those that it names, declares, or is given by the caller or the data."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from heapq import merge
from operator import itemgetter

import numpy as np

from interactome._util.wording import counted
from interactome.language import tree
from interactome.language.lists import NAME_COST, Numbers, Positions, Steps, at
from interactome.language.mistakes import Budget, Mistake, Span, closest, listing, quoted, too_many_modes
from interactome.language.modes import (
    DATA,
    SPEC,
    Modes,
    agree,
    descending,
    from_modes_line,
    numbered_names,
    spell_out,
)
from interactome.language.names import (
    Hidden,
    also_visible,
    has_only_numbers,
    is_bare_d,
    is_name,
    mode_entries,
    named_ends,
)
from interactome.model import MAX_MODES, Model, check_fittable

# The names that a spec mentions.

Mention = tuple[tree.Name, bool]  # a name, and whether it only bounds a range by position


def mentions(spec: tree.Spec, known: Modes | None, hidden: Hidden) -> Iterator[Mention]:
    """Each name as it is met. `known` modes give D, which numbered names may need."""
    budget, outside = Budget(), Steps()
    positions = Positions(spec, known, hidden, budget)
    for item in spec.items:
        if isinstance(item, tree.ListItem) or not _has_numbered_names(item):
            yield from _mentions(item, outside, spec, positions)
            continue
        for _, inner, step in _spellings(item, outside, [], positions):
            for mention in _mentions(inner, step, spec, positions):
                budget.spend_numbers(NAME_COST, item.span)
                yield mention


def _spellings(
    item: tree.Item, steps: Steps, path: list[Numbers], positions: Positions
) -> Iterator[tuple[list[int], tree.Item, Steps]]:
    """The items inside this one at just the steps that may bring a new name, in the written-out order.

    `path` sorts them: for each loop around the item, its variable and the item's place in its braces.
    """
    if isinstance(item, tree.ListItem):
        firsts = positions.new_spellings(mode_entries(item), steps)
        return (([at(part, step) for part in path], item, steps.only(step)) for step in firsts)
    if isinstance(item, tree.Loop):
        if not steps.variables:
            positions.count_steps(item, steps)
        low, high = positions.bounds(item.range, steps)
        path = [part if isinstance(part, int) else np.repeat(part, high - low + 1) for part in path]
        steps = steps.nested(item.variable.text, low, high)
        path.append(steps.variables[item.variable.text])
    inside = (_spellings(inner, steps, [*path, place], positions) for place, inner in enumerate(item.items))
    return merge(*inside, key=itemgetter(0))


def _has_numbered_names(item: tree.Item) -> bool:
    lists = (inner for inner in tree.items_in([item]) if not isinstance(inner, tree.Loop | tree.Bonds))
    names = (name for inner in lists for name in tree.names_in(mode_entries(inner)))
    return any(isinstance(name, tree.NumberedName) for name in names)


def _mentions(item: tree.Item, steps: Steps, spec: tree.Spec, positions: Positions) -> Iterator[Mention]:
    if isinstance(item, tree.Loop | tree.Bonds):
        # With no numbered name, one step has the names of all.
        inside = Steps(1, steps.variables | {item.variable.text: 1}) if isinstance(item, tree.Loop) else steps
        for inner in item.items:
            yield from _mentions(inner, inside, spec, positions)
        if isinstance(item, tree.Loop):
            yield from _range_mentions(positions.spelt_range(item.range, steps), steps.variables)
        return
    entries = mode_entries(item)
    if isinstance(item, tree.TermItem) and item.has_bar and not spec.formula:
        entries = [*entries[1:], entries[0]]  # so that writing p(a) before p(b|a) changes nothing
    for entry in entries:
        if isinstance(entry, tree.Range):
            yield from _range_mentions(positions.spelt_range(entry, steps), steps.variables)
        elif isinstance(entry, tree.Name):
            among_numbers = is_bare_d(entry) and has_only_numbers(item, steps.variables)
            if is_name(entry, steps.variables, among_numbers):
                yield positions.spelt_name(entry, steps), False


def _range_mentions(entry: tree.Range, variables: Collection[str]) -> Iterator[Mention]:
    named = zip((entry.low, entry.high), named_ends(entry, variables), strict=True)
    ends = [end for end, is_named in named if is_named and isinstance(end, tree.Name)]
    if len(ends) == 2 and (numbered := numbered_names(ends[0].text, ends[1].text)):
        for name in spell_out(*numbered, entry.span):
            yield tree.Name(entry.span, name, is_quoted=True), False
    else:
        yield from ((end, True) for end in ends)


def by_first_appearance(spec: tree.Spec, given: Modes | None, hidden: Hidden) -> Modes | None:
    """The visible modes that the items name, or None if they name none."""
    spans: dict[str, Span] = {}
    listed: set[str] = set()
    range_ends: list[tree.Name] = []
    for name, only_bounds in mentions(spec, given, hidden):
        if hidden.find(name.text) is not None:
            continue
        spans.setdefault(name.text, name.span)
        if len(spans) > MAX_MODES:
            raise too_many_modes(name.span, f"{quoted(name.text)} is past")
        if only_bounds:
            range_ends.append(name)
        else:
            listed.add(name.text)
    for end in range_ends:
        # Read literally, cyc(a..z) would quietly be a ring of two modes.
        if end.text not in listed:
            problem = f"nothing says which modes lie in a range with {quoted(end.text)} at one end"
            raise Mistake(problem, end.span, "list the modes in order first, as in modes a, b, c; cyc(a..c).")
    return Modes(tuple(spans), (None,) * len(spans), SPEC, None, spans) if spans else None


# The modes of a formula: the visible ones on its left side, and every other index hidden.


def needs_other_modes(formula: tree.Formula) -> bool:
    """Whether the left side has a range, such as a..d or 1..D, that only a list of modes can spell out."""
    return any(map(_is_open_range, formula.left.declarations))


def left_side(formula: tree.Formula, known: Modes | None) -> Modes:
    """The visible modes. `known` are those of the modes line, the caller or the data."""
    declarations = [part for entry in formula.left.declarations for part in _spelt_out(entry, known)]
    source = "the output of the einsum string" if formula.name is None else "the formula's left side"
    return from_modes_line(replace(formula.left, declarations=declarations), source)


def _is_open_range(entry: tree.Declaration) -> bool:
    if not isinstance(entry.last, tree.Name):
        return False
    return isinstance(entry.first, tree.Number) or numbered_names(entry.first.text, entry.last.text) is None


def _spelt_out(entry: tree.Declaration, known: Modes | None) -> list[tree.Declaration]:
    if known is None or not isinstance(entry.last, tree.Name) or not _is_open_range(entry):
        return [entry]
    if isinstance(entry.first, tree.Number):
        is_count = entry.last.text == "D"
        return [replace(entry, last=tree.Number(entry.last.span, len(known.names))) if is_count else entry]
    low, high = known.find(entry.first.text), known.find(entry.last.text)
    if low is None or high is None:
        return [entry]
    if low > high:
        raise descending(entry.span, tree.spelt(entry.last), tree.spelt(entry.first))
    names = (tree.Name(entry.span, name, is_quoted=True) for name in known.names[low : high + 1])
    return [replace(entry, first=name, last=None) for name in names]


def add_unlisted_indices(spec: tree.Spec, visible: Modes, hidden: Hidden) -> None:
    for name, only_bounds in mentions(spec, visible, hidden):
        if visible.find(name.text) is not None or hidden.find(name.text) is not None:
            continue
        if only_bounds:
            problem = f"{quoted(name.text)} is not on the left side, so it has no position to end a range"
            raise Mistake(problem, name.span, "write each name out, or use numbered names, as in r1..r4.")
        hidden.add(name.text, None, name.span)


def check_visible_are_used(
    formula: tree.Formula, visible: Modes, hidden: Hidden, axes: Collection[int]
) -> None:
    for axis, name in enumerate(visible.names):
        if axis in axes:
            continue
        advice = "put it in a tensor, or take it off the left side."
        if formula.name is None:
            advice = "the modes after -> must also stand before it, as in ij,jk->ik. "
            advice += "Each letter is a mode, unless spaces stand between names."
        elif joined := next((word for word in hidden.names if _shares_letters(name, word)), None):
            advice = f"if {quoted(joined)} is several modes, write commas between them. Otherwise {advice}"
        elif len(name) > 1 and (meant := closest(name, hidden.names)):
            advice = f"is {quoted(meant)} a misspelling of it? Otherwise {advice}"
        span = visible.spans.get(name, formula.left.span)
        raise Mistake(f"the visible mode {quoted(name)} is in no tensor", span, advice)


def _shares_letters(name: str, word: str) -> bool:
    """Whether the word looks like letters run together, as ir does beside i or ij."""
    return len(name) <= 3 and 2 <= len(word) <= 3 and word.isalpha() and not set(name).isdisjoint(word)


# Which visible modes a spec or a model has, given what the caller or the data says.


def resolve_modes(spec: tree.Spec, given: Modes | None, hidden: Hidden) -> Modes | None:
    """The modes, or None when only the spec's largest position can tell."""
    declared = from_modes_line(spec.modes_line) if spec.modes_line else None
    if spec.formula:
        declared = _of_formula(spec.formula, declared, given)
    if declared and given:
        return replace(agree(declared, given, subset=given.source == DATA), spans=declared.spans)
    if declared:
        return declared
    if given and len(given.names) > MAX_MODES:
        raise too_many_modes(None, f"{given.source} is past")
    if given and given.is_named:
        return given
    named = by_first_appearance(spec, given, hidden)
    if not given or not named or set(named.names) <= set(given.names):
        return given or named
    if given.shape is None and len(named.names) == len(given.names):
        return named
    if named.names == ("D",) or _may_be_ranks(spec, named):
        return given  # the entry itself will say if it is no number, or no hidden mode
    raise _unbound_names(named, given)


def _of_formula(formula: tree.Formula, line: Modes | None, given: Modes | None) -> Modes:
    left = left_side(formula, line or given)
    if not left.names and given and given.source == DATA:
        problem = "this formula has no visible mode, so it is one number and there is nothing to fit"
        raise Mistake(
            problem, left.span, "put the data's modes on its left side, as in P[i,j] = A[i,r] B[j,r]."
        )
    if line is None:
        return left
    if line.is_named and left.is_named and all(line.find(name) is not None for name in left.names):
        for name in (name for name in line.names if left.find(name) is None):
            problem = f"mode {quoted(name)} is in the modes line, but not in {left.source}"
            raise Mistake(
                problem, line.spans[name], "if it is summed over, move it to a hidden line: hidden r=5."
            )
    return replace(agree(left, line), spans=left.spans)


def _may_be_ranks(spec: tree.Spec, named: Modes) -> bool:
    """Whether the names are those that a generator among the items gives its hidden modes."""
    makes_ranks = any(isinstance(item, tree.RankedGenerator | tree.Bonds) for item in spec.items)
    return makes_ranks and all(re.fullmatch("r[0-9]*", name) for name in named.names)


def bind_model(model: Model, data: Modes) -> Model:
    """The model with the data's names and sizes."""
    if not model.modes:
        check_fittable(model)  # raises
    own = Modes(model.modes, model.shape or (None,) * len(model.modes), "the model")
    if model.is_named and not model.ordered and not data.is_named:
        raise _unbound_names(own, data)
    modes = agree(own, data, subset=True)
    if (modes.names, modes.shape, True) == (model.modes, model.shape, model.ordered):
        return model
    for name in (name for name in model.hidden if name in modes.names):
        raise also_visible(name, DATA, None)
    return Model(
        modes.names,
        model.term_axes,
        modes.shape,
        hidden=model.hidden,
        tensors=[(name, axes) for (name, _), axes in zip(model.tensors, model.tensor_axes, strict=False)],
        result_name=model.result_name,
        parent_axes=model.parent_axes,
        is_approximate=model.is_approximate,
    )


def _unbound_names(named: Modes, given: Modes) -> Mistake:
    problem = (
        f"{named.source} names its modes ({listing(named.names)}), "
        f"but {given.source} has {counted(len(given.names), 'mode')} with no names"
    )
    advice = (
        "name the axes in their order, with modes=[...] (--modes on the command line) or a modes line, "
        "as in modes a, b, c; (a,c). The order in which a spec meets its names is never taken for theirs."
    )
    return Mistake(problem, named.spans.get(named.names[0]), advice)
