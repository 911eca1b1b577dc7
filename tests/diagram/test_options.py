"""The options of textbook figures: what their names match, and that every way to give them means the same."""

import json
import re
import shlex
from xml.etree import ElementTree

import numpy as np
import pytest
from documents import compiled, count, document, needs_tex, pixels
from scene_checks import faults
from scipy.ndimage import binary_dilation

import interactome as ia
from interactome.cli.main import main
from interactome.diagram.drawing import alt_text
from interactome.diagram.themes import FILLS, THEMES
from interactome.integrations.blocks import draw_block, read_block

TRAIN = "ψ[s1..s5] = A1[s1,a] A2[a,s2,b] C[b,s3,c] B4[c,s4,d] B5[d,s5]"
LDA = "hidden α,θ,z,β; (θ|α) (z|θ) (w|z,β)"
ISOMETRY = ["E[b,d] = A[a,s,b] Ā[a,s,d]", "E[b,d] = I[b,d]"]
SHAPES = {"A1": "triangle", "A2": "triangle up red", "C": "diamond green", "B4": "circle", "B5": "dot"}


def panels_of(*arguments, **options):
    return json.loads(ia.draw(*arguments, **options).to_bytes("json"))["panels"]


def named(panel, **wanted):
    """The names in the nodes that have these values."""
    names = {label["inside"]: label["text"] for label in panel["labels"]}
    return {names.get(node["id"]) for node in panel["nodes"] if wanted.items() <= node.items()}


def block_of(text, flags=""):
    return draw_block(read_block(text.split("\n"), 1, line=1, flags=flags))


@pytest.mark.parametrize(
    ("spec", "key", "expected"),
    [
        (TRAIN, "A*", "A1 A2"),
        (TRAIN, "*4", "B4 s4"),
        (TRAIN, "A1..A2, C", "A1 A2 C"),
        (TRAIN, "A2..B4", "A2 C B4"),
        (TRAIN, "s2..s4", "s2 s3 s4"),
        (TRAIN, "4..D", "s4 s5"),
        (TRAIN, "(a,s2,b)", "A2"),
        (TRAIN, ("d", "s5"), "B5"),
        (TRAIN, 2, "s2"),
        ("chain(day,hour,lane,car)", "hour..car", "hour lane car"),
        ('chain("a*","a,b",ab)', '"a*","a,b"', "a* a,b"),
        ("star(y: x1..x2)", "X^y,x1,x2", "X^y,x1 x2"),
    ],
)
def test_a_key_is_a_name_a_list_a_range_or_a_pattern(spec, key, expected):
    (panel,) = panels_of(spec, "network", legs="circled", style={key: "green"})
    assert named(panel, fill="green") - {None} == set(expected.split())


def test_a_later_style_changes_only_what_it_says_and_labels_take_patterns():
    style = {"A*,B*": "triangle left red", "A1": "green", "B5": "box"}
    (panel,) = panels_of(TRAIN, "network", style=style, labels={"A*": "U", "A2": "V"}, highlight="B*")
    assert named(panel, shape="triangle") == {"U", "V", "B4"}
    assert named(panel, fill="red") == {"V", "B4", "B5"}
    assert named(panel, highlighted=True) == {"B4", "B5"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"style": {"Q*": "box"}}, 'style names "Q*", which matches nothing'),
        ({"style": {"A1..A3": "box"}}, 'style names "A3"'),
        ({"style": {"ψ": "red"}}, 'style names "ψ"'),
        ({"style": {"C": "diamnod"}}, 'Did you mean "diamond"?'),
        ({"style": {"C": "red green"}}, "two fills"),
        ({"style": {"C": "box left"}}, "only a triangle"),
        ({"style": {"C": "wire"}}, "C cannot be a wire"),
        ({"style": {"C": None}}, "Give words"),
        ({"style": "C=box"}, "takes a dict"),
        ({"groups": {"G": "A1,zz"}}, 'groups names "zz"'),
        ({"plates": {"N": []}}, "names nothing"),
        ({"plates": {r"\input{x}": "C"}}, "a label in plates"),
        ({"labels": {"Q*": "x"}}, 'labels names "Q*"'),
        ({"legs": "short"}, "bare"),
        ({"rows": 3}, "Give text"),
        ({"between": "="}, "needs a list"),
        ({"source": [TRAIN] * 4, "between": ["=", "+"]}, "2 signs for 4 specs"),
        ({"source": [(TRAIN, {"hihglight": "C"})]}, 'Did you mean "highlight"?'),
        ({"source": [TRAIN, ("(a,b)", {"style": {"C": "red"}})]}, 'style names "C"'),
        ({"source": [TRAIN, (TRAIN, {"view": "steps"})]}, "one picture each"),
        ({"source": ["not ( a spec"] * 300}, "at most 40"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(ia.InteractomeError, match=re.escape(message)):
        ia.draw(**{"source": TRAIN, "view": "network", **options})


@pytest.mark.parametrize(
    ("specs", "flags", "options"),
    [
        (
            [TRAIN],
            "--view network --legs circled --style 'A*=triangle right' --style C=diamond --style C=red",
            {"view": "network", "legs": "circled", "style": {"A*": "triangle", "C": "diamond red"}},
        ),
        (
            [LDA],
            "--plate n=1..N=z,w --plate M=θ,z,w --rows '. . . β / α θ z w'",
            {"plates": {"n=1..N": ["z", "w"], "M": ("θ", "z", "w")}, "rows": ". . . β / α θ z w"},
        ),
        (
            ["(x1,x2,x3) (x2,x3,x4)"],
            "--view markov --group C_1=x1..x3 --group x2..x4",
            {"view": "markov", "groups": {"C_1": "x1,x2,x3", "": "2..4"}},
        ),
        (ISOMETRY, "--between = --style I=wire", {"between": "=", "style": {"I": "wire"}}),
        (["chain(a,b,c)"], "--view messages --root (a,b)", {"view": "messages", "root": "X^ab"}),
    ],
)
def test_python_the_command_and_blocks_draw_the_same(tmp_path, specs, flags, options):
    expected, words = ia.draw(specs, **options).to_bytes("json"), shlex.split(flags)
    assert main(["draw", *specs, *words, "-o", str(tmp_path / "scene.json")]) in (0, None)
    assert (tmp_path / "scene.json").read_bytes() == expected
    lines = "".join(f":{name[2:]}: {value}\n" for name, value in zip(words[::2], words[1::2], strict=True))
    assert block_of(lines + "\n---\n".join(specs)).to_bytes("json") == expected
    assert block_of("\n---\n".join(specs), flags).to_bytes("json") == expected


def test_a_stage_has_the_shared_options_and_its_own():
    stages = [("(a,b)", {"highlight": "a"}), "(a,b)", ("(a,b)", {"style": {"b": "box"}, "title": "last"})]
    diagram = ia.draw(stages, "interactions", style={"b": "red"})
    panels = json.loads(diagram.to_bytes("json"))["panels"]
    assert [named(panel, highlighted=True) for panel in panels] == [{"a"}, set(), set()]
    assert [named(panel, fill="red", shape="box") for panel in panels] == [set(), set(), {"b"}]
    text = ":style: b=red\n---\n:highlight: a\n(a,b)\n---\n(a,b)\n---\n:style: b=box\n:title: last\n(a,b)"
    assert block_of(text + "\n:view: interactions").to_bytes("json") == diagram.to_bytes("json")


def test_stages_may_have_views_of_their_own():
    spec, views = "p(D) p(I) p(G|D,I) p(L|G)", ["directed", "markov", "cliques"]
    diagram = ia.draw([(spec, {"view": view}) for view in views])
    scene = json.loads(diagram.to_bytes("json"))
    assert [panel["view"] for panel in scene["panels"]] == views
    assert not faults(scene)
    text = "".join(f"---\n:view: {view}\n{spec}\n" for view in views)
    assert block_of(text).to_bytes("json") == diagram.to_bytes("json")


def test_the_default_view_suits_the_model_and_alt_text_tells_of_plates():
    assert [panel["view"] for panel in panels_of(LDA)] == ["directed", "interactions", "network"]
    assert [panel["view"] for panel in panels_of(ISOMETRY, between="=")] == ["network", "network"]
    assert alt_text(ia.draw(LDA, plates={"N": "z,w"})).endswith("the plate N holds z and w")


def test_the_left_side_of_an_equation_takes_a_style_and_a_label():
    (panel,) = panels_of(TRAIN, "equation", style={"ψ": "purple"}, labels={"ψ": r"\Psi_0"})
    assert named(panel, fill="purple") == {r"\Psi_0"}


def test_a_groups_label_is_words_or_mathematics():
    tex = ia.draw("chain(a,b,c)", "markov", groups={"left part": "a", "C_1": "c"}).to_bytes("tex").decode()
    assert "{left part}" in tex
    assert "{$C_{1}$}" in tex


def test_rows_can_be_handed_back():
    diagram = ia.draw(TRAIN, "network")
    assert "A1 A2 C B4 B5" in diagram.rows
    edited = diagram.rows.replace("A1 A2 C B4 B5", "B5 B4 C A2 A1")
    assert "B5 B4 C A2 A1" in ia.draw(TRAIN, "network", rows=edited).rows
    assert ia.draw("cyc(1..5)").rows is None


def test_the_scene_has_just_the_documented_keys():
    (panel,) = panels_of("chain(a,b,c)", "messages", groups={"G": "a,b"})
    keys = {name: set(panel[name][0]) for name in ("nodes", "edges", "groups", "messages")}
    assert set(panel) == {"view", "stage", "offset", "labels", "cost", *keys}
    assert {name: " ".join(sorted(own)) for name, own in keys.items()} == {
        "nodes": "fill height highlighted id kind modes radius shape width x y",
        "edges": "arrow dashed highlighted modes points source target",
        "groups": "kind members outline",
        "messages": "round source target",
    }


@pytest.mark.parametrize("theme", THEMES)
def test_each_fill_has_its_own_colour_in_every_theme(theme):
    diagram = ia.draw("chain(1..7)", "markov", theme=theme, style=dict(enumerate(FILLS, 1)))
    colours = [THEMES[theme].colours[fill] for fill in FILLS]
    circles = ElementTree.fromstring(diagram.to_bytes("svg")).iterfind(".//*[@class='mode']")
    assert [circle.get("fill") for circle in circles] == colours
    assert len(set(colours)) == len(FILLS)
    image = pixels(diagram.to_bytes("png", dpi=100))
    assert all(count(image, colour) > 100 for colour in colours)


@pytest.fixture(scope="module")
def textbook():
    return [
        ia.draw(TRAIN, "network", style=SHAPES, groups={"L": "A*", "R": "B*"}),
        ia.draw(LDA, plates={"N": "z,w", "M": "θ,z,w"}),
        ia.draw(ISOMETRY, between="=", style={"I": "wire", "A,Ā": "triangle"}, rows="A b / Ā d"),
        ia.draw("ρ[a,b] = M[a,b,k,k]", "equation"),
        ia.draw("star(y: x1..x3)", "messages", factor_labels=True),
    ]


def test_the_svg_has_a_head_for_each_arrow_and_a_polygon_for_each_triangle(textbook):
    train, plates, _, _, messages = (ElementTree.fromstring(own.to_bytes("svg")) for own in textbook)

    def corners(svg, name):
        return [
            len(shape.get("points").split()) for shape in svg.iterfind(f".//{{*}}polygon[@class='{name}']")
        ]

    assert corners(train, "tensor") == [3, 3, 4]
    assert (corners(plates, "arrow"), corners(messages, "arrow")) == ([3] * 4, [3] * 12)
    assert (len(corners(plates, "plate")), len(corners(train, "region"))) == (2, 2)


@needs_tex
def test_the_tikz_of_textbook_figures_looks_like_the_png(tmp_path, textbook):
    body = "".join(diagram.to_bytes("tex").decode() for diagram in textbook)
    pages = compiled(rf"\documentclass[tikz]{{standalone}}\begin{{document}}{body}\end{{document}}", tmp_path)
    for page, diagram in zip(pages, textbook, strict=True):
        images = page, pixels(diagram.to_bytes("png", dpi=100))
        height, width, _ = np.minimum(*(image.shape for image in images))
        tex, png = (image[-height:, :width].min(axis=2) for image in images)
        for one, other in ((tex, png), (png, tex)):
            assert binary_dilation(other < 235, iterations=2)[one < 200].mean() > 0.98


@needs_tex
def test_a_document_restyles_shapes_plates_and_arrows(tmp_path, textbook):
    preamble = r"""\colorlet{iagreen}{blue} \tikzset{triangle right/.style={fill=yellow},
        plate/.style={fill=green}, arrow/.style={draw=red, very thick}}"""
    body = "".join(diagram.to_bytes("tex").decode() for diagram in textbook[:2])
    (page,) = compiled(document(body, preamble), tmp_path)
    assert all(count(page, colour) > 50 for colour in ("#0000ff", "#fff200", "#00ff00", "#ff0000"))
