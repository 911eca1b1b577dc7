"""A model's summary in a teacher's words."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from interactome._wording import MOST_LISTED, abridged, counted
from interactome.model import Model, Term
from interactome.model.text import quote, term_text
from interactome.reports.summary import NETWORK_NAMES

_HEADING_WIDTH = 14
_WIDTH = 100
_NUMBER_WORDS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def lecture(model: Model, summary: dict[str, Any]) -> str:
    sections = {
        "Spec": [_cut(summary["spec"])],
        "Modes": [_modes(model)],
        "Terms": _terms(model),
        "Formula": [_cut(summary["formula"])],
        "Parameters": [_parameters(model)],
        "Structure": _structure(model),
        "Independence": summary["independence"],
        "Network": _network(model, summary),
        "Solver plan": summary["plan"].splitlines(),
        "Saved fit": _saved_fit(summary["fit"]) if "fit" in summary else [],
    }
    lines = []
    for heading, paragraphs in sections.items():
        wrapped = (line for paragraph in paragraphs for line in _wrap(paragraph))
        lines += [f"{'' if n else heading:{_HEADING_WIDTH}}{line}" for n, line in enumerate(wrapped)]
    return "\n".join(lines)


def _modes(model: Model) -> str:
    names = [quote(name) if model.is_named else name for name in model.modes]
    if model.shape is None:
        return abridged(names) + ("" if model.ordered else " (in order of first appearance)")
    sized = [f"{name} ({size:,})" for name, size in zip(names, model.shape, strict=True)]
    return f"{abridged(sized)}: a tensor of {counted(math.prod(model.shape), 'cell')}"


def _terms(model: Model) -> Iterator[str]:
    for length, group in groupby(model.term_axes, key=len):
        terms = list(group)
        word = _NUMBER_WORDS[length - 1] if length <= len(_NUMBER_WORDS) else str(length)
        yield f"{len(terms):,} {word}-body: {_some_terms(model, terms)}"
    if model.removed_axes:
        yield f"removed: {_some_terms(model, model.removed_axes)}"


def _parameters(model: Model) -> str:
    if model.shape is None:
        return "|B| depends on the sizes of the modes. Give them with --modes, --shape or --data."
    cells = math.prod(model.shape)
    count = f"|B| = {model.n_params:,}, the normaliser included"
    if model.n_params == cells:
        return f"{count}: one for each cell, so the fit is the data itself."
    percent = 100 * model.n_params / cells
    share = "under 0.01" if percent < 0.01 else "over 99.9" if percent > 99.9 else f"{percent:.3g}"
    return f"{count}: {share} % of the number of cells."


def _structure(model: Model) -> Iterator[str]:
    if model.is_decomposable:
        yield "Hierarchical and decomposable: the factors form a junction tree, so the fit has a closed form."
    elif model.is_hierarchical:
        yield "Hierarchical, and not decomposable: the factors form a loop, so the fit is found by iteration."
    else:
        gap = model.removed_axes[0]
        above = next(factor for factor in model.factor_axes if set(gap) < set(factor))
        yield (
            f"Non-hierarchical: {term_text(model, gap)} is removed while {term_text(model, above)} stays, "
            "so the fit depends on which level of a mode comes first."
        )
        yield f"To remove every term that contains it, write - {term_text(model, gap)[:-1]},*)"


def _network(model: Model, summary: dict[str, Any]) -> Iterator[str]:
    tensors = counted(len(model.factors), "tensor")
    copies = counted(summary["copy_tensors"], "copy tensor")
    cores = counted(summary["cores"], "core")
    yield f"{tensors} and {copies}, coarse-grained into {cores}: {NETWORK_NAMES[summary['kind']]}."
    if summary["bonds"]:
        bonds = ["×".join(map(quote, bond) if model.is_named else bond) for bond in summary["bonds"]]
        if summary["ranks"] is None:
            yield f"Bonds: {abridged(bonds)}. A bond's rank is the size of the modes that it carries."
        else:
            ranked = [f"{bond} (rank {rank:,})" for bond, rank in zip(bonds, summary["ranks"], strict=True)]
            yield f"Bonds: {abridged(ranked)}."


def _saved_fit(fit: dict[str, Any]) -> Iterator[str]:
    state = "It converged" if fit["converged"] else "It did NOT converge"
    steps = f"after {counted(fit['iterations'], 'iteration')}" if fit["iterations"] else "with no iteration"
    yield f"{state}, {steps}."
    if fit["n_missing"]:
        yield f"It left out {counted(fit['n_missing'], 'missing cell')}."
    for mode, levels in fit["levels"].items():
        yield f"{mode}: {abridged([str(level) for level in levels])}"


def _some_terms(model: Model, terms: Sequence[Term]) -> str:
    shown = terms if len(terms) <= MOST_LISTED else [*terms[:MOST_LISTED], terms[-1]]
    return abridged([term_text(model, term) for term in shown], " ")


def _cut(text: str) -> str:
    if len(text) <= 3 * _WIDTH:
        return text
    return f"{text[: 2 * _WIDTH].rsplit(' ', 1)[0]} … (--json has it whole)"


def _wrap(paragraph: str) -> list[str]:
    width = _WIDTH - _HEADING_WIDTH
    return textwrap.wrap(
        paragraph, width, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
    )
