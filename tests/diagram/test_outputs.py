"""The files, the fonts, and living beside the caller's matplotlib."""

import io
import json
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from documents import AWKWARD, pixels, ring_of
from matplotlib.figure import Figure

import interactome as ia


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.svg", b"<svg"), ("a.PDF", b"%PDF"), ("a.png", b"\x89PNG"), ("a.tex", b"% Needs"), ("a.json", b"{")],
)
def test_the_ending_chooses_the_format(tmp_path, name, start):
    ia.draw("cyc(1..3)").save(tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.gif", {}), ("missing/a.svg", {}), ("a.png", {"dpi": 0}), ("a.png", {"dpi": 1e6})],
)
def test_a_refused_save_leaves_no_file(tmp_path, name, options):
    with pytest.raises(ia.InteractomeError):
        ia.draw("cyc(1..3)").save(tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == []


def test_label_boxes_are_the_boxes_of_the_ink():
    diagram = ia.draw(ring_of(AWKWARD), "cores", title="Title, quite jagged")
    scene = json.loads(diagram.to_bytes("json"))
    panel = scene["panels"][0]
    dark = pixels(diagram.to_bytes("png", dpi=254))[::-1].min(axis=2) < 170  # 100 pixels a centimetre
    for label in [label for label in panel["labels"] if not label["inside"]] + [scene["title"]]:
        centre = (np.array([label["x"], label["y"]]) + (panel["offset"] if label["of"] else 0)) * 100
        half = np.array([label["width"], label["height"]]) * 50
        (left, bottom), (right, top) = (centre - half - 4).astype(int), (centre + half + 4).astype(int)
        rows, columns = np.nonzero(dark[bottom:top, left:right])
        assert [np.ptp(columns), np.ptp(rows)] == pytest.approx(2 * half, abs=3), label["text"]


@pytest.mark.filterwarnings("ignore:no installed font")
def test_names_stay_text_in_svg_and_json():
    diagram = ia.draw(ring_of(AWKWARD), "interactions", title="</svg><script>\x00")
    root = ElementTree.fromstring(diagram.to_bytes("svg"))
    assert {element.tag.split("}")[1] for element in root.iter()} == {
        "svg",
        "rect",
        "polyline",
        "path",
        "title",
    }
    assert set(AWKWARD) < {element.text for element in root.iter()}
    assert [label["text"] for label in json.loads(diagram.to_bytes("json"))["panels"][0]["labels"]] == AWKWARD


def test_missing_glyphs_give_one_warning():
    with pytest.warns(ia.InteractomeWarning, match=r"U\+10FFFD, U\+10FFFC") as caught:
        diagram = ia.draw(ring_of(["a\U0010fffd", "\U0010fffc", "c"]), "steps")
        for format in ("svg", "png", "pdf"):
            diagram.to_bytes(format)
    assert len(caught) == 1


@pytest.mark.parametrize("spelling", ["grey", "gray", "greyscale"])
def test_the_grey_theme_has_no_colour(spelling):
    image = pixels(ia.draw("cyc(1..3)", "steps", theme=spelling, highlight=(1, 2)).to_bytes("png", dpi=50))
    assert np.ptp(image, axis=2).max() == 0


def test_the_dark_theme_is_dark():
    assert pixels(ia.draw("cyc(1..3)", theme="dark").to_bytes("png", dpi=50)).mean() < 60


def test_rcparams_neither_leak_in_nor_change():
    plain = ia.draw("cyc(a,bb,c)").to_bytes("png", dpi=50)
    unusual = {
        "text.usetex": True,
        "savefig.bbox": "tight",
        "savefig.transparent": True,
        "path.sketch": (2, 9, 2),
        "patch.antialiased": False,
    }
    with matplotlib.rc_context(unusual):
        before = dict(dict.items(matplotlib.rcParams))
        assert ia.draw("cyc(a,bb,c)").to_bytes("png", dpi=50) == plain
        assert dict(dict.items(matplotlib.rcParams)) == before


def test_pyplot_is_never_imported():
    script = (
        "import sys, interactome as ia; d = ia.draw('cyc(1..3)'); d.figure; d.to_bytes('pdf'); "
        "sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_it_draws_into_the_callers_axes_and_scales_with_them():
    def share_of_ink(inches):
        figure = Figure(figsize=(2 * inches, inches), dpi=600 / inches)
        left, right = figure.subplots(1, 2)
        right.set_axis_off()
        assert ia.draw("cyc(1..4)", "cores", ax=left).figure is figure
        assert not right.collections
        figure.savefig(buffer := io.BytesIO(), format="png")
        return (pixels(buffer.getvalue()).max(axis=2) < 128).mean()

    assert share_of_ink(2) == pytest.approx(share_of_ink(8), rel=0.05)
    assert share_of_ink(2) > 0.005


def test_a_notebook_shows_it_exactly_once():
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    sources = [
        "import interactome as ia\nia.draw('cyc(1..3)')",
        "import matplotlib.pyplot as plt\nia.draw('cyc(1..3)', ax=plt.subplots()[1])",
        "diagram = ia.draw('cyc(1..3)')\ndiagram.figure\ndiagram",
        "ia.draw('cyc(1..3)', ax=plt.Figure().subplots())",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in sources])
    nbclient.NotebookClient(notebook, timeout=120).execute()
    assert [
        sum("image/png" in output.get("data", {}) for output in cell.outputs) for cell in notebook.cells
    ] == [1] * 4
