"""Each way to read a fit, on fits with hidden modes, against their factors multiplied out."""

import numpy as np
import pytest
from scipy.stats import chi2, entropy

import interactome as ia
from interactome.solver.results.energies import strengths

DATA = np.random.default_rng(0).poisson(np.random.default_rng(1).gamma(1, 20, (3, 4, 2, 3)))
DATA[:, 2] = 0


@pytest.fixture(scope="module", params=["cp(2)", "tucker(2)", "tr(2)", "hidden h=2; (1,h) (2,h) (2,3) (3,4)"])
def fit(request):
    return ia.fit(DATA, request.param, starts=1, tol=1e-2)


def test_energies_span_the_hidden_modes(fit):
    operands = []
    for term, energy in fit.energies().items():
        operands += [np.exp(-energy), [fit.model.all_modes.index(mode) for mode in term]]
    np.testing.assert_allclose(np.einsum(*operands, range(4), optimize="greedy"), fit.to_dense(), rtol=1e-8)


def test_residuals_and_x2(fit):
    fitted = fit.to_dense()
    wanted = (DATA - fitted) / np.sqrt(np.where(fitted > 0, fitted, 1))
    np.testing.assert_allclose(fit.residuals(DATA), wanted, atol=1e-8)
    assert fit.score(DATA).x2 == pytest.approx((wanted**2).sum())


def test_samples_leave_the_hidden_modes_out(fit):
    counts = np.zeros(DATA.shape)
    np.add.at(counts, tuple(fit.sample(20_000).T), 1)
    expected = fit.to_dense() * 20_000 / DATA.sum()
    held = expected > 0
    assert not counts[~held].any()
    assert chi2.sf(((counts - expected)[held] ** 2 / expected[held]).sum(), held.sum() - 1) > 1e-4


def test_in_cp_strength_is_what_a_mode_tells_of_the_component():
    fit = ia.fit(DATA, "cp(2)", starts=1)
    for (axis, _), strength in strengths(fit.product, fit.model.term_axes).items():
        joint = fit.margin(axis + 1, *fit.model.hidden)
        assert strength == pytest.approx(entropy(joint.ravel(), np.outer(joint.sum(1), joint.sum(0)).ravel()))
