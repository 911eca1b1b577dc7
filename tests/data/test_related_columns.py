"""Codes beside labels, attributes beside values, unanswered questions, and files with no header."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest

import interactome as ia
from interactome.data import as_dataset

RNG = np.random.default_rng(0)
CELLS = RNG.integers(20, 900, (2, 3, 4))
INDEX = pd.MultiIndex.from_product(
    [["F", "M"], ["AA", "BB", "CC"], range(2020, 2024)], names=["sex", "geo", "year"]
)
LONG = pd.Series(CELLS.ravel(), INDEX, name="z").reset_index()
PEOPLE = pd.DataFrame({"sex": RNG.choice(["f", "m"], 300), "age": RNG.integers(20, 26, 300)})


def sdmx(**attributes):
    """As the OECD writes it: a label after each code, and attributes after the value."""
    columns = {"STRUCTURE": "DATAFLOW", "ACTION": "I", "FREQ": "A", "Frequency": "Annual"}
    columns |= {"SEX": LONG.sex, "Sex": LONG.sex.map({"F": "Female", "M": "Male"})}
    columns |= {"REF_AREA": LONG.geo, "Reference area": LONG.geo.str.title() + "land"}
    columns |= {"TIME_PERIOD": LONG.year, "Time period": None, "OBS_VALUE": LONG.z, "Observation value": None}
    return pd.DataFrame(columns | {"UNIT_MULT": 0, "DECIMALS": 2} | attributes)


@pytest.mark.filterwarnings("ignore:left out")
@pytest.mark.parametrize("heading", ["OBS_VALUE", "Observation"])
@pytest.mark.parametrize("flags", [["A"], ["A", "E"], ["p", None]])
@pytest.mark.parametrize("as_file", [True, False])
def test_an_sdmx_download(heading, flags, as_file, file):
    frame = sdmx(OBS_STATUS=np.random.default_rng(0).choice(flags, 24)).rename(columns={"OBS_VALUE": heading})
    dataset = as_dataset(file(frame.to_csv(index=False)) if as_file else frame, mentioned=["SEX"])
    np.testing.assert_array_equal(dataset.dense().squeeze(), CELLS)
    assert {"SEX", "Reference area"} < set(dataset.axes.modes)


@pytest.mark.parametrize("constant", [{"wave": 3}, {"k": 1.5}, {"freq": "A"}, {"count": "all"}])
@pytest.mark.parametrize("data", [LONG, PEOPLE], ids=["cells", "observations"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_constant_column_changes_nothing(data, constant, order):
    cells = as_dataset(data.assign(**constant).iloc[:, ::order]).dense().squeeze()
    np.testing.assert_array_equal(cells, as_dataset(data.iloc[:, ::order]).dense())


@pytest.mark.parametrize("seed", range(10))
def test_codes_and_labels_in_any_order(seed):
    frame = LONG[LONG.year < 2022].assign(
        sex_code=lambda f: (f.sex == "M") + 1, geo_code=lambda f: f.geo + "1"
    )
    dataset = as_dataset(frame.sample(frac=1, axis=1, random_state=seed), mentioned=["sex", "geo"])
    assert set(dataset.axes.modes) == {"sex", "geo", "year"}


def test_twins_are_one_mode_in_observations_and_in_an_index():
    coded = PEOPLE.assign(code=PEOPLE.sex.map({"f": 2, "m": 1}))[["code", "sex", "age"]]
    with pytest.warns(ia.InteractomeWarning, match="match one to one"):
        assert ia.fit(coded, "body(1)").dims == ("sex", "age")
    assert ia.fit(coded.value_counts(), "(code,age)").dims == ("code", "age")


def test_a_perfect_association_is_kept():
    moves = pd.DataFrame({"before": list("abc") * 20, "after": list("abc") * 20})
    with pytest.warns(ia.InteractomeWarning, match="occurs with one level"):
        assert as_dataset(moves).axes.shape == (3, 3)


def test_a_group_beside_its_members_warns_and_the_advice_works(file, fit_file):
    file(PEOPLE.assign(**{"age group": np.where(PEOPLE.age < 23, "low", "high")}).to_csv(index=False))
    advice = re.search(r'warning: each level of "age" .* --modes (\S+)\.', fit_file("table.csv")["notes"])
    report = fit_file("table.csv", "--modes", advice[1])
    assert report["df"] == 5 and "warning" not in report["notes"]


@pytest.mark.parametrize("seed", range(60))
def test_a_tiny_table_of_integers_is_never_counted_in_silence(seed, recwarn):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.integers(0, 3, (rng.integers(3, 12), rng.integers(1, 6)))).add_prefix("x")
    try:
        dataset = as_dataset(frame.assign(z=rng.permutation(len(frame)) % 4 + 1))
    except ia.DataError as error:
        assert 'value="z"' in str(error)
    else:
        assert dataset.axes.form.value == "z" or any('value="z"' in str(w.message) for w in recwarn)


def test_counting_rows_does_not_make_many_weights_a_mode_in_silence():
    frame = PEOPLE.assign(w=np.random.default_rng(0).integers(1, 30, 300))
    with pytest.warns(ia.InteractomeWarning, match=r'value=False, modes=\["sex", "age"\]'):
        ia.fit(frame, "body(1)", value="w")
    with pytest.warns(ia.InteractomeWarning, match=r'weights.*modes=\["sex", "age"\]'):
        ia.fit(frame, "body(1)", value=False)


def test_unanswered_rows_are_dropped_as_pandas_drops_them():
    frame = PEOPLE.assign(n=np.arange(300.0))
    holed = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.1)
    fit = ia.fit(holed, "(sex,age)", na="drop")
    assert fit.score(holed.dropna()).g2 == pytest.approx(0, abs=1e-6) == fit.score(holed).g2
    assert sum(int(n) for n in re.findall(r"Left out (\d+)", " ".join(fit.notes))) == 300 - len(
        holed.dropna()
    )
    kept = ia.fit(holed.fillna({"n": 0}), "(sex,age)", na="keep")
    assert kept.levels["age"] == (20, 21, 22, 23, 24, 25, "NA")


def test_dropping_keeps_the_answer_none_and_says_when_a_cell_becomes_zero(file, fit_file):
    report = fit_file(file("a,b,n\nNone,p,1\nNone,q,\nSome,p,3\nSome,q,8\n?,q,5\n"), "--na", "drop")
    assert report["levels"]["a"] == ["None", "Some"] and "--absent missing" in report["notes"]
    assert fit_file("table.csv", "--na", "drop", "--absent", "missing")["n_missing"] == 1
    assert fit_file(file("k,p,q\nx,1,\ny,3,8\nNA,4,7\n"), "--na", "drop")["n_missing"] == 1


@pytest.mark.parametrize(
    ("options", "modes"),
    [
        ([], ["column1", "column2", "column3"]),
        (["--value", "4"], ["column1", "column2", "column3"]),
        (["--modes", "s,g,y"], ["s", "g", "y"]),
        (["--modes", "s,g,y", "--value", "n"], ["s", "g", "y"]),
        (["--modes", "column1,column3"], ["column1", "column3"]),
    ],
)
def test_a_file_with_no_header(options, modes, file, fit_file):
    file("# counts\n" + LONG.to_csv(index=False, header=False))
    assert fit_file("table.csv", "--no-header", *options, "-o", "out.npy", spec="body(D)")["modes"] == modes
    np.testing.assert_allclose(np.load("out.npy"), CELLS if modes[2:] else CELLS.sum(axis=1))


@pytest.mark.parametrize(
    ("start", "gap", "shape"),
    [
        ("", " ", [2, 4]),
        ("# 2 modes, by hand\n% more\n\n", "\t", [2, 4]),
        ("2\n3 5\n", "  ", [3, 5]),
        ("sptensor\n2\n3 5\n3\n", " ", [3, 5]),
        ("2 3\n3 5\n", " ", [3, 5]),
    ],
)
def test_a_tns_file_keeps_the_levels_that_have_no_line(start, gap, shape, file, fit_file):
    lines = "2 4 1e1 # the last\r\n1 1 3\r\n\r\n1 2 1\r\n".replace(" ", gap)
    report = fit_file(file(start + lines, "x.tns"), "--modes", "i,j", "-o", "out.npy", spec="(i,j)")
    assert report["shape"] == shape
    np.testing.assert_allclose(np.load("out.npy")[:2, :4], [[3, 1, 0, 0], [0, 0, 0, 10]])


def test_a_faulty_tns_file_names_its_line_and_the_way_out(file, refusal, fit_file):
    lines = [f"{i} {j} {3 + i + 5 * j}" for i, j in itertools.product(range(2), range(3))]
    error = refusal(file("\n".join(lines), "x.tns"))
    assert 'line 1 of x.tns: "0" is not a coordinate' in error and "--no-header and --value 3" in error
    assert fit_file("x.tns", "--no-header", "--value", "3")["shape"] == [2, 3]
    assert "line 2 of x.tns has 2 fields" in refusal(file("1 1 4\n1 2\n", "x.tns"))


@pytest.mark.parametrize("as_file", [True, False])
def test_unanswered_items_can_be_no_level(as_file, file):
    file("a,b,c,n\nx,2,p,4\ny,NA,q,3\ny,1,,5\nx,1,q,\nx,2,?,2\n")
    data = "table.csv" if as_file else pd.read_csv("table.csv")
    with pytest.raises(ia.DataError, match='na="missing"'):
        as_dataset(data)
    dataset = as_dataset(data, na="missing")
    assert dataset.axes.levels == (("x", "y"), (1, 2), ("p", "q"))
    assert dataset.cells.codes.T.tolist() == [[0, 1, 0], [1, -1, 1], [1, 0, -1], [0, 1, -1]]
    assert dataset.cells.values.tolist() == [4, 3, 5, 2]


def test_short_lines_are_sequences_that_end_early(file):
    with pytest.warns(ia.InteractomeWarning, match='na="missing"'):
        as_dataset(file("s1,s2,s3\nu,v,u\nv,,\nu,u,\nv,v,v\nu,,\n"))
    dataset = as_dataset(file("s1,s2,s3\nu,v,u\nv\nu,u\nv,v,v\nu\n"), na="missing")
    assert dataset.cells.codes.tolist() == [[0, 1, 0, 1, 0], [0, -1, 1, 0, -1], [0, -1, -1, 1, -1]]
