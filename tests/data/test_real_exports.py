"""Tables as offices and programs really write them. The values are invented."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import interactome as ia
from interactome.data import as_dataset

pytestmark = pytest.mark.filterwarnings("error::interactome.InteractomeWarning")

CELLS = np.random.default_rng(1).integers(20, 900, (2, 3, 4))
INDEX = pd.MultiIndex.from_product(
    [["F", "M"], ["East", "North", "South"], range(2019, 2023)], names=["sex", "geo", "year"]
)
LONG = pd.Series(CELLS.ravel(), INDEX, name="people").reset_index()
WIDE = LONG.pivot(index=["sex", "geo"], columns="year", values="people")


def assert_cells(data, expected=CELLS, **options):
    np.testing.assert_array_equal(as_dataset(data, **options).dense().squeeze(), expected)


@pytest.mark.parametrize("constant", [{"LAST UPDATE": "12/03/24 23:00:00"}, {"n": 1000}, {"value": 5}])
def test_a_constant_column_is_neither_a_question_nor_the_value(constant, file):
    assert_cells(LONG.assign(**constant))
    assert_cells(file(LONG.assign(**constant).to_csv(index=False)))


def test_a_column_of_ones_still_counts_the_rows():
    with pytest.warns(ia.InteractomeWarning, match='value="people"'):
        assert_cells(LONG.assign(n=1), np.ones_like(CELLS))


def test_the_id_of_a_series_is_no_mode_unless_it_is_named():
    frame = LONG.assign(VECTOR="v" + LONG.sex + LONG.geo, COORDINATE=np.arange(24) // 4 + 1.1)
    frame = frame[["sex", "geo", "year", "VECTOR", "COORDINATE", "people"]].rename(
        columns={"people": "VALUE"}
    )
    assert_cells(frame)
    assert_cells(frame, CELLS.reshape(6, 4).T, modes=["year", "VECTOR"])


def test_a_code_beside_the_labels_of_a_pivot_is_not_taken_for_counts(file, refusal):
    file("Area,Area Code,f,m\nBonn,5314,120,133\nKiel,1002,340,301\nUlm,8421,95,88\nHof,9464,61,70\n")
    assert "--layout wide" in refusal("table.csv")
    assert_cells("table.csv", [[120, 133], [340, 301], [95, 88], [61, 70]], layout="wide")


@pytest.mark.parametrize(
    "credit", ["Fuente: INE;;;;;\n", "__________\n© Statistisches Bundesamt, 2024\nStand: 01.02.2024\n"]
)
def test_titles_unnamed_labels_and_credits_in_any_language(credit, file):
    top = "Tabelle: 12411\nBevölkerung;;;;;\n;;2019;2020;2021;2022\n"
    assert_cells(file(top + WIDE.to_csv(sep=";", header=False) + credit))


def test_a_last_label_that_is_written_like_the_others_is_no_credit(file):
    assert as_dataset(file("k,p,q\nAge: 20,3,8\nAge: 30,5,9\nAge: 40,,\n")).axes.shape == (3, 2)


@pytest.mark.parametrize("has_totals", [True, False])
@pytest.mark.parametrize("n_years", [1, 4])
def test_excels_compact_pivot(has_totals, n_years, file):
    cells, rows = CELLS[..., :n_years], {"Row Labels": range(2019, 2023) if n_years > 1 else ["Sum of n"]}
    lines = [*rows.items()]
    for sex, block in zip("FM", cells, strict=True):
        lines += [(sex, block.sum(axis=0)), *zip(["East", "North", "South"], block, strict=True)]
    lines += [("Gesamtergebnis", cells.sum(axis=(0, 1)))] * has_totals
    assert_cells(file("".join(",".join(map(str, [k, *row])) + "\n" for k, row in lines)), cells.squeeze())


@pytest.mark.parametrize(
    "rows", ["a,3 b,1 c,2 d,4 b,2 c,2", "a,1 b,1 c,1 b,1", "a,200 b,100 b,100 c,90 b,90"]
)
def test_rows_that_add_up_by_chance_are_no_outline(rows, file):
    assert as_dataset(file("g,n\n" + rows.replace(" ", "\n"))).axes.modes == ("g",)


def test_years_above_a_second_row_of_headings(file):
    top = "Sex,Region,2020,,2021,\n,,Urban,Rural,Urban,Rural\n"
    assert_cells(file(top + WIDE.to_csv(header=False)), CELLS.reshape(2, 3, 2, 2))


def test_shares_beside_the_counts_of_a_two_way_table_are_pointed_out(file):
    with pytest.warns(ia.InteractomeWarning, match='fractions under "%"'):
        as_dataset(file("k,yes,no,%\nx,10,21,32.3\ny,44,50,46.8\nz,17,9,65.4\n"))


@pytest.mark.parametrize("columns", [["year"], ["geo", "year"]])
def test_a_pivot_that_pandas_saved_as_parquet(columns, fit_file):
    pytest.importorskip("pyarrow")
    pivot = LONG.astype({"year": str}).pivot_table("people", "sex", columns, "sum", margins=True)
    pivot.to_parquet("pivot.parquet")
    report = fit_file("pivot.parquet", "-o", "out.csv", spec="body(D)")
    assert report["modes"] == ["sex", *columns]
    np.testing.assert_allclose(as_dataset("out.csv").dense(), CELLS if columns[1:] else CELLS.sum(axis=1))


def test_the_question_about_counts_and_their_shares_offers_the_counts():
    with pytest.raises(ia.DataError, match='value="people"'):
        as_dataset(LONG.assign(share=LONG.people / LONG.people.sum()))


def test_small_counts_among_coded_columns_are_pointed_out():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(1, 6, (300, 3))).add_prefix("q").assign(visits=rng.poisson(2, 300))
    with pytest.warns(ia.InteractomeWarning, match='value="visits"'):
        as_dataset(frame)


@pytest.mark.parametrize("n_rows", [25, 40, 300])
def test_answers_on_one_scale_and_sums_of_sales_get_no_warning(n_rows):
    rng = np.random.default_rng(0)
    answers = pd.DataFrame(rng.integers(1, 6, (n_rows, 6))).add_prefix("q")
    assert as_dataset(answers).dense().sum() == n_rows
    sales = LONG[["sex", "geo"]].sample(n_rows, replace=True, random_state=0)
    assert as_dataset(sales.assign(sales=rng.uniform(1, 90, n_rows))).axes.shape == (2, 3)


TABLE = WIDE.loc["F"].astype(float)
FORMS = {
    "sparse": lambda t: (scipy.sparse.csr_array(t.to_numpy()), t.to_numpy()),
    "sparse mask": lambda t: (scipy.sparse.coo_array(t.to_numpy()), scipy.sparse.csr_array(t.to_numpy())),
    "pivot": lambda t: (t, t.stack()),
    "long": lambda t: (t.stack().rename("n").reset_index(), t),
    "series": lambda t: (t.stack(), t.to_numpy()),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("mark", [-1, np.inf])
def test_a_mask_of_another_layout_hides_a_negative_mark_and_no_other(form, mark):
    table = TABLE.copy()
    table.iloc[0, 1] = mark
    data, same = FORMS[form](table)
    expected = ia.fit(TABLE.mask(table == mark), "body(1)").to_dense()
    np.testing.assert_allclose(ia.fit(data, "body(1)", missing=same == mark).to_dense(), expected)
    table.iloc[2, 2] = -7
    with pytest.raises(ia.DataError, match=r"negative \(-7\)"):
        ia.fit(FORMS[form](table)[0], "body(1)", missing=same == mark)


def test_a_polars_expression_is_no_mask():
    polars = pytest.importorskip("polars")
    with pytest.raises(ia.DataError, match="must be True at those cells"):
        as_dataset(polars.DataFrame(LONG.to_dict("list")), missing=polars.col("people") == 999)
