"""Hidden modes, formulas and the markov view: what is shown, and that it is clear."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from random_formulas import random_formula
from scene_checks import faults, random_spec, scene_of

import interactome as ia

HMM = "modes x1..x3; hidden z1..z3=2; chain(z1..z3) zip(z1..z3: x1..x3)"
RBM = "modes v1..v4; hidden h1..h3; cross(h1..h3: v1..v4)"
SVD = "M[i,j] = U[i,r] s[r] V[j,r]"
REPEATED = "p[x1..x3] = f_a[x1,x2] f_b[x1,x2] f_c[x2,x3] f_d[x3]"


def panel_of(spec, view, **options):
    return scene_of(spec, view, **options)["panels"][0]


def modes_of(panel, *kinds):
    return sorted(node["modes"][0] for node in panel["nodes"] if node["kind"] in kinds)


def texts(panel, role):
    return sorted(label["text"] for label in panel["labels"] if label["role"] == role)


def as_drawn(panel, kind):
    """Each square or tensor's name, with the modes on its wires."""
    names = {
        label["inside"] or label["of"][0]: label["text"]
        for label in panel["labels"]
        if label["role"] in ("name", "factor")
    }
    return sorted(
        (
            names[node["id"]],
            sorted(
                edge["modes"][0] for edge in panel["edges"] if node["id"] in (edge["source"], edge["target"])
            ),
        )
        for node in panel["nodes"]
        if node["kind"] == kind
    )


def test_random_formulas_are_clear_and_drawn_as_written():
    for seed in range(200):
        formula = random_formula(
            np.random.default_rng(seed), most_modes=8, most_tensors=6, sized=seed % 2, fittable=seed % 3 > 0
        )
        scene = scene_of(formula.text)
        assert faults(scene) == [], formula.text
        interactions, network, *_ = scene["panels"]
        written = sorted((name, sorted(modes)) for name, modes in formula.tensors)
        assert as_drawn(interactions, "factor") == as_drawn(network, "tensor") == written
        assert modes_of(interactions, "hidden") == sorted(formula.hidden)
        assert modes_of(interactions, "mode") == modes_of(network, "mode") == sorted(formula.visible)
        ends = Counter([*formula.visible, *(mode for _, modes in formula.tensors for mode in modes)])
        assert modes_of(network, "copy") == sorted(mode for mode, count in ends.items() if count != 2)
        assert texts(network, "rank") == sorted(
            str(formula.sizes[mode]) if seed % 2 else mode for mode in formula.hidden
        )


@pytest.mark.parametrize(
    "spec",
    [
        HMM,
        SVD,
        "Z[] = A[r]",
        "(a,b,c) (c,d) (e)",
        "(d,h,m) (d,l) - (d,m)",
        "modes 1..4; tr(2)",
        *map(random_spec, range(12)),
    ],
)
def test_the_markov_view_joins_the_modes_that_share_a_factor(spec):
    model, scene = ia.parse(spec), scene_of(spec, "markov")
    (panel,) = scene["panels"]
    names = {node["id"]: node["modes"][0] for node in panel["nodes"]}
    assert sorted(names.values()) == sorted([*model.modes, *model.hidden])
    assert modes_of(panel, "hidden") == sorted(model.hidden)
    assert sorted(
        sorted((names[edge["source"]], names[edge["target"]])) for edge in panel["edges"]
    ) == sorted(map(sorted, {pair for factor in model.factors for pair in combinations(factor, 2)}))
    assert faults(scene) == []


@pytest.mark.parametrize(
    ("spec", "views"),
    [("modes 1..4; tt(2)", 2), ("modes 1..3; tucker()", 2), ("(a,b,c)", 2), (HMM, 3), (SVD, 3), ("(a,b)", 3)],
)
def test_cores_that_would_repeat_the_network_are_shown_once(spec, views):
    assert [panel["view"] for panel in scene_of(spec)["panels"]] == ["interactions", "network", "cores"][
        :views
    ]
    assert panel_of(spec, "cores")["view"] == "cores"


@pytest.mark.parametrize("spec", [HMM, SVD, REPEATED, "modes 1..4; tt(2)"])
def test_tensors_stand_where_their_squares_stood(spec):
    squares, tensors = (
        {(node["id"], node["x"], node["y"]) for node in panel_of(spec, view)["nodes"] if node["kind"] == kind}
        for view, kind in (("interactions", "factor"), ("network", "tensor"))
    )
    assert squares == tensors != set()


def lit(panel):
    return (
        sorted(node["id"] for node in panel["nodes"] if node["highlighted"]),
        sorted("".join(edge["modes"]) for edge in panel["edges"] if edge["highlighted"]),
    )


def test_hidden_modes_and_named_tensors_can_be_highlighted():
    assert lit(panel_of(HMM, "interactions", highlight="z1")) == (["m4"], [])
    assert lit(panel_of(HMM, "network", highlight="z1")) == ([], ["z1"])
    assert lit(panel_of(HMM, "network", highlight="z2")) == (["copy5"], [])
    assert lit(panel_of(HMM, "markov", highlight=("z1", "z2"))) == ([], ["z1z2"])
    assert lit(panel_of("modes 1..3; tt(2)", "network", highlight="G2"))[0] == ["f2-4-5"]
    assert lit(panel_of(REPEATED, "network", highlight=("x1", "x2")))[0] == ["f1-2", "f1-2x2"]
    assert lit(panel_of(REPEATED, "network", highlight=["f_b", "f_d"])) == (
        ["f1-2x2", "f3"],
        ["x1", "x2", "x3"],
    )


@pytest.mark.parametrize(
    ("spec", "view", "pins", "ids"),
    [
        (HMM, "steps", {"z1": (0, 0), "z2": (3, 1), "x1": (0, 3)}, ["m4", "m5", "m1"]),
        (HMM, "markov", {"z1": (0, 0), "z2": (2, 0), "z3": (2, 2)}, ["m4", "m5", "m6"]),
        ("(a) (b)", "markov", {"b": (1, 2), "a": (3, 0)}, ["m2", "m1"]),
        ("(a)", "markov", {"a": (3, 0)}, ["m1"]),
        (HMM, "steps", {"z2": (3, 1)}, ["m5"]),
        ("(a,b) (b,c)", "steps", {"X^bc": (3, 1)}, ["f2-3"]),
        (SVD, "steps", {"U": (0, 0), "s": (2, -2), "V": (4, 0)}, ["f1-3", "f3", "f2-3"]),
        (
            "Z[] = A[i,j] B[j,k] C[k,i]",
            "steps",
            {"A": (0, 0), "B": (3, 0), "C": (6, 0)},
            ["f1-2", "f2-3", "f1-3"],
        ),
    ],
)
def test_hidden_modes_and_named_tensors_can_be_pinned(spec, view, pins, ids):
    scene = scene_of(spec, view, positions=pins)
    places = {node["id"]: (node["x"], node["y"]) for node in scene["panels"][0]["nodes"]}
    assert [places[id_] for id_ in ids] == list(pins.values())
    assert faults(scene) == []


@pytest.mark.parametrize(
    ("spec", "view", "pin", "message"),
    [
        (HMM, "markov", ("z1", "z2"), "the markov view has modes only"),
        ("Z[] = A[i,j] A[j,i]", "network", "A", "several tensors are called"),
        (SVD, "network", 3, "position from 1 to 2"),
    ],
)
def test_bad_pins_say_what_to_do(spec, view, pin, message):
    with pytest.raises(ia.InteractomeError, match=message):
        ia.draw(spec, view, positions={pin: (0, 0)})


def test_only_the_sizes_that_are_known_are_shown():
    assert texts(panel_of(HMM, "interactions", sizes=True), "size") == ["2", "2", "2"]
    assert texts(panel_of("modes i=4, j=5; cp()", "markov", sizes=True), "size") == ["4", "5"]


@pytest.mark.parametrize(
    ("spec", "view"),
    [
        ("modes 1..64; grid(8)", "interactions"),
        ("modes 1..25; grid(5)", "both"),
        ("chain(1..10)", "interactions"),
        ("modes 1..8; tt(4)", "steps"),
        (RBM, "network"),
        ("modes v1..v8; hidden h1..h6; cross(h1..h6: v1..v8)", "markov"),
    ],
)
def test_the_names_of_a_larger_figure_are_six_points_or_more_in_a_column(spec, view):
    assert 10 * 8.5 / scene_of(spec, view)["width"] >= 6


@pytest.mark.parametrize(
    ("options", "named"), [({}, 0), ({"factor_labels": True}, 12), ({"labels": {("v1", "h1"): "W"}}, 12)]
)
def test_a_long_row_of_tensors_has_names_only_if_they_are_wanted(options, named):
    assert len(texts(panel_of(RBM, "network", **options), "name")) == 4 + named
