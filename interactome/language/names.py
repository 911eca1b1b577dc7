"""Name resolution: which words of a spec are numbers, visible modes and hidden modes."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from interactome._util.wording import counted
from interactome.language import tree
from interactome.language.mistakes import Mistake, Span, closest, listing, quoted, too_many_modes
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
from interactome.language.pasted import loose
from interactome.model import MAX_MODES, Model, check_fittable
from interactome.model.families import rank_names
from interactome.model.hypergraph import quote

# The hidden modes of a spec: those of its hidden line, and those that a formula or a generator adds.


class Hidden:
    def __init__(self, line: tree.ModesLine | None) -> None:
        self.names: list[str] = []
        self.sizes: dict[str, int | None] = {}
        self._spans: list[Span] = []
        self._indices: dict[str, int] = {}
        self._visible: tuple[str, ...] = ()
        if line is not None:
            _check_named(line)
            declared = from_modes_line(line, "the hidden line")
            for name, size in zip(declared.names, declared.sizes, strict=True):
                self.add(name, size, declared.spans[name])

    def find(self, name: str) -> int | None:
        index = self._indices.get(name)
        return self._indices.get(loose(name)) if index is None and self.names else index

    def add(self, name: str, size: int | None, span: Span) -> None:
        self._indices.setdefault(loose(name), len(self.names))
        self._indices[name] = len(self.names)
        self.names.append(name)
        self.sizes[name] = size
        self._spans.append(span)
        self._check_count(span)

    def make(self, sizes: Sequence[int | None], span: Span) -> range:
        """The indices of new modes of these sizes, under the first names that are free."""
        taken = {*self._indices, *map(loose, self._visible)}
        for name, size in zip(rank_names(len(sizes), taken), sizes, strict=True):
            self.add(name, size, span)
        return range(len(self.names) - len(sizes), len(self.names))

    def place_after(self, visible: Modes) -> None:
        self._visible = visible.names
        for name, span in zip(self.names, self._spans, strict=True):
            if visible.find(name) is not None:
                raise also_visible(name, visible.source, span)
        if self.names:
            self._check_count(self._spans[-1])

    def check_used(self, axes: Collection[int], n_visible: int) -> None:
        for axis, (name, span) in enumerate(zip(self.names, self._spans, strict=True), n_visible):
            if axis not in axes:
                advice = f"write it in a term or a tensor, as in star({quote(name)}), or leave it out. "
                advice += '"All modes" are the visible ones, and cp, tucker, tt and tr make their own.'
                raise Mistake(f"nothing uses the hidden mode {quoted(name)}", span, advice)

    def _check_count(self, span: Span) -> None:
        if len(self._visible) + len(self.names) > MAX_MODES:
            raise too_many_modes(span, "visible and hidden modes together are past")


def also_visible(name: str, source: str, span: Span | None) -> Mistake:
    problem = f"the hidden mode {quoted(name)} is also a visible mode in {source}"
    return Mistake(problem, span, "give the hidden mode another name. A mode is one or the other.")


def _check_named(line: tree.ModesLine) -> None:
    for declaration in line.declarations:
        if isinstance(declaration.first, tree.Number) or isinstance(declaration.last, tree.Number):
            advice = "name each, with its size after =, as in hidden r=5 or hidden z1..z4=3."
            raise Mistake("hidden modes have names and no position", declaration.span, advice)


# Which words of a spec are numbers and which are names of modes.


def is_bare_d(entry: tree.Entry) -> bool:
    return isinstance(entry, tree.Name) and entry.text == "D" and not entry.is_quoted


def is_numeric(entry: tree.Entry, variables: Collection[str]) -> bool:
    """Whether an entry is a number whatever stands beside it, as a lone D is not."""
    if isinstance(entry, tree.Name):
        return not entry.is_quoted and entry.text in variables
    if isinstance(entry, tree.Range):
        return not any(named_ends(entry, variables))
    return not isinstance(entry, tree.Wildcard)


def is_name(value: tree.Value, variables: Collection[str], among_numbers: bool) -> bool:
    return not is_numeric(value, variables) and not (among_numbers and is_bare_d(value))


def named_ends(entry: tree.Range, variables: Collection[str]) -> tuple[bool, bool]:
    return (
        is_name(entry.low, variables, is_numeric(entry.high, variables)),
        is_name(entry.high, variables, is_numeric(entry.low, variables)),
    )


def has_only_numbers(item: tree.ListItem, variables: Collection[str]) -> bool:
    """Whether a D among the item's modes would be the number of modes."""
    others = [e for e in mode_entries(item) if not is_bare_d(e) and not isinstance(e, tree.Wildcard)]
    return bool(others) and all(is_numeric(entry, variables) for entry in others)


def mode_entries(item: tree.ListItem) -> list[tree.Entry]:
    """The entries that stand for modes: a hub does, a count does not."""
    if isinstance(item, tree.Generator) and item.name == "star" and item.head:
        return [item.head, *(item.entries or [])]
    return item.entries or []


def by_first_appearance(spec: tree.Spec, hidden: Hidden) -> Modes | None:
    """The visible modes that the items name, or None if they name none."""
    spans: dict[str, Span] = {}
    listed: set[str] = set()
    range_ends: list[tree.Name] = []
    for name, only_bounds in mentions(spec):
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


def mentions(spec: tree.Spec) -> Iterator[tuple[tree.Name, bool]]:
    """Each name as it is met, and whether it only bounds a range by position."""
    return _mentions((change.item for change in spec.changes), frozenset())


def _mentions(items: Iterable[tree.Item], variables: frozenset[str]) -> Iterator[tuple[tree.Name, bool]]:
    for item in items:
        if isinstance(item, tree.Loop):
            yield from _mentions(item.items, variables | {item.variable.text})
            yield from _range_mentions(item.range, variables)
            continue
        for entry in mode_entries(item):
            if isinstance(entry, tree.Range):
                yield from _range_mentions(entry, variables)
            elif isinstance(entry, tree.Name):
                among_numbers = is_bare_d(entry) and has_only_numbers(item, variables)
                if is_name(entry, variables, among_numbers):
                    yield entry, False


def _range_mentions(entry: tree.Range, variables: frozenset[str]) -> Iterator[tuple[tree.Name, bool]]:
    named = zip((entry.low, entry.high), named_ends(entry, variables), strict=True)
    ends = [end for end, is_named in named if is_named and isinstance(end, tree.Name)]
    if len(ends) == 2 and (numbered := numbered_names(ends[0].text, ends[1].text)):
        for name in spell_out(*numbered, entry.span):
            yield tree.Name(entry.span, name, is_quoted=True), False
    else:
        yield from ((end, True) for end in ends)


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
    for name, only_bounds in mentions(spec):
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
            advice = "each letter is a mode, and those after -> must also stand before it, as in ij,jk->ik."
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
    named = by_first_appearance(spec, hidden)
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
    """Whether the names are those that a cp, tucker, tt or tr among the items gives its hidden modes."""
    makes_ranks = any(isinstance(change.item, tree.RankedGenerator) for change in spec.changes)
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
