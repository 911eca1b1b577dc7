"""What there is to say about a model: as plain data, and in a teacher's words."""

import math
import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any

from interactome._util.elimination import triangulation
from interactome._util.errors import SpecError
from interactome._util.wording import MOST_LISTED, abridged, counted
from interactome.model import Model, Term, check_fittable
from interactome.model.families import family
from interactome.model.independence import independence_statements
from interactome.model.naming import named_tensors
from interactome.model.notations import latex
from interactome.model.structure import ancestral_order, holders, unjoined_parents
from interactome.model.text import formula_text, mode_text, term_text
from interactome.network import TensorNetwork
from interactome.network.coarse_graining import group_cores
from interactome.selection import Suggestion
from interactome.solver.planning import plan_for
from interactome.solver.results.fit import Fit

# What there is to say about a model, as plain data for `explain` and the playground.

_MOST_TRIANGULATED = 200  # modes; beyond that, finding an order of elimination takes seconds
_KIND_NAMES = {
    "product": "an outer product of vectors",
    "train": "a tensor train",
    "ring": "a tensor ring",
    "grid": "a tensor grid (PEPS)",
    "tree": "a tensor tree",
    "general": "a general tensor network",
    "cp": "a CP decomposition (a latent class model)",
    "tucker": "a Tucker decomposition",
}
_FAMILY_NAMES = {  # where hidden modes make it more than its kind
    "train": "a tensor train (a matrix product state)",
    "operator": "a matrix product operator",
    "hierarchical tucker": "a hierarchical Tucker decomposition (a tree tensor network)",
    "hmm": "a hidden Markov model (as cores, a tensor train)",
    "rbm": "a restricted Boltzmann machine",
}


def summarise(model: Model) -> dict[str, Any]:
    grouping = group_cores(model)
    cores = TensorNetwork(model, _grouping=grouping)
    obstacle = _obstacle(model)
    return {
        "spec": str(model),
        "modes": model.modes,
        "hidden": dict(model.hidden),
        "shape": model.shape,
        "cells": None if model.shape is None else math.prod(model.shape),
        "terms": model.terms,
        "factors": model.factors,
        "removed": model.removed,
        "parents": dict(model.parents),
        "ties": [model.tensors[group[0]][0] for group in model.ties],
        "n_params": None if None in model.all_sizes else model.n_params,
        "result_name": model.result_name,
        "tensors": [
            {"name": name, "base": base, "sub": sub, "sup": sup, "modes": model.names_of(axes)}
            for (name, base, sub, sup), axes in named_tensors(model)
        ],
        "formula": formula_text(model),
        "latex": latex(model),
        "is_hierarchical": model.is_hierarchical,
        "is_decomposable": model.is_decomposable,
        "is_convex": not model.hidden,
        "independence": independence_statements(model) if model.is_hierarchical else [],
        "triangulation": _triangulation(model),
        "kind": cores.kind,
        "network_name": _network_name(model, grouping.shown_kind),
        "copy_tensors": sum(len(core.copies) for core in grouping.cores),
        "cores": len(grouping.cores),
        "bonds": cores.bonds,
        "ranks": cores.ranks,
        "cannot_fit": obstacle,
        "plan": "" if obstacle else str(plan_for(model)),
    }


def _triangulation(model: Model) -> dict[str, Any] | None:
    """The edges that the `cliques` view adds to the Markov graph, and its cliques."""
    if len(model.all_modes) > _MOST_TRIANGULATED:
        return None
    found = triangulation(model.factor_axes, model.all_sizes)
    return {"added": [*map(model.names_of, found.added)], "cliques": [*map(model.names_of, found.cliques)]}


def _network_name(model: Model, kind: str) -> str:
    if kind == "cp" and len(model.modes) == 2:
        return "a matrix product (a low-rank matrix, as in NMF)"
    return _FAMILY_NAMES.get(family(model) or "", _KIND_NAMES[kind])


def _obstacle(model: Model) -> str | None:
    """Why the model cannot be fitted as it stands, if it cannot."""
    try:
        check_fittable(model)
    except SpecError as error:
        return str(error)
    return None


def summarise_fit(fit: Fit) -> dict[str, Any]:
    return {
        "converged": fit.converged,
        "iterations": fit.iterations,
        "n_missing": fit.n_missing,
        "n_impossible": fit.n_impossible,
        "levels": fit.levels,
    }


def summarise_suggestion(suggestion: Suggestion) -> dict[str, Any]:
    return {
        "spec": str(suggestion),
        "factors": suggestion.factors,
        "n_params": suggestion.n_params,
        "criterion": suggestion.criterion,
        "reason": suggestion.reason,
        "interrupted": suggestion.interrupted,
        "path": [asdict(step) for step in suggestion.path],
    }


# A model's summary in a teacher's words.

_HEADING_WIDTH = 14
_WIDTH = 100
_NUMBER_WORDS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def lecture(model: Model, summary: dict[str, Any]) -> str:
    obstacle = summary["cannot_fit"]
    sections = {
        "Spec": [_cut(summary["spec"])],
        "Modes": [_modes(model)],
        "Summed over": _summed(model),
        "Terms": [] if model.is_directed else _terms(model),
        "Arrows": _arrows(model),
        "Tied": _ties(model),
        "Diagonals": _diagonals(model),
        "Formula": [_cut(summary["formula"])],
        "Parameters": [_parameters(model)],
        "Structure": _structure(model),
        "Independence": summary["independence"],
        "Triangulation": _added_edges(model, summary["triangulation"]),
        "Network": _network(model, summary),
        "Solver plan": summary["plan"].splitlines(),
        "Cannot fit": [obstacle[0].upper() + obstacle[1:]] if obstacle else [],
        "Saved fit": _saved_fit(summary["fit"]) if "fit" in summary else [],
    }
    lines = []
    for heading, paragraphs in sections.items():
        wrapped = (line for paragraph in paragraphs for line in _wrap(paragraph))
        lines += [f"{'' if n else heading:{_HEADING_WIDTH}}{line}" for n, line in enumerate(wrapped)]
    return "\n".join(lines)


def _modes(model: Model) -> str:
    if not model.modes:
        return "none is visible, so the network is one number"
    names = _sized(model, range(len(model.modes)))
    if model.shape is None:
        return names + ("" if model.ordered else " (in order of first appearance)")
    return f"{names}: a tensor of {counted(math.prod(model.shape), 'cell')}"


def _summed(model: Model) -> Iterator[str]:
    if model.hidden:
        which = (
            "a hidden mode, which is no axis" if len(model.hidden) == 1 else "hidden modes, which are no axes"
        )
        yield f"{_sized(model, model.hidden_axes)}: {which} of the data"


def _sized(model: Model, axes: range) -> str:
    sizes = model.all_sizes
    return abridged(
        [mode_text(model, axis) + (f" ({sizes[axis]:,})" if sizes[axis] else "") for axis in axes]
    )


def _terms(model: Model) -> Iterator[str]:
    for length, group in groupby(model.term_axes, key=len):
        terms = list(group)
        word = _NUMBER_WORDS[length - 1] if length <= len(_NUMBER_WORDS) else str(length)
        yield f"{len(terms):,} {word}-body: {_some_terms(model, terms)}"
    if model.removed_axes:
        yield f"removed: {_some_terms(model, model.removed_axes)}"


def _arrows(model: Model) -> Iterator[str]:
    if model.is_directed:
        order = ancestral_order(model.parent_axes)
        arrows = [_arrow(model, parent, child) for child in order for parent in model.parent_axes[child]]
        yield abridged(arrows)


def _arrow(model: Model, parent: int, child: int) -> str:
    return f"{mode_text(model, parent)}→{mode_text(model, child)}"


def _ties(model: Model) -> Iterator[str]:
    if model.ties:
        times = [f"{model.tensors[group[0]][0]} stands {len(group):,} times" for group in model.ties]
        yield f"{abridged(times)}. Tensors of one name hold the same numbers."


def _diagonals(model: Model) -> Iterator[str]:
    repeats = [
        f"{mode_text(model, axis)} stands {'twice' if count == 2 else f'{count} times'} in {name.text}"
        for name, axes in named_tensors(model)
        for axis, count in Counter(axes).items()
        if count > 1
    ]
    if repeats:
        yield f"{abridged(repeats)}, so only that diagonal counts. The sum of a diagonal is a trace."


def _parameters(model: Model) -> str:
    if model.hidden or model.ties or model.is_directed:
        return _free_parameters(model)
    if model.shape is None:
        return "|B| depends on the sizes of the modes. Give them with --modes, --shape or --data."
    cells = math.prod(model.shape)
    count = f"|B| = {model.n_params:,}, the normaliser included"
    if model.n_params == cells:
        return f"{count}: one for each cell, so the fit is the data itself."
    percent = 100 * model.n_params / cells
    share = "under 0.01" if percent < 0.01 else "over 99.9" if percent > 99.9 else f"{percent:.3g}"
    return f"{count}: {share} % of the number of cells."


def _free_parameters(model: Model) -> str:
    """For a model that is not given by its basis."""
    if None in model.all_sizes:
        return (
            f"Their number depends on the sizes of the modes{', hidden ones included' * bool(model.hidden)}."
        )
    text = f"{model.n_params:,}, the normaliser included"
    if model.hidden:
        text += ", counted as if the hidden modes were visible"
    elif model.is_directed:
        text += ": the others are the free entries of the conditionals"
    text += ". A tied tensor counts once." if model.ties else "."
    if model.hidden or (model.ties and not model.is_directed):
        text += " The data may determine fewer."
    return text if model.is_decomposable else f"{text} There is no basis B, and no θ or η."


def _directed_structure(model: Model) -> Iterator[str]:
    closed = "" if model.hidden else " On complete data its fit has a closed form."
    yield f"A Bayesian network: each mode has a distribution given its parents.{closed}"
    if unjoined := list(unjoined_parents(model.parent_axes)):
        first, second, child = (mode_text(model, axis) for axis in unjoined[0])
        yield (
            f"{first} and {second} are parents of {child} with no arrow between them, so knowing {child} "
            f"can make them dependent. The moral graph joins {_edges(model, [v[:2] for v in unjoined])}, "
            "and its model is a larger one."
        )
    elif model.is_decomposable:
        terms = _some_terms(model, model.factor_axes)
        yield f"Arrows join the parents of each mode, so it is the log-linear model {terms}."


def _edges(model: Model, pairs: Sequence[tuple[int, int]]) -> str:
    return abridged([f"{mode_text(model, a)}–{mode_text(model, b)}" for a, b in dict.fromkeys(pairs)])


def _structure(model: Model) -> Iterator[str]:
    if model.is_directed:
        yield from _directed_structure(model)
    if model.hidden:
        yield from _hidden_structure(model)
    elif model.is_directed:
        return
    elif model.ties:
        yield "Log-linear with tied tensors, so the fit is found by iteration."
    elif model.is_decomposable:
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


def _hidden_structure(model: Model) -> Iterator[str]:
    if not model.modes:
        return
    holding = holders(model.factor_axes)
    if all(len(holding[axis]) == 1 for axis in model.hidden_axes):
        yield (
            "Each hidden mode lies in one factor, so it adds nothing: the sum is a factor of visible modes. "
            "The fit is not convex, as many factors have that sum."
        )
    else:
        yield (
            "With a sum over hidden modes the fit is not convex: it has no closed form, "
            "and different starts may end in different local optima."
        )


def _added_edges(model: Model, found: dict[str, Any] | None) -> Iterator[str]:
    if found and found["added"]:
        pairs = [(model.all_modes.index(a), model.all_modes.index(b)) for a, b in found["added"]]
        yield (
            f"For a junction tree it adds {counted(len(pairs), 'edge')}, {_edges(model, pairs)}, which gives "
            f"{counted(len(found['cliques']), 'clique')} of at most {max(map(len, found['cliques']))} modes."
        )


def _network(model: Model, summary: dict[str, Any]) -> Iterator[str]:
    parts = counted(len(model.tensor_axes), "tensor")
    if summary["copy_tensors"]:
        parts += f" and {counted(summary['copy_tensors'], 'copy tensor')}"
    if summary["copy_tensors"] or summary["cores"] != len(model.tensor_axes):
        parts += f", coarse-grained into {counted(summary['cores'], 'core')}"
    yield f"{parts}: {summary['network_name']}."
    if summary["kind"] == "cp":  # it has one rank, however many bonds carry its hidden mode
        size = model.all_sizes[-1]
        yield f"Its rank is {f'{size:,}, ' if size else ''}the size of {mode_text(model, len(model.modes))}."
    elif summary["bonds"]:
        yield _bonds(model, summary)


def _bonds(model: Model, summary: dict[str, Any]) -> str:
    spelt = {name: mode_text(model, axis) for axis, name in enumerate(model.all_modes)}
    ranks = dict(zip(summary["bonds"], summary["ranks"] or (), strict=False))
    entries = [
        "×".join(map(spelt.__getitem__, bond))
        + (f" (rank {ranks[bond]:,})" if ranks else "")
        + (f" on {count:,} bonds" if count > 1 else "")
        for bond, count in Counter(summary["bonds"]).items()
    ]
    rule = "" if ranks else " A bond's rank is the size of the modes that it carries."
    return f"Bonds: {abridged(entries)}.{rule}"


def _saved_fit(fit: dict[str, Any]) -> Iterator[str]:
    state = "It converged" if fit["converged"] else "It did NOT converge"
    steps = f"after {counted(fit['iterations'], 'iteration')}" if fit["iterations"] else "with no iteration"
    yield f"{state}, {steps}."
    if fit["n_missing"]:
        yield f"It left out {counted(fit['n_missing'], 'missing cell')}."
    if fit["n_impossible"]:
        yield f"It is zero in {counted(fit['n_impossible'], 'impossible cell')}; the model is for the rest."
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
    # A line end inside a quoted name would keep a spec or formula from being read back.
    whole_names = re.sub('"[^"]*"', lambda name: name[0].replace(" ", "\0"), paragraph)
    lines = textwrap.wrap(
        whole_names, width, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
    )
    return [line.replace("\0", " ") for line in lines]
