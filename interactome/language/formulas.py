"""The modes of a formula: the visible ones on its left side, and every other index hidden."""

from collections.abc import Collection
from dataclasses import replace

from interactome.language import tree
from interactome.language.hidden import Hidden
from interactome.language.mistakes import Mistake, closest, quoted
from interactome.language.modes import Modes, descending, from_modes_line, numbered_names
from interactome.language.names import mentions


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
