"""What the labels of a model's modes, tensors, cores and bonds say."""

import math
import re
import unicodedata
from functools import cached_property

from interactome.diagram.text.typeset import Run, Text, words
from interactome.model import Model, Term

_SMALL = 8.5
_LONGEST_SUPERSCRIPT = 4  # in modes
_LONGEST_SUBSCRIPT = 14  # in characters


class Naming:
    def __init__(self, model: Model) -> None:
        self._model = model

    def mode(self, axis: int) -> Text:
        name = self._model.modes[axis]
        if not self._model.is_named:
            return _formula("i", name, "sub", plain=f"i_{name}")
        if _is_letter(name):
            return Text(name, ((Run(name, math=True),),))
        if numbered := re.fullmatch(r"([A-Za-z])([0-9]{1,4})", name):
            return _formula(numbered[1], numbered[2], "sub", plain=name)
        return words(name)

    def tensor(self, term: Term, size: float = 10) -> Text:
        script = self._superscript(term)
        return _formula("X", script, "sup", plain=f"X^{script}", size=size)

    def factor(self, term: Term) -> Text:
        return self.tensor(term, _SMALL)

    def core(self, term: Term) -> Text:
        """A core, named after its mode or after the factor that it grew from."""
        script = f"({self._symbols[term[0]]})" if len(term) == 1 else self._superscript(term)
        return _formula("χ", script, "sup", plain=f"χ^{script}")

    def size(self, axis: int) -> Text:
        return self.rank((axis,))

    def rank(self, axes: Term) -> Text:
        """The product of these modes' sizes: a number if they are known, else a formula."""
        if self._model.shape is not None:
            number = str(math.prod(self._model.shape[axis] for axis in axes))
            return Text(number, ((Run(number, math=True),),), _SMALL)
        subscripts = [self._subscript(axis) for axis in axes]
        runs = tuple(run for subscript in subscripts for run in (Run("I", math=True), subscript))
        return Text(" ".join(f"I_{run.text}" for run in subscripts), (runs,), _SMALL)

    def _subscript(self, axis: int) -> Run:
        name = self._model.modes[axis]
        if len(name) > _LONGEST_SUBSCRIPT:
            return Run(self._symbols[axis], math=True, level="sub")
        return Run(name, math=_is_letter(name) or (name.isascii() and name.isdigit()), level="sub")

    def _superscript(self, term: Term) -> str:
        if not self._named_by_modes:
            return f"({self._model.factor_axes.index(term) + 1})"
        symbols = [self._symbols[axis] for axis in term]
        return ("," if max(map(len, self._symbols)) > 1 else "").join(symbols)

    @cached_property
    def _named_by_modes(self) -> bool:
        """Whether every factor's modes fit in a superscript. If not, the factors are numbered."""
        longest = max(map(len, self._model.factor_axes))
        return longest <= (_LONGEST_SUPERSCRIPT if max(map(len, self._symbols)) == 1 else 2)

    @cached_property
    def _symbols(self) -> list[str]:
        """For each mode its initial or its number, if these tell modes apart, or else its position."""
        names = [unicodedata.normalize("NFC", name) for name in self._model.modes]
        initials = [name[0] for name in names]
        if len(set(initials)) == len(names) and all(map(_is_letter, initials)):
            return initials
        numbers = [found[1] if (found := re.fullmatch(r"\D*([0-9]{1,3})", name)) else "" for name in names]
        if len(set(numbers)) == len(names) and all(numbers):
            return numbers
        return [str(position) for position in range(1, len(names) + 1)]


def _is_letter(name: str) -> bool:
    """Whether this is one Latin or Greek letter, as a variable in a formula would be."""
    return len(name) == 1 and name.isalpha() and unicodedata.name(name, "").startswith(("LATIN", "GREEK"))


def _formula(base: str, script: str, level: str, *, plain: str, size: float = 10) -> Text:
    raised = Run(script, math=True, level="sup" if level == "sup" else "sub")
    return Text(plain, ((Run(base, math=True), raised),), size)
