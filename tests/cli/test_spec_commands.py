"""explain, draw and export, through the real command."""

import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import interactome as ia

IMAGES = ["(w,h,i) (c,i)", "--modes", "w=40,h=40,c=3,i=10"]


def words(text):
    return " ".join(text.split())


def test_explain_reads_as_a_summary(run):
    status, out, err = run("explain", *IMAGES)
    assert (status, err) == (0, "")
    for phrase in (
        "|B| = 16,020",
        "{w, h} and c are independent given i",
        "tensor tree",
        "rank 10",
        "closed form",
    ):
        assert phrase in words(out)


def test_explain_json(run):
    report = json.loads(run("explain", "cyc(1..D)", "--shape", "2x3x4x5", "--json").out)
    assert (report["n_params"], report["kind"], report["ranks"]) == (1 + 10 + 24, "ring", [2, 3, 4, 5])
    assert ia.parse(report["spec"]) == ia.parse("cyc(1..4)", shape=(2, 3, 4, 5))


def test_explain_warns_of_a_non_hierarchical_spec(run):
    out = words(run("explain", "(a,b,c) - (a,b)").out)
    assert "which level of a mode comes first" in out
    assert "- (a,b,*)" in out


def test_explain_says_what_is_summed(run, tables):
    out = words(run("explain", "cp(2)", "--data", tables / "ucb_admissions.csv").out)
    for phrase in "Summed over r (2)", "CP decomposition", "not convex", "independent given r", "no basis B":
        assert phrase in out
    report = json.loads(run("explain", "Z[] = A[i,j] A[j,i]", "--json").out)
    assert (report["hidden"], report["is_convex"], report["n_params"]) == (
        {"i": None, "j": None},
        False,
        None,
    )
    assert "no visible mode" in report["cannot_fit"]


@pytest.mark.parametrize(
    ("spec", "name"),
    [
        ("ir,rj->ij", "a matrix product ("),
        ("pqr,ip,jq,kr->ijk", "a Tucker decomposition"),
        ("ia,ajb,bk->ijk", "a tensor train"),
        ("cia,ajb,bkc->ijk", "a tensor ring"),
        ("ila,ajmb,bkn->ijklmn", "a matrix product operator"),
        ("ia,jb,kc,ld,abe,cdf,ef->ijkl", "a hierarchical Tucker"),
        ("a,ab,bc,ai,bj,ck->ijk", "a hidden Markov model"),
        ("hidden g,h; cross(g,h: a,b,c)", "a restricted Boltzmann machine"),
        ("ia,jb,kc,ld,ab,ac,ad->ijkl", "a tensor tree"),
    ],
)
def test_explain_names_the_network(run, spec, name):
    assert json.loads(run("explain", spec, "--json").out)["network_name"].startswith(name)


def test_the_formula_that_explain_prints_parses_back(run):
    model = ia.parse("tr(2) (1,3)", modes=[f"a rather long name {number}" for number in range(3)])
    printed = run("explain", model).out.split("Formula")[1].split("Parameters")[0]
    assert printed.count("\n") > 1 and ia.parse(printed).terms == model.terms


def test_intracts_of_a_saved_fit_follows_the_datas_axes(run):
    fit = ia.fit(np.ones((2, 3, 4)), "modes c, a, b; (a,b)", modes=["a", "b", "c"])
    fit.save("saved.fit")
    flags = [[1, 1, 1], [1, 0, 0], [0]]
    assert json.loads(run("export", "saved.fit", "--to", "intracts").out) == flags
    assert ia.export(fit, "intracts") == ia.export(ia.tensor_network(fit), "intracts") == flags
    assert ia.export(fit.model, "intracts")[1] == [0, 0, 1]


def test_explain_stays_short_for_a_large_spec(run):
    status, out, _ = run("explain", "modes 1..1000=30; cyc(1..D)")
    assert status == 0
    assert len(out) < 4000


def test_explain_takes_modes_from_data_or_a_saved_fit(run, tables):
    table = tables / "ucb_admissions.csv"
    assert json.loads(run("explain", "body(2)", "--data", table, "--json").out)["n_params"] == 24 - 5
    ia.fit(table, "body(2)").save("saved.fit")
    assert "Admitted, Rejected" in run("explain", "saved.fit").out
    assert run("draw", "saved.fit", "-o", "saved.svg").status == 0
    np.save("flat.npy", np.ones((4, 6)))
    assert (
        json.loads(run("explain", "body(1)", "--data", "flat.npy", "--reshape", "2,2,6", "--json").out)[
            "n_params"
        ]
        == 8
    )


def test_a_spec_comes_as_text_a_file_or_standard_input(run, monkeypatch):
    Path("my (1).ia").write_text("(a,b)\r\n(b,c)", encoding="utf-16")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"\xef\xbb\xbf(a,b) (b,c)")))
    assert {run("export", spec, "--to", "einsum").out for spec in ("(a,b) (b,c)", "my (1).ia", "-")} == {
        "ab,bc->abc\n"
    }


def test_export_writes_the_basis_as_an_array_or_csv(run):
    for name in "b.npy", "b.csv":
        assert run("export", "(1,2) (2,3)", "--shape", "2,3,2", "--to", "basis", "-o", name).status == 0
    expected = ia.parse("(1,2) (2,3)", shape=(2, 3, 2)).basis()
    np.testing.assert_array_equal(np.load("b.npy"), expected)
    np.testing.assert_array_equal(np.loadtxt("b.csv", delimiter=",", skiprows=1), expected)
    assert json.loads(run("export", "(1,2)", "--to", "intracts").out) == [[1, 1], [1]]


def test_draw_passes_its_options_on(run):
    options = [
        "--view",
        "steps",
        "--theme",
        "dark",
        "--terms",
        "all",
        "--sizes",
        "--factor-labels",
        "--title",
        "T",
    ]
    options += ["--highlight", "(w,h) (c,i)", "--highlight", "c", "--pin", "w=0,0", "--pin", "c=6,1"]
    assert run("draw", *IMAGES, *options, "-o", "a.svg", "-o", "a.tex", "--standalone").status == 0
    expected = ia.draw(
        IMAGES[0],
        "steps",
        modes={"w": 40, "h": 40, "c": 3, "i": 10},
        theme="dark",
        terms="all",
        sizes=True,
        factor_labels=True,
        title="T",
        highlight=[("w", "h"), ("c", "i"), ("c",)],
        positions={"w": (0, 0), "c": (6, 1)},
    )
    assert Path("a.svg").read_bytes() == expected.to_bytes("svg")
    assert Path("a.tex").read_bytes() == expected.to_bytes("tex", standalone=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["explain", "(a,b"], "^"),
        (["explain", "gone.ia"], "gone.ia"),
        (["explain", "gone.fit"], "gone.fit"),
        (["explain", "(a,b)", "--modes", "a=0,b=2"], "--modes"),
        (["explain", "(1,2)", "--shape", "2,x"], "not a shape"),
        (["export", "(a,b)", "--to", "basis", "-o", "b.npy"], "sizes of the modes"),
        (["export", "(a,b)", "--to", "r", "-o", "b.npy"], "only the basis"),
        (["draw", "(a,b)", "-o", "a.svg", "-o", "a.gif"], ".svg"),
        (["draw", "(a,b)", "-o", "nowhere/a.svg"], "no folder"),
        (["draw", "(a,b)", "-o", "a.svg", "--pin", "a=1"], "day=0,1.5"),
        (["draw", "(a,b)", "-o", "a.svg", "--theme", "pink"], "colour, grey or dark"),
        (["draw", "(a,b)", "-o", "a.svg", "--pin", "1,2"], "day=0,1.5"),
        (["draw", "(a,b)", "-o", "a.svg", "-o", "a.png", "--dpi", "1"], "dpi cannot be"),
        (["explain", "body(1)", "--modes", ""], "it is empty"),
        (["explain", __file__], "neither a spec file"),
        (["drow"], "No such command"),
    ],
)
def test_bad_input_ends_with_status_2_and_no_file(run, arguments, message):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert message in err
    assert not list(Path().iterdir())


def test_a_count_too_long_to_write_is_null_in_json(run):
    status, out, _ = run("explain", "modes 1..800=1000000; body(1)", "--json")
    report = json.loads(out)
    assert (status, report["cells"], report["n_params"]) == (0, None, 1 + 800 * 999_999)


def test_a_closed_pipe_ends_quietly():
    command = [
        sys.executable,
        "-m",
        "interactome",
        "export",
        "body(2)",
        "--shape",
        "300,300",
        "--to",
        "basis",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.parametrize(
    ("spec", "name", "target"),
    [
        ("(a,b) (b,c)", "(b, a)", ("a", "b")),
        ('("x,""y",b) (b,c)', '("x,""y",b)', ('x,"y', "b")),
        ("P[a,c] = A[a,r] B[r,c]", "A", "A"),
        ("(a,b) (b,c)", "1", "a"),
    ],
)
def test_a_pin_names_a_term_a_tensor_or_a_position(run, spec, name, target):
    pinned = run("draw", spec, "--pin", f"{name}=0,2", "--pin", "c=4,0", "-o", "-", "--format", "svg")
    assert pinned.out == ia.draw(spec, positions={target: (0, 2), "c": (4, 0)}).to_bytes("svg").decode()


@pytest.mark.parametrize(
    ("spec", "said"),
    [
        ("modes i,j,k; cp(2)", "(a latent class model). Its rank is 2, the size of r."),
        ("ir,jr,kr->ijk", "Its rank is the size of r."),
        ("modes 1..3; tt(2,3)", "3 tensors: a tensor train (a matrix product state). Bonds: r1 (rank 2), r2"),
        ("modes h=2, a=3, b=3, c=3; star(h)", "Bonds: h (rank 2) on 2 bonds."),
    ],
)
def test_explain_gives_each_rank_once(run, spec, said):
    assert said in " ".join(run("explain", spec).out.split())


def test_a_tensor_is_highlighted_by_the_name_that_the_diagram_gives_it(run):
    assert run("draw", "modes 1..3; tt(2)", "--highlight", "G2", "-o", "a.svg").status == 0
    assert Path("a.svg").read_bytes() == ia.draw("modes 1..3; tt(2)", highlight=(2, "r1", "r2")).to_bytes(
        "svg"
    )


@pytest.mark.parametrize(("spec", "is_idle"), [("y[i] = A[i,j] x[j]", True), ("ij,jk->ik", False)])
def test_explain_says_when_a_sum_adds_nothing(run, spec, is_idle):
    said = " ".join(run("explain", spec).out.split())
    assert ("adds nothing" in said, "local optima" in said) == (is_idle, not is_idle)
