"""What was released keeps working. The files in released/ are added to, and never written again."""

import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import interactome as ia
from interactome.cli.main import interactome as group
from interactome.playground.app import create_app
from interactome.solver.iteration import Settings

RELEASED = Path(__file__).parent / "released"
SURFACE = json.loads((RELEASED / "surface.json").read_text(encoding="utf-8"))
FITS = json.loads((RELEASED / "fits.json").read_text(encoding="utf-8"))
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
    table = [[10, 30], [30, 10]]
    fit, comparison, suggestion = ia.fit(table, "body(1)"), ia.compare(table, ["body(1)"]), ia.suggest(table)
    return {
        "model": fit.model,
        "fit": fit,
        "score": fit.score(table),
        "completion": ia.complete([[1, 2], [2, None]], "body(1)"),
        "comparison": comparison,
        "row": comparison[0],
        "suggestion": suggestion,
        "step": suggestion.path[0],
        "decomposition": ia.legendre(table, [(0, 1)]),
        "network": ia.tensor_network(fit),
        "diagram": ia.draw(fit),
        "picture": ia.plot(fit),
        "spec error": ia.SpecError(),
    }


@pytest.mark.parametrize("released", SURFACE["functions"], ids=lambda text: text.partition("(")[0])
def test_functions(released):
    assert_takes_every_call(getattr(ia, released.partition("(")[0]), released)


@pytest.mark.parametrize("name", SURFACE["classes"])
def test_classes_keep_their_bases(name):
    assert set(SURFACE["classes"][name]) <= {base.__name__ for base in getattr(ia, name).__mro__}


@pytest.mark.parametrize("kind", SURFACE["results"])
def test_attributes_and_methods(results, kind):
    for released in SURFACE["results"][kind]:
        name, is_method, _ = released.partition("(")
        found = getattr(results[kind], name)
        assert inspect.ismethod(found) == bool(is_method)
        if is_method:
            assert_takes_every_call(found, released)


@pytest.mark.parametrize("command", SURFACE["commands"])
def test_flags_and_their_choices(command):
    params = {flag: p for p in group.get_command(None, command).params for flag in p.opts + p.secondary_opts}
    for released in SURFACE["commands"][command]:
        flag, _, choices = released.partition("=")
        assert flag in params
        assert not choices or set(choices.split("|")) <= set(params[flag].type.choices)


def test_routes():
    served = {f"{method} {route.path}" for route in create_app().routes for method in route.methods}
    assert set(SURFACE["routes"]) <= served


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
