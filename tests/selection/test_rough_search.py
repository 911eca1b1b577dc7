"""The search fits its candidates only roughly, and can be cut short."""

import json
import os
import signal
import subprocess
import sys
from itertools import count

import numpy as np
import pytest
from planted import field_guide

import interactome as ia
from interactome.selection import evidence, stepwise

# The signal is real, and is sent once the search has taken two steps.
INTERRUPTED_COMMAND = """
import itertools, os, signal, sys
from interactome.cli.main import main
from interactome.selection.evidence import SearchData

signal.signal(signal.SIGINT, signal.default_int_handler)
sketch, calls = SearchData.sketch, itertools.count()

def interrupting(*given):
    if next(calls) == 7:
        os.kill(os.getpid(), signal.SIGINT)
    return sketch(*given)

SearchData.sketch = interrupting
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.parametrize("seed", range(2))
def test_the_figures_of_a_search_on_a_sparse_table_are_those_of_exact_fits(seed, monkeypatch):
    monkeypatch.setattr(stepwise, "_FEW_PARAMS", 0)
    frame = field_guide(np.random.default_rng(seed), 7, 5, 3000, n_levels=4)
    found = ia.suggest(frame, value=False)
    exact = [row.bic for row in ia.compare(frame, [step.spec for step in found.path], value=False)]
    assert [step.value for step in found.path] == pytest.approx(exact, abs=0.5)
    assert found.path[-1].value == pytest.approx(exact[-1], abs=1e-3)
    assert (np.diff(exact) < 0).all()
    assert not found.interrupted


@pytest.mark.parametrize("seed", range(3))
def test_rough_candidates_lead_to_as_good_a_model_as_exact_ones(seed, monkeypatch):
    counts = np.random.default_rng(seed).poisson(40 * np.random.default_rng(9).random((3,) * 4) ** 8)
    rough = ia.suggest(counts).path[-1].value
    monkeypatch.setattr(evidence, "_ROUGH_SWEEPS", 200)
    assert rough <= ia.suggest(counts).path[-1].value + 1e-3


@pytest.mark.parametrize("n_fits", [0, 4, 11])
def test_ctrl_c_gives_the_best_model_so_far(n_fits, tables, monkeypatch):
    path, calls, sketch = tables / "titanic.csv", count(), evidence.SearchData.sketch
    whole = ia.suggest(path)

    def interrupting(*given):
        if next(calls) == n_fits:
            signal.raise_signal(signal.SIGINT)
        return sketch(*given)

    monkeypatch.setattr(evidence.SearchData, "sketch", interrupting)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.warns(ia.InteractomeWarning, match=f"interrupted after {n_fits // 3} step") as caught:
            found = ia.suggest(path)
    finally:
        signal.signal(signal.SIGINT, before)
    assert found.interrupted and caught[0].filename == __file__
    assert found.path == whole.path[: n_fits // 3 + 1]
    assert ia.fit(path, found).score(path).bic == pytest.approx(found.path[-1].value)


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_the_interrupted_command_prints_its_model_and_says_so(tables):
    command = [sys.executable, "-c", INTERRUPTED_COMMAND, "suggest", str(tables / "titanic.csv"), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    report = json.loads(done.stdout)
    assert (done.returncode, report["interrupted"], len(report["path"])) == (130, True, 3)
    assert "warning: the search was interrupted after 2 steps" in done.stderr
