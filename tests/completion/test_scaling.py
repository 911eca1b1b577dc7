"""Levels that differ widely in size: the small ones are filled as well as the large."""

import json
import shlex
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from completion_oracles import documented_fit

import interactome as ia

pytestmark = pytest.mark.usefixtures("one_fold")


def panel(seed, shape=(40, 20)):
    """Sizes from 10³ to 10⁸, each growing at its own rate; the truth, and a fifth of it hidden."""
    rng, (n_rows, n_steps) = np.random.default_rng(seed), shape
    truth = 10 ** rng.uniform(3, 8, (n_rows, 1)) * rng.normal(1.012, 0.01, (n_rows, 1)) ** np.arange(n_steps)
    truth *= rng.lognormal(0, 0.004, shape)
    return truth, np.where(rng.random(shape) < 0.2, np.nan, truth)


def two_classes(rng, shape):
    return sum(reduce(np.multiply.outer, [rng.gamma(4, 0.25, size) for size in shape]) for _ in range(2))


def mape(found, truth, cells):
    return np.mean(np.abs(found[cells] / truth[cells] - 1))


def test_the_command_carries_each_country_on_and_its_choice_can_be_pasted_back(run):
    source = Path(__file__).with_name("sizes.csv")
    status, out, _ = run("complete", source, "-o", "first.csv")
    filled = pd.read_csv("first.csv", index_col=0).drop("F")
    assert status == 0 and "Scaling" in out and filled["2017"]["J"] == pytest.approx(12_030, abs=10)
    np.testing.assert_allclose(filled["2017"], filled["2016"] ** 2 / filled["2015"], rtol=1e-3)
    (chosen,) = (shlex.split(line)[1:] for line in out.splitlines() if line.startswith("Chosen"))
    facts = json.loads(run("complete", source, *chosen, "-o", "second.csv", "--json").out)
    assert facts["method"] == "scaled-kriging"
    assert Path("first.csv").read_text() == Path("second.csv").read_text()


@pytest.mark.parametrize(("seed", "shape", "order"), [(0, (40, 20), 1), (1, (15, 30), -1)])
def test_a_panel_is_filled_as_well_as_by_linear_interpolation(run, seed, shape, order):
    truth, data = panel(seed, shape)
    lines, gaps = pd.DataFrame(data).interpolate(axis=1, limit_direction="both").to_numpy(), np.isnan(data)
    np.save("panel.npy", data.transpose((0, 1)[::order]))
    error = json.loads(run("complete", "panel.npy", "-o", "filled.npy", "--json").out)["error"]
    filled = np.load("filled.npy").transpose((0, 1)[::order])
    assert mape(filled, truth, gaps) < mape(lines, truth, gaps)
    assert error["mape"] == pytest.approx(100 * mape(filled, truth, gaps), rel=0.4)
    assert 0.2 < error["rmse"] / np.sqrt(np.mean((filled - truth)[gaps] ** 2)) < 5


@pytest.mark.parametrize(("seed", "shape"), list(enumerate([(40, 20), (40, 20), (12, 8), (100, 6), (5, 40)])))
def test_body_one_is_about_as_good_as_its_unshrunk_fit(seed, shape):
    truth, data = panel(seed, shape)
    done, unshrunk = (ia.complete(data, "body(1)", shrinkage=strength) for strength in (None, 0))
    assert mape(done.filled, truth, done.missing) < 1.5 * mape(unshrunk.filled, truth, done.missing)
    np.testing.assert_allclose(done.fit.to_dense()[done.missing], done.filled[done.missing])
    again = ia.complete(data, done.spec, method=done.method, along=done.along, shrinkage=done.shrinkage)
    np.testing.assert_allclose(again.filled, done.filled, rtol=1e-6)


@pytest.mark.parametrize(
    ("spec", "shape", "axis", "times", "along"),
    [
        ("body(1)", (16, 12), 0, 1000, None),
        ("body(1)", (30, 3), 1, 1000, None),
        ("body(2)", (8, 7, 6), 2, 0.001, None),
        ("modes c, a, b; (a,b) (b,c)", (6, 7, 8), 0, 1000, None),
        ("cp(2)", (10, 8, 6), 1, 1000, None),
        ("tt(2)", (7, 6, 8), 2, 0.001, None),
        ("body(1)", (12, 14), 0, 1000, "b"),
        (None, (9, 8, 2), 2, 1000, None),
    ],
)
def test_multiplying_a_level_multiplies_its_filled_cells_and_leaves_the_rest(spec, shape, axis, times, along):
    rng = np.random.default_rng(shape)
    truth = two_classes(rng, shape)
    data = rng.poisson(200 * truth) if axis % 2 else truth * rng.lognormal(0, 0.05, shape)
    gaps, level = rng.random(shape) < 0.2, np.indices(shape)[axis] == 1
    multiples, modes = np.where(level, times, 1), list("abc")[: len(shape)]
    plain, done = (
        ia.complete(d, spec, missing=gaps, modes=modes, along=along) for d in (data, data * multiples)
    )
    assert not plain.method.startswith("scaled") and done.method.startswith("scaled")
    for cells in (gaps & level, gaps & ~level):
        assert mape(done.filled / multiples, plain.filled, cells) < 0.1
        assert mape(done.fit.to_dense() / multiples, plain.fit.to_dense(), cells) < 0.1


def test_where_whole_rows_are_missing_the_expected_error_does_not_know_their_sizes():
    truth, _ = panel(0, (20, 6))
    with pytest.warns(ia.InteractomeWarning, match="every cell is missing"):
        done = ia.complete(np.where(np.c_[:20] % 7, truth, np.nan), "cp(1)", method="scaled", shrinkage=0.01)
    assert done.error.mape > 50


def test_two_modes_are_scaled_at_once_and_a_level_of_zeros_stays_small():
    rng = np.random.default_rng(0)
    truth = np.outer(10 ** rng.uniform(0, 6, 14), 10 ** rng.uniform(0, 5, 10))
    data, gaps = truth * rng.lognormal(0, 0.02, truth.shape), rng.random(truth.shape) < 0.2
    data[0], gaps[0, 0] = 0, True
    filled = ia.complete(data, "body(1)", missing=gaps).filled
    assert mape(filled[1:], truth[1:], gaps[1:]) < 0.02 and filled[0, 0] < 0.1 * truth[1:, 0].min()


@pytest.mark.parametrize("seed", range(3))
def test_counts_keep_the_precision_of_their_large_rows(seed):
    rng = np.random.default_rng(seed)
    truth = np.outer(10 ** rng.uniform(1, 8, 30), rng.gamma(4, 0.25, 12))
    gaps = rng.random(truth.shape) < 0.2
    filled = ia.complete(rng.poisson(truth), "body(1)", missing=gaps).filled
    assert np.mean((filled - truth)[gaps] ** 2 / truth[gaps]) < 2  # in variances of a count


def test_a_given_shrinkage_applies_to_the_data_as_it_is():
    _, data = panel(0, (8, 6))
    model = ia.parse("body(1)", shape=data.shape)
    done = ia.complete(data, model, shrinkage=0.1)
    assert done.method == "auto"
    np.testing.assert_allclose(done.fit.to_dense(), documented_fit(model, data, 0.1), rtol=0.01)
    assert ia.complete(data, "cp(2)", along=2, shrinkage=0.1, starts=1).method == "kriging"


def test_an_empty_level_of_a_growing_mode_lies_on_the_curve():
    rng = np.random.default_rng(0)
    truth = np.outer(rng.uniform(1, 3, 10), 2.0 ** np.arange(16)) * rng.lognormal(0, 0.01, (10, 16))
    gaps = np.isin(np.indices(truth.shape)[1], [0, 7, 15])
    done = ia.complete(truth, "body(1)", missing=gaps, along=2)
    assert ia.complete(truth, missing=gaps).along == ("2",)
    np.testing.assert_allclose(done.filled, truth, rtol=0.1)
