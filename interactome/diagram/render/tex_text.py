"""A label as TeX."""

from functools import partial
from itertools import groupby

from interactome._tex import GREEK, tex_words
from interactome.diagram.text.mathematics import Piece, spelled
from interactome.diagram.text.typeset import Run, Text

_WRAPPER = "unicodetext"
_AMS_FONTS = {r"\mathbb": "msb", r"\mathfrak": "euf"}


def to_tex(text: Text) -> str:
    script = r"\scriptsize" if text.size >= 10 else r"\tiny"
    if text.formula:
        return f"${spelled(text.formula, partial(_without_packages, script))}$"
    lines = ("".join(_stretch(runs, script) for runs in _stretches(line)) for line in text.lines)
    return r"\\".join(line.strip() or "~" for line in lines)  # an empty line still needs something on it


def _stretches(line: tuple[Run, ...]) -> list[list[Run]]:
    return [list(runs) for _, runs in groupby(line, lambda run: run.math or run.level != "base")]


def _stretch(runs: list[Run], script: str) -> str:
    if not runs[0].math and runs[0].level == "base":
        return tex_words("".join(run.text for run in runs), wrapper=_WRAPPER)
    marks = {"base": "{}", "sub": "_{{{}}}", "sup": "^{{{}}}"}
    pieces = []
    for level, alike in groupby(runs, lambda run: run.level):
        pieces.append(marks[level].format(" ".join(_in_formula(run, script) for run in alike)))
    return f"${''.join(pieces)}$"


def _in_formula(run: Run, script: str) -> str:
    if run.math and all(c in GREEK or (c.isascii() and (c.isalnum() or c in "(),")) for c in run.text):
        return "".join(GREEK.get(c, c) for c in run.text).strip()
    return _box(
        script * (run.level != "base") + r"\itshape" * run.math, tex_words(run.text, wrapper=_WRAPPER)
    )


def _without_packages(script: str, piece: Piece, depth: int) -> str | None:
    """The commands of amsmath and amssymb in LaTeX's own, as a fragment can load no package."""
    size = ("", script, r"\tiny")[min(depth, 2)]
    if piece.name == r"\text":
        return _box(size, tex_words(piece.words))
    if piece.name in _AMS_FONTS:
        return _box(
            rf"{size}\usefont{{U}}{{{_AMS_FONTS[piece.name]}}}{{m}}{{n}}", spelled(piece.arguments[0])
        )
    if piece.name == r"\operatorname":
        return rf"\mathop{{{{}}\mathrm{{{spelled(piece.arguments[0])}}}}}"
    if piece.name == r"\boldsymbol":
        style = ("", r"\scriptstyle ", r"\scriptscriptstyle ")[min(depth, 2)]
        inner = spelled(piece.arguments[0], partial(_without_packages, script), depth)
        return _box(r"\boldmath", f"${style}{inner}$")
    return None


def _box(font: str, tex: str) -> str:
    return rf"\mbox{{{font}{' ' * font[-1:].isalpha()}{tex}}}"
