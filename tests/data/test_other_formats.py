"""Standard files and arrays, each against the library that writes it."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import tifffile
from scipy import io, sparse

import interactome as ia

FIXTURES = Path(__file__).parent / "fixtures" / "formats"
LISTED = [[[4, 0], [0, 0]], [[0, 7], [5, 0]]]


def cells(data, **options):
    return np.asarray(ia.fit(data, "body(D)", **options).to_dense()).round(9)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sptensor.txt", LISTED),
        ("zero_based.tns", LISTED),
        ("dense.tns", [[[1, 5], [3, 7]], [[2, 6], [4, 8]]]),
        ("matrix.mtx", [[4, 0], [0, 7], [5, 0]]),
    ],
)
def test_standard_files_through_the_command(run, name, expected):
    assert run("fit", FIXTURES / name, "body(D)", "-o", "out.npy").status == 0
    np.testing.assert_allclose(np.load("out.npy"), expected, atol=1e-9)


@pytest.mark.parametrize("name", ["sptensor.txt", "dense.tns", "matrix.mtx"])
@pytest.mark.parametrize(("encoding", "line_end"), [("utf-16", "\r\n"), ("utf-8-sig", "\r")])
def test_standard_files_as_other_systems_save_them(tmp_path, name, encoding, line_end):
    (tmp_path / name).write_text((FIXTURES / name).read_text(), encoding, newline=line_end)
    np.testing.assert_array_equal(cells(tmp_path / name), cells(FIXTURES / name))


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
@pytest.mark.parametrize("matrix", [[[1.5, 0, 2], [0, 3, 4]], [[1, 2], [2, 5]]])
def test_matrix_market_as_scipy_writes_it(tmp_path, form, matrix):
    io.mmwrite(tmp_path / "m.mtx", form(np.array(matrix)))
    assert cells(tmp_path / "m.mtx").tolist() == matrix


def test_the_cells_that_a_sparse_file_leaves_out_are_noted():
    assert "5 of 8 combinations" in " ".join(ia.fit(FIXTURES / "sptensor.txt", "body(1)").notes)


def test_the_toolbox_writes_a_matrix_by_rows_and_keeps_empty_levels(tmp_path):
    (tmp_path / "m").write_bytes(b"matrix\r\n2\r\n2 3\r\n1 2 3\r\n4 5 6e0\r\n")
    assert cells(tmp_path / "m").tolist() == [[1, 2, 3], [4, 5, 6]]
    (tmp_path / "s").write_text("sptensor\n2\n2 3\n2\n1 1 4\n2 2 1\n")
    assert cells(tmp_path / "s").tolist() == [[4, 0, 0], [0, 1, 0]]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("tensor\n2\n2 2\n1\n2\n3\n", "3 numbers below its header"),
        ("tensor\n2\n2 2\n1\n2\n3\nx\n", "more than numbers"),
        ("sptensor\n2\n2 2\n2\n1 1 4\n", "a list of 2 cells needs 6"),
        ("sptensor\n2\n2 2\n2\n0 1 4\n2 1 3\n", "entry 2 .* count from 0"),
        ("sptensor\n2\n2 2\n1\n1 1 -4\n", "non-negative"),
        ("ktensor\n2\n2 2\n1\n1\n", "factors of a CP model"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 4\n", "as Matrix Market"),
        ("%%MatrixMarket matrix array real general\n9999999 9999999\n1\n", "memory"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, text, complaint):
    (tmp_path / "x.txt").write_text(text)
    with pytest.raises(ia.DataError, match=complaint):
        cells(tmp_path / "x.txt")


@pytest.mark.parametrize("tag", ["-3.4028234663852886e+38", "-3.40282e+38", "-9999", "1e-3"])
def test_a_tiffs_no_data_value_is_read_from_its_text(tmp_path, tag):
    gap = np.finfo(np.float32).min if "38" in tag else float(tag)
    pixels = np.array([[0, 1, 2], [0, gap, 3]], np.float32)
    tifffile.imwrite(tmp_path / "a.tif", pixels, extratags=[(42113, "s", 0, tag, True)])
    assert ia.fit(tmp_path, "body(1)").n_missing == 1


@pytest.mark.parametrize(
    "levels", [pd.period_range("2024-01", periods=3, freq="M"), pd.interval_range(5, 20, 3)]
)
def test_parquet_keeps_periods_and_intervals(run, levels):
    frame = pd.DataFrame({"when": levels.repeat(2), "site": [*"ab"] * 3, "n": [3, 1, 4, 1, 5, 9]})
    frame.to_parquet("x.parquet")
    expected = ia.fit(pd.read_parquet("x.parquet"), "body(1)")
    assert expected.levels["when"] == tuple(map(str, levels))
    assert run("fit", "x.parquet", "body(1)", "-o", "x.fit").status == 0
    for fit in (ia.load("x.fit"), ia.fit(pa.table(frame), "body(1)")):
        assert fit.levels == expected.levels
        np.testing.assert_allclose(fit.to_dense(), expected.to_dense())


DAYS = [datetime.date(2024, 1, day) for day in (1, 1, 2, 2)]
ENUM = pl.Series(["low", "low", "high", "high"], dtype=pl.Enum(["high", "low", "none"]))
COLUMNS = {
    "string_view": pa.array([*"xxyy"], pa.string_view()),
    "date64": pa.array(DAYS, pa.date64()),
    "integer dictionary": pa.array([30, 30, 4, 4]).dictionary_encode(),
    "date dictionary": pa.array(DAYS).dictionary_encode(),
    "enum": pa.table(pl.DataFrame({"a": ENUM}))["a"],
    "categorical": pa.table(pl.DataFrame({"a": ENUM.cast(pl.String).cast(pl.Categorical)}))["a"],
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_arrow_columns_come_back_in_their_own_type(kind):
    table = pa.table({"a": COLUMNS[kind], "b": [*"uvuv"], "n": [1.0, 2.0, 3.0, 4.0]})
    fit = ia.fit(table, "(a,b)")
    back = fit.approximation()
    assert back.schema == table.schema
    assert back["a"].to_pylist()[:4] == table["a"].to_pylist()
    np.testing.assert_allclose(back["n"][:4], table["n"])
    np.testing.assert_allclose(fit.at(table), table["n"])


def test_a_polars_enum_keeps_its_order_through_arrow_and_parquet(tmp_path):
    frame = pl.DataFrame({"a": ENUM, "b": [*"uvuv"], "n": [1, 2, 3, 4]})
    assert ia.fit(frame, "(a,b)").approximation().schema["a"] == ENUM.dtype
    frame.write_parquet(tmp_path / "x.parquet")
    for data in (frame, pa.table(frame), tmp_path / "x.parquet"):
        assert ia.fit(data, "(a,b)").levels["a"] == ("high", "low", "none")


def test_a_partitioned_parquet_folder_is_one_table(run):
    frame = pd.DataFrame({"month": [2, 2, 10, 10], "site": [*"abab"], "trips": [3, 1, 4, 9]})
    frame.to_parquet("table", partition_cols=["month"])
    Path("table/_SUCCESS").touch()
    assert run("fit", "table", "(month,site)", "-o", "x.fit").status == 0
    assert ia.load("x.fit").levels == {"month": (2, 10), "site": ("a", "b")}
    np.testing.assert_allclose(ia.load("x.fit").to_dense(), [[3, 1], [4, 9]])


@pytest.mark.parametrize("values", [[5, -2, 1], [True, True, True]])
def test_repeated_entries_of_a_sparse_array_mean_what_they_do_to_scipy(values):
    array = sparse.coo_array((values, ([0, 0, 1], [0, 0, 1])))
    np.testing.assert_allclose(cells(array), array.toarray())
    assert array.data.tolist() == values


@pytest.mark.parametrize("option", ["missing", "impossible"])
def test_a_bare_mask_is_not_laid_over_two_orders_of_the_same_levels(option):
    trips, towns = pd.read_csv(FIXTURES / "od.csv"), ["Ash", "Bay", "Cove"]
    for mask in (np.eye(3, dtype=bool), np.tri(3, dtype=bool)):
        with pytest.raises(ia.DataError, match=r"Ash.*Bay.*Cove.* in the order .*Bay.*Cove.*Ash"):
            ia.fit(trips, "body(1)", **{option: mask})
    labelled = pd.DataFrame(
        np.eye(3, dtype=bool), pd.Index(towns, name="origin"), pd.Index(towns, name="destination")
    )
    ordered = trips.astype(dict.fromkeys(["origin", "destination"], pd.CategoricalDtype(towns)))
    in_its_own_order = np.roll(np.eye(3, dtype=bool), -1, axis=1)
    for data, mask in ((trips, labelled), (ordered, np.eye(3, dtype=bool)), (trips, in_its_own_order)):
        fit = ia.fit(data, "body(1)", **{option: mask})
        assert fit.at({"origin": "Ash", "destination": "Bay"}) == pytest.approx(38.9, abs=0.05)


def test_any_other_bare_mask_over_two_orders_gets_a_warning():
    with pytest.warns(ia.InteractomeWarning, match="goes by position"):
        ia.fit(pd.read_csv(FIXTURES / "od.csv"), "body(1)", missing=np.arange(9).reshape(3, 3) == 0)
