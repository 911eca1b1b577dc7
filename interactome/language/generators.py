"""The generators: how each is written, and which places of a list of modes it joins."""

import numpy as np
from numpy.typing import NDArray

from interactome._wording import counted
from interactome.language import tree
from interactome.language.mistakes import Mistake, Span, closest, quoted

Rows = NDArray[np.int64]

_USAGE = {
    "body": "body(2) or body(2: a,b,c)",
    "chain": "chain(1..D) or chain(a,b,c)",
    "cyc": "cyc(1..D) or cyc(a,b,c)",
    "star": "star(h) or star(h: a,b,c)",
    "grid": "grid(3) or grid(3: 1..9)",
    "tree": "tree(3) or tree(3: 1..9)",
}
_HEADS = {"body": "count", "star": "hub", "grid": "row length", "tree": "group size"}
_KNOWN_AS = {
    "cyc": ("ring", "circle", "loop", "tr"),
    "chain": ("train", "path", "line", "markov", "tt", "mps"),
    "grid": ("lattice", "mesh", "peps"),
    "body": ("all", "pairs", "full", "complete", "clique", "order"),
    "star": ("hub",),
}
GENERATORS = tuple(_USAGE)


def usage(name: str) -> str:
    return f"write {_USAGE[name]}."


def meant_generator(word: str) -> str | None:
    synonym = next((name for name, others in _KNOWN_AS.items() if word.casefold() in others), None)
    return synonym or closest(word, GENERATORS)


def checked_generator(
    name: str, span: Span, before_colon: list[tree.Entry] | None, after_colon: list[tree.Entry] | None
) -> tree.Generator:
    if name not in _USAGE:
        raise _unknown(name, (span[0], span[0] + len(name)))
    if before_colon is None:
        raise Mistake(f"{name} has nothing in its brackets", span, usage(name))
    if name in _HEADS:
        head = before_colon[0]
        if len(before_colon) > 1 or isinstance(head, tree.Range | tree.Wildcard):
            problem = f"{name} takes one {_HEADS[name]}, and then a colon before any list of modes"
            raise Mistake(problem, (head.span[0], before_colon[-1].span[1]), usage(name))
        return tree.Generator(span, name, head, after_colon)
    if after_colon is not None:
        raise _colon_in_list(name, before_colon[-1], after_colon[0])
    return tree.Generator(span, name, None, before_colon)


def _colon_in_list(name: str, before: tree.Entry, after: tree.Entry) -> Mistake:
    span = (before.span[0], after.span[1])
    if isinstance(before, tree.Number | tree.Name) and isinstance(after, tree.Value):
        return Mistake(
            "a range is written with two dots", span, f"write {tree.spelt(before)}..{tree.spelt(after)}."
        )
    return Mistake(f"{name} takes a list of modes with no colon", span, usage(name))


def _unknown(name: str, span: Span) -> Mistake:
    if name == "modes":
        advice = "move it to the top and leave out the brackets, as in modes a=3, b=4; (a,b)."
        return Mistake("the modes line comes first, and only once", span, advice)
    meant = meant_generator(name)
    advice = f"did you mean {quoted(meant)}?" if meant else "a term is brackets alone, as in (a,b)."
    return Mistake(
        f"unknown generator {quoted(name)}", span, f"{advice} The generators are {', '.join(_USAGE)}."
    )


def check_count(name: str, count: int, length: int, span: Span, when: str) -> None:
    """Refuse a count that body, grid or tree cannot use on a list of this length."""
    least = 2 if name == "tree" else 1
    if count < least:
        advice = (
            "write body(1) for no interaction, or body(2) for all pairs." if name == "body" else usage(name)
        )
        raise Mistake(f"the {_HEADS[name]} of {name} is at least {least}, not {count}{when}", span, advice)
    if name == "body" and count > length:
        there = "there is" if length == 1 else "there are"
        problem = f"body({count}) needs {count} modes, and {there} only {counted(length, 'mode')}{when}"
        raise Mistake(problem, span, f"write body({length}) or less.")
    if name == "grid" and length % count:
        fitting = [n for n in range(2, length) if length % n == 0]
        better = f"write grid({min(fitting, key=lambda n: abs(n - count))}), or " if fitting else ""
        filled = max(1, length // count) * count
        advice = f"{better}list a multiple of {count} modes, as in grid({count}: 1..{filled})."
        verb = "does" if length == 1 else "do"
        raise Mistake(f"{counted(length, 'mode')} {verb} not fill rows of {count}{when}", span, advice)


def joined_places(name: str, count: int, length: int) -> list[Rows]:
    """The terms of a chain, cyc, star, grid or tree as rows of places in its list, a star's hub first."""
    places = np.arange(length)
    if name == "tree":
        return _tree(places, count)
    if name == "star":
        return [_pairs(np.zeros_like(places[1:]), places[1:])]
    if name == "grid":
        sites = places.reshape(-1, count)
        return [_pairs(sites[:, :-1], sites[:, 1:]), _pairs(sites[:-1], sites[1:])]
    if name == "cyc" and length > 2:
        return [_pairs(places, (places + 1) % length)]
    return [_pairs(places[:-1], places[1:])]


def _pairs(first: Rows, second: Rows) -> Rows:
    return np.stack([first.ravel(), second.ravel()], axis=1)


def _tree(level: Rows, size: int) -> list[Rows]:
    terms: list[Rows] = []
    while len(level) > 1:
        size = min(size, len(level))
        full = len(level) // size * size
        groups, rest = level[:full].reshape(-1, size), level[full:]
        terms += [groups, rest[None]] if len(rest) > 1 else [groups]
        level = np.concatenate([groups[:, -1], rest[-1:]])
    return terms
