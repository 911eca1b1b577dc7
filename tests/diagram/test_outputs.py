"""The files, the fonts, and living beside the caller's matplotlib."""

import io
import json
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from documents import AWKWARD, compiled, count, document, needs_tex, pixels, ring_of
from matplotlib.figure import Figure
from PIL import Image

import interactome as ia
from interactome.diagram.themes import THEMES

SVG = "{http://www.w3.org/2000/svg}"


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
        "g",
        "rect",
        "polyline",
        "path",
        "title",
    }
    assert set(AWKWARD) < {element.text for element in root.iter()}
    assert [label["text"] for label in json.loads(diagram.to_bytes("json"))["panels"][0]["labels"]] == AWKWARD


def test_each_node_is_a_named_group_with_its_labels():
    diagram = ia.draw("modes day=2, x1=3; (day,x1)", sizes=True, title="Two")
    groups = ElementTree.fromstring(diagram.to_bytes("svg")).findall(f"{SVG}g")
    panels = json.loads(diagram.to_bytes("json"))["panels"]
    ids = [f"{panel['view'][0]}-{node['id']}" for panel in panels for node in panel["nodes"]]
    assert [group.get("id") for group in groups] == ids
    assert len(set(ids)) == len(ids)
    titles = {group.get("data-name"): [title.text for title in group.iter(f"{SVG}title")] for group in groups}
    assert titles == {"day": ["day", "2"], "x1": ["x1", "3"], "day, x1": [], "X^dx": ["X^dx"]}


@pytest.mark.filterwarnings("ignore:no installed font")
def test_an_editable_svg_has_real_text():
    labels = {"p": r"\hat\mu_{t-1}^2", "q": r"\mathbb R\mathcal B\mathfrak g", "r": r"\frac12"}
    diagram = ia.draw(ring_of(["<b>&", "x1", *labels]), "interactions", labels=labels, title="a\nb")
    root = ElementTree.fromstring(diagram.to_bytes("svg", editable=True))
    texts = ["".join(text.itertext()) for text in root.iter(f"{SVG}text")]
    assert texts == ["<b>&", "x1", "μ\u0302t−12", "ℝℬ𝔤", "ab"]
    assert [title.text for title in root.iter(f"{SVG}title")] == [r"\frac12"]


@pytest.mark.parametrize("theme", ["colour", "dark"])
def test_the_background_can_be_left_out(theme):
    diagram = ia.draw("cyc(1..3)", theme=theme)
    for transparent in (False, True):
        image = Image.open(io.BytesIO(diagram.to_bytes("png", dpi=50, transparent=transparent)))
        assert (image.getpixel((1, 1))[3], image.getextrema()[3][1]) == (0 if transparent else 255, 255)
        assert (b'class="paper"' in diagram.to_bytes("svg", transparent=transparent)) != transparent


@needs_tex
def test_a_coloured_page_shows_through_a_transparent_pdf_and_tikz(tmp_path):
    diagram = ia.draw("(a,b)", theme="dark")
    for name in ("a.pdf", "a.tex"):
        diagram.save(tmp_path / name, transparent=True)
    diagram.save(tmp_path / "b.pdf")
    body = r"\pagecolor{red}\includegraphics{a.pdf}\clearpage\input{a}\clearpage\includegraphics{b.pdf}"
    *clear, opaque = (count(page, THEMES["dark"].paper) for page in compiled(document(body), tmp_path))
    assert max(clear) < opaque / 10


def test_the_command_writes_to_standard_output(tmp_path):
    command = [sys.executable, "-m", "interactome", "draw", "(a,b)", "--format", "png", "--transparent"]
    done = subprocess.run([*command, "-o", "-", "-o", "a.svg", "-o", "b"], cwd=tmp_path, capture_output=True)
    assert done.stdout == (tmp_path / "b").read_bytes() == ia.draw("(a,b)").to_bytes("png", transparent=True)
    assert (tmp_path / "a.svg").read_bytes().startswith(b"<svg")


@pytest.mark.parametrize(
    ("options", "advice"),
    [(["-o", "-"], "needs --format"), (["-o", "a.svg", "--format", "pdf"], "Leave out --format")],
)
def test_a_doubtful_format_is_refused(run, tmp_path, options, advice):
    status, out, err = run("draw", "(a,b)", *options)
    assert (status, out, list(tmp_path.iterdir())) == (2, "", [])
    assert advice in err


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
