"""polars frames, Arrow tables and Parquet files read as pandas frames do."""

import datetime
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import interactome as ia
from interactome.data import as_dataset

FRAME = pd.DataFrame(
    {
        "size": pd.Categorical(["L", "S", "S", "L"], ["S", "L"]),
        "day": [datetime.date(2024, 2, d) for d in (2, 2, 1, 1)],
        "time": pd.to_datetime(["2024-01-01 09:30", "2024-01-01 08:00"] * 2, utc=True),
        "dose": [0.5, 2, 2, 2],
        "ok": [True, False, True, True],
        "n": [1.0, 2, np.nan, 4],
    }
)
MODES = list(FRAME)[:-1]
KINDS = {
    "polars": lambda frame: pl.from_pandas(frame).cast({"size": pl.Enum(["S", "L"])}),
    "lazy": lambda frame: KINDS["polars"](frame).lazy(),
    "arrow": pa.Table.from_pandas,
    "parquet": lambda frame: frame.set_axis([7, 3, 9, 1]).to_parquet("t.parquet") or "t.parquet",
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_type_of_column_reads_as_in_pandas(kind, run):
    found, expected = (as_dataset(data, mentioned=MODES) for data in (KINDS[kind](FRAME), FRAME))
    assert found.axes == expected.axes
    np.testing.assert_array_equal(found.dense(), expected.dense())


@pytest.mark.parametrize("kind", ["polars", "arrow"])
def test_results_come_back_in_the_same_type(kind):
    data = KINDS[kind](FRAME.fillna({"n": 3}))
    fit = ia.fit(data, f"({','.join(MODES)})")
    back = fit.approximation()
    assert type(back) is type(data) and len(back) == 32
    pd.testing.assert_frame_equal(
        back[:4].to_pandas(), data.to_pandas(), check_categorical=False, check_dtype=False
    )
    np.testing.assert_allclose(fit.at(data), [1, 2, 3, 4])
    assert fit.score(data).g2 == pytest.approx(0, abs=1e-9)


def test_a_parquet_file_through_the_command(tables, fit_file, file, refusal):
    frame = pd.read_csv(tables / "hair_eye_color.csv")
    frame.set_index(["Hair", "Eye"]).to_parquet("long.parquet")
    assert fit_file("long.parquet", spec="(1,2) (3)")["g2"] == pytest.approx(19.856561)
    frame.pivot_table("Freq", ["Hair", "Eye"], "Sex").rename_axis(columns=None).to_parquet("wide.parquet")
    assert "--layout wide" in refusal("wide.parquet")
    assert fit_file("wide.parquet", "--layout", "wide", spec="(1,2) (Sex)")["g2"] == pytest.approx(19.856561)
    assert "is damaged" in refusal(file(frame.to_parquet()[:-20], "cut.parquet"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pl.DataFrame({"a": [[1], [2]]}), "holds lists"),
        (pl.DataFrame({"a": []}), "empty"),
        (pa.table([[1], [2]], ["a", "a"]), "cannot read"),
        (pl.DataFrame({"a": ["x", None], "n": [1, 2]}), 'index 1 has no level.*na="drop"'),
    ],
)
def test_a_bad_frame_gets_our_error(data, message):
    with pytest.raises(ia.DataError, match=message):
        ia.fit(data, "body(1)")


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "narwhals", None)
    with pytest.raises(ia.InteractomeError, match=r"pip install narwhals.*\[arrow\]"):
        ia.fit(pl.DataFrame({"a": [1]}), "body(1)")
