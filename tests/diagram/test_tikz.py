"""TikZ and other TeX, compiled in real documents."""

import random

import numpy as np
import pytest
from documents import AWKWARD, compiled, count, document, needs_tex, pixels, ring_of
from scipy.ndimage import binary_dilation

import interactome as ia
from interactome._util.tex import tex_words
from interactome.diagram.themes import THEMES

pytestmark = needs_tex

COLOUR, DARK = THEMES["colour"], THEMES["dark"]
ACCENTED = ["ę́", "Ę̃", "į̇̃", "ǫ̈", "Việt", "Hải", "Ự", "ǖ", "ǿ", "ǣ", "ḉ", "ḏ", "ḙ", "ἄ", "ῶ", "x⃗", "1̄", "a≠b"]


def fragment(spec="cyc(1..3)", view="network", **options):
    return ia.draw(spec, view, **options).to_bytes("tex").decode()


@pytest.mark.parametrize(
    ("spec", "options"),
    [
        ("modes 1..9; tree(3)", {"factor_labels": True}),
        ("modes x1..x3; hidden z1..z3, sky; chain(z1..z3) zip(z1..z3: x1..x3) (z3,sky)", {}),
        ("Z[] = A[i,j] B_left[j,i]", {"labels": {"i": r"\mu_{t+1}", "A": r"\mathcal{A}^\top"}}),
        (
            "modes day=2, hour=3, c=4, d=5; cyc(1..4) (1,3)",
            {"sizes": True, "positions": {1: (0, 0), 2: (3, 0), 3: (6, 0)}},
        ),
    ],
)
def test_the_tikz_looks_like_the_png(tmp_path, spec, options):
    diagram = ia.draw(spec, "steps", **options)
    images = [
        *compiled(diagram.to_bytes("tex", standalone=True), tmp_path),
        pixels(diagram.to_bytes("png", dpi=100)),
    ]
    assert images[0].shape == pytest.approx(images[1].shape, abs=6)
    height, width, _ = np.minimum(images[0].shape, images[1].shape)
    tex, png = (image[-height:, :width].min(axis=2) < 235 for image in images)
    for one, other in ((tex, png), (png, tex)):
        assert binary_dilation(other, iterations=3)[one].mean() > 0.98


def test_three_figures_in_an_article_leave_each_other_alone(tmp_path):
    (tmp_path / "light.tex").write_text(fragment())
    (tmp_path / "dark.tex").write_text(fragment(theme="dark"))
    figure = r"\begin{figure}\centering\input{%s}\end{figure}\clearpage"
    body = "".join(figure % name for name in ("light", "dark", "light"))
    first, dark, last = compiled(document(body, r"\pagestyle{empty}"), tmp_path)
    assert count(first, COLOUR.tensor) > 500
    assert count(dark, DARK.tensor) > 500
    assert np.array_equal(first, last)


def test_a_deck_with_overlays(tmp_path):
    picture = fragment(ring_of(["day", "hour #1", "c"]), "steps")
    (tmp_path / "ring.tex").write_text(picture)
    frames = [
        r"before \pause \resizebox{9cm}{!}{\input{ring}} \pause after",
        r"\only<1>{\resizebox{9cm}{!}{\input{ring}}} \uncover<2>{text}",
        rf"\resizebox{{9cm}}{{!}}{{{picture}}} \pause pasted",
    ]
    body = "".join(rf"\begin{{frame}}{frame}\end{{frame}}" for frame in frames)
    slides = compiled(document(body, kind="beamer"), tmp_path)
    assert [count(slide, COLOUR.core) > 100 for slide in slides] == [0, 1, 1, 1, 0, 1, 1]


def test_the_documents_own_colours_and_styles_restyle_every_figure(tmp_path):
    preamble = r"""\colorlet{iatensor}{green} \tikzset{
        mode/.style={fill=yellow}, core/.append style={fill=blue},
        interactome/.style={wire/.append style={draw=red}}, box/.style={fill=black, minimum size=9cm}}"""
    body = fragment(view="steps") + r"\clearpage" + fragment("chain(day,hour,lane)", "steps", theme="dark")
    for page in compiled(document(body, preamble), tmp_path):
        assert all(count(page, colour) > 100 for colour in ("#00ff00", "#fff200", "#0000ff", "#ff0000"))
        assert count(page, COLOUR.tensor) + count(page, DARK.core) < 20


def test_awkward_names_compile_in_a_plain_document(tmp_path):
    picture = fragment(ring_of(AWKWARD), "steps", theme="dark", title="100% of $_^", highlight=(1, 2))
    assert r"\input" not in picture
    compiled(document(picture * 2), tmp_path)


@pytest.mark.filterwarnings("error")
def test_stacked_and_unusual_accents_compile_in_pictures_and_formulas(tmp_path):
    model = ring_of(ACCENTED)
    picture, formula = fragment(model, "steps", title=" ".join(ACCENTED)), ia.export(model, "latex")
    assert (picture + formula).isascii()
    compiled(document(f"{picture} ${formula}$", r"\usepackage{amsmath}"), tmp_path, dpi=10)


@pytest.mark.parametrize("preamble", ["", r"\usepackage[T1]{fontenc}"])
def test_any_accents_on_any_letter_compile_and_stay_apart(tmp_path, preamble):
    rng, marks = random.Random(0), [chr(code) for code in range(0x300, 0x370)]
    common = "\u0301\u0302\u0308\u030b\u031b\u0323\u0326\u0327\u0328\u0330\u0331"
    names = [
        rng.choice("aeijOnßøđα1%[_ ") + "".join(rng.sample(common, rng.randint(1, 3))) for _ in range(400)
    ]
    compiled(
        document(" ".join(map(tex_words, names + [f"q{mark}" for mark in marks])), preamble), tmp_path, 10
    )
    assert len({tex_words(f"q{mark}") for mark in marks}) > 100


def test_a_second_accent_stands_above_the_first(tmp_path):
    body = "".join(rf"\Huge {tex_words(name)}\clearpage " for name in ("ê", "ế", "ệ"))
    inks = [
        np.nonzero(page.min(axis=2) < 200)
        for page in compiled(document(body, r"\pagestyle{empty}"), tmp_path)
    ]
    (height, width), *others = [np.ptp(ink, axis=1) for ink in inks]
    assert all(taller > height + 2 and abs(as_wide - width) <= 2 for taller, as_wide in others)


@pytest.mark.filterwarnings("ignore:no installed font")
def test_scripts_beyond_pdflatex_compile_with_a_warning(tmp_path):
    with pytest.warns(ia.InteractomeWarning, match="pdflatex has no font for 色"):
        tex = ia.draw(ring_of(["色", "день", "한국"]), "steps").to_bytes("tex", standalone=True)
    assert r"\unicodetext{день}" in tex.decode()
    compiled(tex, tmp_path)
