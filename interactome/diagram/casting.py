"""Which nodes of several models' graphs are one and the same, and so keep one place."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from interactome.diagram.layout import Graph
from interactome.model import Model, Term
from interactome.model.text import items_text

Squares = Sequence[tuple[Term, str]]  # each term that gets a node, with its kind; the tensors come first
_Square = tuple[frozenset[int], int]  # the numbers of its modes, and how many before it have them too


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


def mode_numbers(models: Sequence[Model]) -> list[list[int]]:
    """For each model, a number from 0 for each axis. A mode is known by its name; visible ones come first.

    Only `tucker` and `tt` or `tr` give the same names to different things, their ranks.
    """
    words = [items_text(model).partition("(")[0] if len(models) > 1 else "" for model in models]
    apart = [word == "tucker" and not {"tt", "tr"}.isdisjoint(words) for word in words]
    keys = [
        [(name, is_apart and name in model.hidden) for name in model.all_modes]
        for model, is_apart in zip(models, apart, strict=True)
    ]
    fullest = sorted(range(len(models)), key=lambda stage: -len(models[stage].modes))
    visible = [key for stage in fullest for key in keys[stage][: len(models[stage].modes)]]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(chain(visible, *keys)))}
    return [[numbers[key] for key in own] for own in keys]


def united(casts: Sequence[Cast]) -> tuple[Graph, list[list[int]]]:
    """The graph that has the nodes and wires of all, and for each cast the number there of each node."""
    modes = mode_numbers([cast.model for cast in casts])
    squares = [*map(_squares, casts, modes)]
    heirs, count = _heirs(casts, modes, squares), 1 + max(chain(*modes))
    numbers = {heir: number for number, heir in enumerate(dict.fromkeys(heirs.values()), count)}
    places = [own + [numbers[heirs[key]] for key in keys] for own, keys in zip(modes, squares, strict=True)]
    kinds, wires = [""] * (count + len(numbers)), set()
    for cast, own in zip(casts, places, strict=True):
        wires |= {(own[square], own[mode]) for square, mode in cast.graph.wires}
        for place, kind in zip(own, cast.graph.kinds, strict=True):
            if kinds[place] not in ("mode", "factor"):
                kinds[place] = kind
    return Graph(tuple(kinds), tuple(sorted(wires))), places


def _squares(cast: Cast, modes: list[int]) -> list[_Square]:
    keys, seen = [], Counter[Term]()
    for term, _ in cast.squares:
        keys.append((frozenset(modes[axis] for axis in term), seen[term]))
        seen[term] += 1
    return keys


def _heirs(
    casts: Sequence[Cast], modes: list[list[int]], squares: list[list[_Square]]
) -> dict[_Square, _Square]:
    """For each square, the one whose place it takes: itself, or the same tensor with more or other legs."""
    stages: dict[_Square, set[int]] = defaultdict(set)
    names: dict[_Square, set[str]] = defaultdict(set)
    for stage, (cast, keys) in enumerate(zip(casts, squares, strict=True)):
        for key in keys:
            stages[key].add(stage)
        for key, (name, _) in zip(keys, cast.model.tensors, strict=False):
            names[key] |= {name} if name else set()
    heirs = {key: key for key in stages}
    taken: dict[_Square, set[int]] = {}  # the stages in which a place is in use
    for key in sorted(stages, key=lambda key: -len(key[0])) if len(casts) > 1 else ():
        present = {mode for stage in stages[key] for mode in modes[stage]}
        for heir in (heir for heir in taken if taken[heir].isdisjoint(stages[key])):
            has_grown = len(key[0]) > 1 and heir[0] & present == key[0]
            if has_grown or (names[heir] & names[key] and heir[0] & key[0]):
                heirs[key] = heir
                break
        taken.setdefault(heirs[key], set()).update(stages[key])
    return heirs
