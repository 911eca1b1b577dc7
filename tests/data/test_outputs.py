"""Results come back in the data's form, exactly, and never at the cost of another file."""

import csv
import os
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import interactome as ia
from interactome.data import as_dataset
from interactome.data.files import writing
from interactome.data.files.writing import write_array

TABLE = "n,a,b\n4,y,2\n1,x,10\n3,x,2\n"
HOSTILE = "=name,b,n\n" + "".join(
    f"{a},{b},2.5\n" for a in ("=1+1", "+x", "-y", "@z", "007") for b in (-1, 2)
)


def rounded(path, delimiter=","):
    def tidy(cell):
        try:
            return round(float(cell), 9)
        except ValueError:
            return cell

    with open(path, encoding="utf-8", newline="") as stream:
        return [[tidy(cell) for cell in row] for row in csv.reader(stream, delimiter=delimiter)]


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat", ".csv", ".tsv", ".xlsx"])
@pytest.mark.parametrize(
    "table",
    [HOSTILE, "k \\ j;2024-01-05;2024-01-06\nÄ;1,5;2\n'=B;3;4\n", "a,n\nx,1\ny,2\n"],
    ids=["long", "two-way", "one mode"],
)
def test_every_format_gives_every_digit_and_label_back(table, suffix, file):
    dataset = as_dataset(file(table))
    rng = np.random.default_rng(0)
    array = rng.random(dataset.axes.shape) * 10.0 ** rng.integers(-30, 30, dataset.axes.shape)
    write_array(f"out{suffix}", array, dataset)
    back = as_dataset(f"out{suffix}")
    np.testing.assert_array_equal(back.dense(), array)
    assert suffix == ".npy" or back.axes == dataset.axes


def test_a_long_table_keeps_its_columns_and_rows_and_gains_the_absent_ones(file, fit_file):
    fit_file(file(TABLE), "-o", "out.csv", spec="(a,b)")
    assert rounded("out.csv") == [["n", "a", "b"], [4, "y", 2], [1, "x", 10], [3, "x", 2], [0, "y", 10]]


def test_a_two_way_table_stays_two_way_in_its_own_order(file, fit_file):
    fit_file(file("k,3,2,1\ny,1,2,3\nx,4,5,6\n"), "--layout", "two-way", "-o", "out.tsv", spec="(1,2)")
    assert rounded("out.tsv", "\t") == [["k", 3, 2, 1], ["y", 1, 2, 3], ["x", 4, 5, 6]]


def test_a_german_spreadsheet_gets_its_own_dialect_back(file):
    dataset = as_dataset(file("Größe;n\n0,5;1,5\n2;3\n".encode("cp1252")))
    write_array("out.csv", dataset.dense(), dataset)
    assert Path("out.csv").read_bytes() == "Größe;n\n0,5;1,5\n2;3\n".encode("utf-8-sig")


def test_an_unnamed_array_becomes_a_long_table(fit_file):
    np.save("x.npy", [[1, 2], [3, 4]])
    fit_file("x.npy", "-o", "out.csv", spec="(1,2)")
    assert rounded("out.csv")[:3] == [["mode1", "mode2", "value"], [0, 0, 1], [0, 1, 2]]


def test_labels_stay_text_and_numbers_stay_numbers(file, fit_file):
    fit_file(file(HOSTILE), "-o", "out.csv", "-o", "out.xlsx")
    rows = rounded("out.csv")
    assert [row[0] for row in rows[:9:2]] == ["'=name", "'=1+1", "'+x", "'-y", "'@z"]
    assert rows[1][1:] == [-1, 2.5]
    sheet = openpyxl.load_workbook("out.xlsx").active
    assert [cell.value for cell in sheet["A"][::2]] == ["=name", "=1+1", "+x", "-y", "@z", "007"]
    assert [{cell.data_type for cell in sheet[column][1:]} for column in "ABC"] == [{"s"}, {"n"}, {"n"}]


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_an_output_never_lands_on_the_input(link, file, refusal):
    name = file(TABLE)
    if link:
        link(name, "other.csv")
    assert "also the input" in refusal(name, "-o", "other.csv" if link else f"./{name}")
    assert Path(name).read_text() == TABLE


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "nowhere/out.csv"], "there is no folder"),
        (["-o", "out.pkl"], ".xlsx, .fit"),
        (["--plot", "out.csv"], ".png"),
        (["-o", "out.xlsx"], "too many for a .xlsx file"),
    ],
)
def test_outputs_are_checked_before_the_fit(options, message, refusal, monkeypatch):
    monkeypatch.setattr(ia, "fit", lambda *_, **__: pytest.fail("the fit started"))
    np.save("x.npy", np.ones((1024, 1024), np.uint8))
    assert message in refusal("x.npy", *options)


def test_a_dense_output_past_memory_is_refused_but_the_fit_can_be_saved(file, refusal, fit_file):
    header = ",".join(f"x{i}" for i in range(30))
    file(header + "".join("\n" + ",".join(level * 30) for level in "abcd"))
    assert "of memory" in refusal("table.csv", "-o", "out.csv")
    fit_file("table.csv", "-o", "out.fit")
    assert ia.load("out.fit").model.shape == (4,) * 30


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(file, run, monkeypatch):
    def interrupted(*_):
        yield ["half", "written"]
        raise KeyboardInterrupt

    monkeypatch.setattr(writing, "_rows", interrupted)
    file("precious", "out.csv")
    assert run("fit", file(TABLE), "(a,b)", "-o", "out.csv").status == 130
    assert Path("out.csv").read_text() == "precious" and sorted(os.listdir()) == ["out.csv", "table.csv"]
