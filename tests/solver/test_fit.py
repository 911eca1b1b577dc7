import numpy as np
import pytest
from dense_oracle import eta_of, margin_error, margin_of, product_of, theta_of
from random_models import random_model

import interactome as ia

pytestmark = pytest.mark.filterwarnings("error")

METHODS = ["auto", "newton"]

# G² and degrees of freedom from stats::loglin in R 4.2.2.
LOGLIN = [
    ("hair_eye_color", "(Hair) (Eye) (Sex)", 166.300140, 24),
    ("hair_eye_color", "(Hair,Eye) (Hair,Sex) (Eye,Sex)", 6.761250, 9),
    ("hair_eye_color", "(Hair,Eye) (Sex)", 19.856561, 15),
    ("ucb_admissions", "(Admit,Dept) (Gender,Dept)", 21.735507, 6),
    ("ucb_admissions", "(Admit,Gender) (Admit,Dept) (Gender,Dept)", 20.204275, 5),
    ("titanic", "body(2)", 116.588033, 13),
    ("titanic", "(Class,Sex,Age) (Class,Survived) (Sex,Survived) (Age,Survived)", 112.566592, 10),
    ("titanic", "body(3)", 0.0, 3),
]


def draw(kind, rng, shape):
    if kind == "positive":
        return rng.random(shape) + 0.05
    if kind == "wide":
        return 10 ** rng.uniform(-100, 100, shape)
    counts = rng.poisson(rng.choice([0.1, 0.4]), shape)
    counts.flat[rng.integers(counts.size)] += 1
    return counts


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("table", "spec", "g2", "df"), LOGLIN)
def test_g2_and_df_are_those_of_r(tables, table, spec, g2, df, method):
    path = tables / f"{table}.csv"
    fit = ia.fit(path, spec, method=method)
    score = fit.score(path)
    assert fit.converged
    assert score.g2 == pytest.approx(g2, abs=1e-6 if g2 else 1e-4)
    assert score.df == df


@pytest.mark.parametrize("seed", range(80))
def test_the_fit_is_the_projection_that_the_paper_defines(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, most_modes=6)
    data = draw("positive", rng, model.shape)
    fit, reference = (ia.fit(data, model, method=method, tol=1e-12) for method in METHODS)
    dense, basis = fit.to_dense(), tuple(model.basis().T)
    outside = theta_of(dense)
    outside[basis] = 0
    np.testing.assert_allclose(outside, 0, atol=1e-10)
    np.testing.assert_allclose(fit.theta(), theta_of(dense)[basis], atol=1e-10)
    np.testing.assert_allclose(fit.eta(), eta_of(data)[basis], atol=1e-11)
    np.testing.assert_allclose(product_of(fit), dense, rtol=1e-11)
    np.testing.assert_allclose(reference.to_dense(), dense, rtol=1e-6)
    for names, factor in fit.factors.items():
        np.testing.assert_allclose(reference.factors[names], factor, rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["sparse", "wide"])
@pytest.mark.parametrize("seed", range(40))
def test_hard_data_reaches_the_tolerance(seed, kind, method):
    rng = np.random.default_rng(seed)
    model = random_model(rng, most_modes=6)
    data = draw(kind, rng, model.shape)
    fit = ia.fit(data, model, method=method)
    dense = fit.to_dense()
    assert fit.converged
    assert margin_error(data, dense, model) <= min(fit.margin_error + 1e-12, 1e-8)
    assert not np.isnan(fit.theta()).any()
    np.testing.assert_allclose(product_of(fit), dense, rtol=1e-9, atol=1e-30 * dense.max())


@pytest.mark.parametrize(
    ("kind", "shape", "spec"),
    [
        ("wide", (10,) * 4, "body(2)"),
        ("wide", (6,) * 4, "body(3)"),
        ("wide", (3,) * 4, "body(3) - (1,2) - (2,3)"),
        ("sparse", (7,) * 4, "body(3)"),
        ("sparse", (6,) * 4, "body(3) - (1,2) - (3,4)"),
        ("sparse", (2,) * 9, "grid(3)"),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_larger_hard_data_reaches_the_tolerance(seed, kind, shape, spec):
    data = draw(kind, np.random.default_rng(seed), shape)
    fit = ia.fit(data, spec)
    assert margin_error(data, fit.to_dense(), fit.model) <= 1e-8


@pytest.mark.parametrize("coupling", [3, 8, 12])
def test_a_strongly_coupled_ring_is_recovered(coupling):
    bonds = np.exp(coupling * np.eye(5) + np.random.default_rng(0).normal(size=(6, 5, 5)))
    data = np.einsum("ab,bc,cd,de,ef,fa->abcdef", *bonds)
    assert np.abs(ia.fit(data, "cyc(1..D)").to_dense() - data).sum() < 1e-6 * data.sum()


@pytest.mark.parametrize("method", METHODS)
def test_a_boundary_optimum_with_no_empty_margin_is_approached(method):
    data = np.array([[[0, 5], [3, 7]], [[2, 9], [4, 0]]])
    fit = ia.fit(data, "body(2)", method=method)
    assert fit.converged
    np.testing.assert_allclose(fit.to_dense(), data, atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("level", [0, 2])
def test_an_empty_slice_stays_exactly_zero_and_changes_nothing_else(method, level):
    data = np.random.default_rng(0).random((3, 4, 2))
    padded = ia.fit(np.insert(data, level, 0, axis=1), "body(2)", method=method, tol=1e-12).to_dense()
    assert not padded[:, level].any()
    np.testing.assert_allclose(np.delete(padded, level, 1), ia.fit(data, "body(2)").to_dense(), rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("spec", ["chain(1..3)", "body(2)"])
@pytest.mark.parametrize("scale", [1e-300, 1e300, 1e308])
def test_scaling_the_data_scales_the_fit(scale, spec, method):
    data = np.random.default_rng(0).random((3, 4, 5))
    plain, scaled = ia.fit(data, spec, method=method), ia.fit(data * scale, spec, method=method)
    np.testing.assert_allclose(scaled.to_dense() / scale, plain.to_dense(), rtol=1e-9)
    np.testing.assert_allclose(product_of(scaled) / scale, plain.to_dense(), rtol=1e-9)
    np.testing.assert_allclose(scaled.theta(), plain.theta(), atol=1e-9)
    assert scaled.score(data * scale).kl == pytest.approx(plain.score(data).kl)
    assert scaled.score(data * scale).relative_error == pytest.approx(plain.score(data).relative_error)


@pytest.mark.parametrize("dtype", ["?", "u1", "i1", "i4", "i8", "u8", "f2", "f4", ">f8", ">i8", "g"])
@pytest.mark.parametrize("method", METHODS)
def test_any_number_type_gives_the_same_fit(dtype, method):
    data = np.random.default_rng(0).integers(0, 120, (9, 8, 7)).astype(dtype)
    expected = ia.fit(data.astype(float), "body(2)", method=method).to_dense()
    np.testing.assert_allclose(ia.fit(data, "body(2)", method=method).to_dense(), expected, rtol=1e-10)


@pytest.mark.parametrize("method", METHODS)
def test_a_read_only_strided_view_is_fitted(method):
    data = np.random.default_rng(0).random((8, 5, 6))[::-2, :, 1::2].transpose(1, 2, 0)
    data.flags.writeable = False
    fit = ia.fit(data, "body(2)", method=method)
    assert margin_error(data, fit.to_dense(), fit.model) <= 1e-8


@pytest.mark.parametrize("method", METHODS)
def test_a_modes_line_reorders_and_sums_out(method):
    data = np.random.default_rng(0).random((2, 3, 4, 5))
    fit = ia.fit(data, "modes d, a, c; body(2)", modes=list("abcd"), method=method)
    assert (fit.model.modes, fit.dims) == (("d", "a", "c"), ("a", "c", "d"))
    assert fit.factors["d", "a"].shape == (5, 2)
    np.testing.assert_allclose(fit.to_dense(), ia.fit(data.sum(1), "body(2)").to_dense(), rtol=1e-6)
    np.testing.assert_allclose(product_of(fit), fit.to_dense().transpose(2, 0, 1))
    np.testing.assert_allclose(fit.margin("c", "d"), margin_of(data, (2, 3)), rtol=1e-6)
    assert fit.score(data, modes=list("abcd")).kl == pytest.approx(
        ia.fit(data.sum(1), "body(2)").score(data.sum(1)).kl
    )


@pytest.mark.parametrize("method", METHODS)
def test_missing_cells_are_left_out(method):
    rng = np.random.default_rng(0)
    truth = np.einsum("ab,bc,ca->abc", *rng.random((3, 4, 4)) + 0.2)
    data = truth.copy()
    data[0, 1, 2] = data[3, 3, 0] = np.nan
    fit = ia.fit(data, "body(2)", method=method)
    assert fit.n_missing == 2
    np.testing.assert_allclose(fit.to_dense(), truth, rtol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_fit_that_stops_early_says_so(method):
    data = np.random.default_rng(0).random((4, 4, 4)) ** 4
    with pytest.warns(ia.ConvergenceWarning, match="after 1 iteration .* Raise max_iter") as caught:
        fit = ia.fit(data, "body(2)", max_iter=1, method=method)
    assert caught[0].filename == __file__
    assert (fit.converged, fit.iterations) == (False, 1)
    assert fit.margin_error == pytest.approx(margin_error(data, fit.to_dense(), fit.model))


@pytest.mark.parametrize("method", METHODS)
def test_a_tolerance_below_rounding_is_given_up(method):
    data = np.random.default_rng(0).random((4, 4, 4))
    with pytest.warns(ia.ConvergenceWarning, match="no longer improving"):
        fit = ia.fit(data, "body(2)", tol=1e-30, method=method)
    assert margin_error(data, fit.to_dense(), fit.model) < 1e-13


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("bad", "words"), [(-2.5, r"negative \(-2.5\)"), (np.inf, "infinite"), (-np.inf, "infinite")]
)
def test_the_first_bad_cell_is_named(bad, words, order, method):
    data = np.ones((3, 4, 5), order=order)
    data[0, 0, 1], data[1, 3, 2], data[2, 0, 0] = np.nan, bad, bad
    with pytest.raises(ia.DataError, match=rf"cell \(1, 3, 2\) is {words}"):
        ia.fit(data, "body(2)", method=method)


@pytest.mark.parametrize("dtype", ["i1", "i8", "f2", "f4", "f8"])
def test_one_negative_cell_in_a_large_array_is_found(dtype):
    data = np.ones((100, 100, 100), dtype)
    data[98, 3, 7] = -1
    with pytest.raises(ia.DataError, match=r"cell \(98, 3, 7\) is negative"):
        ia.fit(data, "body(2)")


def test_a_masked_cell_may_hold_anything():
    data = np.ma.masked_less([[1.0, 2.0], [3.0, -999.0]], 0)
    np.testing.assert_allclose(ia.fit(data, "body(1)").to_dense(), [[1, 2], [3, 6]], rtol=1e-6)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (np.zeros((2, 2)), {}, "every cell is zero"),
        ([[0, np.nan], [0, 0]], {}, "every observed cell is zero"),
        (np.full((2, 2), np.nan), {}, "every cell is missing"),
        (np.ones((2, 2)), {"tol": 0}, "tol is 0"),
        (np.ones((2, 2)), {"tol": np.nan}, "tol is nan"),
        (np.ones((2, 2)), {"max_iter": 0}, "max_iter is 0"),
        (np.ones((2, 2)), {"method": "ipf"}, "unknown method 'ipf'"),
    ],
)
def test_what_cannot_be_fitted_is_refused(data, options, message):
    with pytest.raises(ia.DataError, match=message):
        ia.fit(data, "body(1)", **options)


def test_a_fisher_matrix_too_large_for_memory_is_refused():
    with pytest.raises(ia.DataError, match=r"4,000,000 × 4,000,000 Fisher matrix would take 128 TB"):
        ia.fit(np.broadcast_to(1.0, (2000, 2000)), "(1,2)", method="newton")
