"""Which words of a spec are numbers and which are names of modes."""

from collections.abc import Collection, Iterable, Iterator

from interactome.language import tree
from interactome.language.hidden import Hidden
from interactome.language.limits import too_many_modes
from interactome.language.mistakes import Mistake, Span, quoted
from interactome.language.modes import SPEC, Modes, numbered_names, spell_out
from interactome.model import MAX_MODES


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
