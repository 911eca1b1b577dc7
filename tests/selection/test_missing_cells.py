"""AIC and BIC charge only the parameters that the observed cells determine."""

import json

import numpy as np
import pandas as pd
import pytest

import interactome as ia

# Each grade offers two of the three tracks.
OFFERED = [("g1", "x"), ("g1", "y"), ("g2", "y"), ("g2", "z"), ("g3", "x"), ("g3", "z")]
ANSWERS = pd.DataFrame(
    [(*pair, answer) for pair in OFFERED for answer in ("yes", "no")], columns=["grade", "track", "answer"]
).assign(n=[31, 21, 21, 37, 24, 23, 33, 28, 56, 31, 23, 35])


def test_compare_prefers_what_glm_prefers(run):
    ANSWERS.to_csv("answers.csv", index=False)
    specs = ["body(1)", "(grade,track) (answer)"]
    _, out, _ = run("compare", "answers.csv", *specs, "--absent", "missing", "--json")
    first, second = json.loads(out)["rows"]
    assert first["aic"] - second["aic"] == pytest.approx(3.89, abs=0.005)  # as R's glm has it
    assert second["bic"] == pytest.approx(second["g2"] + 7 * np.log(ANSWERS.n.sum()))


def test_suggest_charges_the_same():
    found = ia.suggest(ANSWERS, criterion="aic", absent="missing")
    assert ("grade", "track") in found.terms
    for step in found.path:
        score = ia.fit(ANSWERS, step.spec, absent="missing").score(ANSWERS, absent="missing")
        assert step.value == pytest.approx(score.aic, abs=1e-4)


def test_compare_warns_where_it_cannot_count():
    counts = np.random.default_rng(0).poisson(5, (60, 60, 2)) + 1.0
    counts[0, 0] = np.nan
    with pytest.warns(ia.InteractomeWarning, match="too large to count"):
        ia.compare(counts, ["(1,2) (3)"])
