"""Plain text to a tree, by way of the grammar."""

import re
import unicodedata
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, UnexpectedToken

from interactome._util.files import shipped
from interactome.language import tree
from interactome.language.conditionals import checked_term
from interactome.language.formula_hints import between_tensors, not_a_subscript
from interactome.language.generators import checked_bonds, checked_generator
from interactome.language.hints import explain_syntax
from interactome.language.mistakes import MAX_DIGITS, Mistake, Span, quoted, shortened, too_large
from interactome.model.hypergraph import ELLIPSIS, PROBABILITY

_NOT_IN_NAMES = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_JOINERS = "\u200c\u200d"  # part of the spelling in Persian and Indic scripts

_Formula = tuple[tree.Formula, list[tree.Change]]


def read_tree(text: str) -> tree.Spec:
    try:
        # The added line end closes a modes line that has nothing after it.
        parts: Any = _parser().parse(text + "\n")
    except UnexpectedInput as error:
        at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
        raise explain_syntax(text, len(text) if at_end else error.pos_in_stream or 0) from None
    lines, *body = parts
    formula, changes = body[0] if body and isinstance(body[0], tuple) else (None, body)
    return tree.Spec(text, lines.get("modes"), lines.get("hidden"), changes, formula)


@cache
def _parser() -> Lark:
    grammar = (shipped("grammar") / "interactome.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", transformer=_TreeBuilder())


class _TreeBuilder(Transformer):
    """One method for each rule of the grammar."""

    def start(self, parts: list[Any]) -> list[Any]:
        return parts

    entries = start

    def lines(self, parts: list[tuple[str, tree.ModesLine]]) -> dict[str, tree.ModesLine]:
        return dict(parts)

    def modes_line(self, parts: list[Any]) -> tuple[str, tree.ModesLine]:
        return str(parts[0]), tree.ModesLine((parts[0].start_pos, parts[-1].span[1]), parts[1:])

    hidden_line = modes_line

    def formula(self, parts: list[Any]) -> _Formula:
        (name, left), sign, *tensors = parts
        changes = [tree.Change(tensor, removes=False) for tensor in tensors]
        return tree.Formula(name, left, is_approximate=sign == "≈"), changes

    def result(self, parts: list[Any]) -> tuple[str, tree.ModesLine]:
        name = PROBABILITY if parts[0].type == "JOINT" else _tensor_name(parts[0])
        return name, tree.ModesLine(_span(parts[0], parts[-1]), parts[1:-1])

    def tensor(self, parts: list[Any]) -> tree.TermItem:
        name, entries, bar, parents, close = parts
        if isinstance(name, Token):
            name = tree.Name(_span(name, name), _tensor_name(name), is_quoted=True)
        span = (name.span[0], close.end_pos)
        if entries is None and bar is None:
            advice = "write its modes in the brackets, or leave it out: a constant changes no model."
            raise Mistake("this tensor has no mode", span, advice)
        return checked_term(span, entries or [], parents, name)

    def probability(self, parts: list[Any]) -> tree.TermItem:
        return self.term(parts)

    def einsum(self, parts: list[Token]) -> _Formula:
        start, end = _span(parts[0], parts[0])
        *operands, output = _subscripts(parts[0], start)
        left = tree.ModesLine(
            (output[0].span[0] if output else end - 1, end),
            [tree.Declaration(name.span, name, None, None) for name in output],
        )
        terms = [tree.TermItem((names[0].span[0], names[-1].span[1]), [*names]) for names in operands]
        return tree.Formula(None, left), [tree.Change(term, removes=False) for term in terms]

    def declaration(self, parts: list[Any]) -> tree.Declaration:
        first, last, digits = parts
        size = None if digits is None else self.number([digits])
        return tree.Declaration((first.span[0], (last or first).span[1]), first, last, size)

    def label(self, parts: list[Token]) -> tree.Name | tree.Number:
        return self.number(parts) if parts[0].type == "NUMBER" else self.name(parts)

    def change(self, parts: list[Any]) -> tree.Change:
        return tree.Change(parts[1], removes=parts[0] is not None)

    def term(self, parts: list[Any]) -> tree.TermItem:
        letter, start, entries, _, parents, close = parts
        name = letter and tree.Name(_span(letter, letter), PROBABILITY, is_quoted=False)
        return checked_term(_span(letter or start, close), entries, parents, name, is_probability=bool(name))

    def generator(self, parts: list[Any]) -> tree.ListItem:
        name, _, before_colon, after_colon, close = parts
        return checked_generator(str(name), _span(name, close), before_colon, after_colon)

    def bonds(self, parts: list[Any]) -> tree.Bonds:
        name, _, ranks, *items, close = parts
        return checked_bonds(_span(name, close), ranks or [], items)

    def loop(self, parts: list[Any]) -> tree.Loop:
        start, *items, variable, steps, close = parts
        name = self.name([variable])
        if name.text == "D":
            advice = "D is the number of modes. Use another letter, as in for k in 1..D."
            raise Mistake("D cannot be a loop variable", name.span, advice)
        return tree.Loop(_span(start, close), items, name, steps)

    tensor_loop = loop

    def numbered_name(self, parts: list[Any]) -> tree.NumberedName:
        span, numbers = _span(parts[0], parts[-1]), parts[1::2]
        pieces = [_bare(piece.strip("{}"), span) for piece in parts[::2]]
        text = "".join(f"{piece}{{{tree.spelt(n)}}}" for piece, n in zip(pieces, numbers, strict=False))
        return tree.NumberedName(span, text + pieces[-1], True, pieces, numbers)

    def range(self, parts: list[Any]) -> tree.Range:
        return tree.Range((parts[0].span[0], parts[1].span[1]), *parts)

    def wildcard(self, parts: list[Token]) -> tree.Wildcard:
        return tree.Wildcard(_span(parts[0], parts[0]))

    def sum(self, parts: list[Any]) -> tree.Arithmetic:
        return tree.Arithmetic((parts[0].span[0], parts[-1].span[1]), parts[::2], parts[1::2])

    product = index_sum = index_product = sum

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


def _subscripts(text: str, start: int) -> list[list[tree.Name]]:
    """The names in each operand of an einsum string, and last in its output."""
    has_names = re.search(r"[\w.][ \t]+[\w.]", text)
    subscript = re.compile(r"\.\.\.|\w+|,|->|→" if has_names else r"\.\.\.|\w|,|->|→")
    operands: list[list[tree.Name]] = [[]]
    for found in subscript.finditer(text):
        span = (start + found.start(), start + found.end())
        if found[0] in (",", "->", "→"):
            operands.append([])
        elif found[0] == "_" or found[0].isdecimal():
            raise not_a_subscript(span)
        else:
            operands[-1].append(tree.Name(span, ELLIPSIS if found[0] == "..." else found[0], is_quoted=True))
    return operands


def _tensor_name(token: Token) -> str:
    span = _span(token, token)
    if token.type == "QUOTED":
        return _unquoted(token.value, span)
    if not token[0].isalpha() and token[0] != "_":
        raise between_tensors(token[0], (span[0], span[0] + 1))
    return token.value if token.type == "GIVEN_NAME" else _bare(token.value, span, is_mode=False)


def _unquoted(text: str, span: Span) -> str:
    name = text[1:-1].replace(text[0] * 2, text[0])
    if not name.strip():
        raise Mistake("this name is empty", span, 'write the name between the quotes, as in "Hair colour".')
    _refuse_control_characters(name, span)
    return name


def _bare(name: str, span: Span, *, is_mode: bool = True) -> str:
    if name.isascii():
        return name
    _refuse_control_characters(name, span)
    for character in name:
        if not (character.isalnum() or f"_{character}".isidentifier() or character in _JOINERS):
            advice = (
                f"put the name in quotes: {quoted(name)}." + " Between two modes, write a comma." * is_mode
            )
            raise Mistake(f"a name with {shortened(character)} in it needs quotes", span, advice)
    return unicodedata.normalize("NFC", name)


def _refuse_control_characters(name: str, span: Span) -> None:
    if found := _NOT_IN_NAMES.search(name):
        problem = f"a name cannot hold the unprintable character U+{ord(found[0]):04X}"
        raise Mistake(problem, span, "delete it, or type the name again.")
