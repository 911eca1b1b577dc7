"""Fits on only the cells that can be positive, against the dense tensor."""

import numpy as np
import pandas as pd
import pytest
from dense_oracle import margin_error, margin_of
from planted import field_guide
from random_models import random_model

import interactome as ia
from interactome.solver.contraction import junction, relations
from interactome.solver.contraction.junction import filled_in, propagate
from interactome.solver.contraction.product import Product
from interactome.solver.methods import planned, problem


@pytest.fixture
def always_listed(monkeypatch):
    """Small tables take the way of large ones: listed, bundled and counted on a sample."""
    monkeypatch.setattr(planned, "_SAVING_FOR_SWEEPS", 1e-9)
    monkeypatch.setattr(junction, "_TOO_FULL", 1)
    monkeypatch.setattr(junction, "_FEW_CELLS", 8)
    monkeypatch.setattr(junction, "_BUNDLE_SHARE", 2)
    monkeypatch.setattr(relations, "_PROBES", 4)


def sparse_product(rng):
    shape = tuple(rng.integers(1, 5, rng.integers(2, 8)).tolist())
    pairs = {tuple(np.unique(rng.integers(len(shape), size=3)).tolist()) for _ in range(rng.integers(12))}
    scopes = [*sorted(pairs), *((axis,) for axis in range(len(shape)))]
    logs = [rng.normal(size=[shape[axis] for axis in scope]) for scope in scopes]
    for values in logs:
        values.reshape(-1)[1:][rng.random(values.size - 1) < 0.25] = -np.inf
    return Product(logs, scopes, shape)


@pytest.mark.parametrize("seed", range(40))
def test_margins_on_the_positive_cells_are_those_of_the_dense_tensor(seed, always_listed):
    rng = np.random.default_rng(seed)
    product = sparse_product(rng)
    dense, found = product.dense(), propagate(*product[:3], 1e12)
    for size in range(min(dense.ndim, 4) + 1):
        keep = tuple(sorted(rng.choice(dense.ndim, size, replace=False).tolist()))
        np.testing.assert_allclose(np.exp(found.log_margin(keep, dense.shape)), margin_of(dense, keep))
    with np.errstate(divide="ignore"):
        margins = filled_in(np.log(found.margins()), [logs > -np.inf for logs in product.logs])
    for logs, scope in zip(margins, product.scopes, strict=True):
        np.testing.assert_allclose(np.exp(logs), margin_of(dense, scope) / dense.sum())


@pytest.mark.parametrize("seed", range(10))
def test_the_derivative_of_the_margins_matches_finite_differences(seed, always_listed):
    rng = np.random.default_rng(seed)
    product = sparse_product(rng)
    state = propagate(*product[:3], 1e12)
    direction = rng.normal(size=len(state.margins()))
    steps = filled_in(direction, [logs > -np.inf for logs in product.logs])

    def margins(length):
        logs = [a + length * np.nan_to_num(b, neginf=0) for a, b in zip(product.logs, steps, strict=True)]
        moved = propagate(logs, product.scopes, product.shape, 1e12)
        return moved.margins() * np.exp(moved.log_total - state.log_total)

    np.testing.assert_allclose(
        state.derivative(direction), (margins(1e-6) - margins(-1e-6)) / 2e-6, atol=1e-7
    )


@pytest.mark.parametrize("seed", range(6))
def test_draws_follow_the_product(seed, always_listed):
    product = sparse_product(np.random.default_rng(seed))
    shares, n = product.dense() / product.dense().sum(), 40_000
    counts = np.zeros(product.shape)
    codes = propagate(*product[:3], 1e12).draw(n, len(product.shape), np.random.default_rng(0))
    np.add.at(counts, tuple(codes), 1)
    assert not counts[shares == 0].any()
    assert (np.abs(counts - n * shares) <= 5 * np.sqrt(n * shares) + 3).all()


@pytest.mark.parametrize("seed", range(60))
def test_a_fit_is_the_same_on_all_cells_and_on_the_listed_ones(seed, request):
    rng = np.random.default_rng(seed)
    model = random_model(rng, most_modes=6)
    if seed % 2:
        model = ia.parse("body(2)", shape=rng.integers(2, 5, 5).tolist())
    data = rng.poisson(rng.choice([0.02, 0.1, 0.5]), model.shape) * 10 ** rng.uniform(-2, 2, model.shape)
    data.flat[-1] += 1
    dense = ia.fit(data, model).to_dense()
    request.getfixturevalue("always_listed")
    fit = ia.fit(data, model)
    assert fit.converged
    assert margin_error(data, fit.to_dense(), fit.model) <= fit.margin_error + 1e-14
    np.testing.assert_allclose(fit.to_dense(), dense, atol=2e-6 * data.sum())
    if model.is_hierarchical:
        reached = np.ones(data.shape, dtype=bool)
        for scope in model.factor_axes:
            reached &= data.sum(tuple(set(range(data.ndim)) - set(scope)), keepdims=True) > 0
        assert not fit.to_dense()[~reached].any()


def test_a_listed_fit_that_stops_early_gives_its_true_error(always_listed):
    data = np.random.default_rng(0).poisson(0.1, (4,) * 4)
    with pytest.warns(ia.ConvergenceWarning):
        fit = ia.fit(data, "body(2)", max_iter=2)
    assert fit.margin_error == pytest.approx(margin_error(data, fit.to_dense(), fit.model))


def test_values_of_any_range_are_fitted_on_the_listed_cells(always_listed):
    rng = np.random.default_rng(0)
    data = 10 ** rng.uniform(-200, 200, (5,) * 4) * (rng.random((5,) * 4) < 0.1)
    fit = ia.fit(data, "body(2)")
    assert fit.converged
    assert margin_error(data, fit.to_dense(), fit.model) <= 1e-8


def test_cost_decides_the_way_for_arrays_as_for_records(monkeypatch):
    used, sweep = [], problem.SparseProblem.sweep
    monkeypatch.setattr(problem.SparseProblem, "sweep", lambda *given: used.append(1) or sweep(*given))
    rng = np.random.default_rng(0)
    full = rng.poisson(5.0, (7,) * 6)
    full[0, 0] = 0
    assert ia.fit(full, "body(2)").converged
    assert not used
    counts = np.zeros((9,) * 6)
    np.add.at(counts, tuple(field_guide(rng, 9, 6, 300, 9).to_numpy(dtype=int).T), 1)
    assert margin_error(counts, (fit := ia.fit(counts, "body(2)")).to_dense(), fit.model) <= 1e-8
    assert used


def test_a_table_far_beyond_memory_is_fitted_scored_and_saved(tmp_path):
    frame = field_guide(np.random.default_rng(1), 8, 20, 1500)
    ia.fit(frame, "body(2)", value=False).save(tmp_path / "wide.fit")
    fit = ia.load(tmp_path / "wide.fit")
    assert fit.converged
    np.testing.assert_allclose(fit.margin("x3", "x17"), pd.crosstab(frame.x3, frame.x17), atol=1e-4)
    cells = frame.value_counts().reset_index()
    g2 = 2 * (cells["count"] * np.log(cells["count"] / fit.at(cells))).sum()
    assert fit.score(frame, value=False).g2 == pytest.approx(g2, abs=1e-3)
    assert (fit.at(fit.sample(50)) > 1e-6).all()


def test_a_huge_join_is_refused_without_being_listed(monkeypatch):
    longest, extend = [], relations._extended
    monkeypatch.setattr(
        relations, "_extended", lambda *given: longest.append(given[0].n_cells) or extend(*given)
    )
    rows = np.random.default_rng(0).integers(6, size=(130, 40))
    with pytest.raises(ia.DataError, match="fitting this spec would take"):
        ia.fit(pd.DataFrame(rows.astype(str)).add_prefix("x"), "body(2)", value=False)
    assert 0 < max(longest) < 10**5
