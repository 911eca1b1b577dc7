import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import interactome as ia

MAIN = "import sys; from interactome.cli.main import main; sys.exit(main())"


def start(*arguments, prelude="", **options):
    command = [sys.executable, "-c", prelude + MAIN, "fit", *map(str, arguments)]
    return subprocess.Popen(command, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options})


def test_the_report_on_counts(run, tables):
    status, out, err = run("fit", tables / "hair_eye_color.csv", "(Hair,Eye) (Sex)")
    assert (status, err) == (0, 'Took "Hair", "Eye", "Sex" as modes and "Freq" as the value.\n')
    for part in (
        "4 × 4 × 2 = 32 cells",
        "Black, Brown, Red, Blond",
        "|B| = 17",
        "19.86 on 15 degrees",
        "p = 0.18",
    ):
        assert part in out


def test_the_report_on_measurements_has_no_count_statistics(run):
    np.save("x.npy", [[1, 2, 3], [4, np.nan, 6.5]])
    out = run("fit", "x.npy", "body(1)").out
    assert "1 cell, left out" in out and "Relative error" in out and "G²" not in out and "AIC" not in out


@pytest.mark.parametrize("method", ["auto", "newton"])
def test_json_has_the_score_at_its_top_level(method, fit_file, tables):
    table = tables / "hair_eye_color.csv"
    report = fit_file(table, "--method", method, "--tol", "1e-10", spec="body(2)")
    assert (report["g2"], report["df"]) == (pytest.approx(6.761250), 9)  # as R's loglin has them
    for field, value in ia.fit(table, "body(2)").score(table).to_dict().items():
        assert report[field] == pytest.approx(value)
    assert report["margin_error"] <= 1e-10


def test_a_fit_that_stops_short_says_so_and_is_kept(run, tables):
    status, out, err = run("fit", tables / "titanic.csv", "body(2)", "--max-iter", "1", "-o", "a.fit")
    assert status == 1 and "NOT converged" in out and "p " not in out and "did not converge" in err
    assert not ia.load("a.fit").converged


def test_reshape_fits_the_new_modes_and_writes_the_old_shape(fit_file, refusal):
    data = np.random.default_rng(0).random((6, 4))
    np.savez("x.npz", data=data, modes=["p", "q"])
    options = ["--reshape", "2,3,4", "--modes", "a,b,c", "-o", "out.npy", "-o", "out.fit"]
    assert fit_file("x.npz", *options, spec="(a,c) (b,c)")["shape"] == [2, 3, 4]
    expected = ia.fit(data.reshape(2, 3, 4), "(1,3) (2,3)").to_dense().reshape(6, 4)
    np.testing.assert_allclose(np.load("out.npy"), expected)
    np.testing.assert_allclose(ia.load("out.fit").approximation(), expected)
    assert "must multiply to 24" in refusal("x.npz", "--reshape", "5,5")


def test_a_table_can_be_reshaped(fit_file, tables):
    assert fit_file(tables / "hair_eye_color.csv", "--reshape", "16,2")["g2"] == pytest.approx(19.856561)


def test_plot_shows_the_labels(fit_file, tables):
    fit_file(tables / "ucb_admissions.csv", "--plot", "fit.svg", spec="(Admit,Dept) (Gender,Dept)")
    assert "Rejected" in Path("fit.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_spec_files_get_the_same_care(encoding, file, fit_file):
    spec = file("# Maße\r\n(Größe, b)\r\n".encode(encoding), "model.ia")
    assert fit_file(file("Größe,b,n\nx,p,1\ny,q,2\n"), spec=spec)["n_params"] == 4


def test_swapped_arguments_are_pointed_out(refusal):
    assert "The data comes first" in refusal("(a,b)", spec="table.csv")


def test_a_table_is_read_from_a_pipe_and_written_without_pandas(tables, tmp_path):
    prelude = "import sys; sys.modules.update(pandas=None, openpyxl=None, xarray=None); "
    process = start(
        "-", "body(2)", "--json", "-o", tmp_path / "a.tsv", prelude=prelude, stdin=subprocess.PIPE
    )
    out, _ = process.communicate((tables / "hair_eye_color.csv").read_bytes())
    assert json.loads(out)["df"] == 9 and (tmp_path / "a.tsv").read_text().startswith("Hair\tEye")


@pytest.mark.skipif(os.name != "posix", reason="needs named pipes and signals")
def test_ctrl_c_ends_cleanly(tmp_path):
    os.mkfifo(tmp_path / "slow.csv")
    prelude = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    process = start("slow.csv", "body(1)", "-o", "out.csv", prelude=prelude, cwd=tmp_path)
    with open(tmp_path / "slow.csv", "w"):  # opens once the command is reading
        process.send_signal(signal.SIGINT)
    _, err = process.communicate(timeout=60)
    assert (process.returncode, err.strip()) == (130, b"interrupted")
    assert os.listdir(tmp_path) == ["slow.csv"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_a_closed_pipe_ends_cleanly_and_loses_no_file(tables, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    process = start(tables / "titanic.csv", "body(2)", "-o", tmp_path / "a.fit", stdout=writer)
    os.close(writer)
    _, err = process.communicate(timeout=60)
    assert process.returncode == 141 and b"rror" not in err
    assert ia.load(tmp_path / "a.fit").converged
