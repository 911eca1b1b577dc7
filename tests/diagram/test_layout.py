"""Shapes, symmetry, repeatability and pins."""

import os
import random
import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
from scene_checks import crossings, faults, random_spec, scene_of
from shapely import LineString

import interactome as ia
from interactome.model import Model


def places(panel, *kinds):
    return {tuple(n["modes"]): complex(n["x"], n["y"]) for n in panel["nodes"] if n["kind"] in kinds}


def mode_points(spec, **options):
    return np.array(list(places(scene_of(spec, "interactions", **options)["panels"][0], "mode").values()))


def sorted_distances(panel):
    points = np.array([complex(node["x"], node["y"]) for node in panel["nodes"]])
    distances = np.sort(np.abs(points[:, None] - points).ravel())
    return distances / distances[-1]


@pytest.mark.parametrize("count", [3, 4, 7])
def test_a_cycle_is_a_regular_polygon_numbered_clockwise(count):
    corners = mode_points(f"cyc(1..{count})")
    corners -= corners.mean()
    assert corners[1:] / corners[:-1] == pytest.approx(np.exp(-2j * np.pi / count), abs=1e-4)


def test_a_cycle_stays_regular_with_trees_on_it():
    points = mode_points("cyc(1..5) (1,6) (3,7,8)")
    radii = np.abs(points - points[:5].mean())
    assert radii[:5] == pytest.approx(radii[0], abs=1e-4)
    assert radii[5:].min() > radii[0]


def test_a_chain_is_level_and_runs_left_to_right():
    steps = np.diff(mode_points("chain(1..6)"))
    assert steps == pytest.approx(abs(steps[0]), abs=1e-4)


def test_a_grid_is_square_to_the_page_and_reads_in_rows():
    sites = mode_points("modes 1..12; grid(4)").reshape(3, 4)
    step = abs(sites[0, 1] - sites[0, 0])
    assert np.diff(sites, axis=1) == pytest.approx(step, abs=1e-4)
    assert np.diff(sites, axis=0) == pytest.approx(-1j * step, abs=1e-4)


@pytest.mark.parametrize(
    ("spec", "order"),
    [
        ("modes 1..9; tree(3)", 3),
        ("modes 1..6; star(1)", 5),
        ("modes 1..4; body(2)", 3),
        ("modes 1..4; body(3)", 4),
        ("modes 1..5; body(2)", 5),
    ],
)
def test_symmetric_graphs_look_symmetric(spec, order):
    points = np.array(list(places(scene_of(spec, "interactions")["panels"][0], "mode", "factor").values()))
    points -= points.mean()
    for image in (points * np.exp(2j * np.pi / order), -points.conj()):
        assert np.abs(image[:, None] - points).min(axis=1).max() < 1e-2


@pytest.mark.parametrize(
    "spec",
    ["modes 1..9; tree(3)", "modes 1..6; grid(3)", "modes 1..4; body(3)", *map(random_spec, range(14))],
)
def test_renaming_and_reordering_modes_gives_the_same_picture(spec):
    model = ia.parse(spec)
    shuffled = random.Random(1).sample(range(len(model.modes)), len(model.modes))
    terms = [tuple(sorted(shuffled[axis] for axis in term)) for term in model.term_axes]
    twin = Model("abcdefghij"[: len(model.modes)], terms)
    first, second = (scene_of(each, "interactions")["panels"][0] for each in (model, twin))
    assert sorted_distances(first) == pytest.approx(sorted_distances(second), abs=1e-4)


@pytest.mark.parametrize(
    "spec", ["cyc(1..4)", "chain(1..4)", "modes 1..9; tree(3)", random_spec(0), random_spec(2)]
)
def test_nodes_keep_their_places_whichever_views_are_asked_for(spec):
    interactions, network, cores = scene_of(spec)["panels"]
    assert places(interactions, "factor").items() <= places(network, "tensor").items()
    assert places(interactions, "mode") == places(network, "mode") | places(network, "copy")
    assert set(places(cores, "core").values()) <= {complex(n["x"], n["y"]) for n in network["nodes"]}
    seen = {}
    for panel in (interactions, network, cores):
        assert scene_of(spec, panel["view"], legs="circled")["panels"][0]["nodes"] == panel["nodes"]
        for node in panel["nodes"]:
            assert seen.setdefault(node["id"], (node["x"], node["y"])) == (node["x"], node["y"])


@pytest.mark.parametrize(
    "spec", ["modes 1..4; body(3)", "(a,b,c) (c,d,e) (e,f,a)", "(1,2,4) (1,3,4) (2,3,4)"]
)
def test_the_cores_of_a_symmetric_figure_lie_symmetrically(spec):
    panel = scene_of(spec, "cores")["panels"][0]
    points = np.array(list(places(panel, "core").values()))
    points -= points.mean()
    mirrored = [(points / axis).conj() * axis for axis in points]  # in the line through each core
    assert any(np.abs(image[:, None] - points).min(axis=1).max() < 1e-2 for image in mirrored)
    assert crossings(panel) == 0


@pytest.mark.parametrize(
    "spec",
    [
        "modes 1..4; body(3)",
        "(d,h,m) (d,l) (h,l) - (d,m)",
        "(a,b,c) (a,d) (b,d,e) (e,f) (c,f,g) (g,h) (h,a) (d,g)",
        "(a,b) (b,c) (b,d) (d,e) (d,f) (f,g)",
        "cyc(1..6) star(7: 1..6)",
    ],
)
def test_open_legs_are_short_and_cross_nothing(spec):
    _, network, cores = scene_of(spec)["panels"]
    ends = {node["id"] for node in cores["nodes"] if node["kind"] == "mode"}
    assert max(LineString(edge["points"]).length for edge in cores["edges"] if edge["target"] in ends) < 1.3
    assert crossings(network) == 0


@pytest.mark.parametrize(
    "spec", ["modes 1..5; body(3)", "modes 1..7; body(2)", "modes 1..6; body(2) - (1,2)"]
)
def test_no_three_wires_cross_in_one_point(spec):
    wires = [LineString(edge["points"]) for edge in scene_of(spec, "interactions")["panels"][0]["edges"]]
    points = [one.intersection(other) for one, other in combinations(wires, 2) if one.crosses(other)]
    assert min(one.distance(other) for one, other in combinations(points, 2)) > 0.1


def test_views_lie_further_apart_than_the_parts_of_one_view():
    panels = scene_of("modes 1..3; body(1)")["panels"]
    xs = np.array([sorted({node["x"] + panel["offset"][0] for node in panel["nodes"]}) for panel in panels])
    assert (xs[1:, 0] - xs[:-1, -1]).min() > 2 * np.diff(xs).max()


def test_every_process_writes_the_same_bytes():
    script = f"""
import hashlib, interactome as ia
diagram = ia.draw({random_spec(0)!r}, "steps", title="Größe")
print([hashlib.sha256(diagram.to_bytes(f)).hexdigest() for f in ("svg", "pdf", "png", "tex", "json")])
print(ia.draw("(z|π) (x|z,μ,Σ)", "directed", plates={{"N": "z,x"}}).to_bytes("json"))
"""
    command = [sys.executable, "-c", script]
    runs = [
        subprocess.Popen(command, env=os.environ | {"PYTHONHASHSEED": seed}, stdout=subprocess.PIPE)
        for seed in ("1", "2")
    ]
    first, second = (run.communicate()[0] for run in runs)
    assert [run.returncode for run in runs] == [0, 0]
    assert first == second != b""


def test_pins_with_room_are_kept_exactly():
    pins = {"a": (0, 0), "b": (4, 0), "c": (8, 0), ("a", "d"): (0, -3)}
    scene = scene_of("cyc(a,b,c,d) (a,c) (e,f)", positions=pins)
    found = places(scene["panels"][0], "mode", "factor")
    assert [found[tuple(key)] for key in pins] == [complex(*at) for at in pins.values()]
    assert faults(scene) == []
    assert max(len(edge["points"]) for edge in scene["panels"][0]["edges"]) > 2  # (a,c) arcs over b


def test_pins_too_close_together_keep_their_shape():
    pins = {1: (0, 0), 2: (0.1, 0), 3: (0.1, 0.1), 4: (0, 0.1)}
    points = mode_points("modes 1..4; body(2)", positions=pins)
    assert points / points[1] == pytest.approx([0, 1, 1 + 1j, 1j], abs=1e-4)
    assert faults(scene_of("modes 1..4; body(2)", positions=pins)) == []


@pytest.mark.parametrize("seed", range(8))
def test_random_pins_keep_it_clear(seed):
    rng, model = random.Random(seed), ia.parse(random_spec(seed))
    count = rng.randint(1, len(model.modes))
    cells = rng.sample([(2 * x, 2 * y) for x in range(4) for y in range(4)], count)
    assert (
        faults(scene_of(model, positions=dict(zip(rng.sample(model.modes, count), cells, strict=True)))) == []
    )
