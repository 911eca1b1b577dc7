"""The direct method against dense linear algebra, and the properties that it promises."""

import math

import numpy as np
import pytest
from completion_oracles import documented_fit, model_tensor, outside_row_space, poisson_glm, with_gaps
from random_models import random_model

import interactome as ia

pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.filterwarnings("ignore:every cell is missing at|the value filled in"),
]


@pytest.fixture
def two_folds(monkeypatch):
    """For properties that hold in each fold, and so need not be shown in eight."""
    monkeypatch.setattr("interactome.completion.cross_validation._MOST_SHRINKAGE_FOLDS", 2)


def small_case(seed, **kind):
    rng = np.random.default_rng(seed)
    while math.prod((model := random_model(rng, most_modes=4, **kind)).shape) < 8:
        pass
    return model, rng


def noisy(model, rng):
    return model_tensor(model, rng, 1.0) * rng.lognormal(0, 0.2, model.shape)


@pytest.mark.parametrize("counts", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_fit_with_missing_cells_is_the_poisson_regression_on_the_rest(seed, counts):
    model, rng = small_case(seed)
    data = with_gaps(rng.poisson(noisy(model, rng)) if counts else noisy(model, rng), rng)
    seen = ~np.isnan(data)
    fit = ia.fit(data, model, tol=1e-10)
    assert fit.converged and fit.n_missing == (~seen).sum()
    # Beside zeros a missing cell may have no limit, so only positive data settles any.
    settled = seen if counts else ~outside_row_space(model, seen)
    np.testing.assert_allclose(fit.to_dense()[settled], poisson_glm(model, data)[settled], 1e-5, 1e-6)


@pytest.mark.parametrize("seed", range(15))
def test_a_given_shrinkage_minimises_the_documented_objective(seed):
    model, rng = small_case(seed)
    data = with_gaps(noisy(model, rng), rng)
    shrinkage = rng.choice([0.003, 0.1, 5])
    done = ia.complete(data, model, shrinkage=shrinkage)
    assert done.shrinkage == shrinkage
    np.testing.assert_allclose(done.fit.to_dense(), documented_fit(model, data, shrinkage), rtol=2e-3)


@pytest.mark.parametrize("seed", range(40))
def test_undetermined_cells_are_those_of_the_rank_oracle(seed):
    model, rng = small_case(seed, largest=5)
    data = with_gaps(noisy(model, rng), rng, rng.uniform(0.1, 0.8))
    seen = ~np.isnan(data)
    expected = outside_row_space(model, seen)
    if not model.is_hierarchical:
        for factor in model.factor_axes:
            expected |= ~seen.any(axis=tuple(set(range(seen.ndim)) - set(factor)), keepdims=True)
    np.testing.assert_array_equal(ia.complete(data, model, shrinkage=1).undetermined, expected)


def test_blocks_that_share_no_level_leave_the_cells_between_them_undetermined():
    seen = np.kron(np.eye(2), np.ones((3, 3))).astype(bool)
    seen[0, 0] = False
    done = ia.complete(np.ones((6, 6)), "body(1)", missing=~seen)
    assert done.undetermined.sum() == 18 and not done.undetermined[0, 0]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.usefixtures("two_folds")
def test_the_default_stays_inside_the_model(seed):
    model, rng = small_case(seed, hierarchical=False)
    done = ia.complete(with_gaps(noisy(model, rng), rng), model)
    theta = np.log(done.fit.to_dense())
    for axis in range(theta.ndim):
        theta = np.diff(theta, axis=axis, prepend=0)
    theta[tuple(model.basis().T)] = 0
    assert done.fit.converged and np.abs(theta).max() < 1e-9


@pytest.mark.parametrize("spec", ["body(1)", "cyc(1..D)", "body(2)", "(1,2,3) (3,4) - (1,3)", "body(3)"])
def test_exact_data_is_recovered(spec):
    rng = np.random.default_rng(1)
    model = ia.parse(spec, shape=(6, 5, 4, 5))
    truth = model_tensor(model, rng, 2.0)
    data = with_gaps(truth, rng, 0.3)
    data[0, 0] = np.nan
    done = ia.complete(data, model)
    np.testing.assert_allclose(done.filled[~done.undetermined], truth[~done.undetermined], rtol=1e-4)


@pytest.mark.parametrize("method", ["auto", "em"])
@pytest.mark.parametrize("scale", [1e-300, 1e-7, 3.7, 1e305])
@pytest.mark.usefixtures("two_folds")
def test_scaling_the_data_scales_the_result(scale, method):
    rng = np.random.default_rng(2)
    data = with_gaps(rng.poisson(5 * noisy(ia.parse("cyc(1..D)", shape=(5, 4, 6)), rng)), rng)
    data[1, 2] = np.nan
    plain, scaled = (ia.complete(data * c, "chain(1..D)", method=method) for c in (1, scale))
    assert plain.shrinkage == scaled.shrinkage
    np.testing.assert_allclose(scaled.filled / scale, plain.filled, rtol=1e-7)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.usefixtures("two_folds")
def test_the_order_of_levels_does_not_matter(seed):
    model, rng = small_case(seed, hierarchical=True, largest=6)
    data = with_gaps(rng.poisson(noisy(model, rng)), rng)  # small counts, so that many levels tie
    shuffle = np.ix_(*map(rng.permutation, model.shape))
    plain, shuffled = ia.complete(data, model), ia.complete(data[shuffle], model)
    assert plain.shrinkage == shuffled.shrinkage
    np.testing.assert_allclose(shuffled.filled, plain.filled[shuffle], rtol=1e-5)


@pytest.mark.usefixtures("two_folds")
def test_the_order_of_axes_does_not_matter_and_a_second_run_gives_the_same_bits():
    rng = np.random.default_rng(3)
    data = with_gaps(rng.gamma(3, size=(5, 3, 4)), rng)
    spec = "(a,b) (b,c)"
    plain = ia.complete(data, spec, modes="a,b,c").filled
    np.testing.assert_array_equal(ia.complete(data, spec, modes="a,b,c").filled, plain)
    for other in (spec, f"modes b, c, a; {spec}"):
        moved = ia.complete(data.transpose(2, 0, 1), other, modes="c,a,b").filled
        np.testing.assert_allclose(moved.transpose(1, 2, 0), plain, rtol=1e-6)


def test_the_chosen_shrinkage_follows_the_noise_and_helps_sparse_counts():
    rng = np.random.default_rng(4)
    model = ia.parse("body(2)", shape=(8, 7, 6))
    truth, gaps = model_tensor(model, rng, 0.8), rng.random(model.shape) < 0.4
    sparse, rich = (rng.poisson(mean * truth) / mean for mean in (1, 1000))
    chosen, off = (ia.complete(sparse, model, missing=gaps, shrinkage=s) for s in (None, 0))
    assert chosen.shrinkage > 30 * ia.complete(rich, model, missing=gaps).shrinkage
    assert np.linalg.norm((chosen.filled - truth)[gaps]) < np.linalg.norm((off.filled - truth)[gaps]) / 2


def test_an_unobserved_factor_cell_falls_back_on_the_lower_terms():
    truth = np.einsum("i,j,k", [1.0, 2, 4, 8], [1.0, 3, 9], [2.0, 1, 5])
    data = truth.copy()
    data[3, 2] = np.nan
    done = ia.complete(data, "(1,2) (2,3)")
    assert done.undetermined[3, 2].all()
    np.testing.assert_allclose(done.filled, truth, rtol=0.02)


def test_the_strongest_shrinkage_leaves_no_interaction():
    rng = np.random.default_rng(7)
    done = ia.complete(with_gaps(rng.gamma(2, size=(6, 5, 4)), rng), "body(2)", shrinkage=1e6)
    singular = np.linalg.svd(done.fit.to_dense().reshape(6, -1), compute_uv=False)
    assert done.fit.converged and singular[1] < 1e-5 * singular[0]


def test_a_margin_of_zero_gives_exact_zeros_without_shrinkage():
    fit = ia.fit([[0, 0, np.nan], [1, 2, 3], [2, 4, 7]], "body(1)")
    assert fit.converged and fit.to_dense()[0].tolist() == [0, 0, 0]


@pytest.mark.usefixtures("two_folds")
def test_values_of_very_different_sizes_converge():
    rng = np.random.default_rng(5)
    data = with_gaps(10.0 ** rng.uniform(-100, 100, (5, 4, 3)), rng)
    assert ia.fit(data, "body(2)").converged
    done = ia.complete(data, "body(2)")
    assert done.fit.converged and np.isfinite(done.filled).all()
    # Matching the few cells that hold all the mass is no sign of data without noise.
    assert ia.complete(data, "body(1)").shrinkage > 1e-12


@pytest.mark.parametrize("settings", [{"max_iter": 1, "tol": 1e-13}, {"tol": 1e-30}])
@pytest.mark.usefixtures("two_folds")
def test_a_fit_that_stops_short_says_so(settings):
    rng = np.random.default_rng(6)
    data = with_gaps(rng.gamma(1, size=(5, 4, 3)), rng)
    with pytest.warns(ia.ConvergenceWarning):
        assert not ia.fit(data, "body(2)", **settings).converged
    with pytest.warns(ia.ConvergenceWarning):
        done = ia.complete(data, "body(2)", **settings)
    assert "NOT converged" in repr(done)
