import re
import runpy
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

REBUILD = "out of date: run `python3 run.py gallery`"
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


@pytest.fixture(scope="module")
def build(repository):
    return SimpleNamespace(**runpy.run_path(repository / "gallery" / "build.py"))


def shapes_and_places(path):
    """Letter outlines and the last digits of a place depend on the libraries' versions."""
    svg = re.sub(r' d="[^"]*"', "", path.read_text(encoding="utf-8"))
    outlines = re.findall(r'<polygon class="region" points="([^"]*)"', svg)
    corners = [np.array(NUMBER.findall(points), dtype=float).reshape(-1, 2) for points in outlines]
    svg = re.sub(r'<polygon class="region" points="[^"]*"', "", svg)
    places = np.concatenate(
        [np.array(NUMBER.findall(svg), dtype=float), *(np.r_[c.min(0), c.max(0)] for c in corners)]
    )
    return (NUMBER.sub("", svg), re.findall("<title>(.*?)</title>", svg)), places


def test_every_diagram_is_up_to_date(build, tmp_path):
    drawings = {f"diagrams/{entry.name}.svg": partial(build.draw, entry) for entry in build.entries()}
    for name, draw in (drawings | {"rings.svg": build.draw_rings}).items():
        draw(tmp_path / "fresh.svg")
        shapes, places = shapes_and_places(tmp_path / "fresh.svg")
        kept_shapes, kept_places = shapes_and_places(build.GALLERY / name)
        assert shapes == kept_shapes, f"{name} is {REBUILD}"
        np.testing.assert_allclose(places, kept_places, atol=0.5, err_msg=f"{name} is {REBUILD}")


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
