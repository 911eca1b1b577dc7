import numpy as np
import pytest
from dense_oracle import eta_of, theta_of

import interactome as ia

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("seed", range(25))
def test_any_basis_in_any_order(seed):
    rng = np.random.default_rng(seed)
    data = rng.random(rng.integers(1, 5, rng.integers(1, 5))) + 0.05
    chosen = rng.random(data.shape) < 0.4
    basis = rng.permutation(np.argwhere(chosen))
    result = ia.legendre(data, basis, tol=1e-12)
    dense, rows = result.to_dense(), tuple(basis.T)
    chosen.flat[0] = True
    assert result.converged
    assert dense.sum() == pytest.approx(data.sum())
    np.testing.assert_allclose(theta_of(dense)[~chosen], 0, atol=1e-10)
    np.testing.assert_allclose(result.theta(), theta_of(dense)[rows], atol=1e-10)
    np.testing.assert_allclose(result.eta(), eta_of(data)[rows], atol=1e-11)
    np.testing.assert_allclose(ia.legendre(data, chosen).to_dense(), dense, rtol=1e-4)


@pytest.mark.parametrize("seed", range(25))
def test_sparse_counts_match_eta(seed):
    rng = np.random.default_rng(seed)
    data = rng.poisson(0.3, (4, 3, 4))
    basis = np.argwhere(rng.random(data.shape) < 0.5)
    result = ia.legendre(data, basis)
    wanted = eta_of(data)[tuple(basis.T)]
    np.testing.assert_allclose(eta_of(result.to_dense())[tuple(basis.T)], wanted, atol=1e-8)
    assert np.array_equal(result.theta() == -np.inf, wanted == 0)
    assert not np.isnan(result.theta()).any()


def test_a_models_basis_gives_the_models_fit():
    data = np.random.default_rng(0).random((3, 4, 5))
    fit = ia.fit(data, "body(3) - (1,2)", tol=1e-12)
    np.testing.assert_allclose(
        ia.legendre(data, fit.model.basis(), tol=1e-12).theta(), fit.theta(), atol=1e-8
    )


@pytest.mark.parametrize(
    ("basis", "message"),
    [
        ([(0, 1, 0)], "the data has 2 modes"),
        ([(0, 1), (1,)], "differ in length"),
        ([(0, 3)], r"index \(0, 3\) of the basis lies outside"),
        ([(-1, 0)], "lies outside"),
        ([(0.5, 1)], "whole numbers"),
        ([(1, 1), (0, 1), (1, 1)], r"index \(1, 1\) is in the basis twice"),
        ("body(1)", "is a str"),
    ],
)
def test_a_bad_basis_is_refused(basis, message):
    with pytest.raises(ia.SpecError, match=message):
        ia.legendre(np.ones((2, 3)), basis)


def test_missing_cells_are_refused():
    with pytest.raises(ia.DataError, match="needs every cell"):
        ia.legendre([[1, np.nan], [2, 3]], [(0, 1)])


def test_stopping_early_warns():
    with pytest.warns(ia.ConvergenceWarning):
        assert not ia.legendre([[1, 9], [2, 300]], [(0, 1), (1, 0)], max_iter=1).converged


def test_a_fisher_matrix_of_several_panels_gives_the_same_steps(monkeypatch):
    data = np.random.default_rng(0).random((3, 4, 5))
    basis = ia.parse("body(2)", shape=data.shape).basis()
    whole = ia.legendre(data, basis)
    monkeypatch.setattr("interactome.solver.methods.newton._PANEL", 8)
    in_panels = ia.legendre(data, basis)
    assert in_panels.iterations == whole.iterations
    np.testing.assert_allclose(in_panels.theta(), whole.theta(), atol=1e-12)
