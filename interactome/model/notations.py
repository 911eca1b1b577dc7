"""A model in other tools' notations: formulas, einsum, R, 0/1 vectors and GraphML."""

import csv
import io
import json
import re
import string
from collections.abc import Callable
from itertools import combinations

from interactome._errors import InteractomeError
from interactome._tex import tex_words
from interactome._text import spreadsheet_text
from interactome.model.model import Model
from interactome.model.terms import MAX_TERMS, Term

_R_NAME = re.compile(r"[A-Za-z][A-Za-z0-9._]*")
_R_RESERVED = re.compile(
    "if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA|NA_[a-z]+_"
)


def formula(model: Model) -> str:
    """The factorisation in plain text."""
    indices = model.modes if model.is_named else [f"i{name}" for name in model.modes]
    factors = [
        f"X{number}[{','.join(indices[axis] for axis in factor)}]"
        for number, factor in enumerate(model.factor_axes, 1)
    ]
    shown = indices if len(indices) <= 12 else [indices[0], "…", indices[-1]]
    return f"P[{','.join(shown)}] ≈ {' '.join(factors)}"


def latex(model: Model) -> str:
    """The factorisation, for a mathematics environment with amsmath."""
    names = [_tex_name(name) for name in model.modes] if model.is_named else list(model.modes)

    def indices(axes: Term | range) -> str:
        return ",".join(names[axis] if model.is_named else f"i_{{{names[axis]}}}" for axis in axes)

    def factor(axes: Term) -> str:
        modes = ",".join(names[axis] for axis in axes)
        return f"X^{{({modes})}}_{{{indices(axes)}}}"

    factors = r" \, ".join(map(factor, model.factor_axes))
    return rf"\mathcal{{P}}_{{{indices(range(len(names)))}}} \approx {factors}"


def _tex_name(name: str) -> str:
    if match := re.fullmatch(r"([A-Za-z])([0-9]*)", name):
        return f"{match[1]}_{{{match[2]}}}" if match[2] else name
    return rf"\text{{{tex_words(name)}}}"


def einsum(model: Model) -> str:
    """Subscripts that multiply the factors, in the order of `model.factors`, into the tensor."""
    if len(model.modes) > len(string.ascii_letters):
        raise InteractomeError(
            f"einsum has {len(string.ascii_letters)} letters and this model has {len(model.modes)} modes. "
            "Use the network's to_quimb(), which names its indices."
        )
    own = [name if len(name) == 1 and name in string.ascii_letters else None for name in model.modes]
    spare = (letter for letter in string.ascii_letters if letter not in own)
    letters = [letter or next(spare) for letter in own]
    inputs = ",".join("".join(letters[axis] for axis in factor) for factor in model.factor_axes)
    return f"{inputs}->{''.join(letters)}"


def r_formula(model: Model) -> str:
    """A one-sided formula for `MASS::loglm` or, with a response before it, `glm`."""
    names = [_r_name(name) if model.is_named else f"Var{name}" for name in model.modes]
    added = " + ".join("*".join(names[axis] for axis in factor) for factor in model.factor_axes)
    return " - ".join([f"~ {added}", *(":".join(names[axis] for axis in t) for t in model.removed_axes)])


def _r_name(name: str) -> str:
    if _R_NAME.fullmatch(name) and not _R_RESERVED.fullmatch(name):
        return name
    return "`" + name.replace("\\", "\\\\").replace("`", "\\`") + "`"


def intracts(model: Model) -> list[list[int]]:
    """For each n from 1 to D, a flag for each n-subset of the modes, in lexicographic order."""
    count = len(model.modes)
    if 2**count > MAX_TERMS:
        raise InteractomeError(
            f"intracts has a flag for every subset of the modes, 2^{count} here, and the limit is "
            f"{MAX_TERMS:,}. Export graphml, which lists only the factors."
        )
    active = set(model.term_axes)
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
    while any(name.startswith(prefix) for name in model.modes):
        prefix = f"_{prefix}"
    return prefix


def graphml(model: Model) -> str:
    """The factor graph; `from_graph(networkx.read_graphml(file))` gives the model back."""
    import networkx as nx

    graph = model.graph
    prefix = unused_prefix("factor", model)
    graph = nx.relabel_nodes(graph, {factor: f"{prefix}{n}" for n, factor in enumerate(model.factors, 1)})
    graph.graph["removed"] = json.dumps(model.removed, ensure_ascii=False)  # GraphML has no lists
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
