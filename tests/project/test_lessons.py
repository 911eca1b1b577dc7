"""The course: each notebook in a kernel and under a second seed, with its answers and claims; the deck."""

import csv
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import lesson_checks
import nbformat
import numpy as np
import opt_einsum
import pytest
from documents import needs_tex, pages_of
from lesson_checks import CLAIMS, Lesson, check_answer, run_cell
from matplotlib import pyplot
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

import interactome as ia

LESSONS = Path(__file__).resolve().parents[2] / "lessons"
NOTEBOOKS = sorted(path.name for path in LESSONS.glob("*.ipynb"))
DECK = (LESSONS / "slides.tex").read_text(encoding="utf-8")


def read(name):
    return nbformat.read(LESSONS / name, as_version=4)


def prose(name):
    return "\n".join(cell.source for cell in read(name).cells if cell.cell_type == "markdown")


def is_answer(cell):
    return cell.source.startswith("<details>")


def with_checks(name):
    """The notebook's cells, with a check of each answer in its place, and then of the claims."""
    checks = f"__import__('runpy').run_path({lesson_checks.__file__!r})"  # binds no name in the lesson
    yield new_code_cell("%reset -f")
    for cell in read(name).cells:
        answer = f"{checks}['check_answer']({cell.source!r}, globals())"
        yield new_code_cell(answer) if is_answer(cell) else cell
    lesson = f"{checks}['Lesson']({prose(name)!r}, globals(), list(Out.values()))"
    yield new_code_cell(f"{checks}['CLAIMS'][{name!r}]({lesson})")


@pytest.mark.parametrize("with_pyplot", [False, True])
def test_the_notebooks_run_quietly_show_each_picture_once_and_are_right(with_pyplot):
    """Starting a kernel takes longer than a lesson, so they share two: pyplot changes how figures show."""
    notebook = new_notebook()
    for name in NOTEBOOKS:
        if any("import pyplot" in cell.source for cell in read(name).cells) == with_pyplot:
            notebook.cells += with_checks(name)
    for position, cell in enumerate(notebook.cells):
        cell.id = f"cell-{position}"
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=180, resources={"metadata": {"path": LESSONS}}).execute()
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        pictures = sum("image/png" in output.get("data", {}) for output in cell.outputs)
        draws = cell.source.splitlines()[-1].startswith(("ia.draw", "ia.plot", "plt.show"))
        assert pictures == draws, cell.source
        assert not any(output.get("name") == "stderr" for output in cell.outputs), cell.outputs


@pytest.mark.filterwarnings("error::interactome.InteractomeWarning")
@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_answers_and_the_text_hold_for_another_seed(name, monkeypatch):
    monkeypatch.chdir(LESSONS)
    monkeypatch.setattr(pyplot, "show", pyplot.close)
    names, shown = {}, []
    with np.printoptions():
        for cell in read(name).cells:
            if cell.cell_type == "code":
                shown.append(run_cell(cell.source.replace("SEED = 0", "SEED = 7"), names))
            elif is_answer(cell):
                check_answer(cell.source, names)
    assert names["SEED"] == 7
    CLAIMS[name](Lesson(prose(name), names, shown))


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_has_four_exercises_with_answers_and_links_that_lead_to_files(name):
    assert re.findall(r"### Exercise (\d)", prose(name)) == ["1", "2", "3", "4"]
    assert read(name).metadata.kernelspec.name == "python3"
    assert sum(map(is_answer, read(name).cells)) == 4
    links = re.findall(r"\]\(([^)]+)\)", prose(name))
    assert links and [link for link in links if not (LESSONS / link).is_file()] == []


def deck_commands():
    return [shlex.split(line) for line in re.findall(r"^%   (.*)", DECK, flags=re.MULTILINE)]


@needs_tex
def test_the_deck_compiles_with_the_commands_that_it_gives(run):
    deck = Path(shutil.copy(LESSONS / "slides.tex", "."))
    *drawings, compiling = deck_commands()
    for _, *arguments in drawings:
        assert run(*arguments).status == 0
    done = subprocess.run([compiling[0], "-halt-on-error", *compiling[1:]], capture_output=True, input=b"")
    log = deck.with_suffix(".log").read_text(errors="replace")
    assert done.returncode == 0 and "Overfull" not in log and "Missing character" not in log, log

    pages = pages_of(deck.with_suffix(".pdf").resolve(), dpi=40)
    assert len(pages) == 1 + 3 + 4 + 3 + 3 + 3 + 3 + 4 + 3
    # The terms, the ring and the contraction reach the left of their frames, and change with each overlay.
    for frame in (pages[4:8], pages[17:20], pages[20:23]):
        assert len({page[:, : page.shape[1] * 2 // 5].tobytes() for page in frame}) == len(frame)


def test_the_deck_counts_parameters_and_multiplications_rightly():
    terms, *_, contraction, _ = deck_commands()
    sizes = [ia.parse(spec, shape=(6, 6, 6, 6)).n_params for spec in terms[2:6]]
    table = DECK.partition("& $|B|$")[2].partition(r"\end{tabular}")[0]
    assert re.findall(r"& (?:\\uncover<\d->\{)?(\d+)", table) == [str(size) for size in sizes]

    size = {mode: int(size) for mode, size in re.findall(r"(\w)=(\d+)", contraction[2])}
    subscripts = ia.export(contraction[2], "einsum")
    shapes = [[size[mode] for mode in tensor] for tensor in subscripts.partition("->")[0].split(",")]

    def multiplications(order):  # opt_einsum counts the additions too
        return (
            int(opt_einsum.contract_path(subscripts, *shapes, shapes=True, optimize=order)[1].opt_cost) // 2
        )

    steps = lesson_checks.panels_of(ia.draw(contraction[2], "contraction"))
    assert sum(step["cost"] for step in steps) == multiplications("optimal")
    assert f"right to left, it takes {multiplications([(2, 3), (1, 2), (0, 1)]):,} " in DECK


def test_the_deck_has_berkeleys_real_numbers(tables):
    with open(tables / "ucb_admissions.csv", newline="") as file:
        counts = np.reshape([int(row["Freq"]) for row in csv.DictReader(file)], (6, 2, 2))
    spec, modes = "(Admit,Dept) (Gender,Dept)", ["Dept", "Gender", "Admit"]
    fit = ia.fit(counts, spec, modes=modes)

    def rates(table):
        return [f"{100 * admitted / (admitted + rejected):.0f}" for admitted, rejected in table]

    def row(name, table, fitted):
        return " & ".join([name, *(f"{n:,}" for n in table.sum(axis=1)), *rates(table), fitted]).strip()

    plain, fitted = re.sub(r"\\alert<\d>\{(\d+)\}", r"\1", DECK), fit.to_dense()
    for name, table, (men, women) in zip("ABCDEF", counts, map(rates, fitted), strict=True):
        assert men == women and row(name, table, men) + r" \\" in plain
    assert row("all", counts.sum(axis=0), "") + r" \\" in plain
    assert rates(fitted.sum(axis=0)) == rates(counts.sum(axis=0))
    with_a, without_a = fit.score(counts), ia.fit(counts[1:], spec, modes=modes).score(counts[1:])
    assert f"$p = {with_a.p:.4f}$ with that department, and $p = {without_a.p:.2f}$ without" in DECK
