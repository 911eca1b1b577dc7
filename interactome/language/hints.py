"""Why a spec does not parse, in the user's terms. Each rule knows one family of mistakes."""

import re
from collections.abc import Callable

from interactome.language.conditionals import conditional_text
from interactome.language.formula_hints import in_formula, is_formula, with_arrow
from interactome.language.generators import GENERATORS, meant_generator, named_network, usage
from interactome.language.mistakes import Mistake, Span, closest, quoted, shortened
from interactome.language.scanning import NEARBY, QUOTED, WORD, ErrorContext, is_word, place_at
from interactome.model.hypergraph import quote

# Notations from elsewhere, answered with this language's spelling.

_LONGEST = 2000  # characters looked at; nobody pastes a longer formula
_NAME = rf"(?:{QUOTED}|`[^`\n]+`|{WORD}(?:\.{WORD})*+)"
_SQUARE = re.compile(r"(?:\[[^\[\]\n]+\][ ,+]*)+")
_POWER = rf"(?:\.|\( *{_NAME}(?: *\+ *{_NAME})* *\)) *(?:\^|\*\*) *[0-9]+"
_PRODUCT = rf"{_NAME}(?: *[*:] *{_NAME})*"
_PART = re.compile(rf"(?P<sign>[-+]?) *(?:(?P<power>{_POWER})|(?P<product>{_PRODUCT}))")
_SUMMAND = rf"(?>{_POWER}|{_PRODUCT})"
_FORMULA = re.compile(rf"(?:{_NAME}? *~ *)?(?P<terms>{_SUMMAND}(?: *[-+] *{_SUMMAND})*+)(?= *(?:$|[\r\n;#]))")
_ARROW = re.compile("--?>|<--?|→|←")
_NODE = rf"(?:{QUOTED}|\w++)"
_PATH = rf"{_NODE}(?: *(?:{_ARROW.pattern}) *{_NODE})++"
_PATHS = re.compile(rf"\s*(?:{_PATH}[\s,;]*+)++")


def square_brackets(text: str, start: int) -> Mistake | None:
    """[AB][BC], as books on log-linear models write it, [[0, 1], [1, 2]], or [a][b|a]."""
    start += text.startswith("[[", start)
    found = _SQUARE.match(text, start, start + _LONGEST)
    if not found:
        return None
    groups = re.findall(r"\[([^\]]+)\]", found[0])
    span = (start, start + len(found[0].rstrip(" ,+")))
    if "|" in found[0]:  # bnlearn's model string
        families = filter(None, ([*map(_name, re.findall(_NAME, group))] for group in groups))
        terms = " ".join(conditional_text(child, parents) for child, *parents in families)
        return Mistake(
            "terms take round brackets, and commas between parents", span, f"write {_brief(terms)}."
        )
    terms = " ".join(_term(_modes_in(group)) for group in groups)
    return Mistake("terms take round brackets, and commas between modes", span, f"write {_brief(terms)}.")


def arrows(place: ErrorContext) -> Mistake | None:
    """A graph as people draw it in text: a -> b <- c; c -> d."""
    paths = _paths(place.text[place.body_start :])
    if not paths:
        return None
    first = _ARROW.search(place.mask, place.body_start)
    advice = f"for a Bayesian network, write {_conditionals(paths)}."
    if len(paths) == 1:
        advice += f" For a path with no direction, write {_brief('chain' + _term(paths[0][::2]))}."
    return Mistake("a spec has no arrows between modes", first.span() if first else place.span, advice)


def arrow_advice(text: str) -> str:
    """More advice for a -> b, which is read as an einsum string."""
    paths = _paths(text.rpartition(";")[2])
    is_one_arrow = [len(path) for path in paths] == [3] and paths[0][1] in ("->", "→")
    return f" For an arrow of a Bayesian network, write {_conditionals(paths)}." if is_one_arrow else ""


def _paths(text: str) -> list[list[str]]:
    """The names with the arrows between them, if the text is nothing else."""
    if len(text) > _LONGEST or not _PATHS.fullmatch(text):
        return []
    return [re.findall(f"{_ARROW.pattern}|{_NODE}", path[0]) for path in re.finditer(_PATH, text)]


def _conditionals(paths: list[list[str]]) -> str:
    parents: dict[str, dict[str, None]] = {}
    for path in paths:
        for left, arrow, right in zip(path[::2], path[1::2], path[2::2], strict=False):
            child, parent = (left, right) if arrow[0] in "<←" else (right, left)
            parents.setdefault(_name(child), {})[_name(parent)] = None
    return _brief(" ".join(conditional_text(child, [*own]) for child, own in parents.items()))


def _modes_in(group: str) -> list[str]:
    names = re.findall(_NAME, group)
    if len(names) == 1 and re.fullmatch("[A-Z]+|[1-9]+|[a-z]{2}", names[0]):
        return list(names[0])
    return names


def formula(text: str, start: int) -> Mistake | None:
    """An R formula such as a*b + c, Freq ~ a:b or (a+b+c)^2, from `start` to the end of its line."""
    found = _FORMULA.match(text, start, start + _LONGEST)
    if not found or not re.search(r"[~*:^+]", found[0]):
        return None
    span: Span = found.span()
    if ends := re.fullmatch(r"([0-9]+) *: *([0-9]+|D)", found[0]):
        advice = f"write {ends[1]}..{ends[2]} inside brackets, as in cyc({ends[1]}..{ends[2]})."
        return Mistake("a range is written with two dots", span, advice)
    items = " ".join(map(_formula_item, _PART.finditer(found["terms"])))
    return Mistake("this is a formula as R writes it, not a spec", span, f"write {_brief(items)}.")


def _formula_item(part: re.Match[str]) -> str:
    sign = "- " if part["sign"] == "-" else ""
    if part["product"]:
        return sign + _term(re.findall(_NAME, part["product"]))
    *names, power = re.findall(_NAME, part["power"])
    return f"{sign}body({power}: {_term(names)[1:]}" if names else f"{sign}body({power})"


def _term(names: list[str]) -> str:
    return f"({','.join(map(_name, names))})"


def _name(name: str) -> str:
    return name if name[0] in "\"'" or name.isdecimal() else quote(name.strip("`"))


def _brief(items: str) -> str:
    return items if len(items) <= 200 else shortened(items)


# Mistakes that can stand anywhere: in a character, a name or a range.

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


def numbered_name(place: ErrorContext) -> Mistake | None:
    example = "as in x{k}, x{k+1} or s{i}_{j}"
    if place.found == "{" and is_word(place.mask[place.start - 1 : place.start]):
        if place.line or (place.inside and not re.search("[=≈]", place.mask[place.body_start : place.start])):
            advice = "no loop stands here, so write a range of numbered names, as in x1..x9."
            return Mistake("a name cannot have braces here", place.span, advice)
    elif place.found == "{" and place.inside in ("(", "[") and is_word(place.previous):
        return Mistake("a name's braces follow it with no space", place.span, f"write it {example}.")
    if place.inside == "{" and is_word(place.mask[place.opened[-1] - 1 : place.opened[-1]]):
        problem = "a name's braces hold one number, made with + - * from numbers, D and loop variables"
        return Mistake(problem, place.span, f"write it {example}.")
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


# Mistakes in the modes line and the hidden line.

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


# Mistakes in terms, generators and loops, and between them.

_LOOP = "{ (k,k+1) for k in 1..D-1 }"
_TENSOR_LOOP = "{ A{k}[x{k},r] for k in 1..4 }"
_OPERAND = r"(?:(?:\.\.\.)?[a-zA-Z]{1,6}|[a-zA-Z]{1,6}\.\.\.)"
_IMPLICIT_EINSUM = re.compile(rf"{_OPERAND}(?:, ?{_OPERAND})+|([a-z])\1")
_EINOPS_GROUPS = re.compile(r"[\w\s,.]*+(?:\([\w .]*\)[\w\s,.]*+)++->[\w\s.()]*")
_SET = re.compile(rf"\{{ *({WORD}(?: *, *{WORD})*) *\}}")


def other_notation(place: ErrorContext) -> Mistake | None:
    if place.found == "[" and place.inside:
        advice = "leave them out, as in cyc(a,b,c) or (x1,x2)."
        return Mistake("a list has no square brackets", place.span, advice)
    if place.found == "[":
        return square_brackets(place.text, place.start)
    # In (a+b+c)^2 the brackets have already been read as an item.
    is_power = place.found in {"^", "*"} and place.previous == ")"
    start = max(0, place.mask.rfind("(", 0, place.start)) if is_power else place.item_start
    return formula(place.text, start)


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
    is_nested = len(place.opened) > 1 and place.mask[place.opened[-2]] == "("
    if place.found == "," and is_nested and not _opens_bonds(place, place.opened[-2]):
        return Mistake("terms do not nest", (opened, opened + 1), "write them side by side: (a,b) (b,c).")
    if place.found == "(":
        advice = 'write items side by side, as in (a,b) cyc(c,d,e), and quote a name such as "age (years)".'
        return Mistake("a bracket cannot open here", place.span, advice)
    return None


def _opens_bonds(place: ErrorContext, bracket: int) -> bool:
    return place.mask[:bracket].rstrip().endswith("bonds")


def einops_group(place: ErrorContext) -> Mistake | None:
    if not _EINOPS_GROUPS.fullmatch(place.mask, place.body_start):
        return None
    advice = "leave them out, as in batch i, i j -> batch j. Modes are never merged or split."
    return Mistake("an einsum string has no brackets", (place.opened[-1], place.opened[-1] + 1), advice)


def in_bonds(place: ErrorContext) -> Mistake | None:
    if not _opens_bonds(place, place.opened[-1]):
        return None
    problem = "bonds takes a size, a colon, and then items that list pairs"
    return Mistake(problem, place.span, usage("bonds"))


def misplaced_bar(place: ErrorContext) -> Mistake | None:
    if place.inside not in ("(", "[") or "|" not in (place.found, place.previous):
        return None
    if place.found != "|":
        return Mistake("no parent follows this bar", place.previous_span, "write one, or remove the bar.")
    before = place.mask[place.opened[-1] + 1 : place.start]
    if "|" in before:
        return Mistake("a term has one bar", place.span, "write commas between the parents, as in (c|a,b).")
    if not before.strip() or place.previous == ",":
        return Mistake("a mode is missing before this bar", place.span, "write it as in (b|a).")
    advice = "a bar stands in a term or in a tensor on the right side, as in (b|a) or p(a,b) = p(a) p(b|a)."
    return Mistake("a bar cannot stand here", place.span, advice)


def in_formula_loop(place: ErrorContext) -> Mistake | None:
    if place.inside != "{":
        return None
    if place.found == "(" and not is_word(place.previous):
        return Mistake("a loop in a formula lists tensors", place.span, f"write it as in {_TENSOR_LOOP}.")
    problem = "braces in a formula hold tensors, then for, a variable, in and a range"
    return unbalanced(place) or Mistake(problem, place.span, f"write it as in {_TENSOR_LOOP}.")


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
    entry, span = place.entry("(),:|")
    if found in {",", ")", ":"} and previous in {",", "(", ":"}:
        return Mistake("a mode is missing here", place.span, "write one, or remove the spare comma or colon.")
    if found in {";", "&", ":"} or entry.startswith("*"):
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
    if word and "," not in words and (network := named_network(word[0], word.span())):
        return network
    if word and (meant := meant_generator(word[0])) and (word[0] in GENERATORS or "," not in words):
        return Mistake(f"{quoted(word[0])} is not a whole item", word.span(), usage(meant))
    if re.fullmatch(r'[\w ,."]+', words):
        entries = words if "," in words or '"' in words else ",".join(words.split())
        advice = f"write ({shortened(entries)})."
        if _IMPLICIT_EINSUM.fullmatch(words):
            # Words that share no letter, such as day and hour, are hardly subscripts.
            are_words = len(words) > 5 and len(set(words) - {" "}) == len(words.replace(" ", ""))
            example = "ij,jk->ik" if are_words else _with_output(words)
            advice += f" An einsum string needs -> and its output, as in {example}."
    elif re.fullmatch(r"[\w-]+", words):
        advice = (
            f"write ({quoted(words)}) for one name, or ({shortened(words.replace('-', ','))}) for a term."
        )
    elif re.fullmatch(r"[\w ]+\|[\w ,]+", words):
        advice = f"write ({shortened(words)})."
    else:
        advice = "write terms as in (a,b) (b,c)."
    return Mistake("modes stand inside round brackets", span, advice)


def _with_output(operands: str) -> str:
    """numpy's implicit output: an ellipsis, and then the letters that stand once, in alphabetical order."""
    once = sorted(letter for letter in operands if letter.isalpha() and operands.count(letter) == 1)
    return f"{operands}->{'...' * ('...' in operands)}{''.join(once)}"


def implicit_einsum(place: ErrorContext) -> Mistake | None:
    """With an ellipsis the words cannot be names, so only the output is missing."""
    words = place.text[place.body_start :].strip()
    if "..." not in words or not _IMPLICIT_EINSUM.fullmatch(words):
        return None
    start = place.text.index(words, place.body_start)
    advice = f"write {_with_output(words)} for the output that numpy implies."
    return Mistake("an einsum string needs -> and its output", (start, start + len(words)), advice)


def between_items(place: ErrorContext) -> Mistake:
    if place.found in {")", "}", "]"}:
        advice = "remove it, or add the bracket that opens it."
        return Mistake(f"this {place.found} closes nothing", place.span, advice)
    if place.previous == "-":
        advice = "write a term after it, as in - (a,b)."
        return Mistake("nothing to remove follows this -", place.previous_span, advice)
    problem = f"{shortened(place.text[slice(*place.span)])} cannot stand between items"
    return Mistake(problem, place.span, "write items side by side, as in (a,b) (b,c) cyc(c,d,e).")


def explain_syntax(text: str, offset: int) -> Mistake:
    place = place_at(text, offset)
    rules: list[Callable[[ErrorContext], Mistake | None]] = [prime, odd_character, numbered_name]
    if place.line:
        rules += [range_spelling, in_modes_line]
    elif is_formula(place):
        rules += [misplaced_modes_line, range_spelling, misplaced_bar, in_formula_loop, in_formula]
    elif place.inside == "(":
        rules += [
            other_notation,
            unbalanced,
            einops_group,
            in_bonds,
            range_spelling,
            misplaced_bar,
            brackets_in_list,
            bad_number,
            in_list,
        ]
    elif place.inside == "{":
        rules += [range_spelling, unbalanced, in_loop]
    else:
        rules += [
            arrows,
            implicit_einsum,
            misplaced_modes_line,
            with_arrow,
            other_notation,
            bare_words,
            between_items,
        ]
    return next(mistake for rule in rules if (mistake := rule(place)))
