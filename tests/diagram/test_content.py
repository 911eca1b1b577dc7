"""What each view shows, and the errors for bad options."""

from collections import Counter

import pytest
from scene_checks import random_spec, scene_of

import interactome as ia
from interactome.network.coarse_graining import group_cores


def panel_of(spec, view, **options):
    return scene_of(spec, view, **options)["panels"][0]


def terms_shown(panel, kind):
    """Read from the wires, not from what the squares say of themselves."""
    names = {node["id"]: node["modes"][0] for node in panel["nodes"] if node["kind"] in ("mode", "copy")}
    return {
        frozenset(names[edge["target"]] for edge in panel["edges"] if edge["source"] == node["id"])
        for node in panel["nodes"]
        if node["kind"] == kind
    }


def texts(panel, role):
    return sorted(label["text"] for label in panel["labels"] if label["role"] == role)


@pytest.mark.parametrize(
    "spec", ["cyc(1..4)", "chain(1..3)", "modes 1..3; body(1)", *map(random_spec, range(6))]
)
def test_the_views_show_the_model(spec):
    model = ia.parse(spec)
    interactions, network, cores = (
        panel_of(model, view, legs="circled") for view in ("interactions", "network", "cores")
    )
    assert terms_shown(interactions, "factor") == {frozenset(term) for term in model.factors if len(term) > 1}
    assert terms_shown(network, "tensor") == set(map(frozenset, model.factors))
    uses = Counter(mode for term in model.factors for mode in term)
    ends = Counter(edge[end] for edge in network["edges"] for end in ("source", "target"))
    copies = {node["modes"][0]: ends[node["id"]] for node in network["nodes"] if node["kind"] == "copy"}
    assert copies == {mode: count + 1 for mode, count in uses.items() if count > 1}
    grouping = group_cores(model)
    assert Counter(node["kind"] for node in cores["nodes"]) == {
        "core": len(grouping.cores),
        "mode": len(model.modes),
    }
    assert len(cores["edges"]) == len(grouping.bonds) + len(model.modes)
    assert len(texts(cores, "rank")) == len(grouping.bonds)


def test_removed_terms_are_hollow_and_dashed():
    panel = panel_of("(d,h,m) (d,l) - (d,m)", "interactions")
    assert terms_shown(panel, "removed") == {frozenset("dm")}
    assert sum(edge["dashed"] for edge in panel["edges"]) == 2


def test_all_terms_adds_the_subsets():
    panel = panel_of("(a,b,c) - (a,c)", "interactions", terms="all")
    assert terms_shown(panel, "factor") == {frozenset("abc"), frozenset("ab"), frozenset("bc")}


def test_ranks_are_numbers_if_sizes_are_known_and_symbols_if_not():
    assert texts(panel_of("modes a=2, b=3, c=5, d=7; (a,b,c) (b,c,d)", "cores"), "rank") == ["15"]
    assert texts(panel_of("(a,b,c) (b,c,d)", "cores"), "rank") == ["I_b I_c"]


def test_sizes_factor_labels_and_title():
    scene = scene_of(
        "modes day=28, hour=24; (day,hour)", "interactions", sizes=True, factor_labels=True, title="T"
    )
    assert texts(scene["panels"][0], "size") == ["24", "28"]
    assert texts(scene["panels"][0], "factor") == ["X^dh"]
    assert scene["title"]["text"] == "T"


@pytest.mark.parametrize(
    ("spec", "labels"),
    [
        ("chain(x1..x3)", ["X^12", "X^23"]),
        ("star(y: x1, x12)", ["X^y,x1", "X^y,x12"]),
        ("(Class,Sex,Survived) (Class,Age)", ["X^C,A", "X^C,Se,Su"]),
        ("(a,ab) (ab,c)", ["X^a,ab", "X^ab,c"]),
        ("(income,incentive) (incentive,increase)", ["X^(1)", "X^(2)"]),
        ('("$a",b) (b,c)', ["X^(1)", "X^(2)"]),
    ],
)
def test_tensors_are_named_by_signs_that_match_the_modes_or_else_numbered(spec, labels):
    assert texts(panel_of(spec, "interactions", factor_labels=True), "factor") == labels


@pytest.mark.parametrize("highlight", [("a", "b"), [("b", "a")], [(1, 2)]])
def test_a_term_inside_a_factor_is_highlighted_on_its_wires(highlight):
    panel = panel_of("(a,b,c) (c,d)", "interactions", highlight=highlight)
    assert [node["modes"] for node in panel["nodes"] if node["highlighted"]] == [["a", "b", "c"]]
    assert [edge["modes"] for edge in panel["edges"] if edge["highlighted"]] == [["a"], ["b"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"view": "graph"}, "Choose interactions, network, cores, both, steps, markov, directed, equation"),
        ({"theme": "neon"}, "Choose colour, grey or dark"),
        ({"terms": "some"}, "Choose maximal or all"),
        ({"title": 3}, "Give a piece of text"),
        ({"ax": [1, 2]}, "one matplotlib Axes"),
        ({"sizes": True}, "sizes of the modes are needed"),
        ({"highlight": "huor"}, 'Did you mean "hour"'),
        ({"highlight": ("day", "lane")}, "no such term"),
        ({"highlight": 2.5}, "Give a mode"),
        ({"positions": [(0, 0)]}, "takes a dict"),
        ({"positions": {9: (0, 0)}}, "position from 1 to 3"),
        ({"positions": {"day": (0, float("nan"))}}, "two numbers"),
        ({"positions": {"day": "12"}}, "two numbers"),
        ({"positions": {"day": (0, 0), 1: (1, 1)}}, "twice"),
        ({"positions": {"day": (0, 0), "hour": (0, 0)}}, "on top of"),
        ({"positions": {("day", "lane"): (0, 0)}}, "no square"),
        ({"positions": {"day": (0, 0), "lane": (1, 0), ("day", "hour"): (2, 0)}}, "no clear drawing"),
    ],
)
def test_bad_options_say_what_to_do(options, message):
    with pytest.raises(ia.InteractomeError, match=message):
        ia.draw("(day,hour) (hour,lane)", **options)


@pytest.mark.parametrize(
    ("spec", "options", "advice"),
    [
        ("modes 1..20; body(3)", {}, "fewer modes"),
        ("modes 1..200; star(1)", {}, "199 wires meet"),
        ("cyc(1..60) star(61: 1..60)", {}, "no gap for its open leg"),
        ("(1..8)", {"terms": "all"}, "only the maximal terms"),
    ],
)
def test_a_diagram_too_dense_to_read_is_refused_with_advice(spec, options, advice):
    with pytest.raises(ia.InteractomeError, match=f"too dense to read.*{advice}"):
        ia.draw(spec, **options)
