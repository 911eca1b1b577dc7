"""The guarantees of a diagram, checked on its JSON scene with shapely."""

import random

import pytest
from scene_checks import crossings, faults, is_planar, random_spec, scene_of

import interactome as ia
from interactome.model import Model

NEVER_CROSSED = [
    *(f"chain(1..{n})" for n in (2, 3, 7)),
    *(f"cyc(1..{n})" for n in (3, 4, 5, 12)),
    *(f"modes 1..{n}; star(1)" for n in (4, 5, 6, 9, 16, 60)),
    *(f"modes 1..{n}; tree({k})" for n, k in ((8, 2), (13, 2), (7, 3), (9, 3), (27, 3), (16, 4))),
    *(f"modes 1..{n}; grid({k})" for n, k in ((6, 2), (9, 3), (20, 5))),
    "cyc(1,3,2,4)",
    "modes 1..4; body(1)",
    "(a)",
    "(w,h,i) (c,i)",
]
OTHER_FAMILIES = [
    *(
        f"modes 1..{n}; body({m})"
        for n, m in ((4, 2), (4, 3), (4, 4), (5, 2), (5, 3), (6, 2), (6, 5), (10, 2))
    ),
    "cyc(1..5) (1,6) (3,7,8) (8,9)",
    "(d,h,m) (d,l) (h,l) - (d,m)",
    "cyc(1..3) chain(4..6) (7,8,9,10) (11)",
]
NAMES = [
    "Hair colour",
    "day",
    "Größe",
    "α",
    "a",
    "x_1",
    "x2",
    "A rather long name, with a comma",
    "$5 & 10%",
    "Sex",
]


@pytest.mark.parametrize("spec", NEVER_CROSSED)
def test_simple_families_are_clear_and_have_no_crossing_in_any_view(spec):
    scene = scene_of(spec)
    assert faults(scene) == []
    assert {crossings(panel) for panel in scene["panels"]} == {0}


@pytest.mark.parametrize("spec", OTHER_FAMILIES)
def test_other_families_are_clear_and_planar_where_they_can_be(spec):
    scene = scene_of(spec)
    assert faults(scene) == []
    assert (crossings(scene["panels"][0]) == 0) == is_planar(ia.parse(spec))


def test_random_specs_are_clear_and_nearly_all_planar_ones_have_no_crossing():
    uncrossed = []
    for spec in map(random_spec, range(200)):
        scene = scene_of(spec)
        assert faults(scene) == [], spec
        if is_planar(ia.parse(spec)):
            uncrossed.append(crossings(scene["panels"][0]) == 0)
    assert len(uncrossed) > 100
    assert sum(uncrossed) >= 0.95 * len(uncrossed)


@pytest.mark.parametrize("seed", range(15))
def test_random_trees_have_no_crossing_in_any_view(seed):
    rng = random.Random(seed)
    terms, count = [], 1
    for _ in range(rng.randint(3, 10)):
        fresh = rng.choice([1, 1, 2, 3])
        terms.append((rng.randint(1, count), *range(count + 1, count + 1 + fresh)))
        count += fresh
    scene = scene_of(" ".join(map(str, terms)))
    assert faults(scene) == []
    assert {crossings(panel) for panel in scene["panels"]} == {0}


@pytest.mark.parametrize("seed", range(1000, 1025))
def test_long_names_removed_terms_and_every_option_keep_it_clear(seed):
    rng = random.Random(seed)
    plain = ia.parse(random_spec(seed))
    inner = [term for term in plain.term_axes if len(term) > 1 and term not in plain.factor_axes]
    terms = set(plain.term_axes) - set(rng.sample(inner, min(len(inner), 2)))
    model = Model(
        rng.sample(NAMES, len(plain.modes)), terms, [rng.choice([2, 40, 1000]) for _ in plain.modes]
    )
    options = {"sizes": True, "factor_labels": True, "title": "A title " * rng.randint(1, 30)}
    assert faults(scene_of(model, terms="all" if len(inner) < 12 else "maximal", **options)) == []


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (
            lambda panel: panel["nodes"][0].update(x=panel["nodes"][1]["x"], y=panel["nodes"][1]["y"]),
            "overlap",
        ),
        (lambda panel: panel["edges"][0].update(source=panel["edges"][5]["source"]), "passes"),
        (lambda panel: panel["edges"].append(panel["edges"][0]), "lie on each other"),
        (lambda panel: panel["labels"][0].update(width=2), "touches wire"),
        (lambda panel: panel["groups"][0]["members"].pop(), "takes in"),
        (lambda panel: panel.update(offset=[0, 0]), "clipped"),
    ],
)
def test_the_checker_notices_a_spoilt_scene(spoil, complaint):
    scene = scene_of("cyc(1..4)", "network")
    spoil(scene["panels"][0])
    assert any(complaint in fault for fault in faults(scene))
