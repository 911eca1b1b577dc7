"""Fits of Bayesian networks and of tied tensors."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from joint_oracle import kl
from network_oracle import (
    cells_of,
    fitted_tensors,
    hmm_rows,
    hmm_spec,
    random_network,
    random_tensors,
    steepest_slope,
)

import interactome as ia
from interactome.plots.fit import _in_order

FIXTURE = Path(__file__).parents[1] / "data" / "fixtures" / "version_3.fit"


@pytest.mark.parametrize(
    ("table", "spec", "g2", "df", "n_params"),
    [
        ("ucb_admissions", "(Dept|Gender) (Admit|Dept)", 21.736, 6, 18),
        ("ucb_admissions", "(Admit|Gender,Dept)", 1220.615, 5, 19),
        ("titanic", "(Survived|Class,Sex,Age) (Age|Class)", 423.374, 7, 25),
    ],
)
def test_the_published_tables(run, tables, table, spec, g2, df, n_params):
    report = json.loads(run("fit", tables / f"{table}.csv", spec, "--json").out)
    assert (round(report["g2"], 3), report["df"], report["n_params"]) == (g2, df, n_params)
    assert (report["iterations"], report["interactions"]) == (0, [])


@pytest.mark.parametrize("seed", range(12))
def test_with_nothing_hidden_a_conditional_is_a_ratio_of_margins(seed):
    rng = np.random.default_rng(seed)
    model, smoothing = ia.parse(random_network(rng)), 3.0 * (seed % 2)
    data = rng.poisson(0.6, model.shape) + 0.0
    fit, cells = ia.fit(data, model, smoothing=smoothing), data + smoothing / data.size
    margins = [np.einsum(cells, range(data.ndim), axes) for axes in model.tensor_axes]
    expected = cells_of(model, {k: margin + 1e-200 for k, margin in enumerate(margins)}) * cells.sum()
    np.testing.assert_allclose(fit.to_dense(), expected, atol=1e-12)
    np.testing.assert_allclose(cells_of(model, fitted_tensors(fit)) * fit.factors[()], expected, atol=1e-12)
    assert bool(fit.notes) == any((margin.sum(axis=0) == 0).any() for margin in margins)


@pytest.mark.parametrize("seed", range(9))
def test_em_finds_an_optimum_of_the_network(seed):
    rng = np.random.default_rng(seed)
    model = ia.parse(random_network(rng, n_hidden=min(seed % 3, 1), most_modes=4))
    truth = cells_of(model, random_tensors(model, rng))
    data = rng.poisson(3000 * truth) + 1.0
    if seed % 3 < 2:
        data[rng.random(data.shape) < 0.15] = np.nan
    fit = ia.fit(data, model, starts=1)
    assert fit.converged and steepest_slope(fit, data) < 3e-4
    assert kl(data, fit.to_dense()) <= kl(data, truth)
    np.testing.assert_allclose(cells_of(model, fitted_tensors(fit)) * fit.factors[()], fit.to_dense())
    assert fit.to_dense()[~np.isnan(data)].sum() == pytest.approx(np.nansum(data))


def test_a_network_is_fitted_from_a_tiny_share_of_its_cells():
    """Filling the gaps with the model's own values would hardly move it."""
    rng = np.random.default_rng(0)
    codes = rng.integers(12, size=(4, 150))
    codes[0] %= 2
    effects = rng.lognormal(size=(4, 12))
    rows = pd.DataFrame(codes.T, columns=list("abcd")).assign(n=np.take_along_axis(effects, codes, 1).prod(0))
    fit = ia.fit(rows.drop_duplicates(), "(b|a) (c|a) (d|a)", absent="missing", value="n")
    assert fit.converged and fit.score(rows.drop_duplicates(), absent="missing").kl < 1e-6


def test_records_of_many_modes_stay_records():
    rows = pd.DataFrame(hmm_rows(np.random.default_rng(0), 400, 60, symbols=3)).add_prefix("x")
    fit = ia.fit(rows, "p[x0..x59] = { T[x{k+1}|x{k}] for k in 0..58 }", value=False)
    moves = pd.crosstab(rows.to_numpy()[:, 1:].ravel(), rows.to_numpy()[:, :-1].ravel(), normalize="columns")
    np.testing.assert_allclose(fit.factors["T"], moves)
    assert fit.iterations == 0 and fit.score(rows, value=False).df == 3**60 - 9


@pytest.mark.parametrize(
    "spec",
    [
        "hidden r=2; S[i=4,j=4] = A[i,r] A[j,r]",
        "P[i=3,j=3,k=3] = A[i,j] A[j,k] A[k,i] b[i]",
        "hidden a=2,b=2,c=2; P[i=3,j=3,k=3] = G[a,i,b] G[b,j,c] G[c,k,a]",
        "hidden r=3; P[i=3,j=3] = A[i,r] A[r,j]",
        "p[a=3,b=3,c=3] = T[b|a] T[c|b]",
        "hidden z=2; p[a=3,b=3,c=3] = E[a|z] E[b|z] E[c|z]",
    ],
)
@pytest.mark.parametrize("has_gaps", [False, True])
def test_tied_tensors_reach_an_optimum_together(spec, has_gaps):
    rng, model = np.random.default_rng(1), ia.parse(spec)
    truth = cells_of(model, random_tensors(model, rng))
    data = rng.poisson(3000 * truth / truth.sum()) + 1.0
    if has_gaps:
        data.flat[1::7] = np.nan
    fit = ia.fit(data, model, starts=2)
    assert fit.converged and steepest_slope(fit, data) < 3e-4
    assert kl(data, fit.to_dense()) <= kl(data, truth)
    np.testing.assert_allclose(cells_of(model, fitted_tensors(fit)) * fit.factors.get((), 1), fit.to_dense())
    np.testing.assert_allclose(ia.tensor_network(fit).contract(), fit.to_dense())


def test_symmetry_matches_levels_by_their_labels():
    moves = pd.DataFrame(np.random.default_rng(0).poisson(20, (3, 3)), list("abc"), list("cab"))
    moves = moves.rename_axis(index="i", columns="j")
    fitted = ia.fit(moves, "S[i,j] = A[i,j] A[j,i]").approximation()
    np.testing.assert_allclose(fitted, ((moves + moves.T) / 2).loc[moves.index, moves.columns], rtol=1e-6)
    with pytest.raises(ia.DataError, match="tied tensors need the same levels"):
        ia.fit(moves.rename(columns={"c": "d"}), "S[i,j] = A[i] A[j]")
    with pytest.raises(ia.SpecError, match="has 2 levels where"):
        ia.fit(np.ones((3, 2)), "S[i,j] = A[i] A[j]")


def test_tied_tensors_allow_impossible_cells():
    moves = np.random.default_rng(0).poisson(20, (4, 4)) * (1 - np.eye(4))
    fit = ia.fit(moves, "S[i,j] = A[i] A[j]", impossible=np.eye(4, dtype=bool))
    dense = fit.to_dense()
    np.testing.assert_allclose(dense, np.outer(fit.factors["A"], fit.factors["A"]) * (1 - np.eye(4)))
    np.testing.assert_allclose(2 * dense.sum(0), moves.sum(0) + moves.sum(1), rtol=1e-6)
    assert fit.score(moves).df == 12 - 4


def test_a_column_that_lacks_a_symbol_takes_it_from_the_others():
    rows = pd.DataFrame({"a": list("yyyz"), "b": list("xyzz"), "c": list("zxxy")})
    fit = ia.fit(rows, "p[a,b,c] = T[b|a] T[c|b]")
    assert set(map(frozenset, fit.levels.values())) == {frozenset("xyz")} and '"a"' in " ".join(fit.notes)
    assert fit.conditional("b", given={"a": "y"}).tolist() == pytest.approx([0.5, 0.25, 0.25])
    assert fit.at({"a": "x", "b": "z", "c": "x"}) == 0 and np.isfinite(fit.score(rows).kl)


def reference_hmm(fit):
    hmm = pytest.importorskip("hmmlearn.hmm").CategoricalHMM(len(fit.factors["π"]), init_params="", tol=1e-4)
    hmm.implementation = "scaling"  # which is the quicker
    hmm.startprob_, hmm.transmat_, hmm.emissionprob_ = (fit.factors[name].T for name in "πTE")
    return hmm


@pytest.mark.parametrize(("n_rows", "length"), [(1000, 20), (100, 200)])
def test_hmmlearn_agrees_with_a_hidden_markov_model_and_cannot_improve_it(n_rows, length):
    symbols = hmm_rows(np.random.default_rng(0), n_rows, length)
    rows = pd.DataFrame(symbols, columns=[f"x{k + 1}" for k in range(length)])
    fit = ia.fit(rows, hmm_spec(length, 3), starts=1)
    hmm, data, found = reference_hmm(fit), (symbols.reshape(-1, 1), [length] * n_rows), fit.score(rows)
    assert fit.converged and found.log_likelihood == pytest.approx(hmm.score(*data), rel=1e-10)
    assert found.df == 5**length - (1 + 2 + 6 + 12)
    np.testing.assert_allclose(fit.conditional("z7", given=rows), hmm.predict_proba(*data)[6::length])
    assert hmm.fit(*data).score(*data) < found.log_likelihood + 0.01


def test_more_cells_than_a_float_can_count(run):
    symbols = np.random.default_rng(0).integers(40, size=(20, 200))
    pd.DataFrame(symbols, columns=[f"x{k + 1}" for k in range(200)]).to_csv("rows.csv", index=False)
    status, out, _ = run("fit", "rows.csv", hmm_spec(200, 2), "--starts", 1, "--tol", 50)
    assert status == 0 and "nan" not in out.lower()


@pytest.fixture(scope="module")
def admissions(tables):
    return ia.fit(tables / "ucb_admissions.csv", "(Admit|Gender,Dept)")


def test_what_a_directed_fit_offers(admissions, tables):
    fit, table = admissions, tables / "ucb_admissions.csv"
    assert list(fit.factors) == [("Admit", "Gender", "Dept"), ("Gender",), ("Dept",), ()]
    np.testing.assert_allclose(fit.factors["p(Admit|Gender,Dept)"][:, 0, 0], np.array([512, 313]) / 825)
    np.testing.assert_allclose(fit.margin("Gender", "Dept") * 4526, np.outer(fit.margin(2), fit.margin(3)))
    assert np.sum(fit.residuals(table) ** 2) == pytest.approx(fit.score(table).x2)
    np.testing.assert_allclose(ia.tensor_network(fit).contract(), fit.to_dense())
    energies = fit.energies()
    parts = [
        np.expand_dims(h, [k for k, m in enumerate(fit.dims) if m not in t]) for t, h in energies.items()
    ]
    np.testing.assert_allclose(np.exp(-sum(parts)), fit.to_dense())
    drawn = np.bincount(np.ravel_multi_index(fit.sample(20_000).T, fit.axes.shape)) / 20_000
    np.testing.assert_allclose(drawn, fit.to_dense().ravel() / 4526, atol=0.01)


def test_a_picture_shows_each_conditional_and_each_tied_tensor_once(admissions):
    tied = ia.fit(np.ones((3, 3)), "S[i,j] = A[i] A[j]")
    assert _in_order(admissions.model, {}, "factors") == [(0, 1, 2), (1,), (2,)]
    assert _in_order(tied.model, {}, "factors") == [(0,)]
    for fit in admissions, tied:
        assert b"<svg" in ia.plot(fit, show="factors").to_bytes("svg")


def test_a_network_with_a_log_linear_twin_has_its_theta(tables):
    specs = "(Dept|Gender) (Admit|Dept)", "(Dept,Gender) (Admit,Dept)"
    directed, twin = (ia.fit(tables / "ucb_admissions.csv", spec) for spec in specs)
    np.testing.assert_allclose(directed.theta(), twin.theta())
    np.testing.assert_allclose(directed.eta(), twin.eta())


def test_what_is_refused_rather_than_taken_for_another_model(admissions):
    cells, gaps = np.ones((2, 2, 2)), np.where(np.arange(8).reshape(2, 2, 2), 1, np.nan)
    with pytest.raises(ia.SpecError, match="no θ"):
        admissions.theta()
    with pytest.raises(ia.InteractomeError, match="cannot have impossible cells"):
        ia.fit(gaps, "(3|1,2)", absent="impossible")
    for spec in "(3|1,2)", "P[i,j,k] = A[i,j] A[j,k]":
        with pytest.raises(ia.InteractomeError, match="newton"):
            ia.fit(cells, spec, method="newton")
        with pytest.raises(ia.InteractomeError, match=r"conditional|tied"):
            ia.complete(gaps, spec)


def test_all_kinds_are_compared(tables):
    specs = ["body(2)", "(Admit|Gender,Dept)", "cp(2)", "hidden z=2; (Admit|z) (Gender|z) (Dept|z)"]
    rows = ia.compare(tables / "ucb_admissions.csv", specs, starts=2)
    assert [row.df for row in rows] == [5, 5, 8, 8] and rows[2].g2 == pytest.approx(rows[3].g2, rel=1e-3)
    assert "|B|" not in str(rows)


def test_a_fit_saved_in_version_3_opens_whole(tmp_path):
    fit = ia.load(FIXTURE)
    assert fit.model == ia.parse("hidden z1..z2=2; p[x1=2,x2=2] = π[z1] T[z2|z1] E[x1|z1] E[x2|z2]")
    start, moves, emissions = (fit.factors[name] for name in "πTE")
    by_hand = np.einsum("a,ba,ia,jb->ij", start, moves, emissions, emissions)
    np.testing.assert_allclose(100 * by_hand, [[50, 20], [10, 20]], rtol=1e-4)
    np.testing.assert_allclose(100 * by_hand, fit.to_dense())
    fit.save(tmp_path / "again.fit")
    with zipfile.ZipFile(tmp_path / "again.fit") as archive:
        assert json.loads(archive.read("fit.json"))["version"] == 3
    np.testing.assert_array_equal(ia.load(tmp_path / "again.fit").to_dense(), fit.to_dense())


@pytest.mark.parametrize(("spec", "version"), [("ht(2)", 3), ("(3|1,2)", 3), ("bonds(2: cyc(1..D))", 2)])
def test_only_what_an_older_reader_cannot_read_is_version_3(spec, version, tmp_path):
    fit = ia.fit(np.arange(1, 17).reshape(2, 2, 2, 2), spec, starts=1, tol=1)
    fit.save(tmp_path / "saved.fit")
    with zipfile.ZipFile(tmp_path / "saved.fit") as archive:
        assert json.loads(archive.read("fit.json"))["version"] == version
    np.testing.assert_array_equal(ia.load(tmp_path / "saved.fit").to_dense(), fit.to_dense())
