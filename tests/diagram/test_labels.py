"""How names are set, and the mathematics that `labels` puts in their place."""

import json
import random
import re
from pathlib import Path

import numpy as np
import pytest
from documents import compiled, document, needs_tex, ring_of
from random_formulas import random_formula

import interactome as ia
from interactome.diagram.render.svg import tspans
from interactome.diagram.render.tikz import to_tex
from interactome.diagram.text import mathematics
from interactome.diagram.text.naming import Naming
from interactome.diagram.text.typeset import INCH, Text, typeset


def shown(source, view="steps", **options):
    panels = json.loads(ia.draw(source, view, **options).to_bytes("json"))["panels"]
    return [label["text"] for panel in panels for label in panel["labels"] if label["role"] != "caption"]


def formula(source):
    return Text(source, (), formula=mathematics.read_formula(source))


@pytest.mark.parametrize(
    ("name", "as_mode", "as_tensor"),
    [
        ("x1", "$x_{1}$", "$x_{1}$"),
        ("θ1", r"$\theta_{1}$", r"$\theta_{1}$"),
        ("Shape", "Shape", "Shape"),
        ("f_a", r"f\texttt{\char95}a", "$f_{a}$"),
        ("W_out", r"W\texttt{\char95}out", r"$W_{\mbox{\scriptsize out}}$"),
        ("TIME_PERIOD", r"TIME\texttt{\char95}PERIOD", r"TIME$_{\mbox{\scriptsize PERIOD}}$"),
        ("a_%", r"a\texttt{\char95}\%", r"$a_{\mbox{\scriptsize \%}}$"),
    ],
)
def test_only_a_tensors_name_has_a_subscript_after_an_underscore(name, as_mode, as_tensor):
    naming = Naming(ia.parse(f'P["{name}"] = "{name}"["{name}"]'))
    assert (to_tex(naming.mode(0)), to_tex(naming.tensor(0))) == (as_mode, as_tensor)


@pytest.mark.parametrize(
    ("key", "replaced"),
    [("b", "b"), (2, "b"), ("X^ab", "X^ab"), (("b", 1), "X^ab"), ("χ^(c)", "χ^(c)"), ("I_b", "I_b")],
)
def test_a_label_replaces_one_name_in_every_view(key, replaced):
    before = shown("cyc(a,b,c)", factor_labels=True)
    after = shown("cyc(a,b,c)", factor_labels=True, labels={key: r"\psi"})
    assert replaced in before
    assert sorted(after) == sorted(r"\psi" if text == replaced else text for text in before)


def test_a_label_on_a_hidden_mode_stands_in_its_circle_and_on_its_bond_in_place_of_its_size():
    labels = shown("modes 1..3; tt(5)", "both", labels={"r2": r"\chi", "G1": "A"})
    assert [labels.count(text) for text in (r"\chi", "5", "r1", "r2", "A", "G1")] == [2, 1, 1, 0, 1, 0]


@pytest.mark.parametrize("seed", range(12))
def test_every_name_in_a_picture_can_be_given_a_label(seed):
    spec = random_formula(np.random.default_rng(seed), sized=False, fittable=False).text
    names = {text for text in shown(spec) if not text.isdigit()}
    assert not names & set(shown(spec, labels=dict.fromkeys(names, r"\psi"))), spec


def test_a_node_grows_to_hold_its_label():
    labels = {"a": r"x_{t+1}^{(k)} \mid \theta", ("a", "b"): r"\exp(-E_{ab}/T)", "b": r"\frac{\sum_i a}{b^2}"}
    (panel,) = json.loads(ia.draw("(a,b)", "network", labels=labels).to_bytes("json"))["panels"]
    nodes = {node["id"]: node for node in panel["nodes"]}
    for label in panel["labels"]:
        assert all(label[side] < nodes[label["inside"]][side] for side in ("width", "height")), label["text"]


def test_the_command_takes_labels(run):
    flags = ["a=x_{t=1}", "2=$y$", "(b, c) = \\psi", '"d=e"=z']
    spec = 'chain(a,b,c,"d=e")'
    assert run("draw", spec, "-o", "a.tex", *(f"--label={flag}" for flag in flags)).status == 0
    expected = ia.draw(spec, labels={"a": "x_{t=1}", "b": "y", "X^bc": r"\psi", "d=e": "z"})
    assert Path("a.tex").read_bytes() == expected.to_bytes("tex")
    assert "x=x_{t+1}" in run("draw", spec, "-o", "a.tex", "--label", "a").err


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({"huor": "h"}, 'Did you mean "hour"'),
        ({"q": "h"}, "It has day, hour, X^dh"),
        ({3: "h"}, "position from 1"),
        ({("day",): "h"}, "no tensor has just these modes"),
        ({"day": "a", 1: "b"}, "twice"),
        ({"day": 1}, "as text"),
        (["day"], "takes a dict"),
        ({"day": "\theta"}, "raw string"),
        ({"day": r"\alhpa"}, r"Did you mean \alpha?"),
        ({"day": "x_a_b"}, "two subscripts"),
        ({"day": "x^2'"}, "two superscripts"),
        ({"day": "x_{t"}, "never closed"),
        ({"day": r"\frac{1}"}, "nothing to act on"),
        ({"day": r"\mathcal{x}"}, "only capital letters"),
        ({"day": "é"}, r"\text{…}"),
        ({"day": r"\text{色}"}, "no font for 色"),
        ({"day": "{" * 9 + "x" + "}" * 9}, "nested"),
        ({"day": "x" * 201}, "longer than"),
    ],
)
def test_a_bad_label_says_what_is_wrong(labels, message):
    with pytest.raises(ValueError, match=re.escape(message)) as caught:
        ia.draw("(day,hour)", labels=labels)
    assert isinstance(caught.value, ia.InteractomeError)


@pytest.mark.parametrize(
    "source",
    [
        r"\input{a}",
        r"\def\a{b}",
        r"\csname input\endcsname",
        r"^^5cinput",
        r"\text{\input{a}}",
        r"\text{^^5cinput}",
        r"x$ \input{a} $",
        r"x}; \node {y",
        "x % y",
        r"x \\ y",
    ],
)
def test_a_label_cannot_run_tex(source):
    with pytest.raises(ia.InteractomeError, match="cannot set"):
        ia.draw("(a,b)", labels={"a": source})


def test_a_name_that_looks_like_mathematics_stays_text_beside_a_label():
    tex = ia.draw(ring_of([r"$\alpha$", "b", "c"]), labels={"b": r"\beta"}).to_bytes("tex").decode()
    assert r"{$\beta$}" in tex
    assert r"\alpha" not in tex


def random_labels(count):
    """Soups of tokens, of which those that the reader takes."""
    rng, found = random.Random(0), []
    commands = [*mathematics.ACCENTS, r"\frac", r"\sqrt", r"\bm", r"\mathbb", r"\mathrm", r"\text", r"\left"]
    while len(found) < count:
        tokens = (
            rng.choice(rng.choice(["xAB1θ+(,|", "_^'{}{}", commands, [r"\ell", r"\sum"]])) for _ in range(6)
        )
        try:
            found.append(formula(" ".join(tokens)))
        except mathematics.BadMathematics:
            continue
    return found


@needs_tex
def test_whatever_is_taken_is_set_by_every_renderer(tmp_path, caplog):
    texts = [formula(f"a{name} b_{{{name}}}") for name in [*mathematics.SYMBOLS, *mathematics.FUNCTIONS]]
    texts += random_labels(120)
    assert all(typeset(text).half.real > 0 for text in texts)
    assert not caplog.records  # where matplotlib reports a missing glyph
    assert sum(tspans(text) is not None for text in texts) > len(texts) / 2
    compiled(document(" ".join(map(to_tex, texts))), tmp_path, dpi=10)


@needs_tex
def test_tex_and_matplotlib_set_a_label_at_much_the_same_size(tmp_path):
    sources = r"x_{t+1} \hat\theta_i^{(k)} \mathcal{A}^\top \mathbb{R}_+ \bm\mu' W_\text{in_1} p(x|y) \frac12"
    texts = [*map(formula, sources.split())]
    pages = compiled(
        document(r"\clearpage ".join(map(to_tex, texts)), r"\pagestyle{empty}"), tmp_path, dpi=150
    )
    for text, page in zip(texts, pages, strict=True):
        height, width = np.ptp(np.nonzero(page[:400, :, 0] < 200), axis=1) * INCH / 150
        assert abs(complex(width, height) - 2 * typeset(text).half) < 0.1, text.plain
