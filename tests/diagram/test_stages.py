"""A list of specs in one layout: side by side, as PDF pages and as Beamer overlays."""

import json
import random
import re

import numpy as np
import pytest
from click.testing import CliRunner
from documents import compiled, count, document, needs_tex, pages_of
from random_formulas import random_formula
from scene_checks import crossings, faults

import interactome as ia
from interactome.cli.draw import command
from interactome.integrations.blocks import BlockError, draw_block, read_block

RING = ["body(1)", "chain(1..4)", "cyc(1..4)", "body(2)"]
HMM = [f"modes x1..x{n}; hidden h1..h{n}; chain(h1..h{n}) zip(h1..h{n}: x1..x{n})" for n in (2, 3, 4)]
PLANAR = {
    "chain to ring": RING[:3],
    "a hidden Markov model": HMM,
    "cp with a pair": ["modes a,b,c,d; cp(3)", "cp(3) (a,b)"],
    "a grid": ["modes a,b,d,e; grid(2)", "modes a,b,c,d,e,f; grid(3)", "modes a,b,c,d,e,f,g,h,i; grid(3)"],
    "images": ["modes w,h,c,i; (w,h,i)", "(w,h,i) (c,i)", "body(4)"],
    "decompositions": ["modes 1..4; cp(2)", "tucker(2)", "tt(2)", "tr(2)"],
    "matrices": ["M[i,j] = U[i,r] V[j,r]", "M[i,j] = U[i,r] s[r] V[j,r]", "M[i,j] = U[i,r] S[r,s] V[j,s]"],
    "nothing in common": ["chain(1..4)", "cyc(a,b,c)"],
}


def scene_of(specs, view="both", overlays=False, **options):
    return json.loads(ia.draw(specs, view, **options).to_bytes("json", overlays=overlays))


def stage_of(scene, stage):
    return {**scene, "panels": [panel for panel in scene["panels"] if panel["stage"] == stage]}


def headings(scene):
    return [heading["text"] for heading in scene["headings"]]


def modes_by_stage(specs):
    panels = scene_of(specs, "interactions")["panels"]
    return ["".join(node["modes"][0] for node in p["nodes"] if node["kind"] == "mode") for p in panels]


def assert_steady(scene):
    """An id names one point, and so does a mode or a term in the first view, whatever its id."""
    places = {}
    for panel in scene["panels"]:
        for node in panel["nodes"]:
            assert places.setdefault(node["id"], (node["x"], node["y"])) == (node["x"], node["y"]), node
            if node["kind"] == "mode" and panel["view"] in ("interactions", "markov"):
                assert places.setdefault(tuple(node["modes"]), (node["x"], node["y"])) == places[node["id"]]


def random_stages(seed):
    """Terms come and go, and with an even seed their modes too. Every fourth list is of formulas."""
    rng = random.Random(seed)
    if seed % 4 == 3:
        return [random_formula(np.random.default_rng([seed, k]), most_tensors=4).text for k in range(2)]
    modes, terms, specs = [*"abcdef"[: rng.randint(3, 6)]], [], []
    for _ in range(rng.randint(2, 3)):
        terms = [term for term in terms if rng.random() < 0.8]
        terms += [rng.sample([*modes, "r"], rng.choice([2, 2, 3])) for _ in range(rng.randint(1, 2))]
        lines = [f"modes {','.join(modes)}"] * (seed % 2) + ["hidden r"] * any("r" in term for term in terms)
        specs.append("; ".join([*lines, " ".join(f"({','.join(term)})" for term in terms)]))
    return specs


@pytest.mark.parametrize("specs", PLANAR.values(), ids=PLANAR)
def test_a_lecturers_lists_are_clear_steady_and_uncrossed(specs):
    scene = scene_of(specs)
    assert faults(scene) == []
    assert_steady(scene)
    assert [panel["stage"] for panel in scene["panels"][::2]] == list(range(1, len(specs) + 1))
    assert {crossings(panel) for panel in scene["panels"]} == {0}


@pytest.mark.parametrize("seed", range(20))
def test_random_lists_are_clear_and_steady_and_each_stage_is_its_own_model(seed):
    specs, view = random_stages(seed), ["steps", "both", "markov", "interactions", "steps"][seed % 5]
    diagram = ia.draw(specs, view, factor_labels=seed % 3 == 0)
    beside, overlaid = (json.loads(diagram.to_bytes("json", overlays=flag)) for flag in (False, True))
    assert faults(beside) == []
    assert_steady(beside)
    assert len({(panel["view"], *panel["offset"]) for panel in overlaid["panels"]}) == len(
        stage_of(overlaid, 1)["panels"]
    )
    for stage, spec in enumerate(specs, 1):
        page, model = stage_of(overlaid, stage), ia.parse(spec)
        assert faults(page) == []
        if view != "markov":
            drawn = [node["modes"] for node in page["panels"][0]["nodes"] if node["kind"] == "factor"]
            written = [modes for _, modes in model.tensors] or [f for f in model.factors if len(f) > 1]
            assert sorted(map(sorted, drawn)) == sorted(map(sorted, written))


def test_four_modes_stay_on_a_square_as_the_pairs_fill_in():
    nodes = scene_of(RING, "interactions")["panels"][0]["nodes"]
    first, second, third, fourth = (complex(node["x"], node["y"]) for node in nodes)
    side = abs(second - first)
    assert [second - first, third - second, fourth - third] == pytest.approx([side, -1j * side, -side])


def test_a_tensor_keeps_its_place_its_size_and_its_name():
    def tensors(specs):
        for panel in scene_of(specs, "network")["panels"]:
            names = {label["inside"]: label["text"] for label in panel["labels"]}
            boxes = [node for node in panel["nodes"] if node["kind"] == "tensor"]
            yield {(names[node["id"]], node["x"], node["y"], node["width"]) for node in boxes}

    for specs in (HMM[::2], ["modes 1..3; tt(2)", "modes 1..4; tt(2)"], PLANAR["matrices"][::2]):
        before, after = tensors(specs)
        assert before < after


def test_the_order_of_the_modes_in_a_spec_does_not_matter():
    scene = scene_of(["modes a,b,c; (a,b)", "modes c,b,a; (a,b) (b,c)"])
    assert_steady(scene)
    assert "f1-2" in {node["id"] for node in scene["panels"][2]["nodes"] if {*node["modes"]} == {"a", "b"}}


def test_specs_lend_each_other_their_modes():
    assert modes_by_stage(["body(1)", "(a,b) (b,c)", "(a,b)", "body(2)"]) == ["abc", "abc", "ab", "ab"]
    assert modes_by_stage(["modes a,b,c; body(1)", "(a,b)", "(a,d)"]) == ["abc", "abc", "ad"]


def test_models_and_fits_may_be_in_the_list():
    fit = ia.fit(np.arange(1.0, 25).reshape(2, 3, 4), "(1,2)")
    scene = scene_of([fit, "body(2)", ia.parse("(1,2,3)")], "interactions", sizes=True)
    assert headings(scene) == ["(1,2)", "body(2)", "(1,2,3)"]
    sizes = [[label for label in panel["labels"] if label["role"] == "size"] for panel in scene["panels"]]
    assert sizes[0] == sizes[1] and len(sizes[0]) == 3 and sizes[2] == []


def test_a_list_of_one_is_the_spec_alone():
    assert ia.draw(["cyc(1..4)"]).to_bytes("svg") == ia.draw("cyc(1..4)").to_bytes("svg")


def test_headings_are_the_specs_unless_titles_replace_them():
    specs = ["modes a,b,c; (a,b)", "body(2)"]
    assert headings(scene_of(specs, title="Both")) == ["(a,b)", "body(2)"]
    assert headings(scene_of(specs, title=["one", "all"])) == ["one", "all"]
    assert headings(scene_of(specs, title="")) == []


def test_options_act_in_the_stages_that_have_what_they_name():
    options = {"highlight": ("b", "c"), "labels": {"c": r"\gamma"}, "positions": {"a": (0, 0), "c": (6, 1)}}
    scene = scene_of(["(a,b)", "(a,b) (b,c)"], "interactions", **options)
    first, second = ({node["id"]: node for node in panel["nodes"]} for panel in scene["panels"])
    assert [id_ for id_, node in [*first.items(), *second.items()] if node["highlighted"]] == ["f2-3"]
    assert [(node["x"], node["y"]) for node in (first["m1"], second["m3"])] == [(0, 0), (6, 1)]
    assert r"\gamma" in [label["text"] for label in scene["panels"][1]["labels"]]


@pytest.mark.parametrize(
    ("specs", "options", "complaint"),
    [
        ([], {}, "the list is empty"),
        (["(a,b)", "(a,,b)"], {}, "spec 2: a mode is missing"),
        (["body(1)", "body(2)"], {}, "spec 1: .* nothing says how many"),
        (["(a,b)", 3], {}, "not int"),
        (RING, {"title": ["one", "two"]}, "one for each"),
        (RING, {"highlight": (1, 2, 3)}, "no such term"),
        (RING, {"labels": {"z": "z"}}, "does not have"),
        (RING, {"positions": {(1, 2, 3): (0, 0)}}, "no square for it"),
    ],
)
def test_a_mistake_is_named(specs, options, complaint):
    with pytest.raises(ia.InteractomeError, match=complaint) as caught:
        ia.draw(specs, **options)
    assert isinstance(caught.value, ValueError)


def test_overlays_are_refused_where_there_can_be_none():
    with pytest.raises(ValueError, match="SVG has one page"):
        ia.draw(RING[1:3]).to_bytes("svg", overlays=True)
    with pytest.raises(ValueError, match="one view of one spec"):
        ia.draw("(a,b)", "network").to_bytes("tex", overlays=True)


def test_ids_in_svg_are_unique_and_the_description_names_every_spec():
    svg = ia.draw(["(a,b)", "(a,b,c)"]).to_bytes("svg").decode()
    ids = re.findall(r' id="([^"]*)"', svg)
    assert len(ids) == len(set(ids)) and {"i1-m1", "n2-m1"} <= set(ids)
    assert 'aria-label="interactions and tensor network of (a,b), then (a,b,c)"' in svg


def test_the_command_takes_several_specs(tmp_path):
    (tmp_path / "last.ia").write_text("modes a,b,c\nbody(2)\n")
    flags = ["--overlays", "--highlight", "(b,c)", "--label", "c=z", "-o", "-", "--format", "json"]
    result = CliRunner().invoke(
        command, ["(a,b)", str(tmp_path / "last.ia"), *flags, "--title=x", "--title=y"]
    )
    options = {"highlight": ("b", "c"), "labels": {"c": "z"}, "title": ["x", "y"]}
    assert json.loads(result.stdout) == scene_of(["(a,b)", "modes a,b,c; body(2)"], overlays=True, **options)


def test_a_block_parts_its_specs_with_dashes():
    lines = ["---", "view: markov", "---", "modes a,b,c", "(a,b)", "---", "body(2)"]
    figure = draw_block(read_block(lines, 11, line=10))
    assert json.loads(figure.to_bytes("json")) == scene_of(["modes a,b,c; (a,b)", "body(2)"], "markov")
    with pytest.raises(BlockError, match="line 19: a mode is missing"):
        draw_block(read_block([*lines, "---", "(a,,b)"], 11, line=10))


@needs_tex
def test_pages_have_one_size_and_only_add_ink(tmp_path):
    diagram = ia.draw(RING, "interactions", title="")
    diagram.save(tmp_path / "own.pdf", overlays=True)
    standalone = diagram.to_bytes("tex", overlays=True, standalone=True)
    for pages in (pages_of(tmp_path / "own.pdf"), compiled(standalone, tmp_path)):
        inks = np.array(pages).mean(axis=3)
        assert len(inks) == 4
        assert (np.diff(inks, axis=0) < 60).all() and (np.diff(inks.sum(axis=(1, 2))) < 0).all()


@needs_tex
def test_overlays_in_a_deck_and_its_handout(tmp_path):
    ia.draw(RING[:3], "interactions").save(tmp_path / "terms.tex", overlays=True)
    ia.draw("cyc(1..4)", "steps").save(tmp_path / "steps.tex", overlays=True)
    preamble = r"\colorlet{iacore}{green} \tikzset{mode/.style={fill=red}, factor/.style={fill=blue}}"
    deck = r"""\begin{frame}\centering\input{terms}\end{frame}
        \begin{frame}Before\pause\input{terms}\pause\textcolor{green}{\rule{1cm}{1cm}}\end{frame}
        \begin{frame}\input{steps}\end{frame}"""

    def shown(pages):
        """The number of squares, and whether anything is green."""
        return [(round(count(page, "#0000ff") / 64), count(page, "#00ff00") > 0) for page in pages]

    pages = compiled(document(deck, preamble, "beamer"), tmp_path)
    terms = [(0, False), (3, False), (4, False)]
    assert shown(pages) == [*terms, (0, False), *terms, (4, True), (4, False), (0, False), (0, True)]
    assert [count(page, "#ff0000") > 0 for page in pages[3:5]] == [False, True]
    for same_frame in (pages[:3], pages[4:8]):
        reds = np.array([np.argwhere((page == [255, 0, 0]).all(axis=2)).mean(axis=0) for page in same_frame])
        assert np.ptp(reds, axis=0).max() < 0.3
    handout = document(deck + r"\begin{frame}\def\iastage{2}\input{terms}\end{frame}", preamble, "beamer")
    pages = compiled(handout.replace("{beamer}", "[handout]{beamer}", 1), tmp_path)
    assert shown(pages) == [(4, False), (4, True), (0, True), (3, False)]
    assert shown(compiled(document(r"\input{terms}", preamble), tmp_path)) == [(4, False)]
