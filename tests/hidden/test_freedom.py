"""Degrees of freedom, where they are not the cells less `n_params`."""

import json

import numpy as np
import pytest
from network_oracle import log_jacobian, random_network, random_tensors
from random_formulas import random_formula

import interactome as ia
from interactome.data import as_dataset
from interactome.solver.results.freedom import count_params


def counted(model, cells=None):
    cells = np.broadcast_to(1.0, model.shape) if cells is None else cells
    n_missing = int(np.isnan(cells).sum()) if cells.flags.owndata else 0
    return count_params(model, range(len(model.modes)), as_dataset(cells), n_missing)


@pytest.mark.parametrize(
    ("spec", "shape", "df"),
    [
        ("cp(3)", (12, 9), 54),
        ("cp(3)", (2,) * 4, 2),
        ("tr(2)", (6,) * 4, 1215),
        ("tucker(2,3,2)", (5, 6, 4), 89),
    ],
)
def test_the_commands_count_what_the_cells_determine(run, spec, shape, df):
    np.save("cells.npy", cells := np.random.default_rng(0).poisson(30, shape))
    quick = ("--starts", 1, "--tol", 0.5)
    report = json.loads(run("fit", "cells.npy", spec, "--json", *quick).out)
    assert (report["df"], report["df_is_bound"]) == (df, False)
    assert report["aic"] == pytest.approx(report["g2"] + 2 * (cells.size - df))
    assert report["bic"] == pytest.approx(report["g2"] + np.log(cells.sum()) * (cells.size - df))
    assert f"of which the cells determine {cells.size - df}" in run("fit", "cells.npy", spec, *quick).out
    header, row = run("compare", "cells.npy", spec, *quick).out.splitlines()
    assert header.startswith("parameters") and row.split()[4] == f"{df:,}"


TIED = [
    "hidden r=2; S[i=4,j=4] = A[i,r] A[j,r]",
    "S[i=3,j=3] = A[i,j] A[j,i]",
    "hidden a=2,b=2,c=2; P[i=2,j=2,k=2] = G[a,i,b] G[b,j,c] G[c,k,a]",
    "p[a=3,b=3,c=3] = T[b|a] T[c|b]",
    "hidden z1..z3=2; p[x1..x3=3] = π[z1] T[z2|z1] T[z3|z2] E[x1|z1] E[x2|z2] E[x3|z3]",
]


@pytest.mark.parametrize("seed", range(30))
def test_the_count_is_the_rank_of_the_jacobian(seed):
    rng = np.random.default_rng(seed)
    if seed < len(TIED):
        spec = TIED[seed]
    elif seed % 3:
        spec = random_formula(rng, most_modes=6, most_tensors=4, most_legs=3, largest=4).text
    else:
        spec = random_network(rng, n_hidden=seed % 2 + 1, most_modes=3)
    model = ia.parse(spec)
    jacobian = log_jacobian(model, random_tensors(model, rng))
    assert counted(model) == (np.linalg.matrix_rank(jacobian, tol=1e-10), False)
    cells = np.where(rng.random(model.shape) < 0.4, np.nan, 1.0)
    cells.flat[0] = 1
    assert counted(model, cells) == (np.linalg.matrix_rank(jacobian[cells.ravel() == 1], tol=1e-10), False)


@pytest.mark.parametrize(
    ("spec", "shape", "number"),
    [
        ("cp(20)", (3000, 500), 20 * (3000 + 500 - 20)),
        ("cp(9)", (3000, 5), 15000),
        ("cp(10)", (183, 24, 1140, 1717), 10 * (183 + 24 + 1140 + 1717 - 3)),
        ("cp(5)", (3, 3, 1000), 5 * (9 + 1000 - 5)),  # any five 3 × 3 matrices span five of rank one
        ("cp(4)", (3, 3, 3), 26),  # Strassen's hypersurface
        ("tucker(9,2,3)", (50, 40, 30), 6 * 44 + 2 * 38 + 3 * 27 + 36),
        ("tt(3)", (4,) * 12, 2 * 12 + 10 * 36 - 11 * 9),
        ("tr(3)", (200,) * 4, 4 * 200 * 9 - 4 * 9 + 1),
    ],
)
def test_large_models_are_counted_exactly(spec, shape, number):
    assert counted(ia.parse(spec, shape=shape)) == (number, False)


def test_the_symmetry_of_a_large_table_has_its_textbook_freedom():
    cells = np.random.default_rng(0).poisson(9, (70, 70))
    score = ia.fit(cells, "P[a,b] = S[a,b] S[b,a]").score(cells)
    assert (score.df, score.df_is_bound) == (70 * 69 // 2, False)


def test_a_bound_says_that_it_is_one(run):
    np.save("cells.npy", np.random.default_rng(0).poisson(30, (16,) * 3))
    options = ("cells.npy", "tr(6)", "--starts", 1, "--max-iter", 1)
    assert (
        "on at least 2,385 degrees" in run("fit", *options).out and "≥2,385" in run("compare", *options).out
    )


def test_classes_that_are_not_identified_get_a_note():
    cells = np.random.default_rng(0).poisson(30, (2,) * 4)
    (note,) = ia.fit(cells, "cp(3)", starts=1, tol=0.5).notes
    assert "not identified" in note and "14 of the 15" in note
    assert not ia.fit(cells, "cp(2)", starts=1, tol=0.5).notes
    assert not ia.fit(cells.reshape(4, 4), "cp(3)", starts=1, tol=0.5).notes


@pytest.mark.parametrize("command", ["fit", "compare"])
@pytest.mark.parametrize("spec", ["cp(100000)", "tr(500)"])
def test_far_more_parameters_than_cells_are_refused(run, tables, command, spec):
    status, _, err = run(command, tables / "hair_eye_color.csv", spec)
    assert status != 0 and "parameters for a table of 32 cells" in err


def test_many_more_parameters_than_cells_get_a_warning(tables):
    with pytest.warns(ia.InteractomeWarning, match="2,400 parameters for a table of 32 cells"):
        ia.fit(tables / "hair_eye_color.csv", "cp(300)", starts=1, tol=100)
