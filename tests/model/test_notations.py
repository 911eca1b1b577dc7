import csv
import io
import shutil
import subprocess

import networkx as nx
import numpy as np
import pytest
from random_models import random_model

import interactome as ia
from interactome.model.text import quote

AWKWARD = [
    "a_b",
    "50% & $5",
    "back\\slash",
    "<x> {y}",
    'say "hi"',
    "if",
    "`tick`",
    "=cmd",
    "factor1",
    "Größe^~#",
]


def test_einsum_multiplies_the_factors_into_the_fit():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        model = random_model(rng)
        fit = ia.fit(rng.random(model.shape) + 0.1, model)
        product = np.einsum(ia.export(model, "einsum"), *(fit.factors[f] for f in model.factors))
        np.testing.assert_allclose(product, fit.to_dense())


def test_einsum_keeps_one_letter_names():
    assert ia.export("modes a, day, b; (a,day) (day,b)", "einsum") == "ac,cb->acb"
    with pytest.raises(ia.InteractomeError, match="52 letters"):
        ia.export("chain(1..53)", "einsum")


def test_intracts_flags_subsets_in_lexicographic_order():
    assert ia.export("cyc(1..4)", "intracts") == [[1, 1, 1, 1], [1, 0, 1, 1, 0, 1], [0, 0, 0, 0], [0]]
    assert ia.export("(1,2,3) - (1,3)", "intracts") == [[1, 1, 1], [1, 0, 1], [1]]
    with pytest.raises(ia.InteractomeError, match="limit"):
        ia.export("chain(1..40)", "intracts")


def test_graphml_gives_the_model_back():
    models = [random_model(np.random.default_rng(seed)) for seed in range(40)]
    for model in [*models, ia.parse("(1,2,3) cyc(1..D) - (1,3)", modes=AWKWARD)]:
        assert ia.from_graph(nx.parse_graphml(ia.export(model, "graphml"))) == model


def test_basis_csv_keeps_a_formula_from_running():
    model = ia.parse("(1,2)", modes={"=cmd": 2, "a,b": 3})
    header, *rows = csv.reader(io.StringIO(ia.export(model, "basis")))
    assert header == ["'=cmd", "a,b"]
    np.testing.assert_array_equal(np.array(rows, dtype=int), model.basis())


def test_latex():
    assert ia.export("(1,2) (2,3)", "latex") == (
        r"\mathcal{P}_{i_{1},i_{2},i_{3}} \approx X^{12}_{i_{1},i_{2}} \, X^{23}_{i_{2},i_{3}}"
    )


def test_latex_sums_over_hidden_modes_and_keeps_written_names():
    assert ia.export("p[θ1] = f_a[θ1,r] Shape[r]", "latex") == (
        r"p_{\theta_{1}} \approx \sum_{r} (f_{a})_{\theta_{1},r} \, \text{Shape}_{r}"
    )


@pytest.mark.parametrize("notation", ["basis", "r", "intracts"])
def test_log_linear_notations_refuse_hidden_modes(notation):
    with pytest.raises(ia.SpecError, match='summed over "r", it is not log-linear'):
        ia.export("modes a=2, b=2; cp(2)", notation)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_latex_compiles_with_awkward_names(tmp_path):
    formula = ia.export(ia.parse("cyc(1..D)", modes=[*AWKWARD, "x1", "θ"]), "latex")
    tensors = " ".join(f"{quote(name)}[{quote(name)},r]" for name in [*AWKWARD, "a_b_c", "ψ_é", "X^é,θ"])
    formula += ia.export(f"Z_1[] = {tensors}", "latex")
    source = rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}${formula}$\end{{document}}"
    (tmp_path / "formula.tex").write_text(source, encoding="utf-8")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "formula"], cwd=tmp_path, capture_output=True, input=b""
    )
    assert done.returncode == 0, done.stdout.decode(errors="replace")


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_r_expands_the_formula_to_the_same_terms():
    models = [random_model(np.random.default_rng(seed)) for seed in range(30)]
    models.append(ia.parse("(1,2,3) cyc(1..D) - (1,3)", modes=AWKWARD[:-1]))
    script = "".join(
        f"""f <- {ia.export(model, "r")}
        cat(apply(attr(terms(f), "factors") > 0, 2, function(v) paste(all.vars(f)[v], collapse="|")), sep=";")
        cat("\\n")
        """
        for model in models
    )
    lines = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True, check=True).stdout
    for model, line in zip(models, lines.splitlines(), strict=True):
        found = {frozenset(name.removeprefix("Var") for name in term.split("|")) for term in line.split(";")}
        assert found == set(map(frozenset, model.terms))


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("Hair colour", "frame[1:3] <- lapply(frame[1:3], factor); fit <- glm(Freq {}, poisson, frame)"),
        ("hair", "fit <- MASS::loglm(Freq {}, frame)"),
        ("hair", "fit <- MASS::loglm({}, xtabs(Freq ~ ., frame))"),
    ],
)
def test_r_fits_the_same_model_to_modes_coded_as_integers(name, call):
    counts = np.random.default_rng(0).poisson(20, (3, 4, 3))
    fit = ia.fit(counts, "body(2)", modes=["a", "b", name])
    script = f"""
        if (!requireNamespace("MASS", quietly=TRUE)) quit(status=77)
        frame <- expand.grid(a=1:3, b=1:4, `{name}`=1:3)
        frame$Freq <- c({",".join(map(str, counts.ravel(order="F")))})
        {call.format(ia.export(fit, "r"))}
        cat(deviance(fit))
    """
    done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    if done.returncode == 77:
        pytest.skip("needs R's MASS")
    assert float(done.stdout) == pytest.approx(fit.score(counts).g2, rel=1e-3)
