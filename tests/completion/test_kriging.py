"""Kriging, against dense linear algebra and finite differences."""

import numpy as np
import pytest

from interactome.completion import kriging
from interactome.completion.kriging import Covariance, usual_settings

SHAPE = (5, 7, 3)


@pytest.fixture(params=["matrices", "spectra"])
def modes(request, monkeypatch):
    if request.param == "spectra":
        monkeypatch.setattr(kriging, "_MOST_LEVELS", 5)
    fields = np.random.default_rng(0).standard_normal((3, *SHAPE)).astype(np.float32)
    return kriging.mode_matrices(SHAPE, [1], list(map(kriging.correlations, fields)))


def settings():
    usual = usual_settings(3)
    return usual + np.random.default_rng(1).normal(0, 0.5, usual.shape)


def dense(operator):
    units = np.eye(np.prod(SHAPE), dtype=np.float32)
    return np.array([operator(unit.reshape(SHAPE)).ravel() for unit in units], dtype=float)


def test_the_covariance_is_positive_definite_and_over_inverts_it(modes):
    covariance = Covariance(modes, settings())
    matrix = dense(covariance.times)
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-5)
    assert np.linalg.eigvalsh(matrix).min() > 0
    np.testing.assert_allclose(dense(covariance.over), np.linalg.inv(matrix), atol=1e-4)


def test_the_gaps_get_the_conditional_mean_of_a_gaussian(modes):
    rng, covariance = np.random.default_rng(2), Covariance(modes, settings())
    gaps = rng.random(SHAPE) < 0.4
    field = np.where(gaps, 0, rng.standard_normal(SHAPE)).astype(np.float32)
    matrix, out = dense(covariance.times), gaps.ravel()
    expected = matrix[out][:, ~out] @ np.linalg.solve(matrix[~out][:, ~out], field[~gaps])
    found, weights = covariance.settled(field, gaps.astype(np.float32), 1e-5)
    np.testing.assert_allclose(matrix @ weights.ravel(), found.ravel(), atol=1e-3)
    np.testing.assert_allclose(found[gaps], expected, atol=1e-3)
    np.testing.assert_array_equal(found[~gaps], field[~gaps])


@pytest.mark.usefixtures("modes")
def test_the_gradient_of_the_held_out_error_is_its_slope(monkeypatch):
    monkeypatch.setattr(kriging, "_ROUGH_TOL", 1e-5)
    rng = np.random.default_rng(3)
    values, seen = rng.gamma(5, 0.2, SHAPE), rng.random(SHAPE) < 0.7
    held = ~seen & (rng.random(SHAPE) < 0.7)

    def error(at):
        return kriging.Kriging(values, seen, np.ones(SHAPE), [1]).error(at, held)

    for direction in rng.standard_normal((4, len(settings()))):
        rise = error(settings() + 0.01 * direction)[0] - error(settings() - 0.01 * direction)[0]
        assert error(settings())[1] @ direction == pytest.approx(rise / 0.02, rel=0.02, abs=1e-3)


def test_held_out_values_play_no_part_in_a_prediction():
    rng = np.random.default_rng(4)
    values, seen = rng.gamma(5, 0.2, SHAPE), rng.random(SHAPE) < 0.7
    first, second = (
        kriging.Kriging(cells, seen, np.ones(SHAPE), [1]).predict([settings()] * 2)
        for cells in (values, np.where(seen, values, 99))
    )
    np.testing.assert_array_equal(first, second)


def test_a_prediction_keeps_a_tenth_of_the_fit_however_low_its_neighbours_are():
    values, fitted, seen = np.ones((2, 30)), np.ones((2, 30)), np.ones((2, 30), dtype=bool)
    values[:, 10:21], fitted[0, 15], seen[0, 15] = 0, 0.05, False
    found = kriging.Kriging(values, seen, fitted, [1]).predict([kriging.interpolating_settings(2, [1])])
    assert found[0, 15] == pytest.approx(0.005)


@pytest.mark.parametrize(
    ("known", "expected"),
    [
        ([1, 2, 4, 8], [16, 32, 64, 64]),  # no further than it has come
        ([1, 2, 1, 2], [2, 2, 2, 2]),
    ],
)
def test_a_steady_trend_is_carried_on_and_a_zigzag_is_not(known, expected):
    seen = np.arange(8) < 4
    for way in (slice(None), slice(None, None, -1)):
        cells = np.array([*known, *[known[-1]] * 4], dtype=float)[way].copy()
        np.testing.assert_allclose(kriging.extrapolate_trends(cells, seen[way], [0])[way], known + expected)


def test_empty_levels_are_bridged_only_along_ordered_modes():
    fitted, seen = np.array([[9.0, 1, 9, 9, 4, 9], [9, 2, 9, 9, 8, 9]]), np.zeros((2, 6), dtype=bool)
    seen[0, [1, 4]] = True
    np.testing.assert_allclose(
        kriging.interpolate_empty_levels(fitted, seen, [1]), [[1, 1, 2, 3, 4, 4], [2, 2, 4, 6, 8, 8]]
    )
