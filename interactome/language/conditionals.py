"""Conditional terms: what makes them a Bayesian network, and the mistakes that do not."""

from collections.abc import Sequence
from typing import NamedTuple

from interactome._util.wording import abridged
from interactome.language import tree
from interactome.language.mistakes import Mistake, Span, quoted, shortened
from interactome.model.hypergraph import PROBABILITY
from interactome.model.structure import directed_cycle

_MOST_SPELT_OUT = 6  # modes in a chain rule


class Written(NamedTuple):
    """A conditional term or a formula's tensor, at one step of the loops around it."""

    item: tree.TermItem
    name: str | None
    axes: tuple[int, ...]
    when: str


def checked_term(
    span: Span,
    entries: list[tree.Entry],
    parents: list[tree.Entry] | None,
    name: tree.Name | None,
    *,
    is_probability: bool = False,
) -> tree.TermItem:
    is_one_mode = len(entries) == 1 and isinstance(entries[0], tree.Value)
    if not is_one_mode and (parents or is_probability):
        raise _not_one_mode(span, entries, parents or [], "" if name is None else PROBABILITY)
    return tree.TermItem(span, entries + (parents or []), bool(parents), name)


def _not_one_mode(span: Span, entries: list[tree.Entry], parents: list[tree.Entry], letter: str) -> Mistake:
    problem = "one mode stands before the bar" if parents else "p( ) is the distribution of one mode"
    advice = f"write a term for each mode, as in {letter}(a|c) {letter}(b|a,c)."
    if not entries:
        return Mistake(problem, span, "write the mode whose distribution this is, as in T[b|a].")
    values = [tree.spelt(entry) for entry in entries + parents if isinstance(entry, tree.Value)]
    if len(values) == len(entries + parents):
        advice = _chain_rule(values[: len(entries)], values[len(entries) :], letter)
    return Mistake(problem, (entries[0].span[0], entries[-1].span[1]), advice)


def conditional_text(child: str, parents: Sequence[str], letter: str = "") -> str:
    return f"{letter}({child}{'|' * bool(parents)}{','.join(parents)})"


def _chain_rule(modes: Sequence[str], given: Sequence[str], letter: str) -> str:
    """Advice: the conditional terms that leave the joint distribution of these modes free."""
    shown = modes[:_MOST_SPELT_OUT]
    terms = [conditional_text(mode, [*shown[:k], *given], letter) for k, mode in enumerate(shown)]
    return f"by the chain rule, write {' '.join(terms)}{' and so on' * (len(modes) > len(shown))}."


def check_items(spec: tree.Spec) -> None:
    """Refuse what has no meaning in a Bayesian network."""
    for change in spec.changes:
        if change.removes:
            advice = "to remove an arrow, leave that parent out of its term: (c|a) in place of (c|a,b)."
            raise Mistake("nothing can be removed from a spec with a bar", change.item.span, advice)
    for item in tree.items_in(spec.items):
        if not isinstance(item, tree.TermItem | tree.Loop):
            problem = f"{shortened(spec.source(item.span))} has no direction, and a spec with a bar needs one"
            advice = "write conditional terms, in a loop if they are many: { (x{k+1}|x{k}) for k in 1..4 }."
            raise Mistake(problem, item.span, advice)


def parents_of(written: Sequence[Written], names: Sequence[str]) -> list[tuple[int, ...]]:
    """The parents of each axis. `names` are the modes as a spec has them."""
    terms: dict[int, Written] = {}
    for term in written:
        child, *parents = term.axes
        letter = "" if term.name is None else PROBABILITY
        if parents and not term.item.has_bar:
            problem = "in a spec with a bar, a term of several modes needs a bar too"
            advice = _chain_rule([names[axis] for axis in term.axes], [], letter)
            raise Mistake(problem, term.item.span, f"{advice} For a model with no direction, write no bar.")
        if child in terms:
            both = dict.fromkeys(names[axis] for axis in (*terms[child].axes[1:], *parents))
            advice = f"write one with all its parents: {conditional_text(names[child], [*both], letter)}."
            raise Mistake(f"mode {_quoted(names[child])} has two terms{term.when}", term.item.span, advice)
        terms[child] = term
    parent_axes = [terms[axis].axes[1:] if axis in terms else () for axis in range(len(names))]
    if cycle := directed_cycle(parent_axes):
        raise _cycle(cycle, terms, names)
    return parent_axes


def _cycle(cycle: list[int], terms: dict[int, Written], names: Sequence[str]) -> Mistake:
    """Blames the term that closes the cycle."""
    last = cycle.index(max(cycle, key=list(terms).index))
    child, parent = names[cycle[last]], names[cycle[last - 1]]
    path = abridged([names[axis] for axis in cycle[last:] + cycle[: last + 1]], " → ")
    advice = f"no mode can be its own ancestor. Take {parent} out of the parents of {child}"
    advice += ", or write terms with no bar, which may form a cycle." if len(cycle) > 1 else "."
    return Mistake(f"the arrows form a cycle: {path}", terms[cycle[last]].item.span, advice)


def _quoted(name: str) -> str:
    return quoted(name.strip('"'))
