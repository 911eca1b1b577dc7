import numpy as np
import pytest
from scipy import ndimage

from interactome.completion.cross_validation import shifted_gap_folds


@pytest.mark.parametrize("share", [0.0005, 0.3, 0.95])
def test_scattered_gaps_give_folds_of_an_eighth_that_do_not_overlap(share):
    seen = np.random.default_rng(1).random((20, 20, 20)) > share
    folds = np.array(list(shifted_gap_folds(seen, 4, seed=0)))
    assert (folds.sum(axis=0) <= seen).all()
    assert all(0.08 <= held.sum() / seen.sum() <= 0.15 for held in folds)


def test_whole_days_are_held_out_as_whole_days_even_when_most_are_missing():
    seen = np.repeat(np.random.default_rng(0).random((12, 15, 1)) > 0.7, 8, axis=2)
    for held in shifted_gap_folds(seen, 4, seed=0):
        assert held.any()
        np.testing.assert_array_equal(held.any(axis=2), held.all(axis=2))


def test_runs_keep_their_length():
    seen = np.ones((30, 200), dtype=bool)
    for row, start in enumerate(np.random.default_rng(0).integers(190, size=30)):
        seen[row, start : start + 10] = False
    for held in shifted_gap_folds(seen, 2, seed=0):
        runs, _ = ndimage.label(held, [[0, 0, 0], [1, 1, 1], [0, 0, 0]])
        assert np.median(np.bincount(runs.ravel())[1:]) == 10


def test_gaps_in_one_lane_are_held_out_in_that_lane_and_leave_most_of_it():
    seen = np.ones((2000, 4), dtype=bool)
    seen[:, 2] = np.random.default_rng(0).random(2000) > 0.3
    for held in shifted_gap_folds(seen, 4, seed=0):
        assert held.any(axis=0).tolist() == [False, False, True, False]
        assert held.sum() < 0.2 * seen[:, 2].sum()


def test_a_grid_of_lost_rows_and_columns_is_held_out_in_slabs():
    seen = np.ones((60, 60), dtype=bool)
    for start in (5, 25, 45):
        seen[start : start + 5] = seen[:, start : start + 5] = False
    for held in shifted_gap_folds(seen, 3, seed=0):
        assert 0.1 < held.sum() / seen.sum() < 0.3
        assert ndimage.binary_opening(held, np.ones((2, 2))).sum() > 0.7 * held.sum()
