"""Pivots as pandas, Excel, R and statistics offices write them."""

import contextlib
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import interactome as ia
from interactome.data import as_dataset

TABLES = Path(__file__).parent / "fixtures" / "tables"
LEVELS = {
    "land": ["North East", "South"],
    "sex": ["f", "m"],
    "year": [2020, 2021, 2022],
    "age": ["old", "young"],
}
INDEX = pd.MultiIndex.from_product(LEVELS.values(), names=list(LEVELS))
LONG = pd.Series(np.random.default_rng(0).integers(5, 500, len(INDEX)), INDEX, name="n").reset_index()
SPLITS = [
    (list(modes[:cut]), list(modes[cut:]))
    for n in (3, 4)
    for modes in list(itertools.permutations(LEVELS, n))[::5]
    for cut in range(1, n)
]


def assert_reads_as(dataset, rows, columns):
    expected = LONG.groupby([*rows, *columns]).n.sum()
    assert dataset.axes.levels == tuple(tuple(LEVELS[mode]) for mode in [*rows, *columns])
    np.testing.assert_array_equal(dataset.dense().ravel(), expected)


@pytest.mark.parametrize("margins", [False, True])
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(("rows", "columns"), SPLITS, ids=str)
def test_any_saved_pandas_pivot(rows, columns, suffix, margins, tmp_path):
    pivot, path = LONG.pivot_table("n", rows, columns, "sum", margins=margins), tmp_path / f"pivot.{suffix}"
    {"csv": pivot.to_csv, "xlsx": pivot.to_excel}[suffix](path)
    dataset = as_dataset(path, layout="wide")
    assert_reads_as(dataset, rows, columns)
    assert dataset.axes.modes == (*rows, *(columns if columns[1:] else ["column"]))
    try:  # with no option, the same or a question
        assert_reads_as(as_dataset(path), rows, columns)
    except ia.DataError as error:
        assert 'layout="wide"' in str(error) and len(columns) == 1


@pytest.mark.parametrize(("rows", "columns"), SPLITS, ids=str)
def test_a_printed_pivot_is_read_rightly_or_refused(rows, columns, tmp_path):
    LONG.pivot_table("n", rows, columns, "sum").to_string(tmp_path / "pivot.txt")
    with contextlib.suppress(ia.DataError):
        cells = as_dataset(tmp_path / "pivot.txt", layout="wide").dense()
        assert sorted(cells[~np.isnan(cells)]) == sorted(LONG.groupby([*rows, *columns]).n.sum())


@pytest.mark.parametrize(("rows", "columns"), SPLITS[::3], ids=str)
def test_a_pivot_whose_labels_are_columns_of_a_frame(rows, columns):
    dataset = as_dataset(LONG.pivot_table("n", rows, columns, "sum").reset_index(), layout="wide")
    assert_reads_as(dataset, rows, columns)
    assert dataset.axes.modes == (*rows, *columns)


@pytest.mark.parametrize("name", [path.name for path in sorted(TABLES.glob("ftable*"))])
@pytest.mark.parametrize("options", [(), ("--layout", "wide")])
def test_rs_ftable(name, options, tables, fit_file):
    spec = "(Class,Sex,Age) (Class,Survived)"
    report, expected = (
        fit_file(TABLES / name, *options, spec=spec),
        fit_file(tables / "titanic.csv", spec=spec),
    )
    assert (report["levels"], report["g2"]) == (expected["levels"], pytest.approx(expected["g2"]))


FORMS = {
    "no names": ",f,f,m,m\n,no,yes,no,yes\nN,11,12,13,17\nS,21,26,23,24\n",
    "typed": "Votes,,,,\n\n,f,,m,\nland,no,yes,no,yes\nN,11,12,13,17\nS,21,26,23,24\n\nSource: a poll\n",
    "name above": "land,f,,m,\n,no,yes,no,yes\nN,11,12,13,17\nS,21,26,23,24\n",
    "the values' name": ",n,n,n,n\nsex,f,f,m,m\nvote,no,yes,no,yes\nland,,,,\nN,11,12,13,17\nS,21,26,23,24\n",
    "Excel's subtotals below": "land,sex,no,yes,Grand Total\nN,f,11,12,23\n,m,13,17,30\nN Total,,24,29,53\n"
    "S,f,21,26,47\n,m,23,24,47\nS Total,,44,50,94\nGrand Total,,68,79,147\n",
    "Excel's subtotals beside": "Sum of n,sex,vote,,,,,\n,f,,f Total,m,,m Total,Grand Total\n"
    "land,no,yes,,no,yes,,\n"
    "N,11,12,23,13,17,30,53\nS,21,26,47,23,24,47,94\nGrand Total,32,38,70,36,41,77,147\n",
    "labels last": "no,yes,land,sex\n11,12,N,f\n13,17,N,m\n21,26,S,f\n23,24,S,m\n",
    "coded labels": "i,j,no,yes\n1,1,11,12\n1,2,13,17\n2,1,21,26\n2,2,23,24\n",
    "remarks first": "land,sex,note,no,yes\nN,f,,11,12\nN,m,a,13,17\nS,f,,21,26\nS,m,b,23,24\n",
    "remarks beside groups": ",f,f,m,m,\n,no,yes,no,yes,note\nN,11,12,13,17,late\nS,21,26,23,24,ok\n",
    "row numbers": ",land,sex,no,yes\n0,N,f,11,12\n1,N,m,13,17\n2,S,f,21,26\n3,S,m,23,24\n",
    "codes and remarks": "code,land,sex,no,yes,note\n"
    "7,N,f,11,12,a\n7,N,m,13,17,b\n9,S,f,21,26,\n9,S,m,23,24,a\n",
    "words without quotes": "             vote Not at all Very much\nland     sex\n"
    "Far away f                11        12\n         m                13        17\n"
    "Up       f                21        26\n         m                23        24\n",
    "old Eurostat": "land,sex\\time\t2020 \t2021 \n"
    "N,f\t11 bp\t12 \nN,m\t13 \t17 e\nS,f\t21 \t26 \nS,m\t23 d\t24 \n",
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms_give_the_same_cells_or_a_question(form, file, run, fit_file):
    fit_file(file(FORMS[form]), "--layout", "wide", "-o", "out.npy", spec="body(D)")
    np.testing.assert_allclose(np.load("out.npy"), [[[11, 12], [13, 17]], [[21, 26], [23, 24]]])
    status, _, err = run("fit", "table.csv", "body(D)", "-o", "plain.npy")
    assert np.allclose(np.load("plain.npy"), np.load("out.npy")) if status == 0 else "--layout wide" in err


def test_unnamed_modes_take_the_names_in_use_and_come_back_as_a_long_table(file, fit_file):
    report = fit_file(
        file(FORMS["typed"]), "--modes", "land,sex,vote", "-o", "out.csv", spec="(land,sex,vote)"
    )
    assert report["levels"] == {"land": ["N", "S"], "sex": ["f", "m"], "vote": ["no", "yes"]}
    assert pd.read_csv("out.csv").round().iloc[3].tolist() == ["N", "m", "yes", 17]
    report = fit_file(file(FORMS["labels last"]), "--layout", "wide", spec="(land,vote) (sex)")
    assert report["modes"] == ["land", "sex", "vote"]


def test_few_different_counts_do_not_become_levels(file, refusal):
    rows = [
        f"{a},{b},{40 + 7 * i},{i % 3 == 0:d}" for i, (a, b) in enumerate(itertools.product("NSW", "pqrs"))
    ]
    assert "--layout wide" in refusal(file("\n".join(["a,b,alive,dead", *rows])))


def test_a_latin_square_is_not_wide(file, fit_file):
    rows = [f"r{i},c{j},{(i + j) % 3 + 1},{10.5 + i * i + 7 * j}" for i in range(3) for j in range(3)]
    assert fit_file(file("\n".join(["row,col,treatment,z", *rows])), "--value", "z")["shape"] == [3, 3, 3]


def test_years_beside_codes_and_names_as_the_world_bank_has_them(file, fit_file):
    rows = [
        f'"{name}","{name[:2].upper()}","People","SP.POP",{cells},'
        for name, cells in [("Aland", "51,62,.."), ("Borduria", "17,11,19"), ("Carpania", "90,95,99")]
    ]
    header = '"Country Name","Country Code","Indicator Name","Indicator Code","2020","2021","2022",'
    report = fit_file(file("\n".join(['"Data Source","Indicators",', "", header, *rows])))
    assert (report["shape"], report["n_missing"], report["df"]) == ([3, 1, 1, 3], 1, 3)


def test_eurostats_months_flags_and_totals(file, fit_file):
    rows = ["M,F,AA\t382 \t201 bep\t: c", "M,F,BB\t299.5 e\t364 \t77 ", "M,M,AA\t223 \t293 \t: @C"]
    rows += ["M,M,BB\t363 \t260 p\t41 ", "M,T,AA\t605 \t494 \t90 ", "M,T,BB\t662.4 \t624 p\t118 "]
    text = "\r\n".join(["freq,sex,geo\\TIME_PERIOD\t2021-03 \t2021-02 \t2021-01 ", *rows])
    report = fit_file(file(text, "estat.tsv"), spec="(sex,geo) (TIME_PERIOD)")
    assert (report["shape"], report["n_missing"]) == ([1, 2, 2, 3], 2)
    assert report["levels"]["TIME_PERIOD"] == ["2021-01", "2021-02", "2021-03"]
