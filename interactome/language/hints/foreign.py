"""Notations from elsewhere, answered with this language's spelling."""

import re

from interactome.language.mistakes import Mistake, Span, shortened
from interactome.language.scanning import QUOTED, WORD
from interactome.model.text import quote

_LONGEST = 2000  # characters looked at; nobody pastes a longer formula
_NAME = rf"(?:{QUOTED}|`[^`\n]+`|{WORD}(?:\.{WORD})*+)"
_SQUARE = re.compile(r"(?:\[[^\[\]\n]+\][ ,+]*)+")
_POWER = rf"(?:\.|\( *{_NAME}(?: *\+ *{_NAME})* *\)) *(?:\^|\*\*) *[0-9]+"
_PRODUCT = rf"{_NAME}(?: *[*:] *{_NAME})*"
_PART = re.compile(rf"(?P<sign>[-+]?) *(?:(?P<power>{_POWER})|(?P<product>{_PRODUCT}))")
_SUMMAND = rf"(?>{_POWER}|{_PRODUCT})"
_FORMULA = re.compile(rf"(?:{_NAME}? *~ *)?(?P<terms>{_SUMMAND}(?: *[-+] *{_SUMMAND})*+)(?= *(?:$|[\r\n;#]))")


def square_brackets(text: str, start: int) -> Mistake | None:
    """[AB][BC], as books on log-linear models write it, or [[0, 1], [1, 2]]."""
    start += text.startswith("[[", start)
    found = _SQUARE.match(text, start, start + _LONGEST)
    if not found:
        return None
    groups = re.findall(r"\[([^\]]+)\]", found[0])
    terms = " ".join(_term(_modes_in(group)) for group in groups)
    span = (start, start + len(found[0].rstrip(" ,+")))
    return Mistake("terms take round brackets, and commas between modes", span, f"write {_brief(terms)}.")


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
