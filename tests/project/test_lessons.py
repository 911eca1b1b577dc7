"""The course: each notebook in a kernel, its answers and claims under two seeds, and the deck."""

import ast
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import nbformat
import numpy as np
import pytest
from documents import needs_tex, pages_of
from matplotlib import pyplot
from nbclient import NotebookClient

import interactome as ia

LESSONS = Path(__file__).resolve().parents[2] / "lessons"
NOTEBOOKS = sorted(path.name for path in LESSONS.glob("*.ipynb"))


def read(name):
    return nbformat.read(LESSONS / name, as_version=4)


def run_cell(source, names):
    """The value of the last line, as a notebook shows it."""
    tree = ast.parse(source)
    last = tree.body.pop().value if tree.body and isinstance(tree.body[-1], ast.Expr) else ast.Constant(None)
    exec(compile(tree, source, "exec"), names)
    return eval(ast.unparse(last), names)


def check_answer(cell, names):
    """An answer needs no other answer, and pasting it changes nothing that the lesson goes on to use."""
    (code,) = re.findall(r"```python\n(.*?)```", cell.source, flags=re.DOTALL)
    assert "assert " in code
    pasted = dict(names)
    run_cell(code, pasted)
    assert [name for name in names if pasted[name] is not names[name]] == []


def check_tables(names, shown):
    (comparison,) = (value for value in shown if isinstance(value, ia.Comparison))
    none, _, by_department, pairs, whole = comparison.rows
    assert (round(by_department.g2, 1), round(by_department.p, 4)) == (21.7, 0.0014)
    assert round(1 - by_department.g2 / none.g2, 2) == 0.99 and round(by_department.g2 - pairs.g2, 1) == 1.5
    assert min(comparison, key=lambda row: row.bic) == by_department
    assert min(comparison, key=lambda row: row.aic) == whole
    assert np.min(names["heights"]) > names["kl"](names["P"], names["Q"])


def check_graphs(names, shown):
    assert names["found"].factors == names["ring"].factors
    assert [value for value in shown if isinstance(value, bool | float)] == [0, True, True]
    assert [value for value in shown if isinstance(value, tuple)] == [("ring", (6, 6, 6, 6), True)]


def check_low_rank(names, shown):
    games = [value for value in shown if isinstance(value, ia.Comparison)]
    winners = [min(game, key=lambda row: row.bic) for game in games]
    assert [row.spec for row in winners] == ["cyc(1..D)", "tr(2)"]
    assert all(0.01 < row.kl < 0.016 for row in winners)
    assert np.ptp(names["ends"]["cyc"]) < 1e-9 and np.ptp(names["ends"]["tr(2)"]) > 0.01
    assert min(names["errors"], key=names["errors"].get) == "tr(2)"


TEXT_CHECKS = {
    "1_tables.ipynb": check_tables,
    "2_graphs.ipynb": check_graphs,
    "3_low_rank.ipynb": check_low_rank,
}


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_runs_quietly_and_shows_each_picture_once(name):
    notebook = read(name)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=180, resources={"metadata": {"path": LESSONS}}).execute()
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        pictures = sum("image/png" in output.get("data", {}) for output in cell.outputs)
        draws = cell.source.splitlines()[-1].startswith(("ia.draw", "ia.plot", "plt.show"))
        assert pictures == draws, cell.source
        assert not any(output.get("name") == "stderr" for output in cell.outputs), cell.outputs


@pytest.mark.filterwarnings("error::interactome.InteractomeWarning")
@pytest.mark.parametrize("seed", [0, 7])
@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_answers_and_the_text_hold_for_any_seed(name, seed, monkeypatch):
    monkeypatch.chdir(LESSONS)
    monkeypatch.setattr(pyplot, "show", pyplot.close)
    names, shown, answers = {}, [], 0
    with np.printoptions():
        for cell in read(name).cells:
            if cell.cell_type == "code":
                shown.append(run_cell(cell.source.replace("SEED = 0", f"SEED = {seed}"), names))
            elif cell.source.startswith("<details>"):
                check_answer(cell, names)
                answers += 1
    assert names["SEED"] == seed
    assert answers == sum("### Exercise" in cell.source for cell in read(name).cells) > 0
    TEXT_CHECKS[name](names, shown)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_links_lead_to_files(name):
    text = "\n".join(cell.source for cell in read(name).cells if cell.cell_type == "markdown")
    links = re.findall(r"\]\(([^)]+)\)", text)
    assert links and [link for link in links if not (LESSONS / link).is_file()] == []


@needs_tex
def test_the_deck_compiles_with_the_commands_that_it_gives(run):
    deck = Path(shutil.copy(LESSONS / "slides.tex", "."))
    text = deck.read_text(encoding="utf-8")
    *drawings, compiling = (shlex.split(line) for line in re.findall(r"^%   (.*)", text, flags=re.MULTILINE))
    for _, *arguments in drawings:
        assert run(*arguments).status == 0
    done = subprocess.run([compiling[0], "-halt-on-error", *compiling[1:]], capture_output=True, input=b"")
    log = deck.with_suffix(".log").read_text(errors="replace")
    assert done.returncode == 0 and "Overfull" not in log and "Missing character" not in log, log

    pages = pages_of(deck.with_suffix(".pdf").resolve(), dpi=40)
    assert len(pages) == 1 + 3 + 4 + 3 + 3 + 3
    # The pictures are on the left of the second and fourth frames, and change with each overlay.
    for frame in (pages[4:8], pages[11:14]):
        assert len({page[:, : page.shape[1] * 2 // 5].tobytes() for page in frame}) == len(frame)

    sizes = [ia.parse(spec, shape=(6, 6, 6, 6)).n_params for spec in drawings[0][2:6]]
    assert re.findall(r"& (?:\\uncover<\d->\{)?(\d+)", text) == [str(size) for size in sizes]
