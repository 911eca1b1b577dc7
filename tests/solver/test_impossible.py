"""Impossible cells: zero in every result, and fitted around as R does."""

import json
import shutil
import subprocess
import zipfile

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dense_oracle import margin_error, margin_of, product_of
from random_models import random_model

import interactome as ia
from interactome.reports.fit import ranked_interactions

MOVES = np.array([[0, 21, 30, 12], [18, 0, 41, 15], [33, 47, 0, 26], [10, 16, 22, 0]])
DIAGONAL = np.eye(4, dtype=bool)
PIVOT = pd.DataFrame(MOVES, pd.Index(list("ABCD"), name="from"), pd.Index(list("ABCD"), name="to"))
LONG = PIVOT.stack().rename("n").reset_index()
LISTED = LONG[LONG.n > 0].astype({"to": pd.CategoricalDtype(list("ABCD"))})
R_SCRIPT = """
given <- lapply(strsplit(readLines("stdin"), " "), as.numeric)
x <- array(given[[2]], given[[1]]); start <- array(given[[3]], given[[1]])
fit <- MASS::loglm(%s, x, start = start, fitted = TRUE, eps = 1e-10, iter = 5000, param = FALSE)
cells <- as.data.frame.table(x)[start > 0, ]
cat(format(c(fit$lrt, fit$df, glm(Freq %s, poisson, cells)$df.residual, fit$fitted), digits = 15))
"""


def scaled_from(start, data, model):
    """Plain IPF, which keeps the zeros that it starts with."""
    fitted = start.astype(float)
    for _ in range(400):
        for axes in model.factor_axes:
            others = tuple(set(range(data.ndim)) - set(axes))
            sums = fitted.sum(others, keepdims=True)
            fitted *= data.sum(others, keepdims=True) / np.where(sums > 0, sums, 1)
    return fitted


def random_case(seed, **kind):
    rng = np.random.default_rng(seed)
    model = random_model(rng, **kind)
    mask = rng.random([size if rng.random() < 0.7 else 1 for size in model.shape]) < 0.2
    mask.flat[0] = False
    return rng, model, mask, (rng.poisson(20, model.shape) + 1.0) * ~mask


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (MOVES, {"impossible": DIAGONAL}),
        (np.where(DIAGONAL, np.nan, MOVES), {"impossible": DIAGONAL}),
        (np.where(DIAGONAL, np.nan, MOVES), {"absent": "impossible"}),
        (np.ma.array(MOVES + 99 * DIAGONAL, mask=DIAGONAL), {"absent": "impossible"}),
        (MOVES + 99 * DIAGONAL, {"impossible": DIAGONAL, "missing": DIAGONAL}),
        (da.from_array(np.where(DIAGONAL, np.nan, MOVES), chunks=3), {"impossible": DIAGONAL}),
        (MOVES, {"impossible": DIAGONAL, "method": "newton"}),
        (LISTED, {"absent": "impossible"}),
        (LISTED, {"absent": "missing", "impossible": DIAGONAL}),
        (LISTED, {"impossible": pd.DataFrame({"to": list("DCBA"), "from": list("DCBA")})}),
        (LISTED, {"impossible": (PIVOT == 0).iloc[::-1]}),
        (LONG, {"impossible": LONG["from"] == LONG["to"]}),
        (PIVOT, {"impossible": PIVOT == 0}),
        (PIVOT.stack(), {"impossible": PIVOT.stack() == 0}),
        (PIVOT.mask(DIAGONAL), {"absent": "impossible"}),
        (xr.DataArray(PIVOT), {"impossible": xr.DataArray(PIVOT == 0).T[::-1]}),
    ],
)
def test_moves_with_no_diagonal_in_any_form(data, options):
    fit = ia.fit(data, "body(1)", **options)
    score = fit.score(data, **{k: v for k, v in options.items() if k in ("absent", "missing")})
    assert (round(score.g2, 3), score.df, fit.n_impossible, fit.n_missing) == (0.145, 5, 4, 0)
    assert not np.diag(fit.to_dense()).any()
    np.testing.assert_allclose(fit.margin(1), [63, 74, 106, 48], rtol=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_the_fit_is_that_of_scaling_from_ones_and_zeros(seed):
    _, model, mask, data = random_case(seed, hierarchical=True)
    fit = ia.fit(data, model, impossible=mask)
    expected = scaled_from(np.broadcast_to(~mask, data.shape), data, model)
    np.testing.assert_allclose(fit.to_dense(), expected, rtol=1e-4)
    assert fit.converged and margin_error(data, fit.to_dense(), model) <= fit.margin_error + 1e-14


@pytest.mark.parametrize("seed", range(40))
def test_every_result_is_zero_there(seed, tmp_path):
    rng, model, mask, data = random_case(seed)
    flags = np.broadcast_to(mask, data.shape)
    gaps = (rng.random(data.shape) < 0.1 * (seed % 3 == 0)) & (data != data.flat[0])
    ia.fit(data, model, impossible=mask, missing=gaps).save(tmp_path / "a.fit")
    fit = ia.load(tmp_path / "a.fit")
    dense, seen = fit.to_dense(), ~gaps
    assert (fit.n_impossible, fit.n_missing) == (flags.sum(), (gaps & ~flags).sum())
    assert np.array_equal(dense == 0, flags)
    assert margin_error(data * seen, dense * seen, model) <= 1e-8
    operands = [
        x for names, h in fit.energies().items() for x in (np.exp(-h), list(map(fit.dims.index, names)))
    ]
    network = ia.tensor_network(fit)
    for other in (
        fit.to_dask(chunks=2).compute(),
        fit.at(np.moveaxis(np.indices(data.shape), 0, -1)),
        product_of(fit),
        np.einsum(*operands, range(data.ndim)),
        network.contract(),
        ia.coarse_grain(network).contract(),
    ):
        np.testing.assert_allclose(other, dense, rtol=1e-7)
    np.testing.assert_allclose(fit.margin(1), margin_of(dense, [0]))
    assert not flags[tuple(fit.sample(300).T)].any()
    assert not fit.residuals(data)[flags].any()
    with zipfile.ZipFile(tmp_path / "a.fit") as archive:
        assert json.loads(archive.read(archive.namelist()[0]))["version"] == 1 + mask.any()


@pytest.mark.parametrize(
    ("spec", "shape", "n_free"),
    [("(1,3) (2,3)", (4, 4, 3), 0), ("body(2)", (4, 3, 5), 0), ("body(2)", (4, 4, 3), 4)],
)
def test_against_loglm_and_glm(spec, shape, n_free):
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(MASS)"], check=False).returncode
    ):
        pytest.skip("needs R with MASS")
    mask = np.zeros(shape, dtype=bool)
    mask[[0, 1, 2, 3], [0, 1, 2, shape[1] - 1], slice(None) if shape[1] == 4 else [0, 1, 2, 3]] = True
    data = np.random.default_rng(0).poisson(30, shape) * ~mask
    fit = ia.fit(data, spec, impossible=mask)
    formula = "~" + "+".join("*".join(f"Var{mode}" for mode in factor) for factor in fit.model.factors)
    lines = "".join(" ".join(map(str, np.ravel(x, "F") * 1)) + "\n" for x in (shape, data, ~mask))
    command = ["Rscript", "-e", (R_SCRIPT % (formula.replace("Var", ""), formula)).strip().replace("\n", ";")]
    output = subprocess.run(command, input=lines, capture_output=True, text=True, check=True).stdout
    g2, loglm_df, glm_df, *fitted = map(float, output.split())
    score = fit.score(data)
    np.testing.assert_allclose(fit.to_dense().ravel("F"), fitted, rtol=1e-6)
    assert (score.g2, score.df, score.df) == (pytest.approx(g2), loglm_df + n_free, glm_df)
    assert any("leave 4 parameters without effect" in note for note in fit.notes) == bool(n_free)


def test_a_mask_on_two_of_many_columns_needs_no_dense_tensor():
    rows = np.random.default_rng(0).integers(3, size=(3000, 70))
    frame = pd.DataFrame(rows.astype(str)).add_prefix("x").query("x3 != x60")
    same = pd.DataFrame({"x60": list("012"), "x3": list("012")})
    fit = ia.fit(frame, "chain(1..D)", value=False, impossible=same)
    assert fit.converged and fit.n_impossible == 3**69
    assert not np.diag(fit.margin("x3", "x60")).any()
    np.testing.assert_allclose(fit.margin("x3", "x4"), pd.crosstab(frame.x3, frame.x4), rtol=1e-6)
    assert fit.score(frame, value=False).df == 2 * 3**69 - fit.model.n_params
    with pytest.raises(ia.DataError, match="only the modes that decide"):
        ia.fit(frame, "body(1)", value=False, absent="impossible")
    with pytest.raises(ia.DataError, match="impossible cells need the dense tensor"):
        ia.fit(frame, "cp(2)", value=False, impossible=same)


def test_modes_in_another_order_and_modes_summed_out():
    rng = np.random.default_rng(0)
    mask = np.zeros((3, 4, 2), dtype=bool)
    mask[0, 3], mask[1, 1, 0] = True, True
    data = xr.DataArray(rng.poisson(20, mask.shape) * ~mask, dims=list("abc"))
    turned = ia.fit(data, "modes c, b, a; (a,c)", impossible=mask)
    np.testing.assert_allclose(
        turned.to_dense(), ia.fit(data, "(a,c)", impossible=mask).to_dense(), rtol=1e-6
    )
    assert turned.score(data.T).df == 21 - 9
    summed = ia.fit(data, "modes b, a; body(1)", impossible=mask)
    assert np.argwhere(summed.to_dense().values == 0).tolist() == [[0, 3]]
    assert ia.fit(data.values, "body(1)", impossible=mask, reshape=(12, 2)).n_impossible == 3


def test_hidden_modes_recover_a_planted_table_around_them(tmp_path):
    rng = np.random.default_rng(0)
    mask = np.eye(6, dtype=bool)[:, :, None]
    data = np.einsum("ar,br,cr->abc", *rng.random((2, 6, 2)) ** 2, rng.random((4, 2))) * 100 * ~mask
    ia.fit(data, "cp(2)", impossible=mask, starts=2).save(tmp_path / "a.fit")
    fit = ia.load(tmp_path / "a.fit")
    np.testing.assert_allclose(fit.to_dense(), data, rtol=1e-2, atol=1e-2)
    assert not fit.to_dense()[data == 0].any() and (fit.n_impossible, fit.n_missing) == (24, 0)
    np.testing.assert_allclose(ia.tensor_network(fit).contract(), fit.to_dense())
    weights = fit.margin(*fit.model.hidden)
    assert weights[0] > weights[1] and weights.sum() == pytest.approx(data.sum())
    assert not np.equal(*fit.sample(200).T[:2]).any()


def test_exports_of_the_network_keep_the_zeros():
    import tensorly

    fit = ia.fit(MOVES, "body(1)", modes=["a", "b"], impossible=DIAGONAL)
    cores = ia.coarse_grain(ia.tensor_network(fit))
    np.testing.assert_allclose(tensorly.tt_to_tensor(cores.to_tensorly()), fit.to_dense())


def test_the_zeros_are_no_interaction():
    data = np.random.default_rng(0).poisson(np.einsum("ab,bc->abc", ~DIAGONAL, [[90, 30], [30, 90]] * 2))
    mask = DIAGONAL[:, :, None]
    assert ("1", "2") in ia.suggest(data).factors
    for criterion in ("bic", "held-out"):
        assert ia.suggest(data, impossible=mask, criterion=criterion).factors == (("1",), ("2", "3"))
    found = ia.suggest(data, impossible=mask)
    rows = ia.compare(data, [step.spec for step in found.path], impossible=mask)
    assert [step.value for step in found.path] == pytest.approx([row.bic for row in rows])
    assert ranked_interactions(ia.fit(data, "body(2)", impossible=mask))[0, 1] < 0.01


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (MOVES.T + DIAGONAL, {"impossible": DIAGONAL}, r"cell \(0, 0\) is impossible, but its value is 1"),
        (da.from_array(MOVES), {"impossible": DIAGONAL[::-1]}, r"cell \(0, 3\) is impossible"),
        (LONG, {"impossible": LONG.n == 41}, "from=B, to=C.* is impossible, but its value is 41"),
        (MOVES, {"impossible": DIAGONAL[0]}, "mask of impossible cells has shape 4"),
        (MOVES, {"impossible": MOVES}, "mask of impossible cells must be True"),
        (MOVES, {"impossible": "diagonal"}, "boolean array"),
        (PIVOT, {"impossible": (PIVOT == 0).rename({"A": "Z"})}, 'impossible cells has the level "Z"'),
        (LONG, {"impossible": pd.DataFrame({"form": ["A"], "to": ["A"]})}, 'has the column "form"'),
        (MOVES, {"absent": "never"}, '"missing", or else "impossible"'),
    ],
)
def test_bad_input(data, options, words):
    with pytest.raises(ValueError, match=words) as caught:
        ia.fit(data, "body(1)", **options)
    assert isinstance(caught.value, ia.InteractomeError)


def test_what_such_a_fit_cannot_give():
    fit = ia.fit(MOVES, "body(1)", impossible=DIAGONAL)
    for ask in (fit.theta, fit.eta):
        with pytest.raises(ia.InteractomeError, match="has impossible ones"):
            ask()
    with pytest.raises(ia.DataError, match="is impossible, but its value is 1"):
        fit.score(MOVES + 1)
    with pytest.raises(ia.DataError, match="no impossible cells"):
        ia.fit(LISTED, "body(1)").score(LISTED, absent="impossible")


@pytest.mark.parametrize(
    ("spec", "options"),
    [("body(1)", {}), ("body(1)", {"method": "em"}), ("cp(1)", {}), ("body(1)", {"along": 1}), (None, {})],
)
def test_completion_fills_the_gaps_and_not_the_impossible_cells(spec, options, monkeypatch):
    monkeypatch.setattr("interactome.completion.cross_validation._MOST_FOLDS", 2)  # it holds in each
    mask = np.eye(7, dtype=bool)
    truth = np.outer(np.arange(3.0, 10), np.arange(9.0, 2, -1)) * ~mask
    data = truth.copy()
    data[0, 3] = data[5, 1] = data[2, 2] = np.nan
    done = ia.complete(data, spec, impossible=mask, **options)
    np.testing.assert_allclose(done.filled, truth, rtol=0.05)
    assert np.argwhere(done.missing).tolist() == [[0, 3], [5, 1]] and not done.undetermined.any()
    assert (done.fit.n_missing, done.fit.n_impossible, done.fit.to_dense()[mask].any()) == (2, 7, False)


def test_the_commands(run, tmp_path):
    LISTED.to_csv(tmp_path / "moves.csv", index=False)
    options = ["--absent", "impossible"]
    status, out, err = run("fit", "moves.csv", "body(1)", *options, "-o", "out.csv", "--plot", "out.svg")
    assert status == 0 and "taken as impossible" in err
    assert "4 cells, held at zero" in out and "on 5 degrees of freedom" in out
    assert not pd.read_csv(tmp_path / "out.csv").query("`from` == to").iloc[:, -1].any()
    rows = json.loads(run("compare", "moves.csv", "body(1)", "body(2)", *options, "--json").out)["rows"]
    assert [row["df"] for row in rows] == [5, 0]
    report = json.loads(run("suggest", "moves.csv", *options, "--json").out)
    assert (len(report["path"]), report["n_impossible"]) == (1, 4)
    LISTED.assign(n=LISTED.n.mask(LISTED.n == 41)).to_csv(tmp_path / "gap.csv", index=False)
    report = json.loads(run("complete", "gap.csv", "body(1)", *options, "-o", "full.csv", "--json").out)
    assert (report["n_filled"], report["n_impossible"]) == (1, 4)
    assert (pd.read_csv(tmp_path / "full.csv").n == 0).sum() == 4
