"""The solver for hidden modes, against brute force and planted models."""

import warnings

import numpy as np
import pytest
from joint_oracle import em, kl, random_factors, summed
from random_formulas import random_formula
from threadpoolctl import threadpool_info, threadpool_limits

import interactome as ia
from interactome.solver.binding import bind
from interactome.solver.methods.hidden import tiles
from interactome.solver.methods.hidden.likelihood import Likelihood, Prior

PLANTED = [
    ("cp(3)", (7, 8, 9)),
    ("tucker(2,3,2)", (7, 8, 6)),
    ("tt(3)", (5, 6, 5, 6)),
    ("tr(2)", (5, 6, 5, 6)),
    ("cp(2) (1,3)", (6, 7, 5, 4)),
    ("modes x1..x5; hidden z1..z5=2; chain(z1..z5) zip(z1..z5: x1..x5)", (3,) * 5),
    ("modes v1..v6; hidden h1..h2=2; cross(h1..h2: v1..v6)", (2,) * 6),
    ("hidden r=3; M[i,j] = U[i,r] s[r] V[j,r]", (12, 15)),
]


def planted(spec, shape, seed=0, flatness=1.0):
    model, rng = ia.parse(spec, shape=shape), np.random.default_rng(seed)
    truth = summed(model, random_factors(model, rng, flatness))
    return rng.poisson(200 * truth / truth.mean()) * 1.0, truth


def stopped(data, spec, **options):
    with warnings.catch_warnings(action="ignore", category=ia.ConvergenceWarning):
        return ia.fit(data, spec, **options)


@pytest.mark.parametrize(("spec", "shape"), PLANTED)
@pytest.mark.parametrize("missing", [0, 0.3])
def test_a_planted_model_is_fitted_at_least_as_well_as_the_truth_fits(spec, shape, missing):
    data, truth = planted(spec, shape)
    data[np.random.default_rng(1).random(shape) < missing] = np.nan
    fit = ia.fit(data, spec, starts=2)
    assert fit.converged and fit.n_missing == np.isnan(data).sum()
    assert fit.score(data).kl == pytest.approx(kl(data, fit.to_dense()))
    assert fit.score(data).kl <= kl(data, truth)
    assert fit.to_dense()[~np.isnan(data)].sum() == pytest.approx(np.nansum(data))


@pytest.mark.parametrize(("spec", "shape"), [("cp(2)", (5, 4, 6)), ("tt(2)", (3, 4, 3))])
def test_the_optimum_is_that_of_em_on_the_joint_tensor(spec, shape):
    data, _ = planted(spec, shape, seed=2, flatness=0.5)  # plain EM needs components that differ clearly
    fit = ia.fit(data, spec, tol=1e-9)
    starts = (random_factors(fit.model, np.random.default_rng(seed)) for seed in range(2))
    best = min(kl(data, summed(fit.model, em(fit.model, data, start, 2000))) for start in starts)
    assert fit.score(data).kl == pytest.approx(best, rel=1e-3) and fit.score(data).kl <= best * (1 + 1e-6)


@pytest.mark.parametrize(("spec", "shape"), [("cp(2) (1,2)", (3, 3, 5)), ("tr(2)", (4, 4, 4))])
def test_em_on_the_joint_tensor_leaves_the_fit_where_it_is(spec, shape):
    data, _ = planted(spec, shape, seed=2, flatness=0.5)
    fit = ia.fit(data, spec, tol=1e-9, starts=1)
    further = summed(fit.model, em(fit.model, data, fit.factors.values(), 20))
    np.testing.assert_allclose(further, fit.to_dense(), rtol=1e-5)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("engine", ["tiles", "rows"])
def test_one_sweep_on_a_random_formula_is_one_of_textbook_em(seed, engine, monkeypatch):
    rng = np.random.default_rng(seed)
    model = small_formula(rng)
    data = rng.poisson(2, model.shape) + (np.arange(np.prod(model.shape)) == 0).reshape(model.shape) * 1.0
    data.flat[1 + np.flatnonzero(rng.random(data.size - 1) < 0.3)] = np.nan if seed % 2 else 0
    monkeypatch.setattr(
        "interactome.solver.methods.hidden.likelihood._CELLS_A_ROW", 10**6 if engine == "tiles" else 1
    )
    monkeypatch.setattr(tiles, "_sides", lambda _, shape, __: tuple(min(size, 2) for size in shape))
    likelihood = Likelihood(*bind(data, model))
    assert type(likelihood.cells).__name__.lower() == engine
    factors = random_factors(model, rng)
    point = np.concatenate(factors, axis=None)
    expected = likelihood.expect(point, Prior())
    assert expected.loss == pytest.approx(kl(data, summed(model, factors)))
    after = summed(model, likelihood.layout.split(likelihood.maximise(point, expected, Prior())))
    assert kl(data, after) <= expected.loss + 1e-12
    if np.isnan(data).any():  # else the factors are scaled in the tree's order, and not the oracle's
        oracle, seen = summed(model, em(model, data / np.nansum(data), factors, 1)), ~np.isnan(data)
        np.testing.assert_allclose(after[seen], oracle[seen], atol=1e-9)


def small_formula(rng):
    while True:
        model = ia.parse(random_formula(rng).text)
        if model.modes and model.hidden and None not in model.all_sizes and np.prod(model.all_sizes) < 20_000:
            return ia.Model(model.modes, model.term_axes, model.shape, hidden=model.hidden)


@pytest.mark.parametrize("spec", ["cp(3)", "tr(2)"])
def test_the_kl_never_rises(spec):
    data = np.random.default_rng(0).gamma(4, size=(5, 6, 4))
    kls = [stopped(data, spec, starts=1, max_iter=n).score(data).kl for n in range(1, 70, 2)]
    assert (np.diff(kls) <= 1e-12).all() and kls[-1] < 0.8 * kls[0]


def test_starts_are_seeded_and_more_can_only_help():
    data = np.random.default_rng(0).gamma(4, size=(9, 9, 9))
    fits = [ia.fit(data, "cp(4)", starts=count) for count in (1, 3, None)]
    kls = [fit.score(data).kl for fit in fits]
    assert kls == sorted(kls, reverse=True) and kls[-1] < kls[0]
    assert [fit.starts.tried for fit in fits] == [1, 3, 5] and 1 <= fits[-1].starts.best < 5
    np.testing.assert_array_equal(ia.fit(data, "cp(4)", starts=1).to_dense(), fits[0].to_dense())
    assert (ia.fit(data, "cp(4)", starts=1, seed=1).to_dense() != fits[0].to_dense()).any()


def test_a_start_that_is_behind_is_dropped_early(monkeypatch):
    data, sweeps, expect = np.random.default_rng(0).gamma(4, size=(9, 9, 9)), [], Likelihood.expect
    monkeypatch.setattr(Likelihood, "expect", lambda *step: sweeps.append(1) or expect(*step))
    assert ia.fit(data, "cp(4)", starts=10, tol=1e-9).converged
    dropping = len(sweeps)
    monkeypatch.setattr("interactome.solver.methods.hidden.starts._PATIENCE", np.inf)
    ia.fit(data, "cp(4)", starts=10, tol=1e-9)
    assert dropping < 0.6 * (len(sweeps) - dropping)


def test_stopping_short_warns():
    data, _ = planted("cp(3)", (7, 8, 9))
    for sweeps, words in ((3, "cannot be judged"), (25, "its error is")):
        with pytest.warns(ia.ConvergenceWarning, match=f"after {sweeps} iterations.*{words}.*max_iter"):
            assert not ia.fit(data, "cp(3)", max_iter=sweeps).converged


def test_data_of_the_model_itself_is_reproduced():
    _, truth = planted("cp(3)", (6, 7, 8))
    assert ia.fit(truth, "cp(3)").score(truth).relative_error < 1e-4


@pytest.mark.parametrize("spec", ["cp(1)", "tt(1)", "hidden r=3; (1,r) (2) (3)"])
def test_hidden_modes_that_join_nothing_give_independence(spec):
    data = np.random.default_rng(0).random((3, 1, 5))
    fit = ia.fit(data, spec)
    np.testing.assert_allclose(fit.to_dense(), ia.fit(data, "body(1)").to_dense())
    assert fit.starts.best == 5


@pytest.mark.parametrize("unit", [1e-300, 1e304])
def test_the_unit_plays_no_part(unit):
    data, _ = planted("cp(2)", (8, 9, 10))
    scaled = ia.fit(data * unit, "cp(2)", starts=1)
    np.testing.assert_allclose(
        scaled.to_dense() / unit, ia.fit(data, "cp(2)", starts=1).to_dense(), rtol=1e-5
    )


def test_an_empty_level_is_exactly_zero():
    data, _ = planted("cp(2)", (4, 5, 6))
    data[:, 2] = 0
    fit = ia.fit(data, "cp(2)")
    assert (fit.to_dense()[:, 2] == 0).all() and np.isfinite(fit.score(data).kl)
    assert all(np.isfinite(factor).all() for factor in fit.factors.values())


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        ("cp()", {}, '"?r"? has no size'),
        ("tucker(100000)", {}, "of memory.*smaller hidden modes"),
        ("cp(2)", {"method": "newton"}, "hidden modes lacks"),
        ("cp(2)", {"starts": 0}, "starts is 0"),
        ("cp(2)", {"seed": -1}, "seed is -1"),
    ],
)
def test_refusals_come_before_the_data_is_read(spec, options, message):
    with pytest.raises(ia.InteractomeError, match=message):
        ia.fit(-np.ones((3, 3)), spec, **options)


def test_sweeps_run_on_one_blas_thread_and_the_callers_setting_comes_back(monkeypatch):
    def threads():
        return {found["num_threads"] for found in threadpool_info() if "numpy" in found["filepath"]}

    during, maximise = [], Likelihood.maximise
    monkeypatch.setattr(Likelihood, "maximise", lambda *step: during.append(threads()) or maximise(*step))
    with threadpool_limits(2):
        before = threads()
        stopped([[1, 2], [3, 5]], "cp(2)", starts=1, max_iter=2)
        assert threads() == before and during[-1] <= {1}
