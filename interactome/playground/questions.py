"""What the page may ask: its menus, a request and its limits, and our messages in the page's terms."""

import json
import re
import secrets
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from starlette.exceptions import HTTPException

from interactome._util.errors import InteractomeWarning


class ShippedTable(NamedTuple):
    title: str
    credit: str


class Example(NamedTuple):
    title: str
    spec: str
    table: str = ""
    group: str = "Many-body models"
    view: str = ""
    options: Mapping[str, str] = {}


# A request may name one of these keys or a table that it sent, never a file.
TABLES = {
    "ucb_admissions": ShippedTable("Berkeley admissions", "Bickel, Hammel and O'Connell (1975)"),
    "hair_eye_color": ShippedTable("Hair and eye colour", "Snee (1974), split by sex by Friendly (1992)"),
    "titanic": ShippedTable("Titanic", "Dawson (1995)"),
}

_HIDDEN, _FITS = "Hidden modes", "Fits to a table"
_TENSORS, _GRAPHS = "Tensor networks", "Graphical models"
_STUDENT = "p(D) p(I) p(G|D,I) p(S|I) p(L|G)"
EXAMPLES = (
    Example("Ring", "modes 1..5=10; cyc(1..D)"),
    Example("Train", "modes 1..4=10; chain(1..D)"),
    Example("Tree", "modes 1..9=4; tree(3)"),
    Example("Grid", "modes x1..x9=2; grid(3)"),
    Example("Star", "modes 1..6=3; star(1)"),
    Example("Mean field", "modes 1..3=10; body(1)"),
    Example("Boltzmann machine", "modes x1..x4=2; body(2)"),
    Example("Colour images", "modes w=40, h=40, c=3, i=10; (w,h,i) (c,i)"),
    Example("Non-hierarchical", "modes d=28, h=24, m=12, l=4\n(d,h,m) (d,l) (h,l) - (d,m)"),
    Example("CP", "modes 1..4=10; cp(3)", group=_HIDDEN),
    Example("Tucker", "modes 1..3=10; tucker(2,3,4)", group=_HIDDEN),
    Example("Tensor train", "modes 1..5=10; tt(3)", group=_HIDDEN),
    Example(
        "Hidden Markov model",
        "modes x1..x4=5; hidden z1..z4=3; chain(z1..z4) zip(z1..z4: x1..x4)",
        group=_HIDDEN,
    ),
    Example("A formula", "T[i,j,k] = A[p,i,q] B[q,j,r] C[r,k,p]", group=_HIDDEN),
    Example("Hierarchical Tucker", "modes 1..4=10; ht(3)", group=_HIDDEN),
    Example("PEPS, from bonds", "modes 1..6=2; bonds(3: grid(3))", "", _TENSORS, "network"),
    Example(
        "Operator, from a loop",
        "H[i1..i4, j1..j4] = W1[i1,j1,a1] { W{k}[a{k-1},i{k},j{k},a{k}] for k in 2..3 } W4[a3,i4,j4]",
        group=_TENSORS,
        view="network",
    ),
    Example("Partial trace", "σ[a,b] = ρ[a,e,b,e]", "", _TENSORS, "equation"),
    Example("Tied tensors", "S[i,j] ≈ A[i,r] A[j,r]", "", _TENSORS, "equation"),
    Example(
        "Canonical form",
        "ψ[s1..s5] = A1[s1,a] A2[a,s2,b] C[b,s3,c] B4[c,s4,d] B5[d,s5]",
        group=_TENSORS,
        view="network",
        options={"style": "A*=triangle right\nB*=triangle left green\nC=diamond orange"},
    ),
    Example(
        "DMRG, in rows",
        "φ[c,t1,t2,d] = L[a,u,c] Θ[a,s1,s2,b] W1[u,s1,t1,v] W2[v,s2,t2,w] R[b,w,d]",
        group=_TENSORS,
        view="network",
        options={"rows": "L Θ Θ R\nL W1 W2 R\nL t1 t2 R"},
    ),
    Example(
        "Contraction in steps",
        "modes i=40, l=30; hidden j=50, k=5, m=4; T[i,l] = A[i,j] B[j,k] C[k,m] D[m,l]",
        group=_TENSORS,
        view="contraction",
    ),
    Example("Bayesian network", _STUDENT, "", _GRAPHS, "directed"),
    Example("Junction tree", _STUDENT, "", _GRAPHS, "cliques"),
    Example(
        "Messages", "p[x1..x4] = f_a[x1,x2] f_b[x2,x3] f_c[x2,x4]", "", _GRAPHS, "messages", {"root": "x3"}
    ),
    Example(
        "Topics, on plates",
        "hidden α, θ, z, β; (θ|α) (z|θ) (w|z,β)",
        group=_GRAPHS,
        view="directed",
        options={"plates": "N=z,w\nM=θ,z,w"},
    ),
    Example(
        "Tied steps in time",
        "hidden z1..z4=3\np[x1..x4] = π[z1] { T[z{k+1}|z{k}] for k in 1..3 } { E[x{k}|z{k}] for k in 1..4 }",
        group=_GRAPHS,
        view="directed",
    ),
    Example("Berkeley admissions", "(Admit,Dept) (Gender,Dept)", "ucb_admissions", _FITS),
    Example("Hair and eye colour", "(Hair,Eye) (Sex)", "hair_eye_color", _FITS),
    Example("Titanic", "(Class,Sex,Age) star(Survived)", "titanic", _FITS),
    Example("Latent classes", "cp(2)", "hair_eye_color", _FITS),
    Example("Who applied where", "p(Dept|Gender) p(Admit|Dept)", "ucb_admissions", _FITS, "directed"),
)

# The options of `draw` that have a field, and their flags. Rows come first, as plates may need them.
FLAGS = {
    "rows": "--rows",
    "legs": "--legs",
    "root": "--root",
    "style": "--style",
    "labels": "--label",
    "groups": "--group",
    "plates": "--plate",
    "highlight": "--highlight",
}
GIVEN_ONCE = ("rows", "legs", "root")  # in the other fields, each line repeats the flag


LONGEST_SPEC = 2000
LARGEST_BODY = 16 * 1024
LARGEST_TABLE = 5_000_000

TOO_LONG = (
    f"the playground takes specs of up to {LONGEST_SPEC:,} characters, "
    f"and {LARGEST_BODY // 1024} KiB with their pins and options."
)
TOO_LARGE = (
    f"the playground takes tables of up to {LARGEST_TABLE // 10**6} MB. "
    "Add up repeated rows first, or use `interactome fit`."
)
_FORM = (
    'send {"spec": text, "table": name}, and optionally "view": name, "theme": name, '
    '"pins": {node: [x, y]}, "reading": {option: text or false}, "overlays": true '
    f'and "options": {{option: text}}, which are {", ".join(FLAGS)}.'
)

Pins = tuple[tuple[str, tuple[float, float]], ...]
Fields = tuple[tuple[str, str], ...]  # options with their text, in the order of FLAGS
Choices = tuple[tuple[str, str | bool], ...]


class Upload(NamedTuple):
    name: str  # for messages and its ending; it is never opened
    content: bytes


class Question(NamedTuple):
    spec: str
    table: str | Upload = ""
    reading: Choices = ()
    view: str | None = None
    theme: str = "colour"
    pins: Pins = ()
    options: Fields = ()
    overlays: bool = False


def read_question(body: bytes, uploads: Mapping[str, Upload]) -> Question:
    try:
        fields = json.loads(body)
        # JSON can spell half of a surrogate pair, and no reply could quote that.
        json.dumps(fields, ensure_ascii=False).encode()
        question = Question(
            spec=_text(fields["spec"]),
            table=_text(fields.get("table") or ""),
            reading=tuple(
                (option, choice if choice is False else _text(choice))
                for option, choice in fields.get("reading", {}).items()
            ),
            view=_text(fields.get("view", "")) or None,
            theme=_text(fields.get("theme", "colour")),
            pins=tuple((node, (float(x), float(y))) for node, (x, y) in fields.get("pins", {}).items()),
            options=_filled(fields.get("options", {})),
            overlays=fields.get("overlays") is True,
        )
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise HTTPException(400, _FORM) from None
    if len(question.spec) > LONGEST_SPEC:
        raise HTTPException(413, TOO_LONG)
    if question.table in ("", *TABLES):
        return question
    if fields["table"] not in uploads:
        raise HTTPException(400, f"there is no such table. Choose from {', '.join(TABLES)}, or send one.")
    return question._replace(table=uploads[fields["table"]])


def _filled(options: Any) -> Fields:
    names = sorted(options.keys(), key=[*FLAGS].index)
    return tuple((name, text) for name in names if (text := _text(options[name]).strip()))


def _text(field: Any) -> str:
    if not isinstance(field, str):
        raise TypeError
    return field


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """The list is filled on leaving, with each warning once."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=InteractomeWarning) as caught:
        yield texts
    texts += dict.fromkeys(in_page_terms(str(warning.message))[0] for warning in caught)


# Advice that names an argument or a flag. Of modes and sizes, a modes line says all that those would.
_ADVICE = {
    r", or give order=, shape= or modes= \(--[^)]*\)": "",
    r", or with modes= or shape= \(--[^)]*\)": "",
    r"modes=(\[\.\.\.\])? \(--modes[^)]*\) or (?=a modes line)": "",
    r"encoding=(?= names another)": "“Encoding” under “Read it another way”",
    r"(?<=, use )delimiter=(?=\.)": "“Delimiter” under “Read it another way”",
    r"Give impossible= a mask[^.]*": "Take absent rows as zero, or choose fewer mode columns",
    r"give a list of tuples": "write one a line",
    r"and the limit on this machine is": "and the playground's limit is",
}
_FENCE = secrets.token_hex(16)  # a message quotes users' text, which must not pass for an offer

Parts = list[str | dict[str, Any]]


def offer(label: str, option: str, choice: str | bool) -> str:
    """Stands in a message for a button that sets an option of reading."""
    return _FENCE + json.dumps({"label": label, "option": option, "choice": choice}) + _FENCE


def in_page_terms(message: str) -> tuple[str, Parts]:
    """The message as plain text, and as pieces of text between its offers."""
    parts: Parts = [
        json.loads(piece) if place % 2 else _without_flags(piece)
        for place, piece in enumerate(message.split(_FENCE))
    ]
    return "".join(part if isinstance(part, str) else f"“{part['label']}”" for part in parts), parts


def _without_flags(text: str) -> str:
    for advice, replacement in _ADVICE.items():
        text = re.sub(advice, replacement, text)
    return text
