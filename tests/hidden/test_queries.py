"""Putting a fit to use: conditionals, new levels, factors by name, and scores with unanswered items."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import xarray as xr

import interactome as ia

SPECS = [
    "body(2)",
    "cp(2)",
    "tt(2)",
    "(c|a,b)",
    "hidden z=2; (a|z) (b|z) (c|b,z)",
    "hidden r=2; P[a,b,c] = A[a,r] A[c,r] B[r,b]",
]
LEVELS = {"a": list("xyz"), "b": [10, 20], "c": list("xyz")}


@pytest.fixture(scope="module")
def table():
    counts = np.random.default_rng(0).poisson(np.random.default_rng(1).gamma(2, 10, (3, 2, 3)))
    return xr.DataArray(counts, LEVELS).rename("n").to_dataframe().reset_index()


@pytest.fixture(scope="module", params=SPECS)
def fit(request, table, tmp_path_factory):
    """Saved and opened again, since a saved fit can do it all. Its modes are not in the data's order."""
    path = tmp_path_factory.mktemp("queries") / "saved.fit"
    ia.fit(table[["c", "a", "b", "n"]], f"modes a,b,c; {request.param}", starts=1, tol=1e-2).save(path)
    return ia.load(path)


def whole(fit):
    """The joint tensor on the model's modes, by einsum."""
    modes = fit.model.all_modes
    operands = [x for names, array in fit.factors.items() for x in (array, list(map(modes.index, names)))]
    return np.einsum(*operands, range(len(modes)))


def margin_at(fit, row, query=()):
    joint, modes = whole(fit), fit.model.all_modes
    for axis, mode in enumerate(modes):
        if pd.notna(row.get(mode)):
            is_level = np.array(fit.levels.get(mode, range(joint.shape[axis]))) == row[mode]
            joint = np.moveaxis(np.moveaxis(joint, axis, -1) * is_level, -1, axis)
    return np.einsum(joint, range(len(modes)), list(map(modes.index, query)))


def random_rows(fit, modes, n=12):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({mode: rng.choice(fit.levels.get(mode, 2), n) for mode in modes}, range(n, 0, -1))
    return rows.mask(rng.random(rows.shape) < 0.3)


def test_any_modes_given_any_others(fit):
    modes = fit.model.all_modes
    rows = random_rows(fit, modes)
    for query in [*zip(modes), *itertools.permutations(modes[-2:])]:
        for given in rows.drop(columns=list(query)), rows:
            joints = np.array([margin_at(fit, row, query).ravel() for _, row in given.iterrows()])
            found = fit.conditional(*query, given=given)
            np.testing.assert_allclose(found, joints / joints.sum(axis=1, keepdims=True))
            assert found.index.equals(rows.index) and found.columns.names == list(query)


def test_the_forms_of_what_is_given(fit):
    polars = pytest.importorskip("polars")
    given = {"a": ["x", None, "z"], "b": 20}
    expected = fit.conditional("c", given=pd.DataFrame(given).assign(id=[1, 2, 3]))
    assert list(expected.columns) == LEVELS["c"]
    np.testing.assert_allclose(fit.conditional("c", given=given), expected)
    np.testing.assert_allclose(fit.conditional("c", given={"b": 20}), expected.iloc[1])
    np.testing.assert_allclose(fit.conditional("c", given=[[None, "x", 20]]), expected[:1])
    for frame in polars.DataFrame(given), polars.LazyFrame(given):
        found = fit.conditional("c", given=frame)
        assert found.columns == ["c=x", "c=y", "c=z"] and np.allclose(found.to_numpy(), expected)
    np.testing.assert_allclose(fit.conditional("c"), fit.margin("c") / fit.margin())


def test_at_takes_a_hidden_mode(fit):
    rows = random_rows(fit, fit.model.all_modes[:4], 30).dropna()
    np.testing.assert_allclose(fit.at(rows), [margin_at(fit, row) for _, row in rows.iterrows()])
    assert fit.at(rows.iloc[0].to_dict()) == pytest.approx(margin_at(fit, rows.iloc[0]))


def test_a_column_for_a_hidden_mode_is_not_scored_in_silence(table):
    fit = ia.fit(table, "cp(2)", starts=1, tol=1e-2)
    for data in table.assign(r=0), table.assign(r=0).set_index([*"abcr"]).n.to_xarray():
        with pytest.warns(ia.InteractomeWarning, match='"r" is a hidden mode'):
            assert fit.score(data).kl == pytest.approx(fit.score(table).kl)
    with pytest.warns(ia.InteractomeWarning, match="levels in impossible= are not used"):
        ia.fit(table[1:], "cp(2)", starts=1, tol=1, impossible=table[:1].drop(columns="n").assign(r=0))


def test_questions_that_have_no_plain_answer(tables):
    fit = ia.fit(tables / "titanic.csv", "body(2)")
    with pytest.warns(ia.InteractomeWarning, match="no chance to 1 row, the first at position 1"):
        found = fit.conditional("Survived", given={"Class": ["1st", "Crew"], "Age": "Child"})
    assert np.isnan(found).tolist() == [[False, False], [True, True]]
    with pytest.warns(ia.InteractomeWarning, match="is itself given"):
        assert fit.conditional("Sex", given={"Sex": "Male"}).tolist() == [1, 0]
    for given, words in [
        ({"Clas": "1st"}, 'Did you mean "Class"'),
        ({"Class": "4th"}, "no level '4th'"),
        (pd.DataFrame({"x": [1]}), "no column"),
    ]:
        with pytest.raises(ia.DataError, match=words):
            fit.conditional("Sex", given=given)


def test_the_score_of_rows_with_unanswered_items(fit, table):
    rows = random_rows(fit, "abc", 40).dropna(how="all").assign(n=2)
    score, complete = fit.score(rows, na="missing"), fit.score(table)
    expected = 2 * sum(np.log(margin_at(fit, row) / fit.margin()) for _, row in rows.iterrows())
    n_free = len(table) - complete.df - 1
    assert score.log_likelihood == pytest.approx(expected)
    assert (score.aic, score.bic) == pytest.approx(
        -2 * expected + n_free * np.array([2, np.log(2 * len(rows))])
    )
    assert [score.to_dict()[name] for name in ("g2", "x2", "p")] == [None] * 3
    assert complete.log_likelihood == pytest.approx(table.n @ np.log(fit.at(table) / fit.margin()))
    with pytest.raises(ia.DataError, match="unanswered"):
        fit.residuals(rows, na="missing")


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(0)
    chances = np.array([[0.9, 0.8, 0.2, 0.7, 0.1], [0.2, 0.1, 0.7, 0.4, 0.8]])[(rng.random(300) < 0.35) * 1]
    answers = pd.DataFrame((rng.random(chances.shape) < chances) * 1.0, columns=list("abcde"))
    return answers.mask(rng.random(answers.shape) < 0.1)


def test_stepmix_agrees_on_a_survey_with_unanswered_items(survey):
    other = pytest.importorskip("stepmix").StepMix(
        2, measurement="binary_nan", abs_tol=1e-13, random_state=0, progress_bar=0
    )
    other.fit(survey)
    for spec in "cp(2)", "hidden r=2; (a|r) (b|r) (c|r) (d|r) (e|r)":
        fit = ia.fit(survey, spec, na="missing", value=False, starts=1, tol=1e-8)
        score = fit.score(survey, na="missing", value=False)
        assert score.log_likelihood == pytest.approx(other.score(survey) * len(survey))
        assert (score.aic, score.bic) == pytest.approx((other.aic(survey), other.bic(survey)))
        classes = other.predict_proba(survey)[:, np.argsort(-other.weights_)]
        np.testing.assert_allclose(fit.conditional("r", given=survey), classes, atol=1e-4)


def test_the_commands_on_unanswered_items(run, survey):
    survey.to_csv("survey.csv", index=False)
    options = ("--na", "missing", "--starts", 1)
    status, out, _ = run("fit", "survey.csv", "cp(2)", *options, "--posterior", "classes.csv")
    assert status == 0 and "Log-likelihood" in out and not any(word in out for word in ("G²", "X²", " nan"))
    written, fit = pd.read_csv("classes.csv"), ia.fit("survey.csv", "cp(2)", na="missing", starts=1)
    pd.testing.assert_frame_equal(written[list("abcde")], survey)
    np.testing.assert_allclose(written[["r=0", "r=1"]], fit.conditional("r", given=survey))
    specs = ("body(1)", "(b|a) (c|a)", "(a,b) (a,c)", "cp(2)")
    header, *lines = run("compare", "survey.csv", *specs, *options).out.splitlines()
    assert header.split() == ["parameters", "KL", "log-likelihood", "AIC", "BIC", "spec"] and "*" in lines[3]
    rows = json.loads(run("compare", "survey.csv", *specs, *options, "--json").out)["rows"]
    assert rows[1]["log_likelihood"] == pytest.approx(rows[2]["log_likelihood"]) and rows[1]["g2"] is None
    assert "unanswered" in run("suggest", "survey.csv", "--na", "missing").err


def test_folding_in_the_fitted_data_changes_nothing(table):
    for spec in SPECS:
        fit = ia.fit(table, spec, starts=1, tol=1e-7)
        folded = fit.fold_in(table.assign(b=table.b + 1, n=2 * table.n), along="b")
        assert folded.converged and folded.levels["b"] == (11, 21)
        np.testing.assert_allclose(folded.to_dense(), 2 * fit.to_dense(), rtol=1e-3)


def test_folding_in_keeps_the_other_factors_and_meets_the_new_margin(fit, table, tmp_path):
    rng = np.random.default_rng(2)
    new = pd.concat(table[table.b == 10].assign(b=b, n=rng.poisson(9, 9)) for b in (1, 2, 3))[::-1]
    fit.fold_in(new, along="b").save(tmp_path / "folded.fit")
    folded = ia.load(tmp_path / "folded.fit")
    assert folded.levels == fit.levels | {"b": (1, 2, 3)}
    for modes, factor in fit.factors.items():
        if modes and "b" not in modes:
            np.testing.assert_allclose(folded.factors[modes], factor, rtol=1e-12)
    assert folded.margin() == pytest.approx(new.n.sum())
    totals = new.groupby("b").n.sum()[list(folded.levels["b"])]
    np.testing.assert_allclose(folded.margin("b"), totals, rtol=0.1 if "z" in fit.model.hidden else 1e-4)


@pytest.mark.parametrize("form", [np.array, scipy.sparse.coo_array])
def test_folding_in_is_the_transform_of_a_factorisation(form):
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.gamma(1, 3, (25, 3)) @ rng.gamma(1, 1, (3, 12)))
    counts[:20, 5] = 0  # a word that only the new samples have
    fit = ia.fit(counts[:20], "hidden r=3; V[s,f] = W[s,r] H[r,f]", starts=1)
    with pytest.warns(ia.InteractomeWarning, match="where the fit is zero"):
        folded = fit.fold_in(form(counts[20:]), along="s", tol=1e-9)
    topics, weights = fit.factors["H"], np.ones((5, 3))
    for _ in range(5000):  # Lee and Seung's update
        weights *= counts[20:] / (weights @ topics + 1e-200) @ topics.T / topics.sum(axis=1)
    np.testing.assert_array_equal(folded.factors["H"], topics)
    np.testing.assert_allclose(folded.factors["W"], weights, atol=1e-2)


@pytest.mark.parametrize("na", ["missing", "drop"])
def test_later_tables_are_read_as_the_fitted_one_was(na, tmp_path):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.choice(["u", "v", None], (80, 3), p=[0.5, 0.4, 0.1]), columns=list("abc"))
    (fit := ia.fit(rows, "(a,b) (b,c)", na=na)).save(tmp_path / "rows.fit")
    for own in fit, ia.load(tmp_path / "rows.fit"):
        assert own.score(rows).log_likelihood == fit.score(rows, na=na).log_likelihood
        again = own.fold_in(rows, along="a")
        np.testing.assert_allclose(again.to_dense(), fit.to_dense(), rtol=1e-3)


@pytest.mark.parametrize("shape", [(3, 4), (40, 30)])
def test_a_new_level_with_no_observed_cell_is_pointed_out(shape):
    fit, new = ia.fit(np.ones(shape), "body(1)"), np.full(shape, np.nan)
    new[:, 0] = 1
    fit.fold_in(new, along=1)
    new[2] = np.nan
    with pytest.warns(ia.InteractomeWarning, match='no observed cell at "2"'):
        fit.fold_in(new, along=1)


def test_what_cannot_be_folded_in(table):
    with pytest.raises(TypeError, match=r"fold_in.*'impossible'"):
        ia.fit(table, "body(1)").fold_in(table, along="a", impossible=table[:1])
    fit = ia.fit(table, SPECS[-1], starts=1, tol=1e-2)
    for along, words in [("a", "tied"), ("r", "hidden"), ("d", "no mode")]:
        with pytest.raises(ia.InteractomeError, match=words):
            fit.fold_in(table, along=along)
    with pytest.raises(ia.DataError, match="not among the levels"):
        fit.fold_in(table.replace({"a": {"x": "w"}}), along="b")


def test_factors_by_name(table):
    fit = ia.fit(table, "hidden r=2; P[a,b,c] = w[r] A[r,a] B[b,r] C[c,r]", starts=1, tol=1e-2)
    factors = fit.factors
    assert list(factors) == [("a", "r"), ("b", "r"), ("c", "r")] and "w" in factors
    np.testing.assert_allclose(np.einsum("r,ra,br,cr->abc", *map(factors.get, "wABC")), fit.to_dense())
    np.testing.assert_allclose(factors["w"], fit.margin("r"))
    for along, others in ("a", "wBC"), ("b", "wAC"):
        folded = fit.fold_in(table.assign(n=table.n[::-1].to_numpy()), along=along)
        again = folded.fold_in(table, along=along).factors
        for name in others:
            np.testing.assert_allclose([folded.factors[name], again[name]], [factors[name]] * 2)
        np.testing.assert_allclose(
            np.einsum("r,ra,br,cr->abc", *map(folded.factors.get, "wABC")), folded.to_dense()
        )
    with pytest.raises(KeyError, match='Its tensors are "w", "A"'):
        factors["W"]
    factors = ia.fit(table, "cp(2)", starts=1, tol=1e-2).factors
    np.testing.assert_array_equal(factors["A2"], factors["b", "r"])


def test_the_command_writes_each_factor_as_a_table(run, table):
    table.replace({"a": {"x": "=x"}}).to_csv("table.csv", index=False)
    spec = "hidden r=2; P[a,b,c] = w[r] W[r,a] G[b,c,r]"
    for target in "factors", "factors.xlsx":
        assert (
            run("fit", "table.csv", spec, "--starts", 1, "--factors", target, "-o", "saved.fit").status == 0
        )
    factors, sheets = ia.load("saved.fit").factors, pd.read_excel("factors.xlsx", sheet_name=None)
    assert list(sheets) == ["w", "W_2", "G"] and sheets["W_2"].a.tolist() == ["=x", "y", "z"]
    np.testing.assert_array_equal(sheets["w"].w, factors["w"])
    np.testing.assert_allclose(pd.read_csv("factors/W_2.csv")[["r=0", "r=1"]].T, factors["W"])
    core = pd.read_csv("factors/G.csv", index_col=["b", "c"])
    assert core.loc[(20, "z"), "r=1"] == pytest.approx(factors["G"][1, 2, 1])


def test_outputs_that_cannot_be_written_are_refused_first(run, tables):
    table = tables / "titanic.csv"
    assert "no hidden mode" in run("fit", table, "body(2)", "--posterior", "classes.csv").err
    assert "folder" in run("fit", table, "cp(2)", "--factors", "factors.csv").err
    assert "folder" in run("fit", table, "cp(2)", "--factors", "no/such/place").err
