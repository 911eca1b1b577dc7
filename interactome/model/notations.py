"""A model in other tools' notations: formulas, einsum, R, 0/1 vectors and GraphML."""

import csv
import io
import json
import re
import string
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations

from interactome._util.errors import InteractomeError
from interactome._util.tex import GREEK, tex_words
from interactome._util.text import spreadsheet_text
from interactome.model.model import Model, check_log_linear
from interactome.model.naming import (
    Entry,
    Symbol,
    formula_symbols,
    is_exact,
    is_probability,
    superscript_symbols,
)
from interactome.model.terms import MAX_TERMS

_APPROXIMATELY = r"\approx"
_R_NAME = re.compile(r"[A-Za-z][A-Za-z0-9._]*")
_R_RESERVED = re.compile(
    "if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA|NA_[a-z]+_"
)


def latex(model: Model) -> str:
    """The factorisation, for a mathematics environment with amsmath."""

    def indices(symbols: Iterable[Symbol]) -> str:
        return ",".join(map(_tex_symbol, symbols))

    def entry(tensor: Entry) -> str:
        name, modes = _tex_symbol(tensor.name), indices(tensor.indices)
        if not tensor.indices:
            return name
        if tensor.has_bar:
            modes = rf"{indices(tensor.indices[:1])} \mid {indices(tensor.indices[1:])}"
        if is_probability(model, tensor.name.text):
            return f"{name}({modes})"
        return (f"({name})" if tensor.name.sub else name) + f"_{{{modes}}}"

    result, summed, tensors = formula_symbols(model)
    left = (
        entry(result)
        if model.tensors or model.is_directed
        else rf"\mathcal{{P}}_{{{indices(result.indices)}}}"
    )
    total = rf"\sum_{{{indices(summed)}}} " if summed else ""
    return f"{left} {'=' if is_exact(model) else _APPROXIMATELY} {total}" + r" \, ".join(map(entry, tensors))


def _tex_symbol(symbol: Symbol) -> str:
    parts = superscript_symbols(symbol.sup)
    if any(part.sub for part in parts):
        raised = ",".join(map(_tex_symbol, parts))
    else:
        raised = symbol.sup if symbol.sup.isascii() else _tex_word(symbol.sup)
    sub, sup = symbol.sub and f"_{{{_tex_word(symbol.sub)}}}", raised and f"^{{{raised}}}"
    return _tex_word(symbol.base) + sub + sup


def _tex_word(word: str) -> str:
    if re.fullmatch("[A-Za-z]|[0-9]+(,[0-9]+)*", word):
        return word
    return GREEK[word].rstrip() if word in GREEK and word.isalpha() else rf"\text{{{tex_words(word)}}}"


def einsum(model: Model) -> str:
    """Subscripts that contract a formula's tensors as written, or else the conditionals or factors."""
    if len(model.all_modes) > len(string.ascii_letters):
        raise InteractomeError(
            f"einsum has {len(string.ascii_letters)} letters and the model has {len(model.all_modes)} modes. "
            "Use the network's to_quimb(), which names its indices."
        )
    own = [name if len(name) == 1 and name in string.ascii_letters else None for name in model.all_modes]
    spare = (letter for letter in string.ascii_letters if letter not in own)
    letters = [letter or next(spare) for letter in own]
    inputs = ",".join("".join(letters[axis] for axis in axes) for axes in model.tensor_axes)
    return f"{inputs}->{''.join(letters[: len(model.modes)])}"


def r_formula(model: Model) -> str:
    """A one-sided formula for `MASS::loglm` or, with a response before it, `glm`."""
    check_log_linear(model, "R formula")
    names = [_r_name(name) if model.is_named else f"Var{name}" for name in model.modes]
    added = " + ".join("*".join(names[axis] for axis in factor) for factor in model.factor_axes)
    return " - ".join([f"~ {added}", *(":".join(names[axis] for axis in t) for t in model.removed_axes)])


def _r_name(name: str) -> str:
    if _R_NAME.fullmatch(name) and not _R_RESERVED.fullmatch(name):
        return name
    return "`" + name.replace("\\", "\\\\").replace("`", "\\`") + "`"


def intracts(model: Model, dims: Sequence[str] | None = None) -> list[list[int]]:
    """For each n from 1 to D, a flag for each n-subset of the axes, in lexicographic order.

    `dims` are the modes in the order of the data's axes, if that is not the model's.
    """
    check_log_linear(model, "intracts")
    count = len(model.modes)
    if 2**count > MAX_TERMS:
        raise InteractomeError(
            f"intracts has a flag for every subset of the modes, 2^{count} here, and the limit is "
            f"{MAX_TERMS:,}. Export graphml, which lists only the factors."
        )
    place = [(dims or model.modes).index(name) for name in model.modes]
    active = {tuple(sorted(place[axis] for axis in term)) for term in model.term_axes}
    return [[int(term in active) for term in combinations(range(count), n)] for n in range(1, count + 1)]


def basis_csv(model: Model) -> str:
    """B with the modes' names as its header."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(spreadsheet_text, model.modes))
    for row in model.basis():
        writer.writerow(row.tolist())
    return stream.getvalue().rstrip("\n")


def unused_prefix(prefix: str, model: Model) -> str:
    """The prefix, after as many underscores as keep names made from it apart from the modes' names."""
    while any(name.startswith(prefix) for name in model.all_modes):
        prefix = f"_{prefix}"
    return prefix


def graphml(model: Model) -> str:
    """The factor graph; `from_graph(networkx.read_graphml(file))` gives the model back."""
    import networkx as nx

    graph = model.graph
    prefix = unused_prefix("factor", model)
    factors = [node for node, kind in graph.nodes(data="kind") if kind == "factor"]
    graph = nx.relabel_nodes(graph, {factor: f"{prefix}{n}" for n, factor in enumerate(factors, 1)})
    graph.graph["removed"] = json.dumps(model.removed, ensure_ascii=False)  # GraphML has no lists
    for _, _, edge in graph.edges(data=True):
        if "axes" in edge:
            edge["axes"] = json.dumps(edge["axes"])
    stream = io.BytesIO()
    nx.write_graphml_xml(graph, stream)
    return stream.getvalue().decode().rstrip()


NOTATIONS: dict[str, Callable[[Model], str | list[list[int]]]] = {
    "basis": basis_csv,
    "graphml": graphml,
    "latex": latex,
    "einsum": einsum,
    "r": r_formula,
    "intracts": intracts,
}
