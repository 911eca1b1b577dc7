"""What was released keeps working. The files in released/ are added to, and never written again."""

import inspect
import json
import pkgutil
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import released_surface

import interactome as ia
from interactome.cli.main import interactome as group
from interactome.integrations.blocks import draw_block, read_block
from interactome.playground.app import create_app
from interactome.solver.iteration import Settings

RELEASED = Path(__file__).parent / "released"
FIRST, SECOND, SPECS, *_FITS = (
    json.loads((RELEASED / f"{name}.json").read_text(encoding="utf-8"))
    for name in ("surface", "surface_2", "specs_2", "fits", "fits_2")
)
FITS = _FITS[0] | _FITS[1]
# What None stands for with every released spec, none of which has a hidden mode.
LIMITS = dict(zip(("tol", "max_iter"), Settings().limits(has_hidden=False), strict=True))


def assert_takes_every_call(function, released):
    """Arguments keep their names, places and defaults, and any further one is optional."""
    names = {}
    exec(f"def {released}: pass", names)
    old = inspect.signature(names[released.partition("(")[0]]).parameters
    new = inspect.signature(function).parameters
    for place, (name, was) in enumerate(old.items()):
        assert new[name].kind == was.kind, name
        assert was.kind == was.KEYWORD_ONLY or list(new)[place] == name
        default = LIMITS.get(name) if new[name].default is None and was.default else new[name].default
        assert was.default is was.empty or default == was.default, name
    assert all(now.default is not now.empty for name, now in new.items() if name not in old)


@pytest.fixture(scope="module")
def results():
    return released_surface.results()


def in_each_release(part):
    return [*FIRST[part].items(), *SECOND[part].items()]


@pytest.mark.parametrize(
    "released", FIRST["functions"] + SECOND["functions"], ids=lambda text: text.partition("(")[0]
)
def test_functions(released):
    assert_takes_every_call(getattr(ia, released.partition("(")[0]), released)


@pytest.mark.parametrize(("name", "bases"), in_each_release("classes"))
def test_classes_keep_their_bases(name, bases):
    assert set(bases) <= {base.__name__ for base in getattr(ia, name).__mro__}


@pytest.mark.parametrize(("kind", "members"), in_each_release("results"))
def test_attributes_and_methods(results, kind, members):
    for released in members:
        name, is_method, _ = released.partition("(")
        found = getattr(results[kind], name)
        assert inspect.ismethod(found) == bool(is_method)
        if is_method:
            assert_takes_every_call(found, released)


@pytest.mark.parametrize(("command", "flags"), in_each_release("commands"))
def test_flags_and_their_choices(command, flags):
    params = {flag: p for p in group.get_command(None, command).params for flag in p.opts + p.secondary_opts}
    for released in flags:
        flag, _, choices = released.partition("=")
        assert flag in params
        assert not choices or set(choices.split("|")) <= set(params[flag].type.choices)


def test_routes():
    served = {f"{method} {route.path}" for route in create_app().routes for method in route.methods}
    assert set(FIRST["routes"] + SECOND["routes"]) <= served


@pytest.mark.parametrize("name", FITS)
def test_a_saved_fit_of_any_version_opens_whole(name):
    fit, was = ia.load(RELEASED / f"{name}.fit"), FITS[name]
    assert fit.model == ia.parse(was["spec"]) and list(fit.dims) == was["dims"]
    assert {mode: list(labels) for mode, labels in fit.levels.items()} == was["levels"]
    assert (fit.converged, fit.iterations, fit.n_missing) == (True, was["iterations"], was["n_missing"])
    np.testing.assert_allclose(fit.to_dense(), was["cells"], rtol=1e-12)
    for factor, values in zip(fit.factors.values(), was["factors"], strict=True):
        np.testing.assert_allclose(factor, values, rtol=1e-9)


def test_version_1_fits_keep_zeros_dates_and_removed_terms():
    assert (ia.load(RELEASED / "zeros.fit").to_dense()[1, 0] == 0).all()
    assert ia.load(RELEASED / "removed_term.fit").model.removed == (("a", "b"),)
    days = ia.load(RELEASED / "dates.fit").to_dense().indexes["day"]
    assert list(days) == list(pd.date_range("2024-02-28", periods=3))


@pytest.mark.parametrize("name", _FITS[1])
def test_version_2_fits_keep_their_starts_smoothing_and_notes(name):
    fit, was = ia.load(RELEASED / f"{name}.fit"), FITS[name]
    assert [fit.starts and list(fit.starts), fit.smoothing] == [was["starts"], was["smoothing"]]
    assert list(fit.notes) == was["notes"]


@pytest.mark.filterwarnings("ignore::interactome.InteractomeWarning")
def test_every_spec_keeps_its_meaning():
    assert {spec: released_surface.meaning(spec) for spec in SPECS} == SPECS


@pytest.mark.parametrize("was", SECOND["pictures"], ids=lambda was: str(was["spec"]))
def test_pictures_keep_their_keys_ids_and_style_names(was):
    now = released_surface.picture_names(was["spec"], was["options"])
    assert {kind: set(names) - now[kind] for kind, names in was["names"].items()} == {
        kind: set() for kind in now
    }


@pytest.mark.parametrize("line", SECOND["reports"])
def test_json_reports_keep_their_keys(run, tables, line):
    shutil.copy(tables / "ucb_admissions.csv", "table.csv")
    cells = [(a, b, 3 + i * j + i) for i, a in enumerate("xyzw") for j, b in enumerate("uvts")]
    Path("gaps.csv").write_text("a,b,n\nx,u,\n" + "".join(f"{a},{b},{n}\n" for a, b, n in cells[1:]))
    report = json.loads(run(*line.split(), "--json").out)
    assert set(SECOND["reports"][line]) <= released_surface.key_paths(report)


def test_blocks_keep_their_options():
    for name in SECOND["block options"]:
        with pytest.raises(ia.InteractomeError) as caught:  # the spec fails, so that nothing is drawn
            draw_block(read_block([f":{name}:", "(a,,b)"], 1, line=0))
        assert "there is no option" not in str(caught.value)


def test_extras_and_ways_in(repository):
    project = tomllib.loads((repository / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert set(SECOND["extras"]) <= set(project["optional-dependencies"])
    targets = [project["scripts"]["interactome"], project["entry-points"]["pygments.lexers"]["interactome"]]
    for target in [
        *targets,
        "interactome.sphinx:setup",
        "interactome:makeExtension",
        "interactome:load_ipython_extension",
    ]:
        assert callable(pkgutil.resolve_name(target))
