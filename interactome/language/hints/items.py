"""Mistakes in terms, generators and loops, and between them."""

import re

from interactome.language.generators import GENERATORS, meant_generator, usage
from interactome.language.hints import foreign
from interactome.language.hints.place import NEARBY, ErrorContext, is_word
from interactome.language.hints.spelling import needs_quotes
from interactome.language.mistakes import Mistake, quoted, shortened
from interactome.language.scanning import WORD

_LOOP = "{ (k,k+1) for k in 1..D-1 }"
_SET = re.compile(rf"\{{ *({WORD}(?: *, *{WORD})*) *\}}")


def other_notation(place: ErrorContext) -> Mistake | None:
    if place.found == "[" and place.inside:
        advice = "leave them out, as in cyc(a,b,c) or (x1,x2)."
        return Mistake("a list has no square brackets", place.span, advice)
    if place.found == "[":
        return foreign.square_brackets(place.text, place.start)
    # In (a+b+c)^2 the brackets have already been read as an item.
    is_power = place.found in {"^", "*"} and place.previous == ")"
    start = max(0, place.mask.rfind("(", 0, place.start)) if is_power else place.item_start
    return foreign.formula(place.text, start)


def unbalanced(place: ErrorContext) -> Mistake | None:
    closer = ")" if place.inside == "(" else "}"
    if place.found in {")", "}", "]"} - {closer}:
        problem = f"this {place.found} does not close the {place.inside} before it"
        return Mistake(problem, place.span, f"write {closer} to close it.")
    rest = place.mask[place.item_start :]
    if rest.count(place.inside) <= rest.count(closer):
        return None
    # The outermost, since in (a,b, (c,d) the second bracket was read as arithmetic.
    opened = next(offset for offset in place.opened if place.mask[offset] == place.inside)
    last = "its last mode" if closer == ")" else f"the loop, as in {_LOOP}"
    problem = f"unclosed bracket: this {place.inside} has no {closer}"
    return Mistake(problem, (opened, opened + 1), f"add {closer} after {last}.")


def brackets_in_list(place: ErrorContext) -> Mistake | None:
    opened = place.opened[-1]
    if place.previous == "(" and place.found == ")":
        advice = "write modes in it, as in (a,b), or body(1) for no interaction."
        return Mistake("this term is empty", (opened, place.start + 1), advice)
    if place.found == "," and len(place.opened) > 1 and place.mask[place.opened[-2]] == "(":
        return Mistake("terms do not nest", (opened, opened + 1), "write them side by side: (a,b) (b,c).")
    if place.found == "(":
        advice = 'write items side by side, as in (a,b) cyc(c,d,e), and quote a name such as "age (years)".'
        return Mistake("a bracket cannot open here", place.span, advice)
    return None


def bad_number(place: ErrorContext) -> Mistake | None:
    entry, span = place.entry("(),:")
    if ".." in entry:
        advice = "write it as in 1..D or 2..D-1, with commas between ranges."
        return Mistake("a range has two ends and no step", span, advice)
    if re.fullmatch(r"- *[0-9]+", entry):
        return Mistake("positions start at 1", span, "write D for the last mode, D-1 for the one before it.")
    if re.fullmatch(r"[0-9]+\.[0-9]*|[0-9Dk ]+/[0-9 ]+", entry):
        return Mistake("positions and counts are whole numbers", span, "write them with + - and * only.")
    if product := re.fullmatch(r"([0-9]{1,9})([^\W\d](?:[-+][0-9]{1,9})?)", entry):
        advice = f"write {product[1]}*{product[2]} for a product, or put a name in quotes: {quoted(entry)}."
        return Mistake("a number runs into a letter", span, advice)
    return None


def in_list(place: ErrorContext) -> Mistake:
    found, previous = place.found, place.previous
    entry, span = place.entry("(),:")
    if found in {",", ")", ":"} and previous in {",", "(", ":"}:
        return Mistake("a mode is missing here", place.span, "write one, or remove the spare comma or colon.")
    if found in {";", "|", "&", ":"} or entry.startswith("*"):
        return Mistake("modes are separated by commas", place.span, "write a comma here, as in (a,b).")
    if found in {",", ")"}:
        advice = f"write a number after {shortened(previous)}, or put a name in quotes: {quoted(entry)}."
        return Mistake("this entry is not finished", span, advice)
    if found == "=":
        advice = "sizes go in the modes line, as in modes a=3, b=4. A count stands alone: body(2), cp(5)."
        return Mistake("= has no place inside brackets", place.span, advice)
    if span[0] == place.start and previous not in {",", "(", ":"}:
        return Mistake("a comma is missing before this", place.span, "write commas between modes: (a,b).")
    return needs_quotes(entry, span)


def in_loop(place: ErrorContext) -> Mistake:
    before = place.mask[max(place.opened[-1] + 1, place.start - NEARBY) : place.start]
    loop = re.search(r"(?:^|[)}\s])for\b[^)}]*$", before)
    if place.found == "-" and not loop:
        advice = "write the - before the braces, as in - { (k,k+1) for k in 1..3 }."
        return Mistake("a removal cannot stand inside braces", place.span, advice)
    if as_set := _SET.match(place.mask, place.opened[-1]):
        advice = f"write ({shortened(place.text[slice(*as_set.span(1))])}). Braces are for loops."
        return Mistake("a term takes round brackets", as_set.span(), advice)
    if loop and ".." in loop[0] and place.found in {"for", ","}:
        advice = "nest the braces, as in { { (i,j) for j in i+1..D } for i in 1..D-1 }."
        return Mistake("a pair of braces holds one loop over one range", place.span, advice)
    problem = "braces hold items, then for, a variable, in and a range"
    return Mistake(problem, place.span, f"write it as in {_LOOP}.")


def bare_words(place: ErrorContext) -> Mistake | None:
    """Words that stand outside any brackets."""
    word, start = place.first_word, place.item_start
    if not is_word(place.mask[start : start + 1]):
        return None
    if word and word[0] == "for":
        return Mistake("a loop needs braces around it", word.span(), f"write it as in {_LOOP}.")
    span = (start, start + len(re.split(r"[\r\n;(){}]", place.mask[start:], maxsplit=1)[0].rstrip(", \t")))
    words = place.text[slice(*span)]
    if re.fullmatch(r"\S+\.(ia|txt|csv|np[yz])", words):
        advice = "check that the file exists and ends in .ia. In Python, pass the text of the file."
        return Mistake("this is the name of a file, not a spec", span, advice)
    if word and (meant := meant_generator(word[0])) and (word[0] in GENERATORS or "," not in words):
        return Mistake(f"{quoted(word[0])} is not a whole item", word.span(), usage(meant))
    if re.fullmatch(r'[\w ,."]+', words):
        entries = words if "," in words or '"' in words else ",".join(words.split())
        advice = f"write ({shortened(entries)})."
        if re.fullmatch(r"[a-zA-Z]{1,4}(, ?[a-zA-Z]{1,4})+", words):
            advice += " An einsum string needs -> and its output, as in ij,jk->ik."
    elif re.fullmatch(r"[\w-]+", words):
        advice = (
            f"write ({quoted(words)}) for one name, or ({shortened(words.replace('-', ','))}) for a term."
        )
    else:
        advice = "write terms as in (a,b) (b,c)."
    return Mistake("modes stand inside round brackets", span, advice)


def between_items(place: ErrorContext) -> Mistake:
    if place.found in {")", "}", "]"}:
        advice = "remove it, or add the bracket that opens it."
        return Mistake(f"this {place.found} closes nothing", place.span, advice)
    if place.previous == "-":
        advice = "write a term after it, as in - (a,b)."
        return Mistake("nothing to remove follows this -", place.previous_span, advice)
    problem = f"{shortened(place.text[slice(*place.span)])} cannot stand between items"
    return Mistake(problem, place.span, "write items side by side, as in (a,b) (b,c) cyc(c,d,e).")
