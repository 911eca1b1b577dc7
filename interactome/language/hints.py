"""Why a spec does not parse, in the user's terms."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from interactome.language import foreign
from interactome.language.generators import GENERATORS, meant_generator, usage
from interactome.language.mistakes import Mistake, Span, closest, quoted, shortened
from interactome.language.scanning import WORD, brackets, masked

_NEARBY = 200  # characters looked at on each side of the place
_PIECE = re.compile(rf"{WORD}|\.+|[^ \t]")
_CLOSERS = {"(": ")", "{": "}"}
_LOOP = "{ (k,k+1) for k in 1..D-1 }"
_MODES_LINE = "modes a=3, b=4; (a,b)"


@dataclass(frozen=True)
class _Place:
    """Where reading stopped."""

    text: str
    mask: str  # the text with comments and quoted names masked
    start: int
    found: str  # the word or symbol there; empty at the end
    opened: int | None  # the innermost open bracket
    item_start: int  # where the current item or modes line begins
    in_modes_line: bool

    @property
    def span(self) -> Span:
        return (self.start, self.start + len(self.found)) if self.found.strip() else self.previous_span

    @property
    def previous_span(self) -> Span:
        end = len(self.mask[: self.start].rstrip())
        pieces = _PIECE.findall(self.mask, max(0, end - _NEARBY), end)
        return (end - len(pieces[-1]) if pieces else end), end

    @property
    def previous(self) -> str:
        return self.mask[slice(*self.previous_span)]

    @property
    def inside(self) -> str:
        return "" if self.opened is None else self.mask[self.opened]

    def entry(self, stops: str) -> tuple[str, Span]:
        """The text around the place, as far as any of these symbols on each side."""
        start = max(self.mask.rfind(stop, 0, self.start) for stop in stops + "\r\n") + 1
        start = max(start, self.item_start + len("modes") * self.in_modes_line)
        ends = [self.mask.find(stop, self.start) for stop in stops + "\r\n"]
        end = min((end for end in ends if end >= 0), default=len(self.mask))
        piece = self.mask[start:end]
        span = (end - len(piece.lstrip()), start + len(piece.rstrip())) if piece.strip() else self.span
        return self.text[slice(*span)], span


def explain_syntax(text: str, offset: int) -> Mistake:
    place = _place(text, offset)
    rules: list[Callable[[_Place], Mistake | None]] = [_odd_character]
    if place.in_modes_line:
        rules += [_range_spelling, _in_modes_line]
    elif place.inside == "(":
        rules += [_other_notation, _unbalanced, _range_spelling, _in_list]
    elif place.inside == "{":
        rules += [_range_spelling, _in_loop]
    else:
        rules += [_misplaced_modes_line, _other_notation, _between_items]
    return next(mistake for rule in rules if (mistake := rule(place)))


def _place(text: str, offset: int) -> _Place:
    mask, offset = masked(text), min(offset, len(text))
    opened: list[int] = []
    item_start = 0
    for end, opened in brackets(mask[:offset]):
        item_start = item_start if opened else end
    first = len(mask) - len(mask.lstrip())
    in_modes_line = False
    if (
        re.match(WORD, mask[first : first + 6] or "?")
        and _PIECE.findall(mask, first, first + 6)[0] == "modes"
    ):
        # The modes line ends at a ; or at a line end that does not follow a comma.
        line_end = re.compile(r";|(?<=[^,\s])[ \t]*[\r\n]").search(mask, first, offset)
        in_modes_line = line_end is None
        item_start = max(item_start, line_end.end()) if line_end else first
    item_start = len(mask) - len(mask[item_start:].lstrip(" \t\r\n,;+"))
    found = _PIECE.match(mask, offset)
    innermost = opened[-1] if opened else None
    return _Place(text, mask, offset, found[0] if found else "", innermost, item_start, in_modes_line)


def _is_word(piece: str) -> bool:
    return re.fullmatch(WORD, piece) is not None


def _odd_character(place: _Place) -> Mistake | None:
    found = place.found
    if found in {'"', "'"}:
        if _is_word(place.mask[place.start - 1 : place.start]) and found == "'":
            return _needs_quotes(*place.entry("(),:={};"))
        return Mistake(
            "this quote is never closed", place.span, f"add {found} after the name, on the same line."
        )
    if len(found) == 1 and not found.isprintable() and found not in "\r\n":
        advice = "delete it. If the spec comes from a file, save that as plain text in UTF-8."
        return Mistake(
            f"the spec holds the unprintable character U+{ord(found):04X}",
            (place.start, place.start + 1),
            advice,
        )
    if (
        place.mask.startswith(("//", "/*", "%"), place.start)
        and place.inside != "("
        and not place.in_modes_line
    ):
        return Mistake("a comment starts with #", place.span, "write # before the remark.")
    return None


def _needs_quotes(name: str, span: Span) -> Mistake:
    if '"' in name:
        return Mistake(
            "a comma is missing here",
            span,
            "write a comma between modes, and each name in one pair of quotes.",
        )
    advice = f"put the name in quotes: {quoted(name)}."
    if all(map(_is_word, name.split())) and " " in name:
        advice = f"write {shortened(', '.join(name.split()))} for several modes, or put one name in quotes: {quoted(name)}."
        return Mistake("a comma is missing, or a name with a space needs quotes", span, advice)
    return Mistake("this name needs quotes", span, advice)


def _range_spelling(place: _Place) -> Mistake | None:
    """1:D, 1...D, 1 to D and 1, ..., D."""
    window = max(0, place.start - _NEARBY)
    end = rf"{WORD}(?:[-+*]{WORD})*+"
    pattern = re.compile(rf"(?<![\w.])(?=({end})( *: *| *,? *\.{{3,}} *,? *| +to +)({end}))")
    for found in pattern.finditer(place.mask, window, place.start + _NEARBY):
        if not found.start(2) <= place.start < found.end(2):
            continue
        low, high = (shortened(place.text[slice(*found.span(group))]) for group in (1, 3))
        span = (found.start(1), found.end(3))
        if ":" not in found[2] or low[0].isdigit():
            return Mistake("a range is written with two dots", span, f"write {low}..{high}.")
        if place.inside == "(":
            advice = f"write {low},{high} for the two modes, or {low}..{high} for a range."
            return Mistake("a colon does not join modes", span, advice)
    return None


def _in_modes_line(place: _Place) -> Mistake:
    found, previous = place.found, place.previous
    if place.previous_span[0] == place.item_start:
        return Mistake(
            "the names of the modes follow the word modes directly", place.span, f"write {_MODES_LINE}."
        )
    if previous == "," and found in {"", "(", "{", ";", ","}:
        advice = "remove the comma, or name another mode after it."
        return Mistake("the modes line goes on after this comma", place.previous_span, advice)
    entry, span = place.entry(",;")
    if found in {"(", "{"} or re.match(
        rf"({'|'.join(GENERATORS)})\(", place.mask[place.start : place.start + 6]
    ):
        advice = f"end it with ; or a new line, with no comma before that, as in {_MODES_LINE}."
        return Mistake("the modes line has not ended", place.span, advice)
    has_size = "=" in place.mask[span[0] : place.start]
    if has_size and previous.isdecimal() and _is_word(found) and place.previous_span[1] < place.start:
        return Mistake(
            "a comma is missing here", place.span, f"write commas between modes, as in {_MODES_LINE}."
        )
    if has_size or found == ":":
        return Mistake("a size is = and a whole number", span, f"write sizes as in {_MODES_LINE}.")
    if ".." in entry or found == "=":
        return Mistake(
            "a mode is missing here", place.span, "write a name, or a range with both ends, as in x1..x9=2."
        )
    return _needs_quotes(*place.entry(",;="))


def _misplaced_modes_line(place: _Place) -> Mistake | None:
    found = re.compile(WORD).match(place.mask, place.item_start)
    if not found or closest(found[0], ["modes"]) is None or not _is_word(place.found) and place.found != ":":
        return None
    if found[0] == "modes":
        return Mistake(
            "the modes line comes first, and only once", found.span(), "move it to the top of the spec."
        )
    return Mistake(
        f"unknown word {quoted(found[0])}", found.span(), f'did you mean "modes"? Write {_MODES_LINE}.'
    )


def _other_notation(place: _Place) -> Mistake | None:
    if place.found == "[":
        return (
            foreign.square_brackets(place.text, place.start) if not place.inside else _square_in_list(place)
        )
    # In (a+b+c)^2 the brackets have already been read as an item.
    start = (
        place.mask.rfind("(", 0, place.start) if place.found in {"^", "*"} and place.previous == ")" else -1
    )
    return foreign.formula(place.text, place.item_start if start < 0 else start)


def _square_in_list(place: _Place) -> Mistake:
    return Mistake(
        "a list has no square brackets", place.span, "leave them out, as in cyc(a,b,c) or (x1,x2)."
    )


def _unbalanced(place: _Place) -> Mistake | None:
    assert place.opened is not None
    closer = _CLOSERS[place.inside]
    if place.found in {")", "}", "]"} and place.found != closer:
        problem = f"this {place.found} does not close the {place.inside} before it"
        return Mistake(problem, place.span, f"write {closer} first.")
    rest = place.mask[place.item_start :]
    if rest.count(place.inside) <= rest.count(closer):
        return None
    opened = place.opened
    # In (a,b, (c,d) the second bracket was read as arithmetic.
    if place.inside == "(" and place.mask[:opened].rstrip().endswith((",", "+", "-")):
        *_, (_, still_open) = brackets(place.mask[: place.start])
        opened = next(offset for offset in still_open if place.mask[offset] == "(")
    what = "the last mode of the term" if place.inside == "(" else f"the loop, as in {_LOOP}"
    return Mistake(
        f"unclosed bracket: this {place.inside} is never closed",
        (opened, opened + 1),
        f"add {closer} after {what}.",
    )


def _in_list(place: _Place) -> Mistake:
    found, previous = place.found, place.previous
    entry, span = place.entry("(),:")
    assert place.opened is not None
    if previous == "(" and found == ")":
        return Mistake(
            "this term is empty",
            (place.opened, place.start + 1),
            "write modes in it, as in (a,b), or body(1) for no interaction.",
        )
    if (
        found == ","
        and place.mask[: place.opened].rstrip().endswith(("(", ",", ":"))
        and place.opened > place.item_start
    ):
        return Mistake(
            "terms do not nest",
            (place.opened, place.opened + 1),
            "write them side by side, as in (a,b) (b,c).",
        )
    if found in {",", ")", ":"} and previous in {",", "(", ":"}:
        return Mistake("a mode is missing here", place.span, "write one, or remove the spare comma or colon.")
    if ".." in entry or found == "..":
        return Mistake(
            "a range has two ends and no step",
            span,
            "write it as in 1..D or 2..D-1, and commas between ranges.",
        )
    if re.fullmatch(r"- *[0-9]+", entry):
        return Mistake(
            "positions start at 1", span, "write D for the last mode and D-1 for the one before it."
        )
    if re.fullmatch(r"[0-9]+\.[0-9]*|[0-9Dk ]+/[0-9 ]+", entry):
        return Mistake(
            "positions and counts are whole numbers", span, "write whole numbers, with + - and * only."
        )
    if product := re.fullmatch(r"([0-9]+)([^\W\d])([-+][0-9]+)?", entry):
        advice = f"write {product[1]}*{product[2]}{product[3] or ''} for a product, or put a name in quotes: {quoted(entry)}."
        return Mistake("a number runs into a letter", span, advice)
    if found == "(":
        advice = 'write items side by side, as in (a,b) cyc(c,d,e). A name with brackets needs quotes: "age (years)".'
        return Mistake("a bracket cannot open here", place.span, advice)
    if found in {";", "|", "&", ":"} or previous == "*" and entry.startswith("*"):
        return Mistake("modes are separated by commas", place.span, "write a comma here, as in (a,b).")
    if found in {",", ")"}:
        advice = f"write a number after {previous}, or put a name in quotes: {quoted(entry)}."
        return Mistake(f"nothing follows this {previous}", place.previous_span, advice)
    if found == "=":
        return Mistake(
            "= has no place inside brackets",
            place.span,
            f"sizes go in the modes line, as in {_MODES_LINE}; a count stands alone, as in body(2).",
        )
    if place.mask[: place.start].rstrip(" \t").endswith(("\n", "\r")):
        return Mistake(
            "a comma is missing before this", place.span, "write commas between modes, as in (a,b)."
        )
    return _needs_quotes(entry, span)


def _in_loop(place: _Place) -> Mistake:
    assert place.opened is not None
    before = place.mask[place.opened + 1 : place.start]
    has_for = re.search(r"(?:^|[)}\s])for\b[^)}]*$", before[-_NEARBY:]) is not None or place.found == "for"
    if place.found == "-" and not has_for:
        advice = "write the - before the braces, as in - { (k,k+1) for k in 1..3 }."
        return Mistake("a removal cannot stand inside braces", place.span, advice)
    if unbalanced := _unbalanced(place):
        return unbalanced
    if as_set := re.compile(rf"\{{ *({WORD}(?: *, *{WORD})*) *\}}").match(place.mask, place.opened):
        advice = f"write ({shortened(place.text[slice(*as_set.span(1))])}). Braces are for loops."
        return Mistake("a term takes round brackets", as_set.span(), advice)
    if has_for and place.found in {"for", ","} and re.search(r"\bin\b.*\.\.", before[-_NEARBY:]):
        advice = "nest the braces, as in { { (i,j) for j in i+1..D } for i in 1..D-1 }."
        return Mistake("a pair of braces holds one loop over one range", place.span, advice)
    problem = (
        "a loop is items, for, a variable, in and a range"
        if has_for
        else "these braces need items and then a loop"
    )
    return Mistake(problem, place.span, f"write it as in {_LOOP}.")


def _between_items(place: _Place) -> Mistake:
    found, previous = place.found, place.previous
    word = re.compile(WORD).match(place.mask, place.item_start + place.mask.startswith("-", place.item_start))
    if found in {")", "}", "]"}:
        return Mistake(
            f"this {found} closes nothing", place.span, "remove it, or add the bracket that opens it."
        )
    if previous == "-" and not _is_word(found):
        return Mistake(
            "nothing to remove follows this -", place.previous_span, "write a term after it, as in - (a,b)."
        )
    if previous == "for":
        return Mistake("a loop needs braces around it", place.previous_span, f"write it as in {_LOOP}.")
    rest = re.compile(r"[^\r\n;(){}]*").match(place.mask, place.item_start)
    bare = place.text[place.item_start :][: len(rest[0].rstrip())] if rest else ""
    if re.fullmatch(r"\S+\.(ia|txt|csv|np[yz])", bare):
        advice = "check that the file exists and ends in .ia. In Python, pass the text of the file."
        return Mistake(
            "this is the name of a file, not a spec", (place.item_start, place.item_start + len(bare)), advice
        )
    if word and (meant := meant_generator(word[0])) and (word[0] in GENERATORS or "," not in bare):
        return Mistake(f"{quoted(word[0])} is not a whole item", word.span(), usage(meant))
    if word and word.start() == place.item_start and bare:
        inner = bare if "," in bare or '"' in bare else ",".join(bare.split())
        advice = (
            f"write ({shortened(inner.rstrip(', '))})."
            if re.fullmatch(r'[\w ,."]+', bare)
            else "write terms as in (a,b) (b,c)."
        )
        return Mistake("modes stand inside round brackets", (word.start(), word.start() + len(bare)), advice)
    shown = shortened(place.text[slice(*place.span)])
    return Mistake(
        f"{shown} cannot stand between items",
        place.span,
        "write items side by side, as in (a,b) (b,c) - (a,b).",
    )
