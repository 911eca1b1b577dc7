"""Plain text to a tree, by way of the grammar."""

import re
import unicodedata
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, UnexpectedToken

from interactome._resources import shipped
from interactome.language import tree
from interactome.language.generators import checked_generator
from interactome.language.hints import explain_syntax
from interactome.language.limits import MAX_DIGITS, too_large
from interactome.language.mistakes import Mistake, Span, quoted, shortened

_NOT_IN_NAMES = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_JOINERS = "\u200c\u200d"  # part of the spelling in Persian and Indic scripts


def read_tree(text: str) -> tree.Spec:
    try:
        # The added line end closes a modes line that has nothing after it.
        parts: Any = _parser().parse(text + "\n")
    except UnexpectedInput as error:
        at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
        raise explain_syntax(text, len(text) if at_end else error.pos_in_stream or 0) from None
    return tree.Spec(text, parts[0], parts[1:])


@cache
def _parser() -> Lark:
    grammar = (shipped("grammar") / "interactome.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", transformer=_TreeBuilder())


class _TreeBuilder(Transformer):
    """One method for each rule of the grammar."""

    def start(self, parts: list[Any]) -> list[Any]:
        return parts

    entries = start

    def modes_line(self, parts: list[Any]) -> tree.ModesLine:
        return tree.ModesLine((parts[0].start_pos, parts[-1].span[1]), parts[1:])

    def declaration(self, parts: list[Any]) -> tree.Declaration:
        first, last, digits = parts
        size = None if digits is None else self.number([digits])
        return tree.Declaration((first.span[0], (last or first).span[1]), first, last, size)

    def label(self, parts: list[Token]) -> tree.Name | tree.Number:
        return self.number(parts) if parts[0].type == "NUMBER" else self.name(parts)

    def change(self, parts: list[Any]) -> tree.Change:
        return tree.Change(parts[1], removes=parts[0] is not None)

    def term(self, parts: list[Any]) -> tree.TermItem:
        return tree.TermItem(_span(parts[0], parts[2]), parts[1])

    def generator(self, parts: list[Any]) -> tree.Generator:
        name, _, before_colon, after_colon, close = parts
        return checked_generator(str(name), _span(name, close), before_colon, after_colon)

    def loop(self, parts: list[Any]) -> tree.Loop:
        start, *items, variable, steps, close = parts
        name = self.name([variable])
        if name.text == "D":
            advice = "D is the number of modes. Use another letter, as in for k in 1..D."
            raise Mistake("D cannot be a loop variable", name.span, advice)
        return tree.Loop(_span(start, close), items, name, steps)

    def range(self, parts: list[Any]) -> tree.Range:
        return tree.Range((parts[0].span[0], parts[1].span[1]), *parts)

    def wildcard(self, parts: list[Token]) -> tree.Wildcard:
        return tree.Wildcard(_span(parts[0], parts[0]))

    def sum(self, parts: list[Any]) -> tree.Arithmetic:
        return tree.Arithmetic((parts[0].span[0], parts[-1].span[1]), parts[::2], parts[1::2])

    product = sum

    def bracketed(self, parts: list[Any]) -> tree.Arithmetic:
        return tree.Arithmetic(_span(parts[0], parts[2]), [parts[1]], [])

    def number(self, parts: list[Token]) -> tree.Number:
        span, digits = _span(parts[0], parts[0]), parts[0].lstrip("0") or "0"
        if len(digits) > MAX_DIGITS:
            raise too_large(span)
        return tree.Number(span, int(digits))

    def name(self, parts: list[Token]) -> tree.Name:
        token = parts[0]
        span = _span(token, token)
        if token.type == "QUOTED":
            return tree.Name(span, _unquoted(token.value, span), is_quoted=True)
        return tree.Name(span, _bare(token.value, span), is_quoted=False)


def _span(first: Any, last: Any) -> Span:
    return first.start_pos, last.end_pos


def _unquoted(text: str, span: Span) -> str:
    name = text[1:-1].replace(text[0] * 2, text[0])
    if not name.strip():
        raise Mistake("this name is empty", span, 'write the name between the quotes, as in "Hair colour".')
    _refuse_control_characters(name, span)
    return name


def _bare(name: str, span: Span) -> str:
    if name.isascii():
        return name
    _refuse_control_characters(name, span)
    for character in name:
        if not (character.isalnum() or f"_{character}".isidentifier() or character in _JOINERS):
            advice = f"put the name in quotes: {quoted(name)}. Between two modes, write a comma."
            raise Mistake(f"a name with {shortened(character)} in it needs quotes", span, advice)
    return unicodedata.normalize("NFC", name)


def _refuse_control_characters(name: str, span: Span) -> None:
    if found := _NOT_IN_NAMES.search(name):
        problem = f"a name cannot hold the unprintable character U+{ord(found[0]):04X}"
        raise Mistake(problem, span, "delete it, or type the name again.")
