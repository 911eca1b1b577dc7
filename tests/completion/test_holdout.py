import numpy as np
import pytest

from interactome.completion.cross_validation import held_out_cells


def held(seen):
    values = np.random.default_rng(0).random(seen.shape) * seen
    return list(held_out_cells(values, seen, 4, seed=0))


def test_runs_are_held_out_as_runs():
    seen = np.ones((10, 24, 4), dtype=bool)
    seen[2, :, 1] = seen[7, :, 0] = False
    for cells in held(seen):
        assert cells.any()
        np.testing.assert_array_equal(cells.any(axis=1), cells.all(axis=1))


@pytest.mark.parametrize("share", [0.0005, 0.3, 0.95])
def test_a_fair_share_of_the_observed_cells_is_held_out(share):
    seen = np.random.default_rng(1).random((20, 20, 20)) > share
    for cells in held(seen):
        assert not (cells & ~seen).any()
        assert 0.1 <= cells.sum() / seen.sum() <= 0.35


def test_a_gap_with_no_room_for_a_copy_gives_scattered_cells():
    seen = np.ones((2, 200), dtype=bool)
    seen[1] = False
    assert all(20 <= cells[0].sum() <= 70 for cells in held(seen))
