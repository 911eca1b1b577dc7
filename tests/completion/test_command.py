import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import interactome as ia

TABLE = """shop,month,sales
A,Jan,1.1
A,Feb,2.2
A,Mar,3.3
B,Jan,2.2
B,Feb,NA
B,Mar,6.6
C,Jan,4.4
C,Feb,8.8
"""


@pytest.fixture
def speeds(run):
    data = np.random.default_rng(0).gamma(20, size=(5, 6, 3)).astype(np.float32)
    data[1, 2] = data[3, :4, 0] = np.nan
    np.savez("speeds.npz", data=data, modes=["day", "hour", "lane"])
    return data


def test_an_array_is_filled_as_in_python_and_the_gaps_are_counted(run, speeds):
    status, out, _ = run("complete", "speeds.npz", "(day,hour) (hour,lane)", "-o", "filled.npz", "--json")
    facts, done = json.loads(out), ia.complete(speeds, "(1,2) (2,3)")
    assert status == 0 and facts["shrinkage"] == done.shrinkage
    assert (facts["n_missing"], facts["n_filled"], facts["n_undetermined"]) == (7, 7, 3)
    assert np.load("filled.npz")["data"].tobytes() == done.filled.tobytes()


def test_a_table_gets_its_empty_and_absent_cells_and_keeps_the_rest(run):
    Path("sales.csv").write_text(TABLE)
    status, out, _ = run("complete", "sales.csv", "body(1)", "-o", "filled.csv")
    assert status == 0 and "Missing       2 cells" in out and "Undetermined  0 cells" in out
    given, written = TABLE.splitlines(), Path("filled.csv").read_text().splitlines()
    assert written[:5] + written[6:9] == given[:5] + given[6:]
    assert [float(written[row].split(",")[2]) for row in (5, 9)] == pytest.approx([4.4, 13.2])
    assert (
        "Missing       1 cell "
        in run("complete", "sales.csv", "body(1)", "-o", "f.csv", "--absent", "zero").out
    )


def test_a_reshaped_array_comes_back_in_its_own_shape(run, speeds):
    assert (
        run("complete", "speeds.npz", "chain(1..D)", "--reshape", "5,2,3,3", "-o", "filled.npy").status == 0
    )
    seen = ~np.isnan(speeds)
    np.testing.assert_array_equal(np.load("filled.npy")[seen], speeds[seen])


def test_the_plot_is_written(run, speeds):
    assert run("complete", "speeds.npz", "body(2)", "--plot", "gaps.png", "--shrinkage", "0.1").status == 0
    assert np.asarray(Image.open("gaps.png")).std() > 0


def test_an_unconverged_fit_has_status_one(run, speeds):
    status, out, err = run(
        "complete", "speeds.npz", "body(2)", "-o", "f.npy", "--method", "em", "--max-iter", 1
    )
    assert status == 1 and "NOT converged" in out and "warning: " in err


def test_a_missing_slice_is_one_line_of_warning(run):
    np.save("rows.npy", [[1, 2], [np.nan, np.nan], [3, 4]])
    status, _, err = run("complete", "rows.npy", "body(1)", "--json")
    assert status == 0 and 'warning: every cell is missing at level "1" of mode "1"' in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "give -o FILE"),
        (["-o", "speeds.npz"], "also the input"),
        (["-o", "filled.doc"], "cannot tell the format"),
        (["-o", "filled.npy", "--plot", "nowhere/gaps.png"], "no folder"),
        (["-o", "filled.npy", "--shrinkage", "-1"], "shrinkage is -1"),
    ],
)
def test_bad_options_write_nothing(run, speeds, options, message):
    status, out, err = run("complete", "speeds.npz", "body(2)", *options)
    assert (status, out) == (2, "") and message in err
    assert [path.name for path in Path().iterdir()] == ["speeds.npz"]
