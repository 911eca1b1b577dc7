"""Mistakes in the modes line and the hidden line."""

import re

from interactome.language.generators import GENERATORS
from interactome.language.hints.place import ErrorContext, is_word
from interactome.language.hints.spelling import needs_quotes
from interactome.language.mistakes import Mistake, closest, quoted
from interactome.language.scanning import WORD

_LINES = {"modes": "modes a=3, b=4; (a,b)", "hidden": "hidden r=5, s=2; (a,r) (r,s)"}
_ITEM = re.compile(rf"[({{]|({'|'.join(GENERATORS)})\(|{WORD}\[|hidden +\w|[\w,]*->")


def in_modes_line(place: ErrorContext) -> Mistake:
    found, previous, example = place.found, place.previous, _LINES[place.line]
    if place.previous_span[0] == place.item_start:
        problem = f"the names of the modes come straight after the word {place.line}"
        return Mistake(problem, place.span, f"write it as in {example}.")
    if previous == "," and found in {"", "(", "{", ";", ","}:
        advice = "remove the comma, or name another mode after it."
        return Mistake(f"the {place.line} line goes on after this comma", place.previous_span, advice)
    if _ITEM.match(place.mask, place.start):
        advice = f"end it with ; or a new line, with no comma before that, as in {example}."
        return Mistake(f"the {place.line} line has not ended", place.span, advice)
    entry, span = place.entry(",;")
    has_size = "=" in place.mask[span[0] : place.start]
    if has_size and previous.isdecimal() and is_word(found) and place.previous_span[1] < place.start:
        return Mistake("a comma is missing before this", place.span, f"write it as in {example}.")
    if has_size or found == ":":
        return Mistake("a size is = and a whole number", span, f"write sizes as in {example}.")
    if ".." in entry or found == "=":
        advice = "write a name, or a range with both ends, as in x1..x9=2."
        return Mistake("a mode is missing here", place.span, advice)
    return needs_quotes(*place.entry(",;="))


def misplaced_modes_line(place: ErrorContext) -> Mistake | None:
    word = place.first_word
    meant = word and ("hidden" if word[0].casefold() == "latent" else closest(word[0], _LINES))
    if not word or not meant or not (is_word(place.found) or place.found == ":"):
        return None
    if word[0] == "modes":
        return Mistake("the modes line comes first, and only once", word.span(), "move it to the top.")
    if word[0] == "hidden":
        advice = "list all the hidden modes in one line, above the items or the formula."
        return Mistake("the hidden line comes before the items, and only once", word.span(), advice)
    advice = f'did you mean "{meant}"? Write it as in {_LINES[meant]}.'
    return Mistake(f"unknown word {quoted(word[0])}", word.span(), advice)
