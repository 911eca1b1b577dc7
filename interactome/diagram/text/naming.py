"""What the labels of a model's modes, tensors, cores and bonds say."""

import math
import re
import unicodedata
from functools import cached_property
from itertools import pairwise, takewhile

from interactome.diagram.text.typeset import Run, Text, words
from interactome.model import Model, Term

_SMALL = 8.5
# In characters. Commas are narrow, so a superscript that has them may be longer.
_LONGEST_SUPERSCRIPT, _LONGEST_WITH_COMMAS = 4, 7
_LONGEST_SUBSCRIPT = 14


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
        if len(term) > 1:
            script = self._superscript(term)
        else:
            script = f"({self._signs[term[0]] if self._signs_are_short else term[0] + 1})"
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
            sign = self._signs[axis]
            name = sign if len(sign) <= _LONGEST_SUBSCRIPT else f"{sign[:6]}…{sign[-6:]}"
        return Run(name, math=_is_letter(name) or (name.isascii() and name.isdigit()), level="sub")

    def _superscript(self, term: Term) -> str:
        return self._joined(term) if self._named_by_modes else f"({self._model.factor_axes.index(term) + 1})"

    def _joined(self, term: Term) -> str:
        return self._separator.join(self._signs[axis] for axis in term)

    @cached_property
    def _separator(self) -> str:
        return "," if max(map(len, self._signs)) > 1 else ""

    @cached_property
    def _named_by_modes(self) -> bool:
        """Whether every factor's modes fit in a superscript. If not, the factors are numbered."""
        longest = max(len(self._joined(factor)) for factor in self._model.factor_axes)
        limit = _LONGEST_WITH_COMMAS if self._separator else _LONGEST_SUPERSCRIPT
        return self._signs_are_short and longest <= limit

    @cached_property
    def _signs_are_short(self) -> bool:
        return all(sign.isalnum() and len(sign) <= _LONGEST_SUPERSCRIPT for sign in self._signs)

    @cached_property
    def _signs(self) -> list[str]:
        """For each mode its number, if names differ only in that, or else as much as tells it apart."""
        names = [unicodedata.normalize("NFC", name) for name in self._model.modes]
        numbered = [found for name in names if (found := re.fullmatch(r"(\D*)([0-9]+)", name))]
        if len(numbered) == len(names) and len({found[1] for found in numbered}) == 1:
            return [found[2] for found in numbered]
        shared = dict.fromkeys(names, 0)
        for pair in pairwise(sorted(names)):
            alike = len(list(takewhile(bool, map(str.__eq__, *pair))))
            shared.update({name: max(shared[name], alike) for name in pair})
        # A number is never cut, as x1 would be taken for another mode than x12.
        return [name if name[shared[name] :].isdigit() else name[: shared[name] + 1] for name in names]


def _is_letter(name: str) -> bool:
    """Whether this is one Latin or Greek letter, as a variable in a formula would be."""
    return len(name) == 1 and name.isalpha() and unicodedata.name(name, "").startswith(("LATIN", "GREEK"))


def _formula(base: str, script: str, level: str, *, plain: str, size: float = 10) -> Text:
    raised = Run(script, math=True, level="sup" if level == "sup" else "sub")
    return Text(plain, ((Run(base, math=True), raised),), size)
