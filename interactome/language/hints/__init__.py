"""Why a spec does not parse, in the user's terms. Each rule knows one family of mistakes."""

from collections.abc import Callable

from interactome.language.hints.formulas import in_formula, is_formula, with_arrow
from interactome.language.hints.items import (
    bad_number,
    bare_words,
    between_items,
    brackets_in_list,
    in_list,
    in_loop,
    other_notation,
    unbalanced,
)
from interactome.language.hints.lines import in_modes_line, misplaced_modes_line
from interactome.language.hints.place import ErrorContext, place_at
from interactome.language.hints.spelling import odd_character, prime, range_spelling
from interactome.language.mistakes import Mistake


def explain_syntax(text: str, offset: int) -> Mistake:
    place = place_at(text, offset)
    rules: list[Callable[[ErrorContext], Mistake | None]] = [prime, odd_character]
    if place.line:
        rules += [range_spelling, in_modes_line]
    elif is_formula(place):
        rules += [misplaced_modes_line, range_spelling, in_formula]
    elif place.inside == "(":
        rules += [other_notation, unbalanced, range_spelling, brackets_in_list, bad_number, in_list]
    elif place.inside == "{":
        rules += [range_spelling, unbalanced, in_loop]
    else:
        rules += [misplaced_modes_line, with_arrow, other_notation, bare_words, between_items]
    return next(mistake for rule in rules if (mistake := rule(place)))
