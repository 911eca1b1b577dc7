"""The names of a model's tensors and modes as symbols, the same in diagrams, formulas and reports."""

import re
import unicodedata
from itertools import pairwise, takewhile
from typing import NamedTuple

from interactome.model.families import decomposition_terms, family, rank_count
from interactome.model.hypergraph import PROBABILITY, Hypergraph
from interactome.model.structure import ancestral_order

# In characters. Commas are narrow, so a superscript that has them may be longer.
LONGEST_SUPERSCRIPT, _LONGEST_WITH_COMMAS = 4, 7
# As GIVEN_NAME in the grammar, so that a printed formula keeps its names when it is read back.
GIVEN_NAME = re.compile(r"X\^(\([0-9]+\)|[^\W_]+(?:,[^\W_]+)*)")
_NUMBERS = re.compile(
    "[0-9]{1,4}(,[0-9]{1,4})*"
)  # after a letter they are its subscript: x1, or k0,2 in a lattice
_LETTER_OF = {"cp": "A", "tucker": "U", "train": "G", "ring": "G", "grid": "G"}


class Symbol(NamedTuple):
    """A name in plain text, and the parts in which it is set. None of them is markup."""

    text: str
    base: str
    sub: str = ""
    sup: str = ""


def tensor_names(model: Hypergraph) -> tuple[Symbol, ...]:
    """A name for each of `model.tensor_axes`: as written, or else as is usual for such a network."""
    written = [name for name, _ in model.tensors if name is not None]
    if model.is_directed:
        named = zip(written or [PROBABILITY] * len(model.tensor_axes), model.tensor_axes, strict=True)
        return tuple(_conditional(model, axes) if n == PROBABILITY else tensor_symbol(n) for n, axes in named)
    return tuple(map(tensor_symbol, written or _usual_names(model) or _names_by_modes(model)))


def _conditional(model: Hypergraph, axes: tuple[int, ...]) -> Symbol:
    """p(G|D,I), which is set as p with the subscript G where there is no room for more."""
    child, *parents = model.names_of(axes)
    return Symbol(f"{PROBABILITY}({child}{'|' * bool(parents)}{','.join(parents)})", PROBABILITY, child)


def tensor_symbol(name: str) -> Symbol:
    if given := GIVEN_NAME.fullmatch(name):
        return Symbol(name, "X", sup=given[1])
    base, _, sub = name.partition("_")
    return Symbol(name, base, sub) if base.strip() and sub.strip() else _symbol(name)


def mode_symbol(model: Hypergraph, axis: int) -> Symbol:
    name = model.all_modes[axis]
    return _symbol(name) if model.is_named or axis in model.hidden_axes else Symbol(f"i_{name}", "i", name)


def _symbol(name: str) -> Symbol:
    is_numbered = is_letter(name[0]) and _NUMBERS.fullmatch(name[1:])
    return Symbol(name, name[0], name[1:]) if is_numbered else Symbol(name, name)


def superscript_symbols(sup: str) -> list[Symbol]:
    """The parts of a superscript between its commas, so that the z1 of X^z1,z2 is set as the mode z1 is."""
    return [_symbol(part) for part in sup.split(",") if part]


def is_letter(name: str) -> bool:
    """Whether this is one Latin or Greek letter, as a variable in a formula would be."""
    return len(name) == 1 and name.isalpha() and unicodedata.name(name, "").startswith(("LATIN", "GREEK"))


def mode_signs(model: Hypergraph) -> list[str]:
    """For each mode its number, if names differ only in that, or else as much as tells it apart."""
    names = [unicodedata.normalize("NFC", name) for name in model.all_modes]
    numbered = [found for name in names if (found := re.fullmatch(r"(\D*)([0-9]+)", name))]
    if len(numbered) == len(names) and len({found[1] for found in numbered}) == 1:
        return [found[2] for found in numbered]
    shared = dict.fromkeys(names, 0)
    for pair in pairwise(sorted(names)):
        alike = len(list(takewhile(bool, map(str.__eq__, *pair))))
        shared.update({name: max(shared[name], alike) for name in pair})
    # A number is never cut, as x1 would be taken for another mode than x12.
    return [name if name[shared[name] :].isdigit() else name[: shared[name] + 1] for name in names]


def _usual_names(model: Hypergraph) -> list[str]:
    """A1, A2, … for CP, and so on: each is numbered as its visible mode, and Tucker's core is G."""
    letter = _LETTER_OF.get(family(model) or "")
    if len(model.tensor_axes) != len(model.factor_axes):
        return []
    firsts, count = map(min, model.tensor_axes), len(model.modes)
    if letter is None:
        return _ht_names(model, count) if len(model.hidden) == rank_count("ht", count) > 0 else []
    return ["G" if axis in model.hidden_axes else f"{letter}{axis + 1}" for axis in firsts]


def _ht_names(model: Hypergraph, count: int) -> list[str]:
    """For the tree that ht makes: U1, U2, … for the leaves, and B1, B2, … above them, the root last."""
    terms = decomposition_terms("ht", range(count), model.hidden_axes)
    names = {term: f"U{k + 1}" if k < count else f"B{k + 1 - count}" for k, term in enumerate(terms)}
    is_ht = names.keys() == set(model.factor_axes) and not model.tensors
    return [names[term] for term in model.tensor_axes] if is_ht else []


def _names_by_modes(model: Hypergraph) -> list[str]:
    """X with its modes as a superscript if every tensor's fit there and tell it apart; else its number."""
    signs = mode_signs(model)
    separator = "," if max(map(len, signs)) > 1 else ""
    scripts = [separator.join(signs[axis] for axis in axes) for axes in model.tensor_axes]
    longest = _LONGEST_WITH_COMMAS if separator else LONGEST_SUPERSCRIPT
    are_short = all(sign.isalnum() and len(sign) <= LONGEST_SUPERSCRIPT for sign in signs)
    if not are_short or max(map(len, scripts)) > longest or len(set(scripts)) < len(scripts):
        scripts = [f"({number})" for number in range(1, len(scripts) + 1)]
    return [f"X^{script}" for script in scripts]


def named_tensors(model: Hypergraph) -> list[tuple[Symbol, tuple[int, ...]]]:
    """Each tensor's name and axes, in the order in which a formula lists them."""
    named = list(zip(tensor_names(model), model.tensor_axes, strict=True))
    if not model.tensors and model.is_directed:
        return [named[axis] for axis in ancestral_order(model.parent_axes)]
    if not model.tensors and _usual_names(model):
        named.sort(key=lambda tensor: (bool(tensor[0].sub), tensor[1]))
    return named


def formula_tensors(model: Hypergraph) -> list[tuple[Symbol, tuple[int, ...]]]:
    """As `named_tensors`, but a conditional is plain p, since a formula has its modes beside it."""
    named = named_tensors(model)
    if not model.is_directed:
        return named
    names = [name or PROBABILITY for name, _ in model.tensors] or [PROBABILITY] * len(named)
    return [(tensor_symbol(name), axes) for name, (_, axes) in zip(names, named, strict=True)]


def result_name(model: Hypergraph) -> str:
    return PROBABILITY if model.is_directed and not model.tensors else model.result_name


def is_probability(model: Hypergraph, name: str) -> bool:
    """Whether a tensor of this name has its modes in round brackets, as p(b|a) does."""
    return model.is_directed and name == PROBABILITY


def is_exact(model: Hypergraph) -> bool:
    """Whether the factorisation has =, as a textbook's Bayesian network does; any other approximates data."""
    return model.is_directed and not model.is_approximate


class Entry(NamedTuple):
    """A tensor as it stands in a formula."""

    name: Symbol
    indices: list[Symbol]
    has_bar: bool = False  # after the first index


class Factorisation(NamedTuple):
    """A model's factorisation in symbols, for LaTeX, HTML and the playground to set."""

    result: Entry
    summed: list[Symbol]
    tensors: list[Entry]


def formula_symbols(model: Hypergraph) -> Factorisation:
    modes = [mode_symbol(model, axis) for axis in range(len(model.all_modes))]
    tensors = [
        Entry(name, [modes[axis] for axis in axes], model.is_directed and len(axes) > 1)
        for name, axes in formula_tensors(model)
    ]
    count = len(model.modes)
    return Factorisation(Entry(tensor_symbol(result_name(model)), modes[:count]), modes[count:], tensors)
