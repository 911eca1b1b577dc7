"""Users' text as TeX that pdflatex accepts with no package, and in which a name stays a name."""

import unicodedata
from itertools import groupby, pairwise

_T1_NAMES = "dh DH th TH dj DJ ng NG guillemotleft guillemotright quotedblbase"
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
    "†": r"\dag{}",
    "′": "$'$",
    "÷": r"$\div$",
    **{chr(0x2080 + digit): f"$_{digit}$" for digit in range(10)},
    # By name, since under XeLaTeX and LuaLaTeX the character itself would be another one of that font.
    **{
        c: rf"{{\fontencoding{{T1}}\selectfont\{name}}}"
        for c, name in zip("ðÐþÞđĐŋŊ«»„", _T1_NAMES.split(), strict=True)
    },
}
# An accent above: TeX's own, which sits on a bare letter only, and the one that sits on anything.
_ABOVE = {
    "\u0300": ("`", r"\grave"),
    "\u0301": ("'", r"\acute"),
    "\u0302": ("^", r"\hat"),
    "\u0303": ("~", r"\tilde"),
    "\u0304": ("=", r"\bar"),
    "\u0305": (None, r"\overline"),
    "\u0306": ("u", r"\breve"),
    "\u0307": (".", r"\dot"),
    "\u0308": ('"', r"\ddot"),
    "\u0309": (None, r"\mathaccent39"),
    "\u030a": ("r", r"\mathring"),
    "\u030b": ("H", r"\mathaccent125"),
    "\u030c": ("v", r"\check"),
    "\u0313": (None, r"\mathaccent39"),
    "\u0314": (None, r"\mathaccent96"),
    "\u0342": (None, r"\tilde"),
    "\u20d7": (None, r"\vec"),
}
# Accents below or beside take any text, which stands for the @.
_AROUND = {
    "\u031b": r"@\kern-.15em{}'",
    "\u0323": r"\d{@}",
    "\u0326": r"\textcommabelow{@}",
    "\u0327": r"\c{@}",
    "\u0328": r"{\fontencoding{T1}\selectfont\k{@}}",
    "\u0331": r"\b{@}",
    "\u0332": r"\underline{@}",
    **{
        mark: rf"{{\oalign{{@\crcr\hidewidth\vbox to.2ex{{\hbox{{\{accent}{{}}}}\vss}}\hidewidth}}}}"
        for mark, accent in zip("\u0324\u0325\u032c\u032d\u032e\u0330", '"rv^u~', strict=True)
    },
}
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
GREEK |= {"ϑ": r"\vartheta ", "ϕ": r"\phi ", "ϖ": r"\varpi ", "ϱ": r"\varrho ", "ϵ": r"\epsilon "}


def tex_words(text: str, *, wrapper: str | None = None) -> str:
    """The text for TeX's text mode. What pdflatex cannot set is left as it is, in `\\wrapper{…}` if given."""
    pieces = []
    for known, run in groupby(_clusters(text), lambda cluster: _character(cluster) is not None):
        if known:
            pieces += [str(_character(cluster)) for cluster in run]
        elif wrapper:
            pieces.append(rf"\{wrapper}{{{_raw(''.join(run))}}}")
        else:
            pieces += map(_with_numbered_marks, run)
    # Braces keep TeX from joining two hyphens into a dash, or the like.
    return "".join("{}" * (a[-1] in "-'`!?" and b[0] in "-'`") + b for a, b in pairwise([" ", *pieces]))


def beyond_pdflatex(text: str) -> list[str]:
    """The characters that `tex_words` leaves as they are."""
    unknown = "".join(cluster for cluster in _clusters(text) if _character(cluster) is None)
    return [c for c in unicodedata.normalize("NFC", unknown) if not c.isascii()]


def _clusters(text: str) -> list[str]:
    """Each character with the accents on it."""
    clusters: list[str] = []
    for character in unicodedata.normalize("NFD", text):
        if unicodedata.category(character) in ("Mn", "Me"):
            clusters[-1:] = [(clusters[-1] if clusters else " ") + character]
        elif character.isspace() or unicodedata.category(character)[0] != "C":
            clusters.append(" " if character.isspace() else character)
    return clusters


def _character(cluster: str) -> str | None:
    if tex := _SPECIALS.get(unicodedata.normalize("NFC", cluster)):
        return tex
    base, marks = cluster[0], cluster[1:]
    if not (base.isascii() or base in _SPECIALS or base in GREEK) or set(marks) - {*_ABOVE, *_AROUND}:
        return None
    tex = _accented(base, [_ABOVE[mark] for mark in marks if mark in _ABOVE])
    for mark in (mark for mark in marks if mark in _AROUND):
        # LaTeX looks up an accent with what it is on, and stumbles if that opens with a brace.
        tex = _AROUND[mark].replace("@", rf"\mbox{{{tex}}}" if tex[0] == "{" else tex)
    return tex


def _accented(base: str, accents: list[tuple[str | None, str]]) -> str:
    if base in GREEK:
        formula = GREEK[base]
    else:
        tex = rf"\{base}" if base in "ij" and accents else _SPECIALS.get(base, base)
        if accents and accents[0][0] and base.isascii() and base.isalpha():
            tex, accents = rf"\{accents[0][0]}{{{tex}}}", accents[1:]
        if not accents:
            return tex
        formula = rf"\mbox{{{tex}}}"
    for _, command in accents:
        formula = f"{command}{{{formula}}}"
    return f"${formula}$"


def _raw(text: str) -> str:
    """An accent that pdflatex lacks may sit on one of TeX's special characters."""
    return "".join(_SPECIALS.get(c, c) for c in unicodedata.normalize("NFC", text))


def _with_numbered_marks(cluster: str) -> str:
    """A letter that pdflatex has, with the code of each accent that it lacks, so that it still compiles."""
    lacking = [mark for mark in cluster[1:] if mark not in _ABOVE and mark not in _AROUND]
    letter = _character("".join(c for c in cluster if c not in lacking))
    if letter is None:
        return _raw(cluster)
    return letter + "".join(rf"\textsuperscript{{U+{ord(mark):04X}}}" for mark in lacking)
