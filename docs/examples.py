"""Run the manual's examples, and redraw the pictures that they write: `python docs/examples.py [PAGE ...]`.

A page's `pycon` and `console` blocks run in order in an empty folder, and must print what they show.
A picture on a page is the file of the same name that its examples write.
"""

import contextlib
import doctest
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from interactome.cli.main import main

ROOT = Path(__file__).resolve().parent.parent
PICTURES = ROOT / "docs" / "pictures"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_python(block: str, names: dict, page: Path) -> None:
    test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
    report: list[str] = []
    failed, _ = doctest.DocTestRunner(optionflags=FLAGS).run(test, out=report.append, clear_globs=False)
    assert not failed, "".join(report)
    names.update(test.globs)


def output_of(line: str) -> str:
    """What a terminal would show. Our own command runs in this process, which saves its imports."""
    ours = re.match(r"(?:interactome|python3 run\.py) (.*)", line)
    if not ours:
        done = subprocess.run(line, shell=True, capture_output=True, text=True, check=True)
        return done.stderr + done.stdout
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        main(shlex.split(ours[1], comments=True))
    return err.getvalue() + out.buffer.getvalue().decode()


def run_console(block: str) -> None:
    for line, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block.replace("\\\n", ""), re.MULTILINE):
        printed = output_of(line)
        assert doctest.OutputChecker().check_output(shown, printed, FLAGS), f"$ {line}\n{printed}"


def run_page(page: Path, folder: Path) -> None:
    shutil.copytree(ROOT / "gallery" / "tables", folder / "gallery" / "tables")
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    names: dict = {}
    with contextlib.chdir(folder):
        for kind, block in blocks:
            assert kind != "python", "write Python examples as pycon, so that they are run"
            if kind == "pycon":
                run_python(block, names, page)
            elif kind == "console":
                run_console(block)


def pictures_on(page: Path) -> list[Path]:
    targets = re.findall(r'(?:!\[.*?\]\(|<img src=")([^)"]+)', page.read_text(encoding="utf-8"))
    return [(page.parent / target).resolve() for target in targets]


def redraw(page: Path) -> None:
    """The pictures that a page borrows from the gallery are left to gallery/build.py."""
    with tempfile.TemporaryDirectory() as folder:
        run_page(page, Path(folder))
        for picture in pictures_on(page):
            if picture.parent == PICTURES:
                shutil.copyfile(Path(folder, picture.name), picture)


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or filter(pictures_on, PAGES):
        redraw(page)
