"""Tables as people bring them. G² and df are R's; the values in tables/ are invented, except R's Titanic."""

import json
import re
import shlex
import warnings
from pathlib import Path

import pandas as pd
import pytest

import interactome as ia

TABLES = Path(__file__).parent / "fixtures" / "tables"
SDMX = "--modes geo,TIME_PERIOD --value OBS_VALUE"
ROWS = [
    ("sdmx_T.csv", "(geo) (TIME_PERIOD)", SDMX, 25.13, 2),
    ("sdmx_T.csv", "body(1)", "", 121.36, 7),
    ("sdmx_plain.csv", "(sex) (geo,TIME_PERIOD)", "", 96.22, 5),
    ("code_label.csv", "(Area,Sex) (Tenure)", "", 15.14, 5),
    ("code_label.csv", '("Area Code","Sex Code") (Tenure)', "", 15.14, 5),
    ("wide_small.csv", "body(1)", "--layout wide", 53.57, 7),
    ("wide_two_row_labels.csv", "body(1)", "--layout wide", 139.00, 7),
    ("bare_two_columns.csv", "body(1)", "--layout wide", 28.39, 2),
    ("two_way_remarks.csv", "body(1)", "", 3891.45, 4),
    ("two_way_label_last.csv", "body(1)", "", 3891.45, 4),
    ("survey_weights.csv", "(sex) (vote)", "--count-rows", 1.10, 2),
    ("missing_answers.csv", "body(1)", "--na drop", 5.02, 1),
    ("missing_answers_blank.csv", "body(1)", "--na drop", 5.02, 1),
    ("zero_row.csv", "body(1)", "", 5.09, 2),
    ("euro.tsv", "body(1)", "", 121.36, 7),
    ("frostt.tns", "body(2)", "", 14.26, 4),
    ("no_header.csv", "body(1)", "--no-header --modes a,b,c", 5.55, 4),
]


def keywords(options):
    """The command's options as Python's."""
    options = options.replace("--count-rows", "--value False").replace("--no-header", "--header False")
    words = shlex.split(options)
    return {flag[2:]: word != "False" and word for flag, word in zip(words[::2], words[1::2], strict=True)}


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ia.InteractomeWarning)
        return function(*arguments, **options)


@pytest.mark.parametrize(("name", "spec", "options", "g2", "df"), ROWS)
def test_the_command_and_python_agree_with_r(name, spec, options, g2, df, fit_file):
    report = fit_file(TABLES / name, *options.split(), spec=spec)
    assert (report["g2"], report["df"]) == (pytest.approx(g2, abs=0.005), df)
    fit = quietly(ia.fit, TABLES / name, spec, **keywords(options))
    score = quietly(fit.score, TABLES / name, **keywords(options))
    assert (score.g2, score.df) == (pytest.approx(g2, abs=0.005), df)
    said = [line.removeprefix("warning: ")[1:20] for line in report["notes"].splitlines()]
    assert [note[1:20] for note in fit.notes] == said


@pytest.mark.parametrize(("name", "spec", "options", "g2", "df"), [*ROWS[:7], *ROWS[10:13], ROWS[14]])
@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_so_does_a_frame_of_the_file(library, name, spec, options, g2, df):
    separator = {"sep" if library == "pandas" else "separator": "\t" if name.endswith("tsv") else ","}
    frame = pytest.importorskip(library).read_csv(TABLES / name, **separator)
    (row,) = quietly(ia.compare, frame, spec, **keywords(options))
    assert (row.g2, row.df) == (pytest.approx(g2, abs=0.005), df)


@pytest.mark.parametrize(
    ("name", "flag", "keyword", "g2"),
    [
        ("wide_small.csv", "--layout wide", 'layout="wide"', 53.57),
        ("wide_two_row_labels.csv", "--layout wide", 'layout="wide"', 139.00),
        ("bare_two_columns.csv", "--layout wide", 'layout="wide"', 28.39),
        ("no_header.csv", "--no-header", "header=False", 5.55),
        ("survey_weights.csv", "--count-rows", "value=False", 1.10),
        ("missing_answers.csv", "--na drop", 'na="drop"', 5.02),
        ("missing_answers_blank.csv", "--na drop", 'na="drop"', 5.02),
    ],
)
def test_the_advice_leads_to_the_right_result(name, flag, keyword, g2, run, fit_file):
    assert flag in run("fit", TABLES / name, "body(1)").err
    assert fit_file(TABLES / name, *flag.split())["g2"] == pytest.approx(g2, abs=0.005)
    try:
        said = " ".join(quietly(ia.fit, TABLES / name, "body(1)").notes)
    except ia.DataError as error:
        said = str(error)
    assert keyword in said and "--" not in said
    (row,) = ia.compare(TABLES / name, "body(1)", **eval(f"dict({keyword})"))
    assert row.g2 == pytest.approx(g2, abs=0.005)


def test_weights_and_measurements_get_a_warning(fit_file):
    notes = fit_file(TABLES / "survey_weights.csv", spec="(sex) (vote)")["notes"]
    assert re.search("warning: .*PWGTP.*total for the sample size", notes)
    frame = pd.read_csv(TABLES / "height_beside_answers.csv")
    with pytest.warns(ia.InteractomeWarning, match="height.*total for the sample size") as caught:
        fit = ia.fit(frame, "(sex) (vote)", modes=["sex", "vote"])
    assert caught[0].filename == __file__ and "sample size" in fit.notes[-1]


def test_one_blank_weight_need_not_lose_its_cell(fit_file):
    path = TABLES / "one_weight_blank.csv"
    assert re.search("warning: line 5 .* loses 7 rows .* --na drop", fit_file(path)["notes"])
    report = fit_file(path, "--na", "drop", "-o", "out.fit")
    assert "Left out 1 row with no value." in report["notes"]
    assert ia.load("out.fit").at(["f", "green"]) == pytest.approx(7.30, abs=0.005)


def test_a_colon_is_missing_and_a_letter_is_a_flag(run):
    done = run("complete", TABLES / "euro_flag.tsv", "body(1)", "--json", "-o", "out.csv")
    report, filled = json.loads(done.out), pd.read_csv("out.csv", index_col=[1, 2, 3]).value
    assert (report["modes"], report["n_missing"]) == (["freq", "sex", "geo", "TIME_PERIOD"], 1)
    assert (filled["F", "BB", 2022], filled["M", "BB", 2022]) == (364, 260) and "2 values" in done.err


@pytest.mark.parametrize(
    ("table", "spec", "ending"),
    [
        ((TABLES / "zero_row.csv").read_text(), "body(1)", "1 degree of freedom instead of 2"),
        ("g,a,b,c\nx,3,0,9\ny,5,0,2\nw,0,0,0\nz,7,0,4\n", "body(1)", "2 degrees of freedom instead of 6"),
        ("g,a,b,c\nx,3,,9\ny,5,8,2\nw,0,0,0\nz,7,1,4\n", "body(1)", "3 degrees of freedom instead of 5"),
    ],
)
def test_a_level_with_no_observation_is_pointed_out(table, spec, ending, file, fit_file):
    assert re.search(f"no observation.* {ending}\\.", fit_file(file(table), spec=spec)["notes"])


def test_compare_points_it_out_for_each_spec(run):
    specs, ending = ["body(1)", "body(2)"], "1; 0 degrees of freedom instead of 2; 0."
    assert ending in run("compare", TABLES / "zero_row.csv", *specs).err
    read, empty = ia.compare(TABLES / "zero_row.csv", specs).notes
    assert read.startswith("Read as a two-way table") and empty.endswith(ending)
