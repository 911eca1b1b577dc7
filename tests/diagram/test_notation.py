"""The notation of textbooks: bare legs, shapes, spans, loops, arrows, groups, plates and equations."""

import json
import random
from collections import Counter
from itertools import combinations

import networkx as nx
import pytest
from random_figures import directed_spec, random_figure, random_parents
from scene_checks import box, crossings, faults
from shapely import LineString, Polygon

import interactome as ia

TRAIN = "T[i,j,k] ≈ A[i,a] B[a,j,b] C[b,k]"
LDA = "hidden α,θ,z,β; (θ|α) (z|θ) (w|z,β)"
ISOMETRY = ["E[b,d] = A[a,s,b] Ā[a,s,d]", "E[b,d] = I[b,d]"]


def clear_scene(spec, view="network", **options):
    scene = json.loads(ia.draw(spec, view, **options).to_bytes("json"))
    assert faults(scene) == [], (spec, view, options)
    return scene


def panel_of(spec, view="network", **options):
    return clear_scene(spec, view, **options)["panels"][0]


def named(panel):
    nodes = {node["id"]: node for node in panel["nodes"]}
    return {label["text"]: nodes[label["inside"]] for label in panel["labels"] if label["inside"]}


def wire(panel, mode):
    (edge,) = (edge for edge in panel["edges"] if edge["modes"] == [mode])
    return edge


def regions(panel):
    modes = {node["id"]: node["modes"][0] for node in panel["nodes"]}
    return {"".join(sorted(map(modes.get, g["members"]))): Polygon(g["outline"]) for g in panel["groups"]}


@pytest.mark.parametrize(
    "kind", ["shapes", "loops", "equation", "rows", "directed", "directed rows", "groups"]
)
def test_random_figures_are_clear(kind):
    for seed in range(10):
        spec, view, options = random_figure(kind, seed)
        clear_scene(spec, view, **options)


def test_random_plates_hold_just_their_members_or_are_refused_by_name():
    refusals = []
    for seed in range(12):
        spec, view, options = random_figure("plates", seed)
        try:
            panel = panel_of(spec, view, **options)
        except ia.InteractomeError as error:
            refusals.append(str(error))
            continue
        asked = {"".join(sorted(members.split(","))) for members in options["plates"].values()}
        assert regions(panel).keys() == asked
    assert len(refusals) <= 4
    assert all(
        refusal.startswith(('cannot draw the plate "N"', 'cannot draw the plate "K_1"'))
        for refusal in refusals
    )


def test_legs_are_bare_unless_the_interactions_are_shown_and_their_names_share_a_baseline():
    def shapes(view, **options):
        nodes = clear_scene(TRAIN, view, **options)["panels"][-1]["nodes"]
        return [node["shape"] for node in nodes if node["kind"] == "mode"]

    assert shapes("network") == shapes("cores") == shapes("both", legs="bare") == ["none"] * 3
    assert shapes("both") == shapes("network", legs="circled") == ["circle"] * 3
    assert shapes("network", style={"j": "box"}) == ["none", "box", "none"]
    bottoms = {label["text"]: box(label).bounds[1] for label in panel_of("T[a,b] = A[a,r] B[r,b]")["labels"]}
    assert bottoms["a"] == pytest.approx(bottoms["b"], abs=0.003)


def test_nodes_of_one_shape_have_one_size_and_a_dot_has_its_name_beside_it():
    style = {"A,Long": "triangle right green", "C": "dot"}
    panel = panel_of("T[i,j,k] = A[i,a] Long[a,j,b] C[b,k]", style=style)
    short, long = (named(panel)[name] for name in ("A", "Long"))
    assert (short["width"], short["shape"], short["fill"]) == (long["width"], "triangle", "green")
    (dot,) = (node["id"] for node in panel["nodes"] if node["shape"] == "dot")
    assert [label["text"] for label in panel["labels"] if label["of"] == [dot]] == ["C"]


def test_wires_meet_a_box_that_spans_cells_squarely():
    spec = "φ[c,t1,t2,d] = L[a,u,c] W1[u,s1,t1,v] W2[v,s2,t2,w] R[b,w,d] Θ[a,s1,s2,b]"
    panel = panel_of(spec, rows="L Θ Θ R / L W1 W2 R / L t1 t2 R")
    nodes = named(panel)
    assert nodes["L"]["height"] > 2.5 * nodes["W1"]["height"]
    assert nodes["Θ"]["width"] > 2 * nodes["W1"]["width"]
    for edge in panel["edges"]:
        (x, y), (other_x, other_y) = edge["points"]
        assert min(abs(x - other_x), abs(y - other_y)) < 1e-4, edge
    assert crossings(panel) == 0


@pytest.mark.parametrize(
    ("spec", "view", "rows"),
    [
        ("(a,b) (b,c) (a,c)", "markov", "a b c"),
        ("(b|a) (c|a,b)", "directed", "a b c"),
        ("t[] = a[i,j] b[j,k] c[k,i]", "network", "a b c"),
    ],
)
def test_a_wire_goes_round_a_node_in_its_way(spec, view, rows):
    panel = panel_of(spec, view, rows=rows)
    assert len({named(panel)[name]["y"] for name in "abc"}) == 1
    assert sorted(len(edge["points"]) > 2 for edge in panel["edges"]) == [False, False, True]
    assert crossings(panel) == 0


@pytest.mark.parametrize(
    ("spec", "loops", "wires"),
    [
        ("t[] = A[i,i]", 1, 1),
        ("ρ[a,b] = M[a,b,k,k]", 1, 3),
        ("t[] = A[i,i,j,j]", 2, 2),
        ("d[i] = A[i,i]", 0, 3),
    ],
)
def test_a_trace_is_a_loop_and_a_diagonal_two_wires_to_a_copy_tensor(spec, loops, wires):
    panel = panel_of(spec)
    assert sum(edge["source"] == edge["target"] for edge in panel["edges"]) == loops
    assert len(panel["edges"]) == wires
    assert not any(
        LineString(a["points"]).crosses(LineString(b["points"])) for a, b in combinations(panel["edges"], 2)
    )


@pytest.mark.parametrize("seed", range(6))
def test_arrows_run_from_parents_and_the_markov_view_is_the_moral_graph(seed):
    parents = random_parents(random.Random(seed))
    hidden = [*parents][: seed % 2]
    graph = nx.DiGraph((parent, child) for child in parents for parent in parents[child])
    directed, moral = (panel_of(directed_spec(parents, hidden), view) for view in ("directed", "markov"))
    names = {node["id"]: node["modes"][0] for node in directed["nodes"]}
    assert sorted(
        (names[e["source"]], names[e["target"]]) for e in directed["edges"] if e["arrow"]
    ) == sorted(graph.edges)
    assert {node["modes"][0] for node in directed["nodes"] if node["fill"] == "grey"} == (
        parents.keys() - hidden if hidden else set()
    )
    assert {frozenset(edge["modes"]) for edge in moral["edges"]} == set(
        map(frozenset, nx.moral_graph(graph).edges)
    )


def test_a_directed_model_has_a_square_and_a_tensor_for_each_conditional():
    for panel in clear_scene("(c|a,b) (d|c)", "both")["panels"][-2:]:
        factors = [node["modes"] for node in panel["nodes"] if node["kind"] in ("factor", "tensor")]
        assert sorted("".join(sorted(modes)) for modes in factors) == ["a", "abc", "b", "cd"]


def test_groups_overlap_and_bend_round_a_node_that_is_not_theirs():
    found = regions(panel_of("(a,b,c) (b,c,d)", "markov", groups={"C_1": "a,b,c", "C_2": "b,c,d"}))
    assert found["abc"].overlaps(found["bcd"])
    (band,) = regions(panel_of("chain(a,b,c)", "markov", groups={"S": "a,c"})).values()
    assert band.area < 0.9 * band.convex_hull.area


def test_plates_nest_and_cross_with_their_labels_in_a_corner():
    panel = panel_of(LDA, "directed", plates={"N": "z,w", "M": "θ,z,w", "K": "β,w"}, rows=". . . β / α θ z w")
    found = regions(panel)
    assert found["wzθ"].contains(found["wz"].buffer(0.1))
    assert found["wβ"].overlaps(found["wz"])
    labels = {label["text"]: box(label) for label in panel["labels"] if label["role"] == "plate"}
    for name, members in {"N": "wz", "M": "wzθ", "K": "wβ"}.items():
        plate = found[members]
        assert plate.area > 0.99 * plate.envelope.area
        assert plate.contains(labels[name])
        gaps = [abs(a - b) for a, b in zip(plate.bounds, labels[name].bounds, strict=True)]
        assert max(min(gaps[::2]), min(gaps[1::2])) < 0.2


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        (LDA, {"plates": {"N": "θ,w"}, "rows": "α θ z w"}, 'the plate "N": "z" lies among its members'),
        ("(a,b) (b,c)", {}, "needs a Bayesian network"),
    ],
)
def test_what_cannot_be_drawn_is_named(spec, options, message):
    with pytest.raises(ia.InteractomeError, match=message):
        ia.draw(spec, "directed", **options)


@pytest.mark.parametrize(
    ("spec", "sign"), [(TRAIN, "≈"), ("H[i,j,k,l] = V[i,k,a] W[a,j,l]", "="), ("M[i,j] = A[i,r] B[r,j]", "=")]
)
def test_an_equation_has_the_same_legs_on_both_sides_of_its_sign(spec, sign):
    panel = panel_of(spec, "equation")
    (label,) = (label for label in panel["labels"] if label["role"] == "sign")
    ends = sorted((round(n["x"], 3), n["y"], n["modes"][0]) for n in panel["nodes"] if n["kind"] == "mode")
    left = [(y, name) for x, y, name in ends if x < label["x"]]
    assert label["text"] == sign
    assert left == [(pytest.approx(y, abs=0.15), name) for x, y, name in ends if x > label["x"]]
    assert Counter(node["kind"] for node in panel["nodes"] if node["x"] < label["x"])["tensor"] == 1


def test_the_sides_of_an_isometry_line_up_and_its_identity_is_a_bent_wire():
    style = {"I": "wire", "A,Ā": "triangle right"}
    left, right = clear_scene(ISOMETRY, between="=", style=style, rows="A b / Ā d")["panels"]
    for mode in "bd":
        heights = [named(side)[mode]["y"] + side["offset"][1] for side in (left, right)]
        assert heights[0] == pytest.approx(heights[1], abs=1e-4)
    sideways = max((LineString(wire(left, mode)["points"]) for mode in "as"), key=lambda line: line.length)
    assert sideways.bounds[0] < box(named(left)["A"]).bounds[0] - 0.4
    assert wire(right, "b")["points"][0] == wire(right, "d")["points"][0]
    assert named(right).keys() == {"b", "d"}


def test_each_core_of_a_train_comes_from_an_outline_and_a_cycle_of_cores_is_a_ring():
    _, network, cores = clear_scene("chain(1..4)", "steps")["panels"]
    assert len(network["groups"]) == sum(node["kind"] == "core" for node in cores["nodes"]) == 4
    bare = panel_of("chain(1..4)")
    kinds = {node["id"]: node["kind"] for node in bare["nodes"]}
    assert [[kinds[id_] for id_ in group["members"]] for group in bare["groups"]][::3] == [
        ["copy"],
        ["tensor"],
    ]
    cores = clear_scene("modes w,h,c,i; (w,h,i) (c,i) cyc(1..D)", "steps")["panels"][-1]
    assert [x["text"] for x in cores["labels"] if x["role"] == "caption"] == ["coarse-grained: tensor ring"]


@pytest.mark.parametrize(("count", "view"), [(10, "network"), (20, "interactions"), (20, "markov")])
def test_a_long_chain_is_folded_to_fit_a_column(count, view):
    scene = clear_scene(f"chain(1..{count})", view)
    assert scene["width"] <= 8.5 + 1e-4
    assert crossings(scene["panels"][0]) == 0


def test_the_views_of_a_folded_chain_are_stacked_and_it_offers_no_rows():
    first, second = clear_scene("chain(1..10)", "both")["panels"]
    assert first["offset"][0] == second["offset"][0]
    assert ia.draw("chain(1..10)", "network").rows is None


def test_the_bond_from_a_parent_meets_the_tip_of_a_triangle():
    spec, style = "ψ[i1..i4] = v[i1,i2,c] w[i3,i4,d] t[c,d]", {"v,w,t": "triangle up"}
    panel = panel_of(spec, style=style, rows="t / v w / i1..i4")
    child = named(panel)["v"]
    assert wire(panel, "c")["points"][0] == pytest.approx([child["x"], box(child).bounds[3]], abs=0.04)


def test_like_arrows_bow_alike_and_those_of_a_level_chain_stay_above_it():
    steps = "{ (a{k+1}|a{k}) (b{k+1}|b{k}) for k in 1..2 } { (x{k}|a{k},b{k}) for k in 1..3 }"
    panel = panel_of(steps, "directed", rows="a1..a3 / b1..b3 / x1..x3")
    arcs = [edge["points"] for edge in panel["edges"] if len(edge["points"]) > 2]
    bulges = [points[len(points) // 2][0] - points[0][0] for points in arcs]
    assert bulges == pytest.approx(bulges[:1] * 3, abs=1e-4)
    panel = panel_of("(b|a) (c|a,b) (d|a,b,c)", "directed", rows="a b c d")
    assert min(y for edge in panel["edges"] for _, y in edge["points"]) > named(panel)["a"]["y"] - 1e-4


def test_an_arrow_arcs_over_a_pinned_mode():
    pins = {"a": (0, 0), "b": (2, 0), "c": (4, 0)}
    nodes = named(panel_of("(b|a) (c|a,b)", "directed", positions=pins))
    assert {name: (node["x"], node["y"]) for name, node in nodes.items()} == pins


def test_graphs_on_two_sides_of_a_sign_keep_their_modes_in_place():
    left, right = clear_scene(["cyc(a,b,c,d)", "cyc(a,c,d)"], "markov", between=r"\Rightarrow")["panels"]
    assert all(named(left)[mode] == node for mode, node in named(right).items())
    assert left["offset"][1] == right["offset"][1]


def test_the_factors_of_a_kronecker_product_stand_above_each_other():
    nodes = named(panel_of("K[i,j,k,l] = A[i,k] B[j,l]", "equation"))
    assert nodes["A"]["x"] == pytest.approx(nodes["B"]["x"])
    assert nodes["A"]["y"] > nodes["K"]["y"] > nodes["B"]["y"]
