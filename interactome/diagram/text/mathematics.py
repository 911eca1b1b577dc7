"""The mathematics that a label may hold: a part of TeX that matplotlib and plain LaTeX set alike.

It is read into a tree of known pieces, and each renderer spells that tree. The caller's text never
reaches TeX, so it can neither run a command nor break a document.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches

from matplotlib.mathtext import get_unicode_index

from interactome._util.tex import GREEK, beyond_pdflatex
from interactome._util.wording import printable


def _commands(names: str) -> list[str]:
    return [f"\\{name}" for name in names.split()]


_LONGEST, _DEEPEST = 200, 5
_SIGNS = """ell hbar partial nabla infty emptyset forall exists neg top bot dagger ddagger prime imath jmath
    aleph Re Im sum prod int bigotimes bigoplus pm mp times div cdot ast star circ bullet diamond otimes oplus
    odot ominus oslash cap cup wedge vee setminus leq geq neq ll gg sim simeq approx equiv propto in ni subset
    subseteq supset supseteq mid parallel perp to mapsto leftarrow rightarrow leftrightarrow Leftarrow
    Rightarrow Leftrightarrow uparrow downarrow ldots cdots vdots langle rangle lfloor rfloor lceil rceil"""
# Each command that stands for one character, with that character.
SYMBOLS = {
    **{name: chr(get_unicode_index(name)) for name in _commands(_SIGNS)},
    **{name.strip(): letter for letter, name in GREEK.items() if name[0] == "\\" and name[-1] == " "},
    **dict(zip(_commands("{ } | % _ , ; ! quad"), [*"{}‖%_\u2009\u2005", "", "\u2003"], strict=True)),
    "\\ ": " ",
}
FUNCTIONS = _commands("arg cos det dim exp inf ker lim ln log max min Pr sin sup tan tanh")
ACCENTS = dict(
    zip(
        _commands("hat widehat tilde widetilde bar vec dot ddot breve acute grave"),
        "\u0302\u0302\u0303\u0303\u0304\u20d7\u0307\u0308\u0306\u0301\u0300",
        strict=True,
    )
)
_FONTS = _commands("mathrm mathit mathbf mathsf mathtt mathcal mathbb mathfrak boldsymbol operatorname")
_ARGUMENTS = {**dict.fromkeys([*ACCENTS, *_FONTS, r"\overline", r"\sqrt"], 1), r"\frac": 2}
_LETTERS_ONLY = {
    **dict.fromkeys(_commands("mathcal mathbb"), ("[A-Z]+", "capital letters")),
    **dict.fromkeys(_commands("mathfrak operatorname"), ("[A-Za-z]+", "letters")),
}
_SYNONYMS = r"""\le=\leq \ge=\geq \ne=\neq \gets=\leftarrow \dots=\ldots \dag=\dagger \bm=\boldsymbol \:=\;
    \textrm=\text \mbox=\text \lvert=| \rvert=| \vert=| \Vert=\| ~=\; −=- ’=' ′=' ·=\cdot µ=\mu"""
_SPELLINGS = {character: name for name, character in SYMBOLS.items() if not character.isascii()}
_SPELLINGS |= dict(pair.split("=") for pair in _SYNONYMS.split())
_KNOWN = [*SYMBOLS, *FUNCTIONS, *_ARGUMENTS, r"\text"]
# Brackets keep their size, as matplotlib would shrink them around small letters.
_TOKEN = re.compile(r"(?:\s|\\(?:left|right|[bB]igg?[lr]?)(?![A-Za-z])\.?)*(\\[A-Za-z]+|\\.|.|$)")
_CHARACTER = re.compile(r"[A-Za-z0-9()\[\]+\-*/=<>|,.;:!?]")


@dataclass(frozen=True)
class Piece:
    """A character, a command, `_`, `^`, or with no name a group. `words` are those of a `\\text`."""

    name: str
    arguments: tuple[Formula, ...] = ()
    words: str = ""


Formula = tuple[Piece, ...]


class BadMathematics(Exception):
    """The cause and the fix, for a message that also says whose label it is."""


def read_formula(source: str) -> Formula:
    """The tree of a label's source, which may stand between dollar signs."""
    if len(source) > _LONGEST:
        raise BadMathematics(f"it is longer than {_LONGEST} characters. Shorten it.")
    if control := re.search("[\0-\x1f]", source.strip(" ")):
        raise BadMathematics(
            f'it has the control character {control[0]!r}. In Python, write a raw string, as in r"\\theta".'
        )
    bare = re.fullmatch(r"\s*\$(.*)\$\s*", source)
    return _Reader(bare[1] if bare else source).formula(until="")


def name_formula(name: str) -> Formula:
    """A name as upright words, with ? for each character that mathematics cannot hold."""
    safe = "".join("?" if c in '\\{}$^~"' or beyond_pdflatex(c) else c for c in name)
    parts = re.findall("_|[^_]+", safe)  # the font of words has no underscore
    return tuple(Piece(r"\_") if part == "_" else Piece(r"\text", words=part) for part in parts)


def spelled(
    formula: Formula, special: Callable[[Piece, int], str | None] | None = None, depth: int = 0
) -> str:
    """The formula as TeX. `special` may spell a piece otherwise, given how deep in scripts it stands."""
    tex = ""
    for piece in formula:
        spelling = special(piece, depth) if special else None
        if spelling is None:
            deeper = depth + (piece.name in ("_", "^", r"\frac"))
            arguments = [spelled(argument, special, deeper) for argument in piece.arguments]
            spelling = piece.name + "".join(
                f"{{{text}}}" for text in arguments or filter(None, [piece.words])
            )
        tex += " " * bool(spelling[:1].isalnum() and re.search(r"\\[A-Za-z]+$", tex)) + spelling
    return tex


class _Reader:
    def __init__(self, source: str) -> None:
        self._source, self._place, self._depth = source, 0, 0

    def formula(self, until: str) -> Formula:
        pieces: list[Piece] = []
        while (token := self._take()) != until:
            if token == "":
                raise BadMathematics("a { is never closed. Add its }.")
            pieces += [self._script(token, pieces)] if token in ("_", "^", "'") else self._atom(token)
        return tuple(pieces)

    def _take(self) -> str:
        found = _TOKEN.match(self._source, self._place)
        assert found
        self._place = found.end()
        return _SPELLINGS.get(found[1], found[1])

    def _next_is(self, token: str) -> bool:
        """Whether this token comes next. It is taken if so."""
        place, found = self._place, self._take() == token
        self._place = self._place if found else place
        return found

    def _script(self, token: str, before: list[Piece]) -> Piece:
        name = "_" if token == "_" else "^"
        last = [piece.name for piece in before[-2:]]
        if name in last and last[-1] in ("_", "^"):
            kind = "subscripts" if name == "_" else "superscripts"
            raise BadMathematics(f"it has two {kind} in a row. Group them, as in x{name}{{a{name}b}}.")
        if token != "'":
            return Piece(name, (self._argument(token),))
        primes = [Piece(r"\prime")]
        while self._next_is("'"):
            primes.append(primes[0])
        return Piece(name, ((*primes, *(self._argument("^") if self._next_is("^") else ())),))

    def _argument(self, command: str) -> Formula:
        token = self._take()
        atom = () if token in ("", "}", "_", "^", "'") else self._atom(token)
        if token == "{":
            atom = atom[0].arguments[0]
        if not atom:
            raise BadMathematics(
                f"{command} has nothing to act on. Give it an argument, as in {command}{{x}}."
            )
        pattern, kind = _LETTERS_ONLY.get(command, (".*", ""))
        if not re.fullmatch(pattern, spelled(atom)):
            raise BadMathematics(f"{command} takes only {kind}. For anything else, try \\mathbf.")
        return atom

    def _atom(self, token: str) -> Formula:
        if _CHARACTER.fullmatch(token) or token in SYMBOLS or token in FUNCTIONS:
            return (Piece(token),)
        if token == r"\text":
            return self._words()
        if token in GREEK:  # one of those that look like Latin letters
            return _Reader(GREEK[token]).formula(until="")
        self._depth += 1
        if self._depth > _DEEPEST:
            raise BadMathematics(f"it is nested more than {_DEEPEST} deep. Simplify it.")
        pieces = self._compound(token)
        self._depth -= 1
        return pieces

    def _compound(self, token: str) -> Formula:
        if token == "{":
            return (Piece("", (self.formula(until="}"),)),)
        if token == r"\sqrt" and self._next_is("["):
            raise BadMathematics(r"\sqrt takes no degree here. Write a power, as in x^{1/3}.")
        if token in _ARGUMENTS:
            return (Piece(token, tuple(self._argument(token) for _ in range(_ARGUMENTS[token]))),)
        raise BadMathematics(_why_not(token))

    def _words(self) -> Formula:
        found = re.compile(r'\s*\{((?:[^\\{}$^~"]|\\[_%#&])+)\}').match(self._source, self._place)
        if not found:
            raise BadMathematics(r"\text takes plain words in braces, as in \text{day}.")
        if foreign := beyond_pdflatex(found[1]):
            raise BadMathematics(f"mathematics has no font for {foreign[0]}. Put it in the name itself.")
        self._place = found.end()
        return name_formula(found[1].replace("\\", ""))


def _why_not(token: str) -> str:
    if token == "}":
        return "a } closes nothing. Remove it."
    if token == "$":
        return "it has a $ inside. The whole label is mathematics, so put words in \\text{…}."
    if token in ("%", "#", "&", r"\#", r"\&"):
        return f"{token[-1]} is special in TeX. Write \\text{{{token[-1]}}}."
    if token[0] != "\\":
        return f"{printable(token)} is no mathematical symbol. Put words in \\text{{…}}."
    close = get_close_matches(token, _KNOWN, n=1, cutoff=0.72)
    advice = f"Did you mean {close[0]}?" if close else r"Use symbols, accents, fonts, \frac or \text."
    return f"{printable(token)} is not a command that labels can use. {advice}"
