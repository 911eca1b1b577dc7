import numpy as np
import pandas as pd
import pytest
from random_models import random_model
from scipy.stats import chi2

import interactome as ia


def assert_drawn_from(rows, table):
    counts = np.zeros(table.shape)
    np.add.at(counts, tuple(rows.T), 1)
    expected = table * len(rows) / table.sum()
    assert not counts[expected == 0].any()
    common = expected >= 5
    statistic = ((counts - expected)[common] ** 2 / expected[common]).sum()
    assert chi2.sf(statistic, max(common.sum(), 1)) > 1e-5


def markov_rows(n_modes, n_rows):
    flips = np.random.default_rng(0).random((n_rows, n_modes)) < 0.2
    return pd.DataFrame(flips.cumsum(axis=1) % 2).add_prefix("x")


@pytest.mark.parametrize("seed", range(30))
def test_frequencies_follow_the_dense_tensor(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng)
    data = rng.gamma(1, size=model.shape) * (rng.random(model.shape) < (0.6 if seed % 2 else 1))
    data.flat[-1] += 0.1
    fit = ia.fit(data * 10.0 ** rng.integers(-200, 200), model, tol=1e-4)
    assert_drawn_from(fit.sample(20_000, seed=seed), fit.to_dense())


def test_columns_follow_the_datas_axes_and_a_loaded_fit_draws_the_same(tmp_path):
    data = np.random.default_rng(0).gamma(1, size=(2, 5, 3))
    fit = ia.fit(data, "modes c, a, b; (c,a) (a,b)", modes="a,b,c")
    assert fit.dims != fit.model.modes
    assert_drawn_from(fit.sample(20_000), fit.to_dense())
    fit.save(tmp_path / "f.fit")
    np.testing.assert_array_equal(ia.load(tmp_path / "f.fit").sample(50), fit.sample(50))


def test_tables_too_large_to_tabulate_at_once(monkeypatch):
    monkeypatch.setattr("interactome.solver.results.sampling._BATCH", 7)
    fit = ia.fit(np.random.default_rng(0).gamma(1, size=(3, 4, 5, 3)), "cyc(1..D)")
    assert_drawn_from(fit.sample(30_000), fit.to_dense())


@pytest.mark.parametrize(("spec", "n_modes"), [("cyc(1..D)", 200), ("grid(6)", 36)])
def test_many_modes_need_no_dense_tensor(spec, n_modes):
    fit = ia.fit(markov_rows(n_modes, 300), spec, value=False, tol=1e-3)
    rows = fit.sample(5000)
    for modes in [["x0", "x1", "x2"], ["x0", f"x{n_modes - 1}"], ["x7", "x13", "x14"]]:
        assert_drawn_from(rows[modes].to_numpy(), fit.margin(modes))


def test_suggest_finds_the_ring_again():
    coupling = np.eye(3) + 0.5
    ring = np.einsum("ab,bc,cd,de,ef,fa->abcdef", *[coupling] * 6)
    fit = ia.fit(ring, "cyc(a,b,c,d,e,f)", modes=list("abcdef"))
    rows = pd.DataFrame(fit.sample(3000), columns=fit.dims)
    assert ia.suggest(rows, value=False).factors == fit.model.factors


def test_a_frame_gives_a_frame_of_its_own_labels(tables):
    frame = pd.read_csv(tables / "titanic.csv").astype({"Class": "category"})
    frame["Age"] = frame["Age"].map({"Child": pd.Timestamp("1905"), "Adult": pd.Timestamp("1870")})
    fit = ia.fit(frame, "body(2)")
    rows = fit.sample(2000)
    pd.testing.assert_series_equal(rows.dtypes, frame.dtypes.drop("Freq"))
    assert (fit.at(rows) > 0).all()
    assert fit.score(rows).p > 0.001


def test_the_seed_decides_the_rows():
    fit = ia.fit([[1, 2], [3, 4]], "(1,2)")
    assert (fit.sample(99) == fit.sample(99, seed=np.random.default_rng(0))).all()
    assert (fit.sample(99) != fit.sample(99, seed=1)).any()
    assert (fit.sample(99, seed=None) != fit.sample(99, seed=None)).any()
    assert fit.sample(0).shape == (0, 2)


@pytest.mark.parametrize(
    ("n", "seed", "words"),
    [(-1, 0, "number of rows"), (2.5, 0, "number of rows"), (3, "a", "seed"), (10**15, 0, "Draw fewer")],
)
def test_bad_requests(n, seed, words):
    with pytest.raises(ia.InteractomeError, match=words) as caught:
        ia.fit([[1, 2], [3, 4]], "(1,2)").sample(n, seed=seed)
    assert isinstance(caught.value, ValueError)
