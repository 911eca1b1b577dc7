"""Dates and durations stay apart, are found again, and survive a saved fit."""

from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import interactome as ia

AUTUMN = pd.date_range("2024-10-27 01:30", periods=4, freq="h", tz="Europe/Berlin")
TIMES = {
    "nanoseconds": pd.date_range("2024-01-01 09:30", periods=4, freq="500ns"),
    "nanoseconds at midnight": pd.date_range("2024-01-01", periods=4, freq="1ns"),
    "nanoseconds in a zone": pd.date_range("1960-01-01", periods=4, freq="1ns", tz="Asia/Tokyo"),
    "days": pd.date_range("2024-01-01", periods=4, unit="s"),
    "autumn": AUTUMN,
    "utc": AUTUMN.tz_convert("UTC"),
    "offset": AUTUMN.tz_convert(timezone(-timedelta(hours=3, minutes=30))),
    "durations": pd.to_timedelta(["-90min", "0s", "1ns", "36h"]),
    "seconds": pd.to_timedelta([0, 1, 2, 3], unit="s").as_unit("s"),
}
VALUES = [1.0, 2.0, 3.0, 4.0]
each_kind = pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)


def reloaded(fit, tmp_path):
    for _ in range(2):  # what was loaded can be saved again
        fit.save(tmp_path / "x.fit")
        fit = ia.load(tmp_path / "x.fit")
    return fit


@each_kind
def test_a_frames_own_times_are_found(times, tmp_path):
    frame = pd.DataFrame({"t": times, "n": VALUES})
    fit = ia.fit(frame[::-1], "(t)")
    for each in (fit, reloaded(fit, tmp_path)):
        assert each.at(frame) == pytest.approx(VALUES)
        assert each.at({"t": list(times)}) == pytest.approx(VALUES)
        assert each.at(frame.iloc[2]) == pytest.approx(3)
        assert each.score(frame).kl == pytest.approx(0, abs=1e-12)
        pd.testing.assert_frame_equal(each.approximation().sort_values("t", ignore_index=True), frame)


@each_kind
def test_a_coordinate_comes_back_from_a_saved_fit(times, tmp_path):
    array = xr.DataArray(VALUES, {"t": times})
    fit = reloaded(ia.fit(array, "(t)"), tmp_path)
    assert fit.to_dense().indexes["t"].dtype == array.indexes["t"].dtype
    xr.testing.assert_allclose(fit.to_dense(), array)
    assert fit.at({"t": array.t}) == pytest.approx(VALUES)


@pytest.mark.parametrize("kind", ["category", object])
def test_times_held_as_other_types_come_back_as_times(kind, tmp_path):
    for times in (TIMES["utc"], TIMES["seconds"]):
        fit = reloaded(ia.fit(pd.DataFrame({"t": times.astype(kind), "n": VALUES}), "(t)"), tmp_path)
        assert fit.approximation().t.tolist() == times.tolist()


def test_a_time_is_found_however_it_is_written():
    fit = ia.fit(pd.DataFrame({"t": AUTUMN, "n": VALUES}), "(t)")
    twice = [datetime(2024, 10, 27, 2, 30, tzinfo=ZoneInfo("Europe/Berlin"), fold=fold) for fold in (0, 1)]
    assert fit.at({"t": [*twice, "2024-10-27 01:30Z", TIMES["offset"][3]]}) == pytest.approx([2, 3, 3, 4])
    with pytest.raises(ia.DataError, match="has no level"):
        fit.at([datetime(2024, 10, 27, 2, 30)])
    fit = ia.fit(pd.DataFrame({"t": TIMES["durations"], "n": VALUES}), "(t)")
    assert fit.at({"t": [timedelta(hours=36), np.timedelta64(-90, "m")]}) == pytest.approx([4, 1])


def test_held_out_midnights_match_a_fit_with_hours():
    frame = pd.DataFrame({"t": pd.date_range("2024-01-01", periods=4, freq="12h"), "n": VALUES})
    assert ia.fit(frame, "(t)").score(frame[::2], absent="missing").kl == pytest.approx(0, abs=1e-12)


def test_files_keep_every_digit_of_a_second(file, fit_file):
    stamps = [f"2024-01-01T09:30:00.{digits}" for digits in ("000000001", "000000500", "000001")]
    text = "t,n\n" + "".join(f"{stamp.replace('T', ' ')},5\n" for stamp in stamps[::-1])
    np.savez("x.npz", data=[1, 2, 3], modes=["t"], levels_1=np.array(stamps, "datetime64[ns]"))
    assert fit_file(file(text))["levels"] == fit_file("x.npz")["levels"] == {"t": stamps}
    assert fit_file(file(f"t,n\n{stamps[0]}1,5\n{stamps[0]}2,5\n"))["shape"] == [2]


def test_an_unknown_zone_gives_the_same_instants(tmp_path, monkeypatch):
    monkeypatch.setattr("interactome.data.times._zone_name", lambda _: "Mars/Olympus")
    fit = reloaded(ia.fit(xr.DataArray(VALUES, {"t": AUTUMN}), "(t)"), tmp_path)
    with pytest.warns(ia.InteractomeWarning, match="Mars/Olympus"):
        assert fit.to_dense().indexes["t"].equals(TIMES["utc"])
