import json

import numpy as np
import pytest
from scipy.stats import chi2_contingency

import interactome as ia

ADMISSIONS = ["body(1)", "(Admit,Dept) (Gender,Dept)", "body(2)", "body(3)"]


def test_figures_agree_with_r(tables):
    rows = ia.compare(tables / "ucb_admissions.csv", ADMISSIONS).rows
    assert [row.spec for row in rows] == ADMISSIONS
    assert [(row.n_params, row.df) for row in rows[1:]] == [(18, 6), (19, 5), (24, 0)]
    assert [row.g2 for row in rows[1:]] == pytest.approx([21.735507, 20.204275, 0], abs=1e-5)  # stats::loglin
    assert rows[3].p is None
    assert all(row.converged for row in rows)


def test_figures_agree_with_scipy():
    counts = np.random.default_rng(0).poisson(20, (3, 4))
    (row,) = ia.compare(counts, "body(1)")
    g2, p, df, expected = chi2_contingency(counts, lambda_="log-likelihood")
    assert (row.g2, row.p, row.df) == pytest.approx((g2, p, df))
    assert (row.aic, row.bic) == pytest.approx((g2 + 12, g2 + 6 * np.log(counts.sum())))
    assert row.kl == pytest.approx(g2 / 2 / counts.sum())
    assert row.relative_error == pytest.approx(np.linalg.norm(counts - expected) / np.linalg.norm(counts))


@pytest.mark.parametrize(
    ("scale", "dtype", "counts", "expected"),
    [
        (1, int, None, True),
        (1, float, None, True),
        (0.3, float, None, False),
        (1e30, float, None, False),
        (1, np.uint8, None, False),
        (1, np.uint8, True, True),
        (1, int, False, False),
    ],
)
def test_only_counts_get_tests(scale, dtype, counts, expected):
    data = (np.arange(1, 13).reshape(3, 4) * scale).astype(dtype)
    comparison = ia.compare(data, ["body(1)"], counts=counts)
    assert comparison.is_counts == (comparison[0].bic is not None) == ("BIC" in str(comparison)) == expected


def test_sparse_counts_get_no_p_value():
    assert ia.compare(np.eye(6), ["body(1)"])[0].p is None


def test_missing_cells_are_left_out():
    data = np.outer([1, 2, 3], [4.0, 5, 6])
    data[0, 0] = np.nan
    (row,) = ia.compare(data, [ia.parse("(1) (2)")])
    assert (row.spec, row.df, row.g2) == ("body(1)", 3, pytest.approx(0, abs=1e-8))


def test_modes_lines_must_describe_one_table(tables):
    path = tables / "titanic.csv"
    pair = ia.compare(path, ["modes Sex, Survived; body(1)", "modes Survived, Sex\nbody(2) # all"])
    assert [(row.n_params, row.df) for row in pair] == [(3, 1), (4, 0)]
    assert pair[1].spec == "(Survived,Sex)"
    with pytest.raises(ia.SpecError, match="different tables"):
        ia.compare(path, ["modes Sex, Survived; body(2)", "body(2)"])


@pytest.mark.parametrize(
    ("specs", "words"), [([], "no spec"), (None, "a spec is text"), (["(1,3)"], "only 2")]
)
def test_bad_specs(specs, words):
    with pytest.raises(ia.SpecError, match=words):
        ia.compare(np.ones((2, 2)), specs)


def test_the_command_marks_the_lowest_criteria(run, tables):
    status, out, _ = run("compare", tables / "ucb_admissions.csv", *ADMISSIONS)
    lines = out.splitlines()
    assert (status, len(lines)) == (0, 5)
    assert "173.25*" in lines[2] and lines[2].endswith(ADMISSIONS[1])
    assert "48.00*" in lines[4] and out.count("*") == 2


def test_the_command_writes_json_and_a_plot(run, tables, tmp_path):
    (tmp_path / "pairs.ia").write_text("# all pairs\nbody(2)\n")
    status, out, _ = run(
        "compare", tables / "titanic.csv", "body(1)", "pairs.ia", "--json", "--plot", "c.png"
    )
    row = json.loads(out)["rows"][1]
    assert (status, row["spec"], row["df"], row["g2"]) == (0, "body(2)", 13, pytest.approx(116.588033))
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")


def test_an_unconverged_fit_is_marked(run, tables):
    with pytest.warns(ia.ConvergenceWarning):
        assert not ia.compare(tables / "titanic.csv", ["body(2)"], max_iter=1)[0].converged
    status, out, _ = run("compare", tables / "titanic.csv", "body(1)", "body(2)", "--max-iter", 1)
    assert status == 1
    assert out.count("NOT converged") == 1
