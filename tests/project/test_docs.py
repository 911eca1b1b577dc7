"""Every example in the manual and the docstrings is run, and must print what it shows."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import interactome as ia
from interactome.cli.main import interactome as group

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_python(block, names, page):
    test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
    report = []
    failed, _ = doctest.DocTestRunner(optionflags=FLAGS).run(test, out=report.append, clear_globs=False)
    assert not failed, "".join(report)
    names.update(test.globs)


def run_console(block, run):
    for line, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block.replace("\\\n", ""), re.MULTILINE):
        if line.startswith("interactome "):
            _, out, err = run(*shlex.split(line, comments=True)[1:])
        else:
            done = subprocess.run(line, shell=True, capture_output=True, text=True, check=True)
            out, err = done.stdout, done.stderr
        assert doctest.OutputChecker().check_output(shown, err + out, FLAGS), f"$ {line}\n{err}{out}"


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, run, tables):
    shutil.copytree(tables, "gallery/tables")
    names = {}
    for kind, block in re.findall(
        r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    ):
        assert kind != "python", "write Python examples as pycon, so that they are run"
        if kind == "pycon":
            run_python(block, names, page)
        elif kind == "console":
            run_console(block, run)


def test_docstring_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = [info.name for info in pkgutil.walk_packages(ia.__path__, "interactome.")]
    modules = [importlib.import_module(name) for name in ["interactome", *found] if "__main__" not in name]
    results = [doctest.testmod(module, optionflags=FLAGS) for module in modules]
    assert sum(result.attempted for result in results) > 10
    assert not any(result.failed for result in results)


def test_links_lead_somewhere():
    for page in [*PAGES, *ROOT.glob("gallery/**/*.md"), *ROOT.glob("lessons/*.md")]:
        text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
        for target in re.findall(r'(?:\]\(|src="|href=")(?!https?:)([^)"#]+)', text):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_reference_names_every_public_name_command_and_option():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    names = group.list_commands(None)
    options = {max(p.opts, key=len) for name in names for p in group.get_command(None, name).params}
    wanted = [*(f"ia.{name}" for name in ia.__all__), *(f"interactome {name}" for name in names)]
    wanted += [option for option in options if option.startswith("--")]
    assert [word for word in wanted if not re.search(rf"{word}\b", reference)] == []


@pytest.mark.parametrize("name", [name for name in ia.__all__ if name.islower()])
def test_the_reference_gives_each_function_its_real_arguments(name):
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    parameters = inspect.signature(getattr(ia, name)).parameters.values()
    keywords = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]
    arguments = [p.name for p in parameters if p.name not in keywords] + ["*"] * bool(keywords) + keywords
    shown = re.search(rf"^\| `ia\.{name}\((.*?)\)`", reference, re.MULTILINE)[1]
    assert shown.replace("…", re.search(r"`…` stands for .*`(.*)`", reference)[1]).split(", ") == arguments
