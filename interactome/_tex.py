"""Users' text as TeX that pdflatex accepts with no package, and in which a name stays a name."""

import unicodedata
from itertools import groupby, pairwise

_SPECIALS = {
    **{character: "\\" + character for character in "#$%&{}"},
    # The default text font has none of these, but the typewriter font has them all.
    **{character: rf"\texttt{{\char{ord(character)}}}" for character in '\\_^~"'},
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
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
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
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
GREEK = {
    chr(first + index): f"\\{name} " if len(name) > 1 else rf"\mathrm{{{name}}}" if name.isupper() else name
    for first, names in ((0x3B1, _GREEK_NAMES), (0x391, _CAPITAL_NAMES))
    for index, name in enumerate(names.split())
}


def tex_words(text: str, *, wrapper: str | None = None) -> str:
    """The text for TeX's text mode. What pdflatex cannot set is left as it is, in `\\wrapper{…}` if given."""
    pieces = []
    for known, run in groupby(_clusters(text), lambda cluster: _character(cluster) is not None):
        if known:
            pieces += [str(_character(cluster)) for cluster in run]
        else:
            # An accent that pdflatex lacks may sit on one of TeX's special characters.
            raw = "".join(_SPECIALS.get(c, c) for c in unicodedata.normalize("NFC", "".join(run)))
            pieces.append(rf"\{wrapper}{{{raw}}}" if wrapper else raw)
    # Braces keep TeX from joining two hyphens into a dash, or the like.
    return "".join("{}" * (a[-1] in "-'`!?" and b[0] in "-'`") + b for a, b in pairwise([" ", *pieces]))


def beyond_pdflatex(text: str) -> list[str]:
    """The characters that `tex_words` leaves as they are."""
    return [
        unicodedata.normalize("NFC", cluster)[0] for cluster in _clusters(text) if _character(cluster) is None
    ]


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
    if base in GREEK and set(marks) <= {"\u0301", "\u0308"}:
        accents = "".join(r"\acute{" if mark == "\u0301" else r"\ddot{" for mark in marks)
        return f"${accents}{GREEK[base]}{'}' * len(marks)}$"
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
