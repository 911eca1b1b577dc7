import json
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.special
import scipy.stats
import xarray as xr
from dense_oracle import margin_of, product_of, theta_of
from random_models import random_model

import interactome as ia

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def hair(tables):
    return ia.fit(tables / "hair_eye_color.csv", "(Hair,Eye) (Sex)")


def test_factors_share_the_lower_energies_equally():
    fit = ia.fit(np.random.default_rng(0).random((3, 4, 2, 5)), "(1,2) (1,3) (1,4) (2,3)")
    logs = np.log(fit.to_dense())
    origin = logs[0, 0, 0, 0]
    first, second = logs[:, :1, 0, 0] - origin, logs[:1, :, 0, 0] - origin
    pair = logs[:, :, 0, 0] - first - second - origin
    np.testing.assert_allclose(np.log(fit.factors["1", "2"]), origin / 4 + first / 3 + second / 2 + pair)


def test_both_methods_give_the_same_factors_beside_zeros(tables):
    ours, reference = (
        ia.fit(tables / "titanic.csv", "body(2)", method=m, tol=1e-12) for m in ("auto", "newton")
    )
    assert (ours.factors["Class", "Age"] == 0).sum() == 1  # the crew had no children
    for names, factor in ours.factors.items():
        np.testing.assert_allclose(reference.factors[names], factor, rtol=1e-6)


def test_theta_is_infinite_exactly_beside_a_zero():
    data = np.array([[1.0, 2, 3], [4, 0, 6], [7, 8, 9]])
    theta = ia.fit(data, "(1,2)").theta().reshape(3, 3)
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose(theta, theta_of(data))
    assert theta[1:, 1:].tolist() == [[-np.inf, np.inf], [np.inf, -np.inf]]


def test_theta_is_not_nan_between_two_zeros():
    theta = ia.fit([1, 0, 0, 1], "(1)").theta()
    assert theta.tolist() == pytest.approx([np.log(0.5), -np.inf, 0, np.inf])


@pytest.mark.parametrize("seed", range(40))
def test_margins_and_cells_are_those_of_the_dense_tensor(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, most_modes=6)
    data = rng.poisson(1, model.shape)
    data.flat[-1] += 1
    fit = ia.fit(data, model)
    dense = fit.to_dense()
    axes = rng.permutation(dense.ndim)[: rng.integers(dense.ndim + 1)].tolist()
    np.testing.assert_allclose(fit.margin(*(model.modes[axis] for axis in axes)), margin_of(dense, axes))
    cells = rng.integers(0, model.shape, (7, dense.ndim))
    np.testing.assert_allclose(fit.at(cells), dense[tuple(cells.T)])


@pytest.mark.parametrize("spec", ["cyc(1..D)", "body(2)", "body(4)", "body(5)", "body(1)", "(1,5) (2,3,4)"])
def test_a_large_dense_tensor_is_the_product_of_the_factors(spec):
    fit = ia.fit(np.random.default_rng(0).random((9, 3, 14, 11, 12)), spec)
    np.testing.assert_allclose(fit.to_dense(), product_of(fit))


def test_cells_are_found_by_label(hair):
    red_blue_male = 17 * 279 / 592
    assert hair.at(("Red", "Blue", "Male")) == pytest.approx(red_blue_male)
    assert hair.at({"Sex": "Male", "Eye": "Blue", "Hair": "Red"}) == pytest.approx(red_blue_male)
    frame = pd.DataFrame({"Eye": "Blue", "Sex": ["Male", "Female"], "Hair": "Red", "note": 1})
    np.testing.assert_allclose(hair.at(frame), [red_blue_male, 17 - red_blue_male])


def test_a_row_of_a_frame_is_read_by_name_and_a_bare_series_by_position():
    fit = ia.fit([[1, 2], [3, 4]], "(a,b)", modes=["a", "b"])
    assert fit.at(pd.DataFrame({"b": [0], "a": [1]}).iloc[0]) == pytest.approx(3)
    assert fit.at(pd.Series([0, 1])) == pytest.approx(2)
    np.testing.assert_allclose(fit.margin(pd.Index(["b", "a"])), [[1, 3], [2, 4]])


def test_numeric_and_date_labels_are_not_positions():
    days = pd.date_range("2020-01-01", periods=2)
    data = xr.DataArray([[1.0, 2], [3, 4]], coords={"day": days, "lane": [1, 2]})
    fit = ia.fit(data, "(day,lane)")
    assert fit.at(("2020-01-02", 1)) == pytest.approx(3)
    np.testing.assert_allclose(fit.at({"day": days, "lane": 2}), [2, 4])
    assert fit.at((days[1], 2)) == fit.at((np.datetime64(days[1], "ns"), 2)) == pytest.approx(4)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.margin("Hiar"), 'no mode "Hiar".*"Hair"'),
        (lambda fit: fit.to_dask(chunks=(1, 2)), "one for each of the 3"),
        (lambda fit: fit.margin(0), "Positions count from 1"),
        (lambda fit: fit.margin("Eye", 2), "named twice"),
        (lambda fit: fit.score(np.ones((4, 4, 2, 3))), "Name its axes with modes="),
        (lambda fit: fit.margin(True), "no mode"),
        (lambda fit: fit.margin(np.array([1, 2]), 3), "no mode"),
        (lambda fit: fit.at((0, 0, [0, 1])), r"no level \[0, 1\]"),
        (lambda fit: fit.at((0, 0, slice(None))), "no level slice"),
        (lambda fit: fit.at({"Hair": [[0], [0, 1]], "Eye": 0, "Sex": 0}), "no level"),
        (lambda fit: fit.at(("Red", "Blue")), "a cell has 3 levels"),
        (lambda fit: fit.at(("Red", "Pink", "Male")), "no level 'Pink'"),
        (lambda fit: fit.at(np.array([[0, 0, -1]])), "no level -1"),
        (lambda fit: fit.at({"Hair": "Red"}), 'no level was given for "Eye"'),
        (lambda fit: fit.at({"Hair": [0, 1], "Eye": [0, 1, 2], "Sex": 0}), "different numbers of levels"),
    ],
)
def test_a_bad_question_gets_the_cause(hair, ask, message):
    with pytest.raises(ia.DataError, match=message):
        ask(hair)


def test_xarray_coordinates_come_back():
    data = xr.DataArray(np.arange(1.0, 25).reshape(2, 3, 4), dims=list("abc"), coords={"b": list("xyz")})
    fit = ia.fit(data, "modes c, b, a; (c,b) (b,a)")
    assert fit.factors["c", "b"].dims == ("c", "b")
    xr.testing.assert_allclose(fit.margin("b", "a"), data.sum("c").T)
    xr.testing.assert_allclose(fit.to_dense().sum("a"), data.sum("a"))
    assert fit.levels == {"b": ("x", "y", "z")}


def expected_score(data, dense, n_params, is_bound=False):
    observed = ~np.isnan(data)
    x, q = data[observed], dense[observed]
    kl = np.sum(x[x > 0] / x.sum() * np.log(x[x > 0] / x.sum() / (q[x > 0] / q.sum())))
    g2 = 2 * x.sum() * kl
    return {
        "kl": kl,
        "relative_error": np.linalg.norm(x - q) / np.linalg.norm(x),
        "g2": g2,
        "df": max(x.size - n_params, 0),
        "aic": g2 + 2 * n_params,
        "bic": g2 + n_params * np.log(x.sum()),
        "x2": scipy.stats.chisquare(x, q * x.sum() / q.sum()).statistic,
        "p": scipy.stats.chi2.sf(g2, x.size - n_params) if x.size > n_params else 1,
        "log_likelihood": scipy.special.xlogy(x, q / q.sum()).sum(),
        "df_is_bound": is_bound,
    }


def test_the_score_is_over_the_observed_cells_of_every_chunk():
    rng = np.random.default_rng(0)
    fit = ia.fit(rng.poisson(3, (5, 400, 300)), "body(2)")
    held_out = rng.poisson(1, (5, 400, 300)) * 1.0
    held_out[rng.random(held_out.shape) < 0.1] = np.nan
    held_out[1], held_out[2] = np.nan, 0
    expected = expected_score(held_out, fit.to_dense(), fit.model.n_params, is_bound=True)
    assert fit.score(held_out).to_dict() == pytest.approx(expected, rel=1e-10)
    hidden = np.isnan(held_out)
    assert fit.score(np.nan_to_num(held_out, nan=-1), missing=hidden).to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(("absent", "filling"), [("zero", 0), ("missing", np.nan)])
def test_held_out_rows_are_lined_up_by_label(hair, tables, absent, filling):
    rows = pd.read_csv(tables / "hair_eye_color.csv").sample(12, random_state=0)
    dense = np.full((4, 4, 2), float(filling))
    for row in rows.itertuples():
        dense[tuple(hair.levels[mode].index(getattr(row, mode)) for mode in hair.dims)] = row.Freq
    score = hair.score(rows[["Sex", "Freq", "Eye", "Hair"]], absent=absent)
    design = (np.argwhere(~np.isnan(dense))[:, None] >= hair.model.basis()).all(axis=2)
    expected = expected_score(dense, hair.to_dense(), np.linalg.matrix_rank(design))
    assert score.to_dict() == pytest.approx(expected)


def test_data_where_the_fit_is_zero_scores_infinite_and_stays_valid_json():
    with pytest.warns(ia.InteractomeWarning, match=r"such as \(0, 1\).* nothing with level 1 of mode 2"):
        score = ia.fit([[1, 0], [1, 0]], "body(1)").score([[1, 1], [1, 1]])
    assert score.kl == score.bic == np.inf
    assert score.relative_error == pytest.approx(0.5**0.5)
    assert json.loads(json.dumps(score.to_dict(), allow_nan=False))["kl"] is None


def test_the_score_checks_its_data(hair):
    with pytest.raises(ia.DataError, match="negative"):
        hair.score(-np.ones((4, 4, 2)))


def test_a_fit_holds_nothing_of_the_callers_and_can_be_pickled():
    data = np.arange(1.0, 7).reshape(2, 3)
    fit = ia.fit(data, "(1,2)")
    data[:], fit.to_dense()[:], fit.factors["1", "2"][:] = 0, 0, 0
    np.testing.assert_allclose(product_of(pickle.loads(pickle.dumps(fit))).ravel(), range(1, 7))


@pytest.mark.parametrize("seed", range(30))
def test_df_counts_only_the_parameters_that_the_observed_cells_determine(seed):
    rng = np.random.default_rng(seed)
    spec = ["body(1)", "(a,b) (b,c)", "body(2)", "(a,b,c) - (a,c)", "body(3)"][seed % 5]
    data = rng.random((3, 4, 2)) + 0.1
    fit = ia.fit(data, f"modes c, a, b; {spec}", modes=["a", "b", "c"])
    data[rng.random(data.shape) < rng.uniform(0.1, 0.8)] = np.nan
    seen = np.argwhere(~np.isnan(data.transpose(2, 0, 1)))
    design = (seen[:, None] >= fit.model.basis()).all(axis=2)
    assert fit.score(data).df == len(seen) - np.linalg.matrix_rank(design)


@pytest.mark.parametrize("shape", [(3, 4), (30, 33), (40, 40)])
def test_a_saturated_model_leaves_no_freedom_beside_a_gap(shape):
    data = np.ones(shape)
    data[1, 2] = np.nan
    assert ia.fit(data, "body(2)").score(data).df == 0


def test_a_huge_value_in_a_gap_does_not_spoil_the_score_of_sparse_data():
    fit = ia.fit([[1, 1], [1, 1e12]], "(1,2)")
    held_out = np.array([[2, 0], [1, np.nan]])
    expected = expected_score(held_out, fit.to_dense(), 3)  # a parameter for each observed cell
    assert fit.score(scipy.sparse.coo_array(held_out)).to_dict() == pytest.approx(expected)
