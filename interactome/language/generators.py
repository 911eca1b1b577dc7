"""The generators: how each is written, and which places of a list of modes it joins."""

import numpy as np
from numpy.typing import NDArray

from interactome._util.wording import counted
from interactome.language import tree
from interactome.language.mistakes import Mistake, Span, closest, quoted, shortened
from interactome.model.families import DECOMPOSITIONS

Rows = NDArray[np.int64]

_USAGE = {
    "body": "body(2) or body(2: a,b,c)",
    "chain": "chain(1..D) or chain(a,b,c)",
    "cyc": "cyc(1..D) or cyc(a,b,c)",
    "star": "star(h) or star(h: a,b,c)",
    "grid": "grid(3) or grid(3: 1..9)",
    "tree": "tree(3) or tree(3: 1..9)",
    "zip": "zip(a,b: x,y) or zip(z1..z4: x1..x4)",
    "cross": "cross(a,b: x,y,z) or cross(h1..h3: v1..v4)",
    "cp": "cp(5) or cp(5: a,b,c)",
    "tucker": "tucker(3), tucker(2,3,4) or tucker(3: a,b,c)",
    "tt": "tt(3), tt(2,4) or tt(3: a,b,c)",
    "tr": "tr(3), tr(2,3,4) or tr(3: a,b,c)",
    "ht": "ht(3) or ht(3: a,b,c,d)",
    "bonds": "bonds(2: grid(3)) or bonds(3: (a,b) (b,c))",
}
_HEADS = {"body": "count", "star": "hub", "grid": "row length", "tree": "group size"}
_KNOWN_AS = {
    "cyc": ("ring", "circle", "loop"),
    "chain": ("train", "path", "line", "markov"),
    "grid": ("lattice", "mesh"),
    "body": ("all", "pairs", "full", "complete", "clique", "order"),
    "star": ("hub",),
    "cross": ("bipartite", "rbm", "product"),
    "cp": ("parafac", "candecomp", "cpd", "nmf", "ntf", "rank", "lca"),
    "tucker": ("hosvd", "ntd"),
    "ht": ("htucker", "ttn"),
}
# The number in mps(4) could be that of the sites or the size of the bonds, so these are no generators.
_NETWORKS = {
    "mps": "for a matrix product state of 6 sites and bonds of size 3, write modes 1..6; tt(3)",
    "mpo": "for a matrix product operator of 4 sites, write H[i1..i4, j1..j4] = W1[i1,j1,a1] "
    "{ W{k}[a{k-1},i{k},j{k},a{k}] for k in 2..3 } W4[a3,i4,j4]",
    "peps": "for a PEPS of 3 × 3 sites and bonds of size 2, write modes 1..9; bonds(2: grid(3))",
}
GENERATORS = tuple(_USAGE)


def usage(name: str) -> str:
    return f"write {_USAGE[name]}."


def named_network(word: str, span: Span) -> Mistake | None:
    if advice := _NETWORKS.get(word.casefold()):
        problem = f"{word} is no generator, since its number could count the sites or a bond's levels"
        return Mistake(problem, span, f"{advice}.")
    return None


def meant_generator(word: str) -> str | None:
    synonym = next((name for name, others in _KNOWN_AS.items() if word.casefold() in others), None)
    if word.casefold() in GENERATORS:
        return word.casefold()
    # Any word of one or two letters is close to cp, tt, tr or ht.
    return synonym or closest(word, (name for name in GENERATORS if len(name) > 2))


def checked_generator(
    name: str, span: Span, before_colon: list[tree.Entry] | None, after_colon: list[tree.Entry] | None
) -> tree.ListItem:
    if name not in _USAGE:
        raise _unknown(name, (span[0], span[0] + len(name)))
    if name in DECOMPOSITIONS:
        return tree.RankedGenerator(
            span, name, [_rank(name, entry) for entry in before_colon or []], after_colon
        )
    if before_colon is None:
        where = "before its colon" if after_colon else "in its brackets"
        raise Mistake(f"{name} has nothing {where}", span, usage(name))
    if name in ("zip", "cross"):
        if after_colon is None:
            raise Mistake(f"{name} takes two lists of modes, with a colon between them", span, usage(name))
        return tree.Pairing(span, name, before_colon, after_colon)
    if name in _HEADS:
        head = before_colon[0]
        if len(before_colon) > 1 or isinstance(head, tree.Range | tree.Wildcard):
            problem = f"{name} takes one {_HEADS[name]}, and then a colon before any list of modes"
            raise Mistake(problem, (head.span[0], before_colon[-1].span[1]), usage(name))
        return tree.Generator(span, name, head, after_colon)
    if after_colon is not None:
        raise _colon_in_list(name, before_colon[-1], after_colon[0])
    return tree.Generator(span, name, None, before_colon)


def checked_bonds(span: Span, ranks: list[tree.Entry], items: list[tree.Item]) -> tree.Bonds:
    if len(ranks) > 1 or not all(isinstance(rank, tree.Value) for rank in ranks):
        problem = "bonds takes one size for all its bonds, and then a colon before the items"
        raise Mistake(problem, (ranks[0].span[0], ranks[-1].span[1]), usage("bonds"))
    for item in tree.items_in(items):
        if isinstance(item, tree.RankedGenerator | tree.Bonds):
            problem = "bonds takes pairs of modes, and this makes hidden modes of its own"
            raise Mistake(problem, item.span, "write them side by side: bonds(2: chain(1..D)) cp(3).")
    return tree.Bonds(span, _rank("bonds", ranks[0]) if ranks else None, items)


def _rank(name: str, entry: tree.Entry) -> tree.Value:
    if isinstance(entry, tree.Range | tree.Wildcard):
        raise not_a_rank(name, entry.span)
    return entry


def not_a_rank(name: str, span: Span) -> Mistake:
    unsized = "bonds(: grid(3))" if name == "bonds" else f"{name}()"
    advice = f"{usage(name)} With no number, as in {unsized}, the sizes stay open."
    if pairs := {"tt": "chain", "tr": "cyc"}.get(name):
        advice += f" For pairs of modes with no hidden mode, use {pairs}."
    return Mistake(
        f"{name} takes ranks, which are numbers, and then a colon before any list of modes", span, advice
    )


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
    if name == "hidden":
        advice = "move it above the items and leave out the brackets, as in hidden r=5; (a,r) (b,r)."
        return Mistake("the hidden line comes before the items, and only once", span, advice)
    if network := named_network(name, span):
        return network
    meant = meant_generator(name)
    advice = f"did you mean {quoted(meant)}?" if meant else "a term is brackets alone, as in (a,b)."
    return Mistake(
        f"unknown generator {quoted(name)}", span, f"{advice} The generators are {', '.join(_USAGE)}."
    )


def lone_mode(item: tree.Generator, spec: tree.Spec) -> str | None:
    """The warning for a list of one mode, as in cyc(4), where the number of modes was surely meant."""
    if not item.entries or isinstance(entry := item.entries[0], tree.Range):
        return None
    before, after = spec.source((item.span[0], entry.span[0])), spec.source((entry.span[1], item.span[1]))
    problem = f"{shortened(spec.source(item.span))} has one mode in its list, so it adds no interaction."
    if isinstance(entry, tree.Number) and entry.value > 1:
        return f"{problem} For the modes 1 to {entry.value}, write {before}1..{entry.value}{after}."
    return f"{problem} For all the modes, write {before}1..D{after}."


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


def paired_places(item: tree.Pairing, first: int, second: int, when: str) -> Rows:
    """The terms of a zip or cross as rows of places in its two lists, of these lengths, end to end."""
    if item.name == "cross":
        return _pairs(*np.meshgrid(np.arange(first), first + np.arange(second)))
    if first != second:
        problem = f"the lists of zip differ in length{when}: {counted(first, 'mode')} and {second:,}"
        raise Mistake(problem, item.span, "make them equally long, or use cross for each mode with each.")
    return _pairs(np.arange(first), first + np.arange(first))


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
