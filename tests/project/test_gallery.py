import runpy
from types import SimpleNamespace

import pytest
from kept_pictures import REBUILD, assert_up_to_date


@pytest.fixture(scope="module")
def build(repository):
    return SimpleNamespace(**runpy.run_path(repository / "gallery" / "build.py"))


def test_every_diagram_is_up_to_date(build, tmp_path):
    for entry in build.entries():
        build.draw(entry, tmp_path / "fresh.svg")
        assert_up_to_date(build.GALLERY / "diagrams" / f"{entry.name}.svg", tmp_path / "fresh.svg")


def test_the_page_is_up_to_date_and_shows_every_spec(build):
    assert (build.GALLERY / "README.md").read_text(encoding="utf-8") == build.page(), REBUILD
    assert {path.stem for path in build.GALLERY.glob("diagrams/*")} == {
        entry.name for entry in build.entries()
    }


def test_pictures_are_small(build):
    sizes = {
        path.name: path.stat().st_size for path in build.GALLERY.rglob("*") if path.suffix in (".svg", ".png")
    }
    assert max(sizes.values()) < 400_000, sizes
