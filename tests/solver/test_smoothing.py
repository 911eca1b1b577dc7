"""Smoothing is the fit of the data with a little added to each cell, and an infinite score points to it."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from dense_oracle import margin_error
from planted import field_guide
from random_models import random_model

import interactome as ia


@pytest.mark.parametrize("seed", range(48))
def test_it_adds_the_same_to_each_cell_that_is_observed_and_possible(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng)
    impossible, missing = (rng.random(model.shape) < 0.15 * bool(seed & bit) for bit in (1, 2))
    impossible.flat[0] = missing.flat[0] = False
    data = rng.poisson(0.5, model.shape) * ~impossible
    data.flat[0] += 1
    method = "newton" if seed % 3 == 0 else "auto"
    fit = ia.fit(data, model, smoothing=2.5, impossible=impossible, missing=missing, method=method)
    seen = ~(impossible | missing)
    assert margin_error((data + 2.5 / seen.sum()) * seen, fit.to_dense() * seen, model) <= 1e-8
    assert np.array_equal(fit.to_dense() == 0, impossible)


@pytest.mark.parametrize("spec", ["cyc(1..D)", "cp(3)"])
def test_held_out_records_of_many_columns_get_a_finite_score(spec):
    frame = field_guide(np.random.default_rng(0), 30, 40, 300)
    unseen = frame.apply(np.random.default_rng(0).permutation).iloc[:20]
    fit = ia.fit(frame, spec, value=False, smoothing=2, starts=1)
    assert fit.margin() == pytest.approx(302)
    assert fit.score(unseen, value=False).kl < math.inf
    if not fit.model.hidden:
        counts = pd.crosstab(frame.x0, frame.x1)
        np.testing.assert_allclose(fit.margin("x0", "x1"), counts + 2 / counts.size, atol=1e-5)


def test_records_with_a_few_gaps_agree_with_the_dense_tensor(monkeypatch):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(4, size=(25, 4)).astype(str), columns=list("abcd")).assign(n=3.0)
    frame.loc[:2, "n"] = np.nan
    frame = frame.query("a != '0' or c != '0'")
    options = {"value": "n", "smoothing": 30, "impossible": pd.DataFrame({"a": ["0"], "c": ["0"]})}
    with pytest.warns(ia.InteractomeWarning):
        dense = ia.fit(frame, "chain(1..D)", **options)
        monkeypatch.setattr("interactome.solver.methods.em.is_small", lambda shape: False)
        rows = ia.fit(frame, "chain(1..D)", **options)
    assert rows.iterations != dense.iterations and rows.n_missing == dense.n_missing > 0
    np.testing.assert_allclose(rows.to_dense(), dense.to_dense(), rtol=1e-5)


def test_hidden_modes_with_impossible_cells():
    mask = np.eye(4, dtype=bool)
    data = np.random.default_rng(0).poisson(1, (4, 4)) * ~mask
    fit = ia.fit(data, "cp(1)", impossible=mask, smoothing=6)
    expected = ia.fit((data + 0.5) * ~mask, "body(1)", impossible=mask)
    np.testing.assert_allclose(fit.to_dense(), expected.to_dense(), rtol=1e-3)


@pytest.mark.parametrize("as_array", [False, True])
def test_an_infinite_score_names_a_cell_its_cause_and_smoothing(as_array, tables):
    frame = pd.read_csv(tables / "titanic.csv")
    fit = ia.fit(frame, "body(2)")
    frame.loc[(frame.Class == "Crew") & (frame.Sex == "Male") & (frame.Age == "Child"), "Freq"] = 1
    data = ia.fit(frame, "body(4)").to_dense() if as_array else frame
    words = r"2 cells .*Class=Crew, Sex=Male, Age=Child.*nothing with Class=Crew and Age=Child.*smoothing="
    with pytest.warns(ia.InteractomeWarning, match=words) as caught:
        assert fit.score(data).kl == math.inf
    assert caught[0].filename == __file__


@pytest.mark.parametrize("smoothing", [-1, math.nan, math.inf, True, "1"])
def test_bad_smoothing(smoothing):
    with pytest.raises(ia.InteractomeError, match="imaginary observations"):
        ia.fit([[1, 2], [3, 4]], "body(1)", smoothing=smoothing)


@pytest.mark.parametrize("options", [{}, {"method": "newton"}, {"missing": [[0, 0], [0, 1]]}])
def test_it_hides_no_negative_cell(options):
    with pytest.raises(ia.DataError, match="negative"):
        ia.fit([[1, -1], [3, 4]], "body(1)", smoothing=100, **options)


def test_the_commands(run, tables, tmp_path):
    path = tables / "titanic.csv"
    assert "32 added to the total" in run("fit", path, "body(4)", "--smoothing", 32, "-o", "a.fit").out
    fit = ia.load(tmp_path / "a.fit")
    assert (fit.smoothing, fit.to_dense().min()) == (32, pytest.approx(1))
    rows = json.loads(run("compare", path, "body(4)", "--smoothing", 32, "--json").out)["rows"]
    assert rows[0]["g2"] == pytest.approx(fit.score(path).g2)
