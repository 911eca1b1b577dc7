"""Hidden modes, `along`, and `complete` with no spec, on data whose gaps have known values."""

import json
import shlex
from itertools import chain, repeat
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from joint_oracle import random_factors, summed

import interactome as ia
from interactome.completion import cross_validation, estimators
from interactome.completion.model_choice import RecipeSearch

MODES = ["place", "day", "time"]
pytestmark = pytest.mark.usefixtures("one_fold")


def hide(truth, share=0.3):
    return np.where(np.random.default_rng(9).random(truth.shape) < share, np.nan, truth)


def miss(done, truth):
    return np.sqrt(np.mean((done.filled - truth)[done.missing] ** 2))


def classes(rank, shape=(14, 12, 10)):
    rng = np.random.default_rng(0)
    return 20 * np.einsum("ir,jr,kr->ijk", *(rng.gamma(1, size=(size, rank)) for size in shape))


def wandering(shape=(6, 5, 60)):
    """Smooth along the last mode, and with no low rank."""
    rng = np.random.default_rng(0)
    return 50 * np.exp(0.08 * rng.standard_normal(shape).cumsum(axis=-1))


def test_hidden_modes_recover_a_tensor_of_low_rank():
    truth = classes(3)
    done = ia.complete(hide(truth), "cp(3)")
    assert miss(done, truth) < 0.01 * truth.mean() and done.shrinkage < 0.01
    assert done.fit.converged and done.fit.model.hidden == {"r": 3} and not done.undetermined.any()


def test_a_start_in_a_poor_optimum_is_left_out_of_the_mean(monkeypatch):
    rng, model = np.random.default_rng(9), ia.parse("cp(4)", shape=(8, 8, 8))
    truth = summed(model, random_factors(model, rng, 0.4))
    truth *= 500 / truth.mean()
    data = rng.poisson(truth) * 1.0
    data[rng.random(truth.shape) < 0.2] = np.nan
    done = ia.complete(data, model, shrinkage=1e-4)
    monkeypatch.setattr("interactome.completion.estimators._POOR", np.inf)
    assert miss(done, truth) < miss(ia.complete(data, model, shrinkage=1e-4), truth) / 2


def test_sparse_counts_are_shrunk_and_averaged_to_their_gain():
    truth = classes(2) / 40
    data = hide(np.random.default_rng(1).poisson(truth))
    done = ia.complete(data, "cp(8)")
    one_start = ia.complete(data, "cp(8)", shrinkage=done.shrinkage, starts=1)
    assert (
        miss(done, truth)
        < miss(one_start, truth)
        < miss(ia.complete(data, "cp(8)", shrinkage=0, starts=1), truth)
    )


def test_with_hidden_modes_cells_that_nothing_bears_on_are_marked():
    data = classes(2, (6, 6, 1))[..., 0]
    data[:3, 3:] = data[3:, :3] = np.nan  # two blocks that share no row or column
    data[0, 0] = np.nan
    expected = np.isnan(data)
    expected[0, 0] = False
    np.testing.assert_array_equal(ia.complete(data, "cp(2)", shrinkage=0.1).undetermined, expected)


@pytest.mark.parametrize("spec", ["body(1)", "body(2)", "cp(2)"])
def test_along_comes_close_to_interpolation_where_that_is_the_best_there_is(spec):
    truth = wandering()
    data = hide(truth)
    lines = pd.DataFrame(data.reshape(-1, 60)).interpolate(axis=1, limit_direction="both").to_numpy()
    best = np.sqrt(np.mean((lines.reshape(truth.shape) - truth)[np.isnan(data)] ** 2))
    done = ia.complete(data, spec, modes=MODES, along="time")
    assert miss(done, truth) < 1.2 * best < 0.6 * miss(ia.complete(data, spec, shrinkage=0.1), truth)
    assert (done.method, done.along) == ("kriging", ("time",))


def test_along_follows_the_name_when_the_spec_has_the_modes_in_another_order():
    truth = wandering()
    done = ia.complete(
        hide(truth), "modes time, place, day; body(1)", modes=MODES, along=["time"], shrinkage=0.1
    )
    assert miss(done, truth) < 0.1 * truth.mean()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("length", [200, 2000])
def test_a_single_series_is_interpolated_with_no_warning(length):
    truth = 10 + 5 * np.sin(np.arange(length) / 6)
    done = ia.complete(hide(truth, 0.2))
    assert done.along == ("1",) and miss(done, truth) < 0.3
    np.testing.assert_array_equal(done.undetermined, done.missing)


def test_no_spec_finds_the_rank_and_says_what_error_to_expect():
    truth = np.random.default_rng(1).poisson(classes(4, (20, 16, 14)))
    done = ia.complete(hide(truth))
    assert (done.spec, done.method, done.along) == ("cp(4)", "auto", ())
    assert done.error.rmse == pytest.approx(miss(done, truth), rel=0.2)


def test_the_expected_error_is_measured_on_cells_that_played_no_part_in_the_choice():
    values = np.random.default_rng(0).gamma(20, 0.05, (12, 10, 8))
    seen = ~np.isnan(hide(values))
    recipe = cross_validation.Recipe(ia.parse("body(1)", shape=values.shape), 0.01, None)
    (tuned_on,) = (fold.held for fold in cross_validation.CrossValidator(values, seen, 0).folds)
    # No fit can foresee these cells, so an error that is measured on them is at least one.
    spoiled = values + 1.5 * tuned_on
    trials = cross_validation.CrossValidator(spoiled, seen, 0)
    assert trials.loss(recipe).mean() > 0.5 and trials.error(recipe, 1.0).rmse < 0.5


def test_the_expected_errors_are_those_of_their_definitions(monkeypatch):
    values = np.full((10, 10), 4.0)
    monkeypatch.setattr(cross_validation, "rough_fit", lambda *_, **__: values + 1)
    trials = cross_validation.CrossValidator(values, ~np.isnan(hide(values)), 0)
    error = trials.error(cross_validation.Recipe(ia.parse("body(1)", shape=(10, 10)), 1, None), 3.0)
    assert (error.rmse, error.mape) == pytest.approx((3, 25))


def test_one_unsettled_start_in_the_mean_makes_it_unconverged(monkeypatch):
    errors, run_em = chain([0, 5], repeat(0)), estimators.run_em
    monkeypatch.setattr(estimators, "run_em", lambda *given: run_em(*given)._replace(error=next(errors)))
    with pytest.warns(ia.ConvergenceWarning):
        assert not ia.complete(hide(classes(2, (4, 4, 4))), "cp(1)", shrinkage=1, starts=3).fit.converged


def test_no_spec_finds_pairs():
    rng = np.random.default_rng(0)
    means = 30 * np.einsum("ij,jk,ik->ijk", *rng.lognormal(0, 0.5, (3, 12, 12)))
    assert ia.complete(hide(rng.poisson(means))).spec == "body(2)"


def test_no_spec_finds_nothing_in_noise():
    done = ia.complete(hide(np.random.default_rng(0).poisson(20, (12, 12, 12))))
    assert (done.spec, done.method) == ("body(1)", "auto")


def test_no_spec_finds_the_ordered_mode_and_its_choice_can_be_pasted_back():
    truth = wandering().astype(np.float32)
    data = hide(truth)
    done = ia.complete(data, modes=MODES)
    assert done.along == ("time",) and done.error.rmse == pytest.approx(miss(done, truth), rel=0.3)
    assert done.filled[~done.missing].tobytes() == data[~np.isnan(data)].tobytes()
    choices = {"method": done.method, "along": done.along, "shrinkage": done.shrinkage}
    assert ia.complete(data, done.spec, modes=MODES, **choices).filled.tobytes() == done.filled.tobytes()


def test_the_choice_sees_neither_the_hidden_values_nor_the_unit():
    truth = wandering()
    gaps = np.isnan(hide(truth))
    done, other = (
        ia.complete(truth, missing=gaps),
        ia.complete(np.where(gaps, 7, truth) * 2.0**-90, missing=gaps),
    )
    np.testing.assert_allclose(other.filled * 2.0**90, done.filled, rtol=1e-9)


def test_a_long_outage_is_expected_to_be_harder_than_scattered_gaps():
    truth = wandering((8, 8, 60))
    data = truth.copy()
    for row, start in zip(data.reshape(-1, 60), np.random.default_rng(0).integers(48, size=64), strict=True):
        row[start : start + 12] = np.nan
    runs, scattered = (ia.complete(d, "body(1)", along=3, shrinkage=0.1) for d in (data, hide(truth, 0.2)))
    assert runs.error.rmse == pytest.approx(miss(runs, truth), rel=0.4)
    assert runs.error.rmse > 1.5 * scattered.error.rmse


def test_large_data_is_tuned_on_a_window_and_filled_whole(monkeypatch):
    monkeypatch.setattr(cross_validation, "_WINDOW", 1000)
    truth = wandering()
    done = ia.complete(hide(truth), "cp(2)", along=3, shrinkage=0.01)
    assert miss(done, truth) < 0.1 * truth.mean() and done.error.n_cells > 140


@pytest.mark.filterwarnings("ignore:every cell is missing")
@pytest.mark.parametrize("seed", range(12))
def test_awkward_tables_get_finite_values_and_keep_their_own(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 7, size=1 + seed % 4)
    data = rng.poisson([0.2, 3, 1e6][seed % 3], shape).astype(float)
    data[rng.random(shape) < rng.choice([0.1, 0.8])] = np.nan
    data.flat[0] = 1
    done = ia.complete(data, along=1 if seed % 2 else None)
    assert np.isfinite(done.filled).all() and (done.filled >= 0).all()
    np.testing.assert_array_equal(done.filled[~np.isnan(data)], data[~np.isnan(data)])


@pytest.mark.filterwarnings("ignore::interactome.InteractomeWarning")
@pytest.mark.parametrize("spec", ["body(2)", "cp(3)"])
def test_kriging_an_unshrunk_fit_beside_zeros_gives_numbers(spec):
    data = hide(np.random.default_rng(0).poisson(0.3, (4, 4, 8)), 0.5)
    assert np.isfinite(ia.complete(data, spec, along=3, shrinkage=0, max_iter=100).filled).all()


def test_a_start_that_is_cut_short_is_not_called_converged():
    with pytest.warns(ia.ConvergenceWarning):
        assert not ia.complete(hide(classes(3)), "cp(3)", shrinkage=0.01, max_iter=5).fit.converged


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"along": "tme"}, 'no mode "tme"'),
        ({"along": ["time", 3]}, "named twice"),
        ({"along": 0}, "count from 1"),
        ({"spec": "cp(2)", "along": "r"}, 'no mode "r"'),
        ({"method": "em"}, "Give a spec"),
        ({"shrinkage": 1}, "Give a spec too"),
        ({"spec": "cp(2)", "method": "em"}, "no hidden modes"),
        ({"spec": "body(1)", "method": "em", "along": "time"}, "neighbouring levels"),
        ({"spec": "cp(2)", "starts": 0}, "starts"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ia.InteractomeError, match=message) as caught:
        ia.complete(hide(wandering()), modes=MODES, **arguments)
    assert isinstance(caught.value, ValueError)


def test_the_command_chooses_and_prints_arguments_that_give_the_same_file(run):
    np.savez("in.npz", data=hide(wandering()), modes=["place", "day", "time, local"])
    status, out, _ = run("complete", "in.npz", "-o", "first.npy")
    assert status == 0 and "held-out cells" in out
    (chosen,) = (shlex.split(line)[1:] for line in out.splitlines() if line.startswith("Chosen"))
    facts = json.loads(run("complete", "in.npz", *chosen, "-o", "second.npy", "--json").out)
    assert (facts["method"], facts["along"]) == ("kriging", ["time, local"]) and facts["error"]["rmse"] > 0
    assert np.load("first.npy").tobytes() == np.load("second.npy").tobytes()
    listed = run("complete", "in.npz", "body(1)", "--along", "day,3", "--shrinkage", "1", "--json")
    assert json.loads(listed.out)["along"] == ["day", "time, local"]


@pytest.mark.parametrize(
    ("kriged", "plain", "chosen"),
    [
        ([9, 5, 5.1, 4.8, 4.6], [90, 40, 18, 9, 8], 4),  # a tie, while the fit itself gains much
        ([9, 5, 5.1, 4.8, 4.6], [90, 40, 35, 9, 8], 1),  # the fit gains little
        ([9, 5, 5.5, 4.8, 4.6], [90, 40, 18, 9, 8], 1),  # no tie
        ([9, 5, 5.1, 5.2, 4.6], [90, 40, 18, 9, 8], 1),  # nothing lies beyond it
    ],
)
def test_the_search_for_a_rank_looks_past_a_chance_tie(kriged, plain, chosen):
    trials = SimpleNamespace(
        are_cheap=False,
        n_held=10**9,
        loss=lambda recipe: np.array([plain[recipe.model // 2]]),
        adapted_loss=lambda recipe, _: np.array([kriged[recipe.model // 2]]),
        side_by_side=lambda *_: None,
    )
    ranks = [
        cross_validation.Recipe(number, 0.01, (0,)) for number in range(9)
    ]  # of which every other is tried
    search = RecipeSearch(trials, ranks[0], SimpleNamespace(show=lambda _: None), must_krige=False)
    assert search.best_rank(ranks, ranks[0]) == ranks[2 * chosen]
