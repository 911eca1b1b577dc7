"""Which nodes of several models' graphs are one and the same, and so keep one place."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from interactome.diagram.layout import Graph
from interactome.model import Model, Term

Squares = Sequence[tuple[Term, str]]  # each term that gets a node, with its kind; the tensors come first
_Square = tuple[frozenset[str], int]  # its modes, and how many before it have them too


@dataclass(frozen=True)
class Cast:
    """The nodes of one model: its modes, then its squares."""

    model: Model
    squares: Squares
    hidden: str = "hidden"  # the kind of node that a hidden mode is placed as

    @cached_property
    def terms(self) -> list[Term]:
        return [*((axis,) for axis in range(len(self.model.all_modes))), *(term for term, _ in self.squares)]

    @cached_property
    def graph(self) -> Graph:
        model, terms = self.model, self.terms
        kinds = ["mode"] * len(model.modes) + [self.hidden] * len(model.hidden)
        wires = [(node, axis) for node in range(len(kinds), len(terms)) for axis in terms[node]]
        return Graph((*kinds, *(kind for _, kind in self.squares)), tuple(wires))

    @cached_property
    def keys(self) -> list[_Square]:
        keys, seen = [], Counter[Term]()
        for term, _ in self.squares:
            keys.append((frozenset(self.model.names_of(term)), seen[term]))
            seen[term] += 1
        return keys


def all_modes(models: Sequence[Model]) -> list[str]:
    """Each name once, visible modes first. A mode is known by its name."""
    fullest = sorted(models, key=lambda model: -len(model.modes))
    visible = [name for model in fullest for name in model.modes]
    return [*dict.fromkeys([*visible, *(name for model in fullest for name in model.hidden)])]


def united(casts: Sequence[Cast]) -> tuple[Graph, list[list[int]]]:
    """The graph that has the nodes and wires of all, and for each cast the number there of each node."""
    numbers: dict[str | _Square, int] = {
        name: number for number, name in enumerate(all_modes([cast.model for cast in casts]))
    }
    heirs = _heirs(casts)
    for heir in heirs.values():
        numbers.setdefault(heir, len(numbers))
    places = [
        [*(numbers[name] for name in cast.model.all_modes), *(numbers[heirs[key]] for key in cast.keys)]
        for cast in casts
    ]
    kinds, wires = [""] * len(numbers), set()
    for cast, own in zip(casts, places, strict=True):
        wires |= {(own[square], own[mode]) for square, mode in cast.graph.wires}
        for place, kind in zip(own, cast.graph.kinds, strict=True):
            if kinds[place] not in ("mode", "factor"):
                kinds[place] = kind
    return Graph(tuple(kinds), tuple(sorted(wires))), places


def _heirs(casts: Sequence[Cast]) -> dict[_Square, _Square]:
    """For each square, the one whose place it takes: itself, or the same tensor with more or other legs."""
    stages: dict[_Square, set[int]] = defaultdict(set)
    names: dict[_Square, set[str]] = defaultdict(set)
    for number, cast in enumerate(casts):
        for key in cast.keys:
            stages[key].add(number)
        for key, (name, _) in zip(cast.keys, cast.model.tensors, strict=False):
            names[key] |= {name} if name else set()
    heirs = {key: key for key in stages}
    taken: dict[_Square, set[int]] = {}  # the stages in which a place is in use
    for key in sorted(stages, key=lambda key: -len(key[0])) if len(casts) > 1 else ():
        present = {name for number in stages[key] for name in casts[number].model.all_modes}
        for heir in (heir for heir in taken if taken[heir].isdisjoint(stages[key])):
            has_grown = len(key[0]) > 1 and heir[0] & present == key[0]
            if has_grown or (names[heir] & names[key] and heir[0] & key[0]):
                heirs[key] = heir
                break
        taken.setdefault(heirs[key], set()).update(stages[key])
    return heirs
