"""Which columns are modes, which is the value, and what absent or repeated rows mean."""

import itertools

import numpy as np
import pandas as pd
import pytest

N = 200
RNG = np.random.default_rng(0)
SEX, REGION = RNG.choice(["f", "m"], N), RNG.choice(["north", "south", "west"], N)
CELLS = np.array(list(itertools.product(range(5), range(6), range(7))))


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def small(high, low=0):
    return RNG.integers(low, high, N)


def grid(rows=slice(None), **more):
    return csv(**dict(zip("ijk", CELLS[rows].T, strict=True)), **more)


@pytest.mark.parametrize(
    ("table", "value"),
    [
        (csv(sex=SEX, region=REGION), None),
        (csv(a=small(4), b=small(2), c=small(5, 1)), None),
        (csv(a=small(2), b=small(2), c=small(24)), None),
        (csv(**{letter: small(3) for letter in "jklmn"}), None),
        ("a,b,c\n0,1,2\n1,1,0\n2,0,0\n1,1,0\n", None),
        (csv(sex=SEX, region=REGION, survived=small(2)), None),
        (csv(sex=SEX, region=REGION, age=small(80, 18)), None),
        (csv(sex=SEX, region=REGION, agent=RNG.choice(["007", "008", "011"], N)), None),
        (csv(sex=SEX, Count=small(3), region=REGION), "Count"),
        (csv(sex=SEX, region=REGION, sales=small(60)), "sales"),
        (csv(z=RNG.random(N), sex=SEX, dose=RNG.choice([0.5, 1, 2], N)), "z"),
        (grid(z=RNG.integers(0, 3, 210)), "z"),
        (grid(z=np.arange(210)), "z"),
        (grid(RNG.permutation(210)[:90], z=RNG.integers(1, 4, 90)), "z"),
        ("z,i,j\n5,0,0\n7,0,1\n5,1,0\n9,1,1\n", "z"),
    ],
    ids=itertools.count(),
)
def test_the_value_is_found_when_that_is_unambiguous(table, value, file, fit_file):
    report = fit_file(file(table))
    assert report["value"] == value
    assert report["modes"] == [name for name in table.split("\n")[0].split(",") if name != value]
    assert (f'"{value}" as the value' if value else "each row counts one") in report["notes"]


@pytest.mark.parametrize(
    "table",
    [
        csv(sex=SEX, region=REGION, z=small(6, 1)),
        csv(a=small(4), b=small(4), z=RNG.poisson(20, N)),
        csv(sex=SEX, region=REGION, z=RNG.permutation(10**6)[:N]),
        grid(slice(None, None, 8), z=RNG.integers(1, 4, 27)),
    ],
    ids=itertools.count(),
)
def test_a_column_that_could_be_either_is_asked_about(table, file, refusal, fit_file):
    error = refusal(file(table))
    assert "--value z" in error and "--count-rows" in error
    assert fit_file("table.csv", "--value", "Z")["value"] == "z"


def test_the_specs_names_and_the_options_settle_it(file, fit_file):
    file(csv(sex=SEX, region=REGION, z=small(6, 1)))
    for report in (
        fit_file("table.csv", spec="(sex,z)"),
        fit_file("table.csv", "--count-rows"),
        fit_file("table.csv", "--modes", "sex,region,z"),
    ):
        assert (report["value"], report["shape"]) == (None, [2, 3, 5])


@pytest.mark.parametrize("speed", [RNG.random(210), RNG.integers(30, 60, 210)], ids=["fractions", "whole"])
def test_a_second_measurement_is_left_out_once_the_value_is_named(speed, file, refusal, fit_file):
    file(grid(speed=speed, flow=RNG.random(210)))
    assert 'any of the columns "speed", "flow"' in refusal("table.csv")
    report = fit_file("table.csv", "--value", "flow")
    assert report["shape"] == [5, 6, 7] and 'Left out column "speed"' in report["notes"]


@pytest.mark.parametrize("ids", [np.arange(N), [f"p{i}" for i in range(N)]], ids=["numbers", "text"])
@pytest.mark.parametrize("more", [{}, {"Freq": small(9)}], ids=["observations", "counts"])
def test_an_id_column_is_refused_by_name_and_the_fix_works(ids, more, file, refusal, fit_file):
    error = refusal(file(csv(who=ids, sex=SEX, region=REGION, **more)))
    assert 'column "who" has 200 different entries' in error and "--modes sex,region" in error
    assert fit_file("table.csv", "--modes", "sex,region")["shape"] == [2, 3]
    assert fit_file("table.csv", spec="modes sex, region; (sex,region)")["shape"] == [2, 3]
    assert fit_file("table.csv", "--modes", "who,sex")["shape"] == [N, 2]


def test_an_id_column_is_refused_among_coded_columns_too(file, refusal):
    error = refusal(file(csv(subject=np.arange(N), a=small(3), b=small(3))))
    assert 'column "subject" has 200 different entries' in error


def test_many_columns_of_few_levels_are_not_refused(file, fit_file):
    report = fit_file(file(csv(**{f"x{i}": small(4) for i in range(40)})), spec="chain(1..D)")
    assert report["shape"] == [4] * 40 and report["n_absent"] == 4**40 - N


def test_labelled_rows_of_small_numbers_are_asked_about(file, refusal, fit_file):
    file(pd.DataFrame({"a": small(3), "b": small(3)}, index=[f"r{i}" for i in range(N)]).to_csv())
    assert "--layout two-way" in refusal("table.csv")
    assert fit_file("table.csv", "--layout", "two-way")["shape"] == [N, 2]
    assert fit_file("table.csv", "--layout", "long")["shape"] == [3, 3]


def test_repeated_rows_add_up_and_absent_ones_are_zero(file, fit_file):
    report = fit_file(file("a,b,n\nx,p,1\nx,q,3\nx,p,4\ny,p,2\n"), "-o", "out.npy", spec="(a,b)")
    np.testing.assert_allclose(np.load("out.npy"), [[5, 3], [2, 0]])
    assert (report["n_absent"], report["n_missing"]) == (1, 0)
    assert "1 of 4 combinations" in report["notes"] and "1 repeated row" in report["notes"]


@pytest.mark.parametrize("last", ["y,q,\n", "y,q,NA\n", "y,q,n/a\n", "y,q,7\ny,q,NaN\n", ""])
def test_missing_cells_are_left_out_of_the_fit(last, file, fit_file):
    options = () if last else ("--absent", "missing")
    report = fit_file(file("a,b,n\nx,p,1\nx,q,3\ny,p,2\n" + last), "-o", "out.npy", *options)
    assert report["n_missing"] == 1
    np.testing.assert_allclose(np.load("out.npy"), [[1, 3], [2, 6]], rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--value", "Frq"], 'no column "Frq". Did you mean "Freq"?'),
        (["--value", "Hair"], '"Black" in column "Hair" is not a number'),
        (["--value", "Freq", "--count-rows"], "contradict"),
        (["--value", "Freq", "--modes", "Hair,Freq"], "both the value and a mode"),
        (["--modes", "Hair=5,Eye=4"], 'mode "Hair" has 4 levels in the data, not 5'),
        (["--shape", "4,8"], "use --reshape"),
        (["--order", "2"], "has 3 modes"),
        (["--encoding", "klingon"], 'no text encoding "klingon"'),
        (["--delimiter", "::"], "one character"),
    ],
)
def test_options_that_do_not_match_the_table(options, message, tables, refusal):
    assert message in refusal(tables / "hair_eye_color.csv", *options)


@pytest.mark.parametrize(
    "table",
    [
        grid(np.r_[0:210, 0:5], z=RNG.integers(0, 4, 215)),
        grid(np.tile(np.arange(210), 2), z=RNG.integers(60, 64, 420)),
        grid(RNG.permutation(210)[:15], z=RNG.integers(1, 4, 15)),
        csv(i=small(60), j=small(70), k=small(80), z=small(4, 1)),
        "y,a,z\n1,3,3\n2,3,3\n3,3,3\n4,3,3\n",
    ],
    ids=["some rows twice", "replicates", "tiny and shuffled", "sparse", "two-way"],
)
def test_coded_rows_that_look_like_a_list_of_cells_are_asked_about(table, file, refusal):
    assert "--value z" in refusal(file(table))


@pytest.mark.parametrize("seed", range(40))
def test_a_small_value_in_a_small_coded_table_is_never_taken_for_a_mode(seed, run, file):
    rng = np.random.default_rng(seed)
    cells = np.argwhere(np.ones(rng.integers(2, 5, rng.integers(2, 5))))
    cells = rng.permutation(cells)[: max(4, int(len(cells) * rng.uniform(0.2, 1)))]
    file(csv(**dict(zip("abcd", cells.T, strict=False)), z=rng.integers(1, 6, len(cells))))
    status, _, err = run("fit", "table.csv", "body(1)")
    assert '"z" as the value' in err if status == 0 else "--value z" in err


def test_n_among_other_letters_may_be_a_mode(file, fit_file):
    assert fit_file(file("n,k,z\n1,1,5\n1,2,6\n2,1,7\n2,2,9\n"))["value"] == "z"
    assert fit_file(file("n,a,b\n5,x,p\n6,x,q\n7,y,p\n9,y,q\n"))["value"] == "n"


@pytest.mark.parametrize(
    ("table", "spec"),
    [
        ("mg,10,20,50\n1,5,6,7\n4,8,9,10\n", "body(1)"),
        ("land,2000,2010,2015\nDE,5,6,7\nFR,8,9,10\n", "body(1)"),
        ("plant,10,20,50\noak,5,6,7\nelm,8,9,10\n", "(plant) (depth)"),
        ("Eye,Brown,Blue,Green\nHair,,,\nBlack,5,6,7\nBlond,8,9,10\n", "(Hair) (Eye)"),
    ],
)
def test_two_way_tables_with_uneven_numbers_or_a_corner_of_two_lines(table, spec, file, fit_file):
    report = fit_file(file(table), spec=spec)
    assert (report["shape"], report["n_missing"]) == ([2, 3], 0)
    assert report["kl"] == pytest.approx(fit_file(file(",a,b,c\nx,5,6,7\ny,8,9,10\n"))["kl"])


def test_a_first_row_that_may_be_data_names_both_ways_out(file, refusal):
    error = refusal(file("ash,10,20,50\noak,5,6,7\nelm,8,9,10\n"))
    assert "--header-line 1" in error and "--layout two-way" in error


def test_numbered_rows_of_small_counts_are_two_way_if_the_spec_names_them(file, refusal, fit_file):
    file(csv(stage=np.arange(1, 15), passed=RNG.poisson(3, 14), failed=RNG.poisson(3, 14)))
    assert "--layout two-way" in refusal("table.csv")
    report = fit_file("table.csv", spec="(stage) (result)")
    assert (report["modes"], report["shape"]) == (["stage", "result"], [14, 2])


def test_the_questions_under_a_surveys_header_are_pointed_out(file, fit_file):
    header, rows = csv(q1=SEX, q2=REGION).split("\n", 1)
    assert "second header" not in fit_file(file(f"{header}\n{rows}"))["notes"]
    notes = fit_file(file(f"{header}\nYour sex?,Where do you live?\n{rows}"))["notes"]
    assert "warning: line 2 of table.csv shares no level" in notes
