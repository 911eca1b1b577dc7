"""The four commands that fit data treat it, and their output paths, alike."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import interactome as ia

TABLE = "shop,month,n\nA,Jan,10\nA,Feb,25\nA,Mar,30\nB,Jan,20\nB,Feb,NA\nB,Mar,60\nC,Jan,40\nC,Feb,80\n"
COMMANDS = {"fit": ["body(1)"], "complete": ["body(1)"], "compare": ["body(1)", "body(2)"], "suggest": []}


@pytest.mark.parametrize("command", COMMANDS)
def test_json_describes_the_data_alike(command, run, file):
    status, out, _ = run(command, file(TABLE), *COMMANDS[command], "--json", "--absent", "missing")
    expected = {
        "modes": ["shop", "month"],
        "shape": [3, 3],
        "levels": {"shop": ["A", "B", "C"], "month": ["Jan", "Feb", "Mar"]},
        "value": "n",
        "n_cells": 9,
        "n_missing": 2,
        "n_absent": 1,
    }
    assert status == 0 and {name: json.loads(out)[name] for name in expected} == expected


@pytest.mark.parametrize("command", COMMANDS)
def test_a_bad_path_is_refused_before_the_data_is_read(command, run, file):
    status, _, err = run(command, file("a,a\n1"), *COMMANDS[command], "--plot", "nowhere/plot.png")
    assert status == 2 and "no folder nowhere" in err


@pytest.mark.parametrize("command", ["compare", "suggest"])
def test_missing_cells_are_mentioned(command, run, file):
    assert "Left out 1 missing cell." in run(command, file(TABLE), *COMMANDS[command]).err


@pytest.mark.parametrize("command", ["fit", "complete"])
def test_every_output_is_written(command, run, file):
    assert run(command, file(TABLE), "body(1)", "-o", "a.csv", "-o", "b.npy", "-o", "c.fit").status == 0
    cells = np.load("b.npy")
    np.testing.assert_allclose(pd.read_csv("a.csv")["n"], cells.ravel())
    assert ia.load("c.fit").to_dense()[1, 1] == pytest.approx(cells[1, 1])
    assert Path("table.csv").read_text() == TABLE


def test_fit_and_compare_give_the_same_figures(run, file, fit_file):
    report = fit_file(file(TABLE))
    (row,) = json.loads(run("compare", "table.csv", "body(1)", "--json").out)["rows"]
    assert all(report[name] == pytest.approx(row[name]) for name in ("g2", "df", "p", "aic", "bic", "kl"))
