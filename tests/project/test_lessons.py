import shlex
import shutil
import subprocess

import nbformat
import pytest
from nbclient import NotebookClient


def test_the_notebook_runs_and_shows_each_picture_once(repository):
    notebook = nbformat.read(repository / "lessons" / "first_steps.ipynb", as_version=4)
    NotebookClient(notebook, timeout=180, resources={"metadata": {"path": repository / "lessons"}}).execute()
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        pictures = sum("image/png" in output.get("data", {}) for output in cell.outputs)
        assert pictures == cell.source.splitlines()[-1].startswith(("ia.draw", "ia.plot")), cell.source
        assert not any(output.get("name") == "stderr" for output in cell.outputs), cell.outputs


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_the_slide_compiles_with_the_command_that_it_gives(repository, run):
    slide = (repository / "lessons" / "slide.tex").read_text(encoding="utf-8")
    (command,) = (line.removeprefix("%").strip() for line in slide.splitlines() if "interactome draw" in line)
    assert run(*shlex.split(command)[1:]).status == 0
    shutil.copy(repository / "lessons" / "slide.tex", ".")
    done = subprocess.run(["pdflatex", "-halt-on-error", "slide"], capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout.decode(errors="replace")
    assert b"Overfull" not in done.stdout
