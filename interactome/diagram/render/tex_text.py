"""A label as TeX."""

from itertools import groupby

from interactome._tex import GREEK, tex_words
from interactome.diagram.text.typeset import Run, Text

_WRAPPER = "unicodetext"


def to_tex(text: Text) -> str:
    # An empty line still needs something on it.
    return r"\\".join("".join(map(_stretch, _stretches(line))).strip() or "~" for line in text.lines)


def _stretches(line: tuple[Run, ...]) -> list[list[Run]]:
    return [list(runs) for _, runs in groupby(line, lambda run: run.math or run.level != "base")]


def _stretch(runs: list[Run]) -> str:
    if not runs[0].math and runs[0].level == "base":
        return tex_words("".join(run.text for run in runs), wrapper=_WRAPPER)
    marks = {"base": "{}", "sub": "_{{{}}}", "sup": "^{{{}}}"}
    return "$" + "".join(marks[run.level].format(_formula(run)) for run in runs) + "$"


def _formula(run: Run) -> str:
    if run.math and all(c in GREEK or (c.isascii() and (c.isalnum() or c in "(),")) for c in run.text):
        return "".join(GREEK.get(c, c) for c in run.text).strip()
    size = "" if run.level == "base" else r"\tiny"
    shape = r"\itshape" if run.math else ""
    return rf"\mbox{{{size}{shape}{' ' if size or shape else ''}{tex_words(run.text, wrapper=_WRAPPER)}}}"
