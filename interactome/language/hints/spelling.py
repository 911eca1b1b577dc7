"""Mistakes that can stand anywhere: in a character, a name or a range."""

import re

from interactome.language.hints.place import NEARBY, ErrorContext, is_word
from interactome.language.mistakes import Mistake, Span, quoted, shortened
from interactome.language.scanning import WORD

_END = rf"{WORD}(?:[-+*]{WORD})*+"
_MISSPELT_RANGE = re.compile(rf"(?<![\w.])(?=({_END})( *: *| *,? *\.{{3,}} *,? *| +to +)({_END}))")
_PRIMED = re.compile(rf"(?<![\w'])(?>{WORD})('++)(?!\w)")


def prime(place: ErrorContext) -> Mistake | None:
    """The text is searched and not the mask, in which two primes enclose a quoted name."""
    for found in _PRIMED.finditer(place.text, max(0, place.start - NEARBY), place.start + NEARBY):
        if found.start(1) == place.start and is_word(place.mask[found.start() : place.start]):
            advice = f"put the name in double quotes: {quoted(found[0])}."
            return Mistake("a name with a prime needs quotes", found.span(), advice)
    return None


def odd_character(place: ErrorContext) -> Mistake | None:
    found, start = place.found, place.start
    if found == "'" and is_word(place.mask[start - 1 : start]):
        return needs_quotes(*place.entry("(),:={};"))
    if found in {'"', "'"}:
        advice = f"add {found} after the name, on the same line."
        return Mistake("this quote is never closed", place.span, advice)
    if len(found) == 1 and not found.isprintable() and found not in "\r\n":
        problem = f"the spec holds the unprintable character U+{ord(found):04X}"
        advice = "delete it. If the spec comes from a file, save that as plain text in UTF-8."
        return Mistake(problem, (start, start + 1), advice)
    if place.mask.startswith(("//", "/*", "%"), start) and place.inside != "(" and not place.line:
        return Mistake("a comment starts with #", place.span, "write # before the remark.")
    return None


def needs_quotes(name: str, span: Span) -> Mistake:
    if '"' in name:
        advice = "write a comma between modes, and each name in one pair of quotes."
        return Mistake("a comma is missing here", span, advice)
    if " " in name and all(map(is_word, name.split())):
        several = shortened(", ".join(name.split()))
        advice = f"write {several} for several modes, or put one name in quotes: {quoted(name)}."
        return Mistake("a comma is missing, or a name with a space needs quotes", span, advice)
    return Mistake("this name needs quotes", span, f"put the name in quotes: {quoted(name)}.")


def range_spelling(place: ErrorContext) -> Mistake | None:
    """1:D, 1...D, 1 to D and 1, ..., D."""
    for found in _MISSPELT_RANGE.finditer(place.mask, max(0, place.start - NEARBY), place.start + NEARBY):
        if not found.start(2) <= place.start < found.end(2):
            continue
        low, high = (shortened(place.text[slice(*found.span(group))]) for group in (1, 3))
        span = (found.start(1), found.end(3))
        if ":" not in found[2] or low[0].isdigit():
            return Mistake("a range is written with two dots", span, f"write {low}..{high}.")
        if place.inside in ("(", "["):
            advice = f"write {low},{high} for the two modes, or {low}..{high} for a range."
            return Mistake("a colon does not join modes", span, advice)
    return None
