"""Redraw the gallery: `python3 run.py gallery`.

Each diagrams/NAME.ia opens with three comments: a title, what it teaches, and options for `interactome draw`.
"""

import html
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import interactome as ia
from interactome.cli.main import main

GALLERY = Path(__file__).resolve().parent

SECTIONS = {
    "From no interaction to all of them": "mean-field two-and-three-body two-body three-body boltzmann",
    "Models that are familiar tensor networks": "train ring tree grid star",
    "Colour images: width, height, colour and image": (
        "images-four-body images-three-body images-tinted images-grey images-shapeless"
    ),
    "Traffic speeds": "non-hierarchical traffic-a traffic-b",
    "Tensor networks with hidden modes": (
        "cp tucker svd tensor-train tensor-ring operator inner-product expectation hierarchical-tucker mera"
    ),
    "The notation of tensor networks": (
        "equation svd-equation canonical-form isometry dmrg brick-wall partial-trace"
    ),
    "Graphical models": "factor-graph cliques hmm skip-chain tanner rbm deep-boltzmann random-field",
    "Bayesian networks": "student state-space regression mixture lda",
    "Figures that are worked out": "contraction elimination junction-tree messages",
}

# Each script's title, what it teaches, and how to draw its figure without repeating a slow computation.
EXPERIMENTS = {
    "photographs": ("Tuning interactions", "Each interaction carries a visible part of a photograph.", []),
    "traffic": (
        "Filling gaps",
        "A spec that matches the data fills outages with no rank to tune.",
        ["--redraw"],
    ),
    "parameters": (
        "Error against parameters",
        "What a convex fit gains and loses beside low-rank decompositions.",
        ["--redraw"],
    ),
    "bodies": (
        "More bodies against higher ranks",
        "`body(m)` beside trains and Tucker decompositions of measured lane speeds.",
        ["--redraw"],
    ),
}

INTRODUCTION = """# Gallery

Each picture comes from the spec and the options beside it, with no coordinates. They include the
diagrams of Ghalamkari, Sugiyama and Kawahara, "Many-body Approximation for Non-negative Tensors"
(NeurIPS 2023). `python3 run.py gallery` rebuilds this page and its pictures.
"""

FIT = """## A fit as a picture

At Berkeley in 1973, admission and gender were related through the choice of department
([data and credit](tables)).

```sh
interactome fit gallery/tables/ucb_admissions.csv "(Admit,Dept) (Gender,Dept)" --plot fit.png
```

<img src="fit.png" alt="The model, its two fitted margins, and its residuals" width="800">
"""


class Entry(NamedTuple):
    name: str
    title: str
    lesson: str
    options: list[str]
    spec: str


def read_entry(name: str) -> Entry:
    lines = (GALLERY / "diagrams" / f"{name}.ia").read_text(encoding="utf-8").splitlines()
    title, lesson, command = (line.removeprefix("# ") for line in lines[:3])
    return Entry(name, title, lesson, shlex.split(command)[1:], "\n".join(lines[3:]))


def entries() -> list[Entry]:
    return [read_entry(name) for names in SECTIONS.values() for name in names.split()]


def draw(entry: Entry, target: Path) -> None:
    if status := main(
        ["draw", str(GALLERY / "diagrams" / f"{entry.name}.ia"), "-o", str(target), *entry.options]
    ):
        sys.exit(status)


def table_row(entry: Entry) -> str:
    title, lesson, spec = (html.escape(text, quote=False) for text in (entry.title, entry.lesson, entry.spec))
    options = f"<p><code>{html.escape(shlex.join(entry.options), quote=False)}</code></p>" * bool(
        entry.options
    )
    source = f'<a href="diagrams/{entry.name}.ia">{entry.name}.ia</a>'
    picture = f'<img src="diagrams/{entry.name}.svg" alt="{html.escape(entry.title)}">'
    return (
        f'<tr>\n<td width="40%"><b>{title}</b> ({source})<pre>{spec}</pre>{options}{lesson}</td>\n'
        f'<td align="center">{picture}</td>\n</tr>\n'
    )


def page() -> str:
    parts = [INTRODUCTION]
    for heading, names in SECTIONS.items():
        rows = "".join(table_row(read_entry(name)) for name in names.split())
        parts.append(f"## {heading}\n\n<table>\n{rows}</table>\n")
    parts += [FIT, "## The paper's experiments\n"]
    for name, (title, lesson, _) in EXPERIMENTS.items():
        links = f"[Findings](experiments/{name}.md), [script](experiments/{name}.py)."
        parts.append(f"### {title}\n\n{lesson} {links}\n\n![{title}](experiments/{name}.png)\n")
    return "\n".join(parts)


def build_diagrams() -> None:
    for entry in entries():
        draw(entry, GALLERY / "diagrams" / f"{entry.name}.svg")
    (GALLERY / "README.md").write_text(page(), encoding="utf-8")


def build() -> None:
    build_diagrams()
    table = GALLERY / "tables" / "ucb_admissions.csv"
    ia.plot(ia.fit(table, "(Admit,Dept) (Gender,Dept)"), data=table).save(GALLERY / "fit.png", dpi=170)
    folder = GALLERY / "experiments"
    for name, (_, _, options) in EXPERIMENTS.items():
        command = [sys.executable, folder / f"{name}.py", "--out", folder, *options]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


if __name__ == "__main__":
    build()
