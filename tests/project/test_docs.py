"""Every example in the manual and the docstrings is run, and must print what it shows."""

import doctest
import importlib
import inspect
import pkgutil
import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from kept_pictures import assert_up_to_date

import interactome as ia
from interactome.cli.main import interactome as group

ROOT = Path(__file__).resolve().parents[2]
examples = SimpleNamespace(**runpy.run_path(ROOT / "docs" / "examples.py"))
REFERENCE = ROOT / "docs" / "reference" / "api.md"
SCREENSHOT = ROOT / "docs" / "guides" / "playground.png"


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("page", examples.PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_examples_print_and_draw_what_the_page_shows(page, tmp_path):
    examples.run_page(page, tmp_path)
    for picture in set(examples.pictures_on(page)) - {SCREENSHOT}:
        fresh = tmp_path / picture.name
        assert fresh.exists(), f"no example on the page writes {picture.name}"
        if picture.suffix == ".svg":  # a PNG's pixels depend on the libraries' versions
            assert_up_to_date(picture, fresh)


def test_every_kept_picture_is_shown():
    shown = {picture for page in examples.PAGES for picture in examples.pictures_on(page)}
    assert set(examples.PICTURES.iterdir()) - shown == set()


def test_the_guide_to_drawing_shows_every_view():
    guide = (ROOT / "docs" / "guides" / "drawing.md").read_text(encoding="utf-8")
    (option,) = [p for p in group.get_command(None, "draw").params if p.name == "view"]
    assert [view for view in option.type.choices if f"`{view}`" not in guide] == []


def test_docstring_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = [info.name for info in pkgutil.walk_packages(ia.__path__, "interactome.")]
    modules = [importlib.import_module(name) for name in ["interactome", *found] if "__main__" not in name]
    results = [doctest.testmod(module, optionflags=examples.FLAGS) for module in modules]
    assert sum(result.attempted for result in results) > 10
    assert not any(result.failed for result in results)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    others = [
        page for folder in ("gallery", "lessons", "benchmarks") for page in ROOT.glob(f"{folder}/**/*.md")
    ]
    broken = []
    for page in [*examples.PAGES, *others]:
        text = re.sub(r"`[^`\n]*`", "", prose(page))
        for path, anchor in re.findall(r'(?:\]\(|src="|href=")(?!https?:)([^)"#]*)#?([^)"]*)', text):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.relative_to(ROOT)} links to {path}#{anchor}")
    assert broken == []


def test_the_reference_names_every_public_name_command_and_option():
    reference = REFERENCE.read_text(encoding="utf-8")
    names = group.list_commands(None)
    options = {max(p.opts, key=len) for name in names for p in group.get_command(None, name).params}
    wanted = [*(f"ia.{name}" for name in ia.__all__), *(f"interactome {name}" for name in names)]
    wanted += [option for option in options if option.startswith("--")]
    assert [word for word in wanted if not re.search(rf"{word}\b", reference)] == []


@pytest.mark.parametrize("name", [name for name in ia.__all__ if name.islower()])
def test_the_reference_gives_each_function_its_real_arguments(name):
    reference = REFERENCE.read_text(encoding="utf-8")
    parameters = inspect.signature(getattr(ia, name)).parameters.values()
    keywords = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]
    arguments = [p.name for p in parameters if p.name not in keywords] + ["*"] * bool(keywords) + keywords
    shown = re.search(rf"^\| `ia\.{name}\((.*?)\)`", reference, re.MULTILINE)[1]
    assert shown.replace("…", re.search(r"`…` stands for [^`]*`(.*)`", reference)[1]).split(", ") == arguments
