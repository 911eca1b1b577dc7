"""What `complete` takes, what it gives back and what it refuses."""

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import interactome as ia

pytestmark = pytest.mark.filterwarnings("error")

TABLE = np.outer([1, 2, 3, 5], [2, 3, 7])
GAPS = np.zeros(TABLE.shape, dtype=bool)
GAPS[1, 2] = GAPS[3, 0] = True
HOLED = np.where(GAPS, np.nan, TABLE)


@pytest.mark.parametrize("method", ["auto", "em"])
@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64, np.longdouble])
def test_observed_cells_come_back_bit_for_bit(dtype, method):
    data = np.asfortranarray(HOLED.astype(dtype) / dtype(7))
    data[0, 0] = -0.0
    data.flags.writeable = False
    filled = ia.complete(data, "body(1)", method=method).filled
    assert filled.dtype == dtype and np.isfinite(filled).all() and np.signbit(filled[0, 0])
    assert (filled[~GAPS] == data[~GAPS]).all()


def test_integers_become_floats_unless_a_float_cannot_hold_them():
    assert ia.complete(TABLE, "body(1)", missing=GAPS).filled.dtype == np.float64
    large = TABLE * 2**57 + 1
    filled = ia.complete(large, "body(1)", missing=GAPS).filled
    assert filled[~GAPS].tolist() == large[~GAPS].tolist()
    np.testing.assert_allclose(filled, large, rtol=1e-6)


def test_an_estimate_beyond_the_type_stays_finite():
    data = np.array([[1, 300, 2], [300, np.nan, 600], [2, 600, 4]], dtype=np.float16)
    assert ia.complete(data, "body(1)").filled[1, 1] == np.finfo(np.float16).max


@pytest.mark.parametrize("hidden", [-1, np.inf, 1e300])
def test_every_way_to_mark_a_gap_gives_the_same_and_hidden_values_play_no_part(hidden):
    junk = np.where(GAPS, hidden, TABLE)
    expected = ia.complete(HOLED, "body(1)").filled
    np.testing.assert_allclose(expected, TABLE, rtol=1e-6)
    for data, missing in (
        (np.ma.array(junk, mask=GAPS), None),
        (junk, GAPS),
        (dask.array.from_array(HOLED), None),
    ):
        done = ia.complete(data, "body(1)", missing=missing)
        assert type(done.filled) is np.ndarray
        np.testing.assert_array_equal(done.filled, expected)
        np.testing.assert_array_equal(done.missing, GAPS)
    assert (junk[GAPS] == hidden).all()


def test_xarray_keeps_its_names_and_order():
    data = xr.DataArray(HOLED.astype("f4"), dims=["row", "column"], coords={"column": list("xyz")}, name="v")
    done = ia.complete(data, "modes column, row; body(1)")
    xr.testing.assert_identical(done.filled.where(~done.missing), data)
    xr.testing.assert_identical(done.missing, data.isnull())
    assert done.filled.dtype == np.float32
    assert done.filled.sel(row=1, column="z") == pytest.approx(14)


def test_a_combination_with_no_row_is_missing_unless_said_otherwise():
    rows = [(f"r{i}", f"c{j}", value + 0.0) for (i, j), value in np.ndenumerate(TABLE) if not GAPS[i, j]]
    frame = pd.DataFrame(rows, columns=["row", "column", "amount"])
    filled = ia.complete(frame, "body(1)", value="amount").filled
    pd.testing.assert_frame_equal(filled[: len(frame)], frame, check_exact=True)
    assert filled["amount"][len(frame) :].tolist() == pytest.approx([14, 10])
    assert ia.complete(frame, "body(1)", value="amount", absent="zero").fit.n_missing == 0


@pytest.mark.parametrize("method", ["auto", "em"])
def test_data_without_gaps_comes_back_as_a_copy(method):
    data = TABLE + 0.5
    done = ia.complete(data, "body(1)", method=method)
    assert done.filled is not data and (done.filled == data).all() and not done.undetermined.any()
    np.testing.assert_allclose(done.fit.to_dense(), ia.fit(data, "body(1)").to_dense())


@pytest.mark.parametrize("settings", [{}, {"shrinkage": 0}, {"method": "em"}])
def test_a_wholly_missing_slice_gets_typical_values_and_a_warning(settings):
    data = TABLE.astype(float)
    data[2] = np.nan
    with pytest.warns(ia.InteractomeWarning, match='level "2" of mode "a"'):
        done = ia.complete(data, "(a,b)", modes="a,b", **settings)
    assert done.undetermined[2].all() and done.undetermined.sum() == 3
    assert (done.filled[2] > 2).all() and (done.filled[2] < 35).all()


def test_modes_of_size_one_change_nothing():
    padded = ia.complete(HOLED[None, :, None, :], "(1,2) (3,4) (1,3)").filled
    np.testing.assert_allclose(padded[0, :, 0], TABLE, rtol=1e-6)
    assert ia.complete([[3.0]], "(1,2)", shrinkage=1).fit.to_dense() == pytest.approx(3)


def test_a_cell_that_runs_away_without_shrinkage_gets_a_warning():
    data = [[0, 5], [3, None]]
    with pytest.warns(ia.InteractomeWarning, match=r"\(1, 1\) is over 1,000 times"):
        assert np.isfinite(ia.complete(data, "body(1)", shrinkage=0).filled).all()
    assert ia.complete(data, "body(1)").filled[1, 1] < 1000


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("(b|a)", "conditional terms"),
        ("hidden z=2; p(a,b) = p(z) p(a|z) p(b|z)", "conditional terms"),
        ("hidden r=2; S[a,b] = A[a,r] A[b,r]", "tied tensors"),
    ],
)
def test_a_directed_or_tied_model_is_refused_and_never_fitted_as_another(spec, message):
    with pytest.raises(ia.SpecError, match=message):
        ia.complete(HOLED[:3], spec, modes="a,b")
    assert np.isfinite(ia.fit(HOLED[:3], spec, modes="a,b", starts=1).to_dense()).all()  # as it advises


@pytest.mark.parametrize("absent", ["missing", "zero"])
def test_rows_with_unanswered_items_are_refused_with_a_way_on(absent):
    rows = pd.DataFrame({"a": list("xxyyx"), "b": ["u", "v", "u", None, "u"]})
    with pytest.raises(ia.DataError, match=r'unanswered items.*na="drop"'):
        ia.complete(rows, "body(1)", na="missing", absent=absent)


def test_one_observed_cell_fills_them_all():
    with pytest.warns(ia.InteractomeWarning):
        np.testing.assert_allclose(ia.complete([[4, None], [None, None]], "(1,2)").filled, 4)


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (np.full((2, 2), np.nan), {}, "every cell is missing"),
        (HOLED * 0, {}, "every observed cell is zero"),
        (-HOLED, {}, r"cell \(0, 0\) is negative"),
        (HOLED * np.inf, {}, "is infinite"),
        (TABLE, {"missing": GAPS.T}, "has shape 3 × 4"),
        (HOLED, {"method": "lbtc"}, 'Use "auto", "kriging" or "em"'),
        (HOLED, {"shrinkage": -1}, "shrinkage is -1"),
        (HOLED, {"shrinkage": np.nan}, "shrinkage is nan"),
        (HOLED, {"shrinkage": "much"}, "shrinkage is 'much'"),
        (HOLED, {"shrinkage": 1, "method": "em"}, "has no shrinkage"),
        (HOLED, {"seed": -1}, "seed is -1"),
        (HOLED, {"tol": 0}, "tol is 0"),
        (np.broadcast_to(np.float32(1), (10**4,) * 3), {}, "of memory"),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, settings, message):
    with pytest.raises(ia.DataError, match=message):
        ia.complete(data, "body(1)", **settings)
