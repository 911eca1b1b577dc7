import numpy as np
import pytest
from completion_oracles import poisson_glm, with_gaps

import interactome as ia


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    return with_gaps(rng.gamma(5, size=(5, 4, 6)), rng, 0.2)


@pytest.mark.parametrize("spec", ["chain(1..D)", "body(2)", "(1,2,3) - (1,2,3) - (1,3)", "body(1)"])
def test_the_fixed_point_is_the_poisson_regression_on_the_observed_cells(data, spec):
    done = ia.complete(data, spec, method="em", tol=1e-9)
    assert done.fit.converged and done.shrinkage == 0 and done.fit.n_missing == np.isnan(data).sum()
    np.testing.assert_allclose(done.fit.to_dense(), poisson_glm(done.fit.model, data), rtol=1e-6)


def test_only_the_undetermined_cells_depend_on_the_seed(data):
    data[1, 2] = np.nan
    first, again, other = (ia.complete(data, "chain(1..D)", method="em", seed=s, tol=1e-9) for s in (1, 1, 2))
    np.testing.assert_array_equal(first.filled, again.filled)
    np.testing.assert_array_equal(~np.isclose(first.filled, other.filled), first.undetermined)


def test_too_few_rounds_warn(data):
    with pytest.warns(ia.ConvergenceWarning, match="after 2 iterations"):
        assert not ia.complete(data, "body(2)", method="em", max_iter=2).fit.converged
