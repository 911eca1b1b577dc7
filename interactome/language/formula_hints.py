"""Why a formula or an einsum string does not parse, in the user's terms."""

import re

from interactome.language.mistakes import Mistake, Span, quoted, shortened
from interactome.language.scanning import NEARBY, WORD, ErrorContext, is_word

_FORMULA = "P[i,j] = A[i,r] B[j,r]"
_EINSUM = "ir,jr->ij"
_TENSOR = re.compile(rf"(?<![^\s*=;)]){WORD}(?:\^[\w(),]+)? *\[")
_RESULT = re.compile(rf"\s*{WORD} *\[[^\[\]]*\]\s*[=≈]")
_JOINT = re.compile(r"\s*(?:Pr|P|p) *\([^()\n]*\)\s*[=≈]")
_SIGN = re.compile(r"[=≈]")
_LEFT_SIDE = re.compile(rf"\s*{WORD} *(?:\([^()\n]*\) *|\{{[^{{}}\n]*\}} *)?[=≈]")
_SUM = re.compile(r"(?:[Σ∑]|\\?[Ss]um(?![^\W_]))(?:_?\{[^}]*\}|_?\([\w, ]*\)|\w*)")
_ARROW = re.compile("->|→")
_SUBSCRIPTS = re.compile(r"\s*[^\W\d_]+(?:\s*,\s*[^\W\d_]+)*\s*(?:->|→) *[^\W\d_]*")


def is_formula(place: ErrorContext) -> bool:
    """Whether the text begins as an equation between tensors, or has a tensor outside any item."""
    left = _LEFT_SIDE.match(place.mask, place.body_start)
    if left and (re.search("[_({]", place.text[slice(*left.span())]) or "[" in place.mask):
        return True
    if _RESULT.match(place.mask, place.body_start):
        return True
    in_item = bool(place.opened) and place.mask[place.opened[0]] != "["
    tensor = _TENSOR.search(place.mask, place.body_start, place.start + NEARBY)
    return tensor is not None and tensor.start() <= place.start and not in_item


def in_formula(place: ErrorContext) -> Mistake:
    first = len(place.mask) - len(place.mask[place.body_start :].lstrip())
    if joint := _JOINT.match(place.mask, first):
        if (bar := place.mask.find("|", first, joint.end())) >= 0:
            advice = "list all the visible modes there, as in p(a,b) = p(a) p(b|a)."
            return Mistake("the left side is the joint distribution, with no bar", (bar, bar + 1), advice)
        return _in_brackets(place) if place.inside else _on_the_right(place, joint.end())
    if left := _LEFT_SIDE.match(place.mask, first):
        problem = "the left side of a formula is a name with its modes in square brackets"
        span = (first, first + len(left[0][:-1].rstrip()))
        return Mistake(problem, span, f"write it as in {_FORMULA}, or Z[] if every mode is summed over.")
    if not _TENSOR.match(place.mask, first):
        return _mixed(place.previous_span if place.found == "[" else place.span)
    if place.inside:
        return _in_brackets(place)
    left_end = place.mask.find("]", first) + 1
    sign = _SIGN.match(place.mask, len(place.mask) - len(place.mask[left_end:].lstrip()))
    if not left_end:
        return _in_name(place, first)
    return _on_the_right(place, sign.end()) if sign else _before_the_sign(place, first, left_end)


def between_tensors(symbol: str, span: Span) -> Mistake:
    if symbol == "∑":
        return _implied_sum(span)
    advice = "a formula is one product: write white space or * between its tensors."
    if symbol == "+":
        advice += " A sum of like products is a hidden mode, as r is in A[i,r] B[j,r]."
    return Mistake(f"{shortened(symbol)} cannot stand between tensors", span, advice)


def with_arrow(place: ErrorContext) -> Mistake | None:
    """An einsum string with more than letters in it, or with something beside it."""
    arrow = _ARROW.search(place.text, place.body_start)
    if arrow is None or place.mask[arrow.start()] == " ":
        return None
    if place.mask[arrow.start()] == "_":
        return Mistake("an einsum string has no quotes around it", arrow.span(), f"write it as in {_EINSUM}.")
    whole = _SUBSCRIPTS.match(place.mask, place.body_start)
    if _ARROW.search(place.mask, arrow.end()):
        advice = "for arrows between modes, write (b|a) (c|b), or chain(a,b,c) with no direction."
        return Mistake("an einsum string has one arrow", arrow.span(), advice)
    if (whole and place.found in {"(", "{"}) or ")" in place.mask[place.body_start : arrow.start()]:
        return _mixed(place.span if whole else arrow.span())
    odd = re.compile(r"[^\w\s,.]+|(?<!\.)(?!\.{3}(?!\.))\.+|(?<!\w)\d+|(?<![\w.]),|,(?!\s*[\w.])")
    found = odd.search(place.mask, place.body_start, arrow.start()) or odd.search(place.mask, arrow.end())
    return not_a_subscript(found.span() if found else place.span)


def not_a_subscript(span: Span) -> Mistake:
    problem = "an einsum string has one letter for each mode, and a comma between tensors"
    advice = f"write it as in {_EINSUM}. Longer names need spaces between them: x1 r, x2 r -> x1 x2."
    return Mistake(problem, span, f"{advice} Or write a formula, as in P[x1,x2] = A[x1,r] B[x2,r].")


def _mixed(span: Span) -> Mistake:
    advice = "write each term as one more tensor, or write only items, with a hidden line for what is summed."
    return Mistake("a spec is either items or one formula", span, advice)


def _implied_sum(span: Span) -> Mistake:
    advice = "leave it out: every index that is not on the left side is summed over."
    return Mistake("a formula has no sign for its sum", span, advice)


def _before_the_sign(place: ErrorContext, first: int, left_end: int) -> Mistake:
    if place.start < left_end:
        return _in_name(place, first)
    if not place.mask[left_end:].strip():
        advice = f"write = and the tensors after it, as in {_FORMULA}."
        return Mistake("this formula has only one side", (first, left_end), advice)
    if not _SIGN.search(place.mask, left_end) and not place.found.startswith(("∝", "~")):
        advice = f"begin with the result and its visible modes, as in {_FORMULA}."
        return Mistake("this formula has no left side", (first, left_end), advice)
    return Mistake(
        "= or ≈ follows the one tensor on the left side", place.span, f"write it as in {_FORMULA}."
    )


def _on_the_right(place: ErrorContext, start: int) -> Mistake:
    found = place.found
    start = max(start, *(place.mask.rfind(closer, 0, place.start) + 1 for closer in "])}"))
    start = len(place.mask) - len(place.mask[start:].lstrip(" \t\r\n*"))
    if total := _SUM.match(place.mask, start):
        return _implied_sum(total.span())
    if start < place.start and is_word(symbol := place.mask[start]):
        is_name = symbol.isalpha() or symbol == "_"
        return _in_name(place, start) if is_name else between_tensors(symbol, (start, start + 1))
    if not found.strip() or (found == ";" and place.previous not in ("]", ")", "}")):
        return Mistake("a tensor is missing after this", place.previous_span, f"write it as in {_FORMULA}.")
    if found in {"=", "≈"} or (place.previous == ";" and _TENSOR.match(place.mask, place.start)):
        return Mistake("a spec holds one formula, with one =", place.span, f"write it as in {_FORMULA}.")
    if found in {"(", "-"} or place.previous == ";":
        return _mixed(place.span)
    if found == "[":
        return Mistake("this tensor has no name", place.span, "write one before the bracket, as in A[i,r].")
    if found[0].isdigit():
        return Mistake("a formula has no numbers", place.span, "leave it out: a constant changes no model.")
    if found == "]":
        return Mistake("this ] closes nothing", place.span, "remove it, or add the bracket that opens it.")
    return between_tensors(found, place.span)


def _in_name(place: ErrorContext, start: int) -> Mistake:
    """What should be a tensor's name and its opening bracket."""
    name = re.split(r"[\s\[(]", place.text[start : start + NEARBY], maxsplit=1)[0]
    span, after = (start, start + len(name)), place.text[start + len(name) :].lstrip()[:1]
    if (after == "[" or "^" in name) and name[0] not in "\"'":
        advice = f"put the name in quotes: {quoted(name)}. For a subscript, write it as in A_1."
        return Mistake("this name needs quotes", span, advice)
    problem = "a tensor has its modes in square brackets, after its name"
    return Mistake(problem, span, f"write it as in {_FORMULA}.")


def _in_brackets(place: ErrorContext) -> Mistake:
    found, opened = place.found, next(offset for offset in place.opened if place.mask[offset] != "{")
    opener = place.mask[opened]
    closer = "]" if opener == "[" else ")"
    if found in {")", "}", "]"} - {closer} and place.inside == opener:
        problem = f"this {found} does not close the {opener} before it"
        return Mistake(problem, place.span, f"write {closer} to close it.")
    if place.mask.count(opener, opened) > place.mask.count(closer, opened):
        problem = f"unclosed bracket: this {opener} has no {closer}"
        return Mistake(problem, (opened, opened + 1), f"add {closer} after its last mode.")
    if found in {",", closer} and place.previous in {",", opener}:
        return Mistake("a mode is missing here", place.span, "write one, or remove the spare comma.")
    entry, span = place.entry(f"{opener}{closer},|")
    if "=" in entry:
        advice = f"a size is a whole number, on the left side or in a hidden line: hidden r=5; {_FORMULA}."
        return Mistake("this size cannot stand here", span, advice)
    if all(map(is_word, entry.split())) and len(entry.split()) > 1:
        advice = f"write {shortened(','.join(entry.split()))}, or put one name in quotes: {quoted(entry)}."
        return Mistake("a comma is missing, or a name with a space needs quotes", span, advice)
    advice = "write modes or ranges, with commas between them."
    if re.search(r"\w", entry):
        advice += f" If it is one name, put it in quotes: {quoted(entry)}."
    return Mistake("this is not a mode", span, advice)
