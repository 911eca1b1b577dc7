"""Which words of a spec are numbers, visible modes and hidden modes."""

from collections.abc import Collection, Sequence

from interactome.language import tree
from interactome.language.mistakes import Mistake, Span, quoted, too_many_modes
from interactome.language.modes import (
    Modes,
    from_modes_line,
)
from interactome.language.scanning import loose
from interactome.model import MAX_MODES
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
