import json
import pickle
from itertools import combinations, compress, product

import numpy as np
import pytest
from planted import planted_tensor, planted_tree_records

import interactome as ia
from interactome.selection import evidence, stepwise

PLANTED = [
    ("cyc(1..D)", (3,) * 5),
    ("cyc(1,3,2,4)", (5, 4, 6, 3)),
    ("tree(2)", (3,) * 7),
    ("tree(3)", (2,) * 7),
    ("(1,2,3)", (3,) * 5),
    ("(2,3,4) (1,2) (4,5)", (4,) * 5),
    ("body(1)", (4,) * 4),
]


@pytest.mark.parametrize(("spec", "shape"), PLANTED)
def test_planted_structure_in_counts(spec, shape):
    found = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        tensor, model = planted_tensor(rng, spec, shape)
        counts = rng.poisson(50_000 * tensor)
        suggestion = ia.suggest(counts)
        if suggestion == model:
            found += 1
            continue
        # Now and then chance gives another model the lower BIC; the search must never do worse.
        suggested, planted = ia.compare(counts, [suggestion, model])
        assert suggested.bic <= planted.bic
    assert found >= 9


def test_three_modes_that_interact_while_no_two_do():
    parity = np.indices((2,) * 6)[[0, 2, 5]].sum(axis=0) % 2
    counts = np.random.default_rng(0).poisson(100 + 200 * parity)
    assert ia.suggest(counts) == ia.parse("(1,3,6)", shape=counts.shape)


@pytest.mark.parametrize("criterion", ["bic", "aic"])
def test_the_best_of_all_models_of_three_modes(criterion):
    pairs = [f"({a},{b})" for a, b in combinations((1, 2, 3), 2)]
    specs = ["body(3)", *("body(1) " + " ".join(compress(pairs, keep)) for keep in product((0, 1), repeat=3))]
    for seed in range(10):
        rng = np.random.default_rng(seed)
        counts = rng.poisson(1000 * planted_tensor(rng, "body(3)", (2, 3, 3), strength=0.1)[0])
        best = min(getattr(row, criterion) for row in ia.compare(counts, specs))
        assert ia.suggest(counts, criterion=criterion).path[-1].value == pytest.approx(best)


def test_records_with_many_columns():
    records, model = planted_tree_records(np.random.default_rng(0), 24, 5000)
    assert ia.suggest(records) == model


@pytest.mark.parametrize("noise", [0, 0.1])
def test_measurements_in_any_unit(noise, monkeypatch):
    # Three folds are less evidence for the planted model than eight, and far quicker.
    monkeypatch.setattr(evidence, "_ENOUGH_CELLS", 3 * 4**4 // evidence._FOLDS)
    rng = np.random.default_rng(1)
    tensor, model = planted_tensor(rng, "cyc(1..D)", (4,) * 4)
    tensor *= rng.lognormal(0, noise, tensor.shape)
    first, *others = (ia.suggest(tensor * unit) for unit in (1, 1e-60, 1e60))
    assert (first, first.criterion) == (model, "held-out")
    for other in others:
        assert [step.change for step in other.path] == [step.change for step in first.path]
        assert other.path[0].value == pytest.approx(first.path[0].value)


def test_terms_that_predict_better_only_together():
    tensor, model = planted_tensor(np.random.default_rng(1), "cyc(1..D)", (2,) * 8)
    assert ia.suggest(tensor) == model


def test_noise_alone_brings_no_interaction():
    for seed in range(5):
        assert ia.suggest(np.random.default_rng(seed).gamma(5, size=(4, 5, 6))).n_params == 13


def test_refilling_held_out_cells_agrees_with_leaving_them_out(monkeypatch):
    rng = np.random.default_rng(0)
    tensor = planted_tensor(rng, "chain(1..D)", (10, 10, 10))[0] * rng.lognormal(0, 0.2, (10, 10, 10))
    exact = [step.value for step in ia.suggest(tensor).path]
    monkeypatch.setattr(evidence, "_MANY_CELLS", 0)
    assert [step.value for step in ia.suggest(tensor).path] == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("unit", [1, 0.37])
def test_missing_cells(unit):
    rng = np.random.default_rng(0)
    tensor, model = planted_tensor(rng, "cyc(1..D)", (4,) * 4)
    data, gaps = rng.poisson(50_000 * tensor) * unit, rng.random(tensor.shape) < 0.15
    suggestion = ia.suggest(data, missing=gaps)
    assert suggestion == model
    assert suggestion.path[-1].kl == pytest.approx(ia.compare(np.where(gaps, np.nan, data), [model])[0].kl)


def test_a_budget_is_kept_and_spent_on_what_is_there():
    rng = np.random.default_rng(0)
    tensor, model = planted_tensor(rng, "chain(1..D)", (4,) * 5)
    tensor *= rng.lognormal(0, 0.1, tensor.shape)
    suggestion = ia.suggest(tensor, max_params=model.n_params + 5)
    assert (suggestion, suggestion.criterion) == (model, "budget")
    capped = ia.suggest(rng.poisson(1e5 * tensor), max_params=model.n_params - 1)
    assert (capped.criterion, capped.n_params) == ("bic", model.n_params - 9)


def test_pixels_are_not_counts_unless_so_asked():
    pixels = np.random.default_rng(0).integers(256, size=(5, 5, 3), dtype=np.uint8)
    assert "uint8" in ia.suggest(pixels).reason
    assert ia.suggest(pixels, criterion="bic").criterion == "bic"


def test_the_result_is_a_model_and_its_path_spells_it(tables):
    path = tables / "titanic.csv"
    suggestion = pickle.loads(pickle.dumps(ia.suggest(path)))
    assert suggestion == suggestion.model == ia.parse(str(suggestion)) == ia.fit(path, suggestion).model
    assert hash(suggestion) == hash(suggestion.model)
    assert ia.fit(path, " ".join(step.change for step in suggestion.path)).model == suggestion
    rows = ia.compare(path, [step.spec for step in suggestion.path])
    values = [step.value for step in suggestion.path]
    assert values == pytest.approx([row.bic for row in rows])
    assert values == sorted(values, reverse=True)
    assert "BIC" in str(suggestion.path)


@pytest.mark.parametrize(
    "data",
    [
        [3, 4],
        [0.5],
        [[0.5, 0.0], [0.0, 0.0]],
        np.ones((2, 1, 3)),
        [[0.5, np.nan], [np.nan, 0.2]],
        [[1, 0], [0, 0]],
    ],
)
def test_data_too_small_for_any_interaction(data):
    assert all(len(factor) == 1 for factor in ia.suggest(data).factors)


def test_terms_passed_over_for_their_cost_are_reported(monkeypatch):
    monkeypatch.setattr(stepwise, "_DEAREST_SWEEP", 0)
    rng = np.random.default_rng(0)
    with pytest.warns(ia.InteractomeWarning, match="too slow"):
        ia.suggest(rng.poisson(1e5 * planted_tensor(rng, "body(2)", (2,) * 4)[0]))


@pytest.mark.parametrize(
    ("data", "arguments", "words"),
    [
        ([[1, 2], [3, 4]], {"criterion": "BIC!"}, "unknown criterion"),
        ([[1, 2], [3, 4]], {"criterion": "budget"}, "max_params"),
        ([[1, 2], [3, 4]], {"max_params": 2}, "3 parameters"),
        ([[1, 2], [3, 4]], {"max_params": 3.5}, "whole number"),
        ([[1, 2], [3, 4]], {"seed": -1}, "seed"),
        ([[0.1, 0.2], [0.3, 0.4]], {"criterion": "bic"}, "add up to 1,"),
        ([[1, -2], [3, 4]], {}, "negative"),
        ([[0, 0], [0, 0]], {}, "zero"),
    ],
)
def test_bad_input(data, arguments, words):
    with pytest.raises(ia.DataError, match=words):
        ia.suggest(data, **arguments)


@pytest.mark.parametrize(("n_modes", "words"), [(20, "too many to hold"), (201, "at most 200")])
def test_records_too_wide(n_modes, words):
    with pytest.raises(ia.DataError, match=words):
        ia.suggest(planted_tree_records(np.random.default_rng(0), n_modes, 10)[0], criterion="held-out")


def test_the_last_line_of_the_command_can_be_pasted_back(run, tables):
    path = tables / "ucb_admissions.csv"
    status, out, _ = run("suggest", path)
    spec = out.splitlines()[-1]
    assert status == 0
    assert "BIC" in out and spec.endswith("(Admit,Dept) (Gender,Dept)")
    assert json.loads(run("fit", path, spec, "--json").out)["g2"] == pytest.approx(21.735507)


def test_the_command_writes_json_and_a_plot(run, tables, tmp_path):
    status, out, _ = run("suggest", tables / "hair_eye_color.csv", "--json", "--plot", "s.svg")
    report = json.loads(out)
    assert (status, report["criterion"]) == (0, "bic")
    assert [step["change"] for step in report["path"]] == ["body(1)", "+ (Hair,Eye)"]
    assert "<svg" in (tmp_path / "s.svg").read_text()
