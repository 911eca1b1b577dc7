"""What the labels of a model's modes, tensors, cores and bonds say."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Literal

from interactome.diagram.text.typeset import Run, Text, words
from interactome.model import Model, Term
from interactome.model.naming import (
    LONGEST_SUPERSCRIPT,
    Symbol,
    is_letter,
    mode_signs,
    mode_symbol,
    result_name,
    superscript_symbols,
    tensor_names,
    tensor_symbol,
)
from interactome.network.coarse_graining import Core

# What a caller may label: a mode by its axis, a tensor by its index, a core or a rank by its axes.
Key = tuple[Literal["mode", "tensor", "core", "rank", "result"], int | Term]

_SMALL = 8.5
_LONGEST_SUBSCRIPT = 14


class Naming:
    """`chosen` are the caller's labels, which take the place of ours."""

    def __init__(self, model: Model, chosen: Mapping[Key, Text] | None = None) -> None:
        self.model, self._chosen = model, chosen or {}

    def mode(self, axis: int) -> Text:
        return self._chosen.get(("mode", axis)) or symbol_text(mode_symbol(self.model, axis))

    def tensor(self, index: int) -> Text:
        """The tensor with this index in `model.tensor_axes`."""
        return self._chosen.get(("tensor", index)) or symbol_text(self._tensors[index])

    def result(self) -> Text:
        """The left side of the formula."""
        return self._chosen.get(("result", 0)) or symbol_text(tensor_symbol(result_name(self.model)))

    def factor(self, index: int) -> Text:
        """The same, to stand beside a square."""
        return _small(self.tensor(index))

    def index_of(self, term: Term) -> int:
        """The first tensor that has just these modes."""
        return self._indices[term]

    def core(self, core: Core) -> Text:
        if core.is_one_tensor:
            return self.tensor(core.tensors[0])
        term = core.term(self.model)
        return self._chosen.get(("core", term)) or symbol_text(self._core_symbol(term))

    def bond(self, axis: int) -> Text:
        """A hidden mode on its wire: its size if that is known, else its name."""
        has_name = ("mode", axis) in self._chosen or self.model.all_sizes[axis] is None
        return _small(self.mode(axis)) if has_name else self.size(axis)

    def size(self, axis: int) -> Text:
        return self._product((axis,))

    def rank(self, axes: Term) -> Text:
        """What a bond between cores says."""
        if chosen := self._chosen.get(("rank", axes)):
            return _small(chosen)
        return (
            self.bond(axes[0])
            if len(axes) == 1 and axes[0] in self.model.hidden_axes
            else self._product(axes)
        )

    def product_of_sizes(self, axes: Term) -> Text:
        subscripts = [self._subscript(axis) for axis in axes]
        runs = tuple(run for own in subscripts for run in (Run("I", math=True), *_numbered(own)))
        return Text(" ".join(f"I_{run.text}" for run in subscripts), (runs,), _SMALL)

    def _product(self, axes: Term) -> Text:
        """The product of these modes' sizes: a number if they are known, else a formula."""
        sizes = [self.model.all_sizes[axis] for axis in axes]
        if None in sizes:
            return self.product_of_sizes(axes)
        number = str(math.prod(filter(None, sizes)))
        return Text(number, ((Run(number, math=True),),), _SMALL)

    def _subscript(self, axis: int) -> Run:
        name = self.model.all_modes[axis]
        if len(name) > _LONGEST_SUBSCRIPT:
            sign = self._signs[axis]
            name = sign if len(sign) <= _LONGEST_SUBSCRIPT else f"{sign[:6]}…{sign[-6:]}"
        return _subscript(name)

    def _core_symbol(self, term: Term) -> Symbol:
        if len(term) > 1:
            index = self.index_of(term)
            script = self._tensors[index].sup or f"({index + 1})"
        else:
            script = f"({self._signs[term[0]] if self._signs_are_short else term[0] + 1})"
        return Symbol(f"χ^{script}", "χ", sup=script)

    @cached_property
    def _tensors(self) -> tuple[Symbol, ...]:
        return tensor_names(self.model)

    @cached_property
    def _indices(self) -> dict[Term, int]:
        return {
            tuple(sorted({*axes})): index for index, axes in reversed([*enumerate(self.model.tensor_axes)])
        }

    @cached_property
    def _signs(self) -> list[str]:
        return mode_signs(self.model)

    @cached_property
    def _signs_are_short(self) -> bool:
        return all(sign.isalnum() and len(sign) <= LONGEST_SUPERSCRIPT for sign in self._signs)


def symbol_text(symbol: Symbol) -> Text:
    """One letter is set in italics and anything longer upright, in a subscript too."""
    if not (is_letter(symbol.base) or symbol.sub or symbol.sup):
        return words(symbol.base)
    runs = (
        Run(symbol.base, math=is_letter(symbol.base)),
        *_numbered(_subscript(symbol.sub)),
        *_superscript(symbol.sup),
    )
    return Text(symbol.text, (tuple(run for run in runs if run.text),))


def _superscript(script: str) -> list[Run]:
    """The z1 of X^z1,z2 is set as the mode z1 is, and so is that of χ^(z1)."""
    brackets = script.startswith("(") and script.endswith(")")
    parts = superscript_symbols(script[1:-1] if brackets else script)
    if not any(part.sub for part in parts):
        return [Run(script, True, "sup")]
    runs = []
    for index, part in enumerate(parts):
        before = "," if index else "(" * brackets
        runs += [Run(before + part.base, True, "sup"), Run(part.sub, True, "sup-sub")]
    return [*runs, Run(")" * brackets, True, "sup")]


def _subscript(name: str) -> Run:
    return Run(name, math=is_letter(name) or bool(re.fullmatch("[0-9]+(,[0-9]+)*", name)), level="sub")


def _numbered(subscript: Run) -> list[Run]:
    """Likewise the z1 of I_z1."""
    match superscript_symbols(subscript.text):
        case [part] if part.sub and part.text == subscript.text:
            return [Run(part.base, True, "sub"), Run(part.sub, True, "sub-sub")]
    return [subscript]


def _small(text: Text) -> Text:
    return replace(text, size=_SMALL)
