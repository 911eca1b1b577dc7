"""A mask marks the cells that its labels name, in whatever order it and the data come."""

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
import sparse
import xarray as xr
from scipy.sparse import csr_array

import interactome as ia
from interactome.data import Records, as_dataset

YEARS, SIZES = pd.Index([2022, 2021, 2020], name="year"), pd.Index([30, 10, 20], name="size")
WIDE = pd.DataFrame([[4, 999, 12], [2, 4, 6], [1, 2, 3]], YEARS, SIZES)
SERIES = WIDE.stack().rename("n")
LONG = SERIES.reset_index()
ARRAY = xr.DataArray(WIDE, name="n")
MARKS = WIDE == 999


def gaps(data, missing, **options):
    dataset = as_dataset(data, missing=missing, **options)
    cells = np.argwhere(np.isnan(dataset.dense())).tolist()
    return [tuple(dataset.axes.labels(axis)[i] for axis, i in enumerate(cell)) for cell in cells]


def shuffled(data):
    return data.sample(frac=1, random_state=1)


LABELLED_MASKS = {
    "pivot": MARKS,
    "sorted pivot": MARKS.sort_index().sort_index(axis=1),
    "turned pivot": MARKS.T,
    "unnamed and turned": MARKS.rename_axis(index=None, columns=None).T,
    "labels as text": MARKS.rename(index=str, columns=str),
    "zeros and ones": MARKS.astype(int),
    "nullable": WIDE.convert_dtypes().mask(WIDE == 1) == 999,
    "more rows": MARKS.reindex([2019, 2020, 2021, 2022], fill_value=True),
    "series": shuffled(SERIES == 999),
    "series with swapped levels": (SERIES == 999).swaplevel(),
    "only the marked": SERIES[SERIES == 999] > 0,
    "one column": (SERIES == 999).to_frame(),
    "long": shuffled(LONG.assign(n=LONG.n == 999)).reset_index(drop=True).iloc[:, ::-1],
    "long with an index": shuffled(LONG.assign(n=LONG.n == 999)).set_index("size"),
    "xarray": (ARRAY == 999).sortby("year").transpose(),
    "lazy xarray": (ARRAY == 999).sortby("size").chunk(1),
    "xarray dataset": ARRAY.to_dataset() == 999,
}


@pytest.mark.parametrize("mask", LABELLED_MASKS)
@pytest.mark.parametrize("data", [WIDE, SERIES, LONG, ARRAY], ids=["pivot", "series", "long", "xarray"])
def test_any_labelled_mask_suits_any_labelled_data(data, mask):
    assert gaps(data, LABELLED_MASKS[mask]) == [(2022, 10)]


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("gap", [999, -999, np.inf, "n.d."])
@pytest.mark.parametrize("data", [WIDE, SERIES, shuffled(LONG)], ids=["pivot", "series", "long"])
def test_no_observed_cell_is_overwritten(data, gap, plain):
    given = data.map(lambda x: gap if x == 999 else x)
    before, mask = given.copy(), given == gap
    filled = ia.complete(given, "body(1)", missing=mask.to_numpy() if plain else mask, shrinkage=0).filled
    np.testing.assert_allclose(filled.to_numpy(float), data.replace(999, 8), rtol=1e-6)
    assert given.equals(before)


def test_every_function_aligns_its_mask():
    blank, specs = WIDE.mask(MARKS), ["body(1)", "(year,size)"]
    fit = ia.fit(WIDE, "body(1)", missing=MARKS)
    assert fit.at((2022, 10)) == pytest.approx(8)
    assert fit.score(WIDE.sort_index(axis=1), missing=MARKS).g2 == pytest.approx(0, abs=1e-9)
    assert ia.compare(WIDE, specs, missing=MARKS).rows == ia.compare(blank, specs).rows
    assert ia.suggest(WIDE, missing=MARKS).model.factors == (("year",), ("size",))


@pytest.mark.parametrize(
    "mask",
    [
        lambda f: f.n == -1,
        lambda f: (f.n == -1).sort_index(),
        lambda f: f[["n"]] == -1,
        lambda f: (f.n == -1).tolist(),
        lambda f: (f.year == 2022) & (f["size"] == 10),
    ],
)
def test_a_long_frame_takes_a_flag_for_each_row(mask):
    frame = shuffled(LONG).replace(999, -1)
    assert gaps(frame, mask(frame)) == [(2022, 10)]


def test_rows_whose_numbers_repeat_or_were_filtered():
    joined = pd.concat([LONG[:4], LONG[4:].reset_index(drop=True)])
    assert gaps(joined, joined.n == 999) == gaps(LONG[1:], LONG.n == 999) == [(2022, 10)]


def test_rows_that_each_count_one():
    people = pd.DataFrame({"a": list("yxyx"), "b": list("qqpp")})
    assert gaps(people, (people.a == "x") & (people.b == "q")) == [("x", "q")]


def test_names_tell_the_sides_of_a_square_table_apart():
    towns = pd.Index(["b", "a"])
    trips = pd.DataFrame([[1, 999], [3, 4]], towns.rename("from"), towns.rename("to"))
    assert gaps(trips, (trips == 999).T) == gaps(trips, xr.DataArray(trips == 999).T) == [("b", "a")]


def test_a_pivot_with_totals_dates_and_several_levels():
    days = LONG.assign(year=LONG.year.map("13.01.{}".format), shop="x")
    pivot = days.pivot_table("n", ["shop", "year"], "size", aggfunc="sum")[::-1]
    assert gaps(pivot, pivot == 999) == [("x", "2022-01-13", 10)]
    pivot = days.pivot_table("n", "year", "size", aggfunc="sum", margins=True)[::-1]
    assert gaps(pivot, pivot >= 999) == [("2022-01-13", 10)]
    assert gaps(days, days.set_index(["year", "size", "shop"]).n == 999) == [("2022-01-13", 10, "x")]


def test_totals_that_leave_the_marked_cell_out():
    pivot = WIDE.mask(MARKS)
    pivot = pivot.assign(Total=pivot.sum(axis=1)).rename_axis(columns="size").fillna(999)
    assert gaps(pivot, pivot == 999) == [(2022, 10)]


def test_a_marked_row_is_not_dropped_as_unanswered():
    frame = pd.concat([LONG, pd.DataFrame({"year": [2020], "size": [10], "n": [np.nan]})], ignore_index=True)
    assert gaps(frame, frame.n == 999, na="drop") == [(2022, 10)]


def test_a_pivot_with_its_labels_in_a_column():
    frame = WIDE.replace(999, -1).reset_index().astype({"year": str}).rename_axis(columns=None)
    assert gaps(frame, frame == -1, layout="two-way") == [(2022, 10)]
    assert gaps(WIDE, MARKS, layout="matrix") == [(0, 1)]


def test_polars_and_arrow_take_masks_of_their_own():
    frame = pl.from_pandas(LONG.replace(999, -1))
    table, nulls = pa.table(frame), (frame["n"] < 0).scatter(0, None)
    long_mask = frame.with_columns(pl.col("n") < 0).reverse()
    for mask in (frame["n"] < 0, frame == -1, nulls, pc.less(table["n"], 0), LONG.n == 999):
        assert gaps(frame, mask) == gaps(table, mask) == [(2022, 10)]
    assert gaps(pl.from_pandas(LONG), long_mask) == gaps(pl.from_pandas(LONG), MARKS) == [(2022, 10)]


def test_a_tensor_that_has_the_shape_of_its_frame():
    frame = pd.DataFrame({"a": list("xyz"), "b": list("qpr"), "n": [1.5, 2.5, 3.5]})
    assert gaps(frame, np.diag([True, False, False]), modes="a,b") == [("x", "q")]


def test_a_sum_with_a_marked_part_is_missing():
    for mask in (LONG.n == 999, SERIES == 999, ARRAY == 999):
        assert gaps(LONG, mask, modes=["year"], value="n") == [(2022,)]


def test_a_data_array_holds_for_the_modes_that_it_lacks():
    assert gaps(ARRAY, ARRAY.year == 2021) == [(2021, 30), (2021, 10), (2021, 20)]


def test_a_coordinate_may_repeat_a_label():
    array = xr.DataArray([1, 999, 3], {"a": [7, 7, 8]})
    assert as_dataset(array, missing=array == 1).mask.tolist() == [True, False, False]


def test_modes_named_in_the_call_are_matched_too():
    mask = xr.DataArray(MARKS.to_numpy().T, dims=("b", "a"))
    assert gaps(WIDE.to_numpy(), mask, modes=["a", "b"]) == [(0, 1)]


def test_a_file_is_matched_by_its_labels(tmp_path):
    LONG.to_csv(tmp_path / "long.csv", index=False)
    assert gaps(tmp_path / "long.csv", MARKS) == [(2022, 10)]


def test_what_has_no_labels_goes_by_position():
    assert gaps(WIDE.to_numpy(), MARKS) == [(0, 1)]
    assert gaps(WIDE, pd.DataFrame(MARKS.to_numpy())) == gaps(ARRAY, MARKS.to_numpy()) == [(2022, 10)]
    tensor = as_dataset(LONG).dense()
    assert gaps(LONG, tensor == 999) == gaps(LONG, da.from_array(tensor == 999)) == [(2022, 10)]


@pytest.mark.parametrize("make", [csr_array, sparse.COO])
def test_a_sparse_mask_leaves_sparse_data_sparse(make):
    matrix, mask = make(WIDE.to_numpy()), make(MARKS.to_numpy())
    assert gaps(matrix, mask) == [(0, 1)]
    assert isinstance(as_dataset(matrix, missing=mask).cells, Records)


@pytest.mark.parametrize(
    ("data", "mask", "message"),
    [
        (WIDE, MARKS.rename(index={2020: 1999}), 'level "1999" of mode "year"'),
        (WIDE, MARKS[:2], 'lacks the level "2020"'),
        (WIDE, pd.concat([MARKS, MARKS]), "repeats a row"),
        (WIDE, MARKS.any(axis=1), "a flag for each row"),
        (LONG, MARKS.any(axis=1), 'no levels of "size"'),
        (WIDE, WIDE, "must be True"),
        (ARRAY, (ARRAY == 999).isel(year=[0, 1]), 'lacks the level "2020"'),
        (ARRAY, xr.DataArray(MARKS.to_numpy(), dims=("x", "y")), 'has the mode "x"'),
        (LONG, LONG == 2022, 'column "year", which are levels'),
        (LONG, (LONG.n == 999)[:5], "mask of missing cells"),
    ],
)
def test_a_mask_that_does_not_match_is_refused(data, mask, message):
    with pytest.raises(ia.DataError, match=message):
        ia.fit(data, "body(1)", missing=mask)


@pytest.mark.parametrize("seed", range(10))
def test_shuffled_masks_agree_with_a_plain_one(seed):
    rng = np.random.default_rng(seed)
    cube = xr.DataArray(rng.random((3, 3, 3)), {mode: rng.permutation(3) for mode in "abc"}, name="v")
    marks = cube < 0.3
    expected = sorted(marks.to_series().loc[lambda marked: marked].index)
    mask = marks.transpose(*rng.permutation(list("abc"))).isel({mode: rng.permutation(3) for mode in "abc"})
    for data in (cube, cube.to_series(), cube.to_series().unstack(), cube.to_dataframe().reset_index()):
        for form in (mask, mask.to_series(), mask.to_series().unstack(0), mask.to_dataframe().reset_index()):
            assert sorted(gaps(data, form)) == expected
