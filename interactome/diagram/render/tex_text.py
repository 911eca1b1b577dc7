"""Labels as TeX that pdflatex accepts with no package, and in which a name stays a name."""

import unicodedata
from itertools import groupby

from interactome.diagram.text.typeset import Run, Text

_SPECIALS = {
    **{character: "\\" + character for character in "#$%&{}"},
    # The default text font has none of these, but the typewriter font has them all.
    **{character: rf"\texttt{{\char{ord(character)}}}" for character in '\\_^~"'},
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "-": "-{}",
    "'": "'{}",
    "`": "{}`{}",
    "[": "{[}",
    "*": "{*}",
    "ß": r"\ss{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "œ": r"\oe{}",
    "Œ": r"\OE{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "ı": r"\i{}",
    "¡": "!`",
    "¿": "?`",
    "–": "--{}",
    "—": "---{}",
    "‘": "`{}",
    "’": "'{}",
    "“": "``",
    "”": "''",
    "…": r"\dots{}",
    "£": r"\pounds{}",
    "€": r"\texteuro{}",
    "°": r"$^\circ$",
    "²": "$^2$",
    "³": "$^3$",
    "¹": "$^1$",
    "§": r"\S{}",
    "−": "$-$",
    "µ": r"$\mu$",
    "×": r"$\times$",
    "±": r"$\pm$",
    "·": r"$\cdot$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≠": r"$\ne$",
    "→": r"$\to$",
    "←": r"$\gets$",
    "∞": r"$\infty$",
    "≈": r"$\approx$",
    "÷": r"$\div$",
    **{chr(0x2080 + digit): f"$_{digit}$" for digit in range(10)},
    **{c: rf"{{\fontencoding{{T1}}\selectfont {c}}}" for c in "ðÐþÞđĐŋŊ«»„"},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_BELOW = "\u0323\u0327\u0326\u0328"
_GREEK_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau "
    "upsilon varphi chi psi omega"
)
_CAPITAL_NAMES = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P - Sigma T Upsilon Phi X Psi Omega"
_GREEK = {
    chr(first + index): f"\\{name} " if len(name) > 1 else rf"\mathrm{{{name}}}" if name.isupper() else name
    for first, names in ((0x3B1, _GREEK_NAMES), (0x391, _CAPITAL_NAMES))
    for index, name in enumerate(names.split())
}


def to_tex(text: Text) -> str:
    return r"\\".join("".join(map(_stretch, _stretches(line))) for line in text.lines)


def beyond_pdflatex(text: Text) -> list[str]:
    """The characters that are written as they are, inside `\\unicodetext`."""
    clusters = (cluster for line in text.lines for run in line for cluster in _clusters(run.text))
    return [unicodedata.normalize("NFC", cluster)[0] for cluster in clusters if _character(cluster) is None]


def _stretches(line: tuple[Run, ...]) -> list[list[Run]]:
    return [list(runs) for _, runs in groupby(line, lambda run: run.math or run.level != "base")]


def _stretch(runs: list[Run]) -> str:
    if not runs[0].math and runs[0].level == "base":
        return _words("".join(run.text for run in runs))
    marks = {"base": "{}", "sub": "_{{{}}}", "sup": "^{{{}}}"}
    return "$" + "".join(marks[run.level].format(_formula(run)) for run in runs) + "$"


def _formula(run: Run) -> str:
    if run.math and all(c in _GREEK or (c.isascii() and (c.isalnum() or c in "(),")) for c in run.text):
        return "".join(_GREEK.get(c, c) for c in run.text).strip()
    size = "" if run.level == "base" else r"\tiny"
    shape = r"\itshape" if run.math else ""
    return rf"\mbox{{{size}{shape}{' ' if size or shape else ''}{_words(run.text)}}}"


def _words(text: str) -> str:
    pieces = []
    for known, run in groupby(_clusters(text), lambda cluster: _character(cluster) is not None):
        if known:
            pieces += [str(_character(cluster)) for cluster in run]
        else:
            # An accent that pdflatex lacks may sit on one of TeX's special characters.
            raw = "".join(_SPECIALS.get(c, c) if c.isascii() else c for c in "".join(run))
            pieces.append(rf"\unicodetext{{{unicodedata.normalize('NFC', raw)}}}")
    return "".join(pieces).replace("$$", "")


def _clusters(text: str) -> list[str]:
    """Each character with the accents on it."""
    clusters: list[str] = []
    for character in unicodedata.normalize("NFD", text):
        if unicodedata.combining(character) and clusters:
            clusters[-1] += character
        elif character.isspace() or unicodedata.category(character)[0] != "C":
            clusters.append(" " if character.isspace() else character)
    return clusters


def _character(cluster: str) -> str | None:
    base, marks = cluster[0], cluster[1:]
    if base in _GREEK and set(marks) <= {"\u0301", "\u0308"}:
        accents = "".join(r"\acute{" if mark == "\u0301" else r"\ddot{" for mark in marks)
        return f"${accents}{_GREEK[base]}{'}' * len(marks)}$"
    if not marks:
        return _SPECIALS.get(base, base if base.isascii() else None)
    if not (base.isascii() and base.isalpha()):
        return None
    tex = rf"\{base}" if base in "ij" and marks[0] not in _BELOW else base
    for mark in marks:
        if mark in _ACCENTS:
            tex = rf"\{_ACCENTS[mark]}{{{tex}}}"
        elif mark == "\u0328":
            tex = rf"{{\fontencoding{{T1}}\selectfont\k{{{tex}}}}}"
        elif mark == "\u0326":
            tex = rf"\textcommabelow{{{tex}}}"
        else:
            return None
    return tex
