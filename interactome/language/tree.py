"""A parsed spec. Every node keeps its span, so that mistakes of meaning get carets too."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from interactome.language.mistakes import Span, shortened
from interactome.model.hypergraph import quote


@dataclass(slots=True)
class Number:
    span: Span
    value: int


@dataclass(slots=True)
class Name:
    span: Span
    text: str
    is_quoted: bool


@dataclass(slots=True)
class NumberedName(Name):
    """s{i}_{j+1}: pieces of text with a number between each two. Its `text` has the braces."""

    pieces: list[str]
    numbers: list[Value]


@dataclass(slots=True)
class Arithmetic:
    """Operators of one precedence, applied left to right."""

    span: Span
    operands: list[Value]
    operators: list[str]


@dataclass(slots=True)
class Range:
    span: Span
    low: Value
    high: Value


@dataclass(slots=True)
class Wildcard:
    span: Span


@dataclass(slots=True)
class TermItem:
    """A term, or a formula's tensor."""

    span: Span
    entries: list[Entry]
    has_bar: bool = False  # after the first entry, which the others are the parents of
    name: Name | None = None  # a tensor's; those of an einsum string have none


@dataclass(slots=True)
class Generator:
    span: Span
    name: str
    head: Value | None  # the count or the hub; chain and cyc have none
    entries: list[Entry] | None  # None: all modes


@dataclass(slots=True)
class Pairing:
    """zip or cross."""

    span: Span
    name: str
    first: list[Entry]
    second: list[Entry]

    @property
    def entries(self) -> list[Entry]:
        return self.first + self.second


@dataclass(slots=True)
class RankedGenerator:
    """cp, tucker, tt, tr or ht."""

    span: Span
    name: str
    ranks: list[Value]
    entries: list[Entry] | None  # None: all modes


@dataclass(slots=True)
class Loop:
    span: Span
    items: list[Item]
    variable: Name
    range: Range


@dataclass(slots=True)
class Bonds:
    span: Span
    rank: Value | None
    items: list[Item]


@dataclass(slots=True)
class Change:
    item: Item
    removes: bool


@dataclass(slots=True)
class Declaration:
    """One entry of the modes line, the hidden line or a formula's left side: a mode or a range of them."""

    span: Span
    first: Name | Number
    last: Name | Number | None
    size: Number | None


@dataclass(slots=True)
class ModesLine:
    span: Span
    declarations: list[Declaration]


@dataclass(slots=True)
class Formula:
    """Its tensors are the spec's changes, each adding its term."""

    name: str | None  # None for an einsum string
    left: ModesLine
    is_approximate: bool = False


@dataclass(slots=True)
class Spec:
    text: str
    modes_line: ModesLine | None
    hidden_line: ModesLine | None
    changes: list[Change]
    formula: Formula | None = None

    @property
    def items(self) -> list[Item]:
        return [change.item for change in self.changes]

    @property
    def is_directed(self) -> bool:
        return any(isinstance(item, TermItem) and item.has_bar for item in items_in(self.items))

    def source(self, span: Span) -> str:
        return self.text[span[0] : span[1]]


Value = Number | Name | Arithmetic
Entry = Value | Range | Wildcard
ListItem = TermItem | Generator | Pairing | RankedGenerator
Item = ListItem | Loop | Bonds


def items_in(items: Iterable[Item]) -> Iterator[Item]:
    """These items, and all that they hold."""
    for item in items:
        yield item
        if isinstance(item, Loop | Bonds):
            yield from items_in(item.items)


def names_in(nodes: Iterable[Entry]) -> Iterator[Name]:
    for node in nodes:
        if isinstance(node, Name):
            yield node
        elif isinstance(node, Arithmetic):
            yield from names_in(node.operands)
        elif isinstance(node, Range):
            yield from names_in([node.low, node.high])


def spelt(value: Value) -> str:
    """A value as it might be typed, for advice."""
    if isinstance(value, Number):
        return str(value.value)
    if isinstance(value, Name):
        return shortened(value.text if isinstance(value, NumberedName) else quote(value.text))
    if not value.operators:
        return f"({spelt(value.operands[0])})"
    pairs = zip(["", *value.operators], value.operands, strict=True)
    return shortened("".join(operator + spelt(operand) for operator, operand in pairs))
