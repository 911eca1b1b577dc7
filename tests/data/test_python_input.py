"""Arrays and labelled objects in Python, and what comes back."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse

import interactome as ia
from interactome.data import Records, as_dataset

CELLS = np.arange(1.0, 25).reshape(2, 3, 4)


@pytest.fixture
def frame(tables):
    return pd.read_csv(tables / "hair_eye_color.csv")


@pytest.fixture
def labelled():
    coords = {
        "day": pd.date_range("2024-01-01", periods=2),
        "lane": ["b", "a", "c"],
        "km": ("lane", [1, 2, 3]),
    }
    return xr.DataArray(CELLS, coords, ("day", "lane", "hour"), name="speed", attrs={"units": "mph"})


@pytest.mark.parametrize("array", [CELLS, CELLS.T, CELLS.astype(np.uint8), CELLS[:, ::2]])
def test_an_array_is_wrapped_as_it_is(array):
    dataset = as_dataset(array)
    assert dataset.cells is array
    assert not np.shares_memory(dataset.dense(), array)


def test_every_kind_of_missing_cell_adds_up_and_the_input_stays_unchanged():
    masked = np.ma.masked_array(np.where(CELLS == 1, np.nan, CELLS), CELLS == 2)
    dense = as_dataset(masked, missing=CELLS == 3).dense()
    np.testing.assert_array_equal(dense, np.where(CELLS <= 3, np.nan, CELLS))
    assert masked.mask.sum() == 1 and masked.data[0, 0, 1] == 2


def test_dask_stays_lazy_and_sparse_stays_sparse():
    assert isinstance(as_dataset(da.from_array(CELLS, chunks=2), modes="a,b,c").keep(["a"]).cells, da.Array)
    assert isinstance(as_dataset(sparse.eye_array(10**6)).cells, Records)
    np.testing.assert_array_equal(as_dataset(sparse.csr_matrix(CELLS[0])).dense(), CELLS[0])


def test_xarray_comes_back_with_its_coordinates(labelled):
    fit = ia.fit(labelled, "(day,lane,hour)")
    xr.testing.assert_allclose(fit.to_dense(), labelled)
    assert (fit.to_dense().name, fit.to_dense().attrs) == ("speed", {"units": "mph"})
    assert fit.levels == {"day": ("2024-01-01", "2024-01-02"), "lane": ("b", "a", "c")}
    factor = ia.fit(labelled.to_dataset(), "(day,lane)").factors["day", "lane"]
    assert factor.dims == ("day", "lane") and factor.km.values.tolist() == [1, 2, 3]


def test_a_score_lines_modes_and_levels_up_by_name(labelled, frame):
    fit = ia.fit(labelled, "(day,lane)")
    assert fit.score(labelled.sortby("lane").transpose()).kl == pytest.approx(fit.score(labelled).kl)
    fit = ia.fit(frame, "(Hair,Eye)")
    shuffled = frame.sample(frac=1, random_state=0).iloc[:, ::-1]
    assert fit.score(shuffled).g2 == pytest.approx(19.856561)
    zeroed = frame.assign(Freq=frame.Freq.where(frame.Hair != "Black", 0))
    assert fit.score(frame[frame.Hair != "Black"]).g2 == pytest.approx(fit.score(zeroed).g2)
    with pytest.raises(ia.DataError, match='has the level "Green", which is not among'):
        fit.score(frame.replace("Red", "Green"))


@pytest.mark.parametrize(
    "form",
    [
        lambda f: f,
        lambda f: f.sample(frac=1, random_state=0).reset_index(drop=True).iloc[:, ::-1],
        lambda f: f.astype({"Hair": "category"}),
        lambda f: f.set_index(["Hair", "Eye", "Sex"]),
        lambda f: f.set_index("Hair"),
        lambda f: f.set_index(["Hair", "Eye", "Sex"]).Freq,
        lambda f: f.set_index(["Hair", "Eye", "Sex"]).Freq.rename_axis([None] * 3).rename(None),
        lambda f: f.pivot_table("Freq", "Hair", "Eye", aggfunc="sum"),
        lambda f: f.pivot_table("Freq", "Hair", "Eye", aggfunc="sum").rename_axis(index=None, columns=None),
        lambda f: f.pivot_table("Freq", ["Hair", "Sex"], "Eye"),
        lambda f: f.pivot_table("Freq", "Hair", ["Eye", "Sex"]),
        lambda f: f.assign(
            Sex=f.Sex.map({"Male": pd.Timestamp("2024-02-01"), "Female": pd.Timestamp("2023-02-01")})
        ),
        lambda f: f.assign(Sex=f.Sex == "Male"),
    ],
)
def test_pandas_comes_back_as_it_came(form, frame):
    data = form(frame.astype({"Freq": float}))
    before = data.copy()
    fit = pickle.loads(pickle.dumps(ia.fit(data, "body(D)")))
    assert_equal = pd.testing.assert_series_equal if data.ndim == 1 else pd.testing.assert_frame_equal
    assert_equal(fit.approximation(), before)
    assert_equal(data, before)


def test_observations_give_the_fit_of_their_counts(frame):
    people = frame.loc[frame.index.repeat(frame.Freq)].drop(columns="Freq")
    fit = ia.fit(people, "body(2)")
    assert fit.score(people).g2 == pytest.approx(6.761250)
    assert list(fit.approximation()) == ["Hair", "Eye", "Sex", "count"]


def test_categories_keep_their_order_and_unused_levels():
    sizes = pd.Categorical(["L", "S", "S"], categories=["S", "M", "L"])
    dataset = as_dataset(pd.DataFrame({"size": sizes}))
    assert dataset.axes.levels == (("S", "M", "L"),) and dataset.dense().tolist() == [2, 0, 1]


def test_a_crosstabs_margins_are_left_out(frame):
    table = pd.crosstab(frame.Hair, frame.Eye, frame.Freq, aggfunc="sum", margins=True)
    np.testing.assert_array_equal(as_dataset(table).dense(), table.iloc[:-1, :-1])


def test_nullable_values_are_missing(frame):
    frame = frame.convert_dtypes()
    frame.loc[0, "Freq"] = pd.NA
    assert ia.fit(frame, "body(1)").n_missing == 1


@pytest.mark.parametrize("seed", range(10))
def test_records_agree_with_a_tally(seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(1, 5, 3).tolist())
    codes, values = rng.integers(0, shape, (20, 3)).T, rng.random(20)
    tally = np.zeros(shape)
    np.add.at(tally, tuple(codes), values)
    records = Records(codes, values, absent_is_missing=False)
    np.testing.assert_allclose(records.merged(shape).dense(shape), tally)
    assert records.n_absent(shape) == (tally == 0).sum()


def test_cells_stay_distinct_when_their_number_overflows():
    codes = np.zeros((70, 3), dtype=np.int8)
    codes[0, 1] = 1
    assert Records(codes, np.ones(3), False).merged((2,) * 70).values.tolist() == [2, 1]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (3.0, {}, "single number"),
        (None, {}, "cannot read data from a NoneType"),
        ([[1, 2], [3]], {}, "rows differ in length"),
        ([["a"]], {}, "must be numbers"),
        (CELLS * 1j, {}, "complex"),
        (np.ones((0, 3)), {}, "no cells"),
        (CELLS, {"modes": ["a", "b"]}, "3 modes"),
        (CELLS, {"modes": ["a", "a", "b"]}, "a name of its own"),
        (CELLS, {"modes": {"a": 2, "b": 4, "c": 3}}, '"b" has 3 levels in the data, not 4'),
        (CELLS, {"missing": np.ones(3, bool)}, "has shape 3"),
        (CELLS, {"missing": CELLS}, "must be True"),
        (CELLS, {"absent": "nil"}, '"zero" or "missing"'),
        (CELLS, {"value": "n"}, "the data is an array"),
        (xr.DataArray([[2, -1], [1, 1]], dims=("a", "b")), {"modes": ["a"]}, r"\(a=0, b=1\) is negative"),
        (xr.DataArray([[2, -1], [1, 1]], dims=("a", "b")).chunk(1), {"modes": ["a"]}, "negative|infinite"),
        (sparse.coo_array([[1, -1]]), {}, "non-negative"),
        (pd.DataFrame({"a": []}), {}, "empty"),
        (pd.DataFrame({"a": ["x", None], "n": [1, 2]}), {}, "index 1 has no level.*keep_default_na"),
        (pd.DataFrame({"a": [[1], [2]]}), {}, "holds lists"),
        (pd.DataFrame({"a": list("xyxy"), "z": [1, 2, 2, 1]}), {}, 'value="z".*value=False'),
        (pd.DataFrame({"id": range(30), "a": list("xyz") * 10}), {}, r'column "id".*modes=\["a"\]'),
        ("nowhere.csv", {}, "there is no file"),
    ],
)
def test_bad_input_gets_our_error(data, options, message):
    with pytest.raises(ia.DataError, match=message):
        ia.fit(data, "body(1)", **options)


def test_modes_as_text_may_have_sizes():
    text, model = "a=2, b = 3,c=4", ia.parse("modes a=2, b=3, c=4; (a,b)")
    assert ia.parse("(a,b)", modes=text) == ia.fit(CELLS, "(a,b)", modes=text).model == model
    with pytest.raises(ia.DataError, match="2 levels in the data, not 5"):
        ia.fit(CELLS, "(a,b)", modes="a=5,b=3,c=4")
    rows = pd.DataFrame({"dose=1": list("xxy"), "k": list("uvv")})
    assert ia.fit(rows, "body(1)", modes="dose=1,k").dims == ("dose=1", "k")
